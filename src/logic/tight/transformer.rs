//! Guarded commands, the check that they are monadic-uniform, and the best transformer.

use std::collections::BTreeSet;

use super::feasibility::candidates;
use super::store::Store;
use super::structure::Structure;
use super::vocabulary::{Relation, Vocabulary};
use crate::logic::formula::{Formula, Term, Update};
use crate::truth::Truth;

pub struct Transformer {
    pub vocabulary: Vocabulary,
    /// The guard has one free variable, the last constant: this field of this constant.
    pub target: (usize, usize),
    pub guard: Formula<Relation>,
    /// The store leaves its class if, for one of these, each formula holds of some cell.
    pub leaves: Vec<Vec<Formula<Relation>>>,
    /// A variable, and the constant that it becomes.
    pub assigns: Option<(usize, usize)>,
    pub updates: Vec<(Relation, Update<Relation>)>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Within(Structure),
    /// A more general vocabulary is needed.
    Outside,
}

fn atoms<'f>(formula: &'f Formula<Relation>, out: &mut Vec<&'f Formula<Relation>>) {
    match formula {
        Formula::Value(_) => {}
        Formula::Atom(..) | Formula::Equal(..) => out.push(formula),
        Formula::Not(inner) => atoms(inner, out),
        Formula::And(a, b) => [a, b].into_iter().for_each(|part| atoms(part, out)),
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
    let mut all = Vec::new();
    atoms(formula, &mut all);
    all.into_iter().all(|atom| variables(atom).len() <= 1)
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

impl Transformer {
    pub fn is_monadic_uniform(&self) -> bool {
        self.leaves.iter().flatten().chain([&self.guard]).all(is_monadic)
            && self.updates.iter().all(|(_, update)| is_monadic_uniform(update))
    }

    /// The focus formulas: its monadic atoms, and the unary relations of all its constants.
    pub fn focus_formulas(&self) -> Vec<Formula<Relation>> {
        let mut all = Vec::new();
        let updates = self.updates.iter().flat_map(|(_, update)| {
            update.cases.iter().flat_map(|(when, then)| [when, then]).chain([&update.default])
        });
        updates
            .chain(self.leaves.iter().flatten())
            .chain([&self.guard])
            .for_each(|it| atoms(it, &mut all));
        let monadic = all.into_iter().filter(|atom| variables(atom).len() == 1).cloned();
        monadic.chain(self.vocabulary.unary(self.vocabulary.variables + 1)).collect()
    }

    /// The store with a value for the free variable of the guard.
    pub fn expanded(&self, store: &Store) -> Structure {
        let (mut structure, (object, field)) = (store.structure(self.vocabulary), self.target);
        structure.constants.push(store.cells[store.variables[object]].fields[field]);
        structure
    }

    /// The focused structure that stands for a store.
    pub fn focused(&self, store: &Store, formulas: &[Formula<Relation>]) -> Structure {
        let expanded = self.expanded(store);
        expanded.embedded(|at| Some(expanded.name(formulas, at)))
    }

    /// Evaluates the formulas on a focused structure. `None` if the guard fails.
    pub fn apply(&self, before: &Structure) -> Option<Outcome> {
        let size = before.size();
        let exists = |formula: &Formula<Relation>| {
            (0..size).any(|at| !formula.value(before, &[at]).is_false())
        };
        exists(&self.guard).then_some(())?;
        if self.leaves.iter().any(|formulas| formulas.iter().all(exists)) {
            return Some(Outcome::Outside);
        }
        let mut after = before.clone();
        for (relation, table) in &mut after.relations {
            if let Some((_, update)) = self.updates.iter().find(|update| update.0 == *relation) {
                *table = (0..size * size)
                    .map(|at| update.value(before, &[at / size, at % size]))
                    .collect();
            }
        }
        self.assigns
            .inspect(|&(variable, value)| after.constants[variable] = before.constants[value]);
        after.constants.pop();
        Some(Outcome::Within(self.vocabulary.blurred(&after)))
    }

    /// Focus: the feasible focused structures that stand for the stores of this one, each with
    /// the store that shows it to be feasible. `None` where feasibility is open.
    pub fn focus(&self, structure: &Structure) -> Option<Vec<(Structure, Store)>> {
        let (formulas, mut seen) = (self.focus_formulas(), BTreeSet::new());
        let focused =
            candidates(self, structure)?.into_iter().map(|it| (self.focused(&it, &formulas), it));
        Some(focused.filter(|(focused, _)| seen.insert(focused.clone())).collect())
    }
}
