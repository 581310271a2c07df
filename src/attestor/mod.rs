//! Attestor's inputs, translated into our own checks, grammars and formulas.
//!
//! A precondition describes exactly the initial heaps, and a formula keeps its meaning; what cannot
//! be translated so is `unknown`. The code has Java's meaning, whatever Attestor makes of it.

mod atoms;
mod chains;
mod classes;
mod context;
mod contracts;
mod formula;
mod forward;
mod graph;
mod json;
mod options;
mod predefined;
mod print;
mod read;
mod runs;
mod seplog;
mod shapes;
mod simplify;
mod start;
mod translate;

use std::path::Path;
use std::sync::Arc;

pub use options::Options;
pub use translate::{Translation, translate};

use crate::check::job::{Job, Target, Wants};
use crate::check::outcome::{Outcome, PropertyResult};
use crate::check::plan::{Plan, Task};
use crate::spec::{CheckSpec, Diagnostic, Library, Source, SpecFile};
use graph::Untranslatable;

pub const GRAMMAR_FILE: &str = "shapes.hwg";

impl Translation {
    pub fn plan(&self, wants: Wants) -> Result<Plan, Diagnostic> {
        let grammar = self.grammar.as_ref().map(|text| Source::file(GRAMMAR_FILE, text));
        let library = Arc::new(Library::parse(grammar.as_slice())?);
        let crew: Arc<_> = Arc::default();
        let task = |check: &CheckSpec| {
            let job = check.method.clone().filter(|_| check.skip.is_none()).map(|method| Job {
                target: Target::Method(method),
                requires: check.requires.clone(),
                ensures: Vec::new(),
                ltl: check.ltl.clone(),
                steps: check.steps,
                invariant: Vec::new(),
                library: library.clone(),
                contracts: self.contracts.clone(),
                timeout: check.timeout,
                max_states: check.max_states,
                domain: check.domain.unwrap_or_default(),
                wants,
                crew: Arc::clone(&crew),
            });
            // The user has not written these shapes, so the engine's refusal of one is a verdict.
            Task {
                asked: check.clone(),
                work: job.map(|job| (self.classes.clone(), job)),
                discovered: true,
            }
        };
        Ok(Plan {
            tasks: self.checks.iter().map(|check| task(&check.spec)).collect(),
            class_paths: vec![self.classes.clone()],
            contracts: self.contracts.clone(),
            warnings: self.warnings.clone(),
            crew,
        })
    }

    /// Gives each of Attestor's formulas a result under its own text.
    pub fn retitle(&self, options: &Options, outcome: &mut Outcome) {
        outcome.discovered = false;
        for (own, check) in self.checks.iter().zip(&mut outcome.checks) {
            let unknown = |reason: &str| PropertyResult {
                hint: Some(
                    "state it in heapwright's own syntax, starting from --convert".to_owned(),
                ),
                ..PropertyResult::unknown("safety", reason)
            };
            let skipped = check.skipped.take().unwrap_or_default();
            let mut results = std::mem::take(&mut check.results).into_iter();
            let mut next = || results.next().unwrap_or_else(|| unknown(&skipped));
            check.results.push(next());
            for (at, formula) in options.formulas.iter().enumerate() {
                let result = match own.left_out.get(at) {
                    Some(Some(Untranslatable(why))) => {
                        unknown(&format!("it has no translation: {why}"))
                    }
                    _ => next(),
                };
                let property = format!("ltl {}", formula.as_str().trim());
                check.results.push(PropertyResult { property, ..result });
            }
            check.warnings.extend(own.warnings.iter().cloned());
        }
    }

    /// The spec file that goes with the grammar file. `locate` says how it names a path.
    pub fn spec_text(
        &self,
        options: &Options,
        locate: impl Fn(&Path) -> std::path::PathBuf,
    ) -> String {
        let mut file = SpecFile { contracts: self.contracts.clone(), ..SpecFile::default() };
        let mut notes = String::new();
        for check in &self.checks {
            let mut spec = check.spec.clone();
            for path in spec.paths.iter_mut().chain(&mut spec.classpath).chain(&mut spec.jdk) {
                *path = locate(path);
            }
            spec.grammar = self.grammar.iter().map(|_| GRAMMAR_FILE.into()).collect();
            file.checks.push(spec);
            for (formula, why) in options.formulas.iter().zip(&check.left_out) {
                let note =
                    why.as_ref().map(|why| format!("Left out: {}: {}", formula.as_str(), why.0));
                notes.extend(
                    note.map(|note| format!("# {}\n", note.replace(char::is_control, " "))),
                );
            }
        }
        format!("{notes}{file}")
    }
}
