//! A second thread that computes the successors of states before they are due.
//!
//! The scout works on a copy of the program. A result counts only if the copy has numbered no new
//! class, member or string for it, and the state has not grown since. It is then just what the
//! explorer would have computed, so the state space does not depend on the threads.

use std::collections::{BTreeSet, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use super::crew::large_thread;
use super::stepper::{Next, Source, Stepper};
use super::{Assumption, Event, Options, Role, StateId};
use crate::domain::{Abstraction, Scope};
use crate::heap::Heap;

/// States differ a thousandfold in their work, so a short board would often run dry.
const MAX_POSTED: usize = 256;

pub struct Task {
    pub source: Source,
    pub role: Role,
    pub heap: Heap,
}

/// The successors of a state, and what computing them has used.
pub struct Findings {
    pub next: Vec<Next>,
    pub steps: u64,
    pub assumptions: BTreeSet<Assumption>,
}

enum Stage {
    Waiting(Box<Task>),
    Running,
    Done(Findings),
}

pub enum Claim {
    Untouched(Box<Task>),
    Done(Findings),
    Missing,
}

#[derive(Default)]
struct Board {
    /// In the order in which they were posted.
    entries: VecDeque<(StateId, Stage)>,
    is_closed: bool,
    /// Some thread waits for a change.
    is_watched: bool,
}

#[derive(Default)]
struct Shared {
    board: Mutex<Board>,
    changed: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait<'s>(&self, mut board: MutexGuard<'s, Board>) -> MutexGuard<'s, Board> {
        board.is_watched = true;
        self.changed.wait(board).unwrap_or_else(PoisonError::into_inner)
    }

    fn announce(&self, mut board: MutexGuard<'_, Board>) {
        if std::mem::take(&mut board.is_watched) {
            drop(board);
            self.changed.notify_all();
        }
    }

    /// The task that is due last, so that the explorer seldom has to wait for it.
    fn take(&self) -> Option<(StateId, Task)> {
        let mut board = self.lock();
        while !board.is_closed {
            let mut entries = board.entries.iter_mut().rev();
            if let Some((id, stage)) = entries.find(|(_, stage)| matches!(stage, Stage::Waiting(_)))
                && let Stage::Waiting(task) = std::mem::replace(stage, Stage::Running)
            {
                return Some((*id, *task));
            }
            board = self.wait(board);
        }
        None
    }

    /// Works until the board is closed, or until a result does not count.
    fn serve(&self, stepper: Stepper) -> Option<()> {
        let (machine, size) = (stepper.machine, stepper.machine.program.size());
        loop {
            let (id, Task { source, role, heap }) = self.take()?;
            let before = machine.budget.steps();
            let options = Options { until: before + stepper.options.until, ..stepper.options };
            let events = Stepper { options, ..stepper }.run(&source, role, heap);
            let next: Vec<Next> =
                events.into_iter().flat_map(|event| stepper.settle(&source, event)).collect();
            let halts =
                |next: &Next| matches!(next, Next::Event(Event::Stuck(..) | Event::OutOfSteps));
            if machine.program.size() != size || next.iter().any(halts) {
                return None;
            }
            let (steps, assumptions) =
                (machine.budget.steps() - before, machine.take_assumptions());
            let mut board = self.lock();
            let is_own = |(own, stage): &&mut (StateId, Stage)| {
                *own == id && matches!(stage, Stage::Running)
            };
            if let Some((_, stage)) = board.entries.iter_mut().find(is_own) {
                *stage = Stage::Done(Findings { next, steps, assumptions });
            }
            self.announce(board);
        }
    }

    fn close(&self) {
        let mut board = self.lock();
        board.is_closed = true;
        self.announce(board);
    }
}

pub struct Scout {
    shared: Arc<Shared>,
    /// That of the program when it was copied.
    size: usize,
    /// The states on the board, which only the explorer adds and removes.
    posted: Vec<StateId>,
    recalled: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Scout {
    /// `None` if no core is idle. The three-valued domain numbers its colours as it meets them, so
    /// it has no scout.
    pub fn hire(stepper: Stepper) -> Option<Self> {
        let Stepper { machine, abstraction, scope, options } = stepper;
        scope.vocabulary.is_none().then_some(())?;
        let seat = machine.budget.crew.idle_seat()?;
        let budget = machine.budget.aside();
        let recalled = budget.recall();
        let (program, code, copy) =
            (machine.program.clone(), machine.code.copier(), machine.copier());
        let (rewriter, components, precision) =
            (abstraction.rewriter.copier(), abstraction.components.clone(), abstraction.precision);
        let Scope { statics, ghosts, census, marker_range, .. } = scope.clone();
        let Options { pauses, changes, linear, merges, .. } = options;
        let (watched, markers) = (options.watched.to_vec(), options.markers.to_vec());
        let until = options.until.saturating_sub(machine.budget.steps());
        let shared = Arc::new(Shared::default());
        let board = Arc::clone(&shared);
        let work = move || {
            let _seat = seat;
            let (code, rewriter) = (code(&program), rewriter(&program));
            let (watched, markers) = (&watched[..], &markers[..]);
            let stepper = Stepper {
                machine: &copy(&code, &budget),
                abstraction: &Abstraction::new(&rewriter, &components, precision),
                scope: &Scope { statics, ghosts, census, vocabulary: None, marker_range },
                options: Options { pauses, changes, watched, markers, linear, merges, until },
            };
            // The explorer meets the same fault when it comes to that state, and reports it.
            _ = catch_unwind(AssertUnwindSafe(|| board.serve(stepper)));
            board.close();
        };
        let thread = Some(large_thread().spawn(work).ok()?);
        Some(Self { shared, size: machine.program.size(), posted: Vec::new(), recalled, thread })
    }

    /// Whether it is still at work, and knows all that heaps of this program may refer to.
    pub fn is_fit(&self, stepper: Stepper) -> bool {
        self.size == stepper.machine.program.size()
            && self.thread.as_ref().is_some_and(|thread| !thread.is_finished())
    }

    /// Fills the board, once it is half empty, with the states that are due first.
    pub fn post(&mut self, due: impl Iterator<Item = StateId>, task: impl Fn(StateId) -> Task) {
        if self.posted.len() > MAX_POSTED / 2 {
            return;
        }
        for id in due.take(MAX_POSTED) {
            if !self.posted.contains(&id) {
                self.posted.push(id);
                let entry = (id, Stage::Waiting(task(id).into()));
                let mut board = self.shared.lock();
                board.entries.push_back(entry);
                self.shared.announce(board);
            }
        }
    }

    /// Takes a state off the board. With `waits`, work on it is finished first.
    pub fn claim(&mut self, id: StateId, waits: bool) -> Claim {
        let Some(at) = self.posted.iter().position(|&own| own == id) else { return Claim::Missing };
        self.posted.remove(at);
        let mut board = self.shared.lock();
        while waits && !board.is_closed && matches!(board.entries[at].1, Stage::Running) {
            board = self.shared.wait(board);
        }
        match board.entries.remove(at) {
            Some((_, Stage::Waiting(task))) => Claim::Untouched(task),
            Some((_, Stage::Done(findings))) => Claim::Done(findings),
            _ => Claim::Missing,
        }
    }
}

impl Drop for Scout {
    fn drop(&mut self) {
        self.recalled.store(true, Ordering::Relaxed);
        self.shared.close();
        _ = self.thread.take().map(JoinHandle::join);
    }
}
