//! Reads the grammars, heaps and contracts that the options name.
//!
//! In what comes out, every hyperedge has a nonterminal and as many tentacles as that has.

use std::path::Path;

use super::graph::{Base, Edge, Grammar, Graph, Index, MAX_NODES, Node, Selector, find_owners};
use super::json::Json;
use super::options::{Input, Options};
use super::{predefined, seplog};
use crate::spec::{Diagnostic, read_source};

const MAX_NONTERMINALS: usize = 64;
const MAX_RULES: usize = 256;
const MAX_ITEMS: usize = 1000;

/// A precondition with its postconditions.
pub struct Contract {
    pub class: String,
    pub method: String,
    pub parameters: String,
    pub cases: Vec<(Graph, Vec<Graph>)>,
}

fn in_file(path: &Path, message: String) -> Diagnostic {
    Diagnostic::new(format!("{}: {message}", path.display()))
}

fn index(options: &Options, json: &Json) -> Result<Option<Index>, Diagnostic> {
    let Some(word) = json.optional("index")?.filter(|_| options.indexed) else { return Ok(None) };
    let Some((last, successors)) = word.list()?.split_last() else { return Ok(None) };
    let base = match last.text()? {
        "()" => Base::Rest,
        name if name.starts_with('_') => Base::Unknown(name[1..].to_owned()),
        name if name.starts_with(char::is_uppercase) => Base::Zero(name.to_owned()),
        _ => return Err(last.error("an index ends with a symbol such as `Z`, `()` or `_X`")),
    };
    for successor in successors {
        if successor.text()? != "s" {
            return Err(successor.error("only `s` can stand before the end of an index"));
        }
    }
    Ok(Some(Index { base, offset: successors.len() as i64 }))
}

fn graph(options: &Options, json: &Json) -> Result<Graph, Diagnostic> {
    let mut graph = Graph::default();
    let list = |key: &str| match json.get(key)?.list()? {
        items if items.len() > MAX_ITEMS => {
            Err(items[MAX_ITEMS].error(format!("a heap has at most {MAX_ITEMS} {key}")))
        }
        items => Ok(items),
    };
    for entry in list("nodes")? {
        let room = MAX_NODES + 1 - graph.nodes.len();
        let number = entry.get("number")?.below(room, "a number of nodes within the limit")?;
        let node = Node::of_type(options.renamed_class(entry.get("type")?.text()?));
        graph.nodes.extend(std::iter::repeat_n(node, number));
    }
    let count = graph.nodes.len();
    let node = |json: &Json| json.below(count, "a node");
    for external in list("externals")? {
        if graph.externals.contains(&node(external)?) {
            return Err(external.error("this node is external twice"));
        }
        graph.externals.push(node(external)?);
    }
    for variable in list("variables")? {
        let (name, target) = (variable.get("name")?.text()?, node(variable.get("target")?)?);
        match Node::of_constant(name) {
            Some(constant) => graph.nodes[target] = constant,
            None => graph.variables.push((name.to_owned(), target)),
        }
    }
    for selector in list("selectors")? {
        let (origin, target) = (node(selector.get("origin")?)?, node(selector.get("target")?)?);
        let class = graph.nodes[origin].class();
        let class = class.ok_or_else(|| selector.error("a constant has no fields"))?;
        let field = options.renamed_field(class, selector.get("label")?.text()?).to_owned();
        if graph.selectors.iter().any(|other| other.origin == origin && other.field == field) {
            return Err(selector.error(format!("node {origin} has the field `{field}` twice")));
        }
        graph.selectors.push(Selector { origin, field, target });
    }
    for edge in list("hyperedges")? {
        graph.edges.push(Edge {
            label: edge.get("label")?.text()?.to_owned(),
            tentacles: edge.get("tentacles")?.list()?.iter().map(node).collect::<Result<_, _>>()?,
            index: index(options, edge)?,
        });
    }
    Ok(graph)
}

fn rules(options: &Options, json: &Json) -> Result<Vec<(String, Graph)>, Diagnostic> {
    let mut rules = Vec::new();
    for entry in json.list()? {
        let label = entry.get("nonterminal")?.text()?;
        let rank = entry.get("rank")?.below(MAX_NODES, "a rank")?;
        for rule in entry.get("rules")?.list()? {
            let body = Graph { index: index(options, entry)?, ..graph(options, rule)? };
            if body.externals.len() != rank {
                return Err(rule.error(format!("a rule of `{label}` needs {rank} externals")));
            }
            rules.push((label.to_owned(), body));
        }
    }
    Ok(rules)
}

