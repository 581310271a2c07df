//! Spec files: checks and contracts in TOML.
//!
//! A parsed check is complete: the file's defaults are filled in, and its paths start from the
//! working directory. Formulas stay text, since typing them needs the classes.

use super::diagnostic::{Diagnostic, Source};
use super::text::{Text, read_source};
use std::fmt::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

const SHARED_KEYS: [&str; 7] =
    ["paths", "classpath", "grammar", "jdk", "timeout", "max-states", "domain"];
const CHECK_KEYS: [&str; 11] = [
    "name",
    "steps",
    "method",
    "class",
    "only",
    "requires",
    "ensures",
    "ltl",
    "invariant",
    "skip",
    "expect",
];
const FILE_KEYS: [&str; 3] = ["version", "check", "contract"];
const CONTRACT_KEYS: [&str; 3] = ["method", "requires", "ensures"];
const OUTPUT_FLAGS: [&str; 4] = ["format", "report", "witness", "jobs"];
const VERDICTS: [(&str, Expect); 3] =
    [("proved", Expect::Proved), ("violated", Expect::Violated), ("unknown", Expect::Unknown)];

/// Displays as the text of a spec file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SpecFile {
    /// The top-level keys. Parsing has already applied them to `checks`.
    pub defaults: CheckSpec,
    pub checks: Vec<CheckSpec>,
    pub contracts: Vec<ContractSpec>,
}

/// With neither `method` nor `class`, this checks every class with a linked structure.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CheckSpec {
    pub name: Option<String>,
    pub paths: Vec<PathBuf>,
    pub classpath: Vec<PathBuf>,
    pub grammar: Vec<PathBuf>,
    pub jdk: Option<PathBuf>,
    pub method: Option<Text>,
    pub class: Option<Text>,
    pub only: Vec<String>,
    pub requires: Option<Text>,
    pub ensures: Vec<Text>,
    pub ltl: Vec<Text>,
    pub steps: Steps,
    pub invariant: Vec<Text>,
    pub timeout: Option<Duration>,
    pub max_states: Option<usize>,
    pub domain: Option<DomainChoice>,
    /// The reason not to run the check.
    pub skip: Option<String>,
    pub expect: Option<Expect>,
}

/// What the states of a run are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Steps {
    #[default]
    Lines,
    /// Three-address statements. A local keeps its value after its block has ended.
    Statements,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expect {
    Proved,
    Violated,
    Unknown,
}

/// What the user promises of a method whose code is native or missing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ContractSpec {
    pub method: Text,
    pub requires: Option<Text>,
    pub ensures: Vec<Text>,
}

impl SpecFile {
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        Self::parse(&read_source(path)?, path.parent().unwrap_or(Path::new("")))
    }

    /// Relative paths in the text start from `folder`.
    pub fn parse(source: &Arc<Source>, folder: &Path) -> Result<Self, Diagnostic> {
        let table = DeTable::parse(&source.text).map_err(|error| {
            let message = format!("this is not valid TOML: {}", error.message());
            let diagnostic = Diagnostic::at(source, error.span().unwrap_or(0..0), message);
            match error.message() {
                text if text.contains("escape") => {
                    diagnostic.help("put text with backslashes in 'single quotes'")
                }
                text if text.contains("duplicate") => diagnostic
                    .help("give several values as a list, and start each check with `[[check]]`"),
                _ => diagnostic,
            }
        })?;
        Reader { source, folder }.file(table.get_ref())
    }
}

type Value<'a> = Spanned<DeValue<'a>>;

struct Reader<'a> {
    source: &'a Arc<Source>,
    folder: &'a Path,
}

