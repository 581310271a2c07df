//! Call sequences on one object, breadth first, so that the first failing one is a shortest.
//!
//! Arguments are symbols. Of the sequences that lead to one shape only a few are continued.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::close::{Describer, FLOATS, close_value, fits, rank_type};
use super::input::{Call, Input};
use super::run::{Finding, Outcome, Runner};
use super::search::{Counterexample, Harvest, Queue, weight};
use crate::classpath::MethodId;
use crate::explore::{Assumption, Prelude, Protocol, Subject};
use crate::heap::{Heap, Kind, Refs, Value, narrow_range};
use crate::numeric::{self, Numbers};

/// The steps for the paths of one call.
const QUOTA: u64 = 30_000;
/// Further sequences to a known shape wait as if they were so many calls longer.
const DELAY: usize = 3;
const MAX_PER_SHAPE: usize = 12;

#[derive(Clone)]
pub struct Step {
    pub method: MethodId,
    pub on_iterator: bool,
    /// For a payload, its rank.
    pub args: Vec<Value>,
}

struct History {
    step: Step,
    before: Option<Rc<History>>,
    length: usize,
}

pub struct Sequences {
    start: Heap,
    queue: Queue<(Heap, Option<Rc<History>>)>,
    /// How often a heap has been reached, leaving aside its symbols, and also its counters.
    states: FxHashMap<Vec<u8>, usize>,
    shapes: FxHashMap<Vec<u8>, usize>,
}

/// The arguments of complete calls. Payloads of one class and rank are one object.
fn arguments(runner: &Runner, heap: &mut Heap, step: &Step) -> Option<Vec<Value>> {
    let program = runner.machine.program;
    let argument = |(&value, &ty): (&Value, &crate::classpath::Type)| {
        let Some(class) = ty.class() else {
            return fits(program, heap, value, ty).then_some(value);
        };
        let known = heap.ids().find(|&id| {
            heap.kind(id) == Kind::Unknown(Refs::PAYLOAD)
                && heap.node(id).class == class
                && heap.slots(id) == [value]
        });
        fits(program, heap, value, rank_type(program.class_name(class))).then(|| {
            Value::Node(
                known.unwrap_or_else(|| heap.add(Kind::Unknown(Refs::PAYLOAD), class, [value])),
            )
        })
    };
    step.args.iter().zip(program.method(step.method).params.iter()).map(argument).collect()
}

/// The failure of the last call, if the sequence runs in just one way and has one.
pub fn replay(
    runner: &Runner,
    protocol: &Protocol,
    start: &Heap,
    calls: &[Step],
) -> Option<Finding> {
    let mut heaps = vec![start.clone()];
    runner.machine.take_assumptions();
    for (index, step) in calls.iter().enumerate() {
        let choice = (step.method, step.on_iterator);
        let mut heap = heaps
            .into_iter()
            .find(|heap| protocol.choices(runner.machine, runner.scope, heap).contains(&choice))?;
        let args = arguments(runner, &mut heap, step)?;
        let started =
            protocol.start(runner.machine, runner.scope, heap, choice, Some(args)).ok()?;
        let mut outcomes = Vec::new();
        heaps = match runner.replay(start, started.heap)? {
            Outcome::Ended(heap, status, result) => {
                protocol.finish(runner.scope, heap, status, result)
            }
            outcome => {
                outcomes.push(outcome);
                Vec::new()
            }
        };
        heaps.first().inspect(|heap| runner.idle(heap, &mut outcomes));
        if let Some(Outcome::Found(finding)) = outcomes.pop() {
            return (index + 1 == calls.len()
                && !runner.machine.take_assumptions().contains(&Assumption::Overflow))
            .then_some(finding);
        }
    }
    None
}

impl Sequences {
    pub fn new(runner: &Runner, prelude: &Prelude) -> Self {
        let start = prelude.starts(runner.scope, numeric::Kind::Intervals, false).swap_remove(0);
        let (mut first, mut queue) = (start.clone(), Queue::default());
        first.numbers = Numbers::top(numeric::Kind::Path, 0);
        if prelude.is_certain {
            queue.push(0, 0, (first, None));
        }
        Self { start, queue, states: FxHashMap::default(), shapes: FxHashMap::default() }
    }

    pub fn next(&mut self, runner: &mut Runner, harvest: &mut Harvest) -> bool {
        let (Subject::Class(protocol), Some((_, (heap, before)))) =
            (runner.subject, self.queue.pop())
        else {
            return false;
        };
        for choice in protocol.choices(runner.machine, runner.scope, &heap) {
            let Ok(mut started) =
                protocol.start(runner.machine, runner.scope, heap.clone(), choice, None)
            else {
                continue;
            };
            for arg in &mut started.args {
                if let Some(id) = arg.node() {
                    *arg = started.heap.fresh_within(
                        narrow_range(rank_type(
                            runner.machine.program.class_name(started.heap.node(id).class),
                        ))
                        .unzip(),
                    );
                    started.heap.slots_mut(id)[0] = *arg;
                }
            }
            let step = Step {
                method: started.method,
                on_iterator: started.on_iterator,
                args: started.args,
            };
            let history = Rc::new(History {
                step,
                length: before.as_ref().map_or(1, |before| before.length + 1),
                before: before.clone(),
            });
            self.call(runner, protocol, started.heap, &history, harvest);
        }
        true
    }

