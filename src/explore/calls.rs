//! Calls: dispatch, the standing assumptions on payloads, and the models of single methods.

use smallvec::SmallVec;

use super::interpreter::{Flow, Step};
use super::models::{Model, is_box, is_library_class, is_opaque_class};
use super::{Assumption, Interpreter};
use crate::classpath::{ClassId, MethodId, Type};
use crate::domain::{Domain, Obstacle, is_payload};
use crate::heap::{DECLARED, Heap, Kind, NodeId, Refs, Value};
use crate::ir::{self, Dispatch, Operand, Relation};

impl<D: Domain> Interpreter<'_, '_, D> {
    pub(super) fn invoke(
        &mut self,
        heap: &mut Heap,
        dispatch: Dispatch,
        method: MethodId,
        operands: &[Operand],
    ) -> Step {
        let program = self.machine.program;
        let mut read = |&operand: &Operand| {
            if heap.is_relational() { self.named(heap, operand) } else { self.value(heap, operand) }
        };
        let args: SmallVec<[Value; 4]> = operands.iter().map(&mut read).collect();
        let target = match dispatch {
            Dispatch::Static => {
                self.initialise(heap, program.method(method).owner, false)?;
                method
            }
            _ if self.is_null(heap, args[0])? => {
                return Ok(Flow::Fail(crate::heap::Fault::NullDereference));
            }
            Dispatch::Exact => method,
            Dispatch::Virtual => self.select(heap, method, &args)?,
        };
        self.call(heap, target, &args)
    }

    fn select(&mut self, heap: &mut Heap, method: MethodId, args: &[Value]) -> Step<MethodId> {
        let (program, declared) = (self.machine.program, self.machine.program.method(method));
        self.unfold(heap, args[0])?;
        let class = self.class_of(heap, args[0]);
        let unknown = args[0].node().zip(heap.unknown(args[0]));
        if let Some((id, _)) = unknown {
            self.call_on_payload(heap, id, method, args)?;
        }
        let selected = (class != DECLARED
            && program.is_subtype(class, declared.owner) != Some(false))
        .then(|| program.select(class, method));
        let Some((id, refs)) =
            unknown.filter(|_| class == DECLARED || !program.class(class).flags.is_final())
        else {
            return match selected {
                Some(selected) => Ok(selected),
                None if program.is_subtype(class, declared.owner) == Some(false)
                    && !program.class(declared.owner).flags.is_interface() =>
                {
                    Err(Flow::Done)
                }
                None if is_opaque_class(program, class) => Ok(method),
                None => Err(self.missing(heap, method, args)?),
            };
        };
        match self.machine.model(selected.unwrap_or(method)) {
            _ if declared.flags.is_final() => Ok(method),
            // A subclass of the program may override it.
            _ if refs.has(Refs::OPEN)
                && class != DECLARED
                && is_library_class(program, class)
                && program.concrete_subclasses(class).iter().all(|&own| own == class) =>
            {
                Ok(selected.unwrap_or(method))
            }
            _ if refs.has(Refs::OPEN) => Err(self.domain.focus(heap, id).map_or_else(
                |_| self.unknown_receiver(method).into(),
                |_| self.objects_to_write(heap, id),
            )),
            _ if refs.has(Refs::PAYLOAD) => Err(self.unknown_receiver(method).into()),
            Model::Library { .. } => Ok(selected.unwrap_or(method)),
            _ if refs.has(Refs::NEW) && selected.is_some() => Ok(selected.unwrap_or(method)),
            _ => Err(self.missing(heap, method, args)?),
        }
    }

    fn unknown_receiver(&self, method: MethodId) -> Obstacle {
        Obstacle::unsupported(
            format!("it calls {} on an object whose class is not known", self.machine.name(method)),
            "check a caller that creates that object, or leave the method out with --only",
        )
    }

