//! One exploration, with one grammar and one precision, for some of the goals.
//!
//! A goal is proved only if the exploration reaches its fixed point and the goal never was in doubt.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use super::draw::Painter;
use super::goal::{self, Goal};
use super::markers;
use super::problem::Problem;
use super::rungs::Marks;
use super::temporal::Runs;
use super::view::HeapView;
use super::watcher::{Watcher, calls};
use crate::classpath::MethodId;
use crate::domain::three_valued::Vocabulary;
use crate::domain::{Abstraction, Census, Evaluator, Ghost, Obstacle, Precision, Reading, Scope};
use crate::explore::{
    Assumption, Changes, Explorer, Halt, Options, Pauses, Role, Space, StateId, Subject, Tuning,
    begin, entry_heaps,
};
use crate::grammar::{Grammar, Measures, Quantity, Rewriter, Term as RuleTerm};
use crate::heap::{Fault, Heap, Value};
use crate::ir::Pc;
use crate::spec::formula::Formula;
use crate::witness::{Property, Temporal, watched};

/// How many nodes a folded heap may have beyond the entry heap and what its variables pin.
const SPARE_NODES: usize = 10;

#[derive(Clone)]
pub struct Setup {
    pub grammar: Rc<Grammar>,
    /// Those to fold with, in order of preference.
    pub components: Vec<usize>,
    pub precision: Precision,
    pub measures: Measures,
    pub marks: Marks,
    pub proves_termination: bool,
    pub max_steps: u64,
    /// With one, the domain is the three-valued one, and nothing is folded.
    pub vocabulary: Option<Rc<Vocabulary>>,
}

pub type Place = (MethodId, Pc);

/// Why a goal is not proved.
#[derive(Clone)]
pub enum Doubt {
    Fault(Fault, Place),
    /// The formula may be false when the method ends here.
    Unproved(Place),
    /// Some abstract run may break the temporal formula; it ends or loops here.
    Run(Option<Place>, bool),
    /// The heaps at a loop head kept growing. They are the last few.
    Diverged(Option<Place>, Vec<HeapView>),
    Obstacle(Obstacle, Option<Place>),
    Budget(Option<Place>),
}

pub struct Attempt<'a> {
    pub setup: Setup,
    pub rewriter: Rewriter<'a>,
    pub scope: Scope,
    pub space: Space,
    pub is_complete: bool,
    /// One for each goal; `None` is a proof.
    pub doubts: Vec<Option<Doubt>>,
    /// The method of the client in which a doubt arose.
    pub culprit: Option<MethodId>,
    pub assumptions: BTreeSet<Assumption>,
    pub warnings: Vec<String>,
}

/// The heaps from which the exploration starts, each with its first frame.
fn entries(
    problem: &Problem,
    setup: &Setup,
    evaluator: Evaluator,
    needed: &[Ghost],
) -> Result<Vec<Heap>, Obstacle> {
    let (machine, scope) = (problem.machine, evaluator.scope);
    let mut entries = Vec::new();
    for start in problem.prelude.borrow().starts(
        scope,
        setup.precision.numbers,
        setup.measures.slot(Quantity::Weight).is_some(),
    ) {
        let (method, requires) = match &problem.subject {
            Subject::Class(protocol) => {
                entries.extend(calls(protocol, machine, scope, &start)?);
                continue;
            }
            Subject::Method { method, requires } => (*method, requires),
        };
        let heaps = match evaluator.three_valued() {
            Some(domain) => {
                super::three_valued::entries(problem, (domain, evaluator), start, method, requires)?
            }
            None => entry_heaps(machine, evaluator.rewriter, scope, start, method, requires),
        };
        for (heap, branch) in heaps {
            for mut heap in markers::prepare(problem, evaluator, heap, &branch)? {
                begin(machine, scope, &mut heap, method)?;
                scope
                    .ghosts
                    .iter()
                    .filter(|ghost| matches!(ghost, Ghost::Old(_)) && !needed.contains(ghost))
                    .for_each(|ghost| scope.set(&mut heap, ghost, Value::Dead));
                // Folding that forgets pointers makes garbage which no census sees.
                if let Some(census) = &scope.census {
                    heap.changed |= setup.precision.forget;
                    census.note_garbage(&mut heap);
                }
                heap.canonicalise();
                entries.push(heap);
            }
        }
    }
    Ok(entries)
}

fn needs_steps(goal: &Goal) -> Option<&Temporal> {
    if let (Property::Ltl(temporal), None) = (&goal.claim, goal::at_end(&goal.claim)) {
        Some(temporal)
    } else {
        None
    }
}

fn place_of(heap: &Heap, problem: &Problem) -> Option<Place> {
    let has_line = |frame: &&crate::heap::Frame| {
        problem.machine.body(frame.method).is_ok_and(|body| body.line(frame.pc).is_some())
    };
    heap.frames
        .iter()
        .rev()
        .find(has_line)
        .or(heap.frames.last())
        .map(|frame| (frame.method, frame.pc))
}

