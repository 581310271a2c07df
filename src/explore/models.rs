//! The one table of library methods that are modelled rather than interpreted.

use super::Machine;
use super::signatures::Signature;
use crate::classpath::{ClassId, MethodId, Origin, Program, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    /// Run the bytecode.
    Interpret,
    /// Returns at once.
    Nothing,
    True,
    RequireNonNull,
    GetClass,
    SameObject,
    /// `Object.toString`, which calls `hashCode`.
    DefaultText,
    Clone,
    ArrayCopy,
    CopyOf,
    Min,
    Max,
    Abs,
    Compare,
    Box,
    Unbox,
    /// Returns any value, and does nothing else whatever its arguments are.
    Arbitrary,
    /// Returns, and touches only its arguments. `total` says that it throws nothing.
    Library {
        total: bool,
    },
    /// Has no code that can be run.
    Missing,
}

const BOXES: [&str; 8] =
    ["Integer", "Long", "Short", "Byte", "Character", "Boolean", "Double", "Float"];

/// Classes whose objects hold no reference to the program's objects, with those of their methods
/// that throw nothing when no argument is null. A name that ends in `/` is a package.
const LIBRARY: &[(&str, &[&str])] = &[
    (
        "java/lang/String",
        &[
            "length",
            "isEmpty",
            "isBlank",
            "equals",
            "equalsIgnoreCase",
            "hashCode",
            "toString",
            "valueOf",
            "concat",
            "compareTo",
            "compareToIgnoreCase",
            "contains",
            "startsWith",
            "endsWith",
            "indexOf",
            "lastIndexOf",
            "trim",
            "strip",
            "toUpperCase",
            "toLowerCase",
            "intern",
        ],
    ),
    ("java/lang/StringBuilder", TEXT_BUILDER),
    ("java/lang/StringBuffer", TEXT_BUILDER),
    ("java/lang/AbstractStringBuilder", TEXT_BUILDER),
    ("java/util/StringJoiner", &["<init>", "add", "toString", "length"]),
    ("java/lang/Math", MATH),
    ("java/lang/StrictMath", MATH),
    ("java/io/PrintStream", &["print", "println", "flush"]),
    (
        "java/util/logging/",
        &[
            "getLogger",
            "getGlobal",
            "isLoggable",
            "log",
            "severe",
            "warning",
            "info",
            "config",
            "fine",
            "finer",
            "finest",
        ],
    ),
    ("java/lang/System$Logger", &["isLoggable", "log"]),
    ("java/lang/System$Logger$Level", &[]),
    ("java/util/Random", &["<init>", "nextBoolean", "nextDouble", "nextFloat"]),
    (
        "java/util/concurrent/ThreadLocalRandom",
        &["current", "nextBoolean", "nextDouble", "nextFloat"],
    ),
    // With one thread, a reentrant lock is always free.
    ("java/util/concurrent/locks/ReentrantLock", &["<init>", "lock", "tryLock", "newCondition"]),
    ("java/util/concurrent/locks/Condition", &[]),
    ("java/util/concurrent/atomic/AtomicBoolean", COUNTER),
    ("java/util/concurrent/atomic/AtomicInteger", COUNTER),
    ("java/util/concurrent/atomic/AtomicLong", COUNTER),
    ("java/util/Locale", &[]),
    ("java/math/", &[]),
    ("java/time/", &[]),
];
const COUNTER: &[&str] = &[
    "<init>",
    "get",
    "set",
    "getAndSet",
    "compareAndSet",
    "incrementAndGet",
    "decrementAndGet",
    "getAndIncrement",
    "getAndDecrement",
    "addAndGet",
    "getAndAdd",
];
const TEXT_BUILDER: &[&str] = &["<init>", "append", "toString", "length", "reverse"];
const MATH: &[&str] = &[
    "min", "max", "abs", "signum", "sqrt", "pow", "exp", "log", "log10", "floor", "ceil", "round",
    "random", "sin", "cos",
];
const BOX: &[&str] = &[
    "toString",
    "hashCode",
    "equals",
    "compare",
    "compareTo",
    "signum",
    "bitCount",
    "toHexString",
    "toBinaryString",
    "isNaN",
    "sum",
];

/// Code that works by reflection or on the state of the JVM, whether it has bytecode or not.
const REFLECTIVE: &[&str] = &[
    "java/lang/reflect/",
    "java/lang/invoke/",
    "java/lang/ref/",
    "java/lang/Class",
    "java/lang/ClassLoader",
    "java/lang/Thread",
    "java/lang/System",
    "java/lang/Runtime",
    "java/security/",
    "jdk/internal/invoke/",
    "jdk/internal/misc/",
    "jdk/internal/reflect/",
    "jdk/internal/access/",
    "sun/",
];

fn is_in(name: &str, pattern: &str) -> bool {
    if pattern.ends_with('/') { name.starts_with(pattern) } else { name == pattern }
}

pub fn is_box(program: &Program, class: ClassId) -> bool {
    program
        .class(class)
        .name
        .strip_prefix("java/lang/")
        .is_some_and(|simple| BOXES.contains(&simple))
}

