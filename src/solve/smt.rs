//! Reads the SMT-LIB dialect of SL-COMP. `set-info` is skipped unread.

use std::sync::Arc;

use super::sexpr::{self, Sexpr};
use super::smt_formula::{
    COMPOUND, Disjunct, Refusal, Signature, Sorted, Translator, sort_name, sorted_names,
};
use super::{Names, Problem, Question};
use crate::automata::property::Property;
use crate::automata::segments::used_by;
use crate::spec::diagnostic::{Diagnostic, Source};
use crate::spec::sid::{Predicate, PredicateId, Rule, Sid, Sort, Variable};

/// Each one copies all the assertions.
const MAX_CHECKS: usize = 200;

pub fn read(source: &Arc<Source>) -> Result<Problem, Diagnostic> {
    let commands = sexpr::parse(source)?;
    let built_in = [("Int", true), ("Bool", false), ("Real", false), (COMPOUND, false)];
    let mut script = Script {
        source,
        signature: Signature { sorts: built_in.into_iter().collect(), ..Signature::default() },
        sid: Sid { predicates: Vec::new() },
        unsupported: Vec::new(),
        constants: Vec::new(),
        assertions: Vec::new(),
        levels: Vec::new(),
        lost: None,
        questions: Vec::new(),
    };
    for command in commands.iter().take_while(|c| !matches!(c.application(), Some(("exit", _)))) {
        script.command(command)?;
    }
    if script.questions.is_empty() {
        let message = format!("{} asks nothing", source.name);
        return Err(Diagnostic::new(message).help("end it with `(check-sat)`"));
    }
    Ok(Problem { sid: script.sid, questions: script.questions, words: ["unsat", "sat"] })
}

struct Script<'s, 'a> {
    source: &'s Arc<Source>,
    signature: Signature<'a>,
    sid: Names,
    /// Predicates whose definition could not be translated, and why.
    unsupported: Vec<(PredicateId, String)>,
    constants: Vec<Sorted<'a>>,
    assertions: Vec<&'s Sexpr<'a>>,
    /// The numbers of constants and of assertions at each `push`.
    levels: Vec<(usize, usize)>,
    /// A command that we could not follow, after which nothing is known.
    lost: Option<String>,
    questions: Vec<Question>,
}

impl<'s, 'a> Script<'s, 'a> {
    fn error(&self, at: &Sexpr, message: &str) -> Diagnostic {
        Diagnostic::at(self.source, at.span.clone(), message)
    }