    /// `equals`, `hashCode`, `compareTo`, `compare` and `toString` of a payload, a box or a string.
    fn call_on_payload(
        &mut self,
        heap: &mut Heap,
        id: NodeId,
        method: MethodId,
        args: &[Value],
    ) -> Step<()> {
        let (program, declared) = (self.machine.program, self.machine.program.method(method));
        let class = heap.node(id).class;
        let is_value = class != DECLARED && (is_box(program, class) || class == ClassId::STRING);
        let compared = match (&*declared.name, declared.returns, args) {
            ("equals", Some(Type::Boolean), &[a, b])
            | ("compareTo", Some(Type::Int), &[a, b])
            | ("compare", Some(Type::Int), &[_, a, b]) => Some((a, b)),
            ("hashCode", Some(Type::Int), [_]) | ("toString", Some(Type::Ref(_)), [_]) => None,
            _ => return Ok(()),
        };
        let is_assumed = is_payload(program, heap, id);
        if !is_value && !is_assumed {
            return Ok(());
        }
        let is_equals = &*declared.name == "equals";
        if let Some((a, b)) = compared {
            // `Comparable` says that this throws, so to assume that it does not would hide a crash.
            let must_throw = &*declared.name == "compareTo" && b == Value::Null;
            if must_throw
                || (D::EXACT || !is_assumed)
                    && !is_equals
                    && (self.is_null(heap, a)? || self.is_null(heap, b)?)
            {
                return Err(Obstacle::unsupported(
                    format!("it may pass null to {}", self.machine.name(method)),
                    "test the argument for null first",
                )
                .into());
            }
            // The bridge method of a box casts its argument.
            if !is_assumed
                && !is_equals
                && !self.is_below(heap, b, class).is_true()
                && !b.node().is_some_and(|other| is_payload(program, heap, other))
            {
                return Err(Obstacle::unsupported(
                    format!(
                        "it may compare a {} with an object of another class",
                        program.class(class).display
                    ),
                    "give both the same type",
                )
                .into());
            }
            if D::EXACT {
                self.compare_ranks(heap, a, b, is_equals)?;
            }
        }
        if is_assumed && !is_value {
            self.machine.assume(Assumption::PayloadCalls);
        }
        let is_own_hash = D::EXACT
            && &*declared.name == "hashCode"
            && self.has_plain_rank(heap, id)
            && !self.is_comparator(heap, args[0]);
        let ty = declared.returns.unwrap_or(Type::Int);
        Err(Flow::Yield(if is_own_hash {
            heap.slots(id)[0]
        } else {
            self.outside_value(heap, ty, Refs::FOREIGN)
        }))
    }

    /// Whether the object behaves as the `Integer` of its rank does.
    fn has_plain_rank(&self, heap: &Heap, id: NodeId) -> bool {
        let class = heap.node(id).class;
        class != DECLARED
            && ["java/lang/Integer", "java/lang/Object", "java/lang/Comparable"]
                .contains(&&*self.machine.program.class(class).name)
    }

    /// Compares as the payloads of a witness do, if these are such.
    fn compare_ranks(&mut self, heap: &mut Heap, a: Value, b: Value, is_equals: bool) -> Step<()> {
        if is_equals && (self.is_null(heap, b)? || b.node().is_some() && heap.unknown(b).is_none())
        {
            return Err(Flow::Yield(Value::bool(false)));
        }
        self.unfold(heap, a)?;
        self.unfold(heap, b)?;
        let ranked = |value: Value| {
            value
                .node()
                .filter(|&id| heap.unknown(value).is_some() && heap.slots(id)[0].expr().is_some())
        };
        let Some((x, y)) = ranked(a).zip(ranked(b)) else { return Ok(()) };
        let are_plain = self.has_plain_rank(heap, x) && self.has_plain_rank(heap, y);
        if !are_plain && heap.node(x).class != heap.node(y).class {
            return Ok(());
        }
        let (x, y) = (heap.slots(x)[0], heap.slots(y)[0]);
        if is_equals {
            return Err(self.branch(
                heap,
                x,
                Relation::Eq,
                y,
                [Flow::Yield(Value::bool(true)), Flow::Yield(Value::bool(false))],
            ));
        }
        if are_plain {
            return Err(self.three_way(heap, x, y));
        }
        // Other classes promise only the sign.
        for (relation, bounds) in [
            (Relation::Gt, (Some(1), None)),
            (Relation::Lt, (None, Some(-1))),
            (Relation::Eq, (Some(0), Some(0))),
        ] {
            let mut case = heap.clone();
            let result = case.fresh_within(bounds);
            self.fork_if(&case, x, relation, y, Flow::Yield(result));
        }
        Err(Flow::Done)
    }

