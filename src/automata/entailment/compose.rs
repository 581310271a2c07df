//! The transitions of the entailment automaton, whose state is a set of valid forests.
//!
//! Dropping a forest is always sound, since it can only lose a proof. Forests are dropped when no
//! cell outside the part could complete them, or when they exceed the current allowance.

use std::cell::Cell as Flag;

use rustc_hash::FxHashSet;

use super::forest::{Atom, Constraints, Forest, LOCAL, Local, Piece, Term, Unlike};
use super::target::{Pattern, Role, Target};
use crate::automata::budget::{Budget, Decided, GaveUp};
use crate::automata::facts::Facts;
use crate::automata::system::{Cell, NULL, Var};
use crate::spec::sid::PredicateId;

const MAX_FORESTS: usize = 20_000;
const MAX_LOCALS: usize = 8000;

/// The forests of one cell: each clause that can start there.
pub fn of_cell(target: &Target, cell: &Cell, facts: &Facts) -> Vec<Forest> {
    let mut forests = Vec::new();
    for (id, definition) in target.definitions.iter().enumerate() {
        for clause in definition.clauses.iter().filter(|c| c.cells[0].layout == cell.layout) {
            let mut constraints = Constraints::default();
            let term = constraints.instantiate(clause);
            let pairs = clause.cells[0].variables().zip(cell.variables());
            if constraints.unify(pairs.map(|(a, b)| (term(a), facts.class(b))), facts) {
                let term = |var| constraints.resolve(term(var));
                let args = clause.head.iter().map(|&var| term(var)).collect();
                let root = Atom { predicate: PredicateId::new(id), args };
                let holes = clause.calls.iter().map(|call| Atom::of_call(call, term)).collect();
                forests.push(canonical(vec![Piece { root, holes }], constraints, facts));
            }
        }
    }
    forests
}

/// The part of a rule's body that results from one composition.
pub struct Part<'a> {
    pub target: &'a Target,
    pub facts: &'a Facts,
    /// The classes that the part allocates.
    pub inside: &'a [Var],
    /// The classes that the rest of the heap can still mention, `NULL` among them.
    pub visible: &'a [Var],
    /// How many roots and holes of a forest may mention a ghost.
    pub allowance: usize,
    /// Set when the allowance drops a forest.
    pub dropped: &'a Flag<bool>,
    pub budget: &'a Budget,
}

struct Joining {
    pieces: Vec<Piece>,
    /// So many of the pieces come from the left forest.
    left: usize,
    /// Each hole as its piece and its number there.
    holes: Vec<(usize, usize)>,
    /// The entry of `holes` that each piece fills.
    fills: Vec<Option<usize>>,
}

impl Joining {
    fn top(&self, mut piece: usize) -> usize {
        while let Some(hole) = self.fills[piece] {
            piece = self.holes[hole].0;
        }
        piece
    }

    fn hole(&self, number: usize) -> &Atom {
        &self.pieces[self.holes[number].0].holes[self.holes[number].1]
    }
}

