//! The check that updates are monadic-uniform, the Focus that follows from them, and feasibility.

use super::Family;
use super::abstracted::unlimited;
use super::concrete::memories;
use crate::logic::formula::{Formula, Update};
use crate::logic::paths::{self, V1, V2, X, Y};
use crate::logic::tight::feasibility::Split;
use crate::logic::tight::structure::Row;
use crate::logic::tight::transformer::{Expanded, is_monadic_uniform};
use crate::logic::tight::updates;
use crate::logic::tight::vocabulary::{BACK, Class, Relation};
use crate::logic::{Feasibility, Tight};
use crate::truth::Truth;

#[test]
fn all_transformers_are_monadic_uniform() {
    for (class, field) in
        Class::ALL.into_iter().flat_map(|it| [0, 1, BACK].map(|field| (it, field)))
    {
        assert!(updates::removal(class, field).is_monadic_uniform());
        assert!(updates::addition(class, field).is_monadic_uniform());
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
    assert!(!is_monadic_uniform(&paths::removed(Relation::Path, X, Y)));
}

#[test]
fn focus_makes_the_conditions_of_an_update_definite() {
    let (atoms, by) = (updates::addition(Class::SharedTrees, 0).focus_formulas, unlimited());
    let is_focused = |tight: &Tight| {
        let value = |atom: &Formula<_>, at| atom.value(&Expanded(tight, [1, 0, 1]), &[at, at]);
        atoms.iter().all(|atom| (0..tight.size()).all(|at| value(atom, at) != Truth::Maybe))
    };
    let mut bifurcated = 0;
    for memory in memories(Family::plain(2, 2), 6, |it| it.class() == Some(Class::Trees)) {
        let tight = memory.abstracted().unwrap().tight;
        if tight.constants == 2 && !is_focused(&tight) {
            let cases = tight.focused(&atoms, [1, 0], &by).unwrap();
            assert!(cases.iter().all(|case| is_focused(case) && case.canonical(|_| 0) == tight));
            bifurcated += usize::from(!cases.is_empty());
        }
    }
    assert!(bifurcated > 100, "{bifurcated}");
}

fn list_of_three() -> Tight {
    let lists = memories(Family::plain(1, 1), 3, |it| it.class() == Some(Class::AcyclicLists));
    lists.iter().find(|it| it.store.cells.len() == 3).unwrap().abstracted().unwrap().tight
}

#[test]
fn a_summary_node_in_which_all_cells_reach_all_is_infeasible_without_a_cycle() {
    let (mut list, by) = (list_of_three(), unlimited());
    let witnesses = |list: &Tight| list.witnesses(1, |_| Split::Witness, &by).unwrap().len();
    assert_eq!(witnesses(&list), 1);
    list.individuals[1].path = Row::definite(0b10);
    assert_eq!(witnesses(&list), 0);
}

#[test]
fn focus_stops_when_its_allowance_is_used_up() {
    let (list, by) = (list_of_three(), Feasibility::default());
    by.allow(1);
    assert!(list.materialised(1, Some((0, 0)), &by).is_err() && by.is_exhausted());
    by.allow(1000);
    assert_eq!(list.materialised(1, Some((0, 0)), &by).unwrap().len(), 2);
}
