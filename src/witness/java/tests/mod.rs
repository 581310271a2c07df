//! Witnesses run on the real JVM. `HEAPWRIGHT_TEST_JAVA` names another `java` to run them with.

use super::{JavaWitness, Violation};
use crate::classpath::testing::{class, compile_with, method, open};
use crate::classpath::{ClassId, FieldId, MethodId, Program};
use crate::spec::tests::EXAMPLES;
use crate::spec::{Context, Library, Shapes, Source, Text};
use crate::witness::input::{Call, Datum, Input, Object};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

fn compile(fault: &str) -> PathBuf {
    let sources =
        [include_str!("Heaps.java"), include_str!("Faulty.java"), include_str!("Stack.java")];
    let sources = sources.map(|text| text.replace("true /* fault */", fault));
    compile_with(&["javac", "-g"], &sources.each_ref().map(String::as_str))
}

static FAULTY: LazyLock<PathBuf> = LazyLock::new(|| compile("true"));
static FIXED: LazyLock<PathBuf> = LazyLock::new(|| compile("false"));

struct Case {
    program: Program,
    input: Input,
    grammars: Vec<&'static str>,
}

impl Case {
    fn new(classes: &Path) -> Self {
        Self { program: Program::new(open(classes)), input: Input::default(), grammars: Vec::new() }
    }

    fn class(&self, name: &str) -> ClassId {
        class(&self.program, name)
    }

    fn field(&self, class: &str, name: &str) -> FieldId {
        self.program.find_field(self.class(class), name).unwrap()
    }

    fn add(&mut self, object: Object) -> Datum {
        self.input.objects.push(object);
        Datum::Object(self.input.objects.len() - 1)
    }

    /// Each is written as `next=@1 data=3`, where `@1` is the second object of the input.
    fn instances(&mut self, class: &str, objects: &[&str]) {
        for fields in objects {
            let field = |entry: &str| {
                let (name, value) = entry.split_once('=').unwrap();
                let datum = match value.strip_prefix('@') {
                    Some(at) => Datum::Object(at.parse().unwrap()),
                    None => Datum::Int(value.parse().unwrap()),
                };
                (self.field(class, name), datum)
            };
            let fields = fields.split_whitespace().map(field).collect();
            self.add(Object::Instance { class: self.class(class), fields });
        }
    }

    fn payload(&mut self, class: &str, rank: i64) -> Datum {
        self.add(Object::Payload { class: self.class(class), rank })
    }

    /// A call on the result of a first call, if there is one.
    fn call(&mut self, class: &str, name: &str, args: &[Datum]) -> MethodId {
        let method = method(&self.program, &format!("{class}.{name}"));
        let receiver = (!self.input.calls.is_empty()).then_some(0);
        self.input.calls.push(Call { method, receiver, args: args.to_vec() });
        method
    }

    fn witness(&self, kind: &str, text: &str) -> String {
        let (program, input, first) = (&self.program, &self.input, self.input.calls[0].method);
        let sources: Vec<_> =
            self.grammars.iter().map(|text| Source::file("my.hwg", *text)).collect();
        let (library, mut shapes) = (&Library::parse(&sources).unwrap(), Shapes::default());
        let mut typed = |context| {
            let formula = shapes.formula(program, library, context, &Text::flag(kind, text));
            formula.unwrap_or_else(|error| panic!("{error}"))
        };
        let violation = match kind {
            "ensures" => Violation::Ensures(&typed(Context::Ensures(first))),
            "invariant" => {
                Violation::Invariant(&typed(Context::Invariant(program.method(first).owner)))
            }
            "ltl" => Violation::Ltl(text),
            _ => Violation::Safety,
        };
        let description = "It goes wrong in C:\\users\\u000a */ \"é😀\"\r\nclass Injected {\r}";
        JavaWitness { program, library, shapes: &shapes, input, violation, description }
            .source("Witness")
    }
}