impl Part<'_> {
    /// All ways to fill holes of one side with roots of the other, without subsumed ones.
    pub fn compose(&self, left: &[Forest], right: &[Forest]) -> Decided<Vec<Forest>> {
        let mut found = FxHashSet::default();
        for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
            if found.len() > MAX_FORESTS
                || a.constraints.locals.len() + b.constraints.locals.len() > MAX_LOCALS
            {
                return Err(GaveUp::Steps);
            }
            let mut constraints = a.constraints.clone();
            let shift = constraints.import(&b.constraints);
            let mut pieces = a.pieces.clone();
            pieces.extend(b.pieces.iter().map(|piece| piece.map(shift)));
            let holes = (0..pieces.len())
                .flat_map(|piece| (0..pieces[piece].holes.len()).map(move |hole| (piece, hole)))
                .collect();
            let fills = vec![None; pieces.len()];
            let mut joining = Joining { pieces, left: a.pieces.len(), holes, fills };
            self.fill(&mut joining, 0, &constraints, &mut found)?;
        }
        let mut found: Vec<_> = found.into_iter().collect();
        found.sort_unstable();
        let mut kept = Vec::new();
        for group in found.chunk_by(|a, b| a.pieces == b.pieces) {
            let is_best = |a: &&Forest| !group.iter().any(|b| b.subsumes(a) && !a.subsumes(b));
            kept.extend(group.iter().filter(is_best).cloned());
        }
        Ok(kept)
    }

    fn fill(
        &self,
        joining: &mut Joining,
        next: usize,
        now: &Constraints,
        found: &mut FxHashSet<Forest>,
    ) -> Decided<()> {
        self.budget.tick()?;
        let Some(&(owner, _)) = joining.holes.get(next) else {
            found.extend(self.finish(joining, now));
            return Ok(());
        };
        let hole = joining.hole(next).clone();
        if self.can_be_filled(&hole, now) {
            self.fill(joining, next + 1, now, found)?;
        }
        let (left, all) = (joining.left, joining.pieces.len());
        for piece in if owner < left { left..all } else { 0..left } {
            let root = &joining.pieces[piece].root;
            let is_free = joining.fills[piece].is_none() && joining.top(owner) != piece;
            if !is_free || !now.may_match(&hole, now, root) {
                continue;
            }
            let mut then = now.clone();
            if then.unify(hole.args.iter().copied().zip(root.args.iter().copied()), self.facts) {
                joining.fills[piece] = Some(next);
                self.fill(joining, next + 1, &then, found)?;
                joining.fills[piece] = None;
            }
        }
        Ok(())
    }

    fn finish(&self, joining: &Joining, now: &Constraints) -> Option<Forest> {
        let mut pieces = Vec::new();
        for top in (0..joining.pieces.len()).filter(|&piece| joining.fills[piece].is_none()) {
            let root = &joining.pieces[top].root;
            let uses = &self.target.definitions[root.predicate.index()].uses;
            if !uses.iter().any(|pattern| self.fits(root, pattern, now)) {
                return None;
            }
            let open = (0..joining.holes.len()).filter(|&hole| {
                !joining.fills.contains(&Some(hole)) && joining.top(joining.holes[hole].0) == top
            });
            let holes: Vec<_> = open.map(|hole| joining.hole(hole).clone()).collect();
            if !holes.iter().all(|hole| self.can_be_filled(hole, now)) {
                return None;
            }
            pieces.push(Piece { root: root.clone(), holes });
        }
        let atoms = || pieces.iter().flat_map(|piece| piece.holes.iter().chain([&piece.root]));
        let haunted = atoms().filter(|atom| atom.args.iter().any(|&t| self.is_hidden(t, now)));
        if haunted.count() > self.allowance
            || atoms().count() > 2 * (self.visible.len() + self.allowance)
        {
            self.dropped.set(true);
            return None;
        }
        Some(self.forget(pieces, now.clone()))
    }

    fn can_be_filled(&self, hole: &Atom, now: &Constraints) -> bool {
        let heads = &self.target.definitions[hole.predicate.index()].heads;
        heads.iter().any(|pattern| self.fits(hole, pattern, now))
    }

    fn is_hidden(&self, term: Term, now: &Constraints) -> bool {
        !now.is_open(term) && !self.visible.contains(&now.resolve(term))
    }

    /// Whether a cell outside the part could meet the atom in this way.
    fn fits(&self, atom: &Atom, pattern: &Pattern, now: &Constraints) -> bool {
        atom.args.iter().zip(pattern).all(|(&term, &(role, first))| {
            let (term, twin) = (now.resolve(term), now.resolve(atom.args[first]));
            let plays = || match role {
                Role::Null => term == NULL,
                Role::Seen => self.visible.contains(&term),
                Role::Unseen => true,
                Role::Cell => {
                    self.visible.contains(&term)
                        && self.facts.is_allocated(term)
                        && !self.inside.contains(&term)
                }
            };
            now.is_open(term) || (term == twin || now.is_open(twin)) && plays()
        })
    }

    /// Turns the variables that are no longer visible into ghosts.
    fn forget(&self, mut pieces: Vec<Piece>, mut now: Constraints) -> Forest {
        for local in &mut now.locals {
            if let Local::Open(Some(unlike)) | Local::Ghost(unlike) = local {
                unlike.scope.retain(|var| self.visible.contains(var));
            }
        }
        let mut ghosts: Vec<(Var, Term)> = Vec::new();
        let apart = std::mem::take(&mut now.apart);
        let mut rename = |term| {
            let term = now.resolve(term);
            if term >= LOCAL || self.visible.contains(&term) {
                return term;
            }
            if let Some(&(_, ghost)) = ghosts.iter().find(|(var, _)| *var == term) {
                return ghost;
            }
            let ghost = LOCAL + now.locals.len() as Term;
            now.locals.push(Local::Ghost(self.unlike(term)));
            ghosts.push((term, ghost));
            ghost
        };
        pieces.iter_mut().for_each(|piece| *piece = piece.map(&mut rename));
        now.apart = apart.into_iter().map(|(a, b)| (rename(a), rename(b))).collect();
        canonical(pieces, now, self.facts)
    }

    fn unlike(&self, var: Var) -> Unlike {
        let cells = self.facts.is_allocated(var);
        let listed = |&other: &Var| {
            self.facts.are_apart(var, other) && (!cells || self.facts.dangles(other))
        };
        let mut unlike =
            Unlike { cells, scope: self.visible.iter().copied().filter(listed).collect() };
        unlike.scope.sort_unstable();
        unlike
    }
}

/// Sorts the pieces, whose terms are resolved, and keeps only the locals that they mention.
fn canonical(mut pieces: Vec<Piece>, mut now: Constraints, facts: &Facts) -> Forest {
    let outline = |atom: &Atom| atom.map(|term| term.min(LOCAL + Term::from(now.is_open(term))));
    pieces.iter_mut().for_each(|piece| piece.holes.sort_by_key(outline));
    pieces.sort_by_key(|piece| outline(&piece.root));
    let mut order: Vec<Term> = Vec::new();
    let number = |order: &[Term], term: Term| match term {
        ..LOCAL => Some(term),
        _ => order.iter().position(|&known| known == term).map(|n| LOCAL + n as Term),
    };
    for piece in &mut pieces {
        *piece = piece.map(|term| {
            number(&order, term).unwrap_or_else(|| {
                order.push(term);
                LOCAL + order.len() as Term - 1
            })
        });
    }
    let mut apart = Vec::new();
    for (a, b) in std::mem::take(&mut now.apart) {
        let (gone, other) = match (number(&order, a), number(&order, b)) {
            (Some(a), Some(b)) => {
                apart.push((a.min(b), a.max(b)));
                continue;
            }
            (None, None) => continue,
            (None, Some(_)) => (a, b),
            (Some(_), None) => (b, a),
        };
        // An open term that no piece mentions is chosen fresh. A ghost leaves its mark on the
        // other side, which is open, or the disequality would not have waited.
        if let Some(Local::Ghost(unlike)) = now.local(gone).cloned() {
            let restricted = now.restrict(other, &unlike, facts);
            debug_assert!(restricted && now.is_open(other));
        }
    }
    apart.sort_unstable();
    apart.dedup();
    let locals = order.iter().filter_map(|&term| now.local(term).cloned()).collect();
    Forest { pieces, constraints: Constraints { locals, apart } }
}
