//! Runs the checks of a plan in parallel.
//!
//! The outcome does not depend on the number of threads: checks keep their order, every check has
//! a stack of the same size, and of several errors the first in that order is reported.

use super::job::Job;
use super::outcome::{CheckOutcome, Outcome, PropertyResult, Verdict};
use super::plan::{Plan, Task};
use super::verify::verify;
use crate::classpath::ClassPath;
use crate::explore::large_thread;
use crate::spec::{Diagnostic, Expect};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(100);

pub struct Progress<'a> {
    pub done: usize,
    pub total: usize,
    pub states: u64,
    /// The target that has been running longest.
    pub current: &'a str,
}

type Answer = Result<Vec<CheckOutcome>, Diagnostic>;
type Verifier = dyn Fn(&Arc<ClassPath>, &Job) -> Answer + Sync;

pub fn run(
    plan: Plan,
    jobs: Option<usize>,
    watch: &mut dyn FnMut(Progress),
) -> Result<Outcome, Diagnostic> {
    run_with(&verify, plan, jobs, watch)
}

fn run_with(
    verifier: &Verifier,
    plan: Plan,
    jobs: Option<usize>,
    watch: &mut dyn FnMut(Progress),
) -> Result<Outcome, Diagnostic> {
    let tasks = &plan.tasks;
    let total = tasks.len();
    jobs.inspect(|&jobs| plan.crew.limit(jobs));
    let threads = if total <= 1 { total } else { plan.crew.size().clamp(1, total) };
    let mut answers: Vec<Option<Answer>> = tasks.iter().map(|_| None).collect();
    let next = &AtomicUsize::new(0);
    thread::scope(|scope| {
        let (sender, receiver) = channel();
        for started in 0..threads {
            let (sender, seat) = (sender.clone(), plan.crew.seat());
            let worker = move || {
                let _seat = seat;
                while let index = next.fetch_add(1, Relaxed)
                    && let Some(task) = tasks.get(index)
                {
                    let answer = answer(verifier, task);
                    if answer.is_err() {
                        // All earlier tasks have been taken, so the first error is still found.
                        next.store(total, Relaxed);
                    }
                    _ = sender.send((index, answer));
                }
            };
            match large_thread().spawn_scoped(scope, worker) {
                Err(error) if started == 0 => {
                    return Err(Diagnostic::new(format!("cannot start a thread: {error}")));
                }
                Err(_) => break,
                Ok(_) => {}
            }
        }
        drop(sender);
        let (mut done, mut oldest) = (0, 0);
        loop {
            match receiver.recv_timeout(TICK) {
                Ok((index, answer)) => (answers[index], done) = (Some(answer), done + 1),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
            oldest += answers[oldest..].iter().take_while(|answer| answer.is_some()).count();
            let current = tasks.get(oldest).map_or("", target_name);
            watch(Progress { done, total, states: plan.crew.states.load(Relaxed), current });
        }
    })?;
    let checks: Vec<_> = answers.into_iter().flatten().collect::<Result<_, _>>()?;
    Ok(Outcome {
        checks: checks.into_iter().flatten().collect(),
        discovered: tasks.iter().all(|task| task.discovered),
        warnings: plan
            .class_paths
            .iter()
            .flat_map(|classes| classes.warnings())
            .chain(plan.warnings.clone())
            .collect(),
        contracts: plan.contracts,
    })
}

fn target_name(task: &Task) -> &str {
    let name = task.asked.method.as_ref().or(task.asked.class.as_ref());
    name.map_or("every class", |name| name.as_str())
}

fn answer(verifier: &Verifier, task: &Task) -> Answer {
    let start = Instant::now();
    let mut outcomes = match &task.work {
        None => vec![CheckOutcome::new(target_name(task))],
        Some((classes, job)) => match catch_unwind(AssertUnwindSafe(|| verifier(classes, job))) {
            Ok(Ok(outcomes)) if is_complete(&outcomes) => outcomes,
            Ok(Ok(_)) => vec![internal_error(job, "the verifier gave no result")],
            // The user did not ask for this target, so it must not stop the others.
            Ok(Err(error)) if task.discovered => vec![undecided(job, error.message, error.help)],
            Ok(Err(error)) => return Err(error),
            Err(panic) => {
                let owned = panic.downcast_ref::<String>().map(String::as_str);
                let message = owned.or(panic.downcast_ref::<&str>().copied());
                vec![internal_error(job, message.unwrap_or("a panic"))]
            }
        },
    };
    let time = start.elapsed() / outcomes.len() as u32;
    for outcome in &mut outcomes {
        outcome.time = time;
        outcome.name.clone_from(&task.asked.name);
        outcome.skipped.clone_from(&task.asked.skip);
        outcome.expected = task.asked.expect.map(|expect| match expect {
            Expect::Proved => Verdict::Proved,
            Expect::Violated => Verdict::Violated,
            Expect::Unknown => Verdict::Unknown,
        });
        outcome.asked = task.asked.clone();
    }
    Ok(outcomes)
}

/// A check without results would count as a pass.
fn is_complete(outcomes: &[CheckOutcome]) -> bool {
    !outcomes.is_empty() && outcomes.iter().all(|outcome| !outcome.results.is_empty())
}

fn internal_error(job: &Job, message: &str) -> CheckOutcome {
    let hint = "this is a fault in heapwright, not in your code; please report it with the class";
    undecided(job, format!("internal error: {message}"), Some(hint.to_owned()))
}

fn undecided(job: &Job, reason: String, hint: Option<String>) -> CheckOutcome {
    let stated = [("ensures", &job.ensures), ("ltl", &job.ltl), ("invariant", &job.invariant)];
    let stated = stated.into_iter().flat_map(|(flag, formulas)| {
        formulas.iter().map(move |formula| format!("{flag} {}", formula.as_str()))
    });
    let results = std::iter::once("safety".to_owned()).chain(stated).map(|property| {
        PropertyResult { hint: hint.clone(), ..PropertyResult::unknown(property, &reason) }
    });
    CheckOutcome { results: results.collect(), ..CheckOutcome::new(job.target.name().as_str()) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::plan::plan;
    use crate::check::request::Request;

    /// Runs one check for each of `methods` with a verifier that misbehaves as their names say.
    fn run(methods: &[&str], jobs: usize) -> Result<Outcome, Diagnostic> {
        let folder = tempfile::tempdir().unwrap();
        let [source, spec] = ["A.java", "checks.toml"].map(|name| folder.path().join(name));
        let checks = methods.iter().map(|m| format!("[[check]]\nmethod = '{m}'\nltl = 'true'\n"));
        std::fs::write(&spec, checks.collect::<String>()).unwrap();
        std::fs::write(&source, "class A {}").unwrap();
        let verifier = |_: &Arc<ClassPath>, job: &Job| match job.target.name().as_str() {
            "panics" => panic!("a broken {}", job.ltl[0].as_str()),
            "says nothing" => Ok(Vec::new()),
            name if name.starts_with("rejects") => Err(Diagnostic::new(name)),
            name => {
                let results = vec![PropertyResult::new("safety", Verdict::Proved)];
                Ok(vec![CheckOutcome { results, ..CheckOutcome::new(name) }])
            }
        };
        let plan = plan(&Request::new().path(source).spec(spec)).unwrap();
        run_with(&verifier, plan, Some(jobs), &mut |_| {})
    }

    #[test]
    fn a_fault_in_one_check_is_unknown_and_spares_the_others() {
        let outcome = run(&["first", "panics", "says nothing", "last"], 2).unwrap();
        let verdicts: Vec<_> = outcome.checks.iter().filter_map(CheckOutcome::verdict).collect();
        assert_eq!(
            verdicts,
            [Verdict::Proved, Verdict::Unknown, Verdict::Unknown, Verdict::Proved]
        );
        let stated = &outcome.checks[1].results[1];
        assert_eq!(stated.property, "ltl true");
        assert_eq!(stated.reason.as_deref(), Some("internal error: a broken true"));
    }

    #[test]
    fn the_first_error_is_reported_with_any_number_of_threads() {
        for jobs in [1, 4] {
            let error = run(&["fine", "rejects 1", "rejects 2", "rejects 3"], jobs).unwrap_err();
            assert_eq!(error.message, "rejects 1");
        }
    }
}
