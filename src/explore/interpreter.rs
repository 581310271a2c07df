//! Control flow and exceptions. A run follows every path from a heap to the next pause.
//!
//! An instruction that needs a case split leaves the heap untouched, and is run again in each case.

use rustc_hash::FxHashSet;

use super::Machine;
use crate::classpath::{ClassId, MethodId};
use crate::domain::{Domain, Obstacle, Scope, Status, refine_null};
use crate::heap::{Fault, Heap, Kind, NodeId, Refs, SummaryId, Value};
use crate::ir::{Body, Instr, Operand, Pc, Reg, Relation};
use crate::numeric::Constraint;
use crate::truth::Truth;

/// After so many forks, a run starts to merge paths that arrive at the same state.
const FORKS_BEFORE_MERGING: usize = 64;
const MAX_FRAMES: usize = 600;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pauses {
    /// At loop heads.
    Loops,
    /// Also at the steps of the outermost frame.
    Steps,
    /// At the steps of every frame.
    Lines,
}

/// How stores are recorded for `unchanged`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Changes {
    Ignored,
    /// Any change of an object that is not known to be new.
    All,
    /// Only those that a marker on the entry heap would miss.
    Unmarked,
    /// The objects that the markers of `forall` have not been tried on.
    Cells,
}

#[derive(Clone, Copy)]
pub struct Options<'o> {
    pub pauses: Pauses,
    pub changes: Changes,
    /// The locals that formulas look at.
    pub watched: &'o [String],
    /// The roots of the markers that are tried on new objects.
    pub markers: &'o [usize],
    /// Sums of symbols are tracked even if they may overflow, which is then assumed not to happen.
    pub linear: bool,
    /// Paths that meet are merged, which renumbers nodes and dimensions.
    pub merges: bool,
    /// The run gives up once the budget has counted so many steps.
    pub until: u64,
}

pub enum Event {
    Paused(Heap),
    /// The outermost frame, which is still there, has ended with this result or exception.
    Exited(Heap, Status, Value),
    /// The innermost frame is a new one of a method that is already running.
    Recursed(Heap),
    Stuck(Heap, Obstacle),
    OutOfSteps,
}

/// What happens next to a heap.
pub enum Flow {
    /// Run the current instruction.
    Run,
    /// Pause if this is a place to, and otherwise run.
    Arrive,
    Next,
    Jump(Pc),
    /// Write the current instruction's destination and go on.
    Yield(Value),
    Refine(Vec<Heap>),
    Fail(Fault),
    /// Throw a new exception of this library class, which is no violation.
    Raise(&'static str),
    Throw(Value),
    Return(Value),
    Recurse,
    Stuck(Obstacle),
    /// No state is left on this path.
    Done,
}

impl From<Obstacle> for Flow {
    fn from(obstacle: Obstacle) -> Self {
        Self::Stuck(obstacle)
    }
}

/// `Err` is a detour from the instruction's normal course.
pub type Step<T = Flow> = Result<T, Flow>;

/// All there is to a heap: its key, summaries, numbers and origins.
type Fingerprint = (Vec<u8>, Vec<SummaryId>, Vec<Constraint>, Vec<u64>);

pub struct Interpreter<'i, 'a, D: Domain> {
    pub machine: &'i Machine<'a>,
    pub scope: &'i Scope,
    pub domain: D,
    pub options: Options<'i>,
    pending: Vec<(Heap, Flow)>,
    forks: usize,
    merged: FxHashSet<Fingerprint>,
}

impl<'i, 'a, D: Domain> Interpreter<'i, 'a, D> {
    pub fn new(
        machine: &'i Machine<'a>,
        scope: &'i Scope,
        domain: D,
        options: Options<'i>,
    ) -> Self {
        Self {
            machine,
            scope,
            domain,
            options,
            pending: Vec::new(),
            forks: 0,
            merged: FxHashSet::default(),
        }
    }

    /// Goes on from a pause.
    pub fn resume(&mut self, heap: Heap) -> Vec<Event> {
        self.run(heap, Flow::Run)
    }