/// Checks the exit status and a part of the output.
fn expect(source: &str, classes: &Path, status: i32, message: &str) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("Witness.java");
    std::fs::write(&file, source).unwrap();
    let java = std::env::var_os("HEAPWRIGHT_TEST_JAVA").unwrap_or("java".into());
    let flags = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-ea", "-cp"];
    let run = Command::new(java).args(flags).arg(classes).arg(file).output().unwrap();
    let output = String::from_utf8_lossy(&[run.stdout, run.stderr].concat()).into_owned();
    println!("{source}\n{output}");
    assert!(source.is_ascii() && !output.contains("warning:") && !output.contains("Note:"));
    assert_eq!((run.status.code(), output.contains(message)), (Some(status), true));
}

#[test]
fn a_postcondition_fails_until_the_code_is_fixed() {
    let mut case = Case::new(&FAULTY);
    case.instances("Link", &["next=@1", ""]);
    case.call("Lists", "reverse", &[Datum::Object(0)]);
    let source = case.witness("ensures", "list(return) && len(return) == old(len(head))");
    assert!(!source.contains("inOrder") && !source.contains("trusted"), "{source}");
    expect(&source, &FAULTY, 1, "FAILED: ensures len(return) == old(len(head))");
    expect(&source, &FIXED, 0, "holds on this input");
    expect(&source.replace("reverse(", "renamed("), &FIXED, 2, "there is no renamed(Link)");
}

#[test]
fn only_the_jvm_s_own_exceptions_are_unsafe() {
    let sequence = |faults: &[&str]| {
        let mut case = Case::new(&FAULTY);
        let item = case.payload("java.lang.Object", 1);
        case.call("Risks", "<init>", &[Datum::Null]);
        for kind in 0..3 {
            case.call("Risks", "onPurpose", &[Datum::Int(kind)]);
        }
        for &fault in faults {
            let args = [("dereference", Datum::Null), ("cast", item.clone())];
            let arg = args.into_iter().find(|(name, _)| *name == fault).map(|(_, arg)| arg);
            case.call("Risks", fault, arg.as_slice());
        }
        case.witness("safety", "")
    };
    expect(
        &sequence(&["dereference"]),
        &FAULTY,
        1,
        "safety: java.lang.NullPointerException: Cannot",
    );
    expect(&sequence(&["cast"]), &FAULTY, 1, "safety: java.lang.ClassCastException: class");
    expect(&sequence(&["insist"]), &FAULTY, 1, "safety: java.lang.AssertionError");
    expect(&sequence(&["dereference", "cast", "insist"]), &FIXED, 0, "safe on this input");
}

#[test]
fn an_invariant_is_checked_after_a_call_that_throws() {
    let mut case = Case::new(&FAULTY);
    let item = case.payload("java.lang.Object", 1);
    case.call("Stack", "<init>", &[]);
    case.call("Stack", "push", &[item]);
    case.call("Stack", "pop", &[]);
    case.call("Stack", "pop", &[]);
    let source = case.witness("invariant", "list(top) && size == len(top)");
    assert!(source.contains("stack.push(item1);"), "{source}");
    expect(&source, &FAULTY, 1, "invariant size == len(top), after call 3, pop");
    expect(&source, &FIXED, 0, "holds on this input");
}

#[test]
fn a_class_of_the_jdk_is_called_directly_and_read_by_reflection() {
    let mut case = Case::new(&FAULTY);
    let item = case.payload("java.lang.Object", 1);
    case.call("java.util.LinkedList", "<init>", &[]);
    case.call("java.util.LinkedList", "addFirst", std::slice::from_ref(&item));
    case.call("java.util.LinkedList", "addLast", &[item]);
    let source = case.witness("invariant", "dll(first, last) && size == count(first) && size < 2");
    assert!(source.contains("linkedList.addFirst(item1);"), "{source}");
    expect(&source, &FAULTY, 1, "invariant size < 2, after call 2");
}

#[test]
fn an_endless_run_is_cut_off_and_explained() {
    let mut case = Case::new(&FAULTY);
    case.instances("Link", &["next=@0"]);
    case.call("Lists", "spin", &[Datum::Object(0)]);
    expect(
        &case.witness("ltl", "F terminated"),
        &FAULTY,
        1,
        "FAILED: ltl F terminated\nIt goes wrong",
    );
}

