//! Calls of code that is not run. They are allowed only when no argument leads to the structure.

use super::interpreter::{Flow, Step};
use super::models::{is_box, is_library_class, is_throwable};
use super::signatures::Signature;
use super::{Assumption, Interpreter};
use crate::classpath::{ClassId, Flags, MethodId, Origin, Type};
use crate::domain::{Domain, Obstacle, is_payload};
use crate::heap::{DECLARED, Heap, Kind, Refs, Value};
use crate::ir::{Dispatch, Instr, Operand, Reg};

/// The JDK's reflective lookups, which throw rather than return null.
const LOOKUPS: [(&str, &[&str]); 7] = [
    ("java/lang/Thread", &["currentThread"]),
    ("java/lang/Class", &["getDeclaredField", "getField", "getDeclaredMethod", "getMethod"]),
    ("java/lang/invoke/MethodHandles", &["lookup", "arrayElementVarHandle"]),
    ("java/lang/invoke/MethodHandles$Lookup", &["findVarHandle", "findStaticVarHandle"]),
    ("jdk/internal/invoke/MhUtil", &["findVarHandle"]),
    ("jdk/internal/misc/Unsafe", &["getUnsafe"]),
    ("sun/misc/Unsafe", &["getUnsafe"]),
];
/// The methods of an exception that the library's own code calls.
const CALLED_BACK: [&str; 5] =
    ["fillInStackTrace", "toString", "getMessage", "getLocalizedMessage", "getCause"];

impl<D: Domain> Interpreter<'_, '_, D> {
    /// Whether code that gets the value cannot reach the program's objects through it. `trusted`
    /// code calls only those methods of a payload that the standing assumptions cover.
    pub(super) fn is_harmless(&self, heap: &Heap, value: Value, trusted: bool) -> bool {
        let program = self.machine.program;
        let is_value = |class| {
            class != DECLARED
                && program.class(class).flags.is_final()
                && is_library_class(program, class)
        };
        match (value, value.node().map(|id| (id, heap.kind(id)))) {
            (Value::Unknown(refs, class), _) => {
                is_value(class) || !refs.has(Refs::OPEN) && (trusted || !refs.has(Refs::PAYLOAD))
            }
            (_, None) | (_, Some((_, Kind::Fault(_)))) => true,
            (_, Some((id, Kind::Unknown(refs))))
                if is_value(heap.node(id).class) || !refs.has(Refs::OPEN.or(Refs::PAYLOAD)) =>
            {
                true
            }
            (_, Some((id, Kind::Unknown(_)))) if trusted && is_payload(program, heap, id) => {
                self.machine.assume(Assumption::PayloadCalls);
                true
            }
            // Untrusted code could keep the array, and write to it during a later call.
            (_, Some((id, Kind::Array | Kind::SummaryArray))) => {
                trusted
                    && heap.slots(id).iter().all(|&element| {
                        element
                            .node()
                            .is_none_or(|inner| heap.unknown(element).is_some() && inner != id)
                            && self.is_harmless(heap, element, true)
                    })
            }
            _ => false,
        }
    }

    fn result(&self, heap: &mut Heap, method: MethodId, refs: Refs) -> Value {
        let Some(ty) = self.machine.program.method(method).returns else { return Value::Dead };
        match ty {
            Type::Ref(class)
                if refs == Refs::FOREIGN
                    && let Some(element) = self.machine.program.class(class).element =>
            {
                let element = if let Type::Ref(class) = element {
                    Value::Unknown(Refs::FOREIGN, class)
                } else {
                    Value::any_of(element)
                };
                Value::Node(heap.add(Kind::SummaryArray, class, [Value::AnyInt, element]))
            }
            _ => self.outside_value(heap, ty, refs),
        }
    }

    fn may_throw(&mut self, heap: &Heap, class: &str) {
        let mut threw = heap.clone();
        let exception =
            self.foreign(&mut threw, self.machine.program.class_id(class), Refs::FOREIGN);
        self.fork(threw, Flow::Throw(exception));
    }

    fn escapes(&self, method: MethodId, why: &str, hint: &'static str) -> Flow {
        Obstacle::unsupported(
            format!(
                "it calls {}, which {why} and could reach the structure",
                self.machine.name(method)
            ),
            hint,
        )
        .into()
    }

