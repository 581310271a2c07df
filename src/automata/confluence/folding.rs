//! Inverse derivation on small graphs. Guards are not tested, so a fold that is missing here is
//! missing in the grammar too.

use indexmap::IndexSet;

use super::production::{Atom, Label, Production, minus};
use crate::automata::budget::{Budget, Decided, GaveUp};
use crate::automata::segments::variable;
use crate::automata::unfolding::substitute;
use crate::spec::sid::{Arg, Sort, VarId};

/// An argument that the folded atoms leave free. It matches everything.
pub const ANY: Arg = Arg::Var(VarId(u32::MAX), 0);
const MAX_DESCENDANTS: usize = 2000;

pub type Graph = Vec<Atom>;

/// A match of the first atoms of a pattern.
#[derive(Clone)]
struct Embedding {
    images: Vec<usize>,
    /// For each variable of the pattern; `ANY` until it is bound.
    values: Vec<Arg>,
}

impl Embedding {
    fn of(production: &Production) -> Self {
        Self { images: Vec::new(), values: vec![ANY; production.variables.len()] }
    }

    fn extended(&self, pattern: &[Atom], graph: &[Atom], image: usize) -> Option<Self> {
        let (wanted, found) = (&pattern[self.images.len()], &graph[image]);
        if self.images.contains(&image) || wanted.label != found.label {
            return None;
        }
        let mut next = self.clone();
        next.images.push(image);
        for (&wanted, &found) in wanted.args.iter().zip(&found.args) {
            match wanted {
                _ if wanted == ANY || found == ANY => {}
                Arg::Var(var, offset) if next.values[var.index()] == ANY => {
                    next.values[var.index()] = minus(found, offset);
                }
                _ if substitute(wanted, &next.values) == found => {}
                _ => return None,
            }
        }
        Some(next)
    }

    fn completions(self, pattern: &[Atom], graph: &[Atom], budget: &Budget) -> Decided<Vec<Self>> {
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(next) = pending.pop() {
            budget.tick()?;
            if next.images.len() == pattern.len() {
                found.push(next);
            } else {
                pending.extend((0..graph.len()).filter_map(|n| next.extended(pattern, graph, n)));
            }
        }
        Ok(found)
    }

    fn unmatched<'g>(&self, graph: &'g [Atom]) -> impl Iterator<Item = &'g Atom> {
        graph.iter().enumerate().filter(|(n, _)| !self.images.contains(n)).map(|(_, atom)| atom)
    }

    /// The nodes of the `inner` variables, if nothing but those variables refers to them.
    fn hidden(&self, inner: impl Fn(usize) -> bool, graph: &[Atom]) -> Option<Vec<VarId>> {
        let bound = self.values.iter().enumerate().filter(|&(n, &value)| value != ANY && inner(n));
        let nodes = bound.map(|(_, value)| {
            let is_private = self.values.iter().filter(|other| *other == value).count() == 1
                && self.unmatched(graph).all(|atom| !atom.args.contains(value));
            if let (Arg::Var(node, _), true) = (value, is_private) { Some(*node) } else { None }
        });
        nodes.collect()
    }

    fn fold(&self, production: &Production, graph: &[Atom]) -> Option<Folded> {
        let is_inner = |n: usize| {
            production.variables[n].sort == Sort::Ref && !production.head.contains(&variable(n))
        };
        let hidden = self.hidden(is_inner, graph)?;
        let args = production.head.iter().map(|&arg| match arg {
            Arg::Var(var, _) if self.values[var.index()] == ANY => ANY,
            _ => substitute(arg, &self.values),
        });
        let call = Atom { label: Label::Call(production.predicate), args: args.collect() };
        Some(Folded { graph: self.unmatched(graph).cloned().chain([call]).collect(), hidden })
    }
}

pub struct Folded {
    pub graph: Graph,
    /// The nodes that have vanished into the new call.
    pub hidden: Vec<VarId>,
}

/// Folds the atoms at `images`, which are in the order of the production's body.
pub fn fold_at(production: &Production, graph: &[Atom], images: &[usize]) -> Option<Folded> {
    let extend = |known: Embedding, &image| known.extended(&production.body, graph, image);
    images.iter().try_fold(Embedding::of(production), extend)?.fold(production, graph)
}

/// All that `start` folds to while the `pinned` nodes stay, itself first and the most folded last.
pub fn descendants(
    productions: &[Production],
    start: &[Atom],
    pinned: &[bool],
    budget: &Budget,
) -> Decided<Vec<Graph>> {
    let (mut found, mut done) = (IndexSet::from([start.to_vec()]), 0);
    while let Some(graph) = found.get_index(done).cloned() {
        for production in productions {
            let matches =
                Embedding::of(production).completions(&production.body, &graph, budget)?;
            let folds = matches.iter().filter_map(|it| it.fold(production, &graph));
            let allowed = folds.filter(|it| it.hidden.iter().all(|node| !pinned[node.index()]));
            found.extend(allowed.map(|it| it.graph));
        }
        if found.len() > MAX_DESCENDANTS {
            return Err(GaveUp::Because("a heap folds in over 2,000 ways"));
        }
        done += 1;
    }
    let mut found: Vec<_> = found.into_iter().collect();
    let cells =
        |graph: &Graph| graph.iter().filter(|it| matches!(it.label, Label::Cell(..))).count();
    found.sort_by_key(|graph| std::cmp::Reverse((cells(graph), graph.len())));
    Ok(found)
}

/// Whether the graphs differ only in the names of nodes that are not pinned.
pub fn are_alike(a: &[Atom], b: &[Atom], pinned: &[bool], budget: &Budget) -> Decided<bool> {
    if a.len() != b.len() {
        return Ok(false);
    }
    let values = pinned.iter().enumerate().map(|(n, &fixed)| if fixed { variable(n) } else { ANY });
    let start = Embedding { images: Vec::new(), values: values.collect() };
    Ok(start.completions(a, b, budget)?.iter().any(|it| it.hidden(|n| !pinned[n], b).is_some()))
}
