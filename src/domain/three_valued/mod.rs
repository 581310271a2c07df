//! Heaps whose cells are the individuals of a three-valued structure.
//!
//! The constants of the structure are objects of the heap, and its summary nodes are not in the
//! heap at all. A link of such an object is null, another such object, or `Value::SUMMARISED`,
//! and then the structure tells its targets. A new object becomes a constant before any link is
//! next used, so the structure never misses a store.

mod blur;
mod calls;
mod entry;
mod tighten;
mod vocabulary;

pub use entry::entries;
pub use vocabulary::{Colour, Form, Meaning, Vocabulary};

use super::{Domain, Obstacle};
use crate::classpath::{FieldId, Program};
use crate::heap::{Cells, Heap, Kind, NodeId, Value};
use crate::logic::{Edge, Graph, Set, Structure, Target, Tight, TooLarge};

impl From<TooLarge> for Obstacle {
    fn from(_: TooLarge) -> Self {
        Self::unsupported(
            "the cells may be shared in too many ways",
            "say in --requires which structures are disjoint",
        )
    }
}

fn undescribed() -> Obstacle {
    Obstacle::unsupported(
        "it links or changes an object about which nothing is known",
        "describe it in --requires",
    )
}

#[derive(Clone, Copy)]
pub struct ThreeValued<'t> {
    pub program: &'t Program,
    pub vocabulary: &'t Vocabulary,
}

fn with_structure(heap: &Heap, structure: impl Into<Structure>) -> Heap {
    let mut case = heap.clone();
    if let Some(cells) = &mut case.cells {
        cells.structure = structure.into();
    }
    case
}

fn cells(heap: &Heap) -> Result<&Cells, Obstacle> {
    heap.cells.as_deref().ok_or_else(undescribed)
}

impl ThreeValued<'_> {
    pub fn slot(&self, link: usize) -> usize {
        self.program.field(self.vocabulary.links[link]).slot
    }

    /// The objects that are cells, but no constants yet.
    fn strays(&self, heap: &Heap) -> Vec<NodeId> {
        let is_known = |id| heap.cells.as_ref().is_some_and(|cells| cells.nodes.contains(&id));
        let is_cell = |id| self.vocabulary.is_cell(self.program, heap, id);
        heap.ids().filter(|&id| !is_known(id) && is_cell(id)).collect()
    }

    /// Whether the structure has all the cells.
    pub fn is_current(&self, heap: &Heap) -> bool {
        heap.cells.is_some() && self.strays(heap).is_empty()
    }

    fn without_cells(&self) -> Result<Cells, TooLarge> {
        let (fields, has_back) = (self.vocabulary.forward().len(), self.vocabulary.back.is_some());
        let structure = match self.vocabulary.is_tight {
            true => Tight::new(fields, has_back).ok_or(TooLarge)?.try_into()?,
            false => Graph::new(fields).into(),
        };
        Ok(Cells { structure, nodes: Vec::new() })
    }

    /// The cases in which the new objects are constants.
    pub fn adopt(&self, mut heap: Heap) -> Result<Vec<Heap>, Obstacle> {
        let strays = self.strays(&heap);
        if heap.cells.is_some() && strays.is_empty() {
            return Ok(vec![heap]);
        }
        let mut cells =
            heap.cells.take().map_or_else(|| self.without_cells(), |cells| Ok(*cells))?;
        for &id in &strays {
            cells.structure = cells.structure.allocated()?;
            cells.nodes.push(id);
        }
        let (mut cases, feasibility) =
            (vec![cells.structure.clone()], &self.vocabulary.feasibility);
        for (x, &id) in (cells.nodes.len() - strays.len()..).zip(&strays) {
            for link in 0..self.vocabulary.links.len() {
                let target = cells.target(heap.slots(id)[self.slot(link)]);
                let Some(y) = target.ok_or_else(undescribed)? else { continue };
                for case in std::mem::take(&mut cases) {
                    cases.extend(case.relinked((x, link), [None, Some(y)], feasibility)?);
                }
            }
        }
        heap.cells = Some(Box::new(cells));
        Ok(cases.into_iter().map(|case| with_structure(&heap, case)).collect())
    }

    /// Adds an object of this colour, as that of the next constant.
    fn embody(&self, heap: &mut Heap, colour: u32) -> NodeId {
        let colour = self.vocabulary.colour(colour);
        let id = heap.add(Kind::Object, colour.class, colour.slots);
        heap.node_mut(id).fresh = colour.fresh;
        heap.cells.iter_mut().for_each(|cells| cells.nodes.push(id));
        id
    }

    /// The cases in which a cell of a summary node is an object, and perhaps a link's target.
    pub fn materialise(
        &self,
        heap: &Heap,
        summary: usize,
        edge: Option<Edge>,
    ) -> Result<Vec<(Heap, NodeId)>, Obstacle> {
        let structure = &cells(heap)?.structure;
        let case = |case: Structure| {
            let mut case = with_structure(heap, case);
            let id = self.embody(&mut case, structure.graph().name(summary).colour);
            (case, id)
        };
        let cases = structure.materialised(summary, edge, &self.vocabulary.feasibility)?;
        Ok(cases.into_iter().map(case).collect())
    }

    /// Focus on a link of an object: the cases in which it holds null or an object.
    pub fn follow(&self, heap: &Heap, id: NodeId, slot: usize) -> Result<Vec<Heap>, Obstacle> {
        if !self.is_current(heap) {
            return self.adopt(heap.clone());
        }
        let known = cells(heap)?;
        let link = (0..self.vocabulary.links.len()).find(|&link| self.slot(link) == slot);
        let (x, link) = known.constant(id).zip(link).ok_or_else(undescribed)?;
        let targets = known.structure.targets(x, link).ok_or_else(undescribed)?;
        let mut cases = Vec::new();
        for target in targets.has(None).then_some(None).into_iter().chain(targets.iter().map(Some))
        {
            match target.filter(|&target| target >= known.nodes.len()) {
                Some(summary) => {
                    let found = self.materialise(heap, summary, Some((x, link)))?;
                    cases.extend(found.into_iter().map(|(case, cell)| (case, Value::Node(cell))));
                }
                None => {
                    let case = known.structure.with_target((x, link), target);
                    cases.extend(case.map(|it| (with_structure(heap, it), known.value(target))));
                }
            }
        }
        cases.iter_mut().for_each(|(case, value)| case.slots_mut(id)[slot] = *value);
        Ok(cases.into_iter().map(|(case, _)| case).collect())
    }

    /// The individuals that may hold cells of a shape; with `surely`, those that hold no others.
    pub fn footprint(graph: &Graph, from: Target, to: Target, surely: bool) -> Set {
        let on_cycles = if surely { Set::default() } else { graph.select(|name| name.cyclic) };
        graph.below(from).without(graph.below(to).without(on_cycles))
    }
}

