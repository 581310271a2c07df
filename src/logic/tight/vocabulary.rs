//! The classes of stores, and the relations that a structure of each has.

/// How many fields lead forward, at most.
pub const MAX_FIELDS: usize = 2;
/// The place of the back field among the links of a cell.
pub const BACK: usize = MAX_FIELDS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Field(usize),
    /// A path, perhaps empty, by the forward fields.
    Path,
    /// One without a cut edge. Each cycle has one such edge: the one that closed it.
    PathCut,
    Cyclic,
    /// The back field leads to a cell from which a forward field leads here.
    Inverse,
}

impl Relation {
    pub fn is_unary(self) -> bool {
        matches!(self, Self::Cyclic | Self::Inverse)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    /// They may run into each other.
    AcyclicLists,
    CyclicLists,
    /// No cell has two edges into it.
    Trees,
    /// At most one path leads from one cell to another, as in graphs with no undirected cycle.
    SharedTrees,
}

impl Class {
    pub const ALL: [Self; 4] =
        [Self::AcyclicLists, Self::CyclicLists, Self::Trees, Self::SharedTrees];

    pub fn fields(self) -> usize {
        match self {
            Self::AcyclicLists | Self::CyclicLists => 1,
            Self::Trees | Self::SharedTrees => 2,
        }
    }

    /// The one to try when a store leaves this class.
    pub fn wider(self) -> Option<Self> {
        match self {
            Self::AcyclicLists => Some(Self::CyclicLists),
            Self::Trees => Some(Self::SharedTrees),
            Self::CyclicLists | Self::SharedTrees => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Vocabulary {
    pub class: Class,
    /// The cells have a field that may be the inverse of the forward ones: `prev` or `parent`.
    pub has_back: bool,
}

impl Vocabulary {
    /// The place of a link, given its number among the forward fields and then the back one.
    pub fn place(self, link: usize) -> usize {
        if link < self.class.fields() { link } else { BACK }
    }
}
