//! Indexed hyperedge replacement grammars, derived from inductive definitions.
//!
//! Soundness rests on two facts: unfolding covers the whole language of a hyperedge, and every
//! fold is a valid inclusion. Given those, any grammar is safe to fold with.

mod agreement;
mod analysis;
mod clause;
mod combinations;
mod compile;
mod derive;
mod exposed;
mod fold;
mod indices;
mod measures;
mod misfit;
mod order;
mod production;
mod reach;
mod specialise;
mod stages;
mod summary;
#[cfg(test)]
pub mod tests;
mod translate;
mod unfold;

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use clause::{Clause, Definition, Recursion, Symbol};
pub use combinations::combinations;
pub use stages::Folding;

pub use measures::{Elements, Measures, Quantity};
pub use production::{CellPattern, EdgePattern, Place, Production, Profile, Term};
pub use reach::{Follow, Reached};
pub use summary::{Entry, Monotony, Summary};

use crate::classpath::{ClassId, FieldId, Program};
use crate::heap::{NonterminalId, SummaryId, Value};
use crate::ir::Relation;
use crate::spec::sid::{Arg, PredicateId, Sort};
use derive::Position;
use production::PositionId;

/// Why definitions cannot be turned into a grammar.
#[derive(Clone, Debug)]
pub struct Malformed(pub String);

/// A symbol with one profile. Its language is never empty and holds no empty heap.
#[derive(Clone, Debug)]
pub struct Nonterminal {
    pub profile: Profile,
    pub component: usize,
    pub linear: bool,
    /// Whether its cells hold shapes of other components.
    pub nests: bool,
    /// For a segment, where the root of its hole is.
    pub hole: Option<Place>,
    pub indices: usize,
    /// The first so many indices belong to the root, the others to the hole.
    pub root_indices: usize,
    /// The productions that show the root cell.
    pub forward: Vec<Production>,
    /// The productions whose body is this segment and what fills its hole.
    pub joins: Vec<Production>,
    middle: OnceCell<Result<Vec<Production>, Malformed>>,
    /// A lower bound for each index.
    pub least: Vec<Option<i64>>,
    /// For each index of the hole, the index of the root that it always equals.
    unchanging: Vec<Option<usize>>,
    /// For each index of the hole, the least amount by which that of the root exceeds it.
    gaps: Vec<Option<i64>>,
    positions: Vec<PositionId>,
    exposed: Vec<(FieldId, exposed::Source)>,
    /// For each tentacle, the fields by which cells of the edge may point to it.
    pub pointers: Vec<Vec<FieldId>>,
}

impl Nonterminal {
    pub fn rank(&self) -> usize {
        self.profile.owned.len()
    }

    /// The slots of its node that hold indices. Tentacles come before them, measures after.
    pub fn index_slots(&self) -> std::ops::Range<usize> {
        self.rank() - 1..self.rank() - 1 + self.indices
    }
}

#[derive(Clone, Debug)]
pub struct Grammar {
    definitions: Vec<Option<Definition>>,
    pub nonterminals: Vec<Nonterminal>,
    positions: Vec<Position>,
    /// For each position: itself without its direction, and the one for its whole predicate.
    coarser: Vec<(PositionId, PositionId)>,
}

impl Grammar {
    pub fn nonterminal(&self, id: NonterminalId) -> &Nonterminal {
        &self.nonterminals[id.index()]
    }

    pub fn definition(&self, predicate: PredicateId) -> &Definition {
        self.definitions[predicate.index()]
            .as_ref()
            .expect("the grammar was made for this predicate")
    }

    pub fn recursion(&self, predicate: PredicateId) -> Recursion {
        self.definition(predicate).recursion.expect("only recursive predicates are called")
    }

    pub fn of_symbol(&self, symbol: Symbol) -> impl Iterator<Item = NonterminalId> {
        let ids = (0..self.nonterminals.len()).map(NonterminalId::new);
        ids.filter(move |&id| self.nonterminal(id).profile.symbol == symbol)
    }

    pub fn sorts(&self, symbol: Symbol) -> Vec<Sort> {
        match symbol {
            Symbol::Whole(predicate) => self.definition(predicate).sorts.clone(),
            Symbol::Segment(from, to) => {
                [&self.definition(from).sorts[..], &self.definition(to).sorts].concat()
            }
        }
    }

