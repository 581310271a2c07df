//! Formulas. Operands are shared, so the derived operators that repeat one stay linear in size.

use std::ops::Not;
use std::sync::Arc;

/// An index into the caller's table of atomic propositions.
pub type Atom = usize;

#[derive(Clone, Debug)]
pub enum Ltl {
    True,
    False,
    Atom(Atom),
    Not(Arc<Ltl>),
    And(Arc<Ltl>, Arc<Ltl>),
    Or(Arc<Ltl>, Arc<Ltl>),
    Next(Arc<Ltl>),
    Until(Arc<Ltl>, Arc<Ltl>),
    Release(Arc<Ltl>, Arc<Ltl>),
}

impl Ltl {
    pub fn and(self, other: Self) -> Self {
        Self::And(self.into(), other.into())
    }

    pub fn or(self, other: Self) -> Self {
        Self::Or(self.into(), other.into())
    }

    pub fn implies(self, other: Self) -> Self {
        (!self).or(other)
    }

    pub fn iff(self, other: Self) -> Self {
        self.clone().and(other.clone()).or((!self).and(!other))
    }

    /// `X self`
    pub fn next(self) -> Self {
        Self::Next(self.into())
    }

    /// `F self`
    pub fn eventually(self) -> Self {
        Self::True.until(self)
    }

    /// `G self`
    pub fn always(self) -> Self {
        Self::False.release(self)
    }

    /// `self U other`
    pub fn until(self, other: Self) -> Self {
        Self::Until(self.into(), other.into())
    }

    /// `self R other`
    pub fn release(self, other: Self) -> Self {
        Self::Release(self.into(), other.into())
    }

    /// `self W other`
    pub fn weak_until(self, other: Self) -> Self {
        other.clone().release(self.or(other))
    }
}

impl Not for Ltl {
    type Output = Self;

    fn not(self) -> Self {
        Self::Not(self.into())
    }
}
