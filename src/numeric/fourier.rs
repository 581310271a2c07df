//! Fourier-Motzkin elimination on rows that stand for `row >= 0` over the integers.

use smallvec::{SmallVec, smallvec};

use super::{Dim, LinExpr};

/// Of the dimensions from `first` on that occur, the one whose elimination adds the fewest rows,
/// and how many that is.
pub fn cheapest(rows: &[LinExpr], first: Dim) -> Option<(Dim, isize)> {
    let end = rows.iter().filter_map(|row| row.dims().last()).max()? + 1;
    let mut signs: SmallVec<[[isize; 2]; 32]> = smallvec![[0; 2]; end.checked_sub(first)?];
    for &(dim, k) in rows.iter().flat_map(LinExpr::terms).filter(|term| term.0 >= first) {
        signs[dim - first][usize::from(k > 0)] += 1;
    }
    let occurring = (first..).zip(signs).filter(|(_, signs)| *signs != [0; 2]);
    occurring.map(|(dim, [a, b])| (dim, a * b - a - b)).min_by_key(|&(_, growth)| growth)
}

/// Replaces the rows that mention `dim` by at most `limit` of their consequences without it, the
/// shortest, and returns them.
pub fn eliminate(rows: &mut Vec<LinExpr>, dim: Dim, limit: usize) -> Vec<LinExpr> {
    let bounds: Vec<_> = rows.extract_if(.., |row| row.coefficient(dim) != 0).collect();
    let side = |sign| bounds.iter().filter(move |row| row.coefficient(dim).signum() == sign);
    let sums = side(1).flat_map(|low| side(-1).map(move |high| low.cancel(dim, high).tightened()));
    let telling = |row: &LinExpr| !row.is_unknown() && row.as_constant().is_none_or(|k| k < 0);
    let kept = rows.len();
    rows.extend(sums.filter(telling));
    if rows.len() > kept + limit {
        rows[kept..].sort_by_key(|row| row.terms().len());
        rows.truncate(kept + limit);
    }
    if rows.len() > kept {
        keep_strongest(rows);
    }
    bounds
}

/// Of rows that differ only in the constant, keeps the strongest.
pub fn keep_strongest(rows: &mut Vec<LinExpr>) {
    rows.sort_unstable();
    rows.dedup_by(|later, first| later.terms() == first.terms());
}
