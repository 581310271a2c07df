//! Materialising and folding lose no concrete heap, checked on all small members.

use std::collections::BTreeSet;
use std::rc::Rc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::{Folding, Grammar, Measures, Rewriter};
use crate::classpath::{Program, testing};
use crate::domain::Scope;
use crate::explore::{Budget, Machine, Prelude, Subject, entry_heaps};
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::ir::Code;
use crate::numeric;
use crate::spec::formula::Formula;
use crate::spec::{Context, Library, Shapes, Text};

const CELLS: &str = "
    class Cells {
        static class L { L next; }
        static class D { D next, prev; }
        static class T { T left, right; }
        static class P { P left, right, parent; }
        static class A { A left, right, parent; int balance; }
        static class R { R left, right; boolean red; }
        static void list(L x) {}
        static void dll(D x) {}
        static void tree(T x) {}
        static void parented(P x) {}
        static void avl(A x) {}
        static void redblack(R x) {}
    }";
const MAX_CELLS: usize = 5;

/// A method, a shape, and how many members it has of 0 to 5 cells.
const SHAPES: [(&str, &str, [usize; MAX_CELLS + 1]); 9] = [
    ("list", "list(x)", [1; 6]),
    ("list", "ring(x)", [0, 1, 1, 1, 1, 1]),
    ("list", "lasso(x)", [0, 1, 2, 3, 4, 5]),
    ("dll", "dll(x)", [1; 6]),
    ("dll", "dring(x)", [0, 1, 1, 1, 1, 1]),
    ("tree", "tree(x)", [1, 1, 2, 5, 14, 42]),
    ("parented", "tree(x, parent=parent)", [1, 1, 2, 5, 14, 42]),
    ("avl", "avl(x, parent=parent, balance=balance)", [1, 1, 2, 1, 4, 6]),
    ("redblack", "redblack(x, red=red)", [1, 2, 2, 3, 8, 14]),
];

/// The heaps without hyperedges that a heap derives, up to so many objects.
pub fn members(rewriter: &Rewriter, heap: &Heap, limit: usize) -> Vec<Heap> {
    let (mut pending, mut members) = (vec![heap.clone()], Vec::new());
    while let Some(heap) = pending.pop() {
        let objects = heap.ids().filter(|&id| heap.is_folded(id) || heap.kind(id) == Kind::Object);
        if objects.count() <= limit {
            match heap.ids().find(|&id| matches!(heap.kind(id), Kind::Edge(..))) {
                Some(edge) => pending.extend(rewriter.materialise(&heap, edge).unwrap()),
                None => members.push(heap),
            }
        }
    }
    members
}

fn key(mut heap: Heap) -> Vec<u8> {
    heap.canonicalise();
    heap.key()
}

fn language<'h>(
    rewriter: &Rewriter,
    heaps: impl IntoIterator<Item = &'h Heap>,
) -> BTreeSet<Vec<u8>> {
    heaps.into_iter().flat_map(|heap| members(rewriter, heap, MAX_CELLS)).map(key).collect()
}

fn for_each_shape(test: impl Fn(&Rewriter, &Folding, &[Heap], &str, &[usize])) {
    let (program, library) = (Program::new(testing::compile(CELLS)), Library::parse(&[]).unwrap());
    let (code, budget) = (Code::new(&program), Budget::new(None, Default::default()));
    let machine = Machine::new(&program, &code, &budget);
    for ((name, text, counts), fine) in
        SHAPES.iter().flat_map(|shape| [(shape, false), (shape, true)])
    {
        let (method, mut shapes) =
            (testing::method(&program, &format!("Cells.{name}")), Shapes::default());
        let requires = shapes
            .formula(&program, &library, Context::Requires(method), &Text::flag("--requires", text))
            .unwrap();
        let Formula::Shape(atom) = &requires else { panic!("{text} is no shape") };
        let grammar = Rc::new(Grammar::new(shapes.sid(), &[atom.predicate]).unwrap());
        let folding = Folding::new(&grammar, &grammar.components(&[atom.predicate]), false);
        let (rewriter, mut scope) = (
            Rewriter::new(&program, grammar, Measures::default(), fine),
            Scope::new(Default::default()),
        );
        Subject::Method { method, requires: requires.clone() }.declare(&machine, &mut scope);
        let start = Prelude::default().starts(&scope, numeric::Kind::Intervals, false).remove(0);
        let entries: Vec<Heap> = entry_heaps(&machine, &rewriter, &scope, start, method, &requires)
            .into_iter()
            .map(|entry| entry.0)
            .collect();
        test(&rewriter, &folding, &entries, text, counts);
    }
}

