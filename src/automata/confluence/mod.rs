//! Backward confluence by critical pairs (Plump, ECEASST 26): two folds that overlap must meet again.
//!
//! A node that both folds keep may be held by a program variable, so the folds must meet without
//! hiding it. Users do not write the rules that join two calls, such as two list segments; a join
//! that a pair needs is added here once it is proved valid for the rules without their guards.

mod folding;
mod production;

use self::folding::{ANY, Graph, are_alike, descendants, fold_at};
use self::production::{Atom, Label, Production, productions};
use super::budget::{Budget, Decided};
use super::entailment::{Entailment, entails};
use super::property::Property;
use super::segments::variable;
use crate::spec::sid::{Arg, Predicate, PredicateId, Sid};

const MAX_JOINS: usize = 32;
/// For the proof of one join, and for finding a heap of one overlap.
const STEPS_PER_PAIR: u64 = 20_000;

type Names = Sid<String, String>;

/// Two folds that never meet again.
pub struct Conflict {
    pub predicates: [PredicateId; 2],
    /// The overlap and where each fold ends, unless it is open whether the overlap has a heap.
    pub evidence: Decided<String>,
}

/// Smallest first. `sid` has no holes.
pub fn conflicts(sid: &Names, budget: &Budget) -> Decided<Vec<Conflict>> {
    let mut productions = productions(sid, budget)?;
    let filled = as_rules(sid, &productions);
    let mut unguarded = productions.clone();
    unguarded.iter_mut().for_each(|production| production.guards.clear());
    let unguarded = as_rules(sid, &unguarded);

    let (limit, mut open, mut done) = (productions.len() + MAX_JOINS, Vec::new(), 0);
    while done < productions.len() {
        for other in 0..=done {
            for pair in overlaps(&productions[done], &productions[other], budget)? {
                let Some(ends) = pair.ends(&productions, budget)? else { continue };
                let join = pair.join(&ends).filter(|_| productions.len() < limit);
                productions.extend(join.filter(|join| is_valid(join, &unguarded, budget)));
                open.push(pair);
            }
        }
        done += 1;
    }

    open.sort_by_key(|pair| pair.overlap.body.len());
    let mut conflicts: Vec<Conflict> = Vec::new();
    for pair in open {
        let is_known = |it: &Conflict| it.predicates == pair.predicates && it.evidence.is_ok();
        if !conflicts.iter().any(is_known)
            && let Some(ends) = pair.ends(&productions, budget)?
            && let Some(evidence) = pair.evidence(&ends, &filled, budget).transpose()
        {
            conflicts.push(Conflict { predicates: pair.predicates, evidence });
        }
    }
    Ok(conflicts)
}

fn as_rules(sid: &Names, productions: &[Production]) -> Names {
    let mut sid = sid.clone();
    sid.predicates.iter_mut().for_each(|predicate| predicate.rules.clear());
    for production in productions {
        let predicate = &mut sid.predicates[production.predicate.index()];
        predicate.rules.push(production.to_rule(predicate.parameters.len()));
    }
    sid
}

/// `sid` with one more predicate, whose only rule is `production`.
fn with_alone(sid: &Names, production: &Production) -> (Names, PredicateId) {
    let Predicate { name, parameters, .. } = sid.predicates[production.predicate.index()].clone();
    let (rules, mut sid) = (vec![production.to_rule(parameters.len())], sid.clone());
    let id = PredicateId::new(sid.predicates.len());
    sid.predicates.push(Predicate { name, parameters, rules });
    (sid, id)
}

fn is_valid(join: &Production, sid: &Names, budget: &Budget) -> bool {
    let (sid, alone) = with_alone(sid, join);
    let answer = entails(&sid, alone, join.predicate, &budget.attempt(STEPS_PER_PAIR));
    matches!(answer, Ok(Entailment::Holds))
}

struct CriticalPair {
    predicates: [PredicateId; 2],
    /// Both bodies, glued along the atoms that they share.
    overlap: Production,
    folded: [Graph; 2],
    pinned: Vec<bool>,
}

