//! One run of Attestor as checks, contracts and a grammar file of ours.
//!
//! There is a check for each initial heap, and for each class of which an object must be marked.
//! What has no sound translation is left out with its reason, and becomes `unknown`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::atoms::{Atoms, BALANCED_TREE, Marking};
use super::classes::{self, Classes, Entry};
use super::formula::{self, Atom, Ltl};
use super::graph::{Graph, Node, Untranslatable};
use super::options::Options;
use super::runs::{self, Theirs, is_marker};
use super::shapes::Shapes;
use super::start::Start;
use super::{contracts, read};
use crate::check::plan;
use crate::classpath::{ClassPath, Program};
use crate::spec::{CheckSpec, ContractSpec, Diagnostic, Steps, Text};

pub struct Check {
    /// Skipped if its initial heap has no translation.
    pub spec: CheckSpec,
    /// For each of Attestor's formulas, why it is not among those of `spec`.
    pub left_out: Vec<Option<Untranslatable>>,
    pub warnings: Vec<String>,
}

pub struct Translation {
    pub classes: Arc<ClassPath>,
    pub checks: Vec<Check>,
    pub contracts: Vec<ContractSpec>,
    pub grammar: Option<String>,
    pub warnings: Vec<String>,
}

struct Translator<'t, 'a> {
    options: &'t Options,
    classes: &'a Classes<'a>,
    entry: &'t Entry,
    shapes: Shapes<'a>,
    wholes: BTreeMap<(String, bool), String>,
    formulas: &'t [Theirs],
}

/// The variables that stand bare in an atom.
fn named(formula: &Theirs) -> Vec<String> {
    match formula {
        Ltl::Atom(Atom::Equal(a, _, b)) => {
            [a, b].into_iter().filter(|it| it.len() == 1).flatten().cloned().collect()
        }
        Ltl::Atom(Atom::Reachable(from, to, _)) => vec![from.clone(), to.clone()],
        Ltl::Atom(Atom::Visited(name)) => name.iter().cloned().collect(),
        Ltl::Unary(_, inner) => named(inner),
        Ltl::Binary(_, a, b) => [named(a), named(b)].concat(),
        _ => Vec::new(),
    }
}

impl Translator<'_, '_> {
    /// Our `unchanged` does not look at numbers.
    fn needs_marker(&self, formula: &Theirs, start: &Start) -> bool {
        let is_number = |(class, field): &(String, Option<String>)| {
            let value =
                field.as_ref().map(|it| self.classes.value_of(&Node::Object(class.clone()), it));
            matches!(value, Some(Ok(Node::Int | Node::Boolean)))
        };
        !runs::holds_for_all_at_once(formula)
            || formula.has_atom(|atom| *atom == Atom::IdenticNeighbours)
                && start.cells.iter().any(is_number)
    }

    fn check(
        &mut self,
        base: &CheckSpec,
        mut start: Start,
        marked: Option<&str>,
    ) -> Result<Check, Diagnostic> {
        let options = self.options;
        let marker = marked.map(|class| start.mark(self.classes, class)).transpose()?;
        let named: Vec<String> = self.formulas.iter().flat_map(named).collect();
        let mut check = Check { spec: base.clone(), left_out: Vec::new(), warnings: Vec::new() };
        // Attestor collects nothing once it computes the balance of indexed trees.
        let keeps_garbage = options.keeps_garbage
            || options.indexed && self.shapes.grammar.contains_key(BALANCED_TREE);
        for (formula, text) in self.formulas.iter().zip(&options.formulas) {
            let marking = match marker.as_deref().zip(marked) {
                Some((name, class)) if self.needs_marker(formula, &start) => {
                    Some(Marking::One(name, class))
                }
                _ => {
                    (formula.has_atom(is_marker) && !start.cells.is_empty()).then_some(Marking::All)
                }
            };
            let mut wholes = self.wholes.clone();
            let translated = self.shapes.attempt(|shapes| {
                let mut atoms = Atoms {
                    classes: self.classes,
                    entry: self.entry,
                    start: &start,
                    shapes,
                    wholes: &mut wholes,
                    keeps_garbage,
                    named: &named,
                    keeps_neighbours: formula.has_atom(|atom| *atom == Atom::IdenticNeighbours),
                    marking,
                    warnings: &mut check.warnings,
                };
                runs::translate(&mut atoms, formula, text.as_str().trim())
            })?;
            if let Ok((ours, by_statements)) = &translated {
                self.wholes = wholes;
                check.spec.ltl.push(Text::flag("--ltl", &ours.to_string()));
                check.spec.steps =
                    if *by_statements { Steps::Statements } else { check.spec.steps };
            }
            check.left_out.push(translated.err());
        }
        self.shapes.for_folding()?.into_iter().for_each(|formula| start.mention(formula));
        check.spec.requires = Some(Text::flag("--requires", &start.requires()));
        check.warnings.sort();
        check.warnings.dedup();
        Ok(check)
    }

