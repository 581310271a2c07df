//! Interned byte strings, numbered in the order in which they first came.
//!
//! They lie end to end in one buffer, so that a key costs little more than its bytes.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxBuildHasher;

use super::StateId;

#[derive(Default)]
pub struct Keys {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    ids: HashTable<StateId>,
}

fn slice<'k>(bytes: &'k [u8], ends: &[usize], id: StateId) -> &'k [u8] {
    &bytes[id.index().checked_sub(1).map_or(0, |before| ends[before])..ends[id.index()]]
}

impl Keys {
    pub fn get(&self, id: StateId) -> &[u8] {
        slice(&self.bytes, &self.ends, id)
    }

    /// The id of the key that `write` appends, and whether that is new.
    pub fn intern(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> (StateId, bool) {
        let start = self.bytes.len();
        write(&mut self.bytes);
        let (key, known) =
            (&self.bytes[start..], |&id: &StateId| slice(&self.bytes, &self.ends, id));
        let hash = |key: &[u8]| FxBuildHasher.hash_one(key);
        match self.ids.entry(hash(key), |id| known(id) == key, |id| hash(known(id))) {
            Entry::Occupied(entry) => {
                self.bytes.truncate(start);
                (*entry.get(), false)
            }
            Entry::Vacant(entry) => {
                let id = *entry.insert(StateId::new(self.ends.len())).get();
                self.ends.push(self.bytes.len());
                (id, true)
            }
        }
    }
}
