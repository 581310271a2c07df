//! Rules as automata read them: references only, with numbers for names.
//!
//! Predicates, rules and calls keep the positions that they have in the `Sid`, so a derivation
//! found here is one of the `Sid` too. Integers are erased, which can only add heaps.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::budget::{Decided, GaveUp};
use crate::ir::Relation;
use crate::spec::sid::{self, Arg, PredicateId, Sid, Sort};

/// `NULL`, then the parameters, then the existentials.
pub type Var = u16;
pub const NULL: Var = 0;

const MAX_VARIABLES: usize = 4000;
/// Searches recurse once for each atom of a rule.
const MAX_ATOMS: usize = 500;

#[derive(Clone, Debug)]
pub struct System {
    pub predicates: Vec<Vec<Rule>>,
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub arity: Var,
    /// Counts `NULL` too.
    pub variables: Var,
    /// Those that are references.
    pub existentials: Vec<Var>,
    pub cells: Vec<Cell>,
    pub calls: Vec<Call>,
    pub equal: Vec<(Var, Var)>,
    pub apart: Vec<(Var, Var)>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cell {
    pub at: Var,
    /// Stands for the class together with the fields that `targets` lists.
    pub layout: usize,
    pub targets: Vec<Var>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Call {
    pub predicate: PredicateId,
    pub args: Vec<Var>,
}

impl Call {
    /// The caller's name for a parameter of the callee, or for its `NULL`.
    pub fn actual(&self, formal: Var) -> Var {
        if formal == NULL { NULL } else { self.args[usize::from(formal) - 1] }
    }
}

impl Cell {
    pub fn variables(&self) -> impl Iterator<Item = Var> + '_ {
        std::iter::once(self.at).chain(self.targets.iter().copied())
    }
}

impl System {
    /// `sid` must be free of holes.
    pub fn new<C: PartialEq, F: PartialEq>(sid: &Sid<C, F>) -> Decided<Self> {
        let mut layouts = Vec::new();
        let mut predicates = Vec::new();
        for predicate in &sid.predicates {
            let rules = predicate.rules.iter();
            let rules = rules.map(|rule| lower(&predicate.parameters, rule, &mut layouts));
            predicates.push(rules.collect::<Decided<_>>()?);
        }
        Ok(Self { predicates })
    }

    pub fn rules(&self, predicate: PredicateId) -> &[Rule] {
        &self.predicates[predicate.index()]
    }

