//! Linear expressions over integer dimensions.
//!
//! Terms are sorted by dimension, no coefficient is zero, and no number is `i64::MIN`, so negation
//! is always exact. Arithmetic that overflows gives the *unknown* expression, which stands for an
//! arbitrary integer: nothing is learnt from it and nothing is proved about it.

use std::fmt;
use std::ops::{Add, Neg, Sub};

use smallvec::SmallVec;

use super::arith::{gcd, narrow};

/// A variable: the dimensions of a value are `0..dims()`.
pub type Dim = usize;

/// `Σ coefficient · dimension + constant`. The default is zero.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinExpr {
    terms: SmallVec<[(Dim, i64); 4]>,
    constant: i64,
    unknown: bool,
}

impl Clone for LinExpr {
    // `SmallVec` clones element by element.
    fn clone(&self) -> Self {
        Self { terms: SmallVec::from_slice(&self.terms), ..*self }
    }
}

impl LinExpr {
    pub fn constant(value: i64) -> Self {
        if value == i64::MIN {
            Self::unknown()
        } else {
            Self { constant: value, ..Self::default() }
        }
    }

    pub fn var(dim: Dim) -> Self {
        Self { terms: SmallVec::from_slice(&[(dim, 1)]), ..Self::default() }
    }

    /// `dim + offset`.
    pub fn shifted(dim: Dim, offset: i64) -> Self {
        if offset == i64::MIN {
            Self::unknown()
        } else {
            Self { constant: offset, ..Self::var(dim) }
        }
    }

    /// The terms may come in any order and may repeat a dimension.
    pub fn from_terms(terms: impl IntoIterator<Item = (Dim, i64)>, constant: i64) -> Self {
        let mut given: SmallVec<[(Dim, i64); 8]> = terms.into_iter().collect();
        given.sort_unstable();
        let mut result = Self { constant, ..Self::default() };
        for run in given.chunk_by(|a, b| a.0 == b.0) {
            match narrow(run.iter().map(|term| i128::from(term.1)).sum()) {
                Some(0) => {}
                Some(sum) => result.terms.push((run[0].0, sum)),
                None => return Self::unknown(),
            }
        }
        if constant == i64::MIN { Self::unknown() } else { result }
    }

    pub(super) fn unknown() -> Self {
        Self { unknown: true, ..Self::default() }
    }

    /// Whether the arithmetic that built this expression overflowed.
    pub fn is_unknown(&self) -> bool {
        self.unknown
    }

    pub fn terms(&self) -> &[(Dim, i64)] {
        &self.terms
    }

    /// The constant term.
    pub fn offset(&self) -> i64 {
        self.constant
    }

    pub fn coefficient(&self, dim: Dim) -> i64 {
        self.terms.iter().find(|term| term.0 == dim).map_or(0, |term| term.1)
    }

    pub fn as_constant(&self) -> Option<i64> {
        (self.terms.is_empty() && !self.unknown).then_some(self.constant)
    }

    pub fn as_var(&self) -> Option<Dim> {
        match self.terms[..] {
            [(dim, 1)] if self.constant == 0 => Some(dim),
            _ => None,
        }
    }

    pub fn scale(&self, factor: i64) -> Self {
        self.combine(factor, &Self::default(), 0)
    }

    /// `a · self + b · other`.
    pub fn combine(&self, a: i64, other: &Self, b: i64) -> Self {
        self.checked_combine(a, other, b).unwrap_or_else(Self::unknown)
    }

    fn checked_combine(&self, a: i64, other: &Self, b: i64) -> Option<Self> {
        if self.unknown || other.unknown {
            return None;
        }
        // By far the commonest case: adding a constant.
        if a == 1 && other.terms.is_empty() {
            let constant = i128::from(self.constant) + i128::from(b) * i128::from(other.constant);
            return Some(Self { constant: narrow(constant)?, ..self.clone() });
        }
        let mix =
            |x: i64, y: i64| narrow(i128::from(a) * i128::from(x) + i128::from(b) * i128::from(y));
        let mut result = Self { constant: mix(self.constant, other.constant)?, ..Self::default() };
        let (mut left, mut right) = (self.terms(), other.terms());
        let next = |terms: &[(Dim, i64)]| terms.first().map_or(Dim::MAX, |term| term.0);
        while !left.is_empty() || !right.is_empty() {
            let dim = next(left).min(next(right));
            let take = |terms: &mut &[(Dim, i64)]| {
                if next(terms) == dim { terms.split_off_first().map_or(0, |t| t.1) } else { 0 }
            };
            let coefficient = mix(take(&mut left), take(&mut right))?;
            if coefficient != 0 {
                result.terms.push((dim, coefficient));
            }
        }
        Some(result)
    }

