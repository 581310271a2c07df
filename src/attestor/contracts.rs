//! Attestor's contracts as ours. A method that has code is analysed instead.

use super::classes::Classes;
use super::graph::Graph;
use super::read::Contract;
use super::shapes::{Failure, Shapes, refuse};
use super::start::{describe, has_objects, parameter_named};
use crate::classpath::Type;
use crate::spec::{ContractSpec, Text, lookup};

/// The variables of the heap are terms, and `booleans` lists those of that type.
fn formula(shapes: &mut Shapes, heap: &Graph, booleans: &[String]) -> Result<String, Failure> {
    let (shape, described) = match has_objects(heap) {
        true => shapes.heap("promised", heap).map(|(name, heap)| (Some(name), heap))?,
        false => (None, heap.clone()),
    };
    if described.variables.len() > heap.variables.len() {
        return refuse("it has a context above a node");
    }
    let terms = heap.variables.iter().map(|(term, _)| (term.clone(), booleans.contains(term)));
    let conjuncts = describe(shape.as_deref(), &described, &terms.collect::<Vec<_>>())?;
    Ok(if conjuncts.is_empty() { "true".to_owned() } else { conjuncts.join(" && ") })
}

pub fn translate(
    classes: &Classes,
    shapes: &mut Shapes,
    contract: &Contract,
) -> Result<Vec<ContractSpec>, Failure> {
    let (program, Contract { class, method, parameters, cases }) = (classes.program, contract);
    let types: Vec<&str> = parameters.split(',').filter(|it| !it.trim().is_empty()).collect();
    let mut declared =
        classes.class(class).map_or(Vec::new(), |it| classes.methods_named(it, method));
    declared.retain(|&id| program.method(id).params.len() == types.len());
    if !declared.is_empty() && declared.iter().all(|&id| program.method(id).has_body()) {
        return refuse("the method has code, which is analysed instead");
    }
    let mut booleans = Vec::new();
    let mut names: Vec<String> = (0..types.len()).map(|at| format!("arg{at}")).collect();
    booleans
        .extend(names.iter().zip(&types).filter(|it| *it.1 == "boolean").map(|it| it.0.clone()));
    if let [id] = declared[..] {
        names = lookup::parameters(program, id).into_iter().map(|(name, _)| name).collect();
        booleans.extend(
            (program.method(id).returns == Some(Type::Boolean)).then(|| "return".to_owned()),
        );
    } else if cases.iter().flat_map(|case| &case.0.variables).any(|(name, _)| name == "@this:") {
        names.insert(0, "this".to_owned());
    }
    let mut specs = Vec::new();
    for (before, after) in cases {
        let mut before = before.clone();
        for (name, _) in &mut before.variables {
            let Some(at) = parameter_named(name, &names) else {
                return refuse(format!("its precondition names `{name}`, which is no parameter"));
            };
            name.clone_from(&names[at]);
        }
        let mut outcomes = Vec::new();
        for mut heap in after.iter().cloned() {
            heap.variables.retain(|(name, _)| name == "@return");
            heap.variables.iter_mut().for_each(|(name, _)| *name = "return".to_owned());
            // An argument that is external is the same node afterwards.
            for (name, node) in &before.variables {
                let at = before.externals.iter().position(|external| external == node);
                heap.variables
                    .extend(at.and_then(|at| Some((name.clone(), *heap.externals.get(at)?))));
            }
            outcomes.push(format!("({})", formula(shapes, &heap, &booleans)?));
        }
        let ensures = if outcomes.is_empty() { "false".to_owned() } else { outcomes.join(" || ") };
        specs.push(ContractSpec {
            method: Text::flag("--contract", &format!("{class}.{method}({parameters})")),
            requires: Some(Text::flag("--contract", &formula(shapes, &before, &booleans)?)),
            ensures: vec![Text::flag("--contract", &ensures)],
        });
    }
    Ok(specs)
}
