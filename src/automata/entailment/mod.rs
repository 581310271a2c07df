//! Entailment between predicates: is every model of one exactly a model of the other?
//!
//! The paper asks for a heap automaton for the right-hand side; this module builds one, whose
//! states are sets of partial derivations. The problem is undecidable, so both answers need
//! evidence: `Holds` means that the automaton accepts every unfolding, and a counter-model is a
//! model of an unfolding that the independent membership test rejects.

mod clause;
mod components;
mod compose;
mod cover;
mod forest;
mod prover;
mod target;

use self::components::Component;
use self::prover::{Outcome, Prover};
use self::target::Target;
use super::budget::{Budget, Decided, GaveUp};
use super::emptiness::{Run, Until};
use super::membership::Membership;
use super::model::{Model, Value};
use super::refinement::Refinement;
use super::system::{System, has_integers};
use super::tracking::Satisfiable;
use super::unfolding::Derivation;
use crate::spec::sid::{PredicateId, Sid};

/// How many roots and holes may mention a forgotten variable, in the order tried.
const ALLOWANCES: [usize; 6] = [0, 1, 2, 3, 4, 6];
/// Steps spent on the aliases of one unfolding.
const STEPS_PER_UNFOLDING: u64 = 30_000;
/// Steps spent on small unfoldings before the prover gets costly, and after it has failed.
const QUICK_SEARCH: u64 = 20_000;
const LAST_SEARCH: u64 = 3_000_000;

#[derive(Debug)]
pub enum Entailment<C, F> {
    Holds,
    Fails(Model<C, F>),
}

/// Both predicates have parameters of the same sorts. `sid` has no holes, and cells of one class
/// list the same fields in the same order; different classes have no object in common.
pub fn entails<C: Clone + PartialEq, F: Clone + PartialEq>(
    sid: &Sid<C, F>,
    left: PredicateId,
    right: PredicateId,
    budget: &Budget,
) -> Decided<Entailment<C, F>> {
    System::new(sid)?;
    let mut sid = sid.clone();
    let components = components::split(&mut sid, left, right);
    let (system, membership) = (System::new(&sid)?, Membership::new(&sid));
    let problem = Problem { sid: &sid, system: &system, membership: &membership, left, right };
    if !components.is_empty()
        && let Some(answer) = unless_late(problem.by_components(&components, budget))?.flatten()
    {
        return Ok(answer);
    }
    problem.decide(budget)
}

/// Lets an attempt fail for any reason but the deadline.
fn unless_late<T>(attempt: Decided<T>) -> Decided<Option<T>> {
    match attempt {
        Err(GaveUp::Time) => Err(GaveUp::Time),
        other => Ok(other.ok()),
    }
}

struct Problem<'a, C, F> {
    sid: &'a Sid<C, F>,
    system: &'a System,
    membership: &'a Membership<'a, C, F>,
    left: PredicateId,
    right: PredicateId,
}

