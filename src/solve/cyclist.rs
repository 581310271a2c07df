//! Reads Cyclist's `.defs` files: `P { body => P(x, y) | ... } ; ...`.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Names;
use super::heaps::{Definition, Definitions, Heap, arguments, link, look_up};
use super::scanner::Scanner;
use crate::automata::system::closure;
use crate::spec::diagnostic::{Diagnostic, Source};
use crate::spec::sid::PredicateId;

/// The first predicate is the one that properties speak of.
pub fn read_definitions(source: &Arc<Source>) -> Result<Names, Diagnostic> {
    let mut scanner = Scanner::new(source);
    let mut definitions = Definitions::new();
    while !scanner.is_done() || definitions.is_empty() {
        let name = scanner.word("the name of a predicate")?;
        scanner.expect("{")?;
        scanner.separated("|", |scanner| {
            let heap = Heap::parse(scanner)?;
            scanner.expect("=>")?;
            let defined = scanner.word("the name of the predicate")?;
            let head = arguments(scanner)?;
            let new = Definition { arity: head.len(), rules: Vec::new() };
            let definition = definitions.entry(name.text).or_insert(new);
            if defined.text != name.text || head.len() != definition.arity {
                let message =
                    format!("expected `{}` with {} arguments", name.text, definition.arity);
                return Err(scanner.error(&defined, message));
            }
            definition.rules.push((Some(head), heap));
            Ok(())
        })?;
        scanner.expect("}")?;
        scanner.eat(";");
    }
    link(&scanner, &used_by_first(definitions))
}

/// A file is often a collection, in which predicates that nobody asks about may be incomplete.
fn used_by_first(mut definitions: Definitions) -> Definitions {
    let used = closure(definitions.len(), [PredicateId(0)], |id| {
        let calls = definitions[id.index()].rules.iter().flat_map(|(_, heap)| &heap.calls);
        calls.filter_map(|(name, _)| look_up(&definitions, name.text))
    });
    let used: FxHashSet<_> = used.into_iter().collect();
    let mut ids = (0..).map(PredicateId::new);
    definitions.retain(|_, _| ids.next().is_some_and(|id| used.contains(&id)));
    definitions
}
