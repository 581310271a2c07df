use std::collections::{BTreeMap, BTreeSet};

use super::store::{Cell, Store};
use super::structure::{NULL, Structure};
use super::transformer::{Outcome, is_monadic_uniform};
use super::vocabulary::{Class, Relation, Statement, Vocabulary};
use crate::logic::formula::{Formula, Model, Term, Update};
use crate::logic::paths::{self, V1, V2};
use crate::truth::Truth;

fn vocabulary(class: Class, variables: usize) -> Vocabulary {
    Vocabulary { class, variables, coloured: false }
}

/// All statements, up to the names of the variables.
fn statements(vocabulary: Vocabulary) -> Vec<Statement> {
    let (mut all, y) = (Vec::new(), vocabulary.variables.min(2));
    all.extend([NULL, y].map(|y| Statement::Assign { x: 1, y }));
    for field in 0..vocabulary.fields() {
        all.push(Statement::Unlink { x: 1, field });
        for y in 1..=y {
            all.extend([Statement::Load { x: 1, y, field }, Statement::Link { x: 1, field, y }]);
        }
    }
    let marks = [false, true].map(|value| Statement::Mark { x: 1, value });
    all.extend(marks.into_iter().filter(|_| vocabulary.coloured));
    all
}

/// By the definitions of the classes, on the cells alone.
fn is_in(class: Class, store: &Store) -> bool {
    let cells = || 1..store.cells.len();
    let below = |at| store.reach(at, |_, _| true);
    let is_acyclic_by = |own: Option<usize>| {
        let follows = |field| own.is_none_or(|own| own == field);
        let returns = |at: usize, field: usize| {
            store.reach(store.cells[at].fields[field], |_, it| follows(it)) >> at & 1 == 1
        };
        cells().all(|at| (0..2).all(|field| !follows(field) || !returns(at, field)))
    };
    let edges = || {
        cells()
            .flat_map(|at| store.cells[at].fields.map(|to| (at, to)))
            .filter(|edge| edge.1 != NULL)
    };
    match class {
        Class::CyclicLists => true,
        Class::AcyclicLists => is_acyclic_by(None),
        Class::DoublyLinked => is_acyclic_by(Some(0)) && is_acyclic_by(Some(1)),
        Class::Trees(_) => {
            is_acyclic_by(None)
                && cells().all(|at| edges().filter(|edge| edge.1 == at).count() <= 1)
        }
        Class::SharedTrees => {
            is_acyclic_by(None)
                && store.cells.iter().all(|it| below(it.fields[0]) & below(it.fields[1]) == 0)
        }
        Class::NoUndirectedCycle => {
            let mut parts: Vec<usize> = (0..store.cells.len()).collect();
            edges().all(|(a, b)| {
                let (a, b) = (parts[a], parts[b]);
                parts.iter_mut().filter(|part| **part == a).for_each(|part| *part = b);
                a != b
            })
        }
    }
}

/// All stores without garbage up to a size, each once: cells are numbered as they are met.
fn stores(vocabulary: Vocabulary, size: usize) -> Vec<Store> {
    let (mut all, mut pending) = (Vec::new(), vec![(Store::empty(vocabulary.variables), 0usize)]);
    while let Some((store, slot)) = pending.pop() {
        let fields = vocabulary.fields();
        let place = slot.checked_sub(vocabulary.variables).map(|at| (1 + at / fields, at % fields));
        if place.is_some_and(|(cell, _)| cell == store.cells.len()) {
            all.push(store);
            continue;
        }
        for target in 0..=store.cells.len().min(size) {
            let mut next = store.clone();
            next.cells.resize(store.cells.len().max(target + 1), Cell::default());
            match place {
                Some((cell, field)) => next.cells[cell].fields[field] = target,
                None => next.variables[slot + 1] = target,
            }
            pending.extend(is_in(vocabulary.class, &next).then_some((next, slot + 1)));
        }
    }
    for at in 1..=size {
        let variants = |store: Store| {
            let Some(cell) = store.cells.get(at) else { return vec![store] };
            let cycle = store.reach(cell.fields[0], |_, _| true);
            let mut all = vec![store.clone()];
            if vocabulary.class == Class::CyclicLists && cycle.trailing_zeros() as usize == at {
                all = vec![store.clone(); cycle.count_ones() as usize];
                let members = (at..=size).filter(|member| cycle >> member & 1 == 1);
                all.iter_mut()
                    .zip(members)
                    .for_each(|(store, member)| store.cells[member].cut = true);
            } else if vocabulary.coloured {
                all.push(store.clone());
                all[1].cells[at].marked = true;
            }
            all
        };
        all = all.into_iter().flat_map(variants).collect();
    }
    all
}

