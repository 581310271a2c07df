//! Reads the vocabulary of the three-valued domain off a problem, and makes its entry heaps.

use std::collections::BTreeSet;

use super::problem::Problem;
use crate::classpath::{ClassId, FieldId, MethodId, Program, Type};
use crate::domain::three_valued::{self, Form, Meaning, ThreeValued, Vocabulary};
use crate::domain::{Evaluator, Ghost, Obstacle, Reading};
use crate::explore::entry_heaps;
use crate::heap::{Heap, Kind, NodeId};
use crate::spec::formula::{Formula, Term};
use crate::spec::sid::{Arg, PredicateId};

/// The built-in shapes by name and arity: what each says of its links, how many of those lead
/// forward, and whether that is all.
const SHAPES: [(&str, usize, Form, usize, bool); 10] = [
    ("list", 1, Form::Tree, 1, true),
    ("lseg", 2, Form::Segment, 1, true),
    ("ring", 1, Form::Ring, 1, true),
    ("lasso", 1, Form::Lasso, 1, true),
    ("tree", 1, Form::Tree, 2, true),
    ("dll", 1, Form::Tree, 1, true),
    ("dll", 2, Form::Tree, 1, true),
    ("dring", 1, Form::Ring, 1, true),
    ("avl", 1, Form::Tree, 2, false),
    ("redblack", 1, Form::Tree, 2, false),
];

/// The forward links of a built-in shape, and what it says of them.
fn meaning(problem: &Problem, predicate: PredicateId) -> Option<(Vec<FieldId>, Meaning)> {
    let (program, shapes) = (problem.machine.program, problem.shapes.borrow());
    let definition = shapes.origin(predicate)?.definition;
    let is_it = |shape: &&(&str, usize, _, _, _)| {
        problem.job.library.built_in(shape.0, shape.1) == Some(definition)
    };
    let &(_, _, form, count, mut is_exact) = SHAPES.iter().find(is_it)?;
    let (mut used, mut next, mut cells) = (vec![predicate], 0, Vec::new());
    let (mut links, mut backs) = (BTreeSet::new(), BTreeSet::new());
    while let Some(own) = used.get(next).map(|id| &shapes.sid().predicates[id.index()]) {
        next += 1;
        for rule in &own.rules {
            for call in &rule.calls {
                used.extend((!used.contains(&call.predicate)).then_some(call.predicate));
            }
            // A link leads to a cell that the rule introduces, `prev` and `parent` to a parameter.
            for &(field, arg) in rule.cells.iter().flat_map(|cell| &cell.fields) {
                if let (Some(_), Arg::Var(var, _)) = (program.field(field).ty.class(), arg) {
                    let is_given = var.index() < own.parameters.len();
                    (if is_given { &mut backs } else { &mut links }).insert(field);
                }
            }
            cells.extend(&rule.cells);
        }
    }
    let (links, back) = (Vec::from_iter(&links - &backs), backs.first().copied());
    let class = program.field(*links.first()?).owner;
    let is_link = |field: FieldId| links.contains(&field) || Some(field) == back;
    is_exact &=
        cells.iter().all(|cell| cell.class == class && cell.fields.iter().all(|it| is_link(it.0)));
    (links.len() == count).then_some((links, Meaning { form, back, is_exact }))
}

fn own_links(program: &Program, class: ClassId) -> Vec<FieldId> {
    let is_link =
        |field: &FieldId| program.field(*field).ty == Type::Ref(program.field(*field).owner);
    program.layout(class).iter().copied().filter(is_link).collect()
}

