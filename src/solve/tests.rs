use super::{Answer, Format, Problem};
use crate::automata::budget::Budget;
use crate::spec::Source;

fn solve(text: &str, format: Format, property: Option<&str>) -> Result<String, String> {
    let problem = Problem::read(&Source::file("test", text), format, property);
    let problem = problem.map_err(|error| error.to_string())?;
    let words = problem.answers(|| Budget::steps(5_000_000)).map(|answer| match answer {
        Answer::Known { word, .. } => word,
        Answer::Unknown(_) => "unknown",
    });
    Ok(words.collect::<Vec<_>>().join(" "))
}

const PRELUDE: &str = "(set-info :status sat) (declare-sort L 0)
    (declare-datatypes ((Cell 0)) (((cell (next L))))) (declare-heap (L Cell))
    (define-fun-rec path ((a L) (b L)) Bool (or (and (= a b) (_ emp L Cell))
        (exists ((m L)) (and (distinct a b) (sep (pto a (cell m)) (path m b))))))
    (declare-const x L) (declare-const y L) (declare-const z L)\n";

fn smt(commands: &str) -> Result<String, String> {
    solve(&format!("{PRELUDE}{commands}"), Format::SmtLib, None)
}

fn entailment(left: &str, right: &str) -> String {
    smt(&format!("(assert {left}) (assert (not {right})) (check-sat)")).unwrap()
}

#[test]
fn each_check_sat_sees_the_assertions_before_it() {
    let script = "(check-sat) (push 1) (assert (sep (path x y) (path x z))) (check-sat)
        (assert (distinct x y z)) (check-sat) (pop 1) (check-sat)";
    assert_eq!(smt(script).unwrap(), "sat sat unsat sat");
}

#[test]
fn segments_join_only_where_no_cycle_can_arise() {
    let two = "(sep (path x y) (path y z))";
    assert_eq!(entailment(two, "(path x z)"), "sat");
    assert_eq!(entailment(&format!("(and (= z (as nil L)) {two})"), "(path x z)"), "unsat");
    assert_eq!(entailment("(path x z)", "(exists ((m L)) (sep (path x m) (path m z)))"), "unsat");
}

#[test]
fn the_derivation_may_depend_on_aliasing() {
    assert_eq!(entailment("(pto x (cell y))", "(path x y)"), "sat");
    assert_eq!(entailment("(pto x (cell y))", "(or (path x y) (pto x (cell x)))"), "unsat");
}

#[test]
fn a_part_that_fails_alone_does_not_refute_the_whole() {
    let right = "(exists ((m L)) (sep (pto m (cell m)) (pto y (cell y))))";
    assert_eq!(entailment("(sep (pto x (cell x)) (pto y (cell y)))", right), "unsat");
    assert_eq!(entailment("(sep (pto x (cell z)) (pto y (cell y)))", right), "sat");
}

#[test]
fn what_is_not_a_symbolic_heap_is_unknown() {
    for formula in [
        "(wand (path x y) (path x z))",
        "(and (path x y) (path x z))",
        "(sep (= x y) (path x y))",
        "(not (path x y))",
        "(not (exists ((m L)) (= m x)))",
        "(exists ((a Bool) (b Bool) (c Bool)) (distinct a b c))",
        "(exists ((n Int)) (< n n))",
    ] {
        assert_eq!(
            smt(&format!("(assert {formula}) (check-sat)")).unwrap(),
            "unknown",
            "{formula}"
        );
    }
    let uses_constant = "(define-fun at () Bool (pto x (cell y))) (assert at) (check-sat)";
    assert_eq!(smt(uses_constant).unwrap(), "unknown");
}

#[test]
fn malformed_scripts_name_the_place() {
    for (script, message) in [
        ("(assert (path x w)) (check-sat)", "`w` is not declared"),
        ("(assert (path x)) (check-sat)", "expected 2 arguments"),
        (
            "(declare-sort M 0) (declare-const m M) (assert (= x m)) (check-sat)",
            "expected the sort L",
        ),
        ("(assert (path x y)", "never closed"),
        (&"(".repeat(100_000), "nested"),
    ] {
        let error = smt(script).unwrap_err();
        assert!(error.contains(message) && error.contains("test:6:"), "{error}");
    }
}

