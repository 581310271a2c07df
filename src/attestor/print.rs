//! Writes graphs in which each object has one owner as the rules of a shape.

use std::collections::BTreeMap;

use super::classes::Classes;
use super::graph::{Base, Edge, Graph, Index, Node};
use super::shapes::{Failure, refuse};
use crate::ir::Relation;
use crate::spec::symbol;

pub struct Shape {
    pub name: String,
    pub rules: Vec<Graph>,
    /// The shape is also empty, exactly when these two parameters are equal.
    pub end: Option<(usize, usize)>,
    /// Its parameters are objects of its own, even those that get no field.
    pub is_closed: bool,
}

/// An identifier like `wanted` that is not taken.
pub fn fresh(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let plain = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
    let mut stem: String = wanted.trim().chars().map(plain).collect();
    if !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
        stem.insert(0, 'V');
    }
    let numbered = (2..).map(|number| format!("{stem}{number}"));
    std::iter::once(stem.clone()).chain(numbered).find(|name| !is_taken(name)).unwrap_or_default()
}

struct Writer<'w> {
    rule: &'w Graph,
    signatures: &'w BTreeMap<String, Vec<Node>>,
}

impl Writer<'_> {
    /// The node as the value of a place that holds such nodes as `place`.
    fn value(&self, node: usize, place: &Node) -> Result<String, Failure> {
        let external = self.rule.externals.iter().position(|&other| other == node);
        Ok(match (&self.rule.nodes[node], place) {
            (Node::Null, Node::Object(_)) => "null".to_owned(),
            (Node::Constant(value @ 0..=1), Node::Boolean) => (*value == 1).to_string(),
            (Node::Constant(value), Node::Int) => value.to_string(),
            (Node::Object(_), Node::Object(_))
            | (Node::Int, Node::Int)
            | (Node::Boolean, Node::Boolean) => {
                external.map_or_else(|| format!("n{node}"), |at| format!("x{at}"))
            }
            _ => return refuse("a field or a tentacle has a value that does not fit its type"),
        })
    }

    fn index(&self, index: &Index) -> Result<String, Failure> {
        let (name, offset) = match (&index.base, &self.rule.index) {
            (Base::Zero(_), _) => return Ok(index.offset.to_string()),
            (Base::Rest, Some(Index { base: Base::Rest, offset })) => {
                ("h".into(), index.offset - offset)
            }
            (Base::Unknown(name), None) => (fresh(&format!("h_{name}"), |_| false), index.offset),
            _ => return refuse("an index ends in `()` or in an unknown where that has no meaning"),
        };
        Ok(match offset {
            0 => name,
            _ => format!("{name} {} {}", if offset < 0 { '-' } else { '+' }, offset.abs()),
        })
    }

    fn call(&self, edge: &Edge) -> Result<String, Failure> {
        let mut args = Vec::new();
        for (&node, parameter) in edge.tentacles.iter().zip(&self.signatures[&edge.label]) {
            if !parameter.is_constant() {
                args.push(self.value(node, parameter)?);
            } else if self.rule.nodes[node] != *parameter {
                return refuse(format!("`{}` is given another value for a constant", edge.label));
            }
        }
        args.extend(edge.index.as_ref().map(|index| self.index(index)).transpose()?);
        Ok(format!("{}({})", edge.label, args.join(", ")))
    }

    /// An index is not negative, which goes without saying where a hyperedge has just that one.
    fn guards(&self) -> Result<Vec<String>, Failure> {
        let indices = || self.rule.edges.iter().flat_map(|edge| &edge.index);
        let mut guards = self.rule.guards.clone();
        let bases = indices().chain(&self.rule.index).map(|index| index.base.clone());
        guards.extend(bases.map(|base| (Index { base, offset: 0 }, Relation::Ge, 0)));
        let mut texts = Vec::new();
        if let Some(Index { base: Base::Zero(_), offset }) = &self.rule.index {
            texts.push(format!("h == {offset}"));
        }
        for (index, relation, bound) in guards {
            let implies = |it: &Index| it.base == index.base && it.offset <= index.offset - bound;
            let is_true = matches!(index.base, Base::Zero(_)) && index.offset >= bound;
            let text = format!("{} {} {bound}", self.index(&index)?, symbol(relation));
            if (relation != Relation::Ge || !is_true && !indices().any(implies))
                && !texts.contains(&text)
            {
                texts.push(text);
            }
        }
        Ok(texts)
    }

    fn rule(&self, shape: &Shape, classes: &Classes) -> Result<String, Failure> {
        let (rule, mut parts) = (self.rule, Vec::new());
        for (at, node) in rule.nodes.iter().enumerate() {
            let Node::Object(class) = node else { continue };
            let mut fields = Vec::new();
            for selector in rule.selectors.iter().filter(|selector| selector.origin == at) {
                let value =
                    self.value(selector.target, &classes.value_of(node, &selector.field)?)?;
                fields.push(format!("{}: {value}", selector.field));
            }
            let is_own = shape.is_closed || !rule.externals.contains(&at);
            if !fields.is_empty() || is_own && !rule.described.contains(&at) {
                classes.class(class)?;
                parts.push(format!(
                    "{}: {class} {{ {} }}",
                    self.value(at, node)?,
                    fields.join(", ")
                ));
            }
        }
        for edge in &rule.edges {
            parts.push(self.call(edge)?);
        }
        for [start, hole] in &rule.segments {
            parts.push(format!("({} until {})", self.call(start)?, self.call(hole)?));
        }
        let mut all = Vec::from_iter(shape.end.map(|(root, end)| format!("x{root} != x{end}")));
        all.extend(self.guards()?);
        all.extend((!parts.is_empty()).then(|| parts.join(" * ")));
        Ok(if all.is_empty() { "emp".to_owned() } else { all.join(" && ") })
    }
}

pub fn shape(
    shape: &Shape,
    signatures: &BTreeMap<String, Vec<Node>>,
    classes: &Classes,
) -> Result<String, Failure> {
    let parameter = |(at, node): (usize, &Node)| match node {
        Node::Null | Node::Constant(_) => None,
        Node::Int => Some(format!("int x{at}")),
        Node::Boolean => Some(format!("boolean x{at}")),
        Node::Object(_) => Some(format!("x{at}")),
    };
    let mut parameters: Vec<_> =
        signatures[&shape.name].iter().enumerate().filter_map(parameter).collect();
    parameters
        .extend(shape.rules.iter().any(|rule| rule.index.is_some()).then(|| "int h".to_owned()));
    let mut rules = Vec::from_iter(shape.end.map(|(root, end)| format!("x{root} == x{end}")));
    for rule in &shape.rules {
        rules.push(Writer { rule, signatures }.rule(shape, classes)?);
    }
    let body = if rules.is_empty() { "false".to_owned() } else { rules.join("\n  | ") };
    Ok(format!("shape {}({}) =\n    {body}", shape.name, parameters.join(", ")))
}

/// The first hyperedge of a graph.
pub fn call(rule: &Graph, signatures: &BTreeMap<String, Vec<Node>>) -> Result<String, Failure> {
    Writer { rule, signatures }.call(&rule.edges[0])
}
