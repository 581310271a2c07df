//! Writes a run back as a spec file that asks the same questions.

use crate::check::outcome::{CheckOutcome, Outcome, Verdict};
use crate::spec::{CheckSpec, Expect, SpecFile, Text};
use std::path::{Path, PathBuf};

/// A spec file for `folder` that passes today, so that only new findings fail a build.
pub fn baseline(outcome: &Outcome, folder: &Path) -> String {
    let checks = questions(outcome).map(|outcomes| {
        let mut spec = relocated(&outcomes[0].asked, folder);
        let results = || outcomes.iter().flat_map(|check| &check.results);
        if outcomes.iter().all(|check| check.verdict() == Some(Verdict::Violated)) {
            spec.expect = Some(Expect::Violated);
        } else if let Some(open) = results().find(|result| result.verdict != Verdict::Proved) {
            // Whether a budget suffices depends on the machine, so `unknown` is not expected.
            let reason = open.bare_reason();
            let reason = reason.as_ref().and_then(|reason| reason.lines().next());
            spec.skip = Some(format!("{}: {}", open.verdict, reason.unwrap_or(&open.property)));
        }
        spec
    });
    let header = "# `heapwright check` runs these checks. Add `requires`, `ensures` or `ltl` to a\n\
                  # method and `invariant` to a class. Remove an `expect` once its bug is fixed.\n";
    format!("{header}{}", file(checks.collect(), outcome))
}

/// The files, by name, of a spec for `folder` that states what was inferred, with its grammars.
pub fn inferred(outcome: &Outcome, folder: &Path) -> Vec<(String, String)> {
    let mut files: Vec<(String, String)> = Vec::new();
    let mut checks = Vec::new();
    for outcomes in questions(outcome) {
        let (mut spec, inferred) = (relocated(&outcomes[0].asked, folder), &outcomes[0].inferred);
        let formula = |text: &String| Text::flag("inferred", text);
        if spec.method.is_some() {
            spec.requires = spec.requires.or(inferred.requires.as_ref().map(formula));
        } else if spec.invariant.is_empty() {
            spec.invariant.extend(inferred.class_invariant.as_ref().map(formula));
        }
        if let Some(grammar) = &inferred.grammar {
            let name = format!("{}.hwg", file_stem(files.len() + 1, &outcomes[0].target));
            spec.grammar.push(name.as_str().into());
            files.push((name, grammar.clone()));
        }
        checks.push(spec);
    }
    files.push(("inferred.toml".to_owned(), file(checks, outcome).to_string()));
    files
}

/// A name that is safe on every file system, and distinct even where case is ignored.
pub fn file_stem(number: usize, target: &str) -> String {
    let safe = |c: char| if c.is_ascii_alphanumeric() || c == '.' { c } else { '_' };
    format!("{number}-{}", target.chars().take(80).map(safe).collect::<String>())
}

/// One question can have several outcomes.
fn questions(outcome: &Outcome) -> impl Iterator<Item = &[CheckOutcome]> {
    outcome.checks.chunk_by(|a, b| a.asked == b.asked)
}

fn file(checks: Vec<CheckSpec>, outcome: &Outcome) -> SpecFile {
    let mut defaults = CheckSpec::default();
    let place = |check: &CheckSpec| (check.paths.clone(), check.classpath.clone());
    if let Some(first) = checks.first().map(place)
        && checks.iter().all(|check| place(check) == first)
    {
        (defaults.paths, defaults.classpath) = first;
    }
    SpecFile { defaults, checks, contracts: outcome.contracts.clone() }
}

fn relocated(check: &CheckSpec, folder: &Path) -> CheckSpec {
    let all = |paths: &[PathBuf]| paths.iter().map(|path| relative(path, folder)).collect();
    CheckSpec {
        paths: all(&check.paths),
        classpath: all(&check.classpath),
        grammar: all(&check.grammar),
        jdk: check.jdk.as_ref().map(|jdk| relative(jdk, folder)),
        ..check.clone()
    }
}

/// `path` as seen from `folder`. An absolute path outside the folder stays absolute.
fn relative(path: &Path, folder: &Path) -> PathBuf {
    let (Ok(to), Ok(from)) = (path.canonicalize(), folder.canonicalize()) else {
        return std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    };
    let common = to.components().zip(from.components()).take_while(|(a, b)| a == b).count();
    let up = from.components().count() - common;
    if up > 0 && (path.is_absolute() || common == 0) {
        return to;
    }
    let parts = std::iter::repeat_n("..".as_ref(), up).chain(to.iter().skip(common));
    Some(parts.collect::<PathBuf>()).filter(|path| path != Path::new("")).unwrap_or(".".into())
}
