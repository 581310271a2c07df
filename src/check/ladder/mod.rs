//! Decides the properties: attempts of rising precision take turns with the search for a witness.
//!
//! An abstract counterexample only says that another attempt is due. Work is counted in steps, so
//! the same question gets the same answer on every machine.

mod structures;

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::rc::Rc;

use super::attempt::{Attempt, Doubt, Setup};
use super::goal::{self, Goal};
use super::infer::{self, Candidate};
use super::problem::Problem;
use super::rungs::{Marks, Needs, RUNGS, Route};
use super::seeker::Seeker;
use super::three_valued;
use crate::classpath::MethodId;
use crate::domain::{Obstacle, Precision, is_payload_type};
use crate::explore::Assumption;
use crate::grammar::Grammar;
use crate::spec::DomainChoice;
use crate::witness::Property;

const FIRST_SEARCH: u64 = 12_000;
/// Before it infers a grammar, the search runs at least so long.
const SAMPLING: u64 = 40_000;
const LAST_SEARCH: u64 = 9_000_000;

const ALL_ATTEMPTS: u64 = 24_000_000;
/// What the three-valued domain gets where it is the likeliest to succeed.
const STRUCTURES: u64 = 4_000_000;
/// What the other properties get once one is violated.
const AFTER_VIOLATION: u64 = 150_000;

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
    routes: Vec<Route>,
    /// Some attempt has not kept its heaps small and few.
    has_diverged: bool,
    spent: u64,
    limit: u64,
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
        let goals = goal::goals(problem.machine.program, problem.properties);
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
            routes: Vec::new(),
            has_diverged: false,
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
        let domain = self.problem.job.domain;
        let program = self.problem.machine.program;
        let is_whole = stated
            .unmentioned(program, &grammar)
            .iter()
            .all(|&class| is_payload_type(program, class));
        let route = Route::new(stated.clone(), Rc::clone(&grammar));
        match self.problem.method() {
            _ if domain == DomainChoice::ThreeValued => {}
            Some(_) if !is_whole => self.routes.push(route.doubtful()),
            None if !is_whole || stated.predicates.is_empty() => {}
            // Each of several shapes tends to describe the same cells, by some of their fields.
            None if stated.predicates.len() > 1 => {}
            _ => self.routes.push(route),
        }
        let mut is_inferred = domain == DomainChoice::ThreeValued;
        let mut has_turned = domain == DomainChoice::Grammar;
        let shares = !has_turned && three_valued::allows_sharing(self.problem);
        let mut unfinished = None;
        while !self.is_over() {
            let next = self.next_turn();
            let is_due = shares && self.spent > 0
                || is_inferred && next.is_none()
                || self.has_diverged
                    && (self.problem.method().is_some() || self.spent > STRUCTURES / 20);
            if !has_turned && is_due {
                has_turned = true;
                unfinished = self.turn_to_structures(&grammar, shares);
            } else if !is_inferred && (next.is_none() || self.has_diverged) {
                is_inferred = true;
                self.infer(&stated);
            } else if let Some((route, step, needs, members)) = next {
                self.take_turn(route, step, needs, &members);
            } else {
                break;
            }
        }
        if let Some(rest) = unfinished.filter(|_| !self.seeker.has_found()) {
            self.finish_structures(&grammar, &rest);
        }
        // Code that stops the proof most likely stops the concrete runs too.
        let is_blocked =
            |&goal: &usize| matches!(self.standings[goal].doubt, Some(Doubt::Obstacle(..)));
        let steps = if self.open().iter().all(is_blocked) { LAST_SEARCH / 16 } else { LAST_SEARCH };
        if !self.problem.is_searched {
            self.search(steps.saturating_sub(self.seeker.spent));
        }
    }

    fn infer(&mut self, stated: &Candidate) {
        self.search(SAMPLING.saturating_sub(self.seeker.spent));
        if self.is_over() {
            return;
        }
        for candidate in infer::candidates(self.problem, stated, self.seeker.samples()) {
            if self.routes.iter().all(|route| route.candidate != candidate)
                && let Ok(grammar) = self.problem.grammar(&candidate.predicates)
                && !self.is_redundant(&candidate, &grammar)
            {
                self.routes.push(Route::new(candidate, grammar));
            }
        }
    }

    /// Whether the candidate differs from a known one only by forgetting, with nothing to forget.
    fn is_redundant(&self, candidate: &Candidate, grammar: &Grammar) -> bool {
        candidate.forget
            && self.routes.iter().any(|route| route.candidate.predicates == candidate.predicates)
            && candidate.unmentioned(self.problem.machine.program, grammar).is_empty()
    }

    /// The most promising route and rung, with the goals that it is to be tried on.
    fn next_turn(&self) -> Option<(usize, usize, Needs, Vec<usize>)> {
        let open = self.open();
        let mut turns = Vec::new();
        for (at, route) in self.routes.iter().enumerate() {
            // Forgetting helps only where folding alone does not keep the heaps small.
            if route.candidate.forget && at > 0 && !self.has_diverged {
                continue;
            }
            for step in 0..RUNGS.len() {
                let due = open.iter().filter_map(|&goal| {
                    Some((
                        route.rank(goal, self.goals[goal].is_numeric, step)? + 3 * at,
                        at,
                        step,
                        Reverse(goal),
                    ))
                });
                turns.extend(due);
            }
        }
        turns.sort_unstable();
        turns.into_iter().find_map(|(rank, at, step, Reverse(first))| {
            let (route, rung) = (&self.routes[at], RUNGS[step]);
            let needs = rung.needs(self.problem, &self.goals[first], route)?;
            let joins = |&goal: &usize| match self.goals[goal].claim {
                // Safety needs nothing of its own, so it joins every exploration.
                Property::Safety => true,
                _ => {
                    goal == first
                        || rung.marks == Marks::None
                            && route
                                .rank(goal, self.goals[goal].is_numeric, step)
                                .is_some_and(|own| own + 3 * at <= rank)
                            && rung.needs(self.problem, &self.goals[goal], route).as_ref()
                                == Some(&needs)
                }
            };
            let members = open.iter().copied().filter(joins).collect();
            Some((at, step, needs, members))
        })
    }

    fn take_turn(&mut self, at: usize, step: usize, needs: Needs, members: &[usize]) {
        let (route, rung) = (&self.routes[at], RUNGS[step]);
        let loops = |&goal: &usize| matches!(self.standings[goal].doubt, Some(Doubt::Run(_, true)));
        let setup = Setup {
            grammar: Rc::clone(&route.grammar),
            components: route.candidate.components(&route.grammar),
            precision: Precision {
                forget: route.candidate.forget,
                holders: needs.holders,
                ..rung.precision
            },
            measures: needs.measures,
            marks: rung.marks,
            proves_termination: members.iter().any(loops),
            max_steps: route.allowance().min(self.limit - self.spent),
            vocabulary: None,
        };
        let doubts = self.attempt(&route.candidate.clone(), &setup, members);
        let ran_out = matches!(doubts[..], [Some(_), ..])
            && doubts.iter().all(|doubt| matches!(doubt, Some(Doubt::Budget(_))));
        self.has_diverged |=
            ran_out || doubts.iter().any(|doubt| matches!(doubt, Some(Doubt::Diverged(..))));
        self.routes[at].record(step, members, &doubts);
    }

    fn attempt(
        &mut self,
        candidate: &Candidate,
        setup: &Setup,
        members: &[usize],
    ) -> Vec<Option<Doubt>> {
        let budget = self.problem.machine.budget;
        let before = budget.steps();
        let attempt = Attempt::run(
            self.problem,
            setup,
            &members.iter().map(|&goal| &self.goals[goal]).collect::<Vec<_>>(),
        );
        setup.vocabulary.iter().for_each(|it| _ = budget.spend(it.feasibility.steps()));
        let cost = budget.steps() - before;
        super::log::attempt(self.problem, candidate, &attempt, members, cost);
        self.spent += cost + 1000;
        self.states += attempt.space.len() - 1;
        let proves = attempt.doubts.iter().any(Option::is_none);
        // What stops a domain that was tried on the off chance says nothing of the code.
        // Nor does what stops tight structures, since graphs are tried as well.
        let is_tight = setup.vocabulary.as_ref().is_some_and(|it| it.is_tight);
        if is_tight {
            // They have a share of their own, so that they cost the others no proof.
            self.limit += cost;
        }
        let is_aside =
            is_tight || setup.vocabulary.is_some() && self.problem.job.domain == DomainChoice::Auto;
        let is_telling = !is_aside || !is_tight && three_valued::allows_sharing(self.problem);
        for (&goal, doubt) in members.iter().zip(&attempt.doubts) {
            let standing = &mut self.standings[goal];
            standing.is_proved = doubt.is_none();
            // The first grammar is the likeliest, so a later doubt must say more to replace its one.
            if doubt.as_ref().filter(|_| !is_tight).is_some_and(|new| {
                standing.doubt.as_ref().is_none_or(|old| is_telling && new.rank() > old.rank())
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
        let doubts = attempt.doubts.clone();
        // Code that cannot be followed stays so however fine the abstraction, unless it is not reached.
        if !is_aside
            && doubts
                .iter()
                .flatten()
                .any(|doubt| matches!(doubt, Doubt::Obstacle(Obstacle::Unsupported { .. }, _)))
        {
            self.limit = self.limit.min(self.spent + 20 * cost.max(FIRST_SEARCH));
        }
        if self.problem.job.max_states.is_some_and(|limit| self.states >= limit) {
            self.limit = 0;
        }
        if proves
            || !self.has_proof
                && is_telling
                && self.shown.as_ref().is_none_or(|(shown, _)| !shown.is_complete)
        {
            self.shown = Some((attempt, candidate.clone()));
        }
        self.has_proof |= proves;
        if doubts.iter().any(Option::is_some) {
            self.search(if self.seeker.spent == 0 {
                FIRST_SEARCH
            } else {
                cost.max(self.seeker.spent / 4).min(LAST_SEARCH / 16)
            });
        }
        doubts
    }
}
