//! Abstract states as formulas: the loop invariants, and the class invariant that was found.

use super::attempt::Attempt;
use super::draw::Painter;
use super::explain;
use super::infer::Candidate;
use super::outcome::LoopInvariant;
use super::problem::Problem;
use crate::classpath::{FieldId, Type};
use crate::domain::{Evaluator, Reading};
use crate::explore::{Role, Space};
use crate::grammar::{Grammar, Rewriter};
use crate::heap::Heap;
use crate::ir::Relation;
use crate::spec::formula::{Formula, Measure, ShapeAtom, Term, TermSort};
use crate::spec::grammar::StaticType;
use crate::spec::sid::PredicateId;

const MAX_CASES: usize = 40;

pub fn loop_invariants(problem: &Problem, attempt: &Attempt) -> Vec<LoopInvariant> {
    let (painter, space) =
        (Painter::new(problem, &attempt.rewriter, &attempt.scope), &attempt.space);
    let mut loops: Vec<(_, Vec<String>)> = Vec::new();
    for id in space.ids().filter(|&id| matches!(space.role(id), Role::Step | Role::Silent)) {
        let heap = space.heap(id);
        let place = (heap.frame().method, heap.frame().pc);
        if problem.machine.body(place.0).is_ok_and(|body| body.is_loop_head(place.1)) {
            let at = loops.iter().position(|known| known.0 == place).unwrap_or_else(|| {
                loops.push((place, Vec::new()));
                loops.len() - 1
            });
            let case = painter.heap_in(&heap, space.context(id) != Space::ROOT).formula();
            let cases = &mut loops[at].1;
            cases.extend((!cases.contains(&case) && cases.len() < 100 * MAX_CASES).then_some(case));
        }
    }
    loops
        .into_iter()
        .map(|(place, cases)| LoopInvariant {
            location: explain::location(problem.machine, place),
            cases,
        })
        .collect()
}

fn field_of_this(field: FieldId) -> Term {
    Term::Field(Box::new(Term::Argument(0)), field)
}

/// The fields of the checked object, and those of the objects that it always holds.
fn paths(problem: &Problem) -> Vec<(Term, Type)> {
    let program = problem.machine.program;
    let mut paths = Vec::new();
    for &field in program.layout(problem.class()) {
        let ty = program.field(field).ty;
        paths.push((field_of_this(field), ty));
        let holder = ty.class().filter(|&class| {
            program.field(field).flags.is_final()
                && program.is_nested_with(class, problem.class())
                && super::infer::links(program, class).is_empty()
        });
        paths.extend(holder.into_iter().flat_map(|class| program.layout(class)).map(|&inner| {
            (Term::Field(Box::new(field_of_this(field)), inner), program.field(inner).ty)
        }));
    }
    paths
}

/// The predicates of the proof, and the built-in shapes over the same fields.
fn vocabulary(problem: &Problem, candidate: &Candidate) -> Vec<PredicateId> {
    let (program, library, mut shapes) =
        (problem.machine.program, &problem.job.library, problem.shapes.borrow_mut());
    let mut predicates = Vec::new();
    for &predicate in &candidate.predicates {
        if let Some((origin, class)) = shapes
            .origin(predicate)
            .map(|origin| (library[origin.definition].name.clone(), origin.bindings.clone()))
            .zip(cell_class(shapes.sid(), predicate))
        {
            let relatives: &[(&str, usize)] = match &*origin.0 {
                "dll" => &[("dll", 2), ("dring", 1)],
                "list" => &[("ring", 1)],
                _ => &[],
            };
            let instance = |&(name, arity): &(&str, usize)| {
                shapes
                    .instantiate(
                        program,
                        library,
                        library.built_in(name, arity)?,
                        &vec![StaticType::Class(class); arity],
                        &origin.1,
                    )
                    .ok()
            };
            predicates.extend(relatives.iter().filter_map(instance));
        }
        predicates.push(predicate);
    }
    predicates
}

fn cell_class(
    sid: &crate::spec::sid::Sid,
    predicate: PredicateId,
) -> Option<crate::classpath::ClassId> {
    let mut at = predicate;
    for _ in 0..4 {
        let rules = &sid.predicates[at.index()].rules;
        if let Some(cell) = rules.iter().flat_map(|rule| &rule.cells).next() {
            return Some(cell.class);
        }
        at = rules.iter().flat_map(|rule| &rule.calls).next()?.predicate;
    }
    None
}

