//! Decides the properties of one problem, and puts the answers into words.
//!
//! A property is `proved` when all its goals are, and `violated` when a replay has broken it.

use std::rc::Rc;

use super::attempt::{Attempt, Doubt, Setup};
use super::job::Job;
use super::ladder::Ladder;
use super::outcome::{CheckOutcome, PropertyResult, Verdict};
use super::problem::Problem;
use super::story::Story;
use super::{describe, explain, goal};
use crate::classpath::MethodId;
use crate::domain::{Evaluator, Reading, Scope};
use crate::explore::{Subject, entry_heaps};
use crate::grammar::{Grammar, Malformed, Quantity, Rewriter};
use crate::ir::Pc;
use crate::numeric;
use crate::spec::Diagnostic;
use crate::spec::formula::Formula;
use crate::witness::{Failure, JavaWitness, Property, Violation};

pub fn labels(job: &Job) -> impl Iterator<Item = String> {
    let stated = [("ensures", &job.ensures), ("ltl", &job.ltl), ("invariant", &job.invariant)];
    std::iter::once("safety".to_owned()).chain(stated.into_iter().flat_map(|(flag, texts)| {
        texts.iter().map(move |text| format!("{flag} {}", text.as_str()))
    }))
}

/// Whether some entry heap may satisfy the precondition.
fn is_satisfiable(problem: &Problem, grammar: &Rc<Grammar>) -> bool {
    let Subject::Method { method, requires } = &problem.subject else { return true };
    let (machine, prelude) = (problem.machine, problem.prelude.borrow());
    let rewriter = Rewriter::new(
        machine.program,
        Rc::clone(grammar),
        goal::measures(machine.program, [requires]),
        false,
    );
    let mut scope = Scope::new(prelude.statics.clone());
    problem.subject.declare(machine, &mut scope);
    let evaluator =
        Evaluator { rewriter: &rewriter, scope: &scope, body: None, reading: Reading::Abstract };
    let starts = prelude.starts(
        &scope,
        numeric::Kind::Polyhedra,
        rewriter.measures.slot(Quantity::Weight).is_some(),
    );
    starts
        .into_iter()
        .flat_map(|start| entry_heaps(machine, &rewriter, &scope, start, *method, requires))
        .any(|(heap, branch)| !evaluator.holds(&heap, &branch).is_false())
}

/// Also returns the client's method that stands in the way of a proof.
pub fn decide(
    problem: &Problem,
    title: String,
) -> Result<(CheckOutcome, Option<MethodId>), Diagnostic> {
    let (job, machine) = (problem.job, problem.machine);
    let grammar = problem.grammar(&[]).map_err(|Malformed(why)| {
        Diagnostic::new(why).help("see the rules for shapes in the manual's page on grammars")
    })?;
    let mut ladder = Ladder::new(problem, Rc::clone(&grammar));
    match problem.initialise() {
        Ok(()) if !is_satisfiable(problem, &grammar) => {
            let text = job.requires.as_ref().unwrap_or(job.target.name());
            return Err(text
                .error("no heap satisfies this precondition")
                .help("every property would hold of it; weaken it"));
        }
        Ok(()) => ladder.climb(grammar),
        Err(obstacle) => ladder
            .standings
            .iter_mut()
            .for_each(|standing| standing.doubt = Some(Doubt::Obstacle(obstacle.clone(), None))),
    }
    let mut story = Story::default();
    let mut outcome = CheckOutcome {
        states: ladder.states as u64,
        warnings: std::mem::take(&mut ladder.warnings),
        ..CheckOutcome::new(title)
    };
    outcome.location = problem
        .subject
        .methods()
        .first()
        .map(|&method| explain::location(machine, (method, Pc(0))));
    outcome.results = labels(job)
        .enumerate()
        .map(|(index, label)| result(problem, &ladder, &mut story, index, label))
        .collect();
    if outcome.results.iter().any(|result| result.verdict == Verdict::Proved) {
        let used = ladder
            .assumptions
            .iter()
            .chain(&problem.prelude.borrow().assumptions)
            .copied()
            .collect::<std::collections::BTreeSet<_>>();
        outcome.assumptions.push("one thread, and enough stack and memory".to_owned());
        outcome
            .assumptions
            .extend(used.into_iter().map(|assumption| explain::assumption(machine, assumption)));
    }
    if let Some((attempt, candidate)) = &ladder.shown {
        if job.wants.views {
            story.space(problem, attempt);
        }
        if attempt.is_complete && job.wants.invariants {
            outcome.inferred.loop_invariants = describe::loop_invariants(problem, attempt);
        }
        if attempt.is_complete
            && problem.method().is_none()
            && outcome.verdict() == Some(Verdict::Proved)
        {
            let counted = with_counts(problem, attempt);
            let found =
                describe::class_invariant(problem, counted.as_ref().unwrap_or(attempt), candidate);
            (outcome.inferred.class_invariant, outcome.inferred.grammar) =
                found.map_or((None, None), |(invariant, grammar)| (Some(invariant), grammar));
        }
    }
    outcome.views = story.views;
    Ok((
        outcome,
        ladder
            .standings
            .iter()
            .filter(|standing| !standing.is_proved)
            .find_map(|standing| standing.culprit),
    ))
}

