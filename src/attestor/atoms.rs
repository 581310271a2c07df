//! Attestor's atoms in our syntax.
//!
//! An atom with a variable that has no value is false. In the final state only `return` has one.

use std::collections::BTreeMap;

use super::classes::{Classes, Entry};
use super::formula::{Atom, Binary, Ltl, Unary};
use super::forward;
use super::graph::{Graph, Node, Selector};
use super::shapes::{Failure, Shapes, refuse};
use super::simplify::{Ours, all, binary, terminated, unary};
use super::start::Start;
use crate::classpath::Type;
use crate::spec::Diagnostic;

/// The nonterminal that `btree` speaks of, by Attestor's convention.
pub const BALANCED_TREE: &str = "BT";
const MAX_CLOSINGS: usize = 60;

/// What is known of the state in which an atom is read.
#[derive(Clone, Copy, PartialEq)]
pub enum When {
    /// One of those in which Attestor binds the parameters, or the one after them.
    Start(usize),
    Any,
    End,
}

/// How the marked object is expressed.
#[derive(Clone, Copy)]
pub enum Marking<'m> {
    /// By our atoms that speak of all objects at once.
    All,
    /// By a variable of a class.
    One(&'m str, &'m str),
}

pub struct Atoms<'t, 'a> {
    pub classes: &'t Classes<'a>,
    pub entry: &'t Entry,
    pub start: &'t Start,
    pub shapes: &'t mut Shapes<'a>,
    /// The shape of a whole heap for a nonterminal, and whether that is for `btree`.
    pub wholes: &'t mut BTreeMap<(String, bool), String>,
    pub keeps_garbage: bool,
    /// The variables that formulas name, which Attestor keeps alive.
    pub named: &'t [String],
    /// Attestor also keeps what the marked object first pointed to.
    pub keeps_neighbours: bool,
    pub marking: Option<Marking<'t>>,
    pub warnings: &'t mut Vec<String>,
}

#[derive(Clone)]
struct Term {
    text: String,
    /// `None` for null.
    ty: Option<Type>,
    /// It has no value in the final state.
    is_variable: bool,
}

impl Atoms<'_, '_> {
    fn variable(&mut self, name: &str, when: When) -> Result<Option<Term>, Failure> {
        let term = |text: &str, ty, is_variable| Term { text: text.to_owned(), ty, is_variable };
        match Node::of_constant(name) {
            Some(Node::Constant(value)) => {
                return Ok(Some(term(&value.to_string(), Some(Type::Int), false)));
            }
            Some(_) => return Ok(Some(term(name, None, false))),
            None => {}
        }
        if name == "return" {
            let ty = self.classes.program.method(self.entry.method).returns;
            return Ok(ty
                .filter(|_| !matches!(when, When::Start(_)))
                .map(|_| term(name, ty, false)));
        }
        let Some(variable) = self.start.variables.iter().find(|it| it.name == name) else {
            if !self.entry.has_names {
                let message = format!("a formula names `{name}`, but the class has no names");
                return Err(Diagnostic::new(message).help("compile it with `javac -g`").into());
            }
            self.warnings.push(format!(
                "neither the initial heap nor the method has a variable `{name}`, so its atoms are false"
            ));
            return Ok(None);
        };
        let has_value = match when {
            When::Start(state) => state >= variable.since,
            _ => when == When::Any,
        };
        let ty = Some(variable.ty).filter(|_| variable.term != "null");
        Ok(has_value.then(|| term(&variable.term, ty, true)))
    }

    fn path(&mut self, path: &[String], when: When) -> Result<Option<Term>, Failure> {
        let Some(mut term) = self.variable(&path[0], when)? else { return Ok(None) };
        for name in &path[1..] {
            let Some(class) = term.ty.and_then(Type::class) else { return Ok(None) };
            term.ty = Some(self.classes.program.field(self.classes.field(class, name)?).ty);
            term.text = format!("{}.{name}", term.text);
        }
        Ok(Some(term))
    }

    fn while_defined(atom: Ours, terms: &[&Term], when: When) -> Ours {
        match when == When::Any && terms.iter().any(|term| term.is_variable) {
            true => binary(Binary::And, unary(Unary::Not, terminated()), atom),
            false => atom,
        }
    }

