//! The values of terms. An undefined term is the answer `False` for the atom around it.

use super::{Answer, Bound, Evaluator, Need, Reading};
use crate::classpath::FieldId;
use crate::domain::{Ghost, Obstacle, Status};
use crate::grammar::{Follow, Place, Quantity};
use crate::heap::{Heap, Kind, NodeId, NonterminalId, Refs, Value};
use crate::ir::Relation;
use crate::numeric::LinExpr;
use crate::spec::formula::{Measure, Term};
use crate::spec::lookup::boxed_number;
use crate::truth::Truth;

#[derive(Clone, Debug, Default)]
pub struct Bag {
    members: Vec<Value>,
    /// The weights of the parts whose members are not known one by one.
    folded: Vec<LinExpr>,
}

#[derive(Clone, Debug)]
pub enum Val {
    Ref(Value),
    Int(LinExpr),
    Bag(Bag),
}

type Outcome<T> = Result<T, Answer>;

fn undefined() -> Answer {
    false.into()
}

fn lost() -> Answer {
    Truth::Maybe.into()
}

impl Evaluator<'_, '_> {
    pub(super) fn reference(&self, heap: &Heap, term: &Term, bound: &Bound) -> Outcome<Value> {
        match self.term(heap, term, bound)? {
            Val::Ref(value) => Ok(value),
            _ => Err(lost()),
        }
    }

    fn integer(&self, heap: &Heap, term: &Term, bound: &Bound) -> Outcome<LinExpr> {
        match self.term(heap, term, bound)? {
            Val::Int(value) => Ok(value),
            _ => Err(lost()),
        }
    }

    /// The value of a term as a ghost can hold it; a bag is held as its weight. `Ok(None)` if
    /// nothing is known of it.
    pub fn store(&self, heap: &mut Heap, term: &Term) -> Result<Option<Value>, Need> {
        Ok(match self.term(heap, term, &[]) {
            Ok(Val::Ref(value)) => Some(value),
            Ok(Val::Int(expr)) => Some(heap.value_of(&expr)),
            Ok(Val::Bag(bag)) => weigh(heap, &bag).map(|weight| heap.named(&weight)),
            Err(Answer { truth: Truth::False, .. }) => Some(Value::Dead),
            Err(Answer { need: Some(need), .. }) => return Err(need),
            Err(_) => None,
        })
    }

    /// The cases of the heap in which the ghost of the term has the term's present value.
    pub fn remember(&self, heap: &Heap, term: &Term) -> Result<Vec<Heap>, Obstacle> {
        let evaluator = Evaluator { reading: Reading::Entry { apart: &[] }, ..*self };
        let (mut cases, mut is_known) = (Vec::new(), true);
        let ask = |case: &Heap| {
            evaluator.store(&mut case.clone(), term).map_or_else(Into::into, |_| true.into())
        };
        evaluator.split(heap, &ask, &mut |case, _| {
            let mut case = case.clone();
            let value = evaluator.store(&mut case, term).ok().flatten();
            value.inspect(|&value| self.scope.set(&mut case, &Ghost::Old(term.clone()), value));
            cases.push(case);
            is_known &= value.is_some();
            is_known
        });
        is_known.then_some(cases).ok_or_else(|| {
            Obstacle::unsupported(
                "the value of a term under `old` is not known at entry",
                "describe what it reads in --requires",
            )
        })
    }

    /// The value of a reference term, or what stands in its way.
    pub fn locate(&self, heap: &Heap, term: &Term) -> Outcome<Value> {
        self.reference(heap, term, &[])
    }

    fn read(heap: &Heap, owner: Option<NodeId>, slot: usize) -> Outcome<Val> {
        match owner.map_or_else(|| heap.roots[slot], |id| heap.slots(id)[slot]) {
            Value::Dead => Err(undefined()),
            Value::SUMMARISED => Err(owner.map_or_else(lost, |id| Need::Follow(id, slot).into())),
            Value::AnyInt | Value::Unknown(..) => Err(Need::Name(owner, slot).into()),
            Value::Float(_) | Value::AnyFloat => Err(lost()),
            value if value.is_int() => value.expr().map(Val::Int).ok_or_else(lost),
            value => Ok(Val::Ref(value)),
        }
    }

