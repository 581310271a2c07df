//! Reads Harrsh's `.sid` definitions and `.hrs` entailments. The `info` block is skipped unread.
//!
//! The variables `x1`, `x2`, ... are free, and all others existential.

use std::sync::Arc;

use super::heaps::{Definition, Definitions, Heap, arguments, link};
use super::scanner::{Scanner, Word};
use super::{Names, Problem, Question};
use crate::spec::diagnostic::{Diagnostic, Source};
use crate::spec::sid::PredicateId;

const MAX_ARITY: usize = 1000;

/// The first predicate is the one that properties speak of.
pub fn read_definitions(source: &Arc<Source>) -> Result<Names, Diagnostic> {
    let mut scanner = Scanner::new(source);
    let mut definitions = Definitions::new();
    rules(&mut scanner, &mut definitions)?;
    if !scanner.is_done() || definitions.is_empty() {
        return Err(scanner.expected("a rule such as `list <= x1 -> y * list(y)`"));
    }
    link(&scanner, &widened(definitions))
}

pub fn read_entailment(source: &Arc<Source>) -> Result<Problem, Diagnostic> {
    let mut scanner = Scanner::new(source);
    let (mut definitions, mut query) = (Definitions::new(), None);
    while !scanner.is_done() || query.is_none() {
        let block = scanner.word("`query { ... |= ... }`")?;
        scanner.expect("{")?;
        match block.text {
            "query" if query.is_none() => {
                let left = Heap::parse(&mut scanner)?;
                scanner.expect("|=")?;
                query = Some([left, Heap::parse(&mut scanner)?]);
            }
            "sid" => rules(&mut scanner, &mut definitions)?,
            "info" => scanner.skip_to("}"),
            _ => return Err(scanner.error(&block, "expected `sid`, `info` or the one `query`")),
        }
        scanner.expect("}")?;
    }
    let sides = query.into_iter().flatten().collect::<Vec<_>>();
    let arity = arity(&scanner, sides.iter().flat_map(Heap::variables))?;
    let [left, right] = [0, 1].map(|side| PredicateId::new(definitions.len() + side));
    for (name, heap) in ["(left)", "(right)"].into_iter().zip(sides) {
        definitions.insert(name, Definition { arity, rules: vec![(None, heap)] });
    }
    let sid = link(&scanner, &widened(definitions))?;
    Ok(Problem { sid, questions: vec![Question::Entails(left, right)], words: ["false", "true"] })
}

fn rules<'a>(scanner: &mut Scanner<'a>, all: &mut Definitions<'a>) -> Result<(), Diagnostic> {
    while !scanner.is_done() && !scanner.sees("}") {
        let name = scanner.word("the name of a predicate")?;
        let head = if scanner.sees("(") { arguments(scanner)? } else { Vec::new() };
        if let Some((word, n)) = head.iter().zip(1..).find(|(word, n)| position(word) != Some(*n)) {
            return Err(scanner.error(word, format!("this parameter must be called `x{n}`")));
        }
        scanner.expect("<=")?;
        let heap = Heap::parse(scanner)?;
        let definition = all.entry(name.text).or_insert(Definition { arity: 0, rules: Vec::new() });
        definition.arity = arity(scanner, heap.variables().chain(&head))?.max(definition.arity);
        definition.rules.push((None, heap));
        if !scanner.eat(";") && !scanner.is_done() && !scanner.sees("}") {
            return Err(scanner.expected("`;` or `*`"));
        }
    }
    Ok(())
}

/// 1 for `x1`, and so on.
pub fn position(word: &Word) -> Option<usize> {
    let digits = word.text.strip_prefix('x').filter(|digits| !digits.starts_with('0'))?;
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| digits.parse().unwrap_or(usize::MAX))
}

fn arity<'w, 'a: 'w>(
    scanner: &Scanner,
    words: impl Iterator<Item = &'w Word<'a>>,
) -> Result<usize, Diagnostic> {
    match words.filter_map(|word| Some((position(word)?, word))).max_by_key(|(n, _)| *n) {
        Some((n, word)) if n > MAX_ARITY => {
            Err(scanner.error(word, "the last free variable is x1000"))
        }
        last => Ok(last.map_or(0, |(n, _)| n)),
    }
}

/// A predicate need not mention its last parameters, so its calls show its arity too.
fn widened(mut definitions: Definitions) -> Definitions {
    let calls = definitions.values().flat_map(|it| &it.rules).flat_map(|(_, heap)| &heap.calls);
    let mut calls: Vec<_> = calls.map(|(name, args)| (name.text, args.len())).collect();
    calls.sort_unstable();
    calls.dedup_by_key(|(name, _)| *name);
    for (name, fewest) in calls {
        if let Some(definition) = definitions.get_mut(name) {
            definition.arity = definition.arity.max(fewest);
        }
    }
    definitions
}
