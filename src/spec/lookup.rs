//! Finds classes, fields and variables by the names that users write, and says why when it cannot.

use super::diagnostic::Diagnostic;
use super::grammar::Kind;
use crate::classpath::{ClassId, FieldId, MethodId, Program, Type};

/// How many names a message lists.
const MAX_LISTED: usize = 8;

/// False also where a missing class leaves it open.
pub(super) fn extends(program: &Program, sub: ClassId, sup: ClassId) -> bool {
    program.is_subtype(sub, sup) == Some(true)
}

/// Whether a formula cannot have a variable of this name.
pub fn is_reserved(name: &str) -> bool {
    super::typing::KEYWORDS.contains(&name) || name.len() == 1 && "XFGURW".contains(name)
}

/// The class of this name. Those that are nested with `near` come first.
pub fn class_named(
    program: &Program,
    name: &str,
    near: Option<ClassId>,
) -> Result<ClassId, Diagnostic> {
    let mut found = program.path().find(name);
    let host = near.and_then(|near| program.class_name(near).split('$').next());
    let is_nested = |name: &String| name.split('$').next() == host;
    if found.iter().any(is_nested) {
        found.retain(is_nested);
    }
    match found.as_slice() {
        [only] => Ok(program.class_id(only)),
        [] => {
            let simple = program.path().class_names().filter_map(|it| it.rsplit(['/', '$']).next());
            Err(Diagnostic::new(format!("there is no class `{name}`")).suggest(name, simple))
        }
        several => {
            let names = list(several.iter().map(|name| name.replace(['/', '$'], ".")));
            Err(Diagnostic::new(format!("several classes are called `{name}`"))
                .help(format!("write one of: {names}")))
        }
    }
}

/// A name that [`class_named`] reads back, without the package if it can be.
pub(super) fn spelling(program: &Program, id: ClassId) -> String {
    let class = program.class(id);
    match program.path().find(&class.display).as_slice() {
        [only] if **only == *class.name => class.display.to_string(),
        _ => class.binary_name(),
    }
}

/// The instance field that Java source means on this class.
pub fn field_named(program: &Program, class: ClassId, name: &str) -> Option<FieldId> {
    program.layout(class).iter().rfind(|&&field| *program.field(field).name == *name).copied()
}

pub(super) fn static_named(program: &Program, class: ClassId, name: &str) -> Option<FieldId> {
    program.find_field(class, name).filter(|&field| program.field(field).flags.is_static())
}

/// The field of the class or, failing that, the fields of its subclasses.
pub(super) fn fields_below(program: &Program, class: ClassId, name: &str) -> Vec<FieldId> {
    if let Some(field) = field_named(program, class, name) {
        return vec![field];
    }
    let subclasses = program.concrete_subclasses(class).iter();
    distinct(subclasses.filter_map(|&subclass| field_named(program, subclass, name)))
}

/// The one field that `name` can mean on an object of this static type.
pub(super) fn unique_field(
    program: &Program,
    class: ClassId,
    name: &str,
    kind: Kind,
) -> Result<FieldId, Diagnostic> {
    match fields_below(program, class, name).as_slice() {
        [] => Err(no_field(program, class, name, kind)),
        [field] => check_kind(program, *field, kind).map(|()| *field),
        [one, other, ..] => {
            let [one, other] =
                [one, other].map(|it| &program.class(program.field(*it).owner).display);
            Err(Diagnostic::new(format!("`{one}` and `{other}` each declare a field `{name}`"))
                .help("a path or a measure follows one field, such as one of a common superclass"))
        }
    }
}

/// The reference fields of these names in all classes that a walk along them can meet.
pub(super) fn links_named(program: &Program, root: ClassId, names: &[&str]) -> Vec<FieldId> {
    let (mut types, mut next, mut links) = (vec![root], 0, Vec::new());
    while let Some(&class) = types.get(next) {
        for id in all_fields(program, class) {
            let field = program.field(id);
            if let Type::Ref(target) = field.ty
                && names.contains(&&*field.name)
                && !links.contains(&id)
            {
                links.push(id);
                types.extend(Some(target).filter(|target| !types.contains(target)));
            }
        }
        next += 1;
    }
    links
}

/// The instance fields of a class and of its subclasses.
fn all_fields(program: &Program, class: ClassId) -> Vec<FieldId> {
    let classes = std::iter::once(&class).chain(program.concrete_subclasses(class));
    distinct(classes.flat_map(|&class| program.layout(class)).copied())
}

