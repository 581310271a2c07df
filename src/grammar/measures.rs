//! Numbers on hyperedges. Unfolding splits them, and folding adds the parts.
//!
//! They speak of the cells of the edge's own component, not of nested shapes.

use smallvec::{SmallVec, smallvec};

use super::order::assume;
use super::production::Production;
use super::unfold::Binding;
use super::{Monotony, Nonterminal, Rewriter, combinations};
use crate::classpath::FieldId;
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::ir::Relation;
use crate::numeric::{Constraint, LinExpr};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Count,
    Sum,
    /// The sum of the weights of the data, which stands for their bag.
    Weight,
    /// The datum of any cell that comes before the hole; `Dead` if there is none.
    Before,
    After,
    /// How many cells come before the one that `Before` stands for.
    Offset,
}

impl Quantity {
    pub fn is_summary(self) -> bool {
        matches!(self, Self::Before | Self::After | Self::Offset)
    }
}

/// How the cells of an edge are lined up: those under `before`, then the cell, then the rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Elements {
    pub before: Option<FieldId>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Measures {
    /// In the order of their slots.
    pub quantities: Vec<Quantity>,
    pub data: Option<FieldId>,
    pub elements: Elements,
    /// Those that formulas compare the data with.
    pub constants: Vec<i64>,
}

/// For each edge of a production, whether it has cells before and after its hole.
type Presence = SmallVec<[(bool, bool); 4]>;

impl Measures {
    pub fn slot(&self, quantity: Quantity) -> Option<usize> {
        self.quantities.iter().position(|&other| other == quantity)
    }

    fn sides(&self, nonterminal: &Nonterminal) -> &'static [(bool, bool)] {
        let splits = nonterminal.hole.is_some() && self.slot(Quantity::After).is_some();
        if splits { &[(true, false), (false, true), (true, true)] } else { &[(true, false)] }
    }
}