    fn comparison(a: &Term, equal: bool, b: &Term) -> Result<Ours, Failure> {
        let is_reference = |term: &Term| term.ty.is_none_or(|ty| ty.class().is_some());
        let is_boolean = |term: &Term| term.ty == Some(Type::Boolean);
        let text = |term: &Term| match term.text.as_str() {
            _ if is_boolean(term) || !is_boolean(a) && !is_boolean(b) => Some(term.text.clone()),
            "0" | "1" => Some((term.text == "1").to_string()),
            _ => None,
        };
        match text(a).zip(text(b)).filter(|_| is_reference(a) == is_reference(b)) {
            Some((a, b)) => Ok(Ltl::Atom(format!("{a} {} {b}", if equal { "==" } else { "!=" }))),
            None => refuse(format!("`{}` and `{}` have types that do not compare", a.text, b.text)),
        }
    }

    /// Attestor's paths have at least one step.
    fn reachable(
        &self,
        from: &Term,
        to: &Term,
        fields: Option<&[String]>,
    ) -> Result<Ours, Failure> {
        let program = self.classes.program;
        let Some(class) = from.ty.and_then(Type::class) else { return Ok(Ltl::Constant(false)) };
        if to.ty.is_some_and(|ty| ty.class().is_none())
            || program.concrete_subclasses(class).len() > 1 && fields.is_none()
        {
            return refuse(format!(
                "the first step from `{}` to `{}` is not known",
                from.text, to.text
            ));
        }
        let links = program.layout(class).iter().map(|&field| program.field(field));
        let links = links.filter(|it| it.ty.class().is_some()).map(|field| &*field.name);
        let first =
            links.filter(|&name| fields.is_none_or(|fields| fields.iter().any(|it| it == name)));
        let first: Vec<&str> = first.collect();
        if let (Some([field, ..]), []) = (fields, &first[..]) {
            self.classes.field(class, field)?;
        }
        let via = fields.map_or(String::new(), |fields| format!(", via={}", fields.join("|")));
        let atom = |field| Ltl::Atom(format!("reach({}.{field}, {}{via})", from.text, to.text));
        Ok(all(Binary::Or, first.into_iter().map(atom)))
    }

    /// The heaps of one hyperedge in which every tentacle is null or one of its own objects.
    fn closings(&self, label: &str, is_tree: bool) -> Result<Vec<Graph>, Failure> {
        let grammar = self.shapes.grammar;
        let Some(nonterminal) = grammar.get(label) else {
            let message =
                format!("a formula needs the nonterminal `{label}`, which no grammar has");
            return Err(Diagnostic::new(message).suggest(label, grammar.keys()).into());
        };
        let Some(root) = forward::root(grammar, label) else {
            return refuse(format!("the nonterminal `{label}` gives no tentacle a field"));
        };
        let rank = nonterminal.tentacles.len();
        let mut heap = Graph { externals: vec![root], ..Graph::of_edge(grammar, label) };
        let target = heap.add(Node::Null);
        for field in self.shapes.lacking(label).into_iter().filter(|_| is_tree) {
            heap.selectors.push(Selector { origin: root, field, target });
        }
        let (owned, free): (Vec<usize>, Vec<usize>) = (0..rank)
            .filter(|&at| heap.nodes[at].class().is_some())
            .partition(|&at| !nonterminal.owned[at].is_empty());
        let mut cases = vec![heap];
        for at in free {
            let fits = |&&other: &&usize| nonterminal.tentacles[other] == nonterminal.tentacles[at];
            let values: Vec<usize> =
                [&target].into_iter().chain(owned.iter().filter(fits)).copied().collect();
            let with = |case: &Graph, value| {
                let mut case = case.clone();
                (case.edges[0].tentacles[at], case.nodes[at]) = (value, Node::Null);
                case
            };
            cases = cases
                .iter()
                .flat_map(|case| values.iter().map(move |&it| with(case, it)))
                .collect();
            if cases.len() > MAX_CLOSINGS {
                return refuse(format!("the nonterminal `{label}` has too many tentacles"));
            }
        }
        Ok(cases)
    }