    pub(super) fn missing(&mut self, heap: &mut Heap, method: MethodId, args: &[Value]) -> Step {
        if self.machine.contracts.borrow().iter().any(|contract| contract.method == method) {
            return self.by_contract(heap, method, args);
        }
        let (program, declared) = (self.machine.program, self.machine.program.method(method));
        let name = &*declared.name;
        let owner = program.class_name(declared.owner);
        let is_lookup = program.class(declared.owner).origin == Origin::Jdk
            && LOOKUPS.iter().any(|(class, names)| *class == owner && names.contains(&name));
        // These run no code of the program, and the JDK asks only for fields that it has.
        if is_lookup && ["lookup", "findVarHandle"].contains(&name) {
            let caller = program.method(heap.frame().method).owner;
            if name != "lookup" && program.class(caller).origin != Origin::Jdk {
                self.machine.assume(Assumption::Harmless(method));
                self.may_throw(heap, "java/lang/Throwable");
            }
            return Ok(Flow::Yield(self.result(heap, method, Refs::FOREIGN)));
        }
        let is_own = |&field: &crate::classpath::FieldId| {
            program.class(program.field(field).owner).origin != Origin::Jdk
        };
        let is_exposed = |field| {
            !program.field(field).flags.is_final()
                || !self
                    .scope
                    .statics
                    .root_of(field)
                    .is_some_and(|root| self.is_constant(heap, heap.roots[root]))
        };
        let statics_exposed =
            self.scope.statics.fields.iter().copied().filter(is_own).any(is_exposed);
        if statics_exposed || !args.iter().all(|&arg| self.is_harmless(heap, arg, false)) {
            return Err(match () {
                () if declared.flags.is_native() => {
                    self.escapes(method, "is native", "state a contract for it in the spec file")
                }
                () if declared.missing => self.escapes(
                    method,
                    "is missing",
                    "add its class with --classpath, or state a contract for it in the spec file",
                ),
                () => self.escapes(
                    method,
                    "works by reflection or outside the analysed code",
                    "state a contract for it in the spec file",
                ),
            });
        }
        self.machine.assume(Assumption::Harmless(method));
        self.may_throw(heap, "java/lang/Throwable");
        let is_never_null =
            is_lookup || declared.flags.is_static() && ["getLogger", "getLog"].contains(&name);
        let refs = match declared.returns.and_then(Type::class) {
            Some(class) if self.has_constant_of(heap, class) => Refs::ANY,
            _ if is_never_null => Refs::FOREIGN,
            _ => Refs::FOREIGN.or(Refs::NULL),
        };
        Ok(Flow::Yield(self.result(heap, method, refs)))
    }

    /// Whether a static field leads to an object of the class, which any code could hand back.
    fn has_constant_of(&self, heap: &Heap, class: ClassId) -> bool {
        let reached = heap.reachable(&heap.roots[..self.scope.statics.roots()], |_, _| true);
        let fits = |id| self.machine.program.is_subtype(heap.node(id).class, class) != Some(false);
        heap.ids().any(|id| {
            reached[id.index()]
                && heap.unknown(Value::Node(id)).is_none()
                && (heap.is_folded(id) || fits(id) || heap.slots(id).contains(&Value::SUMMARISED))
        })
    }

    /// Whether nothing that the value leads to can be changed by ordinary code.
    fn is_constant(&self, heap: &Heap, value: Value) -> bool {
        let program = self.machine.program;
        let reached = heap.reachable(&[value], |_, _| true);
        heap.ids().filter(|id| reached[id.index()]).all(|id| match heap.kind(id) {
            _ if heap.slots(id).contains(&Value::SUMMARISED) => false,
            Kind::Object => program.layout(heap.node(id).class).iter().all(|&field| {
                program.field(field).flags.is_final()
                    || program.class(program.field(field).owner).origin == Origin::Jdk
                        && &*program.field(field).name == "hash"
            }),
            // The tables that compilers make for enums are private to the code that reads them.
            Kind::Array => self.scope.statics.fields.iter().any(|&field| {
                program.field(field).name.contains('$')
                    && self
                        .scope
                        .statics
                        .root_of(field)
                        .is_some_and(|root| heap.roots[root] == Value::Node(id))
            }),
            _ => self.is_harmless(heap, Value::Node(id), false),
        })
    }

