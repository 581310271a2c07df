//! Separation-logic problems in other tools' formats, answered by the heap automata.
//!
//! An answer depends on the formulas alone: recorded statuses are skipped, and a file's name only
//! picks its reader. A whole file is read before its first question is answered.

mod cyclist;
mod harrsh;
mod heaps;
pub mod property;
pub mod scanner;
mod sexpr;
mod smt;
mod smt_formula;

use std::sync::Arc;

use crate::automata::budget::Budget;
use crate::automata::entailment::{Entailment, entails};
use crate::automata::model::Model;
use crate::automata::property::Property;
use crate::spec::diagnostic::{Diagnostic, Source};
use crate::spec::sid::{PredicateId, Sid};

type Names = Sid<String, String>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    SmtLib,
    HarrshEntailment,
    HarrshDefinitions,
    Cyclist,
}

impl Format {
    pub fn of_extension(extension: &str) -> Option<Self> {
        match extension.to_ascii_lowercase().as_str() {
            "smt2" | "smt" => Some(Format::SmtLib),
            "hrs" => Some(Format::HarrshEntailment),
            "sid" => Some(Format::HarrshDefinitions),
            "defs" => Some(Format::Cyclist),
            _ => None,
        }
    }
}

enum Question {
    /// Some unfolding has the property.
    Has(PredicateId, Property),
    Entails(PredicateId, PredicateId),
    HasCounterModel(PredicateId, PredicateId),
    Unsupported(String),
}

pub struct Problem {
    sid: Names,
    questions: Vec<Question>,
    /// How the format says no and yes.
    words: [&'static str; 2],
}

pub enum Answer {
    Known { word: &'static str, counter_model: Option<Model<String, String>> },
    Unknown(String),
}

impl Problem {
    pub fn read(
        source: &Arc<Source>,
        format: Format,
        property: Option<&str>,
    ) -> Result<Self, Diagnostic> {
        let (sid, property) = match (format, property) {
            (Format::SmtLib, None) => return smt::read(source),
            (Format::HarrshEntailment, None) => return harrsh::read_entailment(source),
            (Format::HarrshDefinitions, Some(text)) => (harrsh::read_definitions(source)?, text),
            (Format::Cyclist, Some(text)) => (cyclist::read_definitions(source)?, text),
            (_, None) => {
                let error = Diagnostic::new(format!("{} only defines predicates", source.name));
                return Err(error.help("ask about the first one, for example with --property SAT"));
            }
            (_, Some(_)) => {
                let error = Diagnostic::new(format!("{} states its own question", source.name));
                return Err(error.help("leave out --property; it is for .sid and .defs files"));
            }
        };
        let property = property::parse(property, &sid.predicates[0].parameters)?;
        let questions = vec![Question::Has(PredicateId(0), property)];
        Ok(Self { sid, questions, words: ["false", "true"] })
    }

    /// Each question is answered when its turn comes, with a budget of its own.
    pub fn answers(&self, budget: impl Fn() -> Budget) -> impl Iterator<Item = Answer> {
        self.questions.iter().map(move |question| {
            let (sid, budget) = (&self.sid, &budget());
            let decided = match *question {
                Question::Unsupported(ref reason) => return Answer::Unknown(reason.clone()),
                Question::Has(root, ref property) => {
                    property.holds_somewhere(sid, root, budget).map(|holds| (holds, None))
                }
                Question::Entails(left, right) | Question::HasCounterModel(left, right) => {
                    let asks_if_valid = matches!(question, Question::Entails(..));
                    entails(sid, left, right, budget).map(|entailment| match entailment {
                        Entailment::Holds => (asks_if_valid, None),
                        Entailment::Fails(model) => (!asks_if_valid, Some(model)),
                    })
                }
            };
            match decided {
                Ok((yes, counter_model)) => {
                    Answer::Known { word: self.words[usize::from(yes)], counter_model }
                }
                Err(reason) => Answer::Unknown(reason.to_string()),
            }
        })
    }
}

#[cfg(test)]
mod tests;
