//! The heaps that the class initialisers leave, on which every run starts.
//!
//! A class joins when a run first touches it, and then that run starts over. So no state has to
//! tell initialised classes from others.

use super::{Assumption, Changes, Event, Interpreter, Machine, Options, Pauses};
use crate::classpath::{ClassId, Origin};
use crate::domain::{Concrete, Obstacle, Scope, Statics, Status};
use crate::heap::{Heap, Value};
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
    /// The classes that runs have asked for, in that order.
    wanted: Vec<ClassId>,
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
    /// The prelude that has this class too.
    pub fn with(&self, machine: &Machine, class: ClassId) -> Result<Self, Obstacle> {
        let (mut statics, wanted) = (self.statics.clone(), [&self.wanted[..], &[class]].concat());
        declare(machine, &mut statics, class);
        let earlier = machine.take_assumptions();
        let outcome = loop {
            match Self::run(machine, statics.clone(), &wanted) {
                Err(Obstacle::NewClass(next)) if statics.classes.len() < MAX_CLASSES => {
                    declare(machine, &mut statics, next)
                }
                Err(_) if machine.program.class(class).origin == Origin::Jdk => {
                    let mut statics = self.statics.clone();
                    statics.opaque.push(class);
                    break Self::run(machine, statics, &self.wanted);
                }
                Err(Obstacle::NewClass(_) | Obstacle::Open(_)) => {
                    break Err(Self::too_complex(machine, class));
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

    fn too_complex(machine: &Machine, class: ClassId) -> Obstacle {
        let what = format!(
            "the initialiser of {} does too much to be followed",
            machine.program.class(class).display
        );
        Obstacle::unsupported(what, "move the checked code to a class with simpler static state")
    }

    fn run(machine: &Machine, statics: Statics, wanted: &[ClassId]) -> Result<Self, Obstacle> {
        let (program, scope) = (machine.program, Scope::new(statics));
        let mut start = Heap::new(numeric::Kind::Intervals);
        start.roots.extend(scope.statics.classes.iter().map(|_| Value::bool(true)));
        start.roots.extend(scope.statics.fields.iter().map(|&field| machine.initial_value(field)));
        let (mut heaps, mut is_certain) = (vec![start], true);
        let options = Options {
            pauses: Pauses::Loops,
            changes: Changes::Ignored,
            watched: &[],
            markers: &[],
            linear: false,
            merges: false,
            until: machine.budget.steps() + MAX_STEPS,
        };
        let mut interpreter = Interpreter::new(machine, &scope, Concrete, options);
        // One that an initialiser only may have touched is run last.
        for &class in wanted.iter().chain(&scope.statics.classes) {
            let (Some(root), Some(initialiser)) = (
                scope.statics.classes.iter().position(|&known| known == class),
                program.class_initialiser(class),
            ) else {
                let root = scope.statics.classes.iter().position(|&known| known == class);
                heaps.iter_mut().for_each(|heap| {
                    root.into_iter().for_each(|root| heap.roots[root] = Value::Dead)
                });
                continue;
            };
            let mut events = Vec::new();
            for mut heap in std::mem::take(&mut heaps) {
                if std::mem::replace(&mut heap.roots[root], Value::Dead) == Value::Dead {
                    heaps.push(heap);
                } else {
                    heap.push_frame(initialiser, machine.body(initialiser)?.registers, &[]);
                    events.extend(interpreter.start(heap));
                }
            }
            while let Some(event) = events.pop() {
                match event {
                    Event::Paused(heap) | Event::Recursed(heap) => {
                        events.extend(interpreter.resume(heap))
                    }
                    Event::Exited(mut heap, Status::Returned, _) => {
                        heap.pop_frame();
                        heap.canonicalise();
                        heaps.push(heap);
                    }
                    // The checked code never runs then.
                    Event::Exited(..) => is_certain = false,
                    Event::Stuck(_, obstacle) => return Err(obstacle),
                    Event::OutOfSteps => return Err(Self::too_complex(machine, class)),
                }
            }
            match heaps.len() {
                0 => return Err(interpreter.failed_initialiser(initialiser)),
                1..=MAX_OUTCOMES => {}
                _ => return Err(Self::too_complex(machine, class)),
            }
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
        let assumptions = machine
            .take_assumptions()
            .into_iter()
            .filter(|assumption| *assumption != Assumption::Statics)
            .collect();
        Ok(Self {
            is_certain: is_certain && heaps.len() == 1,
            statics: scope.statics,
            heaps,
            assumptions,
            wanted: wanted.to_vec(),
        })
    }
}

impl Machine<'_> {
    /// Fails if it may matter when, during a run, the class is initialised.
    pub fn commutes(&self, class: ClassId) -> Result<(), Obstacle> {
        let program = self.program;
        let (mut classes, mut next) = (vec![class], 0);
        while let Some(&own) = classes.get(next).filter(|_| next < MAX_CLASSES) {
            next += 1;
            let Some(initialiser) =
                program.class_initialiser(own).filter(|_| program.class(own).origin != Origin::Jdk)
            else {
                continue;
            };
            let usage = self.usage(initialiser);
            let used = || usage.read.union(&usage.written).map(|&id| (id, program.field(id)));
            let has_mutable_objects =
                used().any(|(_, field)| !field.flags.is_static() && !field.flags.is_final());
            let mut started = usage.allocated.clone();
            for (id, field) in
                used().filter(|(_, field)| field.flags.is_static() && field.owner != own)
            {
                let is_state = !field.flags.is_final()
                    || has_mutable_objects
                        && field.ty.class().is_some()
                        && !program.is_enum(field.owner);
                if program.class(field.owner).origin != Origin::Jdk
                    && (is_state || usage.written.contains(&id))
                {
                    let what = format!(
                        "the initialiser of {} uses the static state of {}, so it matters when it runs",
                        program.class(own).display,
                        program.class(field.owner).display
                    );
                    return Err(Obstacle::unsupported(
                        what,
                        "initialise that class from the initialiser of the checked one",
                    ));
                }
                started.push(field.owner);
            }
            started.retain(|class| !classes.contains(class));
            classes.extend(started);
        }
        Ok(())
    }
}
