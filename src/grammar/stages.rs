//! Which rules are tried when a heap is folded, and in what order. Any order is sound.

use super::Grammar;
use super::production::Term;
use crate::classpath::{ClassId, FieldId, Program};
use crate::heap::{Heap, Kind, NodeId, NonterminalId};
use std::cmp::Reverse;

/// A forward production, by its nonterminal and its number there.
pub type Seed = (NonterminalId, usize);

pub struct Stage {
    pub(super) classes: Vec<ClassId>,
    pub(super) children: Vec<FieldId>,
    /// Tried first, since they leave no hole to choose.
    pub(super) whole: Vec<Seed>,
    pub(super) steps: Vec<Seed>,
    /// An earlier stage has rules for the same cells, so this one must prove its use by a join.
    pub(super) tentative: bool,
}

/// The components to fold with, in order of preference.
pub struct Folding {
    pub(super) stages: Vec<Stage>,
    pub(super) measured: bool,
    /// The fields that lead from one cell of a rule to another, which only that rule may fold.
    pub(super) companions: Vec<FieldId>,
}

impl Folding {
    pub fn new(grammar: &Grammar, components: &[usize], measured: bool) -> Self {
        let mut stages: Vec<Stage> = Vec::new();
        for &component in components {
            let classes = grammar.classes(component);
            let tentative = stages
                .iter()
                .any(|stage| stage.classes.iter().any(|class| classes.contains(class)));
            let mut stage = Stage {
                classes,
                children: grammar.child_fields(&[component]),
                whole: Vec::new(),
                steps: Vec::new(),
                tentative,
            };
            for (id, nonterminal) in grammar
                .nonterminals
                .iter()
                .enumerate()
                .filter(|(_, other)| other.component == component)
            {
                let seeds = nonterminal
                    .forward
                    .iter()
                    .enumerate()
                    .filter(|(_, production)| production.path.is_none());
                let list = if nonterminal.hole.is_none() || nonterminal.linear {
                    &mut stage.whole
                } else {
                    &mut stage.steps
                };
                list.extend(seeds.map(|(index, _)| (NonterminalId::new(id), index)));
            }
            // A rule that leaves a part out may match too, but folds less.
            let parts =
                |&(id, index): &Seed| Reverse(grammar.nonterminal(id).forward[index].edges.len());
            stage.whole.sort_by_key(parts);
            stages.push(stage);
        }
        let companions = grammar.fields(components, |rule, term| {
            rule.cells.iter().any(|cell| cell.at > 0 && term == Term::Node(cell.at))
        });
        Self { stages, measured, companions }
    }

    /// The nodes that a rule of several cells needs as objects beside its root.
    pub fn companions<'h>(
        &'h self,
        program: &'h Program,
        heap: &'h Heap,
    ) -> impl Iterator<Item = NodeId> + 'h {
        let objects =
            heap.ids().filter(|&id| !self.companions.is_empty() && heap.kind(id) == Kind::Object);
        let fields =
            objects.flat_map(|id| program.layout(heap.node(id).class).iter().zip(heap.slots(id)));
        let is_outer = |field: &FieldId| {
            self.companions.contains(field)
                && self.stages.iter().all(|stage| !stage.children.contains(field))
        };
        fields.filter(move |(field, _)| is_outer(field)).filter_map(|(_, value)| value.node())
    }

    /// The classes whose cells, subclasses included, some rule describes.
    pub fn classes(&self) -> impl Iterator<Item = ClassId> {
        self.stages.iter().flat_map(|stage| stage.classes.iter().copied())
    }
}
