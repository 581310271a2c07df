//! The entry structures of a precondition.
//!
//! They start from one that stands for every graph. Variables are placed in it, and each atom
//! takes away what it excludes. What cannot be expressed excludes nothing, which is sound.
//! These graphs are then split into tight structures, if the vocabulary asks for those.

use super::{Colour, Form, ThreeValued, cells, with_structure};
use crate::classpath::{FieldId, Type};
use crate::domain::entry::branches;
use crate::domain::{Evaluator, Obstacle};
use crate::heap::{Cells, DECLARED, Heap, Kind, NodeId, Refs, Value};
use crate::logic::{Graph, Set, TooLarge};
use crate::spec::formula::{Formula, Term};

const MAX_ENTRIES: usize = 4096;

impl ThreeValued<'_> {
    pub fn may_be_cell(&self, heap: &Heap, id: NodeId) -> bool {
        let bound = heap.node(id).class;
        let fits = |&class| self.program.is_subtype(class, bound) != Some(false);
        bound == DECLARED
            || self.program.concrete_subclasses(self.vocabulary.class).iter().any(fits)
    }

    /// The cells of the entry heap that an open reference, not null, can be. `None` if it may be
    /// something else.
    pub fn pick(&self, heap: &Heap, id: NodeId, apart: &[NodeId]) -> Option<Vec<Heap>> {
        let is_open = heap.unknown(Value::Node(id)) == Some(Refs::OPEN);
        let is_cell = self.vocabulary.is_cell_class(self.program, heap.node(id).class);
        // A tight structure has left out the cells that no constant leads to.
        let known = heap
            .cells
            .as_ref()
            .filter(|it| is_open && is_cell && it.structure.tight().is_none())?;
        let aliases = known.nodes.iter().filter(|cell| !apart.contains(cell));
        let mut cases: Vec<(Heap, NodeId)> = aliases.map(|&cell| (heap.clone(), cell)).collect();
        for summary in known.graph().summaries() {
            cases.extend(self.materialise(heap, summary, None).ok()?);
        }
        let bound = heap.node(id).class;
        cases.retain(|(case, cell)| {
            self.program.is_subtype(case.node(*cell).class, bound) != Some(false)
        });
        cases.iter_mut().for_each(|(case, cell)| case.replace(id, Value::Node(*cell)));
        Some(cases.into_iter().map(|(case, _)| case).collect())
    }

    /// With every graph of cells beside the objects that are `apart` from the input.
    fn anything(&self, mut heap: Heap, apart: &[NodeId]) -> Result<Option<Heap>, Obstacle> {
        // A receiver that is a cell has to be found among them, like any other.
        for id in self.strays(&heap).into_iter().filter(|id| !apart.contains(id)) {
            heap.define(id, Kind::Unknown(Refs::OPEN), heap.node(id).class, [Value::AnyInt]);
        }
        let structure = Graph::new(self.vocabulary.forward().len()).into();
        heap.cells = Some(Box::new(Cells { structure, nodes: Vec::new() }));
        let Some(heap) = self.adopt(heap)?.pop() else { return Ok(None) };
        let colour = |&class: &_| {
            let slot = |&field: &FieldId| match self.vocabulary.link(field) {
                Some(_) => Value::SUMMARISED,
                None => Value::any_of(self.program.field(field).ty),
            };
            let slots = self.program.layout(class).iter().map(slot).collect();
            self.vocabulary.intern(Colour { class, fresh: false, slots })
        };
        let classes = self.program.concrete_subclasses(self.vocabulary.class);
        let colours: Vec<u32> = classes.iter().map(colour).collect();
        let mut graph = cells(&heap)?.graph().clone();
        graph.add_anything(&colours)?;
        Ok(Some(with_structure(&heap, graph)))
    }

    /// The colour with both values for each of these boolean fields that it leaves open.
    fn decided(&self, colour: u32, fields: &[FieldId]) -> Vec<u32> {
        let mut colours = vec![self.vocabulary.colour(colour)];
        let layout = self.program.layout(colours[0].class);
        for slot in (0..layout.len()).filter(|&slot| fields.contains(&layout[slot])) {
            for at in 0..colours.len() {
                if colours[at].slots[slot] == Value::AnyInt {
                    colours[at].slots[slot] = Value::Int(0);
                    colours.push(colours[at].clone());
                    colours[at].slots[slot] = Value::Int(1);
                }
            }
        }
        colours.into_iter().map(|colour| self.vocabulary.intern(colour)).collect()
    }
}