#[test]
fn awkward_names_and_declarations_do_not_matter() {
    let compiled = compile_with(&["javac", "-g"], &[include_str!("Awkward.java")]);
    let mut case = Case::new(&compiled);
    case.instances("Overriding", &[""]);
    let fields = vec![
        (case.field("List", "next"), Datum::Object(1)),
        (case.field("List", "sé"), Datum::Int(-3)),
    ];
    let list = case.add(Object::Instance { class: case.class("Witness"), fields });
    let values =
        [("next", Datum::Object(2)), ("letter", Datum::Int(65)), ("weight", Datum::Float(-0.5))];
    let fields = values.map(|(name, datum)| (case.field("Cells", name), datum)).to_vec();
    let record = case.add(Object::Instance { class: case.class("Cells"), fields });
    let parameters =
        crate::spec::lookup::parameters(&case.program, method(&case.program, "Awkward.run"));
    let class = |at: usize| match parameters[at].1 {
        crate::classpath::Type::Ref(class) => class,
        _ => unreachable!(),
    };
    let args = [
        Datum::Object(0),
        list.clone(),
        record.clone(),
        case.add(Object::Array { class: class(3), elements: vec![Datum::Null, list] }),
        case.add(Object::Array { class: class(4), elements: vec![Datum::Int(1)] }),
        case.add(Object::Static { root: case.field("Colour", "RED"), path: Vec::new() }),
        case.payload("java.lang.CharSequence", -5),
        case.payload("java.lang.CharSequence", 30),
    ];
    case.input.statics.push((case.field("Awkward", "ROOT"), record));
    case.call("Awkward", "run", &args);
    let holds =
        "return == 1 && ring(result) * ring(Awkward.ROOT) && result.sé == -3 && args.letter == 65";
    expect(&case.witness("ensures", &format!("{holds} && unchanged")), &compiled, 0, "holds");
}

/// A doubly linked list, a doubly linked ring, a lasso, a balanced search tree, and a diamond.
fn observation() -> Case {
    let mut case = Case::new(&FAULTY);
    case.instances(
        "Node",
        &["next=@1 data=1 express=@2", "next=@2 prev=@0 data=1", "prev=@1 data=5"],
    );
    case.instances("Node", &["next=@4 prev=@4", "next=@3 prev=@3", "next=@3 item=@0"]);
    case.instances(
        "Node",
        &["left=@7 data=2 height=2 balance=-1", "parent=@6 data=1 height=1 red=1"],
    );
    case.instances("Node", &["left=@9 right=@9 first=@0 down=@9", "first=@5"]);
    let [list, ring, lasso, tree, dag] = [0, 3, 5, 6, 8].map(Datum::Object);
    case.call(
        "Heaps",
        "observe",
        &[list, ring, lasso, tree, dag, Datum::Null, Datum::Int(i64::MAX)],
    );
    case
}

const SHAPES: &str = "list(list) && list(none) && !list(ring) && !list(none.next)
    && lseg(list, return) && lseg(ring, ring) && !lseg(return, list) && !lseg(lasso, null)
    && ring(ring) && !ring(lasso) && !ring(none) && lasso(lasso) && lasso(ring) && !lasso(list)
    && dll(list) && !dll(return) && dll(list, return.next) && !dll(list, return) && dll(none, null)
    && dring(ring) && !dring(lasso) && !dring(ring, prev=left) && skiplist(list) && !skiplist(ring)
    && tree(tree, parent=parent) && !tree(tree.left, parent=parent) && tree(tree.left) && !tree(dag)
    && avl(tree, balance=balance, height=height) && !avl(tree, height=height, leaf=0)
    && !avl(tree, balance=data) && !avl(list, left=next)
    && redblack(tree) && !redblack(tree, black=red) && !redblack(list, right=next)
    && lseg(list, return) * list(return) * tree(tree) && !(list(list) * list(return))
    && (list(list) || ring(ring)) * list(return) && !((list(list) && ring(ring)) * lasso(lasso))
    && (none != null -> list(list)) * list(list) && !((none == null -> list(list)) * list(list))";