/// Executes a statement on the cells, and abstracts the result.
fn executed(vocabulary: Vocabulary, before: &Store, statement: Statement) -> Option<Outcome> {
    let mut store = before.clone();
    let cell = |variable: usize| Some(before.variables[variable]).filter(|&cell| cell != NULL);
    let reaches = |from, to: usize| before.reach(from, |_, _| true) >> to & 1 == 1;
    match statement {
        Statement::Assign { x, y } => store.variables[x] = before.variables[y],
        Statement::Load { x, y, field } => {
            store.variables[x] = before.cells[cell(y)?].fields[field]
        }
        Statement::Mark { x, value } => store.cells[cell(x)?].marked = value,
        Statement::Unlink { x, field } => {
            let x = cell(x)?;
            let next = std::mem::take(&mut store.cells[x].fields[field]);
            let cycle = (1..before.cells.len()).filter(|&at| reaches(next, x) && reaches(x, at));
            cycle.for_each(|at| store.cells[at].cut = false);
        }
        Statement::Link { x, field, y } => {
            let (x, y) = (cell(x)?, cell(y)?);
            (std::mem::replace(&mut store.cells[x].fields[field], y) == NULL).then_some(())?;
            store.cells[x].cut = reaches(y, x);
        }
    }
    Some(if is_in(vocabulary.class, &store) {
        Outcome::Within(vocabulary.abstracted(&store))
    } else {
        Outcome::Outside
    })
}

/// For each structure that has a store of the `small` size, the transformer gives all that its
/// stores up to the `large` size lead to, and only what some store of it does lead to.
fn assert_best(vocabulary: Vocabulary, small: usize, large: usize) {
    let mut concretised: BTreeMap<Structure, Vec<Store>> = BTreeMap::new();
    for store in stores(vocabulary, large) {
        concretised.entry(vocabulary.abstracted(&store)).or_default().push(store);
    }
    concretised.retain(|_, stores| stores.iter().any(|store| store.cells.len() <= small + 1));
    assert!(concretised.keys().any(|structure| structure.summary.contains(&true)));
    for statement in statements(vocabulary) {
        let transformer = vocabulary.transformer(statement);
        for (structure, stores) in &concretised {
            let (focused, witnesses): (Vec<_>, Vec<_>) =
                transformer.focus(structure).unwrap().into_iter().unzip();
            let is_store =
                |it: &Store| is_in(vocabulary.class, it) && vocabulary.abstracted(it) == *structure;
            assert!(witnesses.iter().all(is_store));
            let computed: BTreeSet<_> =
                focused.iter().filter_map(|it| transformer.apply(it)).collect();
            let best = stores
                .iter()
                .chain(&witnesses)
                .filter_map(|it| executed(vocabulary, it, statement));
            assert!(computed == best.collect(), "{statement:?} on {:?}", stores[0]);
        }
    }
}

#[test]
fn the_transformers_of_acyclic_lists_are_the_best() {
    assert_best(vocabulary(Class::AcyclicLists, 3), 6, 8);
}

#[test]
fn the_transformers_of_cyclic_lists_are_the_best() {
    assert_best(vocabulary(Class::CyclicLists, 2), 6, 9);
}

#[test]
fn the_transformers_of_coloured_lists_are_the_best() {
    assert_best(Vocabulary { coloured: true, ..vocabulary(Class::Trees(1), 2) }, 4, 7);
}

#[test]
fn the_transformers_of_trees_are_the_best() {
    assert_best(vocabulary(Class::Trees(2), 2), 4, 7);
}

#[test]
fn where_feasibility_is_open_the_updates_are_exact_on_focused_structures() {
    for (class, variables, size) in
        [(Class::DoublyLinked, 2, 3), (Class::NoUndirectedCycle, 3, 4), (Class::SharedTrees, 2, 5)]
    {
        let vocabulary = vocabulary(class, variables);
        let stores = stores(vocabulary, size);
        for statement in statements(vocabulary) {
            let transformer = vocabulary.transformer(statement);
            let formulas = transformer.focus_formulas();
            for store in &stores {
                let outcome = transformer.apply(&transformer.focused(store, &formulas));
                assert!(
                    outcome == executed(vocabulary, store, statement),
                    "{class:?}: {statement:?} on {store:?}"
                );
            }
        }
    }
}

