//! What the declarations of a class say of its links. Only ever a guess.

use crate::classpath::{ClassId, FieldId, Origin, Program};

/// The fields of a class that point to objects of that class.
pub fn links(program: &Program, class: ClassId) -> Vec<FieldId> {
    let is_link = |&field: &FieldId| {
        let field = program.field(field);
        let is_own = |target| program.class(target).origin != Origin::Jdk || target == field.owner;
        field.ty.class().is_some_and(|target| {
            program.is_subtype(class, target) == Some(true)
                && is_own(target)
                && target != ClassId::OBJECT
        })
    };
    if program.is_subtype(class, program.class_id("java/lang/Throwable")) == Some(true) {
        Vec::new()
    } else {
        program.layout(class).iter().copied().filter(is_link).collect()
    }
}

/// Whether the name is one that programmers give to a pointer back.
pub fn points_back(program: &Program, field: FieldId) -> bool {
    let name = program.field(field).name.to_lowercase();
    ["prev", "pred", "parent", "back", "before"]
        .iter()
        .any(|start| name.trim_start_matches('_').starts_with(start))
        || name == "up"
}
