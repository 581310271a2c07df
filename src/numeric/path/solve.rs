//! Integer solutions of rows `row >= 0`, near zero and non-negative where there is a choice.

use crate::numeric::arith::narrow;
use crate::numeric::{Dim, LinExpr, fourier};

/// Rows that the search for one solution may derive or evaluate.
const MAX_WORK: usize = 20_000;
/// New rows that the elimination of one dimension keeps. The search makes up for the others.
const MAX_DERIVED: usize = 100;
/// Values tried for one dimension before an earlier choice is changed.
const MAX_TRIES: usize = 24;

/// `start` with new values for dimensions of the rows; `None` if none were found.
pub fn solve(rows: &[&LinExpr], start: &[i64]) -> Option<Vec<i64>> {
    let mut values = start.to_vec();
    match rows.iter().map(|row| Difference::of(row, start.len())).collect::<Option<Vec<_>>>() {
        Some(differences) => solve_differences(&differences, &mut values)?,
        None => move_one(rows, &mut values).or_else(|| eliminate_and_search(rows, &mut values))?,
    }
    Some(values)
}

/// `low <= high + slack`, where the dimension after the last one stands for zero.
struct Difference {
    low: Dim,
    high: Dim,
    slack: i128,
}

impl Difference {
    fn of(row: &LinExpr, zero: Dim) -> Option<Self> {
        let (low, high) = match *row.terms() {
            [(high, 1)] => (zero, high),
            [(low, -1)] => (low, zero),
            [(high, 1), (low, -1)] | [(low, -1), (high, 1)] => (low, high),
            _ => return None,
        };
        Some(Self { low, high, slack: row.offset().into() })
    }
}

/// Bellman-Ford twice: for the upper bounds, then upwards from zero or from a bound below it.
fn solve_differences(rows: &[Difference], values: &mut [i64]) -> Option<()> {
    const UNBOUNDED: i128 = i128::MAX / 2;
    let zero = values.len();
    let mut point = vec![UNBOUNDED; zero + 1];
    point[zero] = 0;
    for raise in [false, true] {
        // Paths without a cycle are settled in this many rounds.
        (0..=rows.len().min(zero + 1)).find(|_| {
            let mut settled = true;
            for &Difference { low, high, slack } in rows {
                let excess = point[low] - point[high] - slack;
                if excess > 0 && point[high] != UNBOUNDED {
                    settled = false;
                    if raise { point[high] += excess } else { point[low] -= excess }
                }
            }
            settled
        })?;
        if !raise {
            point.iter_mut().for_each(|value| *value = (*value).min(0));
        }
    }
    for dim in rows.iter().flat_map(|row| [row.low, row.high]).filter(|&dim| dim != zero) {
        values[dim] = narrow(point[dim] - point[zero])?;
    }
    Some(())
}

/// The values of `dim` that satisfy the rows which mention it, best first.
fn candidates<'a>(
    rows: impl Iterator<Item = &'a LinExpr>,
    dim: Dim,
    values: &[i64],
) -> Option<impl Iterator<Item = i64> + 'static> {
    let (mut low, mut high) = (-i64::MAX, i64::MAX);
    for row in rows {
        let k = row.coefficient(dim);
        if k != 0 {
            let rest =
                narrow(i128::from(row.eval(values)?) - i128::from(k) * i128::from(values[dim]))?;
            let bound = rest.div_euclid(k.abs());
            if k > 0 { low = low.max(-bound) } else { high = high.min(bound) }
        }
    }
    let best = 0.min(high).max(low);
    let offsets = (0..MAX_TRIES as i64).flat_map(|distance| [distance, -distance - 1]);
    let near = offsets.filter_map(move |offset| best.checked_add(offset));
    (low <= high).then(|| near.filter(move |value| (low..=high).contains(value)).take(MAX_TRIES))
}

/// Satisfies all rows by a non-negative value for a single dimension, which is often enough.
fn move_one(rows: &[&LinExpr], values: &mut [i64]) -> Option<()> {
    let violated: Vec<_> =
        rows.iter().filter(|row| row.eval(values).is_none_or(|v| v < 0)).collect();
    let shared = |&dim: &Dim| violated.iter().all(|row| row.coefficient(dim) != 0);
    let best = |dim| Some((candidates(rows.iter().copied(), dim, values)?.next()?, dim));
    let moves = violated.first()?.dims().filter(shared).filter_map(best);
    let (value, dim) = moves.filter(|&(value, _)| value >= 0).min()?;
    values[dim] = value;
    Some(())
}

/// Eliminates every dimension, then picks values in the opposite order. The shadows may hold
/// points that no integer solution lies over, so a choice may have to be taken back.
fn eliminate_and_search(rows: &[&LinExpr], values: &mut [i64]) -> Option<()> {
    let mut left: Vec<LinExpr> = rows.iter().copied().cloned().collect();
    let mut levels = Vec::new();
    let mut work = MAX_WORK;
    while let Some((dim, growth)) = fourier::cheapest(&left, 0) {
        work = work.checked_sub(growth.max(1).unsigned_abs())?;
        levels.push((dim, fourier::eliminate(&mut left, dim, MAX_DERIVED)));
        if left.iter().any(|row| row.terms().is_empty()) {
            return None;
        }
    }
    // A dimension can vanish with another's rows, yet its value decides whether that one is whole.
    for dim in rows.iter().flat_map(|row| row.dims()) {
        values[dim] = 0;
        if levels.iter().all(|level| level.0 != dim) {
            levels.push((dim, Vec::new()));
        }
    }
    let mut choices = Vec::new();
    while let Some((dim, bounds)) = levels.iter().rev().nth(choices.len()) {
        work = work.checked_sub(1 + bounds.len())?;
        choices.push((*dim, candidates(bounds.iter(), *dim, values)));
        loop {
            let (dim, untried) = choices.last_mut()?;
            if let Some(value) = untried.as_mut().and_then(Iterator::next) {
                values[*dim] = value;
                break;
            }
            choices.pop();
        }
    }
    Some(())
}
