//! Decides the properties of one job, and puts the answers into words.
//!
//! A property is `proved` when all its goals are, and `violated` when a replay has broken it.

use std::cell::RefCell;
use std::rc::Rc;

use super::attempt::{Attempt, Doubt, Setup};
use super::job::{Job, Target};
use super::ladder::Ladder;
use super::outcome::{CheckOutcome, MethodVerdict, PropertyResult, Verdict};
use super::problem::Problem;
use super::story::Story;
use super::{contracts, describe, explain, goal, guess, names, target};
use crate::classpath::{ClassPath, MethodId, Program};
use crate::domain::{Evaluator, Reading, Scope};
use crate::explore::{Budget, Machine, Prelude, Protocol, Subject, entry_heaps};
use crate::grammar::{Grammar, Malformed, Quantity, Rewriter};
use crate::ir::{Code, Pc};
use crate::numeric;
use crate::spec::formula::Formula;
use crate::spec::{Context, Diagnostic, Shapes, Steps, Text};
use crate::witness::{Failure, JavaWitness, Property, Temporal, Violation};

/// So many methods are left out in turn, to see what holds of a class without them.
const MAX_EXCLUDED: usize = 6;

pub fn verify(
    classes: &std::sync::Arc<ClassPath>,
    job: &Job,
) -> Result<Vec<CheckOutcome>, Diagnostic> {
    let program = Program::new(classes.clone());
    let (code, budget) = (Code::new(&program), Budget::new(job.timeout, job.crew.clone()));
    let machine = Machine::new(&program, &code, &budget);
    let mut shapes = Shapes::default();
    let outcomes = match &job.target {
        Target::Method(name) => {
            vec![method(&machine, job, names::find_method(&program, name)?, shapes)?]
        }
        Target::Class { name, only } => {
            let client = target::client(&program, name, names::find_class(&program, name)?, only)?;
            let Protocol { constructors, methods, .. } = &client.protocol;
            contracts::install(&machine, job, &mut shapes, &[&constructors[..], methods].concat())?;
            let typed = job.invariant.iter().map(|text| {
                shapes
                    .formula(
                        &program,
                        &job.library,
                        Context::Invariant(client.protocol.class),
                        text,
                    )
                    .map(Property::Invariant)
            });
            let properties: Vec<Property> =
                std::iter::once(Ok(Property::Safety)).chain(typed).collect::<Result<_, _>>()?;
            class(&machine, job, client, &properties, shapes)?
        }
    };
    machine.damage().map_or(Ok(outcomes), |damage| Err(Diagnostic::new(damage)))
}

fn method(
    machine: &Machine,
    job: &Job,
    method: MethodId,
    mut shapes: Shapes,
) -> Result<CheckOutcome, Diagnostic> {
    let (program, name) = (machine.program, job.target.name());
    if !program.method(method).has_body() {
        return Err(name
            .error(format!("`{}` has no code to check", machine.name(method)))
            .help("name a method that is neither abstract nor native"));
    }
    if job.steps == Steps::Statements {
        machine.code.step_by_statements(method);
    }
    contracts::install(machine, job, &mut shapes, &[method])?;
    let mut typed = |context: fn(MethodId) -> Context, text: &Text| {
        shapes.formula(program, &job.library, context(method), text)
    };
    let guessed = job.requires.is_none().then(|| guess::precondition(program, method)).flatten();
    let guessed = guessed.and_then(|text| {
        Some((typed(Context::Requires, &Text::flag("--requires", &text)).ok()?, text))
    });
    let stated = job.requires.as_ref().map(|text| typed(Context::Requires, text)).transpose()?;
    let requires =
        stated.or(guessed.as_ref().map(|guess| guess.0.clone())).unwrap_or(Formula::Constant(true));
    let mut properties = vec![Property::Safety];
    for text in &job.ensures {
        properties.push(Property::Ensures(typed(Context::Ensures, text)?));
    }
    for text in &job.ltl {
        properties.push(Property::Ltl(Temporal::new(&typed(Context::Ltl, text)?)));
    }
    let requires = super::acyclic::as_shapes(program, &job.library, &mut shapes, method, requires);
    let (shapes, prelude) = (RefCell::new(shapes), RefCell::new(Rc::new(Prelude::default())));
    let problem = Problem {
        job,
        machine,
        subject: Subject::Method { method, requires },
        properties: &properties,
        is_searched: false,
        shapes: &shapes,
        prelude: &prelude,
    };
    let owner = &program.class(program.method(method).owner).display;
    let title = format!("{owner}.{}", target::distinct_name(program, method));
    let mut outcome = decide(&problem, title)?.0;
    outcome.inferred.requires = guessed.map(|guess| guess.1);
    outcome.assumptions.splice(
        0..0,
        outcome.inferred.requires.iter().map(|text| format!("the guessed precondition: {text}")),
    );
    Ok(outcome)
}