/// The conjunction of those simple facts about the fields that hold in every idle state, and a
/// grammar file for the shapes in it that are not built in.
pub fn class_invariant(
    problem: &Problem,
    attempt: &Attempt,
    candidate: &Candidate,
) -> Option<(String, Option<String>)> {
    let (program, paths, predicates) =
        (problem.machine.program, paths(problem), vocabulary(problem, candidate));
    // The new predicates are all inlined, so the nonterminals keep their numbers.
    let grammar: Grammar =
        attempt.rewriter.grammar.with_inlined(problem.shapes.borrow().sid(), &predicates).ok()?;
    let rewriter: Rewriter = attempt.rewriter.over(grammar);
    let evaluator = Evaluator {
        rewriter: &rewriter,
        scope: &attempt.scope,
        body: None,
        reading: Reading::Abstract,
    };
    let idle: Vec<Heap> = attempt.states(Role::Idle).take(2000).collect();
    let holds = |formula: &Formula| {
        idle.len() < 2000 && idle.iter().all(|heap| evaluator.holds(heap, formula).is_true())
    };
    let is_null =
        |term: &Term| Formula::Compare(term.clone(), Relation::Eq, Term::Null, TermSort::Ref(None));
    let (mut facts, mut described, mut own_shapes): (Vec<Formula>, Vec<Term>, Vec<PredicateId>) =
        Default::default();
    for (root, ty) in &paths {
        let shapes = problem.shapes.borrow();
        let fitting = predicates.iter().filter(|&&predicate| {
            ty.class()
                .zip(cell_class(shapes.sid(), predicate))
                .is_some_and(|(class, cell)| program.is_subtype(class, cell) == Some(true))
        });
        let others: Vec<Term> = [Term::Null, Term::Argument(0)]
            .into_iter()
            .chain(
                paths
                    .iter()
                    .filter(|(other, ty)| other != root && ty.class().is_some())
                    .map(|path| path.0.clone()),
            )
            .collect();
        let atoms = fitting.flat_map(|&predicate| {
            let rest = vec![
                others.clone();
                shapes.sid().predicates[predicate.index()].parameters.len().clamp(1, 4)
                    - 1
            ];
            crate::grammar::combinations(rest).map(move |rest| ShapeAtom {
                predicate,
                args: std::iter::once(root.clone()).chain(rest).collect(),
                order: None,
            })
        });
        let atoms: Vec<ShapeAtom> = atoms
            .filter(|atom| {
                !described.contains(root)
                    && atom.args.len()
                        == shapes.sid().predicates[atom.predicate.index()].parameters.len()
            })
            .take(200)
            .collect();
        let or_null = |atom: &ShapeAtom| {
            Formula::Or(Box::new(is_null(root)), Box::new(Formula::Shape(atom.clone())))
        };
        let found = atoms
            .iter()
            .map(|atom| (atom, Formula::Shape(atom.clone())))
            .chain(atoms.iter().map(|atom| (atom, or_null(atom))))
            .find(|(_, fact)| holds(fact));
        let Some((atom, fact)) = found.filter(|_| !holds(&is_null(root))) else { continue };
        described.extend(atom.args.iter().cloned());
        own_shapes.extend(
            (shapes.origin(atom.predicate).is_none() && !own_shapes.contains(&atom.predicate))
                .then_some(atom.predicate),
        );
        facts.push(fact);
        let children =
            rewriter.grammar.child_fields(&rewriter.grammar.components(&[atom.predicate]));
        let measure =
            if let [next] = children[..] { Measure::Len { next } } else { Measure::Count };
        for (counter, _) in paths.iter().filter(|(_, ty)| matches!(ty, Type::Int | Type::Long)) {
            let size = Term::Measure(measure, Box::new(root.clone()));
            let sizes = [size.clone(), Term::Sub(Box::new(size), Box::new(Term::Int(1)))];
            facts.extend(
                sizes
                    .into_iter()
                    .map(|size| {
                        Formula::Compare(counter.clone(), Relation::Eq, size, TermSort::Int)
                    })
                    .find(holds),
            );
        }
    }
    let invariant = facts.into_iter().reduce(|a, b| Formula::And(Box::new(a), Box::new(b)))?;
    let grammar: Vec<String> = own_shapes
        .last()
        .map(|&predicate| problem.shapes.borrow().grammar_text(program, predicate))
        .into_iter()
        .collect();
    Some((problem.text(&invariant), grammar.into_iter().next()))
}
