//! The precondition that the declarations suggest, as the user would write it.

use super::infer::{links, points_back};
use crate::classpath::{ClassId, FieldId, MethodId, Program, Type};
use crate::spec::lookup;

/// The forward links of a class, and the one that points back.
fn structure(program: &Program, class: ClassId) -> (Vec<FieldId>, Option<FieldId>) {
    let (back, forward): (Vec<FieldId>, Vec<FieldId>) =
        links(program, class).into_iter().partition(|&link| points_back(program, link));
    if forward.is_empty() { (back, None) } else { (forward, back.first().copied()) }
}

/// A shape of cells of the class, from `root` and perhaps to `last`.
fn shape(program: &Program, class: ClassId, root: &str, last: Option<&str>) -> Option<String> {
    let name = |field: FieldId| &*program.field(field).name;
    let role = |role: &str, field: FieldId| {
        if name(field) == role { String::new() } else { format!(", {role}={}", name(field)) }
    };
    let (forward, back) = structure(program, class);
    Some(match (&forward[..], back, last) {
        (&[next], None, None) => format!("list({root}{})", role("next", next)),
        (&[next], None, Some(last)) => format!(
            "({root} == null && {last} == null || lseg({root}, {last}{0}) * list({last}{0}) && {last}.{1} == null)",
            role("next", next),
            name(next)
        ),
        (&[next], Some(prev), _) => format!(
            "dll({root}{}{}{})",
            last.map(|last| format!(", {last}")).unwrap_or_default(),
            role("next", next),
            role("prev", prev)
        ),
        (&[left, right], _, None) => format!(
            "tree({root}{}{}{})",
            role("left", left),
            role("right", right),
            back.map(|back| format!(", parent={}", name(back))).unwrap_or_default()
        ),
        _ => return None,
    })
}

/// The shapes that the fields of an object hold. `owner` is empty or ends in a dot.
fn held(program: &Program, class: ClassId, owner: &str) -> Vec<String> {
    let is_root = |field: &&FieldId| {
        !program.field(**field).flags.is_synthetic()
            && program
                .field(**field)
                .ty
                .class()
                .is_some_and(|cell| !links(program, cell).is_empty())
    };
    let mut fields: Vec<FieldId> = program.layout(class).iter().filter(is_root).copied().collect();
    let mut shapes = Vec::new();
    while !fields.is_empty() {
        let field = program.field(fields.remove(0));
        let is_end = |other: &FieldId| {
            program.field(*other).ty == field.ty
                && ["tail", "last", "end", "rear"]
                    .iter()
                    .any(|word| program.field(*other).name.to_lowercase().ends_with(word))
        };
        let last = fields
            .iter()
            .position(is_end)
            .map(|at| format!("{owner}{}", program.field(fields.remove(at)).name));
        shapes.extend(field.ty.class().and_then(|cell| {
            shape(program, cell, &format!("{owner}{}", field.name), last.as_deref())
        }));
    }
    shapes
}

/// Any other reference is taken not to be null. `None` if no argument leads to a linked structure.
pub fn precondition(program: &Program, method: MethodId) -> Option<String> {
    let (mut shapes, mut facts) = (Vec::new(), Vec::new());
    for (name, ty) in lookup::parameters(program, method)
        .into_iter()
        .skip(usize::from(&*program.method(method).name == "<init>"))
    {
        let Type::Ref(class) = ty else { continue };
        let own = if links(program, class).is_empty() {
            held(program, class, &format!("{name}."))
        } else {
            shape(program, class, &name, None).into_iter().collect()
        };
        facts.extend(
            ((own.is_empty() || links(program, class).is_empty()) && name != "this")
                .then(|| format!(" && {name} != null")),
        );
        shapes.extend(own);
    }
    (!shapes.is_empty()).then(|| shapes.join(" * ") + &facts.concat())
}
