//! Structures under tight embedding: a summary node has two cells or more, and a value of 1/2
//! says that the relation holds of some of their tuples and fails of others.

use smallvec::SmallVec;

use super::vocabulary::{BACK, Class, MAX_FIELDS, Relation, Vocabulary};
use crate::bits::{bits, set_of};
use crate::logic::graph::{Graph, MAX_CONSTANTS, Name, Set, TooLarge};
use crate::truth::Truth;

/// Stands for null in rows. The individuals have lower numbers.
pub const NULL: usize = 63;

/// The individuals to which one is related.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Row {
    /// The value is not 0.
    pub may: u64,
    /// It is 1.
    pub must: u64,
}

impl Row {
    pub fn definite(set: u64) -> Self {
        Self { may: set, must: set }
    }

    pub fn get(self, at: usize) -> Truth {
        Truth::from(self.may >> at & 1 == 1).join((self.must >> at & 1 == 1).into())
    }

    fn join(self, other: Self) -> Self {
        Self { may: self.may | other.may, must: self.must & other.must }
    }

    /// The row over the groups. Null stays as it is.
    fn merged(self, groups: &[u64]) -> Self {
        let mut row = Self { may: self.may & 1 << NULL, must: self.must & 1 << NULL };
        if self.may != row.may {
            for (at, &group) in groups.iter().enumerate() {
                row.may |= u64::from(self.may & group != 0) << at;
                row.must |= u64::from(self.must & group == group) << at;
            }
        }
        row
    }
}

/// The rows of a relation that its vocabulary lacks are empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Individual {
    /// Uninterpreted. That of a constant is kept by the caller.
    pub colour: u32,
    pub is_summary: bool,
    pub cyclic: bool,
    pub inverse: bool,
    pub links: [Row; MAX_FIELDS + 1],
    pub path: Row,
    pub path_cut: Row,
}

impl Individual {
    /// A unary relation has its value all along the row.
    pub fn row(&self, relation: Relation) -> Row {
        let unary = |holds: bool| Row::definite(if holds { !0 } else { 0 });
        match relation {
            Relation::Field(field) => self.links[field],
            Relation::Path => self.path,
            Relation::PathCut => self.path_cut,
            Relation::Cyclic => unary(self.cyclic),
            Relation::Inverse => unary(self.inverse),
        }
    }

    pub fn set(&mut self, relation: Relation, row: Row) {
        match relation {
            Relation::Field(field) => self.links[field] = row,
            Relation::Path => self.path = row,
            Relation::PathCut => self.path_cut = row,
            Relation::Cyclic => self.cyclic = row.may != 0,
            Relation::Inverse => self.inverse = row.may != 0,
        }
    }

    fn rows(&mut self) -> impl Iterator<Item = &mut Row> {
        self.links.iter_mut().chain([&mut self.path, &mut self.path_cut])
    }

