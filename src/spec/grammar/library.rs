//! The built-in shapes and the user's, linked.
//!
//! In a library every call has a callee and arguments of the right kinds, and every definition
//! lists all the roles that it depends on. A name means the shape of the same file, else a
//! public shape of the user's, else a built-in one, so a new built-in shape breaks no user's file.

use super::definition::{
    Alternative, Base, Definition, DefinitionId, Kind, Passed, Role, Use, Value,
};
use super::parser::{MAX_DEFINITIONS, parse};
use crate::ir::Relation;
use crate::spec::diagnostic::{Diagnostic, Source};
use crate::spec::text::{Text, read_source};
use std::path::PathBuf;
use std::sync::Arc;

macro_rules! embed {
    ($($name:literal),*) => {
        [$((concat!("grammars/", $name), include_str!(concat!("../../../grammars/", $name)))),*]
    };
}

const BUILT_IN: [(&str, &str); 6] =
    embed!("list.hwg", "dll.hwg", "tree.hwg", "avl.hwg", "redblack.hwg", "skiplist.hwg");

/// What formulas write like a call, though no grammar defines it.
pub(in crate::spec) const FUNCTIONS: [&str; 11] =
    ["sorted", "bst", "reach", "acyclic", "visited", "old", "len", "sum", "bag", "count", "pos"];
const FORMULA_WORDS: [&str; 13] = [
    "forall",
    "return",
    "this",
    "unchanged",
    "returned",
    "threw",
    "terminated",
    "X",
    "F",
    "G",
    "U",
    "R",
    "W",
];

/// Bounds the roles, the settings and the choices that one shape gathers from its callees.
const MAX_ROLES: usize = 64;
/// Bounds the cells, calls and comparisons of all files, and again of what one atom expands to.
pub(super) const MAX_PARTS: usize = 4096;

#[derive(Clone, Debug)]
pub struct Library {
    files: Vec<Text>,
    definitions: Vec<Definition>,
}

impl std::ops::Index<DefinitionId> for Library {
    type Output = Definition;

    fn index(&self, id: DefinitionId) -> &Definition {
        &self.definitions[id.index()]
    }
}

impl Library {
    /// The built-in shapes and those of the files. A file that is named twice is read once.
    pub fn read(paths: &[PathBuf]) -> Result<Self, Diagnostic> {
        let mut sources: Vec<Arc<Source>> = Vec::new();
        for path in paths {
            let source = read_source(path)?;
            if sources.iter().all(|other| other.text != source.text) {
                sources.push(source);
            }
        }
        Self::parse(&sources)
    }

    pub fn parse(sources: &[Arc<Source>]) -> Result<Self, Diagnostic> {
        let built_in = BUILT_IN.map(|(name, text)| Source::file(name, text));
        let files: Vec<Text> = built_in.iter().chain(sources).map(Text::whole).collect();
        let mut definitions = Vec::new();
        for (file, text) in files.iter().enumerate() {
            definitions.extend(parse(text, file)?);
            let parts: usize = definitions.iter().map(Definition::size).sum();
            let limit = 2 * MAX_DEFINITIONS;
            if definitions.len() > limit || parts > MAX_PARTS {
                let message = format!("the limit is {limit} shapes with {MAX_PARTS} parts in all");
                return Err(text.error_at(0..0, message));
            }
        }
        let mut library = Self { files, definitions };
        library.check_names()?;
        for index in 0..library.definitions.len() {
            let mut definition = library.definitions[index].clone();
            library.link(&mut definition)?;
            library.definitions[index] = definition;
        }
        library.inherit_roles()?;
        library.check_calls()?;
        Ok(library)
    }

    /// All definitions, the built-in ones first, and the private ones too.
    pub fn definitions(&self) -> impl DoubleEndedIterator<Item = (DefinitionId, &Definition)> {
        self.definitions.iter().enumerate().map(|(index, it)| (DefinitionId::new(index), it))
    }

