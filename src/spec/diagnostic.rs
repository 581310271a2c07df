//! Mistakes in what users write, and where they are.
//!
//! Rendering never fails: a span is clamped to its text, and control characters never reach the
//! terminal.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// Byte offsets into a text.
pub type Span = Range<usize>;

/// How many characters of a long line are shown on either side of the mistake, and of the mistake.
const CONTEXT: usize = 60;
/// Messages quote the user's names, which may be of any length.
const MAX_MESSAGE: usize = 600;

/// A file, or the value of a flag.
#[derive(Debug, PartialEq, Eq)]
pub struct Source {
    pub name: String,
    pub text: String,
    pub is_file: bool,
}

impl Source {
    pub fn file(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into(), is_file: true })
    }

    pub fn flag(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into(), is_file: false })
    }

    /// The line and the column of a byte offset, both counted from 1.
    pub fn position(&self, offset: usize) -> (usize, usize) {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        let line = before.rsplit('\n').next().unwrap_or_default();
        (before.matches('\n').count() + 1, line.chars().count() + 1)
    }
}

/// Displays as the message, the place, the line with the mistake underlined, and the help. The
/// caller puts `error: ` in front.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub message: String,
    pub place: Option<(Arc<Source>, Span)>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None, help: None }
    }

    pub fn at(source: &Arc<Source>, span: Span, message: impl Into<String>) -> Self {
        Self { place: Some((source.clone(), span)), ..Self::new(message) }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Replaces the help by "did you mean" if one of the candidates is close to `name`.
    pub fn suggest<S: AsRef<str>>(
        self,
        name: &str,
        candidates: impl IntoIterator<Item = S>,
    ) -> Self {
        match closest(name, candidates) {
            Some(best) => self.help(format!("did you mean `{}`?", best.as_ref())),
            None => self,
        }
    }
}

impl std::error::Error for Diagnostic {}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&head(&self.message, MAX_MESSAGE))?;
        let mut gutter = " ".to_owned();
        if let Some((source, span)) = &self.place {
            let (line, column) = source.position(span.start);
            let name = head(&source.name, MAX_MESSAGE);
            let (place, number) = match source.is_file {
                true => (format!("{name}:{line}:{column}"), line.to_string()),
                false => (name, " ".to_owned()),
            };
            gutter = " ".repeat(number.len());
            let (before, mistake, after) = excerpt(&source.text, span);
            write!(f, "\n{gutter}--> {place}\n{gutter} |\n{number} | {before}{mistake}{after}")?;
            let (indent, marks) = (" ".repeat(width(&before)), "^".repeat(width(&mistake).max(1)));
            write!(f, "\n{gutter} | {indent}{marks}")?;
        }
        match &self.help {
            Some(help) => write!(f, "\n{gutter} = help: {}", head(help, MAX_MESSAGE)),
            None => Ok(()),
        }
    }
}

/// The first line of the span, as the text before it, in it and after it.
fn excerpt(text: &str, span: &Span) -> (String, String, String) {
    let start = text.floor_char_boundary(span.start);
    let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
    let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
    let end = text.floor_char_boundary(span.end).clamp(start, line_end);
    let before = &text[line_start..start];
    let before = match before.char_indices().rev().nth(CONTEXT) {
        Some((cut, _)) => format!("...{}", head(&before[cut..], usize::MAX)),
        None => head(before, usize::MAX),
    };
    (before, head(&text[start..end], CONTEXT), head(&text[end..line_end], CONTEXT))
}

/// At most `limit` characters, all of them printable.
fn head(text: &str, limit: usize) -> String {
    let printable = |c: char| match c {
        '\t' | '\n' | '\r' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    let mut chars = text.chars();
    let shown: String = chars.by_ref().take(limit).map(printable).collect();
    if chars.next().is_some() { shown + "..." } else { shown }
}

/// Terminal columns: combining accents take none, and East Asian letters two.
fn width(text: &str) -> usize {
    let columns = |c| match c {
        '\u{300}'..='\u{36f}' => 0,
        '\u{2e80}'..='\u{d7a3}' | '\u{ff01}'..='\u{ff60}' => 2,
        _ => 1,
    };
    text.chars().map(columns).sum()
}

/// The candidate that `name` is most likely a misspelling of.
pub fn closest<S: AsRef<str>>(name: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let letters = |text: &str| text.to_lowercase().chars().collect::<Vec<_>>();
    let wanted = letters(name);
    let allowed = (wanted.len() + 1) / 3;
    if wanted.len() > 200 {
        return None;
    }
    let distance = |candidate: &str| {
        let candidate = letters(candidate);
        (candidate.len().abs_diff(wanted.len()) <= allowed)
            .then(|| edit_distance(&wanted, &candidate))
            .filter(|&distance| distance <= allowed)
    };
    let others = candidates.into_iter().filter(|candidate| candidate.as_ref() != name);
    let near = others.filter_map(|candidate| Some((distance(candidate.as_ref())?, candidate)));
    near.min_by_key(|(distance, _)| *distance).map(|(_, candidate)| candidate)
}

/// Insertions, deletions, substitutions and swaps of neighbours.
fn edit_distance(a: &[char], b: &[char]) -> usize {
    let mut rows = vec![(0..=b.len()).collect::<Vec<_>>()];
    for i in 1..=a.len() {
        let mut row = vec![i];
        for j in 1..=b.len() {
            let substitute = rows[i - 1][j - 1] + usize::from(a[i - 1] != b[j - 1]);
            let mut best = substitute.min(rows[i - 1][j] + 1).min(row[j - 1] + 1);
            if i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1] {
                best = best.min(rows[i - 2][j - 2] + 1);
            }
            row.push(best);
        }
        rows.push(row);
    }
    rows[a.len()][b.len()]
}
