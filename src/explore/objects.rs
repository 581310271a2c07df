//! Objects: identity, types, fields and static state.

use super::interpreter::{Flow, Step};
use super::models::is_opaque_class;
use super::{Assumption, Changes, Interpreter};
use crate::classpath::{ClassId, FieldId, Origin, Type};
use crate::domain::{Domain, Obstacle, is_payload};
use crate::heap::{DECLARED, Fault, Heap, Kind, NodeId, Refs, Value, narrow_range};
use crate::ir::{Operand, Relation};
use crate::truth::Truth;

impl<D: Domain> Interpreter<'_, '_, D> {
    pub(super) fn branch_on_identity(
        &mut self,
        heap: &mut Heap,
        a: Value,
        relation: Relation,
        b: Value,
        [yes, no]: [Flow; 2],
    ) -> Step {
        let [same, different] = if relation == Relation::Eq { [yes, no] } else { [no, yes] };
        if a == b && a != Value::Dead {
            return Ok(same);
        }
        if self.is_null(heap, a)? | self.is_null(heap, b)? {
            return Ok(different);
        }
        let Some((unknown, other)) = [(a, b), (b, a)]
            .into_iter()
            .filter_map(|(x, y)| Some((x.node().zip(heap.unknown(x))?, y)))
            .max_by_key(|((_, refs), _)| refs.has(Refs::OPEN))
        else {
            return Ok(different);
        };
        let (id, refs) = unknown;
        self.domain.inspect(heap, id)?;
        let theirs = heap.unknown(other);
        let class = self.class_of(heap, other);
        let is_made_here = other.node().is_some()
            && theirs.is_none_or(|theirs| theirs.has(Refs::NEW) && refs.has(Refs::NEW));
        let is_other_type = theirs.is_none()
            && class != DECLARED
            && heap.node(id).class != DECLARED
            && self.machine.program.is_subtype(class, heap.node(id).class) == Some(false);
        if is_other_type || is_made_here && !refs.has(Refs::OPEN) {
            return Ok(different);
        }
        if let Some(peer) = other.node().filter(|_| {
            D::EXACT
                && refs == Refs::PAYLOAD
                && theirs == Some(refs)
                && class == heap.node(id).class
        }) {
            return Ok(self.branch(
                heap,
                heap.slots(id)[0],
                Relation::Eq,
                heap.slots(peer)[0],
                [same, different],
            ));
        }
        let mut equal = heap.clone();
        if refs.has(Refs::OPEN) && theirs.is_none() {
            equal.replace(id, other);
        }
        self.fork(equal, same);
        Ok(different)
    }

    /// The class of an object, or a bound on it. `DECLARED` if none is known.
    pub(super) fn class_of(&self, heap: &Heap, value: Value) -> ClassId {
        match value {
            Value::Node(id) => heap.node(id).class,
            Value::Str(_) => ClassId::STRING,
            Value::Class(_) => self.machine.program.class_id("java/lang/Class"),
            _ => DECLARED,
        }
    }

    /// Whether an object that is not folded is an instance of the class.
    pub(super) fn is_below(&self, heap: &Heap, value: Value, class: ClassId) -> Truth {
        let (program, own) = (self.machine.program, self.class_of(heap, value));
        if own == DECLARED {
            return if &*program.class(class).name == "java/lang/Object" {
                Truth::True
            } else {
                Truth::Maybe
            };
        }
        // An array that the input leaves open may be of a narrower type.
        let is_open_array = value.node().is_some_and(|id| heap.kind(id) == Kind::SummaryArray);
        let is_exact = !is_open_array && heap.unknown(value).is_none_or(|refs| refs.has(Refs::NEW))
            || program.class(own).flags.is_final() && program.class(own).element.is_none();
        let are_classes = || {
            [own, class].iter().all(|&class| {
                !program.class(class).flags.is_interface() && program.class(class).element.is_none()
            })
        };
        match program.is_subtype(own, class) {
            Some(true) => Truth::True,
            Some(false)
                if is_exact || are_classes() && program.is_subtype(class, own) == Some(false) =>
            {
                Truth::False
            }
            _ => Truth::Maybe,
        }
    }

