//! The acceptance condition: one forest of each part, joined into a whole derivation.
//!
//! The search starts from the right-hand side's calls, so it never builds the forests of a wide
//! left-hand side.

use smallvec::SmallVec;

use super::forest::{Atom, Constraints, Forest, Piece};
use super::target::Target;
use crate::automata::budget::{Budget, Decided, GaveUp};
use crate::automata::facts::Facts;
use crate::automata::system::Var;

const MAX_LOCALS: usize = 8000;
const MAX_DEPTH: usize = 1500;

pub struct Cover<'a> {
    pub target: &'a Target,
    pub facts: &'a Facts,
    /// The forests of each part that has cells.
    pub parts: &'a [&'a [Forest]],
    pub budget: &'a Budget,
}

#[derive(Clone)]
struct Progress {
    constraints: Constraints,
    /// With whether the atom may stand for the empty heap.
    goals: Vec<(Atom, bool)>,
    /// The unused pieces of the forests that have been chosen.
    spare: Vec<Piece>,
    untouched: SmallVec<[u16; 32]>,
    depth: usize,
}

impl Cover<'_> {
    pub fn exists(&self) -> Decided<bool> {
        for goal in &self.target.goals {
            let mut constraints = Constraints::default();
            let term = constraints.instantiate(goal);
            let head = goal.head.iter().zip(1 as Var..);
            if constraints.unify(head.map(|(&a, b)| (term(a), self.facts.class(b))), self.facts) {
                let goals = goal.calls.iter().map(|c| (Atom::of_call(c, term), true)).collect();
                let untouched = (0..self.parts.len() as u16).collect();
                if self.complete(Progress {
                    constraints,
                    goals,
                    spare: vec![],
                    untouched,
                    depth: 0,
                })? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn complete(&self, mut now: Progress) -> Decided<bool> {
        self.budget.tick()?;
        now.depth += 1;
        if now.constraints.locals.len() > MAX_LOCALS || now.depth > MAX_DEPTH {
            return Err(GaveUp::Steps);
        }
        let freedom = |&number: &usize| {
            let args = &now.goals[number].0.args;
            let open = args.iter().filter(|&&term| now.constraints.is_open(term)).count();
            (args.first().is_some_and(|&root| now.constraints.is_open(root)), open)
        };
        let Some(next) = (0..now.goals.len()).rev().min_by_key(freedom) else {
            return Ok(now.spare.is_empty() && now.untouched.is_empty());
        };
        let (goal, may_be_empty) = now.goals.remove(next);
        for (position, &part) in now.untouched.iter().enumerate() {
            for forest in self.parts[usize::from(part)] {
                for (number, piece) in forest.pieces.iter().enumerate() {
                    if now.constraints.may_match(&goal, &forest.constraints, &piece.root) {
                        let mut then = now.clone();
                        then.untouched.remove(position);
                        let shift = then.constraints.import(&forest.constraints);
                        then.spare.extend(forest.pieces.iter().map(|piece| piece.map(shift)));
                        if self.spend(then, &goal, now.spare.len() + number)? {
                            return Ok(true);
                        }
                    }
                }
            }
        }
        for (number, piece) in now.spare.iter().enumerate() {
            if now.constraints.may_match(&goal, &now.constraints, &piece.root)
                && self.spend(now.clone(), &goal, number)?
            {
                return Ok(true);
            }
        }
        let empty = &self.target.definitions[goal.predicate.index()].empty;
        for clause in empty.iter().filter(|_| may_be_empty) {
            let mut then = now.clone();
            let term = then.constraints.instantiate(clause);
            let pairs = clause.head.iter().map(|&var| term(var)).zip(goal.args.iter().copied());
            if then.constraints.unify(pairs, self.facts) && self.complete(then)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Goes on with the spare piece `number` as the derivation of `goal`.
    fn spend(&self, mut now: Progress, goal: &Atom, number: usize) -> Decided<bool> {
        let Piece { root, holes } = now.spare.swap_remove(number);
        if !now.constraints.unify(root.args.into_iter().zip(goal.args.iter().copied()), self.facts)
        {
            return Ok(false);
        }
        now.goals.extend(holes.into_iter().map(|hole| (hole, false)));
        self.complete(now)
    }
}
