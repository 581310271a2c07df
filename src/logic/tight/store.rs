//! Concrete stores, with the auxiliary relations by their definitions and not by updates.

use super::structure::{Individual, NULL, Row, Tight};
use super::vocabulary::{BACK, Class, MAX_FIELDS, Vocabulary};

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub links: [usize; MAX_FIELDS + 1],
    /// Its edge was the last one to close a cycle.
    pub cut: bool,
    pub colour: u32,
}

impl Default for Cell {
    fn default() -> Self {
        Self { links: [NULL; MAX_FIELDS + 1], cut: false, colour: 0 }
    }
}

/// It has no more cells than a structure can have individuals. The constants come first.
#[derive(Clone, Debug)]
pub struct Store {
    pub vocabulary: Vocabulary,
    pub constants: usize,
    pub cells: Vec<Cell>,
}

impl Store {
    /// So many constants, whose fields are null.
    pub fn bare(vocabulary: Vocabulary, constants: usize) -> Self {
        Self { vocabulary, constants, cells: vec![Cell::default(); constants] }
    }

    pub fn successors(&self, at: usize) -> impl Iterator<Item = usize> + use<> {
        self.cells[at].links.into_iter().take(BACK).filter(|&to| to != NULL)
    }

    /// For each cell, those that it has a path to.
    pub fn paths(&self, avoids_cuts: bool) -> Vec<u64> {
        let mut paths: Vec<u64> = (0..self.cells.len()).map(|at| 1 << at).collect();
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for at in (0..paths.len()).rev().filter(|&at| !avoids_cuts || !self.cells[at].cut) {
                let reached = self.successors(at).fold(paths[at], |all, to| all | paths[to]);
                grew |= std::mem::replace(&mut paths[at], reached) != reached;
            }
        }
        paths
    }

    /// The two-valued structure.
    pub fn structure(&self) -> Tight {
        let Vocabulary { class, has_back } = self.vocabulary;
        let paths = self.paths(false);
        let uncut = (class == Class::CyclicLists).then(|| self.paths(true));
        let individual = |(at, cell): (usize, &Cell)| {
            let has = |field| field < class.fields() || field == BACK && has_back;
            let back = cell.links[BACK];
            Individual {
                colour: cell.colour,
                is_summary: false,
                cyclic: self.successors(at).any(|to| paths[to] >> at & 1 == 1),
                inverse: back != NULL && self.successors(back).any(|to| to == at),
                links: std::array::from_fn(|it| {
                    Row::definite(u64::from(has(it)) << cell.links[it])
                }),
                path: Row::definite(paths[at]),
                path_cut: Row::definite(uncut.as_ref().map_or(0, |paths| paths[at])),
            }
        };
        let individuals = self.cells.iter().enumerate().map(individual).collect();
        Tight { vocabulary: self.vocabulary, constants: self.constants, individuals }
    }
}
