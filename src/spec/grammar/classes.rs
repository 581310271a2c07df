//! Gives the cells of expanded rules their classes and fields.
//!
//! Static types flow from the arguments through fields, equalities and calls. A cell whose type
//! lacks a field may be of any subclass that has it, so its rule gets a variant for each: no heap
//! that the names describe is left out.

use super::expand::{Binding, Label, MAX_INSTANCES, too_many};
use super::simplify::parts;
use super::sorts;
use crate::classpath::{ClassId, FieldId, Program, Type};
use crate::ir::Relation;
use crate::spec::diagnostic::Diagnostic;
use crate::spec::lookup;
use crate::spec::sid::{Arg, Call, Cell, Predicate, PredicateId, Rule, Sid};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// How many typed rules one written rule may become.
const MAX_VARIANTS: usize = 32;
/// How many calls deep a type is looked for.
const MAX_PROBE_DEPTH: usize = 16;
/// Bounds the work and the size of the result, which the other limits only do as a product.
const MAX_STEPS: usize = 100_000;

/// What is known of a variable before the program runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StaticType {
    Unknown,
    Null,
    Class(ClassId),
}

/// Why a shape does not fit a class. The diagnostic has no place yet.
#[derive(Clone, Debug)]
pub struct Misfit {
    /// The name of the field at fault.
    pub field: Option<String>,
    pub diagnostic: Diagnostic,
}

impl From<Diagnostic> for Misfit {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { field: None, diagnostic }
    }
}

/// An expanded predicate with the types of its arguments.
type Key = (PredicateId, Vec<StaticType>);

/// One written rule with a class for each cell.
#[derive(Clone)]
struct Variant {
    rule: usize,
    types: Vec<StaticType>,
    cells: Vec<Option<Cell>>,
}

impl Variant {
    fn key(&self, predicate: PredicateId, args: &[Arg]) -> Key {
        let of = |arg: &Arg| match arg {
            Arg::Null => StaticType::Null,
            Arg::Int(_) => StaticType::Unknown,
            Arg::Var(variable, _) => self.types[variable.index()],
        };
        (predicate, args.iter().map(of).collect())
    }

    /// Whether this told anything new.
    fn learn(&mut self, arg: &Arg, known: StaticType) -> bool {
        let (Arg::Var(variable, _), StaticType::Class(_)) = (arg, known) else { return false };
        let unknown = self.types[variable.index()] == StaticType::Unknown;
        if unknown {
            self.types[variable.index()] = known;
        }
        unknown
    }
}

type Solution = Result<Rc<[Variant]>, Misfit>;

/// The typed predicates, the root first, each with the expanded predicate that it stems from.
pub(super) fn assign(
    program: &Program,
    sid: &Sid<String, Label>,
    args: Vec<StaticType>,
) -> Result<Vec<(Predicate, PredicateId)>, Misfit> {
    let mut solver =
        Solver { program, sid, solved: FxHashMap::default(), open: Vec::new(), steps: 0 };
    let keys = solver.reachable((PredicateId(0), args))?;
    let ids: FxHashMap<&Key, PredicateId> = keys.iter().zip((0..).map(PredicateId)).collect();
    keys.iter().map(|key| Ok((solver.predicate(key, &ids)?, key.0))).collect()
}

struct Solver<'a> {
    program: &'a Program,
    sid: &'a Sid<String, Label>,
    solved: FxHashMap<Key, Solution>,
    open: Vec<Key>,
    steps: usize,
}

