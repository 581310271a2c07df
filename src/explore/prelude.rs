//! The heaps that the class initialisers leave, on which every run starts.
//!
//! A class joins when a run first touches it, and then that run starts over. So no state has to
//! tell initialised classes from others.

use super::{Assumption, Changes, Event, Interpreter, Machine, Options, Pauses};
use crate::classpath::{ClassId, FieldId, Origin};
use crate::domain::{Concrete, Obstacle, Scope, Statics, Status};
use crate::heap::{Heap, Kind, Value};
use crate::numeric;

const MAX_STEPS: u64 = 200_000;
const MAX_OUTCOMES: usize = 8;
const MAX_CLASSES: usize = 64;

pub struct Prelude {
    pub statics: Statics,
    /// Their roots are those of the statics.
    pub heaps: Vec<Heap>,
    /// The initialisers can run in one way only, so a witness may rely on what they leave.
    pub is_certain: bool,
    pub assumptions: Vec<Assumption>,
    /// The classes that runs have asked for, in that order, each with whether it is lazy.
    wanted: Vec<(ClassId, bool)>,
}

impl Default for Prelude {
    fn default() -> Self {
        Self {
            statics: Statics::default(),
            heaps: vec![Heap::new(numeric::Kind::Intervals)],
            is_certain: true,
            assumptions: Vec::new(),
            wanted: Vec::new(),
        }
    }
}

fn declare(machine: &Machine, statics: &mut Statics, class: ClassId) {
    let program = machine.program;
    statics.classes.push(class);
    statics.fields.extend(
        program.class(class).fields.iter().filter(|&&field| program.field(field).flags.is_static()),
    );
}

impl Prelude {
    /// The prelude that has this class too. A `lazy` one is really initialised during a run.
    pub fn with(&self, machine: &Machine, class: ClassId, lazy: bool) -> Result<Self, Obstacle> {
        let is_library = |class| machine.program.class(class).origin == Origin::Jdk;
        let (mut statics, mut wanted) = (self.statics.clone(), self.wanted.clone());
        wanted.push((class, lazy && !is_library(class)));
        declare(machine, &mut statics, class);
        let earlier = machine.take_assumptions();
        let outcome = loop {
            match Self::run(machine, statics.clone(), &wanted) {
                Err(Obstacle::NewClass(next)) if statics.classes.len() < MAX_CLASSES => {
                    declare(machine, &mut statics, next);
                    // The run may have initialised that one earlier, and changed its state since.
                    if lazy && !is_library(next) {
                        wanted.insert(self.wanted.len(), (next, true));
                    }
                }
                Err(_) if is_library(class) => {
                    let mut statics = self.statics.clone();
                    statics.opaque.push(class);
                    break Self::run(machine, statics, &self.wanted);
                }
                Err(Obstacle::NewClass(_) | Obstacle::Open(_)) => {
                    break Err(too_complex(machine, class));
                }
                outcome => break outcome,
            }
        };
        machine.take_assumptions();
        earlier.into_iter().for_each(|assumption| machine.assume(assumption));
        let prelude = outcome?;
        machine.static_nodes.set(prelude.heaps.iter().map(Heap::size).max().unwrap_or(0));
        Ok(prelude)
    }

    fn run(
        machine: &Machine,
        statics: Statics,
        wanted: &[(ClassId, bool)],
    ) -> Result<Self, Obstacle> {
        let scope = Scope::new(statics);
        let mut start = Heap::new(numeric::Kind::Intervals);
        start.roots.extend(scope.statics.classes.iter().map(|_| Value::bool(true)));
        start.roots.extend(scope.statics.fields.iter().map(|&field| machine.initial_value(field)));
        let mut heaps = vec![start];
        let mut runner = Initialisers {
            machine,
            scope: &scope,
            until: machine.budget.steps() + MAX_STEPS,
            may_throw: false,
        };
        // One that an initialiser only may have touched is run last.
        for (class, lazy) in
            wanted.iter().copied().chain(scope.statics.classes.iter().map(|&class| (class, false)))
        {
            for before in std::mem::take(&mut heaps) {
                let after = runner.run(before.clone(), class)?;
                if lazy {
                    runner.check_timing(&before, class, &after)?;
                }
                heaps.extend(after);
            }
            if heaps.len() > MAX_OUTCOMES {
                return Err(too_complex(machine, class));
            }
            heaps.iter_mut().for_each(Heap::canonicalise);
        }
        for heap in &mut heaps {
            // Later runs bring numbers of their own kind, and know the literals as finitely many.
            heap.map_values(|value| match value {
                Value::Sym(..) => Value::AnyInt,
                Value::Computed(constant) => Value::Int(constant),
                _ => value,
            });
            heap.canonicalise();
        }
        let (mut assumptions, may_throw) = (machine.take_assumptions(), runner.may_throw);
        assumptions.remove(&Assumption::Statics);
        assumptions.extend(may_throw.then_some(Assumption::Statics));
        Ok(Self {
            is_certain: !may_throw && heaps.len() == 1,
            statics: scope.statics,
            heaps,
            assumptions: assumptions.into_iter().collect(),
            wanted: wanted.to_vec(),
        })
    }
}

