//! The progress line. It appears only on a terminal and in a run that takes a while.

use super::output;
use crate::check::batch::Progress;
use crate::check::outcome::Outcome;
use crate::check::request::Request;
use crate::report::text::printable;
use crate::spec::Diagnostic;
use std::io::{Write, stderr};
use std::time::{Duration, Instant};

const DELAY: Duration = Duration::from_millis(300);
const PERIOD: Duration = Duration::from_millis(100);
/// A line that wraps could not be erased.
const WIDTH: usize = 78;
const ERASE: &str = "\r\x1b[K";

pub fn run(request: &Request) -> Result<Outcome, Diagnostic> {
    watch(|watch| request.run_watched(watch))
}

pub fn watch(
    run: impl FnOnce(&mut dyn FnMut(Progress)) -> Result<Outcome, Diagnostic>,
) -> Result<Outcome, Diagnostic> {
    let visible = output::is_smart_terminal(&stderr());
    let start = Instant::now();
    let mut due = DELAY;
    let outcome = run(&mut |progress| {
        let elapsed = start.elapsed();
        if !visible || elapsed < due {
            return;
        }
        due = elapsed + PERIOD;
        let line = format!(
            "[{}/{}] {:.1} s, {} states: {}",
            progress.done,
            progress.total,
            elapsed.as_secs_f64(),
            progress.states,
            progress.current
        );
        let line: String = printable(&line).chars().take(WIDTH).collect();
        _ = write!(stderr(), "{ERASE}{line}");
    });
    if due > DELAY {
        _ = write!(stderr(), "{ERASE}");
    }
    for warning in outcome.iter().flat_map(|outcome| &outcome.warnings) {
        output::note(&format!("warning: {}", printable(warning)));
    }
    outcome
}
