//! The state store. A state is interned by its key; what can be joined is kept beside the key.
//!
//! A stored state only grows, and is explored again whenever it does. So at the fixed point its
//! transitions cover every step of every heap that it stands for.

use smallvec::SmallVec;

use super::keys::Keys;
use crate::grammar::Rewriter;
use crate::heap::{Cells, Heap, Origin, SummaryId};
use crate::id::typed_id;
use crate::logic::TooLarge;
use crate::numeric::Numbers;

typed_id!(StateId(u32));

/// The key starts with the role, the context and the partition.
const HEADER: usize = 7;
/// The numbers of a state where a cycle closes are joined so often before they are widened.
const JOINS_BEFORE_WIDENING: u8 = 3;
const JOINS_ELSEWHERE: u8 = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Stands before the entry heaps, and has no heap.
    Root,
    /// A state of the run that temporal formulas see.
    Step,
    /// The head of a loop that they do not see.
    Silent,
    /// The checked method has ended.
    Final,
    /// Between two calls of a client.
    Idle,
    /// The start of a summarised call. It is the context of that call's states.
    Entry,
    Exit,
}

const ROLES: [Role; 7] =
    [Role::Root, Role::Step, Role::Silent, Role::Final, Role::Idle, Role::Entry, Role::Exit];

/// A difference of two roots that does not rise; `None` is zero. With `true` it falls, from above a
/// fixed bound.
pub type Counter = (Option<u16>, Option<u16>, bool);

/// What a transition does to the things that can run out.
#[derive(Debug, Default)]
pub struct Progress {
    /// For each node of the target, the nodes of the source that its cells come from.
    pub origins: Vec<Origin>,
    pub dropped: Origin,
    pub counters: Vec<Counter>,
}

#[derive(Debug)]
pub struct Transition {
    pub target: StateId,
    pub rewritten: (u64, u64),
    pub progress: Option<Box<Progress>>,
}

struct State {
    summaries: SmallVec<[SummaryId; 4]>,
    /// `None` for no dimensions, which is the common case.
    numbers: Option<Box<Numbers>>,
    cells: Option<Box<Cells>>,
    /// The state from which it was first reached.
    parent: StateId,
    joins: u8,
}

pub struct Space {
    keys: Keys,
    states: Vec<State>,
    /// Empty unless they are recorded.
    pub transitions: Vec<Vec<Transition>>,
    no_numbers: Numbers,
}

impl Space {
    pub const ROOT: StateId = StateId(0);

    pub fn new(no_numbers: Numbers) -> Self {
        let root = State {
            summaries: SmallVec::new(),
            numbers: None,
            cells: None,
            parent: Self::ROOT,
            joins: 0,
        };
        let mut keys = Keys::default();
        keys.intern(|key| key.extend([0; HEADER]));
        Self { keys, states: vec![root], transitions: Vec::new(), no_numbers }
    }

    pub fn len(&self) -> usize {
        self.states.len()
    }

    /// All states but the root.
    pub fn ids(&self) -> impl Iterator<Item = StateId> + use<> {
        (1..self.len()).map(StateId::new)
    }

    pub fn role(&self, id: StateId) -> Role {
        ROLES[usize::from(self.keys.get(id)[0])]
    }

    /// The entry of the summarised call that the state is part of, or the root.
    pub fn context(&self, id: StateId) -> StateId {
        let key = self.keys.get(id);
        if self.role(id) == Role::Entry {
            id
        } else {
            StateId(u32::from_le_bytes([key[1], key[2], key[3], key[4]]))
        }
    }

    pub fn parent(&self, id: StateId) -> StateId {
        self.states[id.index()].parent
    }

    pub fn successors(&self, id: StateId) -> &[Transition] {
        self.transitions.get(id.index()).map_or(&[], Vec::as_slice)
    }

    pub fn heap(&self, id: StateId) -> Heap {
        let state = &self.states[id.index()];
        let mut heap = Heap::decode(
            &self.keys.get(id)[HEADER..],
            &state.summaries,
            state.numbers.as_deref().unwrap_or(&self.no_numbers).clone(),
        );
        heap.cells.clone_from(&state.cells);
        heap
    }

    /// Stores a canonical heap. Tells whether that has made a new state or a larger one.
    pub fn insert(
        &mut self,
        rewriter: &Rewriter,
        heap: &Heap,
        (role, context, partition): (Role, StateId, u16),
        parent: StateId,
        widens: bool,
    ) -> Result<(StateId, bool), TooLarge> {
        let (id, is_new) = self.keys.intern(|key| {
            key.push(role as u8);
            key.extend(context.0.to_le_bytes());
            key.extend(partition.to_le_bytes());
            heap.encode(key);
        });
        if is_new {
            let numbers = (heap.numbers.dims() > 0).then(|| Box::new(heap.numbers.clone()));
            self.states.push(State {
                summaries: heap.summaries(),
                numbers,
                cells: heap.cells.clone(),
                parent,
                joins: 0,
            });
            return Ok((id, true));
        }
        let state = &mut self.states[id.index()];
        let mut grew = false;
        for (old, new) in state.summaries.iter_mut().zip(heap.summaries()) {
            let joined = rewriter.summaries.join(*old, new);
            grew |= std::mem::replace(old, joined) != joined;
        }
        if let Some(numbers) =
            state.numbers.as_deref_mut().filter(|numbers| !numbers.includes(&heap.numbers))
        {
            state.joins = state.joins.saturating_add(1);
            let patience = if widens { JOINS_BEFORE_WIDENING } else { JOINS_ELSEWHERE };
            *numbers = if state.joins > patience {
                numbers.widen(&heap.numbers, &[])
            } else {
                numbers.join(&heap.numbers)
            };
            grew = true;
        }
        if let Some((old, new)) = state.cells.as_deref_mut().zip(heap.cells.as_deref()) {
            grew |= old.structure.join(&new.structure)?;
        }
        Ok((id, grew))
    }
}