impl<C: Clone + PartialEq, F: Clone + PartialEq> Problem<'_, C, F> {
    fn by_components(
        &self,
        components: &[Component],
        budget: &Budget,
    ) -> Decided<Option<Entailment<C, F>>> {
        let mut models = Vec::new();
        for &Component { left, .. } in components {
            let until = Until::Accepted(left);
            let (run, accepted) = Run::new(self.system, &Satisfiable, [left], until, budget)?;
            let Some(pair) = accepted else { return Ok(Some(Entailment::Holds)) };
            let model = run.derivation(pair).map(|d| d.model(self.sid, left, budget));
            models.push(model.transpose()?.flatten());
        }
        let mut holds = true;
        for (number, &Component { left, right, .. }) in components.iter().enumerate() {
            let Entailment::Fails(failing) = Problem { left, right, ..*self }.decide(budget)?
            else {
                continue;
            };
            holds = false;
            let mut others =
                components.iter().zip(&models).enumerate().filter(|(n, _)| *n != number);
            let whole = others.try_fold(failing, |whole, (_, (component, model))| {
                Some(whole.beside(model.clone()?, |parameter| component.owns[parameter]))
            });
            if let Some(whole) = whole
                && !self.membership.holds(self.right, &whole, budget)?
            {
                return Ok(Some(Entailment::Fails(whole)));
            }
        }
        Ok(holds.then_some(Entailment::Holds))
    }

    fn decide(&self, budget: &Budget) -> Decided<Entailment<C, F>> {
        let reason = match self.prove(budget) {
            Err(reason) if reason != GaveUp::Time => reason,
            done => return done,
        };
        unless_late(self.search(usize::MAX, &budget.attempt(LAST_SEARCH)))?.flatten().ok_or(reason)
    }

    fn prove(&self, budget: &Budget) -> Decided<Entailment<C, F>> {
        if has_integers(self.sid, self.right) {
            return Err(GaveUp::Because(
                "no small heap refutes it, and inclusion in rules with integers cannot be proved",
            ));
        }
        let calls = self.system.rules(self.left).iter().flat_map(|rule| &rule.calls);
        let callees = calls.map(|call| call.predicate);
        let (run, _) = Run::new(self.system, &Satisfiable, callees, Until::Saturated, budget)?;
        let target = Target::new(self.system, self.right, budget)?;
        let refute = |derivation: &Derivation| {
            let attempt = budget.attempt(STEPS_PER_UNFOLDING);
            let found = derivation.model(self.sid, self.left, &attempt).and_then(|model| {
                model.map_or(Ok(None), |model| self.counter_model(&model, &attempt))
            });
            Ok(unless_late(found)?.flatten())
        };
        for allowance in ALLOWANCES {
            let mut prover = Prover::new(&run, &target, allowance, budget);
            match prover.prove(self.left, &refute)? {
                Outcome::Proved => return Ok(Entailment::Holds),
                Outcome::Refuted(model) => {
                    let smallest = self.search(model.cells.len(), &budget.attempt(QUICK_SEARCH));
                    return Ok(smallest.ok().flatten().unwrap_or(Entailment::Fails(model)));
                }
                Outcome::Stuck if !prover.wants_more_allowance() => break,
                Outcome::Stuck => {}
            }
            if allowance == 1
                && let Some(Some(answer)) =
                    unless_late(self.search(usize::MAX, &budget.attempt(QUICK_SEARCH)))?
            {
                return Ok(answer);
            }
        }
        Err(GaveUp::Because("neither a proof nor a small counter-model was found"))
    }

    /// Tries the unfoldings of the left-hand side with fewer than `cells` cells, smallest first.
    fn search(&self, cells: usize, budget: &Budget) -> Decided<Option<Entailment<C, F>>> {
        let refinement = Refinement::new(self.system, &Satisfiable, self.left, budget)?;
        let mut members = refinement.members(self.sid);
        while let Some(model) = members.next(budget)?.filter(|model| model.cells.len() < cells) {
            if let Some(model) = self.counter_model(&model, budget)? {
                return Ok(Some(Entailment::Fails(model)));
            }
        }
        Ok(None)
    }

    /// Looks among the models of one unfolding, those with few aliases first.
    fn counter_model(
        &self,
        general: &Model<C, F>,
        budget: &Budget,
    ) -> Decided<Option<Model<C, F>>> {
        let outside = general.outside();
        for aliases in 0..=outside.len().min(3) {
            if let Some(model) = self.with_aliases(general, &outside, aliases, budget)? {
                return Ok(Some(model));
            }
        }
        Ok(None)
    }

    fn with_aliases(
        &self,
        model: &Model<C, F>,
        outside: &[usize],
        aliases: usize,
        budget: &Budget,
    ) -> Decided<Option<Model<C, F>>> {
        if aliases == 0 {
            return Ok((!self.membership.holds(self.right, model, budget)?).then(|| model.clone()));
        }
        for (done, &object) in outside.iter().enumerate() {
            let later = &outside[done + 1..];
            let objects = (0..model.cells.len()).chain(later.iter().copied());
            for alias in objects.map(Value::Object).chain([Value::Null]) {
                if let Some(model) = model.with_alias(object, alias)
                    && let Some(found) = self.with_aliases(&model, later, aliases - 1, budget)?
                {
                    return Ok(Some(found));
                }
            }
        }
        Ok(None)
    }
}
