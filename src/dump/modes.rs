//! Which integer parameters a predicate computes from its cells, as a height is.
//!
//! Such a parameter is never passed down, so a subtree is matched once and not once for each
//! height that some rule might want of it.

use crate::ir::Relation;
use crate::spec::sid::{Arg, Rule, Sid, Sort, Variable};

/// For each predicate and each of its parameters.
pub fn computed(sid: &Sid) -> Vec<Vec<bool>> {
    let integers = |parameters: &[Variable]| {
        parameters.iter().map(|parameter| parameter.sort == Sort::Index).collect()
    };
    let mut modes: Vec<Vec<bool>> =
        sid.predicates.iter().map(|p| integers(&p.parameters)).collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (number, predicate) in sid.predicates.iter().enumerate() {
            for rule in &predicate.rules {
                let fixed = fixed(rule, predicate.parameters.len(), &modes);
                for (mode, is_fixed) in modes[number].iter_mut().zip(fixed) {
                    changed |= *mode && !is_fixed;
                    *mode &= is_fixed;
                }
            }
        }
    }
    modes
}

/// The variables that the rule's fields, constants and calls give a value.
fn fixed(rule: &Rule, arity: usize, modes: &[Vec<bool>]) -> Vec<bool> {
    let mut fixed = vec![false; arity + rule.existentials.len()];
    let fields = rule.cells.iter().flat_map(|cell| &cell.fields).map(|&(_, arg)| arg);
    let results = rule.calls.iter().flat_map(|call| {
        call.args.iter().zip(&modes[call.predicate.index()]).filter(|it| *it.1).map(|it| *it.0)
    });
    let mut pending: Vec<Arg> = fields.chain(results).collect();
    let equalities = rule.pure.iter().filter(|(_, relation, _)| *relation == Relation::Eq);
    let equalities: Vec<_> = equalities.flat_map(|&(a, _, b)| [(a, b), (b, a)]).collect();
    pending.extend(equalities.iter().filter(|(a, _)| matches!(a, Arg::Int(_))).map(|&(_, b)| b));
    while let Some(arg) = pending.pop() {
        if let Arg::Var(var, _) = arg
            && !std::mem::replace(&mut fixed[var.index()], true)
        {
            let from_it =
                equalities.iter().filter(|(a, _)| matches!(a, Arg::Var(v, _) if *v == var));
            pending.extend(from_it.map(|&(_, b)| b));
        }
    }
    fixed
}
