//! The automata against brute force, on random rules; and the grammar tools on written ones.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::automaton::Junction;
use super::budget::Budget;
use super::confluence::conflicts;
use super::entailment::{Entailment, entails};
use super::inclusion::includes;
use super::lint::{self, Check, Severity};
use super::membership::Membership;
use super::model::{Model, Value};
use super::property::Property;
use super::reachability::Defect;
use super::segments::variable;
use super::unfolding::Derivation;
use crate::ir::Relation;
use crate::spec::sid::{Arg, Call, Cell, Predicate, PredicateId, Rule, Sid, Sort, VarId, Variable};
use crate::spec::{Library, Source};

type Names = Sid<String, String>;
type Heap = Model<String, String>;
type Test<'a> = &'a dyn Fn(&Heap) -> bool;

fn plenty() -> Budget {
    Budget::steps(u64::MAX)
}

/// Predicates with two parameters, whose rules have two existentials.
fn random_sid(predicates: u32, fields: usize) -> impl Strategy<Value = Names> {
    let arg = || (0..9usize).prop_map(|n| if n == 8 { Arg::Null } else { variable(n % 4) });
    let at = prop_oneof![4 => Just(0), 1 => 0..4u32];
    let cell = (at, arg(), arg()).prop_map(move |(at, next, prev)| Cell {
        at: VarId(at),
        class: String::new(),
        fields: [("next".to_owned(), next), ("prev".to_owned(), prev)][..fields].to_vec(),
    });
    let call = (0..predicates, arg(), arg()).prop_map(|(p, a, b)| Call {
        predicate: PredicateId(p),
        args: vec![a, b],
        hole: None,
    });
    let pure = (arg(), prop_oneof![Just(Relation::Eq), Just(Relation::Ne)], arg());
    let declare =
        |names: [&str; 2]| names.map(|n| Variable { name: n.into(), sort: Sort::Ref }).into();
    let few = proptest::collection::vec;
    let parts = (
        few(cell, 0..3),
        proptest::collection::vec(call, 0..3),
        proptest::collection::vec(pure, 0..3),
    );
    let rule = parts.prop_map(move |(cells, calls, pure)| Rule {
        existentials: declare(["u", "v"]),
        cells,
        calls,
        pure,
    });
    let predicate = proptest::collection::vec(rule, 1..4).prop_map(move |mut rules| {
        rules[0].calls.clear();
        Predicate { name: "p".into(), parameters: declare(["x", "y"]), rules }
    });
    proptest::collection::vec(predicate, predicates as usize)
        .prop_map(|predicates| Sid { predicates })
}

/// The most general models of all unfoldings of at most `rules` rules.
fn brute_force(sid: &Names, root: PredicateId, rules: usize) -> Vec<Heap> {
    let (mut found, mut pending) = (Vec::new(), vec![(Vec::new(), vec![root])]);
    while let Some((chosen, mut calls)) = pending.pop() {
        let Some(next) = calls.pop() else {
            found.extend(Derivation(chosen).model(sid, root, &plenty()).unwrap());
            continue;
        };
        for (number, rule) in sid.predicates[next.index()].rules.iter().enumerate() {
            let callees = rule.calls.iter().rev().map(|call| call.predicate);
            let calls: Vec<_> = calls.iter().copied().chain(callees).collect();
            if chosen.len() + 1 + calls.len() <= rules {
                pending.push(([&chosen[..], &[number]].concat(), calls));
            }
        }
    }
    found
}

/// The model, and those in which up to two objects outside it are aliases.
fn with_aliases(model: &Heap, depth: usize) -> Vec<Heap> {
    let mut all = vec![model.clone()];
    for object in model.outside().into_iter().filter(|_| depth > 0) {
        let targets = (0..object).map(Value::Object).chain([Value::Null]);
        let aliased = targets.filter_map(|target| model.with_alias(object, target));
        all.extend(aliased.flat_map(|model| with_aliases(&model, depth - 1)));
    }
    all
}

/// The values met from `start` in one step or more.
fn walk(heap: &Heap, start: Value) -> Vec<Value> {
    let next = |value: &Value| match *value {
        Value::Object(cell) => Some(heap.cells.get(cell)?.fields[0].1),
        _ => None,
    };
    std::iter::successors(next(&start), next).take(heap.cells.len() + 1).collect()
}

