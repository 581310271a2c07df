//! JSON as leniently as Attestor reads it: with trailing commas, with single quotes or none, and
//! with any text after the document. Every value knows its place, for messages.

use std::sync::Arc;

use crate::spec::diagnostic::Span;
use crate::spec::{Diagnostic, Source};

const MAX_DEPTH: usize = 32;

enum Content<'a> {
    /// A string, a number or a word.
    Text(String),
    List(Vec<Json<'a>>),
    Object(Vec<(String, Json<'a>)>),
}

pub struct Json<'a> {
    content: Content<'a>,
    source: &'a Arc<Source>,
    span: Span,
}

struct Parser<'a> {
    source: &'a Arc<Source>,
    at: usize,
}

impl<'a> Parser<'a> {
    fn rest(&mut self) -> &'a str {
        let rest = self.source.text[self.at..].trim_start();
        self.at = self.source.text.len() - rest.len();
        rest
    }

    fn eat(&mut self, symbol: char) -> bool {
        let found = self.rest().starts_with(symbol);
        self.at += usize::from(found);
        found
    }

    fn error(&mut self, message: &str) -> Diagnostic {
        let length = self.rest().chars().next().map_or(0, char::len_utf8);
        Diagnostic::at(self.source, self.at..self.at + length, format!("not valid JSON: {message}"))
    }

    fn text(&mut self) -> Result<String, Diagnostic> {
        let rest = self.rest();
        let Some(quote) = rest.chars().next().filter(|c| matches!(c, '"' | '\'')) else {
            let end = rest.find(|c| ",:[]{}/\\\"#\n".contains(c)).unwrap_or(rest.len());
            let word = rest[..end].trim_end();
            self.at += word.len();
            return if end == 0 { Err(self.error("expected a value")) } else { Ok(word.into()) };
        };
        let (mut text, mut chars) = (String::new(), rest[1..].chars());
        loop {
            let next = match chars.next() {
                Some(c) if c == quote => break,
                Some('\\') => match chars.next() {
                    Some('u') => {
                        let digits: String = chars.by_ref().take(4).collect();
                        let code = u32::from_str_radix(&digits, 16).ok();
                        code.map(|code| char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER))
                    }
                    Some('b' | 'f' | 'n' | 'r' | 't') => Some(' '),
                    other => other,
                },
                other => other.filter(|&c| c != '\n'),
            };
            text.push(next.ok_or_else(|| self.error("this string is damaged or has no end"))?);
        }
        self.at += rest.len() - chars.as_str().len();
        Ok(text)
    }

    fn items<T>(
        &mut self,
        end: char,
        mut item: impl FnMut(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<Vec<T>, Diagnostic> {
        let mut items = Vec::new();
        while !self.eat(end) {
            items.push(item(self)?);
            if !self.eat(',') && !self.rest().starts_with(end) {
                return Err(self.error(&format!("expected `,` or `{end}`")));
            }
        }
        Ok(items)
    }

    fn value(&mut self, depth: usize) -> Result<Json<'a>, Diagnostic> {
        if depth > MAX_DEPTH {
            return Err(self.error(&format!("it nests more than {MAX_DEPTH} levels deep")));
        }
        self.rest();
        let mut span = self.at..self.at + 1;
        let content = if self.eat('[') {
            Content::List(self.items(']', |parser| parser.value(depth + 1))?)
        } else if self.eat('{') {
            Content::Object(self.items('}', |parser| match (parser.text()?, parser.eat(':')) {
                (key, true) => Ok((key, parser.value(depth + 1)?)),
                _ => Err(parser.error("expected `:`")),
            })?)
        } else {
            let text = self.text()?;
            span.end = self.at;
            Content::Text(text)
        };
        Ok(Json { content, source: self.source, span })
    }
}

impl<'a> Json<'a> {
    pub fn parse(source: &'a Arc<Source>) -> Result<Self, Diagnostic> {
        Parser { source, at: 0 }.value(0)
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(self.source, self.span.clone(), message)
    }

    pub fn optional(&self, key: &str) -> Result<Option<&Self>, Diagnostic> {
        let Content::Object(entries) = &self.content else {
            return Err(self.error(format!("expected an object with the key `{key}`")));
        };
        let mut values = entries.iter().filter(|(own, _)| own == key).map(|(_, value)| value);
        match (values.next(), values.next()) {
            (_, Some(again)) => Err(again.error(format!("the key `{key}` is there twice"))),
            (value, None) => Ok(value),
        }
    }

    pub fn get(&self, key: &str) -> Result<&Self, Diagnostic> {
        self.optional(key)?.ok_or_else(|| self.error(format!("this object needs the key `{key}`")))
    }

    pub fn list(&self) -> Result<&[Self], Diagnostic> {
        match &self.content {
            Content::List(items) => Ok(items),
            _ => Err(self.error("expected a list")),
        }
    }

    pub fn text(&self) -> Result<&str, Diagnostic> {
        match &self.content {
            Content::Text(text) => Ok(text.trim()),
            _ => Err(self.error("expected a string or a number")),
        }
    }

    /// `what` names a whole number that is less than `limit`.
    pub fn below(&self, limit: usize, what: &str) -> Result<usize, Diagnostic> {
        let digits = self.text()?;
        let number = digits.strip_suffix(".0").unwrap_or(digits).parse().ok();
        let number = number.filter(|&number| number < limit);
        number.ok_or_else(|| self.error(format!("expected {what}: a whole number below {limit}")))
    }
}
