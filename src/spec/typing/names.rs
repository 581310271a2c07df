//! Resolves names and paths.
//!
//! A name is, in this order: a variable of a `forall`, a parameter or local, a field of the
//! checked class, or the start of the name of a class.

use super::{Context, Typed, Typer};
use crate::classpath::{ClassId, ConstantValue, FieldId, Program, Type};
use crate::spec::diagnostic::{Diagnostic, Span};
use crate::spec::formula::{Formula, Term, TermSort};
use crate::spec::grammar::Kind;
use crate::spec::lexer::Name;
use crate::spec::lookup;
use crate::spec::syntax::{Expr, Node};

pub(in crate::spec) const KEYWORDS: [&str; 10] = [
    "null",
    "true",
    "false",
    "this",
    "return",
    "forall",
    "unchanged",
    "returned",
    "threw",
    "terminated",
];

/// What a formula may name.
pub(in crate::spec) struct Scope {
    pub owner: ClassId,
    /// They begin with `this`, if there is one.
    pub arguments: Vec<(String, Type)>,
    /// A name stands here once for each of its declarations.
    pub locals: Vec<(String, Type)>,
    pub result: Option<Type>,
    /// Whether the class file has lost the names.
    pub nameless: bool,
}

impl Scope {
    pub fn of(program: &Program, context: Context) -> Self {
        match context {
            Context::Invariant(owner) => {
                let arguments = vec![("this".to_owned(), Type::Ref(owner))];
                Self { owner, arguments, locals: Vec::new(), result: None, nameless: false }
            }
            Context::Requires(id) | Context::Ensures(id) | Context::Ltl(id) => {
                let (method, locals) = (program.method(id), lookup::local_table(program, id));
                Self {
                    owner: method.owner,
                    arguments: lookup::parameters(program, id),
                    nameless: locals.is_none(),
                    locals: locals.into_iter().flatten().map(|it| (it.name, it.ty)).collect(),
                    result: method.returns,
                }
            }
        }
    }

    fn has_this(&self) -> bool {
        self.arguments.first().is_some_and(|(name, _)| name == "this")
    }
}