impl Reader<'_> {
    fn file(&self, table: &DeTable) -> Result<SpecFile, Diagnostic> {
        // A newer file has keys that we do not know, so its version is the better complaint.
        if let Some(version) = table.get("version")
            && self.number(version)? != 1.0
        {
            return Err(self
                .error(version, "this version of the spec format is not known")
                .help("this heapwright reads `version = 1`"));
        }
        self.known_keys(table, &[&FILE_KEYS, &SHARED_KEYS], "at the top of a spec file")?;
        let mut file = SpecFile::default();
        self.fill(&mut file.defaults, table)?;
        for (_, check) in self.tables(table, "check")? {
            file.checks.push(self.check(check, &file.defaults)?);
        }
        for (header, contract) in self.tables(table, "contract")? {
            self.known_keys(contract, &[&CONTRACT_KEYS], "in a contract")?;
            let mut keys = CheckSpec::default();
            self.fill(&mut keys, contract)?;
            let CheckSpec { method, requires, ensures, .. } = keys;
            let method = method.ok_or_else(|| self.error(header, "a contract needs a `method`"))?;
            file.contracts.push(ContractSpec { method, requires, ensures });
        }
        if file.checks.is_empty() && file.contracts.is_empty() {
            return Err(Diagnostic::new(format!("{} has no checks", self.source.name))
                .help("add a `[[check]]` table with a `method` or a `class`"));
        }
        Ok(file)
    }

    fn check(&self, table: &DeTable, defaults: &CheckSpec) -> Result<CheckSpec, Diagnostic> {
        self.known_keys(table, &[&CHECK_KEYS, &SHARED_KEYS], "in a check")?;
        let mut check = defaults.clone();
        self.fill(&mut check, table)?;
        if let (Some(_), Some(class)) = (&check.method, &check.class) {
            return Err(class
                .error("a check has a `method` or a `class`, not both")
                .help("write the method as `Class.method`"));
        }
        let (method, class) = ("method", "class");
        let modes = [
            ("requires", method),
            ("ensures", method),
            ("ltl", method),
            ("steps", method),
            ("invariant", class),
            ("only", class),
        ];
        for (key, mode) in modes {
            if let Some((key, _)) = table.get_key_value(key)
                && !table.contains_key(mode)
            {
                let message = format!("`{}` belongs in a check with a `{mode}`", key.get_ref());
                return Err(self.error(key, message));
            }
        }
        Ok(check)
    }

    fn fill(&self, check: &mut CheckSpec, table: &DeTable) -> Result<(), Diagnostic> {
        for (key, value) in table {
            match &**key.get_ref() {
                "name" => check.name = Some(self.text(value)?.as_str().to_owned()),
                "paths" => check.paths = self.paths(value)?,
                "grammar" => check.grammar = self.paths(value)?,
                "classpath" => {
                    let texts = self.texts(value)?;
                    let entries = texts.iter().flat_map(|t| std::env::split_paths(t.as_str()));
                    check.classpath = entries.map(|e| self.path(&e.to_string_lossy())).collect();
                }
                "jdk" => check.jdk = Some(self.path(self.text(value)?.as_str())),
                "method" => check.method = Some(self.text(value)?),
                "class" => check.class = Some(self.text(value)?),
                "only" => {
                    check.only = self.texts(value)?.iter().flat_map(method_names).collect();
                }
                "requires" => check.requires = Some(self.text(value)?),
                "ensures" => check.ensures = self.texts(value)?,
                "ltl" => check.ltl = self.texts(value)?,
                "steps" => {
                    check.steps = match self.text(value)?.as_str() {
                        "lines" => Steps::Lines,
                        "statements" => Steps::Statements,
                        _ => return Err(self.error(value, "`steps` is `lines` or `statements`")),
                    };
                }
                "invariant" => check.invariant = self.texts(value)?,
                "timeout" => check.timeout = Some(self.seconds(value)?),
                "domain" => {
                    let name = self.text(value)?;
                    let domain = name.as_str().parse().map_err(|why: &str| self.error(value, why));
                    check.domain = Some(domain?);
                }
                "max-states" => check.max_states = Some(self.count(value)?),
                "skip" => {
                    let reason = self.text(value).map_err(|error| {
                        error.help("say why, as in `skip = \"waits for the new parser\"`")
                    })?;
                    check.skip = Some(reason.as_str().to_owned());
                }
                "expect" => check.expect = Some(self.verdict(value)?),
                _ => {}
            }
        }
        Ok(())
    }

    fn known_keys(
        &self,
        table: &DeTable,
        known: &[&[&str]],
        place: &str,
    ) -> Result<(), Diagnostic> {
        let known = known.concat();
        let unknown = table.keys().filter(|key| !known.contains(&&**key.get_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(()) };
        let name: &str = key.get_ref();
        let error = self.error(key, format!("there is no key `{name}` {place}"));
        Err(if OUTPUT_FLAGS.contains(&name) {
            error.help(format!("pass `--{name}` on the command line"))
        } else if CHECK_KEYS.contains(&name) {
            error.help("it belongs below a `[[check]]` line")
        } else {
            error.help(format!("the keys are: {}", known.join(", "))).suggest(name, &known)
        })
    }

    fn tables<'t, 'i>(
        &self,
        table: &'t DeTable<'i>,
        key: &str,
    ) -> Result<Vec<(&'t Value<'i>, &'t DeTable<'i>)>, Diagnostic> {
        let Some(value) = table.get(key) else { return Ok(Vec::new()) };
        let wrong = |value: &Value| {
            self.error(value, format!("`{key}` is a list of tables"))
                .help(format!("start each with `[[{key}]]`, in double brackets"))
        };
        let items = value.get_ref().as_array().ok_or_else(|| wrong(value))?;
        let entry =
            |item: &'t Value<'i>| Ok((item, item.get_ref().as_table().ok_or_else(|| wrong(item))?));
        items.iter().map(entry).collect()
    }

    fn text(&self, value: &Value) -> Result<Text, Diagnostic> {
        match value.get_ref() {
            DeValue::String(text) if text.trim().is_empty() => {
                Err(self.error(value, "this string is empty"))
            }
            DeValue::String(text) => Ok(Text::literal(text.to_string(), self.source, value.span())),
            other => Err(self.error(value, format!("expected a string, found {}", kind(other)))),
        }
    }

    fn texts(&self, value: &Value) -> Result<Vec<Text>, Diagnostic> {
        match value.get_ref() {
            DeValue::Array(items) => items.iter().map(|item| self.text(item)).collect(),
            _ => Ok(vec![self.text(value)?]),
        }
    }

    fn paths(&self, value: &Value) -> Result<Vec<PathBuf>, Diagnostic> {
        Ok(self.texts(value)?.iter().map(|text| self.path(text.as_str())).collect())
    }

    /// A spec file that was written on Windows also works elsewhere.
    fn path(&self, text: &str) -> PathBuf {
        let path = self.folder.join(text);
        match cfg!(windows) || !text.contains('\\') || path.exists() {
            true => path,
            false => self.folder.join(text.replace('\\', "/")),
        }
    }

    fn number(&self, value: &Value) -> Result<f64, Diagnostic> {
        let number = match value.get_ref() {
            DeValue::Integer(n) => {
                i64::from_str_radix(n.as_str(), n.radix()).ok().map(|n| n as f64)
            }
            DeValue::Float(n) => n.as_str().parse().ok(),
            other => {
                return Err(self.error(value, format!("expected a number, found {}", kind(other))));
            }
        };
        number.ok_or_else(|| self.error(value, "this number is too large"))
    }

    fn seconds(&self, value: &Value) -> Result<Duration, Diagnostic> {
        match self.number(value)? {
            seconds if seconds > 0.0 && seconds <= 1e9 => Ok(Duration::from_secs_f64(seconds)),
            _ => Err(self.error(value, "`timeout` is a number of seconds above 0, up to 1e9")),
        }
    }

    fn count(&self, value: &Value) -> Result<usize, Diagnostic> {
        match self.number(value)? {
            count if count >= 1.0 && count.fract() == 0.0 => Ok(count as usize),
            _ => Err(self.error(value, "`max-states` is a whole number above 0")),
        }
    }

    fn verdict(&self, value: &Value) -> Result<Expect, Diagnostic> {
        let text = self.text(value)?;
        let found = VERDICTS.iter().find(|(word, _)| *word == text.as_str());
        found.map(|(_, verdict)| *verdict).ok_or_else(|| {
            text.error(format!("`{}` is not a verdict", text.as_str()))
                .help("the verdicts are `proved`, `violated` and `unknown`")
                .suggest(text.as_str(), VERDICTS.map(|(word, _)| word))
        })
    }

    fn error<T>(&self, at: &Spanned<T>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(self.source, at.span(), message)
    }
}

