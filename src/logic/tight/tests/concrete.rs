//! Stores, their execution and their abstraction, by the definitions and without any update formula.

use super::abstracted::{State, held};
use super::{Family, Statement};
use crate::bits::bits;
use crate::logic::Target;
use crate::logic::tight::blur::SPARE_PINS;
use crate::logic::tight::store::{Cell, Store};
use crate::logic::tight::structure::NULL;
use crate::logic::tight::vocabulary::{BACK, Class, Vocabulary};

/// Its constants are told by `constants`, not by their place.
#[derive(Clone, Debug)]
pub struct Memory {
    pub store: Store,
    pub variables: Vec<Target>,
}

fn target(link: usize) -> Target {
    (link != NULL).then_some(link)
}

impl Memory {
    pub fn empty(family: Family) -> Self {
        let class = if family.fields == 1 { Class::CyclicLists } else { Class::SharedTrees };
        let vocabulary = Vocabulary { class, has_back: family.has_back };
        let store = Store { vocabulary, constants: 0, cells: Vec::new() };
        Self { store, variables: vec![None; family.variables] }
    }

    pub fn cells(&self) -> std::ops::Range<usize> {
        0..self.store.cells.len()
    }

    pub fn sources(&self, at: usize) -> Vec<usize> {
        let edges =
            |from| self.store.successors(from).filter(move |&to| to == at).map(move |_| from);
        self.cells().flat_map(edges).collect()
    }

    /// The narrowest.
    pub fn class(&self) -> Option<Class> {
        let paths = self.store.paths(false);
        let is_cyclic =
            self.cells().any(|at| self.store.successors(at).any(|to| paths[to] >> at & 1 == 1));
        let below = |link: usize| paths.get(link).copied().unwrap_or(0);
        let forks = |cell: &Cell| below(cell.links[0]) & below(cell.links[1]) != 0;
        match self.store.vocabulary.class.fields() {
            1 => Some(if is_cyclic { Class::CyclicLists } else { Class::AcyclicLists }),
            _ if is_cyclic || self.store.cells.iter().any(forks) => None,
            _ if self.cells().all(|at| self.sources(at).len() <= 1) => Some(Class::Trees),
            _ => Some(Class::SharedTrees),
        }
    }

    pub fn has_undirected_cycle(&self) -> bool {
        let mut parts: Vec<usize> = self.cells().collect();
        let mut edges =
            self.cells().flat_map(|at| self.store.successors(at).map(move |to| (at, to)));
        edges.any(|(a, b)| {
            let (a, b) = (parts[a], parts[b]);
            parts.iter_mut().filter(|part| **part == a).for_each(|part| *part = b);
            a == b
        })
    }

    /// The held cells, and then the pinned ones.
    pub fn constants(&self) -> Vec<usize> {
        let (mut constants, _) = held(&self.variables);
        let is_astray = |at: usize| {
            let mut sources = self.cells().filter(|&it| self.store.cells[it].links[BACK] == at);
            sources.any(|it| !self.sources(it).contains(&at))
        };
        let pinned = self.cells().filter(|&at| self.sources(at).len() != 1 || is_astray(at));
        constants.extend(pinned.filter(|at| !self.variables.contains(&Some(*at))));
        constants
    }

    /// Only these cells, in this order.
    fn restricted(&self, order: &[usize]) -> Self {
        let place = |old: usize| order.iter().position(|&it| it == old);
        let cell = |&old: &usize| {
            let cell = self.store.cells[old];
            Cell { links: cell.links.map(|to| place(to).unwrap_or(NULL)), ..cell }
        };
        let store = Store { cells: order.iter().map(cell).collect(), ..self.store };
        Self { store, variables: self.variables.iter().map(|it| place((*it)?)).collect() }
    }

    pub fn abstracted(&self) -> Option<State> {
        let constants = self.constants();
        (constants.len() <= 2 * held(&self.variables).0.len() + SPARE_PINS).then_some(())?;
        let others = self.cells().filter(|at| !constants.contains(at));
        let mut sorted = self.restricted(&Vec::from_iter(constants.iter().copied().chain(others)));
        (sorted.store.constants, sorted.store.vocabulary.class) = (constants.len(), self.class()?);
        Some(State::new(&sorted.store.structure().canonical(|_| 0), &sorted.variables))
    }

    /// Without garbage. A cell that was none of the `constants` keeps the one that leads to it.
    fn collected(&self, constants: &[usize]) -> Self {
        let (mut live, _) = held(&self.variables);
        let mut next = 0;
        while let Some(&at) = live.get(next) {
            let above = if constants.contains(&at) { Vec::new() } else { self.sources(at) };
            for to in self.store.cells[at].links.into_iter().filter_map(target).chain(above) {
                live.extend((!live.contains(&to)).then_some(to));
            }
            next += 1;
        }
        self.restricted(&live)
    }

