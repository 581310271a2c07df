//! What the translation must know of the program: the entry method, its variables, and fields.

use std::path::PathBuf;

use super::graph::Node;
use super::options::Options;
use crate::classpath::{ClassId, FieldId, MethodId, Program, Type};
use crate::spec::{Diagnostic, Text, lookup};

pub struct Classes<'p> {
    pub program: &'p Program,
}

pub struct Entry {
    pub method: MethodId,
    /// As `check` names it.
    pub name: String,
    /// They begin with `this`, if there is one.
    pub parameters: Vec<(String, Type)>,
    pub locals: Vec<(String, Type)>,
    pub has_names: bool,
}

/// The classes to check and the libraries. Of sources, only the entry class is named, and javac
/// finds the others that it needs.
pub fn paths(options: &Options, class: &Text) -> Result<(Vec<PathBuf>, Vec<PathBuf>), Diagnostic> {
    if options.classpath.is_empty() {
        return Err(Diagnostic::new("--classpath is missing")
            .help("name the folder of the program, or load a settings file with -l"));
    }
    let file = class.as_str().trim().replace('.', "/");
    let source = format!("{}.java", file.split('$').next().unwrap_or_default());
    let is_compiled =
        |entry: &PathBuf| !entry.is_dir() || entry.join(format!("{file}.class")).is_file();
    let uncompiled = |entry: &&PathBuf| !is_compiled(entry) && entry.join(&source).is_file();
    let Some(folder) = options.classpath.iter().find(uncompiled) else {
        return Ok((options.classpath.clone(), Vec::new()));
    };
    let libraries = options.classpath.iter().filter(|entry| *entry != folder).cloned();
    Ok((vec![folder.join(source)], libraries.collect()))
}

impl Classes<'_> {
    pub fn class(&self, name: &str) -> Result<ClassId, Diagnostic> {
        let exact = self.program.class_id(&name.replace('.', "/"));
        match self.program.class(exact).missing {
            None => Ok(exact),
            Some(_) => lookup::class_named(self.program, name, None),
        }
    }

    pub fn field(&self, class: ClassId, name: &str) -> Result<FieldId, Diagnostic> {
        lookup::field_named(self.program, class, name).ok_or_else(|| {
            let fields = self.program.layout(class).iter().map(|&it| &*self.program.field(it).name);
            let class = &self.program.class(class).display;
            Diagnostic::new(format!("`{class}` has no field `{name}`")).suggest(name, fields)
        })
    }

    /// A node for any value of the field.
    pub fn value_of(&self, node: &Node, field: &str) -> Result<Node, Diagnostic> {
        let advise = |error: Diagnostic| match error.help {
            None => error.help("a grammar or a heap names it; --rename changes such names"),
            _ => error,
        };
        let class = self.class(node.class().unwrap_or_default()).map_err(advise)?;
        Ok(match self.program.field(self.field(class, field).map_err(advise)?).ty {
            Type::Ref(class) => Node::Object(self.program.class(class).binary_name()),
            Type::Boolean => Node::Boolean,
            _ => Node::Int,
        })
    }

    pub fn methods_named(&self, class: ClassId, name: &str) -> Vec<MethodId> {
        let is_meant = |id: &MethodId| {
            let method = self.program.method(*id);
            *method.name == *name && !method.flags.is_bridge()
        };
        self.program.class(class).methods.iter().copied().filter(is_meant).collect()
    }

    pub fn entry(&self, class: &Text, method: Option<&Text>) -> Result<Entry, Diagnostic> {
        let program = self.program;
        let placed =
            |error: Diagnostic| Diagnostic { help: error.help, ..class.error(error.message) };
        let owner = self.class(class.as_str().trim()).map_err(placed)?;
        let (name, place) =
            (method.map_or("main", |it| it.as_str().trim()), method.unwrap_or(class));
        let binary = program.class(owner).binary_name();
        let method = match self.methods_named(owner, name)[..] {
            [method] => method,
            [] => {
                let names =
                    program.class(owner).methods.iter().map(|&it| &*program.method(it).name);
                return Err(place
                    .error(format!("`{binary}` has no method `{name}`"))
                    .suggest(name, names));
            }
            _ => return Err(place.error(format!("`{name}` is overloaded")).help("rename one")),
        };
        let (parameters, table) =
            (lookup::parameters(program, method), lookup::local_table(program, method));
        let has_names = table.is_some();
        let locals = table.into_iter().flatten().map(|local| (local.name, local.ty));
        let locals = locals.filter(|(name, _)| parameters.iter().all(|it| it.0 != *name)).collect();
        Ok(Entry { method, name: format!("{binary}.{name}"), parameters, locals, has_names })
    }
}