    fn checks(&mut self, base: &CheckSpec, heap: &Graph) -> Result<Vec<Check>, Diagnostic> {
        let start =
            match self.shapes.attempt(|it| Start::new(self.classes, self.entry, it, heap))? {
                Ok(start) => start,
                Err(Untranslatable(why)) => {
                    let skip = Some(format!("the initial heap has no translation: {why}"));
                    let spec = CheckSpec { skip, ..base.clone() };
                    return Ok(vec![Check { spec, left_out: Vec::new(), warnings: Vec::new() }]);
                }
            };
        let marked: BTreeSet<&str> = start.cells.iter().map(|(class, _)| class.as_str()).collect();
        if marked.is_empty() || !self.formulas.iter().any(|it| self.needs_marker(it, &start)) {
            return Ok(vec![self.check(base, start, None)?]);
        }
        marked.into_iter().map(|class| self.check(base, start.clone(), Some(class))).collect()
    }
}

/// `base` has the JDK and the budgets.
pub fn translate(options: &Options, mut base: CheckSpec) -> Result<Translation, Diagnostic> {
    let class = options.class.as_ref().ok_or_else(|| {
        Diagnostic::new("--class is missing").help("name the entry class, or load settings with -l")
    })?;
    let formulas: Vec<Theirs> =
        options.formulas.iter().map(formula::parse).collect::<Result<_, _>>()?;
    let grammar = read::grammar(options)?;
    let heaps = read::heaps(options, &grammar)?;
    (base.paths, base.classpath) = classes::paths(options, class)?;
    let path = plan::open(&base)?;
    let program = Program::new(path.clone());
    let classes = Classes { program: &program };
    let entry = classes.entry(class, options.method.as_ref())?;
    base.method = Some(Text::flag("--method", &entry.name));
    base.name = options.description.clone().filter(|name| !name.trim().is_empty());
    let (shapes, wholes) = (Shapes::new(&grammar, &classes), BTreeMap::new());
    let mut translator = Translator {
        options,
        classes: &classes,
        entry: &entry,
        shapes,
        wholes,
        formulas: &formulas,
    };
    let (mut checks, mut specs, mut warnings) = (Vec::new(), Vec::new(), options.warnings.clone());
    for heap in &heaps {
        checks.extend(translator.checks(&base, heap)?);
    }
    for path in &options.contracts {
        let contract = read::contract(options, &grammar, path)?;
        match translator.shapes.attempt(|it| contracts::translate(&classes, it, &contract))? {
            Ok(translated) => specs.extend(translated),
            Err(Untranslatable(why)) => {
                warnings.push(format!("{} is not used: {why}", path.display()))
            }
        }
    }
    Ok(Translation {
        classes: path,
        checks,
        contracts: specs,
        grammar: translator.shapes.text(),
        warnings,
    })
}
