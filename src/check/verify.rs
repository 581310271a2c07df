//! Types the formulas of one job, and checks its method or its class.

use std::cell::RefCell;
use std::rc::Rc;

use super::decide::decide;
use super::job::{Job, Target};
use super::outcome::CheckOutcome;
use super::problem::Problem;
use super::{class_mode, contracts, guess, names, target};
use crate::classpath::{ClassPath, MethodId, Program};
use crate::explore::{Budget, Machine, Prelude, Protocol, Subject};
use crate::ir::Code;
use crate::spec::formula::Formula;
use crate::spec::{Context, Diagnostic, Shapes, Steps, Text};
use crate::witness::{Property, Temporal};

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
            class_mode::check(&machine, job, client, &properties, shapes)?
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
