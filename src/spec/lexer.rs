//! The tokens of formulas and grammar files, and the cursor that both parsers move over them.

use super::diagnostic::{Diagnostic, Span};
use super::text::Text;
use crate::ir::Relation;

/// Longer symbols stand before their prefixes.
const SYMBOLS: [&str; 27] = [
    "<->", "->", "&&", "||", "==", "!=", "<=", ">=", "..", "<", ">", "=", "!", "|", "(", ")", "{",
    "}", ",", ".", ":", ";", "?", "+", "-", "*", "&",
];

const RELATIONS: [(&str, Relation); 6] = [
    ("==", Relation::Eq),
    ("!=", Relation::Ne),
    ("<", Relation::Lt),
    ("<=", Relation::Le),
    (">", Relation::Gt),
    (">=", Relation::Ge),
];

pub fn symbol(relation: Relation) -> &'static str {
    RELATIONS.iter().find(|(_, other)| *other == relation).map_or("", |(symbol, _)| symbol)
}

pub(super) fn relation(token: &str) -> Option<Relation> {
    RELATIONS.iter().find(|(symbol, _)| *symbol == token).map(|(_, relation)| *relation)
}

pub(super) fn starts_name(c: char) -> bool {
    c.is_alphabetic() || matches!(c, '_' | '$' | '\u{a2}'..='\u{a5}' | '\u{20a0}'..='\u{20c0}')
}

pub(super) fn continues_name(c: char) -> bool {
    starts_name(c) || c.is_numeric() || matches!(c, '\u{300}'..='\u{36f}')
}

/// A word as written, with its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Comments {
    Allowed,
    Refused,
}

pub(super) struct Cursor<'a> {
    pub text: &'a Text,
    tokens: Vec<Span>,
    position: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a Text, comments: Comments) -> Result<Self, Diagnostic> {
        let all = text.as_str();
        let (mut tokens, mut at) = (Vec::new(), 0);
        while let Some(c) = all[at..].chars().next() {
            let rest = &all[at..];

            if c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}') {
                at += c.len_utf8();
            } else if comments == Comments::Allowed && (c == '#' || rest.starts_with("//")) {
                at += rest.find('\n').unwrap_or(rest.len());
            } else {
                let length = if starts_name(c) || c.is_ascii_digit() {
                    rest.find(|c| !continues_name(c)).unwrap_or(rest.len())
                } else {
                    let symbol = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol));
                    symbol.ok_or_else(|| stray(text, at, c))?.len()
                };
                tokens.push(at..at + length);
                at += length;
            }
        }
        Ok(Self { text, tokens, position: 0 })
    }

    /// The text of a coming token; empty at the end.
    pub fn peek(&self, ahead: usize) -> &'a str {
        let token = self.tokens.get(self.position + ahead);
        token.map_or("", |span| &self.text.as_str()[span.clone()])
    }

    /// The place of the next token.
    pub fn span(&self) -> Span {
        self.tokens.get(self.position).cloned().unwrap_or(self.end()..self.end())
    }

    /// Where the last token that was taken ends.
    pub fn end(&self) -> usize {
        self.tokens[..self.position].last().map_or(0, |span| span.end)
    }

    pub fn take(&mut self) -> Name {
        let name = Name { text: self.peek(0).to_owned(), span: self.span() };
        self.position = (self.position + 1).min(self.tokens.len());
        name
    }

    pub fn accept(&mut self, token: &str) -> bool {
        let found = self.peek(0) == token;
        self.position += usize::from(found);
        found
    }

    pub fn expect(&mut self, token: &str) -> Result<(), Diagnostic> {
        if self.accept(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    pub fn at_name(&self) -> bool {
        self.peek(0).starts_with(starts_name)
    }

    pub fn at_number(&self) -> bool {
        self.peek(0).starts_with(|c: char| c.is_ascii_digit())
    }

    pub fn name(&mut self, what: &str) -> Result<Name, Diagnostic> {
        if self.at_name() { Ok(self.take()) } else { Err(self.expected(what)) }
    }

    pub fn relation(&mut self) -> Option<Relation> {
        relation(self.peek(0)).inspect(|_| self.position += 1)
    }

    /// A decimal integer, perhaps with a minus sign.
    pub fn integer(&mut self) -> Result<i64, Diagnostic> {
        let sign = if self.accept("-") { "-" } else { "" };
        if !self.at_number() {
            return Err(self.expected("an integer"));
        }
        let Name { text, span } = self.take();
        format!("{sign}{}", text.replace('_', "")).parse().map_err(|_| {
            self.text
                .error_at(span, format!("`{text}` is not an integer of 64 bits"))
                .help("write integers in decimal digits, without a suffix")
        })
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let found = match self.peek(0) {
            "" => "the end".to_owned(),
            token => format!("`{token}`"),
        };
        let error = self.text.error_at(self.span(), format!("expected {what}, found {found}"));
        match self.peek(0) {
            "=" => error.help("equality is written `==`"),
            "&" | "and" => error.help("a conjunction is written `&&`"),
            "or" => error.help("a disjunction is written `||`"),
            _ => error,
        }
    }
}

fn stray(text: &Text, at: usize, c: char) -> Diagnostic {
    let error = text.error_at(at..at + c.len_utf8(), format!("unexpected character {c:?}"));
    let meant = match c {
        '\u{2010}'..='\u{2015}' | '\u{2212}' => "-",
        '∧' => "&&",
        '∨' => "||",
        '¬' | '~' => "!",
        '→' | '⇒' => "->",
        '∗' | '×' => "*",
        '≠' => "!=",
        '≤' => "<=",
        '≥' => ">=",
        '\'' | '"' => return error.help("remove the quotes; the Windows shell strips only `\"`"),
        '/' | '%' => return error.help("the arithmetic operators are `+`, `-` and `*`"),
        _ => return error,
    };
    error.help(format!("did you mean `{meant}`?"))
}
