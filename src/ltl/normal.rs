//! Negation normal form, with equal subformulas shared and trivial ones rewritten.
//!
//! A node's operands come before it in the table, so one forward pass visits a formula bottom up.

use std::fmt;

use rustc_hash::FxHashMap;

use super::{Atom, Ltl};
use crate::id::typed_id;

const MAX_DEPTH: usize = 500;
pub(super) const MAX_ATOMS: usize = u64::BITS as usize;
pub(super) const MAX_OBLIGATIONS: usize = u128::BITS as usize;
pub(super) const MAX_STATES: usize = 10_000;

/// The limit that a formula exceeds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TooLarge {
    Depth,
    Atoms,
    Operators,
    States,
    Transitions,
}

impl fmt::Display for TooLarge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Depth => write!(f, "the formula nests more than {MAX_DEPTH} operators"),
            Self::Atoms => write!(f, "the formula has more than {MAX_ATOMS} different atoms"),
            Self::Operators => {
                write!(f, "the formula has more than {} temporal operators", MAX_OBLIGATIONS - 1)
            }
            Self::States => write!(f, "the formula's automaton has more than {MAX_STATES} states"),
            Self::Transitions => write!(f, "the formula's automaton has too many transitions"),
        }?;
        f.write_str("; split it into smaller properties")
    }
}

impl std::error::Error for TooLarge {}

typed_id!(NodeId(u32));

pub const TRUE: NodeId = NodeId(0);
pub const FALSE: NodeId = NodeId(1);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(bool),
    /// A position in [`Normal::atoms`], and the value that it must have.
    Literal(usize, bool),
    And(NodeId, NodeId),
    Or(NodeId, NodeId),
    Next(NodeId),
    Until(NodeId, NodeId),
    Release(NodeId, NodeId),
}

pub struct Normal {
    pub nodes: Vec<Node>,
    pub atoms: Vec<Atom>,
    pub root: NodeId,
}

impl Normal {
    /// The normal form of the formula if `positive`, else of its negation.
    pub fn new(formula: &Ltl, positive: bool) -> Result<Self, TooLarge> {
        let mut builder = Builder::default();
        builder.intern(Node::Constant(true));
        builder.intern(Node::Constant(false));
        let root = builder.convert(formula, positive, 0)?;
        Ok(Self { nodes: builder.nodes, atoms: builder.atoms, root })
    }
}

#[derive(Default)]
struct Builder {
    nodes: Vec<Node>,
    atoms: Vec<Atom>,
    ids: FxHashMap<Node, NodeId>,
    /// By address, because a shared operand may occur exponentially often.
    converted: FxHashMap<(*const Ltl, bool), NodeId>,
}

impl Builder {
    fn convert(&mut self, formula: &Ltl, positive: bool, depth: usize) -> Result<NodeId, TooLarge> {
        let key = (std::ptr::from_ref(formula), positive);
        if let Some(&id) = self.converted.get(&key) {
            return Ok(id);
        }
        if depth > MAX_DEPTH {
            return Err(TooLarge::Depth);
        }
        let mut operand = |operand: &Ltl| self.convert(operand, positive, depth + 1);
        let node = match (formula, positive) {
            (Ltl::True, _) => Node::Constant(positive),
            (Ltl::False, _) => Node::Constant(!positive),
            (Ltl::Atom(atom), _) => Node::Literal(self.position(*atom)?, positive),
            (Ltl::Not(a), _) => return self.convert(a, !positive, depth + 1),
            (Ltl::Next(a), _) => Node::Next(operand(a)?),
            (Ltl::And(a, b), true) | (Ltl::Or(a, b), false) => Node::And(operand(a)?, operand(b)?),
            (Ltl::Or(a, b), true) | (Ltl::And(a, b), false) => Node::Or(operand(a)?, operand(b)?),
            (Ltl::Until(a, b), true) | (Ltl::Release(a, b), false) => {
                Node::Until(operand(a)?, operand(b)?)
            }
            (Ltl::Release(a, b), true) | (Ltl::Until(a, b), false) => {
                Node::Release(operand(a)?, operand(b)?)
            }
        };
        let id = self.simplify(node);
        self.converted.insert(key, id);
        Ok(id)
    }

    fn position(&mut self, atom: Atom) -> Result<usize, TooLarge> {
        let position = self.atoms.iter().position(|&known| known == atom).unwrap_or_else(|| {
            self.atoms.push(atom);
            self.atoms.len() - 1
        });
        if position < MAX_ATOMS { Ok(position) } else { Err(TooLarge::Atoms) }
    }

    fn simplify(&mut self, node: Node) -> NodeId {
        use Node::{And, Next, Or, Release, Until};
        let at = |id: NodeId| self.nodes[id.index()];
        match node {
            And(FALSE, _) | And(_, FALSE) => FALSE,
            Or(TRUE, _) | Or(_, TRUE) => TRUE,
            And(TRUE, a) | And(a, TRUE) | Or(FALSE, a) | Or(a, FALSE) => a,
            Until(FALSE, a) | Release(TRUE, a) => a,
            Next(a) | Until(_, a) | Release(_, a) if a == TRUE || a == FALSE => a,
            And(a, b) | Or(a, b) | Until(a, b) | Release(a, b) if a == b => a,
            Until(a, b) if matches!(at(b), Until(inner, _) if inner == a) => b,
            Release(a, b) if matches!(at(b), Release(inner, _) if inner == a) => b,
            And(a, b) => self.intern(And(a.min(b), a.max(b))),
            Or(a, b) => self.intern(Or(a.min(b), a.max(b))),
            _ => self.intern(node),
        }
    }

    fn intern(&mut self, node: Node) -> NodeId {
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            NodeId::new(self.nodes.len() - 1)
        })
    }
}
