//! Which transitions a run can take infinitely often.
//!
//! Within a strongly connected component, call some nodes *spent*, such that cells never flow from
//! a spent node to one that is not, and new cells are spent. The other cells are finitely many and
//! never increase, so a transition that spends one is taken finitely often. A counter that falls
//! and has a lower bound does the same. Removing those transitions and repeating gives a
//! lexicographic argument.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::space::{Counter, Progress};
use super::{Space, StateId};
use crate::heap::{Heap, Origin, UNTRACKED};
use crate::ir::Relation;
use crate::numeric::LinExpr;

/// The search for spent nodes looks at so many transitions in all.
const MAX_WORK: usize = 20_000_000;

/// A state and the number of one of its transitions.
type Arc = (StateId, usize);

pub struct Recurrence {
    recurrent: Vec<Vec<bool>>,
}

/// The arcs inside each strongly connected component that has any.
fn cycles(space: &Space, arcs: &[Arc]) -> Vec<Vec<Arc>> {
    let mut graph = DiGraph::<(), ()>::new();
    let mut nodes: FxHashMap<StateId, NodeIndex> = FxHashMap::default();
    let mut node = |state, graph: &mut DiGraph<(), ()>| {
        *nodes.entry(state).or_insert_with(|| graph.add_node(()))
    };
    let mut ends = Vec::new();
    for &(from, number) in arcs {
        let (a, b) =
            (node(from, &mut graph), node(space.successors(from)[number].target, &mut graph));
        graph.add_edge(a, b, ());
        ends.push((a, b));
    }
    let components = kosaraju_scc(&graph);
    let mut component_of = vec![0; graph.node_count()];
    for (component, members) in components.iter().enumerate() {
        members.iter().for_each(|member| component_of[member.index()] = component);
    }
    let mut inside = vec![Vec::new(); components.len()];
    for (&arc, (a, b)) in arcs.iter().zip(ends) {
        if component_of[a.index()] == component_of[b.index()] {
            inside[component_of[a.index()]].push(arc);
        }
    }
    inside.retain(|arcs| !arcs.is_empty());
    inside
}

struct Cycle<'s> {
    arcs: Vec<(StateId, StateId, &'s Progress)>,
    leaving: FxHashMap<StateId, Vec<usize>>,
}

impl Cycle<'_> {
    /// Closes `spent` under the flow of cells, from the given states on.
    fn spread(
        &self,
        spent: &mut FxHashMap<StateId, Origin>,
        mut pending: Vec<StateId>,
        work: &mut usize,
    ) {
        while let Some(state) = pending.pop() {
            let source = spent.get(&state).copied().unwrap_or(UNTRACKED);
            for &(_, target, progress) in self.leaving[&state].iter().map(|&arc| &self.arcs[arc]) {
                *work += 1;
                let tainted = progress
                    .origins
                    .iter()
                    .enumerate()
                    .filter(|(_, origin)| **origin & source != 0);
                let tainted = tainted.fold(0, |all: Origin, (node, _)| all | 1 << node.min(63));
                let known = spent.entry(target).or_insert(UNTRACKED);
                if tainted & !*known != 0 {
                    *known |= tainted;
                    pending.push(target);
                }
            }
        }
    }

    /// For each arc, whether it spends a cell.
    fn spending(&self, spent: &FxHashMap<StateId, Origin>) -> Vec<bool> {
        let spends = |&(from, to, progress): &(StateId, StateId, &Progress)| {
            let of = |state| spent.get(&state).copied().unwrap_or(UNTRACKED);
            let into_spent = progress
                .origins
                .iter()
                .enumerate()
                .filter(|(node, _)| of(to) >> node.min(&63) & 1 == 1);
            into_spent.fold(progress.dropped, |all, (_, origin)| all | origin) & !of(from) != 0
        };
        self.arcs.iter().map(spends).collect()
    }

    /// The arcs that some argument shows to be taken finitely often, if there are any.
    fn finite(&self, work: &mut usize) -> Option<Vec<bool>> {
        for &(a, b, _) in &self.arcs[0].2.counters {
            let falls = |arc: &(_, _, &Progress)| {
                arc.2
                    .counters
                    .iter()
                    .find(|counter| (counter.0, counter.1) == (a, b))
                    .map(|counter| counter.2)
            };
            if let Some(falls) = self
                .arcs
                .iter()
                .map(falls)
                .collect::<Option<Vec<bool>>>()
                .filter(|falls| falls.contains(&true))
            {
                return Some(falls);
            }
        }
        let mut base = FxHashMap::default();
        self.spread(&mut base, self.arcs.iter().map(|arc| arc.0).collect(), work);
        let seeds = self.arcs.iter().flat_map(|&(_, state, progress)| {
            (0..progress.origins.len().min(63)).map(move |node| (state, 1 << node))
        });
        let mut tried = base.clone();
        for (state, seed) in std::iter::once((self.arcs[0].0, UNTRACKED)).chain(seeds) {
            let known = tried.entry(state).or_insert(UNTRACKED);
            if *work > MAX_WORK
                || seed != UNTRACKED && std::mem::replace(known, *known | seed) & seed != 0
            {
                continue;
            }
            let mut spent = base.clone();
            *spent.entry(state).or_insert(UNTRACKED) |= seed;
            self.spread(&mut spent, vec![state], work);
            *work += self.arcs.len();
            let spending = self.spending(&spent);
            if spending.contains(&true) {
                return Some(spending);
            }
        }
        None
    }
}

