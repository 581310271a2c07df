//! Finds the natural definition of a list-like shape: one that may be empty.
//!
//! Attestor's nonterminals are never empty, so their rules spell out each short case. The engine
//! joins segments only of shapes that end in an empty case.

use std::collections::BTreeSet;

use super::graph::{Edge, Graph};

const MAX_LEAST: usize = 2;
const MAX_STEPS: usize = 6;

/// A shape that is `least` or more steps, each from the root to the next, up to the end.
#[derive(Clone)]
pub struct Chain {
    /// The recursive rules. Their last hyperedge is the recursion.
    pub steps: Vec<Graph>,
    pub root: usize,
    pub end: usize,
    least: usize,
}

fn keys(rules: &[Graph]) -> BTreeSet<String> {
    rules.iter().map(Graph::key).collect()
}

fn with_last(rule: &Graph, edge: usize) -> Graph {
    let mut rule = rule.clone();
    rule.edges[edge..].rotate_left(1);
    rule
}

impl Chain {
    /// Also gives the rules that take the least number of steps, and then recur.
    pub fn of(
        name: &str,
        rules: &[Graph],
        (root, end): (usize, usize),
    ) -> Option<(Self, Vec<Graph>)> {
        let (mut steps, mut bases) = (Vec::new(), Vec::new());
        for rule in rules {
            let calls = rule.edges.iter().enumerate().filter(|(_, edge)| edge.label == name);
            match calls.collect::<Vec<_>>()[..] {
                [] => bases.push(rule.clone()),
                [(at, Edge { tentacles, index: None, .. })]
                    if tentacles[end] == rule.externals[end]
                        && !rule.externals.contains(&tentacles[root]) =>
                {
                    steps.push(with_last(rule, at));
                }
                _ => return None,
            }
        }
        let first = steps.first().filter(|_| steps.len() <= MAX_STEPS)?;
        first.nodes[first.externals[end]].class()?;
        (1..=MAX_LEAST).find_map(|least| {
            let chain = Self { steps: steps.clone(), root, end, least };
            let starts = chain.unfold(steps.clone(), least - 1);
            (keys(&chain.stop(starts.clone())) == keys(&bases)).then_some((chain, starts))
        })
    }

    fn unfold(&self, rules: Vec<Graph>, times: usize) -> Vec<Graph> {
        (0..times).fold(rules, |rules, _| {
            let pairs =
                rules.iter().flat_map(|rule| self.steps.iter().map(move |step| (rule, step)));
            pairs.map(|(rule, step)| rule.unfolded(rule.edges.len() - 1, step)).collect()
        })
    }

    /// The rules with nothing in the place of their last hyperedge.
    fn stop(&self, mut rules: Vec<Graph>) -> Vec<Graph> {
        for rule in &mut rules {
            let Some(Edge { tentacles, .. }) = rule.edges.pop() else { continue };
            let (root, end) = (tentacles[self.root], tentacles[self.end]);
            rule.map_nodes(|node| if node == root { end } else { node });
        }
        rules
    }

    /// Where a rule calls the chain, and others spell out all shorter ones in its place, makes
    /// them one rule that calls `rest`, the chain of any length.
    pub fn absorb(&self, name: &str, rest: &str, rules: &mut Vec<Graph>) {
        let shorter = |(at, edge): (usize, usize), rules: &[Graph]| {
            let (rule, Edge { label, tentacles, .. }) = (&rules[at], &rules[at].edges[edge]);
            let root = *tentacles.get(self.root).filter(|_| label == name)?;
            (!rule.externals.contains(&root) && root != tentacles[self.end]).then_some(())?;
            let cases = |times| self.stop(self.unfold(vec![with_last(rule, edge)], times));
            let cases = keys(&(0..self.least).flat_map(cases).collect::<Vec<_>>());
            cases.is_subset(&keys(rules)).then_some((at, edge, cases))
        };
        loop {
            let mut calls = (0..rules.len())
                .flat_map(|at| (0..rules[at].edges.len()).map(move |edge| (at, edge)));
            let Some((at, edge, cases)) = calls.find_map(|call| shorter(call, rules)) else {
                return;
            };
            rest.clone_into(&mut rules[at].edges[edge].label);
            rules.retain(|rule| !cases.contains(&rule.key()));
        }
    }
}