    pub fn name(&self, id: NonterminalId) -> String {
        match self.nonterminal(id).profile.symbol {
            Symbol::Whole(predicate) => self.definition(predicate).name.clone(),
            Symbol::Segment(from, to) if from == to && self.nonterminal(id).linear => {
                self.definition(from).name.clone()
            }
            Symbol::Segment(from, to) => {
                format!("{} until {}", self.definition(from).name, self.definition(to).name)
            }
        }
    }

    /// The components that the predicates consist of, callees first.
    pub fn components(&self, predicates: &[PredicateId]) -> Vec<usize> {
        let mut seen = predicates.to_vec();
        let mut next = 0;
        while let Some(&predicate) = seen.get(next) {
            for (symbol, _) in
                self.definition(predicate).clauses.iter().flat_map(|clause| &clause.calls)
            {
                if !seen.contains(&symbol.predicate()) {
                    seen.push(symbol.predicate());
                }
            }
            next += 1;
        }
        let recursions = seen.iter().filter_map(|&predicate| self.definition(predicate).recursion);
        let mut components: Vec<usize> = recursions.map(|recursion| recursion.component).collect();
        components.sort_unstable();
        components.dedup();
        components
    }

    /// Whether a heap can be read by the component in one way at most: it has one predicate
    /// without indices, one case with a cell, and one empty case that excludes the other.
    pub fn is_deterministic(&self, component: usize) -> bool {
        let mut members = self
            .definitions
            .iter()
            .flatten()
            .filter(|other| other.recursion.is_some_and(|own| own.component == component));
        let (Some(definition), None) = (members.next(), members.next()) else { return false };
        let (ends, steps): (Vec<&Clause>, Vec<&Clause>) =
            definition.clauses.iter().partition(|clause| clause.is_empty());
        let ([end], [step], Some(Recursion { root, .. })) =
            (&ends[..], &steps[..], definition.recursion)
        else {
            return false;
        };
        let differ = |a, b| {
            step.pure.iter().any(|&(x, relation, y)| {
                relation == Relation::Ne && ((x, y) == (a, b) || (y, x) == (a, b))
            })
        };
        let ends_at = |stop: usize| {
            end.forces_equal(end.head[root], end.head[stop])
                && differ(step.head[root], step.head[stop])
        };
        let excludes =
            end.forces_equal(end.head[root], Arg::Null) || (0..end.head.len()).any(ends_at);
        excludes && step.cells.len() == 1 && !definition.sorts.contains(&Sort::Index)
    }

    /// The forward productions of a component.
    pub fn productions(&self, component: usize) -> impl Iterator<Item = &Production> {
        let members =
            self.nonterminals.iter().filter(move |nonterminal| nonterminal.component == component);
        members.flat_map(|nonterminal| &nonterminal.forward)
    }

    /// The fields that the rules of the components mention, and satisfy `wanted` there.
    pub fn fields(
        &self,
        components: &[usize],
        wanted: impl Fn(&Production, Term) -> bool,
    ) -> Vec<FieldId> {
        let mut fields = Vec::new();
        for production in components.iter().flat_map(|&component| self.productions(component)) {
            let mentioned = production.cells.iter().flat_map(|cell| &cell.fields);
            fields.extend(
                mentioned.filter(|(_, term)| wanted(production, *term)).map(|(field, _)| field),
            );
        }
        fields.sort_unstable();
        fields.dedup();
        fields
    }

    /// The fields on which the rules hang further cells.
    pub fn child_fields(&self, components: &[usize]) -> Vec<FieldId> {
        self.fields(components, |production, term| {
            let head = self.nonterminal(production.head);
            let Term::Node(node) = term else { return false };
            production.edges.iter().any(|edge| edge.root == node)
                || head.hole == Some(Place::Tentacle(node))
        })
    }

    /// The classes of the cells of a component.
    pub fn classes(&self, component: usize) -> Vec<ClassId> {
        let mut classes: Vec<ClassId> = self
            .productions(component)
            .flat_map(|production| &production.cells)
            .map(|cell| cell.class)
            .collect();
        classes.sort_unstable();
        classes.dedup();
        classes
    }
}

