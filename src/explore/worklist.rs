//! The fixed point. States are stored only where a cycle can close or a formula looks.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::space::{Counter, Progress, Transition};
use super::summaries::Context;
use super::termination::counters;
use super::{Changes, Event, Interpreter, Machine, Options, Pauses, Role, Space, StateId};
use crate::domain::three_valued::ThreeValued;
use crate::domain::{Abstract, Abstraction, Near, Obstacle, Scope, Shapes, Site, Status};
use crate::heap::{Heap, Kind, Value};
use crate::numeric::Numbers;

/// The budget counts so many steps for a stored state, and more when it has relations.
const STEPS_PER_STATE: u64 = 16;
/// A heap this near to the limit of nodes is suspiciously large.
const SUSPICIOUS: usize = 10;
const USUAL_CUTPOINTS: usize = 2;

/// The code around the checked code: what calls it, and what watches it.
pub trait Client {
    /// The outermost frame has ended. Returns the states to store: `Final` ones if they still have
    /// that frame, and otherwise `Idle` ones.
    fn exited(&mut self, heap: Heap, status: Status, result: Value) -> Vec<Heap>;

    /// The calls that can follow an idle state, each with its frame pushed.
    fn calls(&mut self, heap: &Heap) -> Result<Vec<Heap>, Obstacle>;

