//! One-line mutants of the correct examples, each with the check that `specs/` has for it.

use std::fs;
use std::path::Path;

use toml::de::{DeTable, DeValue};

use crate::case::{Case, TERMINATION};
use crate::jvm;
use crate::random::Random;

const SPECS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/specs");

/// Each pair is tried in both directions.
const SWAPS: [(&str, &str); 17] = [
    (" == ", " != "),
    (" < ", " <= "),
    (" > ", " >= "),
    (" < ", " > "),
    (" && ", " || "),
    (" + ", " - "),
    ("++", "--"),
    (".left", ".right"),
    (".next", ".prev"),
    (".next", ".next.next"),
    (".next;", ";"),
    (" 0", " 1"),
    (" 1", " 2"),
    (" 1", " -1"),
    ("true", "false"),
    ("while (", "if ("),
    ("(!", "("),
];

pub struct Mutator(Vec<Case>);

impl Mutator {
    pub fn new() -> Self {
        let specs = jvm::files(Path::new(SPECS), "toml").into_iter();
        Self(specs.flat_map(|spec| examples(&spec)).collect())
    }

    /// It may fail to compile.
    pub fn case(&self, seed: u64, index: usize) -> Case {
        let random = &mut Random::new(seed, index);
        let mut case = random.pick(&self.0).clone();
        case.package = format!("m{index}");
        let sites = sites(&case);
        loop {
            let &(file, at) = random.pick(&sites);
            let (name, text) = &mut case.files[file];
            let mut lines: Vec<String> = text.lines().map(String::from).collect();
            let changes = changes(&lines[at]);
            if !changes.is_empty() {
                lines[at] = format!("{} // was: {}", random.pick(&changes), lines[at].trim());
                case.origin += &format!(", {name}.java:{}", at + 1);
                *text = lines.join("\n") + "\n";
                return case;
            }
        }
    }
}

fn strings(table: &DeTable, key: &str) -> Vec<String> {
    let text = |value: &DeValue| value.as_str().unwrap().to_owned();
    match table.get(key).map(|value| value.get_ref()) {
        None => Vec::new(),
        Some(DeValue::Array(items)) => items.iter().map(|item| text(item.get_ref())).collect(),
        Some(value) => vec![text(value)],
    }
}

/// The proved checks of a spec file that the referee can judge.
fn examples(spec: &Path) -> Vec<Case> {
    let text = fs::read_to_string(spec).unwrap();
    let table = DeTable::parse(&text).unwrap().into_inner();
    let folder = Path::new(SPECS).join(&strings(&table, "paths")[0]);
    let checks = table["check"].get_ref().as_array().unwrap().iter();
    let example = |check: &DeTable| {
        let one = |key| strings(check, key).pop();
        let target = one("method").or(one("class"))?;
        let is_fit = one("expect")? == "proved" && one("ltl").is_none_or(|it| it == TERMINATION);
        is_fit.then(|| Case {
            origin: one("name").unwrap(),
            files: sources(&folder, target.split('.').next().unwrap()),
            grammar: one("grammar").map(|file| format!("{SPECS}/{file}")),
            requires: one("method").map(|_| one("requires").unwrap_or("true".to_owned())),
            only: strings(check, "only"),
            properties: ["ensures", "ltl", "invariant"]
                .iter()
                .flat_map(|key| strings(check, key))
                .collect(),
            target,
            ..Case::default()
        })
    };
    checks.filter_map(|check| example(check.get_ref().as_table().unwrap())).collect()
}

fn mentions(text: &str, name: &str) -> bool {
    text.split(|c: char| !c.is_alphanumeric()).any(|word| word == name)
}

/// The class and those that it needs. None stays public, so witnesses call them by reflection.
fn sources(folder: &Path, class: &str) -> Vec<(String, String)> {
    let read = |file: &Path| {
        let text = format!("\n{}", fs::read_to_string(file).unwrap()).replace("\npublic ", "\n");
        (file.file_stem().unwrap().to_str().unwrap().to_owned(), text[1..].to_owned())
    };
    let mut rest: Vec<_> = jvm::files(folder, "java").iter().map(|file| read(file)).collect();
    let mut needed: Vec<(String, String)> = Vec::new();
    while let Some(at) = rest
        .iter()
        .position(|(name, _)| name == class || needed.iter().any(|(_, text)| mentions(text, name)))
    {
        needed.push(rest.remove(at));
    }
    needed
}

/// The index of a file, and of a line in it.
type Site = (usize, usize);

/// The statements that the check may run, going by the names of methods.
fn sites(case: &Case) -> Vec<Site> {
    let mut methods: Vec<(&str, String, Vec<Site>)> = Vec::new();
    for (file, (_, text)) in case.files.iter().enumerate() {
        let mut is_inside = false;
        for (at, line) in text.lines().enumerate() {
            if line.starts_with("        ") && is_inside {
                let (_, body, lines) = methods.last_mut().unwrap();
                *body += line;
                lines.push((file, at));
            } else if !line.is_empty() {
                let head = line.split_once('(').filter(|_| line.ends_with('{'));
                let name = head.and_then(|(head, _)| head.rsplit(' ').next());
                is_inside = name.is_some();
                methods.extend(name.map(|name| (name, String::new(), Vec::new())));
            }
        }
    }
    let (mut reached, mut sites) = (case.target.clone(), Vec::new());
    while let Some(at) =
        methods.iter().position(|(name, ..)| case.requires.is_none() || mentions(&reached, name))
    {
        let (_, body, lines) = methods.remove(at);
        reached = format!("{reached} {body}");
        sites.extend(lines);
    }
    sites
}

fn changes(line: &str) -> Vec<String> {
    let (code, mut changes) = (line.trim_start(), Vec::new());
    let indent = &line[..line.len() - code.len()];
    if code.starts_with("//") {
        return changes;
    }
    for (from, to) in SWAPS.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]) {
        // These occur in nearly every line, and seldom compile when they are replaced.
        if ![";", "(", "if ("].contains(&from) {
            let replaced =
                |(at, _)| format!("{indent}{}{to}{}", &code[..at], &code[at + from.len()..]);
            changes.extend(code.match_indices(from).map(replaced));
        }
    }
    if let Some((left, _)) = code.split_once(" = ").filter(|_| code.ends_with(';')) {
        changes.push(format!("{indent}{left} = null;"));
        changes.extend((!left.contains(' ')).then(|| indent.to_owned()));
    } else if code.ends_with(';') && !code.contains(' ') {
        changes.push(indent.to_owned());
    }
    changes.retain(|changed| changed != line);
    changes
}
