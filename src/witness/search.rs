//! The search for failing inputs, smallest first. It can be stopped and taken up again.
//!
//! It proves nothing, so it may drop what it likes. What it reports has been replayed exactly.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::input::Input;
use super::run::{Finding, Runner};
use super::sequences::{Sequences, Step};
use super::shapes::Shapes;
use crate::classpath::ClassId;
use crate::explore::{Prelude, Subject};
use crate::heap::Heap;

/// So many of the heaps that runs reach are kept for grammar inference.
const MAX_SAMPLES: usize = 48;

pub struct Counterexample {
    pub finding: Finding,
    pub input: Input,
    /// In method mode the complete entry heap, and in class mode the heap before the constructor.
    pub start: Heap,
    /// The calls of class mode.
    pub calls: Vec<Step>,
}

/// About the memory that a heap takes, in values.
pub fn weight(heap: &Heap) -> usize {
    32 + 8 * heap.numbers.dims() + heap.ids().map(|id| 2 + heap.slots(id).len()).sum::<usize>()
}

/// A queue by cost, and by age among equals.
pub struct Queue<T> {
    order: BinaryHeap<Reverse<(usize, usize)>>,
    items: Vec<Option<(T, usize)>>,
    weight: usize,
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self { order: BinaryHeap::new(), items: Vec::new(), weight: 0 }
    }
}

impl<T> Queue<T> {
    /// Beyond this weight of waiting items, some 100 MB, new ones are dropped.
    const CAPACITY: usize = 4_000_000;

    pub fn push(&mut self, cost: usize, weight: usize, item: T) {
        if self.weight < Self::CAPACITY {
            self.weight += weight;
            self.order.push(Reverse((cost, self.items.len())));
            self.items.push(Some((item, weight)));
        }
    }

    pub fn pop(&mut self) -> Option<(usize, T)> {
        let Reverse((cost, index)) = self.order.pop()?;
        let (item, weight) = self.items[index].take()?;
        self.weight -= weight;
        Some((cost, item))
    }
}

/// What a search has come upon.
#[derive(Default)]
pub struct Harvest {
    pub counterexamples: Vec<Counterexample>,
    /// A class whose static state the search needs. It must start over then.
    pub new_class: Option<ClassId>,
    /// Heaps that runs have reached, without garbage.
    pub samples: Vec<Heap>,
    offered: usize,
}

impl Harvest {
    /// Keeps ever fewer, so that the samples spread over the whole search.
    pub fn offer(&mut self, heap: &Heap, runner: &Runner) {
        self.offered += 1;
        if self.offered.is_multiple_of(1 + self.offered / 32) && heap.size() < 200 {
            let mut sample = heap.clone();
            runner.machine.clear_dead(&mut sample, &[], false);
            sample.collect_garbage();
            if self.samples.len() == MAX_SAMPLES {
                self.samples.remove(0);
            }
            self.samples.push(sample);
        }
    }

    pub fn accept(&mut self, runner: &mut Runner, counterexample: Counterexample) {
        runner.wanted &= !(1 << counterexample.finding.property);
        self.counterexamples.push(counterexample);
    }
}

pub enum Search {
    Method(Shapes),
    Class(Sequences),
}

impl Search {
    pub fn new(runner: &Runner, prelude: &Prelude) -> Self {
        match runner.subject {
            Subject::Method { method, requires } => {
                Self::Method(Shapes::new(runner, prelude, *method, requires))
            }
            Subject::Class(_) => Self::Class(Sequences::new(runner, prelude)),
        }
    }

    /// Goes on for about so many steps, or until something is found. False if nothing is left.
    pub fn go_on(&mut self, mut runner: Runner, steps: u64, harvest: &mut Harvest) -> bool {
        let (budget, known) = (runner.machine.budget, harvest.counterexamples.len());
        let until = budget.steps() + steps;
        while budget.step()
            && budget.steps() < until
            && harvest.new_class.is_none()
            && harvest.counterexamples.len() == known
        {
            let has_more = match self {
                Self::Method(shapes) => shapes.next(&mut runner, harvest),
                Self::Class(sequences) => sequences.next(&mut runner, harvest),
            };
            if !has_more {
                return false;
            }
        }
        true
    }
}

impl Counterexample {
    /// Runs it again, for the runner's observer.
    pub fn show(&self, runner: Runner) {
        let runner = Runner { wanted: 1 << self.finding.property, ..runner };
        match runner.subject {
            Subject::Method { method, .. } => {
                drop(super::shapes::replay(&runner, &self.start, *method))
            }
            Subject::Class(protocol) => {
                drop(super::sequences::replay(&runner, protocol, &self.start, &self.calls))
            }
        }
    }
}