fn distinct(fields: impl Iterator<Item = FieldId>) -> Vec<FieldId> {
    let mut seen = rustc_hash::FxHashSet::default();
    fields.filter(|field| seen.insert(*field)).collect()
}

pub(super) fn has_kind(ty: Type, kind: Kind) -> bool {
    match ty {
        Type::Float | Type::Double => false,
        Type::Ref(_) => matches!(kind, Kind::Ref | Kind::Any),
        Type::Boolean => matches!(kind, Kind::Bool | Kind::Any),
        _ => matches!(kind, Kind::Int | Kind::Any),
    }
}

pub(super) fn check_kind(program: &Program, id: FieldId, kind: Kind) -> Result<(), Diagnostic> {
    let field = program.field(id);
    if has_kind(field.ty, kind) {
        return Ok(());
    }
    let (name, ty) = (&field.name, program.type_name(field.ty));
    Err(Diagnostic::new(match kind {
        Kind::Any => format!("`{name}` is a floating-point number, of which formulas do not speak"),
        _ => format!("expected {} field, but `{name}` has the type `{ty}`", kind.describe()),
    }))
}

pub(super) fn no_field(program: &Program, id: ClassId, name: &str, kind: Kind) -> Diagnostic {
    let class = program.class(id);
    let error = Diagnostic::new(format!("`{}` has no field `{name}`", class.display));
    let mut ancestors = program.superclasses(id).map(|ancestor| program.class(ancestor));
    if let Some((class, why)) = ancestors.find_map(|it| Some((it, it.missing.as_ref()?))) {
        return error.help(format!("the class `{}` cannot be read: {why}", class.binary_name()));
    }
    let fields = if id == ClassId::OBJECT { Vec::new() } else { all_fields(program, id) };
    let fitting = fields.iter().map(|&it| program.field(it)).filter(|it| has_kind(it.ty, kind));
    let names: Vec<&str> = fitting.map(|field| &*field.name).collect();
    if names.is_empty() {
        return error;
    }
    error
        .help(format!("these would fit: {}", list(names.iter().map(|&it| it.to_owned()))))
        .suggest(name, names)
}

fn list(mut names: impl Iterator<Item = String>) -> String {
    let listed = names.by_ref().take(MAX_LISTED).collect::<Vec<_>>().join(", ");
    if names.next().is_some() { listed + ", ..." } else { listed }
}

/// The field that holds the value, if the class is `Integer` or `Long`.
pub fn boxed_number(program: &Program, class: ClassId) -> Option<FieldId> {
    let is_box = matches!(program.class_name(class), "java/lang/Integer" | "java/lang/Long");
    is_box.then(|| field_named(program, class, "value"))?
}

/// The arguments of a method, beginning with `this` if it has one. Where the class file has no
/// names, the parameters are `arg0`, `arg1` and so on.
pub fn parameters(program: &Program, id: MethodId) -> Vec<(String, Type)> {
    let (method, table) = (program.method(id), local_table(program, id).unwrap_or_default());
    let this = (!method.flags.is_static()).then(|| ("this".to_owned(), Type::Ref(method.owner)));
    let mut arguments = Vec::from_iter(this);
    let mut slot = arguments.len();
    for (at, &ty) in method.params.iter().enumerate() {
        let declared = table.iter().find(|local| local.slot_at_entry == Some(slot));
        arguments.push((declared.map_or_else(|| format!("arg{at}"), |it| it.name.clone()), ty));
        slot += if matches!(ty, Type::Long | Type::Double) { 2 } else { 1 };
    }
    arguments
}

pub struct Local {
    pub name: String,
    pub ty: Type,
    slot_at_entry: Option<usize>,
}

/// Nothing if the method has variables but was compiled without `-g`.
pub fn local_table(program: &Program, method: MethodId) -> Option<Vec<Local>> {
    let Some((file, Ok(bytecode))) = program.bytecode(method) else { return Some(Vec::new()) };
    let local = |[start, _, name, descriptor, slot]: [u16; 5]| {
        Some(Local {
            name: file.text(name).ok()?.to_string(),
            ty: program.parse_type(&file.text(descriptor).ok()?).ok()?,
            slot_at_entry: (start == 0).then_some(slot.into()),
        })
    };
    let table = bytecode.locals.or((bytecode.max_locals == 0).then(Vec::new))?;
    Some(table.into_iter().filter_map(local).collect())
}
