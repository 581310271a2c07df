//! Symbolic heaps as both Harrsh and Cyclist write them, and their linking into rules.
//!
//! Cells have no class and no field names, so a cell's class is its number of fields.

use indexmap::{IndexMap, IndexSet};

use super::Names;
use super::scanner::{Scanner, Word};
use crate::ir::Relation;
use crate::spec::diagnostic::Diagnostic;
use crate::spec::sid::{Arg, Call, Cell, Predicate, PredicateId, Rule, Sid, Sort, VarId, Variable};

#[derive(Default)]
pub struct Heap<'a> {
    /// The cell, then its fields.
    cells: Vec<Vec<Word<'a>>>,
    pub calls: Vec<(Word<'a>, Vec<Word<'a>>)>,
    pure: Vec<(Word<'a>, Relation, Word<'a>)>,
}

impl<'a> Heap<'a> {
    /// Atoms joined by `*`, and then Harrsh's `: {x = y, ...}` if it follows.
    pub fn parse(scanner: &mut Scanner<'a>) -> Result<Self, Diagnostic> {
        let mut heap = Self::default();
        scanner.separated("*", |scanner| heap.atom(scanner))?;
        if scanner.eat(":") {
            scanner.expect("{")?;
            if !scanner.sees("}") {
                scanner.separated(",", |scanner| heap.atom(scanner))?;
            }
            scanner.expect("}")?;
        }
        Ok(heap)
    }

    fn atom(&mut self, scanner: &mut Scanner<'a>) -> Result<(), Diagnostic> {
        let first = scanner.word("`emp`, a cell, a call or a comparison")?;
        if first.text == "emp" {
        } else if scanner.sees("(") {
            self.calls.push((first, arguments(scanner)?));
        } else if scanner.eat("->") {
            let fields = if scanner.sees("(") { arguments(scanner)? } else { variables(scanner)? };
            self.cells.push([vec![first], fields].concat());
        } else if scanner.eat("!=") {
            self.pure.push((first, Relation::Ne, scanner.word("a variable")?));
        } else if !scanner.sees("=>") && scanner.eat("=") {
            self.pure.push((first, Relation::Eq, scanner.word("a variable")?));
        } else {
            return Err(scanner.expected("`->`, `(`, `=` or `!=`"));
        }
        Ok(())
    }

    pub fn variables(&self) -> impl Iterator<Item = &Word<'a>> {
        let spatial = self.cells.iter().chain(self.calls.iter().map(|(_, args)| args)).flatten();
        spatial.chain(self.pure.iter().flat_map(|(a, _, b)| [a, b]))
    }
}

fn variables<'a>(scanner: &mut Scanner<'a>) -> Result<Vec<Word<'a>>, Diagnostic> {
    scanner.separated(",", |scanner| scanner.word("a variable"))
}

pub fn arguments<'a>(scanner: &mut Scanner<'a>) -> Result<Vec<Word<'a>>, Diagnostic> {
    scanner.expect("(")?;
    let args = if scanner.sees(")") { Vec::new() } else { variables(scanner)? };
    scanner.expect(")")?;
    Ok(args)
}

pub struct Definition<'a> {
    pub arity: usize,
    /// Each with the names in its head, or none if they are `x1`, `x2` and so on.
    pub rules: Vec<(Option<Vec<Word<'a>>>, Heap<'a>)>,
}

pub type Definitions<'a> = IndexMap<&'a str, Definition<'a>>;

pub fn link(scanner: &Scanner, definitions: &Definitions) -> Result<Names, Diagnostic> {
    let predicates = definitions.iter().map(|(name, definition)| {
        let numbered: Vec<_> = (1..=definition.arity).map(|n| format!("x{n}")).collect();
        let rules = definition.rules.iter().map(|(head, heap)| {
            let head: Vec<&str> = match head {
                Some(head) => head.iter().map(|word| word.text).collect(),
                None => numbered.iter().map(String::as_str).collect(),
            };
            rule(scanner, definitions, &head, heap)
        });
        let rules = rules.collect::<Result<_, _>>()?;
        let parameters = numbered.into_iter().map(reference).collect();
        Ok(Predicate { name: name.to_string(), parameters, rules })
    });
    Ok(Sid { predicates: predicates.collect::<Result<_, Diagnostic>>()? })
}

fn reference(name: String) -> Variable {
    Variable { name, sort: Sort::Ref }
}

fn rule<'a>(
    scanner: &Scanner,
    definitions: &Definitions,
    head: &[&'a str],
    heap: &Heap<'a>,
) -> Result<Rule<String, String>, Diagnostic> {
    // Names that a head repeats, and null in a head, become equalities.
    let mut names: IndexSet<Result<&str, usize>> = IndexSet::new();
    let mut pure = Vec::new();
    let var = |number| Arg::Var(VarId::new(number), 0);
    for (position, &name) in head.iter().enumerate() {
        let earlier = names.get_index_of(&Ok(name)).map(var);
        let same = if is_null(name) { Some(Arg::Null) } else { earlier };
        pure.extend(same.map(|same| (var(position), Relation::Eq, same)));
        names.insert(if same.is_some() { Err(position) } else { Ok(name) });
    }
    let mut cells = Vec::new();
    for words in &heap.cells {
        let at = names.insert_full(Ok(words[0].text)).0;
        pure.extend(is_null(words[0].text).then_some((var(at), Relation::Eq, Arg::Null)));
        cells.push((VarId::new(at), &words[1..]));
    }
    let mut arg = |word: &Word<'a>| match word.text {
        name if is_null(name) => Arg::Null,
        name => var(names.insert_full(Ok(name)).0),
    };
    let cells = cells.into_iter().map(|(at, fields)| Cell {
        at,
        class: format!("/{}", fields.len()),
        fields: fields.iter().zip(1..).map(|(word, n)| (format!("f{n}"), arg(word))).collect(),
    });
    let cells = cells.collect();
    let calls = heap.calls.iter().map(|(name, args)| {
        let predicate = callee(scanner, definitions, name, args.len())?;
        Ok(Call { predicate, args: args.iter().map(&mut arg).collect(), hole: None })
    });
    let calls = calls.collect::<Result<_, Diagnostic>>()?;
    pure.extend(heap.pure.iter().map(|(a, relation, b)| (arg(a), *relation, arg(b))));
    let existentials = names.iter().skip(head.len()).flatten();
    let existentials = existentials.map(|name| reference(name.to_string())).collect();
    Ok(Rule { existentials, cells, calls, pure })
}

pub fn is_null(name: &str) -> bool {
    name == "nil" || name == "null"
}

/// Cyclist may tag a call with `_` and a number.
pub fn look_up(definitions: &Definitions, name: &str) -> Option<PredicateId> {
    let untagged = name.rsplit_once('_').filter(|(_, tag)| tag.parse::<u32>().is_ok());
    let number = definitions.get_index_of(name).or_else(|| definitions.get_index_of(untagged?.0));
    number.map(PredicateId::new)
}

fn callee(
    scanner: &Scanner,
    definitions: &Definitions,
    name: &Word,
    arity: usize,
) -> Result<PredicateId, Diagnostic> {
    match look_up(definitions, name.text).map(|id| (id, definitions[id.index()].arity)) {
        Some((id, wanted)) if wanted == arity => Ok(id),
        Some((_, wanted)) => {
            Err(scanner
                .error(name, format!("`{}` takes {wanted} arguments, not {arity}", name.text)))
        }
        None => Err(scanner
            .error(name, format!("`{}` has no rule", name.text))
            .suggest(name.text, definitions.keys())),
    }
}