    fn name(&self, at: &Sexpr<'a>) -> Result<&'a str, Diagnostic> {
        at.word().ok_or_else(|| self.error(at, "expected a name"))
    }

    fn list<'e>(&self, at: &'e Sexpr<'a>) -> Result<&'e [Sexpr<'a>], Diagnostic> {
        at.list().ok_or_else(|| self.error(at, "expected a list in parentheses"))
    }

    fn command(&mut self, command: &'s Sexpr<'a>) -> Result<(), Diagnostic> {
        let Some((head, args)) = command.application().filter(|_| command.list().is_some()) else {
            return Err(self.error(command, "expected a command such as `(assert ...)`"));
        };
        match (head, args) {
            ("check-sat", _) if self.questions.len() == MAX_CHECKS => {
                return Err(self.error(command, "a file may have at most 200 `check-sat` commands"));
            }
            ("check-sat", []) => {
                let question = match self.lost.clone().map_or_else(|| self.check(), unsupported) {
                    Ok(question) => question,
                    Err(Refusal::Unsupported(reason)) => Question::Unsupported(reason),
                    Err(Refusal::Malformed(error)) => return Err(error),
                };
                self.questions.push(question);
            }
            ("set-logic" | "set-info" | "set-option" | "echo", _) => {}
            _ if head.starts_with("get-") || self.lost.is_some() => {}
            ("declare-sort", [name, ..]) => _ = self.signature.sorts.insert(self.name(name)?, true),
            ("declare-datatypes", [names, bodies])
                if self.list(names)?.len() == self.list(bodies)?.len() =>
            {
                let names = self
                    .list(names)?
                    .iter()
                    .map(|it| it.list().and_then(<[_]>::first).unwrap_or(it));
                self.datatypes(&names.zip(self.list(bodies)?).collect::<Vec<_>>())?;
            }
            ("declare-datatype", [name, body]) => self.datatypes(&[(name, body)])?,
            ("declare-heap", pairs) => {
                for pair in pairs {
                    let [place, held] = self.list(pair)? else {
                        return Err(self.error(pair, "expected `(Location Contents)`"));
                    };
                    self.signature.heap.push((self.sort(place)?, self.sort(held)?));
                }
            }
            ("declare-const", [name, sort]) => self.constant(name, sort)?,
            ("declare-fun", [name, domain, sort]) if self.list(domain)?.is_empty() => {
                self.constant(name, sort)?;
            }
            ("declare-fun", [name, _, _]) => self.signature.opaque.push(self.name(name)?),
            ("define-fun" | "define-fun-rec", [header @ .., body]) => {
                self.define(command, &[(header, body)])?
            }
            ("define-funs-rec", [headers, bodies])
                if self.list(headers)?.len() == self.list(bodies)?.len() =>
            {
                let headers = self.list(headers)?.iter().map(|it| it.list().unwrap_or_default());
                self.define(command, &headers.zip(self.list(bodies)?).collect::<Vec<_>>())?;
            }
            ("assert", [formula]) => self.assert(formula),
            ("push" | "pop", [] | [_]) => {
                self.push_or_pop(command, head == "push", args.first())?
            }
            (
                "define-sort" | "define-const" | "declare-datatypes" | "reset" | "reset-assertions",
                _,
            ) => {
                let (line, _) = self.source.position(command.span.start);
                self.lost = Some(format!("line {line}: this form of `{head}` is not supported"));
            }
            _ => {
                let message = format!("`{head}` with these arguments is not a command of SL-COMP");
                return Err(self.error(command, &message));
            }
        }
        Ok(())
    }

    fn sort(&self, sort: &Sexpr<'a>) -> Result<&'a str, Diagnostic> {
        sort_name(self.source, &self.signature, sort)
    }

    fn constant(&mut self, name: &Sexpr<'a>, sort: &Sexpr<'a>) -> Result<(), Diagnostic> {
        self.constants.push((self.name(name)?, self.sort(sort)?));
        // Assertions see it as a variable, but a rule has no way to refer to it.
        self.signature.opaque.push(self.name(name)?);
        Ok(())
    }

    fn push_or_pop(
        &mut self,
        at: &Sexpr,
        push: bool,
        count: Option<&Sexpr>,
    ) -> Result<(), Diagnostic> {
        let count = count.map_or(Some(1), |count| count.word()?.parse::<u8>().ok());
        for _ in 0..count.ok_or_else(|| self.error(at, "expected a number of levels, up to 255"))? {
            if push {
                self.levels.push((self.constants.len(), self.assertions.len()));
            } else {
                let level =
                    self.levels.pop().ok_or_else(|| self.error(at, "no `push` matches this"))?;
                self.constants.truncate(level.0);
                self.assertions.truncate(level.1);
            }
        }
        Ok(())
    }

    fn assert(&mut self, formula: &'s Sexpr<'a>) {
        match formula.application() {
            Some(("and", parts)) => parts.iter().for_each(|part| self.assert(part)),
            _ => self.assertions.push(formula),
        }
    }

    fn datatypes(&mut self, types: &[(&Sexpr<'a>, &Sexpr<'a>)]) -> Result<(), Diagnostic> {
        for (name, _) in types {
            self.signature.sorts.insert(self.name(name)?, false);
        }
        for (name, body) in types {
            for constructor in self.list(body)? {
                let wrong = |at| self.error(at, "expected `(constructor (field Sort) ...)`");
                let (label, fields) =
                    constructor.application().ok_or_else(|| wrong(constructor))?;
                let fields = fields.iter().map(|field| match field.application() {
                    Some((field, [sort])) => Ok((field, self.sort(sort)?)),
                    _ => Err(wrong(field)),
                });
                let made = (self.name(name)?, fields.collect::<Result<_, _>>()?);
                if self.signature.constructors.insert(label, made).is_some() {
                    return Err(self.error(constructor, "this constructor is declared twice"));
                }
            }
        }
        Ok(())
    }

    fn define(
        &mut self,
        command: &Sexpr,
        group: &[(&[Sexpr<'a>], &Sexpr<'a>)],
    ) -> Result<(), Diagnostic> {
        let mut declared = Vec::new();
        for &(header, body) in group {
            let [name, parameters, result] = header else {
                return Err(self.error(command, "expected a name, parameters, a sort and a body"));
            };
            let parameters = sorted_names(self.source, &self.signature, parameters)?;
            if result.word() != Some("Bool") {
                self.signature.opaque.push(self.name(name)?);
                continue;
            }
            let id = self.add(self.name(name)?, &parameters, Vec::new());
            let sorts = parameters.iter().map(|&(_, sort)| sort).collect();
            self.signature.predicates.insert(self.name(name)?, (id, sorts));
            declared.push((id, parameters, body));
        }
        for (id, parameters, body) in declared {
            let mut translator = Translator::new(self.source, &self.signature, &parameters);
            match translator.formula(body, true).and_then(|d| precise(&translator, body, d)) {
                Ok(body) => self.sid.predicates[id.index()].rules = translator.rules(body),
                Err(Refusal::Unsupported(reason)) => self.unsupported.push((id, reason)),
                Err(Refusal::Malformed(error)) => return Err(error),
            }
        }
        Ok(())
    }

    fn add(
        &mut self,
        name: &str,
        free: &[Sorted],
        rules: Vec<Rule<String, String>>,
    ) -> PredicateId {
        let variable = |(name, _): &Sorted| Variable { name: name.to_string(), sort: Sort::Ref };
        let parameters = free.iter().map(variable).collect();
        self.sid.predicates.push(Predicate { name: name.to_owned(), parameters, rules });
        PredicateId::new(self.sid.predicates.len() - 1)
    }

    /// The assertions say that a heap satisfies the positive ones and none of the negated ones.
    fn check(&mut self) -> Result<Question, Refusal> {
        let mut translator = Translator::new(self.source, &self.signature, &self.constants);
        let (mut left, mut right, mut negation) = (vec![Disjunct::default()], Vec::new(), None);
        for assertion in &self.assertions {
            match (translator.formula(assertion, true), assertion.application()) {
                (Err(Refusal::Unsupported(_)), Some(("not", [inner]))) => {
                    let negated = translator.formula(inner, true)?;
                    right.extend(precise(&translator, inner, negated)?);
                    negation = Some(assertion);
                }
                (part, _) => left = translator.product(assertion, left, &part?, false)?,
            }
        }
        if let Some(negation) = negation {
            left = precise(&translator, negation, left)?;
        }
        let (is_entailment, constants) = (negation.is_some(), self.constants.clone());
        let [left, right] = [left, right].map(|side| translator.rules(side));
        let [left, right] = [left, right].map(|rules| self.add("assertions", &constants, rules));
        let used = used_by(&self.sid, [left, right]);
        match self.unsupported.iter().find(|(id, _)| used.contains(id)) {
            Some((_, reason)) => unsupported(reason.clone()),
            None if is_entailment => Ok(Question::HasCounterModel(left, right)),
            None => Ok(Question::Has(left, Property::Satisfiable)),
        }
    }
}

fn unsupported(reason: String) -> Result<Question, Refusal> {
    Err(Refusal::Unsupported(reason))
}

/// A pure formula holds on every heap, which no rule can say.
fn precise(
    translator: &Translator,
    at: &Sexpr,
    all: Vec<Disjunct>,
) -> Result<Vec<Disjunct>, Refusal> {
    if all.iter().all(|disjunct| disjunct.is_spatial) {
        return Ok(all);
    }
    Err(translator.unsupported(at, "a case that leaves the heap open"))
}
