//! Attestor's temporal formulas as written. Each binary operator has parentheses of its own.

use crate::spec::{Diagnostic, Text};

const MAX_DEPTH: usize = 32;
const MAX_OPERATORS: usize = 200;

/// A variable or a constant, and the fields that follow it.
pub type Path = Vec<String>;

#[derive(Clone, Debug, PartialEq)]
pub enum Atom {
    Terminated,
    /// `==` if true, else `!=`.
    Equal(Path, bool, Path),
    Reachable(String, String, Option<Vec<String>>),
    Language(String),
    BalancedTree,
    Visited(Option<String>),
    IdenticNeighbours,
    /// `tree`, `sll` and `dll`, which Attestor reads and never finds true.
    Never(String),
    Bimap,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unary {
    Not,
    Next,
    Finally,
    Globally,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binary {
    And,
    Or,
    Implies,
    Until,
    Release,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Ltl<A> {
    Constant(bool),
    Atom(A),
    Unary(Unary, Box<Self>),
    Binary(Binary, Box<Self>, Box<Self>),
}

impl<A> Ltl<A> {
    pub fn has(&self, wanted: &impl Fn(&Self) -> bool) -> bool {
        wanted(self)
            || match self {
                Self::Unary(_, a) => a.has(wanted),
                Self::Binary(_, a, b) => a.has(wanted) || b.has(wanted),
                _ => false,
            }
    }

    pub fn has_atom(&self, wanted: impl Fn(&A) -> bool) -> bool {
        self.has(&|part| matches!(part, Self::Atom(atom) if wanted(atom)))
    }

    pub fn is_temporal(&self) -> bool {
        self.has(&|part| match part {
            Self::Unary(operator, _) => *operator != Unary::Not,
            Self::Binary(operator, ..) => matches!(operator, Binary::Until | Binary::Release),
            _ => false,
        })
    }

    pub fn under(&self, operator: Unary) -> Option<&Self> {
        match self {
            Self::Unary(own, inner) if *own == operator => Some(inner),
            _ => None,
        }
    }

    pub fn operands(&self, operator: Binary) -> Option<(&Self, &Self)> {
        match self {
            Self::Binary(own, a, b) if *own == operator => Some((a, b)),
            _ => None,
        }
    }

    pub fn conjuncts(&self) -> Vec<&Self> {
        self.operands(Binary::And)
            .map_or(vec![self], |(a, b)| [a.conjuncts(), b.conjuncts()].concat())
    }
}

fn name(text: &str) -> Option<String> {
    let is_part = |c: char| c.is_alphanumeric() || "_$@".contains(c);
    let text = text.trim();
    (text == "-1" || !text.is_empty() && text.chars().all(is_part)).then(|| text.to_owned())
}

fn atom(text: &str) -> Option<Atom> {
    let names = |text: &str, separator| text.split(separator).map(name).collect::<Option<Vec<_>>>();
    for (symbol, equal) in [("==", true), ("!=", false)] {
        if let Some((left, right)) = text.split_once(symbol) {
            return Some(Atom::Equal(names(left, '.')?, equal, names(right, '.')?));
        }
    }
    let call = text.strip_suffix(')').and_then(|call| call.split_once('('));
    Some(match call.map_or((text, None), |(name, args)| (name.trim(), Some(args.trim()))) {
        ("terminated", None) => Atom::Terminated,
        ("btree", None) => Atom::BalancedTree,
        ("bimap", None) => Atom::Bimap,
        ("identicNeighbours", None) => Atom::IdenticNeighbours,
        ("tree" | "sll" | "dll", None) => Atom::Never(text.to_owned()),
        ("visited", None) => Atom::Visited(None),
        ("visited", Some(variable)) => Atom::Visited(Some(name(variable)?)),
        ("L", Some(label)) => Atom::Language(label.to_owned()),
        ("isReachable", Some(args)) => {
            let mut args = args.splitn(3, ',');
            let (from, to) = (name(args.next()?)?, name(args.next()?)?);
            let fields =
                args.next().map(|it| names(it.trim().strip_prefix('[')?.strip_suffix(']')?, ','));
            Atom::Reachable(from, to, if let Some(fields) = fields { Some(fields?) } else { None })
        }
        _ => return None,
    })
}

struct Parser<'t> {
    text: &'t Text,
    rest: &'t str,
    operators: usize,
}

impl Parser<'_> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn error(&self, length: usize, message: impl Into<String>) -> Diagnostic {
        let at = self.text.as_str().len() - self.rest.len();
        self.text.error_at(at..at + self.rest.ceil_char_boundary(length), message)
    }

    fn formula(&mut self, depth: usize) -> Result<Ltl<Atom>, Diagnostic> {
        self.operators += 1;
        if depth > MAX_DEPTH || self.operators > MAX_OPERATORS {
            let limits = format!("{MAX_OPERATORS} parts and {MAX_DEPTH} levels");
            return Err(self.error(1, format!("a formula has at most {limits}")));
        }
        let unary =
            [("!", Unary::Not), ("X", Unary::Next), ("F", Unary::Finally), ("G", Unary::Globally)];
        if let Some((_, operator)) = unary.into_iter().find(|(token, _)| self.eat(token)) {
            return Ok(Ltl::Unary(operator, self.formula(depth + 1)?.into()));
        }
        if let Some(value) = [true, false].into_iter().find(|value| self.eat(&value.to_string())) {
            return Ok(Ltl::Constant(value));
        }
        if self.eat("{") {
            let (inner, rest) =
                self.rest.split_once('}').ok_or_else(|| self.error(0, "expected `}`"))?;
            let atom = atom(inner.trim()).ok_or_else(|| {
                self.error(inner.len(), "this is none of Attestor's atoms").help(
                    "write one such as `terminated`, `x.f == y`, `L(N)` or `isReachable(x,y,[f])`",
                )
            })?;
            self.rest = rest;
            return Ok(Ltl::Atom(atom));
        }
        if !self.eat("(") {
            return Err(self.error(1, "expected a formula").help("an atom stands in braces"));
        }
        let left = self.formula(depth + 1)?;
        let binary = [
            ("&", Binary::And),
            ("|", Binary::Or),
            ("->", Binary::Implies),
            ("U", Binary::Until),
            ("R", Binary::Release),
        ];
        let formula = match binary.into_iter().find(|(token, _)| self.eat(token)) {
            Some((_, operator)) => {
                Ltl::Binary(operator, left.into(), self.formula(depth + 1)?.into())
            }
            None => left,
        };
        if self.eat(")") { Ok(formula) } else { Err(self.unbracketed("`)`")) }
    }

    fn unbracketed(&self, expected: &str) -> Diagnostic {
        self.error(1, format!("expected {expected}"))
            .help("each of `&`, `|`, `->`, `U` and `R` needs parentheses of its own")
    }
}

pub fn parse(text: &Text) -> Result<Ltl<Atom>, Diagnostic> {
    let mut parser = Parser { text, rest: text.as_str(), operators: 0 };
    let formula = parser.formula(0)?;
    parser.rest = parser.rest.trim_start();
    if parser.rest.is_empty() { Ok(formula) } else { Err(parser.unbracketed("the end")) }
}
