//! The turn of the three-valued domain.
//!
//! Tight structures go first, but with a small share of the budget, since they can be very many.
//! Then come graphs, which are few. What those leave of the budget goes to the tight ones again,
//! once nothing else is left to try.

use std::rc::Rc;

use super::{Ladder, STRUCTURES};
use crate::check::attempt::{Doubt, Setup};
use crate::check::infer::Candidate;
use crate::check::rungs::Marks;
use crate::check::three_valued;
use crate::domain::three_valued::Vocabulary;
use crate::domain::{Obstacle, Precision};
use crate::grammar::Grammar;
use crate::spec::DomainChoice;

/// The first try with tight structures gets this fraction of the steps.
const FIRST_SHARE: u64 = 16;
/// A stored state costs four times as many, so it takes at most a quarter of `--max-states`.
const STEPS_PER_ALLOWED_STATE: u64 = 4;

/// Tight structures have run out of their first share.
pub(super) struct Unfinished {
    vocabulary: Rc<Vocabulary>,
    goals: Vec<usize>,
    steps: u64,
}

impl Ladder<'_, '_> {
    /// Tries the domain on the goals that it can express.
    pub(super) fn turn_to_structures(
        &mut self,
        grammar: &Rc<Grammar>,
        shares: bool,
    ) -> Option<Unfinished> {
        let is_forced = self.problem.job.domain == DomainChoice::ThreeValued;
        let vocabulary = three_valued::vocabulary(self.problem);
        let (members, others): (Vec<usize>, Vec<usize>) =
            self.open().into_iter().partition(|&goal| {
                vocabulary.is_some()
                    && self.goals[goal].claim.formula().is_none_or(three_valued::can_express)
            });
        for goal in others.into_iter().filter(|_| is_forced) {
            let what = if vocabulary.is_some() {
                "the three-valued domain has no measures, no `visited` and no atoms on the whole heap"
            } else {
                "the three-valued domain needs a class with fields of its own type"
            };
            self.standings[goal].doubt =
                Some(Doubt::Obstacle(Obstacle::unsupported(what, "use --domain auto"), None));
        }
        let joined = Rc::new(vocabulary?);
        let steps = if is_forced || shares { STRUCTURES } else { STRUCTURES / 20 };
        let states = self.problem.job.max_states.map(|it| it.saturating_sub(self.states) as u64);
        let first = states.map_or(u64::MAX, |it| it.saturating_mul(STEPS_PER_ALLOWED_STATE));
        let first = self.spent + first.min(steps / FIRST_SHARE);
        let tight = three_valued::tight(self.problem, &joined).map(Rc::new);
        let unfinished = tight.filter(|tight| self.try_structures(grammar, tight, &members, first));
        let end = self.spent + steps;
        self.try_structures(grammar, &joined, &members, end);
        let steps = end.saturating_sub(self.spent);
        Some(Unfinished { vocabulary: unfinished?, goals: members, steps })
    }

    pub(super) fn finish_structures(&mut self, grammar: &Rc<Grammar>, rest: &Unfinished) {
        self.try_structures(grammar, &rest.vocabulary, &rest.goals, self.spent + rest.steps);
    }

    /// Works on those of the goals that are open until so much is spent, and tells whether more
    /// might help.
    fn try_structures(
        &mut self,
        grammar: &Rc<Grammar>,
        vocabulary: &Rc<Vocabulary>,
        goals: &[usize],
        end: u64,
    ) -> bool {
        let mut members = self.open();
        members.retain(|goal| goals.contains(goal));
        // A goal that another has cut short gets an attempt without that one.
        while !members.is_empty() && !self.is_over() && self.spent < end {
            let setup = Setup {
                grammar: Rc::clone(grammar),
                components: Vec::new(),
                precision: Precision { constants: 1, ..Precision::COARSEST },
                measures: Default::default(),
                marks: Marks::None,
                proves_termination: false,
                max_steps: end.min(self.limit) - self.spent,
                vocabulary: Some(Rc::clone(vocabulary)),
            };
            vocabulary.feasibility.allow(setup.max_steps);
            let nothing = Candidate { predicates: Vec::new(), forget: false };
            let doubts = self.attempt(&nothing, &setup, &members);
            if vocabulary.feasibility.is_exhausted() {
                return true;
            }
            let mut unfinished = doubts.iter().map(|doubt| matches!(doubt, Some(Doubt::Budget(_))));
            members.retain(|_| unfinished.next() == Some(true));
            if members.len() == doubts.len() {
                break;
            }
        }
        !members.is_empty()
    }
}
