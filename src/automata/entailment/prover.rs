//! Runs the entailment automaton on the left-hand side.
//!
//! A call is first split by its tracking state and then copied for each context, so that inside a
//! rule all equalities are known. Of a call's states only the hardest are kept: every unfolding
//! has a kept state whose forests are all valid for it.

use std::cell::Cell as Flag;
use std::ops::ControlFlow;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::compose::{Part, of_cell};
use super::cover::Cover;
use super::forest::Forest;
use super::target::Target;
use crate::automata::budget::{Budget, Decided};
use crate::automata::emptiness::{PairId, Run};
use crate::automata::facts::Facts;
use crate::automata::refinement::Transitions;
use crate::automata::system::{Call, NULL, Rule, Var};
use crate::automata::tracking::Satisfiable;
use crate::automata::unfolding::{Derivation, MAX_DERIVATION};
use crate::id::typed_id;
use crate::spec::sid::PredicateId;

typed_id!(StateId(u32));

/// The most cases, one within the other, into which aliasing splits a left-hand side.
const MAX_SPLITS: usize = 100;

/// The forests of an unfolding, and how that unfolding is derived.
struct State {
    forests: Vec<Forest>,
    rule: usize,
    children: Vec<StateId>,
}

/// A rule with a tracking state for each call, in a context.
struct Body<'a> {
    number: usize,
    rule: &'a Rule,
    facts: Facts,
    pairs: Vec<PairId>,
    /// Indices into `Prover::hardest`.
    callees: Vec<usize>,
}

pub enum Outcome<T> {
    Proved,
    Refuted(T),
    /// Some unfolding has no forest, and yet no counter-model was found.
    Stuck,
}

pub struct Prover<'a> {
    run: &'a Run<'a, Satisfiable>,
    target: &'a Target,
    allowance: usize,
    budget: &'a Budget,
    transitions: Transitions,
    /// For a call with its tracking state and its context.
    hardest: IndexMap<(PairId, Facts), Vec<StateId>, FxBuildHasher>,
    /// So many entries of `hardest` are final.
    saturated: usize,
    states: Vec<State>,
    dropped: Flag<bool>,
}

pub type Refute<'r, T> = dyn Fn(&Derivation) -> Decided<Option<T>> + 'r;

impl<'a> Prover<'a> {
    /// `run` must be saturated on all that the left-hand side calls.
    pub fn new(
        run: &'a Run<'a, Satisfiable>,
        target: &'a Target,
        allowance: usize,
        budget: &'a Budget,
    ) -> Self {
        Self {
            run,
            target,
            allowance,
            budget,
            transitions: Transitions::default(),
            hardest: IndexMap::default(),
            saturated: 0,
            states: Vec::new(),
            dropped: Flag::new(false),
        }
    }

    pub fn wants_more_allowance(&self) -> bool {
        self.dropped.get()
    }

