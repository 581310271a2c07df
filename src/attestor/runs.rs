//! Reads a formula on Attestor's runs as one on ours.
//!
//! Attestor's runs are ours by statements, after one more state for binding each parameter. The
//! heap is the entry heap there, so the formula is unrolled over those states.

use super::atoms::{Atoms, When};
use super::formula::{Atom, Binary, Ltl, Unary};
use super::shapes::{Failure, refuse};
use super::simplify::{Ours, all, binary, terminated, unary};

const MAX_UNROLLED: usize = 20_000;

pub type Theirs = Ltl<Atom>;

pub fn is_marker(atom: &Atom) -> bool {
    matches!(atom, Atom::Visited(_) | Atom::IdenticNeighbours)
}

fn says_it_ends(formula: &Theirs) -> bool {
    let formula = formula.under(Unary::Globally).unwrap_or(formula);
    formula.under(Unary::Finally) == Some(&Ltl::Atom(Atom::Terminated))
}

/// The state formula `p`, if the formula says just that `p` holds in the final state, if any.
fn at_end(formula: &Theirs) -> Option<&Theirs> {
    let end = Ltl::Atom(Atom::Terminated);
    let claim = match formula.operands(Binary::Implies) {
        Some((premise, claim)) if says_it_ends(premise) => {
            let nested = |outer, inner| claim.under(outer)?.under(inner);
            nested(Unary::Globally, Unary::Finally)
                .or(nested(Unary::Finally, Unary::Globally))
                .or(claim.under(Unary::Finally).filter(|it| it.conjuncts().contains(&&end)))
        }
        _ => (formula.under(Unary::Globally)?.operands(Binary::Implies))
            .and_then(|(premise, claim)| (*premise == end).then_some(claim)),
    };
    claim.filter(|claim| !claim.is_temporal())
}

/// Whether the formula holds for each marked object exactly if it holds with our `unchanged`, or
/// our `visited`, in the place of its marker.
pub fn holds_for_all_at_once(formula: &Theirs) -> bool {
    fn is_free(formula: &Theirs) -> bool {
        !formula.has_atom(is_marker)
    }
    fn distributes(formula: &Theirs) -> bool {
        match formula {
            Ltl::Atom(Atom::IdenticNeighbours) => true,
            Ltl::Unary(Unary::Next | Unary::Globally, inner) => distributes(inner),
            Ltl::Binary(Binary::And, a, b) => distributes(a) && distributes(b),
            Ltl::Binary(Binary::Or | Binary::Implies, a, b) if is_free(a) => distributes(b),
            _ => is_free(formula),
        }
    }
    // A marker keeps its object from being collected.
    if formula.has_atom(|atom| matches!(atom, Atom::Language(_) | Atom::BalancedTree)) {
        return is_free(formula);
    }
    let guarded = formula.operands(Binary::Implies).filter(|(premise, _)| is_free(premise));
    let eventually = guarded.map_or(formula, |(_, claim)| claim).under(Unary::Finally);
    matches!(eventually, Some(Ltl::Atom(Atom::Visited(Some(name)))) if name != "return")
        || distributes(at_end(formula).unwrap_or(formula))
}

struct Unroller<'u, 't, 'a> {
    atoms: &'u mut Atoms<'t, 'a>,
    /// The state of Attestor's run that is the first of ours.
    first: usize,
    steps: usize,
}

impl Unroller<'_, '_, '_> {
    fn read(&mut self, formula: &Theirs, when: When) -> Result<Ours, Failure> {
        use Binary::{And, Or, Release, Until};
        self.steps += 1;
        if self.steps > MAX_UNROLLED {
            return refuse("the formula is too deep for a method with so many parameters");
        }
        let next = match when {
            When::Start(state) if state < self.first => Some(When::Start(state + 1)),
            _ => None,
        };
        Ok(match (formula, next) {
            (Ltl::Constant(value), _) => Ltl::Constant(*value),
            (Ltl::Atom(atom), _) => self.atoms.atom(atom, when)?,
            (Ltl::Unary(Unary::Not, a), _) => unary(Unary::Not, self.read(a, when)?),
            (Ltl::Unary(operator, a), None) => unary(*operator, self.read(a, When::Any)?),
            (Ltl::Unary(Unary::Next, a), Some(next)) => self.read(a, next)?,
            (Ltl::Unary(operator, a), Some(next)) => {
                let join = if *operator == Unary::Finally { Or } else { And };
                let now = self.read(a, when)?;
                binary(join, now, self.read(formula, next)?)
            }
            (Ltl::Binary(operator @ (Until | Release), a, b), None) => {
                binary(*operator, self.read(a, When::Any)?, self.read(b, When::Any)?)
            }
            (Ltl::Binary(operator @ (Until | Release), a, b), Some(next)) => {
                let (outer, inner) = if *operator == Until { (Or, And) } else { (And, Or) };
                let later = binary(inner, self.read(a, when)?, self.read(formula, next)?);
                binary(outer, self.read(b, when)?, later)
            }
            (Ltl::Binary(operator, a, b), _) => {
                binary(*operator, self.read(a, when)?, self.read(b, when)?)
            }
        })
    }
}

/// Also says whether the formula needs the states between statements.
pub fn translate(atoms: &mut Atoms, formula: &Theirs, text: &str) -> Result<(Ours, bool), Failure> {
    let first = atoms.entry.parameters.len();
    let mut unroller = Unroller { atoms, first, steps: 0 };
    let (mut parts, mut by_statements) = (Vec::new(), false);
    let conjuncts = formula.conjuncts();
    for &part in &conjuncts {
        let ours = match at_end(part) {
            Some(claim) => {
                let claim = unroller.read(claim, When::End)?;
                unary(Unary::Globally, binary(Binary::Implies, terminated(), claim))
            }
            None => {
                let ours = unroller.read(part, When::Start(0))?;
                by_statements |= !says_it_ends(part) && !matches!(ours, Ltl::Constant(_));
                ours
            }
        };
        if ours == Ltl::Constant(true) && part.has_atom(|_| true) {
            let subject = if conjuncts.len() > 1 { "a conjunct of " } else { "" };
            unroller.atoms.warnings.push(format!(
                "{subject}`{text}` holds vacuously: it is true whatever the code does"
            ));
        }
        parts.push(ours);
    }
    Ok((all(Binary::And, parts), by_statements))
}
