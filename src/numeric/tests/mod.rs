mod examples;
mod laws;
mod workloads;

use super::*;

const LATTICES: [Kind; 4] = [Kind::Intervals, Kind::Affine, Kind::Octagons, Kind::Polyhedra];

fn x(dim: Dim) -> LinExpr {
    LinExpr::var(dim)
}

fn value(kind: Kind, dims: usize, constraints: &[Constraint]) -> Numbers {
    let mut value = Numbers::top(kind, dims);
    constraints.iter().for_each(|constraint| value.assume(constraint));
    value
}

fn identity(dims: usize) -> Vec<Option<LinExpr>> {
    (0..dims).map(|dim| Some(x(dim))).collect()
}

fn assign(value: &Numbers, changes: &[(Dim, LinExpr)]) -> Numbers {
    let mut exprs = identity(value.dims());
    changes.iter().for_each(|(dim, expr)| exprs[*dim] = Some(expr.clone()));
    value.image(&exprs)
}

/// The invariant of a loop, which must be found in a bounded number of rounds.
fn invariant(
    mut head: Numbers,
    thresholds: &[Constraint],
    mut body: impl FnMut(&Numbers) -> Numbers,
) -> Numbers {
    for _ in 0..100 {
        let next = body(&head);
        if head.includes(&next) {
            return head;
        }
        head = head.widen(&next, thresholds);
    }
    panic!("widening does not end: {:?}", head.constraints());
}

/// A repeatable source of numbers below a limit.
fn dice() -> impl FnMut(usize) -> usize {
    let mut state = 1_u64;
    move |limit| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % limit
    }
}
