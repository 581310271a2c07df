//! Turns definitions into plain rules by fixing their roles and settings.
//!
//! The result has one predicate for each definition and binding of the roles that it uses, and
//! no parameter that nothing depends on.

use super::definition::{Alternative, Base, Definition, DefinitionId, Kind, Passed, Use, Value};
use super::library::{Library, MAX_PARTS};
use super::simplify;
use crate::classpath::FieldId;
use crate::spec::diagnostic::Diagnostic;
use crate::spec::sid::{Arg, Call, Cell, Predicate, PredicateId, Rule, Sid, Sort, VarId, Variable};
use rustc_hash::FxHashMap;

pub(super) const MAX_INSTANCES: usize = 512;

/// What a role or a setting is bound to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Binding {
    /// The field of this name, in whichever class a cell has.
    Named(String),
    Field(FieldId),
    Setting(i64),
}

pub type Bindings = Vec<(String, Binding)>;

/// A field of a rule before its class is known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Label {
    pub field: Binding,
    pub kind: Kind,
}

/// The roots are the first predicates. A cell without an annotation has an empty class name.
pub(super) struct Expansion {
    pub sid: Sid<String, Label>,
    pub origins: Vec<(DefinitionId, Bindings)>,
    /// For each predicate, which of its definition's parameters remain.
    pub kept: Vec<Vec<usize>>,
}

impl Library {
    /// The rules of these shapes, for tools that have no program. Predicate `i` is `roots[i]`, with
    /// all its parameters. Roles keep their names, optional ones are left out, and the first role
    /// of a choice is taken. A cell without an annotation has an empty class name.
    pub fn untyped(&self, roots: &[DefinitionId]) -> Result<Sid<String, String>, Diagnostic> {
        let with_choices = |&id: &DefinitionId| {
            let firsts = self[id].choices.iter().map(|group| &group[0]);
            (id, firsts.map(|role| (role.clone(), Binding::Named(role.clone()))).collect())
        };
        let roots: Vec<_> = roots.iter().map(with_choices).collect();
        let expansion = self.expand(&roots, roots.len())?;
        let name = |label: Label| match label.field {
            Binding::Named(name) => name,
            other => unreachable!("only names were bound, not {other:?}"),
        };
        let cell = |Cell { at, class, fields }: Cell<String, Label>| Cell {
            at,
            class,
            fields: fields.into_iter().map(|(label, arg)| (name(label), arg)).collect(),
        };
        let rule = |Rule { existentials, cells, calls, pure }| Rule {
            existentials,
            cells: Vec::into_iter(cells).map(cell).collect(),
            calls,
            pure,
        };
        let predicate = |Predicate { name, parameters, rules }| Predicate {
            name,
            parameters,
            rules: Vec::into_iter(rules).map(rule).collect(),
        };
        Ok(Sid { predicates: expansion.sid.predicates.into_iter().map(predicate).collect() })
    }

    /// The first `pinned` roots keep all their parameters.
    pub(super) fn expand(
        &self,
        roots: &[(DefinitionId, Bindings)],
        pinned: usize,
    ) -> Result<Expansion, Diagnostic> {
        let origins: Vec<_> =
            roots.iter().map(|(id, bindings)| (*id, relevant(&self[*id], bindings))).collect();
        let known = origins.iter().cloned().zip((0..).map(PredicateId)).collect();
        let mut expander = Expander { library: self, origins, known };
        let (mut predicates, mut parts) = (Vec::new(), 0);
        while let Some((id, bindings)) = expander.origins.get(predicates.len()).cloned() {
            let definition = &self[id];
            parts += definition.size();
            if expander.origins.len() > MAX_INSTANCES || parts > MAX_PARTS {
                return Err(too_many(&definition.name));
            }
            let rule = |rule| expander.rule(rule, definition, &bindings);
            predicates.push(Predicate {
                name: definition.name.clone(),
                parameters: variables(&definition.parameters),
                rules: definition.rules.iter().map(rule).collect(),
            });
        }
        let mut sid = Sid { predicates };
        let kept = simplify::remove_unused_parameters(&mut sid, pinned);
        simplify::see_through_aliases(&mut sid);
        simplify::remove_unused_existentials(&mut sid);
        Ok(Expansion { sid, origins: expander.origins, kept })
    }
}

pub(super) fn too_many(name: &str) -> Diagnostic {
    Diagnostic::new(format!("`{name}` needs too many variants for its roles and classes"))
        .help("let its calls bind fewer roles, or name the classes of its cells")
}