fn class(
    machine: &Machine,
    job: &Job,
    client: target::Client,
    properties: &[Property],
    shapes: Shapes,
) -> Result<Vec<CheckOutcome>, Diagnostic> {
    let (program, shapes, prelude) =
        (machine.program, RefCell::new(shapes), RefCell::new(Rc::new(Prelude::default())));
    let problem = |protocol: &Protocol| Problem {
        job,
        machine,
        subject: Subject::Class(protocol.clone()),
        is_searched: false,
        properties,
        shapes: &shapes,
        prelude: &prelude,
    };
    let title = program.class(client.protocol.class).display.to_string();
    let names = |methods: &[MethodId]| {
        methods
            .iter()
            .map(|&method| target::signature(program, method))
            .collect::<Vec<_>>()
            .join(", ")
    };
    if client.protocol.constructors.is_empty() {
        let hint = Some("check its methods with --method and --requires".to_owned());
        let unknown = |label| PropertyResult {
            hint: hint.clone(),
            ..PropertyResult::unknown(
                label,
                "it has no constructor that a client can call with primitives and payloads",
            )
        };
        return Ok(vec![CheckOutcome {
            results: labels(job).map(unknown).collect(),
            ..CheckOutcome::new(title)
        }]);
    }
    let (mut outcome, mut culprit) = decide(&problem(&client.protocol), title.clone())?;
    let mut manners = vec!["the client drops the results of its calls".to_owned()];
    manners.extend((!client.uncalled.is_empty()).then(|| {
        format!(
            "the client does not call {}, whose parameters are neither primitive nor payloads",
            names(&client.uncalled)
        )
    }));
    manners.extend(client.library_base.map(|base| {
        let base = &program.class(base).display;
        format!("the client does not call the methods inherited from the JDK's {base}")
    }));
    outcome.assumptions.extend_from_slice(&manners);

    // A method that cannot be decided must not hide what holds of the others.
    let (mut protocol, mut rest, mut excluded) =
        (client.protocol.clone(), outcome.clone(), Vec::new());
    while let Some(method) = culprit.filter(|method| {
        rest.verdict() == Some(Verdict::Unknown)
            && protocol.methods.contains(method)
            && excluded.len() < MAX_EXCLUDED
            && machine.budget.has_spare()
    }) {
        let note = rest.results.iter().find_map(|result| result.reason.clone());
        outcome.methods.push(MethodVerdict {
            method: target::signature(program, method),
            verdict: Verdict::Unknown,
            note,
        });
        protocol.methods.retain(|&other| other != method);
        excluded.push(method);
        (rest, culprit) =
            decide(&Problem { is_searched: true, ..problem(&protocol) }, title.clone())?;
    }
    if rest.verdict() == Some(Verdict::Proved) {
        let note = (!excluded.is_empty())
            .then(|| format!("as long as the client does not call {}", names(&excluded)));
        outcome.methods.extend(protocol.methods.iter().map(|&method| MethodVerdict {
            method: target::signature(program, method),
            verdict: Verdict::Proved,
            note: note.clone(),
        }));
    }
    let mut outcomes = vec![outcome];
    protocol.iterators =
        client.iterators.into_iter().filter(|method| protocol.methods.contains(method)).collect();
    if rest.verdict() == Some(Verdict::Proved) && !protocol.iterators.is_empty() {
        protocol.methods.retain(|method| !protocol.iterators.contains(method));
        // A summary shows only the title, where `proved` must not seem to cover more than it does.
        let title = match excluded.len() {
            0 => format!("{title} with its iterator"),
            count => format!("{title} with its iterator, less {count} of its methods"),
        };
        let mut iterated = decide(&problem(&protocol), title)?.0;
        iterated.assumptions.push("the client calls next only after hasNext has said true, remove only after next, and drops the iterator before any other call".to_owned());
        iterated.assumptions.extend(
            (!excluded.is_empty())
                .then(|| format!("the client does not call {}", names(&excluded))),
        );
        iterated.assumptions.extend(manners.into_iter().skip(1));
        iterated.inferred = Default::default();
        outcomes.push(iterated);
    }
    Ok(outcomes)
}

fn labels(job: &Job) -> impl Iterator<Item = String> {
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
fn decide(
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
