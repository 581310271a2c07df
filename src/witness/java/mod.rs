//! Writes a failing input as a stand-alone Java program.
//!
//! The program exits with 1 only if it has seen the failure itself, with 0 if the property holds
//! on this input, and with 2 if it does not fit the classes. The exception is a property of the
//! whole run, which it can only explain. The source launcher gives the program a class loader of
//! its own, so whatever is not public is reached by reflection.

mod calls;
mod helpers;
mod objects;
mod property;
mod rules;
#[cfg(test)]
mod tests;
mod text;

use super::input::{Input, Object};
use crate::classpath::{ClassId, Missing, Program};
use crate::spec::formula::{Formula, Term};
use crate::spec::sid::PredicateId;
use crate::spec::{Context, Library, Shapes};
use text::{Names, comment, is_identifier, literal};

#[derive(Clone, Copy, Debug)]
pub enum Violation<'a> {
    Safety,
    Ensures(&'a Formula),
    Invariant(&'a Formula),
    /// The formula as the user wrote it.
    Ltl(&'a str),
}

#[derive(Clone, Copy)]
pub struct JavaWitness<'a> {
    pub program: &'a Program,
    pub library: &'a Library,
    pub shapes: &'a Shapes,
    /// It has at least one call.
    pub input: &'a Input,
    pub violation: Violation<'a>,
    /// What goes wrong, in any number of lines.
    pub description: &'a str,
}

impl JavaWitness<'_> {
    /// The text of the file `{name}.java`.
    pub fn source(&self, name: &str) -> String {
        let mut writer = Writer::new(*self);
        let mut members = writer.main();
        members.extend(writer.shape_methods());
        let helpers = helpers::needed(&members.join("\n"), writer.touches_jdk.get());
        members.extend(helpers.into_iter().map(str::to_owned));
        let body = indented(&members.join("\n\n"));

        let exists = |name: &str| {
            self.program.class(self.program.class_id(name)).missing != Some(Missing::NotFound)
        };
        let mut class = if is_identifier(name) { name } else { "Witness" }.to_owned();
        let imported = |class: &str| writer.imports.iter().any(|(simple, _)| simple == class);
        while exists(&class) || imported(&class) || !helpers::leaves_free(&class, "") {
            class.push('_');
        }
        let has_payloads = self.input.objects.iter().any(|it| matches!(it, Object::Payload { .. }));
        let annotation = match writer.calls_directly || has_payloads {
            true => "@SuppressWarnings({\"unchecked\", \"deprecation\", \"removal\"})\n",
            false => "",
        };
        let code = format!("{annotation}class {class} {{\n{body}\n}}\n");
        let mut imports = helpers::imports(&code, exists);
        let own = writer
            .imports
            .into_iter()
            .filter(|(simple, full)| simple != full && *full != format!("java.lang.{simple}"));
        imports.extend(own.map(|(_, qualified)| qualified));
        imports.sort();
        imports.dedup();
        let imports: String = imports.iter().map(|name| format!("import {name};\n")).collect();
        let usage = format!("Run it with: java -ea -cp CLASSES {name}.java");
        let header = comment(format!("{}\n\n{usage}", self.description).trim_start());
        format!("{header}\n{imports}\n{code}")
    }
}

struct Writer<'a> {
    witness: JavaWitness<'a>,
    context: Context,
    names: Names,
    /// The variable of each object of the input, with its declared type.
    objects: Vec<(String, String)>,
    /// The Java expression for each `Term::Argument`.
    arguments: Vec<String>,
    /// In method mode on a constructor: the variable that is `this` after the call.
    created: Option<String>,
    /// The references from which a formula can reach the heap.
    roots: Vec<String>,
    /// The statements that remember the entry state, and the variables that they set.
    prelude: Vec<String>,
    saved: Vec<(String, String)>,
    /// The variable and the root of each enclosing `forall`.
    bound: Vec<(String, &'a Term)>,
    /// The shapes whose rules become methods.
    shapes: Vec<(PredicateId, String)>,
    /// The simple and the qualified name of each class that the code names directly.
    imports: Vec<(String, String)>,
    calls_directly: bool,
    /// Whether reflection is used on a member of the JDK.
    touches_jdk: std::cell::Cell<bool>,
}

impl<'a> Writer<'a> {
    fn new(witness: JavaWitness<'a>) -> Self {
        let first = witness.input.calls[0].method;
        let context = match witness.violation {
            Violation::Invariant(_) => Context::Invariant(witness.program.method(first).owner),
            _ => Context::Ensures(first),
        };
        Self {
            witness,
            context,
            names: Names::with(&["args", "result", "thrown", "self", "step", "failure"]),
            objects: Vec::new(),
            arguments: Vec::new(),
            created: None,
            roots: Vec::new(),
            prelude: Vec::new(),
            saved: Vec::new(),
            bound: Vec::new(),
            shapes: Vec::new(),
            imports: Vec::new(),
            calls_directly: false,
            touches_jdk: false.into(),
        }
    }

    /// The method `main`, and the check of an invariant.
    fn main(&mut self) -> Vec<String> {
        let mut paragraphs = self.build_input();
        let mut members = Vec::new();
        let verdict = match self.witness.violation {
            Violation::Ensures(formula) if property::is_evaluable(formula) => {
                paragraphs.extend(self.ensures(formula));
                passed("The postcondition holds")
            }
            Violation::Invariant(formula) => {
                paragraphs.extend(self.sequence(true));
                (self.arguments, self.roots) = (vec!["self".to_owned()], vec!["self".to_owned()]);
                let failure = |text: &str| {
                    format!("{} + step", literal(&format!("invariant {text}, after ")))
                };
                let checks = indented(&self.checks(formula, &failure).join("\n"));
                members.push(format!(
                    "static void checkInvariant(Object self, String step) {{\n{checks}\n}}"
                ));
                passed("The invariant holds")
            }
            Violation::Safety => {
                paragraphs.extend(self.sequence(false));
                passed("The code is safe")
            }
            Violation::Ensures(formula) => {
                let JavaWitness { program, library, shapes, .. } = self.witness;
                let text = shapes.formula_text(program, library, self.context, formula);
                self.explained_run(&format!("ensures {text}"))
            }
            Violation::Ltl(text) => self.explained_run(&format!("ltl {text}")),
        };
        paragraphs.push(verdict);
        paragraphs.retain(|paragraph| !paragraph.is_empty());
        let body = indented(&paragraphs.join("\n\n"));
        members.insert(0, format!("public static void main(String[] args) {{\n{body}\n}}"));
        members
    }

    /// The binary name of a class, as a literal.
    fn class_name(&self, class: ClassId) -> String {
        literal(&self.witness.program.class(class).binary_name())
    }
}

fn passed(claim: &str) -> String {
    format!("System.out.println(\"{claim} on this input.\");")
}

fn indented(code: &str) -> String {
    let line = |line: &str| if line.is_empty() { String::new() } else { format!("    {line}") };
    code.lines().map(line).collect::<Vec<_>>().join("\n")
}
