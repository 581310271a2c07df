//! Inductive predicates and symbolic heaps, read as hypergraphs.
//!
//! Names that no equation joins are different nodes.

use std::sync::Arc;

use super::graph::{Edge, Graph, MAX_NODES, Node, Selector};
use super::options::Options;
use crate::solve::scanner::{Scanner, Word};
use crate::spec::{Diagnostic, Source};

/// A graph whose `variables` are all the names in scope.
struct Reader<'s, 'a> {
    scanner: &'s mut Scanner<'a>,
    graph: Graph,
}

impl<'a> Reader<'_, 'a> {
    fn variable(&mut self) -> Result<Word<'a>, Diagnostic> {
        let prefix = ["@", "$", "%"].into_iter().any(|prefix| self.scanner.eat(prefix));
        let mut span = self.scanner.word("a variable")?.span;
        let text = self.scanner.source.text.as_str();
        span.start = text.floor_char_boundary(span.start - usize::from(prefix));
        span.end += usize::from(text[span.end..].starts_with(':') && self.scanner.eat(":"));
        Ok(Word { text: &text[span.clone()], span })
    }

    fn add(&mut self, name: &Word, node: Node) -> Result<usize, Diagnostic> {
        if self.graph.nodes.len() == MAX_NODES {
            return Err(self.scanner.error(name, format!("the limit is {MAX_NODES} variables")));
        }
        let node = self.graph.add(node);
        self.graph.variables.push((name.text.to_owned(), node));
        Ok(node)
    }

    fn known(&self, name: &Word) -> Option<usize> {
        self.graph.variables.iter().find(|(known, _)| known == name.text).map(|&(_, node)| node)
    }

    fn declaration(&mut self) -> Result<usize, Diagnostic> {
        let name = self.variable()?;
        if self.known(&name).is_some() {
            return Err(self.scanner.error(&name, format!("`{}` is declared twice", name.text)));
        }
        self.scanner.expect("{")?;
        let parts = self.scanner.separated(".", |scanner| Ok(scanner.word("a type")?.text))?;
        self.scanner.expect("}")?;
        self.add(&name, Node::of_type(&parts.join(".")))
    }

    fn node(&mut self, name: &Word) -> Result<usize, Diagnostic> {
        match (self.known(name), Node::of_constant(name.text)) {
            (Some(node), _) => Ok(node),
            (None, Some(constant)) => self.add(name, constant),
            _ => Err(self
                .scanner
                .error(name, format!("`{}` is not declared", name.text))
                .help(format!("declare it before a `|`, as in `{}{{Type}} |`", name.text))),
        }
    }

    fn operand(&mut self) -> Result<usize, Diagnostic> {
        let name = self.variable()?;
        self.node(&name)
    }

    /// One or more, up to the closing parenthesis.
    fn list(
        &mut self,
        item: fn(&mut Self) -> Result<usize, Diagnostic>,
    ) -> Result<Vec<usize>, Diagnostic> {
        let mut nodes = Vec::new();
        while !self.scanner.eat(")") {
            if !nodes.is_empty() {
                self.scanner.expect(",")?;
            }
            self.scanner.eat("!");
            nodes.push(item(self)?);
        }
        Ok(nodes)
    }

    fn head(&mut self) -> Result<&'a str, Diagnostic> {
        let name = self.scanner.word("the name of a predicate")?.text;
        self.scanner.expect("(")?;
        self.graph.externals = self.list(Self::declaration)?;
        Ok(name)
    }

    fn body(&mut self, is_heap: bool) -> Result<(), Diagnostic> {
        let sees_declaration = |scanner: &Scanner<'a>| {
            let mut ahead = Reader { scanner: &mut scanner.clone(), graph: Graph::default() };
            ahead.variable().is_ok() && ahead.scanner.sees("{")
        };
        if sees_declaration(self.scanner) {
            while !self.scanner.eat("|") {
                self.declaration()?;
                self.scanner.eat(",");
            }
        }
        loop {
            self.atom(is_heap)?;
            if !self.scanner.eat("*") {
                return Ok(());
            }
        }
    }

    fn atom(&mut self, is_heap: bool) -> Result<(), Diagnostic> {
        let name = self.variable()?;
        if self.scanner.eat("(") {
            let tentacles = self.list(Self::operand)?;
            self.graph.edges.push(Edge { label: name.text.to_owned(), tentacles, index: None });
        } else if self.scanner.eat(".") {
            let origin = self.node(&name)?;
            let field = self.scanner.word("a field")?.text.to_owned();
            self.scanner.expect("->")?;
            let target = self.operand()?;
            self.graph.selectors.push(Selector { origin, field, target });
        } else if is_heap && self.scanner.eat("=") {
            let mut pair = [self.node(&name)?, self.operand()?];
            pair.sort_by_key(|&node| self.graph.nodes[node].is_constant());
            if pair[0] != pair[1] && self.graph.nodes[pair[0]].is_constant() {
                return Err(self.scanner.error(&name, "this equates two different constants"));
            }
            self.graph.map_nodes(|node| if node == pair[0] { pair[1] } else { node });
            // Nothing refers to the node any more, so it must not count as an object.
            if pair[0] != pair[1] {
                self.graph.nodes[pair[0]] = Node::Null;
            }
        } else if !is_heap || name.text != "emp" {
            return Err(self.scanner.expected("`.field ->` or the arguments of a predicate"));
        }
        let Graph { nodes, selectors, .. } = &self.graph;
        let clashes = |(at, it): (usize, &Selector)| {
            let is_twin = |other: &Selector| other.origin == it.origin && other.field == it.field;
            nodes[it.origin].class().is_none() || selectors[..at].iter().any(is_twin)
        };
        let first = if name.text == "emp" { selectors.len() } else { 0 };
        if selectors.len() > 4 * MAX_NODES || selectors.iter().enumerate().skip(first).any(clashes)
        {
            let message = "this gives a field to a constant, two values to a field, or too many";
            return Err(self.scanner.error(&name, message));
        }
        Ok(())
    }
}