/// The links of the first shape that has any, or else those of a class that the code is given.
pub fn vocabulary(problem: &Problem) -> Option<Vocabulary> {
    let (machine, program) = (problem.machine, problem.machine.program);
    let shapes: Vec<_> = problem
        .predicates()
        .into_iter()
        .filter_map(|id| Some((id, meaning(problem, id)?)))
        .collect();
    let given =
        problem.method().map_or(vec![Type::Ref(problem.class())], |it| machine.argument_types(it));
    let given: Vec<ClassId> = given.into_iter().filter_map(Type::class).collect();
    let held = given
        .iter()
        .flat_map(|&class| program.layout(class))
        .filter_map(|&field| program.field(field).ty.class());
    let classes: Vec<ClassId> = given.iter().copied().chain(held).collect();
    let links = |part: &Formula| match part {
        Formula::Shape(atom) => {
            shapes.iter().filter(|it| it.0 == atom.predicate).map(|it| it.1.0.clone()).collect()
        }
        Formula::Acyclic { via: Some(via), .. } => vec![via.clone()],
        Formula::Acyclic { via: None, .. } => {
            classes.iter().map(|&class| own_links(program, class)).collect()
        }
        _ => Vec::new(),
    };
    let stated = problem.formulas().flat_map(Formula::parts).flat_map(links);
    let mut vocabulary = stated
        .chain(classes.iter().map(|&class| own_links(program, class)))
        .find_map(|mut links| {
            links.sort_unstable();
            links.dedup();
            Vocabulary::new(program, links)
        })?;
    let fitting = shapes.iter().filter(|(_, (links, _))| *links == vocabulary.links);
    vocabulary.shapes = fitting.map(|&(id, (_, meaning))| (id, meaning)).collect();
    Some(vocabulary)
}

/// The same with tight structures.
pub fn tight(problem: &Problem, vocabulary: &Vocabulary) -> Option<Vocabulary> {
    let backs = problem.predicates().into_iter().filter_map(|id| vocabulary.shapes.get(&id)?.back);
    vocabulary.tight(problem.machine.program, backs)
}

/// Whether the domain can say anything of the formula: it has no measures and no markers.
pub fn can_express(formula: &Formula) -> bool {
    let is_measured = |term: &Term| {
        matches!(term, Term::Measure(..) | Term::Pos { .. })
            || matches!(term, Term::Old(inner) if inner.has_bound())
    };
    !formula.has(|part| matches!(part, Formula::Visited(_) | Formula::Heap(_) | Formula::Held(_)))
        && !formula.terms().into_iter().any(is_measured)
}

/// Whether the precondition has cells that may be shared in unboundedly many ways.
pub fn allows_sharing(problem: &Problem) -> bool {
    let is_tree = |part: &Formula| matches!(part, Formula::Shape(atom) if meaning(problem, atom.predicate).is_some_and(|it| it.0.len() > 1));
    problem.requires().is_some_and(|requires| {
        requires.has(|part| match part {
            Formula::And(a, b) => a.has(is_tree) && b.has(is_tree),
            _ => matches!(part, Formula::Acyclic { .. }),
        })
    })
}

/// The entry heaps of a method, each with its branch of the precondition.
pub fn entries(
    problem: &Problem,
    (domain, evaluator): (ThreeValued, Evaluator),
    start: Heap,
    method: MethodId,
    requires: &Formula,
) -> Result<Vec<(Heap, Formula)>, Obstacle> {
    let (machine, scope) = (problem.machine, evaluator.scope);
    if requires.terms().iter().any(|term| matches!(term, Term::Static(_))) {
        return Err(Obstacle::unsupported(
            "the precondition names a static field",
            "use --domain grammar",
        ));
    }
    let is_cell = |ty: &Type| {
        ty.class().is_some_and(|class| domain.vocabulary.is_cell_class(machine.program, class))
    };
    let types = machine.argument_types(method).into_iter().enumerate();
    let held: Vec<Term> =
        types.filter(|(_, ty)| is_cell(ty)).map(|(at, _)| Term::Argument(at)).collect();
    let mut made: Vec<NodeId> =
        start.ids().filter(|&id| !machine.program.is_enum(start.node(id).class)).collect();
    let mut entries = Vec::new();
    // Without the vocabulary, so that the receiver becomes an object of each class that it may have.
    let plain = crate::domain::Scope { vocabulary: None, ..scope.clone() };
    for (open, _) in
        entry_heaps(machine, evaluator.rewriter, &plain, start, method, &Formula::Constant(true))
    {
        if &*machine.program.method(method).name == "<init>" {
            let this = scope.get(&open, &Ghost::Old(Term::Argument(0))).and_then(|it| it.node());
            made.extend(this.filter(|&id| open.kind(id) == Kind::Object));
        }
        let evaluator =
            Evaluator { reading: Reading::Entry { apart: &made }, body: None, ..evaluator };
        entries.extend(three_valued::entries(domain, evaluator, (open, &made), requires, &held)?);
    }
    Ok(entries)
}
