//! Turns nonterminals into shapes, which own whole objects.
//!
//! Where a selector and a hyperedge give fields to the same node, the selector moves into the
//! hyperedge: the shape gets a parameter for the field's value. A nonterminal thus becomes one
//! shape for each set of fields that it takes over.

use std::collections::{BTreeMap, BTreeSet};

use super::chains::Chain;
use super::classes::Classes;
use super::graph::{
    ANY_INDEX, Base, Grammar, Graph, Index, Node, Selector, Untranslatable, used_by,
};
use super::print::{self, Shape};
use super::{context, forward};
use crate::spec::Diagnostic;

const MAX_SHAPES: usize = 100;

pub enum Failure {
    Untranslatable(Untranslatable),
    BadInput(Diagnostic),
}

impl From<Untranslatable> for Failure {
    fn from(why: Untranslatable) -> Self {
        Self::Untranslatable(why)
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self::BadInput(error)
    }
}

pub fn refuse<T>(why: impl Into<String>) -> Result<T, Failure> {
    Err(Untranslatable(why.into()).into())
}

/// A nonterminal, and the fields that it takes over, each with its tentacle, and its value if the
/// shape is made for just one.
type Variant = (String, Vec<(usize, String, Option<Node>)>);

#[derive(Clone, Default)]
struct Known {
    variants: BTreeMap<Variant, String>,
    /// The parameters of each shape.
    signatures: BTreeMap<String, Vec<Node>>,
    /// The rules of the shapes that do not call themselves.
    plain: BTreeMap<String, Vec<Graph>>,
    /// Each with its name, and the name of the shape that is any number of its steps.
    chains: Vec<(String, String, Chain)>,
    definitions: Vec<String>,
}

pub struct Shapes<'a> {
    pub grammar: &'a Grammar,
    classes: &'a Classes<'a>,
    normal: Grammar,
    known: Known,
}

impl<'a> Shapes<'a> {
    pub fn new(grammar: &'a Grammar, classes: &'a Classes<'a>) -> Self {
        Self { grammar, classes, normal: Grammar::new(), known: Known::default() }
    }

    /// The grammar file of all shapes so far, if there are any.
    pub fn text(&self) -> Option<String> {
        self.known.definitions.first()?;
        let definitions =
            self.known.definitions.iter().map(|definition| format!("\n{definition}\n"));
        Some(std::iter::once("version 1\n".to_owned()).chain(definitions).collect())
    }

    /// Runs a step whose shapes are kept only if it succeeds.
    pub fn attempt<T>(
        &mut self,
        step: impl FnOnce(&mut Self) -> Result<T, Failure>,
    ) -> Result<Result<T, Untranslatable>, Diagnostic> {
        let before = self.known.clone();
        match step(self) {
            Ok(value) => Ok(Ok(value)),
            Err(Failure::BadInput(error)) => Err(error),
            Err(Failure::Untranslatable(why)) => {
                self.known = before;
                Ok(Err(why))
            }
        }
    }

    fn declare(&mut self, wanted: &str, parameters: Vec<Node>) -> Result<String, Failure> {
        if self.known.signatures.len() == MAX_SHAPES {
            return refuse(format!("it needs more than {MAX_SHAPES} shapes"));
        }
        let name = print::fresh(wanted, |name| self.known.signatures.contains_key(name));
        self.known.signatures.insert(name.clone(), parameters);
        Ok(name)
    }

    fn write(&mut self, shape: &Shape) -> Result<(), Failure> {
        let definition = print::shape(shape, &self.known.signatures, self.classes)?;
        self.known.definitions.push(definition);
        Ok(())
    }

