//! Damaged texts must give a value or a diagnostic. `HEAPWRIGHT_TEST_MUTATIONS` sets how many of
//! each kind are tried.

use super::EXAMPLES;
use super::files::SPEC;
use super::formulas::{CELLS, FORMULAS};
use crate::classpath::Program;
use crate::classpath::testing::{class, method};
use crate::random::Random;
use crate::spec::grammar::StaticType;
use crate::spec::text::decode;
use crate::spec::{Context, Diagnostic, Library, Shapes, SpecFile, Text};
use std::path::Path;

impl Random {
    /// Half of the changes are to bytes, and half to words, which gets them past the parser.
    fn mutant(&mut self, samples: &[&str]) -> Vec<u8> {
        let mut text = samples[self.below(samples.len())].as_bytes().to_vec();
        for _ in 0..=self.below(3) {
            let donor = samples[self.below(samples.len())].as_bytes();
            let (at, from) = (self.below(text.len()), self.below(donor.len()));
            let run = |bytes: &[u8], at: usize, length: usize| at..(at + length).min(bytes.len());
            let (cut, new) = match self.below(6) {
                0 => (run(&text, at, 1), vec![self.below(256) as u8]),
                1 => (run(&text, at, self.below(12)), Vec::new()),
                2 => (
                    at..at,
                    donor[run(donor, from, self.below(24))].repeat(1 + self.below(3).pow(7)),
                ),
                _ => (word(&text, at), donor[word(donor, from)].to_vec()),
            };
            text.splice(cut, new);
        }
        text
    }
}

/// The first word that ends at or after `at`.
fn word(text: &[u8], at: usize) -> std::ops::Range<usize> {
    let letter = u8::is_ascii_alphanumeric;
    let inside = at + text[at..].iter().take_while(|byte| !letter(byte)).count();
    let before = text[..inside].iter().rev().take_while(|byte| letter(byte)).count();
    inside - before..inside + text[inside..].iter().take_while(|byte| letter(byte)).count()
}

fn survive(samples: &[&str], read: impl Fn(&[u8]) -> Result<(), Diagnostic>) {
    let count =
        std::env::var("HEAPWRIGHT_TEST_MUTATIONS").map_or(2000, |count| count.parse().unwrap());
    let (mut random, mut accepted) = (Random(0x9e37_79b9_7f4a_7c15), 0);
    for _ in 0..count {
        let mutant = random.mutant(samples);
        let outcome = std::panic::AssertUnwindSafe(|| read(&mutant).map_err(|it| it.to_string()));
        match std::panic::catch_unwind(outcome) {
            Ok(Ok(())) => accepted += 1,
            Ok(Err(message)) => assert!((1..4000).contains(&message.len()), "{message}"),
            Err(_) => panic!("on this text:\n{}", String::from_utf8_lossy(&mutant)),
        }
    }
    println!("{accepted} of {count} mutants were accepted");
    assert!(accepted > count / 50 && accepted < count, "the mutants test too little");
}

#[test]
fn grammars() {
    let built_in = [
        include_str!("../../../grammars/dll.hwg"),
        include_str!("../../../grammars/tree.hwg"),
        include_str!("../../../grammars/avl.hwg"),
        include_str!("../../../grammars/redblack.hwg"),
    ];
    let program = &Program::new(CELLS.clone());
    let node = StaticType::Class(class(program, "Node"));
    survive(&[built_in, EXAMPLES].concat(), |bytes| {
        let library = Library::parse(&[decode("m.hwg", bytes)?])?;
        let mut shapes = Shapes::default();
        for (id, _) in library.definitions().filter(|(id, _)| !library.is_built_in(*id)) {
            assert!(library.untyped(&[id])?.to_string().starts_with("shape"));
            if let Ok(predicate) = shapes.instantiate(program, &library, id, &[node], &[]) {
                assert!(shapes.grammar_text(program, predicate).starts_with("shape"));
            }
        }
        Ok(())
    });
}

#[test]
fn formulas() {
    let sources = EXAMPLES.map(|text| crate::spec::Source::file("e.hwg", text));
    let (program, library) = (&Program::new(CELLS.clone()), Library::parse(&sources).unwrap());
    let context = Context::Ltl(method(program, "Cells.walk"));
    survive(&FORMULAS, |bytes| {
        let mut shapes = Shapes::default();
        let text = Text::flag("--ltl", &String::from_utf8_lossy(bytes));
        let formula = shapes.formula(program, &library, context, &text)?;
        let printed =
            Text::flag("printed", &shapes.formula_text(program, &library, context, &formula));
        match shapes.formula(program, &library, context, &printed) {
            Ok(again) => assert_eq!(
                shapes.formula_text(program, &library, context, &again),
                printed.as_str()
            ),
            Err(error) => assert!(error.message.contains("at most"), "{error}"),
        }
        Ok(())
    });
}

#[test]
fn spec_files() {
    survive(&[SPEC], |bytes| {
        let file = SpecFile::parse(&decode("m.toml", bytes)?, Path::new(""))?;
        for text in file.checks.iter().flat_map(|check| check.ltl.iter().chain(&check.ensures)) {
            assert!(text.error("a mistake").to_string().contains('^'));
        }
        SpecFile::parse(&decode("printed", file.to_string().as_bytes())?, Path::new("")).unwrap();
        Ok(())
    });
}
