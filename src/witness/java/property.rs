//! Writes a formula as a Java expression over the helpers.
//!
//! A term is an `Object` that may be `UNDEFINED`. What `old` reads is put into a variable before
//! the call, unless it depends on a `forall`: then it is read from a copy of the entry heap.

use super::Writer;
use super::text::literal;
use crate::classpath::FieldId;
use crate::ir::Relation;
use crate::spec::formula::{Formula, Measure, ShapeAtom, Term, TermSort, Via};
use crate::spec::grammar::{Binding, Origin};
use crate::spec::{lookup, symbol};

/// When a term is evaluated.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Time {
    Now,
    /// In a statement before the call.
    BeforeCall,
    /// After the call, on the copy of the entry heap.
    Recorded,
}

impl<'a> Writer<'a> {
    /// One `check` for each conjunct, so that a failure names the part that is false.
    pub(super) fn checks(
        &mut self,
        formula: &'a Formula,
        failure: &dyn Fn(&str) -> String,
    ) -> Vec<String> {
        if let Formula::And(a, b) = formula {
            return [self.checks(a, failure), self.checks(b, failure)].concat();
        }
        let witness = self.witness;
        let text =
            witness.shapes.formula_text(witness.program, witness.library, self.context, formula);
        let (holds, failure) = (self.truth(formula), failure(&text));
        let separator = if holds.len() + failure.len() > 80 { "\n    " } else { " " };
        vec![format!("check({holds},{separator}{failure});")]
    }

    fn truth(&mut self, formula: &'a Formula) -> String {
        match formula {
            Formula::Constant(truth) => truth.to_string(),
            Formula::Compare(a, relation, b, sort) => self.comparison(a, *relation, b, *sort),
            Formula::Shape(_) | Formula::Star(..) => format!("{}.holds()", self.cells(formula)),
            Formula::Reach { from, to, via } => {
                format!("reach({}, {}{})", self.now(from), self.now(to), self.via(via))
            }
            Formula::Acyclic { from, via } => {
                format!("acyclic({}{})", self.now(from), self.via(via))
            }
            Formula::Unchanged => {
                let references = format!("referencesFrom({})", self.entry_objects());
                format!("unchanged({})", self.before_call("var", "entry references", references))
            }
            // `ensures` is evaluated only after a normal return.
            Formula::Returned | Formula::Terminated => "true".to_owned(),
            Formula::Threw => "false".to_owned(),
            Formula::Forall { root, body, .. } => {
                let (start, variable) = (self.now(root), self.names.fresh("cell"));
                self.bound.push((variable.clone(), root));
                let body = self.truth(body);
                self.bound.pop();
                self.names.release(&variable);
                format!("forall({start}, {variable} -> {body})")
            }
            Formula::Not(a) => format!("!{}", self.operand(a)),
            Formula::And(a, b) => format!("{} && {}", self.operand(a), self.operand(b)),
            Formula::Or(a, b) => format!("{} || {}", self.operand(a), self.operand(b)),
            Formula::Implies(a, b) => format!("!{} || {}", self.operand(a), self.operand(b)),
            Formula::Iff(a, b) => format!("{} == {}", self.operand(a), self.operand(b)),
            Formula::Visited(_)
            | Formula::Heap(_)
            | Formula::Held(_)
            | Formula::Next(_)
            | Formula::Finally(_)
            | Formula::Globally(_)
            | Formula::Until(..)
            | Formula::Release(..)
            | Formula::WeakUntil(..) => unreachable!("a property of the run is only explained"),
        }
    }

    fn operand(&mut self, formula: &'a Formula) -> String {
        use Formula::{And, Iff, Implies, Or};
        let text = self.truth(formula);
        if matches!(formula, And(..) | Or(..) | Implies(..) | Iff(..)) {
            format!("({text})")
        } else {
            text
        }
    }

    /// A `Cells`: the ways in which the formula holds.
    fn cells(&mut self, formula: &'a Formula) -> String {
        match formula {
            Formula::Shape(atom) => self.shape(atom),
            Formula::Star(a, b) => format!("separate({}, {})", self.cells(a), self.cells(b)),
            Formula::And(a, b) => format!("both({}, {})", self.cells(a), self.cells(b)),
            Formula::Or(a, b) => format!("either({}, {})", self.cells(a), self.cells(b)),
            Formula::Implies(a, b) => {
                format!("({} ? {} : noCells(true))", self.operand(a), self.cells(b))
            }
            _ => format!("noCells({})", self.truth(formula)),
        }
    }

    fn comparison(&mut self, a: &Term, relation: Relation, b: &Term, sort: TermSort) -> String {
        let (left, right, operator) = (self.now(a), self.now(b), symbol(relation));
        match (sort, relation) {
            (TermSort::Bool, Relation::Eq)
                if *b == Term::Int(1) && !matches!(a, Term::Int(_) | Term::Old(_)) =>
            {
                format!("isTrue({left})")
            }
            (TermSort::Ref(_), Relation::Eq) => format!("same({left}, {right})"),
            (TermSort::Ref(_), _) => format!("differ({left}, {right})"),
            (TermSort::Bag, _) => format!("compareBags({left}, \"{operator}\", {right})"),
            _ => format!("compare({left}, \"{operator}\", {right})"),
        }
    }

