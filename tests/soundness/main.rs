//! The soundness harness: no `proved` that the JVM refutes, and no `violated` that does not replay.
//!
//! docs/soundness-harness.md explains it, and its long mode.

mod batch;
mod case;
mod judge;
mod jvm;
mod mutants;
mod programs;
mod random;
mod score;
mod self_test;
mod settings;
mod templates;

use batch::{Batch, Trial};
use case::Case;
use score::Score;
use settings::Settings;

const BATCH: usize = 900;

/// Judges the first `wanted` cases that compile and that `is_useful` accepts.
fn campaign(
    settings: &Settings,
    wanted: usize,
    case: impl Fn(usize) -> Case,
    is_useful: impl Fn(&Batch, &Trial) -> bool,
) {
    let (mut score, mut next) = (Score::default(), 0);
    while score.total.programs < wanted {
        let missing = wanted - score.total.programs;
        let size = BATCH.min(missing + missing / 2 + 8);
        let batch = Batch::compile((next..next + size).map(&case).collect());
        next += size;
        let trials = batch.run_on_jvm();
        let useful = batch.cases.iter().zip(&trials).filter(|(_, trial)| is_useful(&batch, trial));
        let questions: Vec<_> =
            useful.take(missing).flat_map(|(case, trial)| judge::questions(case, trial)).collect();
        score.add(&judge::judge(&batch, &questions, settings), settings);
        println!(
            "{} of {wanted}, of which {} are decided",
            score.total.programs, score.total.decided
        );
    }
    score.assert_sound();
    // An answer of `unknown` to everything would be sound too.
    assert!(wanted < 20 || score.total.proved > 0 && score.total.replayed > 0);
}

#[test]
fn generated_programs_get_no_wrong_verdict() {
    let settings = Settings::from_environment();
    let generator = programs::Generator::new(settings.family.as_deref());
    let case = |index| generator.case(settings.seed, index);
    campaign(&settings, settings.programs, case, |batch, trial| {
        assert!(batch.errors.is_empty(), "a template does not compile:\n{}", batch.errors);
        judge::is_lively(trial)
    });
}

#[test]
fn mutants_of_the_examples_get_no_wrong_verdict() {
    let settings = Settings::from_environment();
    let mutator = mutants::Mutator::new();
    let case = |index| mutator.case(settings.seed, index);
    campaign(&settings, settings.mutants, case, |_, trial| trial.runs > 0);
}
