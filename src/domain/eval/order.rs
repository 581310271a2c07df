//! The order of the data in a list or tree, given that the shape itself holds.

use super::term::Val;
use super::{Answer, Evaluator, Need};
use crate::grammar::{Monotony, Place, Quantity};
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::ir::Relation;
use crate::numeric::LinExpr;
use crate::spec::formula::Order;
use crate::truth::Truth;

/// The data in order, and the hyperedges on the way.
#[derive(Default)]
pub struct Sequence {
    /// Each with whether it stands for many cells.
    pub data: Vec<(LinExpr, bool)>,
    pub edges: Vec<NodeId>,
}

impl Order {
    pub fn relation(&self) -> Relation {
        if self.strict { Relation::Lt } else { Relation::Le }
    }
}

impl Evaluator<'_, '_> {
    pub fn sequence(
        &self,
        heap: &Heap,
        value: Value,
        order: &Order,
        depth: usize,
        out: &mut Sequence,
    ) -> Result<(), Answer> {
        let lost = || Answer::from(Truth::Maybe);
        if value == Value::Null {
            return Ok(());
        }
        let id = value.node().filter(|_| depth <= heap.size()).ok_or_else(lost)?;
        let child = |field, out: &mut Sequence| match self.field(heap, value, field)? {
            Val::Ref(child) => self.sequence(heap, child, order, depth + 1, out),
            _ => Err(lost()),
        };
        let nonterminal = match heap.kind(id) {
            Kind::Edge(nonterminal, _) => self.rewriter.grammar.nonterminal(nonterminal),
            Kind::Inner => return Err(Need::Unfold(id).into()),
            _ => {
                order.before.map_or(Ok(()), |before| child(before, out))?;
                let Val::Int(datum) = self.field(heap, value, order.data)? else {
                    return Err(lost());
                };
                out.data.push((datum, false));
                return child(order.after, out);
            }
        };
        let mut links: Vec<_> = order.before.into_iter().chain([order.after]).collect();
        links.sort_unstable();
        if self.rewriter.measures.elements.before != order.before
            || self.rewriter.grammar.child_fields(&[nonterminal.component]) != links
        {
            // The walk may leave the edge at its first cell.
            return Err(if depth == 0 { Need::Unfold(id).into() } else { lost() });
        }
        let side = |side, out: &mut Sequence| match self.quantity(heap, id, side, Some(order.data))
        {
            Ok(Value::Dead) => Ok(()),
            Err(_) if side == Quantity::After => Ok(()),
            value => value?.expr().map(|datum| out.data.push((datum, true))).ok_or_else(lost),
        };
        out.edges.push(id);
        side(Quantity::Before, out)?;
        if let Some(Place::Tentacle(hole @ 1..)) = nonterminal.hole {
            self.sequence(heap, heap.slots(id)[usize::from(hole) - 1], order, depth + 1, out)?;
        }
        side(Quantity::After, out)
    }

    pub(super) fn is_ordered(&self, heap: &Heap, root: Value, order: &Order) -> Answer {
        let mut sequence = Sequence::default();
        if let Err(answer) = self.sequence(heap, root, order, 0, &mut sequence) {
            return answer;
        }
        let rises = |&id: &NodeId| matches!(heap.kind(id), Kind::Edge(_, summary) if self.rewriter.summaries.get(summary).monotony.implies(Monotony::of(order.relation())));
        let inside =
            Answer::from(if sequence.edges.iter().all(rises) { Truth::True } else { Truth::Maybe });
        sequence.data.windows(2).fold(inside, |all, pair| {
            all.and(|| {
                let answer = self.sign(heap, &pair[0].0 - &pair[1].0, order.relation());
                // A case split on a summary dimension would say the same of all its cells.
                if pair[0].1 || pair[1].1 { answer.truth.into() } else { answer }
            })
        })
    }
}