    /// Defines a shape by some graphs, whose externals are its parameters.
    pub fn define(&mut self, wanted: &str, cases: &[Graph]) -> Result<String, Failure> {
        let Some(first) = cases.first() else { return refuse("a heap has no case") };
        let parameters = first.externals.iter().map(|&node| first.nodes[node].clone()).collect();
        cases.iter().try_for_each(|case| self.check_indices(case))?;
        let rules = cases.iter().map(|case| self.by_objects(case)).collect::<Result<_, _>>()?;
        let name = self.declare(wanted, parameters)?;
        self.write(&Shape { name: name.clone(), rules, end: None, is_closed: true })?;
        Ok(name)
    }

    /// Defines the shape of a heap. Also gives the variables that are its arguments.
    pub fn heap(&mut self, wanted: &str, heap: &Graph) -> Result<(String, Graph), Failure> {
        let mut cases = context::eliminate(self.grammar, heap)?;
        for case in &mut cases {
            case.externals.clear();
            for &(_, node) in &case.variables {
                let is_new = case.nodes[node].class().is_some() && !case.externals.contains(&node);
                case.externals.extend(is_new.then_some(node));
            }
        }
        if cases.first().is_some_and(|case| case.externals.is_empty()) {
            return refuse("no variable leads to the objects of a heap");
        }
        Ok((self.define(wanted, &cases)?, cases.swap_remove(0)))
    }

    /// A formula that is always true, and hands the engine the nonterminals that nothing else has
    /// named, to fold with.
    pub fn for_folding(&mut self) -> Result<Option<String>, Diagnostic> {
        let mut calls = Vec::new();
        for (label, nonterminal) in self.grammar {
            let is_there =
                |node: &Node| node.class().is_none_or(|it| self.classes.class(it).is_ok());
            let is_wanted = self.known.variants.keys().all(|(known, _)| known != label)
                && nonterminal.tentacles.iter().all(is_there)
                && !context::is_context(self.grammar, label);
            if is_wanted {
                let mut case = Graph::of_edge(self.grammar, label);
                case.described = (0..case.nodes.len()).collect();
                let call = |shapes: &mut Self| {
                    shapes.check_indices(&case)?;
                    let case = shapes.by_objects(&case)?;
                    print::call(&case, &shapes.known.signatures)
                };
                calls.extend(self.attempt(call)?.map(|call| format!("\n  | x == 1 && {call}")));
            }
        }
        if calls.is_empty() {
            return Ok(None);
        }
        let Ok(name) = self.attempt(|shapes| shapes.declare("folding", Vec::new()))? else {
            return Ok(None);
        };
        let note = "// True of 0. It names the shapes that heaps are to be folded with.";
        self.known
            .definitions
            .push(format!("{note}\nshape {name}(int x) =\n    x == 0{}", calls.concat()));
        Ok(Some(format!("{name}(0)")))
    }

