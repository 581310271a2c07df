//! The Java methods that witnesses share, and which of them a piece of code needs.
//!
//! In the files of `helpers/`, a line `//: name` starts a helper, and `//: name for mode` one that
//! takes its place in that mode.

use rustc_hash::FxHashSet;

const FILES: [&str; 5] = [
    include_str!("helpers/running.java"),
    include_str!("helpers/shapes.java"),
    include_str!("helpers/rules.java"),
    include_str!("helpers/terms.java"),
    include_str!("helpers/reflection.java"),
];

/// All classes that generated code and helpers name, by package.
const JDK: [(&str, &str); 7] = [
    (
        "java.lang",
        "AssertionError Boolean Byte CharSequence Character Class ClassCastException ClassLoader \
         ClassNotFoundException Comparable Double Error Float IllegalAccessException Integer \
         InterruptedException LinkageError Long Math Module NoClassDefFoundError \
         NullPointerException Number Object ReflectiveOperationException RuntimeException Short \
         StackTraceElement String SuppressWarnings System Thread Throwable",
    ),
    ("java.lang.invoke", "MethodHandles MethodType"),
    (
        "java.lang.reflect",
        "AccessibleObject Array Executable Field InvocationTargetException Member Method Modifier",
    ),
    ("java.math", "BigInteger"),
    (
        "java.util",
        "ArrayList Arrays Collection Collections Comparator HashMap IdentityHashMap List Map Set",
    ),
    ("java.util.function", "Function Predicate Supplier"),
    ("java.util.stream", "Collectors Stream"),
];

const OWN_CLASSES: &str =
    "Cell Cells Chain Derivation Entry Filled Goal Segment Shape Sum T Test UNDEFINED Unknown";

/// Whether a witness may use this simple name for the class `qualified`.
pub(super) fn leaves_free(simple: &str, qualified: &str) -> bool {
    let has = |names: &str| names.split(' ').any(|name| name == simple);
    let other =
        |(package, names): &(&str, &str)| has(names) && qualified != format!("{package}.{simple}");
    !has(OWN_CLASSES) && !JDK.iter().any(other)
}

pub(super) fn is_helper(name: &str) -> bool {
    helpers().any(|(header, _)| header == name)
}

fn helpers() -> impl Iterator<Item = (&'static str, &'static str)> {
    let parts = FILES.into_iter().flat_map(|file| file.split("//: "));
    parts
        .filter_map(|part| part.split_once('\n'))
        .map(|(header, body)| (header.trim(), body.trim()))
}

/// The helpers that `code` needs, directly or not, in the order of their files.
pub(super) fn needed(code: &str, touches_jdk: bool) -> Vec<&'static str> {
    let mut names: FxHashSet<&str> = FxHashSet::default();
    let mut pending: Vec<&str> = references(code).collect();
    while let Some(name) = pending.pop() {
        if let Some((header, body)) = helpers().find(|(header, _)| *header == name)
            && names.insert(header)
        {
            pending.extend(references(body));
        }
    }
    // A walk over all fields may meet any class.
    let jdk = touches_jdk || names.contains("fieldsOf");
    let modes = [("open", "open for jdk", jdk), ("read", "read for old", names.contains("Entry"))];
    for (plain, special, applies) in modes {
        if applies && names.remove(plain) {
            names.insert(special);
        }
    }
    if names.contains("open for jdk") {
        names.extend(["trusted", "unsafe"]);
    }
    if names.contains("derive") {
        names.insert("Goal");
    }
    helpers().filter(|(header, _)| names.contains(header)).map(|(_, body)| body).collect()
}

/// The classes that `code` must import. `java.lang` needs it where a class of the user's, in the
/// unnamed package like the witness, has the same name.
pub(super) fn imports(code: &str, exists: impl Fn(&str) -> bool) -> Vec<String> {
    let used: FxHashSet<&str> = references(code).collect();
    let all =
        JDK.iter().flat_map(|(package, names)| names.split(' ').map(move |it| (*package, it)));
    all.filter(|(package, name)| used.contains(name) && (*package != "java.lang" || exists(name)))
        .map(|(package, name)| format!("{package}.{name}"))
        .collect()
}

/// The unqualified methods that the code calls and the classes that it names, outside of strings
/// and comments.
fn references(code: &str) -> impl Iterator<Item = &str> {
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let mut rest = code;
    std::iter::from_fn(move || {
        let mut qualified = false;
        loop {
            let mut escaped = false;
            let closes = |c| {
                let plain = !escaped;
                escaped = plain && c == '\\';
                plain && c == '"'
            };
            let length = match rest.chars().next()? {
                '"' => rest[1..].find(closes).map_or(rest.len(), |at| at + 2),
                '/' if rest.starts_with("/*") || rest.starts_with("//") => {
                    rest.find('\n').unwrap_or(rest.len())
                }
                c if is_word(c) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
                c => c.len_utf8(),
            };
            let token;
            (token, rest) = rest.split_at(length);
            let names = token.starts_with(char::is_uppercase) || rest.starts_with('(');
            if !std::mem::replace(&mut qualified, token == ".")
                && names
                && token.starts_with(is_word)
            {
                return Some(token);
            }
        }
    })
}
