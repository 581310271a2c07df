//! Shape atoms: a backtracking parser of the heap by the shape's own definition.
//!
//! A hyperedge of the same predicate is taken in one step. Any other is unfolded or translated,
//! and then the rest of the parse must succeed in every case. No way at all means `False`.

use std::cell::Cell;

use super::term::Val;
use super::{Answer, Bound, Evaluator, Need};
use crate::grammar::{Clause, Grammar, Nonterminal, Place, Symbol};
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::ir::Relation;
use crate::spec::formula::ShapeAtom;
use crate::spec::sid::{self, Arg, PredicateId, VarId};
use crate::truth::Truth;

const MAX_UNFOLDINGS: usize = 3;
const MAX_STEPS: usize = 200_000;

/// One way in which a formula may hold.
#[derive(Clone, Debug)]
pub struct Way {
    answer: Answer,
    /// The objects and hyperedges that its shapes lie in.
    pub cells: Vec<NodeId>,
    /// Its shapes have all cells of those hyperedges.
    pub exact: bool,
    /// Its shapes have no other cells.
    pub complete: bool,
}

impl Way {
    /// The way of a formula that has no shapes, unless it is false.
    pub fn bare(answer: Answer) -> Option<Self> {
        (!answer.truth.is_false()).then_some(Self {
            answer,
            cells: Vec::new(),
            exact: true,
            complete: true,
        })
    }

    fn unsure(answer: Answer) -> Self {
        Self { answer, cells: Vec::new(), exact: true, complete: false }
    }

    pub fn with(&self, other: &Self, disjoint: bool) -> Option<Self> {
        let exact = self.exact && other.exact;
        let overlaps = disjoint && self.cells.iter().any(|cell| other.cells.contains(cell));
        let apart =
            if overlaps { if exact { Truth::False } else { Truth::Maybe } } else { Truth::True };
        let answer = self.answer.clone().and(|| other.answer.clone()).and(|| apart.into());
        let cells = [&self.cells[..], &other.cells].concat();
        (!answer.truth.is_false()).then_some(Self {
            answer,
            cells,
            exact,
            complete: self.complete && other.complete,
        })
    }
}

pub fn best(ways: Vec<Way>) -> Answer {
    ways.into_iter().fold(false.into(), |any: Answer, way| any.or(|| way.answer))
}

#[derive(Clone, Copy)]
enum Variable {
    Free,
    Is(Value),
    Like(VarId, i64),
}

#[derive(Clone)]
enum Goal<'g> {
    /// The variables of the cell's clause start at the given number.
    Cell(&'g sid::Cell, usize),
    Call(Symbol, Vec<Arg>),
    /// A call that is taken not to be empty.
    Filled(Symbol, Vec<Arg>),
}

#[derive(Clone)]
struct Parse<'g> {
    variables: Vec<Variable>,
    goals: Vec<Goal<'g>>,
    guards: Vec<(Arg, Relation, Arg)>,
    used: Vec<NodeId>,
    /// Hyperedges that were unfolded or translated, of which only some cells may be used.
    opened: Vec<NodeId>,
    unfoldings: usize,
    answer: Answer,
}

fn shift(arg: Arg, base: usize) -> Arg {
    if let Arg::Var(var, offset) = arg {
        Arg::Var(VarId::new(var.index() + base), offset)
    } else {
        arg
    }
}

impl Parse<'_> {
    fn variable(&mut self, variable: Variable) -> Arg {
        self.variables.push(variable);
        Arg::Var(VarId::new(self.variables.len() - 1), 0)
    }

    /// The value of an argument, or the free variable and offset that it comes to.
    fn resolve(&self, arg: Arg) -> Result<Value, (VarId, i64)> {
        let (mut var, mut offset) = match arg {
            Arg::Null => return Ok(Value::Null),
            Arg::Int(value) => return Ok(Value::Int(value)),
            Arg::Var(var, offset) => (var, offset),
        };
        loop {
            match self.variables[var.index()] {
                Variable::Free => return Err((var, offset)),
                Variable::Is(value) => {
                    return Ok(if offset == 0 { value } else { value.plus(offset) });
                }
                Variable::Like(other, more) => (var, offset) = (other, offset.saturating_add(more)),
            }
        }
    }

    fn integers(&mut self) -> impl Iterator<Item = &mut Value> {
        self.variables.iter_mut().filter_map(|variable| match variable {
            Variable::Is(value) if value.is_int() => Some(value),
            _ => None,
        })
    }

    fn note(&mut self, answer: Answer) -> bool {
        self.answer = self.answer.clone().and(|| answer);
        !self.answer.truth.is_false()
    }
}

