//! The checks of one class: all its methods, those that remain when undecided ones are left out,
//! and its iterator. Whatever a check leaves out is named with its verdict.

use std::cell::RefCell;
use std::rc::Rc;

use super::decide::{decide, labels};
use super::job::Job;
use super::outcome::{CheckOutcome, MethodVerdict, PropertyResult, Verdict};
use super::problem::Problem;
use super::target;
use crate::classpath::MethodId;
use crate::explore::{Machine, Prelude, Protocol, Subject};
use crate::spec::{Diagnostic, Shapes};
use crate::witness::Property;

/// So many methods are left out in turn, to see what holds of a class without them.
const MAX_EXCLUDED: usize = 6;

pub fn check(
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
