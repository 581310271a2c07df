//! The trees of a region, one for each way in which they are abstracted after a bifurcation.
//!
//! The tight abstraction of a tree follows from those of its subtrees. So trees are built from the
//! leaves up, one for each abstraction, until no new one appears: the run of a tree automaton,
//! which is what the paper's reduction to MSO comes to. A list is a tree with one field.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::region::{Label, Link, NOTHING, OUTER, Region, TreeCell};
use super::vocabulary::BACK;
use crate::bits::bits;
use crate::logic::graph::TooLarge;

/// The numbers that are no labels.
pub const NO_LABELS: u32 = !0 << OUTER;

/// A part of an individual.
#[derive(Clone, Debug)]
pub struct Part {
    /// Its sets are of parts.
    pub label: Label,
    pub origin: usize,
    /// It is exactly one cell.
    pub is_marked: bool,
}

/// The abstraction of a tree is a list of sets: these four, and then a `ROW` for each part.
const ROOT: usize = 0;
/// The parts that have a cell, and the exits that an edge leads to.
const USED: usize = 1;
/// The parts that have two.
const MANY: usize = 2;
/// The back field of the root, if it leads to the root of the region.
const HOME: usize = 3;
const HEADER: usize = 4;
/// The targets of each link; what some cell has below it; and what some cell has not.
const ROW: usize = 5;
const BELOW: usize = 3;
const NOT_BELOW: usize = 4;

/// How a tree was first built.
#[derive(Clone, Copy)]
struct Piece {
    children: [usize; 2],
    back: usize,
    /// What a tree around it may not use any more.
    spent: u32,
}

struct Automaton<'r> {
    region: &'r Region,
    parts: &'r [Part],
    /// For each part, those that can have no other cell once it has one.
    rivals: Vec<u32>,
    pieces: IndexMap<Box<[u32]>, Piece, FxBuildHasher>,
    scratch: Vec<u32>,
}

impl Automaton<'_> {
    fn abstraction(&self, piece: usize) -> &[u32] {
        self.pieces.get_index(piece).map_or(&[], |it| it.0)
    }

    /// Puts a cell on top of two trees. Nothing comes of it if the region rules that out.
    fn build(&mut self, part: usize, children: [usize; 2], back: usize) -> Option<()> {
        let [(left, a), (right, b)] =
            [self.pieces.get_index(children[0])?, self.pieces.get_index(children[1])?];
        let (label, own, below) = (&self.parts[part].label, 1 << part, left[USED] | right[USED]);
        let fits = a.spent & right[USED] == 0
            && (a.spent | b.spent) & own == 0
            && (part != 0 || left[HOME] | right[HOME] == 0)
            && below & !label.may == 0
            && label.must & NO_LABELS & !below == 0;
        fits.then_some(())?;
        let tree = &mut self.scratch;
        tree.clear();
        tree.extend(left.iter().zip(right).map(|(a, b)| a | b));
        (tree[ROOT], tree[HOME]) = (own, 1 << back & self.region.home);
        tree[USED] |= own;
        tree[MANY] |= left[USED] & right[USED] | below & own;
        for (side, other) in [(left, right), (right, left)] {
            for at in bits(side[USED] & !NO_LABELS) {
                let beside = other[USED] | own;
                (beside & self.parts[at].label.must == 0).then_some(())?;
                tree[HEADER + ROW * at + NOT_BELOW] |= beside;
            }
        }
        let row = &mut tree[HEADER + ROW * part..];
        for (at, set) in [left[ROOT], right[ROOT], 1 << back, below | own].into_iter().enumerate() {
            row[at] |= set;
        }
        let piece = Piece { children, back, spent: a.spent | b.spent | self.rivals[part] };
        if !self.pieces.contains_key(&tree[..]) {
            self.pieces.insert(tree[..].into(), piece);
        }
        Some(())
    }

    /// Whether merging the parts of a whole tree gives the region.
    fn accepts(&self, tree: &[u32]) -> bool {
        let merged = |set: u32| {
            bits(set & !NO_LABELS).fold(set & NO_LABELS, |all, at| all | 1 << self.parts[at].origin)
        };
        let is_like = |(origin, label): (usize, &Label)| {
            let parts = bits(tree[USED] & !NO_LABELS).filter(|&at| self.parts[at].origin == origin);
            let set =
                |it| merged(parts.clone().fold(0, |all, at| all | tree[HEADER + ROW * at + it]));
            let cells: u32 = parts.clone().map(|at| 1 + (tree[MANY] >> at & 1)).sum();
            cells.min(2) == if label.is_single { 1 } else { 2 }
                && (0..=BACK).all(|field| set(field) == label.targets[field])
                && set(BELOW) == label.may
                && merged(tree[USED]) & !set(NOT_BELOW) == label.must
        };
        let is_used = |(at, part): (usize, &Part)| !part.is_marked || tree[USED] >> at & 1 == 1;
        self.parts.iter().enumerate().all(is_used)
            && (!self.region.is_tight || self.region.labels.iter().enumerate().all(is_like))
    }

    /// Appends the cells of a piece, and returns the link that leads to it.
    fn unfold(&self, piece: usize, tree: &mut Vec<TreeCell>) -> Link {
        let root = self.abstraction(piece)[ROOT].trailing_zeros() as usize;
        let Some(&Part { origin: label, is_marked, .. }) = self.parts.get(root) else {
            return Link::Outer(root);
        };
        let (Piece { children, back, .. }, at) = (self.pieces[piece], tree.len());
        tree.push(TreeCell { label, is_marked, links: [Link::Outer(back); BACK + 1] });
        for (field, child) in children.into_iter().enumerate() {
            tree[at].links[field] = self.unfold(child, tree);
        }
        Link::Cell(at)
    }

    /// The parts that links may lead to from the root.
    fn reachable(&self) -> u32 {
        let targets = |at: usize| self.parts[at].label.targets.iter().fold(0, |all, it| all | it);
        let step = |set: u32, _| bits(set).fold(set, |all, at| all | targets(at)) & !NO_LABELS;
        self.parts.iter().fold(1, step)
    }
}

