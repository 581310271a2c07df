//! The tight structures that together stand for the stores of a graph, leaving aside garbage.
//!
//! First the constants are laid out, with the shared cells of lists among them. Then each region
//! gets all the trees that the edges of the graph allow.

use super::feasibility::{Feasibility, Split};
use super::focus::{MAX_CASES, glued};
use super::region::{Label, NOTHING, Numbering, OUTER, Region};
use super::statements::distinct;
use super::store::{Cell, Store};
use super::structure::{NULL, Tight};
use super::vocabulary::{BACK, Class, Vocabulary};
use crate::bits::{bits, set_of};
use crate::logic::graph::{Graph, Name, Set, Target, TooLarge};

/// The back field of a constant. That of any other cell is inverse.
#[derive(Clone, Copy, Debug)]
pub enum Back {
    Inverse,
    To(Target),
}

/// The constants of a store.
#[derive(Clone)]
struct Layout {
    /// For each, its individual in the graph.
    origins: Vec<usize>,
    /// For each, the constants that its region has an edge to.
    exits: Vec<u64>,
}

impl Layout {
    /// One cell for each constant of lists, with an edge to the next.
    fn skeleton(exits: &[u64]) -> Store {
        let cell = |&exit: &u64| {
            let mut cell = Cell::default();
            cell.links[0] = bits(exit).next().unwrap_or(NULL);
            cell
        };
        let vocabulary = Vocabulary { class: Class::CyclicLists, has_back: false };
        Store { vocabulary, constants: exits.len(), cells: exits.iter().map(cell).collect() }
    }

    /// Any cell of lists may be shared, but there are no more such than constants.
    fn of_lists(graph: &Graph, feasibility: &Feasibility) -> Result<Vec<Self>, TooLarge> {
        let (given, mut layouts) = (graph.constants, Vec::new());
        let mut pending = vec![(Vec::new(), given)];
        while let Some((exits, count)) = pending.pop() {
            feasibility.spend(1)?;
            let at = exits.len();
            if at == count {
                layouts.extend(Self::named(graph, exits));
                continue;
            }
            let is_possible = |&to: &Target| match (at < given).then(|| graph.definite(at, 0)) {
                Some(Some(target)) => to == target,
                Some(None) => to.is_none_or(|to| to >= given || graph.name(to).is_below(at)),
                None => true,
            };
            let targets = (0..(count + 1).min(2 * given)).map(Some).chain([None]);
            for to in targets.filter(is_possible) {
                let count = count + usize::from(to == Some(count));
                pending.push(([&exits[..], &[set_of(to)]].concat(), count));
            }
        }
        Ok(layouts)
    }

    /// The ways in which the constants of such lists can be individuals of the graph.
    fn named(graph: &Graph, exits: Vec<u64>) -> Vec<Self> {
        let is_shared = |at: usize| exits.iter().filter(|&&exit| exit == 1 << at).count() > 1;
        if !(graph.constants..exits.len()).all(is_shared) {
            return Vec::new();
        }
        let (skeleton, mut all) = (Self::skeleton(&exits).structure(), vec![Vec::new()]);
        for (at, cell) in skeleton.individuals.iter().enumerate() {
            let above =
                (0..graph.constants).filter(|&it| skeleton.individuals[it].path.get(at).is_true());
            let reachers = set_of(above);
            let fits = |&origin: &usize| {
                let name = graph.name(origin);
                u64::from(name.reachers) == reachers && (name.cyclic || !cell.cyclic)
            };
            let origins = if at < graph.constants { at..at + 1 } else { graph.summaries() };
            let longer = |origin| all.iter().map(move |known| [&known[..], &[origin]].concat());
            all = origins.filter(fits).flat_map(longer).collect();
        }
        all.into_iter().map(|origins| Self { origins, exits: exits.clone() }).collect()
    }

    /// It fails unless the graph has trees that share nothing but whole subtrees of constants.
    fn of_trees(graph: &Graph) -> Result<Self, TooLarge> {
        let constants = graph.constants();
        let is_unshared = |name: &Name| {
            let is_last =
                |(at, last): (usize, &Name)| name.is_below(at) && last.reachers == name.reachers;
            let is_chain = |a: usize| {
                bits(name.reachers).all(|b| constants[a].is_below(b) || constants[b].is_below(a))
            };
            name.reachers == 0
                || !name.cyclic
                    && !name.forks
                    && bits(name.reachers).all(is_chain)
                    && constants.iter().enumerate().any(is_last)
        };
        graph.names.iter().all(is_unshared).then_some(()).ok_or(TooLarge)?;
        let exits = |(root, name): (usize, &Name)| {
            let is_next =
                |&at: &usize| at != root && constants[at].reachers == name.reachers | 1 << at;
            set_of((0..constants.len()).filter(is_next))
        };
        let exits = constants.iter().enumerate().map(exits).collect();
        Ok(Self { origins: (0..constants.len()).collect(), exits })
    }

