//! Abstraction of integers, indices included: each becomes a small constant, a dimension with a
//! small offset, or any number. So a heap's shape has finitely many keys.

use crate::classpath::{FieldId, Type};
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::numeric::{Constraint, LinExpr, Numbers};
use smallvec::SmallVec;

use super::{Abstraction, Site};

/// Indices of one group that lie further apart than this are no longer related.
const MAX_INDEX_SPREAD: i64 = 6;

/// Constants up to this are kept where a null or a caller gives them a meaning.
const MAX_ANCHORED_INDEX: i64 = 8;

/// The largest magnitude kept in a field that the rules fill with constants, such as a balance.
const MAX_LABEL: i64 = 3;

const MAX_LOWER_BOUND: i64 = 3;

/// The new dimensions of a heap, as expressions over the old ones.
struct Dimensions(Vec<Option<LinExpr>>);

impl Dimensions {
    fn add(&mut self, heap: &Heap, value: Value) -> u32 {
        let dim = self.0.len() as u32;
        self.0.push(value.expr());
        self.0.extend(heap.weighted.then(|| heap.weight(value)));
        dim
    }
}

impl Abstraction<'_, '_> {
    /// The slots that hold indices, and for relational numbers those of all other scalars too.
    pub fn scalars(&self, heap: &Heap, nodes: &[NodeId]) -> Vec<Value> {
        let mut values = Vec::new();
        for &id in nodes {
            let slots = heap.slots(id);
            match heap.kind(id) {
                Kind::Edge(nonterminal, _) => {
                    let indices = self.rewriter.grammar.nonterminal(nonterminal).index_slots();
                    let measures =
                        self.rewriter.measures.quantities.iter().zip(&slots[indices.end..]);
                    values.extend(
                        slots[indices].iter().chain(
                            measures
                                .filter(|(quantity, _)| !quantity.is_summary())
                                .map(|(_, value)| value),
                        ),
                    );
                }
                Kind::Object => {
                    let fields =
                        self.rewriter.program.layout(heap.node(id).class).iter().zip(slots);
                    let is_scalar = |(field, value): &(&FieldId, &Value)| {
                        self.stored_indices.contains(field)
                            || heap.is_relational() && self.is_number(**field, **value)
                    };
                    values.extend(fields.filter(is_scalar).map(|(_, value)| value));
                }
                _ => {}
            }
        }
        values
    }

    fn is_number(&self, field: FieldId, value: Value) -> bool {
        matches!(value, Value::Computed(_) | Value::Sym(..) | Value::AnyInt)
            && !self.is_label(field)
    }

    fn is_label(&self, field: FieldId) -> bool {
        self.rewriter.program.field(field).ty == Type::Boolean || self.labels.contains(&field)
    }

