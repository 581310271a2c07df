//! The entry heaps of a precondition. Together they cover every heap that satisfies it.
//!
//! Everything starts open. Shapes then describe open references by hyperedges, and evaluating the
//! formula splits the cases and drops the false ones. A shape that cannot be described is left to
//! the evaluation alone, which is sound: the heaps then cover more than they must.

use super::eval::name;
use super::{Evaluator, Need, Reading, open};
use crate::grammar::{Clause, Grammar, Place, Symbol};
use crate::heap::{DECLARED, Heap, Kind, NodeId, NonterminalId, Origin, Refs, UNTRACKED, Value};
use crate::ir::Relation;
use crate::spec::formula::{Formula, ShapeAtom};
use crate::spec::sid::{self, Arg, Sort};

const MAX_BRANCHES: usize = 256;
const MAX_DEPTH: usize = 32;

/// Makes entry heaps. The origin of a node holds one bit for each shape that it is part of.
pub struct Entries<'e, 'a> {
    pub evaluator: Evaluator<'e, 'a>,
}

/// The cases of a formula by its disjunctions, each without any that holds a shape.
pub(super) fn branches(formula: &Formula) -> Vec<Formula> {
    let pairs = |a: &Formula, b: &Formula, join: fn(Box<Formula>, Box<Formula>) -> Formula| {
        let right = branches(b);
        let left = branches(a).into_iter();
        left.flat_map(|a| right.iter().map(move |b| join(Box::new(a.clone()), Box::new(b.clone()))))
            .collect()
    };
    let cases: Vec<Formula> = match formula {
        Formula::And(a, b) => pairs(a, b, Formula::And),
        Formula::Star(a, b) => pairs(a, b, Formula::Star),
        Formula::Or(a, b) if formula.has_shape() => [branches(a), branches(b)].concat(),
        Formula::Implies(a, b) if b.has_shape() => {
            [vec![Formula::Not(a.clone())], pairs(a, b, Formula::And)].concat()
        }
        _ => Vec::new(),
    };
    if cases.is_empty() || cases.len() > MAX_BRANCHES { vec![formula.clone()] } else { cases }
}

/// The shapes of a branch, each with the earlier ones that it shares no cell with.
fn shapes<'f>(formula: &'f Formula, apart: Origin, out: &mut Vec<(&'f ShapeAtom, Origin)>) {
    match formula {
        Formula::Shape(atom) if out.len() < 62 => out.push((atom, apart)),
        Formula::And(a, b) | Formula::Star(a, b) => {
            let first = out.len();
            shapes(a, apart, out);
            let left = if matches!(formula, Formula::Star(..)) {
                (1 << out.len()) - (1 << first)
            } else {
                0
            };
            shapes(b, apart | left, out);
        }
        _ => {}
    }
}

/// A value that a case split may rewrite, so it is kept among the roots.
#[derive(Clone, Copy)]
enum Operand {
    Constant(Value),
    Root(usize, i64),
}

impl Operand {
    fn get(self, heap: &Heap) -> Value {
        match self {
            Self::Constant(value) => value,
            Self::Root(root, 0) => heap.roots[root],
            Self::Root(root, offset) => heap.roots[root].plus(offset),
        }
    }

    fn of(arg: Arg, base: usize) -> Self {
        match arg {
            Arg::Null => Self::Constant(Value::Null),
            Arg::Int(value) => Self::Constant(Value::Int(value)),
            Arg::Var(var, offset) => Self::Root(base + var.index(), offset),
        }
    }
}

fn keep(heap: &mut Heap, value: Value) -> Operand {
    heap.roots.push(value);
    Operand::Root(heap.roots.len() - 1, 0)
}

/// Makes two values the same. False if they cannot be.
fn unify(heap: &mut Heap, a: Value, b: Value) -> bool {
    if a.is_int() {
        return heap.assume(a, Relation::Eq, b);
    }
    let open = |value: Value| {
        value.node().zip(heap.unknown(value)).filter(|(_, refs)| refs.has(Refs::OPEN))
    };
    // A variable of a rule has no class, so it is the one to go.
    let untyped_first = if b.node().is_some_and(|id| heap.node(id).class == DECLARED) {
        [(b, a), (a, b)]
    } else {
        [(a, b), (b, a)]
    };
    let Some(((id, refs), other)) = untyped_first
        .into_iter()
        .find_map(|(value, other)| Some((open(value)?, other)))
        .filter(|_| a != b)
    else {
        return a == b || heap.unknown(a).or(heap.unknown(b)).is_some();
    };
    if let Some((kept, theirs)) =
        other.node().zip(heap.unknown(other)).filter(|_| !refs.has(Refs::NULL))
    {
        heap.node_mut(kept).kind = Kind::Unknown(theirs.without(Refs::NULL));
    }
    heap.replace(id, other);
    other != Value::Null || refs.has(Refs::NULL)
}

