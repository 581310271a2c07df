//! Formulas as written. Terms and formulas share one syntax; typing tells them apart.
//!
//! No tree is higher than [`MAX_DEPTH`] or larger than [`MAX_NODES`], so whoever walks a formula
//! may recurse.

use super::diagnostic::{Diagnostic, Span};
use super::lexer::{Comments, Cursor, Name, starts_name};
use super::text::Text;
use crate::ir::Relation;

/// Each operator of a chain such as `a && b && c` is a level.
pub(super) const MAX_DEPTH: usize = 100;
const MAX_NODES: usize = 2000;

#[derive(Debug)]
pub(super) struct Expr {
    pub node: Node,
    pub span: Span,
    height: usize,
}

#[derive(Debug)]
pub(super) enum Node {
    Int(i64),
    /// Also `null`, `return`, `unchanged` and the like.
    Name(String),
    Field(Box<Expr>, Name),
    Singleton(Box<Expr>),
    Prefix(Prefix, Box<Expr>),
    Infix(Infix, Span, Box<Expr>, Box<Expr>),
    Call(Application),
    Forall(Name, Box<Expr>, Box<Expr>),
}

#[derive(Debug)]
pub(super) struct Application {
    pub name: Name,
    pub args: Vec<Expr>,
    pub bindings: Vec<(Name, Bound)>,
}

