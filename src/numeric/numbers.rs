//! One type for the values of all numeric domains, chosen at run time.

use super::affine::Affine;
use super::intervals::Intervals;
use super::octagon::Octagon;
use super::path::Path;
use super::polyhedron::Polyhedron;
use super::{Bounds, Conjunction, Constraint, Dim, Lattice, LinExpr};

/// The abstract domains, cheapest first, and the exact one of the witness search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Intervals,
    Affine,
    Octagons,
    Polyhedra,
    Path,
}

/// A value of any domain. See [`Conjunction`] and [`Lattice`] for the operations.
///
/// Values of different kinds, and paths, which have no join, are merged as polyhedra.
#[derive(Clone, Debug)]
pub enum Numbers {
    Intervals(Intervals),
    Affine(Affine),
    Octagon(Octagon),
    Polyhedron(Polyhedron),
    Path(Path),
}

/// Evaluates `$body` on the value inside; `$wrap` puts a value of its kind back.
macro_rules! dispatch {
    ($numbers:expr, |$value:ident| $body:expr) => {
        dispatch!($numbers, |$value, _wrap| $body)
    };
    ($numbers:expr, |$value:ident, $wrap:ident| $body:expr) => {
        dispatch!($numbers, $value, $wrap, $body, Intervals Affine Octagon Polyhedron Path)
    };
    ($numbers:expr, $value:ident, $wrap:ident, $body:expr, $($variant:ident)*) => {
        match $numbers {
            $(Numbers::$variant($value) => {
                let $wrap = Numbers::$variant;
                $body
            })*
        }
    };
}

/// Evaluates `$body` on two values of one lattice.
macro_rules! dispatch_pair {
    ($left:expr, $right:expr, |$a:ident, $b:ident, $wrap:ident| $body:expr) => {
        dispatch_pair!($left, $right, $a, $b, $wrap, $body, Intervals Affine Octagon Polyhedron)
    };
    ($left:expr, $right:expr, $a:ident, $b:ident, $wrap:ident, $body:expr, $($variant:ident)*) => {
        match ($left, $right) {
            $((Numbers::$variant($a), Numbers::$variant($b)) => {
                let $wrap = Numbers::$variant;
                $body
            })*
            (left, right) => {
                let ($a, $b) = (&left.to_polyhedron(), &right.to_polyhedron());
                let $wrap = Numbers::Polyhedron;
                $body
            }
        }
    };
}

impl Numbers {
    pub fn top(kind: Kind, dims: usize) -> Self {
        match kind {
            Kind::Intervals => Self::Intervals(Intervals::top(dims)),
            Kind::Affine => Self::Affine(Affine::top(dims)),
            Kind::Octagons => Self::Octagon(Octagon::top(dims)),
            Kind::Polyhedra => Self::Polyhedron(Polyhedron::top(dims)),
            Kind::Path => Self::Path(Path::top(dims)),
        }
    }

    pub fn kind(&self) -> Kind {
        match self {
            Self::Intervals(_) => Kind::Intervals,
            Self::Affine(_) => Kind::Affine,
            Self::Octagon(_) => Kind::Octagons,
            Self::Polyhedron(_) => Kind::Polyhedra,
            Self::Path(_) => Kind::Path,
        }
    }

    /// A point of a feasible path, with small non-negative values where there is a choice.
    pub fn model(&self) -> Option<&[i64]> {
        match self {
            Self::Path(path) if !path.is_bottom() => Some(path.model()),
            _ => None,
        }
    }

    pub fn dims(&self) -> usize {
        dispatch!(self, |value| value.dims())
    }

    pub fn is_bottom(&self) -> bool {
        dispatch!(self, |value| value.is_bottom())
    }

    pub fn add_dim(&mut self) -> Dim {
        dispatch!(self, |value| value.add_dim())
    }

    pub fn assume(&mut self, constraint: &Constraint) {
        dispatch!(self, |value| value.assume(constraint));
    }

    pub fn entails(&self, constraint: &Constraint) -> bool {
        dispatch!(self, |value| value.entails(constraint))
    }

    pub fn bounds(&self, expr: &LinExpr) -> Bounds {
        dispatch!(self, |value| value.bounds(expr))
    }

    pub fn image(&self, exprs: &[Option<LinExpr>]) -> Self {
        dispatch!(self, |value, wrap| wrap(value.image(exprs)))
    }

    pub fn constraints(&self) -> Vec<Constraint> {
        dispatch!(self, |value| value.constraints())
    }

    pub fn product(&self, other: &Self) -> Self {
        if let (Self::Path(a), Self::Path(b)) = (self, other) {
            return Self::Path(a.product(b));
        }
        dispatch_pair!(self, other, |a, b, wrap| wrap(a.product(b)))
    }

    pub fn join(&self, other: &Self) -> Self {
        dispatch_pair!(self, other, |a, b, wrap| wrap(a.join(b)))
    }

    pub fn widen(&self, next: &Self, thresholds: &[Constraint]) -> Self {
        dispatch_pair!(self, next, |a, b, wrap| wrap(a.widen(b, thresholds)))
    }

    pub fn includes(&self, other: &Self) -> bool {
        dispatch_pair!(self, other, |a, b, _wrap| a.includes(b))
    }

    fn to_polyhedron(&self) -> Polyhedron {
        Polyhedron::of(self.dims(), self.constraints())
    }
}
