//! Abstraction: fold the heap and generalise its integers, so that finitely many states remain.
//! The result stands for every heap that the argument stands for.

use smallvec::SmallVec;

use crate::classpath::{FieldId, Type};
use crate::grammar::{Folding, Rewriter, Symbol, Term};
use crate::heap::{DECLARED, Heap, Kind, NodeId, Value};
use crate::ir::Relation;
use crate::numeric::{self, Constraint, LinExpr, Numbers};

/// Indices of one group that lie further apart than this are no longer related.
const MAX_INDEX_SPREAD: i64 = 6;
/// Constants up to this are kept where a null or a caller gives them a meaning.
const MAX_ANCHORED_INDEX: i64 = 8;
/// The largest magnitude kept in a field that the rules fill with constants, such as a balance.
const MAX_LABEL: i64 = 3;
const MAX_LOWER_BOUND: i64 = 3;
const MAX_PREPARED: usize = 256;

/// The variables that count for `Precision::keep`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Near {
    /// Those of the innermost frame, and only in loops.
    Frame,
    /// Those of all frames, and only in loops.
    Frames,
    All,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Precision {
    /// Objects at less than this distance from a variable are not folded.
    pub keep: usize,
    pub near: Near,
    /// Summaries tell the cases of a rule and the directions of a path apart.
    pub fine: bool,
    /// An object whose datum equals a variable is not folded, so that some cell is known to hold it.
    pub holders: bool,
    /// States that differ in how their integers compare are not joined.
    pub signs: bool,
    /// Pointers that no rule mentions are forgotten, so that their cells can be folded.
    pub forget: bool,
    pub numbers: numeric::Kind,
    /// Results of arithmetic up to this magnitude stay exact when there are no relations.
    pub constants: i64,
}

impl Precision {
    pub const COARSEST: Self = Self {
        keep: 0,
        near: Near::All,
        fine: false,
        holders: false,
        signs: false,
        forget: false,
        numbers: numeric::Kind::Intervals,
        constants: 0,
    };
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Site {
    Main,
    /// Inside a summarised call, whose indices at entry its caller needs to recognise.
    Callee,
    CalleeEntry,
}

pub struct Abstraction<'r, 'a> {
    pub rewriter: &'r Rewriter<'a>,
    pub precision: Precision,
    folding: Folding,
    mentioned: Vec<FieldId>,
    pub(super) children: Vec<FieldId>,
    stored_indices: Vec<FieldId>,
    labels: Vec<FieldId>,
    has_indices: bool,
    /// A hole may expect one of several predicates.
    has_choices: bool,
}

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

impl<'r, 'a> Abstraction<'r, 'a> {
    pub fn new(rewriter: &'r Rewriter<'a>, components: &[usize], precision: Precision) -> Self {
        let grammar = &*rewriter.grammar;
        Self {
            rewriter,
            precision,
            folding: Folding::new(grammar, components, !rewriter.measures.quantities.is_empty()),
            mentioned: grammar.fields(components, |_, _| true),
            children: grammar.child_fields(components),
            stored_indices: grammar.fields(components, |_, term| matches!(term, Term::Index(..))),
            labels: grammar.fields(components, |_, term| matches!(term, Term::Int(_))),
            has_choices: grammar
                .nonterminals
                .iter()
                .any(|own| matches!(own.profile.symbol, Symbol::Segment(a, b) if a != b)),
            has_indices: grammar.nonterminals.iter().any(|nonterminal| nonterminal.indices > 0),
        }
    }

    /// `pinned` objects are not folded. The first `indices` roots from `ghosts` on hold indices.
    pub fn apply(
        &self,
        heap: &mut Heap,
        pinned: &[NodeId],
        site: Site,
        ghosts: std::ops::Range<usize>,
    ) {
        let roots = heap.roots.len();
        heap.roots.extend(pinned.iter().copied().map(Value::Node));
        heap.collect_garbage();
        let pinned: SmallVec<[NodeId; 4]> =
            heap.roots.drain(roots..).filter_map(Value::node).collect();
        self.fold(heap, &pinned, site);
        heap.collect_garbage();
        self.generalise(heap, site, ghosts);
        heap.canonicalise();
    }

    pub(super) fn is_cell(&self, heap: &Heap, id: NodeId) -> bool {
        let node = heap.node(id);
        match node.kind {
            Kind::Object => self
                .folding
                .classes()
                .any(|class| self.rewriter.program.is_subtype(node.class, class) == Some(true)),
            Kind::Edge(..) | Kind::Inner => true,
            _ => false,
        }
    }

