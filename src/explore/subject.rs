//! What is checked: one method from the heaps of a precondition, or a class under any client.
//! The abstract exploration and the concrete search both start their runs here.

use super::{Machine, Prelude};
use crate::classpath::{ClassId, MethodId, Type};
use crate::domain::{Entries, Evaluator, Ghost, Need, Obstacle, Reading, Scope, Status};
use crate::grammar::Rewriter;
use crate::heap::{Heap, Kind, NodeId, Refs, Value, narrow_range};
use crate::numeric::{self, Numbers};
use crate::spec::formula::{Formula, Term};

#[derive(Clone)]
pub enum Subject {
    Method { method: MethodId, requires: Formula },
    Class(Protocol),
}

/// The calls that a client of a class may make.
#[derive(Clone)]
pub struct Protocol {
    pub class: ClassId,
    pub constructors: Vec<MethodId>,
    pub methods: Vec<MethodId>,
    /// The methods whose result the client goes on to use as an iterator.
    pub iterators: Vec<MethodId>,
}

pub const THIS: Ghost = Ghost::Old(Term::Argument(0));
const ITERATOR: Ghost = Ghost::Client(0);
/// The bits `HAS_NEXT` and `CAN_REMOVE`.
const PERMISSIONS: Ghost = Ghost::Client(1);
/// What the result of the running call means to the client.
const AWAITED: Ghost = Ghost::Client(2);
const HAS_NEXT: i64 = 1;
const CAN_REMOVE: i64 = 2;

#[derive(Clone, Copy, PartialEq)]
enum Awaited {
    Object,
    Iterator,
    HasNext,
    Next,
}

/// A call whose frame has been pushed.
pub struct Started {
    pub heap: Heap,
    pub method: MethodId,
    /// Without the receiver.
    pub args: Vec<Value>,
    pub on_iterator: bool,
}

impl Prelude {
    /// The heaps to start from, with room for the ghosts.
    pub fn starts(&self, scope: &Scope, numbers: numeric::Kind, weighted: bool) -> Vec<Heap> {
        let start = |heap: &Heap| {
            let mut heap = heap.clone();
            heap.roots.resize(scope.roots(), Value::Dead);
            (heap.numbers, heap.weighted) = (Numbers::top(numbers, 0), weighted);
            heap
        };
        self.heaps.iter().map(start).collect()
    }
}

impl Machine<'_> {
    /// With `this`.
    pub fn argument_types(&self, method: MethodId) -> Vec<Type> {
        let declared = self.program.method(method);
        (!declared.flags.is_static())
            .then_some(Type::Ref(declared.owner))
            .into_iter()
            .chain(declared.params.iter().copied())
            .collect()
    }

    fn new_object(&self, heap: &mut Heap, class: ClassId) -> Value {
        Value::Node(
            heap.add(
                Kind::Object,
                class,
                self.program
                    .layout(class)
                    .iter()
                    .map(|&field| Value::default_of(self.program.field(field).ty)),
            ),
        )
    }
}

fn any_argument(heap: &mut Heap, ty: Type, refs: Refs) -> Value {
    match ty {
        Type::Ref(class) => heap.identify(Value::Unknown(refs, class), class),
        Type::Float | Type::Double => Value::AnyFloat,
        _ => heap.fresh_within(narrow_range(ty).unzip()),
    }
}

fn is_given(term: &&Term) -> bool {
    matches!(term, Term::Given(..))
}

impl Subject {
    /// The ghosts that its runs need.
    pub fn declare(&self, machine: &Machine, scope: &mut Scope) {
        let ghosts: Vec<Ghost> = match self {
            Self::Method { method, requires } => (0..machine.argument_types(*method).len())
                .map(Term::Argument)
                .chain(requires.terms().into_iter().filter(is_given).cloned())
                .map(Ghost::Old)
                .collect(),
            Self::Class(_) => vec![THIS, ITERATOR, PERMISSIONS, AWAITED],
        };
        ghosts.into_iter().for_each(|ghost| scope.declare(ghost));
    }

    pub fn methods(&self) -> Vec<MethodId> {
        match self {
            Self::Method { method, .. } => vec![*method],
            Self::Class(protocol) => {
                [&protocol.constructors[..], &protocol.methods, &protocol.iterators].concat()
            }
        }
    }
}