    fn whole_heap(&mut self, label: &str, is_tree: bool, when: When) -> Result<Ours, Failure> {
        let (key, cases) = ((label.to_owned(), is_tree), self.closings(label, is_tree)?);
        if !self.wholes.contains_key(&key) {
            let name = self.shapes.define(&format!("one_{label}"), &cases)?;
            self.wholes.insert(key.clone(), name);
        }
        let class = cases[0].nodes[cases[0].externals[0]].class().filter(|_| is_tree);
        let of = class.map(|class| format!("of={class}"));
        let atom = |function: &str, roots: &[&str]| {
            let args = [self.wholes[&key].as_str()].into_iter().chain(roots.iter().copied());
            Ltl::Atom(format!(
                "{function}({})",
                args.chain(of.as_deref()).collect::<Vec<_>>().join(", ")
            ))
        };
        if self.keeps_garbage {
            return Ok(atom("heap", &[]));
        }
        let mut markers = Vec::new();
        if let Some(Marking::One(marked, class)) = self.marking {
            let neighbours = self.fields_of(class).filter(|_| self.keeps_neighbours);
            for field in neighbours {
                let is_link = self
                    .classes
                    .value_of(&Node::Object(class.to_owned()), field)?
                    .class()
                    .is_some();
                markers.extend(is_link.then(|| format!("old({marked}.{field})")));
            }
            markers.push(marked.to_owned());
        }
        let markers: Vec<&str> = markers.iter().map(String::as_str).collect();
        let kept = self.kept().chain(markers.iter().copied());
        let (running, at_end) = (atom("live", &kept.collect::<Vec<_>>()), atom("live", &markers));
        Ok(match when {
            When::Any if running != at_end => binary(
                Binary::Or,
                binary(Binary::And, terminated(), at_end),
                binary(Binary::And, unary(Unary::Not, terminated()), running),
            ),
            When::End => at_end,
            _ => running,
        })
    }

    /// The references that Attestor keeps until the return, although the method may not read them.
    fn kept(&self) -> impl Iterator<Item = &str> {
        let variables = self.start.variables.iter().filter(|it| it.ty.class().is_some());
        variables
            .filter(|it| it.is_ghost || self.named.contains(&it.name))
            .map(|it| it.term.as_str())
    }

    fn fields_of(&self, class: &str) -> impl Iterator<Item = &String> {
        self.start.cells.iter().filter(move |(own, _)| own == class).flat_map(|(_, field)| field)
    }

    pub fn atom(&mut self, atom: &Atom, when: When) -> Result<Ours, Failure> {
        let text = |text: String| Ltl::Atom(text);
        Ok(match (atom, self.marking) {
            (Atom::Terminated, _) if when == When::Any => terminated(),
            (Atom::Terminated, _) => Ltl::Constant(when == When::End),
            (Atom::Equal(a, equal, b), _) => match self.path(a, when)?.zip(self.path(b, when)?) {
                Some((a, b)) => {
                    Self::while_defined(Self::comparison(&a, *equal, &b)?, &[&a, &b], when)
                }
                None => Ltl::Constant(false),
            },
            (Atom::Reachable(from, to, fields), _) => {
                match self.variable(from, when)?.zip(self.variable(to, when)?) {
                    Some((from, to)) => {
                        let atom = self.reachable(&from, &to, fields.as_deref())?;
                        Self::while_defined(atom, &[&from, &to], when)
                    }
                    None => Ltl::Constant(false),
                }
            }
            (Atom::Language(label), _) => self.whole_heap(label, false, when)?,
            (Atom::BalancedTree, _) => self.whole_heap(BALANCED_TREE, true, when)?,
            (Atom::Visited(Some(name)), Some(marking)) => {
                let variable = self.variable(name, when)?;
                match (variable.filter(|it| it.ty.and_then(Type::class).is_some()), marking) {
                    (None, _) => Ltl::Constant(false),
                    (Some(it), Marking::All) => text(format!("visited({})", it.text)),
                    (Some(it), Marking::One(marked, _)) => {
                        Self::while_defined(text(format!("{} == {marked}", it.text)), &[&it], when)
                    }
                }
            }
            (Atom::Visited(None), Some(Marking::One(marked, _))) => {
                let kept =
                    all(Binary::Or, self.kept().map(|term| text(format!("{term} == {marked}"))));
                let is_running = unary(Unary::Not, self.atom(&Atom::Terminated, when)?);
                binary(
                    Binary::Or,
                    text(format!("held({marked})")),
                    binary(Binary::And, is_running, kept),
                )
            }
            (Atom::IdenticNeighbours, Some(_)) if matches!(when, When::Start(_)) => {
                Ltl::Constant(true)
            }
            (Atom::IdenticNeighbours, Some(Marking::All)) => text("unchanged".to_owned()),
            (Atom::IdenticNeighbours, Some(Marking::One(marked, class))) => {
                let same = |field| text(format!("{marked}.{field} == old({marked}.{field})"));
                all(Binary::And, self.fields_of(class).map(same))
            }
            (Atom::Visited(_) | Atom::IdenticNeighbours, _) => {
                return refuse("the initial heap has no object to mark");
            }
            (Atom::Never(name), _) => {
                self.warnings
                    .push(format!("Attestor never finds the atom `{name}` true; use `L(N)`"));
                Ltl::Constant(false)
            }
            (Atom::Bimap, _) => {
                return refuse("the atom `bimap` is a test of Attestor's own folding");
            }
        })
    }
}
