//! Typing of formulas, and the shapes that it instantiates, against compiled classes.

use super::EXAMPLES;
use crate::classpath::testing::{class, compile, compile_with, method, open};
use crate::classpath::{ClassPath, Program};
use crate::spec::formula::{Formula, Term};
use crate::spec::grammar::{Binding, StaticType};
use crate::spec::sid::PredicateId;
use crate::spec::{Context, Diagnostic, Library, Shapes, Source, Text, lookup};
use std::sync::{Arc, LazyLock};

pub(super) static CELLS: LazyLock<Arc<ClassPath>> =
    LazyLock::new(|| compile(include_str!("Cells.java")));

struct Check {
    program: Program,
    library: Library,
    shapes: Shapes,
}

impl Check {
    fn new(grammar: &str) -> Self {
        let sources = EXAMPLES.iter().chain([&grammar]).filter(|text| !text.is_empty());
        let sources: Vec<_> = sources.map(|text| Source::file("my.hwg", *text)).collect();
        let library = Library::parse(&sources).unwrap();
        Self { program: Program::new(CELLS.clone()), library, shapes: Shapes::default() }
    }

    fn context(&self, place: &str) -> Context {
        let walk = method(&self.program, "Cells.walk");
        match place {
            "requires" => Context::Requires(walk),
            "ensures" => Context::Ensures(walk),
            "ltl" => Context::Ltl(walk),
            "classes" => Context::Ensures(method(&self.program, "Cells.classes")),
            _ => Context::Invariant(class(&self.program, "Cells")),
        }
    }

    fn typed(&mut self, place: &str, text: &str) -> Result<Formula, Diagnostic> {
        let context = self.context(place);
        self.shapes.formula(&self.program, &self.library, context, &Text::flag(place, text))
    }

    fn formula(&mut self, place: &str, text: &str) -> Formula {
        self.typed(place, text).unwrap_or_else(|error| panic!("{error}"))
    }

    fn predicate(&mut self, place: &str, text: &str) -> PredicateId {
        match self.formula(place, text) {
            Formula::Shape(atom) => atom.predicate,
            other => panic!("{other:?}"),
        }
    }

    fn rules(&mut self, place: &str, text: &str) -> String {
        let predicate = self.predicate(place, text);
        self.shapes.grammar_text(&self.program, predicate)
    }

    fn instances(&self, name: &str) -> usize {
        self.shapes.sid().predicates.iter().filter(|it| it.name == name).count()
    }
}

/// Each is printed as it is written here.
pub(super) const FORMULAS: [&str; 14] = [
    "list(x) * lseg(y, null) * ring(y.next, next=prev) && x != null",
    "dll(x, y) || dring(x) || lasso(return) -> skiplist(x)",
    "avl(x, parent=parent, height=height, leaf=0) && redblack(y, black=black)",
    "sorted(x) <-> bst(y, parent=parent, data=height)",
    "reach(x, y, via=left|right) && !acyclic(this.head) && unchanged",
    "bag(return) == old(bag(x)) + {n - 1} && sum(x) >= 2 * (len(x, next=prev) + -3)",
    "forall a in x: forall b in a.next: pos(a) < pos(b) -> a.data <= old(b.data)",
    "(forall a in x: a.black) && open == false && count(Cells.pool) == size",
    "F terminated -> F visited(cur) && G !threw",
    "tree(x) U returned R X (cur == null) W open",
    "(open -> open) -> open -> (open <-> open) && (open U open) U open",
    "old(x).next == old(x.next) && n - (n - 1) == 1",
    "(list(x) || x == y) * row(y, n + 1)",
    "matrix(x) * rings(y) * towers(cur) * leaftree(head)",
];

#[test]
fn formulas_print_as_they_were_written() {
    let mut check = Check::new("");
    for text in FORMULAS {
        let (formula, context) = (check.formula("ltl", text), check.context("ltl"));
        assert_eq!(
            check.shapes.formula_text(&check.program, &check.library, context, &formula),
            text
        );
    }
}

#[test]
fn operators_bind_as_documented() {
    let mut check = Check::new("");
    let same = [
        ("!x == y && open", "(!(x == y)) && open"),
        ("open -> threw -> returned <-> open", "(open -> (threw -> returned)) <-> open"),
        ("G open U threw W open && open", "((G open) U (threw W open)) && open"),
        ("n - 1 - 2 * n < -n", "((n - 1) - (2 * n)) < (0 - n)"),
        ("!list(x) * list(y)", "!(list(x) * list(y))"),
        (
            "open && forall a in x, b in y: a == b || open",
            "open && (forall a in x: (forall b in y: (a == b || open)))",
        ),
        ("old(x == y || !open)", "old(x) == old(y) || !old(open)"),
        ("open == (x == y)", "open == open && (open <-> x == y)"),
        ("n < Cells.LIMIT + Integer.MAX_VALUE", "n < 7 + 2147483647"),
        ("x.boxed > 0", "x.boxed.value > 0"),
        ("redblack(x)", "redblack(x, black=black)"),
        ("len(null) == 0", "0 == 0"),
    ];
    for (short, long) in same {
        assert_eq!(check.formula("ltl", short), check.formula("ltl", long), "{short}");
    }
}

