//! Arrays: element by element when small and of known length, else a length and one value that
//! covers all elements.

use super::interpreter::{Flow, Step};
use super::{Changes, Interpreter};
use crate::classpath::{ClassId, Origin, Type};
use crate::domain::{Domain, Obstacle};
use crate::heap::{Heap, Kind, NodeId, Refs, Value};
use crate::ir::{Operand, Relation};
use crate::truth::Truth;

/// A store to an unknown index of a longer array makes it a summary, rather than a case each.
const MAX_CASES: usize = 4;
const OUT_OF_BOUNDS: &str = "java/lang/ArrayIndexOutOfBoundsException";

impl<D: Domain> Interpreter<'_, '_, D> {
    pub(super) fn array(&mut self, heap: &mut Heap, operand: Operand) -> Step<NodeId> {
        let value = self.value(heap, operand);
        self.as_array(heap, value)
    }

    pub(super) fn as_array(&mut self, heap: &mut Heap, value: Value) -> Step<NodeId> {
        let id = self.dereference(heap, value)?.ok_or(Flow::Done)?;
        match heap.kind(id) {
            Kind::Array | Kind::SummaryArray => Ok(id),
            Kind::Unknown(refs) if refs.has(Refs::OPEN) => Err(self.objects_to_write(heap, id)),
            _ => Err(Obstacle::unsupported(
                "it uses an array that comes from code which is not analysed",
                "add that code with --classpath",
            )
            .into()),
        }
    }

    pub(super) fn length(heap: &mut Heap, id: NodeId) -> Value {
        if heap.kind(id) == Kind::Array {
            return Value::Int(heap.slots(id).len() as i64);
        }
        if heap.slots(id)[0] == Value::AnyInt {
            heap.slots_mut(id)[0] = heap.fresh_within((Some(0), None));
        }
        heap.slots(id)[0]
    }

    fn element_type(&self, heap: &Heap, id: NodeId) -> Type {
        self.machine.program.class(heap.node(id).class).element.unwrap_or(Type::Int)
    }

    /// Goes on where the comparison holds, and throws where it does not.
    pub(super) fn require(
        &mut self,
        heap: &mut Heap,
        a: Value,
        relation: Relation,
        b: Value,
        exception: &'static str,
    ) -> Step<()> {
        match self.branch(heap, a, relation.negated(), b, [Flow::Raise(exception), Flow::Next]) {
            Flow::Next => Ok(()),
            detour => Err(detour),
        }
    }

    fn require_length(&mut self, heap: &mut Heap, length: Value) -> Step<()> {
        let exception = "java/lang/NegativeArraySizeException";
        self.require(heap, length, Relation::Ge, Value::Int(0), exception)
    }

    fn check_index(&mut self, heap: &mut Heap, id: NodeId, index: Operand) -> Step<Value> {
        let at = self.named(heap, index);
        self.require(heap, at, Relation::Ge, Value::Int(0), OUT_OF_BOUNDS)?;
        let (at, length) = (self.value(heap, index), Self::length(heap, id));
        self.require(heap, at, Relation::Lt, length, OUT_OF_BOUNDS)?;
        let at = self.value(heap, index);
        Ok(heap.exact(at))
    }

    /// One case for each element that the index may name.
    fn each_index(heap: &Heap, id: NodeId, index: Value) -> Flow {
        let case = |at: usize| {
            let mut case = heap.clone();
            case.assume(index, Relation::Eq, Value::Int(at as i64)).then_some(case)
        };
        Flow::Refine((0..heap.slots(id).len()).filter_map(case).collect())
    }

    /// A value without identity that covers all elements.
    pub(super) fn any_element(&self, heap: &Heap, id: NodeId) -> Value {
        let elements = &heap.slots(id)[usize::from(heap.kind(id) == Kind::SummaryArray)..];
        elements.iter().fold(Value::Dead, |all, &element| all.join(heap.anonymous(element)))
    }

    /// Makes the array a summary that also covers `more`.
    pub(super) fn summarise(&self, heap: &mut Heap, id: NodeId, more: Value) {
        let slots = [Self::length(heap, id), self.any_element(heap, id).join(more)];
        let bound = self.may_be_narrower(heap, id).then_some(Value::Dead);
        heap.define(id, Kind::SummaryArray, heap.node(id).class, slots.into_iter().chain(bound));
    }

