//! The precisions that are tried, which goals each can help, and in what order they are due.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::attempt::Doubt;
use super::goal::{self, Goal};
use super::infer::Candidate;
use super::problem::Problem;
use crate::domain::{Ghost, Near, Precision};
use crate::grammar::{Grammar, Measures, Quantity};
use crate::numeric::Kind;
use crate::spec::formula::Formula;
use crate::witness::Property;

/// The steps of an attempt. One with a goal in doubt ends much sooner.
const ATTEMPT: u64 = 10_000_000;
/// By so many ranks a goal waits after another has cut its attempt short.
const DEFERRAL: usize = 100;
const MAX_MARKERS: usize = 2;

/// What a marker is tried on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Marks {
    None,
    /// Each field of the entry heap, for `unchanged`.
    Fields,
    /// Each cell, for the variables of `forall`.
    Cells,
}

#[derive(Clone, Copy)]
pub struct Rung {
    pub precision: Precision,
    pub marks: Marks,
}

const fn rung(keep: usize, numbers: Kind, constants: i64) -> Rung {
    Rung {
        precision: Precision { keep, numbers, constants, ..Precision::COARSEST },
        marks: Marks::None,
    }
}

pub const RUNGS: [Rung; 22] = [
    rung(0, Kind::Intervals, 0),
    rung(1, Kind::Intervals, 1).near(Near::Frame),
    rung(1, Kind::Intervals, 1).near(Near::Frames),
    rung(1, Kind::Intervals, 1),
    rung(0, Kind::Affine, 0),
    rung(0, Kind::Polyhedra, 0),
    rung(1, Kind::Intervals, 0).near(Near::Frames).fine(),
    rung(0, Kind::Intervals, 0).marking(Marks::Fields),
    rung(1, Kind::Polyhedra, 0).near(Near::Frames),
    rung(1, Kind::Intervals, 2).fine(),
    rung(1, Kind::Polyhedra, 0),
    rung(0, Kind::Polyhedra, 0).marking(Marks::Cells),
    rung(0, Kind::Polyhedra, 0).signs().marking(Marks::Cells),
    rung(0, Kind::Polyhedra, 0).signs(),
    rung(1, Kind::Polyhedra, 0).signs(),
    rung(2, Kind::Intervals, 8).fine(),
    rung(1, Kind::Intervals, 1).fine().marking(Marks::Fields),
    rung(2, Kind::Polyhedra, 0).fine(),
    rung(1, Kind::Polyhedra, 0).signs().marking(Marks::Cells),
    rung(1, Kind::Octagons, 0),
    rung(1, Kind::Intervals, 64),
    rung(3, Kind::Intervals, 8).fine(),
];

/// Goals that need the same can share an exploration.
#[derive(PartialEq)]
pub struct Needs {
    pub measures: Measures,
    pub holders: bool,
    visits: Vec<Ghost>,
}

/// Whether the formula says that some cell exists.
fn is_existential(formula: &Formula) -> bool {
    formula.has(|part| match part {
        Formula::Not(inner) | Formula::Implies(inner, _) => inner.has_forall(),
        Formula::Iff(..) => part.has_forall(),
        _ => false,
    })
}

impl Rung {
    const fn near(self, near: Near) -> Self {
        Self { precision: Precision { near, ..self.precision }, ..self }
    }

    const fn fine(self) -> Self {
        Self { precision: Precision { fine: true, ..self.precision }, ..self }
    }

    const fn signs(self) -> Self {
        Self { precision: Precision { signs: true, ..self.precision }, ..self }
    }

    const fn marking(self, marks: Marks) -> Self {
        Self { marks, ..self }
    }