    /// The slot of a field in the object that a value refers to.
    pub(super) fn slot(
        &self,
        heap: &Heap,
        value: Value,
        field: FieldId,
    ) -> Outcome<(NodeId, usize)> {
        let id =
            value.node().ok_or_else(|| if value == Value::Null { undefined() } else { lost() })?;
        let (program, slot) = (self.rewriter.program, self.rewriter.program.field(field).slot);
        match heap.kind(id) {
            Kind::Object if program.layout(heap.node(id).class).get(slot) == Some(&field) => {
                Ok((id, slot))
            }
            Kind::Object | Kind::Array | Kind::SummaryArray => Err(undefined()),
            Kind::Edge(..) | Kind::Inner => Err(Need::Unfold(id).into()),
            // The value of a box is its only slot.
            Kind::Unknown(refs)
                if !refs.has(Refs::NULL)
                    && boxed_number(program, program.field(field).owner) == Some(field) =>
            {
                Ok((id, 0))
            }
            Kind::Unknown(refs) if refs.has(Refs::NULL.or(Refs::OPEN)) => {
                Err(Need::Resolve(id).into())
            }
            _ => Err(lost()),
        }
    }

    pub(super) fn field(&self, heap: &Heap, value: Value, field: FieldId) -> Outcome<Val> {
        let (id, slot) = self.slot(heap, value, field)?;
        Self::read(heap, Some(id), slot)
    }

    fn ghost(&self, heap: &Heap, term: &Term) -> Outcome<Val> {
        let root = self.scope.root_of(&Ghost::Old(term.clone())).ok_or_else(lost)?;
        match Self::read(heap, None, root)? {
            Val::Int(weight) if term.is_bag() => {
                Ok(Val::Bag(Bag { members: Vec::new(), folded: vec![weight] }))
            }
            value => Ok(value),
        }
    }

    pub(super) fn term(&self, heap: &Heap, term: &Term, bound: &Bound) -> Outcome<Val> {
        match term {
            Term::Null => Ok(Val::Ref(Value::Null)),
            Term::Int(value) => Ok(Val::Int(LinExpr::constant(*value))),
            Term::Argument(_) | Term::Given(..) => self.ghost(heap, term),
            Term::Local(name) => {
                let (body, frame) = self.body.zip(heap.frames.first()).ok_or_else(undefined)?;
                let local = body
                    .locals
                    .iter()
                    .find(|local| *local.name == **name && local.range.contains(&frame.pc))
                    .ok_or_else(undefined)?;
                Self::read(heap, None, frame.base as usize + local.reg.index())
            }
            Term::Return if self.scope.status(heap) != Status::Returned => Err(undefined()),
            Term::Return => {
                Self::read(heap, None, self.scope.root_of(&Ghost::Result).ok_or_else(lost)?)
            }
            Term::Static(field) => match self.scope.statics.root_of(*field) {
                Some(root) => Self::read(heap, None, root),
                None => self
                    .rewriter
                    .program
                    .field(*field)
                    .constant_int()
                    .map(|value| Val::Int(value.into()))
                    .ok_or_else(lost),
            },
            Term::Field(object, field) => {
                self.field(heap, self.reference(heap, object, bound)?, *field)
            }
            Term::Bound(variable) => match bound.get(*variable) {
                Some(&(cell, _)) => Ok(Val::Ref(Value::Node(cell))),
                None => Self::read(
                    heap,
                    None,
                    self.scope.root_of(&Ghost::Marker(*variable)).ok_or_else(lost)?,
                ),
            },
            Term::Old(inner) => match self.reading {
                // A cell that was made later has no past.
                Reading::Concrete { entry }
                    if bound.iter().any(|(cell, _)| cell.index() >= entry.size())
                        && inner.has_bound() =>
                {
                    Err(undefined())
                }
                Reading::Concrete { entry } => self.term(entry, inner, bound),
                Reading::Entry { .. } if self.scope.status(heap) == Status::Running => {
                    self.term(heap, inner, bound)
                }
                Reading::Entry { .. } | Reading::Abstract => self.ghost(heap, inner),
            },
            Term::Add(a, b) => match (self.term(heap, a, bound)?, self.term(heap, b, bound)?) {
                (Val::Int(a), Val::Int(b)) => Ok(Val::Int(a + b)),
                (Val::Bag(a), Val::Bag(b)) => Ok(Val::Bag(Bag {
                    members: [a.members, b.members].concat(),
                    folded: [a.folded, b.folded].concat(),
                })),
                _ => Err(lost()),
            },
            Term::Sub(a, b) => {
                Ok(Val::Int(self.integer(heap, a, bound)? - self.integer(heap, b, bound)?))
            }
            Term::Mul(a, b) => {
                let (a, b) = (self.integer(heap, a, bound)?, self.integer(heap, b, bound)?);
                let fixed = |expr: &LinExpr| match heap.numbers.bounds(expr) {
                    (Some(low), Some(high)) if low == high => Some(low),
                    _ => expr.as_constant(),
                };
                fixed(&a)
                    .map(|factor| b.scale(factor))
                    .or_else(|| fixed(&b).map(|factor| a.scale(factor)))
                    .map(Val::Int)
                    .ok_or_else(lost)
            }
            Term::Measure(measure, root) => {
                self.measure(heap, *measure, self.reference(heap, root, bound)?)
            }
            Term::Singleton(member) => {
                let member = self.integer(heap, member, bound)?;
                let value = match member.terms() {
                    [] => Value::Int(member.as_constant().ok_or_else(lost)?),
                    &[(dim, 1)] => Value::Sym(dim as u32, member.offset()),
                    _ => return Err(lost()),
                };
                Ok(Val::Bag(Bag { members: vec![value], folded: Vec::new() }))
            }
            Term::Pos { variable, next } => {
                let &(cell, root) = bound.get(*variable).ok_or_else(lost)?;
                let (parts, end) = self.chain(heap, root, *next, Some(cell))?;
                if end == Value::Node(cell) {
                    self.total(heap, &parts, Quantity::Count).map(Val::Int)
                } else {
                    Err(undefined())
                }
            }
        }
    }