    pub fn prove<T>(&mut self, left: PredicateId, refute: &Refute<T>) -> Decided<Outcome<T>> {
        let (run, mut outcome) = (self.run, Outcome::Proved);
        for (number, rule) in run.system.rules(left).iter().enumerate() {
            run.combinations(rule, self.budget, &mut |facts, _, pairs| {
                if let Some(facts) = facts {
                    let body = self.body(number, rule, facts.clone(), pairs);
                    outcome = self.prove_case(&body, 0, refute)?;
                }
                let proved = matches!(outcome, Outcome::Proved);
                Ok(if proved { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
            })?;
            if !matches!(outcome, Outcome::Proved) {
                break;
            }
        }
        Ok(outcome)
    }

    fn prove_case<T>(
        &mut self,
        body: &Body<'a>,
        splits: usize,
        refute: &Refute<T>,
    ) -> Decided<Outcome<T>> {
        self.saturate()?;
        let Some(children) = self.uncovered(body)? else { return Ok(Outcome::Proved) };
        if let Some(derivation) = self.derivation(body.number, &children)
            && let Some(evidence) = refute(&derivation)?
        {
            return Ok(Outcome::Refuted(evidence));
        }
        // Which derivation fits may depend on whether two variables are aliases.
        let facts = &body.facts;
        let mut pairs = facts.classes().flat_map(|a| facts.classes().map(move |b| (a, b)));
        let undecided = pairs.find(|&(a, b)| a < b && !facts.are_apart(a, b));
        let may_split = splits < MAX_SPLITS && self.target.has_disequalities();
        let Some((a, b)) = undecided.filter(|_| may_split) else { return Ok(Outcome::Stuck) };
        for facts in [false, true].into_iter().filter_map(|equal| facts.assume(a, b, equal)) {
            let case = self.body(body.number, body.rule, facts, &body.pairs);
            match self.prove_case(&case, splits + 1, refute)? {
                Outcome::Proved => {}
                other => return Ok(other),
            }
        }
        Ok(Outcome::Proved)
    }

    /// States for the calls with which the body has no derivation of the right-hand side.
    fn uncovered(&self, body: &Body) -> Decided<Option<Vec<StateId>>> {
        let Body { rule, facts, .. } = body;
        let cells: Vec<_> = rule.cells.iter().map(|c| of_cell(self.target, c, facts)).collect();
        let choices = self.choices(body);
        let forests: Vec<Vec<_>> = (rule.calls.iter().zip(&choices))
            .map(|(call, states)| states.iter().map(|&s| self.forests(s, call, facts)).collect())
            .collect();
        for choice in Odometer::new(&choices) {
            let calls = forests.iter().zip(&choice).map(|(forests, &n)| &forests[n]);
            let has_cells = |part: &&[Forest]| part.first().is_none_or(|f| !f.pieces.is_empty());
            let parts: Vec<_> =
                cells.iter().chain(calls).map(Vec::as_slice).filter(has_cells).collect();
            if !(Cover { target: self.target, facts, parts: &parts, budget: self.budget })
                .exists()?
            {
                return Ok(Some(chosen(&choices, &choice)));
            }
        }
        Ok(None)
    }

    fn body(&mut self, number: usize, rule: &'a Rule, facts: Facts, pairs: &[PairId]) -> Body<'a> {
        let callees = rule.calls.iter().zip(pairs).map(|(call, &pair)| {
            let entry = self.hardest.entry((pair, facts.project(call.args.iter().copied())));
            let index = entry.index();
            entry.or_default();
            index
        });
        Body { number, rule, callees: callees.collect(), facts, pairs: pairs.to_vec() }
    }

    fn choices(&self, body: &Body) -> Vec<Vec<StateId>> {
        body.callees.iter().map(|&callee| self.hardest[callee].clone()).collect()
    }

    /// Works out the states of every call that was met since the last time.
    fn saturate(&mut self) -> Decided<()> {
        let mut bodies = Vec::new();
        while let Some(((pair, context), _)) = self.hardest.get_index(self.saturated) {
            let (run, pair, context) = (self.run, *pair, context.clone());
            for (number, pairs) in self.transitions.to(pair, run, self.budget)?.to_vec() {
                self.budget.tick()?;
                let rule = &run.system.rules(run.predicate(pair))[number];
                let mut states = rule.calls.iter().zip(&pairs);
                let facts = Facts::of_rule(rule).and_then(|own| {
                    states.try_fold(own, |f, (call, &p)| f.plug(call, run.state(p).as_ref()?))
                });
                let facts = facts.and_then(|facts| facts.in_context(&context));
                let facts = facts.expect("a context agrees with the state that it was made from");
                let body = self.body(number, rule, facts, &pairs);
                bodies.push((self.saturated, body, FxHashSet::default()));
            }
            self.saturated += 1;
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (owner, body, tried) in bodies.iter_mut().rev() {
                let choices = self.choices(body);
                for choice in Odometer::new(&choices) {
                    self.budget.tick()?;
                    let children = chosen(&choices, &choice);
                    if tried.insert(children.clone()) {
                        let forests = self.transition(body, &children)?;
                        changed |=
                            self.keep(*owner, State { forests, rule: body.number, children });
                    }
                }
            }
        }
        Ok(())
    }

    fn keep(&mut self, owner: usize, new: State) -> bool {
        let is_harder = |a: &State, b: &State| {
            a.forests.iter().all(|hard| {
                let first = b.forests.partition_point(|other| other.pieces < hard.pieces);
                let alike = b.forests[first..].iter().take_while(|f| f.pieces == hard.pieces);
                alike.into_iter().any(|easy| easy.subsumes(hard))
            })
        };
        let kept = &mut self.hardest[owner];
        if kept.iter().any(|old| is_harder(&self.states[old.index()], &new)) {
            return false;
        }
        kept.retain(|old| !is_harder(&new, &self.states[old.index()]));
        kept.push(StateId::new(self.states.len()));
        self.states.push(new);
        true
    }

    fn forests(&self, state: StateId, call: &Call, facts: &Facts) -> Vec<Forest> {
        let forests = self.states[state.index()].forests.iter();
        forests.map(|forest| forest.renamed(|formal| facts.class(call.actual(formal)))).collect()
    }

    /// Composes the cells and the calls one by one, and forgets each variable as soon as it can.
    fn transition(&self, body: &Body, children: &[StateId]) -> Decided<Vec<Forest>> {
        let Body { rule, facts, .. } = body;
        let cells = rule.cells.iter().map(|cell| {
            (of_cell(self.target, cell, facts), cell.variables().collect(), vec![cell.at])
        });
        let calls =
            rule.calls.iter().zip(&body.pairs).zip(children).map(|((call, &pair), &state)| {
                let allocated = self.run.state(pair).iter().flat_map(Facts::allocated);
                let allocated = allocated.map(|formal| call.actual(formal)).collect();
                (self.forests(state, call, facts), call.args.clone(), allocated)
            });
        let parts: Vec<(Vec<Forest>, Vec<Var>, Vec<Var>)> = cells.chain(calls).collect();
        let (mut whole, mut inside) = (vec![Forest::default()], Vec::new());
        for (done, (forests, _, allocated)) in parts.iter().enumerate() {
            inside.extend(allocated.iter().map(|&var| facts.class(var)));
            let later = parts[done + 1..].iter().flat_map(|(_, mentioned, _)| mentioned).copied();
            let mut visible: Vec<_> =
                (NULL..=rule.arity).chain(later).map(|var| facts.class(var)).collect();
            visible.sort_unstable();
            visible.dedup();
            let part = Part {
                target: self.target,
                facts,
                inside: &inside,
                visible: &visible,
                allowance: self.allowance,
                dropped: &self.dropped,
                budget: self.budget,
            };
            whole = part.compose(&whole, forests)?;
        }
        Ok(whole)
    }

    fn derivation(&self, rule: usize, children: &[StateId]) -> Option<Derivation> {
        let mut rules = vec![rule];
        let mut pending: Vec<_> = children.iter().rev().collect();
        while let Some(state) = pending.pop() {
            rules.push(self.states[state.index()].rule);
            pending.extend(self.states[state.index()].children.iter().rev());
            if rules.len() > MAX_DERIVATION {
                return None;
            }
        }
        Some(Derivation(rules))
    }
}

fn chosen(choices: &[Vec<StateId>], choice: &[usize]) -> Vec<StateId> {
    choices.iter().zip(choice).map(|(states, &number)| states[number]).collect()
}

/// Every way to pick one position in each list.
struct Odometer<'a> {
    lists: &'a [Vec<StateId>],
    next: Option<Vec<usize>>,
}

impl<'a> Odometer<'a> {
    fn new(lists: &'a [Vec<StateId>]) -> Self {
        Self { lists, next: lists.iter().all(|l| !l.is_empty()).then(|| vec![0; lists.len()]) }
    }
}

impl Iterator for Odometer<'_> {
    type Item = Vec<usize>;

    fn next(&mut self) -> Option<Vec<usize>> {
        let current = self.next.take()?;
        if let Some(wheel) = current.iter().zip(self.lists).position(|(n, l)| n + 1 < l.len()) {
            let mut next = current.clone();
            next[..wheel].fill(0);
            next[wheel] += 1;
            self.next = Some(next);
        }
        Some(current)
    }
}