pub fn is_throwable(program: &Program, class: ClassId) -> bool {
    program.is_subtype(class, program.class_id("java/lang/Throwable")) == Some(true)
}

fn total_methods(program: &Program, class: ClassId) -> Option<&'static [&'static str]> {
    let name = &*program.class(class).name;
    let listed =
        LIBRARY.iter().find(|(pattern, _)| is_in(name, pattern)).map(|(_, methods)| *methods);
    listed.or_else(|| is_box(program, class).then_some(BOX))
}

pub fn is_library_class(program: &Program, class: ClassId) -> bool {
    total_methods(program, class).is_some()
}

/// Whether the fields of the class, static or not, are left untracked.
pub fn is_opaque_class(program: &Program, class: ClassId) -> bool {
    let info = program.class(class);
    let is_modelled = || {
        is_library_class(program, class)
            || REFLECTIVE.iter().any(|pattern| is_in(&info.name, pattern))
            || is_throwable(program, class)
    };
    info.missing.is_some() || info.origin == Origin::Jdk && is_modelled()
}

impl Machine<'_> {
    pub(super) fn model(&self, method: MethodId) -> Model {
        *self.models.borrow_mut().entry(method).or_insert_with(|| classify(self.program, method))
    }

    /// Whether initialising the class runs any code that matters.
    pub fn has_initialiser(&self, class: ClassId) -> bool {
        use crate::ir::Instr::{Goto, If, Move, Return, StoreStatic};
        let matters = |instr: &crate::ir::Instr| match instr {
            StoreStatic { field, .. } => self.program.field(*field).owner != class,
            _ => !matches!(instr, Move { .. } | If { .. } | Goto { .. } | Return { .. }),
        };
        self.program.class_initialiser(class).is_some_and(|method| {
            self.code.body(method).map_or(true, |body| body.instrs.iter().any(matters))
        })
    }
}

fn classify(program: &Program, id: MethodId) -> Model {
    let method = program.method(id);
    let owner = program.class(method.owner);
    let has_code = !method.missing && !method.flags.is_native() && !method.flags.is_abstract();
    if !owner.name.starts_with("java/") && owner.origin != Origin::Jdk && owner.element.is_none() {
        return if has_code { Model::Interpret } else { Model::Missing };
    }
    let is_integral = |ty: &Type| matches!(ty, Type::Int | Type::Long);
    let on_integers = method.flags.is_static() && method.params.iter().all(is_integral);
    let is_box = is_box(program, method.owner);
    match (&*owner.name, &*method.name, method.params.len()) {
        ("java/lang/Object" | "java/lang/Record" | "java/lang/Number", "<init>", 0) => {
            Model::Nothing
        }
        ("java/lang/Object", "getClass", 0) => Model::GetClass,
        ("java/lang/Object", "equals", 1) => Model::SameObject,
        ("java/lang/Object", "toString", 0) => Model::DefaultText,
        ("java/lang/Object", "hashCode", 0)
        | ("java/lang/System", "identityHashCode" | "nanoTime" | "currentTimeMillis", _) => {
            Model::Arbitrary
        }
        (name, "clone", 0) if name == "java/lang/Object" || owner.element.is_some() => Model::Clone,
        ("java/util/Objects", "requireNonNull", _) if !method.descriptor.contains("Supplier") => {
            Model::RequireNonNull
        }
        ("java/lang/Class", "desiredAssertionStatus", 0) => Model::True,
        ("java/lang/Class", "getName" | "getSimpleName" | "toString", 0)
        | ("java/lang/System", "lineSeparator" | "getLogger", _) => Model::Library { total: true },
        ("java/lang/System", "arraycopy", 5) => Model::ArrayCopy,
        ("java/util/Arrays", "copyOf", 2) => Model::CopyOf,
        ("java/lang/Math" | "java/lang/Integer" | "java/lang/Long", "min", 2) if on_integers => {
            Model::Min
        }
        ("java/lang/Math" | "java/lang/Integer" | "java/lang/Long", "max", 2) if on_integers => {
            Model::Max
        }
        ("java/lang/Math", "abs", 1) if on_integers => Model::Abs,
        ("java/lang/Integer" | "java/lang/Long", "compare", 2) => Model::Compare,
        ("java/lang/Double" | "java/lang/Float", "isNaN", 1) if has_code => Model::Interpret,
        // It may never return.
        ("java/util/concurrent/locks/Condition", name, _) if name.starts_with("await") => {
            Model::Missing
        }
        (_, "valueOf", 1) if is_box && !matches!(method.params[0], Type::Ref(_)) => Model::Box,
        (_, name, 0) if is_box && name.ends_with("Value") => Model::Unbox,
        (_, name, _) => match total_methods(program, method.owner) {
            Some(total) => Model::Library {
                total: total.contains(&name) && !Signature::of(program, id).checks_arguments(),
            },
            None if is_throwable(program, method.owner) => {
                Model::Library { total: Signature::of(program, id).is_total_on_exception() }
            }
            None if has_code && !is_opaque_class(program, method.owner) => Model::Interpret,
            None => Model::Missing,
        },
    }
}
