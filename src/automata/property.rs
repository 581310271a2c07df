//! Robustness properties: the automata of this folder and their Boolean combinations, as one
//! automaton that is chosen at run time.

use super::automaton::{Complement, HeapAutomaton, Junction, Product};
use super::budget::{Budget, Decided, GaveUp};
use super::counting::Count;
use super::emptiness::{Run, Until};
use super::facts::Facts;
use super::model::Model;
use super::nullness::Nullness;
use super::reachability::{Defect, FreeOf, Paths};
use super::refinement::Refinement;
use super::system::{Call, Rule, System, Var, has_integers};
use super::tracking::{Satisfiable, Tracked};
use crate::spec::sid::{PredicateId, Sid};

pub enum Property {
    Satisfiable,
    Tracks(Tracked),
    /// The first variable reaches the second in one step or more.
    Reaches(Var, Var),
    FreeOf(Defect),
    Cells(Count),
    Not(Box<Complement<Property>>),
    Both(Box<Product<Property, Property>>),
}

impl Property {
    pub fn negated(self) -> Self {
        Property::Not(Box::new(Complement(self)))
    }

    pub fn joined(self, junction: Junction, other: Self) -> Self {
        Property::Both(Box::new(Product(self, junction, other)))
    }

    /// Leaves out the unfoldings without a model.
    pub fn and_satisfiable(self) -> Self {
        Property::Satisfiable.joined(Junction::Intersection, self)
    }

    /// Whether some unfolding of `root` has the property. `sid` has no holes and no integers.
    pub fn holds_somewhere<C: PartialEq, F: PartialEq>(
        &self,
        sid: &Sid<C, F>,
        root: PredicateId,
        budget: &Budget,
    ) -> Decided<bool> {
        let (system, until) = (System::new(sid)?, Until::Accepted(root));
        let accepted = match self {
            // The most asked question skips the dispatch on the kind of state.
            Property::Satisfiable => Run::new(&system, &Satisfiable, [root], until, budget)?.1,
            _ => Run::new(&system, self, [root], until, budget)?.1,
        };
        Ok(accepted.is_some())
    }

    /// The most general model of a smallest unfolding with the property, integers included.
    /// `sid` has no holes, and the property implies satisfiability.
    pub fn witness<C: Clone + PartialEq, F: Clone + PartialEq>(
        &self,
        sid: &Sid<C, F>,
        root: PredicateId,
        budget: &Budget,
    ) -> Decided<Option<Model<C, F>>> {
        let system = System::new(sid)?;
        if has_integers(sid, root) {
            return Refinement::new(&system, self, root, budget)?.members(sid).next(budget);
        }
        let (run, accepted) =
            Run::new(&system, self, [root], Until::SmallestAccepted(root), budget)?;
        let Some(pair) = accepted else { return Ok(None) };
        let too_large = GaveUp::Because("the smallest such heap takes over 2,000 rules");
        run.derivation(pair).ok_or(too_large)?.model(sid, root, budget)
    }

    /// Rules for just the unfoldings of `root` with the property. `sid` has no holes.
    pub fn refinement<C: PartialEq, F: PartialEq>(
        &self,
        sid: &Sid<C, F>,
        root: PredicateId,
        budget: &Budget,
    ) -> Decided<Refinement> {
        Refinement::new(&System::new(sid)?, self, root, budget)
    }

    fn paths(&self) -> FreeOf {
        FreeOf(if let Property::FreeOf(defect) = self { Some(*defect) } else { None })
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum State {
    Facts(Option<Facts>),
    Paths(Option<Paths>),
    Cells(usize),
    Pair(Box<(State, State)>),
}

const FOREIGN: &str = "a property sees only its own states";

impl HeapAutomaton for Property {
    type State = State;
    type Partial = State;

    fn begin(&self, rule: &Rule) -> State {
        match self {
            Property::Satisfiable | Property::Tracks(_) => State::Facts(Satisfiable.begin(rule)),
            Property::Reaches(..) | Property::FreeOf(_) => State::Paths(self.paths().begin(rule)),
            Property::Cells(count) => State::Cells(count.begin(rule)),
            Property::Not(inner) => inner.begin(rule),
            Property::Both(product) => State::Pair(Box::new(product.begin(rule))),
        }
    }

    fn plug(&self, partial: &State, call: &Call, state: &State) -> State {
        match (self, partial, state) {
            (Property::Not(inner), ..) => inner.plug(partial, call, state),
            (_, State::Facts(a), State::Facts(b)) => State::Facts(Satisfiable.plug(a, call, b)),
            (_, State::Paths(a), State::Paths(b)) => State::Paths(self.paths().plug(a, call, b)),
            (Property::Cells(count), State::Cells(a), State::Cells(b)) => {
                State::Cells(count.plug(a, call, b))
            }
            (Property::Both(product), State::Pair(a), State::Pair(b)) => {
                State::Pair(Box::new(product.plug(a, call, b)))
            }
            _ => unreachable!("{FOREIGN}"),
        }
    }

    fn finish(&self, partial: &State, rule: &Rule) -> State {
        match (self, partial) {
            (Property::Not(inner), _) => inner.finish(partial, rule),
            (_, State::Facts(facts)) => State::Facts(Satisfiable.finish(facts, rule)),
            (_, State::Paths(paths)) => State::Paths(self.paths().finish(paths, rule)),
            (Property::Cells(count), State::Cells(n)) => State::Cells(count.finish(n, rule)),
            (Property::Both(product), State::Pair(pair)) => {
                State::Pair(Box::new(product.finish(pair, rule)))
            }
            _ => unreachable!("{FOREIGN}"),
        }
    }

    fn accepts(&self, state: &State) -> bool {
        match (self, state) {
            (Property::Not(inner), _) => inner.accepts(state),
            (Property::Satisfiable, State::Facts(facts)) => Satisfiable.accepts(facts),
            (Property::Tracks(demand), State::Facts(facts)) => demand.accepts(facts),
            (Property::Reaches(from, to), State::Paths(paths)) => {
                paths.as_ref().is_none_or(|paths| paths.leads(*from, *to))
            }
            (Property::FreeOf(_), State::Paths(paths)) => self.paths().accepts(paths),
            (Property::Cells(count), State::Cells(cells)) => count.accepts(cells),
            (Property::Both(product), State::Pair(pair)) => product.accepts(pair),
            _ => unreachable!("{FOREIGN}"),
        }
    }

    fn is_hopeless(&self, partial: &State) -> bool {
        match (self, partial) {
            (Property::Satisfiable, State::Facts(facts)) => Satisfiable.is_hopeless(facts),
            (Property::Both(product), State::Pair(pair)) => product.is_hopeless(pair),
            _ => false,
        }
    }

    fn key(&self, state: &State) -> Nullness {
        match (self, state) {
            (Property::Satisfiable, State::Facts(facts)) => Satisfiable.key(facts),
            (Property::Both(product), State::Pair(pair)) => product.key(pair),
            _ => Nullness::default(),
        }
    }

    fn demand(&self, partial: &State, call: &Call) -> Nullness {
        match (self, partial) {
            (Property::Satisfiable, State::Facts(facts)) => Satisfiable.demand(facts, call),
            (Property::Both(product), State::Pair(pair)) => product.demand(pair, call),
            _ => Nullness::default(),
        }
    }
}
