//! Gives the ghosts of an entry heap their values: the terms under `old`, and the markers.
//!
//! A marker stands on one cell, and is tried on every cell. For `visited` that covers the cell which
//! a run visits last, for `unchanged` one whose field differs, and for `forall` one that breaks
//! the body, if there is such a cell.

use super::problem::Problem;
use crate::classpath::Type;
use crate::domain::{Evaluator, Ghost, Obstacle, name};
use crate::heap::{DECLARED, Heap, Kind, NodeId, Value};
use crate::spec::formula::{Formula, Term};

/// The cases in which one of the given objects, or a cell of the given hyperedges, is singled out.
fn cells(
    evaluator: Evaluator,
    heap: &Heap,
    parts: impl IntoIterator<Item = NodeId>,
) -> Result<Vec<(Heap, NodeId)>, Obstacle> {
    let mut cases = Vec::new();
    for id in parts {
        match heap.kind(id) {
            Kind::Edge(..) => cases.extend(evaluator.rewriter.cursors(heap, id)?),
            Kind::Object => cases.push((heap.clone(), id)),
            _ => {}
        }
    }
    Ok(cases)
}

fn with_array(evaluator: Evaluator, mut heap: Heap, ghost: &Ghost, slots: &[Value]) -> Heap {
    let array = heap.add(Kind::Array, DECLARED, slots.iter().copied());
    evaluator.scope.set(&mut heap, ghost, Value::Node(array));
    heap
}

pub fn prepare(
    problem: &Problem,
    evaluator: Evaluator,
    heap: Heap,
    requires: &Formula,
) -> Result<Vec<Heap>, Obstacle> {
    let program = problem.machine.program;
    let mut heaps = vec![heap];
    for ghost in &evaluator.scope.ghosts {
        let mut next = Vec::new();
        for heap in heaps {
            match ghost {
                Ghost::Old(Term::Argument(_) | Term::Given(..))
                | Ghost::Status
                | Ghost::Result
                | Ghost::Client(_) => next.push(heap),
                Ghost::Old(term) => next.extend(evaluator.remember(&heap, term)?),
                Ghost::Unvisited(_) => {
                    let parts = evaluator.footprint(&heap, requires).ok_or_else(|| {
                        Obstacle::unsupported(
                            "the cells of the precondition are not known",
                            "describe them by shapes joined with *",
                        )
                    })?;
                    next.extend(cells(evaluator, &heap, parts.iter().copied())?.into_iter().map(
                        |(case, cell)| with_array(evaluator, case, ghost, &[Value::Node(cell)]),
                    ));
                    // Where the footprint is only a bound, the shapes may have no cell at all.
                    next.push(with_array(evaluator, heap, ghost, &[]));
                }
                Ghost::Marker(_) => {
                    for (mut case, cell) in cells(evaluator, &heap, heap.ids())? {
                        evaluator.scope.set(&mut case, ghost, Value::Node(cell));
                        next.push(case);
                    }
                    // It may yet go to an object that the run makes.
                    next.push(heap);
                }
                Ghost::Neighbour => {
                    for (case, cell) in
                        cells(evaluator, &heap, heap.ids().filter(|&id| !heap.node(id).fresh))?
                    {
                        let layout = program.layout(case.node(cell).class);
                        for slot in (0..layout.len()).filter(|&slot| {
                            matches!(program.field(layout[slot]).ty, Type::Ref(_))
                                && !program.field(layout[slot]).flags.is_final()
                        }) {
                            let mut case = case.clone();
                            let old = name(evaluator.rewriter, &mut case, Some(cell), slot);
                            next.push(with_array(
                                evaluator,
                                case,
                                ghost,
                                &[Value::Node(cell), Value::Int(slot as i64), old],
                            ));
                        }
                    }
                    next.push(heap);
                }
            }
        }
        heaps = next;
    }
    if !evaluator.scope.markers().is_empty() {
        heaps = heaps.into_iter().flat_map(|heap| evaluator.instantiate(heap, requires)).collect();
    }
    Ok(heaps)
}
