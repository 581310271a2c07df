//! Finds the classes that own a linked structure and the static methods that take one.

use super::infer::links;
use super::job::Target;
use super::{guess, target};
use crate::classpath::{ClassId, ClassPath, Program};
use crate::domain::is_payload_type;
use crate::explore::{Budget, Machine, is_opaque_class};
use crate::ir::Code;
use crate::spec::Text;

/// Whether a field of the class leads to linked cells that are declared along with it.
fn owns_cells(program: &Program, class: ClassId, depth: usize) -> bool {
    let fields = program
        .layout(class)
        .iter()
        .map(|&field| program.field(field))
        .filter(|field| !field.flags.is_synthetic());
    fields.filter_map(|field| Some((field.owner, field.ty.class()?))).any(|(owner, held)| {
        let is_own = held != class
            && program.class(held).package() == program.class(owner).package()
            && program.class(held).element.is_none();
        is_own
            && !is_opaque_class(program, held)
            && (!links(program, held).is_empty()
                || depth > 0
                    && program.is_nested_with(held, owner)
                    && owns_cells(program, held, depth - 1))
    })
}

/// Whether the class is there for its links, rather than a rich one that has a cache or a parent.
fn is_plain_cell(program: &Program, class: ClassId) -> bool {
    const MAX_OTHER_REFERENCES: usize = 3;
    let references =
        program.layout(class).iter().filter(|&&field| program.field(field).ty.class().is_some());
    let links = links(program, class).len();
    links > 0
        && program.class(class).is_concrete()
        && references.count() <= links + MAX_OTHER_REFERENCES
}

pub fn targets(classes: &std::sync::Arc<ClassPath>) -> Vec<Target> {
    let (program, mut targets) = (Program::new(classes.clone()), Vec::new());
    let (code, budget) = (Code::new(&program), Budget::new(None, Default::default()));
    let machine = Machine::new(&program, &code, &budget);
    for class in classes.class_names().map(|name| program.class_id(name)) {
        let info = program.class(class);
        // Only its own package can use a private or local class, and only through its host.
        if is_opaque_class(&program, class)
            || info.flags.is_synthetic()
            || info.flags.is_private()
            || info.name.contains('$') && info.outer.is_none()
        {
            continue;
        }
        let name = Text::flag("--class", &info.binary_name());
        let is_usable = |client: target::Client| {
            !client.protocol.constructors.is_empty() && !client.protocol.methods.is_empty()
        };
        if links(&program, class).is_empty()
            && owns_cells(&program, class, 1)
            && target::client(&program, &name, class, &[]).is_ok_and(is_usable)
        {
            targets.push(Target::Class { name, only: Vec::new() });
        }
        for &id in &info.methods {
            let (method, flags) = (program.method(id), program.method(id).flags);
            let is_cell = |cell: ClassId| {
                program.class(cell).package() == info.package() && is_plain_cell(&program, cell)
            };
            let objects = || method.params.iter().filter_map(|ty| ty.class());
            let takes_cells = objects().any(is_cell)
                && objects().all(|class| is_cell(class) || is_payload_type(&program, class));
            // Many objects have a link to their own kind that the method never looks at.
            let follows_links = || {
                let usage = machine.usage(id);
                objects()
                    .flat_map(|cell| links(&program, cell))
                    .any(|link| usage.read.contains(&link) || usage.written.contains(&link))
            };
            if flags.is_static()
                && !flags.is_private()
                && !flags.is_synthetic()
                && method.has_body()
                && takes_cells
                && guess::precondition(&program, id).is_some()
                && follows_links()
            {
                targets.push(Target::Method(Text::flag(
                    "--method",
                    &format!("{}.{}", info.binary_name(), target::distinct_name(&program, id)),
                )));
            }
        }
    }
    targets
}
