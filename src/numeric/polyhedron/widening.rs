//! Halbwachs's standard widening (H79), up to thresholds.
//!
//! A step either loses an equality, or keeps only rows of the old system and thresholds. Both can
//! happen only finitely often in a growing sequence.

use super::system::{Keep, System};
use crate::numeric::arith::Ratio;
use crate::numeric::{Constraint, LinExpr};

const MAX_PAIRED: usize = 16;

impl System {
    /// `None` if it turns out that neither has an integer point.
    pub fn widen(&self, next: &Self, thresholds: &[Constraint]) -> Option<Self> {
        let mut rows: Vec<_> = self.facets().filter(|row| next.implies(row)).collect();
        let equalities = self.equalities.clone();
        let mut result = Self { equalities, blocks: Vec::new() };
        if !self.equalities.rows().iter().all(|(_, row)| next.implies_zero(row)) {
            let hull = self.hull(next)?;
            let old: Vec<_> = self.facets().collect();
            // A facet of the hull can replace an old row if the old equalities make them the same.
            rows.extend(hull.facets().filter(|row| {
                let reduced = self.equalities.reduce(row.clone());
                reduced.as_constant() == Some(0) || old.contains(&reduced)
            }));
            result.equalities = hull.equalities;
        }
        let holds = |row: &LinExpr| self.implies(row) && next.implies(row);
        rows.extend(thresholds.iter().flat_map(Constraint::halves).filter(holds));
        result.add(Vec::new(), rows, Keep::Rationals)?;
        result.add(Vec::new(), self.signs(next), Keep::Rationals)?;
        let unstated =
            self.differences(next).into_iter().filter(|row| !result.implies(row)).collect();
        result.add(Vec::new(), unstated, Keep::Rationals)?;
        // Only after an overflow can the test fail, and iteration must still end.
        Some(if result.includes(next) { result } else { Self::new(self.dims()) })
    }

    /// The same for the differences of two dimensions, such as `index < size`.
    fn differences(&self, other: &Self) -> Vec<LinExpr> {
        let dims = if self.dims() <= MAX_PAIRED { self.dims() } else { 0 };
        let pairs = (0..dims).flat_map(|a| (0..a).map(move |b| LinExpr::var(a) - LinExpr::var(b)));
        pairs.flat_map(|difference| self.small_bounds(other, &difference, 2)).collect()
    }

    /// The bounds on an expression, from -1 up to `most`, that hold in both.
    fn small_bounds(&self, other: &Self, expr: &LinExpr, most: i64) -> Vec<LinExpr> {
        let minima = self.minima(expr).into_iter().zip(other.minima(expr));
        let row = |(sign, (own, other)): (i64, (Option<Ratio>, Option<Ratio>))| {
            let least = own?.min(other?).floor();
            (least >= -1).then(|| expr.combine(sign, &least.min(most).into(), -1))
        };
        [1, -1].into_iter().zip(minima).filter_map(row).collect()
    }

    /// The bounds of -1, 0 or 1 on single dimensions that hold in both. They always serve as
    /// thresholds, because `x >= 1` is no row of `x >= y >= 1` and would go with `x >= y`.
    fn signs(&self, other: &Self) -> Vec<LinExpr> {
        (0..self.dims()).flat_map(|dim| self.small_bounds(other, &LinExpr::var(dim), 1)).collect()
    }
}
