//! The three-valued structure of a heap. Its constants are objects of the heap.

use super::{NodeId, Value};
use crate::logic::{Graph, Structure, Target};

#[derive(Clone, Debug)]
pub struct Cells {
    pub structure: Structure,
    /// The object of each constant.
    pub nodes: Vec<NodeId>,
}

impl Cells {
    pub fn graph(&self) -> &Graph {
        self.structure.graph()
    }

    pub fn constant(&self, id: NodeId) -> Option<usize> {
        self.nodes.iter().position(|&node| node == id)
    }

    /// `None` unless the value is null or a constant.
    pub fn target(&self, value: Value) -> Option<Target> {
        if value == Value::Null { Some(None) } else { self.constant(value.node()?).map(Some) }
    }

    pub fn value(&self, target: Target) -> Value {
        target.map_or(Value::Null, |constant| Value::Node(self.nodes[constant]))
    }
}