    pub fn rename(&self, mut to: impl FnMut(Dim) -> Dim) -> Self {
        let mut result = self.clone();
        result.terms.iter_mut().for_each(|term| term.0 = to(term.0));
        if result.terms.is_sorted_by(|a, b| a.0 < b.0) {
            return result;
        }
        Self::from_terms(result.terms, self.constant)
    }

    /// The value at a point, unless it overflows.
    pub fn eval(&self, point: &[i64]) -> Option<i64> {
        let mut sum = i128::from(self.constant);
        for &(dim, coefficient) in &self.terms {
            sum = sum.checked_add(i128::from(coefficient) * i128::from(point[dim]))?;
        }
        narrow(sum).filter(|_| !self.unknown)
    }

    /// The greatest common divisor of the coefficients; zero if there are none.
    pub(super) fn content(&self) -> i64 {
        self.terms.iter().fold(0, |divisor, term| gcd(divisor, term.1))
    }

    /// The smallest positive multiple with integer coefficients and an integer constant.
    pub(super) fn primitive(mut self) -> Self {
        self.divide(gcd(self.content(), self.constant));
        self
    }

    /// The strongest expression that is non-negative at the same integer points.
    pub(super) fn tightened(mut self) -> Self {
        self.divide(self.content());
        self
    }

    /// A positive multiple of `self` plus a multiple of `row`, in which `dim` cancels.
    pub(super) fn cancel(&self, dim: Dim, row: &Self) -> Self {
        let (own, pivot) = (self.coefficient(dim), row.coefficient(dim));
        self.combine(pivot.abs(), row, -own * pivot.signum()).primitive()
    }

    /// Replaces each dimension by an expression.
    pub(super) fn compose(&self, exprs: &[Self]) -> Self {
        let start = Self { terms: SmallVec::new(), ..*self };
        self.terms.iter().fold(start, |sum, &(dim, k)| sum.combine(1, &exprs[dim], k))
    }

    pub(super) fn dims(&self) -> impl Iterator<Item = Dim> + Clone {
        self.terms.iter().map(|term| term.0)
    }

    /// Divides by a positive common divisor of the coefficients, rounding the constant down.
    pub(super) fn divide(&mut self, divisor: i64) {
        if divisor > 1 {
            self.terms.iter_mut().for_each(|term| term.1 /= divisor);
            self.constant = self.constant.div_euclid(divisor);
        }
    }
}

impl From<i64> for LinExpr {
    fn from(value: i64) -> Self {
        Self::constant(value)
    }
}

impl From<&LinExpr> for LinExpr {
    fn from(expr: &LinExpr) -> Self {
        expr.clone()
    }
}

macro_rules! operators {
    ($($operand:ty),*) => {$(
        impl<T: Into<LinExpr>> Add<T> for $operand {
            type Output = LinExpr;
            fn add(self, other: T) -> LinExpr {
                self.combine(1, &other.into(), 1)
            }
        }

        impl<T: Into<LinExpr>> Sub<T> for $operand {
            type Output = LinExpr;
            fn sub(self, other: T) -> LinExpr {
                self.combine(1, &other.into(), -1)
            }
        }

        impl Neg for $operand {
            type Output = LinExpr;
            fn neg(self) -> LinExpr {
                self.scale(-1)
            }
        }
    )*};
}
operators!(LinExpr, &LinExpr);

impl LinExpr {
    pub(super) fn render(&self, name: impl Fn(Dim) -> String) -> String {
        if self.unknown {
            return "?".into();
        }
        let terms = self.terms.iter().map(|&(dim, k)| match k.abs() {
            1 => (k, name(dim)),
            size => (k, format!("{size}*{}", name(dim))),
        });
        let constant = (self.constant != 0 || self.terms.is_empty())
            .then(|| (self.constant, self.constant.abs().to_string()));
        let mut text = String::new();
        for (sign, part) in terms.chain(constant) {
            text += match (text.is_empty(), sign < 0) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            text += &part;
        }
        text
    }
}

impl fmt::Debug for LinExpr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(|dim| format!("x{dim}")))
    }
}