/// A grammar at work on the heaps of one exploration.
pub struct Rewriter<'a> {
    pub program: &'a Program,
    pub grammar: Rc<Grammar>,
    pub summaries: summary::Summaries,
    pub measures: Measures,
    /// Summaries tell the cases of a predicate apart, and the directions of a path.
    fine: bool,
    inherited: RefCell<FxHashMap<(NonterminalId, SummaryId, NonterminalId), SummaryId>>,
    links: RefCell<reach::Cache>,
    forms: RefCell<translate::Cache>,
}

impl<'a> Rewriter<'a> {
    pub fn new(program: &'a Program, grammar: Rc<Grammar>, measures: Measures, fine: bool) -> Self {
        Self {
            program,
            grammar,
            measures,
            fine,
            summaries: Default::default(),
            inherited: Default::default(),
            links: Default::default(),
            forms: Default::default(),
        }
    }

    /// The same summaries under a grammar that has the same nonterminals.
    pub fn over(&self, grammar: Grammar) -> Self {
        Self {
            summaries: self.summaries.clone(),
            ..Self::new(self.program, Rc::new(grammar), self.measures.clone(), self.fine)
        }
    }

    /// Makes a rewriter with the same summaries on another thread, for a copy of the program.
    pub fn copier(&self) -> impl for<'c> FnOnce(&'c Program) -> Rewriter<'c> + Send + use<> {
        let (grammar, measures) = (Grammar::clone(&self.grammar), self.measures.clone());
        let (fine, register) = (self.fine, self.summaries.register());
        move |program| Rewriter {
            summaries: register.into(),
            ..Rewriter::new(program, Rc::new(grammar), measures, fine)
        }
    }

    /// The position under which a summary of `head` files a cell.
    fn filed(&self, head: NonterminalId, position: PositionId) -> PositionId {
        let (undirected, coarse) = self.grammar.coarser[position.index()];
        let head = self.grammar.nonterminal(head);
        let own = || {
            self.grammar.recursion(self.grammar.positions[position.index()].predicate).component
                == head.component
        };
        match head.hole {
            _ if !self.fine => coarse,
            None if own() => undirected,
            _ => position,
        }
    }

    /// The part of a summary that concerns a hyperedge inside its own.
    fn inherit(&self, head: NonterminalId, summary: SummaryId, child: NonterminalId) -> SummaryId {
        if let Some(&known) = self.inherited.borrow().get(&(head, summary, child)) {
            return known;
        }
        let outer = self.summaries.get(summary);
        let (of_head, of_child) = (self.grammar.nonterminal(head), self.grammar.nonterminal(child));
        let monotony = if of_head.component == of_child.component {
            outer.monotony
        } else {
            Monotony::default()
        };
        let mut entries = Vec::new();
        for &position in &of_child.positions {
            let found =
                outer.entries.iter().filter(|entry| entry.position == self.filed(head, position));
            entries.extend(
                found.map(|entry| Entry { position: self.filed(child, position), ..entry.clone() }),
            );
        }
        let inner = self.summaries.intern(Summary { entries, monotony });
        self.inherited.borrow_mut().insert((head, summary, child), inner);
        inner
    }

    /// The summary that allows every subclass and any value in every field.
    pub fn any_cells(&self, id: NonterminalId) -> SummaryId {
        let mut entries = Vec::new();
        for &position in &self.grammar.nonterminal(id).positions {
            let at = self.grammar.positions[position.index()];
            let cell = &self.grammar.definition(at.predicate).clauses[at.clause].cells[at.cell];
            for &class in self.program.concrete_subclasses(cell.class) {
                let fields = self
                    .program
                    .layout(class)
                    .iter()
                    .map(|&field| Value::any_of(self.program.field(field).ty));
                entries.push(Entry {
                    position: self.filed(id, position),
                    class,
                    fresh: false,
                    fields: fields.collect(),
                });
            }
        }
        self.summaries.intern(Summary { entries, monotony: Monotony::default() })
    }

    /// The entries of a summary that belong to the edge's own component, not to nested shapes.
    pub fn is_own(&self, id: NonterminalId, entry: &Entry) -> bool {
        let predicate = self.grammar.positions[entry.position.index()].predicate;
        self.grammar.recursion(predicate).component == self.grammar.nonterminal(id).component
    }
}