/// Describes one shape.
struct Builder<'b, 'e, 'a> {
    evaluator: &'b Evaluator<'e, 'a>,
    grammar: &'b Grammar,
    own: Origin,
    /// The shapes whose cells this one cannot have, itself included.
    apart: Origin,
}

impl Entries<'_, '_> {
    /// Each heap comes with the branch of the precondition that it was made for.
    pub fn heaps(&self, start: &Heap, requires: &Formula) -> Vec<(Heap, Formula)> {
        let mut entries = Vec::new();
        for branch in branches(requires) {
            let mut atoms = Vec::new();
            shapes(&branch, 0, &mut atoms);
            let mut heaps = vec![start.clone()];
            for (index, &(atom, apart)) in atoms.iter().enumerate() {
                let builder = Builder {
                    evaluator: &self.evaluator,
                    grammar: &self.evaluator.rewriter.grammar,
                    own: 1 << index,
                    apart: apart | 1 << index,
                };
                heaps = heaps.iter().flat_map(|heap| builder.atom(heap, atom)).collect();
            }
            for heap in heaps {
                let cases = self
                    .evaluator
                    .cases(&heap, &branch)
                    .into_iter()
                    .filter(|(_, answer)| !answer.truth.is_false());
                entries.extend(
                    cases
                        .flat_map(|(case, _)| self.constrain(case, &branch))
                        .map(|case| (case, branch.clone())),
                );
            }
        }
        entries
    }
}