#[test]
fn shapes_have_as_many_members_as_combinatorics_says() {
    for_each_shape(|rewriter, _, entries, text, counts| {
        for limit in 0..=MAX_CELLS {
            let found: BTreeSet<_> =
                entries.iter().flat_map(|heap| members(rewriter, heap, limit)).map(key).collect();
            assert_eq!(
                found.len(),
                counts[..=limit].iter().sum::<usize>(),
                "{text} up to {limit} cells"
            );
        }
    });
}

#[test]
fn cursors_show_every_cell_and_materialising_keeps_the_language() {
    for_each_shape(|rewriter, _, entries, text, _| {
        let is_edge = |heap: &Heap, id| matches!(heap.kind(id), Kind::Edge(..));
        let (mut marked, mut expected) = (Vec::new(), BTreeSet::new());
        let with = |mut heap: Heap, cell: NodeId| {
            heap.roots.push(Value::Node(cell));
            heap
        };
        for heap in entries {
            for member in members(rewriter, heap, MAX_CELLS) {
                expected.extend(
                    member
                        .ids()
                        .filter(|&id| member.kind(id) == Kind::Object)
                        .map(|id| key(with(member.clone(), id))),
                );
            }
            marked.extend(
                heap.ids()
                    .filter(|&id| heap.kind(id) == Kind::Object)
                    .map(|id| with(heap.clone(), id)),
            );
            let cursors = heap
                .ids()
                .filter(|&id| is_edge(heap, id))
                .flat_map(|id| rewriter.cursors(heap, id).unwrap());
            marked.extend(cursors.map(|(case, cell)| with(case, cell)));
        }
        assert!(language(rewriter, &marked) == expected, "{text}");
        for heap in &marked {
            let before = language(rewriter, [heap]);
            for id in heap.ids().filter(|&id| heap.is_folded(id)) {
                assert!(
                    language(rewriter, &rewriter.materialise(heap, id).unwrap()) == before,
                    "{text}"
                );
            }
        }
    });
}

#[test]
fn a_folded_heap_derives_the_original_even_if_that_is_damaged() {
    for_each_shape(|rewriter, folding, entries, text, _| {
        let all: Vec<Heap> = entries
            .iter()
            .flat_map(|heap| members(rewriter, heap, MAX_CELLS))
            .filter(|heap| heap.size() > 0)
            .collect();
        let config = Config {
            cases: 300,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::default()
        };
        let index = any::<prop::sample::Index>;
        let (edits, folded) =
            (prop::collection::vec([index(), index(), index()], 0..3), std::cell::Cell::new(0));
        let outcome = TestRunner::new(config).run(
            &(index(), edits, prop::option::of(index())),
            |(member, edits, cursor)| {
                let mut heap = member.get(&all).clone();
                heap.canonicalise();
                let cells: Vec<Value> = heap.ids().map(Value::Node).chain([Value::Null]).collect();
                for [node, slot, target] in edits.into_iter().filter(|_| cells.len() > 1) {
                    let slots = heap.slots_mut(NodeId::new(node.index(cells.len() - 1)));
                    let slot = &mut slots[slot.index(slots.len())];
                    *slot = if slot.is_int() {
                        Value::Int(target.index(2) as i64)
                    } else {
                        *target.get(&cells)
                    };
                }
                heap.roots.extend(cursor.map(|cursor| *cursor.get(&cells)));
                heap.canonicalise();
                let original = heap.key();
                rewriter.fold(&mut heap, folding, &[], &[]);
                heap.canonicalise();
                folded.set(folded.get() + usize::from(heap.key() != original));
                prop_assert!(language(rewriter, [&heap]).contains(&original), "{}", text);
                Ok(())
            },
        );
        outcome.unwrap();
        assert!(folded.get() > 100, "{text} hardly folds");
    });
}
