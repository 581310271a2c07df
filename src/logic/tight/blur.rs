//! Canonical abstraction once variables have let go of cells.
//!
//! A cell stays a constant without a variable if it is *pinned*: it has not exactly one edge into
//! it, or a back field that is not inverse leads to it.

use super::structure::{NULL, Tight};
use super::vocabulary::{BACK, Class, Relation};
use crate::bits::{bits, set_of};
use crate::logic::graph::TooLarge;

/// Lists, and graphs with no undirected cycle, pin at most one cell for each that is held. Shared
/// trees and stray back fields can pin any number, and get so many more.
pub const SPARE_PINS: usize = 3;

impl Tight {
    /// What the held constants lead to. A back field keeps the whole region that it leads into.
    fn live(&self, held: &[usize]) -> u64 {
        let (mut live, mut last) = (0, set_of(held.iter().copied()));
        while last != 0 {
            live |= last;
            let links = bits(last).flat_map(|at| self.individuals[at].links);
            last = links.fold(0, |all, row| all | row.may) & !(1 << NULL) & !live;
            if last == 0 && self.vocabulary.has_back {
                let roots = bits(self.constant_set() & !live);
                last = set_of(roots.filter(|&root| self.members(root) & live != 0));
            }
        }
        live
    }

    /// A region has at most one edge to each constant, so a value of 1/2 is one edge too.
    fn edges_into(&self, constant: usize, live: u64) -> usize {
        let rows = bits(live).flat_map(|at| &self.individuals[at].links[..BACK]);
        rows.filter(|row| row.may >> constant & 1 == 1).count()
    }

    /// The `held` constants come first, in their order, and then the pinned ones, which are
    /// returned too. The others get a colour and are merged. Garbage is dropped.
    pub fn blurred(
        &self,
        held: &[usize],
        colour: impl Fn(usize) -> u32,
    ) -> Result<(Self, Vec<usize>), TooLarge> {
        let live = self.live(held);
        let astray = bits(live).map(|at| &self.individuals[at]).filter(|it| !it.inverse);
        let astray = astray.fold(0, |all, it| all | it.links[BACK].may);
        let released = self.constant_set() & live & !set_of(held.iter().copied());
        let is_pinned = |&at: &usize| self.edges_into(at, live) != 1 || astray >> at & 1 == 1;
        let mut pinned: Vec<usize> = bits(released).filter(is_pinned).collect();
        (pinned.len() <= held.len() + SPARE_PINS).then_some(()).ok_or(TooLarge)?;
        let peers = set_of(pinned.iter().copied());
        pinned.sort_by_cached_key(|&at| {
            let rank = |relation| {
                let below = self.individuals[at].row(relation).may;
                let held_below = held.iter().fold(0, |all, root| all << 1 | below >> root & 1);
                (self.reachers(relation, held, at), held_below, (below & peers).count_ones())
            };
            [Relation::Path, Relation::PathCut].map(rank)
        });
        let mut coloured = self.clone();
        bits(released & !peers).for_each(|at| coloured.individuals[at].colour = colour(at));
        Ok((coloured.embedded(&[held, &pinned].concat(), live, |_| 0).narrowed(), pinned))
    }

    /// In the narrowest class that has its stores.
    pub(super) fn narrowed(self) -> Self {
        let is_unshared = |at: usize| self.edges_into(at, self.all()) <= 1;
        match self.vocabulary.class {
            Class::CyclicLists if self.individuals.iter().all(|it| !it.cyclic) => {
                self.in_class(Class::AcyclicLists)
            }
            Class::SharedTrees if (0..self.constants).all(is_unshared) => {
                self.in_class(Class::Trees)
            }
            _ => self,
        }
    }
}