    fn link(&mut self, x: usize, field: usize, y: Target) {
        let paths = self.store.paths(false);
        let old = std::mem::replace(&mut self.store.cells[x].links[field], NULL);
        if field != BACK && old != NULL && paths[old] >> x & 1 == 1 {
            bits(paths[x]).for_each(|at| self.store.cells[at].cut = false);
        }
        let closes = y.is_some_and(|y| self.store.paths(false)[y] >> x & 1 == 1);
        self.store.cells[x].cut |= field != BACK && closes;
        self.store.cells[x].links[field] = y.unwrap_or(NULL);
    }

    /// `None` if it dereferences null, and `Some(None)` if it leaves all classes.
    pub fn after(&self, statement: Statement) -> Option<Option<Self>> {
        let (mut after, mut constants) = (self.clone(), self.constants());
        // That of a constant is not the structure's to keep.
        constants.iter().for_each(|&at| after.store.cells[at].colour = 0);
        let (value, vocabulary) = (|y: Option<usize>| self.variables[y?], self.store.vocabulary);
        let field = |x: usize, link| target(self.store.cells[x].links[vocabulary.place(link)]);
        match statement {
            Statement::Assign { x, y } => after.variables[x] = value(y),
            Statement::New { x } => {
                after.variables[x] = Some(self.store.cells.len());
                after.store.cells.push(Cell::default());
            }
            Statement::Paint { x, colour } => {
                after.variables[x].take().inspect(|&at| after.store.cells[at].colour = colour);
            }
            Statement::Load { x, y, link } => after.variables[x] = field(self.variables[y]?, link),
            Statement::Store { x, link, y } => {
                let x = self.variables[x]?;
                constants.extend(field(x, link));
                field(x, link).inspect(|&old| after.store.cells[old].colour = 0);
                after.link(x, vocabulary.place(link), value(y));
            }
        }
        constants.extend(after.variables.iter().flatten());
        Some(after.class().map(|_| after.collected(&constants)))
    }

    /// The abstraction of what the statement leads to.
    pub fn outcome(&self, statement: Statement) -> Option<Option<State>> {
        Some(self.after(statement)?.and_then(|after| after.abstracted()))
    }

    /// The same with each cut edge that it can have, and each colouring of its other cells.
    fn variants(self, colours: u32) -> Vec<Self> {
        let (paths, constants) = (self.store.paths(false), self.constants());
        let mut all = vec![self.clone()];
        for at in self.cells() {
            let is_cyclic = self.store.successors(at).any(|to| paths[to] >> at & 1 == 1);
            let is_first = is_cyclic && paths[at].trailing_zeros() as usize == at;
            let cuts: Vec<Target> = match is_first {
                true => bits(paths[at]).map(Some).collect(),
                false => vec![None],
            };
            let colours = 0..if constants.contains(&at) { 1 } else { colours };
            let choices = cuts.iter().flat_map(|&cut| colours.clone().map(move |it| (cut, it)));
            let choose = |(mut memory, (cut, colour)): (Self, (Target, u32))| {
                cut.inspect(|&cut| memory.store.cells[cut].cut = true);
                memory.store.cells[at].colour = colour;
                memory
            };
            let pairs =
                all.iter().flat_map(|it| choices.clone().map(|choice| (it.clone(), choice)));
            all = pairs.map(choose).collect();
        }
        all
    }
}

/// All without garbage up to a size, each once: cells are numbered as they are met. Adding a cell
/// or an edge must not make one `wanted` that was not.
pub fn memories(family: Family, size: usize, wanted: impl Fn(&Memory) -> bool) -> Vec<Memory> {
    let (mut all, mut pending) = (Vec::new(), vec![(Memory::empty(family), 0usize)]);
    while let Some((memory, slot)) = pending.pop() {
        let (count, links) = (memory.store.cells.len(), family.links());
        let place = slot.checked_sub(family.variables).map(|at| (at / links, at % links));
        if place.is_some_and(|(cell, _)| cell == count) {
            all.extend(memory.variants(family.colours));
            continue;
        }
        for to in (0..(count + 1).min(size)).chain([NULL]) {
            let mut next = memory.clone();
            next.store.cells.extend((to == count).then(Cell::default));
            match place {
                Some((cell, link)) => {
                    next.store.cells[cell].links[memory.store.vocabulary.place(link)] = to;
                }
                None => next.variables[slot] = target(to),
            }
            pending.extend((next.class().is_some() && wanted(&next)).then_some((next, slot + 1)));
        }
    }
    all
}