    /// `roots` and all that they call.
    pub fn used_by(&self, roots: impl IntoIterator<Item = PredicateId>) -> Vec<PredicateId> {
        closure(self.predicates.len(), roots, |predicate| {
            self.rules(predicate).iter().flat_map(|rule| &rule.calls).map(|call| call.predicate)
        })
    }
}

/// The predicates met from `roots` along `callees`, in the order of discovery.
pub fn closure<I: Iterator<Item = PredicateId>>(
    predicates: usize,
    roots: impl IntoIterator<Item = PredicateId>,
    callees: impl Fn(PredicateId) -> I,
) -> Vec<PredicateId> {
    let mut seen = vec![false; predicates];
    let mut is_new = |p: &PredicateId| !std::mem::replace(&mut seen[p.index()], true);
    let mut found: Vec<_> = roots.into_iter().filter(&mut is_new).collect();
    let mut done = 0;
    while let Some(&predicate) = found.get(done) {
        found.extend(callees(predicate).filter(&mut is_new));
        done += 1;
    }
    found
}

pub fn sort_of<C, F>(parameters: &[sid::Variable], rule: &sid::Rule<C, F>, arg: Arg) -> Sort {
    match arg {
        Arg::Null => Sort::Ref,
        Arg::Int(_) => Sort::Index,
        Arg::Var(var, _) => match var.index().checked_sub(parameters.len()) {
            None => parameters[var.index()].sort,
            Some(existential) => rule.existentials[existential].sort,
        },
    }
}

/// The fewest cells in an unfolding of each predicate, or `usize::MAX` if it has no unfolding.
pub fn least_cells<C, F>(sid: &Sid<C, F>) -> Vec<usize> {
    // As in Dijkstra's algorithm. Each rule has its predicate, its cells so far and its open calls.
    let (mut rules, mut queue) = (Vec::new(), BinaryHeap::new());
    let mut callers = vec![Vec::new(); sid.predicates.len()];
    for (number, predicate) in sid.predicates.iter().enumerate() {
        for rule in &predicate.rules {
            rule.calls.iter().for_each(|call| callers[call.predicate.index()].push(rules.len()));
            rules.push((number, rule.cells.len(), rule.calls.len()));
            queue.extend(rule.calls.is_empty().then_some(Reverse((rule.cells.len(), number))));
        }
    }
    let mut least = vec![usize::MAX; sid.predicates.len()];
    while let Some(Reverse((fewest, number))) = queue.pop() {
        least[number] = least[number].min(fewest);
        for rule in std::mem::take(&mut callers[number]) {
            let (caller, cells, open) = &mut rules[rule];
            *cells = cells.saturating_add(fewest).min(usize::MAX - 1);
            *open -= 1;
            queue.extend((*open == 0).then_some(Reverse((*cells, *caller))));
        }
    }
    least
}

/// Whether erasing integers may have changed the language of `root`.
pub fn has_integers<C, F>(sid: &Sid<C, F>, root: PredicateId) -> bool {
    super::segments::used_by(sid, [root]).iter().any(|id| {
        let predicate = &sid.predicates[id.index()];
        predicate.rules.iter().any(|rule| {
            let fields = rule.cells.iter().flat_map(|cell| &cell.fields).map(|(_, arg)| arg);
            let mut args = fields.chain(rule.pure.iter().map(|(left, ..)| left));
            args.any(|&arg| sort_of(&predicate.parameters, rule, arg) == Sort::Index)
        })
    })
}

fn lower<'a, C: PartialEq, F: PartialEq>(
    parameters: &[sid::Variable],
    rule: &'a sid::Rule<C, F>,
    layouts: &mut Vec<(&'a C, Vec<&'a F>)>,
) -> Decided<Rule> {
    let variables = 1 + parameters.len() + rule.existentials.len();
    if variables > MAX_VARIABLES || rule.cells.len() + rule.calls.len() > MAX_ATOMS {
        return Err(GaveUp::Because("a rule has over 4,000 variables or 500 cells and calls"));
    }
    let reference = |arg: Arg| match (sort_of(parameters, rule, arg), arg) {
        (Sort::Index, _) => None,
        (Sort::Ref, Arg::Var(var, _)) => Some(var.0 as Var + 1),
        (Sort::Ref, _) => Some(NULL),
    };
    let pairs = |wanted| {
        let chosen = rule.pure.iter().filter(move |(_, relation, _)| *relation == wanted);
        chosen.filter_map(|&(left, _, right)| reference(left).zip(reference(right))).collect()
    };
    let cells = rule.cells.iter().map(|cell| {
        let links = cell.fields.iter().filter_map(|(field, arg)| Some((field, reference(*arg)?)));
        let (fields, targets) = links.unzip();
        let layout = (&cell.class, fields);
        let known = layouts.iter().position(|other| *other == layout);
        let layout = known.unwrap_or_else(|| {
            layouts.push(layout);
            layouts.len() - 1
        });
        Cell { at: cell.at.0 as Var + 1, layout, targets }
    });
    let calls = rule.calls.iter().map(|call| {
        assert!(call.hole.is_none(), "segments are expanded before rules are lowered");
        let args = call.args.iter().map(|&arg| reference(arg).unwrap_or(NULL)).collect();
        Call { predicate: call.predicate, args }
    });
    let existentials = rule.existentials.iter().zip(parameters.len() as Var + 1..);
    Ok(Rule {
        arity: parameters.len() as Var,
        variables: variables as Var,
        existentials: existentials.filter(|(v, _)| v.sort == Sort::Ref).map(|(_, n)| n).collect(),
        cells: cells.collect(),
        calls: calls.collect(),
        equal: pairs(Relation::Eq),
        apart: pairs(Relation::Ne),
    })
}