/// A short exploration that relates the counters of a class to its structure, if it has any.
fn with_counts<'a>(problem: &Problem<'_, 'a>, proof: &Attempt) -> Option<Attempt<'a>> {
    const MAX_STEPS: u64 = 120_000;
    let program = problem.machine.program;
    let has_counter = program.layout(problem.class()).iter().any(|&field| {
        program.field(field).ty == crate::classpath::Type::Int
            && !program.field(field).flags.is_final()
    });
    (has_counter && proof.setup.measures.slot(Quantity::Count).is_none()).then_some(())?;
    let mut setup = Setup { max_steps: MAX_STEPS, ..proof.setup.clone() };
    (setup.precision.numbers, setup.measures.quantities) =
        (numeric::Kind::Affine, vec![Quantity::Count]);
    let goal = goal::Goal {
        property: 0,
        is_numeric: true,
        claim: Property::Invariant(Formula::Constant(true)),
    };
    Some(Attempt::run(problem, &setup, &[&goal])).filter(|attempt| attempt.is_complete)
}

fn result(
    problem: &Problem,
    ladder: &Ladder,
    story: &mut Story,
    index: usize,
    label: String,
) -> PropertyResult {
    let (job, machine, property) = (problem.job, problem.machine, &problem.properties[index]);
    let Some((found, scope)) = ladder.seeker.counterexample(index) else {
        let open = ladder
            .goals
            .iter()
            .zip(&ladder.standings)
            .find(|(goal, standing)| goal.property == index && !standing.is_proved);
        let Some((goal, standing)) = open else {
            return PropertyResult::new(label, Verdict::Proved);
        };
        let doubt = standing.doubt.as_ref().unwrap_or(&Doubt::Budget(None));
        let (reason, hint, place) = explain::doubt(problem, doubt, goal.claim.formula());
        let mut result = PropertyResult {
            hint: Some(hint),
            location: place.map(|place| explain::location(machine, place)),
            ..PropertyResult::unknown(label, reason)
        };
        if ladder.seeker.has_found() {
            (result.reason, result.hint) = (
                Some("it was not decided, since another property is violated".to_owned()),
                Some("fix that violation first".to_owned()),
            );
            result.location = None;
        } else if let Doubt::Diverged(_, heaps) = doubt {
            result.growing = heaps.clone();
        }
        return result;
    };
    let end = &found.finding.heap;
    let frame = super::story::last_place(problem, &ladder.seeker.rewriter, scope, found);
    let broken = |formula: &Formula| {
        let runner =
            super::seeker::Seeker::runner(problem, &ladder.seeker.rewriter, scope, 0, None);
        let part = formula
            .conjuncts()
            .into_iter()
            .find(|part| runner.evaluator(&found.start).holds(end, part).is_false());
        problem.text(part.unwrap_or(formula))
    };
    let (reason, place, violation) = match (found.finding.failure, property) {
        (Failure::Fault(fault, method, pc), _) => (explain::fault(machine, fault, (method, pc), "is"), Some((method, pc)), Violation::Safety),
        (_, Property::Ensures(formula)) => (format!("`{}` is false when the method returns", broken(formula)), frame, Violation::Ensures(formula)),
        (_, Property::Invariant(formula)) => (format!("`{}` is false after the last call", broken(formula)), frame, Violation::Invariant(formula)),
        (Failure::Loop(_), _) => ("the run comes back to a state that it has been in, and so goes on for ever in a way that breaks the formula".to_owned(), frame, Violation::Ltl(&label[4..])),
        _ => ("the run up to this line breaks the formula".to_owned(), frame, Violation::Ltl(&label[4..])),
    };
    let shapes = problem.shapes.borrow();
    let witness = JavaWitness {
        program: machine.program,
        library: &job.library,
        shapes: &shapes,
        input: &found.input,
        violation,
        description: &format!("{label}: {reason}"),
    };
    PropertyResult {
        witness: job.wants.witnesses.then(|| witness.source("Witness")),
        location: place.map(|place| explain::location(machine, place)),
        counterexample: Some(story.trace(problem, &ladder.seeker.rewriter, scope, found)),
        reason: Some(reason),
        ..PropertyResult::new(label.clone(), Verdict::Violated)
    }
}