struct Expander<'a> {
    library: &'a Library,
    origins: Vec<(DefinitionId, Bindings)>,
    known: FxHashMap<(DefinitionId, Bindings), PredicateId>,
}

impl Expander<'_> {
    fn rule(
        &mut self,
        rule: &Alternative,
        definition: &Definition,
        bindings: &Bindings,
    ) -> Rule<String, Label> {
        let arg = |value: &Value| argument(value, definition, bindings);
        let mut cells = Vec::new();
        for cell in &rule.cells {
            let Base::Variable(at) = cell.at.base else { unreachable!("the parser refuses it") };
            let mut fields = Vec::new();
            for entry in &cell.fields {
                let role = &entry.role.text;
                if !entry.optional || bound(bindings, role).is_some() {
                    let label =
                        Label { field: field(bindings, role), kind: rule.kind(&entry.value) };
                    fields.push((label, arg(&entry.value)));
                }
            }
            cells.push(Cell { at: VarId::new(at), class: cell.class.clone(), fields });
        }
        let mut instance =
            |call: &Use| (self.callee(call, bindings), call.args.iter().map(arg).collect());
        let call = |(call, hole): &(Use, Option<Use>)| {
            let (predicate, args) = instance(call);
            Call { predicate, args, hole: hole.as_ref().map(&mut instance) }
        };
        Rule {
            existentials: variables(&rule.variables[definition.parameters.len()..]),
            cells,
            calls: rule.calls.iter().map(call).collect(),
            pure: rule.pure.iter().map(|(a, relation, b)| (arg(a), *relation, arg(b))).collect(),
        }
    }

    fn callee(&mut self, call: &Use, outer: &Bindings) -> PredicateId {
        let callee = &self.library[call.callee];
        let own = call.bindings.iter().map(|(role, passed)| match passed {
            Passed::Role(name) => (role.text.clone(), field(outer, name)),
            Passed::Number(number) => (role.text.clone(), Binding::Setting(*number)),
        });
        let inherited = outer.iter().filter(|(role, _)| !call.excludes(role, callee)).cloned();
        let key = (call.callee, relevant(callee, &own.chain(inherited).collect()));
        *self.known.entry(key).or_insert_with_key(|key| {
            self.origins.push(key.clone());
            PredicateId::new(self.origins.len() - 1)
        })
    }
}

/// The bindings that the definition reads, in its own order. The first of a name counts.
fn relevant(definition: &Definition, bindings: &Bindings) -> Bindings {
    let roles = definition.roles.iter().filter_map(|role| {
        bound(bindings, &role.name).map(|binding| (role.name.clone(), binding.clone()))
    });
    let settings = definition.settings.iter().filter_map(|it| {
        setting(bindings, &it.name).map(|value| (it.name.clone(), Binding::Setting(value)))
    });
    roles.chain(settings).collect()
}

fn bound<'a>(bindings: &'a Bindings, role: &str) -> Option<&'a Binding> {
    let mut fields = bindings.iter().filter(|(_, it)| !matches!(it, Binding::Setting(_)));
    fields.find(|(name, _)| name == role).map(|(_, binding)| binding)
}

fn field(bindings: &Bindings, role: &str) -> Binding {
    bound(bindings, role).cloned().unwrap_or_else(|| Binding::Named(role.to_owned()))
}

fn setting(bindings: &Bindings, name: &str) -> Option<i64> {
    bindings.iter().find_map(|(other, binding)| match binding {
        Binding::Setting(value) if other == name => Some(*value),
        _ => None,
    })
}

fn argument(value: &Value, definition: &Definition, bindings: &Bindings) -> Arg {
    let term = |(sign, name): &(i64, String)| {
        let declared = definition.settings.iter().find(|it| it.name == *name);
        sign * setting(bindings, name).or(declared.map(|it| it.default)).unwrap_or_default()
    };
    let offset = value.offset + value.settings.iter().map(term).sum::<i64>();
    match value.base {
        Base::Null => Arg::Null,
        Base::Bool(truth) => Arg::Int(truth.into()),
        Base::Zero => Arg::Int(offset),
        Base::Variable(variable) | Base::Index(variable) => Arg::Var(VarId::new(variable), offset),
    }
}

fn variables(declared: &[(String, Kind)]) -> Vec<Variable> {
    let variable = |(name, kind): &(String, Kind)| Variable {
        name: name.clone(),
        sort: if matches!(kind, Kind::Int | Kind::Bool) { Sort::Index } else { Sort::Ref },
    };
    declared.iter().map(variable).collect()
}