struct Parser<'p, 'e, 'a> {
    evaluator: &'p Evaluator<'e, 'a>,
    grammar: &'p Grammar,
    components: Vec<usize>,
    /// The nodes of the heap that was asked about. Needs of later ones mean nothing there.
    original: &'p Heap,
    all: bool,
    steps: Cell<usize>,
}

impl Evaluator<'_, '_> {
    pub(super) fn shape(
        &self,
        heap: &Heap,
        atom: &ShapeAtom,
        bound: &Bound,
        all: bool,
    ) -> Vec<Way> {
        let mut parse = Parse {
            variables: Vec::new(),
            goals: Vec::new(),
            guards: Vec::new(),
            used: Vec::new(),
            opened: Vec::new(),
            unfoldings: 0,
            answer: true.into(),
        };
        let mut args = Vec::new();
        for arg in &atom.args {
            let value = match self.term(heap, arg, bound) {
                Ok(Val::Ref(value @ Value::Node(id))) if heap.unknown(value).is_some() => {
                    Err(Need::Resolve(id).into())
                }
                Ok(Val::Ref(value)) => Ok(value),
                Ok(Val::Int(expr)) => match expr.terms() {
                    [] => Ok(Value::Int(expr.offset())),
                    &[(dim, 1)] => Ok(Value::Sym(dim as u32, expr.offset())),
                    _ => Err(Truth::Maybe.into()),
                },
                Ok(Val::Bag(_)) => Err(Truth::Maybe.into()),
                Err(answer) => Err(answer),
            };
            match value {
                Ok(value) => args.push(parse.variable(Variable::Is(value))),
                Err(answer) if answer.truth.is_false() => return Vec::new(),
                Err(answer) => return vec![Way::unsure(answer)],
            }
        }
        let root = args.first().and_then(|&arg| parse.resolve(arg).ok());
        parse.goals.push(Goal::Call(Symbol::Whole(atom.predicate), args));
        let grammar = &*self.rewriter.grammar;
        let parser = Parser {
            evaluator: self,
            grammar,
            components: grammar.components(&[atom.predicate]),
            original: heap,
            all,
            steps: Cell::new(0),
        };
        let mut ways = Vec::new();
        parser.solve(heap, parse, &mut ways);
        if let Some((order, root)) = atom.order.zip(root).filter(|_| !ways.is_empty()) {
            // The walk behind the order may only be trusted to refute it where the shape holds.
            let is_shaped = ways.iter().any(|way| way.answer.truth.is_true());
            let ordered = Way::bare(if is_shaped {
                self.is_ordered(heap, root, &order)
            } else {
                Truth::Maybe.into()
            });
            ways = ways.iter().filter_map(|way| way.with(ordered.as_ref()?, false)).collect();
        }
        ways
    }
}

impl<'p> Parser<'p, '_, '_> {
    fn is_done(&self, out: &[Way]) -> bool {
        !self.all && out.last().is_some_and(|way| way.answer.truth.is_true())
    }

    fn compare(&self, heap: &Heap, a: Value, relation: Relation, b: Value) -> Answer {
        match relation {
            _ if a.is_int() || b.is_int() => self.evaluator.compare_values(heap, a, relation, b),
            Relation::Eq => self.evaluator.same(heap, a, b),
            _ => self.evaluator.same(heap, a, b).not(),
        }
    }

