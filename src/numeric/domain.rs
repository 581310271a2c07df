//! What every numeric domain offers. A value stands for a set of integer points.

use super::{Constraint, Dim, LinExpr};

/// A lower and an upper bound, both inclusive; `None` is no known bound.
pub type Bounds = (Option<i64>, Option<i64>);

/// A conjunction of constraints: all that following one path of a program needs.
///
/// Operations on two values and on expressions expect dimensions that exist.
pub trait Conjunction: Clone {
    fn top(dims: usize) -> Self;

    fn dims(&self) -> usize;

    /// Whether the set is known to be empty.
    fn is_bottom(&self) -> bool;

    /// Appends an unconstrained dimension.
    fn add_dim(&mut self) -> Dim;

    fn assume(&mut self, constraint: &Constraint);

    /// Bounds on the expression over all points. Any answer is right for the empty set.
    fn bounds(&self, expr: &LinExpr) -> Bounds;

    /// Whether every point is known to satisfy the constraint.
    fn entails(&self, constraint: &Constraint) -> bool {
        if self.is_bottom() {
            return true;
        }
        let (low, high) = self.bounds(constraint.expr());
        low.is_some_and(|low| low >= 0)
            && (!constraint.is_equality() || high.is_some_and(|high| high <= 0))
    }

    /// The value whose dimension `i` equals `exprs[i]`, or is free for `None`: renaming,
    /// projection and parallel assignment in one.
    fn image(&self, exprs: &[Option<LinExpr>]) -> Self;

    /// The dimensions of `self`, followed by those of `other`.
    fn product(&self, other: &Self) -> Self;

    /// Constraints that every point satisfies; one contradiction for the empty set.
    fn constraints(&self) -> Vec<Constraint>;
}

/// A conjunction that can also merge paths. No operation loses a point.
pub trait Lattice: Conjunction {
    fn join(&self, other: &Self) -> Self;

    /// An upper bound of both values (`next` need not include `self`) that keeps the thresholds
    /// which hold in both, as far as the domain can express them. With thresholds from a finite
    /// set, `x = x.widen(next)` reaches `x.includes(next)` after finitely many steps, provided that
    /// `x` is not changed in between.
    fn widen(&self, next: &Self, thresholds: &[Constraint]) -> Self;

    /// Whether every point of `other` is known to be in `self`.
    fn includes(&self, other: &Self) -> bool;
}