fn kind(value: &DeValue) -> &'static str {
    match value {
        DeValue::String(_) => "a string",
        DeValue::Integer(_) | DeValue::Float(_) => "a number",
        DeValue::Boolean(_) => "a boolean",
        DeValue::Datetime(_) => "a date",
        DeValue::Array(_) => "a list",
        DeValue::Table(_) => "a table",
    }
}

/// Splits `add, put(int,Node)` at the commas outside parentheses.
pub fn method_names(text: &Text) -> Vec<String> {
    let mut inside = false;
    let parts = text.as_str().split(|c| {
        inside = c == '(' || inside && c != ')';
        c == ',' && !inside
    });
    parts.map(str::trim).filter(|name| !name.is_empty()).map(str::to_owned).collect()
}

impl fmt::Display for SpecFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "version = 1")?;
        let defaults = entries(&self.defaults);
        defaults.iter().try_for_each(|entry| writeln!(f, "{entry}"))?;
        for check in &self.checks {
            writeln!(f, "\n[[check]]")?;
            let mut own = entries(check).into_iter().filter(|entry| !defaults.contains(entry));
            own.try_for_each(|entry| writeln!(f, "{entry}"))?;
        }
        for ContractSpec { method, requires, ensures } in self.contracts.iter().cloned() {
            writeln!(f, "\n[[contract]]")?;
            let keys = CheckSpec { method: Some(method), requires, ensures, ..Default::default() };
            entries(&keys).iter().try_for_each(|entry| writeln!(f, "{entry}"))?;
        }
        Ok(())
    }
}