    pub fn is_built_in(&self, id: DefinitionId) -> bool {
        self[id].file < BUILT_IN.len()
    }

    /// A built-in shape, even if it is private or a user's shape hides it.
    pub fn built_in(&self, name: &str, arity: usize) -> Option<DefinitionId> {
        let mut named = self.definitions().filter(|(_, it)| it.is(name, arity));
        named.find(|(id, _)| self.is_built_in(*id)).map(|(id, _)| id)
    }

    /// The shape that a formula means.
    pub fn find(&self, name: &str, arity: usize) -> Result<DefinitionId, Diagnostic> {
        self.resolve(name, arity, None)
    }

    fn resolve(
        &self,
        name: &str,
        arity: usize,
        file: Option<usize>,
    ) -> Result<DefinitionId, Diagnostic> {
        let from_built_in = file.is_some_and(|file| file < BUILT_IN.len());
        let visible = || {
            self.definitions().filter(move |(id, it)| {
                Some(it.file) == file || !it.private && (!from_built_in || self.is_built_in(*id))
            })
        };
        let matching = visible().filter(|(_, it)| it.is(name, arity));
        if let Some((id, _)) = matching.max_by_key(|(_, it)| Some(it.file) == file) {
            return Ok(id);
        }
        let forms: Vec<String> =
            visible().filter(|(_, it)| it.name == name).map(|(_, it)| it.head()).collect();
        if !forms.is_empty() {
            let plural = if arity == 1 { "" } else { "s" };
            return Err(Diagnostic::new(format!(
                "`{name}` does not take {arity} argument{plural}"
            ))
            .help(format!("write `{}`", forms.join("` or `"))));
        }
        if self.definitions.iter().any(|it| it.name == name) {
            return Err(Diagnostic::new(format!("the shape `{name}` is private to its file")));
        }
        let functions = FUNCTIONS.into_iter().filter(|_| file.is_none());
        Err(Diagnostic::new(format!("there is no shape `{name}`"))
            .help("define it in a grammar file, and pass that with `--grammar`")
            .suggest(name, visible().map(|(_, it)| it.name.as_str()).chain(functions)))
    }

    fn check_names(&self) -> Result<(), Diagnostic> {
        for (id, it) in self.definitions().filter(|(id, _)| !self.is_built_in(*id)) {
            let error = |message| self.files[it.file].error_at(it.span.clone(), message);
            let name = it.name.as_str();
            if !it.private && (FUNCTIONS.contains(&name) || FORMULA_WORDS.contains(&name)) {
                let message = format!("`{name}` already has a meaning in formulas");
                return Err(error(message).help("choose another name"));
            }
            let clashes = |other: &&Definition| {
                let both_public = !it.private && !other.private && other.file >= BUILT_IN.len();
                other.is(name, it.parameters.len()) && (other.file == it.file || both_public)
            };
            if self.definitions[..id.index()].iter().any(|other| clashes(&other)) {
                return Err(error(format!("`{}` is defined twice", it.head()))
                    .help("join the rules of one shape with `|`, or rename one of the two"));
            }
        }
        Ok(())
    }

    /// Resolves the calls, infers the kinds, and lists the roles that the rules themselves name.
    fn link(&self, definition: &mut Definition) -> Result<(), Diagnostic> {
        let text = &self.files[definition.file];
        for rule in &mut definition.rules {
            for call in rule.calls.iter_mut().flat_map(|(a, b)| std::iter::once(a).chain(b)) {
                let found = self.resolve(&call.name.text, call.args.len(), Some(definition.file));
                call.callee = found.map_err(|error| Diagnostic {
                    help: error.help,
                    ..text.error_at(call.name.span.clone(), error.message)
                })?;
            }
            self.infer_kinds(rule, text)?;
            for entry in rule.entries() {
                let (name, kind) = (entry.role.text.clone(), rule.kind(&entry.value));
                add_role(&mut definition.roles, Role { name, kind, optional: entry.optional });
            }
        }
        let Definition { rules, roles, settings, choices, .. } = definition;
        let read = || rules.iter().flat_map(Alternative::values).flat_map(|value| &value.settings);
        settings.retain(|setting| read().any(|(_, name)| *name == setting.name));
        choices.retain(|group| roles.iter().any(|role| group.contains(&role.name)));
        Ok(())
    }

