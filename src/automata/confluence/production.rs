//! Rules as graph productions: equalities are solved, shapes without recursion are inlined, and no
//! call stands for the empty heap, so that a fold never starts from nothing.

use indexmap::IndexSet;

use crate::automata::budget::{Budget, Decided, GaveUp};
use crate::automata::integers::Constraint;
use crate::automata::segments::{used_by, variable};
use crate::automata::unfolding::substitute;
use crate::ir::Relation;
use crate::spec::sid::{Arg, Call, Cell, PredicateId, Rule, Sid, VarId, Variable};

const MAX_PRODUCTIONS: usize = 2000;
const MAX_ATOMS: usize = 64;

type Names = Sid<String, String>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Label {
    /// A class and sorted fields. The arguments are the cell and then the values of the fields.
    Cell(String, Vec<String>),
    Call(PredicateId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    pub label: Label,
    pub args: Vec<Arg>,
}

/// Variables are numbered in the order of their first occurrence.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Production {
    pub predicate: PredicateId,
    pub head: Vec<Arg>,
    pub body: Vec<Atom>,
    /// The comparisons other than equality.
    pub guards: Vec<Constraint>,
    pub variables: Vec<Variable>,
}

/// The productions of the recursive predicates.
pub fn productions(sid: &Names, budget: &Budget) -> Decided<Vec<Production>> {
    let ids = || (0..sid.predicates.len()).map(PredicateId::new);
    let is_recursive = |id: PredicateId| {
        let calls = sid.predicates[id.index()].rules.iter().flat_map(|rule| &rule.calls);
        used_by(sid, calls.map(|call| call.predicate)).contains(&id)
    };
    let recursive: Vec<_> = ids().map(is_recursive).collect();
    let written: Vec<_> = ids().flat_map(|id| Production::written(sid, id)).collect();
    let (roots, mut inlined): (Vec<_>, Vec<_>) =
        written.into_iter().partition(|it| recursive[it.predicate.index()]);
    loop {
        let mut found = IndexSet::new();
        // With how many atoms are final.
        let mut pending: Vec<_> = roots.iter().rev().map(|it| (it.clone(), 0)).collect();
        while let Some((production, done)) = pending.pop() {
            budget.tick()?;
            if found.len() + inlined.len() > MAX_PRODUCTIONS || production.body.len() > MAX_ATOMS {
                return Err(GaveUp::Because("the rules have too many cases"));
            }
            match production.body.get(done).map(|atom| &atom.label) {
                None => _ = found.insert(production),
                Some(Label::Cell(..)) => pending.push((production, done + 1)),
                Some(&Label::Call(callee)) => {
                    let cases = inlined.iter().filter(|it| it.predicate == callee);
                    pending
                        .extend(cases.filter_map(|it| Some((production.inline(done, it)?, done))));
                    pending.extend(recursive[callee.index()].then_some((production, done + 1)));
                }
            }
        }
        let (mut empty, filled): (Vec<_>, _) = found.into_iter().partition(|it| it.body.is_empty());
        empty.retain(|it| !inlined.contains(it));
        if empty.is_empty() {
            return Ok(filled);
        }
        inlined.extend(empty);
    }
}

impl Production {
    fn written(sid: &Names, id: PredicateId) -> impl Iterator<Item = Self> {
        let parameters = &sid.predicates[id.index()].parameters;
        sid.predicates[id.index()].rules.iter().filter_map(move |rule| {
            let cells = rule.cells.iter().map(|cell| {
                let mut fields = cell.fields.clone();
                fields.sort_by(|a, b| a.0.cmp(&b.0));
                let (names, values): (_, Vec<_>) = fields.into_iter().unzip();
                let args = [&[Arg::Var(cell.at, 0)][..], &values].concat();
                Atom { label: Label::Cell(cell.class.clone(), names), args }
            });
            let call = |it: &Call| Atom { label: Label::Call(it.predicate), args: it.args.clone() };
            let (equal, guards): (Vec<_>, _) =
                rule.pure.iter().partition(|it| it.1 == Relation::Eq);
            let production = Self {
                predicate: id,
                head: (0..parameters.len()).map(variable).collect(),
                body: cells.chain(rule.calls.iter().map(call)).collect(),
                guards,
                variables: [&parameters[..], &rule.existentials].concat(),
            };
            production.solved(equal.into_iter().map(|(a, _, b)| (a, b)))
        })
    }

