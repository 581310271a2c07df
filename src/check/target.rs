//! From the names that users type to methods and classes, and to what a client may call.

use crate::classpath::{ClassId, MethodId, Origin, Program, Type};
use crate::domain::is_payload_type;
use crate::explore::Protocol;
use crate::spec::{Diagnostic, Text, lookup};

fn placed(text: &Text, error: Diagnostic) -> Diagnostic {
    Diagnostic { help: error.help, ..text.error(error.message) }
}

pub fn class(program: &Program, text: &Text, name: &str) -> Result<ClassId, Diagnostic> {
    let class =
        lookup::class_named(program, name.trim(), None).map_err(|error| placed(text, error))?;
    program.class(class).missing.as_ref().map_or(Ok(class), |why| {
        Err(text.error(format!("the class `{name}` cannot be read: {why}")))
    })
}

/// Such as `insert(Node,int)`.
pub fn signature(program: &Program, method: MethodId) -> String {
    let method = program.method(method);
    let name = if &*method.name == "<init>" {
        program.class(method.owner).display.rsplit('.').next().unwrap_or_default()
    } else {
        &method.name
    };
    format!(
        "{name}({})",
        method.params.iter().map(|&ty| program.type_name(ty)).collect::<Vec<_>>().join(",")
    )
}

/// `C.m` or `C.m(int,Node)`. A constructor is `C.<init>`.
pub fn method(program: &Program, text: &Text) -> Result<MethodId, Diagnostic> {
    let written = text.as_str().trim();
    let (path, parameters) = written.split_once('(').map_or((written, None), |(path, rest)| {
        (path, Some(rest.trim_end().trim_end_matches(')')))
    });
    let Some((owner, name)) = path.trim().rsplit_once(['.', '#']) else {
        return Err(text
            .error(format!("`{written}` does not name a class"))
            .help("write a method as `Class.method`"));
    };
    let owner = class(program, text, owner)?;
    let declared = |class: ClassId| {
        program
            .class(class)
            .methods
            .iter()
            .copied()
            .filter(|&id| !program.method(id).flags.is_bridge())
    };
    let named =
        |class| declared(class).filter(|&id| *program.method(id).name == *name).collect::<Vec<_>>();
    let overloads = program
        .supertypes(owner)
        .iter()
        .map(|&class| named(class))
        .find(|found| !found.is_empty())
        .unwrap_or_default();
    if overloads.is_empty() {
        let names = declared(owner)
            .map(|id| &*program.method(id).name)
            .filter(|name| !name.starts_with('<'));
        return Err(text
            .error(format!("`{}` has no method `{name}`", program.class(owner).display))
            .suggest(name, names));
    }
    let fits = |ty: Type, wanted: &str| {
        let (wanted, short) =
            (wanted.trim().replace("...", "[]").replace('$', "."), program.type_name(ty));
        let full = ty.class().map(|class| program.class(class).binary_name().replace('$', "."));
        short == wanted
            || short.ends_with(&format!(".{wanted}"))
            || wanted.ends_with(&format!(".{short}"))
                && full.is_none_or(|full| full.starts_with('[') || full == wanted)
    };
    let matches = |&id: &MethodId| {
        let wanted: Vec<&str> = parameters
            .unwrap_or_default()
            .split(',')
            .filter(|part| !part.trim().is_empty())
            .collect();
        parameters.is_none()
            || wanted.len() == program.method(id).params.len()
                && program
                    .method(id)
                    .params
                    .iter()
                    .zip(wanted)
                    .all(|(&ty, wanted)| fits(ty, wanted))
    };
    let choices = || {
        overloads
            .iter()
            .map(|&id| format!("{}.{}", program.class(owner).display, signature(program, id)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    match overloads.iter().copied().filter(matches).collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        [] => Err(text
            .error(format!("no overload of `{name}` has these parameters"))
            .help(format!("write one of: {}", choices()))),
        _ => Err(text
            .error(format!("`{name}` is overloaded"))
            .help(format!("write one of: {}", choices()))),
    }
}

pub struct Client {
    /// Without iterators.
    pub protocol: Protocol,
    /// The methods that hand out an iterator.
    pub iterators: Vec<MethodId>,
    /// Those with parameters that are neither primitive nor payloads.
    pub uncalled: Vec<MethodId>,
}

pub fn client(
    program: &Program,
    text: &Text,
    class: ClassId,
    only: &[String],
) -> Result<Client, Diagnostic> {
    let info = program.class(class);
    if !info.is_concrete() {
        return Err(text
            .error(format!("`{}` is abstract, so no client can create one", info.display))
            .help("check a subclass, or one method with --method"));
    }
    let mut offered: Vec<MethodId> = Vec::new();
    for &owner in program
        .supertypes(class)
        .iter()
        .filter(|&&owner| owner == class || program.class(owner).origin != Origin::Jdk)
    {
        for &id in &program.class(owner).methods {
            let (method, is_constructor) =
                (program.method(id), &*program.method(id).name == "<init>");
            let is_hidden = method.flags.is_private()
                || method.flags.is_static()
                || method.flags.is_synthetic()
                || method.flags.is_abstract();
            offered.extend(
                (!is_hidden
                    && if is_constructor {
                        owner == class
                    } else {
                        program.select(class, id) == id
                    })
                .then_some(id),
            );
        }
    }
    let is_constructor = |id: &MethodId| &*program.method(*id).name == "<init>";
    let is_called = |id: &MethodId, name: &String| {
        *program.method(*id).name == *name.trim()
            || signature(program, *id) == name.replace(' ', "")
    };
    if let Some(name) = only.iter().find(|name| !offered.iter().any(|id| is_called(id, name))) {
        let names =
            offered.iter().filter(|id| !is_constructor(id)).map(|&id| &*program.method(id).name);
        return Err(Diagnostic::new(format!(
            "--only names `{name}`, but a client of `{}` has no such method",
            info.display
        ))
        .suggest(name, names));
    }
    offered.retain(|id| {
        is_constructor(id) || only.is_empty() || only.iter().any(|name| is_called(id, name))
    });
    let is_callable = |id: &MethodId| {
        let method = program.method(*id);
        method.params.iter().zip(&method.type_variable_params).all(|(ty, &is_variable)| {
            ty.class().is_none_or(|class| is_variable || is_payload_type(program, class))
        })
    };
    let (called, uncalled): (Vec<MethodId>, Vec<MethodId>) =
        offered.into_iter().partition(is_callable);
    let (constructors, methods): (Vec<MethodId>, Vec<MethodId>) =
        called.into_iter().partition(is_constructor);
    let gives_iterator = |id: &MethodId| {
        program.method(*id).returns.and_then(Type::class).is_some_and(|result| {
            program.is_subtype(result, program.class_id("java/util/Iterator")) == Some(true)
        })
    };
    let iterators = methods.iter().copied().filter(gives_iterator).collect();
    Ok(Client {
        protocol: Protocol { class, constructors, methods, iterators: Vec::new() },
        iterators,
        uncalled,
    })
}