    /// What its forward fields may lead to, without null.
    pub fn successors(&self) -> u64 {
        self.links[..BACK].iter().fold(0, |all, row| all | row.may) & !(1 << NULL)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tight {
    pub(super) vocabulary: Vocabulary,
    /// So many individuals come first. The others are in the order of their names.
    pub(super) constants: usize,
    pub(super) individuals: Vec<Individual>,
}

impl Tight {
    /// Without cells. `None` if no vocabulary has so many forward fields.
    pub fn new(fields: usize, has_back: bool) -> Option<Self> {
        let class = Class::ALL.into_iter().find(|class| class.fields() == fields)?;
        let vocabulary = Vocabulary { class, has_back };
        Some(Self { vocabulary, constants: 0, individuals: Vec::new() })
    }

    pub(super) fn size(&self) -> usize {
        self.individuals.len()
    }

    pub fn is_summary(&self, at: usize) -> bool {
        self.individuals[at].is_summary
    }

    pub fn is_inverse(&self, at: usize) -> bool {
        self.individuals[at].inverse
    }

    /// The targets of a link for which the relation is not 0. The back field is the last link.
    pub fn targets(&self, at: usize, link: usize) -> Set {
        let may = self.individuals[at].links[self.vocabulary.place(link)].may;
        bits(may).fold(Set::default(), |all, to| all.or(Set::of((to != NULL).then_some(to))))
    }

    /// One bit for each of the roots that is related to the individual.
    pub(super) fn reachers(&self, relation: Relation, roots: &[usize], at: usize) -> u64 {
        let bit = |root: usize| self.individuals[root].row(relation).may >> at & 1;
        roots.iter().rfold(0, |all, &root| all << 1 | bit(root))
    }

    /// Canonical abstraction, of the `live` individuals. The `kept` ones, which are single cells,
    /// become the constants. Others are merged if they agree on the unary relations, on the paths
    /// from those constants, and on what is `honoured` besides.
    pub(super) fn embedded(
        &self,
        kept: &[usize],
        live: u64,
        honoured: impl Fn(usize) -> u64,
    ) -> Self {
        let name = |at: usize| {
            let Individual { colour, cyclic, inverse, .. } = self.individuals[at];
            let paths = [Relation::Path, Relation::PathCut].map(|it| self.reachers(it, kept, at));
            ((paths, cyclic, inverse, colour, honoured(at)), at)
        };
        let others = live & self.all() & !set_of(kept.iter().copied());
        let mut names: SmallVec<[_; 24]> = bits(others).map(name).collect();
        names.sort_unstable();
        let merged = names.chunk_by(|a, b| a.0 == b.0).map(|it| set_of(it.iter().map(|it| it.1)));
        let groups: SmallVec<[u64; 24]> = kept.iter().map(|at| 1 << at).chain(merged).collect();
        let individual = |(at, &group): (usize, &u64)| {
            let mut joined = self.individuals[group.trailing_zeros() as usize];
            for mut other in bits(group).skip(1).map(|member| self.individuals[member]) {
                joined.rows().zip(other.rows()).for_each(|(own, row)| *own = own.join(*row));
                joined.is_summary = true;
            }
            joined.rows().for_each(|row| *row = row.merged(&groups));
            Individual { colour: if at < kept.len() { 0 } else { joined.colour }, ..joined }
        };
        let individuals = groups.iter().enumerate().map(individual).collect();
        Self { vocabulary: self.vocabulary, constants: kept.len(), individuals }
    }

    /// The same with all its individuals and constants.
    pub(super) fn canonical(&self, honoured: impl Fn(usize) -> u64) -> Self {
        let constants: SmallVec<[usize; 24]> = (0..self.constants).collect();
        self.embedded(&constants, !0, honoured)
    }

    pub(super) fn all(&self) -> u64 {
        (1 << self.size()) - 1
    }

    /// The same stores in another class, which must have them.
    pub(super) fn in_class(mut self, class: Class) -> Self {
        if std::mem::replace(&mut self.vocabulary.class, class) != class {
            for individual in &mut self.individuals {
                individual.path_cut =
                    if class == Class::CyclicLists { individual.path } else { Row::default() };
            }
        }
        self
    }

    /// A graph with the same individuals that covers its stores, leaving aside the back field.
    pub fn cover(&self) -> Result<Graph, TooLarge> {
        (self.constants <= MAX_CONSTANTS).then_some(()).ok_or(TooLarge)?;
        let constants: SmallVec<[usize; 24]> = (0..self.constants).collect();
        let (fields, all) = (self.vocabulary.class.fields(), 0..self.size());
        let name = |at: usize| Name {
            reachers: self.reachers(Relation::Path, &constants, at) as u32,
            cyclic: self.individuals[at].cyclic,
            forks: false,
            colour: self.individuals[at].colour,
        };
        let edges = |at| (0..fields).map(|field| self.targets(at, field)).collect();
        Ok(Graph {
            fields,
            constants: self.constants,
            names: all.clone().map(name).collect(),
            edges: all.map(edges).collect(),
        })
    }

    /// Numbers that tell it from any other structure with a back field, or any other without.
    pub fn key(&self) -> impl Iterator<Item = u64> {
        let numbers = |&(mut it): &Individual| {
            let flags = [it.is_summary, it.cyclic, it.inverse];
            let unary =
                flags.into_iter().fold(u64::from(it.colour), |all, it| all << 1 | it as u64);
            // With null as the lowest bit, the numbers are small.
            let rows = it.rows().flat_map(|row| [row.may, row.must]).map(|set| set.rotate_left(1));
            std::iter::once(unary).chain(rows).collect::<SmallVec<[u64; 11]>>()
        };
        let header = [self.vocabulary.class as u64, self.constants as u64];
        header.into_iter().chain(self.individuals.iter().flat_map(numbers))
    }
}
