//! Automata that count cells.

use super::automaton::HeapAutomaton;
use super::system::{Call, Rule};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    Positive,
    /// The divisor is not 0.
    Modulo {
        remainder: usize,
        divisor: u32,
    },
}

impl Count {
    fn reduce(self, cells: usize) -> usize {
        match self {
            Count::Positive => cells.min(1),
            Count::Modulo { divisor, .. } => cells % divisor as usize,
        }
    }
}

impl HeapAutomaton for Count {
    type State = usize;
    type Partial = usize;

    fn begin(&self, rule: &Rule) -> usize {
        self.reduce(rule.cells.len())
    }

    fn plug(&self, partial: &usize, _: &Call, state: &usize) -> usize {
        self.reduce(partial + state)
    }

    fn finish(&self, partial: &usize, _: &Rule) -> usize {
        *partial
    }

    fn accepts(&self, state: &usize) -> bool {
        match self {
            Count::Positive => *state > 0,
            Count::Modulo { remainder, .. } => state == remainder,
        }
    }
}