    fn test_type(&self, heap: &Heap, value: Value, class: ClassId) -> Step<Truth> {
        self.unfold(heap, value)?;
        let truth = self.is_below(heap, value, class);
        // The payloads of a witness are comparable, and of no class of the program.
        let is_witness_payload =
            D::EXACT && truth == Truth::Maybe && heap.unknown(value) == Some(Refs::PAYLOAD);
        Ok(match self.machine.program.class(class) {
            target
                if is_witness_payload
                    && &*target.name == "java/lang/Comparable"
                    && !self.is_comparator(heap, value) =>
            {
                Truth::True
            }
            target if is_witness_payload && target.origin != Origin::Jdk => Truth::False,
            _ => truth,
        })
    }

    pub(super) fn is_comparator(&self, heap: &Heap, value: Value) -> bool {
        self.class_of(heap, value) == self.machine.program.class_id("java/util/Comparator")
    }

    /// Records that a reference of unknown identity has passed a type test.
    fn narrow(&self, heap: &mut Heap, value: Value, class: ClassId) {
        if let Some(id) = value.node().filter(|_| heap.unknown(value).is_some())
            && (heap.node(id).class == DECLARED
                || self.machine.program.is_subtype(class, heap.node(id).class) == Some(true))
        {
            heap.node_mut(id).class = class;
        }
    }

    pub(super) fn cast(&mut self, heap: &mut Heap, src: Operand, class: ClassId) -> Step {
        let value = self.value(heap, src);
        let is_surely_below =
            heap.unknown(value).is_some() && self.is_below(heap, value, class).is_true();
        if is_surely_below || self.is_null(heap, value)? {
            return Ok(Flow::Next);
        }
        let may_be_made = heap.unknown(value).is_some_and(|refs| refs.has(Refs::FOREIGN));
        let is_payload = !may_be_made
            && value.node().is_some_and(|id| is_payload(self.machine.program, heap, id));
        match self.test_type(heap, value, class)? {
            Truth::True => return Ok(Flow::Next),
            // No witness may rest on a cast that is assumed to succeed.
            _ if is_payload && D::EXACT => {
                return Err(Obstacle::unsupported("it casts a payload", "").into());
            }
            _ if is_payload => self.machine.assume(Assumption::PayloadCasts),
            Truth::False => return Ok(Flow::Fail(Fault::FailedCast)),
            Truth::Maybe => self.fork(heap.clone(), Flow::Fail(Fault::FailedCast)),
        }
        self.narrow(heap, value, class);
        Ok(Flow::Next)
    }

    pub(super) fn instance_of(&mut self, heap: &mut Heap, src: Operand, class: ClassId) -> Step {
        let value = self.value(heap, src);
        let truth = if self.is_null(heap, value)? {
            Truth::False
        } else {
            self.test_type(heap, value, class)?
        };
        if truth == Truth::Maybe {
            self.fork(heap.clone(), Flow::Yield(Value::bool(false)));
            self.narrow(heap, value, class);
        }
        Ok(Flow::Yield(Value::bool(!truth.is_false())))
    }

