//! What is known of every cell of a hyperedge, and of their order.
//!
//! `Before`, `After` and `Offset` are *summary dimensions*: what the numbers say of one holds for
//! every cell that it stands for. So they are only ever copied, joined, or constrained by facts
//! about all cells.

use super::production::{Place, Production};
use super::unfold::Binding;
use super::{Monotony, Rewriter};
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::ir::Relation;
use crate::numeric::{Constraint, LinExpr, Numbers};

use super::Quantity;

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

pub struct Element {
    side: Quantity,
    datum: Value,
    offset: Option<LinExpr>,
}

/// Learns a fact about all cells. Unlike `Heap::assume`, it never merges summary dimensions.
pub fn assume(heap: &mut Heap, left: Value, relation: Relation, right: Value) {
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

    /// The parts that have cells, in order.
    pub(super) fn line_up(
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

    /// *Strengthen*: tells the parts of an unfolded edge what held of all its cells. False if they
    /// cannot be its parts.
    pub(super) fn split_order(
        &self,
        heap: &mut Heap,
        elements: &[Element],
        whole: &[Value],
        monotony: Monotony,
    ) -> bool {
        let of_whole = |quantity| self.measures.slot(quantity).map(|slot| whole[slot]);

        let is_present = |side| of_whole(side).is_some_and(|value| value != Value::Dead);
        if [Quantity::Before, Quantity::After]
            .iter()
            .any(|&side| is_present(side) != elements.iter().any(|element| element.side == side))
        {
            return false;
        }
        let known = heap.numbers.constraints();
        for element in elements {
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
        true
    }

    /// Elastification: fills the summary dimensions of a new edge with what holds of all its parts.
    pub(super) fn join_order(
        &self,
        heap: &mut Heap,
        production: &Production,
        binding: &Binding,
        data: &[Value],
        monotony: &mut Monotony,
        slots: &mut [Value],
    ) {
        let elements = self.line_up(heap, production, binding, data);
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
    }
}
