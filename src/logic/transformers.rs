//! What statements and assumptions do to a `Graph`. The results together cover every store that
//! the operation can lead to. A new constant is the last one.

use std::sync::LazyLock;

use super::formula::{Model, Update};
use super::graph::{Graph, Name, Set, Target, TooLarge};
use super::paths::{self, X, Y};
use crate::truth::Truth;

/// The only relation that the updates read.
#[derive(Clone, Copy)]
struct Path;

static ADDED: LazyLock<Update<Path>> = LazyLock::new(|| paths::added(Path, X, Y));
static REMOVED: LazyLock<Update<Path>> = LazyLock::new(|| paths::removed(Path, X, Y));
static REMOVED_UNIQUE: LazyLock<Update<Path>> = LazyLock::new(|| paths::removed_unique(Path, X, Y));

/// A structure that is expanded by the ends of an edge.
struct Expanded<'g>(&'g Graph, [usize; 2]);

impl Model<Path> for Expanded<'_> {
    fn constant(&self, constant: usize) -> usize {
        self.1[constant]
    }

    fn holds(&self, _: Path, from: usize, to: usize) -> Truth {
        if from < self.0.constants { self.0.names[to].is_below(from).into() } else { Truth::Maybe }
    }

    fn equal(&self, a: usize, b: usize) -> Truth {
        if a == b && a >= self.0.constants { Truth::Maybe } else { (a == b).into() }
    }
}

impl Graph {
    /// Adds any number of cells of these colours, linked among themselves in any way.
    pub fn add_anything(&mut self, colours: &[u32]) -> Result<(), TooLarge> {
        let first = self.size();
        for &colour in colours {
            let name = Name { reachers: 0, cyclic: true, forks: self.fields > 1, colour };
            self.push(name, Set::default())?;
        }
        let all = (first..self.size()).collect::<Set>().or(Set::NULL);
        self.edges[first..].iter_mut().for_each(|edges| edges.fill(all));
        Ok(())
    }

    /// With a new cell whose fields are null.
    pub fn allocated(&self) -> Result<Self, TooLarge> {
        let mut graph = self.clone();
        graph.push(Name { reachers: 1 << self.constants, ..Name::default() }, Set::NULL)?;
        let mut sources = graph.sources();
        sources[self.constants..].rotate_right(1);
        graph.rebuilt(self.constants + 1, sources)
    }

    /// The cases in which a cell of the summary node is a constant. It is the target of `edge`, a
    /// constant and a field, if that is given.
    pub fn materialised(
        &self,
        summary: usize,
        edge: Option<(usize, usize)>,
    ) -> Result<Vec<Self>, TooLarge> {
        let (new, name, beyond) = (self.constants, self.names[summary], self.beyond(summary));
        let source = |old: usize| {
            let is_above = old < new && name.is_below(old) && !name.cyclic;
            let is_open = beyond.has(Some(old)) && !is_above;
            (self.names[old], old, u32::from(is_open) << new)
        };
        let mut sources: Vec<_> = (0..self.size()).map(source).collect();
        let own = Name { reachers: name.reachers | 1 << new, colour: 0, ..name };
        sources.insert(new, (own, summary, 0));
        let finish = |mut case: Self| {
            edge.inspect(|&(from, field)| case.edges[from][field] = Set::of(Some(new)));
            case.coerced(Set::default())
        };
        Ok(self.focused(new + 1, &sources)?.into_iter().filter_map(finish).collect())
    }

    /// The case in which the field of a constant holds null or this constant.
    pub fn with_target(&self, from: usize, field: usize, target: Target) -> Option<Self> {
        let mut case = self.clone();
        case.edges[from][field] = case.edges[from][field].and(Set::of(target));
        case.coerced(Set::default())
    }

