//! Structures for any graph, under a canonical abstraction that is not tight and that joins.
//!
//! A store is covered if its cells map to the individuals such that each constant has exactly one
//! cell, each cell has its individual's name, and each edge is among its individual's. A summary
//! node may have no cell at all. So all that a structure says is universal, and two structures
//! with the same constants are joined by taking the summary nodes and edges of both.

use smallvec::{SmallVec, smallvec};

const MAX_INDIVIDUALS: usize = 127;
pub(super) const MAX_CONSTANTS: usize = 24;

/// A structure has outgrown its limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooLarge;

/// Individuals, and perhaps null.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Set(pub(super) u128);

/// An individual, or null.
pub type Target = Option<usize>;

impl Set {
    pub const NULL: Self = Self(1 << MAX_INDIVIDUALS);

    pub fn of(target: Target) -> Self {
        Self(1 << target.unwrap_or(MAX_INDIVIDUALS))
    }

    pub fn has(self, target: Target) -> bool {
        self.meets(Self::of(target))
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Its one member, if it has no other.
    pub fn only(self) -> Option<Target> {
        let first = self.iter().next();
        (self == Self::of(first)).then_some(first)
    }

    /// The individuals, without null.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        let mut rest = self.without(Self::NULL).0;
        std::iter::from_fn(move || {
            let first = (rest != 0).then(|| rest.trailing_zeros() as usize)?;
            rest &= rest - 1;
            Some(first)
        })
    }
}

impl FromIterator<usize> for Set {
    fn from_iter<I: IntoIterator<Item = usize>>(individuals: I) -> Self {
        Self(individuals.into_iter().fold(0, |all, individual| all | 1 << individual))
    }
}

/// The canonical name: the unary relations of a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name {
    /// One bit for each constant that has a path to the cell, the empty path included.
    pub reachers: u32,
    /// It may lie on a cycle.
    pub cyclic: bool,
    /// Two of its edges may lead on to a common cell.
    pub forks: bool,
    /// Uninterpreted. That of a constant is kept by the caller.
    pub colour: u32,
}

