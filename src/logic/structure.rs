//! The structure of a state: a tight one or a graph, behind the same operations.
//!
//! A tight one comes with a graph that covers it and has the same individuals. So what is asked of
//! paths and forward fields is asked of the graph, whichever it is.

use std::sync::Arc;

use super::graph::{Graph, Set, Target, TooLarge};
use super::tight::{Feasibility, Tight};

/// A constant and one of its links. After the forward fields there may be a back field.
pub type Edge = (usize, usize);

#[derive(Clone, Debug)]
pub struct Structure {
    graph: Graph,
    tight: Option<Arc<Tight>>,
}

impl From<Graph> for Structure {
    fn from(graph: Graph) -> Self {
        Self { graph, tight: None }
    }
}

impl TryFrom<Tight> for Structure {
    type Error = TooLarge;

    fn try_from(tight: Tight) -> Result<Self, TooLarge> {
        Ok(Self { graph: tight.cover()?, tight: Some(Arc::new(tight)) })
    }
}

type Cases = Result<Vec<Structure>, TooLarge>;

fn tight_cases(cases: Vec<Tight>) -> Cases {
    cases.into_iter().map(Structure::try_from).collect()
}

fn graph_cases(cases: impl IntoIterator<Item = Graph>) -> Cases {
    Ok(cases.into_iter().map(Structure::from).collect())
}

impl Structure {
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn tight(&self) -> Option<&Tight> {
        self.tight.as_deref()
    }

    /// Those for which the relation is not 0. `None` for the back field, unless it is tight.
    pub fn targets(&self, individual: usize, link: usize) -> Option<Set> {
        match self.tight() {
            Some(tight) => Some(tight.targets(individual, link)),
            None => (link < self.graph.fields).then(|| self.graph.targets(individual, link)),
        }
    }

    /// Whether the individual is exactly one cell.
    pub fn is_single(&self, individual: usize) -> bool {
        individual < self.graph.constants
            || self.tight().is_some_and(|it| !it.is_summary(individual))
    }

    /// The target for which the relation is 1.
    pub fn definite(&self, individual: usize, link: usize) -> Option<Target> {
        self.targets(individual, link)?.only().filter(|it| it.is_none_or(|to| self.is_single(to)))
    }

    /// With a new constant, the last one, whose fields are null.
    pub fn allocated(&self) -> Result<Self, TooLarge> {
        match self.tight() {
            Some(tight) => tight.allocated()?.try_into(),
            None => Ok(self.graph.allocated()?.into()),
        }
    }

    /// The cases in which a cell of the individual is the last constant, and perhaps a target.
    pub fn materialised(&self, individual: usize, edge: Option<Edge>, by: &Feasibility) -> Cases {
        match self.tight() {
            Some(tight) => tight_cases(tight.materialised(individual, edge, by)?),
            None => graph_cases(self.graph.materialised(individual, edge)?),
        }
    }

    /// The case in which the edge leads to one of its `targets`, which is null or a constant.
    pub fn with_target(&self, (from, link): Edge, target: Target) -> Option<Self> {
        match self.tight() {
            // It is the only one.
            Some(_) => Some(self.clone()),
            None => self.graph.with_target(from, link, target).map(Self::from),
        }
    }

    /// The cases after an edge has gone from the `old` target, null or a constant, to the `new` one.
    pub fn relinked(&self, (x, link): Edge, [old, new]: [Target; 2], by: &Feasibility) -> Cases {
        match self.tight() {
            Some(tight) => {
                let cut = old.map_or_else(
                    || Ok(vec![tight.clone()]),
                    |y| tight.unlinked((x, link), y, by),
                )?;
                let Some(y) = new else { return tight_cases(cut) };
                let linked: Result<Vec<_>, _> =
                    cut.iter().map(|it| it.linked((x, link), y, by)).collect();
                tight_cases(linked?.concat())
            }
            None if link < self.graph.fields => {
                let graph = &self.graph;
                let cut =
                    old.map_or_else(|| Ok(vec![graph.clone()]), |y| graph.unlinked(x, link, y))?;
                let Some(y) = new else { return graph_cases(cut) };
                graph_cases(cut.iter().filter_map(|it| it.linked(x, link, y)))
            }
            None => Ok(vec![self.clone()]),
        }
    }

    /// Canonical abstraction. The `held` constants come first, in their order. Those that have to
    /// remain too follow, and are returned. The others get a colour.
    pub fn blurred(
        &self,
        held: &[usize],
        colour: impl Fn(usize) -> u32,
    ) -> Result<(Self, Vec<usize>), TooLarge> {
        match self.tight() {
            Some(tight) => {
                let (blurred, pinned) = tight.blurred(held, colour)?;
                Ok((blurred.try_into()?, pinned))
            }
            None => Ok((self.graph.blurred(held, colour)?.into(), Vec::new())),
        }
    }

    /// What tells states apart: all of a tight structure, and the constants of a graph.
    pub fn key(&self) -> Vec<u64> {
        let name = |name: &super::graph::Name| {
            u64::from(name.reachers) << 2 | u64::from(name.cyclic) << 1 | u64::from(name.forks)
        };
        match self.tight() {
            Some(tight) => tight.key().collect(),
            None => self.graph.constants().iter().map(name).collect(),
        }
    }

    /// Comes to cover the stores of another with the same key, and tells whether it has grown.
    pub fn join(&mut self, other: &Self) -> Result<bool, TooLarge> {
        if self.tight.is_some() {
            return Ok(false);
        }
        let joined = self.graph.joined(&other.graph)?;
        Ok(std::mem::replace(&mut self.graph, joined) != self.graph)
    }
}
