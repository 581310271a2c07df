//! A sound approximation of feasibility: what no store can have is taken out of a structure.
//! A summary node that contradicts the integrity constraints is empty; a constant cannot be.

use super::graph::{Graph, Name, Set, TooLarge};

/// Focus gives up beyond so many ways in which the constants may reach each other.
const MAX_CASES: usize = 512;

pub(super) fn subsets(mask: u32) -> impl Iterator<Item = u32> {
    std::iter::successors(Some(mask), move |&subset| Some(subset.checked_sub(1)? & mask))
}

/// Whether paths compose: what reaches a constant reaches all that this one does.
fn is_transitive(constants: &[(Name, usize)], name: Name) -> bool {
    let mut above = constants.iter().enumerate().filter(|(constant, _)| name.is_below(*constant));
    above.all(|(_, (above, _))| above.reachers & !name.reachers == 0)
}

impl Graph {
    /// Whether at most one path leads from the constant to any cell.
    pub fn is_tree(&self, root: usize) -> bool {
        self.names.iter().all(|name| !name.is_below(root) || !name.cyclic && !name.forks)
    }

    /// Focus on `p(c, v)`. Each individual comes with the constants for which that is 1/2. Summary
    /// nodes are bifurcated, and each way to decide it among the constants is a case.
    pub(super) fn focused(
        &self,
        constants: usize,
        sources: &[(Name, usize, u32)],
    ) -> Result<Vec<Self>, TooLarge> {
        if sources.iter().any(|(_, _, open)| 1 << open.count_ones() > MAX_CASES) {
            return Err(TooLarge);
        }
        let variants = |&(name, old, open): &(Name, usize, u32)| {
            subsets(open).map(move |more| (Name { reachers: name.reachers | more, ..name }, old))
        };
        let mut cases: Vec<Vec<(Name, usize)>> = vec![Vec::new()];
        for source in &sources[..constants] {
            let longer = |case: &Vec<(Name, usize)>| -> Vec<Vec<(Name, usize)>> {
                variants(source).map(|next| [&case[..], &[next]].concat()).collect()
            };
            cases = cases.iter().flat_map(longer).collect();
            cases.retain(|case| case.iter().all(|&(name, _)| is_transitive(case, name)));
            (cases.len() <= MAX_CASES).then_some(()).ok_or(TooLarge)?;
        }
        let complete = |case: Vec<(Name, usize)>| {
            let summaries = sources[constants..].iter().flat_map(variants);
            let summaries = summaries.filter(|&(name, _)| is_transitive(&case, name));
            self.rebuilt(constants, case.iter().copied().chain(summaries).collect())
        };
        cases.into_iter().map(complete).collect()
    }

    /// The structure without the `empty` individuals and what follows from that, if it is feasible.
    pub(super) fn coerced(mut self, mut empty: Set) -> Option<Self> {
        let below: Vec<Set> = (0..self.constants).map(|root| self.below(Some(root))).collect();
        self.prune_edges(&below);
        loop {
            let before = empty;
            for edges in self.edges.iter_mut().flatten() {
                *edges = edges.without(empty);
            }
            empty = empty.or(self.overlaps(&below));
            let stuck =
                (0..self.size()).filter(|&at| self.edges[at].iter().any(|to| to.is_empty()));
            empty = empty.or(stuck.collect());
            for (root, reached) in below.iter().enumerate() {
                empty = empty.or(reached.without(self.beyond(root)).without(Set::of(Some(root))));
            }
            if empty.iter().next().is_some_and(|first| first < self.constants) {
                return None;
            }
            if empty == before {
                break;
            }
        }
        self.sharpen(&below, empty);
        let mut sources = self.sources();
        sources.retain(|&(_, old)| !empty.has(Some(old)));
        // It has not grown, so it is within the limits.
        Some(self.rebuilt(self.constants, sources).unwrap_or(self))
    }

    /// An edge keeps what reaches its source, and closes a cycle only between cells that may be on one.
    fn prune_edges(&mut self, below: &[Set]) {
        for from in 0..self.size() {
            let name = self.names[from];
            let mut allowed = Set(!0);
            for root in (0..self.constants).filter(|&root| name.is_below(root)) {
                allowed = allowed.and(below[root]);
                if !name.cyclic || !self.names[root].cyclic {
                    allowed = allowed.without(Set::of(Some(root)));
                }
            }
            self.edges[from].iter_mut().for_each(|to| *to = to.and(allowed.or(Set::NULL)));
        }
    }

    /// The individuals that would have two paths where only one is allowed.
    fn overlaps(&self, below: &[Set]) -> Set {
        let mut overlaps = Set::default();
        let trees = (0..self.constants).filter(|&root| self.is_tree(root));
        let trees = trees.fold(0, |all, root| all | 1 << root);
        for (a, first) in self.constants().iter().enumerate() {
            for (b, second) in self.constants().iter().enumerate().skip(a + 1) {
                let are_apart = !first.is_below(b) && !second.is_below(a);
                let common = first.reachers & second.reachers;
                if are_apart && (common & trees != 0 || common != 0 && self.fields == 1) {
                    overlaps = overlaps.or(below[a].and(below[b]));
                }
            }
            if !first.forks {
                let children = (0..self.fields).filter_map(|field| self.definite(a, field)?);
                children.fold(Set::default(), |seen, child| {
                    overlaps = overlaps.or(seen.and(below[child]));
                    seen.or(below[child])
                });
            }
        }
        overlaps
    }

    /// Clears `cyclic` and `forks` where the edges rule them out.
    fn sharpen(&mut self, below: &[Set], empty: Set) {
        for at in 0..self.size() {
            self.names[at].cyclic = self.names[at].cyclic && self.beyond(at).has(Some(at));
            if self.names[at].forks {
                let reached = |to: usize| {
                    below.get(to).copied().unwrap_or_else(|| self.beyond(to).or(Set::of(Some(to))))
                };
                let mut sides = self.edges[at].iter().map(|targets| {
                    targets
                        .iter()
                        .fold(Set::default(), |all, to| all.or(reached(to)))
                        .without(empty)
                });
                let apart = |seen: Set, side: Set| (!seen.meets(side)).then(|| seen.or(side));
                self.names[at].forks = sides.try_fold(Set::default(), apart).is_none();
            }
        }
    }
}
