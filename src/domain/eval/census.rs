//! Atoms that speak of all objects at once: `heap`, `live` and `held`.
//!
//! An abstract state drops its garbage. It can answer `heap` only while no object that counts has
//! been dropped, so `Census::note_garbage` must see every heap before its garbage is collected.

use super::{Answer, Evaluator, Need, Reading, open, shape};
use crate::classpath::{ClassId, Program};
use crate::domain::Status;
use crate::grammar::Grammar;
use crate::heap::{DECLARED, Heap, Kind, NodeId, Value};
use crate::spec::formula::{Formula, HeapAtom, Term};
use crate::truth::Truth;

/// The objects whose loss an exploration records, in `Heap::changed`.
#[derive(Debug)]
pub struct Census {
    /// `None` stands for all classes.
    classes: Option<Vec<ClassId>>,
    /// For each nonterminal, whether its cells may be of those classes.
    nonterminals: Vec<bool>,
}

impl Census {
    /// `None` if no formula counts the garbage.
    pub fn of<'f>(
        program: &Program,
        grammar: &Grammar,
        formulas: impl Iterator<Item = &'f Formula>,
    ) -> Option<Self> {
        let asked = formulas.flat_map(Formula::parts).filter_map(|part| match part {
            Formula::Heap(atom) if atom.with_garbage => Some(atom.class),
            _ => None,
        });
        let below = |class: Option<ClassId>| Some(program.concrete_subclasses(class?));
        let asked: Vec<_> = asked.map(below).collect();
        asked.first()?;
        let classes = asked.into_iter().collect::<Option<Vec<_>>>().map(|all| all.concat());
        let counts = |cell: ClassId| {
            let mut own = program.concrete_subclasses(cell).iter();
            classes.as_ref().is_none_or(|classes| own.any(|class| classes.contains(class)))
        };
        let nonterminals = grammar.nonterminals.iter().map(|nonterminal| {
            let components = grammar.components(&[nonterminal.profile.symbol.predicate()]);
            components.into_iter().flat_map(|component| grammar.classes(component)).any(counts)
        });
        Some(Self { nonterminals: nonterminals.collect(), classes })
    }

    pub fn note_garbage(&self, heap: &mut Heap) {
        let alive = heap.reachable(&heap.roots, |_, _| true);
        let counts = |id: NodeId| match (heap.kind(id), &self.classes) {
            (Kind::Object, None) => !heap.slots(id).is_empty(),
            (Kind::Object, Some(classes)) => classes.contains(&heap.node(id).class),
            (Kind::Edge(nonterminal, _), _) => self.nonterminals[nonterminal.index()],
            _ => false,
        };
        heap.changed |= heap.ids().any(|id| !alive[id.index()] && counts(id));
    }
}

impl Evaluator<'_, '_> {
    /// What the checked method may still read or, once it has ended, its result.
    fn live_values(&self, heap: &Heap) -> Vec<Value> {
        match (self.scope.status(heap), self.body.zip(heap.frames.first())) {
            (Status::Running, Some((body, frame))) => {
                let registers = body.live_in(frame.pc).iter();
                registers.map(|reg| heap.roots[frame.base as usize + reg.index()]).collect()
            }
            (Status::Returned, _) => vec![self.scope.result(heap)],
            _ => Vec::new(),
        }
    }

    pub(super) fn held(&self, heap: &Heap, term: &Term) -> Answer {
        self.locate(heap, term).map_or_else(
            |answer| answer,
            |cell| {
                let values = self.live_values(heap).into_iter().filter(|value| {
                    matches!(value, Value::Null | Value::Node(_) | Value::Unknown(..))
                });
                values.fold(false.into(), |any: Answer, value| {
                    any.or(|| self.same(heap, value, cell))
                })
            },
        )
    }

    /// The objects and hyperedges that the atom speaks of, and whether some may be beyond it.
    fn counted(&self, heap: &Heap, atom: &HeapAtom) -> Result<(Vec<NodeId>, bool), Answer> {
        let program = self.rewriter.program;
        let mut roots = self.live_values(heap);
        for term in atom.roots.iter().filter(|_| !atom.with_garbage) {
            match self.locate(heap, term) {
                Ok(value) => roots.push(value),
                Err(answer) if answer.truth.is_false() => {}
                Err(answer) => return Err(answer),
            }
        }
        let alive = heap.reachable(&roots, |_, _| true);
        let links = |id: NodeId| {
            let mut fields = program.layout(heap.node(id).class).iter();
            fields.any(|&field| program.field(field).ty.class().is_some())
        };
        let counts = |&id: &NodeId| {
            (atom.with_garbage || alive[id.index()])
                && (matches!(heap.kind(id), Kind::Edge(..))
                    || heap.kind(id) == Kind::Object && links(id))
                && open::may_hold(self.rewriter, heap, id, atom.class.unwrap_or(DECLARED))
        };
        let counted: Vec<NodeId> = heap.ids().filter(counts).collect();
        // A root inside a hyperedge need not lead to all of it.
        let follow = crate::grammar::Follow::All;
        let reached: Vec<_> = (roots.iter().filter(|root| root.node().is_some()))
            .filter(|_| !atom.with_garbage)
            .map(|&root| self.rewriter.reached(heap, root, &follow).must)
            .collect();
        let is_sure = |id: &NodeId| reached.iter().any(|must| must[id.index()]);
        Ok((counted.clone(), !atom.with_garbage && !counted.iter().all(is_sure)))
    }

    pub(super) fn whole_heap(&self, heap: &Heap, atom: &HeapAtom) -> Answer {
        let is_concrete = matches!(self.reading, Reading::Concrete { .. });
        let counted = match self.counted(heap, atom) {
            Err(answer) => return answer,
            Ok((_, true)) => return Truth::Maybe.into(),
            Ok(_) if atom.with_garbage && heap.changed && !is_concrete => {
                return Truth::Maybe.into();
            }
            Ok((counted, false)) => counted,
        };
        // The root of the shape may be a cell that is folded away.
        let hidden = counted.iter().any(|&id| heap.is_folded(id));
        let from = |root: NodeId| {
            let ways = self.shape(heap, &atom.shape, &[(root, Value::Null)], true).into_iter();
            let (exact, rough): (Vec<_>, Vec<_>) = ways.partition(|way| way.complete && way.exact);
            let covers = |way: &shape::Way| counted.iter().all(|id| way.cells.contains(id));
            // A rule that starts with a cell reads a hyperedge only by opening it.
            let opens = heap.is_folded(root) && rough.iter().any(|it| it.complete && covers(it));
            let doubt = if opens { Need::Unfold(root).into() } else { Truth::Maybe.into() };
            shape::best(exact.into_iter().filter(covers).collect())
                .or(|| shape::best(rough).and(|| doubt))
        };
        let otherwise = if hidden { Truth::Maybe } else { Truth::False };
        counted.iter().fold(otherwise.into(), |any: Answer, &root| any.or(|| from(root)))
    }
}
