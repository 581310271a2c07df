//! The update formulas of each vocabulary, for an edge from `X` to `Y` that comes or goes.

use super::transformer::{NIL, Transformer, Z};
use super::vocabulary::Relation::{Cyclic, Field, Inverse, Path, PathCut};
use super::vocabulary::{BACK, Class, Relation};
use crate::logic::formula::{Formula, Term, Update};
use crate::logic::paths::{self, V1, V2, X, Y};

type Case = (Formula<Relation>, Formula<Relation>);

fn p(from: Term, to: Term) -> Formula<Relation> {
    Formula::Atom(Path, from, to)
}

fn pc(from: Term, to: Term) -> Formula<Relation> {
    Formula::Atom(PathCut, from, to)
}

fn value(holds: bool) -> Formula<Relation> {
    Formula::Value(holds.into())
}

/// Unchanged but for these cases.
fn update(relation: Relation, cases: Vec<Case>) -> (Relation, Update<Relation>) {
    (relation, Update { cases, default: Formula::Atom(relation, V1, V2) })
}

/// The pairs that the edge into the root of the tree `Y` connects, if anything does. Told so, and
/// not by `p(v1, X)`, they need no Focus.
fn across() -> Formula<Relation> {
    p(Y, V2) & !p(Y, V1)
}

/// `X.field = null`, where the field holds the cell `Y`.
pub fn removal(class: Class, field: usize) -> Transformer {
    let mut updates = match class {
        _ if field == BACK => Vec::new(),
        Class::AcyclicLists | Class::SharedTrees => vec![(Path, paths::removed_unique(Path, X, Y))],
        Class::Trees => vec![update(Path, vec![(across(), value(false))])],
        Class::CyclicLists => {
            let opens = || Formula::Atom(Cyclic, X, X);
            let into_cycle = || opens() & p(V1, X) & p(X, V2);
            let cases = vec![
                (into_cycle() & pc(V1, X) & !pc(V2, X), value(false)),
                (into_cycle() & !pc(V1, X) & pc(V2, X), value(true)),
                (into_cycle(), pc(V1, V2)),
                (p(V1, X) & p(Y, V2), value(false)),
            ];
            let opened = update(Cyclic, vec![(opens() & p(X, V1), value(false))]);
            vec![update(Path, cases.clone()), update(PathCut, cases), opened]
        }
    };
    updates.extend([stored(field, NIL), inverse(field, false)]);
    Transformer::new(value(false), updates)
}

/// `X.field = Y`, where the field holds null and `Y` is a cell.
pub fn addition(class: Class, field: usize) -> Transformer {
    let added = || (Path, paths::added(Path, X, Y));
    let gains = |relation, when| update(relation, vec![(when, value(true))]);
    let (leaves, mut updates) = match class {
        _ if field == BACK => (value(false), Vec::new()),
        Class::AcyclicLists => (p(Y, X), vec![added()]),
        Class::CyclicLists => {
            let uncut = gains(PathCut, !p(Y, X) & p(V1, X) & pc(Y, V2));
            (value(false), vec![added(), uncut, gains(Cyclic, p(Y, X) & p(Y, V1))])
        }
        Class::Trees => {
            let is_shared = p(Z, Y) & !Formula::Equal(Z, Y);
            (p(Y, X) | is_shared, vec![update(Path, vec![(across(), p(V1, X))])])
        }
        Class::SharedTrees => (p(Z, X) & p(Z, V1) & p(Y, V1), vec![added()]),
    };
    updates.extend([stored(field, Y), inverse(field, true)]);
    Transformer::new(leaves, updates)
}

fn stored(field: usize, target: Term) -> (Relation, Update<Relation>) {
    update(Field(field), vec![(Formula::Equal(V1, X), Formula::Equal(V2, target))])
}

/// If an edge of the other kind leads from `Y` to `X`, the two are inverse while both are there.
fn inverse(field: usize, is_there: bool) -> (Relation, Update<Relation>) {
    let returns = |field| Formula::Atom(Field(field), Y, X);
    let when = match field {
        BACK => Formula::Equal(V1, X) & (returns(0) | returns(1)),
        _ => Formula::Equal(V1, Y) & returns(BACK),
    };
    update(Inverse, vec![(when, value(is_there))])
}
