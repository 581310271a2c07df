//! Three-valued evaluation of formulas without temporal operators.
//!
//! `True` and `False` hold of every concrete heap that the state stands for. An answer of `Maybe`
//! may come with a case split that could settle it. On a heap without hyperedges and open
//! references, splitting always ends in definite answers.

mod census;
mod order;
mod quantifier;
mod shape;
mod structure;
mod term;

use super::{Scope, Status, open};
use crate::domain::Ghost;
use crate::grammar::{Follow, Reached, Rewriter};
use crate::heap::{Heap, Kind, NodeId, Refs, Value, narrow_range};
use crate::ir::{Body, Relation};
use crate::numeric::LinExpr;
use crate::spec::formula::{Formula, Term, Via};
use crate::truth::Truth;
pub use census::Census;
pub use order::Sequence;
use shape::Way;
use term::Val;

const MAX_SPLIT_DEPTH: usize = 24;
const MAX_CASES: usize = 20_000;

/// A case split.
#[derive(Clone, Debug)]
pub enum Need {
    Unfold(NodeId),
    /// Focus on the link in a slot of a constant.
    Follow(NodeId, usize),
    /// Make constants of the new cells.
    Adopt,
    /// Decide what a reference of unknown identity is.
    Resolve(NodeId),
    /// The same, for one that is met on a walk which may never end.
    Explore(NodeId),
    /// Give the value in a slot, or in a root, an identity.
    Name(Option<NodeId>, usize),
    /// Decide `difference relation 0`.
    Compare(LinExpr, Relation),
}

#[derive(Clone, Debug)]
pub struct Answer {
    pub truth: Truth,
    pub need: Option<Need>,
}

impl From<Truth> for Answer {
    fn from(truth: Truth) -> Self {
        Self { truth, need: None }
    }
}

impl From<bool> for Answer {
    fn from(value: bool) -> Self {
        Truth::from(value).into()
    }
}

impl From<Need> for Answer {
    fn from(need: Need) -> Self {
        Self { truth: Truth::Maybe, need: Some(need) }
    }
}

impl Answer {
    fn not(self) -> Self {
        Self { truth: !self.truth, ..self }
    }

    fn and(self, other: impl FnOnce() -> Self) -> Self {
        if self.truth.is_false() {
            return self;
        }
        let other = other();
        let truth = self.truth & other.truth;
        let need = match (self.need, other.need) {
            (Some(Need::Explore(_)) | None, Some(need)) | (Some(need), _) => Some(need),
            _ => None,
        };
        Self { truth, need: need.filter(|_| truth == Truth::Maybe) }
    }

    fn or(self, other: impl FnOnce() -> Self) -> Self {
        self.not().and(|| other().not()).not()
    }
}

