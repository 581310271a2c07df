//! A program and what to ask about it. Each case has a Java package of its own in a batch.

use std::fmt::Write;

use serde_json::json;

pub const TERMINATION: &str = "F terminated";

#[derive(Clone, Default)]
pub struct Case {
    pub package: String,
    /// The family of a generated program, or the example that a mutant comes from.
    pub origin: String,
    /// The name of each file without `.java`, and its text without the package.
    pub files: Vec<(String, String)>,
    pub grammar: Option<String>,
    /// A method if there is a precondition, else a class.
    pub target: String,
    pub requires: Option<String>,
    pub only: Vec<String>,
    /// Postconditions or invariants, and [`TERMINATION`].
    pub properties: Vec<String>,
    /// More of them, which are worth asking only if the JVM refutes them.
    pub probes: Vec<String>,
}

impl Case {
    pub fn candidates(&self) -> impl Iterator<Item = &String> {
        self.properties.iter().chain(&self.probes)
    }

    pub fn qualified_target(&self) -> String {
        format!("{}.{}", self.package, self.target)
    }

    /// The key of a spec file under which the property stands.
    pub fn key(&self, property: &str) -> &'static str {
        match self.requires {
            None => "invariant",
            Some(_) if property == TERMINATION => "ltl",
            Some(_) => "ensures",
        }
    }

    /// A table of a spec file. With a `prefix`, class names in it are put into that package.
    pub fn check(&self, prefix: &str, properties: &[&str]) -> String {
        let qualify = |text: &str| {
            let classes = self.files.iter().map(|(name, _)| format!("{name}."));
            classes.fold(text.to_owned(), |text, class| {
                text.replace(&class, &format!("{prefix}{class}"))
            })
        };
        let mode = if self.requires.is_some() { "method" } else { "class" };
        let mut keys = vec![(mode, json!(format!("{prefix}{}", self.target)))];
        keys.extend(self.grammar.iter().map(|file| ("grammar", json!(file))));
        keys.extend(self.requires.iter().map(|text| ("requires", json!(qualify(text)))));
        keys.extend((!self.only.is_empty()).then(|| ("only", json!(self.only))));
        for key in ["ensures", "ltl", "invariant"] {
            let texts: Vec<_> =
                properties.iter().filter(|it| self.key(it) == key).map(|it| qualify(it)).collect();
            keys.extend((!texts.is_empty()).then(|| (key, json!(texts))));
        }
        keys.iter()
            .fold("[[check]]\n".to_owned(), |text, (key, value)| format!("{text}{key} = {value}\n"))
    }

    /// Shell commands that repeat a check in an empty folder.
    pub fn repro(&self, properties: &[&str]) -> String {
        let mut text = String::new();
        let spec = format!("paths = \".\"\n{}", self.check("", properties));
        let sources = self.files.iter().map(|(name, source)| (format!("{name}.java"), source));
        for (name, content) in sources.chain([("heapwright.toml".to_owned(), &spec)]) {
            writeln!(text, "cat > {name} <<'END'\n{content}END").unwrap();
        }
        text + "heapwright check\n"
    }
}