#[test]
fn a_name_means_what_its_place_says() {
    let mut check = Check::new("");
    let mut left = |place, text| match check.formula(place, text) {
        Formula::Compare(left, ..) => left,
        other => panic!("{other:?}"),
    };
    assert_eq!(left("ensures", "y == null"), Term::Argument(2));
    assert_eq!(left("ltl", "y == null"), Term::Local("y".into()));
    assert_eq!(left("ltl", "old(y) == null"), Term::Old(Term::Argument(2).into()));
    assert_eq!(left("ltl", "head == null"), Term::Local("head".into()));
    assert_eq!(left("ltl", "this == null"), Term::Argument(0));
    assert_eq!(left("ensures", "head == null"), left("invariant", "this.head == null"));
    assert_eq!(left("classes", "base == null"), Term::Argument(0));
}

#[test]
fn mistakes_are_underlined_and_explained() {
    let cases = [
        ("requires", "list(haed)", "haed", "did you mean `head`?"),
        ("requires", "lsit(x)", "lsit", "did you mean `list`?"),
        ("requires", "x.nxt == null", "nxt", "did you mean `next`?"),
        ("requires", "list(x, next=prve)", "prve", "did you mean `prev`?"),
        ("requires", "list(x, nxt=prev)", "nxt", "did you mean `next`?"),
        ("requires", "list(x, next=data)", "data", "a reference"),
        ("requires", "avl(x, height=black)", "black", "an integer"),
        ("requires", "dll(x, prev=next)", "next", "two roles"),
        ("requires", "list(this)", "list", "next=FIELD"),
        ("requires", "lseg(x)", "lseg", "write `lseg(x, y)`"),
        ("requires", "subtree(x, y)", "subtree", "private"),
        ("requires", "return == null", "return", "belongs in `ensures`"),
        ("requires", "Cells.pol == null", "pol", "did you mean `pool`?"),
        ("requires", "list(x) * x != null", "*", "join a comparison with `&&`"),
        ("requires", "x", "x", "`x != null`"),
        ("requires", "x = null", "=", "`==`"),
        ("requires", "x == 0", "==", "cannot compare"),
        ("requires", "0 < n < 3", "<", "do not chain"),
        ("requires", "x.weight > 0", "weight", "floating-point"),
        ("requires", "x.slots.length > 0", "length", "array"),
        ("requires", "x.next() == null", "next", "cannot call"),
        ("requires", "pos(x) == 0", "x", "`forall`"),
        ("requires", "n < 99999999999999999999", "99999999999999999999", "64 bits"),
        ("requires", "list(x", "", "found the end"),
        ("ensures", "(G open)", "G", "belong in `ltl`"),
        ("ensures", "cur == null", "cur", "local variable"),
        ("ensures", "old(list(x))", "list(x)", "takes a term"),
        ("ensures", "bag(x) == 3", "==", "cannot compare a bag"),
        ("ltl", "GF open", "GF", "`G F`"),
        ("ltl", "(F open) * list(x)", "(F open)", "speaks of a run"),
        ("invariant", "unchanged", "unchanged", "an invariant"),
        ("classes", "return == null", "return", "returns nothing"),
        ("classes", "this == null", "this", "static"),
        ("classes", "item.succ == null", "succ", "`Apple` and `Pear`"),
        ("classes", "sum(shelf) == 0", "sum", "no integer field"),
    ];
    let mut check = Check::new("");
    for (place, text, underlined, explanation) in cases {
        let error = check.typed(place, text).unwrap_err();
        assert_eq!(&text[error.place.clone().unwrap().1], underlined, "{error}");
        assert!(error.to_string().contains(explanation), "{error}");
    }
}

#[test]
fn a_class_without_local_names_says_so() {
    let bare =
        Program::new(open(&compile_with(&["javac", "-g:none"], &[include_str!("Cells.java")])));
    let (library, walk) = (Library::parse(&[]).unwrap(), method(&bare, "Cells.walk"));
    let typed = |text| {
        Shapes::default().formula(
            &bare,
            &library,
            Context::Ensures(walk),
            &Text::flag("--ensures", text),
        )
    };
    assert!(typed("list(x)").unwrap_err().to_string().contains("compiled without -g"));
    assert!(matches!(typed("arg1 == null"), Ok(Formula::Compare(Term::Argument(2), ..))));
}