    fn unify(&self, heap: &Heap, parse: &mut Parse, a: Arg, b: Arg) -> bool {
        match (parse.resolve(a), parse.resolve(b)) {
            (Ok(a), Ok(b)) => return parse.note(self.compare(heap, a, Relation::Eq, b)),
            (Ok(value), Err((var, offset))) | (Err((var, offset)), Ok(value)) => {
                parse.variables[var.index()] = Variable::Is(if offset == 0 {
                    value
                } else {
                    value.plus(offset.saturating_neg())
                });
            }
            (Err((x, from)), Err((y, to))) if x == y => return from == to,
            (Err((x, from)), Err((y, to))) => {
                parse.variables[x.index()] = Variable::Like(y, to.saturating_sub(from))
            }
        }
        true
    }

    fn unify_value(&self, heap: &Heap, parse: &mut Parse, arg: Arg, value: Value) -> bool {
        let value = parse.variable(Variable::Is(value));
        self.unify(heap, parse, arg, value)
    }

    fn guard(
        &self,
        heap: &Heap,
        parse: &mut Parse,
        (a, relation, b): (Arg, Relation, Arg),
    ) -> bool {
        match (parse.resolve(a), parse.resolve(b)) {
            _ if relation == Relation::Eq => self.unify(heap, parse, a, b),
            (Ok(a), Ok(b)) => parse.note(self.compare(heap, a, relation, b)),
            _ => {
                parse.guards.push((a, relation, b));
                true
            }
        }
    }