#[test]
fn harrsh_entailments_ignore_the_recorded_status() {
    let rules = "sid { path <= emp : {x1 = x2}; path <= x1 -> n * path(n, x2);
        # Recursion without a cell.
        glued <= emp : {x1 = x2}; glued <= x1 -> x2; glued <= glued(x1, m) * glued(m, x2);
        pairs <= emp : {x1 = x2}; pairs <= x1 -> a * a -> b * pairs(b, x2);
        back <= emp : {x1 = x2}; back <= u -> x2 * back(x1, u) } info { status = false }";
    for (query, expected) in [
        ("path(x1, x2) |= glued(x1, x2)", "true"),
        ("glued(x1, x2) |= back(x1, x2)", "true"),
        ("pairs(x1, m) * pairs(m, x2) |= pairs(x1, x2)", "true"),
        ("path(x1, x2) |= pairs(x1, x2)", "false"),
        ("null -> x1 |= x1 -> x2", "true"),
        ("x1 -> (x2, null) |= path(x1, x2)", "false"),
    ] {
        let text = format!("query {{ {query} }} {rules}");
        assert_eq!(solve(&text, Format::HarrshEntailment, None).unwrap(), expected, "{query}");
    }
}

#[test]
fn properties_ask_for_some_unfolding() {
    let tree = "t <= x1 -> (nil, nil, x2); t <= x1 -> (l, r, x2) * t(l, x1) * t(r, x1)";
    let ask = |property| solve(tree, Format::HarrshDefinitions, Some(property));
    for property in
        ["SAT", "EST", "GF", "ACYC", "CYC", "MOD[3,4]", "REACH[x1,x2]", "TRACK[x1]", "EVEN | ODD"]
    {
        assert_eq!(ask(property).unwrap(), "true", "{property}");
    }
    for property in [
        "UNSAT",
        "NON-EST",
        "GARB",
        "EVEN",
        "ALLOC[x2]",
        "~HASPTR",
        "ACYC & MOD[3,4]",
        "PURE[x1=x2]",
    ] {
        assert_eq!(ask(property).unwrap(), "false", "{property}");
    }
    assert!(ask("REACH[x1,x3]").unwrap_err().contains("use x1, x2, null"));
    assert!(ask("MOD[1,0]").unwrap_err().contains("larger divisor"));
}

#[test]
fn cyclist_calls_may_carry_a_tag() {
    let text =
        "A { x = nil => A(x) | x != nil * B_1(x) => A(x) }; B { x -> y', z' * A_2(y') => B(x) };
        Unused { Missing(x) => Unused(x) }";
    assert_eq!(solve(text, Format::Cyclist, Some("HASPTR")).unwrap(), "true");
    assert_eq!(solve(text, Format::Cyclist, Some("NON-EST")).unwrap(), "true");
    assert!(
        solve("A { B(x) => A(x) }", Format::Cyclist, Some("SAT")).unwrap_err().contains("no rule")
    );
}

#[test]
fn damaged_files_never_panic() {
    let script =
        format!("{PRELUDE}(assert (path x y)) (assert (not (pto x (cell y)))) (check-sat)");
    for (text, format, property) in [
        (script.as_str(), Format::SmtLib, None),
        (
            "query { p(x1) |= x1 -> y } sid { p(x1) <= x1 -> (y) : {y != nil} }",
            Format::HarrshEntailment,
            None,
        ),
        (
            "A { x = nil => A(x, x) | x -> y * A(y, nil) => A(x, z) }",
            Format::Cyclist,
            Some("TRACK[x1:x1!=x2]"),
        ),
    ] {
        assert!(solve(text, format, property).is_ok());
        let damaged = (0..text.len()).flat_map(|at| {
            ["", "é", ")", " () "].map(|it| format!("{}{it}{}", &text[..at], &text[at + 1..]))
        });
        assert!(damaged.filter(|text| solve(text, format, property).is_err()).count() > text.len());
    }
}

#[test]
fn a_long_chain_of_predicates_is_answered() {
    let chain: String = (0..50_000).map(|n| format!("p{n} <= p{}(x1);", n + 1)).collect();
    let text = format!("query {{ p0(x1) |= x1 -> nil }} sid {{ {chain} p50000 <= x1 -> nil }}");
    assert_eq!(solve(&text, Format::HarrshEntailment, None).unwrap(), "true");
}
