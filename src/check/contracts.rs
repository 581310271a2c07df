//! Finds the methods that contracts speak of, and types their formulas.
//!
//! A missing method is known only by its calls, so it is looked for among those of the checked code.

use super::job::Job;
use crate::classpath::MethodId;
use crate::explore::{Contract, Machine};
use crate::spec::formula::{Formula, Term};
use crate::spec::{Context, ContractSpec, Diagnostic, Shapes, Text};

fn methods(
    machine: &Machine,
    name: &Text,
    called: &[MethodId],
) -> Result<Vec<MethodId>, Diagnostic> {
    let program = machine.program;
    let written = name.as_str().replace(' ', "").replace('$', ".");
    let is_meant = |&&method: &&MethodId| {
        let declared = program.method(method);
        let class = program.class(declared.owner).binary_name().replace('$', ".");
        [declared.name.to_string(), super::target::signature(program, method)].iter().any(|own| {
            format!(".{class}.{own}").ends_with(&format!(".{written}")) && declared.missing
        })
    };
    let missing: Vec<MethodId> = called.iter().filter(is_meant).copied().collect();
    let class = written.split('(').next().and_then(|path| Some(path.rsplit_once('.')?.0));
    // A contract for a class that is not there may serve another check of the file.
    if !missing.is_empty() || class.is_some_and(|class| program.path().find(class).is_empty()) {
        return Ok(missing);
    }
    Ok(vec![super::names::find_method(program, name)?])
}

fn typed(
    machine: &Machine,
    job: &Job,
    shapes: &mut Shapes,
    (spec, method): (&ContractSpec, MethodId),
) -> Result<Contract, Diagnostic> {
    let mut all = |context, texts: &[Text]| {
        texts.iter().try_fold(Formula::Constant(true), |all, text| {
            let formula = shapes.formula(machine.program, &job.library, context, text)?;
            let sees_more = formula.has(|part| {
                matches!(
                    part,
                    Formula::Unchanged | Formula::Visited(_) | Formula::Heap(_) | Formula::Held(_)
                )
            });
            let terms = formula.terms();
            if sees_more || terms.iter().any(|it| matches!(it, Term::Static(_) | Term::Given(..))) {
                return Err(text.error("a contract speaks only of the arguments and the result"));
            }
            Ok(Formula::And(all.into(), formula.into()))
        })
    };
    let requires = all(Context::Requires(method), spec.requires.as_slice())?;
    Ok(Contract { method, requires, ensures: all(Context::Ensures(method), &spec.ensures)? })
}

/// Hands the machine the contracts that runs of these methods may need.
pub fn install(
    machine: &Machine,
    job: &Job,
    shapes: &mut Shapes,
    roots: &[MethodId],
) -> Result<(), Diagnostic> {
    if job.contracts.is_empty() {
        return Ok(());
    }
    let called = machine.scan(roots).called;
    for spec in &job.contracts {
        for method in methods(machine, &spec.method, &called)? {
            let contract = typed(machine, job, shapes, (spec, method))?;
            machine.contracts.borrow_mut().push(contract);
        }
    }
    Ok(())
}
