//! Settles the sorts of variables that a rule only copies between fields or compares.

use super::definition::Kind;
use super::expand::Label;
use crate::classpath::{Program, Type};
use crate::spec::diagnostic::Diagnostic;
use crate::spec::sid::{Arg, Cell, Rule, Sort, Variable};

/// The existentials, now that fields have settled the sorts which the text left open.
pub(super) fn settle(
    program: &Program,
    parameters: &[Variable],
    rule: &Rule<String, Label>,
    cells: &[Cell],
) -> Result<Vec<Variable>, Diagnostic> {
    let mut variables = [parameters, &rule.existentials].concat();
    let mut demands: Vec<(Arg, Sort)> = Vec::new();
    let labels = rule.cells.iter().flat_map(|cell| &cell.fields).map(|(label, _)| label);
    for ((field, arg), label) in cells.iter().flat_map(|cell| &cell.fields).zip(labels) {
        if label.kind == Kind::Any {
            let is_link = matches!(program.field(*field).ty, Type::Ref(_));
            demands.push((*arg, if is_link { Sort::Ref } else { Sort::Index }));
        }
    }
    let mut settled = vec![false; variables.len()];
    while let Some((arg, sort)) = demands.pop() {
        let Arg::Var(id, _) = arg else { continue };
        let variable = &mut variables[id.index()];
        if !std::mem::replace(&mut settled[id.index()], true) {
            variable.sort = sort;
            let sides = rule.pure.iter().flat_map(|(a, _, b)| [(a, b), (b, a)]);
            demands.extend(sides.filter(|(a, _)| **a == arg).map(|(_, b)| (*b, sort)));
        } else if variable.sort != sort {
            let message = format!("`{}` stands for a reference and for a number", variable.name);
            return Err(Diagnostic::new(message));
        }
    }
    Ok(variables.split_off(parameters.len()))
}
