//! Grammar inference. The field declarations suggest shapes, and those that fold the heaps of
//! concrete runs best are tried first. Any grammar is sound, so a bad guess only costs time.

mod definitions;
mod links;

use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use links::{links, points_back};

use super::problem::Problem;
use crate::classpath::{ClassId, FieldId, Program, Type};
use crate::domain::{Abstraction, Precision, Site};
use crate::grammar::{Grammar, Measures, Rewriter};
use crate::heap::{Heap, Kind};
use crate::numeric;
use crate::spec::Shapes;
use crate::spec::sid::PredicateId;

const MAX_LINKS: usize = 5;
const MAX_CLASSES: usize = 6;
const MAX_SCORED_SAMPLES: usize = 12;

#[derive(Clone, PartialEq)]
pub struct Candidate {
    /// To fold with, in order of preference.
    pub predicates: Vec<PredicateId>,
    pub forget: bool,
}

impl Candidate {
    /// The types of the cells' reference fields that no rule mentions.
    pub fn unmentioned(&self, program: &Program, grammar: &Grammar) -> Vec<ClassId> {
        let components = self.components(grammar);
        let mentioned = grammar.fields(&components, |_, _| true);
        let classes = components.iter().flat_map(|&component| grammar.classes(component));
        let fields = classes
            .flat_map(|class| program.concrete_subclasses(class))
            .flat_map(|&class| program.layout(class));
        fields
            .filter(|field| !mentioned.contains(field))
            .filter_map(|&field| program.field(field).ty.class())
            .collect()
    }

    pub fn components(&self, grammar: &Grammar) -> Vec<usize> {
        let mut components = Vec::new();
        for component in
            self.predicates.iter().flat_map(|&predicate| grammar.components(&[predicate]))
        {
            components.extend((!components.contains(&component)).then_some(component));
        }
        components
    }
}

/// What each link of a class is taken to be.
#[derive(Clone, Default)]
struct Layout {
    children: Vec<FieldId>,
    /// Points to the cell that has this one as a child.
    back: Option<FieldId>,
    /// A child that has the same `back` as this cell, as the next sibling has the same parent.
    sibling: Option<FieldId>,
    /// Have one target for all cells of a structure, such as an owner.
    shared: Vec<FieldId>,
    /// Lead to a structure that belongs to the cell.
    nested: Vec<FieldId>,
    /// A missing child is one shared object rather than null.
    has_sentinel: bool,
}

/// What the samples show of a pointer field.
#[derive(Default)]
struct Evidence {
    target: Option<ClassId>,
    is_shared: bool,
}

struct Inference<'i, 'a> {
    problem: &'i Problem<'i, 'a>,
    program: &'a Program,
    samples: Vec<&'i Heap>,
    evidence: FxHashMap<FieldId, Evidence>,
    /// The best shape of each class that has been dealt with, and what its parameters stand for.
    chosen: Vec<(ClassId, PredicateId, Layout)>,
}

impl Inference<'_, '_> {
    fn layouts(&self, class: ClassId) -> Vec<Layout> {
        let all = links(self.program, class);
        let seen: Vec<FieldId> =
            all.iter().copied().filter(|link| self.evidence.contains_key(link)).collect();
        let links: Vec<FieldId> =
            if seen.is_empty() { all.clone() } else { seen }.into_iter().take(MAX_LINKS).collect();
        let others = self
            .program
            .layout(class)
            .iter()
            .filter(|field| !all.contains(field))
            .filter_map(|&field| Some((field, self.evidence.get(&field)?.is_shared)));
        let (shared, nested): (Vec<_>, Vec<_>) = others.partition(|&(_, is_shared)| is_shared);
        let (shared, nested): (Vec<FieldId>, Vec<FieldId>) = (
            shared.into_iter().map(|entry| entry.0).collect(),
            nested.into_iter().map(|entry| entry.0).collect(),
        );
        let is_shared =
            |link: &FieldId| self.evidence.get(link).is_some_and(|evidence| evidence.is_shared);
        let mut layouts = Vec::new();
        for subset in (1..1usize << links.len()).filter(|subset| subset.count_ones() <= 4) {
            let (children, rest): (Vec<_>, Vec<_>) =
                links.iter().enumerate().partition(|(bit, _)| subset >> bit & 1 == 1);
            let (children, rest): (Vec<FieldId>, Vec<FieldId>) = (
                children.into_iter().map(|entry| *entry.1).collect(),
                rest.into_iter().map(|entry| *entry.1).collect(),
            );
            for back in rest.iter().copied().map(Some).chain([None]) {
                let shared = shared
                    .iter()
                    .chain(rest.iter().filter(|&link| Some(*link) != back && is_shared(link)))
                    .copied()
                    .collect();
                let layout = Layout {
                    children: children.clone(),
                    back,
                    sibling: None,
                    shared,
                    nested: nested.clone(),
                    has_sentinel: false,
                };
                layouts.extend(
                    (children.len() > 1 && children.iter().all(is_shared))
                        .then(|| Layout { has_sentinel: true, ..layout.clone() }),
                );
                layouts.extend(
                    (!layout.shared.is_empty())
                        .then(|| Layout { shared: Vec::new(), ..layout.clone() }),
                );
                let siblings = children.iter().filter(|_| back.is_some() && children.len() == 2);
                let families: Vec<Layout> = siblings
                    .map(|&sibling| Layout { sibling: Some(sibling), ..layout.clone() })
                    .collect();
                layouts.push(layout);
                layouts.extend(families);
            }
        }
        // Among equals, what the names suggest comes first, and then what says the most.
        let surprise = |layout: &Layout| {
            layout.children.iter().filter(|&&child| points_back(self.program, child)).count()
        };
        layouts.sort_by_key(|layout| {
            (
                surprise(layout),
                links.len() - layout.children.len() - usize::from(layout.back.is_some()),
                layout.back.is_some_and(|back| !points_back(self.program, back)),
            )
        });
        layouts
    }