    /// Updates the ghosts at a step.
    fn stepped(&mut self, heap: Heap) -> Vec<Heap>;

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
    pub(super) machine: &'x Machine<'a>,
    pub(super) abstraction: &'x Abstraction<'x, 'a>,
    pub(super) scope: &'x Scope,
    options: Options<'x>,
    pub(super) tuning: Tuning,
    client: &'x mut dyn Client,
    pub(super) space: Space,
    pub(super) contexts: FxHashMap<StateId, Context>,
    /// First in, first out, except that suspiciously large heaps go first, to show divergence early.
    queue: BinaryHeap<(usize, Reverse<usize>, StateId)>,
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
            machine,
            abstraction,
            scope,
            options,
            tuning,
            client,
            space,
            contexts: FxHashMap::default(),
            queue: BinaryHeap::new(),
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
        while let Some((excess, _, id)) = self.queue.pop() {
            self.excess = excess;
            self.queued[id.index()] = false;
            self.visits[id.index()] += 1;
            self.space.transitions.get_mut(id.index()).map(Vec::clear);
            let (heap, mut interpreter) = (self.space.heap(id), self.interpreter(id));
            match self.space.role(id) {
                Role::Root | Role::Final => {}
                Role::Step | Role::Silent => self.handle(id, interpreter.resume(heap))?,
                Role::Entry => self.handle(id, interpreter.start(heap))?,
                Role::Idle => self
                    .client
                    .calls(&heap)
                    .map_err(|obstacle| Halt::Stuck(heap.into(), obstacle, id))?
                    .into_iter()
                    .try_for_each(|call| self.handle(id, interpreter.start(call)))?,
                Role::Exit => self.return_to_callers(id, &heap)?,
            }
        }
        Ok(())
    }

    pub(super) fn interpreter(&self, from: StateId) -> Interpreter<'x, 'a, Abstract<'x, 'a>> {
        let whole = self.space.context(from) == Space::ROOT;
        let options = if whole {
            self.options
        } else {
            Options { pauses: Pauses::Loops, watched: &[], markers: &[], ..self.options }
        };
        let (domain, changes) = match self.three_valued() {
            // A summary holds only for a callee that changes no reference that it is given.
            Some(domain) if !whole => (Abstract::ThreeValued(domain), Changes::All),
            Some(domain) => (Abstract::ThreeValued(domain), options.changes),
            None => (
                Abstract::Grammar(Shapes { rewriter: self.abstraction.rewriter, whole }),
                options.changes,
            ),
        };
        Interpreter::new(self.machine, self.scope, domain, Options { changes, ..options })
    }

    pub(super) fn three_valued(&self) -> Option<ThreeValued<'x>> {
        let vocabulary = self.scope.vocabulary.as_deref()?;
        Some(ThreeValued { program: self.machine.program, vocabulary })
    }

    pub(super) fn watched(&self, from: StateId) -> &'x [String] {
        if self.space.context(from) == Space::ROOT { self.options.watched } else { &[] }
    }

    /// One rung tries whether that helps. It would hide changes and garbage from formulas.
    pub(super) fn forgets_stale(&self) -> bool {
        self.abstraction.precision.near == Near::Frame
            && self.options.changes == Changes::Ignored
            && self.scope.census.is_none()
    }

    fn markers(&self, from: StateId) -> &'x [usize] {
        if self.space.context(from) == Space::ROOT { self.options.markers } else { &[] }
    }

    pub(super) fn handle(&mut self, from: StateId, events: Vec<Event>) -> Result<(), Halt> {
        let is_main = self.space.context(from) == Space::ROOT;
        for event in events {
            match event {
                Event::Paused(mut heap) => {
                    if self.forgets_stale() {
                        self.forget_overwritten(&mut heap);
                    }
                    self.machine.clear_dead(&mut heap, self.watched(from), false);
                    let frame = heap.frame();
                    let body = self
                        .machine
                        .body(frame.method)
                        .map_err(|obstacle| Halt::Stuck(heap.clone().into(), obstacle, from))?;
                    if is_main
                        && self.options.pauses == Pauses::Steps
                        && heap.frames.len() == 1
                        && body.is_step(frame.pc)
                    {
                        self.client.stepped(heap).into_iter().try_for_each(|heap| {
                            self.store_cases(from, heap, Role::Step, body.is_loop_head(frame.pc))
                        })?;
                    } else {
                        self.store_cases(from, heap, Role::Silent, true)?;
                    }
                }
                Event::Exited(heap, status, result) if is_main => {
                    for heap in self.client.exited(heap, status, result) {
                        let is_idle = heap.frames.is_empty();
                        self.store_cases(
                            from,
                            heap,
                            if is_idle { Role::Idle } else { Role::Final },
                            is_idle,
                        )?;
                    }
                }
                Event::Exited(mut heap, status, result) => {
                    heap.pop_frame();
                    self.scope.finish(&mut heap, status, result);
                    self.store_cases(from, heap, Role::Exit, true)?;
                }
                Event::Recursed(heap) => self.summarise(from, heap)?,
                Event::Stuck(heap, obstacle) => {
                    return Err(Halt::Stuck(heap.into(), obstacle, from));
                }
                Event::OutOfSteps => return Err(Halt::OutOfBudget(from)),
            }
            if !self.client.is_hopeful() {
                return Err(Halt::Hopeless);
            }
        }
        Ok(())
    }

    fn store_cases(
        &mut self,
        from: StateId,
        heap: Heap,
        role: Role,
        folds: bool,
    ) -> Result<(), Halt> {
        let cases = match self.three_valued() {
            Some(domain) => Vec::from_iter(
                domain.adopt(heap.clone()).map_err(|why| Halt::Stuck(Box::new(heap), why, from))?,
            ),
            None if folds => self.abstraction.prepare(heap),
            None => vec![heap],
        };
        let markers = self.markers(from);
        let cases: Vec<Heap> = cases
            .into_iter()
            .flat_map(|case| self.abstraction.by_position(case, markers))
            .collect();
        cases.into_iter().try_for_each(|case| self.store(from, case, role, folds).map(drop))
    }

    /// Stores a successor. `folds` says that a cycle may close here.
    pub(super) fn store(
        &mut self,
        from: StateId,
        mut heap: Heap,
        role: Role,
        folds: bool,
    ) -> Result<StateId, Halt> {
        let context = if role == Role::Entry { Space::ROOT } else { self.space.context(from) };
        let counters = if self.tuning.records_progress && from != Space::ROOT {
            counters(&self.space.heap(from), &heap)
        } else {
            Vec::new()
        };
        if let Some(domain) = self.three_valued() {
            domain.blur(&mut heap).map_err(|why| Halt::Stuck(Box::new(heap.clone()), why, from))?;
        }
        match (folds, role, self.contexts.get(&context)) {
            (false, ..) => heap.canonicalise(),
            (_, Role::Entry, _) => {
                let ghosts = Context::ghosts(self.scope, &heap);
                self.abstraction.apply(&mut heap, &[], Site::CalleeEntry, ghosts);
            }
            (_, _, Some(context)) => {
                self.abstraction.apply(&mut heap, &[], Site::Callee, context.numbers.clone())
            }
            _ => {
                let marked = self.scope.watched_cells(&heap);
                self.abstraction.apply(&mut heap, &marked, Site::Main, 0..0);
            }
        }
        let limit = self.tuning.max_nodes + self.explained(&heap);
        if folds && heap.size() > limit {
            return Err(Halt::Diverged(heap.into(), from));
        }
        let header = (
            role,
            context,
            self.abstraction
                .partition(&heap, if role == Role::Entry { &[] } else { self.markers(from) }),
        );
        let (id, grew) = self
            .space
            .insert(self.abstraction.rewriter, &heap, header, from, folds)
            .map_err(|why| Halt::Stuck(Box::new(heap.clone()), why.into(), from))?;
        if id.index() == self.queued.len() {
            self.queued.push(false);
            self.visits.push(0);
            self.machine.budget.count_state();
        }
        if grew && !std::mem::replace(&mut self.queued[id.index()], true) {
            self.enqueued += 1;
            let ghosts = &heap.roots[self.scope.statics.roots()..heap.globals()];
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
            self.queue.push((excess, Reverse(self.enqueued), id));
        }
        if self.tuning.records_transitions {
            self.record(from, id, &heap, counters);
        }
        let cost = if heap.is_relational() { 8 * STEPS_PER_STATE } else { STEPS_PER_STATE };
        if !self.machine.budget.spend(cost) || self.space.len() > self.tuning.max_states {
            Err(Halt::OutOfBudget(id))
        } else {
            Ok(id)
        }
    }

    /// The nodes that variables account for: each may pin a cell, its surroundings and a branch.
    fn explained(&self, heap: &Heap) -> usize {
        let statics = &heap.roots[..self.scope.statics.roots()];
        let constant = if statics.is_empty() {
            0
        } else {
            heap.reachable(statics, |_, _| true)
                .into_iter()
                .filter(|&is_static| is_static)
                .count()
                .min(self.machine.static_nodes.get())
        };
        let variables = heap.roots[heap.globals()..]
            .iter()
            .chain(heap.roots.iter().take(self.scope.roots()).skip(statics.len()));
        let mut pinned: Vec<_> = variables.filter_map(|value| value.node()).collect();
        pinned.sort_unstable();
        pinned.dedup();
        constant
            + pinned.len() * (2 + 2 * self.abstraction.precision.keep)
            + self.options.markers.len() * self.scope.marker_range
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
