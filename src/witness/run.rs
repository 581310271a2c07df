//! Concrete runs under the eyes of the properties. Integers may be symbols, so a run may fork; a
//! failure that is found that way is only a candidate until an exact replay has shown it too.

use std::rc::Rc;

use smallvec::SmallVec;

use super::Property;
use crate::classpath::{ClassId, MethodId};
use crate::domain::{Concrete, Evaluator, Ghost, Need, Obstacle, Reading, Scope, Status};
use crate::explore::{Changes, Event, Interpreter, Machine, Options, Pauses, Subject};
use crate::grammar::Rewriter;
use crate::heap::{Fault, Heap, Kind, NodeId, Value};
use crate::ir::Pc;
use crate::ltl::Monitor;
use crate::spec::formula::{Formula, Term};
use crate::truth::Truth;

/// From one pause to the next, a run takes at most so many steps.
const MAX_STRIDE: u64 = 50_000;
const MAX_NODES: usize = 20_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    Fault(Fault, MethodId, Pc),
    /// The formula is false in this state, or on every run that starts this way.
    False,
    /// The run is back in the state of this step, and the formula is false on that lasso.
    Loop(usize),
}

pub struct Finding {
    pub property: usize,
    pub failure: Failure,
    pub heap: Heap,
}

#[derive(Clone)]
pub struct Path {
    /// For each property, while it is temporal and every atom has had a value.
    monitors: Vec<Option<Monitor>>,
    /// For each step and property, the atoms that are true.
    word: Vec<SmallVec<[u64; 2]>>,
    /// An earlier state at a loop head, and the length of the word before it.
    checkpoint: Option<Rc<(Vec<u8>, usize)>>,
    pub laps: usize,
}

pub enum Outcome {
    Continue(Heap, Path),
    Found(Finding),
    /// A call has ended.
    Ended(Heap, Status, Value),
    /// The run depends on a reference that the input leaves open.
    Open(NodeId),
    NewClass(ClassId),
}

/// Gets each line of a replay, and at the steps of the run the atoms of each property.
pub type Observer<'o> = &'o dyn Fn(&Heap, Option<&[u64]>);

#[derive(Clone, Copy)]
pub struct Runner<'r, 'a> {
    pub machine: &'r Machine<'a>,
    pub rewriter: &'r Rewriter<'a>,
    pub scope: &'r Scope,
    pub subject: &'r Subject,
    pub properties: &'r [Property],
    /// The properties that are still in question, as bits.
    pub wanted: u128,
    pub observer: Option<Observer<'r>>,
}

/// The locals that the properties look at.
pub fn watched<'f>(formulas: impl Iterator<Item = &'f Formula>) -> Vec<String> {
    formulas
        .flat_map(Formula::terms)
        .filter_map(|term| if let Term::Local(name) = term { Some(name.clone()) } else { None })
        .collect()
}

pub fn fault_of(heap: &Heap, exception: Value) -> Option<(Fault, MethodId, Pc)> {
    let id = exception.node()?;
    let (Kind::Fault(fault), &[Value::Int(method), Value::Int(pc)]) =
        (heap.kind(id), heap.slots(id))
    else {
        return None;
    };
    Some((fault, MethodId(method as u32), Pc(pc as u32)))
}

impl<'r, 'a> Runner<'r, 'a> {
    fn open(&self) -> impl Iterator<Item = (usize, &'r Property)> + use<'r> {
        let wanted = self.wanted;
        self.properties
            .iter()
            .enumerate()
            .filter(move |(index, _)| *index < 128 && wanted >> index & 1 == 1)
    }

    pub fn path(&self) -> Path {
        let mut monitors = vec![None; self.properties.len()];
        for (index, property) in self.open() {
            if let Property::Ltl(temporal) = property {
                monitors[index] = Monitor::new(&temporal.ltl).ok();
            }
        }
        Path { monitors, word: Vec::new(), checkpoint: None, laps: 0 }
    }

    pub fn evaluator<'e>(&'e self, entry: &'e Heap) -> Evaluator<'e, 'a> {
        let body = if let Subject::Method { method, .. } = self.subject {
            self.machine.body(*method).ok()
        } else {
            None
        };
        Evaluator {
            rewriter: self.rewriter,
            scope: self.scope,
            body,
            reading: Reading::Concrete { entry },
        }
    }

