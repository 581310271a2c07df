//! Abstraction: fold the heap and generalise its integers, so that finitely many states remain.
//! The result stands for every heap that the argument stands for.

mod generalise;

use smallvec::SmallVec;

use crate::classpath::FieldId;
use crate::grammar::{Folding, Rewriter, Symbol, Term};
use crate::heap::{DECLARED, Heap, Kind, NodeId, Value};
use crate::ir::Relation;
use crate::numeric::{self};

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
    pub components: Vec<usize>,
    folding: Folding,
    mentioned: Vec<FieldId>,
    pub(super) children: Vec<FieldId>,
    stored_indices: Vec<FieldId>,
    labels: Vec<FieldId>,
    has_indices: bool,
    /// A hole may expect one of several predicates.
    has_choices: bool,
}

impl<'r, 'a> Abstraction<'r, 'a> {
    pub fn new(rewriter: &'r Rewriter<'a>, components: &[usize], precision: Precision) -> Self {
        let grammar = &*rewriter.grammar;
        Self {
            rewriter,
            precision,
            components: components.to_vec(),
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
            let near = kept.iter().flat_map(|&id| heap.slots(heap.owner(id)));
            let near: SmallVec<[NodeId; 8]> =
                near.filter_map(|value| value.node()).filter(|id| !kept.contains(id)).collect();
            kept.extend(near);
        }
        kept
    }

    /// Folds, and leaves the `pinned` nodes as they are.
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
        self.rewriter.fold(heap, &self.folding, &kept, pinned);
    }

    /// Enum constants and exceptions are values rather than parts of a structure.
    fn is_never_a_link(&self, heap: &Heap, id: NodeId) -> bool {
        matches!(heap.kind(id), Kind::Fault(_))
            || self.rewriter.program.is_enum(heap.node(id).class)
    }
}
