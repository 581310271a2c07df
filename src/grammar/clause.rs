//! Definitions in normal form, and the segments that follow from them.
//!
//! A predicate in normal form is recursive, and each of its clauses is either empty or has a cell
//! at the predicate's root parameter. All other predicates are inlined. Nothing is substituted
//! here: inlining adds equalities, which specialisation solves.

use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;

use super::Malformed;
use crate::ir::Relation;
use crate::spec::sid::{Arg, Cell, PredicateId, Rule, Sid, Sort, VarId};

const MAX_INLINING_DEPTH: usize = 12;
const MAX_CLAUSES: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    Whole(PredicateId),
    /// The first predicate with one call of the second left out. Takes the arguments of both.
    Segment(PredicateId, PredicateId),
}

impl Symbol {
    pub fn predicate(self) -> PredicateId {
        let (Self::Whole(predicate) | Self::Segment(predicate, _)) = self;
        predicate
    }
}

#[derive(Clone, Debug, Default)]
pub struct Clause {
    pub sorts: Vec<Sort>,
    pub head: Vec<Arg>,
    pub cells: Vec<Cell>,
    pub calls: Vec<(Symbol, Vec<Arg>)>,
    pub pure: Vec<(Arg, Relation, Arg)>,
}

fn shift(arg: Arg, by: usize) -> Arg {
    match arg {
        Arg::Var(var, offset) => Arg::Var(VarId::new(var.index() + by), offset),
        _ => arg,
    }
}

impl Clause {
    fn of(sid: &Sid, predicate: PredicateId, rule: &Rule) -> Self {
        let parameters = &sid.predicates[predicate.index()].parameters;
        let mut clause = Self::default();
        clause.head = clause.variables(parameters.iter().map(|variable| variable.sort));
        clause.variables(rule.existentials.iter().map(|variable| variable.sort));
        clause.cells = rule.cells.clone();
        clause.pure = rule.pure.clone();
        for call in &rule.calls {
            clause.calls.push(match &call.hole {
                None => (Symbol::Whole(call.predicate), call.args.clone()),
                Some((hole, args)) => {
                    (Symbol::Segment(call.predicate, *hole), [&call.args[..], args].concat())
                }
            });
        }
        clause
    }

    /// Declares new variables.
    pub fn variables(&mut self, sorts: impl IntoIterator<Item = Sort>) -> Vec<Arg> {
        let first = self.sorts.len();
        self.sorts.extend(sorts);
        (first..self.sorts.len()).map(|var| Arg::Var(VarId::new(var), 0)).collect()
    }

    pub fn equate(&mut self, left: &[Arg], right: &[Arg]) {
        self.pure.extend(left.iter().zip(right).map(|(&a, &b)| (a, Relation::Eq, b)));
    }

    /// Adds the body of `other`, with its head bound to `args`.
    pub fn include(&mut self, other: &Self, args: &[Arg]) {
        let by = self.sorts.len();
        let shifted = |args: &[Arg]| args.iter().map(|&arg| shift(arg, by)).collect::<Vec<_>>();
        self.sorts.extend(&other.sorts);
        self.equate(args, &shifted(&other.head));
        self.cells.extend(other.cells.iter().map(|cell| Cell {
            at: VarId::new(cell.at.index() + by),
            class: cell.class,
            fields: cell.fields.iter().map(|&(field, arg)| (field, shift(arg, by))).collect(),
        }));
        self.calls.extend(other.calls.iter().map(|(symbol, args)| (*symbol, shifted(args))));
        self.pure.extend(
            other.pure.iter().map(|&(a, relation, b)| (shift(a, by), relation, shift(b, by))),
        );
    }

    fn inlined(&self, call: usize, callee: &Self) -> Self {
        let mut clause = self.clone();
        let (_, args) = clause.calls.remove(call);
        clause.include(callee, &args);
        clause
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty() && self.calls.is_empty()
    }

    /// The integer that the equalities of the clause make an argument.
    pub fn constant(&self, arg: Arg) -> Option<i64> {
        self.equals(arg)
            .into_iter()
            .find_map(|other| if let Arg::Int(value) = other { Some(value) } else { None })
    }

    /// Whether the equalities of the clause make two arguments the same.
    pub fn forces_equal(&self, a: Arg, b: Arg) -> bool {
        self.equals(a).contains(&b)
    }

    fn equals(&self, a: Arg) -> Vec<Arg> {
        let mut class = vec![a];
        let mut next = 0;
        while let Some(&member) = class.get(next) {
            for &(x, relation, y) in &self.pure {
                let other = if x == member { y } else { x };
                if relation == Relation::Eq
                    && (x == member || y == member)
                    && !class.contains(&other)
                {
                    class.push(other);
                }
            }
            next += 1;
        }
        class
    }
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub name: String,
    pub sorts: Vec<Sort>,
    /// They call only predicates in normal form.
    pub clauses: Vec<Clause>,
    /// `None` for a predicate that is inlined wherever it is called.
    pub recursion: Option<Recursion>,
}

#[derive(Clone, Copy, Debug)]
pub struct Recursion {
    pub root: usize,
    /// Its strongly connected component. A component calls only those with lower numbers.
    pub component: usize,
    /// Every derivation is one chain that ends in an empty clause, so segments alone describe it.
    pub linear: bool,
}

