//! Attestor's command line and settings files.
//!
//! The words of a settings file stand before those of the command line. Options that only steer
//! Attestor's folding, its limits or its log are accepted and have no effect.

use std::path::{Path, PathBuf};

use crate::spec::{Diagnostic, Text, read_source};

#[derive(Clone, Copy, PartialEq)]
enum Takes {
    Nothing,
    One,
    /// All words up to the next option.
    Many,
}
use Takes::{Many, Nothing, One};

/// The long name, the short one, and what follows.
const OPTIONS: [(&str, &str, Takes); 37] = [
    ("load", "l", One),
    ("read", "", One),
    ("root-path", "rp", One),
    ("description", "d", One),
    ("classpath", "cp", One),
    ("class", "c", One),
    ("method", "m", One),
    ("grammar", "g", One),
    ("inductive-predicates", "sid", One),
    ("predefined-grammar", "pg", One),
    ("rename", "r", Many),
    ("initial", "i", One),
    ("initial-heap", "ih", One),
    ("contract", "", One),
    ("model-checking", "mc", One),
    ("indexed", "", Nothing),
    ("no-garbage-collector", "ngc", Nothing),
    ("export", "e", One),
    ("export-grammar", "", One),
    ("export-large-states", "", One),
    ("export-contracts", "", One),
    ("save-contracts", "", One),
    ("max-state-space", "ms", One),
    ("max-heap", "mh", One),
    ("admissible-abstraction", "a", Nothing),
    ("admissible-constants", "", Nothing),
    ("admissible-markings", "", Nothing),
    ("admissible-full", "", Nothing),
    ("no-chain-abstraction", "", Nothing),
    ("no-rule-collapsing", "", Nothing),
    ("post-processing", "", Nothing),
    ("canonical", "", Nothing),
    ("quiet", "q", Nothing),
    ("verbose", "v", Nothing),
    ("debug", "", Nothing),
    ("predicate", "", Nothing),
    ("abstraction-rule", "", One),
];

/// One type with its new name, and its fields with theirs.
#[derive(Clone, Debug)]
pub struct Renaming {
    pub class: (String, String),
    pub fields: Vec<(String, String)>,
}

pub enum Input {
    Json(PathBuf),
    Formula(PathBuf),
}

#[derive(Default)]
pub struct Options {
    pub description: Option<String>,
    pub classpath: Vec<PathBuf>,
    pub class: Option<Text>,
    pub method: Option<Text>,
    pub grammars: Vec<Input>,
    pub predefined: Vec<Text>,
    pub renamings: Vec<Renaming>,
    pub heaps: Vec<Input>,
    pub contracts: Vec<PathBuf>,
    pub formulas: Vec<Text>,
    pub indexed: bool,
    pub keeps_garbage: bool,
    pub export: Option<PathBuf>,
    pub warnings: Vec<String>,
}

struct Given {
    name: &'static str,
    values: Vec<Text>,
}

fn is_option(word: &Text) -> bool {
    word.as_str().starts_with('-')
}

fn option(word: &Text, name: &str) -> Result<(&'static str, Takes), Diagnostic> {
    let bare = name.trim_start_matches('-');
    let exact = OPTIONS.iter().find(|(long, short, _)| {
        *long == bare || *short == bare && !bare.is_empty() && !name.starts_with("--")
    });
    let longer: Vec<_> = OPTIONS.iter().filter(|(long, ..)| long.starts_with(bare)).collect();
    match (exact, &longer[..]) {
        (Some(&(long, _, takes)), _) | (None, &[&(long, _, takes)]) => Ok((long, takes)),
        _ => Err(word
            .error(format!("there is no option `{name}`"))
            .suggest(name, OPTIONS.map(|(long, ..)| format!("--{long}")))),
    }
}

fn split(words: Vec<Text>, warnings: &mut Vec<String>) -> Result<Vec<Given>, Diagnostic> {
    let (mut words, mut given) = (words.into_iter().peekable(), Vec::new());
    while let Some(word) = words.next() {
        if !is_option(&word) {
            warnings.push(format!("`{}` belongs to no option, and is ignored", word.as_str()));
            continue;
        }
        let attached = word.as_str().split_once('=');
        let (name, takes) = option(&word, attached.map_or(word.as_str(), |(name, _)| name))?;
        let mut values = Vec::from_iter(attached.map(|(name, value)| Text::flag(name, value)));
        while takes == Many || takes == One && values.is_empty() {
            let is_value = |next: &Text| !is_option(next) || next.as_str().contains(' ');
            let Some(value) = words.next_if(is_value) else { break };
            values.push(value);
        }
        if values.is_empty() != (takes == Nothing) {
            let needs = if takes == Nothing { "takes no" } else { "needs a" };
            return Err(word.error(format!("`--{name}` {needs} value")));
        }
        given.push(Given { name, values });
    }
    Ok(given)
}

