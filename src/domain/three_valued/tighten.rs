//! From an entry heap with a graph to the heaps with tight structures that have the same stores.

use super::{Form, ThreeValued, cells, undescribed, with_structure};
use crate::domain::Obstacle;
use crate::heap::{Heap, Value};
use crate::logic::{Back, Structure, Tight};

impl ThreeValued<'_> {
    /// The back field of each constant. It fails unless that of every cell is known.
    fn backs(&self, heap: &Heap, firsts: &[(usize, Form)]) -> Result<Vec<Back>, Obstacle> {
        let (known, slot) = (cells(heap)?, self.slot(self.vocabulary.forward().len()));
        let graph = known.graph();
        let is_covered = |at: usize| firsts.iter().any(|first| graph.name(at).is_below(first.0));
        let is_known = |at: usize| graph.name(at).reachers == 0 || is_covered(at);
        graph.summaries().all(is_known).then_some(()).ok_or_else(undescribed)?;
        let back = |(at, &id): (usize, &_)| match heap.slots(id)[slot] {
            Value::SUMMARISED if firsts.contains(&(at, Form::Tree)) => Some(Back::To(None)),
            Value::SUMMARISED => is_covered(at).then_some(Back::Inverse),
            value => known.target(value).map(Back::To),
        };
        known.nodes.iter().enumerate().map(back).collect::<Option<_>>().ok_or_else(undescribed)
    }

    /// `firsts` are the constants at which a shape starts that makes the back field inverse.
    pub(super) fn tightened(
        &self,
        heap: &Heap,
        firsts: &[(usize, Form)],
    ) -> Result<Vec<Heap>, Obstacle> {
        let backs = self.vocabulary.back.map(|_| self.backs(heap, firsts)).transpose()?;
        let feasibility = &self.vocabulary.feasibility;
        let entry = |(tight, shared): (Tight, Vec<u32>)| {
            let mut case = with_structure(heap, Structure::try_from(tight)?);
            shared.into_iter().for_each(|colour| _ = self.embody(&mut case, colour));
            Ok(case)
        };
        let entries = Tight::entries(cells(heap)?.graph(), backs.as_deref(), feasibility)?;
        entries.into_iter().map(entry).collect()
    }
}
