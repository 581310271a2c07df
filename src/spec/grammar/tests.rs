use super::Library;
use crate::spec::Source;

fn library(text: &str) -> Library {
    Library::parse(&[Source::file("my.hwg", text)]).unwrap_or_else(|error| panic!("{error}"))
}

fn expanded(library: &Library, name: &str, arity: usize) -> String {
    let root = library.built_in(name, arity).or(library.find(name, arity).ok()).unwrap();
    library.untyped(&[root]).unwrap().to_string()
}

#[test]
fn an_unbound_optional_role_takes_its_parameter_along() {
    assert_eq!(
        expanded(&Library::parse(&[]).unwrap(), "tree", 1),
        "shape tree(x) = subtree(x)\n\
         shape subtree(x) = x == null | x { left: l, right: r } * subtree(l) * subtree(r)\n"
    );
}

#[test]
fn a_segment_of_an_alias_is_a_segment_of_what_it_stands_for() {
    let text = expanded(&library("shape path(a, b) = tree(a) until tree(b)"), "path", 2);
    assert!(text.starts_with("shape path(a, b) = (subtree(a) until subtree(b))\n"), "{text}");
}

#[test]
fn printed_rules_read_back_the_same() {
    let built_in = Library::parse(&[]).unwrap();
    for (id, definition) in built_in.definitions() {
        let text = built_in.untyped(&[id]).unwrap().to_string();
        let again = library(&text);
        let root = again.find(&definition.name, definition.parameters.len()).unwrap();
        assert_eq!(again.untyped(&[root]).unwrap().to_string(), text);
    }
}

#[test]
fn a_call_renames_the_roles_of_all_below_it() {
    let library = library(include_str!("../../../grammars/examples/list-of-rings.hwg"));
    let rings = library.find("rings", 1).unwrap();
    let roles: Vec<&str> = library[rings].roles.iter().map(|role| &*role.name).collect();
    assert_eq!(roles, ["next", "ring", "link"]);
    assert!(expanded(&library, "rings", 1).contains("x { link: n } * lseg(n, y)"));
}

#[test]
fn a_call_may_make_the_callee_s_choice_and_fix_its_settings() {
    let library =
        library("shape a(x) = redblack(x, black=dark)\nshape b(x) = avl(x, height=h, leaf=0)");
    assert!(library[library.find("a", 1).unwrap()].choices.is_empty());
    assert!(expanded(&library, "a", 1).contains("x { left: l, right: r, dark: 0 } * blackroot"));
    assert!(expanded(&library, "b", 1).contains("x { left: l, right: r, h: h - 1 }"));
}

#[test]
fn a_hole_keeps_a_parameter_that_only_it_observes() {
    let text = "shape chain(x, p) = x == null | x { next: n } * chain(n, x)
                shape before(a, b, p) = chain(a, null) until chain(b, p)";
    assert!(expanded(&library(text), "before", 3).contains("chain(a, null) until chain(b, p)"));
}

#[test]
fn a_user_s_shape_hides_a_built_in_one_only_from_users() {
    let library = library("shape lseg(x, y) = x == y");
    assert!(!library.is_built_in(library.find("lseg", 2).unwrap()));
    assert!(expanded(&library, "list", 1).contains("x { next: n }"));
}

#[test]
fn mistakes_are_underlined_and_explained() {
    let cases = [
        ("", "", "expected `shape`, found the end"),
        ("version 2 shape a(x) = emp", "2", "reads `version 1`"),
        ("shap a(x) = emp", "shap", "did you mean `shape`?"),
        ("shape a(x) = lsge(x, x)", "lsge", "did you mean `lseg`?"),
        ("shape a(x) = lseg(x)", "lseg", "write `lseg(x, y)`"),
        ("shape a(x) = subtree(x, x)", "subtree", "private"),
        ("shape a(x) = x = null", "=", "equality is written `==`"),
        ("shape a(x) = x == null || list(x)", "||", "`|` between rules"),
        ("shape a(x) = list(x) && list(y)", "&&", "write `*`"),
        ("shape a(x) = x { next: n, next: m }", "next", "listed twice"),
        ("shape a(x) = x { next: n } * x { prev: p }", "x", "two cells"),
        ("shape a(x, h) = x == null && h == 0", "0", "`int h`"),
        ("shape a(x, int h) = a(x, h + k)", "k", "one variable"),
        ("shape a(x) = x < y", "x", "expected an integer, found a reference"),
        ("shape a(x) = list(x, nxt=n)", "nxt", "did you mean `next`?"),
        ("shape a(x) = avl(x, leaf=2)", "leaf", "from 0 to 1"),
        ("shape a(x) = redblack(x, red=r, black=b)", "black", "not both"),
        ("shape a(x) = emp shape a(y) = emp", "a", "defined twice"),
        ("shape len(x) = emp", "len", "already has a meaning"),
        ("shape a(x, x) = emp", "x", "declared twice"),
    ];
    for (text, underlined, explanation) in cases {
        let error = Library::parse(&[Source::file("my.hwg", text)]).unwrap_err();
        assert_eq!(&text[error.place.clone().unwrap().1], underlined, "{error}");
        assert!(error.to_string().contains(explanation), "{error}");
    }
}

#[test]
fn roles_that_a_recursion_permutes_are_refused_in_time() {
    let text = "shape a(x) = x { b: _, c: _, d: _, e: _, f: _, g: _, h: _, i: _ }
        * a(y, b=c, c=b) * a(z, b=c, c=d, d=e, e=f, f=g, g=h, h=i, i=b)";
    let library = library(text);
    let error = library.untyped(&[library.find("a", 1).unwrap()]).unwrap_err();
    assert!(error.message.contains("too many variants"), "{error}");
}
