//! The reachability automaton, and with it establishment, garbage-freedom and weak acyclicity.
//!
//! Paths are definite ones, of at least one step. A dangling variable may be an alias of a cell
//! and so add paths that are not seen here.

use super::automaton::HeapAutomaton;
use super::budget::{Budget, Decided};
use super::emptiness::{Run, Until};
use super::facts::Facts;
use super::segments::without_holes;
use super::system::{Call, NULL, Rule, System, Var};
use crate::spec::sid::{PredicateId, Sid};

/// Stands for every cycle through cells that no variable names any more.
const CYCLE: Var = Var::MAX;
/// Stands for every dangling existential.
const LOOSE_END: Var = Var::MAX - 1;

/// What the reachability automaton looks out for while it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Defect {
    /// An existential that is neither allocated nor equal to a parameter or null.
    Dangling,
    /// The same, for existentials that a field holds only.
    DanglingPointer,
    /// An existential that no parameter equals or reaches.
    Garbage,
    /// The same, for allocated existentials only.
    LostCell,
    Cycle,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Paths {
    pub facts: Facts,
    /// Sorted pairs of classes; transitive in a state.
    edges: Vec<(Var, Var)>,
    defective: bool,
}

impl Paths {
    pub fn leads(&self, from: Var, to: Var) -> bool {
        self.edges.binary_search(&(self.facts.class(from), self.class(to))).is_ok()
    }

    fn class(&self, var: Var) -> Var {
        if var >= LOOSE_END { var } else { self.facts.class(var) }
    }

    fn normalised(mut self) -> Self {
        self.edges = self.edges.iter().map(|&(a, b)| (self.class(a), self.class(b))).collect();
        self.edges.sort_unstable();
        self.edges.dedup();
        self
    }

    fn reached_from(&self, start: Var) -> Vec<Var> {
        let (mut reached, mut pending) = (Vec::new(), vec![start]);
        while let Some(from) = pending.pop() {
            let first = self.edges.partition_point(|&(source, _)| source < from);
            for &(_, to) in self.edges[first..].iter().take_while(|(source, _)| *source == from) {
                if !reached.contains(&to) {
                    reached.push(to);
                    pending.push(to);
                }
            }
        }
        reached
    }

    fn is_on_cycle(&self, class: Var) -> bool {
        self.reached_from(class).contains(&class)
    }

    fn has(&self, defect: Defect, rule: &Rule) -> bool {
        let classes = rule.existentials.iter().map(|&var| self.facts.class(var));
        let mut hidden = classes.filter(|&class| class > rule.arity);
        let reached = || (1..=rule.arity).flat_map(|p| self.reached_from(p)).collect::<Vec<_>>();
        match defect {
            Defect::Dangling => hidden.any(|class| self.facts.dangles(class)),
            Defect::DanglingPointer => hidden.any(|class| {
                self.facts.dangles(class) && self.edges.iter().any(|&(_, to)| to == class)
            }),
            Defect::Cycle => self.facts.allocated().any(|class| self.is_on_cycle(class)),
            Defect::Garbage | Defect::LostCell => {
                let reached = reached();
                let counts = |class| defect == Defect::Garbage || self.facts.is_allocated(class);
                hidden.any(|class| counts(class) && !reached.contains(&class))
            }
        }
    }
}

/// Accepts the unfoldings without the defect, which include the contradictory ones.
pub struct FreeOf(pub Option<Defect>);

impl HeapAutomaton for FreeOf {
    type State = Option<Paths>;
    type Partial = Option<Paths>;

    fn begin(&self, rule: &Rule) -> Option<Paths> {
        // Establishment needs no paths, and has far fewer states without them.
        let cells = rule.cells.iter().filter(|_| self.0 != Some(Defect::Dangling));
        let edges = cells.flat_map(|cell| cell.targets.iter().map(|&to| (cell.at, to))).collect();
        Some(Paths { facts: Facts::of_rule(rule)?, edges, defective: false }.normalised())
    }

