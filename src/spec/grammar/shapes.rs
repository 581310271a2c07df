//! The typed predicates of one check.
//!
//! Instances that have the same name and the same rules are one predicate, however they were
//! asked for, so the engine can compare shapes by their ids.

use super::classes::{self, Misfit, StaticType};
use super::definition::DefinitionId;
use super::expand::{Binding, Bindings};
use super::library::Library;
use super::printer::{self, Labels};
use crate::classpath::{ClassId, FieldId, Program, Type};
use crate::spec::lookup;
use crate::spec::sid::{Predicate, PredicateId, Rule, Sid};
use rustc_hash::FxHashMap;

/// How many ways of making a shape's choices are tried.
const MAX_ATTEMPTS: usize = 16;

/// Predicates are only ever appended, so ids stay valid.
#[derive(Clone, Debug)]
pub struct Shapes {
    sid: Sid,
    origins: Vec<Option<Origin>>,
    /// The variables that the precondition has declared.
    pub(in crate::spec) given: Vec<(String, ClassId)>,
}

/// What a predicate is an instance of.
#[derive(Clone, Debug)]
pub struct Origin {
    pub definition: DefinitionId,
    /// The roles and settings that were bound.
    pub bindings: Bindings,
    /// The positions, among the definition's parameters, of those that the predicate has.
    pub kept: Vec<usize>,
}

impl Default for Shapes {
    fn default() -> Self {
        Self { sid: Sid { predicates: Vec::new() }, origins: Vec::new(), given: Vec::new() }
    }
}

impl Shapes {
    pub fn sid(&self) -> &Sid {
        &self.sid
    }

    /// Nothing for a predicate that was built by hand.
    pub fn origin(&self, predicate: PredicateId) -> Option<&Origin> {
        self.origins[predicate.index()].as_ref()
    }

    /// The id that [`Self::add`] will hand out next, for a predicate that calls itself.
    pub fn next_id(&self) -> PredicateId {
        PredicateId::new(self.origins.len())
    }

    pub fn add(&mut self, predicate: Predicate) -> PredicateId {
        self.sid.predicates.push(predicate);
        self.origins.push(None);
        PredicateId::new(self.origins.len() - 1)
    }

    /// The instance for arguments of these types; `args` may stop after the first. Parameters that
    /// no rule depends on are left out, as [`Origin::kept`] tells. A misfit changes nothing.
    pub fn instantiate(
        &mut self,
        program: &Program,
        library: &Library,
        definition: DefinitionId,
        args: &[StaticType],
        bindings: &[(String, Binding)],
    ) -> Result<PredicateId, Misfit> {
        let mut attempts = vec![bindings.to_vec()];
        for group in &library[definition].choices {
            if bindings.iter().all(|(role, _)| !group.contains(role)) {
                let with = |bindings: &Bindings, role: &String| {
                    [bindings.as_slice(), &[(role.clone(), Binding::Named(role.clone()))]].concat()
                };
                let all = attempts.iter().flat_map(|it| group.iter().map(|role| with(it, role)));
                attempts = all.take(MAX_ATTEMPTS).collect();
            }
        }
        let mut attempt = |bindings: Bindings| {
            let expansion = library.expand(&[(definition, bindings)], 0)?;
            let given = |&at: &usize| args.get(at).copied().unwrap_or(StaticType::Unknown);
            let types = expansion.kept[0].iter().map(given).collect();
            let with_origin = |(predicate, expanded): (Predicate, PredicateId)| {
                let (definition, bindings) = expansion.origins[expanded.index()].clone();
                let kept = expansion.kept[expanded.index()].clone();
                (predicate, Origin { definition, bindings, kept })
            };
            let typed = classes::assign(program, &expansion.sid, types)?;
            Ok(self.merge(typed.into_iter().map(with_origin).collect()))
        };
        let first = attempt(attempts.remove(0));
        first.or_else(|misfit| attempts.into_iter().find_map(|it| attempt(it).ok()).ok_or(misfit))
    }

    /// Adds the predicates that are really new, and returns the id of the first. Their calls count
    /// from that first one.
    fn merge(&mut self, new: Vec<(Predicate, Origin)>) -> PredicateId {
        let old = self.origins.len();
        let blocks = self.partition(&new);
        let mut ids: FxHashMap<usize, PredicateId> = FxHashMap::default();
        for (at, block) in blocks[..old].iter().enumerate() {
            ids.entry(*block).or_insert(PredicateId::new(at));
        }
        let mut added = Vec::new();
        for (entry, block) in new.into_iter().zip(&blocks[old..]) {
            ids.entry(*block).or_insert_with(|| {
                added.push(entry);
                PredicateId::new(old + added.len() - 1)
            });
        }
        for (predicate, origin) in added {
            let rules = renamed(&predicate.rules, |id| ids[&blocks[old + id.index()]]);
            self.sid.predicates.push(Predicate { rules, ..predicate });
            self.origins.push(Some(origin));
        }
        ids[&blocks[old]]
    }

    /// A block for each old and each new predicate, the same for those that unfold alike.
    fn partition(&self, new: &[(Predicate, Origin)]) -> Vec<usize> {
        let old = self.origins.len();
        let existing = self.sid.predicates.iter().zip(&self.origins);
        let existing = existing.map(|(predicate, origin)| (predicate, origin.as_ref(), 0));
        let all =
            existing.chain(new.iter().map(|(predicate, origin)| (predicate, Some(origin), old)));
        let (mut blocks, mut count) = (vec![0; old + new.len()], 0);
        loop {
            let mut numbers = FxHashMap::default();
            let refine =
                |(at, (predicate, origin, base)): (usize, (&Predicate, Option<&Origin>, usize))| {
                    let rules = origin.map(|_| {
                        renamed(&predicate.rules, |id| PredicateId::new(blocks[base + id.index()]))
                    });
                    let identity = origin.map(|it| (it.definition, it.kept.clone())).ok_or(at);
                    let next = numbers.len();
                    *numbers.entry((blocks[at], identity, rules)).or_insert(next)
                };
            blocks = all.clone().enumerate().map(refine).collect();
            if std::mem::replace(&mut count, numbers.len()) == count {
                return blocks;
            }
        }
    }

    /// A grammar file that defines the predicate and all that it calls.
    pub fn grammar_text(&self, program: &Program, predicate: PredicateId) -> String {
        printer::print(&self.sid, &[predicate], program)
    }
}

/// The distinct rules that remain when the callees are renamed.
fn renamed(rules: &[Rule], rename: impl Fn(PredicateId) -> PredicateId) -> Vec<Rule> {
    let mut distinct = Vec::new();
    for mut rule in rules.iter().cloned() {
        for call in &mut rule.calls {
            call.predicate = rename(call.predicate);
            call.hole.iter_mut().for_each(|(hole, _)| *hole = rename(*hole));
        }
        if !distinct.contains(&rule) {
            distinct.push(rule);
        }
    }
    distinct
}

impl Labels<ClassId, FieldId> for Program {
    fn class(&self, class: &ClassId) -> String {
        lookup::spelling(self, *class)
    }

    fn field(&self, field: &FieldId) -> String {
        Program::field(self, *field).name.to_string()
    }

    fn is_boolean(&self, field: &FieldId) -> bool {
        Program::field(self, *field).ty == Type::Boolean
    }
}