impl Builder<'_, '_, '_> {
    fn is_allowed(&self, heap: &Heap, id: NodeId) -> bool {
        let is_static =
            matches!(self.evaluator.reading, Reading::Entry { apart } if apart.contains(&id));
        !is_static && heap.node(heap.owner(id)).origin & self.apart == 0
    }

    fn atom(&self, heap: &Heap, atom: &ShapeAtom) -> Vec<Heap> {
        let values = |heap: &mut Heap| {
            atom.args
                .iter()
                .map(|arg| self.evaluator.store(heap, arg))
                .collect::<Result<Vec<_>, Need>>()
        };
        let ask = |heap: &Heap| values(&mut heap.clone()).map_or_else(Into::into, |_| true.into());
        let mut out = Vec::new();
        self.evaluator.split(heap, &ask, &mut |case, _| {
            let mut case = case.clone();
            let roots = case.roots.len();
            match values(&mut case)
                .ok()
                .and_then(|values| values.into_iter().collect::<Option<Vec<Value>>>())
            {
                Some(values) if values.contains(&Value::Dead) => {}
                Some(values) => {
                    let args: Vec<Operand> =
                        values.into_iter().map(|value| keep(&mut case, value)).collect();
                    for mut heap in self.call(case, Symbol::Whole(atom.predicate), &args, 0) {
                        heap.roots.truncate(roots);
                        out.push(heap);
                    }
                }
                None => out.push(case),
            }
            true
        });
        out
    }

    /// Binds the head of a clause and its equalities. Returns where its variables start.
    fn enter(&self, heap: &mut Heap, clause: &Clause, args: &[Operand]) -> Option<usize> {
        let base = heap.roots.len();
        for &sort in &clause.sorts {
            let value = if sort == Sort::Index {
                heap.fresh_int()
            } else {
                heap.identify(Value::Unknown(Refs::NULL.or(Refs::OPEN), DECLARED), DECLARED)
            };
            heap.roots.push(value);
        }
        let head = clause
            .head
            .iter()
            .zip(args)
            .map(|(&formal, &actual)| (Operand::of(formal, base), Relation::Eq, actual));
        let pure = clause
            .pure
            .iter()
            .map(|&(a, relation, b)| (Operand::of(a, base), relation, Operand::of(b, base)));
        for (a, relation, b) in head.chain(pure) {
            let (a, b) = (a.get(heap), b.get(heap));
            let holds = match relation {
                Relation::Eq => unify(heap, a, b),
                _ if a.is_int() => heap.assume(a, relation, b),
                _ => a != b,
            };
            holds.then_some(())?;
        }
        Some(base)
    }

    /// `filled` says that the calls of the clause are hyperedges of new cells.
    fn clause(
        &self,
        mut heap: Heap,
        clause: &Clause,
        args: &[Operand],
        filled: bool,
        depth: usize,
    ) -> Vec<Heap> {
        let Some(base) = self.enter(&mut heap, clause, args) else { return Vec::new() };
        let mut heaps = vec![heap];
        for cell in &clause.cells {
            heaps = heaps.into_iter().flat_map(|heap| self.cell(heap, cell, base)).collect();
        }
        for (symbol, args) in &clause.calls {
            let args: Vec<Operand> = args.iter().map(|&arg| Operand::of(arg, base)).collect();
            let call = |heap| {
                if filled {
                    self.edges(&heap, *symbol, &args)
                } else {
                    self.call(heap, *symbol, &args, depth + 1)
                }
            };
            heaps = heaps.into_iter().flat_map(call).collect();
        }
        heaps
    }

    fn cell(&self, mut heap: Heap, cell: &sid::Cell, base: usize) -> Vec<Heap> {
        let rewriter = self.evaluator.rewriter;
        let Value::Node(id) = Operand::of(Arg::Var(cell.at, 0), base).get(&heap) else {
            return Vec::new();
        };
        let cases = match heap.kind(id) {
            _ if heap.unknown(Value::Node(id)).is_none() && !self.is_allowed(&heap, id) => {
                return Vec::new();
            }
            Kind::Unknown(refs) => {
                heap.node_mut(id).kind = Kind::Unknown(refs.without(Refs::NULL));
                if heap.node(id).class == DECLARED
                    || rewriter.program.is_subtype(heap.node(id).class, cell.class) != Some(true)
                {
                    heap.node_mut(id).class = cell.class;
                }
                open::objects(rewriter, &heap, id, &|other| self.is_allowed(&heap, other))
            }
            Kind::Edge(..) | Kind::Inner => rewriter.materialise(&heap, id).ok(),
            _ => {
                heap.node_mut(id).origin |= self.own;
                let mut fields = cell.fields.iter();
                let fits = fields.all(|&(field, arg)| {
                    let slot = rewriter.program.field(field).slot;
                    let has_field = heap.kind(id) == Kind::Object
                        && rewriter.program.layout(heap.node(id).class).get(slot) == Some(&field);
                    has_field && {
                        let (value, wanted) = (
                            name(rewriter, &mut heap, Some(id), slot),
                            Operand::of(arg, base).get(&heap),
                        );
                        unify(&mut heap, wanted, value)
                    }
                });
                return fits.then_some(heap).into_iter().collect();
            }
        };
        match cases {
            Some(cases) => cases.into_iter().flat_map(|case| self.cell(case, cell, base)).collect(),
            None => vec![heap],
        }
    }

    /// The heap with a hyperedge of new cells, in each of its profiles.
    fn edges(&self, heap: &Heap, symbol: Symbol, args: &[Operand]) -> Vec<Heap> {
        let rewriter = self.evaluator.rewriter;
        let with = |id: NonterminalId| {
            let (mut heap, nonterminal) = (heap.clone(), self.grammar.nonterminal(id));
            let places = &nonterminal.profile.places;
            let at = |heap: &Heap, place| {
                places
                    .iter()
                    .position(|&other| other == place)
                    .map_or(Value::Null, |at| args[at].get(heap))
            };
            for (arg, &place) in args.iter().zip(places) {
                let (value, first) = (
                    arg.get(&heap),
                    if place == Place::Null { Value::Null } else { at(&heap, place) },
                );
                unify(&mut heap, value, first).then_some(())?;
            }
            for (index, least) in nonterminal.least.iter().enumerate() {
                let value = at(&heap, Place::Index(index as u8));
                least
                    .is_none_or(|least| heap.assume(value, Relation::Ge, Value::Int(least)))
                    .then_some(())?;
            }
            let tentacles: Vec<Value> = (0..nonterminal.rank())
                .map(|tentacle| at(&heap, Place::Tentacle(tentacle as u8)))
                .collect();
            let owned: Vec<Value> = tentacles
                .iter()
                .zip(&nonterminal.profile.owned)
                .filter(|(_, owned)| **owned)
                .map(|(&value, _)| value)
                .collect();
            let is_new = |(index, &value): (usize, &Value)| {
                heap.unknown(value).is_some_and(|refs| refs.has(Refs::OPEN))
                    && !owned[..index].contains(&value)
            };
            let differ =
                nonterminal.profile.distinct.iter().all(|&(a, b)| at(&heap, a) != at(&heap, b));
            let root =
                tentacles[0].node().filter(|_| differ && owned.iter().enumerate().all(is_new))?;
            let indices: Vec<Value> = (0..nonterminal.indices)
                .map(|index| at(&heap, Place::Index(index as u8)))
                .collect();
            rewriter.attach(
                &mut heap,
                root,
                id,
                rewriter.any_cells(id),
                tentacles[1..].iter().copied().chain(indices),
            );
            heap.node_mut(root).origin = UNTRACKED | self.own;
            Some(rewriter.with_any_measures(&heap, root, nonterminal))
        };
        self.grammar.of_symbol(symbol).filter_map(with).flatten().collect()
    }

    /// The cases of a call whose cells, if it has any, are all new.
    fn fresh(&self, heap: &Heap, symbol: Symbol, args: &[Operand]) -> Vec<Heap> {
        let mut call = Clause::default();
        call.head = call.variables(self.grammar.sorts(symbol));
        let cases = self.grammar.deriver().cases(&call, symbol, &call.head);
        cases
            .iter()
            .flat_map(|(clause, _)| self.clause(heap.clone(), clause, args, true, 0))
            .collect()
    }

    fn call(&self, heap: Heap, symbol: Symbol, args: &[Operand], depth: usize) -> Vec<Heap> {
        let (rewriter, predicate) = (self.evaluator.rewriter, symbol.predicate());
        let definition = self.grammar.definition(predicate);
        let by_rules = |heap: &Heap| {
            definition
                .clauses
                .iter()
                .flat_map(|clause| self.clause(heap.clone(), clause, args, false, depth))
                .collect()
        };
        let Some(recursion) = definition.recursion else { return by_rules(&heap) };
        let root = args[recursion.root].get(&heap);
        let is_whole = matches!(symbol, Symbol::Whole(_)) && depth < MAX_DEPTH;
        let shared = |component: usize| -> Vec<NodeId> {
            let classes = self.grammar.classes(component);
            let holds =
                |id| classes.iter().any(|&class| open::may_hold(rewriter, &heap, id, class));
            heap.ids()
                .filter(|&id| {
                    heap.kind(id) != Kind::Inner && self.is_allowed(&heap, id) && holds(id)
                })
                .collect()
        };
        let candidates = shared(recursion.component);
        let nested = self
            .grammar
            .components(&[predicate])
            .into_iter()
            .any(|other| other != recursion.component && !shared(other).is_empty());
        match root.node().map(|id| (id, heap.kind(id))) {
            Some((_, Kind::Unknown(_))) if !candidates.is_empty() || nested => {}
            Some((_, Kind::Object)) if is_whole => return by_rules(&heap),
            Some((id, Kind::Object | Kind::Edge(..) | Kind::Inner))
                if self.is_allowed(&heap, id) =>
            {
                return vec![heap];
            }
            _ => return self.fresh(&heap, symbol, args),
        }
        // A chain meets the known cells at one first cell. A tree may meet them anywhere, unless
        // there is only one.
        let meets_once =
            recursion.linear || matches!(candidates[..], [only] if heap.kind(only) == Kind::Object);
        if nested || !is_whole || !meets_once {
            return vec![heap];
        }
        let mut heaps = self.fresh(&heap, symbol, args);
        for segment in self.grammar.deriver().symbols() {
            let Symbol::Segment(from, to) = segment else { continue };
            let (mut start, mut hole) = (heap.clone(), Clause::default());
            hole.variables(self.grammar.sorts(Symbol::Whole(to)));
            let Some(base) = self.enter(&mut start, &hole, &[]).filter(|_| from == predicate)
            else {
                continue;
            };
            let hole: Vec<Operand> =
                (0..hole.sorts.len()).map(|var| Operand::Root(base + var, 0)).collect();
            for prefix in self.fresh(&start, segment, &[args, &hole].concat()) {
                let Some(meeting) = hole[self.grammar.recursion(to).root].get(&prefix).node()
                else {
                    continue;
                };
                let cases = match prefix.kind(meeting) {
                    Kind::Unknown(_) => open::aliases(rewriter, &prefix, meeting, &|other| {
                        candidates.contains(&other)
                    }),
                    _ => Some(vec![(prefix, meeting)]),
                };
                let Some(cases) = cases else { return vec![heap] };
                heaps.extend(
                    cases
                        .into_iter()
                        .flat_map(|(case, _)| self.call(case, Symbol::Whole(to), &hole, depth + 1)),
                );
            }
        }
        heaps
    }
}
