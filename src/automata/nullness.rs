//! An index of states by which parameters are null, so that a join skips most clashing pairs.

/// Bit `i` speaks of parameter `i`. Parameters past the 64th are not indexed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Nullness {
    null: u64,
    not_null: u64,
}

impl FromIterator<Option<bool>> for Nullness {
    fn from_iter<I: IntoIterator<Item = Option<bool>>>(is_null: I) -> Self {
        let mut key = Self::default();
        for (bit, is_null) in is_null.into_iter().take(64).enumerate() {
            key.null |= u64::from(is_null == Some(true)) << bit;
            key.not_null |= u64::from(is_null == Some(false)) << bit;
        }
        key
    }
}

impl Nullness {
    fn clashes(self, other: Self) -> bool {
        self.null & other.not_null != 0 || self.not_null & other.null != 0
    }

    /// 0 for unknown, 1 for null and 2 for not null.
    fn digit(self, bit: u32) -> usize {
        ((self.null >> bit & 1) + 2 * (self.not_null >> bit & 1)) as usize
    }
}

/// A trie that splits a leaf when it grows long.
pub enum Index<T> {
    Leaf(Vec<(Nullness, T)>),
    Branch(Box<[Index<T>; 3]>),
}

impl<T> Default for Index<T> {
    fn default() -> Self {
        Index::Leaf(Vec::new())
    }
}

impl<T: Copy> Index<T> {
    const LEAF: usize = 32;

    pub fn insert(&mut self, key: Nullness, item: T) {
        self.insert_at(0, key, item);
    }

    fn insert_at(&mut self, bit: u32, key: Nullness, item: T) {
        match self {
            Index::Branch(children) => children[key.digit(bit)].insert_at(bit + 1, key, item),
            Index::Leaf(items) => {
                items.push((key, item));
                if items.len() > Self::LEAF && bit < 64 && (key.null | key.not_null) >> bit != 0 {
                    let items = std::mem::take(items);
                    *self = Index::Branch(Box::default());
                    items.into_iter().for_each(|(key, item)| self.insert_at(bit, key, item));
                }
            }
        }
    }

    pub fn compatible(&self, demand: Nullness, found: &mut impl FnMut(T)) {
        self.compatible_at(0, demand, found);
    }

    fn compatible_at(&self, bit: u32, demand: Nullness, found: &mut impl FnMut(T)) {
        match self {
            Index::Leaf(items) => {
                let fitting = items.iter().filter(|(key, _)| !key.clashes(demand));
                fitting.for_each(|&(_, item)| found(item));
            }
            Index::Branch(children) => {
                for (digit, child) in children.iter().enumerate() {
                    if digit + demand.digit(bit) != 3 {
                        child.compatible_at(bit + 1, demand, found);
                    }
                }
            }
        }
    }
}
