//! Decides by plain backtracking whether a small concrete heap is exactly a model of a predicate.
//!
//! This shares nothing with the automata, and every counter-model passes through it.

use super::budget::{Budget, Decided, GaveUp};
use super::integers::{self, Constraint};
use super::model::{Model, Value};
use super::system::least_cells;
use crate::ir::Relation;
use crate::spec::sid::{Arg, Cell, PredicateId, Sid, Sort, VarId};

const MAX_DEPTH: usize = 1500;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Term {
    Known(Value),
    Reference(usize),
    Number(VarId, i64),
}

enum Goal<'a, C, F> {
    Cell(&'a Cell<C, F>, Term, Vec<Term>),
    /// With the number of rules without a cell that were applied just above it.
    Call(PredicateId, Vec<Term>, usize),
}

impl<C, F> Clone for Goal<'_, C, F> {
    fn clone(&self) -> Self {
        match self {
            Goal::Cell(cell, at, fields) => Goal::Cell(cell, *at, fields.clone()),
            Goal::Call(predicate, args, idle) => Goal::Call(*predicate, args.clone(), *idle),
        }
    }
}

#[derive(Clone, Default)]
struct Assignment {
    references: Vec<Option<Term>>,
    numbers: usize,
    apart: Vec<(Term, Term)>,
    constraints: Vec<Constraint>,
    used: Vec<bool>,
}

impl Assignment {
    fn resolve(&self, mut term: Term) -> Term {
        while let Term::Reference(number) = term
            && let Some(bound) = self.references[number]
        {
            term = bound;
        }
        term
    }

    fn fresh(&mut self, sort: Sort) -> Term {
        if sort == Sort::Index {
            self.numbers += 1;
            return Term::Number(VarId::new(self.numbers - 1), 0);
        }
        self.references.push(None);
        Term::Reference(self.references.len() - 1)
    }

    fn assume(&mut self, a: Term, relation: Relation, b: Term) -> bool {
        let number = |term| match term {
            Term::Known(Value::Int(value)) => Some(Arg::Int(value)),
            Term::Number(var, offset) => Some(Arg::Var(var, offset)),
            _ => None,
        };
        match (self.resolve(a), self.resolve(b)) {
            (a, b) if number(a).is_some() || number(b).is_some() => {
                let Some((a, b)) = number(a).zip(number(b)) else { return false };
                self.constraints.push((a, relation, b));
            }
            (a, b) if relation != Relation::Eq => self.apart.push((a, b)),
            (a, b) if a == b => {}
            (Term::Reference(free), other) | (other, Term::Reference(free)) => {
                self.references[free] = Some(other);
            }
            _ => return false,
        }
        true
    }
}

pub struct Membership<'a, C, F> {
    sid: &'a Sid<C, F>,
    /// A lower bound on the cells of each predicate.
    least_cells: Vec<usize>,
}

struct Search<'a, C, F> {
    rules: &'a Membership<'a, C, F>,
    model: &'a Model<C, F>,
    budget: &'a Budget,
    /// A branch was abandoned, so failure proves nothing.
    cut: bool,
}

impl<'a, C: PartialEq, F: PartialEq> Membership<'a, C, F> {
    /// `sid` must be free of holes.
    pub fn new(sid: &'a Sid<C, F>) -> Self {
        Self { sid, least_cells: least_cells(sid) }
    }

    /// The model's variables are the arguments, and it must list every field that a rule names.
    pub fn holds(&self, shape: PredicateId, model: &Model<C, F>, budget: &Budget) -> Decided<bool> {
        let mut search = Search { rules: self, model, budget, cut: false };
        let args = model.stack.iter().map(|&(_, value)| Term::Known(value)).collect();
        let start = Assignment { used: vec![false; model.cells.len()], ..Assignment::default() };
        match search.derive(vec![Goal::Call(shape, args, 0)], start, 0)? {
            false if search.cut => Err(GaveUp::Because("rules recurse without adding a cell")),
            found => Ok(found),
        }
    }
}

