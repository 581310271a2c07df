//! Update formulas as data, and their value by Kleene's rules.

use std::ops::{BitAnd, BitOr, Not};

use crate::truth::Truth;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Term {
    Variable(usize),
    Constant(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Formula<R> {
    Value(Truth),
    /// A unary relation has the same term twice.
    Atom(R, Term, Term),
    Equal(Term, Term),
    Not(Box<Self>),
    And(Box<Self>, Box<Self>),
}

/// What gives a formula its value. Individuals are numbers.
pub trait Model<R> {
    fn constant(&self, constant: usize) -> usize;
    fn holds(&self, relation: R, a: usize, b: usize) -> Truth;
    fn equal(&self, a: usize, b: usize) -> Truth;
}

/// `when a => b, ..., default => c`: a tuple is classified, and each class copies a value.
#[derive(Clone, Debug)]
pub struct Update<R> {
    pub cases: Vec<(Formula<R>, Formula<R>)>,
    pub default: Formula<R>,
}

impl<R: Copy> Formula<R> {
    pub fn value(&self, model: &impl Model<R>, variables: &[usize]) -> Truth {
        let of = |term: &Term| match *term {
            Term::Variable(variable) => variables[variable],
            Term::Constant(constant) => model.constant(constant),
        };
        match self {
            Self::Value(truth) => *truth,
            Self::Atom(relation, a, b) => model.holds(*relation, of(a), of(b)),
            Self::Equal(a, b) => model.equal(of(a), of(b)),
            Self::Not(inner) => !inner.value(model, variables),
            Self::And(a, b) => match a.value(model, variables) {
                Truth::False => Truth::False,
                first => first & b.value(model, variables),
            },
        }
    }
}

impl<R: Copy> Update<R> {
    pub fn value(&self, model: &impl Model<R>, variables: &[usize]) -> Truth {
        self.cases.iter().rfold(self.default.value(model, variables), |rest, (when, then)| {
            match when.value(model, variables) {
                Truth::False => rest,
                Truth::Maybe => rest.join(then.value(model, variables)),
                Truth::True => then.value(model, variables),
            }
        })
    }
}

impl<R> Not for Formula<R> {
    type Output = Self;

    fn not(self) -> Self {
        Self::Not(Box::new(self))
    }
}

impl<R> BitAnd for Formula<R> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self::And(Box::new(self), Box::new(other))
    }
}

impl<R> BitOr for Formula<R> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        !(!self & !other)
    }
}
