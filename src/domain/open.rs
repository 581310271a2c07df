//! References of unknown identity, and the complete case splits that give them one.

use crate::classpath::{ClassId, Origin, Program};
use crate::grammar::Rewriter;
use crate::heap::{DECLARED, Heap, Kind, NodeId, Refs, Value};

const PAYLOAD_TYPES: [&str; 14] = [
    "java/lang/Object",
    "java/lang/Comparable",
    "java/util/Comparator",
    "java/lang/String",
    "java/lang/CharSequence",
    "java/lang/Number",
    "java/lang/Integer",
    "java/lang/Long",
    "java/lang/Short",
    "java/lang/Byte",
    "java/lang/Character",
    "java/lang/Boolean",
    "java/lang/Double",
    "java/lang/Float",
];

pub fn is_payload_type(program: &Program, class: ClassId) -> bool {
    class != DECLARED && PAYLOAD_TYPES.contains(&&*program.class(class).name)
}

/// Whether the standing assumptions on payloads apply to a node.
pub fn is_payload(program: &Program, heap: &Heap, id: NodeId) -> bool {
    let Kind::Unknown(refs) = heap.kind(id) else { return false };
    let open_payload = refs.has(Refs::OPEN) && is_payload_type(program, heap.node(id).class);
    !refs.has(Refs::FORGOTTEN) && (open_payload || refs.has(Refs::PAYLOAD) && !refs.has(Refs::OPEN))
}

/// The case in which the node is null, and the one in which it is not.
pub fn refine_null(heap: &Heap, id: NodeId) -> Vec<Heap> {
    let Kind::Unknown(refs) = heap.kind(id) else { return vec![heap.clone()] };
    let (mut null, mut object) = (heap.clone(), heap.clone());
    null.replace(id, Value::Null);
    object.node_mut(id).kind = Kind::Unknown(refs.without(Refs::NULL));
    vec![null, object]
}

/// Whether an object of the node, or a cell of its hyperedge, may be below `class`.
pub fn may_hold(rewriter: &Rewriter, heap: &Heap, id: NodeId, class: ClassId) -> bool {
    let fits = |own| class == DECLARED || rewriter.program.is_subtype(own, class) != Some(false);
    match heap.kind(heap.owner(id)) {
        Kind::Object | Kind::Array | Kind::SummaryArray => {
            heap.node(id).class != DECLARED && fits(heap.node(id).class)
        }
        Kind::Edge(_, summary) => {
            rewriter.summaries.get(summary).entries.iter().any(|entry| fits(entry.class))
        }
        _ => false,
    }
}

/// The cases in which an open reference is one of the heap's objects or folded cells.
pub fn aliases(
    rewriter: &Rewriter,
    heap: &Heap,
    id: NodeId,
    allowed: &dyn Fn(NodeId) -> bool,
) -> Option<Vec<(Heap, NodeId)>> {
    let class = heap.node(id).class;
    let mut cases = Vec::new();
    for other in heap.ids().filter(|&other| {
        heap.kind(other) != Kind::Inner && allowed(other) && may_hold(rewriter, heap, other, class)
    }) {
        match heap.kind(other) {
            Kind::Edge(..) => cases.extend(rewriter.cursors(heap, other).ok()?),
            _ => cases.push((heap.clone(), other)),
        }
    }
    cases.retain(|(case, cell)| may_hold(rewriter, case, *cell, class));
    cases.iter_mut().for_each(|(case, cell)| case.replace(id, Value::Node(*cell)));
    Some(cases)
}

/// The cases in which an open reference is an object that the heap does not hold yet. `None` if
/// its possible classes are not known.
pub fn strangers(program: &Program, heap: &Heap, id: NodeId) -> Option<Vec<Heap>> {
    let class = Some(heap.node(id).class).filter(|&class| class != DECLARED)?;
    let mut case = heap.clone();
    if let Some(element) = program.class(class).element {
        let length = case.fresh_within((Some(0), None));
        case.define(id, Kind::SummaryArray, class, [length, Value::any_of(element), Value::Dead]);
        return Some(vec![case]);
    }
    let classes = program.concrete_subclasses(class);
    if classes.is_empty() || program.class(class).origin == Origin::Jdk && !classes.contains(&class)
    {
        return None;
    }
    let forgotten = heap.unknown(Value::Node(id)).is_some_and(|refs| refs.has(Refs::FORGOTTEN));
    let instance = |&class: &ClassId| {
        let mut case = heap.clone();
        let types = program.layout(class).iter().map(|&field| program.field(field).ty);
        case.define(
            id,
            Kind::Object,
            class,
            types.map(if forgotten { Value::lost } else { Value::any_of }),
        );
        case
    };
    Some(classes.iter().map(instance).collect())
}

/// Every object that an open reference, known not to be null, can be.
pub fn objects(
    rewriter: &Rewriter,
    heap: &Heap,
    id: NodeId,
    allowed: &dyn Fn(NodeId) -> bool,
) -> Option<Vec<Heap>> {
    let refs = heap.unknown(Value::Node(id))?;
    if !refs.has(Refs::OPEN)
        || refs.has(Refs::FOREIGN.or(Refs::PAYLOAD))
        || is_payload_type(rewriter.program, heap.node(id).class)
    {
        return None;
    }
    let mut cases = strangers(rewriter.program, heap, id)?;
    cases.extend(aliases(rewriter, heap, id, allowed)?.into_iter().map(|(case, _)| case));
    Some(cases)
}
