//! Regions: a constant with the cells that it leads to before any other constant.
//!
//! Each individual lies in one region, since its name tells the last constant on the way to it.
//! What a structure says of tuples from several regions follows from what it says of each.

use smallvec::SmallVec;

use super::store::{Cell, Store};
use super::structure::{NULL, Row, Tight};
use super::vocabulary::{BACK, MAX_FIELDS};
use crate::bits::{bits, set_of};
use crate::logic::graph::TooLarge;

/// A region numbers its individuals from 0, which is its root. From here on it numbers the
/// constants that its links lead to.
pub const OUTER: usize = 24;
/// And this is its null.
pub const NOTHING: usize = 31;

/// What the cells of one individual are like. Each set has the numbers of the region.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    pub is_single: bool,
    /// A back field that is inverse counts as null.
    pub targets: [u32; MAX_FIELDS + 1],
    /// The labels and exits that some of them have below them in the region, and that all have.
    pub may: u32,
    pub must: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Region {
    pub labels: SmallVec<[Label; 4]>,
    /// The constants that a forward field leads to. Exactly one edge leads to each.
    pub exits: u32,
    /// The root, if a link leads to it. To a child of the root, such a back field would be inverse.
    pub home: u32,
    /// A tree must have all that the labels allow. Otherwise it need only have nothing else.
    pub is_tight: bool,
}

/// A cell of a tree of a region. The root is the first.
#[derive(Clone, Copy, Debug)]
pub struct TreeCell {
    pub label: usize,
    /// Focus has singled it out.
    pub is_marked: bool,
    pub links: [Link; MAX_FIELDS + 1],
}

#[derive(Clone, Copy, Debug)]
pub enum Link {
    Cell(usize),
    /// A constant, or `NOTHING`.
    Outer(usize),
}

/// Which individuals of a structure the numbers of a region stand for.
#[derive(Clone, Debug)]
pub struct Numbering {
    pub inner: SmallVec<[usize; 4]>,
    pub outer: SmallVec<[usize; 4]>,
}

impl Numbering {
    pub fn new(
        root: usize,
        members: impl Iterator<Item = usize>,
        outer: u64,
    ) -> Result<Self, TooLarge> {
        let inner: SmallVec<_> = std::iter::once(root).chain(members).collect();
        let outer: SmallVec<_> = bits(outer).collect();
        (inner.len() <= OUTER && outer.len() <= NOTHING - OUTER).then_some(()).ok_or(TooLarge)?;
        Ok(Self { inner, outer })
    }

    /// As targets. The root is one only as an outer constant.
    pub fn local(&self, set: u64) -> u32 {
        let all = self.inner.iter().zip(0..).skip(1).chain(self.outer.iter().zip(OUTER..));
        let all = all.chain([(&NULL, NOTHING)]);
        all.fold(0, |local, (at, number)| local | ((set >> at & 1) as u32) << number)
    }

    /// Adds the cells of a tree to a store that has the constants, and to `origins` the individual
    /// of each. A marked cell becomes the last constant.
    pub fn glue(
        &self,
        tree: &[TreeCell],
        store: &mut Store,
        origins: &mut Vec<usize>,
    ) -> Result<(), TooLarge> {
        let mut places: SmallVec<[usize; 16]> = SmallVec::from_slice(&self.inner[..1]);
        for cell in &tree[1..] {
            if cell.is_marked {
                origins[store.constants - 1] = self.inner[cell.label];
                places.push(store.constants - 1);
            } else {
                origins.push(self.inner[cell.label]);
                places.push(store.cells.len());
                store.cells.push(Cell::default());
            }
        }
        for (cell, &place) in tree.iter().zip(&places) {
            store.cells[place].links = cell.links.map(|link| match link {
                Link::Cell(child) => places[child],
                Link::Outer(number) => self.outer.get(number - OUTER).copied().unwrap_or(NULL),
            });
        }
        (store.cells.len() <= NULL).then_some(()).ok_or(TooLarge)
    }
}

impl Tight {
    pub(super) fn constant_set(&self) -> u64 {
        (1 << self.constants) - 1
    }

    /// The individuals of the region of a constant, without that.
    pub(super) fn members(&self, root: usize) -> u64 {
        let (mut members, mut last) = (0, 1u64 << root);
        while last != 0 {
            let next = bits(last).fold(0, |all, at| all | self.individuals[at].successors());
            last = next & !self.constant_set() & !members;
            members |= last;
        }
        members
    }

    /// What lies below the cells of a member within its region.
    fn order(&self, root: usize, members: u64, at: usize) -> Row {
        let own = &self.individuals[at];
        if !own.cyclic {
            return own.path;
        }
        // On a cycle all cells have paths to each other, so the cut edge has to tell.
        let before_cut = self.individuals[root].path_cut.may & members;
        let side = if before_cut >> at & 1 == 1 { before_cut } else { members & !before_cut };
        let later = self.constant_set() | members & !before_cut & !side;
        Row { may: own.path_cut.may & side | later, must: own.path_cut.must & side | later }
    }

    pub(super) fn region(&self, root: usize) -> Result<(Region, Numbering), TooLarge> {
        let members = self.members(root);
        let all = || bits(members | 1 << root).map(|at| &self.individuals[at]);
        let exits = all().fold(0, |all, it| all | it.successors()) & self.constant_set();
        let backs = all().filter(|it| !it.inverse).fold(0, |all, it| all | it.links[BACK].may);
        let numbering = Numbering::new(root, bits(members), (exits | backs) & self.constant_set())?;
        let label = |&at: &usize| {
            let own = &self.individuals[at];
            let targets = std::array::from_fn(|field| match own.links[field].may {
                may if may == 0 || field == BACK && own.inverse => 1 << NOTHING,
                may => numbering.local(may),
            });
            let order = if at == root { Row::definite(!0) } else { self.order(root, members, at) };
            let local = |set: u64| numbering.local(set & (members | exits)) | u32::from(at == root);
            let (may, must) = (local(order.may), local(order.must));
            Label { is_single: !own.is_summary, targets, may, must }
        };
        let labels = numbering.inner.iter().map(label).collect();
        let [exits, home] = [exits, 1 << root].map(|set| numbering.local(set));
        Ok((Region { labels, exits, home, is_tight: true }, numbering))
    }

    /// Gives the glued cells what their regions leave out: colours, cuts and inverse back fields.
    pub(super) fn complete(&self, store: &mut Store, origins: &[usize]) {
        for (at, &origin) in origins.iter().enumerate() {
            let own = &self.individuals[origin];
            store.cells[at].colour = own.colour;
            for to in store.successors(at) {
                let (next, image) = (&self.individuals[origins[to]], set_of([origins[to]]));
                store.cells[at].cut = own.cyclic && own.path_cut.may & image == 0;
                if next.inverse && next.links[BACK].may >> origin & 1 == 1 {
                    store.cells[to].links[BACK] = at;
                }
            }
        }
    }
}
