//! The tight structures of a graph are the abstractions of its stores.

use std::collections::BTreeSet;

use super::Family;
use super::abstracted::{State, unlimited};
use super::concrete::{Memory, memories};
use crate::logic::tight::vocabulary::{BACK, Class};
use crate::logic::{Back, Graph, Tight};

/// Together they stand for all stores in which each variable holds a cell of its own.
fn anything(family: Family) -> Vec<Graph> {
    let mut graph = Graph::new(family.fields);
    graph.add_anything(&Vec::from_iter(0..family.colours)).unwrap();
    (0..family.variables).fold(vec![graph], |graphs, _| {
        let cases = |graph: &Graph| -> Vec<Graph> {
            graph.summaries().flat_map(|at| graph.materialised(at, None).unwrap()).collect()
        };
        graphs.iter().flat_map(cases).collect()
    })
}

fn acyclic(graphs: Vec<Graph>) -> Vec<Graph> {
    graphs
        .iter()
        .filter_map(|it| it.without_cycles(it.select(|it| it.reachers != 0), true))
        .collect()
}

fn entries(family: Family, graphs: &[Graph], backs: Option<&[Back]>) -> BTreeSet<State> {
    let (by, variables) = (unlimited(), Vec::from_iter((0..family.variables).map(Some)));
    let entries = graphs.iter().flat_map(|graph| Tight::entries(graph, backs, &by).unwrap());
    entries.map(|(tight, _)| State::new(&tight, &variables)).collect()
}

fn states(family: Family, all: impl IntoIterator<Item = Memory>) -> BTreeSet<State> {
    let variables = Vec::from_iter((0..family.variables).map(Some));
    all.into_iter()
        .filter(|it| it.variables == variables)
        .filter_map(|it| it.abstracted())
        .collect()
}

#[test]
fn of_acyclic_lists() {
    for family in [Family::plain(1, 2), Family { colours: 2, ..Family::plain(1, 1) }] {
        let all = memories(family, 9, |it| it.class() == Some(Class::AcyclicLists));
        assert_eq!(entries(family, &acyclic(anything(family)), None), states(family, all));
    }
}

#[test]
fn of_cyclic_lists_with_some_cut_edge() {
    let family = Family::plain(1, 2);
    let entries = entries(family, &anything(family), None);
    let mut all = memories(family, 10, |_| true);
    all.retain(|it| it.variables == [0, 1].map(Some));
    let uncut = |memory: &Memory| Vec::from_iter(memory.store.cells.iter().map(|it| it.links));
    let covered = all.iter().filter(|it| entries.contains(&it.abstracted().unwrap()));
    assert_eq!(BTreeSet::from_iter(covered.map(uncut)), all.iter().map(uncut).collect());
}

#[test]
fn of_trees() {
    let family = Family::plain(2, 1);
    let all = memories(family, 8, |it| it.class() == Some(Class::Trees));
    assert_eq!(entries(family, &acyclic(anything(family)), None), states(family, all));
}

#[test]
fn of_trees_with_parents() {
    let family = Family::plain(2, 1);
    let mut all = memories(family, 8, |it| it.class() == Some(Class::Trees));
    for memory in &mut all {
        memory.store.vocabulary.has_back = true;
        for at in memory.cells().skip(1) {
            memory.store.cells[at].links[BACK] = memory.sources(at)[0];
        }
    }
    let entries = entries(family, &acyclic(anything(family)), Some(&[Back::To(None)]));
    assert_eq!(entries, states(family, all));
}

#[test]
fn trees_that_may_share_cells_have_none() {
    let (graphs, by) = (acyclic(anything(Family::plain(2, 2))), unlimited());
    let are_apart =
        |graph: &&Graph| graph.constants().iter().all(|it| it.reachers.count_ones() == 1);
    let apart: Vec<_> = graphs.iter().filter(are_apart).collect();
    assert!(!apart.is_empty() && apart.iter().all(|it| Tight::entries(it, None, &by).is_err()));
}
