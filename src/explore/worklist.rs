//! The fixed point. States are stored only where a cycle can close or a formula looks.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::scout::{Claim, Scout, Task};
use super::space::{Counter, Progress, Transition};
use super::stepper::{Next, Source, Stepper, Successor};
use super::summaries::Context;
use super::{Event, Interpreter, Machine, Options, Role, Space, StateId};
use crate::domain::{Abstract, Abstraction, Obstacle, Scope, Status};
use crate::heap::{Heap, Kind, Value};
use crate::numeric::Numbers;

/// The budget counts so many steps for a stored state, and more when it has relations.
const STEPS_PER_STATE: u64 = 16;
/// A heap this near to the limit of nodes is suspiciously large.
const SUSPICIOUS: usize = 10;
const USUAL_CUTPOINTS: usize = 2;
/// A smaller exploration would not repay copying the program for a second thread.
const STEPS_BEFORE_SCOUT: u64 = 20_000;

/// The code around the checked code: what calls it, and what watches it.
pub trait Client {
    /// The outermost frame has ended. Returns the states to store: `Final` ones if they still have
    /// that frame, and otherwise `Idle` ones.
    fn exited(&mut self, heap: Heap, status: Status, result: Value) -> Vec<Heap>;

    /// The calls that can follow an idle state, each with its frame pushed.
    fn calls(&mut self, heap: &Heap) -> Result<Vec<Heap>, Obstacle>;

    /// Whether there is still something that the exploration could prove.
    fn is_hopeful(&mut self) -> bool;
}

/// Why an exploration has not reached its fixed point.
pub enum Halt {
    /// This heap is larger than folding should leave it.
    Diverged(Box<Heap>, StateId),
    Stuck(Box<Heap>, Obstacle, StateId),
    OutOfBudget(StateId),
    Hopeless,
}

#[derive(Clone, Copy)]
pub struct Tuning {
    pub max_states: usize,
    /// How many nodes a folded heap may have beyond those that its roots explain.
    pub max_nodes: usize,
    pub records_transitions: bool,
    pub records_progress: bool,
    /// A summarised call gets all that its arguments reach, whatever fields it reads.
    pub passes_everything: bool,
    /// A field that the result of a summarised call will overwrite is forgotten before the call.
    pub forgets_overwritten: bool,
}

pub struct Explorer<'x, 'a> {
    pub(super) stepper: Stepper<'x, 'a>,
    scout: Option<Scout>,
    /// The count of steps from which on a scout may be hired.
    next_hiring: u64,
    pub(super) tuning: Tuning,
    client: &'x mut dyn Client,
    pub(super) space: Space,
    pub(super) contexts: FxHashMap<StateId, Context>,
    /// First in, first out, except that suspiciously large heaps go first, to show divergence early.
    queue: BTreeMap<(Reverse<usize>, usize), StateId>,
    enqueued: usize,
    /// That of the state which is being explored.
    excess: usize,
    queued: Vec<bool>,
    /// How often each state has been explored. What an earlier time left behind is stale.
    pub(super) visits: Vec<u32>,
}

impl<'x, 'a> Explorer<'x, 'a> {
    pub fn new(
        machine: &'x Machine<'a>,
        abstraction: &'x Abstraction<'x, 'a>,
        scope: &'x Scope,
        options: Options<'x>,
        tuning: Tuning,
        client: &'x mut dyn Client,
    ) -> Self {
        let space = Space::new(Numbers::top(abstraction.precision.numbers, 0));
        Self {
            stepper: Stepper { machine, abstraction, scope, options },
            scout: None,
            next_hiring: machine.budget.steps() + STEPS_BEFORE_SCOUT,
            tuning,
            client,
            space,
            contexts: FxHashMap::default(),
            queue: BTreeMap::new(),
            enqueued: 0,
            excess: 0,
            queued: vec![false],
            visits: vec![0],
        }
    }

    /// Explores from heaps whose first frame has just been pushed.
    pub fn explore(mut self, entries: Result<Vec<Heap>, Obstacle>) -> (Space, Result<(), Halt>) {
        let stuck = |obstacle| {
            Halt::Stuck(Heap::new(crate::numeric::Kind::Intervals).into(), obstacle, Space::ROOT)
        };
        let outcome = entries.map_err(stuck).and_then(|entries| self.run(entries));
        (self.space, outcome)
    }

