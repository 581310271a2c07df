//! Resolves the names of a formula and checks its sorts.
//!
//! Typing adds at most a few levels to each level of the syntax tree, and only terms are ever
//! copied, so the parser's limits carry over.

mod calls;
mod names;
mod operators;

use super::diagnostic::{Diagnostic, Span};
use super::formula::{Formula, Term, TermSort};
use super::grammar::{Library, Shapes};
use super::lexer::Name;
use super::lookup;
use super::syntax::{self, Expr, Node};
use super::text::Text;
use crate::classpath::{ClassId, MethodId, Program, Type};
use crate::ir::Relation;
pub(super) use names::{KEYWORDS, Scope};

/// Where a formula stands. This decides what its names mean and which operators it may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Context {
    Requires(MethodId),
    Ensures(MethodId),
    Ltl(MethodId),
    Invariant(ClassId),
}

impl Shapes {
    /// Parses and types a formula, and instantiates the shapes that it names.
    pub fn formula(
        &mut self,
        program: &Program,
        library: &Library,
        context: Context,
        text: &Text,
    ) -> Result<Formula, Diagnostic> {
        let (given, expr) = syntax::parse(text)?;
        let mut typer = Typer {
            program,
            library,
            shapes: self,
            text,
            context,
            scope: Scope::of(program, context),
            bound: Vec::new(),
            sees_locals: matches!(context, Context::Ltl(_)),
            in_old: false,
        };
        given.iter().try_for_each(|declaration| typer.declare(declaration))?;
        let formula = typer.formula(&expr)?;
        let is_used = |name: &Name| {
            let mut terms = formula.terms().into_iter();
            terms.any(|term| matches!(term, Term::Given(used, _) if *used == name.text))
        };
        match given.iter().find(|(_, name)| !is_used(name)) {
            Some((_, name)) => {
                Err(typer
                    .error(&name.span, format!("the formula does not describe `{}`", name.text)))
            }
            None => Ok(formula),
        }
    }
}

enum Typed {
    Term(Term, TermSort),
    Formula(Formula),
}

impl Typed {
    fn sort(&self) -> TermSort {
        match self {
            Typed::Term(_, sort) => *sort,
            Typed::Formula(_) => TermSort::Bool,
        }
    }
}

struct Typer<'a> {
    program: &'a Program,
    library: &'a Library,
    shapes: &'a mut Shapes,
    text: &'a Text,
    context: Context,
    scope: Scope,
    /// The variables of the enclosing `forall`s, from the outermost.
    bound: Vec<(String, ClassId)>,
    sees_locals: bool,
    in_old: bool,
}

