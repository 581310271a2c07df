//! The atoms that speak of unboundedly many cells, on a three-valued structure.

use super::{Answer, Bound, Evaluator, Need, Reading};
use crate::classpath::{ClassId, FieldId, Type};
use crate::domain::three_valued::{Form, Meaning, ThreeValued};
use crate::heap::{Cells, Heap, Refs, Value};
use crate::logic::{Set, Target};
use crate::spec::formula::{Formula, ShapeAtom, Term, Via};
use crate::truth::Truth;

fn lost() -> Answer {
    Truth::Maybe.into()
}

/// True, or else not known.
fn surely(holds: bool) -> Answer {
    if holds { true.into() } else { lost() }
}

impl Evaluator<'_, '_> {
    pub fn three_valued(&self) -> Option<ThreeValued<'_>> {
        let vocabulary = self.scope.vocabulary.as_deref()?;
        Some(ThreeValued { program: self.rewriter.program, vocabulary })
    }

    fn structure<'h>(&self, heap: &'h Heap) -> Result<(ThreeValued<'_>, &'h Cells), Answer> {
        let domain = self.three_valued().ok_or_else(lost)?;
        let cells = heap.cells.as_deref().filter(|_| domain.is_current(heap));
        Ok((domain, cells.ok_or(Need::Adopt)?))
    }

    /// The constant that a term stands for, or null.
    pub fn individual(&self, heap: &Heap, term: &Term, bound: &Bound) -> Result<Target, Answer> {
        let (value, (_, cells)) = (self.reference(heap, term, bound)?, self.structure(heap)?);
        let is_open = heap.unknown(value).is_some_and(|refs| refs.has(Refs::OPEN));
        cells.target(value).ok_or_else(|| match (value.node(), self.reading) {
            (Some(id), Reading::Entry { .. }) if is_open => Need::Resolve(id).into(),
            _ => lost(),
        })
    }

    /// What a shape means, where it starts, and where it ends if it is a segment.
    pub fn ends(
        &self,
        heap: &Heap,
        atom: &ShapeAtom,
        bound: &Bound,
    ) -> Result<(Meaning, Target, Target), Answer> {
        let shapes = &self.three_valued().ok_or_else(lost)?.vocabulary.shapes;
        let meaning = *shapes.get(&atom.predicate).ok_or_else(lost)?;
        let from = self.individual(heap, &atom.args[0], bound)?;
        let is_segment = meaning.form == Form::Segment;
        let to = if is_segment { self.individual(heap, &atom.args[1], bound)? } else { None };
        Ok((meaning, from, to))
    }

    /// `None` for a formula that needs no structure.
    pub(super) fn on_structure(
        &self,
        heap: &Heap,
        formula: &Formula,
        bound: &Bound,
    ) -> Option<Answer> {
        let answer = match formula {
            Formula::Shape(atom) => self.has_shape(heap, atom, bound),
            Formula::Star(a, b) => {
                Ok(self.answer(heap, a, bound).and(|| self.answer(heap, b, bound)).and(|| {
                    let both = self.cells_of(heap, a, bound).zip(self.cells_of(heap, b, bound));
                    surely(both.is_some_and(|(a, b)| !a.meets(b)))
                }))
            }
            Formula::Reach { from, to, via } => self.has_path(heap, [from, to], via, bound),
            Formula::Acyclic { from, via } => self.has_no_cycle(heap, from, via, bound),
            Formula::Forall { root, cell, body } => self.of_all(heap, root, *cell, body, bound),
            Formula::Heap(_) | Formula::Held(_) => Ok(lost()),
            _ => return None,
        };
        Some(answer.unwrap_or_else(|answer| answer))
    }

    /// The individuals that may hold cells of the formula's shapes.
    fn cells_of(&self, heap: &Heap, formula: &Formula, bound: &Bound) -> Option<Set> {
        let graph = heap.cells.as_ref()?.graph();
        match formula {
            Formula::Shape(atom) => {
                let (_, from, to) = self.ends(heap, atom, bound).ok()?;
                Some(ThreeValued::footprint(graph, from, to, false))
            }
            Formula::Acyclic { from, .. } => {
                Some(graph.below(self.individual(heap, from, bound).ok()?))
            }
            Formula::And(a, b)
            | Formula::Star(a, b)
            | Formula::Or(a, b)
            | Formula::Implies(a, b) => {
                Some(self.cells_of(heap, a, bound)?.or(self.cells_of(heap, b, bound)?))
            }
            _ => (!formula.has_shape()).then(Set::default),
        }
    }

    fn has_shape(&self, heap: &Heap, atom: &ShapeAtom, bound: &Bound) -> Result<Answer, Answer> {
        let ((meaning, from, to), (domain, cells)) =
            (self.ends(heap, atom, bound)?, self.structure(heap)?);
        let graph = cells.graph();
        let (below, is_tree) = (graph.below(from), from.is_none_or(|root| graph.is_tree(root)));
        let never_ends = !graph.successors(below).has(None);
        let answer = match (meaning.form, from, to) {
            (Form::Segment, _, Some(_)) => below.has(to).into(),
            (Form::Tree | Form::Segment, ..) if is_tree => true.into(),
            (Form::Tree | Form::Segment, ..) => surely(never_ends).not(),
            (Form::Ring | Form::Lasso, None, _) => false.into(),
            (Form::Ring | Form::Lasso, ..) if is_tree => false.into(),
            (Form::Lasso, ..) => surely(never_ends),
            (Form::Ring, Some(root), _) => match graph.definite(root, 0) {
                Some(next) => graph.below(next).has(from).into(),
                None => Need::Follow(cells.nodes[root], domain.slot(0)).into(),
            },
        };
        let last = atom.args.get(1).filter(|_| meaning.form == Form::Tree);
        let ends_in = |last| match self.individual(heap, last, bound) {
            Ok(last) => Self::ends_in(domain, cells, from, last),
            Err(answer) => answer,
        };
        let is_said = meaning.is_exact && atom.order.is_none() || from.is_none();
        Ok(answer
            .and(|| last.map_or(true.into(), ends_in))
            .and(|| Self::links_back(domain, cells, meaning, from).into())
            .and(|| surely(is_said)))
    }

    /// Whether `last` is the last cell of a list, or null as the list is.
    fn ends_in(domain: ThreeValued, cells: &Cells, from: Target, last: Target) -> Answer {
        let Some(at) = last.filter(|_| cells.graph().below(from).has(last)) else {
            return (from.is_none() && last.is_none()).into();
        };
        let targets = cells.graph().targets(at, 0);
        match targets.has(None) && targets != Set::NULL {
            true => Need::Follow(cells.nodes[at], domain.slot(0)).into(),
            false => targets.has(None).into(),
        }
    }

    /// Whether the back field is as the shape wants it, given that its forward links are.
    fn links_back(domain: ThreeValued, cells: &Cells, meaning: Meaning, from: Target) -> Truth {
        let Some(first) = from.filter(|_| meaning.back.is_some()) else { return Truth::True };
        let Some(tight) =
            cells.structure.tight().filter(|_| meaning.back == domain.vocabulary.back)
        else {
            return Truth::Maybe;
        };
        let (below, back) = (cells.graph().below(from), domain.vocabulary.forward().len());
        let is_right = |at: usize| match tight.targets(at, back) {
            targets if at == first && meaning.form == Form::Tree => targets == Set::NULL,
            targets => tight.is_inverse(at) && targets.without(below).is_empty(),
        };
        below.iter().all(is_right).into()
    }

    /// Whether a walk along these fields meets no cell, and no cycle, that the links do not lead to.
    fn follows_only_links(domain: ThreeValued, via: &Via) -> bool {
        let is_leaf = |class: ClassId| class == ClassId::STRING;
        let others = domain.vocabulary.other_references(domain.program);
        others.iter().all(|(field, class)| {
            is_leaf(*class) || via.as_ref().is_some_and(|via| !via.contains(field))
        })
    }

    fn has_path(
        &self,
        heap: &Heap,
        [from, to]: [&Term; 2],
        via: &Via,
        bound: &Bound,
    ) -> Result<Answer, Answer> {
        let (from, to) = (self.individual(heap, from, bound)?, self.individual(heap, to, bound)?);
        let (domain, graph) = self.structure(heap).map(|(domain, it)| (domain, it.graph()))?;
        let below = graph.below(from);
        let is_found = match to {
            Some(_) => below.has(to),
            None => !below.meets(graph.select(|name| name.cyclic)),
        };
        Ok(if from == to || is_found && domain.vocabulary.is_followed_by(via) {
            true.into()
        } else {
            surely(to.is_some() && !is_found && Self::follows_only_links(domain, via)).not()
        })
    }

    fn has_no_cycle(
        &self,
        heap: &Heap,
        from: &Term,
        via: &Via,
        bound: &Bound,
    ) -> Result<Answer, Answer> {
        let from = self.individual(heap, from, bound)?;
        let (domain, graph) = self.structure(heap).map(|(domain, it)| (domain, it.graph()))?;
        let is_acyclic = !graph.below(from).meets(graph.select(|name| name.cyclic));
        Ok(surely(from.is_none() || is_acyclic && Self::follows_only_links(domain, via)))
    }

    /// The body of a `forall` on the cells of a summary node. `None` if it has none.
    pub fn of_summary(
        &self,
        heap: &Heap,
        summary: usize,
        root: Value,
        body: &Formula,
        bound: &Bound,
    ) -> Option<Truth> {
        let Some(Ok(cases)) = self.three_valued().map(|it| it.materialise(heap, summary, None))
        else {
            return Some(Truth::Maybe);
        };
        let truths = cases
            .iter()
            .map(|(case, cell)| self.holds_of(case, body, &[bound, &[(*cell, root)]].concat()));
        truths.reduce(Truth::join)
    }

    fn of_all(
        &self,
        heap: &Heap,
        root: &Term,
        cell: Type,
        body: &Formula,
        bound: &Bound,
    ) -> Result<Answer, Answer> {
        let root = self.individual(heap, root, bound)?;
        let (domain, cells) = self.structure(heap)?;
        let ThreeValued { program, vocabulary } = domain;
        if root.is_some() && cell != Type::Ref(vocabulary.class) {
            return Err(lost());
        }
        // The cells are also those behind any other field that is declared to hold one.
        let is_related = |&(_, target): &(_, ClassId)| {
            let fits = |&class| program.is_subtype(class, target) != Some(false);
            !crate::domain::is_payload_type(program, target)
                && program.concrete_subclasses(vocabulary.class).iter().any(fits)
        };
        let below = cells.graph().below(root);
        let stays_below = |field: FieldId| {
            let targets = |at| cells.structure.targets(at, vocabulary.link(field)?);
            below
                .iter()
                .all(|at| targets(at).is_some_and(|it| it.without(below.or(Set::NULL)).is_empty()))
        };
        let others = vocabulary.other_references(program);
        let is_closed = others.iter().all(|other| !is_related(other) || stays_below(other.0));
        let value = cells.value(root);
        Ok(below.iter().fold(surely(is_closed), |all, at| {
            all.and(|| match cells.nodes.get(at) {
                Some(&id) => self.answer(heap, body, &[bound, &[(id, value)]].concat()),
                // In a graph a summary node may be empty, so it refutes nothing.
                None => {
                    surely(self.of_summary(heap, at, value, body, bound).is_none_or(Truth::is_true))
                }
            })
        }))
    }
}
