//! Decides the properties: attempts of rising precision take turns with the search for a witness.
//!
//! An abstract counterexample only says that another attempt is due. Work is counted in steps, so
//! the same question gets the same answer on every machine.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::attempt::{Attempt, Doubt, Setup};
use super::goal::{self, Goal};
use super::infer::{self, Candidate};
use super::problem::Problem;
use super::seeker::Seeker;
use crate::classpath::MethodId;
use crate::domain::{Ghost, Obstacle, Precision};
use crate::explore::Assumption;
use crate::grammar::{Grammar, Measures, Quantity};
use crate::numeric::Kind;
use crate::witness::Property;

const FIRST_SEARCH: u64 = 12_000;
/// Before it infers a grammar, the search runs at least so long.
const SAMPLING: u64 = 40_000;
const LAST_SEARCH: u64 = 9_000_000;
const ATTEMPT: u64 = 1_500_000;
/// An attempt that has run out of steps gets so many in a second round.
const LONG_ATTEMPT: u64 = 16_000_000;
const ALL_ATTEMPTS: u64 = 24_000_000;
/// What the other properties get once one is violated.
const AFTER_VIOLATION: u64 = 150_000;

#[derive(Clone, Copy)]
struct Rung {
    keep: usize,
    fine: bool,
    numbers: Kind,
    constants: i64,
    marks_fields: bool,
}

const fn rung(keep: usize, fine: bool, numbers: Kind, constants: i64) -> Rung {
    Rung { keep, fine, numbers, constants, marks_fields: false }
}

const RUNGS: [Rung; 13] = [
    rung(0, false, Kind::Intervals, 0),
    rung(1, false, Kind::Intervals, 1),
    rung(0, false, Kind::Affine, 0),
    rung(0, false, Kind::Polyhedra, 0),
    rung(1, true, Kind::Intervals, 2),
    Rung { marks_fields: true, ..rung(0, false, Kind::Intervals, 0) },
    rung(1, false, Kind::Polyhedra, 0),
    rung(2, true, Kind::Intervals, 8),
    Rung { marks_fields: true, ..rung(1, true, Kind::Intervals, 1) },
    rung(2, true, Kind::Polyhedra, 0),
    rung(1, false, Kind::Octagons, 0),
    rung(1, false, Kind::Intervals, 64),
    rung(3, true, Kind::Intervals, 8),
];

#[derive(Default)]
pub struct Standing {
    pub is_proved: bool,
    /// The most telling one so far.
    pub doubt: Option<Doubt>,
    pub culprit: Option<MethodId>,
}

pub struct Ladder<'l, 'a> {
    problem: &'l Problem<'l, 'a>,
    pub goals: Vec<Goal>,
    pub standings: Vec<Standing>,
    pub seeker: Seeker<'l, 'a>,
    pub states: usize,
    pub assumptions: BTreeSet<Assumption>,
    pub warnings: Vec<String>,
    /// The last attempt that proved something or, failing that, the last one.
    pub shown: Option<(Attempt<'a>, Candidate)>,
    has_proof: bool,
    spent: u64,
    limit: u64,
}

/// Goals that can share an exploration.
#[derive(PartialEq)]
struct Needs {
    measures: Measures,
    visits: Vec<Ghost>,
}

impl Doubt {
    /// A higher rank says more about why there is no proof.
    fn rank(&self) -> u8 {
        match self {
            Self::Budget(_) => 0,
            Self::Diverged(..) => 1,
            Self::Fault(..) | Self::Unproved(_) | Self::Run(..) => 2,
            Self::Obstacle(..) => 3,
        }
    }
}

impl<'l, 'a> Ladder<'l, 'a> {
    pub fn new(problem: &'l Problem<'l, 'a>, grammar: Rc<Grammar>) -> Self {
        let goals = goal::goals(problem.properties);
        let standings = goals.iter().map(|_| Standing::default()).collect();
        let seeker = Seeker::new(problem, grammar);
        Self {
            problem,
            goals,
            standings,
            seeker,
            states: 0,
            assumptions: BTreeSet::new(),
            warnings: Vec::new(),
            shown: None,
            has_proof: false,
            spent: 0,
            limit: ALL_ATTEMPTS,
        }
    }

    fn open(&self) -> Vec<usize> {
        (0..self.goals.len())
            .filter(|&goal| {
                !self.standings[goal].is_proved
                    && self.seeker.counterexample(self.goals[goal].property).is_none()
            })
            .collect()
    }

    fn is_over(&self) -> bool {
        self.open().is_empty()
            || self.spent >= self.limit
            || self.problem.machine.budget.is_expired()
    }

