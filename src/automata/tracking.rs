//! The tracking automaton, and with it satisfiability and allocation.
//!
//! A state is what an unfolding fixes about its parameters, or `None` if it is contradictory.

use super::automaton::HeapAutomaton;
use super::facts::Facts;
use super::nullness::Nullness;
use super::system::{Call, Rule};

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