impl Typer<'_> {
    fn declare(&mut self, (class, name): &syntax::Declaration) -> Result<(), Diagnostic> {
        if !matches!(self.context, Context::Requires(_)) {
            return Err(self.error(&name.span, "only `requires` can declare variables"));
        }
        let variables = self.scope.arguments.iter().chain(&self.scope.locals).map(|it| &it.0);
        let mut taken = variables.chain(self.shapes.given.iter().map(|it| &it.0));
        if KEYWORDS.contains(&name.text.as_str()) || taken.any(|other| *other == name.text) {
            let message = format!("the name `{}` has a meaning already", name.text);
            return Err(self.error(&name.span, message).help("choose another"));
        }
        let class = self.class(class)?;
        self.shapes.given.push((name.text.clone(), class));
        Ok(())
    }

    fn class(&self, name: &Name) -> Result<ClassId, Diagnostic> {
        lookup::class_named(self.program, &name.text, Some(self.scope.owner))
            .map_err(|error| self.place(&name.span, error))
    }

    fn typed(&mut self, expr: &Expr) -> Result<Typed, Diagnostic> {
        match &expr.node {
            Node::Int(value) => Ok(Typed::Term(Term::Int(*value), TermSort::Int)),
            Node::Name(name) => self.name(name, &expr.span),
            Node::Field(owner, field) => self.field(owner, field),
            Node::Singleton(element) => {
                Ok(Typed::Term(Term::Singleton(self.number(element)?.into()), TermSort::Bag))
            }
            Node::Prefix(prefix, operand) => self.prefix(*prefix, operand, &expr.span),
            Node::Infix(infix, at, left, right) => self.infix(*infix, at, left, right),
            Node::Call(call) => self.call(call),
            Node::Forall(variable, root, body) => self.forall(variable, root, body),
        }
    }

    fn forall(&mut self, variable: &Name, root: &Expr, body: &Expr) -> Result<Typed, Diagnostic> {
        if names::KEYWORDS.contains(&variable.text.as_str()) {
            let message = format!("`{}` cannot be the name of a variable", variable.text);
            return Err(self.error(&variable.span, message));
        }
        let (root, class) = self.reference(root)?;
        let class = class.unwrap_or(ClassId::OBJECT);
        self.bound.push((variable.text.clone(), class));
        let body = self.formula(body)?.into();
        self.bound.pop();
        Ok(Typed::Formula(Formula::Forall { root, cell: Type::Ref(class), body }))
    }

    fn formula(&mut self, expr: &Expr) -> Result<Formula, Diagnostic> {
        let typed = self.typed(expr)?;
        self.to_formula(typed, expr)
    }

    fn to_formula(&self, typed: Typed, expr: &Expr) -> Result<Formula, Diagnostic> {
        match typed {
            Typed::Formula(formula) => Ok(formula),
            Typed::Term(Term::Int(truth), TermSort::Bool) => Ok(Formula::Constant(truth != 0)),
            Typed::Term(term, TermSort::Bool) => {
                Ok(Formula::Compare(term, Relation::Eq, Term::Int(1), TermSort::Bool))
            }
            Typed::Term(_, sort @ TermSort::Ref(_)) => Err(self
                .mismatch(expr, "a formula", sort)
                .help("compare it, as in `x != null`, or give its shape, as in `list(x)`")),
            Typed::Term(_, sort) => Err(self.mismatch(expr, "a formula", sort)),
        }
    }

    /// With its static type, unless it is `null`.
    fn reference(&mut self, expr: &Expr) -> Result<(Term, Option<ClassId>), Diagnostic> {
        match self.typed(expr)? {
            Typed::Term(term, TermSort::Ref(class)) => Ok((term, class)),
            other => Err(self.mismatch(expr, "a reference", other.sort())),
        }
    }

    fn number(&mut self, expr: &Expr) -> Result<Term, Diagnostic> {
        let typed = self.typed(expr)?;
        self.to_number(typed, expr)
    }

    /// A box stands for its value, and is undefined when it is null.
    fn to_number(&self, typed: Typed, expr: &Expr) -> Result<Term, Diagnostic> {
        match typed {
            Typed::Term(term, TermSort::Int) => Ok(term),
            Typed::Term(term, TermSort::Ref(Some(class)))
                if let Some(value) = lookup::boxed_number(self.program, class) =>
            {
                Ok(Term::Field(term.into(), value))
            }
            other => Err(self.mismatch(expr, "an integer", other.sort())),
        }
    }

    fn term(&self, term: Term, ty: Type, span: &Span) -> Result<Typed, Diagnostic> {
        let sort = match ty {
            Type::Boolean => TermSort::Bool,
            Type::Ref(class) => TermSort::Ref(Some(class)),
            Type::Float | Type::Double => {
                return Err(self.error(span, "formulas do not speak of floating-point numbers"));
            }
            _ => TermSort::Int,
        };
        Ok(Typed::Term(term, sort))
    }

    /// Refuses a word that speaks of a run where there is only one state.
    fn needs_run(&self, word: &str, span: &Span) -> Result<(), Diagnostic> {
        let place = match self.context {
            Context::Ensures(_) | Context::Ltl(_) => return Ok(()),
            Context::Requires(_) => "`requires`, which describes the entry",
            Context::Invariant(_) => "an invariant, which describes one state",
        };
        let error = self.error(span, format!("`{word}` has no meaning in {place}"));
        Err(error.help("it belongs in `ensures` or `ltl`"))
    }

    fn mismatch(&self, expr: &Expr, expected: &str, found: TermSort) -> Diagnostic {
        self.error(&expr.span, format!("expected {expected}, found {}", self.describe(found)))
    }

    fn describe(&self, sort: TermSort) -> String {
        match sort {
            TermSort::Ref(None) => "`null`".to_owned(),
            TermSort::Ref(Some(class)) => {
                format!("a reference to `{}`", &self.program.class(class).display)
            }
            TermSort::Int => "an integer".to_owned(),
            TermSort::Bool => "a truth value".to_owned(),
            TermSort::Bag => "a bag".to_owned(),
        }
    }

    fn error(&self, span: &Span, message: impl Into<String>) -> Diagnostic {
        self.text.error_at(span.clone(), message)
    }

    /// Gives a diagnostic its place in the formula.
    fn place(&self, span: &Span, diagnostic: Diagnostic) -> Diagnostic {
        Diagnostic { help: diagnostic.help, ..self.error(span, diagnostic.message) }
    }
}
