//! What a client may call, and how methods are named.

use crate::classpath::{ClassId, MethodId, Origin, Program, Type};
use crate::domain::is_payload_type;
use crate::explore::Protocol;
use crate::spec::{Diagnostic, Text};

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

/// The name of a method, with its parameters if it is overloaded.
pub fn distinct_name(program: &Program, method: MethodId) -> String {
    let declared = program.method(method);
    let namesakes = program
        .class(declared.owner)
        .methods
        .iter()
        .filter(|&&other| program.method(other).name == declared.name);
    if namesakes.count() > 1 { signature(program, method) } else { declared.name.to_string() }
}

pub struct Client {
    /// Without iterators.
    pub protocol: Protocol,
    /// The methods that hand out an iterator.
    pub iterators: Vec<MethodId>,
    /// Those with parameters that are neither primitive nor payloads.
    pub uncalled: Vec<MethodId>,
    /// The nearest superclass in the JDK, unless that is `Object`.
    pub library_base: Option<ClassId>,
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
        library_base: (program.superclasses(class).skip(1))
            .find(|&base| base != ClassId::OBJECT && program.class(base).origin == Origin::Jdk),
    })
}
