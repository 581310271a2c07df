//! Chooses what to ask heapwright, and holds its verdicts against the JVM.

use serde_json::Value;

use crate::batch::{Batch, Evidence, Question, Trial};
use crate::case::{Case, TERMINATION};
use crate::jvm::{self, Witness};
use crate::settings::Settings;

const HELD: usize = 2;
const REFUTED: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Ruling {
    Proved,
    Violated,
    Unknown,
    /// The JVM disagrees, or heapwright has panicked.
    Wrong,
}

/// The verdict on one check as a whole.
pub struct Judgement {
    pub package: String,
    pub origin: String,
    pub ruling: Ruling,
    /// Of a check that is wrong or unknown: why, and how to repeat it.
    pub story: String,
    /// The properties that the JVM has refuted, each a chance for a false proof.
    pub refuted: usize,
    pub proved: usize,
    pub replayed: usize,
}

/// A generated program that mostly crashes or hangs tests little.
pub fn is_lively(trial: &Trial) -> bool {
    trial.runs > 0 && 4 * (trial.evidence[0].failures + trial.endless) < trial.runs
}

/// One check of properties that held in every run, and one of those that failed most rarely. They
/// are apart because heapwright spends little on the rest of a check once one property is violated.
pub fn questions<'c>(case: &'c Case, trial: &Trial) -> Vec<Question<'c>> {
    let (safety, candidates) = trial.evidence.split_first().unwrap();
    let held = candidates[..case.properties.len()].iter().filter(|it| it.failures == 0).take(HELD);
    let mut refuted: Vec<_> = candidates.iter().filter(|it| it.failures > 0).collect();
    refuted.sort_by_key(|it| it.failures);
    refuted.truncate(REFUTED);
    let groups = match (safety.failures, refuted.len(), held.collect::<Vec<_>>()) {
        (0, 0, held) => vec![held],
        (0, _, held) if !held.is_empty() => vec![held, refuted],
        (.., held) => vec![[held, refuted].concat()],
    };
    let question = |group: Vec<&Evidence>| {
        let mut claims: Vec<_> = std::iter::once(safety).chain(group).cloned().collect();
        // The order of heapwright's results.
        claims.sort_by_key(|claim| claim.property.as_deref() == Some(TERMINATION));
        Question { case, claims }
    };
    groups.into_iter().map(question).collect()
}

pub fn judge(batch: &Batch, questions: &[Question], settings: &Settings) -> Vec<Judgement> {
    let results = batch.verify(questions, settings);
    let mut witnesses = Vec::new();
    for (Question { case, claims }, results) in questions.iter().zip(&results) {
        for (claim, result) in
            claims.iter().zip(results).filter(|(_, it)| it["verdict"] == "violated")
        {
            witnesses.push(Witness {
                file: result["witness"].as_str().expect("a violation has a witness").into(),
                entry: case.requires.clone().map(|requires| (case.qualified_target(), requires)),
                is_endless: claim.property.as_deref() == Some(TERMINATION),
            });
        }
    }
    let mut complaints = jvm::replay(&batch.classes(), &witnesses).into_iter();
    questions
        .iter()
        .zip(&results)
        .map(|(question, results)| rule(question, results, &mut complaints))
        .collect()
}

/// Takes one of the `complaints` for each violation.
pub fn rule(
    question: &Question,
    results: &[Value],
    complaints: &mut impl Iterator<Item = Option<String>>,
) -> Judgement {
    let (mut wrongs, mut doubts) = (String::new(), String::new());
    for (claim, result) in question.claims.iter().zip(results) {
        let [label, verdict, reason, input] = ["property", "verdict", "reason", "input"]
            .map(|key| result[key].as_str().unwrap_or(""));
        let wrong = match verdict {
            "proved" => (claim.failures > 0).then(|| format!("it fails on {}", claim.example)),
            "violated" => complaints
                .next()
                .unwrap()
                .map(|why| format!("{why}: {}", input.replace('\n', "; "))),
            _ => reason.contains("internal error").then(|| reason.to_owned()),
        };
        if let Some(why) = wrong {
            wrongs += &format!("# `{label}` is {verdict}, but {why}\n");
        } else if verdict == "unknown" {
            let truth = if claim.failures > 0 { &claim.example } else { "no input that was tried" };
            doubts += &format!("# `{label}` is unknown: {reason}\n#   it fails on {truth}\n");
        }
    }
    let count = |verdict| results.iter().filter(|result| result["verdict"] == verdict).count();
    let (ruling, story) = if !wrongs.is_empty() {
        (Ruling::Wrong, wrongs)
    } else if count("violated") > 0 {
        (Ruling::Violated, String::new())
    } else if !doubts.is_empty() {
        (Ruling::Unknown, doubts)
    } else {
        (Ruling::Proved, String::new())
    };
    let case = question.case;
    Judgement {
        package: case.package.clone(),
        origin: case.origin.clone(),
        ruling,
        story: format!(
            "# {} ({})\n{story}{}",
            case.package,
            case.origin,
            case.repro(&question.properties())
        ),
        refuted: question.claims.iter().filter(|claim| claim.failures > 0).count(),
        proved: count("proved"),
        replayed: count("violated"),
    }
}