    /// Whether the library's code on an exception of this class would call the program's.
    fn overrides(&self, heap: &Heap, value: Value, names: &[&str]) -> bool {
        let program = self.machine.program;
        let mut own = program
            .superclasses(self.class_of(heap, value))
            .take_while(|&class| program.class(class).origin != Origin::Jdk);
        own.any(|class| {
            program
                .class(class)
                .methods
                .iter()
                .any(|&method| names.contains(&&*program.method(method).name))
        })
    }

    pub(super) fn library(
        &mut self,
        heap: &mut Heap,
        method: MethodId,
        total: bool,
        args: &[Value],
    ) -> Step {
        let (program, declared) = (self.machine.program, self.machine.program.method(method));
        let (name, first) = (&*declared.name, usize::from(!declared.flags.is_static()));
        let signature = Signature::of(program, method);
        if let Some(result) = self.on_constants(heap, method, args) {
            return Ok(Flow::Yield(result));
        }
        let is_arithmetic = declared.flags.is_static()
            && declared
                .params
                .iter()
                .chain(&declared.returns)
                .all(|ty| matches!(ty, Type::Int | Type::Long));
        if D::EXACT && is_arithmetic && self.machine.code.body(method).is_ok() {
            return self.enter(heap, method, args);
        }
        for (index, &arg) in args.iter().enumerate() {
            let parameter = index.checked_sub(first);
            let ty = parameter.map(|index| declared.params[index]);
            let Type::Ref(class) = ty.unwrap_or(Type::Ref(declared.owner)) else { continue };
            let is_object = &*program.class(class).name == "java/lang/Object";
            if !parameter.is_some_and(|it| signature.accepts_null(it)) && self.is_null(heap, arg)?
                || parameter.is_some_and(|it| !signature.accepts_null_elements(it))
            {
                return Err(Obstacle::unsupported(
                    format!("it may pass null to {}", self.machine.name(method)),
                    "test the argument for null first",
                )
                .into());
            }
            // A bridge method casts its argument.
            if is_object
                && name == "compareTo"
                && !self.is_below(heap, arg, declared.owner).is_true()
            {
                if !arg.node().is_some_and(|id| is_payload(program, heap, id)) {
                    let what = format!(
                        "it may compare a {} with an object of another class",
                        program.class(declared.owner).display
                    );
                    return Err(Obstacle::unsupported(what, "give both the same type").into());
                }
                self.machine.assume(Assumption::PayloadCasts);
            }
            if self.is_harmless(heap, arg, true) || name == "equals" {
                continue;
            }
            if is_object && signature.stringifies() && !self.is_null(heap, arg)? {
                return self.enter(heap, self.stringify(method, index), args);
            }
            self.unfold(heap, arg)?;
            let is_own_exception =
                heap.unknown(arg).is_none() && is_throwable(program, self.class_of(heap, arg));
            let called = if ty.is_some()
                || ["toString", "printStackTrace", "getLocalizedMessage"].contains(&name)
            {
                5
            } else {
                usize::from(name == "<init>")
            };
            if !is_own_exception || self.overrides(heap, arg, &CALLED_BACK[..called]) {
                return Err(self.escapes(
                    method,
                    "is given an object of the program",
                    "pass it strings and numbers instead",
                ));
            }
        }
        // It may fill a buffer.
        for id in args.iter().filter_map(|arg| arg.node()).filter(|_| !total) {
            if matches!(heap.kind(id), Kind::Array | Kind::SummaryArray)
                && let Some(element) =
                    program.class(heap.node(id).class).element.filter(|ty| ty.class().is_none())
            {
                self.summarise(heap, id, Value::any_of(element));
            }
        }
        if !total {
            self.may_throw(heap, "java/lang/Exception");
        }
        Ok(Flow::Yield(match declared.returns.and_then(Type::class) {
            _ if signature.returns_receiver() => args[0],
            // A cause may be an exception of the program, or a fault.
            Some(class) if is_throwable(program, declared.owner) && class != ClassId::STRING => {
                self.outside_value(heap, Type::Ref(class), Refs::ANY)
            }
            _ if signature.may_return_null(total) => {
                self.result(heap, method, Refs::FOREIGN.or(Refs::NULL))
            }
            _ => self.result(heap, method, Refs::FOREIGN),
        }))
    }

