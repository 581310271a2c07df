//! In a precondition, `acyclic` describes the cells on its way. Along one field that is a list.

use crate::classpath::{ClassId, MethodId, Program};
use crate::spec::formula::{Formula, ShapeAtom, Term};
use crate::spec::grammar::{Binding, StaticType};
use crate::spec::{Library, Shapes, lookup};

fn class_of(program: &Program, method: MethodId, term: &Term) -> Option<ClassId> {
    match term {
        Term::Argument(index) => lookup::parameters(program, method).get(*index)?.1.class(),
        Term::Field(_, field) | Term::Static(field) => program.field(*field).ty.class(),
        _ => None,
    }
}

/// An equivalent precondition that has a shape for each such atom.
pub fn as_shapes(
    program: &Program,
    library: &Library,
    shapes: &mut Shapes,
    method: MethodId,
    formula: Formula,
) -> Formula {
    let mut of = |part: Box<Formula>| Box::new(as_shapes(program, library, shapes, method, *part));
    match formula {
        Formula::And(a, b) => Formula::And(of(a), of(b)),
        Formula::Or(a, b) => Formula::Or(of(a), of(b)),
        Formula::Acyclic { ref from, ref via } => {
            let list = class_of(program, method, from).and_then(|class| {
                let links = super::infer::links(program, class);
                let all = program
                    .concrete_subclasses(class)
                    .iter()
                    .flat_map(|&class| program.layout(class))
                    .filter(|&&field| program.field(field).ty.class().is_some());
                let followed: Vec<_> = all
                    .filter(|field| via.as_ref().is_none_or(|via| via.contains(field)))
                    .collect();
                let next = *followed.first().filter(|&first| {
                    links.contains(first) && followed.iter().all(|field| field == first)
                })?;
                shapes
                    .instantiate(
                        program,
                        library,
                        library.built_in("list", 1)?,
                        &[StaticType::Class(class)],
                        &[("next".to_owned(), Binding::Field(*next))],
                    )
                    .ok()
            });
            list.map_or(formula.clone(), |predicate| {
                Formula::Shape(ShapeAtom { predicate, args: vec![from.clone()], order: None })
            })
        }
        _ => formula,
    }
}
