//! How the path relation `p` changes when an edge from `x` to `y` comes or goes.

use super::formula::{Formula, Term, Update};
use crate::truth::Truth;

pub const V1: Term = Term::Variable(0);
pub const V2: Term = Term::Variable(1);
/// The ends of the edge.
pub const X: Term = Term::Constant(0);
pub const Y: Term = Term::Constant(1);

/// Exact in every graph.
pub fn added<R: Copy>(path: R, x: Term, y: Term) -> Update<R> {
    let p = |a, b| Formula::Atom(path, a, b);
    Update { cases: vec![(p(V1, x) & p(y, V2), Formula::Value(Truth::True))], default: p(V1, V2) }
}

/// Exact where at most one path leads from `v1` to any cell: in lists, trees and shared trees.
pub fn removed_unique<R: Copy>(path: R, x: Term, y: Term) -> Update<R> {
    let p = |a, b| Formula::Atom(path, a, b);
    Update { cases: vec![(p(V1, x) & p(y, V2), Formula::Value(Truth::False))], default: p(V1, V2) }
}

/// Sound in every graph. A path that could have used the edge may have an alternative.
pub fn removed<R: Copy>(path: R, x: Term, y: Term) -> Update<R> {
    let p = |a, b| Formula::Atom(path, a, b);
    // No shortest path leaves its end or returns to its start.
    let avoids = Formula::Equal(V1, y) | Formula::Equal(V2, x);
    Update {
        cases: vec![(p(V1, x) & p(y, V2) & !avoids, Formula::Value(Truth::Maybe))],
        default: p(V1, V2),
    }
}
