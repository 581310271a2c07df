//! The subcommands `grammar`, `solve` and `heap`, through the binary and a real JVM.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

/// The exit status, standard output and standard error.
fn heapwright(folder: &Path, args: &[&str]) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_heapwright"));
    let output = command.current_dir(folder).args(args).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

fn dump(cells: usize) -> TempDir {
    let folder = TempDir::new().unwrap();
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/Dumped.java");
    let run =
        |command: &mut Command| assert!(command.current_dir(&folder).status().unwrap().success());
    run(Command::new("javac").args(["-d", "."]).arg(source));
    run(Command::new("java").args(["-cp", ".", "Dumped", "heap.hprof", &cells.to_string()]));
    folder
}

#[test]
fn the_corrupted_one_of_two_million_cell_lists_is_found() {
    let folder = dump(1_000_000);
    let args = ["heap", "heap.hprof", "--class", "Chain", "--invariant", "dll(first, last)"];
    let (status, out, _) = heapwright(folder.path(), &args);
    assert_eq!(status, 1);
    assert!(out.contains("by 1 of 2 live instances"), "{out}");
    assert!(out.contains("`prev` holds") && out.contains("this.first(.next x 250000)"), "{out}");
}

#[test]
fn formulas_are_evaluated_on_live_instances() {
    let folder = dump(20);
    let rising = "shape rising(x) = above(x, low)
        private shape above(x, int low) = x == null | low < d && x { next: n, data: d } * above(n, d)
        shape backwards(x) = x == null | y { next: x }";
    fs::write(folder.path().join("own.hwg"), rising).unwrap();
    for (class, invariant, status, expected) in [
        (
            "Chain",
            "size == 20 && len(first) == size && count(first) == 20",
            0,
            "on 3 live instances",
        ),
        ("Chain", "list(first)", 1, "a cycle leads back"),
        ("Chain", "sorted(first) && rising(first) || lasso(first)", 0, "holds"),
        ("Chain", "acyclic(first, via=next) <-> reach(first, null, via=next)", 0, "holds"),
        ("Chain", "sum(first) == 130 && bag(first) + {1} != bag(first)", 0, "holds"),
        ("Chain", "forall a in first: a.data == pos(a) - 3", 0, "holds"),
        ("Chain", "first.prev.data == 0 || first.prev.data != 0", 1, "by 3 of 3"),
        ("Chain", "lseg(first, last) * lseg(first.next, last)", 1, "both sides"),
        ("Chain", "backwards(first)", 3, "no field leads to"),
        ("Looped", "lasso(first) && !ring(first) && ring(last)", 0, "on 1 live instance of"),
        ("Trees", "avl(good) * bst(lopsided) && acyclic(shared)", 0, "holds"),
        ("Trees", "avl(lopsided)", 1, "this.lopsided.right\n"),
        ("Trees", "tree(shared)", 1, "twice"),
        ("Trees", "bst(good, left=right, right=left)", 1, "out of order"),
        ("Sorted", "redblack(root, black=color, parent=parent) && count(root) == size", 0, "holds"),
        ("Sorted", "redblack(root, red=color)", 1, "by 1 of 1"),
        ("NeverFilled", "list(head)", 0, "holds"),
        ("NeverFilled.Slot", "next == null", 3, "no live instance"),
        ("Chain", "list(frist)", 2, "first"),
        ("Chian", "true", 2, "did you mean `Chain`"),
    ] {
        let args =
            ["heap", "heap.hprof", "--grammar=own.hwg", "--class", class, "--invariant", invariant];
        let (code, out, err) = heapwright(folder.path(), &args);
        assert!(
            code == status && (out.clone() + &err).contains(expected),
            "{invariant}: {code} {out}{err}"
        );
    }

    let bytes = fs::read(folder.path().join("heap.hprof")).unwrap();
    for (damaged, expected) in [
        (&bytes[..bytes.len() / 2], "cut off"),
        (&bytes[..bytes.len() - 9], "cut off"),
        (&bytes[1..], "not a JVM heap dump"),
        (&[0x1f, 0x8b][..], "gunzip"),
    ] {
        fs::write(folder.path().join("bad.hprof"), damaged).unwrap();
        let args = ["heap", "bad.hprof", "--class", "Chain", "--invariant", "true"];
        let (code, out, err) = heapwright(folder.path(), &args);
        assert!(code == 2 && out.is_empty() && err.contains(expected), "{err}");
    }
}

#[test]
fn solve_prints_the_answer_and_apart_from_it_the_counter_model() {
    let text = "\u{feff}query { x1 -> x2 |= x1 -> x2 : {x1 != x2} }\r\n";
    let folder = folder_with(&[("loop.hrs", text), ("cell.sid", "p <= x1 -> y")]);
    let (status, out, err) = heapwright(folder.path(), &["solve", "loop.hrs"]);
    assert_eq!((status, out.as_str()), (0, "false\n"));
    assert!(err.contains("x1 = c1, x2 = c1"), "{err}");
    assert_eq!(heapwright(folder.path(), &["solve", "cell.sid", "--property", "EST"]).1, "false\n");
    assert_eq!(heapwright(folder.path(), &["solve", "cell.sid"]).0, 2);
}

#[test]
fn a_refined_grammar_can_be_read_back_and_compared() {
    let folder = folder_with(&[(
        "own.hwg",
        "shape pairs(x) = x == null | x { next: a } * a { next: b } * pairs(b)",
    )]);
    let run = |args: &[&str]| heapwright(folder.path(), &[&["grammar"], args].concat());
    let (status, refined, _) = run(&["refine", "list", "--property", "EVEN"]);
    assert_eq!(status, 0);
    fs::write(folder.path().join("even.hwg"), refined).unwrap();
    let includes = |outer, inner, more: &[&str]| {
        run(&[&["includes", outer, inner, "--grammar=own.hwg"], more].concat())
    };
    assert_eq!(includes("pairs", "list", &["--grammar=even.hwg"]).0, 0);
    assert_eq!(includes("list", "pairs", &["--grammar=even.hwg"]).0, 0);
    let (status, out, _) = includes("pairs", "list", &[]);
    assert!(status == 1 && out.ends_with("x = c1\n    c1 { next: null }\n"), "{out}");
}

#[test]
fn samples_are_the_smallest_heaps_and_respect_integers() {
    let (status, out, _) =
        heapwright(Path::new("."), &["grammar", "sample", "avl", "--count", "9"]);
    let cells: Vec<_> = out.split("avl(x)").skip(1).map(|heap| heap.matches('{').count()).collect();
    assert_eq!((status, cells), (0, vec![0, 1, 2, 2, 3, 4, 4, 4, 4]));
}

#[test]
fn mistakes_are_reported_by_check_and_on_load() {
    let folder = folder_with(&[
        ("bad.hwg", "shape lost(x) = x { next: null } * y { next: x }"),
        ("Empty.java", "class Empty { static void run() {} }"),
    ]);
    let (status, out, _) = heapwright(folder.path(), &["grammar", "check", "bad.hwg"]);
    assert!(
        status == 1 && out.contains("warning[garbage]") && out.contains("c2 { next: c1 }"),
        "{out}"
    );
    for args in [
        &["grammar", "sample", "list", "--grammar", "bad.hwg"],
        &["check", "Empty.java", "--method=Empty.run", "--grammar", "bad.hwg"],
    ] {
        assert!(
            heapwright(folder.path(), args).2.contains("warning: lost(x) has garbage"),
            "{args:?}"
        );
    }
}
