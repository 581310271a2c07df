//! What a check may spend. Work is counted, so that only the user's time limit depends on a clock.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::Crew;

/// The clock is read once in so many steps.
const CLOCK_PERIOD: u64 = 256;
const SPARE_STEPS: u64 = 30_000_000;

pub struct Budget {
    deadline: Option<Instant>,
    pub(super) crew: Arc<Crew>,
    /// Another thread has no more use for this work.
    recalled: Arc<AtomicBool>,
    steps: Cell<u64>,
    expired: Cell<bool>,
}

impl Budget {
    pub fn new(timeout: Option<Duration>, crew: Arc<Crew>) -> Self {
        Self {
            deadline: timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            crew,
            recalled: Arc::default(),
            steps: Cell::new(0),
            expired: Cell::new(false),
        }
    }

    /// A budget for another thread, with the same deadline.
    pub(super) fn aside(&self) -> Self {
        Self { deadline: self.deadline, ..Self::new(None, Arc::clone(&self.crew)) }
    }

    /// A flag that makes the budget expire.
    pub(super) fn recall(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.recalled)
    }

    /// Counts one step of work. False once the time is up.
    pub fn step(&self) -> bool {
        self.spend(1)
    }

    pub fn spend(&self, steps: u64) -> bool {
        if self.steps.replace(self.steps.get() + steps) / CLOCK_PERIOD
            != self.steps.get() / CLOCK_PERIOD
        {
            let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
            self.expired.set(is_late || self.recalled.load(Ordering::Relaxed));
        }
        !self.expired.get()
    }

    pub fn steps(&self) -> u64 {
        self.steps.get()
    }

    pub fn is_expired(&self) -> bool {
        self.expired.get()
    }

    /// Whether there is room for work that only adds detail to an answer.
    pub fn has_spare(&self) -> bool {
        !self.is_expired() && self.steps() < SPARE_STEPS
    }

    pub fn count_state(&self) {
        self.crew.states.fetch_add(1, Ordering::Relaxed);
    }
}
