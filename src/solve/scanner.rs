//! Tokens for the small formats: Harrsh's, Cyclist's and properties. `#` starts a comment.

use std::sync::Arc;

use crate::spec::diagnostic::{Diagnostic, Source, Span};

#[derive(Clone)]
pub struct Word<'a> {
    pub text: &'a str,
    pub span: Span,
}

#[derive(Clone)]
pub struct Scanner<'a> {
    pub source: &'a Arc<Source>,
    at: usize,
}

fn is_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '\''
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Arc<Source>) -> Self {
        Self { source, at: 0 }
    }

    fn rest(&mut self) -> &'a str {
        let text = self.source.text.as_str();
        let mut rest = text[self.at..].trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').unwrap_or_default().1.trim_start();
        }
        self.at = text.len() - rest.len();
        rest
    }

    pub fn is_done(&mut self) -> bool {
        self.rest().is_empty()
    }

    /// A token that ends like a name must be a whole name.
    pub fn sees(&mut self, token: &str) -> bool {
        let after = self.rest().strip_prefix(token);
        after.is_some_and(|after| !(token.ends_with(is_name) && after.starts_with(is_name)))
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let seen = self.sees(token);
        self.at += if seen { token.len() } else { 0 };
        seen
    }

    pub fn expect(&mut self, token: &str) -> Result<(), Diagnostic> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    pub fn word(&mut self, what: &str) -> Result<Word<'a>, Diagnostic> {
        let rest = self.rest();
        let length = rest.find(|c| !is_name(c)).unwrap_or(rest.len());
        if length == 0 {
            return Err(self.expected(what));
        }
        self.at += length;
        Ok(Word { text: &rest[..length], span: self.at - length..self.at })
    }

    /// One item or more.
    pub fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<Vec<T>, Diagnostic> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Skips up to the next `end`, unread.
    pub fn skip_to(&mut self, end: &str) {
        while !self.sees(end)
            && let Some(next) = self.rest().chars().next()
        {
            self.at += next.len_utf8();
        }
    }

    pub fn expected(&mut self, what: &str) -> Diagnostic {
        let next = self.rest().chars().next();
        let ending = if next.is_none() { ", but the text ends here" } else { "" };
        let span = self.at..self.at + next.map_or(0, char::len_utf8);
        Diagnostic::at(self.source, span, format!("expected {what}{ending}"))
    }

    pub fn error(&self, word: &Word, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(self.source, word.span.clone(), message)
    }
}
