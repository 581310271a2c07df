//! Types what is written like a call: shapes, measures, `reach`, `old` and the like.

use super::operators::defined;
use super::{Typed, Typer};
use crate::classpath::{ClassId, FieldId, Type};
use crate::spec::diagnostic::Diagnostic;
use crate::spec::formula::{Formula, HeapAtom, Measure, Order, ShapeAtom, Term, TermSort, Via};
use crate::spec::grammar::{Binding, DefinitionId, Kind, Misfit, StaticType, unknown_role};
use crate::spec::lexer::Name;
use crate::spec::lookup;
use crate::spec::syntax::{Application, Bound, Expr, Node};

impl Application {
    fn binding(&self, role: &str) -> Option<&(Name, Bound)> {
        self.bindings.iter().find(|(name, _)| name.text == role)
    }
}

impl Typer<'_> {
    pub(super) fn call(&mut self, call: &Application) -> Result<Typed, Diagnostic> {
        let function = call.name.text.as_str();
        let (arity, roles): (usize, &[&str]) = match function {
            "heap" | "live" | "held" if self.library.find(function, call.args.len()).is_ok() => {
                return self.shape(call).map(Typed::Formula);
            }
            "heap" | "held" if call.args.len() != 1 => (1, &[]),
            "heap" | "live" => (call.args.len().max(1), &["of"]),
            "old" | "visited" | "count" | "held" => (1, &[]),
            "len" | "pos" => (1, &["next"]),
            "sum" | "bag" | "sorted" => (1, &["next", "data"]),
            "bst" => (1, &["left", "right", "parent", "data"]),
            "acyclic" => (1, &["via"]),
            "reach" => (2, &["via"]),
            _ => return self.shape(call).map(Typed::Formula),
        };
        if call.args.len() != arity {
            let wanted = if arity == 1 { "one argument" } else { "two arguments" };
            return Err(self.error(&call.name.span, format!("`{function}` takes {wanted}")));
        }
        if let Some((role, _)) = call.bindings.iter().find(|(it, _)| !roles.contains(&&*it.text)) {
            return Err(self.place(&role.span, unknown_role(&role.text, roles)));
        }
        match function {
            "old" => self.old(call),
            "heap" | "live" => self.whole_heap(call).map(Typed::Formula),
            "held" => {
                self.needs_run("held", &call.name.span)?;
                Ok(Typed::Formula(Formula::Held(self.reference(&call.args[0])?.0)))
            }
            "visited" => self.visited(call).map(Typed::Formula),
            _ => {
                let (root, class) = self.reference(&call.args[0])?;
                self.walk(call, root, class)
            }
        }
    }

    /// The functions that follow fields from a root.
    fn walk(
        &mut self,
        call: &Application,
        root: Term,
        class: Option<ClassId>,
    ) -> Result<Typed, Diagnostic> {
        let measure =
            |measure, sort| Typed::Term(Term::Measure(measure, root.clone().into()), sort);
        Ok(match (call.name.text.as_str(), class) {
            ("reach", _) => {
                let (to, _) = self.reference(&call.args[1])?;
                Typed::Formula(Formula::Reach { from: root, to, via: self.via(call, class)? })
            }
            ("acyclic", _) => {
                Typed::Formula(Formula::Acyclic { from: root, via: self.via(call, class)? })
            }
            ("pos", _) => {
                let (Term::Bound(variable), Some(class)) = (root, class) else {
                    return Err(self
                        .error(&call.args[0].span, "`pos` needs the variable of a `forall`")
                        .help("as in `forall a in x: a.data == pos(a)`"));
                };
                Typed::Term(
                    Term::Pos { variable, next: self.link(call, class, "next")? },
                    TermSort::Int,
                )
            }
            // Null has no cells, and no class in which to look for the roles.
            ("sorted" | "bst", None) => Typed::Formula(Formula::Constant(true)),
            ("bag", None) => {
                return Err(self
                    .error(&call.args[0].span, "`null` has no class in which to find the data")
                    .help("say that a list is empty with `x == null`"));
            }
            (_, None) => Typed::Term(Term::Int(0), TermSort::Int),
            ("count", _) => measure(Measure::Count, TermSort::Int),
            ("len", Some(class)) => {
                measure(Measure::Len { next: self.link(call, class, "next")? }, TermSort::Int)
            }
            ("sorted" | "bst", Some(class)) => Typed::Formula(self.ordered(call, root, class)?),
            (function, Some(class)) => {
                let (next, data) = (self.link(call, class, "next")?, self.data(call, class)?);
                match function {
                    "sum" => measure(Measure::Sum { next, data }, TermSort::Int),
                    _ => measure(Measure::Bag { next, data }, TermSort::Bag),
                }
            }
        })
    }

    fn old(&mut self, call: &Application) -> Result<Typed, Diagnostic> {
        self.needs_run("old", &call.name.span)?;
        let outer = std::mem::replace(&mut self.in_old, true);
        let inner = self.typed(&call.args[0])?;
        self.in_old = outer;
        match inner {
            Typed::Term(term, sort) => Ok(Typed::Term(at_entry(term), sort)),
            Typed::Formula(formula) => {
                comparisons_at_entry(formula).map(Typed::Formula).ok_or_else(|| {
                    self.error(&call.args[0].span, "`old` takes a term or comparisons of terms")
                        .help("state the shape at entry in `requires`, or move `old` inwards")
                })
            }
        }
    }

    fn visited(&mut self, call: &Application) -> Result<Formula, Diagnostic> {
        self.needs_run("visited", &call.name.span)?;
        let outer = std::mem::replace(&mut self.sees_locals, true);
        let (variable, _) = self.reference(&call.args[0])?;
        self.sees_locals = outer;
        let mut root = &variable;
        while let Term::Field(owner, _) = root {
            root = owner;
        }
        match root {
            Term::Argument(_) | Term::Local(_) | Term::Static(_) => Ok(Formula::Visited(variable)),
            _ => Err(self.error(&call.args[0].span, "`visited` needs a variable of the method")),
        }
    }

    fn whole_heap(&mut self, call: &Application) -> Result<Formula, Diagnostic> {
        self.needs_run(&call.name.text, &call.name.span)?;
        let (Node::Name(text), span) = (&call.args[0].node, call.args[0].span.clone()) else {
            return Err(self.error(&call.args[0].span, "expected the name of a shape"));
        };
        let id = self.library.find(text, 1).map_err(|error| self.place(&span, error))?;
        let named =
            call.binding("of").map(|(role, bound)| self.class(self.one_field(role, bound)?));
        let class = named.transpose()?;
        let bare = Application {
            name: Name { text: text.clone(), span: span.clone() },
            args: Vec::new(),
            bindings: Vec::new(),
        };
        let root = class.map_or(StaticType::Unknown, StaticType::Class);
        let mut shape = self.instance(&bare, id, &[root], "")?;
        let is_kept = self.shapes.origin(shape.predicate).is_some_and(|it| it.kept == [0]);
        if !is_kept || self.library[id].parameters[0].1 != Kind::Ref {
            return Err(self.error(&span, "the parameter of this shape is not its root"));
        }
        shape.args = vec![Term::Bound(0)];
        let with_garbage = call.name.text == "heap";
        let further = call.args[1..].iter().map(|arg| Ok(self.reference(arg)?.0));
        let mut roots: Vec<Term> = further.collect::<Result<_, Diagnostic>>()?;
        if with_garbage {
            let may_count = |ty: &Type| {
                let fits = |a, b| lookup::extends(self.program, a, b);
                ty.class().is_some_and(|own| class.is_none_or(|it| fits(own, it) || fits(it, own)))
            };
            let arguments = self.scope.arguments.iter().enumerate();
            roots.extend(arguments.filter(|it| may_count(&it.1.1)).map(|it| Term::Argument(it.0)));
            let locals = self.scope.locals.iter().filter(|(_, ty)| may_count(ty));
            roots.extend(locals.map(|(name, _)| Term::Local(name.clone())));
        }
        Ok(Formula::Heap(HeapAtom { shape, class, with_garbage, roots }))
    }

    fn shape(&mut self, call: &Application) -> Result<Formula, Diagnostic> {
        let found = self.library.find(&call.name.text, call.args.len());
        let id = found.map_err(|error| self.place(&call.name.span, error))?;
        let parameters = self.library[id].parameters.iter().zip(&call.args);
        let args: Vec<_> = parameters
            .map(|((_, kind), arg)| self.argument(arg, *kind))
            .collect::<Result<_, _>>()?;
        let types = args.iter().map(|(_, sort)| match sort {
            TermSort::Ref(None) => StaticType::Null,
            TermSort::Ref(Some(class)) => StaticType::Class(*class),
            _ => StaticType::Unknown,
        });
        let mut atom = self.instance(call, id, &types.collect::<Vec<_>>(), "")?;
        let kept = self.shapes.origin(atom.predicate).map_or(&[][..], |origin| &origin.kept);
        atom.args = kept.iter().map(|&at| args[at].0.clone()).collect();
        // An argument that the shape ignores still makes it false by being undefined.
        let ignored = args.iter().enumerate().filter(|(at, _)| !kept.contains(at));
        let guard = ignored.filter_map(|(_, (term, sort))| defined(term, *sort));
        Ok(guard.fold(Formula::Shape(atom), |atom, guard| Formula::And(atom.into(), guard.into())))
    }

    fn argument(&mut self, arg: &Expr, kind: Kind) -> Result<(Term, TermSort), Diagnostic> {
        match kind {
            Kind::Int => Ok((self.number(arg)?, TermSort::Int)),
            Kind::Bool => match self.typed(arg)? {
                Typed::Term(term, TermSort::Bool) => Ok((term, TermSort::Bool)),
                _ => Err(self
                    .error(&arg.span, "expected `true`, `false`, or a boolean variable or field")),
            },
            _ => self.reference(arg).map(|(term, class)| (term, TermSort::Ref(class))),
        }
    }

    fn ordered(
        &mut self,
        call: &Application,
        root: Term,
        class: ClassId,
    ) -> Result<Formula, Diagnostic> {
        let strict = call.name.text == "bst";
        let shape = self.library.built_in(if strict { "tree" } else { "list" }, 1);
        let shape = shape.expect("lists and trees are built in");
        let atom = self.instance(call, shape, &[StaticType::Class(class)], "data")?;
        let before = strict.then(|| self.link(call, class, "left")).transpose()?;
        let after = self.link(call, class, if strict { "right" } else { "next" })?;
        let order = Some(Order { data: self.data(call, class)?, before, after, strict });
        Ok(Formula::Shape(ShapeAtom { args: vec![root], order, ..atom }))
    }

    /// An atom that still lacks its arguments. The role `foreign` is not the shape's business.
    fn instance(
        &mut self,
        call: &Application,
        id: DefinitionId,
        types: &[StaticType],
        foreign: &str,
    ) -> Result<ShapeAtom, Diagnostic> {
        let (mut bindings, mut earlier) = (Vec::new(), Vec::new());
        for (role, bound) in call.bindings.iter().filter(|(role, _)| role.text != foreign) {
            let number = if let Bound::Number(number) = bound { Some(*number) } else { None };
            let checked = self.library[id].check_binding(&role.text, number, &earlier);
            checked.map_err(|error| self.place(&role.span, error))?;
            let binding = match number {
                Some(number) => Binding::Setting(number),
                None => Binding::Named(self.one_field(role, bound)?.text.clone()),
            };
            bindings.push((role.text.clone(), binding));
            earlier.push(&role.text);
        }
        match self.shapes.instantiate(self.program, self.library, id, types, &bindings) {
            Ok(predicate) => Ok(ShapeAtom { predicate, args: Vec::new(), order: None }),
            Err(Misfit { field: Some(field), diagnostic }) => {
                Err(self.blame(call, &field, diagnostic))
            }
            Err(misfit) => Err(self.place(&call.name.span, misfit.diagnostic)),
        }
    }

    /// Points at the binding that names the field, or else says how to write one.
    fn blame(&self, call: &Application, field: &str, diagnostic: Diagnostic) -> Diagnostic {
        let mut named = call.bindings.iter().flat_map(|(_, bound)| match bound {
            Bound::Fields(fields) => fields.as_slice(),
            Bound::Number(_) => &[],
        });
        if let Some(name) = named.find(|name| name.text == field) {
            return self.place(&name.span, diagnostic);
        }
        let hint = diagnostic.help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
        let help = format!("bind the role, as in `{}(..., {field}=FIELD)`{hint}", call.name.text);
        self.place(&call.name.span, diagnostic.help(help))
    }

    fn one_field<'b>(&self, role: &Name, bound: &'b Bound) -> Result<&'b Name, Diagnostic> {
        match bound {
            Bound::Fields(fields) if fields.len() == 1 => Ok(&fields[0]),
            _ => {
                let message = format!("the role `{}` needs the name of one field", role.text);
                Err(self.error(&role.span, message))
            }
        }
    }

    fn role(
        &self,
        call: &Application,
        class: ClassId,
        role: &str,
        kind: Kind,
    ) -> Result<FieldId, Diagnostic> {
        let name = match call.binding(role) {
            Some((role, bound)) => &self.one_field(role, bound)?.text,
            None => role,
        };
        lookup::unique_field(self.program, class, name, kind)
            .map_err(|error| self.blame(call, name, error))
    }

    fn link(&self, call: &Application, class: ClassId, role: &str) -> Result<FieldId, Diagnostic> {
        self.role(call, class, role, Kind::Ref)
    }

    /// Unless it is bound: the integer field `data`, else the only integer field.
    fn data(&self, call: &Application, class: ClassId) -> Result<FieldId, Diagnostic> {
        if call.binding("data").is_some() {
            return self.role(call, class, "data", Kind::Int);
        }
        let program = self.program;
        let is_integer = |field: &FieldId| lookup::has_kind(program.field(*field).ty, Kind::Int);
        let integers =
            |class| program.layout(class).iter().copied().filter(is_integer).collect::<Vec<_>>();
        let subclasses =
            std::iter::once_with(|| program.concrete_subclasses(class)).flatten().copied();
        let mut layouts = std::iter::once(class).chain(subclasses).map(integers);
        let fields = layouts.find(|fields| !fields.is_empty()).unwrap_or_default();
        let name = |field: &FieldId| &*program.field(*field).name;
        let owner = &program.class(class).display;
        match (fields.iter().find(|field| name(field) == "data"), fields.as_slice()) {
            (Some(field), _) | (None, [field]) => self.role_default(call, class, name(field)),
            (None, []) => Err(self.error(
                &call.name.span,
                format!("`{owner}` has no integer field for the role `data`"),
            )),
            (None, [first, ..]) => Err(self
                .error(&call.name.span, format!("`{owner}` has several integer fields"))
                .help(format!(
                    "bind the role, as in `{}(..., data={})`",
                    call.name.text,
                    name(first)
                ))),
        }
    }

    /// Looks a default up by its name, which refuses one that sibling classes declare each.
    fn role_default(
        &self,
        call: &Application,
        class: ClassId,
        name: &str,
    ) -> Result<FieldId, Diagnostic> {
        lookup::unique_field(self.program, class, name, Kind::Int)
            .map_err(|it| self.place(&call.name.span, it))
    }

    /// A name stands for its reference fields in all classes, since a path may cross several.
    fn via(&self, call: &Application, class: Option<ClassId>) -> Result<Via, Diagnostic> {
        let names = match call.binding("via") {
            None => return Ok(None),
            Some((_, Bound::Fields(names))) => names,
            Some((role, _)) => return Err(self.error(&role.span, "`via` needs names of fields")),
        };
        let class = class.unwrap_or(ClassId::OBJECT);
        let (program, words) = (self.program, names.iter().map(|it| &*it.text).collect::<Vec<_>>());
        let (met, mut fields) = (lookup::links_named(program, class, &words), Vec::new());
        for name in names {
            let mut named: Vec<_> =
                met.iter().filter(|it| *program.field(**it).name == name.text).copied().collect();
            if named.is_empty() {
                // The walk never meets it, which is no mistake if some class has it.
                named = lookup::links_named(program, ClassId::OBJECT, &[&name.text]);
            }
            if named.is_empty() {
                let found = lookup::unique_field(program, class, &name.text, Kind::Ref);
                found.map_err(|error| self.place(&name.span, error))?;
            }
            named.retain(|field| !fields.contains(field));
            fields.append(&mut named);
        }
        Ok(Some(fields))
    }
}

fn at_entry(term: Term) -> Term {
    match term {
        Term::Null | Term::Int(_) | Term::Old(_) => term,
        _ => Term::Old(term.into()),
    }
}

fn comparisons_at_entry(formula: Formula) -> Option<Formula> {
    let inner = |formula: Box<Formula>| comparisons_at_entry(*formula).map(Box::new);
    Some(match formula {
        Formula::Constant(_) => formula,
        Formula::Compare(a, relation, b, sort) => {
            Formula::Compare(at_entry(a), relation, at_entry(b), sort)
        }
        Formula::Not(a) => Formula::Not(inner(a)?),
        Formula::And(a, b) => Formula::And(inner(a)?, inner(b)?),
        Formula::Or(a, b) => Formula::Or(inner(a)?, inner(b)?),
        Formula::Implies(a, b) => Formula::Implies(inner(a)?, inner(b)?),
        Formula::Iff(a, b) => Formula::Iff(inner(a)?, inner(b)?),
        _ => return None,
    })
}
