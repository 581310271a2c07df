//! What the threads of one run share. A scout starts only while fewer are at work than allowed.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::thread;

/// Address space only: pages are mapped as they are touched.
const STACK_BYTES: usize = 256 << 20;

/// All threads that check have stacks of one size, so that none fails where another would not.
pub fn large_thread() -> thread::Builder {
    thread::Builder::new().stack_size(STACK_BYTES)
}

#[derive(Debug, Default)]
pub struct Crew {
    /// The states explored so far, for the progress line.
    pub states: AtomicU64,
    busy: AtomicUsize,
    /// Asking the system takes time, which a small check should not spend.
    size: OnceLock<usize>,
}

/// Counts as one thread at work until it is dropped.
pub struct Seat(Arc<Crew>);

impl Crew {
    /// Has an effect only before the size is first asked for.
    pub fn limit(&self, threads: usize) {
        _ = self.size.set(threads);
    }

    pub fn size(&self) -> usize {
        *self.size.get_or_init(|| thread::available_parallelism().map_or(1, usize::from))
    }

    pub fn seat(self: &Arc<Self>) -> Seat {
        self.busy.fetch_add(1, Relaxed);
        Seat(Arc::clone(self))
    }

    pub(super) fn idle_seat(self: &Arc<Self>) -> Option<Seat> {
        let seat = self.seat();
        (self.busy.load(Relaxed) <= self.size()).then_some(seat)
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.0.busy.fetch_sub(1, Relaxed);
    }
}