impl Domain for ThreeValued<'_> {
    const EXACT: bool = false;
    const MAX_ARRAY: i64 = 32;

    fn focus(&self, _: &Heap, _: NodeId) -> Result<Vec<Heap>, Obstacle> {
        Err(undescribed())
    }

    fn expose(
        &self,
        heap: &Heap,
        id: NodeId,
        field: FieldId,
        stored: Option<Value>,
    ) -> Result<Option<Vec<Heap>>, Obstacle> {
        let Some(link) = self.vocabulary.link(field) else { return Ok(None) };
        let is_summarised = |link: &usize| heap.slots(id)[self.slot(*link)] == Value::SUMMARISED;
        if is_summarised(&link) || stored.is_some() && !self.is_current(heap) {
            return self.follow(heap, id, self.slot(link)).map(Some);
        }
        // In a graph, whether the cell stays the root of a tree depends on its other links.
        let graph = heap.cells.as_ref().filter(|cells| cells.structure.tight().is_none());
        let may_fork = stored.zip(graph).is_some_and(|(value, cells)| {
            let (ends, graph) =
                (cells.constant(id).zip(cells.target(value).flatten()), cells.graph());
            ends.is_some_and(|(x, y)| !graph.name(x).forks && graph.would_fork(x, y))
        });
        let sibling = (0..self.vocabulary.links.len()).find(is_summarised).filter(|_| may_fork);
        sibling.map(|link| self.follow(heap, id, self.slot(link))).transpose()
    }

    fn relink(
        &self,
        heap: &Heap,
        id: NodeId,
        field: FieldId,
        old: Value,
    ) -> Result<Option<Vec<Heap>>, Obstacle> {
        let Some(link) = self.vocabulary.link(field) else { return Ok(None) };
        let (known, new) = (cells(heap)?, heap.slots(id)[self.slot(link)]);
        let x = known.constant(id).ok_or_else(undescribed)?;
        let (old, new) = known.target(old).zip(known.target(new)).ok_or_else(undescribed)?;
        if old == new {
            return Ok(None);
        }
        let cases =
            known.structure.relinked((x, link), [old, new], &self.vocabulary.feasibility)?;
        Ok(Some(cases.into_iter().map(|case| with_structure(heap, case)).collect()))
    }

    fn inspect(&self, _: &Heap, _: NodeId) -> Result<(), Obstacle> {
        Ok(())
    }

    fn samples(&self, _: &Heap, _: Value) -> Vec<i64> {
        Vec::new()
    }
}