/// The nodes of a start heap that no input may share: all but enum constants, and what the static
/// fields in the precondition lead to.
pub fn apart(machine: &Machine, scope: &Scope, start: &Heap, requires: &Formula) -> Vec<NodeId> {
    let named = requires.terms().into_iter().filter_map(|term| {
        if let Term::Static(field) = term { scope.statics.root_of(*field) } else { None }
    });
    let shared =
        start.reachable(&named.map(|root| start.roots[root]).collect::<Vec<_>>(), |_, _| true);
    start
        .ids()
        .filter(|&id| !shared[id.index()] && !machine.program.is_enum(start.node(id).class))
        .collect()
}

/// The entry heaps of a method, each with its branch of the precondition. The arguments are in
/// their ghosts, and there is no frame yet.
pub fn entry_heaps(
    machine: &Machine,
    rewriter: &Rewriter,
    scope: &Scope,
    mut start: Heap,
    method: MethodId,
    requires: &Formula,
) -> Vec<(Heap, Formula)> {
    let (program, declared) = (machine.program, machine.program.method(method));
    let mut apart = apart(machine, scope, &start, requires);
    for term in requires.terms() {
        if let Term::Static(field) = term
            && let Some(root) =
                scope.statics.root_of(*field).filter(|_| !program.field(*field).flags.is_final())
        {
            apart.extend(
                start.roots[root].node().filter(|&id| !program.is_enum(start.node(id).class)),
            );
            start.roots[root] =
                any_argument(&mut start, program.field(*field).ty, Refs::NULL.or(Refs::OPEN));
        }
    }
    apart.iter().for_each(|&id| start.node_mut(id).fresh = true);
    let has_this = !declared.flags.is_static();
    for (index, ty) in machine.argument_types(method).into_iter().enumerate() {
        let value = match index {
            0 if &*declared.name == "<init>" => machine.new_object(&mut start, declared.owner),
            0 if has_this => any_argument(&mut start, ty, Refs::OPEN),
            _ => any_argument(&mut start, ty, Refs::NULL.or(Refs::OPEN)),
        };
        apart.extend(value.node().filter(|&id| start.kind(id) == Kind::Object));
        scope.set(&mut start, &Ghost::Old(Term::Argument(index)), value);
    }
    for ghost in &scope.ghosts {
        if let Ghost::Old(Term::Given(_, class)) = ghost {
            let value = any_argument(&mut start, Type::Ref(*class), Refs::NULL.or(Refs::OPEN));
            scope.set(&mut start, ghost, value);
        }
    }
    let evaluator =
        Evaluator { rewriter, scope, body: None, reading: Reading::Entry { apart: &apart } };
    let with_this = |(heap, branch): (Heap, Formula)| {
        let this = scope
            .get(&heap, &THIS)
            .filter(|&this| has_this && heap.unknown(this).is_some())
            .and_then(Value::node);
        let Some(cases) = this.and_then(|this| evaluator.refine(&heap, &Need::Resolve(this)))
        else {
            return vec![(heap, branch)];
        };
        cases
            .into_iter()
            .filter(|case| !evaluator.holds(case, &branch).is_false())
            .map(|case| (case, branch.clone()))
            .collect()
    };
    Entries { evaluator }.heaps(&start, requires).into_iter().flat_map(with_this).collect()
}

/// Pushes the frame of the checked method, with the arguments from their ghosts.
pub fn begin(
    machine: &Machine,
    scope: &Scope,
    heap: &mut Heap,
    method: MethodId,
) -> Result<(), Obstacle> {
    let args: Vec<Value> = (0..machine.argument_types(method).len())
        .filter_map(|index| scope.get(heap, &Ghost::Old(Term::Argument(index))))
        .collect();
    heap.push_frame(method, machine.body(method)?.registers, &args);
    Ok(())
}

