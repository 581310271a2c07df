//! Numbers on hyperedges. Unfolding splits them, and folding adds the parts.
//!
//! They speak of the cells of the edge's own component, not of nested shapes. `Before`, `After` and
//! `Offset` are *summary dimensions*: what the numbers say of one holds for every cell that it
//! stands for. So they are only ever copied, joined, or constrained by facts about all cells.

use smallvec::{SmallVec, smallvec};

use super::production::{Place, Production};
use super::unfold::Binding;
use super::{Monotony, Nonterminal, Rewriter, combinations};
use crate::classpath::FieldId;
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::ir::Relation;
use crate::numeric::{Constraint, LinExpr, Numbers};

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
}

impl Monotony {
    const RELATIONS: [Relation; 4] = [Relation::Le, Relation::Lt, Relation::Ge, Relation::Gt];

    /// All that follows when each datum stands in this relation to the next.
    pub fn of(relation: Relation) -> Self {
        Self(match relation {
            Relation::Le => 0b0001,
            Relation::Lt => 0b0011,
            Relation::Ge => 0b0100,
            Relation::Gt => 0b1100,
            Relation::Eq => 0b0101,
            Relation::Ne => 0,
        })
    }

    pub fn implies(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// The relation between each cell and the next that says the most.
    pub fn strongest(self) -> Option<Relation> {
        self.relations().map(|(_, relation)| relation).last().filter(|_| self != Self::ALL)
    }

    fn relations(self) -> impl Iterator<Item = (u8, Relation)> {
        (0..4).map(|bit| (1 << bit, Self::RELATIONS[bit])).filter(move |(bit, _)| self.0 & bit != 0)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Item {
    Cell(usize),
    Side(usize, Quantity),
    Hole,
}

/// For each edge of a production, whether it has cells before and after its hole.
type Presence = Vec<(bool, bool)>;

impl Measures {
    pub fn slot(&self, quantity: Quantity) -> Option<usize> {
        self.quantities.iter().position(|&other| other == quantity)
    }

    fn sides(&self, nonterminal: &Nonterminal) -> Vec<(bool, bool)> {
        let splits = nonterminal.hole.is_some() && self.slot(Quantity::After).is_some();
        if splits { vec![(true, false), (false, true), (true, true)] } else { vec![(true, false)] }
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
        self.measures.sides(nonterminal).into_iter().map(with).collect()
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
        combinations(&production.edges.iter().map(sides).collect::<Vec<_>>()).into()
    }

    fn is_own_edge(&self, production: &Production, edge: usize) -> bool {
        self.grammar.nonterminal(production.edges[edge].nonterminal).component
            == self.grammar.nonterminal(production.head).component
    }

    /// The parts of a production in the order of their elements.
    fn sequence(&self, production: &Production) -> Vec<Item> {
        let head = self.grammar.nonterminal(production.head);
        let goes_first = |node| {
            self.measures
                .elements
                .before
                .is_some_and(|before| production.field_to(node) == Some(before))
        };
        let mut halves = [Vec::new(), Vec::new()];
        for edge in (production.prefix..production.edges.len())
            .filter(|&edge| self.is_own_edge(production, edge))
        {
            let half = &mut halves[usize::from(!goes_first(production.edges[edge].root))];
            half.push(Item::Side(edge, Quantity::Before));
            if production.path == Some(edge) {
                half.extend([Item::Hole, Item::Side(edge, Quantity::After)]);
            }
        }
        if let (Some(Place::Tentacle(hole)), None) = (head.hole, production.path) {
            halves[usize::from(!goes_first(hole))].push(Item::Hole);
        }
        let around = |side| (0..production.prefix).map(move |edge| Item::Side(edge, side));
        let [first, second] = halves;
        let cells = (0..production.cells.len()).map(Item::Cell);
        around(Quantity::Before)
            .chain(first)
            .chain(cells)
            .chain(second)
            .chain(around(Quantity::After))
            .collect()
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

    /// The parts that have cells, in order.
    fn line_up(
        &self,
        heap: &Heap,
        production: &Production,
        binding: &Binding,
        data: &[Value],
    ) -> Vec<Element> {
        let (mut side, mut passed) = (Quantity::Before, LinExpr::default());
        let mut elements = Vec::new();
        for item in self.sequence(production) {
            let (datum, offset, count) = match item {
                Item::Hole => {
                    side = Quantity::After;
                    continue;
                }
                Item::Cell(cell) => (data[cell], Some(Value::Int(0)), Some(Value::Int(1))),
                Item::Side(edge, own) => {
                    let of = |quantity| {
                        self.measure(heap, binding.node(production.edges[edge].root), quantity)
                    };
                    (of(own).unwrap_or(Value::Dead), of(Quantity::Offset), of(Quantity::Count))
                }
            };
            if datum != Value::Dead {
                let offset = offset.and_then(Value::expr).map(|offset| offset + &passed);
                elements.push(Element { side, datum, offset });
                passed = passed + count.and_then(Value::expr).unwrap_or_default();
            }
        }
        elements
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
        let of_whole = |quantity| self.measures.slot(quantity).map(|slot| whole[slot]);
        // A copy takes the constraints as they are, so it must come before new ones on the original.
        if self.measures.slot(Quantity::Before).is_some() {
            let elements = self.line_up(heap, production, binding, &data);
            let is_present = |side| of_whole(side).is_some_and(|value| value != Value::Dead);
            if [Quantity::Before, Quantity::After].iter().any(|&side| {
                is_present(side) != elements.iter().any(|element| element.side == side)
            }) {
                return false;
            }
            let known = heap.numbers.constraints();
            for element in &elements {
                let pairs = [
                    (of_whole(element.side), element.datum.expr()),
                    (of_whole(Quantity::Offset), element.offset.clone()),
                ];
                instantiate(&mut heap.numbers, &known, &pairs);
            }
            for (pair, (_, relation)) in elements
                .windows(2)
                .flat_map(|pair| monotony.relations().map(move |relation| (pair, relation)))
            {
                assume(heap, pair[0].datum, relation, pair[1].datum);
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
        let elements = self.line_up(heap, production, binding, &data);
        for (bit, relation) in monotony.relations() {
            if production.cells.len() > 1
                || !elements
                    .windows(2)
                    .all(|pair| heap.decide(pair[0].datum, relation, pair[1].datum).is_true())
            {
                monotony.0 &= !bit;
            }
        }
        for side in [Quantity::Before, Quantity::After] {
            let members: Vec<&Element> =
                elements.iter().filter(|element| element.side == side).collect();
            let Some(slot) = self.measures.slot(side).filter(|_| !members.is_empty()) else {
                continue;
            };
            slots[slot] = heap.fresh_int();
            let offset = self.measures.slot(Quantity::Offset).map(|slot| {
                slots[slot] = heap.fresh_int();
                slots[slot]
            });
            let own_edges = production.edges.iter().map(|edge| binding.node(edge.root));
            let spent = own_edges.flat_map(|id| {
                [Quantity::Before, Quantity::After, Quantity::Offset]
                    .map(|quantity| self.measure(heap, id, quantity))
            });
            // Those of the other side are still needed, unless this is the last.
            let needed = |value: &Value| {
                side == Quantity::Before
                    && elements
                        .iter()
                        .any(|element| element.side == Quantity::After && element.datum == *value)
            };
            let spent: Vec<Value> = spent.flatten().filter(|value| !needed(value)).collect();
            let as_member = |element: &&Element| {
                let image = |dim: usize| match Value::Sym(dim as u32, 0) {
                    value if value == slots[slot] => element.datum.expr(),
                    value if Some(value) == offset => element.offset.clone(),
                    _ if spent.iter().any(
                        |spent| matches!(spent, Value::Sym(own, _) if *own as usize == dim),
                    ) =>
                    {
                        None
                    }
                    value => value.expr(),
                };
                heap.numbers.image(&(0..heap.numbers.dims()).map(image).collect::<Vec<_>>())
            };
            if let Some(hull) = members.iter().map(as_member).reduce(|a, b| a.join(&b)) {
                heap.numbers = hull;
            }
        }
        slots
    }
}

struct Element {
    side: Quantity,
    datum: Value,
    offset: Option<LinExpr>,
}

/// Learns a fact about all cells. Unlike `Heap::assume`, it never merges summary dimensions.
fn assume(heap: &mut Heap, left: Value, relation: Relation, right: Value) {
    if let Some((left, right)) = left.expr().zip(right.expr()) {
        heap.assume_sign(&(left - right), relation);
    }
}

/// Says of some expressions all that `known` says of the summary dimensions paired with them.
fn instantiate(
    numbers: &mut Numbers,
    known: &[Constraint],
    pairs: &[(Option<Value>, Option<LinExpr>)],
) {
    for constraint in known {
        let mut instance = constraint.expr().clone();
        for (summary, member) in pairs {
            if let (Some(Value::Sym(dim, offset)), Some(member)) = (summary, member) {
                let shift = member - *offset - LinExpr::var(*dim as usize);
                instance =
                    instance.combine(1, &shift, constraint.expr().coefficient(*dim as usize));
            }
        }
        if instance != *constraint.expr() {
            numbers.assume(&if constraint.is_equality() {
                Constraint::zero(instance)
            } else {
                Constraint::non_negative(instance)
            });
        }
    }
}

impl Rewriter<'_> {
    /// New integers for the least and the greatest of the heap's data and of `more`. Each is one
    /// of those values, so it gets what is known of them all.
    pub fn extremes(
        &self,
        heap: &mut Heap,
        nodes: &[NodeId],
        more: &[Value],
    ) -> Option<[Value; 2]> {
        self.measures.slot(Quantity::Before)?;
        let of = |&id: &NodeId| match heap.kind(id) {
            Kind::Object => [self.data_slot(heap, id).map(|slot| heap.slots(id)[slot]), None],
            _ => [Quantity::Before, Quantity::After].map(|side| self.measure(heap, id, side)),
        };
        let members: Vec<Value> = nodes
            .iter()
            .flat_map(of)
            .flatten()
            .chain(more.iter().copied())
            .filter(|value| value.expr().is_some())
            .collect();
        let own = self.summary_dimensions(heap, nodes);
        let known =
            (0..heap.numbers.dims()).map(|dim| (!own.contains(&dim)).then(|| LinExpr::var(dim)));
        let as_member = |member: &Value| {
            heap.numbers.image(&known.clone().chain([member.expr()]).collect::<Vec<_>>())
        };
        let hull = members.iter().map(as_member).reduce(|a, b| a.join(&b))?.constraints();
        let any = Some(Value::Sym(heap.numbers.dims() as u32, 0));
        // The facts may be stated of either one only once both have their dimensions.
        let extremes = [heap.fresh_int(), heap.fresh_int()];
        for constraint in hull.iter().filter(|constraint| {
            any.and_then(Value::expr)
                .and_then(|any| any.as_var())
                .is_some_and(|any| constraint.expr().coefficient(any) != 0)
        }) {
            heap.numbers.assume(constraint);
            instantiate(
                &mut heap.numbers,
                std::slice::from_ref(constraint),
                &[(any, extremes[1].expr())],
            );
        }
        for member in members {
            assume(heap, extremes[0], Relation::Le, member);
            assume(heap, member, Relation::Le, extremes[1]);
        }
        Some(extremes)
    }

    fn summary_dimensions(&self, heap: &Heap, nodes: &[NodeId]) -> Vec<usize> {
        let summaries = self.measures.quantities.iter().filter(|quantity| quantity.is_summary());
        let values = summaries.flat_map(|&quantity| {
            nodes.iter().filter_map(move |&id| self.measure(heap, id, quantity))
        });
        values
            .filter_map(
                |value| if let Value::Sym(dim, _) = value { Some(dim as usize) } else { None },
            )
            .collect()
    }
}
