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