    fn call(&mut self, heap: &mut Heap, method: MethodId, args: &[Value]) -> Step {
        let (program, declared) = (self.machine.program, self.machine.program.method(method));
        let kind =
            if declared.returns == Some(Type::Long) { ir::Kind::Long } else { ir::Kind::Int };
        let either = |a, b| [Flow::Yield(a), Flow::Yield(b)];
        Ok(match self.machine.model(method) {
            Model::Interpret => self.enter(heap, method, args)?,
            Model::Nothing => Flow::Yield(Value::Dead),
            Model::True => Flow::Yield(Value::bool(true)),
            Model::Arbitrary => Flow::Yield(Value::AnyInt),
            Model::RequireNonNull if self.is_null(heap, args[0])? => {
                Flow::Raise("java/lang/NullPointerException")
            }
            Model::RequireNonNull => Flow::Yield(args[0]),
            Model::GetClass => {
                self.unfold(heap, args[0])?;
                let is_known = heap.unknown(args[0]).is_none_or(|refs| refs.has(Refs::NEW))
                    && args[0].node().is_none_or(|id| heap.kind(id) != Kind::SummaryArray);
                let class = self.class_of(heap, args[0]);
                Flow::Yield(if is_known {
                    Value::Class(class)
                } else {
                    self.foreign(heap, program.class_id("java/lang/Class"), Refs::FOREIGN)
                })
            }
            Model::SameObject => self.branch_on_identity(
                heap,
                args[0],
                Relation::Eq,
                args[1],
                either(Value::bool(true), Value::bool(false)),
            )?,
            Model::DefaultText => self.enter(heap, self.default_text(method), args)?,
            Model::Clone => self.clone_object(heap, args[0])?,
            Model::ArrayCopy => self.array_copy(heap, args)?,
            Model::CopyOf => self.copy_of(heap, args[0], args[1])?,
            Model::Min | Model::Max | Model::Abs if args.contains(&Value::AnyInt) => {
                Flow::Yield(Value::AnyInt)
            }
            Model::Min => {
                self.branch(heap, args[0], Relation::Le, args[1], either(args[0], args[1]))
            }
            Model::Max => {
                self.branch(heap, args[0], Relation::Ge, args[1], either(args[0], args[1]))
            }
            Model::Abs => {
                let negated = self.linear(heap, heap.exact(args[0]).expr().map(|expr| -expr), kind);
                self.branch(heap, args[0], Relation::Ge, Value::Int(0), either(args[0], negated))
            }
            Model::Compare => self.three_way(heap, args[0], args[1]),
            Model::Box => Flow::Yield(Value::Node(heap.add(
                Kind::Unknown(Refs::FOREIGN),
                declared.owner,
                [if args[0].is_int() { args[0] } else { Value::AnyInt }],
            ))),
            Model::Unbox => {
                self.unfold(heap, args[0])?;
                let ty = declared.returns.unwrap_or(Type::Int);
                let is_own = !matches!(ty, Type::Float | Type::Double)
                    && program
                        .class(declared.owner)
                        .name
                        .to_lowercase()
                        .contains(declared.name.trim_end_matches("Value"));
                match args[0].node().filter(|_| is_own) {
                    Some(id) => {
                        self.identified(heap, heap.slots(id)[0], ty)
                            .inspect(|&value| heap.slots_mut(id)[0] = value);
                        Flow::Yield(heap.slots(id)[0])
                    }
                    None => Flow::Yield(self.outside_value(heap, ty, Refs::FOREIGN)),
                }
            }
            Model::Library { total } => self.library(heap, method, total, args)?,
            Model::Missing => self.missing(heap, method, args)?,
        })
    }

    fn clone_object(&mut self, heap: &mut Heap, value: Value) -> Step {
        let program = self.machine.program;
        let id = self.dereference(heap, value)?.ok_or(Flow::Done)?;
        let node = *heap.node(id);
        match node.kind {
            Kind::Object
                if !self
                    .is_below(heap, value, program.class_id("java/lang/Cloneable"))
                    .is_true() =>
            {
                return Ok(Flow::Raise("java/lang/CloneNotSupportedException"));
            }
            Kind::Object | Kind::Array | Kind::SummaryArray => {}
            _ => return Ok(self.objects_to_write(heap, id)),
        }
        heap.changed |= self.options.changes == super::Changes::Cells;
        let copy = heap.add(node.kind, node.class, heap.slots(id).to_vec());
        heap.node_mut(copy).fresh = self.options.changes == super::Changes::All
            || node.kind != Kind::Object && self.options.changes != super::Changes::Ignored;
        Ok(Flow::Yield(Value::Node(copy)))
    }
}