struct Builder<'b, 'a> {
    domain: ThreeValued<'b>,
    evaluator: Evaluator<'b, 'a>,
}

/// The parts of a formula that all hold, outer ones last.
fn parts<'f>(formula: &'f Formula, out: &mut Vec<&'f Formula>) {
    if let Formula::And(a, b) | Formula::Star(a, b) = formula {
        parts(a, out);
        parts(b, out);
    }
    out.push(formula);
}

impl Builder<'_, '_> {
    /// The cases in which the term is null or a constant, as far as it can be made one.
    fn place(&self, heap: &Heap, term: &Term) -> Vec<Heap> {
        let ask = |case: &Heap| match self.evaluator.individual(case, term, &[]) {
            Ok(_) => true.into(),
            Err(answer) => answer,
        };
        let mut cases = Vec::new();
        self.evaluator.split(heap, &ask, &mut |case, _| {
            cases.push(case.clone());
            true
        });
        cases
    }

    /// The individuals all of whose cells belong to the shapes of the formula, given that it holds.
    fn footprint(&self, heap: &Heap, graph: &Graph, formula: &Formula) -> Set {
        match formula {
            Formula::And(a, b) | Formula::Star(a, b) => {
                self.footprint(heap, graph, a).or(self.footprint(heap, graph, b))
            }
            Formula::Shape(atom) => match self.evaluator.ends(heap, atom, &[]) {
                Ok((_, from, to)) => ThreeValued::footprint(graph, from, to, true),
                Err(_) => Set::default(),
            },
            _ => Set::default(),
        }
    }

    /// Keeps the summary nodes below the root of whose cells the body may hold.
    fn restrict(
        &self,
        heap: &Heap,
        root: usize,
        body: &Formula,
    ) -> Result<Option<Graph>, Obstacle> {
        let flag = |term: &Term| match *term {
            Term::Field(_, field) if self.domain.program.field(field).ty == Type::Boolean => {
                Some(field)
            }
            _ => None,
        };
        let flags: Vec<FieldId> = body.terms().into_iter().filter_map(flag).collect();
        let graph = cells(heap)?.graph().recoloured(|name| {
            self.domain.decided(name.colour, if name.is_below(root) { &flags } else { &[] })
        })?;
        let (heap, root_value) =
            (with_structure(heap, graph.clone()), cells(heap)?.value(Some(root)));
        let is_excluded = |&summary: &usize| {
            graph.name(summary).is_below(root)
                && self
                    .evaluator
                    .of_summary(&heap, summary, root_value, body, &[])
                    .is_some_and(|it| it.is_false())
        };
        Ok(graph.without(graph.summaries().filter(is_excluded).collect()))
    }

