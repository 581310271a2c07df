//! From a stored state to its abstracted successors.
//!
//! This reads nothing of the state space, so its result is the same whenever, and on whichever
//! thread, it is computed.

use std::ops::Range;

use super::space::Counter;
use super::summaries::Context;
use super::termination::counters;
use super::{Changes, Event, Interpreter, Machine, Options, Pauses, Role};
use crate::domain::three_valued::ThreeValued;
use crate::domain::{
    Abstract, Abstraction, Evaluator, Near, Obstacle, Reading, Scope, Shapes, Site,
};
use crate::heap::Heap;

#[derive(Clone, Copy)]
pub struct Stepper<'x, 'a> {
    pub machine: &'x Machine<'a>,
    pub abstraction: &'x Abstraction<'x, 'a>,
    pub scope: &'x Scope,
    pub options: Options<'x>,
}

/// What successors need to know of the state that they come from.
pub struct Source {
    /// Inside a summarised call, the roots that hold its integers at entry.
    pub ghosts: Option<Range<usize>>,
    /// Only where the progress of transitions is recorded.
    pub heap: Option<Heap>,
}

impl Source {
    pub fn is_main(&self) -> bool {
        self.ghosts.is_none()
    }
}

/// A canonical heap, ready to be stored.
pub struct Successor {
    pub heap: Heap,
    pub role: Role,
    /// A cycle may close here.
    pub folds: bool,
    pub partition: u16,
    pub counters: Vec<Counter>,
}

pub enum Next {
    State(Successor),
    /// One that needs the client or the state space.
    Event(Event),
}

pub type Stuck = (Box<Heap>, Obstacle);

impl From<Result<Successor, Stuck>> for Next {
    fn from(result: Result<Successor, Stuck>) -> Self {
        result.map_or_else(|(heap, why)| Self::Event(Event::Stuck(*heap, why)), Self::State)
    }
}

impl<'x, 'a> Stepper<'x, 'a> {
    pub fn interpreter(&self, is_main: bool) -> Interpreter<'x, 'a, Abstract<'x, 'a>> {
        let options = if is_main {
            self.options
        } else {
            Options { pauses: Pauses::Loops, watched: &[], markers: &[], ..self.options }
        };
        let (domain, changes) = match self.three_valued() {
            // A summary holds only for a callee that changes no reference that it is given.
            Some(domain) if !is_main => (Abstract::ThreeValued(domain), Changes::All),
            Some(domain) => (Abstract::ThreeValued(domain), options.changes),
            None => (
                Abstract::Grammar(Shapes { rewriter: self.abstraction.rewriter, whole: is_main }),
                options.changes,
            ),
        };
        Interpreter::new(self.machine, self.scope, domain, Options { changes, ..options })
    }

    pub fn three_valued(&self) -> Option<ThreeValued<'x>> {
        let vocabulary = self.scope.vocabulary.as_deref()?;
        Some(ThreeValued { program: self.machine.program, vocabulary })
    }

    pub fn clear_dead(&self, source: &Source, heap: &mut Heap) {
        let watched = if source.is_main() { self.options.watched } else { &[] };
        self.machine.clear_dead(heap, watched, false);
    }

    /// One rung tries whether that helps. It would hide changes and garbage from formulas.
    pub fn forgets_stale(&self) -> bool {
        self.abstraction.precision.near == Near::Frame
            && self.options.changes == Changes::Ignored
            && self.scope.census.is_none()
    }

    fn markers(&self, source: &Source) -> &'x [usize] {
        if source.is_main() { self.options.markers } else { &[] }
    }

    /// Follows every path from a stored state that has a frame.
    pub fn run(&self, source: &Source, role: Role, heap: Heap) -> Vec<Event> {
        let mut interpreter = self.interpreter(source.is_main());
        if role == Role::Entry { interpreter.start(heap) } else { interpreter.resume(heap) }
    }

    pub fn settle(&self, source: &Source, event: Event) -> Vec<Next> {
        match event {
            Event::Paused(heap) => self.paused(source, heap),
            Event::Exited(mut heap, status, result) if !source.is_main() => {
                heap.pop_frame();
                self.scope.finish(&mut heap, status, result);
                self.cases(source, heap, Role::Exit, true)
            }
            event => vec![Next::Event(event)],
        }
    }

    fn paused(&self, source: &Source, mut heap: Heap) -> Vec<Next> {
        if self.forgets_stale() {
            self.forget_overwritten(&mut heap);
        }
        self.clear_dead(source, &mut heap);
        let frame = heap.frame();
        let body = match self.machine.body(frame.method) {
            Ok(body) => body,
            Err(obstacle) => return vec![Next::Event(Event::Stuck(heap, obstacle))],
        };
        let is_step = source.is_main()
            && self.options.pauses == Pauses::Steps
            && heap.frames.len() == 1
            && body.is_step(frame.pc);
        if !is_step {
            return self.cases(source, heap, Role::Silent, true);
        }
        let (rewriter, scope) = (self.abstraction.rewriter, self.scope);
        let evaluator = Evaluator { rewriter, scope, body: Some(body), reading: Reading::Abstract };
        let visited = evaluator.visit(heap).into_iter();
        visited
            .flat_map(|heap| self.cases(source, heap, Role::Step, body.is_loop_head(frame.pc)))
            .collect()
    }

    /// Splits a heap as far as its abstraction needs, and abstracts each case.
    pub fn cases(&self, source: &Source, heap: Heap, role: Role, folds: bool) -> Vec<Next> {
        let cases = match self.three_valued() {
            Some(domain) => match domain.adopt(heap.clone()) {
                Ok(adopted) => adopted,
                Err(why) => return vec![Next::Event(Event::Stuck(heap, why))],
            },
            None if folds => self.abstraction.prepare(heap),
            None => vec![heap],
        };
        (cases.into_iter())
            .flat_map(|case| self.abstraction.by_position(case, self.markers(source)))
            .map(|case| self.abstracted(source, case, role, folds).into())
            .collect()
    }

    pub fn abstracted(
        &self,
        source: &Source,
        mut heap: Heap,
        role: Role,
        folds: bool,
    ) -> Result<Successor, Stuck> {
        let counters = source.heap.as_ref().map_or(Vec::new(), |before| counters(before, &heap));
        if let Some(Err(why)) = self.three_valued().map(|domain| domain.blur(&mut heap)) {
            return Err((heap.into(), why));
        }
        match (folds, role, &source.ghosts) {
            (false, ..) => heap.canonicalise(),
            (_, Role::Entry, _) => {
                let ghosts = Context::ghosts(self.scope, &heap);
                self.abstraction.apply(&mut heap, &[], Site::CalleeEntry, ghosts);
            }
            (_, _, Some(ghosts)) => {
                self.abstraction.apply(&mut heap, &[], Site::Callee, ghosts.clone())
            }
            _ => {
                let marked = self.scope.watched_cells(&heap);
                self.abstraction.apply(&mut heap, &marked, Site::Main, 0..0);
            }
        }
        let markers = if role == Role::Entry { &[] } else { self.markers(source) };
        let partition = self.abstraction.partition(&heap, markers);
        Ok(Successor { heap, role, folds, partition, counters })
    }
}
