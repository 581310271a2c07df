//! The tableau translation of a formula to a generalised Büchi automaton.
//!
//! A state is a set of obligations: subformulas that the rest of the word must satisfy. Each is
//! expanded into choices of what holds now and what is left for the next position.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::automaton::{Automaton, Guard, Obligations, StateId, Transition};
use super::normal::{MAX_OBLIGATIONS, MAX_STATES, Node, NodeId, Normal, TooLarge};

/// Comparisons of two choices that a translation may spend.
const MAX_WORK: usize = 50_000_000;
const MAX_TRANSITIONS: usize = 200_000;

#[derive(Clone, Copy, Default)]
struct Choice {
    guard: Guard,
    next: Obligations,
    postponed: Obligations,
}

impl Choice {
    fn and(self, other: Self) -> Option<Self> {
        Some(Self {
            guard: self.guard.and(other.guard)?,
            next: self.next | other.next,
            postponed: self.postponed | other.postponed,
        })
    }

    /// Whether this choice asks for nothing that `other` does not ask for.
    fn subsumes(&self, other: &Self) -> bool {
        self.guard.follows_from(other.guard)
            && self.next & !other.next == 0
            && self.postponed & !other.postponed == 0
    }
}

struct Tableau<'a> {
    nodes: &'a [Node],
    /// The subformula of each bit of [`Obligations`].
    obligations: Vec<NodeId>,
    expansions: Vec<Option<Rc<[Choice]>>>,
    work: usize,
}

pub fn translate(formula: Normal) -> Result<Automaton, TooLarge> {
    let expansions = vec![None; formula.nodes.len()];
    let mut tableau = Tableau { nodes: &formula.nodes, obligations: vec![], expansions, work: 0 };
    let mut sets = vec![tableau.obligation(formula.root)?];
    let mut ids = FxHashMap::from_iter([(sets[0], StateId(0))]);
    let mut states: Vec<Vec<Transition>> = Vec::new();
    let mut size = 0;
    while let Some(&set) = sets.get(states.len()) {
        let mut choices = vec![Choice::default()];
        for bit in bits(set) {
            let expansion = tableau.expand(tableau.obligations[bit])?;
            choices = tableau.both(&choices, &expansion)?;
        }
        size += choices.len();
        let transitions = choices.into_iter().map(|Choice { guard, next, postponed }| {
            let next = tableau.essential(next);
            let target = *ids.entry(next).or_insert_with(|| {
                sets.push(next);
                StateId::new(sets.len() - 1)
            });
            Transition { target, guard, postponed }
        });
        states.push(transitions.collect());
        if sets.len() > MAX_STATES {
            return Err(TooLarge::States);
        }
        if size > MAX_TRANSITIONS {
            return Err(TooLarge::Transitions);
        }
    }
    Ok(Automaton::new(formula.atoms, states))
}

fn bits(set: Obligations) -> impl Iterator<Item = usize> {
    (0..(Obligations::BITS - set.leading_zeros()) as usize).filter(move |bit| set >> bit & 1 == 1)
}

impl Tableau<'_> {
    fn obligation(&mut self, id: NodeId) -> Result<Obligations, TooLarge> {
        let bit = self.obligations.iter().position(|&known| known == id).unwrap_or_else(|| {
            self.obligations.push(id);
            self.obligations.len() - 1
        });
        if bit < MAX_OBLIGATIONS { Ok(1 << bit) } else { Err(TooLarge::Operators) }
    }

    /// Drops `b` beside `a R b`, whose expansion contains that of `b`. This leaves one state, not
    /// exponentially many, for a conjunction of `G F` formulas.
    fn essential(&self, set: Obligations) -> Obligations {
        let mut essential = set;
        for bit in bits(set) {
            if let Node::Release(_, b) = self.nodes[self.obligations[bit].index()]
                && let Some(implied) = self.obligations.iter().position(|&known| known == b)
            {
                essential &= !(1 << implied);
            }
        }
        essential
    }

    fn expand(&mut self, id: NodeId) -> Result<Rc<[Choice]>, TooLarge> {
        if let Some(known) = &self.expansions[id.index()] {
            return Ok(known.clone());
        }
        let free = Choice::default();
        let choices: Rc<[Choice]> = match self.nodes[id.index()] {
            Node::Constant(value) => Vec::from_iter(value.then_some(free)),
            Node::Literal(atom, value) => vec![Choice { guard: Guard::of(atom, value), ..free }],
            Node::Next(a) => vec![Choice { next: self.obligation(a)?, ..free }],
            Node::And(a, b) => {
                let (a, b) = (self.expand(a)?, self.expand(b)?);
                self.both(&a, &b)?
            }
            Node::Or(a, b) => {
                let (a, b) = (self.expand(a)?, self.expand(b)?);
                self.either(&a, &b)?
            }
            Node::Until(a, b) => {
                let (a, b, next) = (self.expand(a)?, self.expand(b)?, self.obligation(id)?);
                let later = self.both(&a, &[Choice { next, postponed: next, ..free }])?;
                self.either(&b, &later)?
            }
            Node::Release(a, b) => {
                let (a, b, next) = (self.expand(a)?, self.expand(b)?, self.obligation(id)?);
                let released_or_later = self.either(&a, &[Choice { next, ..free }])?;
                self.both(&b, &released_or_later)?
            }
        }
        .into();
        self.expansions[id.index()] = Some(choices.clone());
        Ok(choices)
    }

    fn both(&mut self, left: &[Choice], right: &[Choice]) -> Result<Vec<Choice>, TooLarge> {
        self.weakest(left.iter().flat_map(|a| right.iter().map(|b| a.and(*b))))
    }

    fn either(&mut self, left: &[Choice], right: &[Choice]) -> Result<Vec<Choice>, TooLarge> {
        self.weakest(left.iter().chain(right).copied().map(Some))
    }

    /// The satisfiable choices that no other one subsumes.
    fn weakest(
        &mut self,
        choices: impl Iterator<Item = Option<Choice>>,
    ) -> Result<Vec<Choice>, TooLarge> {
        let mut kept: Vec<Choice> = Vec::new();
        for choice in choices {
            self.work += 1 + choice.map_or(0, |_| kept.len());
            if self.work > MAX_WORK {
                return Err(TooLarge::Transitions);
            }
            if let Some(choice) = choice.filter(|new| !kept.iter().any(|old| old.subsumes(new))) {
                kept.retain(|old| !choice.subsumes(old));
                kept.push(choice);
            }
        }
        Ok(kept)
    }
}
