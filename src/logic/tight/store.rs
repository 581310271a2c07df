//! Concrete stores, with the auxiliary relations by their definitions and not by updates.

use super::structure::{NULL, Structure};
use super::vocabulary::{Relation, Vocabulary};

#[derive(Clone, Copy, Debug, Default)]
pub struct Cell {
    pub fields: [usize; 2],
    /// Its edge was the last one to close a cycle.
    pub cut: bool,
    pub marked: bool,
}

/// The first cell and the first variable are null.
#[derive(Clone, Debug)]
pub struct Store {
    pub cells: Vec<Cell>,
    pub variables: Vec<usize>,
}

impl Store {
    pub fn empty(variables: usize) -> Self {
        Self { cells: vec![Cell::default()], variables: vec![NULL; variables + 1] }
    }

    /// The cells met from one, as bits.
    pub fn reach(&self, from: usize, follows: impl Fn(&Cell, usize) -> bool) -> u64 {
        let (mut seen, mut pending) = (0, vec![from]);
        while let Some(at) = pending.pop() {
            if at != NULL && seen >> at & 1 == 0 {
                seen |= 1 << at;
                let cell = &self.cells[at];
                pending
                    .extend((0..2).filter(|&field| follows(cell, field)).map(|it| cell.fields[it]));
            }
        }
        seen
    }

    /// The cells to which a cell is related, as bits.
    fn row(&self, relation: Relation, at: usize) -> u64 {
        let cell = self.cells[at];
        let unary = |holds: bool| if holds { !0 } else { 0 };
        match relation {
            Relation::Field(field) => 1 << cell.fields[field],
            Relation::Path => self.reach(at, |_, _| true),
            Relation::Along(own) => self.reach(at, |_, field| field == own),
            Relation::PathCut => self.reach(at, |cell, _| !cell.cut),
            Relation::Cut => u64::from(cell.cut) << cell.fields[0],
            Relation::Cyclic => unary(self.reach(cell.fields[0], |_, _| true) >> at & 1 == 1),
            Relation::Inverse(field) => {
                let next = cell.fields[field];
                unary(next != NULL && self.cells[next].fields[1 - field] == at)
            }
            Relation::Marked => unary(cell.marked),
        }
    }

    /// The two-valued structure.
    pub fn structure(&self, vocabulary: Vocabulary) -> Structure {
        let size = self.cells.len();
        let table = |relation| {
            let rows = (0..size).map(|at| self.row(relation, at));
            (
                relation,
                rows.flat_map(|row| (0..size).map(move |to| (row >> to & 1 == 1).into())).collect(),
            )
        };
        Structure {
            summary: vec![false; size],
            constants: self.variables.clone(),
            relations: vocabulary.relations().into_iter().map(table).collect(),
        }
    }
}
