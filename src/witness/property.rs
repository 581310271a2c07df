//! What is claimed of the runs.

use crate::ltl::Ltl;
use crate::spec::formula::Formula;

#[derive(Clone)]
pub enum Property {
    Safety,
    Ensures(Formula),
    Invariant(Formula),
    Ltl(Temporal),
}

/// A temporal formula over its largest parts that speak of one state.
#[derive(Clone)]
pub struct Temporal {
    pub formula: Formula,
    pub ltl: Ltl,
    pub atoms: Vec<Formula>,
}

impl Property {
    pub fn formula(&self) -> Option<&Formula> {
        match self {
            Self::Safety => None,
            Self::Ensures(formula)
            | Self::Invariant(formula)
            | Self::Ltl(Temporal { formula, .. }) => Some(formula),
        }
    }
}

impl Temporal {
    pub fn new(formula: &Formula) -> Self {
        let mut atoms = Vec::new();
        Self { ltl: translate(formula, &mut atoms), atoms, formula: formula.clone() }
    }
}

fn translate(formula: &Formula, atoms: &mut Vec<Formula>) -> Ltl {
    let mut of = |part: &Formula| translate(part, atoms);
    match formula {
        Formula::Not(a) => !of(a),
        Formula::And(a, b) if formula.is_temporal() => of(a).and(of(b)),
        Formula::Or(a, b) if formula.is_temporal() => of(a).or(of(b)),
        Formula::Implies(a, b) if formula.is_temporal() => of(a).implies(of(b)),
        Formula::Iff(a, b) if formula.is_temporal() => of(a).iff(of(b)),
        Formula::Next(a) => of(a).next(),
        Formula::Finally(a) => of(a).eventually(),
        Formula::Globally(a) => of(a).always(),
        Formula::Until(a, b) => of(a).until(of(b)),
        Formula::Release(a, b) => of(a).release(of(b)),
        Formula::WeakUntil(a, b) => of(a).weak_until(of(b)),
        _ => Ltl::Atom(atoms.iter().position(|atom| atom == formula).unwrap_or_else(|| {
            atoms.push(formula.clone());
            atoms.len() - 1
        })),
    }
}
