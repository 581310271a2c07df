//! Finds the class or method that `--class` or `--method` names, or says what was probably meant.

use crate::classpath::{ClassId, MethodId, Program, Type};
use crate::spec::lookup::class_named;
use crate::spec::{Diagnostic, Text};

pub fn find_class(program: &Program, name: &Text) -> Result<ClassId, Diagnostic> {
    class_at(program, name, name.as_str())
}

/// `written` is the start of `name`.
fn class_at(program: &Program, name: &Text, written: &str) -> Result<ClassId, Diagnostic> {
    let placed = |message| name.error_at(0..written.len(), message);
    let class = class_named(program, written.trim(), None).map_err(|error| {
        let has_no_path = program.path().class_names().next().is_none();
        let cure = "name the folder, jar or file that holds it, or set `paths` in the spec file";
        let help = error.help.or(has_no_path.then(|| cure.to_owned()));
        Diagnostic { help, ..placed(error.message) }
    })?;
    match &program.class(class).missing {
        Some(why) => Err(placed(format!("the class `{written}` cannot be read: {why}"))),
        None => Ok(class),
    }
}

/// The one method that `C.m` or `C.m(int,Node)` names.
pub fn find_method(program: &Program, name: &Text) -> Result<MethodId, Diagnostic> {
    match find_overloads(program, name)?[..] {
        [method] => Ok(method),
        ref several => Err(name
            .error(format!("`{}` is overloaded", name.as_str()))
            .help(choices(program, several))),
    }
}

/// The methods that `name` fits, at least one, from the nearest class that declares any.
pub fn find_overloads(program: &Program, name: &Text) -> Result<Vec<MethodId>, Diagnostic> {
    let text = name.as_str();
    let (path, parameters) = match text.split_once('(') {
        None => (text, None),
        Some((path, rest)) => match rest.trim_end().strip_suffix(')') {
            Some(list) => (path, Some(list)),
            None => return Err(name.error("the parameter list has no `)` at its end")),
        },
    };
    let Some((owner, method)) = path.rsplit_once(['.', '#']) else {
        return Err(name.error("a method is named with its class").help("write `Class.method`"));
    };
    let class = class_at(program, name, owner)?;
    let method = method.trim();
    let declared = |class: ClassId| {
        let methods = program.class(class).methods.iter().copied();
        methods.filter(|&id| !program.method(id).flags.is_bridge())
    };
    let mut namesakes = Vec::new();
    // Constructors are not inherited.
    let depth = if method == "<init>" { 1 } else { usize::MAX };
    for &class in program.supertypes(class).iter().take(depth) {
        let named: Vec<_> =
            declared(class).filter(|&m| &*program.method(m).name == method).collect();
        let fitting = |exact| -> Vec<_> {
            let fits =
                |&id: &MethodId| parameters.is_none_or(|list| takes(program, id, list, exact));
            named.iter().copied().filter(fits).collect()
        };
        if let Some(found) = [true, false].into_iter().map(fitting).find(|found| !found.is_empty())
        {
            return Ok(found);
        }
        namesakes.extend(named);
    }
    let display = &program.class(class).display;
    Err(if namesakes.is_empty() {
        let message = format!("`{display}` has no method `{method}`");
        let names = declared(class).map(|id| &*program.method(id).name);
        name.error_at(owner.len() + 1..path.len(), message).suggest(method, names)
    } else {
        let message = format!("no `{display}.{method}` has these parameters");
        name.error_at(path.len()..text.len(), message).help(choices(program, &namesakes))
    })
}

/// Unless `exact`, a class may be written without its package or its outer classes.
fn takes(program: &Program, method: MethodId, list: &str, exact: bool) -> bool {
    let written: Vec<_> = list.split(',').map(str::trim).filter(|ty| !ty.is_empty()).collect();
    let params = &program.method(method).params;
    let fits = |(&ty, written): (&Type, &&str)| {
        let written = written.replace("...", "[]").replace('$', ".").replace(' ', "");
        let full = full_name(program, ty);
        full == written || (!exact && full.ends_with(&format!(".{written}")))
    };
    params.len() == written.len() && params.iter().zip(&written).all(fits)
}

fn full_name(program: &Program, ty: Type) -> String {
    let Type::Ref(id) = ty else { return program.type_name(ty).to_owned() };
    match program.class(id).element {
        Some(element) => full_name(program, element) + "[]",
        None => program.class_name(id).replace(['/', '$'], "."),
    }
}

fn choices(program: &Program, methods: &[MethodId]) -> String {
    let short: Vec<_> = methods.iter().map(|&id| program.method_name(id)).collect();
    let spelling = |(&id, name): (&MethodId, &String)| {
        if short.iter().filter(|other| *other == name).count() == 1 {
            return format!("`{name}`");
        }
        let params: Vec<_> =
            program.method(id).params.iter().map(|&t| full_name(program, t)).collect();
        format!("`{}({})`", name.split('(').next().unwrap_or(name), params.join(", "))
    };
    format!(
        "write one of: {}",
        methods.iter().zip(&short).map(spelling).collect::<Vec<_>>().join(", ")
    )
}