#[test]
fn deep_and_long_formulas_are_refused() {
    let mut check = Check::new("");
    let shapes = [
        ("(", "open", ")"),
        ("!", "open", ""),
        ("", "open", " && open"),
        ("open -> ", "open", ""),
        ("forall a in x: ", "open", ""),
        ("old(", "open", ")"),
        ("-", "n > 0", ""),
        ("open == (", "open", ")"),
    ];
    for (before, core, after) in shapes {
        let nested =
            |times: usize| format!("{}{core}{}", before.repeat(times), after.repeat(times));
        let deepest =
            (1..200).take_while(|&times| check.typed("ltl", &nested(times)).is_ok()).count();
        assert!((45..100).contains(&deepest), "{before}: {deepest}");
        assert!(check.typed("ltl", &nested(50_000)).unwrap_err().message.contains("at most"));
    }
}

#[test]
fn atoms_share_one_instance_across_subclasses() {
    let mut check = Check::new("");
    check.formula("classes", "list(sub) * lseg(base, sub) * ring(sub) * lasso(base) * sorted(sub)");
    assert_eq!(["lseg", "list", "ring"].map(|name| check.instances(name)), [1, 1, 1]);
    assert_eq!(
        check.rules("classes", "lseg(sub, null)"),
        "shape lseg(x, y) = x == y | x != y && x: Base { next: n } * lseg(n, y)\n"
    );
}

#[test]
fn cells_get_the_classes_that_have_their_fields() {
    let mut check = Check::new(
        "shape far(x) = lseg(x, y) * y { ring: r } * ring(r)\nshape keyed(x) = x: Sub { key: _ }",
    );
    assert!(check.rules("classes", "dll(base)").contains("x: Sub { next: n, prev: before }"));
    assert!(check.rules("classes", "list(narrow)").contains("x: Narrow {"));
    let mixed = check.rules("classes", "list(item, next=succ)");
    assert!(
        mixed.contains("x: Apple { succ: n }") && mixed.contains("x: Pear { succ: n }"),
        "{mixed}"
    );
    assert_eq!(
        check.predicate("classes", "list(any, next=succ)"),
        check.predicate("classes", "list(item, next=succ)")
    );
    let far = check.rules("classes", "far(shelf)");
    assert!(far.contains("y: Shelf { ring: r }") && far.contains("ring(x) = x: Base {"), "{far}");
    assert_eq!(check.rules("classes", "ring(null)"), "shape ring(x) = false\n");
    let keyed = check.predicate("classes", "keyed(any)");
    let rule = &check.shapes.sid().predicates[keyed.index()].rules[0];
    assert_eq!(rule.existentials[0].sort, crate::spec::sid::Sort::Index);
}

#[test]
fn threads_are_segments_of_the_same_subtree_as_trees() {
    let mut check = Check::new("");
    check.formula("requires", "tree(x)");
    let node = class(&check.program, "Node");
    let left = Binding::Field(lookup::field_named(&check.program, node, "left").unwrap());
    let (threads, class) = (check.library.built_in("threads", 4).unwrap(), StaticType::Class(node));
    let threads = check.shapes.instantiate(
        &check.program,
        &check.library,
        threads,
        &[class],
        &[("left".into(), left)],
    );
    let text = check.shapes.grammar_text(&check.program, threads.unwrap());
    assert!(
        text.contains("(subtree(l) until subtree(h)) * (subtree(r) until subtree(p))"),
        "{text}"
    );
    assert_eq!(check.instances("subtree"), 1);
    assert_eq!(text.matches("until").count(), 2, "{text}");
}

#[test]
fn typed_rules_read_back_the_same() {
    for atom in
        ["avl(x, parent=parent, height=height, leaf=0)", "redblack(x)", "dring(x)", "skiplist(x)"]
    {
        let text = Check::new("").rules("requires", atom);
        let name = &atom[..atom.find('(').unwrap()];
        assert_eq!(Check::new(&text).rules("requires", &format!("{name}(x)")), text);
    }
}

#[test]
fn an_ignored_argument_must_still_be_defined() {
    let mut check = Check::new("shape lax(x, y) = list(x)");
    let Formula::And(atom, guard) = check.formula("requires", "lax(x, y.next)") else { panic!() };
    assert!(matches!(*atom, Formula::Shape(atom) if atom.args.len() == 1));
    assert_eq!(*guard, check.formula("requires", "y.next == y.next"));
}

#[test]
fn grammars_that_are_small_to_write_and_huge_to_instantiate_are_refused() {
    let segments = vec!["(s(x) until s(y))"; 60].join(" * ");
    let text = format!("shape s(x) = x {{ next: y }} | {}", vec![segments; 60].join(" | "));
    let error = Check::new(&text).typed("requires", "s(x)").unwrap_err();
    assert!(error.message.contains("too many variants"), "{error}");
    let twice = [text.clone(), text.replace("s(", "t(")].map(|text| Source::file("my.hwg", text));
    assert!(Library::parse(&twice).unwrap_err().message.contains("parts in all"));
}
