//! Focus: feasible structures that together stand for the stores of one, and in which given
//! formulas are definite.
//!
//! Only the regions in which a formula is 1/2 are bifurcated. For each way to do that a store is
//! glued together from trees and abstracted, so no infeasible structure is ever made.

use super::feasibility::{Feasibility, Place, Split, Trees};
use super::region::Numbering;
use super::store::Store;
use super::structure::Tight;
use super::transformer::Expanded;
use super::vocabulary::{BACK, Relation};
use crate::bits::{bits, set_of};
use crate::logic::formula::{Formula, Model, Term};
use crate::logic::graph::TooLarge;
use crate::truth::Truth;

/// What it costs to glue and abstract a store, beside a step for each cell.
const STEPS_PER_STORE: usize = 4;
/// How many structures one may be split into.
pub const MAX_CASES: usize = 20_000;

/// Hands on each store that has one tree for each region, with the individual of each cell.
pub fn glued(
    constants: Store,
    regions: &[(Numbering, Trees)],
    feasibility: &Feasibility,
    mut take: impl FnMut(Store, &[usize]),
) -> Result<(), TooLarge> {
    let count = regions.iter().fold(1usize, |count, it| count.saturating_mul(it.1.len()));
    (count <= MAX_CASES).then_some(()).ok_or(TooLarge)?;
    feasibility.spend(count * (STEPS_PER_STORE + constants.cells.len()))?;
    for mut choice in 0..count {
        let (mut store, mut origins) = (constants.clone(), Vec::from_iter(0..constants.constants));
        for (numbering, trees) in regions {
            numbering.glue(&trees[choice % trees.len()], &mut store, &mut origins)?;
            choice /= trees.len();
        }
        feasibility.spend(store.cells.len() - store.constants)?;
        take(store, &origins);
    }
    Ok(())
}

impl Tight {
    /// Stores of the structure, one for each way to split its regions, with so many constants.
    pub(super) fn witnesses(
        &self,
        constants: usize,
        split: impl Fn(&Numbering) -> Split,
        feasibility: &Feasibility,
    ) -> Result<Vec<Store>, TooLarge> {
        let trees = |root| {
            let (region, numbering) = self.region(root)?;
            let trees = feasibility.trees(region, split(&numbering))?;
            Ok((numbering, trees))
        };
        let regions: Vec<_> = (0..self.constants).map(trees).collect::<Result<_, _>>()?;
        let mut stores = Vec::new();
        glued(
            Store::bare(self.vocabulary, constants),
            &regions,
            feasibility,
            |mut store, origins| {
                self.complete(&mut store, origins);
                stores.push(store);
            },
        )?;
        Ok(stores)
    }

    /// Stores in which a cell of the individual is one more constant: the free variable of a guard.
    /// It is the target of `edge`, a constant and a field, if that is given.
    pub(super) fn expansions(
        &self,
        individual: usize,
        edge: Option<(usize, usize)>,
        feasibility: &Feasibility,
    ) -> Result<Vec<Store>, TooLarge> {
        let split = |numbering: &Numbering| {
            let place = match edge {
                None => Place::Anywhere,
                Some((x, BACK)) => Place::Before(numbering.local(1 << x).trailing_zeros() as usize),
                Some((_, field)) => Place::After(field),
            };
            let label = numbering.inner.iter().position(|&own| own == individual);
            label.map_or(Split::Witness, |label| Split::Cell(label, place))
        };
        self.witnesses(self.constants + 1, split, feasibility)
    }

    /// Focus on monadic atoms, in which `X` and `Y` are the `ends`.
    pub(super) fn focused(
        &self,
        atoms: &[Formula<Relation>],
        [x, y]: [usize; 2],
        feasibility: &Feasibility,
    ) -> Result<Vec<Self>, TooLarge> {
        let model = Expanded(self, [x, y, x]);
        let (mut open, mut goals) = (0, 0);
        for atom in atoms {
            let is_open = |&at: &usize| atom.value(&model, &[at, at]) == Truth::Maybe;
            match (set_of((self.constants..self.size()).filter(is_open)), atom) {
                (0, _) => {}
                (some, &Formula::Atom(Relation::Path, _, Term::Constant(goal))) => {
                    open |= some;
                    goals |= 1 << model.constant(goal);
                }
                // Names decide the other atoms on paths, and loads those on fields.
                _ => return Err(TooLarge),
            }
        }
        if open == 0 {
            return Ok(vec![self.clone()]);
        }
        let leads_on = |&at: &usize| self.individuals[at].path.may & goals != 0;
        let exits = set_of(bits(self.constant_set()).filter(leads_on));
        let split = |numbering: &Numbering| match numbering.local(open) {
            0 => Split::Witness,
            _ => Split::Paths(numbering.local(exits)),
        };
        let abstracted = |store: &Store| {
            let concrete = store.structure();
            let model = Expanded(&concrete, [x, y, x]);
            let bit = |atom: &Formula<_>, at| u64::from(atom.value(&model, &[at, at]).is_true());
            concrete.canonical(|at| atoms.iter().fold(0, |all, atom| all << 1 | bit(atom, at)))
        };
        Ok(self.witnesses(self.constants, split, feasibility)?.iter().map(abstracted).collect())
    }
}
