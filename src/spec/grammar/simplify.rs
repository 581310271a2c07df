//! Removes from expanded rules what their roles have made idle. The heaps described stay the same.

use crate::spec::sid::{Arg, Call, PredicateId, Rule, Sid, VarId};

/// Returns, for each predicate, the positions of the parameters that remain. The first `pinned`
/// predicates keep all of theirs.
pub(super) fn remove_unused_parameters<C, F>(
    sid: &mut Sid<C, F>,
    pinned: usize,
) -> Vec<Vec<usize>> {
    let used = used_parameters(sid, pinned);
    let kept: Vec<Vec<usize>> =
        used.iter().map(|used| (0..used.len()).filter(|&at| used[at]).collect()).collect();
    for (predicate, used) in sid.predicates.iter_mut().zip(&used) {
        for rule in &mut predicate.rules {
            for call in &mut rule.calls {
                let hole = call.hole.iter_mut().map(|(callee, args)| (*callee, args));
                for (callee, args) in hole.chain([(call.predicate, &mut call.args)]) {
                    *args = kept[callee.index()].iter().map(|&at| args[at]).collect();
                }
            }
            renumber(rule, &[used.as_slice(), &vec![true; rule.existentials.len()]].concat());
        }
        retain(&mut predicate.parameters, used);
    }
    kept
}

fn used_parameters<C, F>(sid: &Sid<C, F>, pinned: usize) -> Vec<Vec<bool>> {
    let predicates = sid.predicates.iter().enumerate();
    let mut used: Vec<Vec<bool>> =
        predicates.clone().map(|(at, it)| vec![at < pinned; it.parameters.len()]).collect();
    // What a callee's use of a parameter entails for the parameters of its callers.
    let mut passed: Vec<Vec<Vec<(usize, usize)>>> =
        used.iter().map(|used| vec![Vec::new(); used.len()]).collect();
    let mut pending = Vec::new();
    for (index, predicate) in predicates {
        let arity = predicate.parameters.len();
        pending.extend((0..arity).filter(|_| index < pinned).map(|at| (index, at)));
        let parameter = |arg: &Arg| variable(arg).filter(|&at| at < arity).map(|at| (index, at));
        for rule in &predicate.rules {
            pending.extend(local_arguments(rule).filter_map(|arg| parameter(&arg)));
            let counts = occurrences(rule, arity);
            for call in &rule.calls {
                for (callee, args) in parts(call) {
                    for (at, arg) in args.iter().enumerate() {
                        passed[callee.index()][at].extend(parameter(arg));
                    }
                }
                // A hole can observe an argument that the shape merely hands down.
                if let Some((callee, args)) = &call.hole {
                    let fresh =
                        |arg| variable(arg).is_some_and(|at| at >= arity && counts[at] == 1);
                    let observed = (0..args.len()).filter(|&at| !fresh(&args[at]));
                    pending.extend(observed.map(|at| (callee.index(), at)));
                }
            }
        }
    }
    while let Some((predicate, at)) = pending.pop() {
        used[predicate][at] = true;
        pending.append(&mut passed[predicate][at]);
    }
    used
}

/// Makes a segment of `tree(x) = subtree(x, null)` a segment of `subtree`: no derivation of an
/// alias calls the alias again, so it would have no hole but at its root.
pub(super) fn see_through_aliases<C: Clone, F: Clone>(sid: &mut Sid<C, F>) {
    let original = sid.clone();
    for predicate in &mut sid.predicates {
        for Rule { existentials, calls, .. } in &mut predicate.rules {
            for call in calls {
                let Some((hole, hole_args)) = &mut call.hole else { continue };
                for (callee, args) in [(&mut call.predicate, &mut call.args), (hole, hole_args)] {
                    let mut seen = Vec::new();
                    while let [rule] = original.predicates[callee.index()].rules.as_slice()
                        && let ([], [], [inner]) = (&*rule.cells, &*rule.pure, &*rule.calls)
                        && inner.hole.is_none()
                        && !seen.contains(callee)
                    {
                        seen.push(*callee);
                        let first = predicate.parameters.len() + existentials.len();
                        let fresh = (first..).map(|at| Arg::Var(VarId::new(at), 0));
                        args.extend(fresh.take(rule.existentials.len()));
                        existentials.extend(rule.existentials.iter().cloned());
                        *args = inner.args.iter().map(|arg| substitute(*arg, args)).collect();
                        *callee = inner.predicate;
                    }
                }
            }
        }
    }
}

fn substitute(arg: Arg, values: &[Arg]) -> Arg {
    let Arg::Var(variable, offset) = arg else { return arg };
    match values[variable.index()] {
        Arg::Null => Arg::Null,
        Arg::Int(value) => Arg::Int(value + offset),
        Arg::Var(other, base) => Arg::Var(other, base + offset),
    }
}

pub(super) fn remove_unused_existentials<C, F>(sid: &mut Sid<C, F>) {
    for predicate in &mut sid.predicates {
        let arity = predicate.parameters.len();
        for rule in &mut predicate.rules {
            let counts = occurrences(rule, arity);
            let keep: Vec<bool> =
                (0..counts.len()).map(|at| at < arity || counts[at] > 0).collect();
            renumber(rule, &keep);
            retain(&mut rule.existentials, &keep[arity..]);
        }
    }
}

fn variable(arg: &Arg) -> Option<usize> {
    match arg {
        Arg::Var(variable, _) => Some(variable.index()),
        _ => None,
    }
}

/// The call and its hole.
pub(super) fn parts(call: &Call) -> impl Iterator<Item = (PredicateId, &[Arg])> {
    let hole = call.hole.iter().map(|(callee, args)| (*callee, args.as_slice()));
    std::iter::once((call.predicate, call.args.as_slice())).chain(hole)
}

/// The arguments outside of calls.
fn local_arguments<C, F>(rule: &Rule<C, F>) -> impl Iterator<Item = Arg> {
    let cells = rule
        .cells
        .iter()
        .flat_map(|cell| cell.fields.iter().map(|(_, arg)| *arg).chain([Arg::Var(cell.at, 0)]));
    cells.chain(rule.pure.iter().flat_map(|(left, _, right)| [*left, *right]))
}

fn occurrences<C, F>(rule: &Rule<C, F>, arity: usize) -> Vec<usize> {
    let mut counts = vec![0; arity + rule.existentials.len()];
    let passed = rule.calls.iter().flat_map(parts).flat_map(|(_, args)| args).copied();
    for at in local_arguments(rule).chain(passed).filter_map(|arg| variable(&arg)) {
        counts[at] += 1;
    }
    counts
}

/// Closes the gaps that the variables without `keep` leave. They must not occur.
fn renumber<C, F>(rule: &mut Rule<C, F>, keep: &[bool]) {
    let number =
        |old: &mut VarId| *old = VarId::new(keep[..old.index()].iter().filter(|k| **k).count());
    let rename = |arg: &mut Arg| {
        if let Arg::Var(variable, _) = arg {
            number(variable);
        }
    };
    for cell in &mut rule.cells {
        number(&mut cell.at);
        cell.fields.iter_mut().for_each(|(_, arg)| rename(arg));
    }
    for call in &mut rule.calls {
        let hole = call.hole.iter_mut().flat_map(|(_, args)| args);
        call.args.iter_mut().chain(hole).for_each(rename);
    }
    rule.pure.iter_mut().flat_map(|(left, _, right)| [left, right]).for_each(rename);
}

fn retain<T>(items: &mut Vec<T>, keep: &[bool]) {
    let mut keep = keep.iter();
    items.retain(|_| keep.next() == Some(&true));
}
