//! Miné's octagons: bounds on `±x ± y`, in a matrix over the signed dimensions.
//!
//! Literal `2d` is `x_d` and `2d + 1` is `-x_d`. Entry `(a, b)` bounds `a - b` from above and equals
//! entry `(b ^ 1, a ^ 1)`. The matrix of a value is tightly closed, up to bounds beyond `LARGE`.

use std::sync::Arc;

use smallvec::SmallVec;

use super::arith::narrow;
use super::{Bounds, Conjunction, Constraint, Dim, Lattice, LinExpr};

type Literal = usize;

/// Finite entries are at most this far from zero, and a sum of three entries cannot overflow.
const LARGE: i64 = 1 << 58;
const UNBOUNDED: i64 = 1 << 61;

fn literal(dim: Dim, sign: i64) -> Literal {
    2 * dim + usize::from(sign < 0)
}

fn expr_of(literal: Literal) -> LinExpr {
    LinExpr::var(literal / 2).scale(if literal & 1 == 0 { 1 } else { -1 })
}

/// The nearest entry that is no stronger than the bound.
fn entry(bound: i64) -> i64 {
    if bound > LARGE { UNBOUNDED } else { bound.max(-LARGE) }
}

/// `row >= 0` as a bound on one entry, if it has that form.
fn as_entry(row: &LinExpr) -> Option<(Literal, Literal, i64)> {
    let (a, b, bound) = match *row.terms() {
        [(x, k @ (1 | -1))] => (literal(x, -k), literal(x, k), row.offset().saturating_mul(2)),
        [(x, k @ (1 | -1)), (y, l @ (1 | -1))] => (literal(x, -k), literal(y, l), row.offset()),
        _ => return None,
    };
    Some((a, b, entry(bound)))
}

#[derive(Clone, Debug)]
struct Matrix {
    size: usize,
    entries: Vec<i64>,
}

impl Matrix {
    fn from_fn(size: usize, bound: impl Fn(Literal, Literal) -> i64) -> Self {
        let mut entries = Vec::with_capacity(size * size);
        for a in 0..size {
            entries.extend((0..size).map(|b| if a == b { 0 } else { bound(a, b) }));
        }
        Self { size, entries }
    }

    fn at(&self, a: Literal, b: Literal) -> i64 {
        self.entries[a * self.size + b]
    }

    fn lower(&mut self, a: Literal, b: Literal, bound: i64) {
        for index in [a * self.size + b, (b ^ 1) * self.size + (a ^ 1)] {
            self.entries[index] = self.entries[index].min(bound);
        }
    }

    /// Shortens all paths that can use a step from `a` to `b` of this length.
    fn relax(&mut self, a: Literal, b: Literal, length: i64) {
        let onward: SmallVec<[i64; 64]> =
            SmallVec::from_slice(&self.entries[b * self.size..][..self.size]);
        for row in self.entries.chunks_exact_mut(self.size).filter(|row| row[a] != UNBOUNDED) {
            let to_b = row[a] + length;
            row.iter_mut().zip(&onward).for_each(|(old, rest)| *old = entry(to_b + rest).min(*old));
        }
    }

    /// Rounds the bounds of single dimensions and combines them, after shortest paths are known.
    /// Tells whether a point is left.
    fn strengthen(&mut self) -> bool {
        let halves: SmallVec<[i64; 64]> = (0..self.size).map(|a| self.at(a, a ^ 1) >> 1).collect();
        for a in (0..self.size).filter(|&a| halves[a] <= LARGE) {
            for (b, old) in self.entries[a * self.size..][..self.size].iter_mut().enumerate() {
                *old = entry(halves[a] + halves[b ^ 1]).min(*old);
            }
        }
        (0..self.size).all(|a| self.at(a, a) >= 0)
    }
}

#[derive(Clone, Debug)]
pub struct Octagon {
    closed: Arc<Matrix>,
    /// What widening left before closure. The next one starts there, or it might not terminate.
    widened: Option<Arc<Matrix>>,
    empty: bool,
}

impl Octagon {
    fn of_closed(matrix: Matrix, empty: bool) -> Self {
        Self { closed: Arc::new(matrix), widened: None, empty }
    }