    /// The cases in which those cells are objects that must be for the heap to fold.
    pub fn prepare(&self, heap: Heap) -> Vec<Heap> {
        let (mut pending, mut ready) = (vec![heap], Vec::new());
        while let Some(heap) = pending.pop() {
            let folded = self
                .folding
                .companions(self.rewriter.program, &heap)
                .find(|&id| heap.is_folded(id));
            let folded =
                folded.or_else(|| self.has_choices.then(|| self.rewriter.misfit(&heap)).flatten());
            match folded
                .filter(|_| ready.len() + pending.len() < MAX_PREPARED)
                .and_then(|id| self.rewriter.materialise(&heap, id).ok())
            {
                Some(cases) => pending.extend(cases),
                None => ready.push(heap),
            }
        }
        ready
    }

    /// For each integer variable, an object whose datum it is known to equal.
    fn holders(&self, heap: &Heap) -> Vec<NodeId> {
        let holder = |&value: &Value| {
            heap.ids().filter(|&id| heap.kind(id) == Kind::Object).find(|&id| {
                let datum = self.rewriter.data_slot(heap, id).map(|slot| heap.slots(id)[slot]);
                datum.is_some_and(|datum| heap.decide(datum, Relation::Eq, value).is_true())
            })
        };
        heap.roots.iter().filter(|value| value.is_int()).filter_map(holder).collect()
    }

    /// The objects near a variable. An object that no rule describes counts as a variable.
    fn kept(&self, heap: &Heap, site: Site) -> SmallVec<[NodeId; 8]> {
        let mut kept: SmallVec<[NodeId; 8]> = SmallVec::new();
        if self.precision.near != Near::All {
            let first = if self.precision.near == Near::Frame {
                heap.frames.last()
            } else {
                heap.frames.first()
            };
            let base = first
                .filter(|_| site != Site::CalleeEntry)
                .map_or(heap.roots.len(), |frame| frame.base as usize);
            kept.extend(heap.roots[base..].iter().filter_map(|value| value.node()));
        } else if self.precision.keep > 0 {
            let holders =
                heap.ids().filter(|&id| !self.is_cell(heap, id)).flat_map(|id| heap.slots(id));
            kept.extend(heap.roots.iter().chain(holders).filter_map(|value| value.node()));
        }
        for _ in 1..self.precision.keep {
            let near = kept
                .iter()
                .filter(|&&id| heap.kind(id) == Kind::Object)
                .flat_map(|&id| heap.slots(id));
            let near: SmallVec<[NodeId; 8]> =
                near.filter_map(|value| value.node()).filter(|id| !kept.contains(id)).collect();
            kept.extend(near);
        }
        kept
    }

    /// Folds, and leaves the `pinned` objects as they are.
    pub fn fold(&self, heap: &mut Heap, pinned: &[NodeId], site: Site) {
        let mut kept = self.kept(heap, site);
        let program = self.rewriter.program;
        let mut forgot = false;
        for id in heap.ids().filter(|id| !pinned.contains(id)) {
            let layout = match heap.kind(id) {
                Kind::Object => program.layout(heap.node(id).class),
                Kind::Array if heap.node(id).class != DECLARED => &[],
                _ => continue,
            };
            let (is_kept, is_cell) = (kept.contains(&id), self.is_cell(heap, id));
            for slot in 0..heap.slots(id).len() {
                let value = heap.slots(id)[slot];
                let Some(target) = value.node().filter(|_| {
                    layout.get(slot).is_none_or(|field| !self.mentioned.contains(field))
                }) else {
                    continue;
                };
                let drops = match heap.kind(target) {
                    Kind::Unknown(_) => !(is_kept && heap.roots.contains(&value)),
                    _ => {
                        is_cell
                            && !is_kept
                            && (self.precision.forget || self.is_never_a_link(heap, target))
                    }
                };
                if drops {
                    forgot |= heap.unknown(value).is_none();
                    heap.slots_mut(id)[slot] = heap.anonymous(value);
                }
            }
        }
        if forgot {
            heap.retire_unreachable();
        }
        kept.extend_from_slice(pinned);
        if self.precision.holders {
            kept.extend(self.holders(heap));
        }
        self.rewriter.fold(heap, &self.folding, &kept);
    }

    /// Enum constants and exceptions are values rather than parts of a structure.
    fn is_never_a_link(&self, heap: &Heap, id: NodeId) -> bool {
        matches!(heap.kind(id), Kind::Fault(_))
            || self.rewriter.program.is_enum(heap.node(id).class)
    }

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

    fn generalise(&self, heap: &mut Heap, site: Site, ghosts: std::ops::Range<usize>) {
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
