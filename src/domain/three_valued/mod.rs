//! Heaps whose cells are the individuals of a three-valued structure.
//!
//! The constants of the structure are objects of the heap, and its summary nodes are not in the
//! heap at all. A link of such an object is null, another such object, or `Value::SUMMARISED`,
//! and then the structure tells its targets. A new object becomes a constant before any link is
//! next used, so the structure never misses a store.

mod blur;
mod calls;
mod entry;
mod vocabulary;

pub use entry::entries;
pub use vocabulary::{Colour, Form, Meaning, Vocabulary};

use super::{Domain, Obstacle};
use crate::classpath::{FieldId, Program};
use crate::heap::{Cells, Heap, Kind, NodeId, Value};
use crate::logic::{Graph, Set, Target, TooLarge};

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

fn with_graph(heap: &Heap, graph: Graph) -> Heap {
    let mut case = heap.clone();
    case.cells.iter_mut().for_each(|cells| cells.graph = graph.clone());
    case
}

fn cells(heap: &Heap) -> Result<&Cells, Obstacle> {
    heap.cells.as_deref().ok_or_else(undescribed)
}

impl ThreeValued<'_> {
    fn slot(&self, link: usize) -> usize {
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

    /// Makes constants of the new objects. Nothing is left if the heap is infeasible.
    pub fn adopt(&self, mut heap: Heap) -> Result<Option<Heap>, Obstacle> {
        let (strays, links) = (self.strays(&heap), self.vocabulary.links.len());
        let none = || Box::new(Cells { graph: Graph::new(links), nodes: Vec::new() });
        let mut cells = heap.cells.take().unwrap_or_else(none);
        for &id in &strays {
            cells.graph = cells.graph.allocated()?;
            cells.nodes.push(id);
        }
        for (x, &id) in (cells.nodes.len() - strays.len()..).zip(&strays) {
            for link in 0..links {
                let target = cells.target(heap.slots(id)[self.slot(link)]);
                let Some(y) = target.ok_or_else(undescribed)? else { continue };
                let Some(graph) = cells.graph.linked(x, link, y) else { return Ok(None) };
                cells.graph = graph;
            }
        }
        heap.cells = Some(cells);
        Ok(Some(heap))
    }

    /// The cases in which a cell of a summary node is an object, and perhaps a link's target.
    pub fn materialise(
        &self,
        heap: &Heap,
        summary: usize,
        edge: Option<(usize, usize)>,
    ) -> Result<Vec<(Heap, NodeId)>, Obstacle> {
        let graph = &cells(heap)?.graph;
        let colour = self.vocabulary.colour(graph.name(summary).colour);
        let case = |graph| {
            let mut case = with_graph(heap, graph);
            let id = case.add(Kind::Object, colour.class, colour.slots.iter().copied());
            case.node_mut(id).fresh = colour.fresh;
            case.cells.iter_mut().for_each(|cells| cells.nodes.push(id));
            (case, id)
        };
        Ok(graph.materialised(summary, edge)?.into_iter().map(case).collect())
    }

    /// Focus on a link of an object: the cases in which it holds null or an object.
    pub fn follow(&self, heap: &Heap, id: NodeId, slot: usize) -> Result<Vec<Heap>, Obstacle> {
        if !self.is_current(heap) {
            return Ok(Vec::from_iter(self.adopt(heap.clone())?));
        }
        let known = cells(heap)?;
        let link = (0..self.vocabulary.links.len()).find(|&link| self.slot(link) == slot);
        let (x, link) = known.constant(id).zip(link).ok_or_else(undescribed)?;
        let targets = known.graph.targets(x, link);
        let mut cases = Vec::new();
        for target in targets.has(None).then_some(None).into_iter().chain(targets.iter().map(Some))
        {
            match target.filter(|&target| target >= known.nodes.len()) {
                Some(summary) => {
                    let found = self.materialise(heap, summary, Some((x, link)))?;
                    cases.extend(found.into_iter().map(|(case, cell)| (case, Value::Node(cell))));
                }
                None => {
                    let graph = known.graph.with_target(x, link, target);
                    cases.extend(graph.map(|graph| (with_graph(heap, graph), known.value(target))));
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
        // Whether the cell stays the root of a tree depends on where its other links lead.
        let may_fork = stored.zip(heap.cells.as_ref()).is_some_and(|(value, cells)| {
            let ends = cells.constant(id).zip(cells.target(value).flatten());
            ends.is_some_and(|(x, y)| !cells.graph.name(x).forks && cells.graph.would_fork(x, y))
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
        let cut = match old {
            _ if old == new => return Ok(None),
            Some(y) => known.graph.unlinked(x, link, y)?,
            None => vec![known.graph.clone()],
        };
        let linked = cut.into_iter().filter_map(|graph| match new {
            Some(y) => graph.linked(x, link, y),
            None => Some(graph),
        });
        Ok(Some(linked.map(|graph| with_graph(heap, graph)).collect()))
    }

    fn inspect(&self, _: &Heap, _: NodeId) -> Result<(), Obstacle> {
        Ok(())
    }

    fn samples(&self, _: &Heap, _: Value) -> Vec<i64> {
        Vec::new()
    }
}
