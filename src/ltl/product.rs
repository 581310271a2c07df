//! Model checking: search the product of a graph and the automaton of the negated formula for an
//! accepting cycle, on the fly and without recursion, by Couvreur's algorithm.
//!
//! The depth-first search follows recurrent steps only; the targets of the others start searches
//! of their own. So its components hold exactly the cycles that a run may repeat forever.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::{Automaton, Letter, Obligations, StateId};
use super::normal::Normal;
use super::tableau::translate;
use super::{Atom, Ltl, TooLarge, Truth};

/// A transition system. Runs are infinite: a final state needs a recurrent step to itself, since a
/// state without successors lies on no run. Asking twice must give the same answer.
pub trait Graph {
    type State: Copy + Eq + Hash;

    fn initial(&mut self) -> Vec<Self::State>;

    /// Appends the steps that leave `state`.
    fn successors(&mut self, state: Self::State, steps: &mut Vec<Step<Self::State>>);

    /// Asked at most once for each state and atom, and only when the automaton needs it.
    fn label(&mut self, state: Self::State, atom: Atom) -> Truth;
}

#[derive(Clone, Copy, Debug)]
pub struct Step<S> {
    pub target: S,
    /// False if no run takes this step infinitely often.
    pub recurrent: bool,
}

/// The run that follows `stem`, which may be empty, and then repeats `cycle`, which is not.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lasso<S> {
    pub stem: Vec<S>,
    pub cycle: Vec<S>,
}

impl<S: Copy + Eq> Lasso<S> {
    /// The shortest way to write the same run.
    fn shortened(mut self) -> Self {
        let (cycle, len) = (&self.cycle, self.cycle.len());
        let repeats = |&n: &usize| len.is_multiple_of(n) && cycle[n..] == cycle[..len - n];
        let period = (1..len).find(repeats).unwrap_or(len);
        self.cycle.truncate(period);
        let backwards = self.stem.iter().rev().zip(self.cycle.iter().rev().cycle());
        let overlap = backwards.take_while(|(a, b)| a == b).count();
        self.stem.truncate(self.stem.len() - overlap);
        self.cycle.rotate_right(overlap % period);
        self
    }
}

/// A formula, translated once, to check graphs against.
#[derive(Debug)]
pub struct Checker {
    negation: Automaton,
}

impl Checker {
    pub fn new(formula: &Ltl) -> Result<Self, TooLarge> {
        Ok(Self { negation: translate(Normal::new(formula, false)?)? })
    }

    /// A run that may violate the formula, or `None` if it holds on all runs.
    pub fn counterexample<G: Graph>(&self, graph: &mut G) -> Option<Lasso<G::State>> {
        let initial: Vec<_> = graph.initial().iter().map(|&s| (s, Automaton::INITIAL)).collect();
        let letters = FxHashMap::default();
        let mut product = Product { graph, automaton: &self.negation, letters, steps: Vec::new() };
        let component = product.accepting_component(&initial)?;
        Some(product.lasso(&initial, &component).shortened())
    }
}

type Node<G> = (<G as Graph>::State, StateId);

struct Edge<G: Graph> {
    target: Node<G>,
    postponed: Obligations,
    recurrent: bool,
}

struct Product<'a, G: Graph> {
    graph: &'a mut G,
    automaton: &'a Automaton,
    letters: FxHashMap<G::State, Letter>,
    steps: Vec<Step<G::State>>,
}

/// The first node of a component that the search has not left yet.
struct Root {
    position: usize,
    /// What the edge into the root postpones.
    entry: Obligations,
    /// What all edges inside the component postpone.
    inside: Obligations,
}