    /// The nodes that are left of the samples after folding.
    fn score(&self, shapes: &Shapes, predicates: &[PredicateId], forget: bool) -> usize {
        let inner = self.chosen.iter().map(|&(_, predicate, _)| predicate);
        let candidate =
            Candidate { predicates: inner.chain(predicates.iter().copied()).collect(), forget };
        let Ok(grammar) = Grammar::new(shapes.sid(), &candidate.predicates).map(Rc::new) else {
            return usize::MAX;
        };
        let rewriter = Rewriter::new(self.program, Rc::clone(&grammar), Measures::default(), false);
        let precision = Precision { forget, ..Precision::COARSEST };
        let abstraction = Abstraction::new(&rewriter, &candidate.components(&grammar), precision);
        let left = |sample: &&Heap| {
            let mut heap = Heap::clone(sample);
            heap.numbers = numeric::Numbers::top(numeric::Kind::Intervals, heap.numbers.dims());
            self.problem.machine.budget.spend(4 * heap.size() as u64);
            abstraction.fold(&mut heap, &[], Site::Main);
            heap.collect_garbage();
            heap.ids().filter(|&id| heap.kind(id) != Kind::Inner).count()
        };
        self.samples.iter().map(left).sum()
    }

    /// The shapes for one class, the likeliest first.
    fn choose(&mut self, class: ClassId) -> Vec<Candidate> {
        let mut shapes = self.problem.shapes.borrow_mut();
        let scored = |layout: Layout| {
            let mut scratch = shapes.clone();
            let predicate = self.predicate(&mut scratch, class, &layout)?;
            Some((
                self.score(&scratch, &[predicate], false),
                self.score(&scratch, &[predicate], true),
                layout,
            ))
        };
        let layouts: Vec<(usize, usize, Layout)> =
            self.layouts(class).into_iter().filter_map(scored).collect();
        let Some((best, _, layout)) = layouts.iter().min_by_key(|entry| entry.0).cloned() else {
            return Vec::new();
        };
        let mut ranked: Vec<(usize, Candidate)> = Vec::new();
        let plain = self.predicate(&mut shapes, class, &layout);
        ranked.extend(
            plain.map(|plain| (2 * best, Candidate { predicates: vec![plain], forget: false })),
        );
        let has_extras = !layout.shared.is_empty() || !layout.nested.is_empty();
        let mut scratch = shapes.clone();
        let scores: Vec<usize> = self
            .refinements(&mut scratch, class, &layout)
            .iter()
            .map(|predicates| self.score(&scratch, predicates, has_extras))
            .collect();
        if scores.iter().any(|&score| score <= best) {
            let refinements = self
                .refinements(&mut shapes, class, &layout)
                .into_iter()
                .zip(scores)
                .filter(|(_, score)| *score <= best);
            ranked.extend(refinements.map(|(predicates, score)| {
                (2 * score + 1, Candidate { predicates, forget: has_extras })
            }));
        }
        ranked.sort_by_key(|entry| entry.0);
        ranked.truncate(3);
        // Pointers that fit no shape, such as stale ones, are forgotten. Children must not be.
        let keeps = |entry: &&(usize, usize, Layout)| {
            entry.2.children.iter().all(|&child| !points_back(self.program, child))
        };
        let mut lossy: Vec<&(usize, usize, Layout)> = layouts.iter().filter(keeps).collect();
        lossy.sort_by_key(|entry| (entry.2.children.len() < layout.children.len(), entry.1));
        for (_, _, other) in lossy.into_iter().take(2) {
            ranked.extend(
                self.predicate(&mut shapes, class, other)
                    .map(|predicate| (0, Candidate { predicates: vec![predicate], forget: true })),
            );
        }
        self.chosen.extend(plain.map(|plain| (class, plain, layout)));
        ranked.into_iter().map(|(_, candidate)| candidate).collect()
    }
}

