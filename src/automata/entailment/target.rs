//! The right-hand side in a form where each clause has exactly one cell.
//!
//! Every derivation here is one of the original rules. The converse fails only for rules that
//! recurse without a cell, which are unrolled once.

use std::collections::VecDeque;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::clause::Clause;
use crate::automata::budget::{Budget, Decided, GaveUp};
use crate::automata::system::{Call, Cell, NULL, System, Var};
use crate::spec::sid::PredicateId;

const MAX_CLAUSES: usize = 5000;
/// Keeps the variables of two clauses within the numbers that forests have for them.
const MAX_VARIABLES: Var = 4000;

type Clauses = IndexSet<Clause, FxBuildHasher>;

/// What a use of a predicate by a cell says about one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Null,
    /// It is the cell.
    Cell,
    /// The cell points to it, or it is a free variable of the whole entailment.
    Seen,
    Unseen,
}

/// For each argument its role, and the first position that holds the same variable.
pub type Pattern = Vec<(Role, usize)>;

#[derive(Default)]
pub struct Definition {
    /// Its derivations without a cell, as clauses without a body.
    pub empty: Clauses,
    /// Its other derivations. Calls in these never stand for an empty heap.
    pub clauses: Vec<Clause>,
    /// How a cell can start a derivation of it.
    pub heads: IndexSet<Pattern, FxBuildHasher>,
    /// How a cell or the entailment can call it.
    pub uses: IndexSet<Pattern, FxBuildHasher>,
    helper_for: Option<Clause>,
}

pub struct Target {
    pub definitions: Vec<Definition>,
    /// The alternatives of the right-hand side. They have only calls, which may be empty.
    pub goals: Vec<Clause>,
}

impl Target {
    pub fn new(system: &System, right: PredicateId, budget: &Budget) -> Decided<Self> {
        let clauses_of = |id| system.rules(id).iter().filter_map(Clause::of_rule).collect();
        let goals: Vec<Clause> = clauses_of(right);
        let used = system.used_by(goals.iter().flat_map(|goal| &goal.calls).map(|c| c.predicate));
        let written: Vec<(PredicateId, Vec<Clause>)> =
            used.iter().map(|&id| (id, clauses_of(id))).collect();
        let definitions = system.predicates.iter().map(|_| Definition::default()).collect();
        let mut target = Self { definitions, goals: Vec::new() };
        target.find_empty(&written, budget)?;
        let mut filled = vec![Vec::new(); system.predicates.len()];
        for (id, clauses) in &written {
            for clause in clauses {
                let variants = target.with_empty_calls(clause, budget)?.into_iter();
                filled[id.index()].extend(variants.filter(|c| c.cells.len() + c.calls.len() > 0));
            }
        }
        for &id in &used {
            for clause in with_a_cell(&filled, id, budget)? {
                target.add(id, clause);
            }
        }
        for mut goal in goals {
            for cell in std::mem::take(&mut goal.cells) {
                let args = cell.variables().collect();
                goal.calls.push(target.helper(args, vec![cell], Vec::new(), goal.variables));
            }
            for call in &goal.calls {
                let uses = &mut target.definitions[call.predicate.index()].uses;
                uses.insert(pattern(&call.args, NULL, &goal.head));
            }
            target.goals.push(goal);
        }
        Ok(target)
    }

    pub fn has_disequalities(&self) -> bool {
        let clauses = self.definitions.iter().flat_map(|d| d.empty.iter().chain(&d.clauses));
        clauses.chain(&self.goals).any(|clause| !clause.apart.is_empty())
    }