    /// The name of each individual after the update, and the constants for which it is 1/2.
    fn updated<'u>(
        &self,
        ends: [usize; 2],
        update: impl Fn(usize) -> &'u Update<Path>,
    ) -> Vec<(Name, usize, u32)> {
        let mut sources: Vec<_> = self.names.iter().zip(0..).map(|(&it, at)| (it, at, 0)).collect();
        for root in (0..self.constants).filter(|&root| self.names[ends[0]].is_below(root)) {
            let update = update(root);
            for (name, at, open) in sources.iter_mut().filter(|source| source.1 != root) {
                let value = update.value(&Expanded(self, ends), &[root, *at]);
                name.reachers = name.reachers & !(1 << root) | u32::from(value.is_true()) << root;
                *open |= u32::from(value == Truth::Maybe) << root;
            }
        }
        sources
    }

    /// `x.field = null`, where the field holds the constant `y`.
    pub fn unlinked(&self, x: usize, field: usize, y: usize) -> Result<Vec<Self>, TooLarge> {
        let is_on_cycle = self.names[x].is_below(y);
        let is_unique = |root| if self.fields == 1 { !is_on_cycle } else { self.is_tree(root) };
        let mut sources =
            self.updated([x, y], |root| if is_unique(root) { &REMOVED_UNIQUE } else { &REMOVED });
        if self.fields == 1 && is_on_cycle {
            self.below(Some(x)).iter().for_each(|at| sources[at].0.cyclic = false);
        }
        let mut graph = self.clone();
        graph.edges[x][field] = Set::NULL;
        let cases = graph.focused(self.constants, &sources)?.into_iter();
        Ok(cases.filter_map(|case| case.coerced(Set::default())).collect())
    }

    /// Whether an edge from `x` to `y` may give `x` a second path to some cell.
    pub fn would_fork(&self, x: usize, y: usize) -> bool {
        self.fields > 1 && (self.names[x].cyclic || self.below(Some(x)).meets(self.below(Some(y))))
    }

    /// `x.field = y`, where the field holds null.
    pub fn linked(&self, x: usize, field: usize, y: usize) -> Option<Self> {
        let mut graph = self.clone();
        let gained = self.below(Some(y)).without(self.below(Some(x)));
        for (mut name, at, _) in self.updated([x, y], |_| &ADDED) {
            let reached = if at < self.constants { self.below(Some(at)) } else { self.beyond(at) };
            if reached.has(Some(x)) {
                name.cyclic |= self.names[x].is_below(y) && self.names[at].is_below(y);
                // Where the edges of a cell led apart, only one of them leads to `x`. What the
                // others lead to was not below `x`.
                name.forks |= self.fields > 1 && at != x && reached.meets(gained);
                name.forks |= at == x && self.would_fork(x, y);
            }
            graph.names[at] = name;
        }
        graph.edges[x][field] = Set::of(Some(y));
        graph.coerced(Set::default())
    }

    /// Assumes that none of the cells is on a cycle and, if so asked, that none forks.
    pub fn without_cycles(&self, cells: Set, nor_forks: bool) -> Option<Self> {
        let mut graph = self.clone();
        for at in cells.iter() {
            graph.names[at].cyclic = false;
            graph.names[at].forks &= !nor_forks;
        }
        graph.coerced(Set::default())
    }

    /// Assumes that no field of the cells is null.
    pub fn without_null(&self, cells: Set) -> Option<Self> {
        let mut graph = self.clone();
        for at in cells.iter() {
            graph.edges[at].iter_mut().for_each(|targets| *targets = targets.without(Set::NULL));
        }
        graph.coerced(Set::default())
    }

    /// Assumes that there are no such cells.
    pub fn without(&self, cells: Set) -> Option<Self> {
        self.clone().coerced(cells)
    }

    /// Gives the cells of each summary node any of the colours that are listed for it.
    pub fn recoloured(&self, colours: impl Fn(Name) -> Vec<u32>) -> Result<Self, TooLarge> {
        let mut sources = self.sources();
        for (name, old) in sources.split_off(self.constants) {
            sources.extend(colours(name).into_iter().map(|colour| (Name { colour, ..name }, old)));
        }
        self.rebuilt(self.constants, sources)
    }
}