fn too_complex(machine: &Machine, class: ClassId) -> Obstacle {
    let what = format!(
        "the initialiser of {} does too much to be followed",
        machine.program.class(class).display
    );
    Obstacle::unsupported(what, "move the checked code to a class with simpler static state")
}

struct Initialisers<'i, 'a> {
    machine: &'i Machine<'a>,
    scope: &'i Scope,
    until: u64,
    may_throw: bool,
}

impl Initialisers<'_, '_> {
    /// The heaps in which the class is initialised. Nodes keep their ids.
    fn run(&mut self, mut heap: Heap, class: ClassId) -> Result<Vec<Heap>, Obstacle> {
        let machine = self.machine;
        let root = self.scope.statics.classes.iter().position(|&known| known == class);
        let is_due = root.is_some_and(|root| {
            std::mem::replace(&mut heap.roots[root], Value::Dead) != Value::Dead
        });
        let Some(initialiser) = machine.program.class_initialiser(class).filter(|_| is_due) else {
            return Ok(vec![heap]);
        };
        let options = Options {
            pauses: Pauses::Loops,
            changes: Changes::Ignored,
            watched: &[],
            markers: &[],
            linear: false,
            merges: false,
            until: self.until,
        };
        let mut interpreter = Interpreter::new(machine, self.scope, Concrete, options);
        heap.push_frame(initialiser, machine.body(initialiser)?.registers, &[]);
        let (mut events, mut heaps) = (interpreter.start(heap), Vec::new());
        while let Some(event) = events.pop() {
            match event {
                Event::Paused(heap) | Event::Recursed(heap) => {
                    events.extend(interpreter.resume(heap))
                }
                Event::Exited(mut heap, Status::Returned, _) => {
                    heap.pop_frame();
                    heaps.push(heap);
                }
                Event::Exited(..) => self.may_throw = true,
                Event::Stuck(_, obstacle) => return Err(obstacle),
                Event::OutOfSteps => return Err(too_complex(machine, class)),
            }
        }
        if heaps.is_empty() { Err(interpreter.failed_initialiser(initialiser)) } else { Ok(heaps) }
    }

    /// The heap without the values that a run could have changed in `before`.
    fn blank(&self, before: &Heap, mut heap: Heap) -> Heap {
        let (program, statics) = (self.machine.program, &self.scope.statics);
        let is_mutable = |field: FieldId| {
            !program.field(field).flags.is_final() && &*program.field(field).name != "hash"
        };
        let mut tables = Vec::new();
        for (&field, root) in statics.fields.iter().zip(statics.classes.len()..) {
            let owner =
                statics.classes.iter().position(|&class| class == program.field(field).owner);
            // The tables that compilers make for enums are never written again.
            if program.field(field).name.contains('$') {
                tables.push(before.roots[root]);
            } else if is_mutable(field)
                && owner.is_some_and(|owner| before.roots[owner] == Value::Dead)
            {
                heap.roots[root] = Value::Dead;
            }
        }
        for id in before.ids().filter(|&id| !tables.contains(&Value::Node(id))) {
            match heap.kind(id) {
                Kind::Array | Kind::SummaryArray => heap.slots_mut(id).fill(Value::Dead),
                Kind::Object => {
                    let fields = program.layout(heap.node(id).class).iter().zip(heap.slots_mut(id));
                    fields
                        .filter(|(field, _)| is_mutable(**field))
                        .for_each(|(_, value)| *value = Value::Dead);
                }
                _ => {}
            }
        }
        heap
    }

    /// Fails unless the initialiser does the same without the mutable state of other classes, writes
    /// none of it, and starts no other initialiser. Only then does it not matter when it runs.
    fn check_timing(
        &mut self,
        before: &Heap,
        class: ClassId,
        after: &[Heap],
    ) -> Result<(), Obstacle> {
        let (program, classes) = (self.machine.program, &self.scope.statics.classes);
        let keys = |heaps: Vec<Heap>| {
            let key = |mut heap: Heap| {
                heap.roots.extend(before.ids().map(Value::Node));
                heap.canonicalise();
                heap.key()
            };
            heaps.into_iter().map(key).collect::<Vec<_>>()
        };
        let starts = |heap: &Heap| {
            (0..classes.len()).any(|root| {
                classes[root] != class
                    && program.class(classes[root]).origin != Origin::Jdk
                    && heap.roots[root] != before.roots[root]
            })
        };
        let blind = self.run(self.blank(before, before.clone()), class).map(keys).ok();
        if !after.iter().any(starts)
            && blind
                == Some(keys(after.iter().map(|heap| self.blank(before, heap.clone())).collect()))
        {
            return Ok(());
        }
        let what = format!(
            "the initialiser of {} uses the static state of another class, so it matters when it runs",
            program.class(class).display
        );
        Err(Obstacle::unsupported(
            what,
            "initialise that class from the initialiser of the checked one",
        ))
    }
}
