//! The harness must notice a wrong verdict when there is one.

use serde_json::json;

use crate::batch::Batch;
use crate::case::{Case, TERMINATION};
use crate::judge::{self, Ruling};
use crate::jvm::{self, Witness};
use crate::settings::Settings;

/// The fifth cell is tied back to the first, the sixth crashes, and the seventh hangs.
const SOURCE: &str = "class Node { Node next; }
class Main {
    static void run(Node a) {
        int n = 0;
        Node last = a;
        for (Node p = a; p != null; p = p.next) { n++; last = p; }
        if (n == 5) { last.next = a; }
        while (n == 7) { }
        if (n == 6) { last.next.next = null; }
    }
}
";

#[test]
fn false_proofs_and_false_alarms_are_noticed() {
    let properties = ["list(a)", "len(a) == old(len(a))", TERMINATION];
    let batch = Batch::compile(vec![Case {
        package: "known".to_owned(),
        files: vec![("Main".to_owned(), SOURCE.to_owned())],
        target: "Main.run".to_owned(),
        requires: Some("list(a)".to_owned()),
        properties: properties.map(String::from).into(),
        ..Case::default()
    }]);
    let trial = &batch.run_on_jvm()[0];
    let refuted: Vec<bool> = trial.evidence.iter().map(|it| it.failures > 0).collect();
    assert_eq!(refuted, [true, true, false, true]);

    let questions = judge::questions(&batch.cases[0], trial);
    let all_proved = vec![json!({"verdict": "proved"}); 4];
    let judgement = judge::rule(&questions[0], &all_proved, &mut std::iter::empty());
    assert!(judgement.ruling == Ruling::Wrong);
    assert_eq!(judgement.story.matches("is proved, but it fails on a=n1").count(), 3);

    let settings = Settings { timeout: 60.0, ..Settings::from_environment() };
    let results = batch.verify(&questions, &settings).remove(0);
    let file = results.iter().find_map(|result| result["witness"].as_str()).unwrap();
    let witness = |requires: &str| Witness {
        file: file.into(),
        entry: Some(("known.Main.run".to_owned(), requires.to_owned())),
        is_endless: false,
    };
    let complaints = jvm::replay(&batch.classes(), &[witness("list(a)"), witness("a == null")]);
    assert_eq!(complaints[0], None);
    assert!(complaints[1].as_ref().unwrap().contains("breaks the precondition"));
}
