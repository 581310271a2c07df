//! Solves the integer constraints of one unfolding. They are differences, so this is exact.

use super::budget::{Budget, Decided, GaveUp};
use crate::ir::Relation;
use crate::spec::sid::Arg;

pub type Constraint = (Arg, Relation, Arg);

/// `value[to] <= value[from] + weight`.
#[derive(Clone, Copy)]
struct Bound {
    from: usize,
    to: usize,
    weight: i128,
}

/// A value for each of `variables` variables, if there is one. Constraints mention no `Null`.
pub fn solve(
    variables: usize,
    constraints: &[Constraint],
    budget: &Budget,
) -> Decided<Option<Vec<i64>>> {
    let zero = variables;
    let split = |arg| match arg {
        Arg::Var(var, offset) => (var.index(), i128::from(offset)),
        Arg::Int(value) => (zero, i128::from(value)),
        Arg::Null => (zero, 0),
    };
    let at_most = |a, b, gap| {
        let ((to, low), (from, high)) = (split(a), split(b));
        Bound { from, to, weight: high - low - gap }
    };
    let (mut bounds, mut either) = (Vec::new(), Vec::new());
    for &(a, relation, b) in constraints {
        match relation {
            Relation::Eq => bounds.extend([at_most(a, b, 0), at_most(b, a, 0)]),
            Relation::Ne => either.push([at_most(a, b, 1), at_most(b, a, 1)]),
            Relation::Lt => bounds.push(at_most(a, b, 1)),
            Relation::Le => bounds.push(at_most(a, b, 0)),
            Relation::Gt => bounds.push(at_most(b, a, 1)),
            Relation::Ge => bounds.push(at_most(b, a, 0)),
        }
    }
    let mut cases = vec![bounds];
    while let Some(bounds) = cases.pop() {
        let Some(values) = shortest_paths(variables + 1, &bounds, budget)? else { continue };
        let holds = |bound: &Bound| values[bound.to] <= values[bound.from] + bound.weight;
        match either.iter().find(|sides| !sides.iter().any(holds)) {
            Some(sides) => cases.extend(sides.map(|side| [&bounds[..], &[side]].concat())),
            None => {
                let narrow = |value: &i128| i64::try_from(value - values[zero]);
                let values = values[..zero].iter().map(narrow).collect::<Result<_, _>>();
                return values.map(Some).map_err(|_| TOO_LARGE);
            }
        }
    }
    Ok(None)
}

const TOO_LARGE: GaveUp = GaveUp::Because("an index does not fit in 64 bits");

/// Bellman and Ford; `None` on a negative cycle.
fn shortest_paths(nodes: usize, bounds: &[Bound], budget: &Budget) -> Decided<Option<Vec<i128>>> {
    let mut values = vec![0; nodes];
    for _ in 0..=nodes.min(bounds.len()) {
        budget.tick()?;
        let mut changed = false;
        for bound in bounds {
            if values[bound.to] > values[bound.from] + bound.weight {
                values[bound.to] = values[bound.from] + bound.weight;
                changed = true;
            }
        }
        if !changed {
            return Ok(Some(values));
        }
    }
    Ok(None)
}