    /// The parse with a clause in place of a call. `hole` turns one of its calls into a segment.
    fn enter(
        &self,
        heap: &Heap,
        parse: &Parse<'p>,
        clause: &'p Clause,
        args: &[Arg],
        hole: Option<(usize, PredicateId, &[Arg])>,
    ) -> Option<Parse<'p>> {
        let mut parse = parse.clone();
        let base = parse.variables.len();
        parse.variables.resize(base + clause.sorts.len(), Variable::Free);
        let bound =
            clause.head.iter().zip(args).all(|(&formal, &actual)| {
                self.unify(heap, &mut parse, shift(formal, base), actual)
            });
        if !bound
            || !clause.pure.iter().all(|&(a, relation, b)| {
                self.guard(heap, &mut parse, (shift(a, base), relation, shift(b, base)))
            })
        {
            return None;
        }
        for (index, (symbol, args)) in clause.calls.iter().enumerate().rev() {
            let args = args.iter().map(|&arg| shift(arg, base));
            parse.goals.push(match hole {
                Some((path, to, rest)) if path == index => Goal::Call(
                    Symbol::Segment(symbol.predicate(), to),
                    args.chain(rest.iter().copied()).collect(),
                ),
                _ => Goal::Call(*symbol, args.collect()),
            });
        }
        parse.goals.extend(clause.cells.iter().rev().map(|cell| Goal::Cell(cell, base)));
        Some(parse)
    }

    fn start(&self, parse: &Parse, goal: &Goal) -> Option<Value> {
        match goal {
            Goal::Cell(cell, base) => parse.resolve(shift(Arg::Var(cell.at, 0), *base)).ok(),
            Goal::Call(symbol, args) | Goal::Filled(symbol, args) => {
                match self.grammar.definition(symbol.predicate()).recursion {
                    Some(recursion) => parse.resolve(args[recursion.root]).ok(),
                    None => Some(Value::Dead),
                }
            }
        }
    }

    /// The answer as it can be given for the original heap.
    fn outward(&self, parse: &Parse, answer: Answer) -> Answer {
        if parse.opened.is_empty() { answer } else { answer.truth.into() }
    }

    fn solve(&self, heap: &Heap, mut parse: Parse<'p>, out: &mut Vec<Way>) {
        if self.steps.replace(self.steps.get() + 1) > MAX_STEPS {
            return out.extend(out.is_empty().then(|| Way::unsure(Truth::Maybe.into())));
        }
        let next = parse
            .goals
            .iter()
            .enumerate()
            .rev()
            .find_map(|(index, goal)| Some((index, self.start(&parse, goal)?)));
        let Some((index, start)) = next else { return self.finish(heap, parse, out) };
        match parse.goals.remove(index) {
            Goal::Cell(cell, base) => self.cell(heap, parse, (cell, base), start, out),
            Goal::Filled(symbol, args) => self.filled(heap, parse, symbol, args, start, out),
            Goal::Call(symbol, args) => {
                let definition = self.grammar.definition(symbol.predicate());
                let mut attempt = |parse: Option<Parse<'p>>| {
                    parse
                        .filter(|_| !self.is_done(out))
                        .into_iter()
                        .for_each(|parse| self.solve(heap, parse, out))
                };
                match symbol {
                    Symbol::Whole(_) => {
                        let direct = definition
                            .clauses
                            .iter()
                            .filter(|clause| definition.recursion.is_none() || clause.is_empty());
                        direct.for_each(|clause| {
                            attempt(self.enter(heap, &parse, clause, &args, None))
                        });
                    }
                    Symbol::Segment(from, to) if from == to => {
                        let (mut empty, (root, hole)) =
                            (parse.clone(), args.split_at(args.len() / 2));
                        attempt(
                            root.iter()
                                .zip(hole)
                                .all(|(&a, &b)| self.unify(heap, &mut empty, a, b))
                                .then_some(empty),
                        );
                    }
                    Symbol::Segment(..) => {}
                }
                if definition.recursion.is_some() && !self.is_done(out) {
                    self.filled(heap, parse, symbol, args, start, out);
                }
            }
        }
    }

    fn finish(&self, heap: &Heap, mut parse: Parse, out: &mut Vec<Way>) {
        if !parse.goals.is_empty() {
            return out.push(Way::unsure(Truth::Maybe.into()));
        }
        for (a, relation, b) in std::mem::take(&mut parse.guards) {
            let answer = match (parse.resolve(a), parse.resolve(b)) {
                (Ok(a), Ok(b)) => self.compare(heap, a, relation, b),
                (Err(x), Err(y)) if x.0 == y.0 => relation.holds(x.1.cmp(&y.1)).into(),
                // A free variable can differ from anything.
                _ if relation == Relation::Ne => true.into(),
                _ => Truth::Maybe.into(),
            };
            if !parse.note(answer) {
                return;
            }
        }
        let original =
            parse.used.iter().chain(&parse.opened).filter(|id| id.index() < self.original.size());
        let cells = original.map(|&id| self.original.owner(id)).collect();
        out.push(Way {
            answer: self.outward(&parse, parse.answer.clone()),
            cells,
            exact: parse.opened.is_empty(),
            complete: true,
        });
    }

    /// Goes on in every case of an edge that was opened.
    fn in_all(
        &self,
        heap: &Heap,
        mut parse: Parse<'p>,
        id: NodeId,
        cases: Option<Vec<Heap>>,
        out: &mut Vec<Way>,
    ) {
        let Some(cases) = cases else { return out.push(Way::unsure(Truth::Maybe.into())) };
        parse.opened.push(heap.owner(id));
        let mut merged =
            Way { answer: true.into(), cells: Vec::new(), exact: false, complete: true };
        let mut overall: Option<Truth> = None;
        for case in &cases {
            let mut ways = Vec::new();
            let mut parse = parse.clone();
            parse
                .integers()
                .zip(&case.roots[heap.roots.len()..])
                .for_each(|(value, &now)| *value = now);
            self.solve(case, parse, &mut ways);
            let truth = ways.iter().map(|way| way.answer.truth).max().unwrap_or(Truth::False);
            for way in ways.iter().filter(|way| way.answer.truth == truth) {
                merged.cells.extend(&way.cells);
                merged.complete &= way.complete;
            }
            overall = Some(overall.unwrap_or(truth).join(truth));
            if overall == Some(Truth::Maybe) {
                merged.complete = false;
                break;
            }
        }
        merged.answer = overall.unwrap_or(Truth::True).into();
        out.extend((!merged.answer.truth.is_false()).then_some(merged));
    }

    /// Makes a folded node one that the shape's own rules can read.
    fn open(&self, heap: &Heap, mut parse: Parse<'p>, id: NodeId, out: &mut Vec<Way>) {
        let (owner, rewriter) = (heap.owner(id), self.evaluator.rewriter);
        let Kind::Edge(nonterminal, _) = heap.kind(owner) else { return };
        if parse.used.contains(&owner) {
            return;
        }
        let is_own = self.components.is_empty()
            || self.components.contains(&self.grammar.nonterminal(nonterminal).component);
        // Unfolding may rewrite integers, so those that the parse holds go along as roots.
        let mut held = heap.clone();
        held.roots.extend(parse.integers().map(|value| *value));
        let cases = match is_own {
            true if parse.unfoldings >= MAX_UNFOLDINGS => None,
            true => rewriter.materialise(&held, id).ok(),
            false => rewriter.translate(&held, owner, &self.components),
        };
        parse.unfoldings += usize::from(is_own);
        self.in_all(heap, parse, id, cases, out);
    }

    fn cell(
        &self,
        heap: &Heap,
        mut parse: Parse<'p>,
        (cell, base): (&'p sid::Cell, usize),
        at: Value,
        out: &mut Vec<Way>,
    ) {
        let program = self.evaluator.rewriter.program;
        if let Some(id) = at.node().filter(|&id| heap.is_folded(id)) {
            parse.goals.push(Goal::Cell(cell, base));
            return self.open(heap, parse, id, out);
        }
        let unsure =
            |parse: &Parse, need: Option<Need>| {
                Way::unsure(self.outward(
                    parse,
                    parse.answer.clone().and(|| Answer { truth: Truth::Maybe, need }),
                ))
            };
        let id = match at {
            Value::Node(id) if heap.kind(id) == Kind::Object => id,
            Value::Node(id) if heap.unknown(at).is_some() => {
                return out.push(unsure(&parse, Some(Need::Explore(id))));
            }
            Value::Unknown(..) => return out.push(unsure(&parse, None)),
            _ => return,
        };
        if parse.used.contains(&id)
            || program.is_subtype(heap.node(id).class, cell.class) == Some(false)
        {
            return;
        }
        parse.used.push(id);
        for &(field, arg) in &cell.fields {
            let Ok((_, slot)) = self.evaluator.slot(heap, at, field) else { return };
            let value = heap.slots(id)[slot];
            if matches!(value, Value::AnyInt | Value::Unknown(..)) && parse.opened.is_empty() {
                return out.push(unsure(&parse, Some(Need::Name(Some(id), slot))));
            }
            if !self.unify_value(heap, &mut parse, shift(arg, base), value) {
                return;
            }
        }
        self.solve(heap, parse, out);
    }

    fn filled(
        &self,
        heap: &Heap,
        mut parse: Parse<'p>,
        symbol: Symbol,
        args: Vec<Arg>,
        start: Value,
        out: &mut Vec<Way>,
    ) {
        let definition = self.grammar.definition(symbol.predicate());
        let Some(id) = start.node().filter(|&id| heap.is_folded(id)) else {
            let (own, hole) = args.split_at(definition.sorts.len());
            for clause in definition
                .clauses
                .iter()
                .filter(|clause| !clause.is_empty() && start != Value::Null)
            {
                let component = |predicate| self.grammar.recursion(predicate).component;
                let holes: Vec<_> = match symbol {
                    Symbol::Whole(_) => vec![None],
                    Symbol::Segment(_, to) => {
                        let paths = (0..clause.calls.len()).filter(|&call| {
                            component(clause.calls[call].0.predicate()) == component(to)
                        });
                        paths.map(|path| Some((path, to, hole))).collect()
                    }
                };
                for hole in holes {
                    if let Some(parse) =
                        self.enter(heap, &parse, clause, own, hole).filter(|_| !self.is_done(out))
                    {
                        self.solve(heap, parse, out);
                    }
                }
            }
            return;
        };
        let label = if let Kind::Edge(label, _) = heap.kind(id) {
            Some(self.grammar.nonterminal(label))
        } else {
            None
        };
        let fits = |edge: &&Nonterminal| {
            edge.profile.symbol.predicate() == symbol.predicate()
                && (edge.hole.is_some() || matches!(symbol, Symbol::Whole(_)))
        };
        let Some(edge) = label.filter(fits).filter(|_| !parse.used.contains(&id)) else {
            parse.goals.push(Goal::Filled(symbol, args));
            return self.open(heap, parse, id, out);
        };
        let before = out.len();
        if let Some(parse) = self.step(heap, parse.clone(), symbol, &args, id, edge) {
            self.solve(heap, parse, out);
        }
        if out[before..].iter().any(|way| way.answer.truth.is_true()) {
            return;
        }
        // The shape may end inside the edge, or read its last cell by another rule.
        let mut inner = heap
            .slots(id)
            .iter()
            .filter_map(|value| value.node())
            .filter(|&other| other != id && heap.owner(other) == id);
        let is_named =
            |&other: &NodeId| args.iter().any(|&arg| parse.resolve(arg) == Ok(Value::Node(other)));
        let deterministic = matches!(symbol, Symbol::Whole(_))
            && self.components.iter().all(|&component| self.grammar.is_deterministic(component));
        let retry = if deterministic {
            inner.find(is_named)
        } else {
            inner.next().or(edge.is_one_step().then_some(id)).filter(|_| parse.opened.len() < 2)
        };
        if let Some(inner) = retry {
            out.truncate(before);
            parse.goals.push(Goal::Filled(symbol, args));
            self.open(heap, parse, inner, out);
        } else if !deterministic && out.len() == before {
            out.push(Way::unsure(Truth::Maybe.into()));
        }
    }

    /// Takes a whole hyperedge as the start of a call.
    fn step(
        &self,
        heap: &Heap,
        mut parse: Parse<'p>,
        symbol: Symbol,
        args: &[Arg],
        id: NodeId,
        edge: &Nonterminal,
    ) -> Option<Parse<'p>> {
        let (own, rest) = args.split_at(self.grammar.definition(symbol.predicate()).sorts.len());
        let hole: Vec<Arg> = (own.len()..edge.profile.places.len())
            .map(|_| parse.variable(Variable::Free))
            .collect();
        let all = [own, &hole].concat();
        let at = |place: Place| {
            edge.profile
                .places
                .iter()
                .position(|&other| other == place)
                .map_or(Arg::Null, |at| all[at])
        };
        for (&arg, &place) in all.iter().zip(&edge.profile.places) {
            let fits = match place {
                Place::Null => self.unify(heap, &mut parse, arg, Arg::Null),
                Place::Tentacle(0) => self.unify_value(heap, &mut parse, arg, Value::Node(id)),
                Place::Tentacle(tentacle) => self.unify_value(
                    heap,
                    &mut parse,
                    arg,
                    heap.slots(id)[usize::from(tentacle) - 1],
                ),
                Place::Index(index) => self.unify_value(
                    heap,
                    &mut parse,
                    arg,
                    heap.slots(id)[edge.rank() - 1 + usize::from(index)],
                ),
                Place::Unused(_) => self.unify(heap, &mut parse, arg, at(place)),
            };
            fits.then_some(())?;
        }
        edge.profile
            .distinct
            .iter()
            .all(|&(a, b)| self.guard(heap, &mut parse, (at(a), Relation::Ne, at(b))))
            .then_some(())?;
        parse.used.push(id);
        if let Symbol::Segment(_, next) = edge.profile.symbol {
            parse.goals.push(match symbol {
                Symbol::Whole(_) => Goal::Call(Symbol::Whole(next), hole),
                Symbol::Segment(_, to) => {
                    Goal::Call(Symbol::Segment(next, to), [&hole, rest].concat())
                }
            });
        }
        Some(parse)
    }
}