    fn has_markers(&self) -> bool {
        self.scope.ghosts.iter().any(|ghost| matches!(ghost, Ghost::Unvisited(_)))
    }

    /// Whether anything looks at the steps of the run.
    fn observes(&self, path: &Path) -> bool {
        path.monitors.iter().any(Option::is_some) || self.has_markers()
    }

    /// Runs to the next pauses. `resumes` says that the heap is at one.
    pub fn advance(
        &self,
        entry: &Heap,
        heap: Heap,
        path: Path,
        resumes: bool,
        out: &mut Vec<Outcome>,
    ) {
        let is_temporal = self.observes(&path);
        let pauses = if self.observer.is_some() {
            Pauses::Lines
        } else if is_temporal {
            Pauses::Steps
        } else {
            Pauses::Loops
        };
        let options = Options {
            pauses,
            changes: Changes::Ignored,
            watched: &[],
            markers: &[],
            linear: true,
            merges: false,
            until: self.machine.budget.steps() + MAX_STRIDE,
        };
        let mut interpreter = Interpreter::new(self.machine, self.scope, Concrete, options);
        let events = if resumes { interpreter.resume(heap) } else { interpreter.start(heap) };
        for (event, path) in events.into_iter().zip(std::iter::repeat(path)) {
            // The path condition is solved anew at each branch.
            let symbols = if let Event::Paused(heap) | Event::Exited(heap, ..) = &event {
                heap.numbers.dims() as u64
            } else {
                0
            };
            self.machine.budget.spend(4 + symbols * symbols / 32);
            match event {
                Event::Paused(heap) if heap.size() < MAX_NODES => {
                    self.pause(entry, heap, path, out)
                }
                Event::Exited(heap, status, result) => {
                    self.exit(entry, heap, path, status, result, out)
                }
                Event::Stuck(_, Obstacle::Open(id)) => out.push(Outcome::Open(id)),
                Event::Stuck(_, Obstacle::NewClass(class)) => out.push(Outcome::NewClass(class)),
                // A replay must see that the run has forked, even if this branch leads nowhere.
                _ => out.push(Outcome::Open(NodeId(u32::MAX))),
            }
        }
    }

    /// The cases in which the formula is false.
    pub fn refute(
        &self,
        entry: &Heap,
        heap: &Heap,
        property: usize,
        formula: &Formula,
        out: &mut Vec<Outcome>,
    ) {
        let evaluator = self.evaluator(entry);
        // A replay may not choose among the cases: they are values that unmodelled code has made.
        if !heap.is_relational() {
            let finding = || {
                Outcome::Found(Finding { property, failure: Failure::False, heap: heap.clone() })
            };
            return out.extend(evaluator.holds(heap, formula).is_false().then(finding));
        }
        evaluator.split(heap, &|case| evaluator.answer(case, formula, &[]), &mut |case, answer| {
            self.machine.budget.spend(8 + case.size() as u64);
            match (answer.truth, answer.need) {
                (Truth::True, _) => {}
                (_, Some(Need::Resolve(id) | Need::Explore(id))) => out.push(Outcome::Open(id)),

                _ => out.push(Outcome::Found(Finding {
                    property,
                    failure: Failure::False,
                    heap: case.clone(),
                })),
            }
            !answer.truth.is_false()
        });
    }