fn has(heap: &Heap, defect: Defect) -> bool {
    let parameters = || heap.stack.iter().map(|&(_, value)| value);
    let mut cells = (0..heap.cells.len()).map(Value::Object);
    match defect {
        Defect::Cycle => cells.any(|cell| walk(heap, cell).contains(&cell)),
        _ => cells.any(|cell| parameters().all(|p| p != cell && !walk(heap, p).contains(&cell))),
    }
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn witnesses_are_smallest_and_have_the_property(sid in random_sid(2, 1)) {
        let root = PredicateId(0);
        let heaps = brute_force(&sid, root, 5);
        let reaches = |heap: &Heap| walk(heap, heap.stack[0].1).contains(&heap.stack[1].1);
        let with = |defect| Property::FreeOf(defect).negated();
        let either = with(Defect::Cycle).joined(Junction::Union, Property::Reaches(1, 2));
        let cases: [(Property, Test); 6] = [
            (Property::Satisfiable, &|_| true),
            (with(Defect::Cycle), &|heap| has(heap, Defect::Cycle)),
            (with(Defect::LostCell), &|heap| has(heap, Defect::LostCell)),
            (Property::Reaches(1, 2), &reaches),
            (Property::Reaches(1, 2).negated(), &|heap| !reaches(heap)),
            (either, &|heap| has(heap, Defect::Cycle) || reaches(heap)),
        ];
        for (property, holds) in cases {
            let property = property.and_satisfiable();
            let witness = property.witness(&sid, root, &plenty()).unwrap();
            let smallest = heaps.iter().filter(|heap| holds(heap)).map(|heap| heap.cells.len()).min();
            prop_assert!(witness.as_ref().is_none_or(holds));
            prop_assert!(smallest.is_none_or(|n| witness.as_ref().is_some_and(|w| w.cells.len() <= n)));

            let refined = property.refinement(&sid, root, &plenty()).unwrap().to_sid(&sid);
            let kept = brute_force(&refined, root, 4);
            let wanted = brute_force(&sid, root, 4).into_iter().filter(|heap| holds(heap));
            prop_assert!(kept.iter().all(holds));
            prop_assert_eq!(kept.len(), wanted.count());
        }
    }

    #[test]
    fn a_conflict_has_two_different_ends(mut sid in random_sid(2, 2)) {
        sid.predicates[1].name = "q".into();
        for conflict in conflicts(&sid, &Budget::steps(1000)).unwrap_or_default() {
            let Ok(evidence) = conflict.evidence else { continue };
            let lines: Vec<_> = evidence.lines().map(|line| &line["folds to  ".len()..]).collect();
            prop_assert!(lines.len() == 3 && lines[1] != lines[2], "{}", evidence);
        }
    }

    #[test]
    fn no_small_model_refutes_a_proved_entailment(mut sid in prop_oneof![random_sid(3, 1), random_sid(3, 2)], related: bool) {
        let (left, right) = (PredicateId(0), PredicateId(1));
        if related {
            let shared = sid.predicates[0].rules.clone();
            sid.predicates[1].rules.extend(shared.into_iter().skip(1));
        }
        let membership = Membership::new(&sid);
        let is_member = |shape, heap: &Heap| membership.holds(shape, heap, &Budget::steps(2000));
        match entails(&sid, left, right, &Budget::steps(3000)) {
            Ok(Entailment::Holds) => {
                for heap in brute_force(&sid, left, 4).iter().flat_map(|heap| with_aliases(heap, 2)) {
                    prop_assert_ne!(is_member(right, &heap), Ok(false), "{}", heap);
                }
            }
            Ok(Entailment::Fails(heap)) => prop_assert_ne!(is_member(left, &heap), Ok(false)),
            Err(_) => {}
        }
    }
}

fn library(text: &str) -> Library {
    let file = (!text.is_empty()).then(|| Source::file("test.hwg", text));
    Library::parse(file.as_slice()).unwrap()
}

fn findings(text: &str) -> Vec<(Check, Severity)> {
    let library = library(text);
    let found = lint::thoroughly(&library, &lint::own_shapes(&library), &plenty()).unwrap();
    found.iter().map(|finding| (finding.check, finding.severity)).collect()
}

#[test]
fn each_kind_of_mistake_is_found() {
    let warning = |check| (check, Severity::Warning);
    let cases = [
        ("shape s(x) = x { next: n } * s(n)", vec![warning(Check::Empty)]),
        ("shape s(x) = x == null | x { next: n } * ring(x)", vec![warning(Check::Unsatisfiable)]),
        ("shape s(x) = x == null | x { next: n, other: o } * s(n)", vec![warning(Check::Dangling)]),
        ("shape s(x) = x { next: null } * y { next: x }", vec![warning(Check::Garbage)]),
        ("shape s(x, y) = x == y | lseg(x, m) * s(m, y)", vec![warning(Check::Growth)]),
        ("shape s(x) = ring(x)", vec![(Check::Cycle, Severity::Note)]),
        ("shape s(x) = x == null | x { next: n } * s(n)", vec![]),
    ];
    for (text, expected) in cases {
        assert_eq!(findings(text), expected, "{text}");
    }
}