impl Protocol {
    /// `given` are the arguments, or `None` for any.
    pub fn start(
        &self,
        machine: &Machine,
        scope: &Scope,
        mut heap: Heap,
        (method, on_iterator): (MethodId, bool),
        given: Option<Vec<Value>>,
    ) -> Result<Started, Obstacle> {
        let declared = machine.program.method(method);
        let permissions = scope.get(&heap, &PERMISSIONS).and_then(Value::constant).unwrap_or(0);
        let (awaited, permissions) = match &*declared.name {
            "<init>" => (Some(Awaited::Object), 0),
            "hasNext" if on_iterator => (Some(Awaited::HasNext), permissions & CAN_REMOVE),
            "next" if on_iterator => (Some(Awaited::Next), 0),
            _ if on_iterator => (None, permissions & HAS_NEXT),
            _ => (self.iterators.contains(&method).then_some(Awaited::Iterator), 0),
        };
        if awaited == Some(Awaited::Object) {
            let object = machine.new_object(&mut heap, self.class);
            scope.set(&mut heap, &THIS, object);
        }
        if !on_iterator {
            // The iterator's contract ends with any other call.
            scope.set(&mut heap, &ITERATOR, Value::Dead);
        }
        scope.set(&mut heap, &PERMISSIONS, Value::Int(permissions));
        scope.set(
            &mut heap,
            &AWAITED,
            awaited.map_or(Value::Dead, |awaited| Value::Int(awaited as i64)),
        );
        let args = given.unwrap_or_else(|| {
            declared.params.iter().map(|&ty| any_argument(&mut heap, ty, Refs::PAYLOAD)).collect()
        });
        let receiver =
            scope.get(&heap, if on_iterator { &ITERATOR } else { &THIS }).unwrap_or(Value::Dead);
        heap.push_frame(
            method,
            machine.body(method)?.registers,
            &[&[receiver], &args[..]].concat(),
        );
        Ok(Started { heap, method, args, on_iterator })
    }

    /// The methods that the client may call next, each with whether the iterator receives it.
    pub fn choices(&self, machine: &Machine, scope: &Scope, heap: &Heap) -> Vec<(MethodId, bool)> {
        let program = machine.program;
        let own = |methods: &[MethodId]| {
            methods.iter().map(|&method| (method, false)).collect::<Vec<_>>()
        };
        if scope.get(heap, &THIS) == Some(Value::Dead) {
            return own(&self.constructors);
        }
        let Some(iterator) = scope.get(heap, &ITERATOR).and_then(Value::node) else {
            return own(&[&self.methods[..], &self.iterators].concat());
        };
        let permissions = scope.get(heap, &PERMISSIONS).and_then(Value::constant).unwrap_or(0);
        let allowed = [
            ("hasNext", "()Z", true),
            ("next", "()Ljava/lang/Object;", permissions & HAS_NEXT != 0),
            ("remove", "()V", permissions & CAN_REMOVE != 0),
        ];
        let select = |(name, descriptor, _): &(&str, &str, bool)| {
            let method = program
                .resolve_method(program.class_id("java/util/Iterator"), name, descriptor, false)
                .ok()?;
            // The `remove` of the interface only throws.
            Some(program.select(heap.node(iterator).class, method))
                .filter(|&own| own != method && program.method(own).has_body())
        };
        allowed
            .iter()
            .filter(|call| call.2)
            .filter_map(select)
            .map(|method| (method, true))
            .collect()
    }

    /// The idle states after a call: none if a constructor has thrown, and one without the
    /// iterator beside each that has one.
    pub fn finish(
        &self,
        scope: &Scope,
        mut heap: Heap,
        status: Status,
        result: Value,
    ) -> Vec<Heap> {
        heap.pop_frame();
        let awaited = scope.get(&heap, &AWAITED).and_then(Value::constant);
        let is = |wanted: Awaited| awaited == Some(wanted as i64);
        let mut permissions = scope.get(&heap, &PERMISSIONS).and_then(Value::constant).unwrap_or(0);
        scope.set(&mut heap, &AWAITED, Value::Dead);
        match status {
            Status::Threw if is(Awaited::Object) => return Vec::new(),
            Status::Threw => {}
            _ if is(Awaited::Iterator)
                && result.node().is_some_and(|id| heap.kind(id) == Kind::Object) =>
            {
                scope.set(&mut heap, &ITERATOR, result)
            }
            _ if is(Awaited::HasNext) && heap.exact(result).constant() != Some(0) => {
                permissions |= HAS_NEXT
            }
            _ if is(Awaited::Next) => permissions = CAN_REMOVE,
            _ => {}
        }
        scope.set(&mut heap, &PERMISSIONS, Value::Int(permissions));
        if scope.get(&heap, &ITERATOR) == Some(Value::Dead) {
            return vec![heap];
        }
        let mut without = heap.clone();
        scope.set(&mut without, &ITERATOR, Value::Dead);
        scope.set(&mut without, &PERMISSIONS, Value::Int(0));
        vec![without, heap]
    }

    pub fn has_iterator(scope: &Scope, heap: &Heap) -> bool {
        scope.get(heap, &ITERATOR).is_some_and(|iterator| iterator != Value::Dead)
    }
}
