//! On-the-fly emptiness: the pairs of a predicate and a state that some unfolding reaches.
//!
//! Pairs are settled smallest first, as in Dijkstra's algorithm, so the derivation kept for a
//! settled pair is a smallest one. Each round joins only combinations with a newly settled pair.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::automaton::HeapAutomaton;
use super::budget::{Budget, Decided, GaveUp};
use super::nullness::Index;
use super::system::{Call, Rule, System};
use super::unfolding::{Derivation, MAX_DERIVATION};
use crate::id::typed_id;
use crate::spec::sid::PredicateId;

typed_id!(
    /// A predicate together with a state that one of its unfoldings has.
    PairId(u32)
);

/// Keeps a run within about a gigabyte.
const MAX_PAIRS: usize = 2_500_000;
/// A join forgets the bodies it has met beyond this many; that costs only repeated work.
const MAX_REMEMBERED: usize = 20_000;

/// Cells in the upper half and rules in the lower, so that fewer cells come first.
pub type Size = u64;

pub fn size_of(rule: &Rule) -> Size {
    ((rule.cells.len() as Size) << 32) + 1
}

struct Best {
    size: Size,
    rule: u32,
    children: Box<[PairId]>,
    /// The round that settled the pair, or `u32::MAX`.
    round: u32,
}

#[derive(Default)]
struct Settled {
    index: Index<PairId>,
    all: Vec<PairId>,
    /// How many of `all` are from earlier rounds.
    old: usize,
}

pub struct Run<'a, A: HeapAutomaton> {
    pub system: &'a System,
    pub automaton: &'a A,
    pairs: IndexMap<(PredicateId, A::State), Best, FxBuildHasher>,
    settled: Vec<Settled>,
    queue: BinaryHeap<Reverse<(Size, PairId)>>,
    round: u32,
}

/// When a run may stop early.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Until {
    Saturated,
    Accepted(PredicateId),
    SmallestAccepted(PredicateId),
}

/// Sees a rule's body with every call plugged, its size, and the pair chosen for each call.
pub type Visit<'v, A> =
    dyn FnMut(&<A as HeapAutomaton>::Partial, Size, &[PairId]) -> Decided<ControlFlow<()>> + 'v;

impl<'a, A: HeapAutomaton> Run<'a, A> {
    /// Runs on `roots` and what they call. Also returns the accepted pair that stopped the run.
    pub fn new(
        system: &'a System,
        automaton: &'a A,
        roots: impl IntoIterator<Item = PredicateId>,
        until: Until,
        budget: &Budget,
    ) -> Decided<(Self, Option<PairId>)> {
        let mut run = Self {
            system,
            automaton,
            pairs: IndexMap::default(),
            settled: system.predicates.iter().map(|_| Settled::default()).collect(),
            queue: BinaryHeap::new(),
            round: 0,
        };
        let accepted = run.saturate(&system.used_by(roots), until, budget)?;
        Ok((run, accepted))
    }

    fn saturate(
        &mut self,
        predicates: &[PredicateId],
        until: Until,
        budget: &Budget,
    ) -> Decided<Option<PairId>> {
        let mut callers = vec![Vec::new(); self.settled.len()];
        let mut due = Vec::new();
        for &predicate in predicates {
            for (number, rule) in self.system.rules(predicate).iter().enumerate() {
                for (position, call) in rule.calls.iter().enumerate() {
                    callers[call.predicate.index()].push((predicate, number, Some(position)));
                }
                due.extend(rule.calls.is_empty().then_some((predicate, number, None)));
            }
        }
        let mut grown: Vec<usize> = Vec::new();
        loop {
            for (predicate, number, pivot) in due.drain(..) {
                if let Some(accepted) = self.apply(predicate, number, pivot, until, budget)? {
                    return Ok(Some(accepted));
                }
            }
            for predicate in grown.drain(..) {
                self.settled[predicate].old = self.settled[predicate].all.len();
            }
            self.round += 1;
            let Some(&Reverse((smallest, _))) = self.queue.peek() else { return Ok(None) };
            while let Some(&Reverse((size, pair))) = self.queue.peek()
                && size == smallest
            {
                self.queue.pop();
                let Some(((predicate, state), best)) = self.pairs.get_index_mut(pair.index())
                else {
                    continue;
                };
                if best.round != u32::MAX {
                    continue;
                }
                best.round = self.round;
                if until == Until::SmallestAccepted(*predicate) && self.automaton.accepts(state) {
                    return Ok(Some(pair));
                }
                let settled = &mut self.settled[predicate.index()];
                if settled.old == settled.all.len() {
                    grown.push(predicate.index());
                    due.extend(&callers[predicate.index()]);
                }
                settled.all.push(pair);
                settled.index.insert(self.automaton.key(state), pair);
            }
        }
    }