    /// The same language as a rule for a predicate with `arity` parameters.
    pub fn to_rule(&self, arity: usize) -> Rule<String, String> {
        let Self { head, body, guards: mut pure, variables, .. } = self.shifted(arity);
        pure.extend((0..arity).map(|n| (variable(n), Relation::Eq, head[n])));
        let mut rule = Rule { existentials: variables, cells: vec![], calls: vec![], pure };
        for Atom { label, args } in body {
            match (label, &args[..]) {
                (Label::Cell(class, names), &[Arg::Var(at, _), ref values @ ..]) => {
                    let fields = names.into_iter().zip(values.iter().copied()).collect();
                    rule.cells.push(Cell { at, class, fields });
                }
                (Label::Cell(..), _) => unreachable!("a solved production has no cell at null"),
                (Label::Call(predicate), _) => {
                    rule.calls.push(Call { predicate, args, hole: None })
                }
            }
        }
        rule
    }

    fn args(&mut self) -> impl Iterator<Item = &mut Arg> {
        let body = self.body.iter_mut().flat_map(|atom| &mut atom.args);
        let guards = self.guards.iter_mut().flat_map(|(a, _, b)| [a, b]);
        self.head.iter_mut().chain(body).chain(guards)
    }

    fn shifted(&self, by: usize) -> Self {
        let values: Vec<_> = (by..by + self.variables.len()).map(variable).collect();
        let mut shifted = self.clone();
        shifted.args().for_each(|arg| *arg = substitute(*arg, &values));
        shifted
    }

    /// This production with the variables and guards of `other`, and what `other` is called there.
    pub fn beside(&self, other: &Self) -> (Self, Self) {
        let (mut both, other) = (self.clone(), other.shifted(self.variables.len()));
        both.variables.extend_from_slice(&other.variables);
        both.guards.extend_from_slice(&other.guards);
        (both, other)
    }

    fn inline(&self, position: usize, callee: &Self) -> Option<Self> {
        let (mut both, callee) = self.beside(callee);
        both.body.splice(position..=position, callee.body);
        both.solved(self.body[position].args.iter().copied().zip(callee.head))
    }

    /// Applies the equalities and numbers the variables afresh. `None` if that is contradictory.
    pub fn solved(mut self, equal: impl IntoIterator<Item = (Arg, Arg)>) -> Option<Self> {
        let unchanged: Vec<_> = (0..self.variables.len()).map(variable).collect();
        let mut values = unchanged.clone();
        for (a, b) in equal {
            let (var, value) = match (substitute(a, &values), substitute(b, &values)) {
                (a, b) if a == b => continue,
                (Arg::Var(a, _), Arg::Var(b, _)) if a == b => return None,
                (other, Arg::Var(var, offset)) | (Arg::Var(var, offset), other) => {
                    (var, minus(other, offset))
                }
                _ => return None,
            };
            let mut step = unchanged.clone();
            step[var.index()] = value;
            values.iter_mut().for_each(|it| *it = substitute(*it, &step));
        }
        let mut used = IndexSet::new();
        for arg in self.args() {
            *arg = substitute(*arg, &values);
            if let Arg::Var(var, _) = arg {
                *var = VarId::new(used.insert_full(*var).0);
            }
        }
        self.variables = used.iter().map(|var| self.variables[var.index()].clone()).collect();
        let at_null =
            |atom: &Atom| matches!(atom.label, Label::Cell(..)) && atom.args[0] == Arg::Null;
        let is_false =
            |&(a, is, b): &Constraint| a == b && !matches!(is, Relation::Le | Relation::Ge);
        (!self.body.iter().any(at_null) && !self.guards.iter().any(is_false)).then_some(self)
    }
}

pub fn minus(arg: Arg, offset: i64) -> Arg {
    substitute(Arg::Var(VarId(0), offset.saturating_neg()), &[arg])
}