    fn run(&mut self, entries: Vec<Heap>) -> Result<(), Halt> {
        for entry in entries {
            let events = self.interpreter(Space::ROOT).start(entry);
            self.handle(Space::ROOT, events)?;
        }
        while let Some(((Reverse(excess), _), id)) = self.queue.pop_first() {
            self.excess = excess;
            self.queued[id.index()] = false;
            self.visits[id.index()] += 1;
            self.space.transitions.get_mut(id.index()).map(Vec::clear);
            self.brief_scout();
            match self.space.role(id) {
                Role::Root | Role::Final => {}
                Role::Step | Role::Silent | Role::Entry => self.expand(id)?,
                Role::Idle => {
                    let (heap, mut interpreter) = (self.space.heap(id), self.interpreter(id));
                    let calls = self.client.calls(&heap);
                    for call in calls.map_err(|why| Halt::Stuck(heap.into(), why, id))? {
                        self.handle(id, interpreter.start(call))?;
                    }
                }
                Role::Exit => self.return_to_callers(id, &self.space.heap(id))?,
            }
        }
        Ok(())
    }

    /// Gives the scout the states that are due soon, once the exploration has proved to be large.
    fn brief_scout(&mut self) {
        let (stepper, steps) = (self.stepper, self.stepper.machine.budget.steps());
        let mut scout = self.scout.take().filter(|scout| scout.is_fit(stepper));
        if scout.is_none() && steps >= self.next_hiring {
            self.next_hiring = steps + STEPS_BEFORE_SCOUT;
            scout = Scout::hire(stepper);
        }
        let Some(mut scout) = scout else { return };
        let has_frame =
            |&id: &StateId| matches!(self.space.role(id), Role::Step | Role::Silent | Role::Entry);
        scout.post(self.queue.values().copied().filter(has_frame), |id| self.task(id));
        self.scout = Some(scout);
    }

    fn task(&self, id: StateId) -> Task {
        Task { source: self.source(id), role: self.space.role(id), heap: self.space.heap(id) }
    }

    fn expand(&mut self, id: StateId) -> Result<(), Halt> {
        let Stepper { machine, options, .. } = self.stepper;
        let task = match self.scout.as_mut().map(|scout| scout.claim(id, true)) {
            Some(Claim::Done(found)) if machine.budget.steps() + found.steps <= options.until => {
                machine.budget.spend(found.steps);
                found.assumptions.into_iter().for_each(|assumption| machine.assume(assumption));
                return found.next.into_iter().try_for_each(|next| self.follow(id, next));
            }
            Some(Claim::Untouched(task)) => *task,
            _ => self.task(id),
        };
        let events = self.stepper.run(&task.source, task.role, task.heap);
        self.handle(id, events)
    }

    pub(super) fn source(&self, id: StateId) -> Source {
        let context = self.contexts.get(&self.space.context(id));
        Source {
            ghosts: context.map(|context| context.numbers.clone()),
            heap: (self.tuning.records_progress && id != Space::ROOT).then(|| self.space.heap(id)),
        }
    }

    pub(super) fn interpreter(&self, from: StateId) -> Interpreter<'x, 'a, Abstract<'x, 'a>> {
        self.stepper.interpreter(self.space.context(from) == Space::ROOT)
    }

    pub(super) fn handle(&mut self, from: StateId, events: Vec<Event>) -> Result<(), Halt> {
        let (stepper, source) = (self.stepper, self.source(from));
        (events.into_iter())
            .flat_map(|event| stepper.settle(&source, event))
            .try_for_each(|next| self.follow(from, next))
    }

    fn follow(&mut self, from: StateId, next: Next) -> Result<(), Halt> {
        match next {
            Next::State(successor) => _ = self.store(from, successor)?,
            Next::Event(Event::Exited(heap, status, result)) => {
                for heap in self.client.exited(heap, status, result) {
                    let is_idle = heap.frames.is_empty();
                    let role = if is_idle { Role::Idle } else { Role::Final };
                    for next in self.stepper.cases(&self.source(from), heap, role, is_idle) {
                        self.follow(from, next)?;
                    }
                }
            }
            Next::Event(Event::Recursed(heap)) => self.summarise(from, heap)?,
            Next::Event(Event::Stuck(heap, why)) => {
                return Err(Halt::Stuck(heap.into(), why, from));
            }
            Next::Event(Event::OutOfSteps) => return Err(Halt::OutOfBudget(from)),
            Next::Event(paused @ Event::Paused(_)) => self.handle(from, vec![paused])?,
        }
        if self.client.is_hopeful() { Ok(()) } else { Err(Halt::Hopeless) }
    }