/// The client's call that a state is part of.
fn outermost(space: &Space, heap: Option<&Heap>, state: StateId) -> Option<MethodId> {
    let own = heap
        .filter(|_| space.context(state) == Space::ROOT)
        .and_then(|heap| heap.frames.first())
        .map(|frame| frame.method);
    let earlier = std::iter::successors(Some(state), |&state| Some(space.parent(state)))
        .take_while(|&state| state != Space::ROOT);
    own.or_else(|| {
        earlier
            .filter(|&state| space.context(state) == Space::ROOT)
            .find_map(|state| Some(space.heap(state).frames.first()?.method))
    })
}

impl<'a> Attempt<'a> {
    pub fn run(problem: &Problem<'_, 'a>, setup: &Setup, goals: &[&Goal]) -> Self {
        let formulas = || goals.iter().filter_map(|goal| goal.claim.formula());
        let is_temporal = goals.iter().any(|goal| needs_steps(goal).is_some());
        let mut tuning = Tuning {
            max_states: problem.job.max_states.unwrap_or(usize::MAX),
            max_nodes: SPARE_NODES,
            records_transitions: is_temporal || problem.job.wants.views,
            records_progress: is_temporal && setup.proves_termination,
            passes_everything: false,
            forgets_overwritten: true,
        };
        let watched = watched(formulas());
        loop {
            let mut scope = Scope::new(problem.prelude.borrow().statics.clone());
            problem.subject.declare(problem.machine, &mut scope);
            let mut needed: Vec<Ghost> =
                formulas().flat_map(|formula| goal::declare_ghosts(formula, &mut scope)).collect();
            scope.census =
                Census::of(problem.machine.program, &setup.grammar, formulas()).map(Arc::new);
            scope.vocabulary.clone_from(&setup.vocabulary);
            match setup.marks {
                Marks::None => {}
                Marks::Fields => scope.declare(Ghost::Neighbour),
                Marks::Cells => needed.extend(
                    formulas().flat_map(|formula| goal::declare_markers(formula, &mut scope)),
                ),
            }
            let markers = scope.markers();
            let indexed = !setup
                .grammar
                .fields(&setup.components, |_, term| matches!(term, RuleTerm::Index(..)))
                .is_empty();
            let options = Options {
                pauses: if is_temporal
                    || problem.job.wants.views && problem.method().is_some()
                    || formulas().any(|formula| !goal::visits(formula).is_empty())
                {
                    Pauses::Steps
                } else {
                    Pauses::Loops
                },
                changes: match formulas().any(goal::has_unchanged) {
                    false if setup.marks == Marks::Cells => Changes::Cells,
                    false => Changes::Ignored,
                    true if setup.marks == Marks::Fields => Changes::Unmarked,
                    true => Changes::All,
                },
                watched: &watched,
                markers: &markers,
                linear: indexed || setup.precision.numbers != crate::numeric::Kind::Intervals,
                merges: !tuning.records_progress && setup.vocabulary.is_none(),
                until: problem.machine.budget.steps() + setup.max_steps,
            };
            let (attempt, halt) =
                Self::explore(problem, setup, goals, (scope, &needed), options, tuning);
            let obstacle = match halt {
                Some(Obstacle::NewClass(class)) => problem.add_class(class).err(),
                Some(Obstacle::Hidden)
                    if !std::mem::replace(&mut tuning.passes_everything, true) =>
                {
                    None
                }
                Some(Obstacle::Overwritten(_))
                    if std::mem::replace(&mut tuning.forgets_overwritten, false) =>
                {
                    None
                }
                _ => return attempt,
            };
            if let Some(obstacle) = obstacle {
                return Self {
                    doubts: goals
                        .iter()
                        .map(|_| Some(Doubt::Obstacle(obstacle.clone(), None)))
                        .collect(),
                    ..attempt
                };
            }
        }
    }