    fn shape(&mut self, atom: &ShapeAtom) -> String {
        let args: Vec<String> = atom.args.iter().map(|arg| self.now(arg)).collect();
        let origin = self.witness.shapes.origin(atom.predicate);
        let built_in = origin.filter(|origin| self.witness.library.is_built_in(origin.definition));
        match built_in.and_then(|origin| self.built_in(atom, origin)) {
            Some((helper, roles)) => format!("{helper}({})", [args, roles].concat().join(", ")),
            None => self.derivation(atom.predicate, &args),
        }
    }

    /// The helper for a built-in shape and its further arguments, if there is one.
    fn built_in(&self, atom: &ShapeAtom, origin: &Origin) -> Option<(&'static str, Vec<String>)> {
        let definition = &self.witness.library[origin.definition];
        let bound =
            |role: &str| origin.bindings.iter().find(|(it, _)| it == role).map(|(_, to)| to);
        let argument = |role: &str| match bound(role) {
            Some(Binding::Field(field)) => self.field_name(*field),
            Some(Binding::Named(name)) => self.field_in(atom.predicate, name),
            Some(Binding::Setting(value)) => value.to_string(),
            None => match definition.settings.iter().find(|it| it.name == role) {
                Some(setting) => setting.default.to_string(),
                None if definition.roles.iter().any(|it| it.name == role && it.optional) => {
                    "null".to_owned()
                }
                None => self.field_in(atom.predicate, role),
            },
        };
        let colour = if bound("red").is_some() { "red" } else { "black" };
        let (helper, roles): (_, &[&str]) = match (definition.name.as_str(), atom.args.len()) {
            ("list", 1) if atom.order.is_some() => ("sorted", &["next"]),
            ("list", 1) => ("list", &["next"]),
            ("lseg", 2) => ("lseg", &["next"]),
            ("ring", 1) => ("ring", &["next"]),
            ("lasso", 1) => ("lasso", &["next"]),
            ("dll", 1) => ("dll", &["next", "prev"]),
            ("dll", 2) => ("dllTo", &["next", "prev"]),
            ("dring", 1) => ("dring", &["next", "prev"]),
            ("tree", 1) if atom.order.is_some() => ("bst", &["left", "right", "parent"]),
            ("tree", 1) => ("tree", &["left", "right", "parent"]),
            ("avl", 1) => ("avl", &["left", "right", "parent", "balance", "height", "leaf"]),
            ("redblack", 1) => ("redblack", &["left", "right", "parent", colour]),
            _ => return None,
        };
        let mut arguments: Vec<String> = roles.iter().map(|role| argument(role)).collect();
        arguments.extend(atom.order.map(|order| self.field_name(order.data)));
        arguments.extend((helper == "redblack").then(|| (colour == "red").to_string()));
        Some((helper, arguments))
    }

    fn via(&self, via: &Via) -> String {
        let mut names: Vec<String> =
            via.iter().flatten().map(|field| self.field_name(*field)).collect();
        names.dedup();
        names.iter().map(|name| format!(", {name}")).collect()
    }

    fn now(&mut self, term: &Term) -> String {
        self.term(term, Time::Now)
    }

    fn term(&mut self, term: &Term, time: Time) -> String {
        let program = self.witness.program;
        if time == Time::Recorded && !is_quantified(term) {
            return self.old(term);
        }
        match term {
            Term::Null => "null".to_owned(),
            Term::Int(value) if i32::try_from(*value).is_ok() => value.to_string(),
            Term::Int(value) => format!("{value}L"),
            Term::Argument(0) if time == Time::Now && self.created.is_some() => {
                self.created.clone().unwrap_or_default()
            }
            Term::Argument(at) => self.arguments[*at].clone(),
            Term::Return if time == Time::Now => "result".to_owned(),
            Term::Return | Term::Local(_) | Term::Given(..) => "UNDEFINED".to_owned(),
            Term::Static(field) => self.get_static(*field),
            Term::Field(owner, field)
                if lookup::boxed_number(program, program.field(*field).owner) == Some(*field) =>
            {
                self.term(owner, time)
            }
            Term::Field(owner, field) => {
                format!("get({}, {})", self.term(owner, time), self.field_name(*field))
            }
            Term::Bound(at) => self.bound[*at].0.clone(),
            Term::Old(inner) if time == Time::Now => self.old(inner),
            Term::Old(inner) => self.term(inner, time),
            Term::Add(a, b) if is_bag(a) => self.apply("join", a, b, time),
            Term::Add(a, b) => self.apply("plus", a, b, time),
            Term::Sub(a, b) => self.apply("minus", a, b, time),
            Term::Mul(a, b) => self.apply("times", a, b, time),
            Term::Singleton(element) => {
                format!("bagOf((Object) {})", bracketed(self.term(element, time)))
            }
            Term::Measure(measure, root) => {
                let (helper, fields): (_, &[FieldId]) = match *measure {
                    Measure::Len { next } => ("len", &[next]),
                    Measure::Sum { next, data } => ("sum", &[next, data]),
                    Measure::Bag { next, data } => ("bag", &[next, data]),
                    Measure::Count => ("count", &[]),
                };
                let fields: String =
                    fields.iter().map(|it| format!(", {}", self.field_name(*it))).collect();
                format!("{helper}({}{fields})", self.term(root, time))
            }
            Term::Pos { variable, next } => {
                let (cell, root) = self.bound[*variable].clone();
                format!("pos({cell}, {}, {})", self.term(root, time), self.field_name(*next))
            }
        }
    }