fn check_edges(grammar: &Grammar, graph: &Graph, path: &Path) -> Result<(), Diagnostic> {
    for Edge { label, tentacles, .. } in &graph.edges {
        let Some(nonterminal) = grammar.get(label) else {
            return Err(in_file(path, format!("no grammar has rules for `{label}`"))
                .help("add its grammar with --grammar or --predefined-grammar")
                .suggest(label, grammar.keys()));
        };
        let rank = nonterminal.tentacles.len();
        if tentacles.len() != rank {
            return Err(in_file(path, format!("a hyperedge `{label}` needs {rank} tentacles")));
        }
    }
    Ok(())
}

pub fn grammar(options: &Options) -> Result<Grammar, Diagnostic> {
    let mut grammar = Grammar::new();
    for name in &options.predefined {
        grammar.extend(predefined::nonterminals(options, name)?);
    }
    let mut read = Vec::new();
    for input in &options.grammars {
        let (path, rules) = match input {
            Input::Json(path) => (path, rules(options, &Json::parse(&read_source(path)?)?)?),
            Input::Formula(path) => (path, seplog::rules(&read_source(path)?)?),
        };
        for (label, rule) in rules {
            let nonterminal = grammar.entry(label.clone()).or_default();
            if nonterminal.rules.is_empty() && nonterminal.definition.is_none() {
                nonterminal.tentacles =
                    rule.externals.iter().map(|&at| rule.nodes[at].clone()).collect();
                nonterminal.owned = vec![Default::default(); rule.externals.len()];
            }
            if nonterminal.tentacles.len() != rule.externals.len() {
                return Err(in_file(path, format!("the rules of `{label}` differ in their rank")));
            }
            read.push((path, label, nonterminal.rules.len()));
            nonterminal.rules.push(rule);
            if read.len() > MAX_RULES || grammar.len() > MAX_NONTERMINALS {
                let limits = format!("{MAX_NONTERMINALS} nonterminals and {MAX_RULES} rules");
                return Err(in_file(path, format!("the limit is {limits} in all")));
            }
        }
    }
    for (path, label, rule) in read {
        check_edges(&grammar, &grammar[&label].rules[rule], path)?;
    }
    find_owners(&mut grammar);
    Ok(grammar)
}

/// Without any, the one initial heap is empty.
pub fn heaps(options: &Options, grammar: &Grammar) -> Result<Vec<Graph>, Diagnostic> {
    let read = |input: &Input| {
        let (path, heap) = match input {
            Input::Json(path) => (path, graph(options, &Json::parse(&read_source(path)?)?)?),
            Input::Formula(path) => (path, seplog::heap(options, &read_source(path)?)?),
        };
        check_edges(grammar, &heap, path).map(|()| heap)
    };
    if options.heaps.is_empty() {
        return Ok(vec![Graph::default()]);
    }
    options.heaps.iter().map(read).collect()
}

pub fn contract(options: &Options, grammar: &Grammar, path: &Path) -> Result<Contract, Diagnostic> {
    let source = read_source(path)?;
    let json = Json::parse(&source)?;
    let signature = json.get("method")?;
    let parts = |text: &str| {
        let (class, rest) = text.strip_prefix('<')?.strip_suffix(")>")?.split_once(':')?;
        let (head, parameters) = rest.split_once('(')?;
        Some([class, head.rsplit(' ').next()?, parameters].map(str::to_owned))
    };
    let [class, method, parameters] = parts(signature.text()?).ok_or_else(|| {
        signature.error("expected a method as `<Class: Result name(Parameters)>`")
    })?;
    let heap = |json: &Json| {
        let heap = graph(options, json)?;
        check_edges(grammar, &heap, path).map(|()| heap)
    };
    let mut cases = Vec::new();
    for case in json.get("contracts")?.list()? {
        let after = case.get("postconditions")?.list()?.iter().map(heap);
        cases.push((heap(case.get("precondition")?)?, after.collect::<Result<_, _>>()?));
    }
    Ok(Contract { class, method, parameters, cases })
}
