//! `heapwright attestor`: Attestor's files, the meaning of its formulas, and its grammars.

use serde_json::{Value, json};
use std::fs;
use std::path::Path;
use std::process::Command;
use tempfile::TempDir;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/attestor");
const LIST: &str = "-l list.attestor";

/// The exit status, and standard output followed by standard error.
fn heapwright(args: &[&str]) -> (i32, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_heapwright"));
    command.env("HEAPWRIGHT_CACHE", Path::new(env!("CARGO_TARGET_TMPDIR")).join("attestor"));
    let output = command.current_dir(FIXTURES).args(args).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), text)
}

fn run(line: &str, more: &[&str]) -> (i32, String) {
    heapwright(&[&["attestor"], &line.split_whitespace().collect::<Vec<_>>()[..], more].concat())
}

/// Each claim is a verdict and a formula. Returns the check.
#[track_caller]
fn assert_verdicts(line: &str, claims: &[(&str, &str)]) -> Value {
    let mut check = Value::Null;
    for (verdict, formula) in claims {
        let (_, text) = run(line, &["--format", "json", "-mc", formula]);
        let mut values = serde_json::Deserializer::from_str(&text).into_iter::<Value>();
        check = values.next().unwrap().unwrap_or_else(|_| panic!("{text}"))["checks"][0].take();
        assert_eq!(check["results"][1]["property"], format!("ltl {formula}"));
        assert_eq!(check["results"][1]["verdict"], *verdict, "{formula}: {check:#}");
    }
    check
}

/// A heap from `"Cell Cell NULL"`, the externals, and parts such as `0.link=1`, `x=0`, `N[s,Z](0,2)`.
fn graph(types: &str, externals: &[usize], parts: &str) -> Value {
    let nodes = types.split(' ').map(|name| json!({"type": name, "number": 1}));
    let (mut variables, mut selectors, mut edges) = (Vec::new(), Vec::new(), Vec::new());
    for part in parts.split_whitespace() {
        if let Some((left, target)) = part.split_once('=') {
            match left.split_once('.') {
                Some((origin, label)) => {
                    selectors.push(json!({"origin": origin, "label": label, "target": target}))
                }
                None => variables.push(json!({"name": left, "target": target})),
            }
            continue;
        }
        let (head, tentacles) = part.trim_end_matches(')').rsplit_once('(').unwrap();
        let mut edge = labelled("label", head);
        edge["tentacles"] = tentacles.split(',').collect();
        edges.push(edge);
    }
    json!({"nodes": nodes.collect::<Vec<_>>(), "externals": externals, "variables": variables,
           "selectors": selectors, "hyperedges": edges})
}

fn labelled(key: &str, head: &str) -> Value {
    match head.trim_end_matches(']').split_once('[') {
        Some((name, index)) => json!({key: name, "index": index.split(',').collect::<Value>()}),
        None => json!({key: head}),
    }
}

/// Each rule is its left side and its parts. The first nodes are the externals.
fn grammar(rank: usize, rules: &[(&str, &str, &str)]) -> Value {
    let entry = |(head, types, parts): &(&str, &str, &str)| {
        let mut entry = labelled("nonterminal", head);
        entry["rank"] = rank.into();
        entry["rules"] = json!([graph(types, &Vec::from_iter(0..rank), parts)]);
        entry
    };
    rules.iter().map(entry).collect()
}

struct Files(TempDir);

impl Files {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    fn with(&self, name: &str, content: impl ToString) -> String {
        fs::write(self.path(name), content.to_string()).unwrap();
        self.path(name)
    }
}

#[test]
fn a_step_is_a_statement_after_one_for_each_parameter() {
    assert_verdicts(
        LIST,
        &[
            ("violated", "{head != null}"),
            ("proved", "(X {head != null} & X !{cur == cur})"),
            ("proved", "XX {cur == head}"),
            ("proved", "({end == end} U {terminated})"),
            ("proved", "(false R ({terminated} | {end.link == null}))"),
            ("proved", "G ((X {terminated} & !{terminated}) -> ({cur == end} & {next == end}))"),
            ("proved", "F {terminated}"),
        ],
    );
    assert_verdicts(&format!("{LIST} -m spin"), &[("violated", "F {terminated}")]);
}

#[test]
fn only_the_result_has_a_value_in_the_final_state() {
    assert_verdicts(
        LIST,
        &[
            ("proved", "G ({terminated} -> {return.link == null})"),
            ("violated", "G ({terminated} -> {return == end})"),
            ("proved", "GF (!{cur == null} & !{cur != null})"),
        ],
    );
}

#[test]
fn a_path_has_at_least_one_step() {
    assert_verdicts(
        LIST,
        &[
            ("proved", "X {isReachable(head,end,[link])}"),
            ("violated", "X {isReachable(head,head,[link])}"),
            ("proved", "{isReachable(end,null)}"),
        ],
    );
}