    pub(super) fn generalise(&self, heap: &mut Heap, site: Site, ghosts: std::ops::Range<usize>) {
        let mut dimensions = Dimensions(Vec::new());
        // The dimension, or the constant, that each new dimension of a group counts from.
        let mut bases: SmallVec<[(usize, Value, u32); 4]> = SmallVec::new();
        let mut rewritten: SmallVec<[(Option<NodeId>, usize, Value); 8]> = SmallVec::new();
        if self.has_indices {
            let mut groups = self.rewriter.index_groups(heap, &self.stored_indices, &self.children);
            // Without an index at entry to count from, the caller needs the constants themselves.
            groups.anchored[0] |= site == Site::Callee && ghosts.is_empty();
            let slots = groups
                .slots
                .iter()
                .map(|&(id, slot, group)| (Some(id), slot, group, heap.slots(id)[slot]));
            let held = ghosts.map(|root| (None, root, 0, heap.roots[root]));
            // With relations, a ghost may hold a measure instead, which must not enter the key.
            let is_index = |value: Value| {
                groups
                    .slots
                    .iter()
                    .any(|&(id, slot, _)| related(heap.slots(id)[slot], value).is_some())
            };
            for (owner, slot, group, value) in
                slots.chain(held.filter(|ghost| !heap.is_relational() || is_index(ghost.3)))
            {
                let value = if heap.weighted { value } else { heap.exact(value) };
                let near = |&(own, base, dim): &(usize, Value, u32)| {
                    Some(Value::Sym(dim, related(base, value).filter(|_| own == group)?))
                };
                let general = match value.constant() {
                    Some(constant)
                        if groups.anchored[group] && constant.abs() <= MAX_ANCHORED_INDEX =>
                    {
                        Value::Int(constant)
                    }
                    _ => bases.iter().find_map(near).unwrap_or_else(|| {
                        bases.push((group, value, dimensions.add(heap, value)));
                        Value::Sym(bases[bases.len() - 1].2, 0)
                    }),
                };
                rewritten.push((owner, slot, general));
            }
        }
        let mut scalar = |heap: &Heap, value: Value, own: bool| {
            let index = |&(_, base, dim): &(usize, Value, u32)| {
                Some(Value::Sym(dim, related(base, value).filter(|_| base.constant().is_none())?))
            };
            match value {
                Value::Float(bits)
                    if [0.0, 1.0, -1.0].contains(&f64::from_bits(bits))
                        || !f64::from_bits(bits).is_finite() =>
                {
                    value
                }
                Value::Float(_) => Value::AnyFloat,
                Value::Computed(_) | Value::Sym(..) | Value::AnyInt => {
                    bases.iter().find_map(index).unwrap_or_else(|| match heap.exact(value) {
                        _ if own => Value::Sym(dimensions.add(heap, value), 0),
                        Value::Computed(constant)
                            if constant.saturating_abs() <= self.precision.constants =>
                        {
                            Value::Int(constant)
                        }
                        _ => Value::AnyInt,
                    })
                }
                _ => value,
            }
        };
        let (relational, program) = (heap.is_relational(), self.rewriter.program);
        let is_done =
            |owner, slot| rewritten.iter().any(|&(other, at, _)| (other, at) == (owner, slot));
        for root in (0..heap.roots.len()).filter(|&root| !is_done(None, root)) {
            heap.roots[root] = scalar(heap, heap.roots[root], relational);
        }
        for id in heap.ids() {
            for slot in 0..heap.slots(id).len() {
                let value = heap.slots(id)[slot];
                if !matches!(
                    value,
                    Value::Int(_)
                        | Value::Computed(_)
                        | Value::Sym(..)
                        | Value::AnyInt
                        | Value::Float(_)
                ) || is_done(Some(id), slot)
                {
                    continue;
                }
                heap.slots_mut(id)[slot] = match heap.kind(id) {
                    Kind::Object if self.is_label(program.layout(heap.node(id).class)[slot]) => {
                        heap.exact(value)
                            .constant()
                            .filter(|label| label.saturating_abs() <= MAX_LABEL)
                            .map_or(Value::AnyInt, Value::Int)
                    }
                    Kind::Object => scalar(heap, value, relational),
                    Kind::Edge(..) => {
                        scalar(heap, value.constant().map_or(value, Value::Computed), true)
                    }
                    Kind::SummaryArray => scalar(heap, value, relational && slot == 0),
                    _ => scalar(heap, value, false),
                };
            }
        }
        for (owner, slot, value) in rewritten {
            match owner {
                Some(id) => heap.slots_mut(id)[slot] = value,
                None => heap.roots[slot] = value,
            }
        }
        heap.numbers = heap.numbers.image(&dimensions.0);
        if !heap.is_relational() && self.precision.constants <= 1 {
            // A summary must tell what holds only of the lowest trees, such as an empty result.
            heap.numbers = low_bounds(&heap.numbers, site == Site::Callee);
        }
    }
}

/// By how much `value` exceeds `base`, if that is a small constant by their form alone.
fn related(base: Value, value: Value) -> Option<i64> {
    let difference = match (base, value) {
        (Value::Sym(a, from), Value::Sym(b, to)) if a == b => to.checked_sub(from),
        _ => value.constant()?.checked_sub(base.constant()?),
    };
    difference.filter(|difference| difference.saturating_abs() <= MAX_INDEX_SPREAD)
}

/// Upper bounds of indices rarely last, and each step by which they grow costs an exploration.
fn low_bounds(numbers: &Numbers, keeps_upper: bool) -> Numbers {
    let mut coarse = Numbers::top(numbers.kind(), numbers.dims());
    for dim in (0..numbers.dims()).map(LinExpr::var) {
        let (low, high) = numbers.bounds(&dim);
        if let Some(low) = low {
            coarse.assume(&Constraint::at_least(&dim, low.min(MAX_LOWER_BOUND)));
        }
        if let Some(high) = high.filter(|&high| keeps_upper && high < MAX_LOWER_BOUND) {
            coarse.assume(&Constraint::at_most(&dim, high));
        }
    }
    coarse
}