    fn close(mut matrix: Matrix) -> Self {
        (0..matrix.size).for_each(|via| matrix.relax(via, via, 0));
        let empty = !matrix.strengthen();
        Self::of_closed(matrix, empty)
    }

    fn before_closure(&self) -> &Matrix {
        self.widened.as_ref().unwrap_or(&self.closed)
    }

    fn restrict(&mut self, row: &LinExpr) {
        if let Some((a, b, bound)) = as_entry(row)
            && bound < self.closed.at(a, b)
        {
            let matrix = Arc::make_mut(&mut self.closed);
            matrix.relax(a, b, bound);
            matrix.relax(b ^ 1, a ^ 1, bound);
            self.empty |= !matrix.strengthen();
            self.widened = None;
        }
    }

    /// Exact for octagonal expressions. Others are split greedily into bounded pairs.
    fn maximum(&self, expr: &LinExpr) -> Option<i64> {
        let mut left: SmallVec<[(Literal, i64); 8]> =
            expr.terms().iter().map(|&(dim, k)| (literal(dim, k), k.abs())).collect();
        let mut sum = i128::from(expr.offset());
        let alone = |a: Literal| self.closed.at(a, a ^ 1) >> 1;
        while let Some((a, weight)) = left.pop() {
            let pairs = left.iter().map(|&(b, _)| (b, self.closed.at(a, b ^ 1))).enumerate();
            let bounded =
                pairs.filter(|&(_, (b, bound))| bound <= LARGE && bound < alone(a) + alone(b));
            let (bound, times) = match bounded.min_by_key(|&(_, (b, bound))| bound - alone(b)) {
                Some((index, (_, bound))) => {
                    let (b, other) = left.swap_remove(index);
                    let times = weight.min(other);
                    left.extend([(a, weight - times), (b, other - times)]);
                    left.retain(|term| term.1 > 0);
                    (bound, times)
                }
                None if alone(a) <= LARGE => (alone(a), weight),
                None => return None,
            };
            sum = sum.checked_add(i128::from(bound) * i128::from(times))?;
        }
        narrow(sum).filter(|_| !expr.is_unknown())
    }

    /// Assumes what `row >= 0` says about each one and each two of its dimensions.
    fn assume_row(&mut self, row: &LinExpr) {
        self.empty |= self.maximum(row).is_some_and(|max| max < 0);
        if as_entry(row).is_some() {
            return self.restrict(row);
        }
        for (i, &(x, k)) in row.terms().iter().enumerate() {
            let pairs = row.terms()[..i].iter().map(|&(y, l)| {
                let times = k.abs().min(l.abs());
                LinExpr::from_terms([(x, times * k.signum()), (y, times * l.signum())], 0)
            });
            for part in pairs.chain([LinExpr::from_terms([(x, k)], 0)]) {
                if let Some(rest) = self.maximum(&(row - &part)) {
                    self.restrict(&(part + rest).tightened());
                }
            }
        }
    }
}

impl Conjunction for Octagon {
    fn top(dims: usize) -> Self {
        Self::of_closed(Matrix::from_fn(2 * dims, |_, _| UNBOUNDED), false)
    }

    fn dims(&self) -> usize {
        self.closed.size / 2
    }

    fn is_bottom(&self) -> bool {
        self.empty
    }

    fn add_dim(&mut self) -> Dim {
        *self = self.product(&Self::top(1));
        self.dims() - 1
    }

    fn assume(&mut self, constraint: &Constraint) {
        constraint.halves().for_each(|row| self.assume_row(&row));
    }

    fn bounds(&self, expr: &LinExpr) -> Bounds {
        (self.maximum(&-expr).map(|max| -max), self.maximum(expr))
    }

