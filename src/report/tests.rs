use super::picture::Painter;
use super::*;
use crate::check::outcome::{CheckOutcome, Location, Outcome, PropertyResult, Verdict};
use crate::check::view::{HeapView, ObjectView, Trace, ValueView};
use proptest::prelude::*;
use serde_json::Value;
use std::fs;

const MARKUP: &str = "</script><img onerror=\"x\">&\u{1b}[2J\n";

/// `head=@7; 7 next=null key=3` is a variable and then objects with their fields.
fn heap(text: &str) -> HeapView {
    let slot = |word: &str| {
        let (name, value) = word.split_once('=').unwrap();
        let value = match value.strip_prefix('@') {
            Some(id) => ValueView::Object(id.parse().unwrap()),
            None if value == "null" => ValueView::Null,
            None => ValueView::Text(value.into()),
        };
        (name.into(), value)
    };
    let mut parts = text.split(';').map(str::split_whitespace);
    let variables = parts.next().unwrap().map(slot).collect();
    let objects = parts.map(|mut words| ObjectView {
        id: words.next().unwrap().parse().unwrap(),
        class: "Node".into(),
        fields: words.map(slot).collect(),
    });
    HeapView { variables, objects: objects.collect(), ..HeapView::default() }
}

fn picture(text: &str) -> String {
    let trace = Trace { input: heap(text), ..Trace::default() };
    Painter::new(&trace).draw(&trace.input).join("\n")
}

fn violation(name: &str, file: Option<&str>, line: Option<u32>) -> Outcome {
    let mut input = heap("head=@0; 0 next=null");
    input.variables[0].0 = name.into();
    let result = PropertyResult {
        reason: Some(format!("{name} is null").replace('\n', " ")),
        location: Some(Location { method: name.into(), file: file.map(Into::into), line }),
        counterexample: Some(Trace { input, ..Trace::default() }),
        ..PropertyResult::new("safety", Verdict::Violated)
    };
    let check = CheckOutcome { results: vec![result], ..CheckOutcome::new(name) };
    Outcome { checks: vec![check], ..Outcome::default() }
}

fn sources(outcome: &Outcome) -> SourceIndex {
    SourceIndex::new(&[], outcome)
}

#[test]
fn lists_are_chains_named_in_reading_order() {
    let list = "head=@7; 3 key=0 next=null; 7 key=0 next=@3";
    assert_eq!(picture(list), "head -> n1 -> n2 -> null");
    assert_eq!(picture("x=null k=3 b=true"), "x -> null\nk = 3, b = true");
    assert_eq!(
        picture("x=@0; 0 key=0 succ=@1; 1 key=5 succ=null"),
        "x -> n1(key=0) -succ-> n2(key=5) -succ-> null"
    );
}

#[test]
fn cycles_and_sharing_refer_back_by_name() {
    assert_eq!(picture("x=@0 y=@1; 0 next=@1; 1 next=@0"), "x -> n1 -> n2 -> n1\ny -> n2");
    assert_eq!(
        picture("x=@0; 0 prev=@1 next=@1; 1 prev=@0 next=@0"),
        "x -> n1(prev=n2) -> n2(prev=n1) -> n1"
    );
}

#[test]
fn trees_branch() {
    let tree = "root=@0; 0 left=@1 right=null parent=null; 1 left=null right=@2 parent=@0;
                2 left=null right=null parent=@1";
    let expected = "\
root -> n1(parent=null)
        ├─ left: n2(parent=n1)
        │  ├─ left: null
        │  └─ right: n3(parent=n2)
        └─ right: null";
    assert_eq!(picture(tree), expected);
    assert_eq!(
        picture("x=@1; 0 left=@1 right=null parent=null; 1 left=null right=null parent=@0"),
        "x -> n1(parent=n2)\nn2(parent=null)\n├─ left: n1\n└─ right: null"
    );
}