fn overlaps(a: &Production, b: &Production, budget: &Budget) -> Decided<Vec<CriticalPair>> {
    let (both, moved) = a.beside(b);
    // For each of the first atoms of `b`, its place in the overlap.
    let (mut found, mut pending) = (Vec::new(), vec![Vec::new()]);
    while let Some(images) = pending.pop() {
        budget.tick()?;
        let (mut glued, mut equal) = (both.clone(), Vec::new());
        for (atom, &image) in moved.body.iter().zip(&images) {
            match a.body.get::<usize>(image) {
                Some(shared) => equal.extend(shared.args.iter().copied().zip(atom.args.clone())),
                None => glued.body.push(atom.clone()),
            }
        }
        let Some(overlap) = glued.solved(equal) else { continue };
        if let Some(atom) = b.body.get(images.len()) {
            let free = |n: &usize| a.body[*n].label == atom.label && !images.contains(n);
            let places = (0..a.body.len()).filter(free).chain([overlap.body.len()]);
            pending.extend(places.map(|place| [&images[..], &[place]].concat()));
        } else if overlap.body.len() < a.body.len() + b.body.len()
            && let Some(first) = fold_at(a, &overlap.body, &Vec::from_iter(0..a.body.len()))
            && let Some(second) = fold_at(b, &overlap.body, &images)
        {
            let mut pinned = vec![true; overlap.variables.len()];
            first.hidden.iter().chain(&second.hidden).for_each(|node| pinned[node.index()] = false);
            let (predicates, folded) = ([a.predicate, b.predicate], [first.graph, second.graph]);
            found.push(CriticalPair { predicates, overlap, folded, pinned });
        }
    }
    Ok(found)
}

impl CriticalPair {
    /// The most folded graph of each side, or `None` if the sides meet.
    fn ends(&self, productions: &[Production], budget: &Budget) -> Decided<Option<[Graph; 2]>> {
        let from = |side: usize| descendants(productions, &self.folded[side], &self.pinned, budget);
        let (mut left, mut right) = (from(0)?, from(1)?);
        for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
            if are_alike(a, b, &self.pinned, budget)? {
                return Ok(None);
            }
        }
        Ok(left.pop().zip(right.pop()).map(Into::into))
    }

    /// The production that would fold two calls at one end into the one call at the other.
    fn join(&self, ends: &[Graph; 2]) -> Option<Production> {
        let (([whole], parts @ [_, _]) | (parts @ [_, _], [whole])) = (&ends[0][..], &ends[1][..])
        else {
            return None;
        };
        let (Label::Call(predicate), head) = (&whole.label, whole.args.clone()) else {
            return None;
        };
        let is_plain = |it: &Atom| matches!(it.label, Label::Call(_)) && !it.args.contains(&ANY);
        if !parts.iter().chain([whole]).all(is_plain) {
            return None;
        }
        let (body, variables) = (parts.to_vec(), self.overlap.variables.clone());
        Production { predicate: *predicate, head, body, guards: Vec::new(), variables }.solved([])
    }

    /// `None` if the overlap has no heap.
    fn evidence(&self, ends: &[Graph; 2], sid: &Names, budget: &Budget) -> Decided<Option<String>> {
        let ((sid, alone), budget) =
            (with_alone(sid, &self.overlap), budget.attempt(STEPS_PER_PAIR));
        Ok(Property::Satisfiable.witness(&sid, alone, &budget)?.map(|_| {
            let [heap, first, second] = [&self.overlap.body, &ends[0], &ends[1]].map(|graph| {
                graph.iter().map(|atom| self.atom(atom, &sid)).collect::<Vec<_>>().join(" * ")
            });
            format!("the heap  {heap}\nfolds to  {first}\nand to    {second}")
        }))
    }

    fn atom(&self, atom: &Atom, sid: &Names) -> String {
        let args: Vec<_> = atom.args.iter().map(|&arg| self.term(arg)).collect();
        match &atom.label {
            Label::Call(id) => format!("{}({})", sid.predicates[id.index()].name, args.join(", ")),
            Label::Cell(class, fields) => {
                let fields =
                    fields.iter().zip(&args[1..]).map(|(name, it)| format!("{name}: {it}"));
                let colon = if class.is_empty() { "" } else { ": " };
                format!("{}{colon}{class} {{ {} }}", args[0], fields.collect::<Vec<_>>().join(", "))
            }
        }
    }

    /// Variables of the same name are told apart by primes.
    fn term(&self, arg: Arg) -> String {
        match arg {
            ANY => "_".to_owned(),
            Arg::Null => "null".to_owned(),
            Arg::Int(value) => value.to_string(),
            Arg::Var(var, 0) => {
                let variables = &self.overlap.variables;
                let name = &variables[var.index()].name;
                let earlier = variables[..var.index()].iter().filter(|it| it.name == *name);
                format!("{name}{}", "'".repeat(earlier.count()))
            }
            Arg::Var(var, offset) => {
                let sign = if offset < 0 { '-' } else { '+' };
                format!("{} {sign} {}", self.term(variable(var.index())), offset.unsigned_abs())
            }
        }
    }
}