    fn call(
        &mut self,
        runner: &mut Runner,
        protocol: &Protocol,
        heap: Heap,
        history: &Rc<History>,
        harvest: &mut Harvest,
    ) {
        let until = runner.machine.budget.steps() + QUOTA;
        let (mut paths, mut outcomes, mut replays) =
            (VecDeque::from([(heap, runner.path(), false)]), Vec::new(), 0);
        while let Some((heap, path, resumes)) =
            paths.pop_front().filter(|_| runner.machine.budget.steps() < until)
        {
            runner.advance(&self.start, heap, path, resumes, &mut outcomes);
            while let Some(outcome) = outcomes.pop() {
                match outcome {
                    // A loop that runs as long as an argument says is followed for a few rounds.
                    Outcome::Continue(heap, path)
                        if path.laps < 40 + 4 * heap.size().min(20 + history.length) =>
                    {
                        paths.push_back((heap, path, true))
                    }
                    Outcome::Ended(heap, status, result) => {
                        let idle = protocol.finish(runner.scope, heap, status, result);
                        idle.first().inspect(|heap| runner.idle(heap, &mut outcomes));
                        idle.into_iter()
                            .for_each(|heap| self.offer(runner, heap, history, harvest));
                    }
                    Outcome::Found(finding)
                        if runner.wanted >> finding.property & 1 == 1 && replays < 2 =>
                    {
                        replays += 1;
                        self.confirm(runner, protocol, history, &finding)
                            .into_iter()
                            .for_each(|counterexample| harvest.accept(runner, counterexample));
                    }
                    Outcome::NewClass(class) => harvest.new_class = Some(class),
                    _ => {}
                }
            }
        }
    }

    fn offer(
        &mut self,
        runner: &Runner,
        mut heap: Heap,
        history: &Rc<History>,
        harvest: &mut Harvest,
    ) {
        heap.collect_garbage();
        runner.machine.budget.spend(weight(&heap) as u64 / 4);
        let mut outline = heap.clone();
        outline.map_values(|value| match value {
            Value::Sym(..) => Value::AnyInt,
            Value::Computed(constant) => Value::Int(constant),
            _ => value,
        });
        let repeats = self.states.entry(outline.key()).or_default();
        *repeats += 1;
        outline.map_values(|value| {
            if value.constant().is_some_and(|constant| constant.unsigned_abs() > 1) {
                Value::AnyInt
            } else {
                value
            }
        });
        let variants = self.shapes.entry(outline.key()).or_default();
        *variants += usize::from(*repeats == 1);
        if *repeats == 1 && !Protocol::has_iterator(runner.scope, &heap) {
            harvest.offer(&heap, runner);
        }
        if *repeats <= MAX_PER_SHAPE {
            self.queue.push(
                history.length + DELAY * (*repeats - 1) + variants.saturating_sub(3),
                weight(&heap),
                (heap, Some(Rc::clone(history))),
            );
        }
    }

    fn confirm(
        &self,
        runner: &Runner,
        protocol: &Protocol,
        history: &Rc<History>,
        candidate: &Finding,
    ) -> Option<Counterexample> {
        let (runner, model) = (
            Runner { wanted: 1 << candidate.property, ..*runner },
            candidate.heap.numbers.model()?,
        );
        let mut steps: Vec<&Step> =
            std::iter::successors(Some(history), |history| history.before.as_ref())
                .map(|history| &history.step)
                .collect();
        steps.reverse();
        let has_floats = steps.iter().any(|step| step.args.contains(&Value::AnyFloat));
        FLOATS.iter().take(if has_floats { FLOATS.len() } else { 1 }).find_map(|&float| {
            let close = |&step: &&Step| Step {
                args: step.args.iter().map(|&arg| close_value(arg, model, float)).collect(),
                ..step.clone()
            };
            let mut calls: Vec<Step> = steps.iter().map(close).collect();
            let mut finding = replay(&runner, protocol, &self.start, &calls)?;
            for index in (1..calls.len().saturating_sub(1)).rev() {
                let shorter = [&calls[..index], &calls[index + 1..]].concat();
                if let Some(same) = replay(&runner, protocol, &self.start, &shorter) {
                    (calls, finding) = (shorter, same);
                }
            }
            let mut heap = self.start.clone();
            let args = calls
                .iter()
                .map(|step| arguments(&runner, &mut heap, step))
                .collect::<Option<Vec<_>>>()?;
            let mut describer =
                Describer::new(runner.machine.program, runner.scope, &self.start, &heap);
            let mut described = Vec::new();
            for (index, (step, args)) in calls.iter().zip(args).enumerate() {
                let receiver = if step.on_iterator {
                    calls[..index].iter().rposition(|step| !step.on_iterator)
                } else {
                    (index > 0).then_some(0)
                };
                described.push(Call {
                    method: step.method,
                    receiver,
                    args: args
                        .into_iter()
                        .map(|arg| describer.datum(arg))
                        .collect::<Option<_>>()?,
                });
            }
            Some(Counterexample {
                finding,
                input: Input { objects: describer.objects, statics: Vec::new(), calls: described },
                start: self.start.clone(),
                calls,
            })
        })
    }
}