    fn infer_kinds(&self, rule: &mut Alternative, text: &Text) -> Result<(), Diagnostic> {
        let written = rule.clone();
        let mut demand = |value: &Value, kind: Kind| -> Result<Kind, Diagnostic> {
            let found = match value.base {
                Base::Variable(variable) | Base::Index(variable) => {
                    let known = &mut rule.variables[variable].1;
                    if *known == Kind::Any {
                        *known = kind;
                    }
                    *known
                }
                _ => written.kind(value),
            };
            if kind == Kind::Any || found == kind {
                return Ok(found);
            }
            let message = format!("expected {}, found {}", kind.describe(), found.describe());
            let help = "a parameter is a reference unless it is declared as in `int h`";
            Err(text.error_at(value.span.clone(), message).help(help))
        };
        for value in written.values().filter(|value| matches!(value.base, Base::Index(_))) {
            demand(value, Kind::Int)?;
        }
        for cell in &written.cells {
            demand(&cell.at, Kind::Ref)?;
        }
        for call in written.uses() {
            for (arg, (_, kind)) in call.args.iter().zip(&self[call.callee].parameters) {
                demand(arg, *kind)?;
            }
        }
        // Each round carries a kind at least one comparison further.
        for _ in 0..written.pure.len() {
            for (left, relation, right) in &written.pure {
                let ordered = !matches!(relation, Relation::Eq | Relation::Ne);
                let kind = demand(left, if ordered { Kind::Int } else { Kind::Any })?;
                let kind = demand(right, kind)?;
                demand(left, kind)?;
            }
        }
        Ok(())
    }

    fn inherit_roles(&mut self) -> Result<(), Diagnostic> {
        let mut stale: Vec<usize> = (0..self.definitions.len()).collect();
        while let Some(index) = stale.pop() {
            let it = &self.definitions[index];
            let before = (&it.roles, &it.settings, &it.choices);
            let (mut roles, mut settings, mut choices) =
                (it.roles.clone(), it.settings.clone(), it.choices.clone());
            for call in it.rules.iter().flat_map(Alternative::uses) {
                let callee = &self[call.callee];
                for role in &callee.roles {
                    match call.passed(&role.name) {
                        Some(Passed::Role(name)) => {
                            let (name, kind) = (name.clone(), role.kind);
                            add_role(&mut roles, Role { name, kind, optional: false });
                        }
                        None if !call.excludes(&role.name, callee) => {
                            add_role(&mut roles, role.clone());
                        }
                        _ => {}
                    }
                }
                for setting in callee.settings.iter().filter(|s| call.passed(&s.name).is_none()) {
                    if settings.iter().all(|other| other.name != setting.name) {
                        settings.push(setting.clone());
                    }
                }
                for group in callee.choices.iter().filter(|g| !call.excludes(&g[0], callee)) {
                    if !choices.contains(group) {
                        choices.push(group.clone());
                    }
                }
                if roles.len().max(settings.len()).max(choices.len()) > MAX_ROLES {
                    let message = format!("the limit is {MAX_ROLES} roles or settings in a shape");
                    return Err(self.files[it.file].error_at(it.span.clone(), message));
                }
            }
            if (&roles, &settings, &choices) != before {
                let it = &mut self.definitions[index];
                (it.roles, it.settings, it.choices) = (roles, settings, choices);
                for (caller, it) in self.definitions.iter().enumerate() {
                    let mut calls = it.rules.iter().flat_map(Alternative::uses);
                    if calls.any(|call| call.callee.index() == index) && !stale.contains(&caller) {
                        stale.push(caller);
                    }
                }
            }
        }
        Ok(())
    }