impl Rewriter<'_> {
    /// A measure of a hyperedge, if it is tracked.
    pub fn measure(&self, heap: &Heap, id: NodeId, quantity: Quantity) -> Option<Value> {
        let Kind::Edge(nonterminal, _) = heap.kind(id) else { return None };
        heap.slots(id)
            .get(
                self.grammar.nonterminal(nonterminal).index_slots().end
                    + self.measures.slot(quantity)?,
            )
            .copied()
    }

    /// The ways to give a new hyperedge measures about which nothing is known.
    pub fn with_any_measures(
        &self,
        heap: &Heap,
        id: NodeId,
        nonterminal: &Nonterminal,
    ) -> Vec<Heap> {
        let with = |sides| {
            let mut heap = heap.clone();
            self.give_measures(&mut heap, id, sides);
            heap
        };
        self.measures.sides(nonterminal).iter().copied().map(with).collect()
    }

    fn give_measures(&self, heap: &mut Heap, id: NodeId, (before, after): (bool, bool)) {
        let Kind::Edge(nonterminal, _) = heap.kind(id) else { return };
        let cells = self
            .grammar
            .nonterminal(nonterminal)
            .profile
            .owned
            .iter()
            .filter(|&&owned| owned)
            .count() as i64;
        let exactly_one = self.is_one_cell(self.grammar.nonterminal(nonterminal));
        let mut slots: SmallVec<[Value; 8]> = SmallVec::from_slice(heap.slots(id));
        for quantity in &self.measures.quantities {
            slots.push(match quantity {
                // Other owned tentacles may be cells of nested shapes, which do not count.
                Quantity::Count if self.grammar.nonterminal(nonterminal).nests => {
                    heap.fresh_within((Some(1), None))
                }
                Quantity::Count => heap.fresh_within((Some(cells), exactly_one.then_some(1))),
                Quantity::Before if !before => Value::Dead,
                Quantity::After if !after => Value::Dead,
                Quantity::Offset => heap.fresh_within((Some(0), None)),
                _ => heap.fresh_int(),
            });
        }
        heap.define(id, heap.kind(id), heap.node(id).class, slots);
        if let Some((offset, count)) =
            self.measure(heap, id, Quantity::Offset).zip(self.measure(heap, id, Quantity::Count))
        {
            assume(heap, offset, Relation::Lt, count);
        }
    }

    fn is_one_cell(&self, nonterminal: &Nonterminal) -> bool {
        nonterminal
            .forward
            .iter()
            .all(|production| production.cells.len() == 1 && production.edges.is_empty())
    }

    pub(super) fn presences(
        &self,
        production: &Production,
        measured: &[Value],
    ) -> SmallVec<[Presence; 1]> {
        if measured.is_empty() {
            return smallvec![Presence::new()];
        }
        let sides = |edge: &super::production::EdgePattern| {
            self.measures.sides(self.grammar.nonterminal(edge.nonterminal))
        };
        combinations(production.edges.iter().map(sides)).collect()
    }

    pub(super) fn is_own_edge(&self, production: &Production, edge: usize) -> bool {
        self.grammar.nonterminal(production.edges[edge].nonterminal).component
            == self.grammar.nonterminal(production.head).component
    }

    /// The data field of an object.
    pub fn data_slot(&self, heap: &Heap, id: NodeId) -> Option<usize> {
        let data = self.measures.data?;
        let slot = self.program.field(data).slot;
        (self.program.layout(heap.node(id).class).get(slot) == Some(&data)).then_some(slot)
    }

    /// The datum of a cell as a dimension of its own. A cell without the field has an arbitrary one.
    fn datum(&self, heap: &mut Heap, id: NodeId) -> Value {
        let Some(slot) = self.data_slot(heap, id) else { return heap.fresh_int() };
        let value = heap.slots(id)[slot];
        let named = match (value, value.expr()) {
            (Value::Sym(_, 0), _) => value,
            (_, Some(expr)) => {
                let (weight, named) = (heap.weight(value), heap.named(&expr));
                weight
                    .zip(heap.weight(named))
                    .inspect(|(a, b)| heap.numbers.assume(&Constraint::equal(a, b)));
                named
            }
            _ => heap.fresh_int(),
        };
        if value.constant().is_none() || heap.weighted {
            heap.slots_mut(id)[slot] = named;
        }
        named
    }

    /// The sum of a quantity over the parts of a production.
    fn total(
        &self,
        heap: &Heap,
        production: &Production,
        binding: &Binding,
        data: &[Value],
        quantity: Quantity,
    ) -> Option<LinExpr> {
        let of_cell = |cell: usize| match quantity {
            Quantity::Count => Some(LinExpr::constant(1)),
            Quantity::Sum => data[cell].expr(),
            _ => heap.weight(data[cell]),
        };
        let own = (0..production.edges.len()).filter(|&edge| self.is_own_edge(production, edge));
        let of_edges = own.map(|edge| {
            self.measure(heap, binding.node(production.edges[edge].root), quantity)?.expr()
        });
        (0..production.cells.len())
            .map(of_cell)
            .chain(of_edges)
            .try_fold(LinExpr::default(), |sum, part| Some(sum + part?))
    }

    fn data(
        &self,
        heap: &mut Heap,
        production: &Production,
        binding: &Binding,
    ) -> SmallVec<[Value; 1]> {
        let cells = production.cells.iter().filter(|_| self.measures.data.is_some());
        cells.map(|cell| self.datum(heap, binding.node(cell.at))).collect()
    }

    /// Shares the measures of an unfolded edge out among its parts. False if they cannot add up.
    pub(super) fn split_measures(
        &self,
        heap: &mut Heap,
        production: &Production,
        binding: &Binding,
        (whole, monotony): (&[Value], Monotony),
        presence: &Presence,
    ) -> bool {
        if whole.is_empty() {
            return true;
        }
        for (edge, &sides) in production.edges.iter().zip(presence) {
            self.give_measures(heap, binding.node(edge.root), sides);
        }
        let data = self.data(heap, production, binding);

        // A copy takes the constraints as they are, so it must come before new ones on the original.
        if self.measures.slot(Quantity::Before).is_some() {
            let elements = self.line_up(heap, production, binding, &data);
            if !self.split_order(heap, &elements, whole, monotony) {
                return false;
            }
        }
        for (&quantity, value) in self
            .measures
            .quantities
            .iter()
            .zip(whole)
            .filter(|(quantity, _)| !quantity.is_summary())
        {
            if let Some((total, value)) =
                self.total(heap, production, binding, &data, quantity).zip(value.expr())
            {
                heap.numbers.assume(&Constraint::equal(total, value));
            }
        }
        !heap.numbers.is_bottom()
    }

    /// The measures of the edge that replaces a match. Weakens `monotony` to what holds of it.
    pub(super) fn add_measures(
        &self,
        heap: &mut Heap,
        production: &Production,
        binding: &Binding,
        monotony: &mut Monotony,
    ) -> SmallVec<[Value; 4]> {
        let data = self.data(heap, production, binding);
        let mut slots = SmallVec::new();
        for &quantity in &self.measures.quantities {
            slots.push(match quantity {
                _ if quantity.is_summary() => Value::Dead,
                _ => self
                    .total(heap, production, binding, &data, quantity)
                    .map_or(Value::AnyInt, |total| heap.value_of(&total)),
            });
        }
        if self.measures.slot(Quantity::Before).is_none() {
            *monotony = Monotony::default();
            return slots;
        }
        self.join_order(heap, production, binding, &data, monotony, &mut slots);
        slots
    }
}
