//! Random pointer programs, each with a precondition and many candidate properties.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use crate::case::Case;
use crate::random::Random;
use crate::templates::Templates;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/soundness/templates");
/// A family with the name of one of these is about its shapes.
const GRAMMARS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/grammars/examples");
const PROPERTIES: usize = 12;
const PROBES: usize = 24;

/// The files that each family reads after `common`; the last one names it. Programs take turns.
const FAMILIES: [&[&str]; 21] = [
    &["list"],
    &["list", "language"],
    &["list", "counters"],
    &["tree"],
    &["list", "order"],
    &["list", "dll"],
    &["container"],
    &["list", "ring"],
    &["tree", "parent"],
    &["tree", "search"],
    &["list", "fields"],
    &["list", "counters", "order", "dll", "dll-data"],
    &["list", "list-of-rings"],
    &["list", "skip-list"],
    &["tree", "linked-leaves"],
    &["list", "matrix"],
    &["list"],
    &["list", "language"],
    &["list", "counters"],
    &["list", "order"],
    &["tree"],
];

pub struct Generator(Vec<(&'static str, Templates)>);

impl Generator {
    /// Of all families, or of the one that is named.
    pub fn new(only: Option<&str>) -> Self {
        let family = |files: &[&'static str]| {
            let mut templates = Templates::default();
            for file in ["common"].iter().chain(files) {
                templates.read(&fs::read_to_string(format!("{FOLDER}/{file}.txt")).unwrap());
            }
            (files[files.len() - 1], templates)
        };
        let all = FAMILIES.into_iter().map(family);
        let families: Vec<_> = all.filter(|(name, _)| only.is_none_or(|it| it == *name)).collect();
        assert!(!families.is_empty(), "there is no family {only:?}");
        Self(families)
    }

    pub fn case(&self, seed: u64, index: usize) -> Case {
        let (family, templates) = &self.0[index % self.0.len()];
        let random = &mut Random::new(seed, index);
        let source = with_helpers(templates.draw("program", random), templates, random);
        let requires = templates
            .names()
            .any(|it| it == "requires")
            .then(|| templates.draw("requires", random));
        let grammar = format!("{GRAMMARS}/{family}.hwg");
        let mut seen = BTreeSet::new();
        let mut draw = |rule, count| -> Vec<String> {
            (0..count)
                .map(|_| templates.draw(rule, random))
                .filter(|it| seen.insert(it.clone()))
                .collect()
        };
        Case {
            package: format!("p{index}"),
            origin: (*family).to_owned(),
            files: vec![("Main".to_owned(), lay_out(&source))],
            target: if requires.is_some() { "Main.run" } else { "Main" }.to_owned(),
            grammar: Path::new(&grammar).exists().then_some(grammar),
            requires,
            properties: draw("property", PROPERTIES),
            probes: draw("probe", PROBES),
            ..Case::default()
        }
    }
}

/// Adds to the last class each method that is called and has a rule such as `reverse()`.
fn with_helpers(mut source: String, templates: &Templates, random: &mut Random) -> String {
    let mut absent: Vec<_> = templates.names().filter(|name| name.ends_with("()")).collect();
    while let Some(at) = absent.iter().position(|name| source.contains(&name[..name.len() - 1])) {
        let helper = templates.draw(absent.remove(at), random);
        source.insert_str(source.len() - 1, &(helper + " "));
    }
    source
}

/// One statement to a line. A brace that opens a block is followed by a space.
fn lay_out(source: &str) -> String {
    let (mut text, mut line, mut depth) = (String::new(), String::new(), 0);
    let mut words = source.split_whitespace().peekable();
    while let Some(word) = words.next() {
        depth -= usize::from(word == "}" || word == "});");
        line += if line.is_empty() { "    ".repeat(depth) } else { " ".to_owned() }.as_str();
        line += word;
        depth += usize::from(word == "{");
        let is_in_header = line.contains("for (") && word != "{";
        let continues = words.peek().is_some_and(|it| ["else", "catch", "finally"].contains(it));
        if (word.ends_with(';') || word == "{" || word == "}") && !is_in_header && !continues {
            text += &(std::mem::take(&mut line) + "\n");
        }
    }
    text
}