    /// `None` if the rung is of no use to the goal.
    pub fn needs(self, problem: &Problem, goal: &Goal, route: &Route) -> Option<Needs> {
        let (program, formula) = (problem.machine.program, goal.claim.formula());
        let Precision { keep, near, numbers, .. } = self.precision;
        let (own, all) =
            (goal::measures(program, formula), || formula.into_iter().chain(problem.requires()));
        let is_marked = |formula: &Formula| {
            goal::has_unchanged(formula)
                && (!matches!(goal.claim, Property::Ltl(_))
                    || goal::distributes_over_fields(formula))
        };
        let fits = match numbers {
            _ if self.marks == Marks::Fields => formula.is_some_and(is_marked),
            _ if self.marks == Marks::Cells => {
                matches!(&goal.claim, Property::Ensures(formula) if matches!(goal::markers(formula), Some(1..=MAX_MARKERS)))
            }
            _ if near != Near::All && !route.branches => false,
            Kind::Intervals => own.quantities.is_empty(),
            Kind::Affine => !own.quantities.is_empty() && all().all(goal::is_equational),
            _ => true,
        };
        let mut measures = Measures::default();
        if self.marks == Marks::Cells {
            // The markers take the place of the summary dimensions, except for what is given.
            measures = goal::measures(program, all());
            let given = goal::measures(program, problem.requires());
            measures
                .quantities
                .retain(|&quantity| !quantity.is_summary() || given.slot(quantity).is_some());
        } else if numbers != Kind::Intervals {
            measures = goal::measures(program, all());
            // Lengths are what other numbers most often depend on.
            let wants_lengths = own.quantities.is_empty()
                || keep > 0 && own.slot(Quantity::Sum).is_some()
                || keep > 1;
            if wants_lengths && measures.slot(Quantity::Count).is_none() {
                measures.quantities.insert(0, Quantity::Count);
            }
        }
        measures.data = measures.data.or_else(|| {
            self.precision.signs.then(|| goal::measures(program, problem.formulas()).data).flatten()
        });
        measures.constants.retain(|_| self.precision.signs);
        let holders = measures.data.is_some() && formula.is_some_and(is_existential);
        fits.then(|| Needs {
            measures,
            holders,
            visits: formula.map(goal::visits).unwrap_or_default(),
        })
    }
}

/// A grammar to fold with, and how it has fared.
pub struct Route {
    pub candidate: Candidate,
    pub grammar: Rc<Grammar>,
    /// It has trees, where each object that is kept multiplies the states.
    branches: bool,
    divergences: usize,
    /// By goal and rung: `None` if that is done with, or else by how much it is delayed.
    tried: FxHashMap<(usize, usize), Option<usize>>,
    /// How many attempts have run out of steps.
    exhausted: u32,
}

impl Route {
    pub fn new(candidate: Candidate, grammar: Rc<Grammar>) -> Self {
        let branches = grammar.nonterminals.iter().any(|nonterminal| !nonterminal.linear);
        Self {
            candidate,
            grammar,
            branches,
            divergences: 0,
            tried: FxHashMap::default(),
            exhausted: 0,
        }
    }

    /// The same with few steps, for a grammar that is not expected to do.
    pub fn doubtful(self) -> Self {
        Self { exhausted: 2, ..self }
    }

    /// The lower, the sooner the rung is due for the goal. `None` is never.
    pub fn rank(&self, goal: usize, is_numeric: bool, step: usize) -> Option<usize> {
        let precision = RUNGS[step].precision;
        // A grammar that keeps diverging is tried only on the rungs that know more of a new kind.
        let is_different = (precision.fine || precision.numbers == Kind::Polyhedra)
            && precision.keep <= 1
            && !precision.signs;
        (self.divergences < 3 || is_different).then_some(())?;
        let delay = self.tried.get(&(goal, step)).copied().unwrap_or(Some(0))?;
        // Relations cost much on trees, and the differences of their heights are tracked anyway.
        let is_costly = self.branches && !is_numeric && precision.numbers != Kind::Intervals;
        // Folding the cell under a variable forgets its balance, which code on such trees reads.
        let has_heights =
            self.branches && self.grammar.nonterminals.iter().any(|own| own.indices > 0);
        let delay = delay + if step == 0 && has_heights { 3 } else { 0 };
        Some(step + delay + 3 * self.divergences + if is_costly { 12 } else { 0 })
    }

    /// Finer rungs only cost more than one that has run out, so they get less and less.
    pub fn allowance(&self) -> u64 {
        ATTEMPT >> (2 * self.exhausted).min(8)
    }

    pub fn record(&mut self, step: usize, goals: &[usize], doubts: &[Option<Doubt>]) {
        let is_unfinished = |doubt: &Doubt| matches!(doubt, Doubt::Budget(_));
        let left = || doubts.iter().flatten();
        let ran_out = left().next().is_some() && left().all(is_unfinished);

        for (&goal, doubt) in goals.iter().zip(doubts) {
            let was_cut_short = !ran_out && doubt.as_ref().is_some_and(is_unfinished);
            let is_first = !self.tried.contains_key(&(goal, step));
            self.tried.insert((goal, step), (was_cut_short && is_first).then_some(DEFERRAL));
        }
        self.exhausted += u32::from(ran_out);
        let has_diverged =
            left().next().is_some() && left().all(|doubt| matches!(doubt, Doubt::Diverged(..)));
        self.divergences += usize::from(has_diverged || ran_out);
    }
}
