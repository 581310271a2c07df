//! What a modelled library method does with null, and whether it may throw.
//!
//! Overloads and namesakes differ in this, so each fact goes by the class, the name and the types.
//! What is not listed may fail on null. `tests/library.rs` holds all of it against the JVM.

use super::models::is_throwable;
use crate::classpath::{ClassId, MethodId, Program, Type};

const BUILDERS: [&str; 3] =
    ["java/lang/StringBuilder", "java/lang/StringBuffer", "java/lang/AbstractStringBuilder"];
const PRINT_STREAM: &str = "java/io/PrintStream";
const LOGGER: &str = "java/util/logging/Logger";
const LEVELS: [&str; 7] = ["severe", "warning", "info", "config", "fine", "finer", "finest"];
/// Packages and classes whose exceptions only keep the message and the cause that they are given.
const PLAIN_EXCEPTIONS: [&str; 5] = [
    "java/lang",
    "java/io",
    "java/util/concurrent",
    "java/util/NoSuchElementException",
    "java/util/ConcurrentModificationException",
];

#[derive(Clone, Copy)]
pub struct Signature<'p> {
    program: &'p Program,
    class: ClassId,
    owner: &'p str,
    name: &'p str,
    params: &'p [Type],
    returns: Option<ClassId>,
    is_static: bool,
}

impl<'p> Signature<'p> {
    pub fn of(program: &'p Program, method: MethodId) -> Self {
        let method = program.method(method);
        Self {
            program,
            class: method.owner,
            owner: &program.class(method.owner).name,
            name: &method.name,
            params: &method.params,
            returns: method.returns.and_then(Type::class),
            is_static: method.flags.is_static(),
        }
    }

    fn package(self) -> &'p str {
        self.owner.rsplit_once('/').map_or("", |(package, _)| package)
    }

    /// Whether the type is one of these classes of `java.lang`.
    fn is_among(self, ty: Type, names: &[&str]) -> bool {
        let name = ty.class().and_then(|it| self.program.class(it).name.strip_prefix("java/lang/"));
        name.is_some_and(|name| names.contains(&name))
    }

    fn makes_plain_exception(self) -> bool {
        let is_kept = |&ty: &Type| {
            ty.class().is_none() || self.is_among(ty, &["String", "Throwable", "Object"])
        };
        self.name == "<init>"
            && is_throwable(self.program, self.class)
            && PLAIN_EXCEPTIONS.iter().any(|&it| it == self.package() || it == self.owner)
            && self.params.iter().all(is_kept)
    }

    fn prints(self) -> bool {
        match (self.owner, self.name) {
            (PRINT_STREAM, "append" | "print" | "println") | ("java/lang/String", "valueOf") => {
                true
            }
            (owner, name) => name == "append" && BUILDERS.contains(&owner),
        }
    }

    /// Whether it turns an `Object` argument into text at once, and does nothing else with it.
    pub fn stringifies(self) -> bool {
        self.prints() || (self.owner, self.name) == ("java/lang/AssertionError", "<init>")
    }

    pub fn accepts_null(self, parameter: usize) -> bool {
        let is = |names: &[&str]| self.is_among(self.params[parameter], names);
        match (self.owner, self.name) {
            (_, "equals") | ("java/lang/String", "equalsIgnoreCase") => true,
            (LOGGER, name) if LEVELS.contains(&name) => is(&["String"]),
            (LOGGER, "log") => is(&["String", "Throwable", "Object"]),
            ("java/lang/System$Logger", "log") => is(&["String", "Throwable"]),
            _ if self.prints() => is(&["String", "Object", "CharSequence", "StringBuffer"]),
            _ => self.makes_plain_exception(),
        }
    }

    /// Whether an array for this parameter may have null among its elements.
    pub fn accepts_null_elements(self, parameter: usize) -> bool {
        let element = self.params[parameter].class().and_then(|it| self.program.class(it).element);
        let element = element.filter(|element| element.class().is_some());
        element.is_none_or(|it| self.is_among(it, &["String", "Object", "CharSequence"]))
    }

    /// Whether this overload throws for some arguments, though others of its name do not.
    pub fn checks_arguments(self) -> bool {
        match (self.owner, self.name, self.params) {
            // A capacity may be negative, a range out of bounds, a code point or a bundle invalid.
            (owner, "<init>", [Type::Int]) if BUILDERS.contains(&owner) => true,
            (_, "append" | "valueOf" | "getLogger" | "tryLock", [_, _, ..]) => true,
            (_, "indexOf", [_, _, _]) | (_, "nextDouble" | "nextFloat", [_, ..]) => true,
            ("java/lang/Character", "toString", [Type::Int]) => true,
            _ => false,
        }
    }

    /// Whether a method of an exception throws nothing when no argument is null.
    pub fn is_total_on_exception(self) -> bool {
        let is_cause = |ty: Type| ty.class().is_some_and(|it| is_throwable(self.program, it));
        let is_usual = |&ty: &Type| self.is_among(ty, &["String"]) || is_cause(ty);
        match self.name {
            "<init>" => self.makes_plain_exception() || self.params.iter().all(is_usual),
            name => !["initCause", "setStackTrace", "addSuppressed"].contains(&name),
        }
    }

    pub fn returns_receiver(self) -> bool {
        !self.is_static && ["append", "fillInStackTrace", "initCause"].contains(&self.name)
    }

    /// `total` says that it throws nothing.
    pub fn may_return_null(self, total: bool) -> bool {
        let is_fluent = self.returns == Some(self.class);
        match (self.owner, self.name) {
            ("java/lang/Class", _) | ("java/lang/String", "getBytes") => false,
            (_, "getLogger" | "getGlobal") => !self.is_static,
            (_, name) if name.starts_with("get") || name.starts_with("lookup") => true,
            (_, name) if is_throwable(self.program, self.class) => name != "toString",
            _ if total || is_fluent => false,
            (owner, name) => {
                name == "query"
                    || owner.starts_with("java/util/")
                    || self.package().starts_with("java/time/")
                        && !self.is_static
                        && self.returns != Some(ClassId::STRING)
            }
        }
    }
}
