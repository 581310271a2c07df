//! The runs of a state space as temporal formulas see them: from step to step.
//!
//! A call that may never return repeats the step before it for ever, which is a copy of that step
//! that only leads to itself.

use rustc_hash::{FxHashMap, FxHashSet};

use super::attempt::Doubt;
use crate::domain::{Evaluator, Obstacle};
use crate::explore::{Budget, Recurrence, Role, Space, StateId};
use crate::ltl::{Atom, Checker, Graph, Step};
use crate::spec::formula::Formula;
use crate::truth::Truth;
use crate::witness::Temporal;

/// A step, and whether the run is stuck in it.
type Moment = (StateId, bool);

pub struct Runs<'r, 'a> {
    space: &'r Space,
    evaluator: Evaluator<'r, 'a>,
    budget: &'r Budget,
    recurrence: Recurrence,
    /// The states between steps from which a run may never come to another step.
    endless: FxHashSet<StateId>,
    may_hang: bool,
}

struct Labelled<'l, 'r, 'a> {
    runs: &'l Runs<'r, 'a>,
    atoms: &'l [Formula],
    labels: FxHashMap<(StateId, Atom), Truth>,
}

impl<'r, 'a> Runs<'r, 'a> {
    /// `may_hang` says that code which was not analysed is called.
    pub fn new(
        space: &'r Space,
        evaluator: Evaluator<'r, 'a>,
        budget: &'r Budget,
        may_hang: bool,
    ) -> Self {
        let recurrence = Recurrence::new(space);
        let endless =
            recurrence.looping(space, |state| !is_seen(space, state)).into_iter().collect();
        Self { space, evaluator, budget, recurrence, endless, may_hang }
    }

    fn next_steps(&self, from: StateId) -> Vec<Step<Moment>> {
        let (mut steps, mut seen, mut pending) =
            (Vec::new(), FxHashSet::default(), vec![(from, true)]);
        let mut hangs = self.may_hang;
        while let Some((state, recurrent)) = pending.pop() {
            for (number, transition) in self.space.successors(state).iter().enumerate() {
                let next =
                    (transition.target, recurrent && self.recurrence.is_recurrent(state, number));
                match seen.insert(next) {
                    true if is_seen(self.space, next.0) => {
                        steps.push(Step { target: (next.0, false), recurrent: next.1 })
                    }
                    true => pending.push(next),
                    false => {}
                }
                hangs |= self.endless.contains(&next.0);
            }
        }
        steps.extend(
            (hangs && from != Space::ROOT)
                .then_some(Step { target: (from, true), recurrent: false }),
        );
        steps
    }

    pub fn doubt(&self, temporal: &Temporal) -> Option<Doubt> {
        let checker = match Checker::new(&temporal.ltl) {
            Ok(checker) => checker,
            Err(limit) => {
                return Some(Doubt::Obstacle(
                    Obstacle::unsupported(limit.to_string(), "split the formula into several"),
                    None,
                ));
            }
        };
        let lasso = checker.counterexample(&mut Labelled {
            runs: self,
            atoms: &temporal.atoms,
            labels: FxHashMap::default(),
        })?;
        let (state, _) = lasso.cycle[0];
        let place = self.space.heap(state).frames.first().map(|frame| (frame.method, frame.pc));
        Some(if self.budget.is_expired() {
            Doubt::Budget(place)
        } else {
            Doubt::Run(place, self.space.role(state) != Role::Final)
        })
    }

    /// Whether the formula is false at the start of every run or, if `anywhere`, at every step.
    pub fn never(&self, formula: &Formula, anywhere: bool) -> bool {
        let negation = Formula::Not(Box::new(formula.clone()));
        self.doubt(&Temporal::new(&if anywhere {
            Formula::Globally(Box::new(negation))
        } else {
            negation
        }))
        .is_none()
    }
}

fn is_seen(space: &Space, state: StateId) -> bool {
    matches!(space.role(state), Role::Step | Role::Final)
}

impl Graph for Labelled<'_, '_, '_> {
    type State = Moment;

    fn initial(&mut self) -> Vec<Moment> {
        self.runs.next_steps(Space::ROOT).into_iter().map(|step| step.target).collect()
    }

    fn successors(&mut self, moment: Moment, steps: &mut Vec<Step<Moment>>) {
        if moment.1 || self.runs.space.role(moment.0) == Role::Final {
            steps.push(Step { target: moment, recurrent: true });
        } else {
            steps.extend(self.runs.next_steps(moment.0));
        }
    }

    fn label(&mut self, (state, _): Moment, atom: Atom) -> Truth {
        let runs = self.runs;
        let evaluate = || {
            if runs.budget.spend(8) {
                runs.evaluator.holds(&runs.space.heap(state), &self.atoms[atom])
            } else {
                Truth::Maybe
            }
        };
        *self.labels.entry((state, atom)).or_insert_with(evaluate)
    }
}
