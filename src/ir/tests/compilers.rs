//! The output of every javac at hand, and of ecj if it is installed.

use std::collections::BTreeSet;
use std::process::Command;

use super::*;

fn has_ecj() -> bool {
    let found = Command::new("ecj").arg("-version").output().is_ok();
    if !found {
        eprintln!("ecj is not installed, so its output is not tested");
    }
    found
}

fn compiled_by_each(source: &str) -> Vec<Program> {
    let javacs = testing::jdk_homes().into_iter().map(|home| home.join("bin/javac"));
    let by_javac =
        javacs.map(|javac| testing::compile_with(&[javac.to_str().unwrap(), "-g"], &[source]));
    let by_ecj =
        has_ecj().then(|| testing::compile_with(&["ecj", "-17", "-g", "-proc:none"], &[source]));
    by_javac.chain(by_ecj).map(|classes| Program::new(testing::open(&classes))).collect()
}

#[test]
fn everything_lowers() {
    for program in compiled_by_each(EVERYTHING) {
        let code = Code::new(&program);
        let bodies = lower_all(&code);
        assert!(bodies.len() > 25);
        for body in bodies {
            check_flow(body);
            assert!(!body.instrs.iter().any(is_unsupported), "{}", print(&program, body));
        }
    }
}

#[test]
fn everything_lowers_without_a_jdk() {
    let program = Program::new(testing::open_without_jdk(&testing::compile_with(
        &["javac", "-g"],
        &[EVERYTHING],
    )));
    assert!(lower_all(&Code::new(&program)).len() > 25);
}

/// `javap` gives the line table and the jumps, and thereby the steps.
#[test]
fn steps_are_line_entries_and_targets_of_backward_jumps() {
    let source = "class Steps {
        Steps next;
        static int walk(Steps s, int n) {
            do { n--; } while (n > 5);
            for (Steps at = s; at != null; at = at.next)
                n = n > 0
                    ? n
                    : -n;
            s.next = s
                .self()
                .self();
            while (true) if (n++ > 3) return
                n;
        }
        Steps self() { return this; }
    }";
    let classes = testing::compile_with(&["javac", "-g"], &[source]);
    let listing =
        Command::new("javap").args(["-c", "-l"]).arg(classes.join("Steps.class")).output().unwrap();
    let listing = String::from_utf8(listing.stdout).unwrap();
    let walk = listing.split("\n\n").find(|method| method.contains("walk(")).unwrap();
    let number = |text: &str| text.trim_end_matches(':').parse::<u32>().unwrap();
    let mut expected = BTreeSet::new();
    for row in walk.lines() {
        match row.split_whitespace().collect::<Vec<_>>()[..] {
            ["line", _, start] => drop(expected.insert(number(start))),
            [at, op, to] if (op == "goto" || op.starts_with("if")) && number(to) <= number(at) => {
                expected.insert(number(to));
            }
            _ => {}
        }
    }
    let program = Program::new(testing::open(&classes));
    let code = Code::new(&program);
    let body = code.body(testing::method(&program, "Steps.walk")).unwrap();
    let steps: Vec<_> =
        pcs(body).filter(|&pc| body.is_step(pc)).map(|pc| body.offset(pc)).collect();
    assert!(expected.len() > 10);
    assert_eq!(steps, Vec::from_iter(expected));
}

/// Errors that are written by hand are on the lines with `own`.
#[test]
fn only_the_error_of_an_assert_statement_is_marked() {
    let source = "class Asserts {
        interface Face { default void check(int n) { assert n > 0; } }
        static void all(int n, boolean b) {
            assert b;
            if (n == 0) throw new AssertionError(); // own
            while (n++ < 9) { assert n > 0 && b || n < -4 : n; }
            if (n == 1) { assert b || true; }
            else if (n == 2) throw new AssertionError(); // own
            if (b) { assert b || true; }
            else throw new AssertionError(); // own
            assert n > 3 :
                new AssertionError(); // own
            assert switch (n) {
                case 1 -> throw new AssertionError(); // own
                default -> b; };
            try { assert false; } finally { n++; }
            throw new AssertionError(); // own
        }
    }";
    let is_own = |line: u32| source.lines().nth(line as usize - 1).unwrap().ends_with("own");
    for program in compiled_by_each(source) {
        let code = Code::new(&program);
        let mut marked = 0;
        for body in lower_all(&code) {
            for pc in pcs(body) {
                match *body.instr(pc) {
                    Instr::New { assertion: true, .. } => {
                        assert!(!is_own(body.line(pc).unwrap()), "{}", print(&program, body));
                        marked += 1;
                    }
                    Instr::LoadStatic { .. } | Instr::StoreStatic { .. } => {
                        panic!("the switch is left")
                    }
                    _ => {}
                }
            }
        }
        assert_eq!(marked, 6);
    }
}

#[test]
fn subroutines_of_old_compilers_are_inlined() {
    let source = "class Old {
        static int run(Old o, int n) {
            while (n < 9) try {
                try { o.hashCode(); if (n > 3) return n; } finally { n++; }
                try { o.hashCode(); } finally { try { o.toString(); } finally { if (n > 5) continue; } }
                try { o.hashCode(); } finally { if (n > 7) break; }
            } catch (RuntimeException e) { n += 2; }
            return n;
        }
    }";
    if has_ecj() {
        let classes = testing::compile_with(&["ecj", "-1.3", "-g", "-nowarn"], &[source]);
        let program = Program::new(testing::open(&classes));
        let code = Code::new(&program);
        let body = code.body(testing::method(&program, "Old.run")).unwrap();
        check_flow(body);
        // One copy of `n++` for each way out of its `try`.
        let is_increment = |instr: &&Instr| {
            matches!(instr, Instr::Binary { right: crate::ir::Operand::Int(1), .. })
        };
        assert!(body.instrs.iter().filter(is_increment).count() >= 3);
        assert!(body.instrs.len() < 1000, "{}", body.instrs.len());
    }
}