    fn search(&mut self, steps: u64) {
        let wanted = self
            .open()
            .into_iter()
            .map(|goal| self.goals[goal].property)
            .filter(|&property| property < 128)
            .fold(0, |bits, property| bits | 1 << property);
        let steps = if self.seeker.has_found() { steps.min(AFTER_VIOLATION / 8) } else { steps };
        self.seeker.go_on(wanted, steps);
        if self.seeker.has_found() {
            self.limit = self.limit.min(self.spent + AFTER_VIOLATION);
        }
    }

    pub fn climb(&mut self, grammar: Rc<Grammar>) {
        let stated = Candidate { predicates: self.problem.predicates(), forget: false };
        let mut candidates: Vec<(Candidate, Rc<Grammar>, usize)> = Vec::new();
        let mut is_inferred = false;
        if self.problem.method().is_some() {
            candidates.push((stated.clone(), grammar, 0));
        }
        let (mut tried, mut postponed) = (BTreeSet::new(), Vec::new());
        while !self.is_over() {
            // A grammar that keeps diverging is tried only on the rungs that fold differently.
            let is_due = |&(at, step): &(usize, usize)| {
                !tried.contains(&(at, step)) && (candidates[at].2 < 2 || step == 4)
            };
            let all =
                (0..candidates.len()).flat_map(|at| (0..RUNGS.len()).map(move |step| (at, step)));
            let next = all
                .filter(is_due)
                .min_by_key(|&(at, step)| (step + 3 * at + 4 * candidates[at].2, at));
            if !is_inferred
                && (next.is_none() || candidates.iter().any(|candidate| candidate.2 > 0))
            {
                is_inferred = true;
                self.search(SAMPLING.saturating_sub(self.seeker.spent));
                for candidate in if self.is_over() {
                    Vec::new()
                } else {
                    infer::candidates(self.problem, &stated, self.seeker.samples())
                } {
                    if let (Ok(grammar), false) = (
                        self.problem.grammar(&candidate.predicates),
                        candidates.iter().any(|known| known.0 == candidate),
                    ) {
                        candidates.push((candidate, grammar, 0));
                    }
                }
                continue;
            }
            let Some((at, step)) = next else { break };
            tried.insert((at, step));
            let (candidate, grammar, divergences) = &mut candidates[at];
            let doubts = self.try_rung(candidate, grammar, RUNGS[step], ATTEMPT);
            *divergences += usize::from(
                !doubts.is_empty()
                    && doubts.iter().all(|doubt| matches!(doubt, Doubt::Diverged(..))),
            );
            if doubts.iter().any(|doubt| matches!(doubt, Doubt::Budget(_))) {
                postponed.push((at, step));
                // Finer rungs only cost more, so the attempt gets its second round at once.
                if postponed.len() <= 2 && !self.is_over() {
                    let doubts = self.try_rung(
                        candidate,
                        grammar,
                        RUNGS[step],
                        LONG_ATTEMPT / postponed.len() as u64 / 2,
                    );
                    *divergences += usize::from(
                        doubts
                            .iter()
                            .any(|doubt| matches!(doubt, Doubt::Budget(_) | Doubt::Diverged(..))),
                    );
                }
            }
        }
        self.search(LAST_SEARCH.saturating_sub(self.seeker.spent));
    }

    /// `None` if the rung is of no use to the goal.
    fn needs(&self, goal: &Goal, rung: Rung) -> Option<Needs> {
        let (program, formula) = (self.problem.machine.program, goal.claim.formula());
        let own = goal::measures(program, formula);
        let is_marked = formula.is_some_and(|formula| {
            goal::has_unchanged(formula)
                && (!matches!(goal.claim, Property::Ltl(_))
                    || goal::distributes_over_fields(formula))
        });
        let fits = match rung.numbers {
            _ if rung.marks_fields => is_marked,
            Kind::Intervals => own.quantities.is_empty(),
            Kind::Affine => {
                !own.quantities.is_empty()
                    && formula.into_iter().chain(self.problem.requires()).all(goal::is_equational)
            }
            _ => true,
        };
        let mut measures = Measures::default();
        if rung.numbers != Kind::Intervals {
            measures = goal::measures(program, formula.into_iter().chain(self.problem.requires()));
            // Lengths are what other numbers most often depend on.
            if measures.slot(Quantity::Count).is_none()
                && (own.quantities.is_empty()
                    || rung.keep > 0 && own.slot(Quantity::Sum).is_some()
                    || rung.keep > 1)
            {
                measures.quantities.insert(0, Quantity::Count);
            }
        }
        fits.then(|| Needs { measures, visits: formula.map(goal::visits).unwrap_or_default() })
    }

