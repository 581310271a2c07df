//! An initial heap as a precondition, and what the names in formulas then mean.

use std::collections::BTreeSet;

use super::classes::{Classes, Entry};
use super::context::TOP;
use super::graph::{Grammar, Graph, Node, used_by};
use super::print;
use super::shapes::{Failure, Shapes, refuse};
use crate::classpath::Type;
use crate::spec::{Diagnostic, lookup};

/// A name that Attestor's formulas may use.
#[derive(Clone)]
pub struct Variable {
    pub name: String,
    /// In our formulas.
    pub term: String,
    pub ty: Type,
    /// The first state of Attestor's run in which it can have a value.
    pub since: usize,
    pub is_ghost: bool,
}

#[derive(Clone)]
pub struct Start {
    pub variables: Vec<Variable>,
    /// The classes of the objects, each with the fields that the heap and its rules give them.
    pub cells: BTreeSet<(String, Option<String>)>,
    /// The class and the name of each variable that the precondition declares.
    given: Vec<(String, String)>,
    conjuncts: Vec<String>,
    /// The terms that lead to all objects.
    roots: Vec<String>,
}

/// The name that `@this:` or `@parameterN:` has among the parameters, which begin with `this`.
pub fn parameter_named(variable: &str, parameters: &[String]) -> Option<usize> {
    let receivers = usize::from(parameters.first().is_some_and(|name| name == "this"));
    let numbered = || variable.strip_prefix("@parameter")?.strip_suffix(':')?.parse::<u8>().ok();
    match variable {
        "@this:" => (receivers == 1).then_some(0),
        _ => numbered().map(|at| usize::from(at) + receivers).filter(|&at| at < parameters.len()),
    }
}

/// The conjuncts that describe a heap whose variables have these terms, or none that can be named.
pub fn describe(
    shape: Option<&str>,
    heap: &Graph,
    terms: &[(String, bool)],
) -> Result<Vec<String>, Failure> {
    let first = |node| heap.variables.iter().position(|it| it.1 == node).map(|at| &terms[at].0);
    let args: Vec<&str> =
        heap.externals.iter().filter_map(|&it| first(it)).map(String::as_str).collect();
    let mut conjuncts = Vec::from_iter(shape.map(|name| format!("{name}({})", args.join(", "))));
    for (&(_, node), (term, is_boolean)) in heap.variables.iter().zip(terms) {
        let value = match &heap.nodes[node] {
            Node::Null => "null".to_owned(),
            Node::Constant(value) if *is_boolean => (*value != 0).to_string(),
            Node::Constant(value) => value.to_string(),
            Node::Object(_) => first(node).cloned().unwrap_or_default(),
            _ => return refuse(format!("`{term}` is bound to a number that has no value")),
        };
        conjuncts.extend((value != *term).then(|| format!("{term} == {value}")));
    }
    Ok(conjuncts)
}

pub fn has_objects(heap: &Graph) -> bool {
    heap.nodes.iter().any(|node| node.class().is_some())
}

/// Whether variables lead to all objects, as far as selectors and tentacles tell.
fn is_rooted(grammar: &Grammar, heap: &Graph) -> bool {
    let mut pending: Vec<usize> = heap.variables.iter().map(|&(_, node)| node).collect();
    let mut reached = vec![false; heap.nodes.len()];
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut reached[node], true) {
            pending
                .extend(heap.selectors.iter().filter(|it| it.origin == node).map(|it| it.target));
            for (edge, _) in heap.owners(grammar, node) {
                pending.extend(&heap.edges[edge].tentacles);
            }
        }
    }
    heap.nodes.iter().zip(reached).all(|(node, reached)| reached || node.class().is_none())
}

fn cells(grammar: &Grammar, heap: &Graph) -> BTreeSet<(String, Option<String>)> {
    let used = used_by(grammar, heap.edges.iter().map(|edge| edge.label.as_str()));
    let mut cells = BTreeSet::new();
    let mut add = |node: &Node, field: Option<&String>| {
        cells.extend(node.class().map(|class| (class.to_owned(), field.cloned())));
    };
    for graph in used.iter().flat_map(|&label| &grammar[label].rules).chain([heap]) {
        graph.selectors.iter().for_each(|it| add(&graph.nodes[it.origin], Some(&it.field)));
        graph.nodes.iter().for_each(|node| add(node, None));
    }
    for nonterminal in used.iter().map(|&label| &grammar[label]) {
        for (node, fields) in nonterminal.tentacles.iter().zip(&nonterminal.owned) {
            fields.iter().for_each(|field| add(node, Some(field)));
        }
    }
    cells
}

