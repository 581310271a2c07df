//! Writes a typed formula as text that means the same in the same context.

use super::formula::{Formula, Measure, ShapeAtom, Term, TermSort, Via};
use super::grammar::{Binding, Kind, Library, Shapes};
use super::lexer::symbol;
use super::lookup;
use super::syntax::{Infix, Level};
use super::typing::{Context, Scope};
use crate::classpath::{FieldId, Program};
use crate::ir::Relation;

impl Shapes {
    /// A private or hand-built shape is printed by its name, which [`Self::grammar_text`] defines.
    pub fn formula_text(
        &self,
        program: &Program,
        library: &Library,
        context: Context,
        formula: &Formula,
    ) -> String {
        let scope = Scope::of(program, context);
        let mut printer = Printer { program, library, shapes: self, scope, bound: Vec::new() };
        printer.formula(formula, Level::Iff, true)
    }
}

struct Printer<'a> {
    program: &'a Program,
    library: &'a Library,
    shapes: &'a Shapes,
    scope: Scope,
    bound: Vec<String>,
}

impl Printer<'_> {
    /// `last` says that nothing follows, so that a `forall` needs no parentheses.
    fn formula(&mut self, formula: &Formula, loosest: Level, last: bool) -> String {
        let (operator, infix, left, right) = match formula {
            Formula::Star(a, b) => ("*", Infix::Star, a, b),
            Formula::And(a, b) => ("&&", Infix::And, a, b),
            Formula::Or(a, b) => ("||", Infix::Or, a, b),
            Formula::Implies(a, b) => ("->", Infix::Implies, a, b),
            Formula::Iff(a, b) => ("<->", Infix::Iff, a, b),
            Formula::Until(a, b) => ("U", Infix::Until, a, b),
            Formula::Release(a, b) => ("R", Infix::Release, a, b),
            Formula::WeakUntil(a, b) => ("W", Infix::WeakUntil, a, b),
            Formula::Not(a) => return self.prefixed("!", a, loosest),
            Formula::Next(a) => return self.prefixed("X ", a, loosest),
            Formula::Finally(a) => return self.prefixed("F ", a, loosest),
            Formula::Globally(a) => return self.prefixed("G ", a, loosest),
            Formula::Forall { root, body, .. } => {
                return bracket(self.forall(root, body), !last || loosest > Level::Prefix);
            }
            Formula::Compare(term, Relation::Eq, Term::Int(1), TermSort::Bool) => {
                return self.operand(term, TermSort::Bool);
            }
            Formula::Compare(a, relation, b, sort) => {
                let (a, b) = (self.operand(a, *sort), self.operand(b, *sort));
                return bracket(format!("{a} {} {b}", symbol(*relation)), loosest > Level::Compare);
            }
            Formula::Shape(atom) => return self.shape(atom),
            Formula::Reach { from, to, via } => return self.walk("reach", &[from, to], via),
            Formula::Acyclic { from, via } => return self.walk("acyclic", &[from], via),
            Formula::Visited(variable) => return self.walk("visited", &[variable], &None),
            Formula::Held(cell) => return self.walk("held", &[cell], &None),
            Formula::Heap(atom) => {
                let name = &self.shapes.sid().predicates[atom.shape.predicate.index()].name;
                let roots = atom.roots.iter().filter(|_| !atom.with_garbage);
                let mut parts = vec![name.clone()];
                parts.extend(roots.map(|root| self.term(root, Level::Sum)));
                parts.extend(
                    atom.class.map(|it| format!("of={}", lookup::spelling(self.program, it))),
                );
                let function = if atom.with_garbage { "heap" } else { "live" };
                return format!("{function}({})", parts.join(", "));
            }
            Formula::Constant(truth) => return truth.to_string(),
            Formula::Unchanged => return "unchanged".to_owned(),
            Formula::Returned => return "returned".to_owned(),
            Formula::Threw => return "threw".to_owned(),
            Formula::Terminated => return "terminated".to_owned(),
        };
        let (level, left_level, right_level) = infix.levels();
        let left = self.formula(left, left_level, false);
        let right = self.formula(right, right_level, last || loosest > level);
        bracket(format!("{left} {operator} {right}"), loosest > level)
    }

    fn prefixed(&mut self, operator: &str, operand: &Formula, loosest: Level) -> String {
        // `!a == b` would be read rightly by us and wrongly by a Java programmer.
        let level =
            if matches!(operand, Formula::Compare(..)) { Level::Path } else { Level::Prefix };
        let operand = self.formula(operand, level, false);
        bracket(format!("{operator}{operand}"), loosest > Level::Prefix)
    }

    fn forall(&mut self, root: &Term, body: &Formula) -> String {
        let root = self.term(root, Level::Sum);
        let letters = ('a'..='e').map(String::from).chain((1..).map(|number| format!("c{number}")));
        let mut free = letters.filter(|name| !self.is_variable(name));
        let variable = free.next().unwrap_or_default();
        self.bound.push(variable.clone());
        let body = self.formula(body, Level::Iff, true);
        self.bound.pop();
        format!("forall {variable} in {root}: {body}")
    }

    fn is_variable(&self, name: &str) -> bool {
        let mut declared = self.scope.arguments.iter().chain(&self.scope.locals);
        self.bound.iter().any(|it| it == name) || declared.any(|(it, _)| it == name)
    }

    fn shape(&self, atom: &ShapeAtom) -> String {
        let mut name = self.shapes.sid().predicates[atom.predicate.index()].name.as_str();
        let Some(origin) = self.shapes.origin(atom.predicate) else {
            let args = atom.args.iter().map(|arg| self.term(arg, Level::Sum));
            return format!("{name}({})", args.collect::<Vec<_>>().join(", "));
        };
        let definition = &self.library[origin.definition];
        let argument = |(at, (_, kind)): (usize, &(String, Kind))| {
            let given = origin.kept.iter().position(|&kept| kept == at).map(|at| &atom.args[at]);
            match kind {
                Kind::Bool => self.operand(given.unwrap_or(&Term::Int(0)), TermSort::Bool),
                Kind::Int => self.term(given.unwrap_or(&Term::Int(0)), Level::Sum),
                _ => self.term(given.unwrap_or(&Term::Null), Level::Sum),
            }
        };
        let mut parts: Vec<String> =
            definition.parameters.iter().enumerate().map(argument).collect();
        for (role, binding) in &origin.bindings {
            let value = match binding {
                Binding::Named(field) => field.clone(),
                Binding::Field(field) => self.name(*field).to_owned(),
                Binding::Setting(value) => value.to_string(),
            };
            if value != *role || definition.roles.iter().any(|it| it.name == *role && it.optional) {
                parts.push(format!("{role}={value}"));
            }
        }
        let mut data = String::new();
        if let Some(order) = atom.order {
            name = if order.before.is_some() { "bst" } else { "sorted" };
            data = self.role("data", order.data);
        }
        format!("{name}({}{data})", parts.join(", "))
    }

    fn walk(&self, function: &str, args: &[&Term], via: &Via) -> String {
        let mut parts: Vec<String> = args.iter().map(|arg| self.term(arg, Level::Sum)).collect();
        if let Some(fields) = via {
            let mut names: Vec<&str> = fields.iter().map(|field| self.name(*field)).collect();
            names.dedup();
            parts.push(format!("via={}", names.join("|")));
        }
        format!("{function}({})", parts.join(", "))
    }

    fn operand(&self, term: &Term, sort: TermSort) -> String {
        match (term, sort) {
            (Term::Int(truth), TermSort::Bool) => (*truth != 0).to_string(),
            _ => self.term(term, Level::Sum),
        }
    }

    fn term(&self, term: &Term, loosest: Level) -> String {
        let (operator, infix, left, right) = match term {
            Term::Add(a, b) => ("+", Infix::Add, a, b),
            Term::Sub(a, b) => ("-", Infix::Sub, a, b),
            Term::Mul(a, b) => ("*", Infix::Star, a, b),
            Term::Null => return "null".to_owned(),
            Term::Int(value) => return value.to_string(),
            Term::Argument(at) => return self.scope.arguments[*at].0.clone(),
            Term::Local(name) | Term::Given(name, _) => return name.clone(),
            Term::Return => return "return".to_owned(),
            Term::Bound(at) => return self.bound[*at].clone(),
            Term::Static(field) => {
                let owner = lookup::spelling(self.program, self.program.field(*field).owner);
                return format!("{owner}.{}", self.name(*field));
            }
            Term::Field(owner, field) => {
                let (owner, name) = (self.term(owner, Level::Path), self.name(*field));
                let reserved = lookup::is_reserved(name);
                let implicit = owner == "this" && !reserved && !self.is_variable(name);
                return if implicit { name.to_owned() } else { format!("{owner}.{name}") };
            }
            Term::Old(inner) => return format!("old({})", self.term(inner, Level::Sum)),
            Term::Singleton(element) => return format!("{{{}}}", self.term(element, Level::Sum)),
            Term::Measure(measure, root) => return self.measure(*measure, root),
            Term::Pos { variable, next } => {
                return format!("pos({}{})", self.bound[*variable], self.role("next", *next));
            }
        };
        let (level, left_level, right_level) = infix.levels();
        let (left, right) = (self.term(left, left_level), self.term(right, right_level));
        bracket(format!("{left} {operator} {right}"), loosest > level)
    }

    fn measure(&self, measure: Measure, root: &Term) -> String {
        let both = |next, data| self.role("next", next) + &self.role("data", data);
        let (function, roles) = match measure {
            Measure::Len { next } => ("len", self.role("next", next)),
            Measure::Sum { next, data } => ("sum", both(next, data)),
            Measure::Bag { next, data } => ("bag", both(next, data)),
            Measure::Count => ("count", String::new()),
        };
        format!("{function}({}{roles})", self.term(root, Level::Sum))
    }

    /// The binding with its comma, unless it goes without saying.
    fn role(&self, role: &str, field: FieldId) -> String {
        match self.name(field) {
            name if name == role => String::new(),
            name => format!(", {role}={name}"),
        }
    }

    fn name(&self, field: FieldId) -> &str {
        &self.program.field(field).name
    }
}

fn bracket(text: String, needed: bool) -> String {
    if needed { format!("({text})") } else { text }
}
