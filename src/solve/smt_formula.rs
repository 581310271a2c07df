//! Turns an SMT-LIB formula into a disjunction of symbolic heaps.
//!
//! Sorts are checked here and then erased. That keeps satisfiability, because every sort that we
//! accept is infinite and a constructor belongs to one sort of locations.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::sexpr::Sexpr;
use crate::automata::segments::renumbered;
use crate::ir::Relation;
use crate::spec::diagnostic::{Diagnostic, Source};
use crate::spec::sid::{Arg, Call, Cell, PredicateId, Rule, Sort, VarId, Variable};

const MAX_ATOMS: usize = 100_000;

pub enum Refusal {
    Malformed(Diagnostic),
    /// Valid SMT-LIB, but not symbolic heaps. The answer is `unknown`.
    Unsupported(String),
}

impl From<Diagnostic> for Refusal {
    fn from(diagnostic: Diagnostic) -> Self {
        Refusal::Malformed(diagnostic)
    }
}

/// A name and its sort.
pub type Sorted<'a> = (&'a str, &'a str);

#[derive(Default)]
pub struct Signature<'a> {
    /// Whether each is an infinite sort without structure.
    pub sorts: FxHashMap<&'a str, bool>,
    /// With the sort that it makes, and its fields.
    pub constructors: FxHashMap<&'a str, (&'a str, Vec<Sorted<'a>>)>,
    /// The sorts of locations, with the sort of their contents.
    pub heap: Vec<Sorted<'a>>,
    pub predicates: FxHashMap<&'a str, (PredicateId, Vec<&'a str>)>,
    /// Functions that are declared but mean nothing to the solver.
    pub opaque: Vec<&'a str>,
}

#[derive(Clone, Default)]
pub struct Disjunct {
    cells: Vec<Cell<String, String>>,
    calls: Vec<Call>,
    pure: Vec<(Arg, Relation, Arg)>,
    /// Otherwise it holds on any heap.
    pub is_spatial: bool,
}

pub struct Translator<'t, 'a> {
    source: &'t Arc<Source>,
    signature: &'t Signature<'a>,
    arity: usize,
    variables: Vec<Sorted<'a>>,
    /// The variables that each name has stood for, the innermost last.
    scope: FxHashMap<&'a str, Vec<VarId>>,
}

type Translated<T> = Result<T, Refusal>;