    /// Runs a frame that has just been pushed.
    pub fn start(&mut self, heap: Heap) -> Vec<Event> {
        self.run(heap, Flow::Arrive)
    }

    /// Goes on after a call whose frame is already popped.
    pub fn complete(&mut self, heap: Heap, status: Status, result: Value) -> Vec<Event> {
        self.run(
            heap,
            if status == Status::Threw { Flow::Throw(result) } else { Flow::Yield(result) },
        )
    }

    pub(super) fn fork(&mut self, heap: Heap, flow: Flow) {
        self.forks += 1;
        self.pending.push((heap, flow));
    }

    fn run(&mut self, heap: Heap, flow: Flow) -> Vec<Event> {
        let mut events = Vec::new();
        self.forks = 0;
        self.merged.clear();
        self.pending.push((heap, flow));
        while let Some((heap, flow)) = self.pending.pop() {
            let event = self.follow(heap, flow);
            if matches!(event, Some(Event::OutOfSteps)) {
                self.pending.clear();
            }
            events.extend(event);
        }
        events
    }

    fn follow(&mut self, mut heap: Heap, mut flow: Flow) -> Option<Event> {
        let mut current: Option<(MethodId, &Body)> = None;
        loop {
            let frame = heap.frame();
            let body = match current.filter(|(method, _)| *method == frame.method) {
                Some((_, body)) => body,
                None => match self.machine.body(frame.method) {
                    Ok(body) => current.insert((frame.method, body)).1,
                    Err(obstacle) => return Some(Event::Stuck(heap, obstacle)),
                },
            };
            flow = match flow {
                Flow::Run
                    if !self.machine.budget.step()
                        || self.machine.budget.steps() > self.options.until =>
                {
                    return Some(Event::OutOfSteps);
                }
                Flow::Run => self
                    .execute(&mut heap, &body.instrs[frame.pc.index()])
                    .unwrap_or_else(|detour| detour),
                Flow::Arrive if self.pauses(&heap, body, frame.pc) => {
                    return Some(Event::Paused(heap));
                }
                Flow::Arrive
                    if self.forks > FORKS_BEFORE_MERGING
                        && self.options.merges
                        && body.is_merge(frame.pc)
                        && !self.is_new(&mut heap) =>
                {
                    Flow::Done
                }
                Flow::Arrive => Flow::Run,
                Flow::Next => Flow::Jump(Pc(frame.pc.0 + 1)),
                Flow::Jump(target) => {
                    heap.jump(target);
                    Flow::Arrive
                }
                Flow::Yield(value) => {
                    body.instrs[frame.pc.index()].dst().inspect(|&dst| *heap.register(dst) = value);
                    Flow::Next
                }
                Flow::Refine(cases) => {
                    self.forks += cases.len().saturating_sub(1);
                    self.pending.extend(cases.into_iter().rev().map(|case| (case, Flow::Run)));
                    Flow::Done
                }
                Flow::Fail(fault) => Flow::Throw(self.fault(&mut heap, fault)),
                Flow::Raise(class) => Flow::Throw(self.foreign(
                    &mut heap,
                    self.machine.program.class_id(class),
                    Refs::NEW,
                )),
                Flow::Throw(exception) => match self.handler(&mut heap, body, exception) {
                    Some(flow) => flow,
                    None if heap.frames.len() == 1 => {
                        return Some(Event::Exited(heap, Status::Threw, exception));
                    }
                    None if self.is_initialiser(frame.method) => {
                        Flow::Stuck(self.failed_initialiser(frame.method))
                    }
                    None => {
                        heap.pop_frame();
                        Flow::Throw(exception)
                    }
                },
                Flow::Return(value) if heap.frames.len() == 1 => {
                    return Some(Event::Exited(heap, Status::Returned, value));
                }
                Flow::Return(value) => {
                    heap.pop_frame();
                    if self.is_initialiser(frame.method) { Flow::Run } else { Flow::Yield(value) }
                }
                Flow::Recurse => return Some(Event::Recursed(heap)),
                Flow::Stuck(obstacle) => return Some(Event::Stuck(heap, obstacle)),
                Flow::Done => return None,
            };
        }
    }

