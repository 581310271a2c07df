//! The reachability automaton, and with it establishment, garbage-freedom and weak acyclicity.
//!
//! Paths are definite ones, of at least one step. A dangling variable may be an alias of a cell
//! and so add paths that are not seen here.

use super::automaton::HeapAutomaton;
use super::facts::Facts;
use super::system::{Call, Rule, Var};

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
        self.edges.binary_search(&(self.facts.class(from), self.facts.class(to))).is_ok()
    }

    fn normalised(mut self) -> Self {
        let class = |var| self.facts.class(var);
        self.edges = self.edges.iter().map(|&(a, b)| (class(a), class(b))).collect();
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
        let added = callee.edges.iter().map(|&(from, to)| (call.actual(from), call.actual(to)));
        let edges = body.edges.iter().copied().chain(added).collect();
        Some(Paths { facts, edges, defective: body.defective || callee.defective }.normalised())
    }

    fn finish(&self, partial: &Option<Paths>, rule: &Rule) -> Option<Paths> {
        let body = partial.as_ref()?;
        // A class is named by its least variable, so one with a parameter keeps its name.
        let edges = (1..=rule.arity).flat_map(|from| {
            let visible = body.reached_from(from).into_iter().filter(|&to| to <= rule.arity);
            visible.map(move |to| (from, to))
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