    /// `None` if the part cannot hold.
    fn assume(&self, heap: &Heap, part: &Formula) -> Result<Option<Graph>, Obstacle> {
        let graph = cells(heap)?.graph();
        let root = |term: &Term| self.evaluator.individual(heap, term, &[]).ok().flatten();
        Ok(match part {
            Formula::Shape(atom) => match self.evaluator.ends(heap, atom, &[]) {
                Ok((meaning, from, to)) => match meaning.form {
                    Form::Ring | Form::Lasso => graph.without_null(graph.below(from)),
                    Form::Segment if to.is_some() => Some(graph.clone()),
                    Form::Tree | Form::Segment => graph.without_cycles(graph.below(from), true),
                },
                Err(_) => Some(graph.clone()),
            },
            Formula::Acyclic { from, via } if self.domain.vocabulary.is_followed_by(via) => {
                graph.without_cycles(graph.below(root(from)), false)
            }
            Formula::Star(a, b) => {
                graph.without(self.footprint(heap, graph, a).and(self.footprint(heap, graph, b)))
            }
            Formula::Forall { root: term, cell, body } => match root(term) {
                Some(root) if *cell == Type::Ref(self.domain.vocabulary.class) => {
                    self.restrict(heap, root, body)?
                }
                _ => Some(graph.clone()),
            },
            _ => Some(graph.clone()),
        })
    }

    fn branch(&self, start: &Heap, branch: &Formula, held: &[Term]) -> Result<Vec<Heap>, Obstacle> {
        let (mut all, mut heaps) = (Vec::new(), vec![start.clone()]);
        parts(branch, &mut all);
        let place = |heaps: &mut Vec<Heap>, term: &Term| {
            *heaps = heaps.iter().flat_map(|heap| self.place(heap, term)).collect();
            (heaps.len() <= MAX_ENTRIES).then_some(()).ok_or(TooLarge)
        };
        for &part in &all {
            let terms = match part {
                Formula::Shape(atom) => &atom.args[..],
                Formula::Acyclic { from: term, .. } | Formula::Forall { root: term, .. } => {
                    std::slice::from_ref(term)
                }
                _ => &[],
            };
            terms.iter().try_for_each(|term| place(&mut heaps, term))?;
            for heap in std::mem::take(&mut heaps) {
                heaps.extend(self.assume(&heap, part)?.map(|graph| with_structure(&heap, graph)));
            }
        }
        held.iter().try_for_each(|term| place(&mut heaps, term))?;
        let heaps = self.satisfying(&heaps, branch);
        if !self.domain.vocabulary.is_tight {
            return Ok(heaps);
        }
        let mut tight = Vec::new();
        for heap in &heaps {
            tight.extend(self.domain.tightened(heap, &self.linked_back(heap, &all))?);
            (tight.len() <= MAX_ENTRIES).then_some(()).ok_or(TooLarge)?;
        }
        Ok(self.satisfying(&tight, branch))
    }

    fn satisfying(&self, heaps: &[Heap], formula: &Formula) -> Vec<Heap> {
        let cases = heaps.iter().flat_map(|heap| self.evaluator.cases(heap, formula));
        cases.filter(|(_, answer)| !answer.truth.is_false()).map(|(case, _)| case).collect()
    }

    /// The first cells of the shapes that make the back field inverse, each with its form.
    fn linked_back(&self, heap: &Heap, parts: &[&Formula]) -> Vec<(usize, Form)> {
        let first = |part: &&Formula| {
            let Formula::Shape(atom) = part else { return None };
            let (meaning, from, _) = self.evaluator.ends(heap, atom, &[]).ok()?;
            (meaning.back == self.domain.vocabulary.back).then_some((from?, meaning.form))
        };
        parts.iter().filter_map(first).collect()
    }
}

/// Covers the heaps that satisfy the precondition, given one in which all arguments are open.
/// The evaluator must read it as an entry heap. Each of the `held` terms is placed as well.
pub fn entries(
    domain: ThreeValued,
    evaluator: Evaluator,
    (start, apart): (Heap, &[NodeId]),
    requires: &Formula,
    held: &[Term],
) -> Result<Vec<(Heap, Formula)>, Obstacle> {
    let Some(start) = domain.anything(start, apart)? else { return Ok(Vec::new()) };
    let (builder, mut entries) = (Builder { domain, evaluator }, Vec::new());
    for branch in branches(requires) {
        let heaps = builder.branch(&start, &branch, held)?;
        entries.extend(heaps.into_iter().map(|heap| (heap, branch.clone())));
    }
    Ok(entries)
}
