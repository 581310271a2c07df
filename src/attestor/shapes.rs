//! Turns nonterminals into shapes, which own whole objects.
//!
//! Where a selector and a hyperedge give fields to the same node, the selector moves into the
//! hyperedge: the shape gets a parameter for the field's value. A nonterminal thus becomes one
//! shape for each set of fields that it takes over.

use std::collections::{BTreeMap, BTreeSet};

use super::classes::Classes;
use super::graph::{
    ANY_INDEX, Base, Edge, Grammar, Graph, Index, Node, Selector, Untranslatable, used_by,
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

/// A nonterminal, and the fields that it takes over, each with its tentacle.
type Variant = (String, Vec<(usize, String)>);

#[derive(Clone)]
pub struct Shapes<'a> {
    pub grammar: &'a Grammar,
    classes: &'a Classes<'a>,
    normal: Grammar,
    variants: BTreeMap<Variant, String>,
    /// The parameters of each shape.
    signatures: BTreeMap<String, Vec<Node>>,
    definitions: Vec<String>,
}

impl<'a> Shapes<'a> {
    pub fn new(grammar: &'a Grammar, classes: &'a Classes<'a>) -> Self {
        let (variants, signatures) = Default::default();
        let (normal, definitions) = Default::default();
        Self { grammar, classes, normal, variants, signatures, definitions }
    }

    /// The grammar file of all shapes so far.
    pub fn text(&self) -> String {
        let definitions = self.definitions.iter().map(|definition| format!("\n{definition}\n"));
        std::iter::once("version 1\n".to_owned()).chain(definitions).collect()
    }

    /// Runs a step whose shapes are kept only if it succeeds.
    pub fn attempt<T>(
        &mut self,
        step: impl FnOnce(&mut Self) -> Result<T, Failure>,
    ) -> Result<Result<T, Untranslatable>, Diagnostic> {
        let before = (self.variants.clone(), self.signatures.clone(), self.definitions.len());
        match step(self) {
            Ok(value) => Ok(Ok(value)),
            Err(Failure::BadInput(error)) => Err(error),
            Err(Failure::Untranslatable(why)) => {
                (self.variants, self.signatures) = (before.0, before.1);
                self.definitions.truncate(before.2);
                Ok(Err(why))
            }
        }
    }

    fn declare(&mut self, wanted: &str, parameters: Vec<Node>) -> Result<String, Failure> {
        if self.signatures.len() == MAX_SHAPES {
            return refuse(format!("it needs more than {MAX_SHAPES} shapes"));
        }
        let name = print::fresh(wanted, |name| self.signatures.contains_key(name));
        self.signatures.insert(name.clone(), parameters);
        Ok(name)
    }

    fn write(&mut self, shape: &Shape) -> Result<(), Failure> {
        let definition = print::shape(shape, &self.signatures, self.classes)?;
        self.definitions.push(definition);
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

    /// A formula that is always true, and so hands the engine the nonterminals to fold with.
    pub fn for_folding(&mut self) -> Result<Option<String>, Failure> {
        let mut cases = Vec::new();
        for (label, nonterminal) in self.grammar {
            let is_program_class =
                |node: &Node| node.class().is_none_or(|it| self.classes.class(it).is_ok());
            let is_context = context::is_context(self.grammar, label);
            let Some(root) = forward::root(self.grammar, label)
                .filter(|_| !is_context && nonterminal.tentacles.iter().all(is_program_class))
            else {
                continue;
            };
            let mut case = Graph::of_edge(self.grammar, label);
            case.described = (0..case.nodes.len()).collect();
            case.externals = vec![root];
            cases.push(case);
        }
        let mut atoms = Vec::new();
        for case in cases {
            atoms.push(format!("{}(null)", self.define("folded", &[case])?));
        }
        Ok((!atoms.is_empty()).then(|| format!("!({})", atoms.join(" || "))))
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
            let fields = taken.into_iter().map(|(tentacle, selector)| (tentacle, selector.field));
            edge.label = self.variant((edge.label.clone(), fields.collect()))?;
        }
        for [start, hole] in &mut result.segments {
            let root = forward::root(self.grammar, &start.label).unwrap_or_default();
            let fields = self.lacking(&start.label).into_iter().map(|field| (root, field));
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
        if let Some(name) = self.variants.get(&variant) {
            return Ok(name.clone());
        }
        let (label, fields) = &variant;
        if !self.normal.contains_key(label) {
            self.normal.extend(forward::normalise(self.grammar, label)?);
        }
        let nonterminal = self.normal[label].clone();
        let (mut parameters, mut rules) = (nonterminal.tentacles.clone(), nonterminal.rules);
        for (tentacle, field) in fields {
            if nonterminal.definition.is_some() || nonterminal.owned[*tentacle].contains(field) {
                return refuse(format!("an object has `{field}` beside the fields of `{label}`"));
            }
            let value = self.classes.value_of(&parameters[*tentacle], field)?;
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
        self.variants.insert(variant.clone(), name.clone());
        if let Some(definition) = nonterminal.definition {
            for (node, owned) in nonterminal.tentacles.iter().zip(&nonterminal.owned) {
                owned.iter().try_for_each(|field| self.classes.value_of(node, field).map(drop))?;
            }
            self.definitions.push(format!("shape {name}{definition}"));
            return Ok(name);
        }
        let rules: Vec<Graph> =
            rules.iter().map(|it| self.by_objects(it)).collect::<Result<_, _>>()?;
        let root = forward::root(self.grammar, label).unwrap_or_default();
        let ends = (0..nonterminal.owned.len()).filter(|&end| nonterminal.owned[end].is_empty());
        let chain = ends.filter_map(|end| Some((end, steps(&name, &rules, root, end)?))).next();
        let Some((end, mut steps)) = chain else {
            self.write(&Shape { name: name.clone(), rules, end: None, is_closed: false })?;
            return Ok(name);
        };
        let rest = self.declare(&format!("{name}_rest"), self.signatures[&name].clone())?;
        let calls = steps.iter_mut().flat_map(|step| &mut step.edges);
        calls.filter(|edge| edge.label == name).for_each(|edge| edge.label.clone_from(&rest));
        self.write(&Shape {
            name: name.clone(),
            rules: steps.clone(),
            end: None,
            is_closed: false,
        })?;
        self.write(&Shape { name: rest, rules: steps, end: Some((root, end)), is_closed: false })?;
        Ok(name)
    }
}

/// The recursive rules, if the others are just these with the root of the recursion at the
/// tentacle `end`. The shape is then a step and a chain that may be empty, whose segments join.
fn steps(name: &str, rules: &[Graph], root: usize, end: usize) -> Option<Vec<Graph>> {
    let recurs = |edge: &Edge| edge.label == name;
    let (steps, bases): (Vec<Graph>, Vec<Graph>) =
        rules.iter().cloned().partition(|rule| rule.edges.iter().any(recurs));
    let last = |step: &Graph| {
        let mut last = step.clone();
        let call = last.edges.remove(step.edges.iter().position(recurs)?);
        let (next, stop) = (call.tentacles[root], step.externals[end]);
        let is_chain = call.tentacles[end] == stop && !step.externals.contains(&next);
        (is_chain && call.index.is_none() && step.nodes[stop].class().is_some()).then_some(())?;
        last.map_nodes(|node| if node == next { stop } else { node });
        Some(last.key())
    };
    let lasts: BTreeSet<String> = steps.iter().map(last).collect::<Option<_>>()?;
    (!steps.is_empty() && lasts == bases.iter().map(Graph::key).collect()).then_some(steps)
}