    /// Whether each cell of such an edge leads to the next by this field, and the last to the hole.
    fn runs_along(&self, id: NonterminalId, next: FieldId) -> bool {
        let grammar = &self.rewriter.grammar;
        grammar.nonterminal(id).linear
            && grammar.productions(grammar.nonterminal(id).component).all(|production| {
                let onward = match (production.path, grammar.nonterminal(production.head).hole) {
                    (Some(path), _) => crate::grammar::Term::Node(production.edges[path].root),
                    (None, Some(Place::Tentacle(hole))) => crate::grammar::Term::Node(hole),
                    _ => crate::grammar::Term::Null,
                };
                matches!(&production.cells[..], [cell] if cell.fields.contains(&(next, onward)))
            })
    }

    /// The distinct objects and hyperedges met along a field, and what follows them.
    fn chain(
        &self,
        heap: &Heap,
        start: Value,
        next: FieldId,
        goal: Option<NodeId>,
    ) -> Outcome<(Vec<NodeId>, Value)> {
        let (mut parts, mut at) = (Vec::new(), start);
        while at != Value::Null
            && at.node().is_none_or(|id| Some(id) != goal && !parts.contains(&id))
        {
            let id = at.node().ok_or_else(lost)?;
            at = match heap.kind(id) {
                Kind::Edge(nonterminal, _) if !self.runs_along(nonterminal, next) => {
                    return Err(lost());
                }
                Kind::Edge(nonterminal, _) => {
                    match self.rewriter.grammar.nonterminal(nonterminal).hole {
                        Some(Place::Tentacle(0)) => at,
                        Some(Place::Tentacle(hole)) => heap.slots(id)[usize::from(hole) - 1],
                        _ => Value::Null,
                    }
                }
                _ => match self.field(heap, at, next)? {
                    Val::Ref(value) => value,
                    _ => return Err(lost()),
                },
            };
            parts.push(id);
        }
        Ok((parts, at))
    }