#[test]
fn the_result_and_the_fields_of_a_holder_come_first() {
    let reversed = "head=@0 return=@1; 0 next=null; 1 next=@0";
    assert_eq!(picture(reversed), "return -> n2 -> n1 -> null\nhead -> n1");
    let mut input = heap("this=@0; 0 first=@1 last=@2 size=2; 1 next=@2; 2 next=null");
    input.objects[0].class = "Queue".into();
    let trace = Trace { input, ..Trace::default() };
    let expected = ["this.first -> n1 -> n2 -> null", "this.last -> n2", "this.size = 2"];
    assert_eq!(Painter::new(&trace).draw(&trace.input), expected);
    assert_eq!(picture("this=@0; 0 succ=@1; 1 succ=null"), "this -> n1 -succ-> n2 -succ-> null");
}

#[test]
fn a_formula_calls_objects_by_their_variables() {
    let mut view = heap("x=@1 y=@1 z=null k=?; 1 key=n1.key next=@12; 12 key=n1.key next=null");
    view.constraints.push("n1.key < n12.other".into());
    let cells = "x { next: n12 } * n12 { key: x.key, next: null }";
    assert_eq!(view.formula(), format!("{cells} && y == x && z == null && x.key < n12.other"));
}

#[test]
fn a_huge_input_is_cut_short() {
    let cells: String = (0..100_000).map(|i| format!("; {i} next=@{}", i + 1)).collect();
    assert!(picture(&format!("x=@0{cells}")).ends_with("n40 -> n41 ..."));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_reachable_object_is_spelled_out_once(
        cells in prop::collection::vec(prop::array::uniform3(0usize..12), 1..9),
    ) {
        let value = |to: usize| if to < cells.len() { format!("@{to}") } else { "null".into() };
        let mut text = "x=@0".to_owned();
        for (i, fields) in cells.iter().enumerate() {
            let [a, b, next] = fields.map(value);
            text += &format!("; {i} id=<{i}> a={a} b={b} next={next}");
        }
        let mut reached = vec![0];
        for i in 0..cells.len() {
            for to in reached.get(i).map_or([0; 3], |&from| cells[from]) {
                if to < cells.len() && !reached.contains(&to) {
                    reached.push(to);
                }
            }
        }
        let picture = picture(&text);
        for i in 0..cells.len() {
            let times = picture.matches(&format!("<{i}>")).count();
            prop_assert_eq!(times, usize::from(reached.contains(&i)), "{}", picture);
        }
    }
}

#[test]
fn the_failing_line_is_shown_however_the_source_was_saved() {
    let source = "class A {\n\tint größe;\n}\n";
    let utf16 = format!("\u{feff}{source}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let variants = [
        source.into(),
        source.replace('\n', "\r\n").into(),
        source.replace('\n', "\r").into(),
        format!("\u{feff}{source}").into(),
        utf16,
    ];
    let variants: [Vec<u8>; 5] = variants;
    for bytes in variants {
        let module = tempfile::tempdir().unwrap();
        fs::create_dir_all(module.path().join("src/main/java/p")).unwrap();
        fs::write(module.path().join("src/main/java/p/A.java"), bytes).unwrap();
        let mut outcome = violation("A.m", Some("p/A.java"), Some(2));
        outcome.checks[0].asked.paths.push(module.path().join("target/classes"));
        let text = text::render(&outcome, &sources(&outcome), text::Style::default());
        assert!(text.contains("1 | class A {\n"), "{text}");
        assert!(text.contains(">     2 |     int größe;\n"), "{text}");
    }
}

#[test]
fn each_check_shows_its_own_file_of_a_common_name() {
    let folder = tempfile::tempdir().unwrap();
    let mut outcome = Outcome::default();
    for module in ["one", "two"] {
        let root = folder.path().join(module);
        fs::create_dir(&root).unwrap();
        fs::write(root.join("A.java"), format!("// {module}")).unwrap();
        let mut check = violation("A.m", Some("A.java"), Some(1)).checks.remove(0);
        check.asked.paths.push(root);
        outcome.checks.push(check);
    }
    let text = text::render(&outcome, &sources(&outcome), text::Style::default());
    assert!(text.contains("| // one") && text.contains("| // two"), "{text}");
}