    /// Whether the array comes from the input and may be one of a subclass, which refuses elements.
    fn may_be_narrower(&self, heap: &Heap, id: NodeId) -> bool {
        let program = self.machine.program;
        let has_subclass = |class: ClassId| {
            let info = program.class(class);
            info.element.is_some()
                || !info.flags.is_final()
                    && (info.origin == Origin::Jdk || program.concrete_subclasses(class) != [class])
        };
        heap.kind(id) == Kind::SummaryArray
            && heap.slots(id).len() > 2
            && self.element_type(heap, id).class().is_some_and(has_subclass)
    }

    pub(super) fn make_array(
        &mut self,
        heap: &mut Heap,
        class: ClassId,
        length: Value,
        element: Value,
    ) -> Step<NodeId> {
        let id = match heap.exact(length).constant().filter(|&length| length <= D::MAX_ARRAY) {
            Some(length) => heap.add(Kind::Array, class, (0..length).map(|_| element)),
            None => {
                self.enumerate(heap, length)
                    .or_else(|detour| if D::EXACT { Err(detour) } else { Ok(()) })?;
                heap.add(Kind::SummaryArray, class, [length, element])
            }
        };
        heap.node_mut(id).fresh = self.options.changes != Changes::Ignored;
        Ok(id)
    }

    pub(super) fn new_array(
        &mut self,
        heap: &mut Heap,
        class: ClassId,
        lengths: &[Operand],
    ) -> Step {
        for &length in lengths {
            let length = self.named(heap, length);
            self.require_length(heap, length)?;
        }
        let lengths: Vec<Value> = lengths.iter().map(|&length| self.value(heap, length)).collect();
        self.nested_arrays(heap, class, &lengths).map(Flow::Yield)
    }

    fn nested_arrays(&mut self, heap: &mut Heap, class: ClassId, lengths: &[Value]) -> Step<Value> {
        let element = self.machine.program.class(class).element.unwrap_or(Type::Int);
        let id = self.make_array(heap, class, lengths[0], Value::default_of(element))?;
        if let (Type::Ref(inner), [_, rest @ ..]) = (element, lengths)
            && !rest.is_empty()
        {
            if heap.kind(id) == Kind::SummaryArray || heap.size() > D::MAX_ARRAY as usize {
                self.summarise(heap, id, Value::Dead);
                heap.slots_mut(id)[1] = Value::Unknown(Refs::OPEN.or(Refs::FORGOTTEN), inner);
            } else {
                for slot in 0..heap.slots(id).len() {
                    heap.slots_mut(id)[slot] = self.nested_arrays(heap, inner, rest)?;
                }
            }
        }
        Ok(Value::Node(id))
    }

    pub(super) fn array_load(&mut self, heap: &mut Heap, array: Operand, index: Operand) -> Step {
        let id = self.array(heap, array)?;
        let (index, ty) = (self.check_index(heap, id, index)?, self.element_type(heap, id));
        let slot = match (heap.kind(id), index.constant()) {
            (Kind::Array, Some(index)) => index as usize,
            (Kind::Array, None) => return Ok(Self::each_index(heap, id, index)),
            _ if heap.slots(id)[1] == Value::Dead => return Ok(Flow::Done),
            _ => {
                return Ok(Flow::Yield(
                    self.identified(heap, heap.slots(id)[1], ty).unwrap_or(heap.slots(id)[1]),
                ));
            }
        };
        if let Some(value) = self.identified(heap, heap.slots(id)[slot], ty) {
            heap.slots_mut(id)[slot] = value;
        }
        Ok(Flow::Yield(heap.slots(id)[slot]))
    }

    pub(super) fn note_array_change(&self, heap: &mut Heap, id: NodeId) {
        heap.changed |= self.options.changes != Changes::Ignored
            && !heap.node(id).fresh
            && matches!(self.element_type(heap, id), Type::Ref(_));
    }