    fn pauses(&self, heap: &Heap, body: &Body, pc: Pc) -> bool {
        let steps_here = self.options.pauses == Pauses::Lines
            || self.options.pauses == Pauses::Steps && heap.frames.len() == 1;
        body.is_loop_head(pc) || steps_here && body.is_step(pc)
    }

    fn is_new(&mut self, heap: &mut Heap) -> bool {
        self.machine.clear_dead(heap, self.options.watched, false);
        heap.canonicalise();
        let origins = heap.ids().map(|id| heap.node(id).origin).chain([heap.dropped]).collect();
        self.merged.insert((
            heap.key(),
            heap.summaries().to_vec(),
            heap.numbers.constraints(),
            origins,
        ))
    }

    fn is_initialiser(&self, method: MethodId) -> bool {
        &*self.machine.program.method(method).name == "<clinit>"
    }

    pub(super) fn failed_initialiser(&self, method: MethodId) -> Obstacle {
        let class = &self.machine.program.class(self.machine.program.method(method).owner).display;
        Obstacle::unsupported(
            format!("the initialiser of {class} may throw"),
            "move the failing code out of the static initialiser",
        )
    }

    /// Starts a call.
    pub(super) fn enter(&mut self, heap: &mut Heap, method: MethodId, args: &[Value]) -> Step {
        let body = self.machine.body(method)?;
        let recurs = !D::EXACT && heap.frames.iter().any(|frame| frame.method == method);
        if heap.frames.len() >= MAX_FRAMES {
            return Err(Obstacle::unsupported(
                format!("calls nest more than {MAX_FRAMES} deep"),
                "check whether the recursion ends",
            )
            .into());
        }
        heap.push_frame(method, body.registers, args);
        Ok(if recurs { Flow::Recurse } else { Flow::Arrive })
    }

    fn fault(&self, heap: &mut Heap, fault: Fault) -> Value {
        let class = match fault {
            Fault::NullDereference => "java/lang/NullPointerException",
            Fault::FailedCast => "java/lang/ClassCastException",
            Fault::FailedAssert => "java/lang/AssertionError",
        };
        // The place to blame is the innermost one that has a source line.
        let has_line = |frame: &&crate::heap::Frame| {
            self.machine.code.body(frame.method).is_ok_and(|body| body.line(frame.pc).is_some())
        };
        let frame = heap.frames.iter().rev().find(has_line).copied().unwrap_or(heap.frame());
        let place = [Value::Int(frame.method.0.into()), Value::Int(frame.pc.0.into())];
        Value::Node(heap.add(Kind::Fault(fault), self.machine.program.class_id(class), place))
    }

    /// An object of a library class whose fields are not tracked.
    pub(super) fn foreign(&self, heap: &mut Heap, class: ClassId, more: Refs) -> Value {
        Value::Node(heap.add(Kind::Unknown(Refs::FOREIGN.or(more)), class, [Value::AnyInt]))
    }

    /// Where the frame catches the exception, if it surely does.
    fn handler(&mut self, heap: &mut Heap, body: &Body, exception: Value) -> Option<Flow> {
        let pc = heap.frame().pc;
        for handler in body.handlers_at(pc) {
            match handler.class.map_or(Truth::True, |class| self.is_below(heap, exception, class)) {
                Truth::False => {}
                Truth::True => {
                    *heap.register(handler.exception) = exception;
                    return Some(Flow::Jump(handler.target));
                }
                Truth::Maybe => {
                    let mut caught = heap.clone();
                    *caught.register(handler.exception) = exception;
                    self.fork(caught, Flow::Jump(handler.target));
                }
            }
        }
        None
    }

    pub(super) fn value(&self, heap: &mut Heap, operand: Operand) -> Value {
        match operand {
            Operand::Reg(reg) => *heap.register(reg),
            Operand::Null => Value::Null,
            Operand::Int(value) => Value::Int(value),
            Operand::Float(value) => Value::float(value),
            Operand::String(id) => Value::Str(id),
            Operand::Class(class) => Value::Class(class),
        }
    }