    fn find_empty(
        &mut self,
        written: &[(PredicateId, Vec<Clause>)],
        budget: &Budget,
    ) -> Decided<()> {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (id, clauses) in written {
                for clause in clauses.iter().filter(|clause| clause.cells.is_empty()) {
                    for variant in self.with_empty_calls(clause, budget)? {
                        let empty = &mut self.definitions[id.index()].empty;
                        changed |= variant.calls.is_empty() && empty.insert(variant);
                    }
                }
            }
        }
        Ok(())
    }

    /// The clause with any subset of its calls deriving the empty heap.
    fn with_empty_calls(&self, clause: &Clause, budget: &Budget) -> Decided<Clauses> {
        let mut variants = Clauses::from_iter([clause.clone()]);
        for (position, call) in clause.calls.iter().enumerate().rev() {
            for known in 0..variants.len() {
                for empty in &self.definitions[call.predicate.index()].empty {
                    budget.tick()?;
                    variants.extend(variants[known].inline(position, empty));
                    within_limits(&variants)?;
                }
            }
        }
        Ok(variants)
    }

    /// Keeps one cell in the clause, and moves each connected group of the others to a helper.
    fn add(&mut self, id: PredicateId, mut clause: Clause) {
        let is_pointed_to = |cell: &Cell| {
            clause.cells.iter().any(|other| other.at != cell.at && other.targets.contains(&cell.at))
        };
        let rank = |&n: &usize| {
            (!clause.head.contains(&clause.cells[n].at), is_pointed_to(&clause.cells[n]))
        };
        let first = (0..clause.cells.len()).min_by_key(rank).expect("the clause has a cell");
        let cell = clause.cells.remove(first);
        let is_private = |var: &Var| *var != NULL && cell.variables().all(|seen| seen != *var);
        while let Some(seed) = clause.cells.pop() {
            let mut args: IndexSet<Var, FxBuildHasher> = seed.variables().collect();
            let (mut cells, mut calls, mut size) = (vec![seed], Vec::new(), 0);
            while std::mem::replace(&mut size, cells.len() + calls.len()) != size {
                let links = |var: Var| is_private(&var) && args.contains(&var);
                cells.extend(clause.cells.extract_if(.., |c| c.variables().any(links)));
                calls.extend(clause.calls.extract_if(.., |c| c.args.iter().copied().any(links)));
                args.extend(cells.iter().flat_map(Cell::variables));
                args.extend(calls.iter().flat_map(|call: &Call| &call.args));
            }
            let mut shared: Vec<Var> = cell.variables().chain(clause.head.clone()).collect();
            shared.extend(clause.apart.iter().flat_map(|&(a, b)| [a, b]));
            let args =
                args.into_iter().filter(|var| *var != NULL && shared.contains(var)).collect();
            clause.calls.push(self.helper(args, cells, calls, clause.variables));
        }
        for call in &clause.calls {
            let uses = &mut self.definitions[call.predicate.index()].uses;
            uses.insert(pattern(&call.args, cell.at, &cell.targets));
        }
        let definition = &mut self.definitions[id.index()];
        definition.heads.insert(pattern(&clause.head, cell.at, &cell.targets));
        clause.cells.push(cell);
        definition.clauses.extend(clause.solved([]));
    }

    /// A call of a predicate with this one clause. Equal helpers are shared.
    fn helper(&mut self, args: Vec<Var>, cells: Vec<Cell>, calls: Vec<Call>, count: Var) -> Call {
        let body = Clause { head: args.clone(), variables: count, cells, calls, apart: vec![] };
        let body = body.solved([]);
        let is_same = |d: &Definition| d.helper_for.is_some() && d.helper_for == body;
        let known = self.definitions.iter().position(is_same);
        let predicate = PredicateId::new(known.unwrap_or(self.definitions.len()));
        if known.is_none() {
            self.definitions.push(Definition { helper_for: body.clone(), ..Definition::default() });
            if let Some(body) = body {
                self.add(predicate, body);
            }
        }
        Call { predicate, args }
    }
}

/// The clauses of `id`, with calls inlined until there is a cell.
fn with_a_cell(filled: &[Vec<Clause>], id: PredicateId, budget: &Budget) -> Decided<Clauses> {
    let (mut found, mut met) = (Clauses::default(), Clauses::default());
    let start = filled[id.index()].iter().map(|clause| (clause.clone(), Vec::new()));
    // Breadth first, so that a clause is met first where the least has been unrolled.
    let mut pending: VecDeque<(Clause, Vec<PredicateId>)> = start.collect();
    while let Some((clause, mut unrolled)) = pending.pop_front() {
        budget.tick()?;
        if !clause.cells.is_empty() {
            found.insert(clause);
        } else if met.insert(clause.clone()) {
            let is_new = |call: &Call| !unrolled.contains(&call.predicate);
            let is_best = |call: &Call| is_new(call) && call.predicate != id;
            let calls = || clause.calls.iter();
            let position = calls().position(is_best).or_else(|| calls().position(is_new));
            let Some(position) = position else { continue };
            unrolled.push(clause.calls[position].predicate);
            for callee in &filled[clause.calls[position].predicate.index()] {
                pending.extend(clause.inline(position, callee).map(|c| (c, unrolled.clone())));
            }
        }
        within_limits(&found).and(within_limits(&met))?;
    }
    Ok(found)
}

fn within_limits(clauses: &Clauses) -> Decided<()> {
    if clauses.len() > MAX_CLAUSES || clauses.last().is_some_and(|c| c.variables > MAX_VARIABLES) {
        return Err(GaveUp::Because("the normal form of the right-hand side is too large"));
    }
    Ok(())
}

fn pattern(args: &[Var], at: Var, seen: &[Var]) -> Pattern {
    let role = |arg: &Var| match *arg {
        NULL => Role::Null,
        _ if *arg == at => Role::Cell,
        _ if seen.contains(arg) => Role::Seen,
        _ => Role::Unseen,
    };
    let first = |arg| args.iter().take_while(|other| *other != arg).count();
    args.iter().map(|arg| (role(arg), first(arg))).collect()
}
