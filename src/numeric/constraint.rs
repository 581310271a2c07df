//! Linear constraints over integer dimensions.

use std::fmt;

use super::{Dim, LinExpr};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Relation {
    /// `expr == 0`
    Zero,
    /// `expr >= 0`
    NonNegative,
}

/// `expr == 0` or `expr >= 0`, tightened for the integers: the coefficients are coprime, and those
/// of an equality begin with a positive one.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Constraint {
    expr: LinExpr,
    relation: Relation,
}

impl Constraint {
    fn new(mut expr: LinExpr, relation: Relation) -> Self {
        let divisor = expr.content();
        if relation == Relation::Zero && divisor != 0 {
            if expr.offset() % divisor != 0 {
                return Self::contradiction();
            }
            if expr.terms()[0].1 < 0 {
                expr = -expr;
            }
        }
        expr.divide(divisor);
        Self { expr, relation }
    }

    pub fn zero(expr: LinExpr) -> Self {
        Self::new(expr, Relation::Zero)
    }

    pub fn non_negative(expr: LinExpr) -> Self {
        Self::new(expr, Relation::NonNegative)
    }

    pub fn contradiction() -> Self {
        Self::non_negative(LinExpr::constant(-1))
    }

    pub fn equal(left: impl Into<LinExpr>, right: impl Into<LinExpr>) -> Self {
        Self::zero(left.into() - right)
    }

    /// `left >= right`
    pub fn at_least(left: impl Into<LinExpr>, right: impl Into<LinExpr>) -> Self {
        Self::non_negative(left.into() - right)
    }

    /// `left <= right`
    pub fn at_most(left: impl Into<LinExpr>, right: impl Into<LinExpr>) -> Self {
        Self::at_least(right, left)
    }

    /// `left < right`
    pub fn less(left: impl Into<LinExpr>, right: impl Into<LinExpr>) -> Self {
        Self::non_negative(right.into() - left - 1)
    }

    pub fn expr(&self) -> &LinExpr {
        &self.expr
    }

    pub fn is_equality(&self) -> bool {
        self.relation == Relation::Zero
    }

    /// The one or two expressions that are all non-negative exactly when this constraint holds.
    pub(super) fn halves(&self) -> impl Iterator<Item = LinExpr> + use<> {
        std::iter::once(self.expr.clone()).chain(self.is_equality().then(|| -&self.expr))
    }

    /// Whether the point is known to satisfy the constraint.
    #[cfg(test)]
    pub fn holds_at(&self, point: &[i64]) -> bool {
        self.expr
            .eval(point)
            .is_some_and(|value| if self.is_equality() { value == 0 } else { value >= 0 })
    }

    /// The constraint as people write it, such as `size == len + 1`.
    pub fn render(&self, name: impl Fn(Dim) -> String) -> String {
        let leading = self.expr.terms().iter().any(|term| term.1 > 0);
        let expr = if leading { self.expr.clone() } else { -&self.expr };
        let side = |sign: i64, constant: i64| {
            let terms = expr.terms().iter().filter(|term| term.1.signum() == sign);
            LinExpr::from_terms(terms.map(|&(dim, k)| (dim, k.abs())), constant).render(&name)
        };
        let relation = match (self.relation, leading) {
            (Relation::Zero, _) => "==",
            (Relation::NonNegative, true) => ">=",
            (Relation::NonNegative, false) => "<=",
        };
        let left = if expr.is_unknown() { expr.render(&name) } else { side(1, 0) };
        format!("{left} {relation} {}", side(-1, -expr.offset()))
    }
}

impl fmt::Debug for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(|dim| format!("x{dim}")))
    }
}
