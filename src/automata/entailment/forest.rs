//! Partial derivations of the right-hand side that cover one part of a heap.
//!
//! A piece says: these cells, with heaps for its holes, make its root. A forest is valid for a
//! part if its pieces cover the part's cells once each, for every choice of the open terms that
//! meets the constraints.

use smallvec::SmallVec;

use super::clause::Clause;
use crate::automata::facts::Facts;
use crate::automata::system::{Call, NULL, Var};
use crate::spec::sid::PredicateId;

/// A class of variables of the rule in scope or, from `LOCAL` on, a local of the forest.
pub type Term = u16;
pub const LOCAL: Term = 1 << 14;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Atom {
    pub predicate: PredicateId,
    pub args: SmallVec<[Term; 8]>,
}

impl Atom {
    pub fn of_call(call: &Call, term: impl Fn(Var) -> Term) -> Self {
        Self { predicate: call.predicate, args: call.args.iter().map(|&arg| term(arg)).collect() }
    }

    pub fn map(&self, term: impl FnMut(Term) -> Term) -> Self {
        Self { predicate: self.predicate, args: self.args.iter().copied().map(term).collect() }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Piece {
    pub root: Atom,
    pub holes: Vec<Atom>,
}

impl Piece {
    pub fn map(&self, mut term: impl FnMut(Term) -> Term) -> Self {
        let root = self.root.map(&mut term);
        Self { root, holes: self.holes.iter().map(|hole| hole.map(&mut term)).collect() }
    }
}

/// The terms that definitely differ from a variable that has left the scope.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Unlike {
    /// Null and every other cell, because the variable is a cell.
    pub cells: bool,
    /// Sorted, and without what `cells` covers.
    pub scope: SmallVec<[Var; 4]>,
}

impl Unlike {
    fn covers(&self, var: Var, facts: &Facts) -> bool {
        self.cells && !facts.dangles(var) || self.scope.contains(&var)
    }

    pub fn meet(&self, other: &Self, facts: &Facts) -> Self {
        let listed = self.scope.iter().chain(&other.scope).copied();
        let mut scope: SmallVec<_> =
            listed.filter(|&var| self.covers(var, facts) && other.covers(var, facts)).collect();
        scope.sort_unstable();
        scope.dedup();
        Self { cells: self.cells && other.cells, scope }
    }