#[test]
fn integers_can_make_a_rule_dead_but_never_make_up_a_witness() {
    let row = "shape row(x, int n) = x == null && n == 0 | x { next: y } * row(y, n - 1)\n";
    let dead = format!("{row}shape s(x, int n) = x == null | n < 0 && n > 0 && x {{ next: x }}");
    assert_eq!(findings(&dead), [(Check::Unsatisfiable, Severity::Warning)]);

    let library = library(&format!("{row}shape s(x) = row(x, 3)"));
    let sid = library.untyped(&[library.find("s", 1).unwrap()]).unwrap();
    let witness = Property::Satisfiable.witness(&sid, PredicateId(0), &plenty()).unwrap();
    assert_eq!(witness.unwrap().cells.len(), 3);
}

#[test]
fn the_checks_on_load_report_only_certain_mistakes() {
    let text = "shape a(x) = x { next: n } * a(n)\nshape b(x) = x { next: x, value: _ }";
    let found = lint::on_load(&library(text));
    assert!(found.len() == 1 && found[0].starts_with("a(x) has no heap"), "{found:?}");
}

fn inclusion(text: &str, outer: &str, inner: &str) -> Option<bool> {
    let library = library(text);
    let sid = library.untyped(&[outer, inner].map(|name| library.find(name, 1).unwrap())).unwrap();
    let answer = includes(&sid, PredicateId(0), PredicateId(1), &["red"], &Budget::steps(100_000));
    answer.ok().map(|answer| matches!(answer, Entailment::Holds))
}

#[test]
fn inclusion_leaves_unnamed_fields_free() {
    assert_eq!(inclusion("", "list", "dll"), Some(true));
    assert_eq!(inclusion("", "dll", "list"), Some(false));
    assert_eq!(inclusion("", "lasso", "dring"), Some(true));
    assert_eq!(inclusion("", "ring", "lasso"), Some(false));
}

#[test]
fn inclusion_never_guesses_about_integers_or_classes() {
    assert_eq!(inclusion("", "tree", "avl"), Some(true));
    assert_eq!(inclusion("", "avl", "tree"), Some(false));
    assert_eq!(inclusion("shape mine(x) = avl(x)", "avl", "mine"), None);
    let colours = "shape any(x) = x { red: true } | x { red: false }\nshape one(x) = x { }";
    assert_ne!(inclusion(colours, "any", "one"), Some(false));
}

#[test]
fn a_segment_and_what_fills_its_hole_make_the_whole() {
    let text = "shape cut(x) = (tree(x) until tree(y)) * tree(y)";
    assert_eq!(inclusion(text, "tree", "cut"), Some(true));
    assert_eq!(inclusion(text, "cut", "tree"), Some(true));
}

#[test]
fn folds_that_meet_again_are_not_reported() {
    for text in [
        "shape s(x, y) = x == y | x != y && x { next: n } * s(n, y)",
        "shape s(x, y) = x { next: y } | x { next: n } * s(n, y)",
        "shape s(x, b, l, a) = x == a && l == b | x { next: n, prev: b } * s(n, x, l, a)",
        "shape s(x, p) = x == null | x { left: l, right: r, up?: p } * s(l, x) * s(r, x)",
        "shape s(x, int n) = x == null && n == 0 | x { next: y } * s(y, n - 1)",
        // The two shapes overlap only where the comparisons leave no heap.
        "shape a(x) = x == null | d < 0 && x { next: n, data: d } * a(n)
         shape b(x) = x == null | d >= 0 && x { next: n, data: d } * b(n)",
    ] {
        assert!(findings(text).iter().all(|it| it.0 != Check::Confluence), "{text}");
    }
}

#[test]
fn folds_that_never_meet_are_shown() {
    for (text, heap) in [
        // Either two of three cells can be folded.
        (
            "shape s(x, y) = x == y | x { next: a } * a { next: b } * s(b, y)",
            "x { next: a } * a { next: y } * ",
        ),
        // The length is not determined.
        (
            "shape s(x, int n) = x == null && n == 0 | x { next: y } * s(y, n - 1)
                | x { next: y } * s(y, n - 2)",
            "x { next: null }\n",
        ),
    ] {
        let library = library(text);
        let found = lint::thoroughly(&library, &lint::own_shapes(&library), &plenty()).unwrap();
        let [finding] = &found[..] else { panic!("{found:?}") };
        assert_eq!((finding.check, finding.severity), (Check::Confluence, Severity::Note));
        assert!(finding.evidence.contains(heap), "{finding}");
    }
}
