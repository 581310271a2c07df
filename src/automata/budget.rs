//! Bounds on work. Every search here is exponential at worst, so each one counts its steps.

use std::cell::Cell;
use std::fmt;
use std::time::{Duration, Instant};

/// Why a question stays open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GaveUp {
    Time,
    Steps,
    Because(&'static str),
}

impl fmt::Display for GaveUp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            GaveUp::Time => "the time ran out; raise --timeout",
            GaveUp::Steps => "the search grew too large",
            GaveUp::Because(reason) => reason,
        })
    }
}

pub type Decided<T> = Result<T, GaveUp>;

#[derive(Debug)]
pub struct Budget {
    deadline: Option<Instant>,
    steps: Cell<u64>,
}

impl Budget {
    /// A budget that gives the same answers on every machine.
    pub fn steps(steps: u64) -> Self {
        Self { deadline: None, steps: Cell::new(steps) }
    }

    pub fn time(limit: Duration) -> Self {
        Self { deadline: Instant::now().checked_add(limit), steps: Cell::new(u64::MAX) }
    }

    /// A budget for one attempt among several. It shares only the deadline.
    pub fn attempt(&self, steps: u64) -> Self {
        Self { deadline: self.deadline, steps: Cell::new(steps.min(self.steps.get())) }
    }

    pub fn tick(&self) -> Decided<()> {
        let left = self.steps.get().checked_sub(1).ok_or(GaveUp::Steps)?;
        if left.is_multiple_of(256) && self.deadline.is_some_and(|end| Instant::now() >= end) {
            return Err(GaveUp::Time);
        }
        self.steps.set(left);
        Ok(())
    }
}