#[test]
fn the_helpers_for_built_in_shapes_agree_with_their_definitions() {
    let mut case = observation();
    expect(&case.witness("ensures", SHAPES), &FAULTY, 0, "holds");
    // As the user's own, the same files are evaluated by searching their rules.
    case.grammars = vec![
        include_str!("../../../../grammars/list.hwg"),
        include_str!("../../../../grammars/dll.hwg"),
        include_str!("../../../../grammars/tree.hwg"),
        include_str!("../../../../grammars/avl.hwg"),
        include_str!("../../../../grammars/redblack.hwg"),
    ];
    let source = case.witness("ensures", SHAPES);
    assert!(!source.contains("inOrder"), "{source}");
    expect(&source, &FAULTY, 0, "holds");
}

#[test]
fn users_shapes_are_evaluated_from_their_rules() {
    let mut case = observation();
    case.grammars = EXAMPLES.to_vec();
    case.grammars.push(
        "shape path(a, b) = tree(a) until tree(b)
         shape backwards(x, y) = x == y | backwards(x, m) * m { next: y }
         shape within(x, int low, int high) = x == null && low <= high
           | low < d && d < high && x { left: l, right: r, data: d } * within(l, low, d) * within(r, d, high)
         shape search(x) = within(x, low, high)
         shape squeezed(x) = within(x, low, high) && high <= low + 2",
    );
    let holds = "row(list, 3) && !row(list, 2) && !row(ring, 2) && matrix(tree) && !matrix(dag)
        && leaftree(tree.left) && !leaftree(tree) && path(tree, tree.left) * tree(tree.left)
        && !path(tree.left, tree) && path(dag, dag.left) && !(path(dag, dag.left) * tree(dag.left))
        && backwards(list, return.next) && !backwards(return, list)
        && search(tree) && !search(tree, left=right, right=left) && !squeezed(tree) && squeezed(tree.left)
        && within(tree, 0, n) && !within(tree, 1, n) && !within(tree, 0, none.data)";
    expect(&case.witness("ensures", holds), &FAULTY, 0, "holds");
}

#[test]
fn atoms_and_measures_mean_what_the_manual_says() {
    let holds = "sorted(list) && !sorted(return.next, next=prev) && bst(tree) && !bst(list, right=next)
        && reach(lasso, list) && !reach(lasso, list, via=next) && reach(list, null) && !reach(ring, null, via=next)
        && acyclic(dag, via=left|right) && !acyclic(list) && !acyclic(none.next) && unchanged && returned && !threw
        && len(lasso) == 3 && sum(list) == 7 && count(return) == 3 && count(none) == 0
        && bag(list) == bag(return) + {1} && bag(list) != bag(return) + {-1} && !(bag(none.next) != {1})
        && !(none.next == null) && !(none.next != null) && !(none.data <= 0) && !none.red && tree.left.red
        && n + 1 > n && n * n - n * n == 0 && tree.red == (none != null) && !(none.red == (none != null))
        && (forall a in list, b in list: pos(a) < pos(b) -> a.data <= b.data) && (forall a in none: false)
        && !(forall a in none.next: true) && !(forall a in return: pos(a) >= 0)";
    expect(&observation().witness("ensures", holds), &FAULTY, 0, "holds");
}

#[test]
fn old_reads_the_entry_heap() {
    let mut case = Case::new(&FAULTY);
    case.instances("Node", &["next=@1 data=1", "data=5"]);
    case.input.statics.push((case.field("Heaps", "pool"), Datum::Object(1)));
    case.call("Heaps", "change", &[Datum::Object(0)]);
    let holds = "!unchanged && old(list.next) == return.next && old(list).next == null
        && old(Heaps.pool) == Heaps.pool.next && old(sum(list)) == 6 && !(old(return) == return)
        && (forall c in list: c.data == old(c.data) + 1 && old(len(c) + Heaps.pool.data) == 7)
        && !(forall c in return: old(c.data) >= 0) && (forall c in return.next: old(c.data) == 5)
        && (forall c in Heaps.spare: old(c.data) == 0)";
    expect(&case.witness("ensures", holds), &FAULTY, 0, "holds");
}
