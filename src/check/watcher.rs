//! The client of an exploration: it calls the checked code, and notes each goal that an exit may
//! break. A goal that it has not doubted held at every exit so far.

use super::goal::{self, Goal};
use super::problem::Problem;
use crate::classpath::MethodId;
use crate::domain::{Evaluator, Obstacle, Scope, Status};
use crate::explore::{Client, Protocol, Subject};
use crate::heap::{Heap, Value};
use crate::spec::formula::Formula;
use crate::witness::{Property, fault_of};

use super::attempt::{Doubt, Place};

/// Once a goal is in doubt, the next attempt is due soon, and may prove the others as well.
const GRACE: u64 = 10_000;

pub struct Watcher<'w, 'a> {
    pub problem: &'w Problem<'w, 'a>,
    pub evaluator: Evaluator<'w, 'a>,
    pub goals: &'w [&'w Goal],
    pub watched: &'w [String],
    pub keeps_final_states: bool,
    pub doubts: Vec<Option<Doubt>>,
    pub culprit: Option<MethodId>,
    pub has_returned: bool,
    /// The count of steps at which the other goals give way to one that is in doubt.
    pub patience: Option<u64>,
    /// The premises about exits that have not held yet, each with whether only returns count.
    pub idle_premises: Vec<(&'w Formula, bool)>,
}

impl Watcher<'_, '_> {
    fn check(
        &mut self,
        heap: &Heap,
        place: Place,
        formula_of: impl Fn(&Property) -> Option<&Formula>,
    ) {
        for (goal, doubt) in
            self.goals.iter().zip(&mut self.doubts).filter(|(_, doubt)| doubt.is_none())
        {
            let Some(formula) = formula_of(&goal.claim) else { continue };
            self.problem
                .machine
                .budget
                .spend(if heap.is_relational() { 64 } else { 8 } + heap.size() as u64);
            if !self.evaluator.holds(heap, formula).is_true() {
                (*doubt, self.culprit) =
                    (Some(Doubt::Unproved(place)), self.culprit.or(Some(place.0)));
            }
        }
    }
}

impl Client for Watcher<'_, '_> {
    fn exited(&mut self, mut heap: Heap, status: Status, result: Value) -> Vec<Heap> {
        let (scope, place) = (self.evaluator.scope, (heap.frame().method, heap.frame().pc));
        if let Some((fault, method, pc)) =
            fault_of(&heap, result).filter(|_| status == Status::Threw)
        {
            for (_, doubt) in
                self.goals.iter().zip(&mut self.doubts).filter(|(goal, doubt)| {
                    doubt.is_none() && matches!(goal.claim, Property::Safety)
                })
            {
                (*doubt, self.culprit) =
                    (Some(Doubt::Fault(fault, (method, pc))), self.culprit.or(Some(place.0)));
            }
            // The client does not go on after a fault.
            if matches!(self.problem.subject, Subject::Class(_)) {
                heap.pop_frame();
                self.check(&heap, place, |claim| claim.formula());
                return Vec::new();
            }
        }
        self.has_returned |= status == Status::Returned;
        if let Subject::Class(protocol) = &self.problem.subject {
            let idle = protocol.finish(scope, heap, status, result);
            idle.first().inspect(|heap| self.check(heap, place, |claim| claim.formula()));
            return idle;
        }
        self.problem.machine.clear_dead(&mut heap, self.watched, true);
        scope.finish(
            &mut heap,
            status,
            if status == Status::Returned { result } else { Value::Dead },
        );
        let mut heaps = self.evaluator.visit(heap);
        for heap in &heaps {
            self.check(heap, place, goal::at_end);
            self.idle_premises.retain(|&(premise, is_on_return)| {
                is_on_return && status != Status::Returned
                    || self.evaluator.holds(heap, premise).is_false()
            });
        }
        for heap in heaps.iter().filter(|_| status == Status::Returned) {
            self.check(heap, place, |claim| {
                if let Property::Ensures(formula) = claim { Some(formula) } else { None }
            });
        }
        heaps.retain(|_| self.keeps_final_states);
        heaps
    }

    fn calls(&mut self, heap: &Heap) -> Result<Vec<Heap>, Obstacle> {
        let (Subject::Class(protocol), machine, scope) =
            (&self.problem.subject, self.problem.machine, self.evaluator.scope)
        else {
            return Ok(Vec::new());
        };
        calls(protocol, machine, scope, heap)
    }

    fn is_hopeful(&mut self) -> bool {
        let steps = self.problem.machine.budget.steps();
        let is_late = self.doubts.iter().any(Option::is_some)
            && steps > *self.patience.get_or_insert(steps + GRACE);
        !is_late && self.doubts.iter().any(Option::is_none)
    }
}

pub fn calls(
    protocol: &Protocol,
    machine: &crate::explore::Machine,
    scope: &Scope,
    heap: &Heap,
) -> Result<Vec<Heap>, Obstacle> {
    let choices = protocol.choices(machine, scope, heap).into_iter();
    choices
        .map(|choice| Ok(protocol.start(machine, scope, heap.clone(), choice, None)?.heap))
        .collect()
}