    fn image(&self, exprs: &[Option<LinExpr>]) -> Self {
        let signed = |expr: &Option<LinExpr>| [expr.clone(), expr.as_ref().map(|expr| -expr)];
        let literals: Vec<Option<LinExpr>> = exprs.iter().flat_map(signed).collect();
        // Literals that are an old one plus a constant only copy entries, which keeps them closed.
        let shifted = |expr: &Option<LinExpr>| {
            let expr = expr.as_ref().filter(|expr| expr.offset().abs() <= LARGE)?;
            let [(dim, sign @ (1 | -1))] = *expr.terms() else { return None };
            Some((literal(dim, sign), expr.offset()))
        };
        let shifts: Vec<_> = literals.iter().map(shifted).collect();
        let mut matrix = Matrix::from_fn(literals.len(), |a, b| match (shifts[a], shifts[b]) {
            (Some((a, plus)), Some((b, minus))) => entry(self.closed.at(a, b) + plus - minus),
            _ => UNBOUNDED,
        });
        let defined = || literals.iter().enumerate().filter_map(|(a, e)| Some((a, e.as_ref()?)));
        for (a, left) in defined().filter(|&(a, _)| shifts[a].is_none()) {
            for (b, right) in defined() {
                let bound = self.maximum(&left.combine(1, right, -1));
                matrix.lower(a, b, bound.map_or(UNBOUNDED, entry));
            }
        }
        let exact = |expr: &LinExpr| expr.terms().len() <= 1 && expr.content() <= 1;
        if self.empty || exprs.iter().flatten().all(exact) {
            let empty = self.empty || !matrix.strengthen();
            return Self::of_closed(matrix, empty);
        }
        Self::close(matrix)
    }

    fn product(&self, other: &Self) -> Self {
        let split = self.closed.size;
        let mut matrix = Matrix::from_fn(split + other.closed.size, |a, b| {
            match (a.checked_sub(split), b.checked_sub(split)) {
                (None, None) => self.closed.at(a, b),
                (Some(a), Some(b)) => other.closed.at(a, b),
                _ => UNBOUNDED,
            }
        });
        let empty = self.empty || other.empty || !matrix.strengthen();
        Self::of_closed(matrix, empty)
    }

    /// Leaves out the relations that follow from the bounds of the two dimensions.
    fn constraints(&self) -> Vec<Constraint> {
        if self.empty {
            return vec![Constraint::contradiction()];
        }
        let at = |a, b| self.closed.at(a, b);
        let mut constraints = Vec::new();
        for a in 0..self.closed.size {
            for b in (0..a & !1).chain([a ^ 1]).filter(|&b| at(a, b) != UNBOUNDED) {
                if b != a ^ 1 && 2 * at(a, b) >= at(a, a ^ 1) + at(b ^ 1, b) {
                    continue;
                }
                let slack = expr_of(b) - expr_of(a) + at(a, b);
                if at(a, b) != -at(b, a) {
                    constraints.push(Constraint::non_negative(slack));
                } else if a & 1 == 0 {
                    constraints.push(Constraint::zero(slack));
                }
            }
        }
        constraints
    }
}

impl Lattice for Octagon {
    fn join(&self, other: &Self) -> Self {
        if self.empty || other.empty {
            return if self.empty { other.clone() } else { self.clone() };
        }
        let bound = |a, b| self.closed.at(a, b).max(other.closed.at(a, b));
        Self::of_closed(Matrix::from_fn(self.closed.size, bound), false)
    }

    fn widen(&self, next: &Self, thresholds: &[Constraint]) -> Self {
        if self.empty || next.empty {
            return self.join(next);
        }
        let old = self.before_closure();
        let stable =
            |a, b| if next.closed.at(a, b) <= old.at(a, b) { old.at(a, b) } else { UNBOUNDED };
        let mut matrix = Matrix::from_fn(old.size, stable);
        for (a, b, bound) in
            thresholds.iter().flat_map(Constraint::halves).flat_map(|r| as_entry(&r))
        {
            if self.closed.at(a, b).max(next.closed.at(a, b)) <= bound {
                matrix.lower(a, b, bound);
            }
        }
        Self { widened: Some(Arc::new(matrix.clone())), ..Self::close(matrix) }
    }

    fn includes(&self, other: &Self) -> bool {
        let mut pairs = self.before_closure().entries.iter().zip(&other.closed.entries);
        other.empty || !self.empty && pairs.all(|(own, other)| other <= own)
    }
}