    /// Takes the transitions of one rule whose first newly settled call is `pivot`.
    fn apply(
        &mut self,
        predicate: PredicateId,
        number: usize,
        pivot: Option<usize>,
        until: Until,
        budget: &Budget,
    ) -> Decided<Option<PairId>> {
        let rule = &self.system.rules(predicate)[number];
        let mut targets: IndexMap<A::State, Best, FxBuildHasher> = IndexMap::default();
        let mut stopped = false;
        self.join(rule, pivot, true, budget, &mut |body, size, children| {
            let state = self.automaton.finish(body, rule);
            stopped = until == Until::Accepted(predicate) && self.automaton.accepts(&state);
            if stopped {
                targets.clear();
            }
            if targets.get(&state).is_none_or(|best| size < best.size) {
                let (rule, children) = (number as u32, children.into());
                targets.insert(state, Best { size, rule, children, round: u32::MAX });
            }
            if self.pairs.len() + targets.len() > MAX_PAIRS {
                return Err(GaveUp::Because("the automaton has over 2,500,000 states"));
            }
            Ok(if stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        for (state, best) in targets {
            let entry = self.pairs.entry((predicate, state));
            let pair = PairId::new(entry.index());
            if !matches!(&entry, Entry::Occupied(known) if known.get().size <= best.size) {
                self.queue.push(Reverse((best.size, pair)));
                entry.insert_entry(best);
            }
            if stopped {
                return Ok(Some(pair));
            }
        }
        Ok(None)
    }

    /// Visits every combination of settled pairs for the calls of `rule` that is not hopeless.
    pub fn combinations(&self, rule: &Rule, budget: &Budget, visit: &mut Visit<A>) -> Decided<()> {
        self.join(rule, None, false, budget, visit)
    }

    fn join(
        &self,
        rule: &Rule,
        pivot: Option<usize>,
        merge: bool,
        budget: &Budget,
        visit: &mut Visit<A>,
    ) -> Decided<()> {
        let starved = rule.calls.iter().enumerate().any(|(position, call)| {
            let settled = &self.settled[call.predicate.index()];
            settled.all.is_empty() || Some(position) < pivot && settled.old == 0
        });
        if starved {
            return Ok(());
        }
        let others = (0..rule.calls.len()).filter(|&position| Some(position) != pivot);
        let mut join = Join {
            run: self,
            calls: &rule.calls,
            order: pivot.into_iter().chain(others).collect(),
            pivot,
            met: merge.then(FxHashMap::default),
            children: SmallVec::from_elem(PairId::default(), rule.calls.len()),
            budget,
            visit,
        };
        join.extend(0, self.automaton.begin(rule), size_of(rule)).map(|_| ())
    }

    /// The settled pairs of `predicate`, smallest first.
    pub fn pairs_of(&self, predicate: PredicateId) -> &[PairId] {
        &self.settled[predicate.index()].all
    }

    fn key(&self, pair: PairId) -> &(PredicateId, A::State) {
        self.pairs.get_index(pair.index()).expect("pairs are never removed").0
    }

    pub fn predicate(&self, pair: PairId) -> PredicateId {
        self.key(pair).0
    }

    pub fn state(&self, pair: PairId) -> &A::State {
        &self.key(pair).1
    }

    pub fn pair(&self, predicate: PredicateId, state: A::State) -> Option<PairId> {
        self.pairs.get_index_of(&(predicate, state)).map(PairId::new)
    }

    pub fn size(&self, pair: PairId) -> Size {
        self.pairs[pair.index()].size
    }

    /// An unfolding that reaches `pair`, unless it is too large to write out.
    pub fn derivation(&self, pair: PairId) -> Option<Derivation> {
        let (mut rules, mut pending) = (Vec::new(), vec![pair]);
        while let Some(pair) = pending.pop() {
            let best = &self.pairs[pair.index()];
            rules.push(best.rule as usize);
            pending.extend(best.children.iter().rev());
            if rules.len() > MAX_DERIVATION {
                return None;
            }
        }
        Some(Derivation(rules))
    }
}

struct Join<'j, 'v, A: HeapAutomaton> {
    run: &'j Run<'j, A>,
    calls: &'j [Call],
    order: SmallVec<[usize; 8]>,
    pivot: Option<usize>,
    /// The least size with which each body was met at each depth.
    met: Option<FxHashMap<(usize, A::Partial), Size>>,
    children: SmallVec<[PairId; 8]>,
    budget: &'j Budget,
    visit: &'j mut Visit<'v, A>,
}

impl<A: HeapAutomaton> Join<'_, '_, A> {
    fn extend(&mut self, depth: usize, body: A::Partial, size: Size) -> Decided<ControlFlow<()>> {
        self.budget.tick()?;
        let run = self.run;
        if run.automaton.is_hopeless(&body) {
            return Ok(ControlFlow::Continue(()));
        }
        let Some(&position) = self.order.get(depth) else {
            return (self.visit)(&body, size, &self.children);
        };
        if depth > 1
            && let Some(met) = &mut self.met
        {
            if met.len() > MAX_REMEMBERED {
                met.clear();
            }
            let key = (depth, body.clone());
            if met.get(&key).is_some_and(|&least| least <= size) {
                return Ok(ControlFlow::Continue(()));
            }
            met.insert(key, size);
        }
        let call = &self.calls[position];
        let settled = &run.settled[call.predicate.index()];
        let mut choices = SmallVec::<[PairId; 8]>::new();
        if Some(position) == self.pivot {
            choices.extend_from_slice(&settled.all[settled.old..]);
        } else {
            let only_old = Some(position) < self.pivot;
            settled.index.compatible(run.automaton.demand(&body, call), &mut |pair| {
                if !only_old || run.pairs[pair.index()].round < run.round {
                    choices.push(pair);
                }
            });
        }
        for pair in choices {
            self.children[position] = pair;
            let body = run.automaton.plug(&body, call, run.state(pair));
            if self.extend(depth + 1, body, size.saturating_add(run.size(pair)))?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}
