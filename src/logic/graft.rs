//! Returning from a call that has changed no edge of the cells that it was given.
//!
//! The caller's structure still holds. It gains the new cells of the callee's, whose edges to old
//! cells are told by which of the constants that both have reach those.

use super::graph::{Graph, Name, Set, TooLarge};

/// The structure at the exit of the callee. It has all cells below the `shared` constants.
pub struct Graft<'g> {
    pub exit: &'g Graph,
    /// The individuals that the callee has allocated.
    pub new: Set,
    /// Its other constants, each with the caller's.
    pub shared: &'g [(usize, usize)],
}

impl Graft<'_> {
    /// Whether the shared constants reach an individual of the exit as they do one of the caller.
    pub fn agree(&self, theirs: Name, own: Name) -> bool {
        self.shared.iter().all(|&(a, b)| theirs.is_below(a) == own.is_below(b))
    }

    /// The old summary nodes that may have a cell of this name. `None` if the callee has not got it.
    pub fn counterparts(&self, own: Name) -> Option<Set> {
        let fits = |&at: &usize| !self.new.has(Some(at)) && self.agree(self.exit.name(at), own);
        let is_given = self.shared.iter().any(|&(_, root)| own.is_below(root));
        is_given.then(|| self.exit.summaries().filter(fits).collect())
    }

    /// The new constants come last, in their order.
    pub fn onto(&self, caller: &Graph) -> Result<Vec<Graph>, TooLarge> {
        let exit = self.exit;
        if !self.shared.iter().all(|&(a, b)| self.agree(exit.name(a), caller.name(b))) {
            return Ok(Vec::new());
        }
        let added: Vec<usize> = self.new.iter().take_while(|&at| at < exit.constants).collect();
        let constants = caller.constants + added.len();
        (constants < u32::BITS as usize).then_some(()).ok_or(TooLarge)?;
        let reachers = |at: usize| {
            let above =
                added.iter().zip(caller.constants..).filter(|it| exit.name(at).is_below(*it.0));
            above.fold(0u32, |all, (_, bit)| all | 1 << bit)
        };
        let (mut graph, mut images) = (caller.clone(), vec![Set::default(); exit.size()]);
        let mut sources = Vec::new();
        for (own, &name) in caller.names.iter().enumerate() {
            let twin = self.shared.iter().find(|pair| pair.1 == own).map(|it| Set::of(Some(it.0)));
            let theirs = twin.or_else(|| self.counterparts(name)).unwrap_or_default();
            theirs.iter().for_each(|at| images[at] = images[at].or(Set::of(Some(own))));
            let surely = theirs.iter().map(reachers).reduce(|a, b| a & b).unwrap_or(0);
            let perhaps = theirs.iter().map(reachers).fold(0, |a, b| a | b) & !surely;
            sources.push((Name { reachers: name.reachers | surely, ..name }, own, perhaps));
        }
        for (count, at) in self.new.iter().enumerate() {
            let name = Name { reachers: reachers(at), ..exit.name(at) };
            let own = graph.push(name, Set::default())?;
            images[at] = Set::of(Some(own));
            sources.insert(caller.constants + count, (name, own, 0));
        }
        for (own, at) in (caller.size()..).zip(self.new.iter()) {
            let image = |to: &Set| to.iter().fold(to.and(Set::NULL), |all, to| all.or(images[to]));
            graph.edges[own] = exit.edges[at].iter().map(image).collect();
        }
        let cases = graph.focused(constants, &sources)?.into_iter();
        Ok(cases.filter_map(|case| case.coerced(Set::default())).collect())
    }
}
