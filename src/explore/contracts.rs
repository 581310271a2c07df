//! Calls of native and missing methods for which the user states a contract.
//!
//! Such a call may do anything to the objects that its arguments reach. They become open
//! references, which may be any object, and `ensures` then describes them as a precondition
//! describes an entry heap. A concrete run stops at the call, so no witness rests on a contract.

use super::interpreter::{Flow, Step};
use super::{Assumption, Changes, Interpreter};
use crate::classpath::{ClassId, FieldId, MethodId, Type};
use crate::domain::{
    Domain, Entries, Evaluator, Ghost, Obstacle, Reading, Scope, Status, is_payload_type,
};
use crate::grammar::{Follow, Rewriter};
use crate::heap::{DECLARED, Heap, Kind, NodeId, Refs, UNTRACKED, Value, narrow_range};
use crate::spec::formula::{Formula, Term};

#[derive(Clone)]
pub struct Contract {
    pub method: MethodId,
    pub requires: Formula,
    pub ensures: Formula,
}

/// The classes that the object of a node, or the cells of its hyperedge, may have.
fn classes(rewriter: &Rewriter, heap: &Heap, id: NodeId) -> Vec<ClassId> {
    match heap.kind(heap.owner(id)) {
        Kind::Edge(_, summary) => {
            rewriter.summaries.get(summary).entries.iter().map(|entry| entry.class).collect()
        }
        _ => vec![heap.node(id).class],
    }
}

/// Whether the nodes hold an open reference that is no payload, and so may lead anywhere.
fn lead_anywhere(rewriter: &Rewriter, heap: &Heap, nodes: &[NodeId]) -> bool {
    let program = rewriter.program;
    let is_link = |field: &FieldId| {
        program.field(*field).ty.class().is_some_and(|class| !is_payload_type(program, class))
    };
    nodes.iter().any(|&id| match heap.kind(id) {
        Kind::Unknown(refs) => {
            refs.has(Refs::OPEN)
                && (refs.has(Refs::FORGOTTEN) || !is_payload_type(program, heap.node(id).class))
        }
        Kind::Array | Kind::SummaryArray => heap
            .slots(id)
            .iter()
            .any(|value| matches!(value, Value::Unknown(refs, _) if refs.has(Refs::OPEN))),
        Kind::Object | Kind::Edge(..) => {
            let fields = classes(rewriter, heap, id).into_iter().flat_map(|it| program.layout(it));
            let links = Follow::Fields(fields.copied().filter(is_link).collect());
            rewriter.reached(heap, Value::Node(id), &links).open
        }
        _ => false,
    })
}

/// Makes the objects and hyperedges among the nodes open references.
fn forget(rewriter: &Rewriter, heap: &mut Heap, nodes: &[NodeId]) {
    let class_of = |&id: &NodeId| {
        let classes = classes(rewriter, heap, id);
        let common = classes.first().filter(|first| classes.iter().all(|class| class == *first));
        let is_known = !matches!(heap.kind(id), Kind::Unknown(_) | Kind::Fault(_));
        is_known.then(|| (id, common.copied().unwrap_or(DECLARED)))
    };
    for (id, class) in nodes.iter().filter_map(class_of).collect::<Vec<_>>() {
        heap.define(id, Kind::Unknown(Refs::OPEN.or(Refs::FORGOTTEN)), class, [Value::AnyInt]);
        (heap.node_mut(id).fresh, heap.node_mut(id).origin) = (false, 0);
    }
}

/// Gives the terms under `old` their values. A measure that is not tracked has any value.
fn remember(evaluator: Evaluator, heap: Heap) -> Result<Vec<Heap>, Obstacle> {
    let mut heaps = vec![heap];
    for ghost in &evaluator.scope.ghosts {
        let Ghost::Old(term) = ghost else { continue };
        if matches!(term, Term::Argument(_)) {
            continue;
        }
        for mut heap in std::mem::take(&mut heaps) {
            match evaluator.remember(&heap, term) {
                Ok(cases) => heaps.extend(cases),
                Err(_) if term.any(&|part| matches!(part, Term::Measure(..))) => {
                    evaluator.scope.set(&mut heap, ghost, Value::AnyInt);
                    heaps.push(heap);
                }
                Err(obstacle) => return Err(obstacle),
            }
        }
    }
    Ok(heaps)
}

