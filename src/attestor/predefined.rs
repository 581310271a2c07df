//! The languages of Attestor's predefined grammars, as natural definitions.
//!
//! A definition stands after the name of its shape, and has no parameters for constant tentacles.

use super::graph::{Node, Nonterminal};
use super::options::Options;
use crate::spec::{Diagnostic, Text};

const NAMES: [&str; 3] = ["SLList", "DLList", "BT"];

pub fn nonterminals(
    options: &Options,
    name: &Text,
) -> Result<Vec<(String, Nonterminal)>, Diagnostic> {
    let (class, roles): (_, &[&str]) = match name.as_str() {
        "SLList" => ("ListNode", &["next"]),
        "DLList" => ("DLListNode", &["next", "prev"]),
        "BT" => ("BTNode", &["left", "right"]),
        other => {
            return Err(name
                .error(format!("there is no predefined grammar `{other}`"))
                .help(format!("there are: {}", NAMES.join(", "))));
        }
    };
    let class = options.renamed_class(class);
    let fields: Vec<&str> = roles.iter().map(|role| options.renamed_field(class, role)).collect();
    // A tentacle is owned (`o`), only pointed to (`p`), or null (`n`).
    let define = |label: &str, tentacles: &str, definition: String| {
        let node = |c| if c == 'n' { Node::Null } else { Node::Object(class.to_owned()) };
        let owned = |c| fields.iter().filter(|_| c == 'o').map(|&it| it.to_owned()).collect();
        let nonterminal = Nonterminal {
            tentacles: tentacles.chars().map(node).collect(),
            owned: tentacles.chars().map(owned).collect(),
            rules: Vec::new(),
            definition: Some(definition),
        };
        (label.to_owned(), nonterminal)
    };
    Ok(match (name.as_str(), &fields[..]) {
        ("DLList", [next, prev]) => vec![define(
            "RefDLList",
            "poop",
            format!(
                "(p, a, z, n) =\n    a != z && a: {class} {{ {next}: b, {prev}: p }} * links(b, a, z, n)\n\n\
                 private shape links(x, before, last, after) =\n    x == after && last == before\n  \
                 | x != after && x: {class} {{ {next}: y, {prev}: before }} * links(y, x, last, after)"
            ),
        )],
        (_, [left, right]) => {
            let cell = format!("x: {class} {{ {left}: l, {right}: r }}");
            let tree = |root| format!("tree({root}, left={left}, right={right})");
            let (l, r, hole) = (tree("l"), tree("r"), tree("hole"));
            let paths =
                format!("{cell} * ({l} until {hole}) * {r}\n  | {cell} * {l} * ({r} until {hole})");
            vec![
                define("RefBT", "on", format!("(x) = {cell} * {l} * {r}")),
                define("RefTP", "opn", format!("(x, hole) =\n    {paths}")),
            ]
        }
        _ => {
            let next = fields[0];
            let definition =
                format!("(a, b) = a: {class} {{ {next}: n }} * lseg(n, b, next={next})");
            vec![define("RefSLList", "op", definition)]
        }
    })
}