    /// The value, with a dimension of its own if it is an integer that has none.
    pub(super) fn named(&self, heap: &mut Heap, operand: Operand) -> Value {
        match (operand, self.value(heap, operand)) {
            (Operand::Reg(reg), Value::AnyInt) => self.set_fresh(heap, reg),
            (_, value) => value,
        }
    }

    fn set_fresh(&self, heap: &mut Heap, reg: Reg) -> Value {
        let value = heap.fresh_int();
        *heap.register(reg) = value;
        value
    }

    /// Decides whether a reference is null.
    pub(super) fn is_null(&self, heap: &Heap, value: Value) -> Step<bool> {
        match value.node().zip(heap.unknown(value)) {
            Some((id, refs)) if refs.has(Refs::NULL) => {
                self.domain.inspect(heap, id)?;
                Err(Flow::Refine(refine_null(heap, id)))
            }
            _ if value == Value::Dead || value.is_int() => Err(Obstacle::unsupported(
                "the bytecode uses a value that is no reference as one",
                "rebuild the class",
            )
            .into()),
            _ => Ok(value == Value::Null),
        }
    }

    /// A dereference. Folded cells become objects.
    pub(super) fn dereference(&self, heap: &Heap, value: Value) -> Step<Option<NodeId>> {
        if self.is_null(heap, value)? {
            return Err(Flow::Fail(Fault::NullDereference));
        }
        self.unfold(heap, value)?;
        Ok(value.node())
    }

    pub(super) fn unfold(&self, heap: &Heap, value: Value) -> Step<()> {
        match value.node().map(|id| (id, heap.kind(id))) {
            Some((id, Kind::Edge(..) | Kind::Inner)) => {
                Err(Flow::Refine(self.domain.focus(heap, id)?))
            }
            Some((_, Kind::Hidden)) => Err(Obstacle::Hidden.into()),
            Some((id, Kind::Unknown(_))) => Ok(self.domain.inspect(heap, id)?),
            _ => Ok(()),
        }
    }