/// The `key = value` lines of all that is set.
fn entries(check: &CheckSpec) -> Vec<String> {
    let strings = |values: &[String]| values.iter().map(|value| quote(value)).collect();
    let texts = |values: &[Text]| values.iter().map(|value| quote(value.as_str())).collect();
    let paths = |values: &[PathBuf]| values.iter().map(|p| quote(&p.to_string_lossy())).collect();
    let verdict = VERDICTS.iter().filter(|(_, verdict)| Some(*verdict) == check.expect);
    let values: [(&str, Vec<String>); 18] = [
        ("name", strings(check.name.as_slice())),
        ("paths", paths(&check.paths)),
        ("classpath", paths(&check.classpath)),
        ("grammar", paths(&check.grammar)),
        ("jdk", paths(check.jdk.as_slice())),
        ("method", texts(check.method.as_slice())),
        ("class", texts(check.class.as_slice())),
        ("only", strings(&check.only)),
        ("requires", texts(check.requires.as_slice())),
        ("ensures", texts(&check.ensures)),
        ("ltl", texts(&check.ltl)),
        ("steps", Vec::from_iter((check.steps == Steps::Statements).then(|| quote("statements")))),
        ("invariant", texts(&check.invariant)),
        ("timeout", check.timeout.iter().map(|time| time.as_secs_f64().to_string()).collect()),
        ("domain", check.domain.iter().map(|domain| quote(domain.name())).collect()),
        ("max-states", check.max_states.iter().map(usize::to_string).collect()),
        ("skip", strings(check.skip.as_slice())),
        ("expect", verdict.map(|(word, _)| quote(word)).collect()),
    ];
    let line = |(key, values): (&str, Vec<String>)| match values.as_slice() {
        [] => None,
        [value] => Some(format!("{key} = {value}")),
        _ => Some(format!("{key} = [{}]", values.join(", "))),
    };
    values.into_iter().filter_map(line).collect()
}

fn quote(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            _ if c.is_control() => _ = write!(quoted, "\\u{:04X}", u32::from(c)),
            _ => quoted.push(c),
        }
    }
    quoted + "\""
}

/// The abstract domains that a check may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DomainChoice {
    #[default]
    Auto,
    Grammar,
    ThreeValued,
}

impl DomainChoice {
    fn name(self) -> &'static str {
        ["auto", "grammar", "three-valued"][self as usize]
    }
}

impl std::str::FromStr for DomainChoice {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let mut all = [Self::Auto, Self::Grammar, Self::ThreeValued].into_iter();
        all.find(|domain| domain.name() == name)
            .ok_or("`domain` is `auto`, `grammar` or `three-valued`")
    }
}
