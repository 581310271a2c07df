//! Which dimensions constraints relate, directly or through others: a union-find structure.

use smallvec::SmallVec;

use super::Dim;

pub struct Partition {
    parents: SmallVec<[Dim; 32]>,
}

impl Partition {
    pub fn new(dims: usize) -> Self {
        Self { parents: (0..dims).collect() }
    }

    /// The least dimension of the part.
    pub fn find(&mut self, mut dim: Dim) -> Dim {
        while self.parents[dim] != dim {
            self.parents[dim] = self.parents[self.parents[dim]];
            dim = self.parents[dim];
        }
        dim
    }

    pub fn relate(&mut self, dims: impl IntoIterator<Item = Dim>) {
        dims.into_iter().reduce(|a, b| {
            let (a, b) = (self.find(a), self.find(b));
            self.parents[a.max(b)] = a.min(b);
            a.min(b)
        });
    }
}