/// What the answer is for.
#[derive(Clone, Copy)]
pub enum Reading<'e> {
    /// A state of the exploration.
    Abstract,
    /// An entry heap. Open references become objects where that helps, but none of the first so
    /// many nodes, which class initialisers have made.
    Entry { apart: &'e [NodeId] },
    /// A state of a concrete run, whose node ids are those of its entry heap.
    Concrete { entry: &'e Heap },
}

#[derive(Clone, Copy)]
pub struct Evaluator<'e, 'a> {
    pub rewriter: &'e Rewriter<'a>,
    pub scope: &'e Scope,
    /// The checked method, for its locals.
    pub body: Option<&'e Body>,
    pub reading: Reading<'e>,
}

/// A cell that a `forall` has bound, and the root of that `forall`.
type Bound = [(NodeId, Value)];

fn follow(via: &Via) -> Follow {
    via.clone().map_or(Follow::All, Follow::Fields)
}

impl Evaluator<'_, '_> {
    /// Whether the formula holds of all the heaps of a state, of none, or neither is known.
    pub fn holds(&self, heap: &Heap, formula: &Formula) -> Truth {
        self.holds_of(heap, formula, &[])
    }

    fn holds_of(&self, heap: &Heap, formula: &Formula, bound: &Bound) -> Truth {
        let mut overall = None;
        self.split(heap, &|heap| self.answer(heap, formula, bound), &mut |_, answer| {
            overall = Some(overall.unwrap_or(answer.truth).join(answer.truth));
            overall != Some(Truth::Maybe)
        });
        // No case is left: the state stands for no heap.
        overall.unwrap_or(Truth::True)
    }

    /// Cases that cover the heap, each with the formula's value there.
    pub fn cases(&self, heap: &Heap, formula: &Formula) -> Vec<(Heap, Answer)> {
        let mut cases = Vec::new();
        self.split(heap, &|heap| self.answer(heap, formula, &[]), &mut |heap, answer| {
            cases.push((heap.clone(), answer));
            true
        });
        cases
    }

    /// Splits until `ask` is definite or nothing helps. Stops once `visit` returns false.
    pub fn split(
        &self,
        heap: &Heap,
        ask: &dyn Fn(&Heap) -> Answer,
        visit: &mut dyn FnMut(&Heap, Answer) -> bool,
    ) {
        let mut pending: Vec<(Heap, usize)> = Vec::new();
        let mut current: Option<(Heap, usize)> = None;
        for count in 0.. {
            let (heap, depth) = current.as_ref().map_or((heap, 0), |(heap, depth)| (heap, *depth));
            let answer = ask(heap);
            let is_unfolding =
                matches!(answer.need, Some(Need::Unfold(_) | Need::Follow(..) | Need::Resolve(_)));
            let affordable = count < MAX_CASES && (depth < MAX_SPLIT_DEPTH || !is_unfolding);
            match answer
                .need
                .as_ref()
                .filter(|_| affordable)
                .and_then(|need| self.refine(heap, need))
            {
                Some(cases) => pending.extend(
                    cases.into_iter().rev().map(|case| (case, depth + usize::from(is_unfolding))),
                ),
                None if visit(heap, answer) => {}
                None => return,
            }
            current = pending.pop();
            if current.is_none() {
                return;
            }
        }
    }

    /// The cases of a split, unless it cannot be made here.
    pub fn refine(&self, heap: &Heap, need: &Need) -> Option<Vec<Heap>> {
        match (need, self.reading) {
            (&Need::Unfold(id), _) => self.rewriter.materialise(heap, id).ok(),
            (&Need::Follow(id, slot), _) => self.three_valued()?.follow(heap, id, slot).ok(),
            (Need::Adopt, _) => self.three_valued()?.adopt(heap.clone()).ok(),
            (Need::Explore(_), _) | (Need::Resolve(_), Reading::Concrete { .. }) => None,
            (&Need::Resolve(id), _) if heap.unknown(Value::Node(id))?.has(Refs::NULL) => {
                Some(open::refine_null(heap, id))
            }
            (&Need::Resolve(id), Reading::Entry { apart }) => {
                if let Some(domain) = self.three_valued().filter(|it| it.may_be_cell(heap, id)) {
                    return domain.pick(heap, id, apart);
                }
                open::objects(self.rewriter, heap, id, &|other| !apart.contains(&other))
            }
            (Need::Resolve(_), Reading::Abstract) => None,
            (&Need::Name(owner, slot), _) => {
                let mut case = heap.clone();
                name(self.rewriter, &mut case, owner, slot);
                Some(vec![case])
            }
            (Need::Compare(difference, relation), _) => {
                if !heap.is_relational() && difference.terms().len() > 1 {
                    return None;
                }
                let relations: &[Relation] = match relation {
                    Relation::Eq | Relation::Ne => &[Relation::Eq, Relation::Lt, Relation::Gt],
                    _ => &[*relation, relation.negated()],
                };
                let case = |&relation: &Relation| {
                    let mut case = heap.clone();
                    case.assume_sign(difference, relation).then_some(case)
                };
                let cases: Vec<Heap> = relations.iter().filter_map(case).collect();
                // Numbers that cannot record the outcome would be asked the same for ever.
                cases
                    .iter()
                    .all(|case| case.decide_sign(difference, *relation) != Truth::Maybe)
                    .then_some(cases)
            }
        }
    }

    pub fn answer(&self, heap: &Heap, formula: &Formula, bound: &Bound) -> Answer {
        if self.scope.vocabulary.is_some()
            && let Some(answer) = self.on_structure(heap, formula, bound)
        {
            return answer;
        }
        let of = |formula: &Formula| self.answer(heap, formula, bound);
        let status = self.scope.status(heap);
        match formula {
            Formula::Constant(value) => (*value).into(),
            Formula::Compare(left, relation, right, _) => {
                self.compare(heap, left, *relation, right, bound)
            }
            Formula::Shape(_) | Formula::Star(..) => {
                shape::best(self.ways(heap, formula, bound, false))
            }
            Formula::Reach { from, to, via } => {
                self.reach(heap, from, to, &follow(via), bound).unwrap_or_else(|answer| answer)
            }
            Formula::Acyclic { from, via } => self.reference(heap, from, bound).map_or_else(
                |answer| answer,
                |from| {
                    let reached = self.rewriter.reached(heap, from, &follow(via));
                    self.judge(heap, &reached, reached.cycle).not()
                },
            ),
            Formula::Heap(atom) => self.whole_heap(heap, atom),
            Formula::Held(cell) => self.held(heap, cell),
            Formula::Unchanged => self.unchanged(heap),
            Formula::Visited(term) => {
                let markers =
                    self.scope.get(heap, &Ghost::Unvisited(term.clone())).and_then(Value::node);
                let visited = |&marker: &Value| {
                    if marker == Value::AnyInt {
                        Truth::Maybe
                    } else {
                        (marker == Value::Dead).into()
                    }
                };
                markers
                    .map_or(Truth::Maybe, |id| {
                        heap.slots(id).iter().map(visited).min().unwrap_or(Truth::True)
                    })
                    .into()
            }
            Formula::Returned => (status == Status::Returned).into(),
            Formula::Threw => (status == Status::Threw).into(),
            Formula::Terminated => (status != Status::Running).into(),
            Formula::Forall { root, body, .. } => self.forall(heap, root, body, bound),
            Formula::Not(inner) => of(inner).not(),
            Formula::And(a, b) => of(a).and(|| of(b)),
            Formula::Or(a, b) => of(a).or(|| of(b)),
            Formula::Implies(a, b) => of(a).not().or(|| of(b)),
            Formula::Iff(a, b) => {
                let (a, b) = (of(a), of(b));
                a.clone().and(|| b.clone()).or(|| a.not().and(|| b.not()))
            }
            Formula::Next(_)
            | Formula::Finally(_)
            | Formula::Globally(_)
            | Formula::Until(..)
            | Formula::Release(..)
            | Formula::WeakUntil(..) => Truth::Maybe.into(),
        }
    }

    /// The ways in which a formula may hold, each with the cells of its shapes.
    fn ways(&self, heap: &Heap, formula: &Formula, bound: &Bound, all: bool) -> Vec<Way> {
        let of = |formula: &Formula| self.ways(heap, formula, bound, true);
        match formula {
            Formula::Shape(atom) => self.shape(heap, atom, bound, all),
            Formula::Star(a, b) | Formula::And(a, b) => {
                let left = of(a);
                let right = if left.is_empty() { Vec::new() } else { of(b) };
                let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
                pairs.filter_map(|(a, b)| a.with(b, matches!(formula, Formula::Star(..)))).collect()
            }
            Formula::Or(a, b) => of(a).into_iter().chain(of(b)).collect(),
            Formula::Implies(a, b) => {
                let premise = self.answer(heap, a, bound);
                let mut ways: Vec<Way> = Way::bare(premise.clone().not()).into_iter().collect();
                if let Some(premise) = Way::bare(premise) {
                    ways.extend(of(b).iter().filter_map(|way| premise.with(way, false)));
                }
                ways
            }
            _ => Way::bare(self.answer(heap, formula, bound)).into_iter().collect(),
        }
    }

    /// The nodes that hold the cells of the formula's shapes, if it is known to hold.
    pub fn footprint(&self, heap: &Heap, formula: &Formula) -> Option<Vec<NodeId>> {
        let mut ways = self.ways(heap, formula, &[], true);
        let is_sure = ways.iter().all(|way| way.complete);
        let mut cells: Vec<NodeId> =
            ways.iter_mut().flat_map(|way| std::mem::take(&mut way.cells)).collect();
        cells.sort_unstable();
        cells.dedup();
        is_sure.then_some(cells)
    }

    /// Releases the markers that their terms have reached, in each case that this takes.
    pub fn visit(&self, heap: Heap) -> Vec<Heap> {
        let mut heaps = vec![heap];
        for ghost in &self.scope.ghosts {
            let Ghost::Unvisited(term) = ghost else { continue };
            let mut visited = Vec::new();
            for heap in heaps {
                let Some(markers) = self.scope.get(&heap, ghost).and_then(Value::node) else {
                    visited.push(heap);
                    continue;
                };
                self.split(
                    &heap,
                    &|case| self.locate(case, term).map_or_else(|answer| answer, |_| true.into()),
                    &mut |case, _| {
                        let (mut case, value) = (case.clone(), self.locate(case, term));
                        for slot in 0..case.slots(markers).len() {
                            let marker = case.slots(markers)[slot];
                            let meets = match &value {
                                Ok(value) if marker.node().is_some() => {
                                    self.same(&case, *value, marker).truth
                                }
                                Err(answer) if marker.node().is_some() => answer.truth,
                                _ => Truth::False,
                            };
                            case.slots_mut(markers)[slot] =
                                [marker, Value::AnyInt, Value::Dead][meets as usize];
                        }
                        visited.push(case);
                        true
                    },
                );
            }
            heaps = visited;
        }
        heaps
    }

    /// Turns "surely" and "possibly" into an answer.
    fn judge(&self, heap: &Heap, reached: &Reached, (must, may): (bool, bool)) -> Answer {
        if must || !may {
            return must.into();
        }
        let is_open = |id: &NodeId| {
            reached.may[id.index()]
                && heap.unknown(Value::Node(*id)).is_some_and(|refs| refs.has(Refs::OPEN))
        };
        heap.ids().find(is_open).map_or(Truth::Maybe.into(), |id| Need::Explore(id).into())
    }

    fn reach(
        &self,
        heap: &Heap,
        from: &Term,
        to: &Term,
        follow: &Follow,
        bound: &Bound,
    ) -> Result<Answer, Answer> {
        let (from, to) = (self.reference(heap, from, bound)?, self.reference(heap, to, bound)?);
        let reached = self.rewriter.reached(heap, from, follow);
        let verdict = match to {
            Value::Null => reached.null,
            Value::Node(id) if heap.unknown(to).is_none() => {
                (reached.must[id.index()], reached.may[id.index()] || reached.open)
            }
            _ => (from == to || to.node().is_some_and(|id| reached.must[id.index()]), true),
        };
        let undecided = [to, from]
            .into_iter()
            .find(|&value| heap.unknown(value).is_some_and(|refs| refs.has(Refs::OPEN)));
        Ok(match undecided.and_then(Value::node) {
            Some(id) if !verdict.0 => Need::Resolve(id).into(),
            _ => self.judge(heap, &reached, verdict),
        })
    }

    /// Whether two references are the same.
    pub fn same(&self, heap: &Heap, a: Value, b: Value) -> Answer {
        let (first, second) = (heap.unknown(a), heap.unknown(b));
        let undecided = |value: Value, wanted: Refs| {
            value.node().filter(|_| heap.unknown(value).is_some_and(|refs| refs.has(wanted)))
        };
        let is_text = |value| matches!(value, Value::Str(_) | Value::Class(_));
        match () {
            () if a == b && !matches!(a, Value::Unknown(..)) => true.into(),
            () if first.is_none() && second.is_none() => false.into(),
            () if [a, b].contains(&Value::Null)
                && !first.or(second).is_some_and(|refs| refs.has(Refs::NULL)) =>
            {
                false.into()
            }
            () => match [Refs::NULL, Refs::OPEN]
                .iter()
                .find_map(|&wanted| undecided(a, wanted).or(undecided(b, wanted)))
            {
                Some(id) => Need::Resolve(id).into(),
                None if matches!(a, Value::Unknown(..))
                    || matches!(b, Value::Unknown(..))
                    || is_text(a)
                    || is_text(b) =>
                {
                    Truth::Maybe.into()
                }
                // What lies outside the structure is none of its objects.
                None if first.is_none() || second.is_none() => false.into(),
                None => match (self.reading, a.node().zip(b.node())) {
                    (Reading::Concrete { .. }, Some((x, y)))
                        if first == Some(Refs::PAYLOAD)
                            && first == second
                            && heap.node(x).class == heap.node(y).class =>
                    {
                        self.compare_values(heap, heap.slots(x)[0], Relation::Eq, heap.slots(y)[0])
                    }
                    _ => Truth::Maybe.into(),
                },
            },
        }
    }

    fn compare_values(&self, heap: &Heap, a: Value, relation: Relation, b: Value) -> Answer {
        a.expr()
            .zip(b.expr())
            .map_or(Truth::Maybe.into(), |(a, b)| self.sign(heap, a - b, relation))
    }

    fn sign(&self, heap: &Heap, difference: LinExpr, relation: Relation) -> Answer {
        match heap.decide_sign(&difference, relation) {
            Truth::Maybe if !difference.is_unknown() => Need::Compare(difference, relation).into(),
            truth => truth.into(),
        }
    }

    fn compare(
        &self,
        heap: &Heap,
        left: &Term,
        relation: Relation,
        right: &Term,
        bound: &Bound,
    ) -> Answer {
        let equality =
            |answer: Answer| if relation == Relation::Ne { answer.not() } else { answer };
        match (self.term(heap, left, bound), self.term(heap, right, bound)) {
            (Err(answer), _) | (_, Err(answer)) if answer.truth.is_false() => answer,
            (Err(first), Err(second)) => first.and(|| second),
            (Err(answer), _) | (_, Err(answer)) => answer,
            (Ok(Val::Ref(a)), Ok(Val::Ref(b))) => equality(self.same(heap, a, b)),
            (Ok(Val::Int(a)), Ok(Val::Int(b))) => self.sign(heap, a - b, relation),
            (Ok(Val::Bag(a)), Ok(Val::Bag(b))) => equality(self.same_bag(heap, a, b)),
            _ => Truth::Maybe.into(),
        }
    }

    fn unchanged(&self, heap: &Heap) -> Answer {
        if let Reading::Concrete { entry } = self.reading {
            let objects = entry.ids().filter(|&id| {
                matches!(entry.kind(id), Kind::Object | Kind::Array)
                    && entry.node(id).class != crate::heap::DECLARED
                    && !entry.node(id).fresh
            });
            let pairs = objects.flat_map(|id| entry.slots(id).iter().zip(heap.slots(id)));
            let references = pairs.filter(|(old, _)| {
                !old.is_int() && !matches!(old, Value::Float(_) | Value::AnyFloat)
            });
            return references.fold(true.into(), |all: Answer, (&old, &new)| {
                all.and(|| self.same(heap, old, new))
            });
        }
        match self.scope.get(heap, &Ghost::Neighbour).and_then(Value::node).map(|id| heap.slots(id))
        {
            _ if heap.changed => Truth::Maybe.into(),
            // One changed field refutes the atom, and the marker is tried on every field.
            Some(&[Value::Node(cell), Value::Int(slot), old]) => match heap.kind(cell) {
                Kind::Object => self.same(heap, heap.slots(cell)[slot as usize], old),
                _ => Need::Unfold(cell).into(),
            },
            _ => true.into(),
        }
    }
}

/// Gives the value in a slot of a node, or in a root, a node or a dimension of its own.
pub fn name(rewriter: &Rewriter, heap: &mut Heap, owner: Option<NodeId>, slot: usize) -> Value {
    let field = owner
        .filter(|&id| heap.kind(id) == Kind::Object)
        .map(|id| rewriter.program.layout(heap.node(id).class)[slot]);
    let ty = field.map(|field| rewriter.program.field(field).ty);
    let value = match (owner.map_or_else(|| heap.roots[slot], |id| heap.slots(id)[slot]), ty) {
        (Value::AnyInt, _) => heap.fresh_within(ty.and_then(narrow_range).unzip()),
        (value, Some(crate::classpath::Type::Ref(class))) => heap.identify(value, class),
        (value, _) => heap.identify(value, crate::heap::DECLARED),
    };
    match owner {
        Some(id) => heap.slots_mut(id)[slot] = value,
        None => heap.roots[slot] = value,
    }
    value
}