/// What stands after `role=`.
#[derive(Debug)]
pub(super) enum Bound {
    Fields(Vec<Name>),
    Number(i64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Prefix {
    Minus,
    Not,
    Next,
    Finally,
    Globally,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Infix {
    Iff,
    Implies,
    Or,
    And,
    Until,
    Release,
    WeakUntil,
    Compare(Relation),
    Add,
    Sub,
    Star,
}

/// How tightly an operator binds, from the loosest up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Iff,
    Implies,
    Or,
    And,
    Until,
    Prefix,
    Compare,
    Sum,
    Product,
    Path,
}

impl Infix {
    fn written(token: &str) -> Option<Self> {
        Some(match token {
            "<->" => Self::Iff,
            "->" => Self::Implies,
            "||" => Self::Or,
            "&&" => Self::And,
            "U" => Self::Until,
            "R" => Self::Release,
            "W" => Self::WeakUntil,
            "+" => Self::Add,
            "-" => Self::Sub,
            "*" => Self::Star,
            _ => Self::Compare(super::lexer::relation(token)?),
        })
    }

    /// The level of the operator itself, and the loosest that its left and right operands may have.
    pub fn levels(self) -> (Level, Level, Level) {
        match self {
            Self::Iff => (Level::Iff, Level::Iff, Level::Implies),
            Self::Implies => (Level::Implies, Level::Or, Level::Implies),
            Self::Or => (Level::Or, Level::Or, Level::And),
            Self::And => (Level::And, Level::And, Level::Until),
            Self::Until | Self::Release | Self::WeakUntil => {
                (Level::Until, Level::Prefix, Level::Until)
            }
            Self::Compare(_) => (Level::Compare, Level::Sum, Level::Sum),
            Self::Add | Self::Sub => (Level::Sum, Level::Sum, Level::Product),
            Self::Star => (Level::Product, Level::Product, Level::Path),
        }
    }
}

/// A class and a variable after `given`.
pub(super) type Declaration = (Name, Name);

pub(super) fn parse(text: &Text) -> Result<(Vec<Declaration>, Expr), Diagnostic> {
    let mut parser = Parser { cursor: Cursor::new(text, Comments::Refused)?, depth: 0, nodes: 0 };
    let given = parser.given()?;
    let formula = parser.expression(Level::Iff)?;
    match parser.cursor.peek(0) {
        "" => Ok((given, formula)),
        _ => Err(parser.cursor.expected("an operator or the end")),
    }
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    depth: usize,
    nodes: usize,
}

impl Parser<'_> {
    /// `given` is a keyword only before a class and a name.
    fn given(&mut self) -> Result<Vec<Declaration>, Diagnostic> {
        let (word, class) = (self.cursor.peek(0), self.cursor.peek(1));
        let mut declarations = Vec::new();
        if word != "given" || !class.starts_with(starts_name) || Infix::written(class).is_some() {
            return Ok(declarations);
        }
        self.cursor.take();
        while declarations.is_empty() || self.cursor.accept(",") {
            self.count(self.cursor.span())?;
            let class = self.class_name()?;
            declarations.push((class, self.cursor.name("a variable")?));
        }
        self.cursor.expect(":")?;
        Ok(declarations)
    }

    fn class_name(&mut self) -> Result<Name, Diagnostic> {
        let mut class = self.cursor.name("a class")?;
        while self.cursor.accept(".") {
            let part = self.cursor.name("a class")?;
            class.text.extend([".", &part.text]);
            class.span.end = part.span.end;
        }
        Ok(class)
    }

    fn expression(&mut self, loosest: Level) -> Result<Expr, Diagnostic> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.too_deep(self.cursor.span()));
        }
        let start = self.cursor.span().start;
        let mut left = self.operand()?;
        let mut compared = false;
        while let Some(infix) = Infix::written(self.cursor.peek(0))
            && let (level, _, right) = infix.levels()
            && level >= loosest
        {
            let operator = self.cursor.take().span;
            if std::mem::replace(&mut compared, level == Level::Compare) && compared {
                let error = self.cursor.text.error_at(operator, "comparisons do not chain");
                return Err(error.help("write `a < b && b < c`; `*` binds tighter than `==`"));
            }
            let right = self.expression(right)?;
            left = self.node(start, Node::Infix(infix, operator, left.into(), right.into()))?;
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Expr, Diagnostic> {
        let start = self.cursor.span().start;
        if let Some((prefix, level)) = self.prefix() {
            self.cursor.take();
            let operand = self.expression(level)?;
            return self.node(start, Node::Prefix(prefix, operand.into()));
        }
        let mut path = self.primary()?;
        while self.cursor.accept(".") {
            let field = self.cursor.name("a field")?;
            if self.cursor.peek(0) == "(" {
                let error = self.cursor.text.error_at(field.span, "a formula cannot call a method");
                return Err(error.help("name the field itself, even if it is private"));
            }
            path = self.node(start, Node::Field(path.into(), field))?;
        }
        Ok(path)
    }

    /// A capital letter that no operand follows is a name.
    fn prefix(&self) -> Option<(Prefix, Level)> {
        let after = self.cursor.peek(1);
        let numeric = after.starts_with(|c: char| c.is_ascii_digit());
        let operand =
            numeric || after.starts_with(starts_name) || matches!(after, "(" | "{" | "!" | "-");
        match self.cursor.peek(0) {
            "-" if !numeric => Some((Prefix::Minus, Level::Path)),
            "!" => Some((Prefix::Not, Level::Prefix)),
            "X" if operand => Some((Prefix::Next, Level::Prefix)),
            "F" if operand => Some((Prefix::Finally, Level::Prefix)),
            "G" if operand => Some((Prefix::Globally, Level::Prefix)),
            _ => None,
        }
    }

    fn primary(&mut self) -> Result<Expr, Diagnostic> {
        let start = self.cursor.span().start;
        if self.cursor.accept("(") {
            let inner = self.expression(Level::Iff)?;
            self.cursor.expect(")")?;
            return Ok(Expr { span: start..self.cursor.end(), ..inner });
        }
        let node = if self.cursor.accept("{") {
            let element = self.expression(Level::Sum)?;
            self.cursor.expect("}")?;
            Node::Singleton(element.into())
        } else if self.cursor.at_number() || self.cursor.peek(0) == "-" {
            Node::Int(self.cursor.integer()?)
        } else if self.cursor.accept("forall") {
            return self.forall(start);
        } else {
            let name = self.cursor.name("a term or a formula")?;
            match self.cursor.accept("(") {
                true => Node::Call(self.application(name)?),
                false if glued(&name.text) && self.cursor.at_name() => {
                    let message = format!("`{}` is read as one name", name.text);
                    let error = self.cursor.text.error_at(name.span, message);
                    return Err(error.help("put spaces between temporal operators, as in `G F`"));
                }
                false => Node::Name(name.text),
            }
        };
        self.node(start, node)
    }

    fn forall(&mut self, start: usize) -> Result<Expr, Diagnostic> {
        let mut binders = Vec::new();
        while binders.is_empty() || self.cursor.accept(",") {
            let variable = self.cursor.name("a variable")?;
            self.cursor.expect("in")?;
            binders.push((variable, self.expression(Level::Sum)?));
        }
        self.cursor.expect(":")?;
        let body = self.expression(Level::Iff)?;
        binders.into_iter().try_rfold(body, |body, (variable, root)| {
            self.node(start, Node::Forall(variable, root.into(), body.into()))
        })
    }

    fn application(&mut self, name: Name) -> Result<Application, Diagnostic> {
        let (mut args, mut bindings) = (Vec::new(), Vec::new());
        let mut more = self.cursor.peek(0) != ")";
        while more {
            if self.cursor.peek(1) == "=" {
                bindings.push(self.binding(&bindings)?);
            } else {
                args.push(self.expression(Level::Iff)?);
            }
            more = self.cursor.accept(",");
        }
        if !self.cursor.accept(")") {
            return Err(self.cursor.expected("`,` or `)`"));
        }
        Ok(Application { name, args, bindings })
    }

    fn binding(&mut self, earlier: &[(Name, Bound)]) -> Result<(Name, Bound), Diagnostic> {
        let role = self.cursor.name("a role")?;
        self.count(role.span.clone())?;
        if earlier.iter().any(|(other, _)| other.text == role.text) {
            let message = format!("the role `{}` is bound twice", role.text);
            return Err(self.cursor.text.error_at(role.span, message));
        }
        self.cursor.take();
        if self.cursor.at_number() || self.cursor.peek(0) == "-" {
            return Ok((role, Bound::Number(self.cursor.integer()?)));
        }
        if self.cursor.peek(1) == "." && role.text == "of" {
            return Ok((role, Bound::Fields(vec![self.class_name()?])));
        }
        let mut fields = Vec::new();
        while fields.is_empty() || self.cursor.accept("|") {
            self.count(self.cursor.span())?;
            fields.push(self.cursor.name("a field")?);
        }
        Ok((role, Bound::Fields(fields)))
    }

    /// The node that spans from `start` to the last token taken.
    fn node(&mut self, start: usize, node: Node) -> Result<Expr, Diagnostic> {
        let below = match &node {
            Node::Int(_) | Node::Name(_) => 0,
            Node::Field(a, _) | Node::Singleton(a) | Node::Prefix(_, a) => a.height,
            Node::Infix(_, _, a, b) | Node::Forall(_, a, b) => a.height.max(b.height),
            Node::Call(call) => call.args.iter().map(|arg| arg.height).max().unwrap_or(0),
        };
        let span = start..self.cursor.end();
        if below >= MAX_DEPTH {
            return Err(self.too_deep(span));
        }
        self.count(span.clone())?;
        Ok(Expr { node, span, height: below + 1 })
    }

    fn count(&mut self, span: Span) -> Result<(), Diagnostic> {
        self.nodes += 1;
        if self.nodes <= MAX_NODES {
            return Ok(());
        }
        let message = format!("a formula may have at most {MAX_NODES} names and operators");
        Err(self.cursor.text.error_at(span, message).help("split it into several properties"))
    }

    fn too_deep(&self, span: Span) -> Diagnostic {
        let message = format!("a formula may nest or chain at most {MAX_DEPTH} operators");
        self.cursor.text.error_at(span, message).help("split it into several properties")
    }
}

/// Whether a word is several temporal operators, such as `GF`.
fn glued(word: &str) -> bool {
    word.len() > 1 && word.chars().all(|c| matches!(c, 'X' | 'F' | 'G'))
}
