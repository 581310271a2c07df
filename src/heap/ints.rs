//! Integers of a heap. A `Sym` is an expression over `Heap::numbers`.
//!
//! What is learnt is always told to the numbers. An equality also rewrites the values, so that
//! it survives in a domain without relations and equal indices look equal.

use super::{Heap, Value};
use crate::ir::Relation;
use crate::numeric::{self, Bounds, Constraint, LinExpr};
use crate::truth::Truth;

impl Value {
    pub fn expr(self) -> Option<LinExpr> {
        let expr = match self {
            Self::Sym(dim, offset) => LinExpr::shifted(dim as usize, offset),
            _ => LinExpr::constant(self.constant()?),
        };
        (!expr.is_unknown()).then_some(expr)
    }
}

/// The constraint `difference relation 0`, unless it is a disequality.
pub fn constraint(difference: &LinExpr, relation: Relation) -> Option<Constraint> {
    Some(match relation {
        Relation::Eq => Constraint::equal(difference, 0),
        Relation::Lt => Constraint::less(difference, 0),
        Relation::Le => Constraint::at_most(difference, 0),
        Relation::Gt => Constraint::less(0, difference),
        Relation::Ge => Constraint::at_least(difference, 0),
        Relation::Ne => return None,
    })
}

impl Heap {
    /// Whether the numbers can hold relations between dimensions.
    pub fn is_relational(&self) -> bool {
        self.numbers.kind() != numeric::Kind::Intervals
    }

    pub fn fresh_int(&mut self) -> Value {
        let dim = self.numbers.add_dim();
        if self.weighted {
            self.numbers.add_dim();
        }
        Value::Sym(dim as u32, 0)
    }

    pub fn fresh_within(&mut self, (low, high): Bounds) -> Value {
        let value = self.fresh_int();
        let expr = value.expr().unwrap_or_default();
        low.inspect(|&low| self.numbers.assume(&Constraint::at_least(&expr, low)));
        high.inspect(|&high| self.numbers.assume(&Constraint::at_most(&expr, high)));
        value
    }

    /// A value that equals the expression, as far as the numbers can say so.
    pub fn value_of(&mut self, expr: &LinExpr) -> Value {
        match expr.terms() {
            _ if expr.is_unknown() => Value::AnyInt,
            [] => Value::Computed(expr.offset()),
            // The dimension of a weight has no weight of its own, so it needs a new name.
            &[(dim, 1)] if !self.weighted || dim % 2 == 0 => Value::Sym(dim as u32, expr.offset()),
            _ => self.named(expr),
        }
    }

    /// A new dimension that equals the expression.
    pub fn named(&mut self, expr: &LinExpr) -> Value {
        let value = self.fresh_int();
        self.numbers.assume(&Constraint::equal(value.expr().unwrap_or_default(), expr));
        value
    }

    /// What a value weighs in a bag: the same for equal values, and otherwise arbitrary.
    pub fn weight(&self, value: Value) -> Option<LinExpr> {
        match value {
            _ if !self.weighted => None,
            Value::Sym(dim, 0) => Some(LinExpr::var(dim as usize + 1)),
            _ => {
                let expr = value.expr()?;
                let equal = |&dim: &usize| {
                    self.numbers.entails(&Constraint::equal(&expr, LinExpr::var(dim)))
                };
                (0..self.numbers.dims()).step_by(2).find(equal).map(|dim| LinExpr::var(dim + 1))
            }
        }
    }

    pub fn bounds(&self, value: Value) -> Bounds {
        match value.constant() {
            Some(constant) => (Some(constant), Some(constant)),
            None => value.expr().map_or((None, None), |expr| self.numbers.bounds(&expr)),
        }
    }

    pub fn decide(&self, left: Value, relation: Relation, right: Value) -> Truth {
        match (left, right) {
            (Value::Sym(a, x), Value::Sym(b, y)) if a == b => relation.holds(x.cmp(&y)).into(),
            (Value::Int(a) | Value::Computed(a), Value::Int(b) | Value::Computed(b)) => {
                relation.holds(a.cmp(&b)).into()
            }
            _ => match left.expr().zip(right.expr()) {
                Some((a, b)) => self.decide_sign(&(a - b), relation),
                None => Truth::Maybe,
            },
        }
    }

