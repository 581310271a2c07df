//! Formulas on single runs: a lasso, or a prefix that grows.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::automaton::{Automaton, Letter, StateId};
use super::normal::{Node, NodeId, Normal};
use super::tableau::translate;
use super::{Atom, Ltl, TooLarge, Truth};

impl Ltl {
    /// The value on the word with positions `0..len`, in which `cycle_start` follows the last one.
    /// A finished run has `cycle_start == len - 1`.
    pub fn on_lasso(
        &self,
        len: usize,
        cycle_start: usize,
        mut label: impl FnMut(usize, Atom) -> Truth,
    ) -> Result<Truth, TooLarge> {
        assert!(cycle_start < len, "a lasso has a cycle");
        let formula = Normal::new(self, true)?;
        let after = |i: usize| if i + 1 < len { i + 1 } else { cycle_start };
        // One pass over the cycle settles its first position, and a second one all the rest.
        let fixed_point = |start: Truth, step: &dyn Fn(usize, Truth) -> Truth| {
            let mut values = vec![start; len];
            for i in (cycle_start..len).rev().chain((0..len).rev()) {
                values[i] = step(i, values[after(i)]);
            }
            values
        };
        let mut table: Vec<Vec<Truth>> = Vec::new();
        for &node in &formula.nodes {
            let at = |id: NodeId, i: usize| table[id.index()][i];
            let values = match node {
                Node::Constant(value) => vec![value.into(); len],
                Node::Literal(atom, positive) => (0..len)
                    .map(|i| label(i, formula.atoms[atom]))
                    .map(|value| if positive { value } else { !value })
                    .collect(),
                Node::And(a, b) => (0..len).map(|i| at(a, i) & at(b, i)).collect(),
                Node::Or(a, b) => (0..len).map(|i| at(a, i) | at(b, i)).collect(),
                Node::Next(a) => (0..len).map(|i| at(a, after(i))).collect(),
                Node::Until(a, b) => {
                    fixed_point(Truth::False, &|i, later| at(b, i) | (at(a, i) & later))
                }
                Node::Release(a, b) => {
                    fixed_point(Truth::True, &|i, later| at(b, i) & (at(a, i) | later))
                }
            };
            table.push(values);
        }
        Ok(table[formula.root.index()][0])
    }
}

/// Reads a run position by position and notices the first *bad prefix*: one that no continuation
/// can extend to a word that satisfies the formula. Cheap to clone where a search branches.
#[derive(Clone, Debug)]
pub struct Monitor {
    automaton: Arc<Automaton>,
    /// Where the automaton of the formula may be. It accepts some word from each of these states.
    states: SmallVec<[StateId; 4]>,
}

impl Monitor {
    pub fn new(formula: &Ltl) -> Result<Self, TooLarge> {
        let automaton = Arc::new(translate(Normal::new(formula, true)?)?);
        Ok(Self { automaton, states: smallvec![Automaton::INITIAL] })
    }

    /// Reads the next position, and tells whether the prefix is bad now.
    pub fn step(&mut self, mut label: impl FnMut(Atom) -> Truth) -> bool {
        let mut letter = Letter::default();
        for state in std::mem::take(&mut self.states) {
            for transition in self.automaton.transitions(state) {
                if !self.states.contains(&transition.target)
                    && self.automaton.allows(transition.guard, &mut letter, &mut label)
                {
                    self.states.push(transition.target);
                }
            }
        }
        self.is_bad_prefix()
    }

    pub fn is_bad_prefix(&self) -> bool {
        self.states.is_empty()
    }
}
