//! Feasibility by candidates: finitely many stores of a structure, among which every feasible
//! focused structure has one. The structure is feasible exactly if there is any.

use std::collections::BTreeSet;

use super::store::{Cell, Store};
use super::structure::{NULL, Structure};
use super::transformer::Transformer;
use super::vocabulary::{Class, Relation};
use crate::logic::formula::Model;

/// Focus takes at most one cell off a chain, and what is left is one cell or several.
const LONGEST_CHAIN: usize = 3;

pub fn candidates(transformer: &Transformer, structure: &Structure) -> Option<Vec<Store>> {
    let vocabulary = transformer.vocabulary;
    let mut stores = match vocabulary.class {
        Class::AcyclicLists | Class::CyclicLists if !vocabulary.coloured => chains(structure),
        Class::Trees(_) => forests(transformer, structure),
        _ => return None,
    };
    stores.retain(|store| vocabulary.abstracted(store) == *structure);
    Some(stores)
}

/// In lists, each summary node is a chain that is entered at its first cell and left at its last.
fn chains(structure: &Structure) -> Vec<Store> {
    let size = structure.size();
    let mut choices: Vec<Vec<usize>> = vec![vec![0]];
    for &is_summary in &structure.summary {
        let lengths = if is_summary { 2..=LONGEST_CHAIN } else { 1..=1 };
        let longer = |starts: &Vec<usize>| -> Vec<Vec<usize>> {
            lengths
                .clone()
                .map(|length| [&starts[..], &[starts[starts.len() - 1] + length]].concat())
                .collect()
        };
        choices = choices.iter().flat_map(longer).collect();
    }
    let store = |starts: &Vec<usize>| {
        let mut cells = Vec::new();
        for at in 0..size {
            let may = |relation, to| !structure.holds(relation, at, to).is_false();
            let exit = (0..size).find(|&to| to != at && may(Relation::Field(0), to)).unwrap_or(at);
            let inner = (starts[at] + 1..starts[at + 1]).map(|next| (next, false));
            let targets = inner.chain([(starts[exit], may(Relation::Cut, exit))]);
            cells.extend(targets.map(|(next, cut)| Cell {
                fields: [next, NULL],
                cut,
                marked: false,
            }));
        }
        Store { cells, variables: structure.constants.iter().map(|&at| starts[at]).collect() }
    };
    choices.iter().map(store).collect()
}

/// A tree whose root is its last cell, and the individual that each of its cells is meant for.
#[derive(Clone)]
struct Piece {
    store: Store,
    labels: Vec<usize>,
    /// The same as a set.
    used: u64,
}

impl Piece {
    fn root(&self) -> usize {
        self.labels.len() - 1
    }

    /// Adds the cells of another piece, and returns its root.
    fn add(&mut self, other: &Self) -> usize {
        let shift = self.root();
        let moved = |cell: usize| if cell == NULL { NULL } else { cell + shift };
        let cells = other.store.cells[1..].iter();
        self.store.cells.extend(cells.map(|cell| Cell { fields: cell.fields.map(moved), ..*cell }));
        for (own, &theirs) in self.store.variables.iter_mut().zip(&other.store.variables) {
            *own = moved(theirs).max(*own);
        }
        self.labels.extend(&other.labels[1..]);
        self.used |= other.used;
        moved(other.root())
    }
}

/// The tight abstraction of a tree follows from those of its subtrees. So trees are built from the
/// leaves up, one for each abstraction, until no new one appears: the run of a tree automaton.
fn forests(transformer: &Transformer, structure: &Structure) -> Vec<Store> {
    let (vocabulary, formulas) = (transformer.vocabulary, transformer.focus_formulas());
    let cells = || 1..structure.size();
    let single = cells().filter(|&at| !structure.summary[at]).fold(0, |all, at| all | 1 << at);
    let may = |relation, from, to| !structure.holds(relation, from, to).is_false();
    let empty = Piece { store: Store::empty(vocabulary.variables), labels: vec![NULL], used: 0 };
    let joined = |label: usize, children: [&Piece; 2]| {
        let [left, right] = children.map(|child| child.used & single);
        let fits = |field: usize| match children[field] {
            child if field >= vocabulary.fields() => child.used == 0,
            child => may(Relation::Field(field), label, child.labels[child.root()]),
        };
        (left & right == 0 && (left | right) >> label & 1 == 0 && fits(0) && fits(1))
            .then_some(())?;
        let mut piece = empty.clone();
        let fields = children.map(|child| piece.add(child));
        piece.store.cells.push(Cell {
            fields,
            cut: false,
            marked: may(Relation::Marked, label, label),
        });
        piece.labels.push(label);
        piece.used |= 1 << label;
        for variable in (0..=vocabulary.variables).filter(|&it| structure.constants[it] == label) {
            piece.store.variables[variable] = piece.root();
        }
        Some(piece)
    };
    let (mut pieces, mut seen, mut next) = (vec![empty.clone()], BTreeSet::new(), 0);
    while next < pieces.len() {
        for pair in
            (0..=next).map(|other| [next, other]).chain((0..next).map(|other| [other, next]))
        {
            for label in cells() {
                let Some(piece) = joined(label, pair.map(|at| &pieces[at])) else { continue };
                let expanded = transformer.expanded(&piece.store);
                let name = |at: usize| {
                    (piece.labels[at], at == piece.root(), expanded.name(&formulas, at))
                };
                let names: BTreeSet<_> = (0..expanded.size()).map(name).collect();
                if seen.insert((names, expanded.embedded(|at| Some(name(at))))) {
                    pieces.push(piece);
                }
            }
        }
        next += 1;
    }
    let is_root = |&at: &usize| cells().all(|above| above == at || !may(Relation::Path, above, at));
    let mut forests = vec![empty.clone()];
    for root in cells().filter(is_root) {
        let trees = pieces.iter().filter(|piece| piece.labels[piece.root()] == root);
        let larger = |(forest, tree): (&Piece, &Piece)| {
            let mut forest = forest.clone();
            forest.add(tree);
            forest
        };
        forests = trees
            .flat_map(|tree| forests.iter().map(move |forest| (forest, tree)))
            .map(larger)
            .collect();
    }
    forests.into_iter().map(|forest| forest.store).collect()
}