#[test]
fn the_whole_heap_holds_garbage_only_without_the_collector() {
    let at_end = "(GF {terminated} -> GF {L(RefSLList)})";
    assert_verdicts(&format!("{LIST} -m flip"), &[("violated", at_end)]);
    assert_verdicts(&format!("{LIST} -m flip -ngc"), &[("proved", at_end)]);
    assert_verdicts(&format!("{LIST} -m flip -ngc"), &[("violated", "G {L(RefSLList)}")]);
    assert_verdicts(LIST, &[("proved", "G {L(RefSLList)}")]);
}

#[test]
fn a_formula_holds_for_each_marked_object() {
    assert_verdicts(
        LIST,
        &[
            ("proved", "F {visited(cur)}"),
            ("violated", "F {visited(next)}"),
            ("proved", "(F {visited(next)} | X {visited(head)})"),
            ("proved", "F {visited}"),
            ("violated", "FG {visited}"),
            ("proved", "G {identicNeighbours}"),
        ],
    );
    // Every cell changes, but some cell has always changed before another.
    assert_verdicts(
        &format!("{LIST} -m flip"),
        &[
            ("proved", "(GF {terminated} -> F !{identicNeighbours})"),
            ("violated", "G {identicNeighbours}"),
        ],
    );
}

#[test]
fn vacuous_formulas_and_unknown_names_get_warnings() {
    let check = assert_verdicts(LIST, &[("proved", "F (X {terminated} -> {nobody == null})")]);
    let warnings = check["warnings"].to_string();
    assert!(warnings.contains("holds vacuously") && warnings.contains("`nobody`"), "{warnings}");
    let check = assert_verdicts(LIST, &[("proved", "XX {cur != null}")]);
    assert_eq!(check["warnings"], Value::Null);
    let check = assert_verdicts(LIST, &[("unknown", "G {bimap}")]);
    assert_eq!(check["results"][0]["verdict"], "proved");
}

#[test]
fn redundant_rules_are_dropped_and_the_others_kept() {
    let line = "-cp code -c Walks -m last -sid inputs/chain.sid -ih inputs/chain.sl";
    assert_verdicts(line, &[("proved", "F {terminated}"), ("proved", "G {L(Chain)}")]);

    // Only the rule that joins two segments derives more than one cell.
    let files = Files::new();
    let rules = [("C", "Cell Cell", "0.link=1"), ("C", "Cell Cell Cell", "C(0,2) C(2,1)")];
    let rules = files.with("g.json", grammar(2, &rules));
    let heap = files.with("h.json", graph("Cell NULL", &[], "@parameter0:=0 C(0,1)"));
    let line = format!("-cp code -c Walks -m last -g {rules} -i {heap}");
    assert_verdicts(&line, &[("violated", "X {head.link == null}"), ("proved", "F {terminated}")]);
}

#[test]
fn the_fields_of_one_object_may_come_from_several_places() {
    let files = Files::new();
    let rules = [
        ("D", "Twin Twin", "0.link=1 1.back=0"),
        ("D", "Twin Twin Twin", "0.link=2 2.back=0 D(2,1)"),
    ];
    let rules = files.with("g.json", grammar(2, &rules));
    let parts = "@parameter0:=0 end=1 0.back=2 0.seen=3 1.link=2 D(0,1)";
    let heap = files.with("h.json", graph("Twin Twin NULL int_1", &[], parts));
    assert_verdicts(
        &format!("-cp code -c Twin -m second -g {rules} -i {heap}"),
        &[
            ("proved", "X ({isReachable(end,head,[back])} & {head.seen == true})"),
            ("violated", "X {head.link == end}"),
        ],
    );
}

#[test]
fn a_context_becomes_a_segment_only_if_it_is_one() {
    let files = Files::new();
    let (small, large) = ("Fork NULL", "Fork NULL Fork Fork");
    let mut rules = vec![
        ("BT[Z]", small, "0.one=1 0.other=1"),
        ("BT[s,()]", large, "0.one=2 0.other=3 2.up=0 3.up=0 BT[()](2,1) BT[()](3,1)"),
        ("Up[()]", large, "2.one=0 2.other=3 0.up=2 3.up=2 BT[()](3,1) 2.up=1"),
        ("Up[()]", large, "2.one=0 2.other=3 0.up=2 3.up=2 BT[()](3,1) Up[s,()](2,1)"),
        ("Up[()]", large, "2.one=3 2.other=0 0.up=2 3.up=2 BT[()](3,1) 2.up=1"),
        ("Up[()]", large, "2.one=3 2.other=0 0.up=2 3.up=2 BT[()](3,1) Up[s,()](2,1)"),
    ];
    let heap = files.with("h.json", graph(small, &[], "fork=0 BT[s,_X](0,1) Up[s,_X](0,1)"));
    let line = |rules: &[_]| {
        let rules = files.with("g.json", grammar(2, rules));
        format!("-cp code -c Fork -m climb --indexed -g {rules} -i {heap}")
    };
    assert_verdicts(
        &line(&rules),
        &[
            ("proved", "G {btree}"),
            ("proved", "({fork.up != null} & {fork.one != null})"),
            ("violated", "{fork.up.up == null}"),
        ],
    );
    rules.pop();
    let check = assert_verdicts(&line(&rules), &[("unknown", "G {btree}")]);
    assert!(check["results"][0]["reason"].to_string().contains("the same object"), "{check}");
}

