//! The values of a rule's variables while it is matched, some of them still unknown.

use smallvec::SmallVec;

use super::snapshot::Value;
use crate::automata::budget::{Budget, Decided, GaveUp};
use crate::automata::integers;
use crate::ir::Relation;
use crate::spec::sid::{Arg, Sort, VarId};

const MAX_WAITING: usize = 64;
pub const OVERFLOW: GaveUp = GaveUp::Because("a number grows too large");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    Known(Value),
    /// With an offset, which is 0 for a reference.
    Unknown(u32, i64),
}

impl Term {
    pub fn known(self) -> Option<Value> {
        if let Term::Known(value) = self { Some(value) } else { None }
    }

    fn plus(self, offset: i64) -> Decided<Self> {
        let add = |base: i64| base.checked_add(offset).ok_or(OVERFLOW);
        Ok(match self {
            Term::Known(Value::Int(base)) => Term::Known(Value::Int(add(base)?)),
            Term::Unknown(var, base) => Term::Unknown(var, add(base)?),
            reference => reference,
        })
    }
}

pub fn compare<T: Ord>(a: T, relation: Relation, b: T) -> bool {
    match relation {
        Relation::Eq => a == b,
        Relation::Ne => a != b,
        Relation::Lt => a < b,
        Relation::Le => a <= b,
        Relation::Gt => a > b,
        Relation::Ge => a >= b,
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bindings {
    values: Box<[Term]>,
    /// Comparisons other than equality that wait for an unknown.
    waiting: Box<[(Term, Relation, Term, Sort)]>,
}

impl Bindings {
    pub fn new(args: &[Option<Value>], existentials: usize) -> Self {
        let given = args.iter().copied().chain(std::iter::repeat_n(None, existentials));
        let values = given.zip(0..).map(|(arg, n)| arg.map_or(Term::Unknown(n, 0), Term::Known));
        Self { values: values.collect(), waiting: Box::default() }
    }

    pub fn get(&self, arg: Arg) -> Decided<Term> {
        match arg {
            Arg::Null => Ok(Term::Known(Value::Null)),
            Arg::Int(value) => Ok(Term::Known(Value::Int(value))),
            Arg::Var(var, offset) => self.values[var.index()].plus(offset),
        }
    }

    /// After `false`, the bindings are useless.
    pub fn assume(&mut self, a: Term, relation: Relation, b: Term, sort: Sort) -> Decided<bool> {
        match (a, b) {
            (Term::Known(Value::Int(a)), Term::Known(Value::Int(b))) => Ok(compare(a, relation, b)),
            (Term::Known(a), Term::Known(b)) => Ok((a == b) == (relation == Relation::Eq)),
            (Term::Unknown(x, a), Term::Unknown(y, b)) if x == y => Ok(compare(a, relation, b)),
            (Term::Unknown(var, offset), other) | (other, Term::Unknown(var, offset))
                if relation == Relation::Eq =>
            {
                self.bind(var, other.plus(offset.checked_neg().ok_or(OVERFLOW)?)?)
            }
            _ if self.waiting.len() == MAX_WAITING => {
                Err(GaveUp::Because("too many comparisons wait for a value that no field gives"))
            }
            _ => {
                if !self.waiting.contains(&(a, relation, b, sort)) {
                    self.waiting = [&self.waiting[..], &[(a, relation, b, sort)]].concat().into();
                }
                Ok(true)
            }
        }
    }

    fn bind(&mut self, var: u32, value: Term) -> Decided<bool> {
        let replace = |term| match term {
            Term::Unknown(other, offset) if other == var => value.plus(offset),
            _ => Ok(term),
        };
        for term in &mut self.values {
            *term = replace(*term)?;
        }
        for (a, relation, b, sort) in std::mem::take(&mut self.waiting) {
            if !self.assume(replace(a)?, relation, replace(b)?, sort)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn terms(&self) -> impl Iterator<Item = Term> + '_ {
        self.values.iter().copied().chain(self.waiting.iter().flat_map(|&(a, _, b, _)| [a, b]))
    }

    fn unknowns(&self) -> u32 {
        let after = |term| if let Term::Unknown(var, _) = term { var + 1 } else { 0 };
        self.terms().map(after).max().unwrap_or(0)
    }

    fn renamed(mut self, mut number: impl FnMut(u32) -> u32) -> Self {
        let waiting = self.waiting.iter_mut().flat_map(|(a, _, b, _)| [a, b]);
        for term in self.values.iter_mut().chain(waiting) {
            if let Term::Unknown(var, _) = term {
                *var = number(*var);
            }
        }
        self
    }

    /// What the first `arity` variables have become, in a canonical form.
    pub fn outcome(self, arity: usize) -> Self {
        let mut outcome = Self { values: self.values[..arity].into(), ..self };
        // An unknown that occurs just once can always be chosen to fit.
        let is_loose = |term| {
            let Term::Unknown(var, _) = term else { return false };
            outcome.terms().filter(|t| matches!(*t, Term::Unknown(v, _) if v == var)).count() == 1
        };
        let binding = outcome.waiting.iter().filter(|(a, _, b, _)| !is_loose(*a) && !is_loose(*b));
        outcome.waiting = binding.copied().collect();
        let mut order = SmallVec::<[u32; 8]>::new();
        outcome.renamed(|var| {
            let known = order.iter().position(|&other| other == var);
            order.extend(known.is_none().then_some(var));
            known.unwrap_or(order.len() - 1) as u32
        })
    }

    /// These bindings after a call with `args` has had this outcome, if they agree with it.
    pub fn after_call(&self, args: &[Arg], outcome: &Self) -> Decided<Option<Self>> {
        let (own, shift) = (self.values.len(), self.unknowns());
        let outcome = outcome.clone().renamed(|var| var + shift);
        let mut both = Self {
            values: [&self.values[..], &outcome.values].concat().into(),
            waiting: [&self.waiting[..], &outcome.waiting].concat().into(),
        };
        for (position, &arg) in args.iter().enumerate() {
            // An equality never waits, so its sort does not matter.
            if !both.assume(both.get(arg)?, Relation::Eq, both.values[own + position], Sort::Ref)? {
                return Ok(None);
            }
        }
        Ok(Some(Self { values: both.values[..own].into(), ..both }))
    }

    /// Whether the unknowns can be chosen. References always can, as fresh objects.
    pub fn is_satisfiable(&self, budget: &Budget) -> Decided<bool> {
        let arg = |term| match term {
            Term::Unknown(var, offset) => Arg::Var(VarId(var), offset),
            Term::Known(Value::Int(value)) => Arg::Int(value),
            Term::Known(_) => Arg::Null,
        };
        let numeric = self.waiting.iter().filter(|(.., sort)| *sort == Sort::Index);
        let numeric: Vec<_> = numeric.map(|&(a, is, b, _)| (arg(a), is, arg(b))).collect();
        Ok(integers::solve(self.unknowns() as usize, &numeric, budget)?.is_some())
    }
}