    fn execute(&mut self, heap: &mut Heap, instr: &Instr) -> Step {
        match *instr {
            Instr::Move { src, .. } => Ok(Flow::Yield(if heap.is_relational() {
                self.named(heap, src)
            } else {
                self.value(heap, src)
            })),
            Instr::Binary { op, kind, left, right, .. } => self.binary(heap, op, kind, left, right),
            Instr::Negate { kind, src, .. } => self.negate(heap, kind, src),
            Instr::Convert { from, to, src, .. } => self.convert(heap, from, to, src),
            Instr::If { relation, left, right, target } => {
                let (a, b) = (self.named(heap, left), self.named(heap, right));
                let outcomes = [Flow::Jump(target), Flow::Next];
                if a.is_int() && b.is_int() {
                    Ok(self.branch(heap, a, relation, b, outcomes))
                } else {
                    self.branch_on_identity(heap, a, relation, b, outcomes)
                }
            }
            Instr::Goto { target } => Ok(Flow::Jump(target)),
            Instr::Switch { value, ref cases, default } => {
                self.named(heap, value);
                for &(key, target) in cases {
                    let (value, key) = (self.value(heap, value), Value::Int(key.into()));
                    match heap.decide(value, Relation::Eq, key) {
                        Truth::True => return Ok(Flow::Jump(target)),
                        Truth::False => {}
                        Truth::Maybe if heap.is_relational() => {
                            return Err(Flow::Refine(Self::trichotomy(heap, value, key)?));
                        }
                        Truth::Maybe => {
                            self.fork_if(heap, value, Relation::Eq, key, Flow::Jump(target));
                            heap.assume(value, Relation::Ne, key)
                                .then_some(())
                                .ok_or(Flow::Done)?;
                        }
                    }
                }
                Ok(Flow::Jump(default))
            }
            Instr::New { assertion: true, .. } => {
                Ok(Flow::Yield(self.fault(heap, Fault::FailedAssert)))
            }
            Instr::New { class, .. } => self.allocate(heap, class),
            Instr::NewArray { class, ref lengths, .. } => self.new_array(heap, class, lengths),
            Instr::Load { object, field, .. } => self.load(heap, object, field),
            Instr::Store { object, field, src } => self.store(heap, object, field, src),
            Instr::LoadStatic { field, .. } => self.load_static(heap, field),
            Instr::StoreStatic { field, src } => self.store_static(heap, field, src),
            Instr::ArrayLoad { array, index, .. } => self.array_load(heap, array, index),
            Instr::ArrayStore { array, index, src } => self.array_store(heap, array, index, src),
            Instr::ArrayLength { array, .. } => {
                self.array(heap, array).map(|id| Flow::Yield(Self::length(heap, id)))
            }
            Instr::Cast { src, class } => self.cast(heap, src, class),
            Instr::InstanceOf { src, class, .. } => self.instance_of(heap, src, class),
            Instr::Invoke { dispatch, method, ref args, .. } => {
                self.invoke(heap, dispatch, method, args)
            }
            Instr::Concat { .. } => {
                Ok(Flow::Yield(self.foreign(heap, ClassId::STRING, Refs::FOREIGN)))
            }
            Instr::Monitor { object } => {
                let object = self.value(heap, object);
                Ok(if self.is_null(heap, object)? {
                    Flow::Fail(Fault::NullDereference)
                } else {
                    Flow::Next
                })
            }
            Instr::Throw { exception } => {
                let exception = self.value(heap, exception);
                self.dereference(heap, exception)?;
                if heap.unknown(exception).is_some_and(|refs| refs.has(Refs::FORGOTTEN)) {
                    return Err(Obstacle::unsupported(
                        "it throws an exception that was stored earlier and may stem from a fault",
                        "throw the exception where it is caught",
                    )
                    .into());
                }
                Ok(Flow::Throw(exception))
            }
            Instr::Return { value } => {
                Ok(Flow::Return(value.map_or(Value::Dead, |value| self.value(heap, value))))
            }
            Instr::Unsupported { ref what } => Err(Obstacle::unsupported(
                format!("{what} is not supported"),
                "check a method that does not use it",
            )
            .into()),
        }
    }

    pub(super) fn fork_if(
        &mut self,
        heap: &Heap,
        a: Value,
        relation: Relation,
        b: Value,
        flow: Flow,
    ) {
        let mut case = heap.clone();
        if case.assume(a, relation, b) {
            self.fork(case, flow);
        }
    }

    /// The cases less, equal and greater, provided that the numbers can tell them apart.
    pub(super) fn trichotomy(heap: &Heap, a: Value, b: Value) -> Result<Vec<Heap>, Obstacle> {
        let case = |relation| {
            let mut case = heap.clone();
            case.assume(a, relation, b).then_some(case)
        };
        let cases: Vec<Heap> =
            [Relation::Eq, Relation::Lt, Relation::Gt].into_iter().filter_map(case).collect();
        let is_decided = cases.iter().all(|case| case.decide(a, Relation::Eq, b) != Truth::Maybe);
        is_decided.then_some(cases).ok_or_else(|| {
            Obstacle::unsupported(
                "a comparison is beyond the numeric domain",
                "simplify the arithmetic",
            )
        })
    }

    /// Takes the first outcome where the comparison holds, and the second where it does not.
    pub(super) fn branch(
        &mut self,
        heap: &mut Heap,
        a: Value,
        relation: Relation,
        b: Value,
        [yes, no]: [Flow; 2],
    ) -> Flow {
        match heap.decide(a, relation, b) {
            Truth::True => return yes,
            Truth::False => return no,
            Truth::Maybe => {}
        }
        if matches!(relation, Relation::Eq | Relation::Ne)
            && heap.is_relational()
            && let Ok(cases) = Self::trichotomy(heap, a, b)
        {
            return Flow::Refine(cases);
        }
        self.fork_if(heap, a, relation, b, yes);
        if heap.assume(a, relation.negated(), b) { no } else { Flow::Done }
    }
}
