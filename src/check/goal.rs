//! The parts of the properties that are proved one by one, and what each needs to be tracked.

use crate::classpath::{FieldId, Program, Type};
use crate::domain::{Ghost, Scope};
use crate::grammar::{Elements, Measures, Quantity};
use crate::ir::Relation;
use crate::spec::formula::{Formula, Measure, Term, TermSort};
use crate::witness::{Property, Temporal};

/// A conjunct of a property.
pub struct Goal {
    pub property: usize,
    pub claim: Property,
    /// It needs measures on the hyperedges.
    pub is_numeric: bool,
}

/// The conjuncts. An equivalence over a `forall` is two, since its directions need different means.
fn parts(formula: &Formula) -> Vec<Formula> {
    let split = |part: &Formula| match part {
        Formula::Iff(a, b) if part.has_forall() => {
            vec![Formula::Implies(a.clone(), b.clone()), Formula::Implies(b.clone(), a.clone())]
        }
        _ => vec![part.clone()],
    };
    formula.conjuncts().into_iter().flat_map(split).collect()
}

pub fn goals(program: &Program, properties: &[Property]) -> Vec<Goal> {
    let split = |(property, claim): (usize, &Property)| {
        let rebuild = |part: &Formula| match claim {
            Property::Ensures(_) => Property::Ensures(part.clone()),
            Property::Invariant(_) => Property::Invariant(part.clone()),
            _ => Property::Ltl(Temporal::new(part)),
        };
        let claims = claim
            .formula()
            .map_or(vec![Property::Safety], |formula| parts(formula).iter().map(rebuild).collect());
        claims.into_iter().map(move |claim| Goal {
            property,
            is_numeric: !measures(program, claim.formula()).quantities.is_empty(),
            claim,
        })
    };
    properties.iter().enumerate().flat_map(split).collect()
}

/// The integer field of bound cells that a formula speaks of.
fn quantified_data(program: &Program, formula: &Formula) -> Option<FieldId> {
    let is_number = |field: FieldId| {
        matches!(
            program.field(field).ty,
            Type::Int | Type::Long | Type::Short | Type::Byte | Type::Char
        )
    };
    formula.terms().into_iter().find_map(|term| match term {
        Term::Field(object, field) if object.has_bound() && is_number(*field) => Some(*field),
        _ => None,
    })
}

/// The measures that hyperedges must carry for these formulas. The first data field wins.
pub fn measures<'f>(
    program: &Program,
    formulas: impl IntoIterator<Item = &'f Formula>,
) -> Measures {
    let mut measures = Measures::default();
    let mut track = |quantity: Quantity, data: Option<FieldId>, before: Option<FieldId>| {
        measures.data = measures.data.or(data);
        measures.elements = Elements { before: measures.elements.before.or(before) };
        if !measures.quantities.contains(&quantity) {
            measures.quantities.push(quantity);
        }
    };
    let mut constants = Vec::new();
    for formula in formulas {
        let data = quantified_data(program, formula);
        data.inspect(|_| track(Quantity::Before, data, None));
        constants.extend(formula.operands().into_iter().filter_map(|term| {
            if let Term::Int(value) = term { data.map(|_| *value) } else { None }
        }));
        for order in formula
            .parts()
            .into_iter()
            .filter_map(|part| if let Formula::Shape(atom) = part { atom.order } else { None })
        {
            track(Quantity::Before, Some(order.data), order.before);
            order.before.inspect(|_| track(Quantity::After, None, None));
        }
        for term in formula.terms() {
            match term {
                Term::Measure(Measure::Sum { data, .. }, _) => {
                    track(Quantity::Sum, Some(*data), None)
                }
                Term::Measure(Measure::Bag { data, .. }, _) => {
                    track(Quantity::Weight, Some(*data), None)
                }
                Term::Measure(..) | Term::Pos { .. } => track(Quantity::Count, None, None),
                _ => {}
            }
        }
        let positions =
            formula.terms().into_iter().filter(|term| matches!(term, Term::Pos { .. })).count();
        if data.is_some() && positions > 0 {
            track(Quantity::Offset, None, None);
        }
    }
    if measures.slot(Quantity::After).is_some() {
        measures.quantities.retain(|&quantity| quantity != Quantity::Offset);
    }
    measures.constants = constants;
    measures.quantities.sort_by_key(|&quantity| quantity as u8);
    measures
}

/// Whether only equations between numbers matter in the formula.
pub fn is_equational(formula: &Formula) -> bool {
    let needs_order = |part: &Formula| match part {
        Formula::Compare(_, relation, _, TermSort::Int) => *relation != Relation::Eq,
        Formula::Shape(atom) => atom.order.is_some(),
        _ => matches!(part, Formula::Forall { .. }),
    };
    !formula.has(needs_order)
}

/// Declares the ghosts for the formula's past: arguments, `old` and `visited`.
pub fn declare_ghosts(formula: &Formula, scope: &mut Scope) -> Vec<Ghost> {
    fn collect(term: &Term, ghosts: &mut Vec<Ghost>) {
        match term {
            Term::Argument(_) | Term::Given(..) => ghosts.push(Ghost::Old(term.clone())),
            Term::Old(inner) if !inner.has_bound() => ghosts.push(Ghost::Old((**inner).clone())),
            Term::Old(_) => {}
            _ => term.children().into_iter().for_each(|child| collect(child, ghosts)),
        }
    }
    let mut ghosts = visits(formula);
    formula.operands().into_iter().for_each(|term| collect(term, &mut ghosts));
    ghosts.iter().for_each(|ghost| scope.declare(ghost.clone()));
    ghosts
}

