//! Attestor's hypergraphs, which are its heaps and the right sides of its rules.
//!
//! Values are nodes, and a field has one owner: a selector, or a hyperedge that derives it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use crate::ir::Relation;

pub const MAX_NODES: usize = 200;
/// The unknown that ranges over the indices of any family.
pub const ANY_INDEX: &str = "any";

/// Why something has no sound translation.
#[derive(Clone, Debug)]
pub struct Untranslatable(pub String);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    Null,
    Constant(i64),
    /// Any integer.
    Int,
    Boolean,
    /// An object of this class; as an external node, also null.
    Object(String),
}

impl Node {
    pub fn of_type(name: &str) -> Self {
        match (name, name.strip_prefix("int_").and_then(|value| value.parse().ok())) {
            ("NULL", _) => Self::Null,
            ("int", _) => Self::Int,
            (_, Some(value)) => Self::Constant(value),
            _ => Self::Object(name.to_owned()),
        }
    }

    pub fn of_constant(name: &str) -> Option<Self> {
        match name {
            "null" => Some(Self::Null),
            "false" | "true" => Some(Self::Constant((name == "true").into())),
            _ => name.parse().ok().map(Self::Constant),
        }
    }

    pub fn is_constant(&self) -> bool {
        matches!(self, Self::Null | Self::Constant(_))
    }

