//! Turns any text into Java literals, comments and names.
//!
//! The output is ASCII, so it reads the same in every locale, and no `\u` of the user's reaches
//! the compiler, which would expand it even in a comment.

use std::fmt::Write;

const COMMENT_WIDTH: usize = 96;
/// A class file holds strings of at most 65,535 bytes.
const MAX_LITERAL: usize = 8000;

const RESERVED: &str = "abstract assert boolean break byte case catch char class const continue \
    default do double else enum extends false final finally float for goto if implements import \
    instanceof int interface long native new null package permits private protected public record \
    return sealed short static strictfp super switch synchronized this throw throws transient true \
    try var void volatile while yield _";

pub(super) fn literal(text: &str) -> String {
    let mut literal = String::from('"');
    for c in text.chars().take(MAX_LITERAL) {
        match c {
            '"' | '\\' => literal.extend(['\\', c]),
            '\n' => literal.push_str("\\n"),
            _ if c.is_ascii_control() => _ = write!(literal, "\\{:03o}", u32::from(c)),
            _ => push_ascii(&mut literal, c),
        }
    }
    literal + "\""
}

/// `//` lines, wrapped at spaces.
pub(super) fn comment(text: &str) -> String {
    let mut lines = String::new();
    for paragraph in text.lines() {
        let mut line = String::from("//");
        for word in paragraph.split(|c: char| c == ' ' || c.is_control()) {
            if line.len() > 2 && line.len() + word.len() > COMMENT_WIDTH {
                lines += &std::mem::replace(&mut line, "//".to_owned());
                lines.push('\n');
            }
            line.push(' ');
            word.replace('\\', "\\\\").chars().for_each(|c| push_ascii(&mut line, c));
        }
        lines = lines + line.trim_end() + "\n";
    }
    lines
}

fn push_ascii(text: &mut String, c: char) {
    if c.is_ascii() {
        return text.push(c);
    }
    for unit in c.encode_utf16(&mut [0; 2]) {
        _ = write!(text, "\\u{unit:04x}");
    }
}

pub(super) fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && RESERVED.split(' ').all(|word| word != name)
}

/// The words of a name, joined as in `oldHeadNext`.
pub(super) fn camel_case(text: &str) -> String {
    let mut name = String::new();
    for word in text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()) {
        let capitals = word
            .find(|c: char| !c.is_ascii_uppercase())
            .map_or(word.len(), |at| at.saturating_sub(1));
        let (head, tail) = word.split_at(if name.is_empty() { capitals.max(1) } else { 1 });
        name += &if name.is_empty() { head.to_lowercase() } else { head.to_uppercase() };
        name += tail;
    }
    name.truncate(40);
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) { name } else { format!("value{name}") }
}

/// Hands out variable names that differ from each other. They start in lower case, so that they
/// hide no class of the helpers.
#[derive(Default)]
pub(super) struct Names {
    taken: Vec<String>,
}

impl Names {
    pub fn with(taken: &[&str]) -> Self {
        Self { taken: taken.iter().map(|&name| name.to_owned()).collect() }
    }

    pub fn fresh(&mut self, wanted: &str) -> String {
        let name = camel_case(wanted);
        if !is_identifier(&name) || self.taken.contains(&name) {
            return self.numbered(&name);
        }
        self.taken.push(name.clone());
        name
    }

    pub fn numbered(&mut self, wanted: &str) -> String {
        let stem = camel_case(wanted);
        let mut names = (1..).map(|number| format!("{stem}{number}"));
        let name = names.find(|name| !self.taken.contains(name)).unwrap_or(stem.clone());
        self.taken.push(name.clone());
        name
    }

    pub fn release(&mut self, name: &str) {
        self.taken.retain(|taken| taken != name);
    }
}
