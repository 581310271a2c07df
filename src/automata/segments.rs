//! Spells out calls with a hole as predicates of their own, which is all that automata need.

use super::budget::{Decided, GaveUp};
use super::system::closure;
use crate::ir::Relation;
use crate::spec::sid::{Arg, Call, Predicate, PredicateId, Rule, Sid, VarId, Variable};

const MAX_HOLES: usize = 4;

/// The same languages under the same ids and rule numbers. Segments are appended; each takes the
/// parameters of its predicate and then those of its holes.
pub fn without_holes<C: Clone, F: Clone>(sid: &Sid<C, F>) -> Decided<Sid<C, F>> {
    let ids = || (0..sid.predicates.len()).map(PredicateId::new);
    let mut expansion = Expansion { sid, wanted: ids().map(|id| (id, Vec::new())).collect() };
    let mut predicates = Vec::new();
    while let Some((predicate, holes)) = expansion.wanted.get(predicates.len()).cloned() {
        if holes.len() > MAX_HOLES {
            return Err(GaveUp::Because("segments are nested more than four deep"));
        }
        predicates.push(expansion.segment(predicate, &holes));
    }
    Ok(Sid { predicates })
}

struct Expansion<'a, C, F> {
    sid: &'a Sid<C, F>,
    /// For each new id, a predicate and the calls that are left out of it.
    wanted: Vec<(PredicateId, Vec<PredicateId>)>,
}

type Hole = (PredicateId, Vec<Arg>);

impl<C: Clone, F: Clone> Expansion<'_, C, F> {
    fn segment(&mut self, id: PredicateId, holes: &[PredicateId]) -> Predicate<C, F> {
        let whole = &self.sid.predicates[id.index()];
        let arity = whole.parameters.len();
        let (mut name, mut parameters) = (whole.name.clone(), whole.parameters.clone());
        let mut left_out: Vec<Hole> = Vec::new();
        for &hole in holes {
            let missing = &self.sid.predicates[hole.index()];
            name = format!("{name}_to_{}", missing.name);
            let numbers = parameters.len()..parameters.len() + missing.parameters.len();
            left_out.push((hole, numbers.map(variable).collect()));
            parameters.extend(missing.parameters.iter().map(|parameter| Variable {
                name: format!("{}_end{}", parameter.name, left_out.len()),
                sort: parameter.sort,
            }));
        }
        let mut rules = Vec::new();
        if holes == [id] {
            let same = (0..arity).map(|i| (variable(i), Relation::Eq, variable(arity + i)));
            let pure = same.collect();
            rules.push(Rule { existentials: vec![], cells: vec![], calls: vec![], pure });
        }
        let added = parameters.len() - arity;
        for rule in &whole.rules {
            let rule = renumbered(rule, |var| match var.index() {
                parameter if parameter < arity => var,
                existential => VarId::new(existential + added),
            });
            for places in self.placements(&rule, holes) {
                let calls = rule.calls.iter().enumerate().map(|(position, call)| {
                    let here = left_out.iter().zip(&places).filter(|(_, at)| **at == position);
                    self.call(call, here.map(|(hole, _)| hole))
                });
                rules.push(Rule { calls: calls.collect(), ..rule.clone() });
            }
        }
        Predicate { name, parameters, rules }
    }

    /// Every way to give each hole to a call that can contain it.
    fn placements(&self, rule: &Rule<C, F>, holes: &[PredicateId]) -> Vec<Vec<usize>> {
        holes.iter().fold(vec![Vec::new()], |earlier, hole| {
            let fits = |&position: &usize| {
                used_by(self.sid, [rule.calls[position].predicate]).contains(hole)
            };
            let positions = (0..rule.calls.len()).filter(fits);
            let extend = |position| earlier.iter().map(move |e| [&e[..], &[position]].concat());
            positions.flat_map(extend).collect()
        })
    }

    fn call<'h>(&mut self, call: &'h Call, more: impl Iterator<Item = &'h Hole>) -> Call {
        let mut key = (call.predicate, Vec::new());
        let mut args = call.args.clone();
        for (hole, hole_args) in call.hole.iter().chain(more) {
            key.1.push(*hole);
            args.extend(hole_args);
        }
        let id = self.wanted.iter().position(|known| *known == key).unwrap_or_else(|| {
            self.wanted.push(key);
            self.wanted.len() - 1
        });
        Call { predicate: PredicateId::new(id), args, hole: None }
    }
}

pub fn variable(index: usize) -> Arg {
    Arg::Var(VarId::new(index), 0)
}

/// `roots` and all that they call.
pub fn used_by<C, F>(
    sid: &Sid<C, F>,
    roots: impl IntoIterator<Item = PredicateId>,
) -> Vec<PredicateId> {
    closure(sid.predicates.len(), roots, |predicate| {
        let rules = sid.predicates[predicate.index()].rules.iter();
        rules.flat_map(|rule| &rule.calls).map(|call| call.predicate)
    })
}

pub fn renumbered<C: Clone, F: Clone>(
    rule: &Rule<C, F>,
    mut number: impl FnMut(VarId) -> VarId,
) -> Rule<C, F> {
    let mut rule = rule.clone();
    let mut args = Vec::new();
    for cell in &mut rule.cells {
        cell.at = number(cell.at);
        args.extend(cell.fields.iter_mut().map(|(_, arg)| arg));
    }
    for call in &mut rule.calls {
        args.extend(call.args.iter_mut().chain(call.hole.iter_mut().flat_map(|(_, args)| args)));
    }
    args.extend(rule.pure.iter_mut().flat_map(|(left, _, right)| [left, right]));
    for arg in args {
        if let Arg::Var(var, _) = arg {
            *var = number(*var);
        }
    }
    rule
}