/// Each with the name of its predicate.
pub fn rules(source: &Arc<Source>) -> Result<Vec<(String, Graph)>, Diagnostic> {
    let (mut scanner, mut rules) = (Scanner::new(source), Vec::new());
    while rules.is_empty() || !scanner.is_done() {
        let mut reader = Reader { scanner: &mut scanner, graph: Graph::default() };
        let (name, head) = (reader.head()?, reader.graph.clone());
        reader.scanner.expect("<=")?;
        loop {
            reader.body(false)?;
            let body = std::mem::replace(&mut reader.graph, head.clone());
            rules.push((name.to_owned(), Graph { variables: Vec::new(), ..body }));
            if !reader.scanner.eat("<=") {
                break;
            }
        }
        scanner.expect(";")?;
    }
    Ok(rules)
}

pub fn heap(options: &Options, source: &Arc<Source>) -> Result<Graph, Diagnostic> {
    let mut reader = Reader { scanner: &mut Scanner::new(source), graph: Graph::default() };
    reader.head()?;
    reader.scanner.expect("<=")?;
    reader.body(true)?;
    reader.scanner.eat(";");
    if !reader.scanner.is_done() {
        return Err(reader.scanner.expected("`*` or the end"));
    }
    let mut heap = reader.graph;
    heap.variables.truncate(std::mem::take(&mut heap.externals).len());
    for node in &mut heap.nodes {
        if let Node::Object(class) = node {
            *class = options.renamed_class(class).to_owned();
        }
    }
    for Selector { origin, field, .. } in &mut heap.selectors {
        let class = heap.nodes[*origin].class().unwrap_or_default();
        *field = options.renamed_field(class, field).to_owned();
    }
    Ok(heap)
}