impl Name {
    pub fn is_below(self, constant: usize) -> bool {
        self.reachers >> constant & 1 == 1
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph {
    pub(super) fields: usize,
    /// So many individuals come first and are single cells. The others are summary nodes.
    pub(super) constants: usize,
    pub(super) names: Vec<Name>,
    /// By individual and field: the targets for which the relation is not 0.
    pub(super) edges: Vec<SmallVec<[Set; 2]>>,
}

impl Graph {
    pub fn new(fields: usize) -> Self {
        Self { fields, constants: 0, names: Vec::new(), edges: Vec::new() }
    }

    pub fn size(&self) -> usize {
        self.names.len()
    }

    pub fn constants(&self) -> &[Name] {
        &self.names[..self.constants]
    }

    pub fn summaries(&self) -> std::ops::Range<usize> {
        self.constants..self.size()
    }

    pub fn name(&self, individual: usize) -> Name {
        self.names[individual]
    }

    pub fn targets(&self, individual: usize, field: usize) -> Set {
        self.edges[individual][field]
    }

    pub fn select(&self, test: impl Fn(Name) -> bool) -> Set {
        (0..self.size()).filter(|&individual| test(self.names[individual])).collect()
    }

    /// What a constant, or null, has a path to.
    pub fn below(&self, root: Target) -> Set {
        root.map_or(Set::default(), |root| self.select(|name| name.is_below(root)))
    }

    /// The target of a field, if that is one cell or null.
    pub fn definite(&self, individual: usize, field: usize) -> Option<Target> {
        self.targets(individual, field).only().filter(|it| it.is_none_or(|to| to < self.constants))
    }

    pub fn successors(&self, from: Set) -> Set {
        from.iter().flat_map(|from| &self.edges[from]).fold(Set::default(), |all, &to| all.or(to))
    }

    /// What one edge or more may lead to.
    pub(super) fn beyond(&self, individual: usize) -> Set {
        let (mut seen, mut last) = (Set::default(), Set::of(Some(individual)));
        while !last.is_empty() {
            last = self.successors(last).without(seen);
            seen = seen.or(last);
        }
        seen.without(Set::NULL)
    }

    /// Each new individual has the edges of the old one that it comes from. The first so many are
    /// constants, and the others are merged by name. An old one that is left out has no cell.
    pub(super) fn rebuilt(
        &self,
        constants: usize,
        mut sources: Vec<(Name, usize)>,
    ) -> Result<Self, TooLarge> {
        sources[constants..].sort_unstable();
        let mut graph = Self { constants, ..Self::new(self.fields) };
        let mut images = vec![Set::default(); self.size()];
        for (at, &(name, old)) in sources.iter().enumerate() {
            if at <= constants || graph.names.last() != Some(&name) {
                graph.names.push(name);
            }
            if graph.size() > MAX_INDIVIDUALS || constants > MAX_CONSTANTS {
                return Err(TooLarge);
            }
            images[old] = images[old].or(Set::of(Some(graph.size() - 1)));
        }
        graph.edges = vec![smallvec![Set::default(); self.fields]; graph.size()];
        for (old, image) in images.iter().enumerate().filter(|(_, image)| !image.is_empty()) {
            for (field, targets) in self.edges[old].iter().enumerate() {
                let targets =
                    targets.iter().fold(targets.and(Set::NULL), |all, to| all.or(images[to]));
                for new in image.iter() {
                    graph.edges[new][field] = graph.edges[new][field].or(targets);
                }
            }
        }
        Ok(graph)
    }

    pub(super) fn sources(&self) -> Vec<(Name, usize)> {
        self.names.iter().copied().zip(0..).collect()
    }

    pub(super) fn push(&mut self, name: Name, targets: Set) -> Result<usize, TooLarge> {
        (self.size() < MAX_INDIVIDUALS).then_some(()).ok_or(TooLarge)?;
        self.names.push(name);
        self.edges.push(smallvec![targets; self.fields]);
        Ok(self.size() - 1)
    }

    /// Canonical abstraction. `kept` are the constants that remain, in their new order; the others
    /// get a colour and join the summary nodes. Garbage is dropped.
    pub fn blurred(&self, kept: &[usize], colour: impl Fn(usize) -> u32) -> Result<Self, TooLarge> {
        let renamed = |old: usize| {
            let name = self.names[old];
            let bits = kept.iter().enumerate().filter(|(_, root)| name.is_below(**root));
            let reachers = bits.fold(0, |all, (bit, _)| all | 1 << bit);
            let is_dropped = old < self.constants && !kept.contains(&old);
            let colour = if is_dropped && reachers != 0 { colour(old) } else { name.colour };
            (Name { reachers, colour, ..name }, old)
        };
        let rest = (0..self.size()).filter(|old| !kept.contains(old));
        let sources = kept.iter().copied().chain(rest).map(renamed);
        self.rebuilt(kept.len(), sources.filter(|(name, _)| name.reachers != 0).collect())
    }

    /// Covers the stores of both. They must be blurred, and have the same constants.
    pub fn joined(&self, other: &Self) -> Result<Self, TooLarge> {
        let mut joined = self.clone();
        let mut places: Vec<usize> = (0..self.constants).collect();
        for &name in &other.names[other.constants..] {
            let known = self.summaries().find(|&own| self.names[own] == name);
            places.push(known.map_or_else(|| joined.push(name, Set::default()), Ok)?);
        }
        for (&place, edges) in places.iter().zip(&other.edges) {
            for (own, theirs) in joined.edges[place].iter_mut().zip(edges) {
                *own =
                    own.or(theirs.and(Set::NULL)).or(theirs.iter().map(|to| places[to]).collect());
            }
        }
        Ok(joined)
    }
}
