//! Tells an entry heap what a precondition of the form `forall a in x, b in y: a.f < b.f` says,
//! with or without the guard `pos(a) < pos(b)`. Any other form is left to the markers.

use super::Entries;
use super::eval::Sequence;
use crate::classpath::FieldId;
use crate::grammar::{Follow, Monotony, Quantity};
use crate::heap::{Heap, Kind, Value};
use crate::ir::Relation;
use crate::numeric::LinExpr;
use crate::spec::formula::{Formula, Order, Term};

/// The comparison, turned so that the term of the outer variable is on its left.
fn oriented(
    formula: &Formula,
    variable: impl Fn(&Term) -> Option<usize>,
) -> Option<(&Term, Relation, &Term)> {
    let Formula::Compare(left, relation, right, _) = formula else { return None };
    match (variable(left)?, variable(right)?) {
        (0, 1) => Some((left, *relation, right)),
        (1, 0) => Some((right, mirrored(*relation), left)),
        _ => None,
    }
}

fn mirrored(relation: Relation) -> Relation {
    match relation {
        Relation::Lt => Relation::Gt,
        Relation::Le => Relation::Ge,
        Relation::Gt => Relation::Lt,
        Relation::Ge => Relation::Le,
        _ => relation,
    }
}

/// The field and the relation of `a.f < b.f`.
fn on_data(formula: &Formula) -> Option<(FieldId, Relation)> {
    let variable = |term: &Term| match term {
        Term::Field(object, _) => {
            if let Term::Bound(variable) = **object {
                Some(variable)
            } else {
                None
            }
        }
        _ => None,
    };
    let (Term::Field(_, a), relation, Term::Field(_, b)) = oriented(formula, variable)? else {
        return None;
    };
    (a == b).then_some((*a, relation))
}

/// The link of `pos(a) < pos(b)`, and whether `a` comes first.
fn on_positions(formula: &Formula) -> Option<(FieldId, bool)> {
    let variable =
        |term: &Term| if let Term::Pos { variable, .. } = term { Some(*variable) } else { None };
    let (Term::Pos { next, .. }, relation, Term::Pos { next: same, .. }) =
        oriented(formula, variable)?
    else {
        return None;
    };
    (next == same && !matches!(relation, Relation::Eq | Relation::Ne))
        .then_some((*next, matches!(relation, Relation::Lt | Relation::Le)))
}

impl Entries<'_, '_> {
    /// `None` if no heap is left.
    pub(super) fn relate(&self, heap: &mut Heap, outer: &Term, body: &Formula) -> Option<()> {
        let Formula::Forall { root: inner, body, .. } = body else { return Some(()) };
        if let Formula::Implies(guard, claim) = &**body
            && let Some(((after, is_first), (data, relation))) =
                on_positions(guard).zip(on_data(claim))
            && inner == outer
            && self.data(heap, outer, data).is_some()
        {
            let order = Order { data, before: None, after, strict: false };
            return self.sort(
                heap,
                outer,
                &order,
                if is_first { relation } else { mirrored(relation) },
            );
        }
        let Some((data, relation)) = on_data(body).filter(|_| !inner.has_bound()) else {
            return Some(());
        };
        let Some((left, right)) = self.data(heap, outer, data).zip(self.data(heap, inner, data))
        else {
            return Some(());
        };
        let mut pairs = left.iter().flat_map(|a| right.iter().map(move |b| a - b));
        pairs.all(|difference| heap.assume_sign(&difference, relation)).then_some(())
    }

    /// The known data of the cells of a root, if exactly those cells are known.
    fn data(&self, heap: &Heap, root: &Term, data: FieldId) -> Option<Vec<LinExpr>> {
        let rewriter = self.evaluator.rewriter;
        let reached =
            rewriter.reached(heap, self.evaluator.locate(heap, root).ok()?, &Follow::OwnType);
        (reached.exact && rewriter.measures.data == Some(data)).then_some(())?;
        let of = |id| match heap.kind(id) {
            Kind::Object => [rewriter.data_slot(heap, id).map(|slot| heap.slots(id)[slot]), None],
            _ => [Quantity::Before, Quantity::After].map(|side| rewriter.measure(heap, id, side)),
        };
        Some(
            heap.ids()
                .filter(|id| reached.must[id.index()])
                .flat_map(of)
                .flatten()
                .filter_map(Value::expr)
                .collect(),
        )
    }

    /// Learns that each datum stands in the relation to all later ones.
    pub(super) fn sort(
        &self,
        heap: &mut Heap,
        root: &Term,
        order: &Order,
        relation: Relation,
    ) -> Option<()> {
        let (summaries, mut sequence) = (&self.evaluator.rewriter.summaries, Sequence::default());
        let walk = self
            .evaluator
            .locate(heap, root)
            .and_then(|root| self.evaluator.sequence(heap, root, order, 0, &mut sequence));
        if walk.is_err() {
            return Some(());
        }
        for id in sequence.edges {
            if let Kind::Edge(nonterminal, summary) = heap.kind(id) {
                let monotony =
                    Monotony(summaries.get(summary).monotony.0 | Monotony::of(relation).0);
                heap.node_mut(id).kind =
                    Kind::Edge(nonterminal, summaries.with_monotony(summary, monotony));
            }
        }
        sequence
            .data
            .windows(2)
            .all(|pair| heap.assume_sign(&(&pair[0].0 - &pair[1].0), relation))
            .then_some(())
    }
}