impl Recurrence {
    /// Without recorded progress, every transition on a cycle is recurrent.
    pub fn new(space: &Space) -> Self {
        let mut recurrent: Vec<Vec<bool>> =
            space.transitions.iter().map(|transitions| vec![false; transitions.len()]).collect();
        let all = recurrent.iter().enumerate().flat_map(|(state, arcs)| {
            (0..arcs.len()).map(move |number| (StateId::new(state), number))
        });
        let mut pending = cycles(space, &all.collect::<Vec<_>>());
        let mut work = 0;
        while let Some(arcs) = pending.pop() {
            let described = |&(from, number): &Arc| {
                let transition = &space.successors(from)[number];
                Some((from, transition.target, transition.progress.as_deref()?))
            };
            let finite = arcs.iter().map(described).collect::<Option<Vec<_>>>().and_then(|arcs| {
                let mut leaving: FxHashMap<StateId, Vec<usize>> = FxHashMap::default();
                arcs.iter()
                    .enumerate()
                    .for_each(|(index, arc)| leaving.entry(arc.0).or_default().push(index));
                Cycle { arcs, leaving }.finite(&mut work)
            });
            match finite {
                Some(finite) => pending.extend(cycles(
                    space,
                    &arcs
                        .iter()
                        .zip(finite)
                        .filter(|(_, finite)| !finite)
                        .map(|(&arc, _)| arc)
                        .collect::<Vec<_>>(),
                )),
                None => {
                    arcs.iter().for_each(|&(from, number)| recurrent[from.index()][number] = true)
                }
            }
        }
        Self { recurrent }
    }

    pub fn is_recurrent(&self, from: StateId, number: usize) -> bool {
        self.recurrent[from.index()][number]
    }

    /// The states on a recurrent cycle that passes only states which `within` accepts.
    pub fn looping(&self, space: &Space, within: impl Fn(StateId) -> bool) -> Vec<StateId> {
        let arcs = space.ids().filter(|&state| within(state)).flat_map(|state| {
            (0..space.successors(state).len()).map(move |number| (state, number))
        });
        let arcs: Vec<Arc> =
            arcs.filter(|&(state, number)| self.is_recurrent(state, number)).collect();
        cycles(space, &arcs).into_iter().flatten().map(|(state, _)| state).collect()
    }
}

/// The differences of roots that do not rise. `after` still has the dimensions of `before`.
pub fn counters(before: &Heap, after: &Heap) -> Vec<Counter> {
    if !after.is_relational() {
        return Vec::new();
    }
    let values =
        before.roots.iter().zip(&after.roots).enumerate().filter_map(|(root, (old, new))| {
            Some((Some(u16::try_from(root).ok()?), old.expr()?, new.expr()?))
        });
    let terms: Vec<_> =
        values.take(12).chain([(None, LinExpr::default(), LinExpr::default())]).collect();
    let mut counters = Vec::new();
    for (a, b) in
        terms.iter().flat_map(|a| terms.iter().map(move |b| (a, b))).filter(|(a, b)| a.0 != b.0)
    {
        let (old, new) = (&a.1 - &b.1, &a.2 - &b.2);
        let change = new - &old;
        if after.decide_sign(&change, Relation::Le).is_true() {
            counters.push((
                a.0,
                b.0,
                after.decide_sign(&change, Relation::Lt).is_true()
                    && after.numbers.bounds(&old).0.is_some(),
            ));
        }
    }
    counters
}