    pub fn class(&self) -> Option<&str> {
        if let Self::Object(class) = self { Some(class) } else { None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Base {
    /// The terminal symbol that ends a family of indices.
    Zero(String),
    /// The rest of the index of a rule's left side.
    Rest,
    /// Any number from 0 up; the same throughout a heap.
    Unknown(String),
}

/// A unary number.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Index {
    pub base: Base,
    pub offset: i64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Selector {
    pub origin: usize,
    pub field: String,
    pub target: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    pub label: String,
    pub tentacles: Vec<usize>,
    pub index: Option<Index>,
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub externals: Vec<usize>,
    pub variables: Vec<(String, usize)>,
    pub selectors: Vec<Selector>,
    pub edges: Vec<Edge>,
    /// That of a rule's left side.
    pub index: Option<Index>,
    pub guards: Vec<(Index, Relation, i64)>,
    /// Each is what the first hyperedge derives, with the second left out.
    pub segments: Vec<[Edge; 2]>,
    /// The objects that need no cell although they have no selector: others describe them.
    pub described: Vec<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Nonterminal {
    /// The types of the tentacles.
    pub tentacles: Vec<Node>,
    /// For each tentacle, the fields that derivations give it.
    pub owned: Vec<BTreeSet<String>>,
    pub rules: Vec<Graph>,
    /// In place of rules, a predefined nonterminal has a definition in our syntax.
    pub definition: Option<String>,
}

pub type Grammar = BTreeMap<String, Nonterminal>;

impl Graph {
    /// One hyperedge with any index, whose tentacles are the nodes.
    pub fn of_edge(grammar: &Grammar, label: &str) -> Self {
        let nodes = grammar[label].tentacles.clone();
        let index = grammar[label].rules.iter().find_map(|rule| rule.index.as_ref());
        let index = index.map(|_| Index { base: Base::Unknown(ANY_INDEX.to_owned()), offset: 0 });
        let edge = Edge { label: label.to_owned(), tentacles: (0..nodes.len()).collect(), index };
        Self { nodes, edges: vec![edge], ..Self::default() }
    }

    pub fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn items(&self) -> usize {
        self.selectors.len() + self.edges.len()
    }

    pub fn has_selector_at(&self, node: usize) -> bool {
        self.selectors.iter().any(|selector| selector.origin == node)
    }

    /// The hyperedges that give a node fields, each with the tentacle that does.
    pub fn owners(&self, grammar: &Grammar, node: usize) -> Vec<(usize, usize)> {
        let mut owners = Vec::new();
        for (at, edge) in self.edges.iter().enumerate() {
            let owned = edge.tentacles.iter().zip(&grammar[&edge.label].owned).enumerate();
            let own = owned.filter(|(_, (other, fields))| **other == node && !fields.is_empty());
            owners.extend(own.map(|(tentacle, _)| (at, tentacle)));
        }
        owners
    }

    /// The graph with the body of a rule in the place of a hyperedge. The body's edges come last.
    pub fn unfolded(&self, edge: usize, rule: &Self) -> Self {
        let mut graph = self.clone();
        let edge = graph.edges.remove(edge);
        let place = |(at, node): (usize, &Node)| {
            let external = rule.externals.iter().position(|&external| external == at);
            external.map_or_else(|| graph.add(node.clone()), |at| edge.tentacles[at])
        };
        let places: Vec<usize> = rule.nodes.iter().enumerate().map(place).collect();
        let mut body = Self { externals: Vec::new(), ..rule.clone() };
        body.map_nodes(|node| places[node]);
        if let Some((pattern, actual)) = rule.index.as_ref().zip(edge.index) {
            let relation = if pattern.base == Base::Rest { Relation::Ge } else { Relation::Eq };
            let indices = body.edges.iter_mut().flat_map(|edge| &mut edge.index);
            for index in indices.filter(|index| index.base == Base::Rest) {
                let offset = actual.offset - pattern.offset + index.offset;
                *index = Index { base: actual.base.clone(), offset };
            }
            graph.guards.push((actual, relation, pattern.offset));
        }
        graph.selectors.extend(body.selectors);
        graph.described.extend(body.described);
        graph.edges.extend(body.edges);
        graph
    }

    pub fn map_nodes(&mut self, map: impl Fn(usize) -> usize) {
        let ends = self.selectors.iter_mut().flat_map(|it| [&mut it.origin, &mut it.target]);
        let tentacles = self.edges.iter_mut().flat_map(|edge| &mut edge.tentacles);
        let variables = self.variables.iter_mut().map(|(_, node)| node);
        let all = ends.chain(tentacles).chain(variables).chain(&mut self.externals);
        let all = all.chain(&mut self.described);
        all.for_each(|node| *node = map(*node));
    }

    /// Rules with the same key are the same but for the numbers of their nodes.
    pub fn key(&self) -> String {
        let mut selectors: Vec<&Selector> = self.selectors.iter().collect();
        selectors.sort_by_key(|selector| &selector.field);
        let mut order = self.externals.clone();
        let mut next = 0;
        while let Some(&node) = order.get(next) {
            let touching = selectors.iter().filter(|it| it.origin == node || it.target == node);
            let edges = self.edges.iter().filter(|edge| edge.tentacles.contains(&node));
            let near = (touching.flat_map(|it| [it.origin, it.target]))
                .chain(edges.flat_map(|edge| edge.tentacles.iter().copied()));
            for other in near.filter(|_| !self.nodes[node].is_constant()) {
                order.extend((!order.contains(&other)).then_some(other));
            }
            next += 1;
        }
        let name = |node: usize| match (&self.nodes[node], order.iter().position(|&it| it == node))
        {
            (constant, _) if constant.is_constant() => format!("{constant:?}"),
            (other, at) => format!("{}{other:?}", at.unwrap_or(order.len() + node)),
        };
        let mut parts = Vec::new();
        for Selector { origin, field, target } in selectors {
            parts.push([name(*origin), field.clone(), name(*target)].join(" "));
        }
        for edge in &self.edges {
            let mut part = format!("{} {:?}", edge.label, edge.index);
            edge.tentacles.iter().for_each(|&node| _ = write!(part, " {}", name(node)));
            parts.push(part);
        }
        parts.sort();
        format!("{:?} {}", self.index, parts.join(";"))
    }
}

/// The labels and all that their rules use, each once.
pub fn used_by<'g>(grammar: &'g Grammar, labels: impl Iterator<Item = &'g str>) -> Vec<&'g str> {
    let (mut used, mut pending) = (Vec::new(), Vec::from_iter(labels));
    while let Some(label) = pending.pop() {
        if !used.contains(&label) {
            used.push(label);
            let edges = grammar[label].rules.iter().flat_map(|rule| &rule.edges);
            pending.extend(edges.map(|edge| edge.label.as_str()));
        }
    }
    used
}

/// Finds the fields that each tentacle gets, as a least fixed point.
pub fn find_owners(grammar: &mut Grammar) {
    let labels: Vec<String> = grammar.keys().cloned().collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for label in &labels {
            let mut owned = grammar[label].owned.clone();
            for rule in &grammar[label].rules {
                for (fields, &node) in owned.iter_mut().zip(&rule.externals) {
                    let direct = rule.selectors.iter().filter(|selector| selector.origin == node);
                    let derived = rule.owners(grammar, node).into_iter();
                    let derived =
                        derived.flat_map(|(at, it)| &grammar[&rule.edges[at].label].owned[it]);
                    for field in direct.map(|selector| &selector.field).chain(derived) {
                        changed |= !fields.contains(field) && fields.insert(field.clone());
                    }
                }
            }
            grammar.entry(label.clone()).or_default().owned = owned;
        }
    }
}