    fn check_calls(&self) -> Result<(), Diagnostic> {
        for it in &self.definitions {
            for call in it.rules.iter().flat_map(Alternative::uses) {
                let mut earlier = Vec::new();
                for (role, passed) in &call.bindings {
                    let number = match passed {
                        Passed::Number(number) => Some(*number),
                        Passed::Role(_) => None,
                    };
                    let checked = self[call.callee].check_binding(&role.text, number, &earlier);
                    checked.map_err(|error| Diagnostic {
                        help: error.help,
                        ..self.files[it.file].error_at(role.span.clone(), error.message)
                    })?;
                    earlier.push(role.text.as_str());
                }
            }
        }
        Ok(())
    }
}

/// A role is optional only if it is so everywhere.
fn add_role(roles: &mut Vec<Role>, role: Role) {
    let Some(known) = roles.iter_mut().find(|known| known.name == role.name) else {
        return roles.push(role);
    };
    known.optional &= role.optional;
    if known.kind == Kind::Any {
        known.kind = role.kind;
    }
}

impl Use {
    pub(super) fn passed(&self, role: &str) -> Option<&Passed> {
        self.bindings.iter().find(|(name, _)| name.text == role).map(|(_, passed)| passed)
    }

    /// Whether the call makes the choice that the role stands in.
    pub(super) fn excludes(&self, role: &str, callee: &Definition) -> bool {
        callee.rivals(role).iter().any(|rival| self.passed(rival).is_some())
    }
}

impl Definition {
    fn is(&self, name: &str, arity: usize) -> bool {
        self.name == name && self.parameters.len() == arity
    }

    pub(super) fn size(&self) -> usize {
        self.rules.iter().map(Alternative::size).sum()
    }

    fn head(&self) -> String {
        let parameters: Vec<&str> = self.parameters.iter().map(|(name, _)| &**name).collect();
        format!("{}({})", self.name, parameters.join(", "))
    }

    /// The choice that a role stands in, or nothing.
    fn rivals(&self, role: &str) -> &[String] {
        self.choices.iter().find(|group| group.iter().any(|it| it == role)).map_or(&[], |it| it)
    }

    /// Whether `name` may be bound to this number, or else to a field, beside the `earlier` ones.
    pub(in crate::spec) fn check_binding(
        &self,
        name: &str,
        number: Option<i64>,
        earlier: &[&str],
    ) -> Result<(), Diagnostic> {
        let fail = |message: String| Err(Diagnostic::new(message));
        let is_role = self.roles.iter().any(|role| role.name == name);
        match (self.settings.iter().find(|setting| setting.name == name), number) {
            (Some(setting), Some(number)) if setting.range.contains(&number) => Ok(()),
            (_, None) if is_role => {
                match self.rivals(name).iter().find(|r| earlier.contains(&&***r)) {
                    Some(rival) => {
                        fail(format!("`{}` takes `{rival}` or `{name}`, not both", self.name))
                    }
                    None => Ok(()),
                }
            }
            (Some(setting), _) => {
                let (low, high) = (setting.range.start(), setting.range.end());
                fail(format!("the setting `{name}` is an integer from {low} to {high}"))
            }
            (None, _) if is_role => fail(format!("the role `{name}` needs the name of a field")),
            (None, _) => {
                let roles = self.roles.iter().map(|role| role.name.as_str());
                let known: Vec<&str> =
                    roles.chain(self.settings.iter().map(|s| &*s.name)).collect();
                Err(unknown_role(name, &known))
            }
        }
    }
}

pub(in crate::spec) fn unknown_role(name: &str, known: &[&str]) -> Diagnostic {
    let help = match known {
        [] => "there are no roles to bind here".to_owned(),
        _ => format!("the roles are: {}", known.join(", ")),
    };
    Diagnostic::new(format!("there is no role `{name}` here")).help(help).suggest(name, known)
}