/// A quote keeps spaces, up to the next quote or the end of its line.
fn words(path: &Path) -> Result<Vec<Text>, Diagnostic> {
    let source = read_source(path)?;
    let (mut words, mut offset) = (Vec::new(), 0);
    for line in source.text.split_inclusive('\n') {
        let mut rest = if line.starts_with('#') { "" } else { line }.trim_start();
        while !rest.is_empty() {
            let start = offset + line.len() - rest.len();
            let bare = rest.find(|c: char| c.is_whitespace() || c == '"').unwrap_or(rest.len());
            let (mut word, mut length) = (rest[..bare].to_owned(), bare);
            if let Some(quoted) = rest[bare..].strip_prefix('"') {
                let end = quoted.find(['"', '\n']).unwrap_or(quoted.len());
                word.push_str(&quoted[..end]);
                length += 1 + end + usize::from(quoted[end..].starts_with('"'));
            }
            // An error points between the quotes.
            let span = match bare {
                0 => start + 1..start + 1 + word.len(),
                _ => start..start + length,
            };
            words.push(Text::literal(word, &source, span));
            rest = rest[length..].trim_start();
        }
        offset += line.len();
    }
    Ok(words)
}

fn renaming(values: &[Text]) -> Result<Renaming, Diagnostic> {
    let mut pairs = Vec::new();
    for value in values {
        for word in value.as_str().split_whitespace() {
            let pair = word.split_once('=').filter(|(old, new)| !old.is_empty() && !new.is_empty());
            let (old, new) = pair.ok_or_else(|| {
                value.error("expected `old=new`").help("as in `--rename ListNode=Cell next=link`")
            })?;
            pairs.push((old.to_owned(), new.to_owned()));
        }
    }
    let mut pairs = pairs.into_iter();
    let class = pairs.next().ok_or_else(|| values[0].error("`--rename` needs a type"))?;
    Ok(Renaming { class, fields: pairs.collect() })
}

/// Settings that were written on Windows also work elsewhere.
fn below(root: Option<&Given>, path: &str) -> PathBuf {
    let root = root.map(|root| Path::new(root.values[0].as_str()));
    let join = |path: &str| match root {
        Some(root) => root.join(path.trim_start_matches('/')),
        None => PathBuf::from(path),
    };
    let plain = join(path);
    if path.contains('\\') && !plain.exists() { join(&path.replace('\\', "/")) } else { plain }
}

impl Options {
    pub fn parse(arguments: &[String]) -> Result<Self, Diagnostic> {
        let mut options = Self::default();
        let arguments = arguments.iter().map(|word| Text::flag("the command line", word));
        let typed = split(arguments.collect(), &mut options.warnings)?;
        let is_root = |given: &&Given| given.name == "root-path";
        let is_load = |given: &&Given| matches!(given.name, "load" | "read");
        let mut loaded = Vec::new();
        for load in typed.iter().filter(is_load) {
            let path = below(typed.iter().find(is_root), load.values[0].as_str());
            loaded.extend(split(words(&path)?, &mut options.warnings)?);
        }
        if let Some(nested) = loaded.iter().find(is_load) {
            return Err(nested.values[0].error("a settings file cannot load another"));
        }
        let root = loaded.iter().chain(&typed).find(is_root);
        for given in loaded.iter().chain(&typed) {
            options.apply(given, root)?;
        }
        Ok(options)
    }

    fn apply(&mut self, given: &Given, root: Option<&Given>) -> Result<(), Diagnostic> {
        let value = || given.values[0].clone();
        let path = || below(root, given.values[0].as_str());
        match given.name {
            "description" => self.description = Some(value().as_str().to_owned()),
            "classpath" => {
                let entries = std::env::split_paths(given.values[0].as_str());
                self.classpath = entries.map(|it| below(root, &it.to_string_lossy())).collect();
            }
            "class" => self.class = Some(value()),
            "method" => self.method = Some(value()),
            "grammar" => self.grammars.push(Input::Json(path())),
            "inductive-predicates" => self.grammars.push(Input::Formula(path())),
            "predefined-grammar" => self.predefined.push(value()),
            "rename" => self.renamings.push(renaming(&given.values)?),
            "initial" => self.heaps.push(Input::Json(path())),
            "initial-heap" => self.heaps.push(Input::Formula(path())),
            "contract" => self.contracts.push(path()),
            "model-checking" => self.formulas.push(value()),
            "indexed" => self.indexed = true,
            "no-garbage-collector" => self.keeps_garbage = true,
            "export" => self.export = Some(path()),
            "export-grammar" | "export-large-states" | "export-contracts" | "save-contracts" => {
                let name = given.name;
                self.warnings.push(format!("--{name} writes nothing; see --export and --convert"));
            }
            _ => {}
        }
        Ok(())
    }

    pub fn renamed_class<'a>(&'a self, class: &'a str) -> &'a str {
        let found = self.renamings.iter().rfind(|renaming| renaming.class.0 == class);
        found.map_or(class, |renaming| &renaming.class.1)
    }

    /// `class` has its new name.
    pub fn renamed_field<'a>(&'a self, class: &str, field: &'a str) -> &'a str {
        let own = self.renamings.iter().filter(|renaming| renaming.class.1 == class);
        let found = own.flat_map(|renaming| &renaming.fields).rfind(|(old, _)| old == field);
        found.map_or(field, |(_, new)| new)
    }
}
