//! Convex polyhedra, after Cousot and Halbwachs.
//!
//! A value stands for the integer points of a rational polyhedron. Equalities are kept solved, and
//! the inequalities are split into independent blocks, each with both constraints and generators.
//! A block has fewer than [`cone::MAX_VECTORS`] of either; rows beyond that are forgotten.

mod block;
mod cone;
mod equalities;
mod hull;
mod image;
mod system;
mod widening;

use std::sync::Arc;

use self::system::{Keep, System};
use super::{Bounds, Conjunction, Constraint, Dim, Lattice, LinExpr};

#[derive(Clone, Debug)]
pub struct Polyhedron {
    dims: usize,
    /// `None` for the empty set.
    system: Option<Arc<System>>,
}

impl Polyhedron {
    fn new(dims: usize, system: Option<System>) -> Self {
        Self { dims, system: system.map(Arc::new) }
    }

    /// The points that satisfy all the constraints.
    pub fn of(dims: usize, constraints: impl IntoIterator<Item = Constraint>) -> Self {
        let mut result = Self::top(dims);
        result.assume_all(constraints);
        result
    }

    fn assume_all(&mut self, constraints: impl IntoIterator<Item = Constraint>) {
        let Some(system) = &mut self.system else { return };
        let (mut zero, mut rows) = (Vec::new(), Vec::new());
        for constraint in constraints {
            if constraint.is_equality() { &mut zero } else { &mut rows }
                .push(constraint.expr().clone());
        }
        if Arc::make_mut(system).add(zero, rows, Keep::Integers).is_none() {
            self.system = None;
        }
    }

    /// The join of the affine domain.
    pub fn affine_hull(&self, other: &Self) -> Self {
        self.merge(other, |own, other| Some(own.affine_hull(other)))
    }

    /// Calls `bound` for an upper bound unless `self` is empty or is one already.
    fn merge(&self, other: &Self, bound: impl Fn(&System, &System) -> Option<System>) -> Self {
        debug_assert_eq!(self.dims, other.dims);
        match (&self.system, &other.system) {
            (None, _) => other.clone(),
            (Some(own), Some(system)) if !self.includes(other) => {
                Self::new(self.dims, bound(own, system))
            }
            _ => self.clone(),
        }
    }
}

impl Conjunction for Polyhedron {
    fn top(dims: usize) -> Self {
        Self::new(dims, Some(System::new(dims)))
    }

    fn dims(&self) -> usize {
        self.dims
    }

    fn is_bottom(&self) -> bool {
        self.system.is_none()
    }

    fn add_dim(&mut self) -> Dim {
        if let Some(system) = &mut self.system {
            Arc::make_mut(system).equalities.add_dim();
        }
        self.dims += 1;
        self.dims - 1
    }

    fn assume(&mut self, constraint: &Constraint) {
        let Some(system) = &self.system else { return };
        // Most guards are decided already, and then a shared system need not be copied.
        let reduced = system.equalities.reduce_scaled(constraint.expr()).0;
        let sign = |sign| system.reduced_minimum(&reduced, sign).map(|least| least.numerator);
        let (low, high) = (sign(1), sign(-1).map(|least| -least));
        if high.is_some_and(|high| high < 0) {
            self.system = None;
        } else if low.is_none_or(|low| low < 0) || constraint.is_equality() && high != Some(0) {
            self.assume_all([constraint.clone()]);
        }
    }

    fn bounds(&self, expr: &LinExpr) -> Bounds {
        let [low, high] = self.system.as_ref().map_or([None; 2], |system| system.minima(expr));
        (low.map(|low| low.ceil()), high.map(|high| -high.ceil()))
    }

    fn image(&self, exprs: &[Option<LinExpr>]) -> Self {
        let same = |(dim, expr): (Dim, &Option<LinExpr>)| {
            expr.as_ref().and_then(LinExpr::as_var) == Some(dim)
        };
        if exprs.len() == self.dims && exprs.iter().enumerate().all(same) {
            return self.clone();
        }
        Self::new(exprs.len(), self.system.as_ref().and_then(|system| system.image(exprs)))
    }

    fn product(&self, other: &Self) -> Self {
        let system = self.system.as_deref().zip(other.system.as_deref()).map(|(own, other)| {
            let mut both = own.clone();
            both.equalities.append(&other.equalities);
            both.blocks.extend(other.blocks.iter().map(|block| block.rename(|d| d + self.dims)));
            both
        });
        Self::new(self.dims + other.dims, system)
    }

    fn constraints(&self) -> Vec<Constraint> {
        let Some(system) = &self.system else { return vec![Constraint::contradiction()] };
        let equalities = system.equalities.rows().iter().map(|row| Constraint::zero(row.1.clone()));
        equalities.chain(system.facets().map(Constraint::non_negative)).collect()
    }
}

impl Lattice for Polyhedron {
    fn join(&self, other: &Self) -> Self {
        if other.includes(self) { other.clone() } else { self.merge(other, System::hull) }
    }

    fn widen(&self, next: &Self, thresholds: &[Constraint]) -> Self {
        self.merge(next, |own, next| own.widen(next, thresholds))
    }

    fn includes(&self, other: &Self) -> bool {
        match (&self.system, &other.system) {
            (Some(own), Some(other)) => Arc::ptr_eq(own, other) || own.includes(other),
            (_, other) => other.is_none(),
        }
    }
}
