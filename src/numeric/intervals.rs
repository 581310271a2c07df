//! Intervals: a lower and an upper bound for each dimension, and no relations.
//!
//! Unless the value is marked empty, every range holds at least one integer.

use smallvec::{SmallVec, smallvec};

use super::arith::narrow;
use super::{Bounds, Conjunction, Constraint, Dim, Lattice, LinExpr};

/// `-min` and `max` of one dimension, so that both ends are upper bounds and share their code.
type Range = [i64; 2];

const UNBOUNDED: i64 = i64::MAX;
const FREE: Range = [UNBOUNDED; 2];

#[derive(Clone, Debug)]
pub struct Intervals {
    ranges: SmallVec<[Range; 2]>,
    empty: bool,
}

/// The end of a range that bounds `coefficient · x` from above.
fn end(coefficient: i64) -> usize {
    usize::from(coefficient > 0)
}

impl Intervals {
    /// The maximum of `sign · expr` without the term of `skip`.
    fn maximum(&self, expr: &LinExpr, sign: i64, skip: Option<Dim>) -> Option<i64> {
        let mut sum = i128::from(sign * expr.offset());
        for &(dim, coefficient) in expr.terms().iter().filter(|term| Some(term.0) != skip) {
            let bound = self.ranges[dim][end(sign * coefficient)];
            if bound == UNBOUNDED {
                return None;
            }
            sum = sum.checked_add(i128::from(coefficient.abs()) * i128::from(bound))?;
        }
        narrow(sum).filter(|_| !expr.is_unknown())
    }

    /// Narrows each range by `sign · expr >= 0`.
    fn propagate(&mut self, expr: &LinExpr, sign: i64) {
        self.empty |= self.maximum(expr, sign, None).is_some_and(|max| max < 0);
        for &(dim, coefficient) in expr.terms() {
            if let Some(rest) = self.maximum(expr, sign, Some(dim)) {
                let range = &mut self.ranges[dim];
                let bound = &mut range[end(-sign * coefficient)];
                *bound = rest.div_euclid(coefficient.abs()).min(*bound);
                self.empty |= !range.contains(&UNBOUNDED) && range[1] < -range[0];
            }
        }
    }

    fn merge(&self, other: &Self, bound: impl Fn(i64, i64) -> i64) -> Self {
        debug_assert_eq!(self.dims(), other.dims());
        if self.empty || other.empty {
            return if self.empty { other.clone() } else { self.clone() };
        }
        let pairs = self.ranges.iter().zip(&other.ranges);
        let ranges = pairs.map(|(a, b)| [bound(a[0], b[0]), bound(a[1], b[1])]).collect();
        Self { ranges, empty: false }
    }
}

impl Conjunction for Intervals {
    fn top(dims: usize) -> Self {
        Self { ranges: smallvec![FREE; dims], empty: false }
    }

    fn dims(&self) -> usize {
        self.ranges.len()
    }

    fn is_bottom(&self) -> bool {
        self.empty
    }

    fn add_dim(&mut self) -> Dim {
        self.ranges.push(FREE);
        self.dims() - 1
    }

    fn assume(&mut self, constraint: &Constraint) {
        self.propagate(constraint.expr(), 1);
        if constraint.is_equality() {
            self.propagate(constraint.expr(), -1);
        }
    }

    fn bounds(&self, expr: &LinExpr) -> Bounds {
        (self.maximum(expr, -1, None).map(|max| -max), self.maximum(expr, 1, None))
    }

    fn image(&self, exprs: &[Option<LinExpr>]) -> Self {
        let range = |expr| [-1, 1].map(|sign| self.maximum(expr, sign, None).unwrap_or(UNBOUNDED));
        let ranges = exprs.iter().map(|expr| expr.as_ref().map_or(FREE, range)).collect();
        Self { ranges, empty: self.empty }
    }

    fn product(&self, other: &Self) -> Self {
        let ranges = self.ranges.iter().chain(&other.ranges).copied().collect();
        Self { ranges, empty: self.empty || other.empty }
    }

    fn constraints(&self) -> Vec<Constraint> {
        if self.empty {
            return vec![Constraint::contradiction()];
        }
        let mut constraints = Vec::new();
        for var in (0..self.dims()).map(LinExpr::var) {
            match self.bounds(&var) {
                (Some(low), Some(high)) if low == high => {
                    constraints.push(Constraint::equal(var, low));
                }
                (low, high) => {
                    constraints.extend(low.map(|low| Constraint::at_least(&var, low)));
                    constraints.extend(high.map(|high| Constraint::at_most(&var, high)));
                }
            }
        }
        constraints
    }
}

impl Lattice for Intervals {
    fn join(&self, other: &Self) -> Self {
        self.merge(other, i64::max)
    }

    fn widen(&self, next: &Self, thresholds: &[Constraint]) -> Self {
        let mut result = self.merge(next, |old, new| if new <= old { old } else { UNBOUNDED });
        // A relational threshold would derive ever new bounds from the other ranges.
        for threshold in thresholds.iter().filter(|c| c.expr().terms().len() == 1) {
            if self.entails(threshold) && next.entails(threshold) {
                result.assume(threshold);
            }
        }
        result
    }

    fn includes(&self, other: &Self) -> bool {
        let mut pairs = self.ranges.iter().zip(&other.ranges);
        other.empty || !self.empty && pairs.all(|(a, b)| b[0] <= a[0] && b[1] <= a[1])
    }
}
