//! Writes rules as the text of a grammar file. Names are changed as far as it takes to read them.

use super::parser::KEYWORDS;
use super::simplify::parts;
use crate::spec::lexer::{continues_name, starts_name, symbol};
use crate::spec::sid::{Arg, Predicate, PredicateId, Rule, Sid, Sort};
use std::fmt;

const LINE_WIDTH: usize = 100;

/// How to spell the classes and fields of a system.
pub(super) trait Labels<C, F> {
    /// Empty where the cell needs no annotation.
    fn class(&self, class: &C) -> String;
    fn field(&self, field: &F) -> String;
    fn is_boolean(&self, field: &F) -> bool;
}

struct Verbatim;

impl Labels<String, String> for Verbatim {
    fn class(&self, class: &String) -> String {
        class.clone()
    }

    fn field(&self, field: &String) -> String {
        field.clone()
    }

    fn is_boolean(&self, _: &String) -> bool {
        false
    }
}

impl fmt::Display for Sid<String, String> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all: Vec<_> = (0..self.predicates.len()).map(PredicateId::new).collect();
        f.write_str(&print(self, &all, &Verbatim))
    }
}

/// The definitions of `roots` and of all that they call.
pub(super) fn print<C, F>(
    sid: &Sid<C, F>,
    roots: &[PredicateId],
    labels: &dyn Labels<C, F>,
) -> String {
    let mut order = roots.to_vec();
    let mut next = 0;
    while let Some(id) = order.get(next) {
        let calls = sid.predicates[id.index()].rules.iter().flat_map(|rule| &rule.calls);
        for (callee, _) in calls.flat_map(parts) {
            if !order.contains(&callee) {
                order.push(callee);
            }
        }
        next += 1;
    }
    let mut printer = Printer { labels, names: vec![String::new(); sid.predicates.len()] };
    let mut taken: Vec<Vec<String>> = Vec::new();
    for id in &order {
        let predicate = &sid.predicates[id.index()];
        let arity = predicate.parameters.len();
        taken.resize(taken.len().max(arity + 1), Vec::new());
        printer.names[id.index()] = fresh_name(&predicate.name, &mut taken[arity]);
    }
    order.iter().map(|id| printer.predicate(*id, &sid.predicates[id.index()])).collect()
}

fn fresh_name(wanted: &str, taken: &mut Vec<String>) -> String {
    let mut stem: String =
        wanted.chars().map(|c| if continues_name(c) { c } else { '_' }).collect();
    if !stem.starts_with(starts_name) || stem == "_" {
        stem.insert(0, 'v');
    }
    let mut name = stem.clone();
    for number in 2.. {
        if !taken.contains(&name) && !KEYWORDS.contains(&name.as_str()) {
            break;
        }
        name = format!("{stem}{number}");
    }
    taken.push(name.clone());
    name
}

struct Printer<'a, C, F> {
    labels: &'a dyn Labels<C, F>,
    names: Vec<String>,
}

impl<C, F> Printer<'_, C, F> {
    fn predicate(&self, id: PredicateId, predicate: &Predicate<C, F>) -> String {
        let mut variables = Vec::new();
        let parameters = predicate.parameters.iter().map(|parameter| {
            let name = fresh_name(&parameter.name, &mut variables);
            if parameter.sort == Sort::Index { format!("int {name}") } else { name }
        });
        let parameters = parameters.collect::<Vec<_>>().join(", ");
        let head = format!("shape {}({parameters}) =", self.names[id.index()]);
        let rules: Vec<_> =
            predicate.rules.iter().map(|it| self.rule(it, variables.clone())).collect();
        let line = rules.join(" | ");
        match rules.len() {
            0 => format!("{head} false\n"),
            _ if head.len() + line.len() < LINE_WIDTH => format!("{head} {line}\n"),
            _ => format!("{head}\n    {}\n", rules.join("\n  | ")),
        }
    }

    fn rule(&self, rule: &Rule<C, F>, mut variables: Vec<String>) -> String {
        for existential in &rule.existentials {
            fresh_name(&existential.name, &mut variables);
        }
        let arg = |arg: &Arg| match *arg {
            Arg::Null => "null".to_owned(),
            Arg::Int(value) => value.to_string(),
            Arg::Var(variable, 0) => variables[variable.index()].clone(),
            Arg::Var(variable, offset) => {
                let sign = if offset < 0 { '-' } else { '+' };
                format!("{} {sign} {}", variables[variable.index()], offset.unsigned_abs())
            }
        };
        let mut spatial = Vec::new();
        for cell in &rule.cells {
            let entry = |(field, value): &(F, Arg)| match value {
                Arg::Int(truth) if self.labels.is_boolean(field) => {
                    format!("{}: {}", self.labels.field(field), *truth != 0)
                }
                _ => format!("{}: {}", self.labels.field(field), arg(value)),
            };
            let fields = cell.fields.iter().map(entry).collect::<Vec<_>>().join(", ");
            let class = self.labels.class(&cell.class);
            let colon = if class.is_empty() { "" } else { ": " };
            spatial.push(format!("{}{colon}{class} {{ {fields} }}", variables[cell.at.index()]));
        }
        for call in &rule.calls {
            let text = |(callee, args): (PredicateId, &[Arg])| {
                let args: Vec<String> = args.iter().map(arg).collect();
                format!("{}({})", self.names[callee.index()], args.join(", "))
            };
            let text = parts(call).map(text).collect::<Vec<_>>().join(" until ");
            spatial.push(if call.hole.is_some() { format!("({text})") } else { text });
        }
        let compared =
            rule.pure.iter().map(|(a, op, b)| format!("{} {} {}", arg(a), symbol(*op), arg(b)));
        let spatial = Some(spatial.join(" * ")).filter(|text| !text.is_empty());
        let all: Vec<String> = compared.chain(spatial).collect();
        if all.is_empty() { "emp".to_owned() } else { all.join(" && ") }
    }
}
