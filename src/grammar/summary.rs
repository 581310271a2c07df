//! What a hyperedge remembers of its cells beyond the rules.
//!
//! Each cell of the edge has an entry for its position and class, and every field that its rule
//! does not mention is covered by that entry. A position without an entry does not occur.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::production::PositionId;
use crate::classpath::ClassId;
use crate::heap::{SummaryId, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    pub position: PositionId,
    pub class: ClassId,
    /// None of these cells belongs to the entry heap.
    pub fresh: bool,
    /// By slot; `Dead` where the rule says what the field holds.
    pub fields: SmallVec<[Value; 5]>,
}

/// The ways in which the data of an edge is known to be ordered, as bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Monotony(pub u8);

impl Monotony {
    pub const ALL: Self = Self(0b1111);
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Summary {
    pub entries: Vec<Entry>,
    pub monotony: Monotony,
}

#[derive(Clone, Default)]
struct Table {
    summaries: Vec<Rc<Summary>>,
    ids: FxHashMap<Rc<Summary>, SummaryId>,
    joins: FxHashMap<(SummaryId, SummaryId), SummaryId>,
}

#[derive(Clone, Default)]
pub struct Summaries(RefCell<Table>);

impl Summaries {
    pub fn get(&self, id: SummaryId) -> Rc<Summary> {
        Rc::clone(&self.0.borrow().summaries[id.index()])
    }

    /// The entries may come in any order; those of one position and class are joined.
    pub fn intern(&self, mut summary: Summary) -> SummaryId {
        summary.entries.sort_by_key(|entry| (entry.position, entry.class));
        summary.entries.dedup_by(|entry, kept| {
            let same = (entry.position, entry.class) == (kept.position, kept.class);
            if same {
                kept.fresh &= entry.fresh;
                kept.fields
                    .iter_mut()
                    .zip(&entry.fields)
                    .for_each(|(kept, &value)| *kept = kept.join(value));
            }
            same
        });
        let table = &mut *self.0.borrow_mut();
        if let Some(&id) = table.ids.get(&summary) {
            return id;
        }
        let (id, summary) = (SummaryId::new(table.summaries.len()), Rc::new(summary));
        table.summaries.push(Rc::clone(&summary));
        table.ids.insert(summary, id);
        id
    }

    pub fn join(&self, a: SummaryId, b: SummaryId) -> SummaryId {
        if a == b {
            return a;
        }
        if let Some(&id) = self.0.borrow().joins.get(&(a, b)) {
            return id;
        }
        let (first, second) = (self.get(a), self.get(b));
        let entries = first.entries.iter().chain(&second.entries).cloned().collect();
        let id = self
            .intern(Summary { entries, monotony: Monotony(first.monotony.0 & second.monotony.0) });
        self.0.borrow_mut().joins.insert((a, b), id);
        id
    }

    pub fn with_monotony(&self, id: SummaryId, monotony: Monotony) -> SummaryId {
        let summary = self.get(id);
        if summary.monotony == monotony {
            id
        } else {
            self.intern(Summary { monotony, ..Summary::clone(&summary) })
        }
    }
}
