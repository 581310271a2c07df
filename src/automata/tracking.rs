//! The tracking automaton, and with it satisfiability and allocation.
//!
//! A state is what an unfolding fixes about its parameters, or `None` if it is contradictory.

use super::automaton::HeapAutomaton;
use super::facts::Facts;
use super::nullness::Nullness;
use super::system::{Call, Cell, Rule, Var};

/// Accepts the satisfiable unfoldings.
pub struct Satisfiable;

impl HeapAutomaton for Satisfiable {
    type State = Option<Facts>;
    type Partial = Option<Facts>;

    fn begin(&self, rule: &Rule) -> Option<Facts> {
        Facts::of_rule(rule)
    }

    fn plug(&self, partial: &Option<Facts>, call: &Call, state: &Option<Facts>) -> Option<Facts> {
        partial.as_ref()?.plug(call, state.as_ref()?)
    }

    fn finish(&self, partial: &Option<Facts>, rule: &Rule) -> Option<Facts> {
        Some(partial.as_ref()?.project(1..=rule.arity))
    }

    fn accepts(&self, state: &Option<Facts>) -> bool {
        state.is_some()
    }

    fn is_hopeless(&self, partial: &Option<Facts>) -> bool {
        partial.is_none()
    }

    fn key(&self, state: &Option<Facts>) -> Nullness {
        let Some(facts) = state else { return Nullness::default() };
        facts.variables().map(|parameter| facts.is_null(parameter)).collect()
    }

    fn demand(&self, partial: &Option<Facts>, call: &Call) -> Nullness {
        let Some(facts) = partial else { return Nullness::default() };
        call.args.iter().map(|&arg| facts.is_null(arg)).collect()
    }
}

/// A demand on the final state of the tracking automaton.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tracked {
    pub allocated: Vec<Var>,
    pub equal: Vec<(Var, Var)>,
    pub apart: Vec<(Var, Var)>,
    /// Nothing else may be definite.
    pub exact: bool,
}

impl Tracked {
    pub fn accepts(&self, state: &Option<Facts>) -> bool {
        // A contradiction implies everything, and so is never exactly the demand.
        let Some(facts) = state else { return !self.exact };
        let implied = self.allocated.iter().all(|&var| facts.is_allocated(var))
            && self.equal.iter().all(|&(a, b)| facts.class(a) == facts.class(b))
            && self.apart.iter().all(|&(a, b)| facts.are_apart(a, b));
        implied && (!self.exact || self.closure(facts).as_ref() == Some(facts))
    }

    fn closure(&self, facts: &Facts) -> Option<Facts> {
        let mut cells: Vec<_> = self.allocated.iter().map(|&var| facts.class(var)).collect();
        cells.sort_unstable();
        cells.dedup();
        let variables = facts.variables().end;
        Facts::of_rule(&Rule {
            arity: variables - 1,
            variables,
            existentials: Vec::new(),
            cells: cells.into_iter().map(|at| Cell { at, layout: 0, targets: vec![] }).collect(),
            calls: Vec::new(),
            equal: self.equal.clone(),
            apart: self.apart.clone(),
        })
    }
}