impl Start {
    pub fn new(
        classes: &Classes,
        entry: &Entry,
        shapes: &mut Shapes,
        heap: &Graph,
    ) -> Result<Self, Failure> {
        if !is_rooted(shapes.grammar, heap) {
            return refuse("it has an object that no variable leads to");
        }
        let variable = |(name, ty): &(String, Type), since| Variable {
            name: name.clone(),
            term: name.clone(),
            ty: *ty,
            since,
            is_ghost: false,
        };
        let bound = entry.parameters.iter().zip(1..).map(|(it, since)| variable(it, since));
        let locals = entry.locals.iter().map(|it| variable(it, entry.parameters.len() + 1));
        let mut start = Self {
            variables: bound.chain(locals).collect(),
            cells: cells(shapes.grammar, heap),
            given: Vec::new(),
            conjuncts: Vec::new(),
            roots: Vec::new(),
        };
        let (shape, heap) = match has_objects(heap) {
            true => shapes.heap("initial", heap).map(|(name, heap)| (Some(name), heap))?,
            false => (None, heap.clone()),
        };
        let mut terms = Vec::new();
        for (name, node) in &heap.variables {
            terms.push(start.bind(classes, entry, name, &heap.nodes[*node])?);
            start.roots.extend(heap.nodes[*node].class().and(terms.last()).map(|it| it.0.clone()));
        }
        start.conjuncts = describe(shape.as_deref(), &heap, &terms)?;
        for (name, ty) in &entry.parameters {
            let is_array = ty.class().is_some_and(|it| classes.program.class(it).element.is_some());
            let is_bound = terms.iter().any(|(term, _)| term == name);
            start.conjuncts.extend((is_array && !is_bound).then(|| format!("{name} != null")));
        }
        Ok(start)
    }

    /// The term for a variable of the heap, and whether it is a boolean.
    fn bind(
        &mut self,
        classes: &Classes,
        entry: &Entry,
        name: &str,
        node: &Node,
    ) -> Result<(String, bool), Failure> {
        let names: Vec<String> = entry.parameters.iter().map(|(name, _)| name.clone()).collect();
        let by_name = names.iter().position(|parameter| parameter == name);
        if let Some(at) = parameter_named(name, &names).or(by_name) {
            by_name.inspect(|_| self.variables[at].since = 0);
            return Ok((names[at].clone(), entry.parameters[at].1 == Type::Boolean));
        }
        if name.starts_with('@') {
            let message = format!("the initial heap binds `{name}`, which {} lacks", entry.name);
            return Err(Diagnostic::new(message).into());
        }
        let is_ghost = !name.starts_with(TOP);
        if is_ghost && !entry.has_names && self.variables.iter().any(|it| it.ty.class().is_some()) {
            return Err(Diagnostic::new(format!(
                "the heap names `{name}`, but the class has no names"
            ))
            .help("compile it with `javac -g`")
            .into());
        }
        if entry.locals.iter().any(|(local, _)| local == name) {
            return refuse(format!("the heap gives the local `{name}` a value, which Java cannot"));
        }
        let (term, ty) = match node {
            Node::Object(class) => {
                let wanted = if is_ghost { name } else { TOP };
                (self.declare(class, wanted), Type::Ref(classes.class(class)?))
            }
            Node::Constant(value) => (value.to_string(), Type::Int),
            _ => ("null".to_owned(), Type::Ref(crate::classpath::ClassId::OBJECT)),
        };
        let variable =
            Variable { name: name.to_owned(), term: term.clone(), ty, since: 0, is_ghost };
        self.variables.push(variable);
        Ok((term, false))
    }

    fn declare(&mut self, class: &str, wanted: &str) -> String {
        let is_taken = |name: &str| {
            lookup::is_reserved(name) || self.variables.iter().any(|it| it.term == name)
        };
        let term = print::fresh(wanted, is_taken);
        self.given.push((class.to_owned(), term.clone()));
        term
    }

    /// Declares a variable for any one object of the class.
    pub fn mark(&mut self, classes: &Classes, class: &str) -> Result<String, Diagnostic> {
        let marked = self.declare(class, "marked");
        let mut links = BTreeSet::new();
        for (class, field) in
            self.cells.iter().filter_map(|(class, it)| Some((class, it.as_ref()?)))
        {
            let is_link = classes.value_of(&Node::Object(class.clone()), field)?.class().is_some();
            links.extend(is_link.then_some(field.as_str()));
        }
        let via = Vec::from_iter(links).join("|");
        let reached = self.roots.iter().map(|root| match via.is_empty() {
            true => format!("{root} == {marked}"),
            false => format!("reach({root}, {marked}, via={via})"),
        });
        let reached = reached.collect::<Vec<_>>().join(" || ");
        self.conjuncts.push(format!("{marked} != null && ({reached})"));
        Ok(marked)
    }

    /// Adds a formula that is always true.
    pub fn mention(&mut self, formula: String) {
        self.conjuncts.push(formula);
    }

    pub fn requires(&self) -> String {
        let given: Vec<_> =
            self.given.iter().map(|(class, name)| format!("{class} {name}")).collect();
        let given =
            if given.is_empty() { String::new() } else { format!("given {}: ", given.join(", ")) };
        given
            + &if self.conjuncts.is_empty() {
                "true".to_owned()
            } else {
                self.conjuncts.join(" && ")
            }
    }
}
