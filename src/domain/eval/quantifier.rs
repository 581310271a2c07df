//! `forall`. The variable is put on each object, and on every cut of each hyperedge, where
//! unfolding tells it all that the edge knows of its cells. If the exploration has carried markers
//! from the start, it is put on those alone, which have their whole history.

use super::{Answer, Bound, Evaluator};
use crate::domain::{Ghost, Status};
use crate::grammar::Follow;
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::spec::formula::{Formula, Term};
use crate::truth::Truth;

impl Evaluator<'_, '_> {
    /// The formula for the marked cells alone. The marker has been tried on every other object.
    fn on_marker(&self, heap: &Heap, root: &Term, body: &Formula, bound: &Bound) -> Answer {
        let root = match self.reference(heap, root, bound) {
            Ok(root) => root,
            Err(answer) => return answer,
        };
        let reached = self.rewriter.reached(heap, root, &Follow::OwnType);
        let is_closed = self.judge(heap, &reached, (false, reached.open || reached.outside)).not();
        is_closed.and(|| match self.scope.get(heap, &Ghost::Marker(bound.len())) {
            Some(Value::Dead) => true.into(),
            Some(Value::Node(cell)) => {
                let is_member =
                    Truth::from(reached.must[cell.index()]).join(reached.may[cell.index()].into());
                let bound = [bound, &[(cell, root)]].concat();
                Answer::from(!is_member).or(|| match body {
                    Formula::Forall { root, body, .. } => self.on_marker(heap, root, body, &bound),
                    _ => self.answer(heap, body, &bound),
                })
            }
            _ => Truth::Maybe.into(),
        })
    }

    /// The cases in which the marked cells may satisfy what a precondition says of all cells.
    pub fn instantiate(&self, heap: Heap, requires: &Formula) -> Vec<Heap> {
        let mut heaps = vec![heap];
        for part in requires.conjuncts() {
            let Formula::Forall { root, body, .. } = part else { continue };
            for heap in std::mem::take(&mut heaps) {
                self.split(
                    &heap,
                    &|case| self.on_marker(case, root, body, &[]),
                    &mut |case, answer| {
                        heaps.extend((!answer.truth.is_false()).then(|| case.clone()));
                        true
                    },
                );
            }
        }
        heaps
    }

    pub(super) fn forall(&self, heap: &Heap, root: &Term, body: &Formula, bound: &Bound) -> Answer {
        if self.scope.status(heap) == Status::Returned
            && self.scope.root_of(&Ghost::Marker(0)).is_some()
        {
            return if heap.changed {
                Truth::Maybe.into()
            } else {
                self.on_marker(heap, root, body, bound)
            };
        }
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
