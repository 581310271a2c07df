//! Halbwachs's standard widening (H79), up to thresholds.
//!
//! A step either loses an equality, or keeps only rows of the old system and thresholds. Both can
//! happen only finitely often in a growing sequence.

use super::system::{Keep, System};
use crate::numeric::{Constraint, LinExpr};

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
        // Only after an overflow can the test fail, and iteration must still end.
        Some(if result.includes(next) { result } else { Self::new(self.dims()) })
    }

    /// The bounds of -1, 0 or 1 on single dimensions that hold in both. They always serve as
    /// thresholds, because `x >= 1` is no row of `x >= y >= 1` and would go with `x >= y`.
    fn signs(&self, other: &Self) -> Vec<LinExpr> {
        let mut rows = Vec::new();
        for var in (0..self.dims()).map(LinExpr::var) {
            let minima = self.minima(&var).into_iter().zip(other.minima(&var));
            for (sign, (own, other)) in [1, -1].into_iter().zip(minima) {
                let least = own.zip(other).map(|(own, other)| own.min(other).floor());
                let bound = least.filter(|&least| least >= -1).map(|least| least.min(1));
                rows.extend(bound.map(|bound| var.combine(sign, &bound.into(), -1)));
            }
        }
        rows
    }
}
