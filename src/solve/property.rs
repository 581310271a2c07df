//! Reads properties as Harrsh spells them, with `~`, `&`, `|` and parentheses added.

use super::harrsh::position;
use super::heaps::is_null;
use super::scanner::Scanner;
use crate::automata::automaton::Junction;
use crate::automata::counting::Count;
use crate::automata::property::Property;
use crate::automata::reachability::Defect;
use crate::automata::system::{NULL, Var};
use crate::automata::tracking::Tracked;
use crate::spec::diagnostic::{Diagnostic, Source};
use crate::spec::sid::{Sort, Variable};

/// Bounds the depth of the parser and of the product automaton.
const MAX_LENGTH: usize = 500;
const NAMES: &str = "SAT, UNSAT, EST, NON-EST, GF, GARB, ACYC, CYC, HASPTR, EVEN, ODD, MOD, REACH, \
    ALLOC, PURE, TRACK, REL-TR";

/// A variable is `null`, the name of one of the `parameters`, or `x1` for the first.
pub fn parse(text: &str, parameters: &[Variable]) -> Result<Property, Diagnostic> {
    if text.len() > MAX_LENGTH {
        return Err(Diagnostic::new("--property may be at most 500 bytes long"));
    }
    let source = Source::flag("--property", text);
    let mut parser = Parser { scanner: Scanner::new(&source), parameters };
    let property = parser.junction(Junction::Union)?;
    if parser.scanner.is_done() { Ok(property) } else { Err(parser.scanner.expected("`&` or `|`")) }
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    parameters: &'a [Variable],
}

impl Parser<'_> {
    fn junction(&mut self, junction: Junction) -> Result<Property, Diagnostic> {
        let is_union = junction == Junction::Union;
        let first = if is_union { self.junction(Junction::Intersection)? } else { self.atom()? };
        if self.scanner.eat(if is_union { "|" } else { "&" }) {
            return Ok(first.joined(junction, self.junction(junction)?));
        }
        Ok(first)
    }

    fn atom(&mut self) -> Result<Property, Diagnostic> {
        if self.scanner.eat("~") || self.scanner.eat("!") || self.scanner.eat("NON-") {
            return Ok(self.atom()?.negated());
        }
        if self.scanner.eat("(") {
            let inner = self.junction(Junction::Union)?;
            return self.scanner.expect(")").map(|()| inner);
        }
        if self.scanner.eat("REL-TR") {
            return self.bracketed(|parser| parser.tracked(false));
        }
        let name = self.scanner.word("a property such as `SAT`")?;
        let parity = |remainder| Property::Cells(Count::Modulo { remainder, divisor: 2 });
        Ok(match name.text {
            "SAT" => Property::Satisfiable,
            "UNSAT" => Property::Satisfiable.negated(),
            "EST" => Property::FreeOf(Defect::Dangling),
            "GF" => Property::FreeOf(Defect::Garbage),
            "GARB" => Property::FreeOf(Defect::Garbage).negated(),
            "ACYC" => Property::FreeOf(Defect::Cycle),
            "CYC" => Property::FreeOf(Defect::Cycle).negated(),
            "HASPTR" => Property::Cells(Count::Positive),
            "EVEN" => parity(0),
            "ODD" => parity(1),
            "MOD" => self.bracketed(Self::modulo)?,
            "REACH" => self.bracketed(|parser| {
                let from = parser.variable()?;
                parser.scanner.expect(",")?;
                Ok(Property::Reaches(from, parser.variable()?))
            })?,
            "ALLOC" | "PURE" => self.bracketed(|parser| parser.tracked(false))?,
            "TRACK" => self.bracketed(|parser| parser.tracked(true))?,
            other => {
                let error = self.scanner.error(&name, format!("`{other}` is not a property"));
                let error = error.help(format!("the properties are {NAMES}"));
                return Err(error.suggest(other, NAMES.split(", ")));
            }
        })
    }

    fn bracketed(
        &mut self,
        inside: impl FnOnce(&mut Self) -> Result<Property, Diagnostic>,
    ) -> Result<Property, Diagnostic> {
        let close =
            if self.scanner.eat("(") { ")" } else { self.scanner.expect("[").map(|()| "]")? };
        let property = inside(self)?;
        self.scanner.expect(close).map(|()| property)
    }

    fn modulo(&mut self) -> Result<Property, Diagnostic> {
        let first = self.scanner.word("a remainder")?;
        self.scanner.expect(",")?;
        match (first.text.parse::<u32>(), self.scanner.word("a divisor")?.text.parse()) {
            (Ok(remainder), Ok(divisor)) if remainder < divisor => {
                Ok(Property::Cells(Count::Modulo { remainder: remainder as usize, divisor }))
            }
            _ => Err(self.scanner.error(&first, "expected a remainder and a larger divisor")),
        }
    }

    /// Allocated variables and comparisons, between `,` or `:`.
    fn tracked(&mut self, exact: bool) -> Result<Property, Diagnostic> {
        let mut tracked = Tracked { exact, ..Tracked::default() };
        self.scanner.eat(":");
        while !self.scanner.sees("]") && !self.scanner.sees(")") {
            let var = self.variable()?;
            if self.scanner.eat("!=") {
                tracked.apart.push((var, self.variable()?));
            } else if self.scanner.eat("=") {
                tracked.equal.push((var, self.variable()?));
            } else {
                tracked.allocated.push(var);
            }
            if !self.scanner.eat(",") && !self.scanner.eat(":") {
                break;
            }
        }
        Ok(Property::Tracks(tracked))
    }

    fn variable(&mut self) -> Result<Var, Diagnostic> {
        let word = self.scanner.word("a parameter or `null`")?;
        let named = self.parameters.iter().position(|parameter| parameter.name == word.text);
        let is_reference = |&n: &usize| self.parameters.get(n).is_some_and(|p| p.sort == Sort::Ref);
        let number = named.or_else(|| Some(position(&word)? - 1)).filter(is_reference);
        match number.and_then(|number| Var::try_from(number + 1).ok()) {
            Some(var) => Ok(var),
            None if is_null(word.text) => Ok(NULL),
            None => {
                let references = self.parameters.iter().filter(|p| p.sort == Sort::Ref);
                let names: Vec<_> = references.map(|p| p.name.as_str()).chain(["null"]).collect();
                let message = format!("`{}` is not a reference parameter", word.text);
                Err(self.scanner.error(&word, message).help(format!("use {}", names.join(", "))))
            }
        }
    }
}
