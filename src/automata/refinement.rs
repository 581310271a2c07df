//! Refinement: rules whose unfoldings are exactly those that an automaton accepts.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::automaton::HeapAutomaton;
use super::budget::{Budget, Decided, GaveUp};
use super::emptiness::{PairId, Run, Size, Until, size_of};
use super::model::Model;
use super::system::System;
use super::unfolding::{Derivation, MAX_DERIVATION};
use crate::spec::sid::{Predicate, PredicateId, Rule, Sid};

const MAX_RULES: usize = 200_000;

/// A rule's number, and the pair for each of its calls.
pub type Transition = (usize, Vec<PairId>);

/// The transitions into each pair, worked out for a predicate when it is first asked for.
#[derive(Default)]
pub struct Transitions {
    done: FxHashSet<PredicateId>,
    into: FxHashMap<PairId, Vec<Transition>>,
    count: usize,
}

impl Transitions {
    /// `run` must be saturated.
    pub fn to<A: HeapAutomaton>(
        &mut self,
        pair: PairId,
        run: &Run<A>,
        budget: &Budget,
    ) -> Decided<&[Transition]> {
        let predicate = run.predicate(pair);
        if self.done.insert(predicate) {
            for (number, rule) in run.system.rules(predicate).iter().enumerate() {
                run.combinations(rule, budget, &mut |body, _, children| {
                    let target = run.pair(predicate, run.automaton.finish(body, rule));
                    let target = target.expect("a saturated run has every target");
                    self.into.entry(target).or_default().push((number, children.to_vec()));
                    self.count += 1;
                    if self.count > MAX_RULES {
                        return Err(GaveUp::Because("the refinement has over 200,000 rules"));
                    }
                    Ok(ControlFlow::Continue(()))
                })?;
            }
        }
        Ok(&self.into[&pair])
    }
}

struct RefinedRule {
    number: usize,
    size: Size,
    calls: Vec<usize>,
}

struct RefinedPredicate {
    original: PredicateId,
    smallest: Size,
    rules: Vec<RefinedRule>,
}

/// Holds only predicates that some accepted unfolding uses.
pub struct Refinement {
    root: PredicateId,
    predicates: Vec<RefinedPredicate>,
    /// So many of the first predicates are the root in an accepting state.
    accepted: usize,
}

impl Refinement {
    pub fn new<A: HeapAutomaton>(
        system: &System,
        automaton: &A,
        root: PredicateId,
        budget: &Budget,
    ) -> Decided<Self> {
        let (run, _) = Run::new(system, automaton, [root], Until::Saturated, budget)?;
        let pairs = run.pairs_of(root).iter().copied();
        let mut pairs: IndexSet<_, FxBuildHasher> =
            pairs.filter(|&pair| automaton.accepts(run.state(pair))).collect();
        let (accepted, mut predicates) = (pairs.len(), Vec::new());
        let mut transitions = Transitions::default();
        while let Some(&pair) = pairs.get_index(predicates.len()) {
            let original = run.predicate(pair);
            let rules = transitions.to(pair, &run, budget)?.iter().map(|(number, children)| {
                let calls = children.iter().map(|&child| pairs.insert_full(child).0).collect();
                let size = size_of(&system.rules(original)[*number]);
                RefinedRule { number: *number, size, calls }
            });
            let rules = rules.collect();
            predicates.push(RefinedPredicate { original, smallest: run.size(pair), rules });
        }
        Ok(Self { root, predicates, accepted })
    }

    pub fn is_empty(&self) -> bool {
        self.accepted == 0
    }

    /// The refined rules. The first predicate keeps the root's name, and the others get numbers.
    pub fn to_sid<C: Clone, F: Clone>(&self, sid: &Sid<C, F>) -> Sid<C, F> {
        // With one accepting state, the root needs no predicate to gather them.
        let first = usize::from(self.accepted != 1);
        let rules_of = |refined: &RefinedPredicate| -> Vec<Rule<C, F>> {
            let rules = refined.rules.iter().map(|refined_rule| {
                let original = &sid.predicates[refined.original.index()];
                let mut rule = original.rules[refined_rule.number].clone();
                for (call, callee) in rule.calls.iter_mut().zip(&refined_rule.calls) {
                    call.predicate = PredicateId::new(first + callee);
                }
                rule
            });
            rules.collect()
        };
        let root = &sid.predicates[self.root.index()];
        let rules = self.predicates[..self.accepted].iter().flat_map(rules_of).collect();
        let mut predicates = vec![Predicate { rules, ..root.clone() }];
        for refined in &self.predicates[1 - first..] {
            let original = &sid.predicates[refined.original.index()];
            let mut name = format!("{}_{}", original.name, predicates.len());
            if name == root.name {
                name.push('_');
            }
            let parameters = original.parameters.clone();
            predicates.push(Predicate { name, parameters, rules: rules_of(refined) });
        }
        Sid { predicates }
    }

    /// `sid` is the one that the system was made from.
    pub fn members<'a, C, F>(&'a self, sid: &'a Sid<C, F>) -> Members<'a, C, F> {
        let start = |root: usize| Prefix {
            estimate: Reverse(self.predicates[root].smallest),
            length: 0,
            derivation: Reverse(Derivation::default()),
            pending: vec![root],
        };
        let indexed = super::system::has_integers(sid, self.root);
        Members { refinement: self, sid, indexed, queue: (0..self.accepted).map(start).collect() }
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Prefix {
    /// The size of its smallest completion.
    estimate: Reverse<Size>,
    length: usize,
    derivation: Reverse<Derivation>,
    pending: Vec<usize>,
}

/// The satisfiable unfoldings of a refinement, integers included, smallest first.
pub struct Members<'a, C, F> {
    refinement: &'a Refinement,
    sid: &'a Sid<C, F>,
    indexed: bool,
    queue: BinaryHeap<Prefix>,
}

impl<C: Clone, F: Clone> Members<'_, C, F> {
    /// After an error the enumeration has gaps.
    pub fn next(&mut self, budget: &Budget) -> Decided<Option<Model<C, F>>> {
        let Refinement { root, predicates, .. } = self.refinement;
        while let Some(mut prefix) = self.queue.pop() {
            budget.tick()?;
            if prefix.length > MAX_DERIVATION || self.queue.len() > MAX_RULES {
                return Err(GaveUp::Steps);
            }
            let Reverse(derivation) = &prefix.derivation;
            if self.indexed || prefix.pending.is_empty() {
                match derivation.model(self.sid, *root, budget)? {
                    Some(model) if prefix.pending.is_empty() => return Ok(Some(model)),
                    Some(_) => {}
                    None => continue,
                }
            }
            let Some(next) = prefix.pending.pop() else { continue };
            let others = prefix.estimate.0.saturating_sub(predicates[next].smallest);
            for rule in &predicates[next].rules {
                let calls = rule.calls.iter().map(|&callee| predicates[callee].smallest);
                let size = calls.fold(rule.size, Size::saturating_add);
                self.queue.push(Prefix {
                    estimate: Reverse(others.saturating_add(size)),
                    length: prefix.length + 1,
                    derivation: Reverse(Derivation([&derivation.0[..], &[rule.number]].concat())),
                    pending: prefix
                        .pending
                        .iter()
                        .chain(rule.calls.iter().rev())
                        .copied()
                        .collect(),
                });
            }
        }
        Ok(None)
    }
}