/// At most `wanted` trees of the region, whose first part is its root. Each try is charged.
pub fn trees(
    region: &Region,
    parts: &[Part],
    wanted: usize,
    charge: impl Fn(usize) -> Result<(), TooLarge>,
) -> Result<Vec<Vec<TreeCell>>, TooLarge> {
    let rivals = |(at, part): (usize, &Part)| {
        let is_twin = |&other: &usize| parts[other].origin == part.origin;
        let twins =
            (0..parts.len()).filter(|_| region.labels[part.origin].is_single).filter(is_twin);
        twins.fold(u32::from(part.is_marked) << at, |all, twin| all | 1 << twin)
    };
    let rivals = parts.iter().enumerate().map(rivals).collect();
    let mut automaton =
        Automaton { region, parts, rivals, pieces: IndexMap::default(), scratch: Vec::new() };
    for leaf in bits(region.exits | 1 << NOTHING) {
        let mut tree = vec![0; HEADER + ROW * parts.len()];
        (tree[ROOT], tree[USED]) = (1 << leaf, 1 << leaf & region.exits);
        let piece = Piece { children: [0; 2], back: NOTHING, spent: tree[USED] };
        automaton.pieces.insert(tree.into(), piece);
    }
    let mut by_root = vec![Vec::new(); NOTHING + 1];
    let (mut found, reachable, mut next) = (Vec::new(), automaton.reachable(), 0);
    while next < automaton.pieces.len() && found.len() < wanted {
        let (piece, root) = (next, automaton.abstraction(next)[ROOT]);
        next += 1;
        if root == 1 && automaton.accepts(automaton.abstraction(piece)) {
            let mut tree = Vec::new();
            automaton.unfold(piece, &mut tree);
            found.push(tree);
        }
        by_root[root.trailing_zeros() as usize].push(piece);
        for part in bits(reachable) {
            let targets = parts[part].label.targets;
            for field in (0..BACK).filter(|&field| targets[field] & root != 0) {
                for siblings in bits(targets[1 - field]).map(|root| &by_root[root]) {
                    for back in bits(targets[BACK]) {
                        charge(siblings.len())?;
                        for &sibling in siblings {
                            let mut children = [sibling; 2];
                            children[field] = piece;
                            automaton.build(part, children, back);
                        }
                    }
                }
            }
        }
    }
    Ok(found)
}