impl Solver<'_> {
    fn spend(&mut self, steps: usize, predicate: PredicateId) -> Result<(), Misfit> {
        self.steps += steps;
        if self.steps > MAX_STEPS || self.solved.len() > 2 * MAX_INSTANCES {
            return Err(too_many(&self.sid.predicates[predicate.index()].name).into());
        }
        Ok(())
    }

    /// The key and all that its derivations call, holes aside.
    fn reachable(&mut self, root: Key) -> Result<Vec<Key>, Misfit> {
        let (mut keys, mut next) = (vec![root], 0);
        while let Some(key) = keys.get(next).cloned() {
            for variant in self.solve(&key)?.iter() {
                for call in &self.sid.predicates[key.0.index()].rules[variant.rule].calls {
                    self.spend(1, key.0)?;
                    let callee = variant.key(call.predicate, &call.args);
                    if !keys.contains(&callee) {
                        keys.push(callee);
                    }
                }
            }
            next += 1;
        }
        Ok(keys)
    }

    fn solve(&mut self, key: &Key) -> Solution {
        if let Some(solution) = self.solved.get(key) {
            return solution.clone();
        }
        let predicate = &self.sid.predicates[key.0.index()];
        self.open.push(key.clone());
        let rules = (0..predicate.rules.len()).map(|rule| self.variants(key, rule));
        let solution = rules.collect::<Result<Vec<_>, _>>().map(|all| all.concat().into());
        self.open.pop();
        self.solved.insert(key.clone(), solution.clone());
        solution
    }

    fn variants(&mut self, key: &Key, index: usize) -> Result<Vec<Variant>, Misfit> {
        let predicate = &self.sid.predicates[key.0.index()];
        let rule = &predicate.rules[index];
        let mut types = key.1.clone();
        types.resize(types.len() + rule.existentials.len(), StaticType::Unknown);
        let mut pending = vec![Variant { rule: index, types, cells: vec![None; rule.cells.len()] }];
        let mut done = Vec::new();
        while let Some(mut variant) = pending.pop() {
            self.spend(1 + rule.cells.len() + rule.calls.len(), key.0)?;
            let type_at = |at: usize| variant.types[rule.cells[at].at.index()];
            let mut open = (0..rule.cells.len()).filter(|&at| variant.cells[at].is_none());
            let first = open.clone().next();
            let ready = open.find(|&at| type_at(at) != StaticType::Unknown);
            if ready.is_none() && self.propagate(rule, &mut variant) {
                pending.push(variant);
            } else if let Some(at) = ready.or(first) {
                let written = &rule.cells[at];
                for cell in
                    self.cells(written, variant.types[written.at.index()])?.into_iter().rev()
                {
                    pending.push(self.with_cell(&variant, at, cell, !written.class.is_empty()));
                }
            } else {
                done.push(variant);
            }
            if done.len() + pending.len() > MAX_VARIANTS {
                return Err(too_many(&predicate.name).into());
            }
        }
        Ok(done)
    }

    fn with_cell(&self, variant: &Variant, at: usize, cell: Cell, annotated: bool) -> Variant {
        let mut variant = variant.clone();
        if annotated {
            variant.learn(&Arg::Var(cell.at, 0), StaticType::Class(cell.class));
        }
        for (field, arg) in &cell.fields {
            if let (Type::Ref(class), Arg::Var(variable, _)) = (self.program.field(*field).ty, arg)
            {
                let known = &mut variant.types[variable.index()];
                *known = match *known {
                    StaticType::Unknown => StaticType::Class(class),
                    StaticType::Class(other) => StaticType::Class(self.narrower(other, class)),
                    StaticType::Null => StaticType::Null,
                };
            }
        }
        variant.cells[at] = Some(cell);
        variant
    }

    /// Learns the type of some variable from an equality or a call, if it can.
    fn propagate(&mut self, rule: &Rule<String, Label>, variant: &mut Variant) -> bool {
        for (left, _, right) in rule.pure.iter().filter(|(_, it, _)| *it == Relation::Eq) {
            let (_, types) = variant.key(PredicateId(0), &[*left, *right]);
            if variant.learn(left, types[1]) || variant.learn(right, types[0]) {
                return true;
            }
        }
        for call in &rule.calls {
            let key = variant.key(call.predicate, &call.args);
            let mut found: Vec<_> = parts(call).map(|_| Vec::new()).collect();
            if !key.1.iter().any(|known| matches!(known, StaticType::Class(_)))
                || self.open.contains(&key)
                || self.open.len() > MAX_PROBE_DEPTH
            {
                continue;
            }
            // A misfit here is reported if the key turns out to be needed.
            if let Ok(callee) = self.solve(&key) {
                let types = |at: usize| callee.iter().map(|it| it.types[at]).collect::<Vec<_>>();
                found[0] = (0..call.args.len()).map(|at| self.widest(&types(at))).collect();
            }
            if call.hole.as_ref().is_some_and(|(hole, _)| *hole == call.predicate) {
                found[1] = found[0].clone();
            }
            let pairs =
                parts(call).zip(found).flat_map(|((_, args), types)| args.iter().zip(types));
            if pairs.filter(|(arg, known)| variant.learn(arg, *known)).count() > 0 {
                return true;
            }
        }
        false
    }

    /// The class among these that all others extend.
    fn widest(&self, types: &[StaticType]) -> StaticType {
        let classes = types.iter().filter_map(|known| match known {
            StaticType::Class(class) => Some(*class),
            _ => None,
        });
        let covers =
            |wide: &ClassId| classes.clone().all(|it| lookup::extends(self.program, it, *wide));
        classes.clone().find(covers).map_or(StaticType::Unknown, StaticType::Class)
    }

    fn narrower(&self, class: ClassId, other: ClassId) -> ClassId {
        if lookup::extends(self.program, other, class) { other } else { class }
    }

    /// The ways in which an object of this type can be the cell.
    fn cells(&self, cell: &Cell<String, Label>, known: StaticType) -> Result<Vec<Cell>, Misfit> {
        let program = self.program;
        let annotation = match cell.class.as_str() {
            "" => None,
            name => Some(lookup::class_named(program, name, None)?),
        };
        let declared = match known {
            StaticType::Null => return Ok(Vec::new()),
            StaticType::Unknown => ClassId::OBJECT,
            StaticType::Class(class) => class,
        };
        let given = cell.fields.iter().filter_map(|(label, _)| match label.field {
            Binding::Field(field) => Some(program.field(field).owner),
            _ => None,
        });
        let class = given.fold(annotation.unwrap_or(declared), |a, b| self.narrower(a, b));
        let mut layouts: Vec<(ClassId, Vec<FieldId>)> = Vec::new();
        match self.layout(cell, class) {
            Some(fields) => layouts.push((class, fields)),
            None => {
                for &subclass in program.concrete_subclasses(class) {
                    if let Some(fields) = self.layout(cell, subclass)
                        && layouts.iter().all(|(_, other)| *other != fields)
                    {
                        layouts.push((subclass, fields));
                    }
                }
            }
        }
        let typed = |(found, fields): (ClassId, Vec<FieldId>)| {
            self.check_fields(cell, &fields)?;
            let owners = fields.iter().map(|field| program.field(*field).owner);
            let class = annotation.into_iter().chain(owners).reduce(|a, b| self.narrower(a, b));
            // Where the links have a narrower type than their owner, so have the cells.
            let links = fields.iter().filter_map(|field| match program.field(*field).ty {
                Type::Ref(link) if lookup::extends(program, found, link) => Some(link),
                _ => None,
            });
            let class = links.fold(class.unwrap_or(found), |a, b| self.narrower(a, b));
            let args = cell.fields.iter().map(|(_, arg)| *arg);
            Ok(Cell { at: cell.at, class, fields: fields.into_iter().zip(args).collect() })
        };
        let cells: Vec<Result<Cell, Misfit>> = layouts.into_iter().map(typed).collect();
        match cells.first() {
            None => Err(self.missing(cell, class)),
            Some(Err(misfit)) if cells.iter().all(Result::is_err) => Err(misfit.clone()),
            Some(_) => Ok(cells.into_iter().flatten().collect()),
        }
    }

    fn layout(&self, cell: &Cell<String, Label>, class: ClassId) -> Option<Vec<FieldId>> {
        let field = |(label, _): &(Label, Arg)| match &label.field {
            Binding::Named(name) => lookup::field_named(self.program, class, name),
            Binding::Field(field) => {
                lookup::extends(self.program, class, self.program.field(*field).owner)
                    .then_some(*field)
            }
            Binding::Setting(_) => None,
        };
        cell.fields.iter().map(field).collect()
    }

    fn check_fields(&self, cell: &Cell<String, Label>, fields: &[FieldId]) -> Result<(), Misfit> {
        for (at, (&field, (label, _))) in fields.iter().zip(&cell.fields).enumerate() {
            let misfit = |diagnostic| Misfit {
                field: Some(self.program.field(field).name.to_string()),
                diagnostic,
            };
            lookup::check_kind(self.program, field, label.kind).map_err(misfit)?;
            if fields[..at].contains(&field) {
                let name = &self.program.field(field).name;
                return Err(misfit(Diagnostic::new(format!(
                    "two roles stand for the field `{name}`"
                ))));
            }
        }
        Ok(())
    }

    fn missing(&self, cell: &Cell<String, Label>, class: ClassId) -> Misfit {
        for (label, _) in &cell.fields {
            if let Binding::Named(name) = &label.field
                && lookup::fields_below(self.program, class, name).is_empty()
            {
                let diagnostic = lookup::no_field(self.program, class, name, label.kind);
                return Misfit { field: Some(name.clone()), diagnostic };
            }
        }
        let name = &self.program.class(class).display;
        Diagnostic::new(format!("no subclass of `{name}` has all the fields of this shape")).into()
    }

    fn predicate(
        &mut self,
        key: &Key,
        ids: &FxHashMap<&Key, PredicateId>,
    ) -> Result<Predicate, Misfit> {
        let Predicate { name, parameters, rules: written } = &self.sid.predicates[key.0.index()];
        let mut rules = Vec::new();
        for variant in self.solve(key)?.iter() {
            let rule = &written[variant.rule];
            let cells: Vec<Cell> = variant.cells.iter().flatten().cloned().collect();
            let existentials = sorts::settle(self.program, parameters, rule, &cells)?;
            // A hole may be any instance of its shape that the segment reaches.
            let mut choices = vec![Vec::new()];
            for call in &rule.calls {
                let callee = variant.key(call.predicate, &call.args);
                let typed = |hole| Call { predicate: ids[&callee], args: call.args.clone(), hole };
                let options: Vec<Call> = match &call.hole {
                    None => vec![typed(None)],
                    Some((hole, args)) => {
                        let reached = self.reachable(callee.clone())?;
                        let holes = reached.iter().filter(|key| key.0 == *hole);
                        holes.map(|key| typed(Some((ids[key], args.clone())))).collect()
                    }
                };
                let extend =
                    |calls: &Vec<Call>, call: &Call| [calls, std::slice::from_ref(call)].concat();
                choices = choices
                    .iter()
                    .flat_map(|calls| options.iter().map(|it| extend(calls, it)))
                    .collect();
                self.spend(choices.len(), key.0)?;
                if choices.len() > MAX_VARIANTS {
                    return Err(too_many(name).into());
                }
            }
            rules.extend(choices.into_iter().map(|calls| Rule {
                existentials: existentials.clone(),
                cells: cells.clone(),
                calls,
                pure: rule.pure.clone(),
            }));
        }
        Ok(Predicate { name: name.clone(), parameters: parameters.clone(), rules })
    }
}