#[test]
fn a_class_cannot_name_a_file_outside_the_source_roots() {
    let folder = tempfile::tempdir().unwrap();
    let (root, outside) = (folder.path().join("root"), folder.path().join("Outside.java"));
    fs::create_dir(&root).unwrap();
    for file in [&outside, &root.join("notes.txt"), &root.join("Inside.java")] {
        fs::write(file, "text").unwrap();
    }
    let outcome = violation("A.m", None, None);
    let index = SourceIndex::new(&[root], &outcome);
    let sources = index.of(&outcome.checks[0]);
    assert!(sources.find("Inside.java").is_some());
    for name in ["../Outside.java", outside.to_str().unwrap(), "notes.txt", ""] {
        assert!(sources.find(name).is_none(), "{name}");
    }
}

#[test]
fn names_stay_text_in_every_format() {
    let outcome = violation(MARKUP, Some(MARKUP), Some(1));
    let sources = sources(&outcome);
    let trace = outcome.checks[0].results[0].counterexample.as_ref().unwrap();
    for markup in [junit::render(&outcome, &sources), dot::heap(&trace.input, trace)] {
        assert!(markup.contains("&lt;img") && !markup.contains("<img"), "{markup}");
        assert!(!markup.contains('\u{1b}'), "{markup}");
    }
    assert!(!html::render(&outcome, &sources).contains("<img"));
    assert!(!text::render(&outcome, &sources, text::Style::default()).contains('\u{1b}'));
    assert_eq!(text::short(&outcome, &sources).lines().count(), 2);
    let json: Value = serde_json::from_str(&json::render(&outcome, &sources, false)).unwrap();
    assert_eq!(json["checks"][0]["target"], MARKUP);
}

#[test]
fn sarif_places_a_result_as_well_as_the_class_allows() {
    let place = |file, line| {
        let outcome = violation("A.m", file, line);
        let log = sarif::render(&outcome, &sources(&outcome));
        serde_json::from_str::<Value>(&log).unwrap()["runs"][0]["results"][0]["locations"][0].take()
    };
    let full = place(Some("p/Ä b.java"), Some(4));
    assert_eq!(full["physicalLocation"]["artifactLocation"]["uri"], "p/%C3%84%20b.java");
    assert_eq!(full["physicalLocation"]["region"]["startLine"], 4);
    assert_eq!(place(Some("A.java"), None)["physicalLocation"].get("region"), None);
    let bare = place(None, None);
    assert_eq!(bare.get("physicalLocation"), None);
    assert_eq!(bare["logicalLocations"][0]["fullyQualifiedName"], "A.m");
}

#[test]
fn an_expected_violation_passes_and_a_stale_expectation_fails_in_every_format() {
    let mut outcome = violation("A.m", Some("A.java"), Some(4));
    let sources = sources(&outcome);
    assert!(junit::render(&outcome, &sources).contains("failures=\"1\""));

    outcome.checks[0].expected = Some(Verdict::Violated);
    assert_eq!(outcome.verdict(), Verdict::Proved);
    assert!(junit::render(&outcome, &sources).contains("failures=\"0\""));
    assert!(sarif::render(&outcome, &sources).contains("suppressions"));
    assert!(text::short(&outcome, &sources).starts_with("A.java:4: expected violated: "));

    outcome.checks[0].results = vec![PropertyResult::new("safety", Verdict::Proved)];
    assert_eq!(outcome.verdict(), Verdict::Violated);
    assert!(junit::render(&outcome, &sources).contains("failures=\"1\""));
    assert!(sarif::render(&outcome, &sources).contains("\"ruleId\": \"expectation\""));
    assert!(text::short(&outcome, &sources).starts_with("unexpected: A.m: "));
}