    /// All indices count from 0, so those of a nonterminal must be of one family.
    fn check_indices(&self, graph: &Graph) -> Result<(), Failure> {
        let edges = || graph.edges.iter().chain(graph.segments.iter().map(|[_, hole]| hole));
        for edge in edges() {
            let used = used_by(self.grammar, std::iter::once(edge.label.as_str()));
            let rules = used.iter().flat_map(|&label| &self.grammar[label].rules);
            let inner = rules.clone().flat_map(|rule| &rule.edges);
            let is_indexed =
                |label: &str| self.grammar[label].rules.iter().map(|it| it.index.is_some());
            if inner
                .clone()
                .chain([edge])
                .any(|it| is_indexed(&it.label).any(|has| has != it.index.is_some()))
            {
                return refuse(format!(
                    "`{}` has a nonterminal with and without an index",
                    edge.label
                ));
            }
            let indices = rules.map(|rule| &rule.index).chain(inner.map(|edge| &edge.index));
            let family = |index: &'_ Index| match &index.base {
                Base::Zero(name) => Some(name.clone()),
                Base::Unknown(name) if name == "X" => Some("Z".to_owned()),
                Base::Unknown(name) if name == "Y" => Some("C".to_owned()),
                Base::Unknown(name) if name == ANY_INDEX => None,
                Base::Unknown(name) => Some(format!("_{name}")),
                Base::Rest => None,
            };
            let families: BTreeSet<_> =
                indices.chain([&edge.index]).flatten().filter_map(family).collect();
            if families.len() > 1 {
                return refuse(format!("the indices of `{}` end in different symbols", edge.label));
            }
        }
        Ok(())
    }

    /// The same graph with shapes for labels, and one owner for each object.
    fn by_objects(&mut self, graph: &Graph) -> Result<Graph, Failure> {
        let mut taken: Vec<Vec<(usize, Selector)>> = vec![Vec::new(); graph.edges.len()];
        let mut result = Graph { selectors: Vec::new(), ..graph.clone() };
        for node in 0..graph.nodes.len() {
            let own = graph.selectors.iter().filter(|selector| selector.origin == node).cloned();
            match graph.owners(self.grammar, node)[..] {
                [] => result.selectors.extend(own),
                [_, ..] if graph.nodes[node].class().is_none() => {
                    return refuse("a hyperedge gives fields to a constant");
                }
                [(edge, tentacle)] => {
                    taken[edge].extend(own.map(|selector| (tentacle, selector)));
                    result.described.push(node);
                }
                [(a, _), (b, _), ..] => {
                    let [a, b] = [a, b].map(|edge| &graph.edges[edge].label);
                    return refuse(format!("`{a}` and `{b}` each give fields to the same object"));
                }
            }
        }
        for (edge, mut taken) in result.edges.iter_mut().zip(taken) {
            taken.sort_by_key(|(tentacle, selector)| (*tentacle, selector.field.clone()));
            edge.tentacles.extend(taken.iter().map(|(_, selector)| selector.target));
            let fields = taken.into_iter().map(|(tentacle, Selector { field, target, .. })| {
                let constant = self.constant_of(&edge.label, tentacle, &field);
                (tentacle, field, constant.filter(|&it| *it == graph.nodes[target]).cloned())
            });
            let variant = (edge.label.clone(), fields.collect());
            edge.label = self.variant(variant)?;
        }
        for [start, hole] in &mut result.segments {
            let root = forward::root(self.grammar, &start.label).unwrap_or_default();
            let fields = self.lacking(&start.label).into_iter().map(|field| (root, field, None));
            start.label = self.variant((start.label.clone(), fields.collect()))?;
            hole.label.clone_from(&start.label);
        }
        Ok(result)
    }

    /// The fields that the rules of a nonterminal give the roots of its recursive hyperedges.
    pub fn lacking(&self, label: &str) -> BTreeSet<String> {
        let root = forward::root(self.grammar, label).unwrap_or_default();
        let of_rule = |rule: &'a Graph| {
            let is_root = move |node| {
                rule.edges.iter().any(|edge| edge.label == label && edge.tentacles[root] == node)
            };
            rule.selectors.iter().filter(move |it| is_root(it.origin)).map(|it| it.field.clone())
        };
        self.grammar[label].rules.iter().flat_map(of_rule).collect()
    }

    fn variant(&mut self, variant: Variant) -> Result<String, Failure> {
        if let Some(name) = self.known.variants.get(&variant) {
            return Ok(name.clone());
        }
        let (label, fields) = &variant;
        if !self.normal.contains_key(label) {
            self.normal.extend(forward::normalise(self.grammar, label)?);
        }
        let nonterminal = self.normal[label].clone();
        let (mut parameters, mut rules) = (nonterminal.tentacles.clone(), nonterminal.rules);
        for (tentacle, field, constant) in fields {
            if nonterminal.definition.is_some() || nonterminal.owned[*tentacle].contains(field) {
                return refuse(format!("an object has `{field}` beside the fields of `{label}`"));
            }
            let value = self.classes.value_of(&parameters[*tentacle], field)?;
            let value = constant.clone().unwrap_or(value);
            for rule in &mut rules {
                let (origin, target) = (rule.externals[*tentacle], rule.add(value.clone()));
                rule.externals.push(target);
                rule.selectors.push(Selector { origin, field: field.clone(), target });
            }
            parameters.push(value);
        }
        // Built-in shapes start with a small letter, and temporal operators are one capital.
        let (first, rest) = label.split_at(label.ceil_char_boundary(1));
        let suffix = if rest.is_empty() { "_" } else { "" };
        let name = self.declare(&format!("{}{rest}{suffix}", first.to_uppercase()), parameters)?;
        self.known.variants.insert(variant.clone(), name.clone());
        if let Some(definition) = nonterminal.definition {
            for (node, owned) in nonterminal.tentacles.iter().zip(&nonterminal.owned) {
                owned.iter().try_for_each(|field| self.classes.value_of(node, field).map(drop))?;
            }
            self.known.definitions.push(format!("shape {name}{definition}"));
            return Ok(name);
        }
        let root = forward::root(self.grammar, label).unwrap_or_default();
        let rules = self.natural_rules(&rules, root)?;
        let mut ends =
            (0..nonterminal.owned.len()).filter(|&end| nonterminal.owned[end].is_empty());
        let Some((chain, mut starts)) = ends.find_map(|end| Chain::of(&name, &rules, (root, end)))
        else {
            if rules.iter().flat_map(|rule| &rule.edges).all(|edge| edge.label != name) {
                self.known.plain.insert(name.clone(), rules.clone());
            }
            self.write(&Shape { name: name.clone(), rules, end: None, is_closed: false })?;
            return Ok(name);
        };
        let rest = self.declare(&format!("{name}_rest"), self.known.signatures[&name].clone())?;
        let mut steps = chain.steps.clone();
        for call in steps.iter_mut().chain(&mut starts).filter_map(|rule| rule.edges.last_mut()) {
            call.label.clone_from(&rest);
        }
        let end = Some((chain.root, chain.end));
        self.write(&Shape { name: name.clone(), rules: starts, end: None, is_closed: false })?;
        self.write(&Shape { name: rest.clone(), rules: steps, end, is_closed: false })?;
        self.known.chains.push((name.clone(), rest, chain));
        Ok(name)
    }

    /// The rules by objects, each with the cell of its root if that is to be had, and as few as can be.
    fn natural_rules(&mut self, rules: &[Graph], root: usize) -> Result<Vec<Graph>, Failure> {
        let mut natural: Vec<Graph> = Vec::new();
        for rule in rules {
            let rule = self.by_objects(rule)?;
            let root = rule.externals[root];
            let first = rule.edges.iter().enumerate().find_map(|(at, edge)| {
                let bodies = self.known.plain.get(&edge.label)?;
                (!rule.has_selector_at(root)
                    && edge.tentacles.contains(&root)
                    && edge.index.is_none())
                .then(|| bodies.iter().map(|body| rule.unfolded(at, body)).collect())
            });
            for case in first.unwrap_or_else(|| vec![rule]) {
                let key = case.key();
                natural.extend(natural.iter().all(|known| known.key() != key).then_some(case));
            }
        }
        for (name, rest, chain) in &self.known.chains {
            chain.absorb(name, rest, &mut natural);
        }
        Ok(natural)
    }

    /// The constant that all recursive hyperedges of a nonterminal get in this field, if any.
    fn constant_of(&self, label: &str, tentacle: usize, field: &str) -> Option<&'a Node> {
        let values = self.grammar[label].rules.iter().flat_map(|rule| {
            let calls = rule.edges.iter().filter(|edge| edge.label == label);
            let inner = calls
                .map(|edge| edge.tentacles[tentacle])
                .filter(|it| !rule.externals.contains(it));
            inner.map(|node| {
                let selector =
                    rule.selectors.iter().find(|it| it.origin == node && it.field == field);
                selector.map(|selector| &rule.nodes[selector.target])
            })
        });
        let values: Vec<Option<&Node>> = values.collect();
        (*values.first()?)
            .filter(|value| value.is_constant() && values.iter().all(|it| *it == Some(value)))
    }
}
