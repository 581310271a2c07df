//! Reads text files, and keeps track of where a piece of text was written.
//!
//! Every text file goes through [`read_source`], so parsers see UTF-8 with `\n` line ends only.

use super::diagnostic::{Diagnostic, Source, Span};
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

const MAX_FILE_BYTES: u64 = 4 << 20;

/// Reads UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, with any line ends.
pub fn read_source(path: &Path) -> Result<Arc<Source>, Diagnostic> {
    let name = path.display().to_string();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| Diagnostic::new(format!("cannot read {name}: {error}")))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        let limit = MAX_FILE_BYTES >> 20;
        return Err(Diagnostic::new(format!("{name} is larger than the limit of {limit} MiB"))
            .help("check that this is the file you meant, or split it"));
    }
    decode(&name, &bytes)
}

pub(super) fn decode(name: &str, bytes: &[u8]) -> Result<Arc<Source>, Diagnostic> {
    // Without a mark, the zero bytes of a first ASCII character give the encoding away.
    let (encoding, decoded) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => {
            ("UTF-32", utf32(bytes, u32::from_le_bytes))
        }
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => {
            ("UTF-32", utf32(bytes, u32::from_be_bytes))
        }
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => ("UTF-16", utf16(bytes, u16::from_le_bytes)),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => ("UTF-16", utf16(bytes, u16::from_be_bytes)),
        _ => ("UTF-8", utf8(bytes)),
    };
    let clean =
        |text: &str| text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    match decoded {
        // DOS tools end a file with Ctrl-Z.
        Ok(text) => Ok(Source::file(name, clean(text.trim_end_matches('\u{1a}')))),
        Err(valid) => {
            let valid = clean(&valid);
            let source = Source::file(name, format!("{valid}\u{fffd}"));
            let span = valid.len()..source.text.len();
            Err(Diagnostic::at(&source, span, format!("{name} is not valid {encoding} text"))
                .help("save the file as UTF-8"))
        }
    }
}

/// The text or, if it is damaged, the part before the damage.
type Decoded = Result<String, String>;

/// Bytes of a legacy code page are no damage in a comment, where their meaning does not matter.
fn utf8(bytes: &[u8]) -> Decoded {
    let mut text = String::new();
    let (mut quote, mut is_comment) = (None, false);
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match (c, quote) {
                ('\n' | '\r', _) => (quote, is_comment) = (None, false),
                ('"' | '\'', None) => quote = Some(c),
                (_, None) => is_comment |= c == '#' || c == '/' && text.ends_with('/'),
                (_, Some(open)) => quote = (c != open).then_some(open),
            }
            text.push(c);
        }
        match chunk.invalid() {
            [] => {}
            _ if is_comment => text.push('\u{fffd}'),
            _ => return Err(text),
        }
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Decoded {
    let (units, rest) = bytes.as_chunks();
    collect(char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok), rest)
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Decoded {
    let (units, rest) = bytes.as_chunks();
    collect(units.iter().copied().map(unit).map(char::from_u32), rest)
}

fn collect(chars: impl Iterator<Item = Option<char>>, rest: &[u8]) -> Decoded {
    let mut text = String::new();
    for c in chars {
        match c {
            Some(c) => text.push(c),
            None => return Err(text),
        }
    }
    if rest.is_empty() { Ok(text) } else { Err(text) }
}

/// A formula or a name, with the flag or the string literal of a spec file that it came from.
#[derive(Clone, Debug)]
pub struct Text {
    value: String,
    source: Arc<Source>,
    /// Includes the quotes of a literal.
    span: Span,
}

impl PartialEq for Text {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl Eq for Text {}

impl Text {
    /// The value of a flag such as `--requires`.
    pub fn flag(flag: &str, value: &str) -> Self {
        Self::whole(&Source::flag(flag, value))
    }

    pub fn whole(source: &Arc<Source>) -> Self {
        Self::literal(source.text.clone(), source, 0..source.text.len())
    }

    /// What the string literal at `span` stands for.
    pub fn literal(value: String, source: &Arc<Source>, span: Span) -> Self {
        Self { value, source: source.clone(), span }
    }

    pub fn as_str(&self) -> &str {
        &self.value
    }

    /// A mistake in the text as a whole.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.error_at(0..self.value.len(), message)
    }

    /// A mistake at these offsets of the value.
    pub fn error_at(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(&self.source, self.locate(span.start)..self.locate(span.end), message)
    }

    /// Where an offset of the value lies in the source, past quotes and escapes.
    fn locate(&self, offset: usize) -> usize {
        let raw = self.source.text.get(self.span.clone()).unwrap_or_default();
        if raw == self.value {
            return self.span.start + offset;
        }
        let escapes = raw.starts_with('"');
        let mut rest = match raw.strip_prefix("\"\"\"").or(raw.strip_prefix("'''")) {
            Some(rest) => rest.strip_prefix('\n').unwrap_or(rest),
            None => raw.get(1..).unwrap_or_default(),
        };
        for (at, c) in self.value.char_indices() {
            while escapes && rest.starts_with('\\') && rest[1..].starts_with([' ', '\t', '\n']) {
                rest = rest[1..].trim_start_matches([' ', '\t', '\n']);
            }
            if at >= offset {
                break;
            }
            let length = match rest.as_bytes() {
                [b'\\', b'U', ..] if escapes => 10,
                [b'\\', b'u', ..] if escapes => 6,
                [b'\\', b'x', ..] if escapes => 4,
                [b'\\', ..] if escapes => 2,
                _ => c.len_utf8(),
            };
            rest = rest.get(length..).unwrap_or_default();
        }
        self.span.end - rest.len()
    }
}