    fn includes(&self, other: &Self) -> bool {
        self.cells >= other.cells && other.scope.iter().all(|var| self.scope.contains(var))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Local {
    /// A value that the rest of the heap will choose, among these if any are given.
    Open(Option<Unlike>),
    /// A variable that has left the scope. No cell outside the part mentions it.
    Ghost(Unlike),
    /// Only while forests are being joined.
    Bound(Term),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Constraints {
    pub locals: Vec<Local>,
    /// Disequalities that wait for an open term.
    pub apart: Vec<(Term, Term)>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Forest {
    pub pieces: Vec<Piece>,
    pub constraints: Constraints,
}

impl Forest {
    /// Whatever `other` can be completed to, this can too.
    pub fn subsumes(&self, other: &Self) -> bool {
        let (mine, theirs) = (&self.constraints, &other.constraints);
        self.pieces == other.pieces
            && mine.apart.iter().all(|pair| theirs.apart.contains(pair))
            && mine.locals.iter().zip(&theirs.locals).all(|pair| match pair {
                (Local::Open(None), Local::Open(_)) => true,
                (Local::Open(Some(a)), Local::Open(Some(b))) => a.includes(b),
                (Local::Ghost(a), Local::Ghost(b)) => a.includes(b),
                _ => false,
            })
    }

    /// The same forest in a caller's scope. `rename` must be injective.
    pub fn renamed(&self, rename: impl Fn(Var) -> Var) -> Self {
        let term = |term| if term < LOCAL { rename(term) } else { term };
        let mut constraints = self.constraints.clone();
        for local in &mut constraints.locals {
            if let Local::Open(Some(unlike)) | Local::Ghost(unlike) = local {
                unlike.scope.iter_mut().for_each(|var| *var = rename(*var));
                unlike.scope.sort_unstable();
            }
        }
        constraints.apart.iter_mut().for_each(|pair| *pair = (term(pair.0), term(pair.1)));
        Self { pieces: self.pieces.iter().map(|piece| piece.map(term)).collect(), constraints }
    }
}

impl Constraints {
    pub fn local(&self, term: Term) -> Option<&Local> {
        term.checked_sub(LOCAL).map(|number| &self.locals[usize::from(number)])
    }

    pub fn resolve(&self, mut term: Term) -> Term {
        while let Some(Local::Bound(next)) = self.local(term) {
            term = *next;
        }
        term
    }

    pub fn is_open(&self, term: Term) -> bool {
        matches!(self.local(self.resolve(term)), Some(Local::Open(_)))
    }

    /// Adds the locals of `other`, and returns what its terms are called here.
    pub fn import(&mut self, other: &Self) -> impl Fn(Term) -> Term + Copy + use<> {
        let offset = self.locals.len() as Term;
        let shift = move |term| if term < LOCAL { term } else { term + offset };
        self.locals.extend_from_slice(&other.locals);
        self.apart.extend(other.apart.iter().map(|&(a, b)| (shift(a), shift(b))));
        shift
    }

    /// Adds an open term for each variable of `clause`, and returns them.
    pub fn instantiate(&mut self, clause: &Clause) -> impl Fn(Var) -> Term + Copy + use<> {
        let base = LOCAL + self.locals.len() as Term - 1;
        let term = move |var| if var == NULL { NULL } else { base + var };
        self.locals.extend((1..clause.variables).map(|_| Local::Open(None)));
        self.apart.extend(clause.apart.iter().map(|&(a, b)| (term(a), term(b))));
        term
    }

    /// Makes the terms equal pair by pair. After `false`, the constraints are useless.
    pub fn unify(&mut self, pairs: impl Iterator<Item = (Term, Term)>, facts: &Facts) -> bool {
        for (a, b) in pairs {
            let (a, b) = (self.resolve(a), self.resolve(b));
            let (open, other) = if self.is_open(a) { (a, b) } else { (b, a) };
            if a != b && !self.bind(open, other, facts) {
                return false;
            }
        }
        let mut waiting = std::mem::take(&mut self.apart);
        let mut consistent = true;
        waiting.retain_mut(|pair| {
            let (a, b) = (self.resolve(pair.0), self.resolve(pair.1));
            *pair = (a.min(b), a.max(b));
            let waits = a != b && (self.is_open(a) || self.is_open(b));
            consistent &= waits || a != b && self.differ(pair.0, pair.1, facts);
            waits
        });
        self.apart = waiting;
        consistent
    }

    /// A cheap test that is true whenever the atoms can be unified. `theirs` owns `b`.
    pub fn may_match(&self, a: &Atom, theirs: &Self, b: &Atom) -> bool {
        a.predicate == b.predicate
            && a.args.iter().zip(&b.args).all(|(&a, &b)| {
                self.is_open(a) || theirs.is_open(b) || self.resolve(a) == theirs.resolve(b)
            })
    }

    fn bind(&mut self, open: Term, other: Term, facts: &Facts) -> bool {
        let Some(Local::Open(allowed)) = self.local(open).cloned() else { return false };
        self.locals[usize::from(open - LOCAL)] = Local::Bound(other);
        allowed.is_none_or(|allowed| self.restrict(other, &allowed, facts))
    }

    /// Demands that the resolved `term` be among `allowed`.
    pub fn restrict(&mut self, term: Term, allowed: &Unlike, facts: &Facts) -> bool {
        match term.checked_sub(LOCAL).map(|number| &mut self.locals[usize::from(number)]) {
            None => allowed.covers(term, facts),
            Some(Local::Open(known)) => {
                *known = Some(known.as_ref().unwrap_or(allowed).meet(allowed, facts));
                true
            }
            Some(Local::Ghost(ghost)) => allowed.cells && ghost.cells,
            Some(Local::Bound(_)) => unreachable!("the term is resolved"),
        }
    }

    /// For terms that are not open, with `low < high`.
    fn differ(&self, low: Term, high: Term, facts: &Facts) -> bool {
        match (self.local(low), self.local(high)) {
            (None, None) => facts.are_apart(low, high),
            (None, Some(Local::Ghost(ghost))) => ghost.covers(low, facts),
            (Some(Local::Ghost(a)), Some(Local::Ghost(b))) => a.cells && b.cells,
            _ => false,
        }
    }
}