    fn explore(
        problem: &Problem<'_, 'a>,
        setup: &Setup,
        goals: &[&Goal],
        (scope, needed): (Scope, &[Ghost]),
        options: Options,
        mut tuning: Tuning,
    ) -> (Self, Option<Obstacle>) {
        let machine = problem.machine;
        machine.take_assumptions();
        let rewriter = Rewriter::new(
            machine.program,
            Rc::clone(&setup.grammar),
            setup.measures.clone(),
            setup.precision.fine,
        );
        let body = problem.method().and_then(|method| machine.body(method).ok());
        let evaluator =
            Evaluator { rewriter: &rewriter, scope: &scope, body, reading: Reading::Abstract };
        let ensured = goals.iter().filter_map(|goal| {
            if let Property::Ensures(formula) = &goal.claim {
                Some((formula, true))
            } else {
                Some((goal::at_end(&goal.claim)?, false))
            }
        });
        let mut watcher = Watcher {
            problem,
            evaluator,
            goals,
            watched: options.watched,
            keeps_final_states: tuning.records_transitions,
            doubts: vec![None; goals.len()],
            culprit: None,
            has_returned: false,
            patience: None,
            idle_premises: ensured
                .flat_map(|(formula, is_on_return)| {
                    goal::premises(formula).into_iter().map(move |premise| (premise, is_on_return))
                })
                .collect(),
        };
        let abstraction = Abstraction::new(&rewriter, &setup.components, setup.precision);
        let entries = entries(problem, setup, evaluator, needed);
        tuning.max_nodes += entries.iter().flatten().map(Heap::size).max().unwrap_or(0)
            + 2 * setup.precision.keep * usize::from(problem.method().is_none()) * 3;
        machine.census.replace(scope.census.clone());
        let (space, outcome) =
            Explorer::new(machine, &abstraction, &scope, options, tuning, &mut watcher)
                .explore(entries);
        machine.census.take();
        let Watcher { mut doubts, mut culprit, has_returned, idle_premises, .. } = watcher;
        let (mut obstacle, mut warnings) = (None, Vec::new());
        let doubt = match &outcome {
            Ok(()) => None,
            Err(Halt::Hopeless) => Some((Doubt::Budget(None), None)),
            Err(Halt::Diverged(heap, state)) => {
                let earlier =
                    std::iter::successors(Some(*state), |&state| Some(space.parent(state)))
                        .take_while(|&state| state != Space::ROOT);
                let here = earlier
                    .map(|state| space.heap(state))
                    .filter(|other| other.frames.last() == heap.frames.last());
                let mut growing: Vec<Heap> =
                    std::iter::once(Heap::clone(heap)).chain(here).collect();
                growing.dedup_by_key(|heap| heap.size());
                growing.reverse();
                growing.truncate(5);
                let painter = Painter::new(problem, &rewriter, &scope);
                Some((
                    Doubt::Diverged(
                        place_of(heap, problem),
                        growing.iter().map(|heap| painter.heap(heap)).collect(),
                    ),
                    outermost(&space, Some(heap), *state),
                ))
            }
            Err(Halt::Stuck(heap, stuck, state)) => Some((
                Doubt::Obstacle(obstacle.insert(stuck.clone()).clone(), place_of(heap, problem)),
                outermost(&space, Some(heap), *state),
            )),
            Err(Halt::OutOfBudget(state)) => Some((
                Doubt::Budget(
                    (*state != Space::ROOT)
                        .then(|| place_of(&space.heap(*state), problem))
                        .flatten(),
                ),
                outermost(&space, None, *state),
            )),
        };
        let assumptions = machine.take_assumptions();
        if let Some((doubt, method)) = doubt {
            culprit = culprit.or(method);
            doubts
                .iter_mut()
                .filter(|own| own.is_none())
                .for_each(|own| *own = Some(doubt.clone()));
        } else if outcome.is_ok() {
            let may_hang = assumptions.iter().any(|assumption| {
                matches!(assumption, Assumption::Harmless(_) | Assumption::Contract(_))
            });
            let mut runs = None;
            for (goal, doubt) in goals.iter().zip(&mut doubts) {
                if let Some(temporal) = needs_steps(goal) {
                    let runs = runs.get_or_insert_with(|| {
                        Runs::new(&space, evaluator, machine.budget, may_hang)
                    });
                    *doubt = runs.doubt(temporal);
                    let vacuous = goal::premises(&temporal.formula).into_iter().filter(|premise| {
                        doubt.is_none()
                            && runs.never(premise, matches!(temporal.formula, Formula::Globally(_)))
                    });
                    warnings.extend(vacuous.map(|premise| {
                        format!(
                            "the premise `{}` is never true, so the property holds vacuously",
                            problem.text(premise)
                        )
                    }));
                }
            }
            if has_returned {
                warnings.extend(idle_premises.iter().map(|(premise, _)| {
                    format!(
                        "the premise `{}` is never true, so the property holds vacuously",
                        problem.text(premise)
                    )
                }));
            } else if problem.method().is_some() {
                let is_on_result = |goal: &&Goal| match &goal.claim {
                    Property::Ltl(temporal) => {
                        goal::at_end(&goal.claim).is_some()
                            || temporal.formula.has(|part| *part == Formula::Returned)
                    }
                    claim => matches!(claim, Property::Ensures(_)),
                };
                let claims = if goals.iter().any(is_on_result) {
                    ", so what is claimed of its result holds vacuously"
                } else {
                    ""
                };
                warnings.push(format!("the method never returns normally{claims}"));
            } else {
                warnings.push(
                    "no constructor returns normally, so there is no object to check".to_owned(),
                );
            }
        }
        (
            Self {
                setup: setup.clone(),
                is_complete: outcome.is_ok(),
                rewriter,
                scope,
                space,
                doubts,
                culprit,
                assumptions,
                warnings,
            },
            obstacle,
        )
    }

    pub fn states(&self, role: Role) -> impl Iterator<Item = Heap> {
        self.space
            .ids()
            .filter(move |&id| self.space.role(id) == role)
            .map(|id| self.space.heap(id))
    }
}