fn components(calls: impl Fn(usize) -> Vec<usize>, count: usize) -> Vec<(Vec<usize>, bool)> {
    let mut graph = DiGraphMap::<usize, ()>::new();
    for caller in 0..count {
        graph.add_node(caller);
        for callee in calls(caller) {
            graph.add_edge(caller, callee, ());
        }
    }
    let recursive =
        |members: &[usize]| members.len() > 1 || graph.contains_edge(members[0], members[0]);
    let sorted = |mut members: Vec<usize>| {
        members.sort_unstable();
        let recursive = recursive(&members);
        (members, recursive)
    };
    tarjan_scc(&graph).into_iter().map(sorted).collect()
}

fn callees(clauses: &[Clause]) -> Vec<usize> {
    clauses
        .iter()
        .flat_map(|clause| &clause.calls)
        .map(|(symbol, _)| symbol.predicate().index())
        .collect()
}

struct Inliner<'a> {
    source: &'a [Vec<Clause>],
    inlined: &'a [bool],
}

impl Inliner<'_> {
    /// `progress` also unfolds calls until the clause has a cell or no call.
    fn expand(
        &self,
        clause: Clause,
        progress: bool,
        depth: usize,
        out: &mut Vec<Clause>,
    ) -> Option<()> {
        let stalls = progress && clause.cells.is_empty();
        let due = |(symbol, _): &(Symbol, _)| stalls || self.inlined[symbol.predicate().index()];
        let Some(call) = clause.calls.iter().position(due) else {
            out.push(clause);
            return (out.len() <= MAX_CLAUSES).then_some(());
        };
        let (Symbol::Whole(callee), true) = (clause.calls[call].0, depth < MAX_INLINING_DEPTH)
        else {
            return None;
        };
        let mut bodies = self.source[callee.index()].iter();
        bodies
            .try_for_each(|body| self.expand(clause.inlined(call, body), progress, depth + 1, out))
    }
}

/// Brings every predicate into normal form, or says why it has none.
pub fn normalise(sid: &Sid) -> Vec<Result<Definition, Malformed>> {
    let count = sid.predicates.len();
    let clauses_of = |index: usize| {
        let rules = sid.predicates[index].rules.iter();
        rules.map(|rule| Clause::of(sid, PredicateId::new(index), rule)).collect()
    };
    let source: Vec<Vec<Clause>> = (0..count).map(clauses_of).collect();
    let mut inlined = vec![false; count];
    for (members, recursive) in components(|index| callees(&source[index]), count) {
        for member in members {
            inlined[member] =
                !recursive || source[member].iter().all(|clause| clause.cells.is_empty());
        }
    }
    let inliner = Inliner { source: &source, inlined: &inlined };
    let expand = |index: usize| {
        let mut out = Vec::new();
        source[index]
            .iter()
            .try_for_each(|clause| inliner.expand(clause.clone(), !inlined[index], 0, &mut out))?;
        Some(out)
    };
    let expanded: Vec<Option<Vec<Clause>>> = (0..count).map(expand).collect();
    let mut definitions: Vec<Option<Result<Definition, Malformed>>> =
        (0..count).map(|_| None).collect();
    let order =
        components(|index| expanded[index].as_deref().map(callees).unwrap_or_default(), count);
    for (component, (members, _)) in order.iter().enumerate() {
        let own = |(symbol, _): &&(Symbol, Vec<Arg>)| members.contains(&symbol.predicate().index());
        let clauses = || members.iter().flat_map(|&member| expanded[member].iter().flatten());
        let linear = clauses()
            .all(|clause| clause.is_empty() || clause.calls.iter().filter(own).count() == 1);
        let cuts_itself = clauses()
            .flat_map(|clause| &clause.calls)
            .filter(own)
            .any(|call| matches!(call.0, Symbol::Segment(..)));
        for &member in members {
            let predicate = &sid.predicates[member];
            let malformed = |why: &str| Malformed(format!("the shape `{}` {why}", predicate.name));
            let define = || {
                let clauses = expanded[member].clone().filter(|_| !cuts_itself);
                let clauses = clauses.ok_or_else(|| {
                    malformed("must describe a cell before it refers to itself, in a few cases")
                })?;
                let sorts: Vec<Sort> =
                    predicate.parameters.iter().map(|variable| variable.sort).collect();
                let starts_at = |root: &usize| {
                    let has_cell = |clause: &Clause| {
                        clause.cells.iter().any(|cell| {
                            clause.forces_equal(clause.head[*root], Arg::Var(cell.at, 0))
                        })
                    };
                    clauses.iter().all(|clause| clause.is_empty() || has_cell(clause))
                };
                let recursion = if inlined[member] {
                    None
                } else {
                    let root = (0..sorts.len()).find(starts_at);
                    let root = root.ok_or_else(|| {
                        malformed("needs one parameter at which all its cases with cells start")
                    })?;
                    Some(Recursion { root, component, linear })
                };
                Ok(Definition { name: predicate.name.clone(), sorts, clauses, recursion })
            };
            definitions[member] = Some(define());
        }
    }
    definitions.into_iter().flatten().collect()
}