    fn apply(&mut self, helper: &str, a: &Term, b: &Term, time: Time) -> String {
        format!("{helper}({}, {})", self.term(a, time), self.term(b, time))
    }

    fn old(&mut self, term: &Term) -> String {
        if is_quantified(term) {
            let given = self.witness.input.statics.iter().map(|(field, _)| *field);
            let quantified = self.bound.iter().filter_map(|(_, root)| static_at_start(root));
            let statics = given.chain(quantified).map(|field| self.get_static(field));
            let roots =
                std::iter::once(self.entry_objects()).chain(statics).filter(|it| !it.is_empty());
            let record = format!("Entry.record({});", roots.collect::<Vec<_>>().join(", "));
            if !self.prelude.contains(&record) {
                self.prelude.push(record);
            }
            return format!("old(() -> {})", self.term(term, Time::Recorded));
        }
        let value = self.term(term, Time::BeforeCall);
        if !value.contains('(') {
            return value;
        }
        let name = format!("old {}", self.words(term));
        self.before_call("Object", &name, value)
    }

    /// A variable that is given this value before the call.
    fn before_call(&mut self, ty: &str, name: &str, value: String) -> String {
        if let Some((variable, _)) = self.saved.iter().find(|(_, other)| *other == value) {
            return variable.clone();
        }
        let variable = self.names.fresh(name);
        self.prelude.push(format!("{ty} {variable} = {value};"));
        self.saved.push((variable.clone(), value));
        variable
    }

    /// What to call the value of a term.
    fn words(&self, term: &Term) -> String {
        let name = |field: &FieldId| self.witness.program.field(*field).name.to_string();
        match term {
            Term::Argument(at) if self.arguments[*at] != "null" => self.arguments[*at].clone(),
            Term::Static(field) => name(field),
            Term::Field(owner, field) => format!("{} {}", self.words(owner), name(field)),
            Term::Measure(Measure::Len { .. }, root) => format!("{} length", self.words(root)),
            Term::Measure(Measure::Sum { .. }, root) => format!("{} sum", self.words(root)),
            Term::Measure(Measure::Bag { .. }, root) => format!("{} bag", self.words(root)),
            Term::Measure(Measure::Count, root) => format!("{} count", self.words(root)),
            _ => "value".to_owned(),
        }
    }

    pub(super) fn get_static(&self, field: FieldId) -> String {
        let field = self.witness.program.field(field);
        format!("getStatic({}, {})", self.class_name(field.owner), literal(&field.name))
    }
}

/// `(Object) -1` would be a subtraction.
pub(super) fn bracketed(operand: String) -> String {
    if operand.starts_with('-') { format!("({operand})") } else { operand }
}

fn is_quantified(term: &Term) -> bool {
    match term {
        Term::Bound(_) | Term::Pos { .. } => true,
        Term::Field(a, _) | Term::Old(a) | Term::Measure(_, a) | Term::Singleton(a) => {
            is_quantified(a)
        }
        Term::Add(a, b) | Term::Sub(a, b) | Term::Mul(a, b) => is_quantified(a) || is_quantified(b),
        _ => false,
    }
}

fn static_at_start(path: &Term) -> Option<FieldId> {
    match path {
        Term::Static(field) => Some(*field),
        Term::Field(inner, _) | Term::Old(inner) => static_at_start(inner),
        _ => None,
    }
}

fn is_bag(term: &Term) -> bool {
    match term {
        Term::Old(a) | Term::Add(a, _) => is_bag(a),
        _ => matches!(term, Term::Singleton(_) | Term::Measure(Measure::Bag { .. }, _)),
    }
}

/// Whether the state after the call is enough to evaluate the formula.
pub(super) fn is_evaluable(formula: &Formula) -> bool {
    use Formula::*;
    match formula {
        _ if formula.terms().iter().any(|term| matches!(term, Term::Given(..))) => false,
        Visited(_) | Heap(_) | Held(_) | Next(_) | Finally(_) | Globally(_) | Until(..)
        | Release(..) | WeakUntil(..) => false,
        Not(a) | Forall { body: a, .. } => is_evaluable(a),
        Star(a, b) | And(a, b) | Or(a, b) | Implies(a, b) | Iff(a, b) => {
            is_evaluable(a) && is_evaluable(b)
        }
        _ => true,
    }
}
