//! What a hyperedge remembers of its cells beyond the rules.
//!
//! Each cell of the edge has an entry for its position and class, and every field that its rule
//! does not mention is covered by that entry. A position without an entry does not occur.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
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

/// The summaries of an exploration, for all its threads. So the order of their ids means nothing.
#[derive(Clone, Default)]
pub struct Register(Arc<Mutex<IndexSet<Summary, FxBuildHasher>>>);

/// One thread's copy of the start of the register, which it reads without a lock.
#[derive(Clone, Default)]
struct Table {
    register: Register,
    summaries: Vec<Rc<Summary>>,
    ids: FxHashMap<Rc<Summary>, SummaryId>,
    joins: FxHashMap<(SummaryId, SummaryId), SummaryId>,
}

impl Table {
    /// Copies what the register has gained, after adding the summary to it.
    fn catch_up(&mut self, new: Option<Summary>) -> Option<SummaryId> {
        let mut all = self.register.0.lock().unwrap_or_else(PoisonError::into_inner);
        let id = new.map(|summary| SummaryId::new(all.insert_full(summary).0));
        for summary in all[self.summaries.len()..].iter().cloned().map(Rc::new) {
            self.ids.insert(Rc::clone(&summary), SummaryId::new(self.summaries.len()));
            self.summaries.push(summary);
        }
        id
    }
}

#[derive(Clone, Default)]
pub struct Summaries(RefCell<Table>);

impl From<Register> for Summaries {
    fn from(register: Register) -> Self {
        Self(RefCell::new(Table { register, ..Table::default() }))
    }
}

impl Summaries {
    pub(super) fn register(&self) -> Register {
        self.0.borrow().register.clone()
    }

    pub fn get(&self, id: SummaryId) -> Rc<Summary> {
        let table = &mut *self.0.borrow_mut();
        if id.index() >= table.summaries.len() {
            table.catch_up(None);
        }
        Rc::clone(&table.summaries[id.index()])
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
        let known = table.ids.get(&summary).copied();
        known.or_else(|| table.catch_up(Some(summary))).expect("a new summary gets an id")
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
