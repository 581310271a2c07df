//! Keeps states of one shape apart where a convex join would lose a case distinction.
//!
//! Any partition is sound, since it only decides which states are joined.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use super::Abstraction;
use crate::grammar::{Follow, Quantity};
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::ir::Relation;
use crate::numeric::LinExpr;

/// Markers whose positions differ by this much or more count as far apart.
const FAR: i64 = 2;
const MAX_COMPARED: usize = 8;

impl Abstraction<'_, '_> {
    /// How many cells lead to this one.
    fn position(&self, heap: &Heap, cell: NodeId) -> Option<LinExpr> {
        let follow = Follow::Fields(self.children.clone());
        let leads = |&id: &NodeId| {
            id != cell
                && heap.kind(id) != Kind::Inner
                && self.is_cell(heap, id)
                && self.rewriter.reached(heap, Value::Node(id), &follow).must[cell.index()]
        };
        heap.ids().filter(leads).try_fold(LinExpr::default(), |sum, id| {
            let count = if heap.is_folded(id) {
                self.rewriter.measure(heap, id, Quantity::Count)?
            } else {
                Value::Int(1)
            };
            Some(sum + count.expr()?)
        })
    }

    fn lead(&self, heap: &Heap, markers: &[usize]) -> Option<LinExpr> {
        let (&[a, b], Some(_)) = (markers, self.rewriter.measures.slot(Quantity::Count)) else {
            return None;
        };
        Some(
            self.position(heap, heap.roots[a].node()?)?
                - self.position(heap, heap.roots[b].node()?)?,
        )
    }

    /// The cases by how far one marker is ahead of the other: the guard of equal positions.
    pub fn by_position(&self, mut heap: Heap, markers: &[usize]) -> Vec<Heap> {
        if markers.len() == 2 {
            heap.collect_garbage();
        }
        let Some(lead) = self.lead(&heap, markers) else { return vec![heap] };
        let case = |by: i64| {
            let relation = if by == -FAR {
                Relation::Le
            } else if by == FAR {
                Relation::Ge
            } else {
                Relation::Eq
            };
            let mut case = heap.clone();
            case.assume_sign(&(&lead - by), relation).then_some(case)
        };
        (-FAR..=FAR).filter_map(case).collect()
    }

    pub fn partition(&self, heap: &Heap, markers: &[usize]) -> u16 {
        let mut hasher = FxHasher::default();
        if let Some(lead) = self.lead(heap, markers) {
            let (low, high) = heap.numbers.bounds(&lead);
            [low.unwrap_or(-FAR), high.unwrap_or(FAR)]
                .map(|bound| bound.clamp(-FAR, FAR))
                .hash(&mut hasher);
        }
        if self.precision.signs {
            let of = |id| match heap.kind(id) {
                Kind::Object => Some(heap.slots(id)[self.rewriter.data_slot(heap, id)?]),
                _ => self.rewriter.measure(heap, id, Quantity::Weight),
            };
            let data: Vec<Value> = heap.ids().filter_map(of).take(MAX_COMPARED).collect();
            let variables =
                || heap.roots.iter().copied().filter(|value| matches!(value, Value::Sym(..)));
            let values: Vec<Value> =
                variables().take(MAX_COMPARED).chain(data.iter().copied()).collect();
            let mut compare = |a: Value, b: Value| {
                [Relation::Lt, Relation::Eq, Relation::Gt]
                    .map(|relation| heap.decide(a, relation, b).is_true())
                    .hash(&mut hasher)
            };
            for (at, a) in variables().take(MAX_COMPARED).enumerate() {
                values[at + 1..].iter().for_each(|&b| compare(a, b));
            }
            for (&datum, &constant) in data.iter().flat_map(|datum| {
                self.rewriter.measures.constants.iter().map(move |constant| (datum, constant))
            }) {
                compare(datum, Value::Int(constant));
            }
        }
        hasher.finish() as u16
    }
}