fn evidence(program: &Program, samples: &[Heap]) -> FxHashMap<FieldId, Evidence> {
    let mut evidence: FxHashMap<FieldId, Evidence> = FxHashMap::default();
    for heap in samples {
        let mut seen = Vec::new();
        for id in heap.ids().filter(|&id| heap.kind(id) == Kind::Object) {
            for (&field, target) in program
                .layout(heap.node(id).class)
                .iter()
                .zip(heap.slots(id))
                .filter_map(|(field, value)| Some((field, value.node()?)))
            {
                if heap.kind(target) == Kind::Object && !program.is_enum(heap.node(target).class) {
                    let entry = evidence.entry(field).or_default();
                    entry.target.get_or_insert(heap.node(target).class);
                    entry.is_shared |= seen.contains(&(field, target))
                        || program.field(field).flags.is_synthetic();
                    seen.push((field, target));
                }
            }
        }
    }
    evidence
}

/// The classes with links that the code makes or the samples hold, those nested in others first.
fn cell_classes(problem: &Problem, samples: &[Heap]) -> Vec<ClassId> {
    let program = problem.machine.program;
    let held = samples.iter().flat_map(|heap| {
        heap.ids().filter(|&id| heap.kind(id) == Kind::Object).map(|id| heap.node(id).class)
    });
    let mut classes: Vec<ClassId> = Vec::new();
    for class in held.chain(problem.machine.scan(&problem.subject.methods()).allocated) {
        let declaring = links(program, class).last().map(|&link| program.field(link).owner);
        classes.extend(declaring.filter(|class| !classes.contains(class)));
    }
    classes.truncate(MAX_CLASSES);
    let nests = |outer: ClassId, inner: ClassId| {
        outer != inner
            && program
                .layout(outer)
                .iter()
                .any(|&field| program.field(field).ty == Type::Ref(inner))
    };
    let all = classes.clone();
    classes.sort_by_key(|&class| {
        all.iter().filter(|&&inner| nests(class, inner)).count()
            + all.iter().all(|&outer| !nests(outer, class)) as usize
    });
    classes
}

/// `stated` has the shapes of the formulas.
pub fn candidates(problem: &Problem, stated: &Candidate, samples: &[Heap]) -> Vec<Candidate> {
    let program = problem.machine.program;
    let mut largest: Vec<&Heap> = samples.iter().collect();
    largest.sort_by_key(|heap| std::cmp::Reverse(heap.size()));
    let largest = largest
        .iter()
        .copied()
        .step_by(largest.len().div_ceil(2 * MAX_SCORED_SAMPLES).max(1))
        .take(MAX_SCORED_SAMPLES)
        .collect();
    let mut inference = Inference {
        problem,
        program,
        samples: largest,
        evidence: evidence(program, samples),
        chosen: Vec::new(),
    };
    let choices: Vec<Vec<Candidate>> = cell_classes(problem, samples)
        .into_iter()
        .map(|class| inference.choose(class))
        .filter(|choices| !choices.is_empty())
        .collect();
    let combined = |rank: usize| {
        let picks = choices.iter().map(|choices| &choices[rank.min(choices.len() - 1)]);
        Candidate {
            predicates: picks.clone().flat_map(|pick| pick.predicates.iter().copied()).collect(),
            forget: picks.into_iter().any(|pick| pick.forget),
        }
    };
    let mut candidates: Vec<Candidate> =
        (0..choices.iter().map(Vec::len).max().unwrap_or(1)).map(combined).collect();
    if !stated.predicates.is_empty() {
        inference.chosen.clear();
        let score = |candidate: &Candidate| {
            inference.score(&problem.shapes.borrow(), &candidate.predicates, candidate.forget)
        };
        let (own, best) = (score(stated), score(&candidates[0]));
        candidates
            .insert(usize::from(own > best), Candidate { forget: own > best, ..stated.clone() });
        candidates.push(Candidate { forget: true, ..stated.clone() });
    }
    candidates
}