impl<D: Domain> Interpreter<'_, '_, D> {
    /// Goes on by the first contract of the method whose `requires` holds.
    pub(super) fn by_contract(&mut self, heap: &Heap, method: MethodId, args: &[Value]) -> Step {
        let machine = self.machine;
        let refuse = |why: &str, hint| {
            Obstacle::unsupported(format!("it calls {}, {why}", machine.name(method)), hint)
        };
        let rewriter = (self.domain.rewriter())
            .ok_or_else(|| refuse("which has only a contract", "add its code with --classpath"))?;
        let contracts = machine.contracts.borrow();
        let contracts = || contracts.iter().filter(|contract| contract.method == method);

        // The ghosts of the contract stand before those of the check while the call lasts.
        let mut scope = Scope::new(self.scope.statics.clone());
        (0..args.len()).for_each(|at| scope.declare(Ghost::Old(Term::Argument(at))));
        for term in contracts().flat_map(|contract| contract.ensures.terms()) {
            if let Term::Old(inner) = term {
                scope.declare(Ghost::Old((**inner).clone()));
            }
        }
        let ghosts = scope.statics.roots()..scope.roots();
        let mut call = heap.clone();
        call.roots.splice(ghosts.start..ghosts.start, ghosts.clone().map(|_| Value::Dead));
        call.roots[ghosts.start + 2..][..args.len()].copy_from_slice(args);
        let evaluator =
            Evaluator { rewriter, scope: &scope, body: None, reading: Reading::Abstract };
        let mut applicable = contracts();
        let contract = applicable
            .find(|contract| evaluator.holds(&call, &contract.requires).is_true())
            .ok_or_else(|| {
                refuse(
                    "and the `requires` of its contract may not hold there",
                    "weaken that `requires`, or strengthen the one of the check",
                )
            })?;

        let parts = |heap: &Heap| -> (Vec<NodeId>, Vec<NodeId>) {
            let given = &heap.roots[ghosts.start + 2..][..args.len()];
            let reached = heap.reachable(given, |_, _| true);
            heap.ids().partition(|id| reached[id.index()])
        };
        let inside = parts(&call).0;
        if inside.iter().any(|&id| call.kind(id) == Kind::Hidden) {
            return Err(Obstacle::Hidden.into());
        }
        let is_open = |arg: &Value| matches!(arg, Value::Unknown(refs, _) if refs.has(Refs::OPEN));
        if args.iter().any(is_open) || lead_anywhere(rewriter, &call, &inside) {
            let why = "whose arguments may lead to objects about which nothing is known";
            return Err(refuse(why, "describe them in --requires").into());
        }

        let mut results = Vec::new();
        for mut case in remember(evaluator, call)? {
            let (inside, apart) = parts(&case);
            let is_watched =
                self.options.changes != Changes::Ignored || self.scope.census.is_some();
            case.changed |=
                is_watched && !inside.is_empty() || self.options.changes == Changes::Cells;
            forget(rewriter, &mut case, &inside);
            let result = match machine.program.method(method).returns {
                None => Value::Dead,
                Some(ty @ Type::Ref(class)) => case.identify(Value::lost(ty), class),
                Some(Type::Float | Type::Double) => Value::AnyFloat,
                Some(ty) => case.fresh_within(narrow_range(ty).unzip()),
            };
            scope.finish(&mut case, Status::Returned, result);
            // What static fields hold is within reach of any code.
            let statics = case.reachable(&case.roots[..ghosts.start], |_, _| true);
            let closed: Vec<NodeId> =
                apart.iter().copied().filter(|id| !statics[id.index()]).collect();
            let origins: Vec<_> = apart.iter().map(|&id| case.node(id).origin).collect();
            apart.iter().for_each(|&id| case.node_mut(id).origin = 0);
            let evaluator = Evaluator { reading: Reading::Entry { apart: &closed }, ..evaluator };
            for (mut after, _) in (Entries { evaluator }).heaps(&case, &contract.ensures) {
                after.ids().for_each(|id| after.node_mut(id).origin = UNTRACKED);
                apart.iter().zip(&origins).for_each(|(&id, &own)| after.node_mut(id).origin = own);
                let result = scope.result(&after);
                after.roots.drain(ghosts.clone());
                results.push((after, result));
            }
        }
        machine.assume(Assumption::Contract(method));
        results.into_iter().for_each(|(after, result)| self.fork(after, Flow::Yield(result)));
        Ok(Flow::Done)
    }
}