    /// Its numbering has the individuals of the graph as members, and constants of the layout.
    fn region(&self, graph: &Graph, root: usize) -> Result<(Region, Numbering), TooLarge> {
        let (origin, exits) = (self.origins[root], self.exits[root]);
        let is_member = |&at: &usize| graph.name(at).reachers == graph.name(origin).reachers;
        let numbering = Numbering::new(root, graph.summaries().filter(is_member), exits)?;
        let outer = || numbering.outer.iter().map(|&exit| &self.origins[exit]).zip(OUTER..);
        let local = |targets: Set| {
            let all = numbering.inner.iter().zip(0..).skip(1).chain(outer());
            let found = all.filter(|(at, _)| targets.has(Some(**at)));
            found.fold(u32::from(targets.has(None)) << NOTHING, |all, it| all | 1 << it.1)
        };
        let exits = outer().fold(0, |all, it| all | 1 << it.1);
        let label = |(number, &at): (usize, &usize)| {
            let edges = &graph.edges[if number == 0 { origin } else { at }];
            let targets =
                std::array::from_fn(|it| edges.get(it).map_or(1 << NOTHING, |&to| local(to)));
            Label { is_single: false, targets, may: !0, must: if number == 0 { exits } else { 0 } }
        };
        let labels = numbering.inner.iter().enumerate().map(label).collect();
        Ok((Region { labels, exits, home: 0, is_tight: false }, numbering))
    }
}

/// Cuts each cycle before its first constant. Any edge would do.
fn cut_cycles(store: &mut Store) {
    let paths = store.paths(false);
    for at in 0..store.cells.len() {
        let next = store.successors(at).next();
        let is_first =
            |next: usize| paths[next] >> at & 1 == 1 && bits(paths[next]).next() == Some(next);
        store.cells[at].cut = next.is_some_and(is_first);
    }
}

/// `None` unless each back field that is to be inverse has exactly one edge to be the inverse of.
fn link_back(store: &mut Store, backs: &[Back]) -> Option<()> {
    for at in 0..store.cells.len() {
        store.cells[at].links[BACK] = match backs.get(at) {
            Some(Back::To(target)) => target.unwrap_or(NULL),
            _ => {
                let mut sources =
                    (0..store.cells.len()).filter(|&it| store.successors(it).any(|to| to == at));
                sources.next().filter(|_| sources.next().is_none())?
            }
        };
    }
    Some(())
}

impl Tight {
    /// Each comes with the colours of the constants that it has beyond those of the graph. It
    /// fails if the graph may have stores that no class has, or unboundedly many shared cells.
    pub fn entries(
        graph: &Graph,
        backs: Option<&[Back]>,
        feasibility: &Feasibility,
    ) -> Result<Vec<(Self, Vec<u32>)>, TooLarge> {
        let (class, layouts) = match graph.fields {
            1 => (Class::CyclicLists, Layout::of_lists(graph, feasibility)?),
            2 => (Class::Trees, vec![Layout::of_trees(graph)?]),
            _ => return Err(TooLarge),
        };
        let (vocabulary, mut entries) =
            (Vocabulary { class, has_back: backs.is_some() }, Vec::new());
        for layout in layouts {
            let trees = |root| {
                let (region, numbering) = layout.region(graph, root)?;
                Ok((numbering, feasibility.trees(region, Split::Paths(0))?))
            };
            let constants = layout.origins.len();
            let regions: Vec<_> = (0..constants).map(trees).collect::<Result<_, _>>()?;
            let colour = |&origin: &usize| graph.name(origin).colour;
            let shared: Vec<u32> = layout.origins[graph.constants..].iter().map(colour).collect();
            let bare = Store::bare(vocabulary, constants);
            glued(bare, &regions, feasibility, |mut store, origins| {
                for (cell, origin) in store.cells.iter_mut().zip(origins).skip(constants) {
                    cell.colour = colour(origin);
                }
                cut_cycles(&mut store);
                if backs.is_none_or(|backs| link_back(&mut store, backs).is_some()) {
                    entries.push((store.structure().canonical(|_| 0).narrowed(), shared.clone()));
                }
            })?;
            (entries.len() <= MAX_CASES).then_some(()).ok_or(TooLarge)?;
        }
        Ok(distinct(entries))
    }
}
