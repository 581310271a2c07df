//! Each transformer equals: concretise, execute, abstract.

use std::collections::{BTreeMap, BTreeSet};

use super::abstracted::{Outcomes, State, held, unlimited};
use super::concrete::{Memory, memories};
use super::{Family, Statement};
use crate::logic::Feasibility;
use crate::logic::tight::store::Store;
use crate::logic::tight::vocabulary::Class;

/// The stores that Focus makes for the edge that the statement follows.
fn witnesses(state: &State, statement: Statement, by: &Feasibility) -> Vec<Memory> {
    let (Statement::Load { y: x, link, .. } | Statement::Store { x, link, .. }) = statement else {
        return Vec::new();
    };
    let (tight, Some(x)) = (&state.tight, state.variables[x]) else { return Vec::new() };
    let edge = Some((x, tight.vocabulary.place(link)));
    let summaries = tight.targets(x, link).iter().filter(|&at| at >= tight.constants);
    let stores = summaries.flat_map(|at| tight.expansions(at, edge, by).unwrap());
    stores.map(|store: Store| Memory { store, variables: state.variables.clone() }).collect()
}

/// For each structure that has a store of the `small` size, a transformer gives all that its
/// stores up to the `large` size lead to, and only what some store of it does lead to. It
/// gives up only if one of them leads to a store that no structure has.
fn assert_best(family: Family, [small, large]: [usize; 2], wanted: impl Fn(&Memory) -> bool) {
    let (mut concretised, by) = (BTreeMap::<State, Vec<Memory>>::new(), unlimited());
    for memory in memories(family, large, wanted) {
        if let Some(state) = memory.abstracted() {
            concretised.entry(state).or_default().push(memory);
        }
    }
    concretised.retain(|_, all| all.iter().any(|it| it.store.cells.len() <= small));
    assert!(concretised.keys().any(|it| it.tight.individuals.iter().any(|it| it.is_summary)));
    for (state, stores) in &concretised {
        for statement in family.statements(0) {
            // Some outcomes need larger stores. Those that Focus offers are checked to be stores.
            let more = witnesses(state, statement, &by);
            assert!(more.iter().all(|it| it.abstracted().as_ref() == Some(state)), "{state:?}");
            let best: Outcomes =
                stores.iter().chain(&more).filter_map(|it| it.outcome(statement)).collect();
            let computed = state.after(statement, &by);
            let both_give_up = computed.contains(&None) && best.contains(&None);
            assert!(computed == best || both_give_up, "{statement:?} on {:?}", stores[0]);
        }
    }
}

fn is(class: Class) -> impl Fn(&Memory) -> bool {
    move |memory| memory.class() == Some(class)
}

#[test]
fn of_acyclic_lists() {
    assert_best(Family::plain(1, 3), [6, 8], is(Class::AcyclicLists));
}

#[test]
fn of_cyclic_lists() {
    assert_best(Family::plain(1, 2), [7, 9], |_| true);
    assert_best(Family::plain(1, 3), [4, 6], |_| true);
}

#[test]
fn of_coloured_lists() {
    assert_best(Family { colours: 2, ..Family::plain(1, 2) }, [5, 7], |_| true);
}

#[test]
fn of_doubly_linked_lists() {
    assert_best(Family { has_back: true, ..Family::plain(1, 1) }, [4, 5], |_| true);
    assert_best(Family { has_back: true, ..Family::plain(1, 2) }, [3, 4], |_| true);
}

#[test]
fn of_trees() {
    assert_best(Family::plain(2, 2), [5, 7], is(Class::Trees));
}

#[test]
fn of_coloured_trees() {
    assert_best(Family { colours: 2, ..Family::plain(2, 1) }, [4, 6], is(Class::Trees));
}

#[test]
fn of_trees_with_parents() {
    assert_best(Family { has_back: true, ..Family::plain(2, 1) }, [3, 4], is(Class::Trees));
}

#[test]
fn of_graphs_with_no_undirected_cycle() {
    assert_best(Family::plain(2, 3), [4, 5], |memory| !memory.has_undirected_cycle());
}

#[test]
fn of_shared_trees() {
    assert_best(Family::plain(2, 2), [5, 6], |_| true);
}

#[test]
fn lists_and_graphs_with_no_undirected_cycle_pin_at_most_one_cell_for_each_that_is_held() {
    let lists = memories(Family::plain(1, 3), 7, |_| true);
    let graphs = memories(Family::plain(2, 3), 5, |memory| !memory.has_undirected_cycle());
    for memory in lists.iter().chain(&graphs) {
        assert!(memory.constants().len() <= 2 * held(&memory.variables).0.len(), "{memory:?}");
    }
}

/// The paper's running example.
#[test]
fn reversing_a_list_that_ends_in_a_cycle_keeps_its_head_and_a_cycle() {
    let ([x, y, t, head], by) = ([0, 1, 2, 3], unlimited());
    let body = [
        Statement::Load { x: t, y: x, link: 0 },
        Statement::Store { x, link: 0, y: Some(y) },
        Statement::Assign { x: y, y: Some(x) },
        Statement::Assign { x, y: Some(t) },
        Statement::Assign { x: t, y: None },
    ];
    let mut lassos = memories(Family::plain(1, 1), 8, |_| true);
    lassos.retain(is(Class::CyclicLists));
    lassos.iter_mut().for_each(|it| it.variables = vec![Some(0), None, None, Some(0)]);
    let mut pending: Vec<State> = lassos.iter().filter_map(Memory::abstracted).collect();
    let (mut seen, mut exits) = (BTreeSet::new(), BTreeSet::new());
    while let Some(state) = pending.pop() {
        if state.variables[x].is_none() {
            exits.insert(state);
        } else if seen.insert(state.clone()) {
            let step = |states: Vec<State>, statement| {
                states.iter().flat_map(|it| it.after(statement, &by)).map(Option::unwrap).collect()
            };
            pending.extend(body.into_iter().fold(vec![state], step));
        }
    }
    for mut lasso in lassos {
        while lasso.variables[x].is_some() {
            assert!(seen.contains(&lasso.abstracted().unwrap()));
            lasso = body.into_iter().fold(lasso, |it, step| it.after(step).unwrap().unwrap());
        }
        assert!(exits.contains(&lasso.abstracted().unwrap()));
    }
    for exit in exits {
        assert_eq!(exit.variables[y], exit.variables[head]);
        assert_eq!(exit.tight.vocabulary.class, Class::CyclicLists);
    }
}