    fn plug(&self, partial: &Option<Paths>, call: &Call, state: &Option<Paths>) -> Option<Paths> {
        let (body, callee) = (partial.as_ref()?, state.as_ref()?);
        let facts = body.facts.plug(call, &callee.facts)?;
        let actual = |var| if var >= LOOSE_END { var } else { call.actual(var) };
        let added = callee.edges.iter().map(|&(from, to)| (actual(from), actual(to)));
        let edges = body.edges.iter().copied().chain(added).collect();
        Some(Paths { facts, edges, defective: body.defective || callee.defective }.normalised())
    }

    fn finish(&self, partial: &Option<Paths>, rule: &Rule) -> Option<Paths> {
        let body = partial.as_ref()?;
        // A class is named by its least variable, so one with a parameter keeps its name.
        let outside_name = |to: Var| match to {
            _ if to <= rule.arity => Some(to),
            _ if self.0.is_some() => None,
            CYCLE | LOOSE_END => Some(to),
            _ if body.facts.dangles(to) => Some(LOOSE_END),
            _ => body.is_on_cycle(to).then_some(CYCLE),
        };
        let edges = (1..=rule.arity).flat_map(|from| {
            body.reached_from(from).into_iter().filter_map(outside_name).map(move |to| (from, to))
        });
        let paths = Paths {
            facts: body.facts.project(1..=rule.arity),
            edges: edges.collect(),
            defective: body.defective || self.0.is_some_and(|defect| body.has(defect, rule)),
        };
        Some(paths.normalised())
    }

    fn accepts(&self, state: &Option<Paths>) -> bool {
        state.as_ref().is_none_or(|paths| !paths.defective)
    }
}

/// How the parameters are linked in some of a predicate's heaps. Parameters count from 0, and
/// index parameters count too but take part in nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Linkage(Paths);

fn var(parameter: usize) -> Var {
    parameter as Var + 1
}

impl Linkage {
    pub fn are_equal(&self, a: usize, b: usize) -> bool {
        self.0.facts.class(var(a)) == self.0.facts.class(var(b))
    }

    /// `None` if the rules leave it open.
    pub fn is_null(&self, parameter: usize) -> Option<bool> {
        self.0.facts.is_null(var(parameter))
    }

    pub fn is_allocated(&self, parameter: usize) -> bool {
        self.0.facts.is_allocated(var(parameter))
    }

    /// By one step or more, through the predicate's own cells.
    pub fn reaches(&self, from: usize, to: usize) -> bool {
        self.0.leads(var(from), var(to))
    }

    pub fn reaches_null(&self, from: usize) -> bool {
        self.0.leads(var(from), NULL)
    }

    /// A cycle among the predicate's own cells can be reached.
    pub fn reaches_cycle(&self, from: usize) -> bool {
        let loops = |to| self.0.leads(var(from), to) && self.0.leads(to, to);
        self.0.leads(var(from), CYCLE) || self.0.facts.variables().any(loops)
    }

    /// A followed field holds an existential that may be any object.
    pub fn reaches_loose_end(&self, from: usize) -> bool {
        self.0.leads(var(from), LOOSE_END)
    }
}

/// For each predicate, linkages such that every one of its heaps has one of them.
///
/// Integers are ignored, so a linkage may have no heap. Only fields that a rule lists and `follow`
/// accepts are followed. To ask about a segment, add a predicate whose one rule calls it.
pub fn linkages<C: Clone + PartialEq, F: Clone + PartialEq>(
    sid: &Sid<C, F>,
    follow: impl Fn(&F) -> bool,
    budget: &Budget,
) -> Decided<Vec<Vec<Linkage>>> {
    let system = System::following(&without_holes(sid)?, follow)?;
    let predicates = || (0..sid.predicates.len()).map(PredicateId::new);
    let (run, _) = Run::new(&system, &FreeOf(None), predicates(), Until::Saturated, budget)?;
    let states = |predicate| run.pairs_of(predicate).iter().map(|&pair| run.state(pair));
    Ok(predicates().map(|p| states(p).flatten().cloned().map(Linkage).collect()).collect())
}