impl<'a, C: PartialEq, F: PartialEq> Search<'a, C, F> {
    fn derive(
        &mut self,
        mut goals: Vec<Goal<'a, C, F>>,
        now: Assignment,
        depth: usize,
    ) -> Decided<bool> {
        self.budget.tick()?;
        let free_cells = now.used.iter().filter(|used| !**used).count();
        let needed = goals.iter().map(|goal| match goal {
            Goal::Cell(..) => 1,
            Goal::Call(predicate, ..) => self.rules.least_cells[predicate.index()],
        });
        if needed.fold(0, usize::saturating_add) > free_cells
            || now.apart.iter().any(|&(a, b)| now.resolve(a) == now.resolve(b))
            || !now.constraints.is_empty()
                && integers::solve(now.numbers, &now.constraints, self.budget)?.is_none()
        {
            return Ok(false);
        }
        if depth > MAX_DEPTH {
            return Err(GaveUp::Steps);
        }
        let is_open = |term: &&Term| matches!(now.resolve(**term), Term::Reference(_));
        let freedom = |position: &usize| match &goals[*position] {
            Goal::Cell(_, at, _) => usize::from(is_open(&at)),
            Goal::Call(_, args, _) if args.first().is_some_and(|root| is_open(&root)) => {
                2 + args.len() + args.iter().filter(is_open).count()
            }
            Goal::Call(_, args, _) => 2 + args.iter().filter(is_open).count(),
        };
        // References that are still open become fresh objects, which differ from everything.
        let Some(next) = (0..goals.len()).rev().min_by_key(freedom) else {
            return Ok(free_cells == 0);
        };
        match goals.remove(next) {
            Goal::Cell(cell, at, fields) => {
                for number in 0..now.used.len() {
                    if let Some(next) = self.claim(cell, at, &fields, number, &now)
                        && self.derive(goals.clone(), next, depth + 1)?
                    {
                        return Ok(true);
                    }
                }
            }
            Goal::Call(_, _, idle) if idle > self.rules.sid.predicates.len() + free_cells => {
                self.cut = true;
            }
            Goal::Call(predicate, args, idle) => {
                for rule in &self.rules.sid.predicates[predicate.index()].rules {
                    let (mut next, mut values) = (now.clone(), args.clone());
                    values.extend(rule.existentials.iter().map(|var| next.fresh(var.sort)));
                    let term = |arg: &Arg| instantiate(*arg, &values);
                    if !rule.pure.iter().all(|(a, is, b)| next.assume(term(a), *is, term(b))) {
                        continue;
                    }
                    let idle = if rule.cells.is_empty() { idle + 1 } else { 0 };
                    let calls = rule.calls.iter().rev().map(|call| {
                        Goal::Call(call.predicate, call.args.iter().map(term).collect(), idle)
                    });
                    let cells = rule.cells.iter().map(|cell| {
                        let fields = cell.fields.iter().map(|(_, arg)| term(arg)).collect();
                        Goal::Cell(cell, values[cell.at.index()], fields)
                    });
                    let goals = goals.iter().cloned().chain(calls).chain(cells).collect();
                    if self.derive(goals, next, depth + 1)? {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }

    fn claim(
        &self,
        cell: &Cell<C, F>,
        at: Term,
        fields: &[Term],
        number: usize,
        now: &Assignment,
    ) -> Option<Assignment> {
        let (object, here) = (&self.model.cells[number], Term::Known(Value::Object(number)));
        let elsewhere = matches!(now.resolve(at), known @ Term::Known(_) if known != here);
        if now.used[number] || elsewhere || object.class != cell.class {
            return None;
        }
        let mut next = now.clone();
        next.used[number] = true;
        let matches = next.assume(at, Relation::Eq, here)
            && cell.fields.iter().zip(fields).all(|((field, _), &term)| {
                let held = object.fields.iter().find(|(name, _)| name == field);
                held.is_some_and(|&(_, value)| next.assume(term, Relation::Eq, Term::Known(value)))
            });
        matches.then_some(next)
    }
}

fn instantiate(arg: Arg, values: &[Term]) -> Term {
    match arg {
        Arg::Null => Term::Known(Value::Null),
        Arg::Int(value) => Term::Known(Value::Int(value)),
        Arg::Var(var, offset) => match values[var.index()] {
            Term::Known(Value::Int(value)) => Term::Known(Value::Int(value.saturating_add(offset))),
            Term::Number(var, base) => Term::Number(var, base.saturating_add(offset)),
            reference => reference,
        },
    }
}