#[test]
fn an_object_that_cannot_be_reached_is_not_overlooked() {
    let files = Files::new();
    let heap = files.with("h.json", graph("Cell Cell NULL", &[], "head=0 0.link=2 1.link=2"));
    assert_verdicts(&format!("-cp code -c Walks -m last -i {heap}"), &[("unknown", "F {visited}")]);
}

#[test]
fn a_contract_stands_for_a_native_method() {
    let files = Files::new();
    let list = |name: &str| graph("Cell NULL", &[1], &format!("{name}=0 RefSLList(0,1)"));
    let case = json!({"precondition": list("@parameter0:"), "postconditions": [list("@return")]});
    let contract = json!({"method": "<Walks: Cell scramble(Cell)>", "contracts": [case]});
    let contract = files.with("c.json", contract);
    let line = format!("{LIST} -m scrambled --timeout 5");
    assert_eq!(run(&line, &[]).0, 3);
    let (status, text) = run(&line, &["--contract", &contract]);
    assert!(status == 0 && text.contains("Walks.scramble keeps its contract"), "{text}");
}

#[test]
fn converted_files_give_the_same_verdicts() {
    for (status, formula) in [(0, "XX {cur == head}"), (1, "X {cur == head}")] {
        let files = Files::new();
        assert_eq!(run(LIST, &["-mc", formula]).0, status);
        assert_eq!(run(LIST, &["-mc", formula, &format!("--convert={}", files.path(""))]).0, 0);
        assert_eq!(heapwright(&["check", "--spec", &files.path("heapwright.toml")]).0, status);
        let printed = run(LIST, &["-mc", formula, "--convert"]).1;
        assert!(printed.contains(&fs::read_to_string(files.path("shapes.hwg")).unwrap()));
    }
}

#[test]
fn a_null_dereference_has_a_witness_and_a_report() {
    let files = Files::new();
    let heap = files.with("h.json", graph("Cell NULL", &[], "head=0 RefSLList(0,1)"));
    let line =
        format!("-cp code -c Walks -m second -pg SLList -r ListNode=Cell next=link -i {heap}");
    assert_eq!(run(&line, &["--witness", &files.path("w"), "--export", &files.path("e")]).0, 1);
    assert!(Path::new(&files.path("w/Witness1.java")).is_file());
    assert!(Path::new(&files.path("e/index.html")).is_file());
    assert_eq!(run("--root-path=code -cp . -c Walks", &[]).0, 0);
}

#[test]
fn bad_input_is_named_with_its_place() {
    let files = Files::new();
    let heap = |name, parts| files.with(name, graph("Cell NULL", &[], parts));
    let cases = [
        ("-c", "Broken".to_owned(), "';' expected"),
        ("-m", "lost".to_owned(), "did you mean `last`"),
        ("--metod", "last".to_owned(), "did you mean `--method`"),
        ("-pg", "Ring".to_owned(), "SLList, DLList, BT"),
        ("-g", "none.json".to_owned(), "cannot read none.json"),
        ("-mc", "{terminated} & true".to_owned(), "parentheses of its own"),
        ("-mc", "G {L(RefSLLst)}".to_owned(), "did you mean `RefSLList`"),
        ("-mc", format!("{}true", "!".repeat(10_000)), "at most"),
        ("-l", files.with("s.attestor", "\n  -mc \"F {done}\""), "s.attestor:2:11"),
        ("-i", files.with("deep.json", "[".repeat(100_000)), "levels deep"),
        ("-i", heap("node.json", "head=7"), "below 2"),
        ("-i", heap("rank.json", "head=0 RefSLList(0)"), "needs 2 tentacles"),
        ("-i", heap("field.json", "head=0 0.lnk=1"), "did you mean `link`"),
        ("-i", heap("parameter.json", "@parameter3:=0"), "`@parameter3:`"),
        ("-sid", files.with("p.sid", "P(a{Cell}) <= a.link -> b;"), "`b` is not declared"),
    ];
    for (flag, value, message) in cases {
        let (status, text) = run(LIST, &[flag, &value]);
        assert!(status == 2 && text.contains(message), "{flag}: {text}");
    }
}
