//! Splits an entailment into parts that share no variable. If each part holds, so does the whole.

use crate::spec::sid::{Arg, Predicate, PredicateId, Rule, Sid, VarId};

pub struct Component {
    pub left: PredicateId,
    pub right: PredicateId,
    /// Which of the common parameters belong to it.
    pub owns: Vec<bool>,
}

/// Appends a pair of predicates for each component, if there are several.
pub fn split<C: Clone, F: Clone>(
    sid: &mut Sid<C, F>,
    left: PredicateId,
    right: PredicateId,
) -> Vec<Component> {
    let sides = [left, right].map(|side| sid.predicates[side.index()].clone());
    let ([left], [right]) = (&sides[0].rules[..], &sides[1].rules[..]) else { return Vec::new() };
    let arity = sides[0].parameters.len();
    // The existentials of the right are numbered after those of the left.
    let number = |side: usize, var: VarId| match var.index() {
        existential if existential >= arity => existential + side * left.existentials.len(),
        parameter => parameter,
    };
    let variables = arity + left.existentials.len() + right.existentials.len();
    // Atoms without a variable go with this one.
    let ground = variables;
    let mut class: Vec<usize> = (0..=variables).collect();
    let mut anchors = [Vec::new(), Vec::new()];
    for (side, rule) in [left, right].into_iter().enumerate() {
        for args in atoms(rule) {
            let vars = args.iter().filter_map(|arg| match arg {
                Arg::Var(var, _) => Some(number(side, *var)),
                _ => None,
            });
            let anchor = vars.clone().next().unwrap_or(ground);
            for var in vars {
                let (from, to) = (class[var], class[anchor]);
                class.iter_mut().filter(|c| **c == from).for_each(|c| *c = to);
            }
            anchors[side].push(anchor);
        }
    }
    let mut classes: Vec<usize> = anchors.iter().flatten().map(|&var| class[var]).collect();
    classes.sort_unstable();
    classes.dedup();
    if classes.len() < 2 {
        return Vec::new();
    }
    let component = |wanted: usize| {
        let [left, right] = [0, 1].map(|side| {
            let mut rule = sides[side].rules[0].clone();
            let mut belongs = anchors[side].iter().map(|&var| class[var] == wanted);
            rule.cells.retain(|_| belongs.next() == Some(true));
            rule.calls.retain(|_| belongs.next() == Some(true));
            rule.pure.retain(|_| belongs.next() == Some(true));
            let (name, parameters) = (sides[side].name.clone(), sides[side].parameters.clone());
            sid.predicates.push(Predicate { name, parameters, rules: vec![rule] });
            PredicateId::new(sid.predicates.len() - 1)
        });
        Component { left, right, owns: class[..arity].iter().map(|&c| c == wanted).collect() }
    };
    classes.into_iter().map(component).collect()
}

/// The arguments of the cells, then of the calls, then of the pure formulas.
fn atoms<C, F>(rule: &Rule<C, F>) -> impl Iterator<Item = Vec<Arg>> + '_ {
    let cells = rule.cells.iter().map(|cell| {
        cell.fields.iter().map(|(_, arg)| *arg).chain([Arg::Var(cell.at, 0)]).collect()
    });
    let calls = rule.calls.iter().map(|call| call.args.clone());
    cells.chain(calls).chain(rule.pure.iter().map(|&(a, _, b)| vec![a, b]))
}
