//! Types prefix and infix operators. The sorts of the operands tell which `*`, `+` and `==` is meant.

use super::{Context, Typed, Typer};
use crate::ir::Relation;
use crate::spec::diagnostic::{Diagnostic, Span};
use crate::spec::formula::{Formula, Term, TermSort};
use crate::spec::lookup;
use crate::spec::syntax::{Expr, Infix, Prefix};

type Operand<'a> = (Typed, &'a Expr);

impl Typer<'_> {
    pub(super) fn prefix(
        &mut self,
        prefix: Prefix,
        operand: &Expr,
        span: &Span,
    ) -> Result<Typed, Diagnostic> {
        let build = match prefix {
            Prefix::Minus => {
                let negated = Term::Sub(Term::Int(0).into(), self.number(operand)?.into());
                return Ok(Typed::Term(negated, TermSort::Int));
            }
            Prefix::Not => Formula::Not,
            Prefix::Next => Formula::Next,
            Prefix::Finally => Formula::Finally,
            Prefix::Globally => Formula::Globally,
        };
        if prefix != Prefix::Not {
            let start =
                span.start + self.text.as_str()[span.start..].find(['X', 'F', 'G']).unwrap_or(0);
            self.needs_time(&(start..start + 1))?;
        }
        Ok(Typed::Formula(build(self.formula(operand)?.into())))
    }

    pub(super) fn infix(
        &mut self,
        infix: Infix,
        at: &Span,
        left: &Expr,
        right: &Expr,
    ) -> Result<Typed, Diagnostic> {
        let connective = match infix {
            Infix::Iff => Formula::Iff,
            Infix::Implies => Formula::Implies,
            Infix::Or => Formula::Or,
            Infix::And => Formula::And,
            Infix::Until => Formula::Until,
            Infix::Release => Formula::Release,
            Infix::WeakUntil => Formula::WeakUntil,
            Infix::Compare(_) | Infix::Add | Infix::Sub | Infix::Star => {
                let (left, right) = (self.operand(left)?, self.operand(right)?);
                return self.operation(infix, at, left, right);
            }
        };
        if matches!(infix, Infix::Until | Infix::Release | Infix::WeakUntil) {
            self.needs_time(at)?;
        }
        Ok(Typed::Formula(connective(self.formula(left)?.into(), self.formula(right)?.into())))
    }

    fn needs_time(&self, span: &Span) -> Result<(), Diagnostic> {
        if matches!(self.context, Context::Ltl(_)) {
            return Ok(());
        }
        let message = format!("`{}` is a temporal operator", &self.text.as_str()[span.clone()]);
        Err(self.error(span, message).help("temporal operators belong in `ltl`"))
    }

    fn operand<'e>(&mut self, expr: &'e Expr) -> Result<Operand<'e>, Diagnostic> {
        match self.typed(expr)? {
            Typed::Formula(formula) if is_temporal(&formula) => Err(self
                .error(&expr.span, "this operand speaks of a run, but its operator of one state")
                .help("join temporal formulas with `&&`, `||`, `->` or `<->`")),
            typed => Ok((typed, expr)),
        }
    }

    fn operation(
        &self,
        infix: Infix,
        at: &Span,
        left: Operand,
        right: Operand,
    ) -> Result<Typed, Diagnostic> {
        use TermSort::{Bag, Bool, Int, Ref};
        let sorts = (left.0.sort(), right.0.sort());
        let equality = matches!(infix, Infix::Compare(Relation::Eq | Relation::Ne));
        match (infix, left, right) {
            (Infix::Star, left, right) if sorts == (Bool, Bool) => {
                let (left, right) =
                    (self.to_formula(left.0, left.1)?, self.to_formula(right.0, right.1)?);
                Ok(Typed::Formula(Formula::Star(left.into(), right.into())))
            }
            (Infix::Star, ..) if sorts.0 == Bool || sorts.1 == Bool => Err(self
                .error(at, "`*` stands between a formula and a term")
                .help("`*` binds tighter than `==`: join a comparison with `&&`")),
            (Infix::Add, (Typed::Term(a, Bag), _), (Typed::Term(b, Bag), _)) => {
                Ok(Typed::Term(Term::Add(a.into(), b.into()), Bag))
            }
            (Infix::Compare(relation), (Typed::Term(a, _), _), (Typed::Term(b, _), _))
                if equality && matches!(sorts, (Bag, Bag) | (Bool, Bool) | (Ref(_), Ref(_))) =>
            {
                let sort = if sorts.0 == Ref(None) { sorts.1 } else { sorts.0 };
                Ok(Typed::Formula(Formula::Compare(a, relation, b, sort)))
            }
            (Infix::Compare(relation), left, right) if equality && sorts == (Bool, Bool) => {
                self.equivalence(relation, left, right).map(Typed::Formula)
            }
            _ if equality && !(self.is_number(sorts.0) && self.is_number(sorts.1)) => {
                let (left, right) = (self.describe(sorts.0), self.describe(sorts.1));
                Err(self.error(at, format!("cannot compare {left} with {right}")))
            }
            _ if sorts.0 == Bag || sorts.1 == Bag => Err(self
                .error(
                    at,
                    "a bag can only be joined with a bag by `+`, and compared by `==` or `!=`",
                )
                .help("the bag of one number is written `{t}`")),
            (_, left, right) => {
                let (a, b) = (self.to_number(left.0, left.1)?, self.to_number(right.0, right.1)?);
                Ok(match infix {
                    Infix::Compare(relation) => {
                        Typed::Formula(Formula::Compare(a, relation, b, Int))
                    }
                    Infix::Add => Typed::Term(Term::Add(a.into(), b.into()), Int),
                    Infix::Sub => Typed::Term(Term::Sub(a.into(), b.into()), Int),
                    _ => Typed::Term(Term::Mul(a.into(), b.into()), Int),
                })
            }
        }
    }

    fn is_number(&self, sort: TermSort) -> bool {
        match sort {
            TermSort::Ref(Some(class)) => lookup::boxed_number(self.program, class).is_some(),
            _ => sort == TermSort::Int,
        }
    }

    /// `return == (x == null)`. Like any comparison, it is false if a term in it is undefined.
    fn equivalence(
        &self,
        relation: Relation,
        left: Operand,
        right: Operand,
    ) -> Result<Formula, Diagnostic> {
        let guard = [&left.0, &right.0].into_iter().find_map(|side| match side {
            Typed::Term(term, sort) => defined(term, *sort),
            Typed::Formula(_) => None,
        });
        let (left, right) = (self.to_formula(left.0, left.1)?, self.to_formula(right.0, right.1)?);
        let mut formula = Formula::Iff(left.into(), right.into());
        if relation == Relation::Ne {
            formula = Formula::Not(formula.into());
        }
        Ok(guard.into_iter().fold(formula, |rest, guard| Formula::And(guard.into(), rest.into())))
    }
}

/// What holds exactly if the term is defined; nothing for a term that always is.
pub(super) fn defined(term: &Term, sort: TermSort) -> Option<Formula> {
    let always = matches!(term, Term::Null | Term::Int(_) | Term::Argument(_) | Term::Bound(_));
    (!always).then(|| Formula::Compare(term.clone(), Relation::Eq, term.clone(), sort))
}

fn is_temporal(formula: &Formula) -> bool {
    use Formula::*;
    match formula {
        Next(_) | Finally(_) | Globally(_) | Until(..) | Release(..) | WeakUntil(..) => true,
        Not(a) | Forall { body: a, .. } => is_temporal(a),
        And(a, b) | Or(a, b) | Implies(a, b) | Iff(a, b) => is_temporal(a) || is_temporal(b),
        _ => false,
    }
}