#[test]
fn all_transformers_are_monadic_uniform() {
    use Class::{AcyclicLists, CyclicLists, DoublyLinked, NoUndirectedCycle, SharedTrees, Trees};
    for class in [AcyclicLists, CyclicLists, DoublyLinked, Trees(2), NoUndirectedCycle, SharedTrees]
    {
        let vocabulary = Vocabulary { class, variables: 3, coloured: true };
        assert!(
            statements(vocabulary)
                .into_iter()
                .all(|it| vocabulary.transformer(it).is_monadic_uniform())
        );
    }
}

#[test]
fn other_updates_are_not_monadic_uniform() {
    let (p, n) =
        (|a, b| Formula::Atom(Relation::Path, a, b), Formula::Atom(Relation::Field(0), V1, V2));
    let always = |default| Update { cases: Vec::new(), default };
    assert!(!is_monadic_uniform(&always(p(V1, V1))));
    assert!(!is_monadic_uniform(&always(p(V1, V2) & n.clone())));
    assert!(!is_monadic_uniform(&Update { cases: vec![(n, p(V1, V2))], default: p(V1, V2) }));
    assert!(!is_monadic_uniform(&paths::removed(
        Relation::Path,
        Term::Constant(1),
        Term::Constant(2)
    )));
}

#[test]
fn a_cell_with_an_edge_to_all_of_a_summary_node_is_infeasible() {
    let vocabulary = vocabulary(Class::AcyclicLists, 1);
    let mut list = vocabulary
        .abstracted(&stores(vocabulary, 3).into_iter().find(|it| it.cells.len() == 4).unwrap());
    let transformer = vocabulary.transformer(Statement::Load { x: 1, y: 1, field: 0 });
    assert_eq!(transformer.focus(&list).unwrap().len(), 2);
    list.relations[0].1[3 + 2] = Truth::True;
    assert!(transformer.focus(&list).unwrap().is_empty());
}

/// The paper's running example.
#[test]
fn reversing_a_list_that_ends_in_a_cycle_keeps_its_head_and_a_cycle() {
    let (vocabulary, [x, y, t]) = (vocabulary(Class::CyclicLists, 4), [1, 2, 3]);
    let head = 4;
    let step = |structures: BTreeSet<Structure>, statement| -> BTreeSet<Structure> {
        let transformer = vocabulary.transformer(statement);
        // To link to null is to leave the field as it is.
        let is_void = |it: &Structure| matches!(statement, Statement::Link { y, .. } if it.constants[y] == NULL);
        let (mut next, rest): (BTreeSet<_>, BTreeSet<_>) =
            structures.into_iter().partition(is_void);
        for (focused, _) in rest.iter().flat_map(|it| transformer.focus(it).unwrap()) {
            let Some(Outcome::Within(after)) = transformer.apply(&focused) else {
                panic!("{statement:?} fails")
            };
            next.insert(after);
        }
        next
    };
    let body = [
        Statement::Load { x: t, y: x, field: 0 },
        Statement::Unlink { x, field: 0 },
        Statement::Link { x, field: 0, y },
        Statement::Assign { x: y, y: x },
        Statement::Assign { x, y: t },
        Statement::Assign { x: t, y: NULL },
    ];
    let lassos = stores(Vocabulary { variables: 1, ..vocabulary }, 7)
        .into_iter()
        .filter(|it| it.cells.iter().any(|cell| cell.cut));
    let entry =
        |store| vocabulary.abstracted(&Store { variables: vec![NULL, 1, NULL, NULL, 1], ..store });
    let (mut seen, mut new) = (BTreeSet::new(), lassos.map(entry).collect::<BTreeSet<_>>());
    while !new.is_empty() {
        seen.extend(new.clone());
        new.retain(|structure| structure.constants[x] != NULL);
        new = &body.into_iter().fold(new, step) - &seen;
    }
    seen.retain(|structure| structure.constants[x] == NULL);
    assert!(seen.len() > 3);
    for exit in seen {
        assert_eq!(exit.constants[y], exit.constants[head]);
        assert!((1..exit.size()).any(|at| exit.holds(Relation::Cyclic, at, at).is_true()));
    }
}