    pub(super) fn store(&mut self, from: StateId, successor: Successor) -> Result<StateId, Halt> {
        let Successor { heap, role, folds, partition, counters } = successor;
        let context = if role == Role::Entry { Space::ROOT } else { self.space.context(from) };
        let limit = self.tuning.max_nodes + self.explained(&heap);
        if folds && heap.size() > limit {
            return Err(Halt::Diverged(heap.into(), from));
        }
        let header = (role, context, partition);
        let (id, grew) = self
            .space
            .insert(self.stepper.abstraction.rewriter, &heap, header, from, folds)
            .map_err(|why| Halt::Stuck(Box::new(heap.clone()), why.into(), from))?;
        if id.index() == self.queued.len() {
            self.queued.push(false);
            self.visits.push(0);
            self.stepper.machine.budget.count_state();
        }
        if let Some(scout) = self.scout.as_mut().filter(|_| grew) {
            scout.claim(id, false);
        }
        if grew && !std::mem::replace(&mut self.queued[id.index()], true) {
            self.enqueued += 1;
            let ghosts = &heap.roots[self.stepper.scope.statics.roots()..heap.globals()];
            let is_cutpoint =
                |ghost: &&Value| ghost.node().is_some_and(|id| heap.kind(id) != Kind::Hidden);
            let cutpoints = if context == Space::ROOT && role != Role::Entry {
                0
            } else {
                ghosts.iter().filter(is_cutpoint).count()
            };
            let excess = if folds {
                (heap.size() + SUSPICIOUS).saturating_sub(limit)
                    + cutpoints.saturating_sub(USUAL_CUTPOINTS)
            } else {
                self.excess
            };
            self.queue.insert((Reverse(excess), self.enqueued), id);
        }
        if self.tuning.records_transitions {
            self.record(from, id, &heap, counters);
        }
        let cost = if heap.is_relational() { 8 * STEPS_PER_STATE } else { STEPS_PER_STATE };
        if !self.stepper.machine.budget.spend(cost) || self.space.len() > self.tuning.max_states {
            Err(Halt::OutOfBudget(id))
        } else {
            Ok(id)
        }
    }

    /// The nodes that variables account for: each may pin a cell, its surroundings and a branch.
    fn explained(&self, heap: &Heap) -> usize {
        let statics = &heap.roots[..self.stepper.scope.statics.roots()];
        let constant = if statics.is_empty() {
            0
        } else {
            heap.reachable(statics, |_, _| true)
                .into_iter()
                .filter(|&is_static| is_static)
                .count()
                .min(self.stepper.machine.static_nodes.get())
        };
        let variables = heap.roots[heap.globals()..]
            .iter()
            .chain(heap.roots.iter().take(self.stepper.scope.roots()).skip(statics.len()));
        let mut pinned: Vec<_> = variables.filter_map(|value| value.node()).collect();
        pinned.sort_unstable();
        pinned.dedup();
        constant
            + pinned.len() * (2 + 2 * self.stepper.abstraction.precision.keep)
            + self.stepper.options.markers.len() * self.stepper.scope.marker_range
    }

    fn record(&mut self, from: StateId, target: StateId, heap: &Heap, counters: Vec<Counter>) {
        self.space.transitions.resize_with(self.space.len(), Vec::new);
        let origins = || heap.ids().map(|id| heap.node(id).origin).collect();
        let progress = self
            .tuning
            .records_progress
            .then(|| Box::new(Progress { origins: origins(), dropped: heap.dropped, counters }));
        let known = &mut self.space.transitions[from.index()];
        if progress.is_some() || known.iter().all(|transition| transition.target != target) {
            known.push(Transition { target, rewritten: heap.rewritten, progress });
        }
    }
}