    /// A quantity of a hyperedge. Its data must be in the field that the measures track.
    pub(super) fn quantity(
        &self,
        heap: &Heap,
        id: NodeId,
        quantity: Quantity,
        data: Option<FieldId>,
    ) -> Outcome<Value> {
        let Kind::Edge(nonterminal, summary) = heap.kind(id) else { return Err(lost()) };
        let rewriter = self.rewriter;
        let all_have = |data: FieldId| {
            let summary = rewriter.summaries.get(summary);
            let mut own =
                summary.entries.iter().filter(|entry| rewriter.is_own(nonterminal, entry));
            rewriter.measures.data == Some(data)
                && own.all(|entry| rewriter.program.layout(entry.class).contains(&data))
        };
        rewriter.measure(heap, id, quantity).filter(|_| data.is_none_or(all_have)).ok_or_else(lost)
    }

    fn total(&self, heap: &Heap, parts: &[NodeId], quantity: Quantity) -> Outcome<LinExpr> {
        parts.iter().try_fold(LinExpr::default(), |sum, &id| {
            let part = if heap.is_folded(id) {
                self.quantity(heap, id, quantity, None)?
            } else {
                Value::Int(1)
            };
            Ok(sum + part.expr().ok_or_else(lost)?)
        })
    }

    fn measure(&self, heap: &Heap, measure: Measure, root: Value) -> Outcome<Val> {
        let (next, data) = match measure {
            Measure::Len { next } => {
                return self
                    .total(heap, &self.chain(heap, root, next, None)?.0, Quantity::Count)
                    .map(Val::Int);
            }
            Measure::Count => {
                let reached = self.rewriter.reached(heap, root, &Follow::OwnType);
                if !reached.exact {
                    return Err(self.judge(heap, &reached, (false, true)));
                }
                let parts: Vec<NodeId> = heap
                    .ids()
                    .filter(|&id| reached.must[id.index()] && heap.kind(id) != Kind::Inner)
                    .collect();
                return self.total(heap, &parts, Quantity::Count).map(Val::Int);
            }
            Measure::Sum { next, data } | Measure::Bag { next, data } => (next, data),
        };
        let is_bag = matches!(measure, Measure::Bag { .. });
        let mut bag = Bag::default();
        for id in self.chain(heap, root, next, None)?.0 {
            if heap.is_folded(id) {
                let part = self.quantity(
                    heap,
                    id,
                    if is_bag { Quantity::Weight } else { Quantity::Sum },
                    Some(data),
                )?;
                bag.folded.push(part.expr().ok_or_else(lost)?);
            } else {
                self.field(heap, Value::Node(id), data)?;
                bag.members.push(heap.slots(id)[self.rewriter.program.field(data).slot]);
            }
        }
        let sum = |bag: Bag| {
            bag.members
                .iter()
                .filter_map(|member| member.expr())
                .chain(bag.folded)
                .fold(LinExpr::default(), |sum, part| sum + part)
        };
        Ok(if is_bag { Val::Bag(bag) } else { Val::Int(sum(bag)) })
    }

    pub(super) fn same_bag(&self, heap: &Heap, mut a: Bag, mut b: Bag) -> Answer {
        let mut unmatched = Vec::new();
        for member in std::mem::take(&mut a.members) {
            match b
                .members
                .iter()
                .position(|&other| heap.decide(member, Relation::Eq, other).is_true())
            {
                Some(at) => drop(b.members.swap_remove(at)),
                None => unmatched.push(member),
            }
        }
        a.members = unmatched;
        if !a.folded.is_empty() || !b.folded.is_empty() {
            // The weights are arbitrary, so only equal bags always weigh the same.
            let balanced = weigh(heap, &a)
                .zip(weigh(heap, &b))
                .is_some_and(|(a, b)| heap.decide_sign(&(a - b), Relation::Eq).is_true());
            return if balanced { true.into() } else { lost() };
        }
        match a.members.first() {
            Some(&member) if a.members.len() == b.members.len() => {
                b.members.iter().fold(false.into(), |any: Answer, &other| {
                    any.or(|| self.compare_values(heap, member, Relation::Eq, other))
                })
            }
            _ => (a.members.len() == b.members.len()).into(),
        }
    }
}

fn weigh(heap: &Heap, bag: &Bag) -> Option<LinExpr> {
    let parts = bag
        .members
        .iter()
        .map(|&member| heap.weight(member))
        .chain(bag.folded.iter().cloned().map(Some));
    parts.into_iter().try_fold(LinExpr::default(), |sum, part| Some(sum + part?))
}
