//! Generalised Büchi automata with acceptance on transitions.
//!
//! A run is accepting if no obligation is postponed by all of its transitions from some point on.
//! Every transition has a satisfiable guard and a target from which some word is accepted.

use rustc_hash::FxHashMap;

use super::{Atom, Truth};
use crate::id::typed_id;

typed_id!(StateId(u32));

/// A set of subformulas, one bit each.
pub type Obligations = u128;

/// A conjunction of literals: for each of false and true, the atoms that must have that value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Guard([u64; 2]);

impl Guard {
    pub fn of(atom: usize, value: bool) -> Self {
        let mut guard = Self::default();
        guard.0[usize::from(value)] = 1 << atom;
        guard
    }

    /// The conjunction, unless it is contradictory.
    pub fn and(self, other: Self) -> Option<Self> {
        let both = [self.0[0] | other.0[0], self.0[1] | other.0[1]];
        (both[0] & both[1] == 0).then_some(Self(both))
    }

    pub fn follows_from(self, other: Self) -> bool {
        self.0[0] & !other.0[0] == 0 && self.0[1] & !other.0[1] == 0
    }
}

/// What has been asked about one position of a word, so that no atom is asked twice.
#[derive(Clone, Copy, Default)]
pub struct Letter {
    asked: u64,
    /// For each of false and true, the atoms that cannot have that value.
    excluded: [u64; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Transition {
    pub target: StateId,
    pub guard: Guard,
    /// The `U` formulas that this transition leaves unfulfilled.
    pub postponed: Obligations,
}

#[derive(Debug)]
pub struct Automaton {
    /// The caller's atom for each bit of a guard.
    atoms: Vec<Atom>,
    states: Vec<Vec<Transition>>,
}

impl Automaton {
    pub const INITIAL: StateId = StateId(0);

    pub fn new(atoms: Vec<Atom>, states: Vec<Vec<Transition>>) -> Self {
        let mut automaton = Self { atoms, states };
        while automaton.drop_hopeless_transitions() {}
        while automaton.merge_equal_states() {}
        automaton
    }

    pub fn transitions(&self, state: StateId) -> &[Transition] {
        &self.states[state.index()]
    }

    /// Whether the guard may hold, asking `label` for no more atoms than it takes to tell.
    pub fn allows(
        &self,
        Guard(guard): Guard,
        letter: &mut Letter,
        mut label: impl FnMut(Atom) -> Truth,
    ) -> bool {
        while guard[0] & letter.excluded[0] == 0 && guard[1] & letter.excluded[1] == 0 {
            let open = (guard[0] | guard[1]) & !letter.asked;
            if open == 0 {
                return true;
            }
            let bit = open.trailing_zeros() as usize;
            letter.asked |= 1 << bit;
            match label(self.atoms[bit]) {
                Truth::True => letter.excluded[0] |= 1 << bit,
                Truth::False => letter.excluded[1] |= 1 << bit,
                Truth::Maybe => {}
            }
        }
        false
    }

    /// One round of Emerson and Lei's fixed point: drops the transitions into states that are stuck
    /// or cannot stop postponing some obligation. Tells whether there were any.
    fn drop_hopeless_transitions(&mut self) -> bool {
        let mut sources = vec![Vec::new(); self.states.len()];
        let mut postponed = 0;
        for (source, transitions) in self.states.iter().enumerate() {
            for transition in transitions {
                sources[transition.target.index()].push(source);
                postponed |= transition.postponed;
            }
        }
        let mut hopeless = vec![false; self.states.len()];
        let obligations = (0..Obligations::BITS).map(|bit| postponed & 1 << bit);
        for obligation in obligations.filter(|&bit| bit != 0).chain([0]) {
            let fulfils = |t: &Transition| t.postponed & obligation == 0;
            let mut reaches: Vec<_> = self.states.iter().map(|s| s.iter().any(fulfils)).collect();
            let mut work: Vec<_> = (0..reaches.len()).filter(|&state| reaches[state]).collect();
            while let Some(state) = work.pop() {
                let unseen = |&&source: &&usize| !std::mem::replace(&mut reaches[source], true);
                work.extend(sources[state].iter().filter(unseen));
            }
            hopeless.iter_mut().zip(reaches).for_each(|(hopeless, reaches)| *hopeless |= !reaches);
        }
        for transitions in &mut self.states {
            transitions.retain(|transition| !hopeless[transition.target.index()]);
        }
        hopeless.iter().zip(&sources).any(|(&hopeless, sources)| hopeless && !sources.is_empty())
    }

    /// Merges states with the same transitions, and tells whether there were any.
    fn merge_equal_states(&mut self) -> bool {
        let mut ids = FxHashMap::default();
        let mut renamed = Vec::new();
        for mut transitions in std::mem::take(&mut self.states) {
            transitions.sort_unstable();
            transitions.dedup();
            renamed.push(*ids.entry(transitions).or_insert_with_key(|transitions| {
                self.states.push(transitions.clone());
                StateId::new(self.states.len() - 1)
            }));
        }
        for transition in self.states.iter_mut().flatten() {
            transition.target = renamed[transition.target.index()];
        }
        self.states.len() < renamed.len()
    }
}
