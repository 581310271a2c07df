//! Which bifurcations of a region are feasible, each with a tree that shows it.
//!
//! The answers are exact. Their number can be doubly exponential, so the work is counted, and it
//! ends with an error when an allowance is used up.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::automaton::{self, NO_LABELS, Part};
use super::region::{OUTER, Region, TreeCell};
use super::vocabulary::BACK;
use crate::logic::coerce::subsets;
use crate::logic::graph::TooLarge;

/// So many tries of the automaton count as one step.
const TRIES_PER_STEP: u64 = 8;
/// One region gets no more, so that the clock is read again soon.
const MAX_TRIES: u64 = 2_000_000;

/// What is to be told apart in a region. The numbers are its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Split {
    /// Nothing: one tree will do.
    Witness,
    /// The cells, by which of these exits they have a path to. With none, the trees still differ.
    Paths(u32),
    /// One cell of a label, and those below it.
    Cell(usize, Place),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Anywhere,
    /// This field of the root leads to it.
    After(usize),
    /// It has the edge to this exit.
    Before(usize),
}

pub type Trees = Rc<[Vec<TreeCell>]>;

#[derive(Debug, Default)]
pub struct Feasibility {
    known: RefCell<FxHashMap<(Region, Split), Trees>>,
    tries: Cell<u64>,
    allowance: Cell<u64>,
}

impl Feasibility {
    /// Starts the count again. What is known stays so.
    pub fn allow(&self, steps: u64) {
        self.tries.set(0);
        self.allowance.set(steps.saturating_mul(TRIES_PER_STEP));
    }

    pub fn steps(&self) -> u64 {
        self.tries.get().min(self.allowance.get()) / TRIES_PER_STEP
    }

    pub fn is_exhausted(&self) -> bool {
        self.tries.get() > self.allowance.get()
    }

    fn try_more(&self, tries: u64) -> Result<(), TooLarge> {
        self.tries.set(self.tries.get().saturating_add(tries));
        if self.is_exhausted() { Err(TooLarge) } else { Ok(()) }
    }

    pub(super) fn spend(&self, steps: usize) -> Result<(), TooLarge> {
        self.try_more((steps as u64).saturating_mul(TRIES_PER_STEP))
    }

    /// None if the region is infeasible.
    pub(super) fn trees(&self, region: Region, split: Split) -> Result<Trees, TooLarge> {
        let key = (region, split);
        if let Some(trees) = self.known.borrow().get(&key) {
            return Ok(Rc::clone(trees));
        }
        let wanted = if split == Split::Witness { 1 } else { usize::MAX };
        let parts = bifurcated(&key.0, split)?;
        let limit = self.tries.get().saturating_add(MAX_TRIES);
        let charge = |tries: usize| {
            self.try_more(tries as u64)?;
            (self.tries.get() <= limit).then_some(()).ok_or(TooLarge)
        };
        let trees = automaton::trees(&key.0, &parts, wanted, charge)?;
        Ok(Rc::clone(self.known.borrow_mut().entry(key).or_insert(trees.into())))
    }
}

/// The parts into which the labels are split. Each has the links of its whole, as far as it can.
fn bifurcated(region: &Region, split: Split) -> Result<Vec<Part>, TooLarge> {
    let whole =
        |origin: usize| Part { label: region.labels[origin].clone(), origin, is_marked: false };
    let count = region.labels.len();
    let mut parts: Vec<Part> = (0..count).map(whole).collect();
    match split {
        Split::Witness => {}
        Split::Paths(exits) => {
            let cases = |part: Part| {
                let open = exits & part.label.may & !part.label.must;
                subsets(open).map(move |reached| {
                    let mut case = part.clone();
                    case.label.may &= !open | reached;
                    case.label.must |= reached;
                    case
                })
            };
            parts = parts.into_iter().flat_map(cases).collect();
        }
        Split::Cell(label, _) => {
            parts.extend((1..count).map(whole).chain([Part { is_marked: true, ..whole(label) }]));
        }
    }
    (parts.len() <= OUTER).then_some(()).ok_or(TooLarge)?;
    let origins: Vec<usize> = parts.iter().map(|part| part.origin).collect();
    for Part { label, .. } in &mut parts {
        for set in label.targets.iter_mut().chain([&mut label.may, &mut label.must]) {
            let has = |(at, origin): (usize, &usize)| (*set >> origin & 1) << at;
            *set = origins.iter().enumerate().map(has).fold(*set & NO_LABELS, |a, b| a | b);
        }
    }
    if let Split::Cell(_, place) = split {
        confine(&mut parts, count, place);
    }
    Ok(parts)
}

/// The first so many parts are not below the marked cell, which is the last. The others are.
fn confine(parts: &mut [Part], apart: usize, place: Place) {
    let marked = 1 << (parts.len() - 1);
    let below = marked - (1 << apart);
    for (at, part) in parts.iter_mut().enumerate() {
        for (field, targets) in part.label.targets[..BACK].iter_mut().enumerate() {
            *targets &= if at < apart { !below } else { below | NO_LABELS };
            *targets &= match place {
                Place::After(own) if (at, field) == (0, own) => marked,
                Place::After(_) => !marked,
                Place::Before(exit) if !part.is_marked => !(1 << exit),
                _ => !0,
            };
        }
    }
}
