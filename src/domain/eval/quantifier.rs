//! `forall`. The variable is a marker: it is put on each object, and on every cut of each
//! hyperedge, where unfolding tells it all that the edge knows of its cells.

use super::{Answer, Bound, Evaluator};
use crate::grammar::Follow;
use crate::heap::{Heap, Kind, NodeId};
use crate::spec::formula::{Formula, Term};
use crate::truth::Truth;

impl Evaluator<'_, '_> {
    pub(super) fn forall(&self, heap: &Heap, root: &Term, body: &Formula, bound: &Bound) -> Answer {
        let root = match self.reference(heap, root, bound) {
            Ok(root) => root,
            Err(answer) => return answer,
        };
        let is_member = |heap: &Heap, cell: NodeId| {
            let reached = self.rewriter.reached(heap, root, &Follow::OwnType);
            Truth::from(reached.must[cell.index()]).join(reached.may[cell.index()].into())
        };
        let with = |cell| [bound, &[(cell, root)]].concat();
        let reached = self.rewriter.reached(heap, root, &Follow::OwnType);
        let mut all = self.judge(heap, &reached, (false, reached.open || reached.outside)).not();
        let mut edges: Vec<NodeId> = Vec::new();
        for id in heap.ids().filter(|id| reached.may[id.index()]) {
            match heap.kind(id) {
                Kind::Edge(..) | Kind::Inner if !edges.contains(&heap.owner(id)) => {
                    edges.push(heap.owner(id))
                }
                Kind::Edge(..) | Kind::Inner | Kind::Unknown(_) => {}
                _ => {
                    let outside =
                        if reached.must[id.index()] { Truth::False } else { Truth::Maybe };
                    all = all.and(|| self.answer(heap, body, &with(id)).or(|| outside.into()));
                }
            }
        }
        for edge in edges {
            all = all.and(|| {
                let Ok(cursors) = self.rewriter.cursors(heap, edge) else {
                    return Truth::Maybe.into();
                };
                let mut overall: Option<Truth> = None;
                for (case, cell) in &cursors {
                    let member = is_member(case, *cell);
                    let truth = if member.is_false() {
                        Truth::True
                    } else {
                        !member | self.holds_of(case, body, &with(*cell))
                    };
                    overall = Some(overall.unwrap_or(truth).join(truth));
                    if overall == Some(Truth::Maybe) {
                        break;
                    }
                }
                overall.unwrap_or(Truth::True).into()
            });
        }
        all
    }
}