impl Typer<'_> {
    pub(super) fn name(&self, name: &str, span: &Span) -> Result<Typed, Diagnostic> {
        let atom = match name {
            "null" => return Ok(Typed::Term(Term::Null, TermSort::Ref(None))),
            "true" | "false" => {
                return Ok(Typed::Term(Term::Int((name == "true").into()), TermSort::Bool));
            }
            "return" => {
                self.needs_run(name, span)?;
                let nothing = || self.error(span, "the method returns nothing");
                return self.term(Term::Return, self.scope.result.ok_or_else(nothing)?, span);
            }
            "unchanged" => Formula::Unchanged,
            "returned" => Formula::Returned,
            "threw" => Formula::Threw,
            "terminated" => Formula::Terminated,
            _ => return self.variable(name, span)?.ok_or_else(|| self.unknown(name, span)),
        };
        self.needs_run(name, span)?;
        Ok(Typed::Formula(atom))
    }

    fn variable(&self, name: &str, span: &Span) -> Result<Option<Typed>, Diagnostic> {
        if let Some(at) = self.bound.iter().rposition(|(bound, _)| bound == name) {
            return Ok(Some(Typed::Term(Term::Bound(at), TermSort::Ref(Some(self.bound[at].1)))));
        }
        if let Some(&(_, class)) = self.shapes.given.iter().find(|(given, _)| given == name) {
            return self
                .term(Term::Given(name.to_owned(), class), Type::Ref(class), span)
                .map(Some);
        }
        if let Some(at) = self.scope.arguments.iter().position(|(argument, _)| argument == name) {
            let is_current = self.sees_locals && !self.in_old && name != "this";
            let term = if is_current { Term::Local(name.to_owned()) } else { Term::Argument(at) };
            return self.term(term, self.scope.arguments[at].1, span).map(Some);
        }
        if self.sees_locals
            && let Some(local) = self.local(name, span)?
        {
            return Ok(Some(local));
        }
        let (program, owner) = (self.program, self.scope.owner);
        if let Some(field) =
            lookup::field_named(program, owner, name).filter(|_| self.scope.has_this())
        {
            let term = Term::Field(Term::Argument(0).into(), field);
            return self.term(term, program.field(field).ty, span).map(Some);
        }
        lookup::static_named(program, owner, name)
            .map(|field| self.static_field(field, span))
            .transpose()
    }

    /// Declarations of one name in different blocks make one variable.
    fn local(&self, name: &str, span: &Span) -> Result<Option<Typed>, Diagnostic> {
        let mut sort = None;
        for (_, ty) in self.scope.locals.iter().filter(|(local, _)| local == name) {
            sort = Some(match (sort, self.term(Term::Null, *ty, span)?.sort()) {
                (Some(TermSort::Ref(Some(a))), TermSort::Ref(Some(b))) => {
                    let wide = [a, b].into_iter().find(|&it| {
                        lookup::extends(self.program, a, it) && lookup::extends(self.program, b, it)
                    });
                    TermSort::Ref(Some(wide.unwrap_or(ClassId::OBJECT)))
                }
                (Some(earlier), later) if earlier != later => {
                    let message = format!("the method has variables `{name}` of different types");
                    return Err(self.error(span, message).help("rename one of them"));
                }
                (_, sort) => sort,
            });
        }
        Ok(sort.map(|sort| Typed::Term(Term::Local(name.to_owned()), sort)))
    }

    fn unknown(&self, name: &str, span: &Span) -> Diagnostic {
        let (program, scope) = (self.program, &self.scope);
        let class = &program.class(scope.owner).display;
        if name == "this" || lookup::field_named(program, scope.owner, name).is_some() {
            return self.error(span, format!("the method is static, so it has no `{name}`"));
        }
        if scope.locals.iter().any(|(local, _)| local == name) {
            let error = self.error(span, format!("`{name}` is a local variable"));
            return error.help("only `ltl` formulas and `visited` see local variables");
        }
        let what = match self.context {
            Context::Invariant(_) => {
                return self.place(span, lookup::no_field(program, scope.owner, name, Kind::Any));
            }
            _ if self.sees_locals => "parameter, variable or field",
            _ => "parameter or field",
        };
        let error = self.error(span, format!("there is no {what} `{name}`"));
        let parameters = scope.arguments.iter().map(|(name, _)| name.as_str());
        let listed = parameters.clone().collect::<Vec<_>>().join(", ");
        if scope.nameless {
            let names =
                if listed.is_empty() { String::new() } else { format!(", or use these: {listed}") };
            return error.help(format!("`{class}` was compiled without -g, so it has no names of variables; compile it with `javac -g`{names}"));
        }
        let locals =
            scope.locals.iter().filter(|_| self.sees_locals).map(|(name, _)| name.as_str());
        let fields = program.layout(scope.owner).iter().map(|&it| &*program.field(it).name);
        let bound = self.bound.iter().map(|(name, _)| name.as_str());
        let error = match name {
            "result" | "ret" => error.help("the result of the method is called `return`"),
            _ if listed.is_empty() => error,
            _ => error.help(format!("the parameters are: {listed}")),
        };
        error.suggest(name, bound.chain(parameters).chain(locals).chain(fields).chain(KEYWORDS))
    }

    pub(super) fn field(&mut self, owner: &Expr, name: &Name) -> Result<Typed, Diagnostic> {
        let program = self.program;
        if let Some(class) = self.class_prefix(owner)? {
            let Some(field) = lookup::static_named(program, class, &name.text) else {
                let message = format!(
                    "`{}` has no static field `{}`",
                    &program.class(class).display,
                    name.text
                );
                let fields = program.class(class).fields.iter().map(|&it| program.field(it));
                let known = fields.filter(|it| it.flags.is_static()).map(|it| &*it.name);
                return Err(self.error(&name.span, message).suggest(&name.text, known));
            };
            return self.static_field(field, &name.span);
        }
        let (term, class) = self.reference(owner)?;
        let class = class.ok_or_else(|| self.error(&owner.span, "`null` has no fields"))?;
        if program.class(class).element.is_some() {
            return Err(self.error(
                &name.span,
                "formulas do not speak of the length or the elements of an array",
            ));
        }
        let field = lookup::unique_field(program, class, &name.text, Kind::Any);
        let field = field.map_err(|error| self.place(&name.span, error))?;
        self.term(Term::Field(term.into(), field), program.field(field).ty, &name.span)
    }

    /// The class that a path spells, unless it starts at a variable.
    fn class_prefix(&self, expr: &Expr) -> Result<Option<ClassId>, Diagnostic> {
        let (mut parts, mut root) = (Vec::new(), expr);
        while let Node::Field(owner, name) = &root.node {
            parts.push(name.text.as_str());
            root = owner;
        }
        let Node::Name(first) = &root.node else { return Ok(None) };
        if KEYWORDS.contains(&first.as_str()) || self.variable(first, &root.span)?.is_some() {
            return Ok(None);
        }
        parts.push(first);
        parts.reverse();
        let spelling = parts.join(".");
        match lookup::class_named(self.program, &spelling, Some(self.scope.owner)) {
            Ok(class) => Ok(Some(class)),
            Err(error) if self.program.path().find(&spelling).len() > 1 => {
                Err(self.place(&expr.span, error))
            }
            Err(error) if parts.len() == 1 && first.starts_with(char::is_uppercase) => {
                Err(self.place(&expr.span, error))
            }
            Err(_) => Ok(None),
        }
    }

    /// javac inlines a constant, so its value is what the code means by it.
    fn static_field(&self, field: FieldId, span: &Span) -> Result<Typed, Diagnostic> {
        let declared = self.program.field(field);
        let term = match declared.constant {
            Some(ConstantValue::Int(value)) if declared.flags.is_final() => Term::Int(value),
            _ => Term::Static(field),
        };
        self.term(term, declared.ty, span)
    }
}