    pub(super) fn array_store(
        &mut self,
        heap: &mut Heap,
        array: Operand,
        index: Operand,
        src: Operand,
    ) -> Step {
        let id = self.array(heap, array)?;
        let index = self.check_index(heap, id, index)?;
        let mut value = self.value(heap, src);
        match self.element_type(heap, id) {
            Type::Ref(_) if value != Value::Null && self.may_be_narrower(heap, id) => {
                self.fork(heap.clone(), Flow::Raise("java/lang/ArrayStoreException"));
            }
            Type::Ref(class)
                if value != Value::Null
                    && &*self.machine.program.class(class).name != "java/lang/Object" =>
            {
                if heap.unknown(value).is_none() {
                    self.unfold(heap, value)?;
                }
                match self.is_below(heap, value, class) {
                    Truth::True => {}
                    Truth::False if !self.is_null(heap, value)? => {
                        return Ok(Flow::Raise("java/lang/ArrayStoreException"));
                    }
                    _ => self.fork(heap.clone(), Flow::Raise("java/lang/ArrayStoreException")),
                }
            }
            Type::Boolean => value = value.constant().map_or(value, |bit| Value::Int(bit & 1)),
            _ => {}
        }
        match (heap.kind(id), index.constant()) {
            (Kind::Array, Some(index)) => heap.slots_mut(id)[index as usize] = value,
            (Kind::Array, None) if D::EXACT || heap.slots(id).len() <= MAX_CASES => {
                return Ok(Self::each_index(heap, id, index));
            }
            _ => self.summarise(heap, id, heap.anonymous(value)),
        }
        self.note_array_change(heap, id);
        Ok(Flow::Next)
    }

    /// `System.arraycopy`.
    pub(super) fn array_copy(&mut self, heap: &mut Heap, args: &[Value]) -> Step {
        if self.is_null(heap, args[0])? || self.is_null(heap, args[2])? {
            return Err(Obstacle::unsupported(
                "it may pass null to System.arraycopy",
                "test the array for null first",
            )
            .into());
        }
        let (from, to) = (self.as_array(heap, args[0])?, self.as_array(heap, args[2])?);
        if D::EXACT {
            [1, 3, 4].into_iter().try_for_each(|at| self.enumerate(heap, heap.exact(args[at])))?;
        }
        let fits = self.machine.program.is_subtype(heap.node(from).class, heap.node(to).class)
            == Some(true)
            && !self.may_be_narrower(heap, to);
        let range = |id: NodeId, start: Value| {
            let (start, count) = (heap.exact(start).constant()?, heap.exact(args[4]).constant()?);
            let is_inside =
                start >= 0 && count >= 0 && start + count <= heap.slots(id).len() as i64;
            (heap.kind(id) == Kind::Array)
                .then(|| is_inside.then(|| start as usize..(start + count) as usize))
        };
        match range(from, args[1]).zip(range(to, args[3])).filter(|_| fits) {
            Some((Some(source), Some(target))) => {
                for slot in source.clone() {
                    let named = self.identified(
                        heap,
                        heap.slots(from)[slot],
                        self.element_type(heap, from),
                    );
                    named.inspect(|&value| heap.slots_mut(from)[slot] = value);
                }
                let elements = heap.slots(from)[source].to_vec();
                heap.slots_mut(to)[target].copy_from_slice(&elements);
                self.note_array_change(heap, to);
            }
            Some(_) => return Ok(Flow::Raise(OUT_OF_BOUNDS)),
            None => {
                self.fork(heap.clone(), Flow::Raise(OUT_OF_BOUNDS));
                self.summarise(heap, to, self.any_element(heap, from));
                self.note_array_change(heap, to);
                if !fits {
                    self.fork(heap.clone(), Flow::Raise("java/lang/ArrayStoreException"));
                }
            }
        }
        Ok(Flow::Yield(Value::Dead))
    }

    /// `Arrays.copyOf`.
    pub(super) fn copy_of(&mut self, heap: &mut Heap, array: Value, length: Value) -> Step {
        let from = self.as_array(heap, array)?;
        self.require_length(heap, length)?;
        let to = self.make_array(
            heap,
            heap.node(from).class,
            length,
            Value::default_of(self.element_type(heap, from)),
        )?;
        if self.may_be_narrower(heap, from) {
            let slots = [length, self.any_element(heap, from).join(Value::Null), Value::Dead];
            heap.define(to, Kind::SummaryArray, heap.node(from).class, slots);
        } else if heap.kind(from) == Kind::Array && heap.kind(to) == Kind::Array {
            for slot in 0..heap.slots(from).len().min(heap.slots(to).len()) {
                heap.slots_mut(to)[slot] = heap.slots(from)[slot];
            }
        } else {
            self.summarise(heap, to, self.any_element(heap, from));
        }
        Ok(Flow::Yield(Value::Node(to)))
    }
}
