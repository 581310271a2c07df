//! The S-expressions of SMT-LIB.

use std::sync::Arc;

use crate::spec::diagnostic::{Diagnostic, Source, Span};

const MAX_NESTING: usize = 200;

pub struct Sexpr<'a> {
    pub form: Form<'a>,
    pub span: Span,
}

pub enum Form<'a> {
    /// A symbol without its bars, a keyword, a number, or a string with its quotes.
    Word(&'a str),
    List(Vec<Sexpr<'a>>),
}

impl<'a> Sexpr<'a> {
    pub fn word(&self) -> Option<&'a str> {
        if let Form::Word(word) = self.form { Some(word) } else { None }
    }

    pub fn list(&self) -> Option<&[Sexpr<'a>]> {
        if let Form::List(items) = &self.form { Some(items) } else { None }
    }

    /// `(head args...)`, or a word as a head without arguments.
    pub fn application(&self) -> Option<(&'a str, &[Sexpr<'a>])> {
        match &self.form {
            Form::Word(word) => Some((word, &[])),
            Form::List(items) => Some((items.first()?.word()?, &items[1..])),
        }
    }
}

pub fn parse(source: &Arc<Source>) -> Result<Vec<Sexpr<'_>>, Diagnostic> {
    let text = source.text.as_str();
    let error = |at: usize, message: &str| Diagnostic::at(source, at..at + 1, message);
    let (mut open, mut items, mut at) = (Vec::new(), Vec::new(), 0);
    while let Some(first) = text[at..].chars().next() {
        let (start, rest) = (at, &text[at..]);
        at += first.len_utf8();
        match first {
            ';' => at = start + rest.find('\n').unwrap_or(rest.len()),
            '(' if open.len() == MAX_NESTING => {
                return Err(error(start, "parentheses are nested more than 200 deep"));
            }
            '(' => open.push((start, std::mem::take(&mut items))),
            ')' => {
                let (start, outer) = open.pop().ok_or_else(|| error(start, "no `(` opens this"))?;
                let form = Form::List(std::mem::replace(&mut items, outer));
                items.push(Sexpr { form, span: start..at });
            }
            '|' | '"' => {
                let length = rest[1..].find(first);
                at += 1 + length.ok_or_else(|| error(start, "this quote is never closed"))?;
                let word = if first == '|' { &text[start + 1..at - 1] } else { &text[start..at] };
                items.push(Sexpr { form: Form::Word(word), span: start..at });
            }
            _ if first.is_whitespace() => {}
            _ => {
                let ends = |c: char| c.is_whitespace() || "();|\"".contains(c);
                at = start + rest.find(ends).unwrap_or(rest.len());
                items.push(Sexpr { form: Form::Word(&text[start..at]), span: start..at });
            }
        }
    }
    match open.first() {
        Some(&(start, _)) => Err(error(start, "this `(` is never closed")),
        None => Ok(items),
    }
}