impl<'t, 'a> Translator<'t, 'a> {
    pub fn new(source: &'t Arc<Source>, signature: &'t Signature<'a>, free: &[Sorted<'a>]) -> Self {
        let (variables, scope) = (Vec::new(), FxHashMap::default());
        let mut translator = Self { source, signature, arity: free.len(), variables, scope };
        free.iter().for_each(|&variable| translator.bind(variable));
        translator
    }

    fn bind(&mut self, variable: Sorted<'a>) {
        self.scope.entry(variable.0).or_default().push(VarId::new(self.variables.len()));
        self.variables.push(variable);
    }

    /// Each rule declares just the existentials that it mentions.
    pub fn rules(&self, disjuncts: Vec<Disjunct>) -> Vec<Rule<String, String>> {
        let rule = |Disjunct { cells, calls, pure, .. }| {
            let mut used = IndexSet::new();
            let rule = Rule { existentials: Vec::new(), cells, calls, pure };
            let rule = renumbered(&rule, |var| match var.index() {
                parameter if parameter < self.arity => var,
                existential => VarId::new(self.arity + used.insert_full(existential).0),
            });
            let declare = |n: usize| Variable { name: self.variables[n].0.into(), sort: Sort::Ref };
            Rule { existentials: used.into_iter().map(declare).collect(), ..rule }
        };
        disjuncts.into_iter().map(rule).collect()
    }

    fn malformed(&self, at: &Sexpr, message: impl Into<String>) -> Refusal {
        Diagnostic::at(self.source, at.span.clone(), message).into()
    }

    pub fn unsupported(&self, at: &Sexpr, what: &str) -> Refusal {
        let (line, _) = self.source.position(at.span.start);
        Refusal::Unsupported(format!("line {line}: {what} is outside the symbolic-heap fragment"))
    }

    /// The formula if `positive`, and else its negation.
    pub fn formula(&mut self, formula: &Sexpr<'a>, positive: bool) -> Translated<Vec<Disjunct>> {
        let Some((head, args)) = formula.application() else {
            return Err(self.unsupported(formula, "this formula"));
        };
        let spatial = Disjunct { is_spatial: true, ..Disjunct::default() };
        match (head, args) {
            ("true" | "false", []) => {
                Ok(Vec::from_iter(((head == "true") == positive).then(Disjunct::default)))
            }
            ("not", [inner]) => self.formula(inner, !positive),
            ("!", [inner, ..]) => self.formula(inner, positive),
            ("and" | "or", _) => {
                let conjoins = (head == "and") == positive;
                let mut whole = Vec::from_iter(conjoins.then(Disjunct::default));
                for arg in args {
                    let part = self.formula(arg, positive)?;
                    if conjoins {
                        whole = self.product(arg, whole, &part, false)?;
                    } else {
                        whole.extend(part);
                    }
                }
                Ok(whole)
            }
            ("=" | "distinct", [_, _, ..]) => self.comparison(formula, head == "=", args, positive),
            ("not" | "=" | "distinct", _) => {
                Err(self.malformed(formula, format!("wrong number of arguments for `{head}`")))
            }
            _ if !positive => Err(self.unsupported(formula, "this negation")),
            ("emp" | "sep.emp", _) => Ok(vec![spatial]),
            ("_", [name, ..]) if name.word() == Some("emp") => Ok(vec![spatial]),
            ("sep", _) => args.iter().try_fold(vec![spatial], |whole, arg| {
                let part = self.formula(arg, true)?;
                self.product(arg, whole, &part, true)
            }),
            ("pto", [at, contents]) => self.points_to(at, contents),
            ("exists", [binders, body]) => {
                let binders = sorted_names(self.source, self.signature, binders)?;
                binders.iter().for_each(|&variable| self.bind(variable));
                let body = self.formula(body, true);
                for (name, _) in binders {
                    self.scope.entry(name).or_default().pop();
                }
                body
            }
            ("pto" | "exists", _) => {
                Err(self.malformed(formula, format!("`{head}` takes 2 arguments")))
            }
            _ => {
                let Some((predicate, sorts)) = self.signature.predicates.get(head) else {
                    return Err(self.unknown(formula, head));
                };
                let args = self.arguments(formula, args, sorts.iter().copied())?;
                let calls = vec![Call { predicate: *predicate, args, hole: None }];
                Ok(vec![Disjunct { calls, ..spatial }])
            }
        }
    }

    /// The conjunction, separating or classical, of two disjunctions.
    pub fn product(
        &self,
        at: &Sexpr,
        left: Vec<Disjunct>,
        right: &[Disjunct],
        separating: bool,
    ) -> Translated<Vec<Disjunct>> {
        let atoms = |side: &[Disjunct]| -> usize {
            side.iter().map(|d| 1 + d.cells.len() + d.calls.len() + d.pure.len()).sum()
        };
        if atoms(&left) * right.len() + atoms(right) * left.len() > MAX_ATOMS {
            return Err(self.unsupported(at, "a disjunctive normal form of over 100,000 atoms"));
        }
        let mut product = Vec::new();
        for a in left {
            for (mut a, b) in std::iter::repeat_n(a, right.len()).zip(right) {
                match (separating, a.is_spatial, b.is_spatial) {
                    (true, _, false) => return Err(self.unsupported(at, "`sep` of a pure formula")),
                    (false, true, true) => return Err(self.unsupported(at, "`and` of two heaps")),
                    _ => a.is_spatial |= b.is_spatial,
                }
                a.cells.extend_from_slice(&b.cells);
                a.calls.extend_from_slice(&b.calls);
                a.pure.extend_from_slice(&b.pure);
                product.push(a);
            }
        }
        Ok(product)
    }

    fn comparison(
        &self,
        formula: &Sexpr,
        equal: bool,
        args: &[Sexpr<'a>],
        positive: bool,
    ) -> Translated<Vec<Disjunct>> {
        if args.len() * args.len() > 2 * MAX_ATOMS {
            return Err(self.unsupported(formula, "a comparison of so many terms"));
        }
        let sort = args.iter().find_map(|arg| self.term(arg).ok()?.1).unwrap_or_default();
        let terms = self.arguments(formula, args, std::iter::repeat_n(sort, args.len()))?;
        let relation = if equal == positive { Relation::Eq } else { Relation::Ne };
        let pairs =
            (1..terms.len()).flat_map(|j| (0..if equal { 1 } else { j }).map(move |i| (i, j)));
        let atoms = pairs.map(|(i, j)| (terms[i], relation, terms[j]));
        let of = |pure| Disjunct { pure, ..Disjunct::default() };
        Ok(if positive { vec![of(atoms.collect())] } else { atoms.map(|a| of(vec![a])).collect() })
    }

    fn points_to(&self, at: &Sexpr<'a>, contents: &Sexpr<'a>) -> Translated<Vec<Disjunct>> {
        let (Arg::Var(cell, _), Some(sort)) = self.term(at)? else { return Ok(Vec::new()) };
        let Some(&(_, held)) = self.signature.heap.iter().find(|(place, _)| *place == sort) else {
            return Err(
                self.malformed(at, format!("no `declare-heap` has locations of sort {sort}"))
            );
        };
        if self.signature.heap.iter().filter(|(_, other)| *other == held).count() > 1 {
            return Err(
                self.unsupported(at, "a heap with one sort of contents at two of locations")
            );
        }
        let constructor = contents.application().and_then(|(name, args)| {
            self.signature.constructors.get(name).map(|(made, fields)| (name, args, made, fields))
        });
        let (class, args, fields) = match constructor {
            Some((name, args, made, fields)) if *made == held => {
                (name.to_owned(), args, &fields[..])
            }
            Some(_) => return Err(self.malformed(contents, format!("expected the sort {held}"))),
            None => (format!("({sort})"), std::slice::from_ref(contents), &[("value", held)][..]),
        };
        let values = self.arguments(contents, args, fields.iter().map(|&(_, sort)| sort))?;
        let fields = fields.iter().map(|&(name, _)| name.to_owned()).zip(values).collect();
        let cells = vec![Cell { at: cell, class, fields }];
        Ok(vec![Disjunct { cells, is_spatial: true, ..Disjunct::default() }])
    }

    fn arguments(
        &self,
        whole: &Sexpr,
        args: &[Sexpr<'a>],
        sorts: impl ExactSizeIterator<Item = &'a str>,
    ) -> Translated<Vec<Arg>> {
        if args.len() != sorts.len() {
            let message = format!("expected {} arguments, found {}", sorts.len(), args.len());
            return Err(self.malformed(whole, message));
        }
        let checked = args.iter().zip(sorts).map(|(arg, wanted)| match self.term(arg)? {
            (_, Some(sort)) if sort != wanted => {
                Err(self.malformed(arg, format!("expected the sort {wanted}, found {sort}")))
            }
            (value, _) => Ok(value),
        });
        checked.collect()
    }

    /// A bare `nil` has no sort.
    fn term(&self, term: &Sexpr<'a>) -> Translated<(Arg, Option<&'a str>)> {
        let is_nil = |word| matches!(word, Some("nil" | "sep.nil"));
        let variable = term.word().and_then(|name| self.scope.get(name)?.last());
        match (variable, term.application()) {
            (Some(&var), _) => match self.variables[var.index()].1 {
                sort if self.signature.sorts[sort] => Ok((Arg::Var(var, 0), Some(sort))),
                sort => Err(self.unsupported(term, &format!("a variable of sort {sort}"))),
            },
            _ if is_nil(term.word()) => Ok((Arg::Null, None)),
            (_, Some(("as", [nil, sort]))) if is_nil(nil.word()) => Ok((Arg::Null, sort.word())),
            (_, Some((head, _))) => Err(self.unknown(term, head)),
            (_, None) => Err(self.unsupported(term, "this term")),
        }
    }

    fn unknown(&self, at: &Sexpr, name: &str) -> Refusal {
        const OPERATORS: &str = "+ - * / < <= > >= => = _ abs and as distinct div emp exists false \
            forall ite let match mod not or pto sep true wand xor";
        let Signature { constructors, predicates, opaque, .. } = self.signature;
        let mut selectors = constructors.values().flat_map(|(_, fields)| fields);
        let is_known = OPERATORS.split(' ').any(|operator| operator == name)
            || name.starts_with(|c: char| c.is_ascii_digit() || "#\"-".contains(c))
            || constructors.contains_key(name)
            || predicates.contains_key(name)
            || opaque.contains(&name)
            || self.scope.get(name).is_some_and(|bound| !bound.is_empty())
            || selectors.any(|(field, _)| *field == name);
        if is_known {
            return self.unsupported(at, &format!("this use of `{}`", name.escape_debug()));
        }
        let mut names: Vec<_> = self.scope.keys().chain(predicates.keys()).collect();
        names.sort_unstable();
        let error =
            Diagnostic::at(self.source, at.span.clone(), format!("`{name}` is not declared"));
        error.help("declare it before this command").suggest(name, names).into()
    }
}

/// `((name Sort) ...)`.
pub fn sorted_names<'a>(
    source: &Arc<Source>,
    signature: &Signature<'a>,
    list: &Sexpr<'a>,
) -> Result<Vec<Sorted<'a>>, Diagnostic> {
    let error = |at: &Sexpr| Diagnostic::at(source, at.span.clone(), "expected `(name Sort)`");
    let pairs =
        list.list().ok_or_else(|| error(list))?.iter().map(|pair| match pair.application() {
            Some((name, [sort])) => Ok((name, sort_name(source, signature, sort)?)),
            _ => Err(error(pair)),
        });
    pairs.collect()
}

/// The sort under which all sorts with parameters are filed.
pub const COMPOUND: &str = "(...)";

pub fn sort_name<'a>(
    source: &Arc<Source>,
    signature: &Signature<'a>,
    sort: &Sexpr<'a>,
) -> Result<&'a str, Diagnostic> {
    match sort.word().unwrap_or(COMPOUND) {
        name if signature.sorts.contains_key(name) => Ok(name),
        name => Err(Diagnostic::at(source, sort.span.clone(), format!("unknown sort `{name}`"))
            .help("declare it with `declare-sort` or `declare-datatypes`")),
    }
}
