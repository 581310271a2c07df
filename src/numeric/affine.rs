//! Karr's affine equalities: polyhedra that are never given an inequality.

use super::polyhedron::Polyhedron;
use super::{Bounds, Conjunction, Constraint, Dim, Lattice, LinExpr};

#[derive(Clone, Debug)]
pub struct Affine(Polyhedron);

impl Conjunction for Affine {
    fn top(dims: usize) -> Self {
        Self(Polyhedron::top(dims))
    }

    fn dims(&self) -> usize {
        self.0.dims()
    }

    fn is_bottom(&self) -> bool {
        self.0.is_bottom()
    }

    fn add_dim(&mut self) -> Dim {
        self.0.add_dim()
    }

    fn assume(&mut self, constraint: &Constraint) {
        if constraint.is_equality() {
            self.0.assume(constraint);
        } else if self.bounds(constraint.expr()).1.is_some_and(|high| high < 0) {
            self.0.assume(&Constraint::contradiction());
        }
    }

    fn bounds(&self, expr: &LinExpr) -> Bounds {
        self.0.bounds(expr)
    }

    fn image(&self, exprs: &[Option<LinExpr>]) -> Self {
        Self(self.0.image(exprs))
    }

    fn product(&self, other: &Self) -> Self {
        Self(self.0.product(&other.0))
    }

    fn constraints(&self) -> Vec<Constraint> {
        self.0.constraints()
    }
}

impl Lattice for Affine {
    fn join(&self, other: &Self) -> Self {
        Self(self.0.affine_hull(&other.0))
    }

    /// Every strict join loses an equality, so joining is enough.
    fn widen(&self, next: &Self, _: &[Constraint]) -> Self {
        self.join(next)
    }

    fn includes(&self, other: &Self) -> bool {
        self.0.includes(&other.0)
    }
}