    /// Reads one position of the word, in each case of its atoms.
    fn observe(
        &self,
        entry: &Heap,
        heap: Heap,
        path: Path,
        out: &mut Vec<Outcome>,
    ) -> Vec<(Heap, Path)> {
        let evaluator = self.evaluator(entry);
        let mut cases: Vec<(Heap, Path)> =
            evaluator.visit(heap).into_iter().zip(std::iter::repeat(path)).collect();
        cases
            .iter_mut()
            .for_each(|(_, path)| path.word.push(smallvec::smallvec![0; self.properties.len()]));
        for (index, property) in self.properties.iter().enumerate() {
            let Property::Ltl(temporal) = property else { continue };
            for (bit, atom) in temporal.atoms.iter().enumerate().take(64) {
                for (heap, path) in std::mem::take(&mut cases) {
                    if path.monitors[index].is_none() {
                        cases.push((heap, path));
                        continue;
                    }
                    self.machine.budget.spend(4 + heap.size() as u64);
                    let answers = if heap.is_relational() {
                        evaluator.cases(&heap, atom)
                    } else {
                        let answer = evaluator.holds(&heap, atom).into();
                        vec![(heap, answer)]
                    };
                    for ((heap, answer), mut path) in
                        answers.into_iter().zip(std::iter::repeat(path))
                    {
                        if let Some(Need::Resolve(id) | Need::Explore(id)) = answer.need {
                            out.push(Outcome::Open(id));
                        }
                        if answer.truth == Truth::Maybe {
                            path.monitors[index] = None;
                        }
                        path.word.last_mut().into_iter().for_each(|letter| {
                            letter[index] |= u64::from(answer.truth.is_true()) << bit
                        });
                        cases.push((heap, path));
                    }
                }
            }
            for (heap, path) in &mut cases {
                let letter = path.word.last().map_or(0, |letter| letter[index]);
                if path.monitors[index]
                    .as_mut()
                    .is_some_and(|monitor| monitor.step(|atom| (letter >> atom & 1 == 1).into()))
                {
                    path.monitors[index] = None;
                    out.push(Outcome::Found(Finding {
                        property: index,
                        failure: Failure::False,
                        heap: heap.clone(),
                    }));
                }
            }
        }
        cases
    }

    /// Judges the run whose word goes on at `start` after its last position.
    fn close(
        &self,
        heap: &Heap,
        path: &Path,
        start: usize,
        failure: Failure,
        out: &mut Vec<Outcome>,
    ) {
        for (property, claim) in self
            .properties
            .iter()
            .enumerate()
            .filter(|(index, _)| path.monitors[*index].is_some() && start < path.word.len())
        {
            let Property::Ltl(temporal) = claim else { continue };
            if temporal
                .ltl
                .on_lasso(path.word.len(), start, |position, atom| {
                    (path.word[position][property] >> atom & 1 == 1).into()
                })
                .is_ok_and(Truth::is_false)
            {
                out.push(Outcome::Found(Finding { property, failure, heap: heap.clone() }));
            }
        }
    }

    fn pause(&self, entry: &Heap, heap: Heap, mut path: Path, out: &mut Vec<Outcome>) {
        let frame = heap.frame();
        let Ok(body) = self.machine.body(frame.method) else { return };
        let is_step = heap.frames.len() == 1 && body.is_step(frame.pc);
        if body.is_loop_head(frame.pc) {
            path.laps += 1;
            // Brent's cycle detection, which starts late since most loops end soon.
            if path.laps >= 8 {
                let mut state = heap.clone();
                self.machine.clear_dead(
                    &mut state,
                    &watched(self.open().filter_map(|(_, property)| property.formula())),
                    false,
                );
                // The objects of the entry heap keep their identity, which `old` and `unchanged` see.
                state.roots.extend(entry.ids().map(Value::Node));
                state.collect_garbage();
                self.machine.budget.spend(state.size() as u64 / 2);
                let is_exact = state
                    .roots
                    .iter()
                    .chain(state.ids().flat_map(|id| {
                        if heap_is_unknown(&state, id) { &[] } else { state.slots(id) }
                    }))
                    .all(|value| *value != Value::AnyInt);
                match (state.key(), &path.checkpoint) {
                    (key, Some(checkpoint)) if key == checkpoint.0 => {
                        // A loop that the run does not see repeats the state before it.
                        let start = checkpoint.1.min(path.word.len().saturating_sub(1));
                        return if is_exact {
                            self.close(&heap, &path, start, Failure::Loop(start), out)
                        };
                    }
                    (key, _) if path.laps.is_power_of_two() => {
                        path.checkpoint = Some(Rc::new((key, path.word.len())))
                    }
                    _ => {}
                }
            }
        }
        if is_step && self.observes(&path) {
            for (heap, path) in self.observe(entry, heap, path, out) {
                self.observer.inspect(|observer| {
                    observer(&heap, path.word.last().map(|letter| &letter[..]))
                });
                out.push(Outcome::Continue(heap, path));
            }
        } else {
            self.observer
                .filter(|_| body.is_step(frame.pc))
                .inspect(|observer| observer(&heap, None));
            out.push(Outcome::Continue(heap, path));
        }
    }

