//! Specialised rules: plain hyperedge replacement, with no equality left between nodes.
//!
//! Different node variables of a production are different nodes, except that a tentacle which the
//! production does not own may be attached to anything.

use smallvec::SmallVec;

use super::clause::Symbol;
use crate::classpath::{ClassId, FieldId};
use crate::heap::NonterminalId;
use crate::id::typed_id;
use crate::ir::Relation;

typed_id!(PositionId(u32));

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Null,
    /// The head's tentacles come first.
    Node(u8),
    Int(i64),
    Index(u8, i64),
}

/// What a parameter of a symbol is on a hyperedge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Place {
    Null,
    Tentacle(u8),
    /// No cell refers to it, so it needs no tentacle. Equal numbers are equal parameters.
    Unused(u8),
    Index(u8),
}

/// What all derivations of a nonterminal force on the parameters of its symbol.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Profile {
    pub symbol: Symbol,
    pub places: Vec<Place>,
    /// For each tentacle, whether it is a cell of the edge. The first is the root, and is.
    pub owned: Vec<bool>,
    pub distinct: Vec<(Place, Place)>,
}

#[derive(Clone, Debug)]
pub struct CellPattern {
    pub at: u8,
    pub class: ClassId,
    pub position: PositionId,
    pub fields: SmallVec<[(FieldId, Term); 4]>,
}

#[derive(Clone, Debug)]
pub struct EdgePattern {
    pub nonterminal: NonterminalId,
    pub root: u8,
    /// The other tentacles, then the indices.
    pub slots: SmallVec<[Term; 6]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Cell(usize),
    Edge(usize),
}

#[derive(Clone, Debug)]
pub struct Production {
    pub head: NonterminalId,
    pub head_indices: SmallVec<[Term; 2]>,
    pub cells: Vec<CellPattern>,
    pub edges: Vec<EdgePattern>,
    pub guards: Vec<(Term, Relation, Term)>,
    /// For each node variable, how many fields and tentacles of the body refer to it.
    pub references: SmallVec<[u32; 8]>,
    pub indices: usize,
    /// An order in which each part starts at the root or at a node that an earlier one names.
    pub walk: SmallVec<[Part; 4]>,
    /// How many edges, the first ones, lie between the root and the cells.
    pub prefix: usize,
    /// The edge that leads on to the hole of a segment.
    pub path: Option<usize>,
}

impl Production {
    /// The field of a cell that points to the node.
    pub fn field_to(&self, node: u8) -> Option<FieldId> {
        let mut fields = self.cells.iter().flat_map(|cell| &cell.fields);
        fields.find(|(_, term)| *term == Term::Node(node)).map(|&(field, _)| field)
    }
}
