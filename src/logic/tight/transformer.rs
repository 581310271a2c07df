//! Monadic-uniform transformers. On a structure that is focused for one, evaluating its formulas
//! gives the same as concretising, executing and abstracting.

use super::structure::{NULL, Row, Tight};
use super::vocabulary::Relation;
use crate::bits::set_of;
use crate::logic::formula::{Formula, Model, Term, Update};
use crate::truth::Truth;

/// Each constant in turn.
pub const Z: Term = Term::Constant(2);
pub const NIL: Term = Term::Constant(3);

/// A structure with values for `X`, `Y` and `Z`.
#[derive(Clone, Copy)]
pub struct Expanded<'t>(pub &'t Tight, pub [usize; 3]);

impl Model<Relation> for Expanded<'_> {
    fn constant(&self, constant: usize) -> usize {
        self.1.get(constant).copied().unwrap_or(NULL)
    }

    fn holds(&self, relation: Relation, a: usize, b: usize) -> Truth {
        self.0.individuals.get(a).map_or(Truth::False, |it| it.row(relation).get(b))
    }

    fn equal(&self, a: usize, b: usize) -> Truth {
        if a == b && a != NULL && self.0.is_summary(a) { Truth::Maybe } else { (a == b).into() }
    }
}

fn atoms(formula: &Formula<Relation>) -> Vec<&Formula<Relation>> {
    match formula {
        Formula::Value(_) => Vec::new(),
        Formula::Atom(..) | Formula::Equal(..) => vec![formula],
        Formula::Not(inner) => atoms(inner),
        Formula::And(a, b) => [atoms(a), atoms(b)].concat(),
    }
}

/// The variables of an atom, by position.
fn variables(atom: &Formula<Relation>) -> Vec<Term> {
    let terms = match *atom {
        Formula::Atom(relation, a, _) if relation.is_unary() => vec![a],
        Formula::Atom(_, a, b) | Formula::Equal(a, b) => vec![a, b],
        _ => Vec::new(),
    };
    terms.into_iter().filter(|term| matches!(term, Term::Variable(_))).collect()
}

fn is_monadic(formula: &Formula<Relation>) -> bool {
    atoms(formula).into_iter().all(|atom| variables(atom).len() <= 1)
}

/// 1, 0, or a literal with distinct variables.
fn is_literal(formula: &Formula<Relation>) -> bool {
    match formula {
        Formula::Value(truth) => *truth != Truth::Maybe,
        Formula::Not(inner) => is_literal(inner),
        Formula::And(..) => false,
        atom => !matches!(variables(atom)[..], [a, b] if a == b),
    }
}

pub fn is_monadic_uniform(update: &Update<Relation>) -> bool {
    is_literal(&update.default)
        && update.cases.iter().all(|(when, then)| is_monadic(when) && is_literal(then))
}

pub struct Transformer {
    /// The store leaves its class if this holds of some cell, for some `Z`.
    leaves: Formula<Relation>,
    updates: Vec<(Relation, Update<Relation>)>,
    /// The monadic atoms that classify tuples. A literal is only copied, so it may be 1/2.
    pub focus_formulas: Vec<Formula<Relation>>,
}

impl Transformer {
    pub fn new(leaves: Formula<Relation>, updates: Vec<(Relation, Update<Relation>)>) -> Self {
        let conditions = updates.iter().flat_map(|it| &it.1.cases).map(|(when, _)| when);
        let mut focus_formulas = Vec::new();
        for atom in conditions.chain([&leaves]).flat_map(atoms) {
            if variables(atom).len() == 1 && !focus_formulas.contains(atom) {
                focus_formulas.push(atom.clone());
            }
        }
        let transformer = Self { leaves, updates, focus_formulas };
        assert!(transformer.is_monadic_uniform(), "Focus is derived for no other transformer");
        transformer
    }

    pub fn is_monadic_uniform(&self) -> bool {
        is_monadic(&self.leaves) && self.updates.iter().all(|it| is_monadic_uniform(&it.1))
    }

    /// Whether the stores leave their class. Paths from constants are definite without Focus.
    pub fn leaves(&self, before: &Tight, x: usize, y: usize) -> bool {
        let holds = |z, at| !self.leaves.value(&Expanded(before, [x, y, z]), &[at]).is_false();
        (0..before.constants).any(|z| (0..before.size()).any(|at| holds(z, at)))
    }

    /// The structure must be focused.
    pub fn apply(&self, before: &Tight, x: usize, y: usize) -> Tight {
        let (mut after, model) = (before.clone(), Expanded(before, [x, y, x]));
        for (relation, update) in &self.updates {
            let is_field = matches!(relation, Relation::Field(_));
            for (a, individual) in after.individuals.iter_mut().enumerate() {
                let columns = if relation.is_unary() { 0..1 } else { 0..before.size() };
                let mut row = Row::default();
                for b in columns.chain(is_field.then_some(NULL)) {
                    let value = update.value(&model, &[a, b]);
                    row.may |= set_of((!value.is_false()).then_some(b));
                    row.must |= set_of(value.is_true().then_some(b));
                }
                individual.set(*relation, row);
            }
        }
        after.canonical(|_| 0)
    }
}