    /// Returns the doubts that remain.
    fn try_rung(
        &mut self,
        candidate: &Candidate,
        grammar: &Rc<Grammar>,
        rung: Rung,
        max_steps: u64,
    ) -> Vec<Doubt> {
        let mut pending: Vec<(usize, Needs)> = self
            .open()
            .into_iter()
            .rev()
            .filter_map(|goal| Some((goal, self.needs(&self.goals[goal], rung)?)))
            .collect();
        let mut doubts = Vec::new();
        while let Some((first, needs)) = pending
            .first()
            .map(|(goal, _)| *goal)
            .and_then(|goal| Some((goal, self.needs(&self.goals[goal], rung)?)))
        {
            // Safety needs nothing of its own, so it joins every exploration.
            let is_safety = |goal: usize| matches!(self.goals[goal].claim, Property::Safety);
            let joins = |(goal, own): &(usize, Needs)| {
                *goal == first || *own == needs && !rung.marks_fields
            };
            let mut members: Vec<usize> =
                pending.iter().filter(|entry| joins(entry)).map(|(goal, _)| *goal).collect();
            pending.retain(|(goal, _)| !members.contains(goal));
            members.extend(
                self.open()
                    .into_iter()
                    .filter(|&goal| is_safety(goal) && !members.contains(&goal))
                    .collect::<Vec<_>>(),
            );
            let open = self.open();
            members.retain(|goal| open.contains(goal));
            if members.is_empty() || self.is_over() {
                continue;
            }
            let precision = Precision {
                keep: rung.keep,
                fine: rung.fine,
                forget: candidate.forget,
                numbers: rung.numbers,
                constants: rung.constants,
            };
            let setup = Setup {
                grammar: Rc::clone(grammar),
                components: candidate.components(grammar),
                precision,
                measures: needs.measures,
                marks_fields: rung.marks_fields,
                proves_termination: members
                    .iter()
                    .any(|&goal| matches!(self.standings[goal].doubt, Some(Doubt::Run(_, true)))),
                max_steps: max_steps.min(self.limit - self.spent),
            };
            doubts.extend(self.attempt(candidate, &setup, &members));
        }
        doubts
    }

    fn attempt(&mut self, candidate: &Candidate, setup: &Setup, members: &[usize]) -> Vec<Doubt> {
        let budget = self.problem.machine.budget;
        let before = budget.steps();
        let attempt = Attempt::run(
            self.problem,
            setup,
            &members.iter().map(|&goal| &self.goals[goal]).collect::<Vec<_>>(),
        );
        let cost = budget.steps() - before;
        super::log::attempt(self.problem, candidate, &attempt, members, cost);
        self.spent += cost + 1000;
        self.states += attempt.space.len() - 1;
        let proves = attempt.doubts.iter().any(Option::is_none);
        for (&goal, doubt) in members.iter().zip(&attempt.doubts) {
            let standing = &mut self.standings[goal];
            standing.is_proved = doubt.is_none();
            // The first grammar is the likeliest, so a later doubt must say more to replace its one.
            if doubt.as_ref().is_some_and(|new| {
                standing.doubt.as_ref().is_none_or(|old| new.rank() > old.rank())
            }) {
                (standing.doubt, standing.culprit) = (doubt.clone(), attempt.culprit);
            }
        }
        if proves {
            self.assumptions.extend(&attempt.assumptions);
            self.warnings.extend(
                attempt
                    .warnings
                    .iter()
                    .filter(|warning| !self.warnings.contains(warning))
                    .cloned()
                    .collect::<Vec<_>>(),
            );
        }
        let doubts: Vec<Doubt> = attempt.doubts.iter().flatten().cloned().collect();
        // Code that cannot be followed stays so however fine the abstraction, unless it is not reached.
        if doubts
            .iter()
            .any(|doubt| matches!(doubt, Doubt::Obstacle(Obstacle::Unsupported { .. }, _)))
        {
            self.limit = self.limit.min(self.spent + 20 * cost.max(FIRST_SEARCH));
        }
        if self.problem.job.max_states.is_some_and(|limit| self.states >= limit) {
            self.limit = 0;
        }
        if proves
            || !self.has_proof && self.shown.as_ref().is_none_or(|(shown, _)| !shown.is_complete)
        {
            self.shown = Some((attempt, candidate.clone()));
        }
        self.has_proof |= proves;
        if !doubts.is_empty() {
            self.search(if self.seeker.spent == 0 { FIRST_SEARCH } else { cost / 2 });
        }
        doubts
    }
}
