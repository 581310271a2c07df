//! Builds formulas without their trivial parts, and writes them in our syntax.
//!
//! Each rewriting is an equivalence on runs whose final state, once reached, stays for ever.

use std::fmt;

use super::formula::{Binary, Ltl, Unary};

/// Its atoms are texts in our syntax that need no parentheses as operands of `&&`.
pub type Ours = Ltl<String>;

pub fn terminated() -> Ours {
    Ltl::Atom("terminated".to_owned())
}

pub fn unary(operator: Unary, inner: Ours) -> Ours {
    match (operator, inner) {
        (_, Ltl::Constant(value)) => Ltl::Constant(value != (operator == Unary::Not)),
        (_, inner) => Ltl::Unary(operator, inner.into()),
    }
}

pub fn binary(operator: Binary, a: Ours, b: Ours) -> Ours {
    use Binary::{And, Implies, Or, Release, Until};
    use Ltl::Constant;
    match (operator, a, b) {
        (And, Constant(false), _) | (And, _, Constant(false)) => Constant(false),
        (Or, Constant(true), _) | (Or | Implies, _, Constant(true)) => Constant(true),
        (Implies, Constant(false), _) => Constant(true),
        (And | Or | Implies, Constant(_), other) | (And | Or, other, Constant(_)) => other,
        (Implies, a, Constant(false)) => unary(Unary::Not, a),
        (Until | Release, _, Constant(value)) => Constant(value),
        (And, a, b) if b.under(Unary::Globally) == Some(&a) || b.conjuncts().contains(&&a) => b,
        (Or, a, b) if b.under(Unary::Finally) == Some(&a) || a == b => b,
        (_, a, b) => Ltl::Binary(operator, a.into(), b.into()),
    }
}

pub fn all(operator: Binary, parts: impl IntoIterator<Item = Ours>) -> Ours {
    let neutral = Ltl::Constant(operator == Binary::And);
    parts.into_iter().fold(neutral, |all, part| binary(operator, all, part))
}

impl fmt::Display for Ours {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operand = |part: &Self, bare: bool| match part {
            Self::Binary(..) if !bare => format!("({part})"),
            _ => part.to_string(),
        };
        match self {
            Self::Constant(value) => write!(f, "{value}"),
            Self::Atom(text) => f.write_str(text),
            Self::Unary(operator, inner) => {
                let symbol = ["!", "X ", "F ", "G "][*operator as usize];
                match &**inner {
                    Self::Atom(text) if text.contains("= ") => write!(f, "{symbol}({text})"),
                    _ => write!(f, "{symbol}{}", operand(inner, false)),
                }
            }
            Self::Binary(operator, a, b) => {
                let symbol = ["&&", "||", "->", "U", "R"][*operator as usize];
                let chains = matches!(operator, Binary::And | Binary::Or);
                let [a, b] =
                    [a, b].map(|it| operand(it, chains && it.operands(*operator).is_some()));
                write!(f, "{a} {symbol} {b}")
            }
        }
    }
}