    /// Whether `difference relation 0`.
    pub fn decide_sign(&self, difference: &LinExpr, relation: Relation) -> Truth {
        let (low, high) = match difference.as_constant() {
            Some(constant) => (Some(constant), Some(constant)),
            None => self.numbers.bounds(difference),
        };
        let signs = (low.map_or(-1, i64::signum)..=high.map_or(1, i64::signum))
            .map(|sign| relation.holds(sign.cmp(&0)));
        match (signs.clone().any(|holds| holds), signs.clone().any(|holds| !holds)) {
            (true, false) => Truth::True,
            (false, _) => Truth::False,
            (true, true) => Truth::Maybe,
        }
    }

    /// Learns a comparison. False if no state is left.
    pub fn assume(&mut self, left: Value, relation: Relation, right: Value) -> bool {
        if let Some((a, b)) = left.constant().zip(right.constant()) {
            return relation.holds(a.cmp(&b));
        }
        let Some((a, b)) = left.expr().zip(right.expr()) else { return true };
        if !self.assume_sign(&(a - b), relation) {
            return false;
        }
        if let (Value::Sym(old, from), Relation::Eq, Value::Sym(new, to)) = (left, relation, right)
            && old != new
            && let Some(shift) = to.checked_sub(from)
            && (shift == 0 || !self.weighted)
        {
            if let Some((a, b)) =
                self.weight(Value::Sym(old, 0)).zip(self.weight(Value::Sym(new, 0)))
            {
                self.numbers.assume(&Constraint::equal(a, b));
            }
            self.substitute(old, Value::Sym(new, shift));
        }
        // A constant has no dimension to carry its weight.
        if !self.weighted {
            self.settle(left);
            self.settle(right);
        }
        !self.numbers.is_bottom()
    }

    /// Learns `difference relation 0`. False if no state is left.
    pub fn assume_sign(&mut self, difference: &LinExpr, relation: Relation) -> bool {
        if let Some(constant) = difference.as_constant() {
            return relation.holds(constant.cmp(&0));
        }
        let learnt =
            constraint(difference, relation).or_else(|| match self.numbers.bounds(difference) {
                (Some(0), _) => constraint(difference, Relation::Gt),
                (_, Some(0)) => constraint(difference, Relation::Lt),
                _ => None,
            });
        learnt.inspect(|constraint| self.numbers.assume(constraint));
        !self.numbers.is_bottom()
    }

    /// Learns several comparisons, each seeing what the earlier ones rewrote.
    pub fn assume_all(&mut self, comparisons: &[(Value, Relation, Value)]) -> bool {
        let base = self.roots.len();
        self.roots.extend(comparisons.iter().flat_map(|&(left, _, right)| [left, right]));
        let feasible = comparisons.iter().enumerate().all(|(index, &(_, relation, _))| {
            self.assume(self.roots[base + 2 * index], relation, self.roots[base + 2 * index + 1])
        });
        self.roots.truncate(base);
        feasible
    }

    /// The value as a constant, if the numbers fix it.
    pub fn exact(&self, value: Value) -> Value {
        let Value::Sym(..) = value else { return value };
        match self.bounds(value) {
            (Some(low), Some(high)) if low == high => Value::Computed(low),
            _ => value,
        }
    }

    /// The same, and tells the numbers, which may know it only by rounding and would lose what is
    /// related to the value.
    pub fn fix(&mut self, value: Value) -> Value {
        let exact = self.exact(value);
        if exact != value
            && self.is_relational()
            && let Some((a, b)) = value.expr().zip(exact.expr())
        {
            self.numbers.assume(&Constraint::equal(a, b));
        }
        exact
    }

    fn settle(&mut self, value: Value) {
        if let Value::Sym(dim, _) = value
            && let constant @ Value::Computed(_) = self.fix(Value::Sym(dim, 0))
        {
            self.substitute(dim, constant);
        }
    }

    fn substitute(&mut self, dim: u32, by: Value) {
        self.map_values(|value| match value {
            Value::Sym(own, offset) if own == dim => by.plus(offset),
            _ => value,
        });
    }
}
