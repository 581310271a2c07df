//! Takes cases through javac, the referee and heapwright, each of which is started once.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::case::Case;
use crate::jvm;
use crate::settings::Settings;

/// What the JVM has shown of a property.
#[derive(Clone)]
pub struct Evidence {
    /// `None` stands for safety.
    pub property: Option<String>,
    pub failures: usize,
    pub example: String,
}

/// The runs of one case.
pub struct Trial {
    pub runs: usize,
    pub endless: usize,
    /// Safety, and then each of the case's candidates.
    pub evidence: Vec<Evidence>,
}

/// One check for heapwright.
pub struct Question<'c> {
    pub case: &'c Case,
    /// Safety comes first.
    pub claims: Vec<Evidence>,
}

impl Question<'_> {
    pub fn properties(&self) -> Vec<&str> {
        self.claims.iter().filter_map(|claim| claim.property.as_deref()).collect()
    }
}

pub struct Batch {
    folder: TempDir,
    pub cases: Vec<Case>,
    /// What javac has said of the cases that were dropped.
    pub errors: String,
}

impl Batch {
    /// Keeps the cases that compile.
    pub fn compile(cases: Vec<Case>) -> Self {
        let mut batch = Self { folder: tempfile::tempdir().unwrap(), cases, errors: String::new() };
        loop {
            let sources: Vec<_> = batch.cases.iter().flat_map(|case| batch.write(case)).collect();
            let Err(errors) = jvm::javac(&sources, &batch.classes(), None) else { return batch };
            let (root, before) = (batch.folder.path(), batch.cases.len());
            let is_named =
                |case: &Case| errors.contains(root.join(&case.package).join("").to_str().unwrap());
            batch.cases.retain(|case| !is_named(case));
            assert!((1..before).contains(&batch.cases.len()), "{errors}");
            batch.errors += &errors;
            fs::remove_dir_all(batch.classes()).unwrap();
        }
    }

    fn write(&self, case: &Case) -> Vec<PathBuf> {
        let folder = self.folder.path().join(&case.package);
        fs::create_dir_all(&folder).unwrap();
        let write = |(name, text): &(String, String)| {
            let file = folder.join(format!("{name}.java"));
            fs::write(&file, format!("package {}; {text}", case.package)).unwrap();
            file
        };
        case.files.iter().map(write).collect()
    }

    pub fn classes(&self) -> PathBuf {
        self.folder.path().join("classes")
    }

    pub fn run_on_jvm(&self) -> Vec<Trial> {
        let task = |case: &Case| {
            let requires = case.requires.clone().unwrap_or_default();
            let head = [String::new(), case.qualified_target(), requires, case.only.join(",")];
            head.into_iter().chain(case.candidates().cloned()).collect()
        };
        let answers =
            jvm::ask("run", &self.classes(), &self.cases.iter().map(task).collect::<Vec<_>>());
        let trial = |(case, answer): (&Case, Vec<String>)| {
            let properties = std::iter::once(None).chain(case.candidates().cloned().map(Some));
            let evidence =
                properties.zip(answer[2..].chunks(2)).map(|(property, fields)| Evidence {
                    property,
                    failures: fields[0].parse().unwrap(),
                    example: fields[1].clone(),
                });
            let [runs, endless] = [0, 1].map(|at| answer[at].parse().unwrap());
            Trial { runs, endless, evidence: evidence.collect() }
        };
        self.cases.iter().zip(answers).map(trial).collect()
    }

    /// For each question, heapwright's JSON result for each claim.
    pub fn verify(&self, questions: &[Question], settings: &Settings) -> Vec<Vec<Value>> {
        let mut spec = format!("paths = \"classes\"\ntimeout = {:?}\n", settings.timeout);
        for (at, question) in questions.iter().enumerate() {
            spec += &question
                .case
                .check(&format!("{}.", question.case.package), &question.properties());
            spec += &format!("name = \"{at}\"\n");
        }
        let report = heapwright(self.folder.path(), &spec, settings);
        let checks = report["checks"].as_array().unwrap();
        let results = |(at, question): (usize, &Question)| {
            let check =
                checks.iter().find(|check| check["name"] == at.to_string().as_str()).unwrap();
            let results = check["results"].as_array().unwrap().clone();
            assert_eq!(results.len(), question.claims.len(), "{check:#}");
            results
        };
        questions.iter().enumerate().map(results).collect()
    }
}

fn heapwright(folder: &Path, spec: &str, settings: &Settings) -> Value {
    fs::write(folder.join("heapwright.toml"), spec).unwrap();
    let output = Command::new(std::path::absolute(&settings.binary).unwrap())
        .args(["check", "--format", "json", "--witness"])
        .arg(folder.join("witnesses"))
        .args(&settings.flags)
        .current_dir(folder)
        .output()
        .unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("heapwright: {}\n{stderr}", output.status))
}