    /// Makes sure that the initialisers of a class have started. Those of library classes touch
    /// nothing of the program, so they wait until one of their `own_statics` is used.
    pub(super) fn initialise(
        &mut self,
        heap: &mut Heap,
        class: ClassId,
        own_statics: bool,
    ) -> Step<()> {
        let program = self.machine.program;
        let classes = &self.scope.statics.classes;
        if classes
            .iter()
            .position(|&known| known == class)
            .is_some_and(|root| heap.roots[root] == Value::Dead)
        {
            return Ok(());
        }
        for next in self.machine.initialisers(class).into_iter().chain(own_statics.then_some(class))
        {
            match self.scope.statics.classes.iter().position(|&known| known == next) {
                None if !self.scope.statics.opaque.contains(&next) => {
                    return Err(Obstacle::NewClass(next).into());
                }
                Some(root) if heap.roots[root] != Value::Dead => {
                    heap.roots[root] = Value::Dead;
                    if let Some(initialiser) = program.class_initialiser(next) {
                        return Err(self.enter(heap, initialiser, &[])?);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub(super) fn allocate(&mut self, heap: &mut Heap, class: ClassId) -> Step {
        let program = self.machine.program;
        if is_opaque_class(program, class) {
            return Ok(Flow::Yield(self.foreign(heap, class, Refs::NEW)));
        }
        self.initialise(heap, class, false)?;
        let id = heap.add(
            Kind::Object,
            class,
            program.layout(class).iter().map(|&field| Value::default_of(program.field(field).ty)),
        );
        heap.node_mut(id).fresh = self.options.changes == Changes::All;
        heap.changed |= self.options.changes == Changes::Cells && self.options.markers.is_empty();
        let free: Vec<usize> = self
            .options
            .markers
            .iter()
            .copied()
            .filter(|&root| heap.roots[root] == Value::Dead)
            .collect();
        for subset in 1..1 << free.len() {
            let mut marked = heap.clone();
            free.iter()
                .enumerate()
                .filter(|(bit, _)| subset >> bit & 1 == 1)
                .for_each(|(_, &root)| marked.roots[root] = Value::Node(id));
            self.fork(marked, Flow::Yield(Value::Node(id)));
        }
        Ok(Flow::Yield(Value::Node(id)))
    }

    /// What a register gets when it reads a value of the type. `None` if that is the value itself.
    pub(super) fn identified(&self, heap: &mut Heap, value: Value, ty: Type) -> Option<Value> {
        match (value, ty) {
            (Value::Unknown(..), Type::Ref(class)) => Some(heap.identify(value, class)),
            (Value::AnyInt, _) if heap.is_relational() || narrow_range(ty).is_some() => {
                Some(heap.fresh_within(narrow_range(ty).unzip()))
            }
            _ => None,
        }
    }

    /// Any value that code outside the analysis can make.
    pub(super) fn outside_value(&self, heap: &mut Heap, ty: Type, refs: Refs) -> Value {
        let value =
            if let Type::Ref(class) = ty { Value::Unknown(refs, class) } else { Value::any_of(ty) };
        self.identified(heap, value, ty).unwrap_or(value)
    }

    fn slot(&self, heap: &Heap, id: NodeId, field: FieldId) -> Step<usize> {
        let (program, declared) = (self.machine.program, self.machine.program.field(field));
        if declared.missing {
            let what = format!(
                "the field {}.{} is missing",
                program.class(declared.owner).display,
                declared.name
            );
            return Err(Obstacle::unsupported(what, "add its class with --classpath").into());
        }
        match heap.kind(id) {
            Kind::Object
                if program.layout(heap.node(id).class).get(declared.slot) == Some(&field) =>
            {
                Ok(declared.slot)
            }
            // The verifier of the JVM rules this out, so a summary has allowed too many classes.
            Kind::Object
                if program.is_subtype(heap.node(id).class, declared.owner) == Some(false) =>
            {
                Err(Flow::Done)
            }
            _ => Err(Obstacle::unsupported(
                format!("it uses the field {} of a library object", declared.name),
                "check a method that does not",
            )
            .into()),
        }
    }

    pub(super) fn load(&mut self, heap: &mut Heap, object: Operand, field: FieldId) -> Step {
        let (object, ty) = (self.value(heap, object), self.machine.program.field(field).ty);
        if let Some(value) = object.node().and_then(|id| self.domain.read(heap, id, field)) {
            return Ok(Flow::Yield(value));
        }
        let id = self.dereference(heap, object)?;
        let Some(id) = id.filter(|_| heap.unknown(object).is_none()) else {
            let is_foreign =
                heap.unknown(object).is_none_or(|refs| !refs.has(Refs::OPEN.or(Refs::PAYLOAD)));
            return Ok(Flow::Yield(self.outside_value(
                heap,
                ty,
                if is_foreign { Refs::NULL.or(Refs::FOREIGN) } else { Refs::ANY },
            )));
        };
        let slot = self.slot(heap, id, field)?;
        self.expose(heap, id, field, None)?;
        if let Some(value) = self.identified(heap, heap.slots(id)[slot], ty) {
            heap.slots_mut(id)[slot] = value;
        }
        Ok(Flow::Yield(heap.slots(id)[slot]))
    }

    /// The cases in which a reference of unknown identity is an object that can be written to.
    pub(super) fn objects_to_write(&self, heap: &Heap, id: NodeId) -> Flow {
        match self.domain.focus(heap, id) {
            Ok(mut cases) => {
                // An object that was not in the heap has had no marker.
                cases.iter_mut().filter(|case| case.kind(id) != Kind::Hidden).for_each(|case| {
                    case.changed |=
                        matches!(self.options.changes, Changes::Unmarked | Changes::Cells)
                });
                Flow::Refine(cases)
            }
            Err(obstacle) => obstacle.into(),
        }
    }

    pub(super) fn store(
        &mut self,
        heap: &mut Heap,
        object: Operand,
        field: FieldId,
        src: Operand,
    ) -> Step {
        let value =
            if heap.is_relational() { self.named(heap, src) } else { self.value(heap, src) };
        let object = self.value(heap, object);
        let exposed =
            object.node().and_then(|id| Some((id, self.domain.writable(heap, id, field)?)));
        if let Some((id, slot)) = exposed.filter(|_| self.options.changes == Changes::Ignored) {
            heap.slots_mut(id)[slot] = value;
            return Ok(Flow::Next);
        }
        let id = self.dereference(heap, object)?.ok_or(Flow::Done)?;
        if heap.unknown(object).is_some() {
            return Ok(self.objects_to_write(heap, id));
        }
        let slot = self.slot(heap, id, field)?;
        self.expose(heap, id, field, Some(value))?;
        let old = std::mem::replace(&mut heap.slots_mut(id)[slot], value);
        let is_link = matches!(self.machine.program.field(field).ty, Type::Ref(_));
        heap.changed |=
            self.options.changes == Changes::All && is_link && old != value && !heap.node(id).fresh;
        let Some(cases) = self.domain.relink(heap, id, field, old)? else { return Ok(Flow::Next) };
        self.charge(&cases);
        cases.into_iter().for_each(|case| self.fork(case, Flow::Next));
        Ok(Flow::Done)
    }

    fn expose(&self, heap: &Heap, id: NodeId, field: FieldId, stored: Option<Value>) -> Step<()> {
        let Some(cases) = self.domain.expose(heap, id, field, stored)? else { return Ok(()) };
        self.charge(&cases);
        Err(Flow::Refine(cases))
    }

    /// Counts the work on three-valued structures, which grows with their size.
    fn charge(&self, cases: &[Heap]) {
        let sizes =
            cases.iter().flat_map(|case| &case.cells).map(|cells| cells.graph().size() as u64);
        self.machine.budget.spend(sizes.map(|size| 8 + size * size / 2).sum());
    }

    /// The root of a static field. `None` for library state that is not tracked.
    fn static_root(&mut self, heap: &mut Heap, field: FieldId) -> Step<Option<usize>> {
        let (program, declared) = (self.machine.program, self.machine.program.field(field));
        let is_library = program.class(declared.owner).origin == Origin::Jdk;
        if declared.missing
            || is_opaque_class(program, declared.owner)
            || is_library && !declared.flags.is_final()
        {
            return Ok(None);
        }
        self.initialise(heap, declared.owner, true)?;
        if !is_library && (!declared.flags.is_final() || matches!(declared.ty, Type::Ref(_))) {
            self.machine.assume(Assumption::Statics);
        }
        Ok(self.scope.statics.root_of(field))
    }

    pub(super) fn load_static(&mut self, heap: &mut Heap, field: FieldId) -> Step {
        let (program, declared) = (self.machine.program, self.machine.program.field(field));
        let Some(root) = self.static_root(heap, field)? else {
            let is_constant = program.class(declared.owner).origin == Origin::Jdk
                && (declared.flags.is_final() || declared.missing);
            let refs = if is_constant { Refs::FOREIGN } else { Refs::ANY };
            return Ok(Flow::Yield(self.outside_value(heap, declared.ty, refs)));
        };
        if let Some(value) = self.identified(heap, heap.roots[root], declared.ty) {
            heap.roots[root] = value;
        }
        Ok(Flow::Yield(heap.roots[root]))
    }

    pub(super) fn store_static(&mut self, heap: &mut Heap, field: FieldId, src: Operand) -> Step {
        let value = self.value(heap, src);
        match self.static_root(heap, field)? {
            Some(root) => heap.roots[root] = value,
            None if self.is_harmless(heap, value, true) => {}
            None => {
                let what = format!(
                    "it stores an object in {}, which is not tracked",
                    self.machine.program.field(field).name
                );
                return Err(Obstacle::unsupported(what, "add its class with --classpath").into());
            }
        }
        Ok(Flow::Next)
    }
}