impl<G: Graph> Product<'_, G> {
    /// Appends the edges that leave a node.
    fn edges(&mut self, (state, at): Node<G>, edges: &mut Vec<Edge<G>>) {
        self.steps.clear();
        self.graph.successors(state, &mut self.steps);
        let letter = self.letters.entry(state).or_default();
        for transition in self.automaton.transitions(at) {
            if self.automaton.allows(transition.guard, letter, |a| self.graph.label(state, a)) {
                edges.extend(self.steps.iter().map(|step| Edge {
                    target: (step.target, transition.target),
                    postponed: transition.postponed,
                    recurrent: step.recurrent,
                }));
            }
        }
    }

    /// Nodes that recurrent edges connect strongly, without all postponing the same obligation.
    fn accepting_component(&mut self, initial: &[Node<G>]) -> Option<FxHashSet<Node<G>>> {
        // A node is in an unfinished component exactly if `open` still has it at its position.
        let mut positions: FxHashMap<Node<G>, usize> = FxHashMap::default();
        let mut open: Vec<Node<G>> = Vec::new();
        let mut roots: Vec<Root> = Vec::new();
        // For each node on the search path, its position and where its untried edges begin.
        let mut path: Vec<(usize, usize)> = Vec::new();
        let mut edges: Vec<Edge<G>> = Vec::new();
        let mut starts: VecDeque<Node<G>> = initial.iter().copied().collect();
        loop {
            let edge = match path.last() {
                None => Edge { target: starts.pop_front()?, postponed: !0, recurrent: true },
                Some(&(position, first)) if edges.len() == first => {
                    path.pop();
                    if roots.pop_if(|root| root.position == position).is_some() {
                        open.truncate(position);
                    }
                    continue;
                }
                Some(_) => edges.pop().expect("the node has an untried edge"),
            };
            match positions.entry(edge.target) {
                Entry::Vacant(_) if !edge.recurrent => starts.push_back(edge.target),
                Entry::Vacant(entry) => {
                    let position = *entry.insert(open.len());
                    open.push(edge.target);
                    roots.push(Root { position, entry: edge.postponed, inside: !0 });
                    path.push((position, edges.len()));
                    self.edges(edge.target, &mut edges);
                }
                Entry::Occupied(entry) => {
                    let position = *entry.get();
                    if !edge.recurrent || open.get(position) != Some(&edge.target) {
                        continue;
                    }
                    let mut postponed = edge.postponed;
                    while let Some(merged) = roots.pop_if(|root| root.position > position) {
                        postponed &= merged.entry & merged.inside;
                    }
                    let root = roots.last_mut().expect("an open node has a root");
                    root.inside &= postponed;
                    if root.inside == 0 {
                        return Some(open[root.position..].iter().copied().collect());
                    }
                }
            }
        }
    }

    /// A shortest stem into the component, and a cycle through it that fulfils every obligation.
    fn lasso(&mut self, initial: &[Node<G>], component: &FxHashSet<Node<G>>) -> Lasso<G::State> {
        let mut stem = Vec::new();
        let entry = initial.iter().copied().find(|n| component.contains(n)).unwrap_or_else(|| {
            self.walk(initial, |_| true, |e| component.contains(&e.target), &mut stem).target
        });
        let inside = |edge: &Edge<G>| edge.recurrent && component.contains(&edge.target);
        let (mut cycle, mut at, mut postponed) = (Vec::new(), entry, Obligations::MAX);
        while postponed != 0 {
            let last = self.walk(&[at], inside, |e| postponed & !e.postponed != 0, &mut cycle);
            (at, postponed) = (last.target, postponed & last.postponed);
        }
        if at != entry {
            self.walk(&[at], inside, |edge| edge.target == entry, &mut cycle);
        }
        Lasso { stem, cycle }
    }

    /// Finds a shortest path of usable edges that ends with a goal edge, which must exist. Appends
    /// the states that the path leaves, and returns its last edge.
    fn walk(
        &mut self,
        from: &[Node<G>],
        usable: impl Fn(&Edge<G>) -> bool,
        goal: impl Fn(&Edge<G>) -> bool,
        states: &mut Vec<G::State>,
    ) -> Edge<G> {
        let mut seen: FxHashSet<Node<G>> = from.iter().copied().collect();
        let mut queue: Vec<(Node<G>, Option<usize>)> = from.iter().map(|&n| (n, None)).collect();
        let mut edges = Vec::new();
        let mut index = 0;
        loop {
            self.edges(queue[index].0, &mut edges);
            for edge in edges.drain(..).filter(&usable) {
                if goal(&edge) {
                    let start = states.len();
                    let back = std::iter::successors(Some(index), |&i| queue[i].1);
                    states.extend(back.map(|i| queue[i].0.0));
                    states[start..].reverse();
                    return edge;
                }
                if seen.insert(edge.target) {
                    queue.push((edge.target, Some(index)));
                }
            }
            index += 1;
        }
    }
}