    /// The methods of strings that a `switch` needs, when all is known.
    fn on_constants(&self, heap: &Heap, method: MethodId, args: &[Value]) -> Option<Value> {
        let program = self.machine.program;
        let Some(&Value::Str(receiver)) =
            args.first().filter(|_| program.method(method).owner == ClassId::STRING)
        else {
            return None;
        };
        let units = program.string(receiver);
        Some(match (&*program.method(method).name, &args[1..]) {
            ("hashCode", []) => Value::Int(
                units
                    .iter()
                    .fold(0i32, |hash, &unit| hash.wrapping_mul(31).wrapping_add(unit.into()))
                    .into(),
            ),
            ("length", []) => Value::Int(units.len() as i64),
            ("isEmpty", []) => Value::bool(units.is_empty()),
            ("toString" | "intern" | "valueOf", []) => args[0],
            ("charAt", [index]) => {
                Value::Int((*units.get(usize::try_from(index.constant()?).ok()?)?).into())
            }
            ("equals", &[other]) if heap.unknown(other).is_none() => Value::bool(other == args[0]),
            ("equals", &[other])
                if other.node().is_some_and(|id| {
                    heap.node(id).class != DECLARED && is_box(program, heap.node(id).class)
                }) =>
            {
                Value::bool(false)
            }
            _ => return None,
        })
    }

    fn adapter(
        &self,
        method: MethodId,
        index: usize,
        body: impl FnOnce(Reg) -> Vec<Instr>,
    ) -> MethodId {
        let declared = self.machine.program.method(method);
        let spare = Reg::new(declared.params.len() + usize::from(!declared.flags.is_static()));
        *self.machine.adapters.borrow_mut().entry((method, index)).or_insert_with(|| {
            let flags = if declared.flags.is_static() {
                Flags::STATIC | Flags::SYNTHETIC
            } else {
                Flags::SYNTHETIC
            };
            let adapter = self.machine.program.define_method(
                declared.owner,
                &declared.name,
                &declared.params,
                declared.returns,
                flags,
            );
            self.machine.code.define(adapter, body(spare), Vec::new());
            adapter
        })
    }

    fn call_on(&self, name: &str, descriptor: &str, reg: Reg) -> Instr {
        let method = self
            .machine
            .program
            .resolve_method(ClassId::OBJECT, name, descriptor, false)
            .expect("the descriptor is well-formed");
        Instr::Invoke {
            dst: Some(reg),
            dispatch: Dispatch::Virtual,
            method,
            args: [Operand::Reg(reg)].into(),
        }
    }

    /// Code that replaces an argument by its text, and then makes the call.
    fn stringify(&self, method: MethodId, index: usize) -> MethodId {
        let declared = self.machine.program.method(method);
        self.adapter(method, index, |spare| {
            let (text, args) = (
                Reg::new(index),
                (0..spare.index()).map(|arg| Operand::Reg(Reg::new(arg))).collect(),
            );
            let dispatch =
                if declared.flags.is_static() { Dispatch::Static } else { Dispatch::Exact };
            let result = if &*declared.name == "valueOf" {
                Some(text)
            } else {
                declared.returns.map(|_| spare)
            };
            let call =
                Instr::Invoke { dst: declared.returns.map(|_| spare), dispatch, method, args };
            vec![
                self.call_on("toString", "()Ljava/lang/String;", text),
                call,
                Instr::Return { value: result.map(Operand::Reg) },
            ]
        })
    }

    pub(super) fn default_text(&self, method: MethodId) -> MethodId {
        self.adapter(method, 0, |spare| {
            let text = Instr::Concat { dst: spare, parts: [].into() };
            vec![
                self.call_on("hashCode", "()I", Reg(0)),
                text,
                Instr::Return { value: Some(Operand::Reg(spare)) },
            ]
        })
    }
}