    fn exit(
        &self,
        entry: &Heap,
        mut heap: Heap,
        path: Path,
        status: Status,
        result: Value,
        out: &mut Vec<Outcome>,
    ) {
        self.scope.finish(&mut heap, status, result);
        for (property, claim) in self.open() {
            match (claim, fault_of(&heap, result)) {
                (Property::Safety, Some((fault, method, pc))) if status == Status::Threw => {
                    out.push(Outcome::Found(Finding {
                        property,
                        failure: Failure::Fault(fault, method, pc),
                        heap: heap.clone(),
                    }));
                }
                (Property::Ensures(formula), _)
                    if status == Status::Returned && self.has_markers() =>
                {
                    self.evaluator(entry)
                        .visit(heap.clone())
                        .iter()
                        .for_each(|heap| self.refute(entry, heap, property, formula, out));
                }
                (Property::Ensures(formula), _) if status == Status::Returned => {
                    self.refute(entry, &heap, property, formula, out)
                }
                _ => {}
            }
        }
        if path.monitors.iter().any(Option::is_some) {
            for (heap, path) in self.observe(entry, heap.clone(), path, out) {
                self.observer.inspect(|observer| {
                    observer(&heap, path.word.last().map(|letter| &letter[..]))
                });
                self.close(&heap, &path, path.word.len() - 1, Failure::False, out);
            }
        } else {
            self.observer.inspect(|observer| observer(&heap, None));
        }
        self.scope.finish(&mut heap, Status::Running, Value::Dead);
        out.push(Outcome::Ended(heap, status, result));
    }

    /// Checks the invariants on an idle state.
    pub fn idle(&self, heap: &Heap, out: &mut Vec<Outcome>) {
        for (property, claim) in self.open() {
            if let Property::Invariant(formula) = claim {
                self.refute(heap, heap, property, formula, out);
            }
        }
    }

    /// Runs one call whose input is complete. `None` if it can go more than one way.
    pub fn replay(&self, entry: &Heap, heap: Heap) -> Option<Outcome> {
        const MAX_STEPS: u64 = 3_000_000;
        let until = self.machine.budget.steps() + MAX_STEPS;
        let (mut state, mut resumes) = ((heap, self.path()), false);
        while self.machine.budget.steps() < until {
            let mut out = Vec::new();
            self.advance(entry, state.0, state.1, std::mem::replace(&mut resumes, true), &mut out);
            let (found, mut onward): (Vec<_>, Vec<_>) =
                out.into_iter().partition(|outcome| matches!(outcome, Outcome::Found(_)));
            match (onward.pop(), onward.is_empty(), found.into_iter().next()) {
                (_, false, _) | (Some(Outcome::Open(_) | Outcome::NewClass(_)), ..) => return None,
                (_, _, Some(found)) => return Some(found),
                (Some(Outcome::Continue(heap, path)), ..) => state = (heap, path),
                (ended, ..) => return ended,
            }
        }
        None
    }
}

fn heap_is_unknown(heap: &Heap, id: NodeId) -> bool {
    matches!(heap.kind(id), Kind::Unknown(_))
}
