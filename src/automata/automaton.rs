//! Compositional automata and their Boolean closure.
//!
//! All automata are deterministic and complete, so a complement only swaps the accepting states.

use std::hash::Hash;

use super::nullness::Nullness;
use super::system::{Call, Rule};

/// Gives each unfolding a state that depends only on its top rule and the states of its calls.
///
/// A transition is taken one call at a time, in any order, so that combinations of states that
/// agree so far are merged instead of multiplied.
pub trait HeapAutomaton {
    type State: Clone + Eq + Hash;
    /// What is known of a rule's body when only some calls have a state.
    type Partial: Clone + Eq + Hash;

    fn begin(&self, rule: &Rule) -> Self::Partial;
    fn plug(&self, partial: &Self::Partial, call: &Call, state: &Self::State) -> Self::Partial;
    fn finish(&self, partial: &Self::Partial, rule: &Rule) -> Self::State;
    fn accepts(&self, state: &Self::State) -> bool;

    /// No unfolding that contains this body is accepted. `false` is always right.
    fn is_hopeless(&self, _partial: &Self::Partial) -> bool {
        false
    }

    /// An index key: plugging a state whose key clashes with the call's `demand` is hopeless.
    fn key(&self, _state: &Self::State) -> Nullness {
        Nullness::default()
    }

    fn demand(&self, _partial: &Self::Partial, _call: &Call) -> Nullness {
        Nullness::default()
    }
}

pub struct Complement<A>(pub A);

impl<A: HeapAutomaton> HeapAutomaton for Complement<A> {
    type State = A::State;
    type Partial = A::Partial;

    fn begin(&self, rule: &Rule) -> A::Partial {
        self.0.begin(rule)
    }

    fn plug(&self, partial: &A::Partial, call: &Call, state: &A::State) -> A::Partial {
        self.0.plug(partial, call, state)
    }

    fn finish(&self, partial: &A::Partial, rule: &Rule) -> A::State {
        self.0.finish(partial, rule)
    }

    fn accepts(&self, state: &A::State) -> bool {
        !self.0.accepts(state)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Junction {
    Intersection,
    Union,
}

pub struct Product<A, B>(pub A, pub Junction, pub B);

impl<A: HeapAutomaton, B: HeapAutomaton> Product<A, B> {
    /// Only an intersection may skip what its first automaton rejects.
    fn filter(&self, nullness: impl FnOnce() -> Nullness) -> Nullness {
        if self.1 == Junction::Intersection { nullness() } else { Nullness::default() }
    }
}

impl<A: HeapAutomaton, B: HeapAutomaton> HeapAutomaton for Product<A, B> {
    type State = (A::State, B::State);
    type Partial = (A::Partial, B::Partial);

    fn begin(&self, rule: &Rule) -> Self::Partial {
        (self.0.begin(rule), self.2.begin(rule))
    }

    fn plug(&self, partial: &Self::Partial, call: &Call, state: &Self::State) -> Self::Partial {
        (self.0.plug(&partial.0, call, &state.0), self.2.plug(&partial.1, call, &state.1))
    }

    fn finish(&self, partial: &Self::Partial, rule: &Rule) -> Self::State {
        (self.0.finish(&partial.0, rule), self.2.finish(&partial.1, rule))
    }

    fn accepts(&self, (a, b): &Self::State) -> bool {
        match self.1 {
            Junction::Intersection => self.0.accepts(a) && self.2.accepts(b),
            Junction::Union => self.0.accepts(a) || self.2.accepts(b),
        }
    }

    fn is_hopeless(&self, (a, b): &Self::Partial) -> bool {
        match self.1 {
            Junction::Intersection => self.0.is_hopeless(a) || self.2.is_hopeless(b),
            Junction::Union => self.0.is_hopeless(a) && self.2.is_hopeless(b),
        }
    }

    fn key(&self, state: &Self::State) -> Nullness {
        self.filter(|| self.0.key(&state.0))
    }

    fn demand(&self, partial: &Self::Partial, call: &Call) -> Nullness {
        self.filter(|| self.0.demand(&partial.0, call))
    }
}