pub fn visits(formula: &Formula) -> Vec<Ghost> {
    let ghost = |part: &Formula| {
        if let Formula::Visited(term) = part { Some(Ghost::Unvisited(term.clone())) } else { None }
    };
    formula.parts().into_iter().filter_map(ghost).collect()
}

/// What a temporal formula says of the final state, if it says nothing else. Then it needs no
/// steps: the exits of the method decide it.
pub fn at_end(claim: &Property) -> Option<&Formula> {
    use Formula::{Finally, Globally, Implies, Returned, Terminated, Threw};
    let Property::Ltl(Temporal { formula, .. }) = claim else { return None };
    let is_final = |formula: &Formula| {
        formula.conjuncts().iter().any(|part| matches!(part, Terminated | Returned | Threw))
    };
    let ends = |formula: &Formula| matches!(formula, Finally(inner) if **inner == Terminated);
    let body = match formula {
        Globally(body) if matches!(&**body, Implies(premise, _) if is_final(premise)) => body,
        Implies(premise, claim)
            if ends(premise) || matches!(&**premise, Globally(inner) if ends(inner)) =>
        {
            match &**claim {
                Finally(body) if is_final(body) => body,
                Finally(inner) if let Globally(body) = &**inner => body,
                Globally(inner) if let Finally(body) = &**inner => body,
                _ => return None,
            }
        }
        _ => return None,
    };
    (!body.is_temporal()).then_some(body)
}

pub fn has_unchanged(formula: &Formula) -> bool {
    formula.has(|part| *part == Formula::Unchanged)
}

/// Whether the formula holds of "every field is unchanged" once it holds of each field alone.
pub fn distributes_over_fields(formula: &Formula) -> bool {
    let is_free = |part: &Formula| !has_unchanged(part);
    // The run stays in its final state, so there is only one such moment to speak of.
    let is_at_end = |part: &Formula| {
        part.conjuncts()
            .iter()
            .any(|part| matches!(part, Formula::Terminated | Formula::Returned | Formula::Threw))
    };
    match formula {
        _ if is_free(formula) || *formula == Formula::Unchanged => true,
        Formula::And(a, b) | Formula::Star(a, b) => {
            distributes_over_fields(a) && distributes_over_fields(b)
        }
        Formula::Or(a, b) => {
            is_free(a) && distributes_over_fields(b) || is_free(b) && distributes_over_fields(a)
        }
        Formula::Implies(a, b) | Formula::Release(a, b) => is_free(a) && distributes_over_fields(b),
        Formula::Until(a, b) | Formula::WeakUntil(a, b) => is_free(b) && distributes_over_fields(a),
        Formula::Next(a) | Formula::Globally(a) => distributes_over_fields(a),
        Formula::Finally(a) => {
            (is_at_end(a) || matches!(**a, Formula::Globally(_))) && distributes_over_fields(a)
        }
        _ => false,
    }
}

/// The premises whose falsity would make the formula hold for no good reason.
pub fn premises(formula: &Formula) -> Vec<&Formula> {
    match formula {
        Formula::Implies(premise, _) => vec![premise],
        Formula::Globally(inner) => {
            premises(inner).into_iter().filter(|premise| !premise.is_temporal()).collect()
        }
        _ => Vec::new(),
    }
}

/// How many markers prove the formula by one choice of cells at a time, if any number does.
pub fn markers(formula: &Formula) -> Option<usize> {
    match formula {
        _ if formula.has(|part| matches!(part, Formula::Unchanged | Formula::Heap(_))) => None,
        _ if !formula.has_forall() => Some(0),
        Formula::Forall { body, .. } => Some(markers(body)? + 1),
        Formula::And(a, b) => Some(markers(a)?.max(markers(b)?)),
        Formula::Or(free, rest) | Formula::Or(rest, free) | Formula::Implies(free, rest)
            if !free.has_forall() =>
        {
            markers(rest)
        }
        _ => None,
    }
}

/// Declares the markers of a formula, and the ghosts for what it says of their past.
pub fn declare_markers(formula: &Formula, scope: &mut Scope) -> Vec<Ghost> {
    fn links(term: &Term) -> usize {
        if let Term::Field(object, _) = term { 1 + links(object) } else { 0 }
    }
    let bound = || formula.terms().into_iter().filter(|term| term.has_bound());
    scope.marker_range = bound().map(links).max().unwrap_or(0).saturating_sub(1);
    let past = bound().filter_map(|term| {
        // A longer path could give an open reference an object that no marker was tried on.
        if let Term::Old(inner) = term
            && links(inner) <= 1
        {
            Some(Ghost::Old((**inner).clone()))
        } else {
            None
        }
    });
    let ghosts: Vec<Ghost> =
        (0..markers(formula).unwrap_or(0)).map(Ghost::Marker).chain(past).collect();
    ghosts.iter().for_each(|ghost| scope.declare(ghost.clone()));
    ghosts
}
