use super::testing::{class, method};
use super::*;

fn program() -> Program {
    Program::new(testing::open(&testing::compile_with(&["javac", "-g"], &SOURCES)))
}

fn without(classes: &[&str]) -> (Program, TempDir) {
    let project = project();
    for class in classes {
        fs::remove_file(project.path().join(format!("target/classes/{class}.class"))).unwrap();
    }
    (Program::new(testing::open(project.path())), project)
}

fn selected(program: &Program, receiver: &str, called: &str) -> String {
    let method = program.select(class(program, receiver), method(program, called));
    let suffix = if program.method(method).missing { "?" } else { "" };
    format!("{}{suffix}", program.class(program.method(method).owner).display)
}

#[test]
fn a_layout_starts_with_the_superclass() {
    let program = program();
    let fields = program.layout(class(&program, "Red")).iter().map(|&id| program.field(id));
    let fields: Vec<_> = fields.map(|field| (&*field.name, field.slot)).collect();
    assert_eq!(fields, [("next", 0), ("item", 1), ("weight", 2), ("red", 3)]);
}

#[test]
fn declarations_keep_constants_and_type_variables() {
    let program = program();
    let text = program.field(program.find_field(class(&program, "Other"), "TEXT").unwrap());
    assert_eq!(
        text.constant,
        Some(ConstantValue::String(program.intern_utf16(&[0xd800, 0, 0xe9])))
    );
    let limit =
        program.field(program.resolve_field(class(&program, "Red"), "LIMIT", Type::Int, true));
    assert_eq!(limit.constant, Some(ConstantValue::Int(7)));
    let variables = |name| program.method(method(&program, name)).type_variable_params.to_vec();
    assert_eq!(variables("Base.put"), [false, false, true, false, true]);
    assert_eq!(variables("Inner.<init>"), [false, true, false]);
}

#[test]
fn selection_follows_the_jvm() {
    let program = program();
    assert_eq!(selected(&program, "Other", "Base.local"), "Base");
    assert_eq!(selected(&program, "Through", "Base.local"), "Other.Through");
    assert_eq!(selected(&program, "Both", "Narrow.size"), "Base.Wide");
    assert_eq!(selected(&program, "Failure", "Narrow.size"), "Base.Narrow");
    assert_eq!(selected(&program, "Listed", "Object.toString"), "AbstractCollection");
}

#[test]
fn subtyping_covers_interfaces_and_arrays() {
    let program = program();
    let is = |sub, sup| program.is_subtype(program.class_id(sub), program.class_id(sup)).unwrap();
    assert!(is("a/Base$Red", "a/Base$Narrow") && !is("a/Base$Node", "a/Base$Red"));
    assert!(is("[[La/Base$Red;", "[[La/Base$Node;") && is("[[I", "[Ljava/lang/Cloneable;"));
    assert!(!is("[I", "[J") && !is("[I", "[Ljava/lang/Object;") && !is("java/lang/Object", "[I"));
}

#[test]
fn concrete_subclasses_come_in_a_fixed_order() {
    let program = program();
    let below = |name| names(&program, program.concrete_subclasses(class(&program, name)));
    assert_eq!(below("Base.Node"), "Base.Node Base.Leaf Base.Red");
    assert_eq!(below("Narrow"), "Base.Both Base.Failure Base.Red");
    assert_eq!(below("java.util.Collection"), "Base.Listed");
}

#[test]
fn only_interfaces_with_defaults_initialise_before_a_class() {
    let program = program();
    let before = |name| names(&program, program.initialised_before(class(&program, name)));
    assert_eq!(before("Both"), "Object Base.Narrow Base.Wide");
    assert_eq!(before("Wide"), "");
    assert!(program.class_initialiser(class(&program, "Base")).is_some());
    assert!(program.class_initialiser(class(&program, "Other")).is_none());
}

#[test]
fn a_missing_class_makes_answers_unknown() {
    let (program, _project) = without(&["a/Base$Half", "a/Base$Wide"]);
    let is = |sub, sup| program.is_subtype(class(&program, sub), class(&program, sup));
    assert_eq!((is("Leaf", "Base.Node"), is("Leaf", "String")), (None, Some(false)));
    assert_eq!((is("Red", "Narrow"), is("Red", "Other")), (None, Some(false)));
    assert_eq!(selected(&program, "Leaf", "Object.toString"), "Base$Half?");
    assert_eq!(selected(&program, "Both", "Narrow.size"), "Base$Wide?");
    let field = || program.resolve_field(class(&program, "Leaf"), "weight", Type::Long, false);
    assert!(program.field(field()).missing && field() == field());
}

#[test]
fn a_cycle_of_superclasses_is_damage() {
    let project = project();
    let file = project.path().join("target/classes/a/Base$Half.class");
    let mut bytes = fs::read(&file).unwrap();
    let at = bytes.windows(11).position(|window| window == b"a/Base$Node").unwrap();
    bytes[at..at + 11].copy_from_slice(b"a/Base$Leaf");
    fs::write(file, bytes).unwrap();
    let program = Program::new(testing::open(project.path()));
    assert_eq!(program.superclasses(class(&program, "Leaf")).count(), 2);
    let reason = program.class(class(&program, "Half")).missing.as_ref().unwrap().to_string();
    assert!(
        reason.contains("Base$Half.class: damaged class file: it inherits from itself"),
        "{reason}"
    );
}

/// A wrong fact would give a wrong verdict on a machine without a JDK.
#[test]
fn the_built_in_facts_agree_with_the_jdk() {
    let classes = testing::compile_with(&["javac", "-g"], &SOURCES);
    let facts = Program::new(testing::open_without_jdk(&classes));
    let listed: Vec<_> = (include_str!("../builtin.txt").lines())
        .filter(|line| !line.starts_with([' ', '#']))
        .map(|line| builtin::qualified(line.split(' ').nth(1).unwrap()))
        .collect();
    for home in testing::jdk_homes() {
        let real = Program::new(
            ClassPath::open(&Inputs { jdk: Some(home), ..Inputs::default() }).unwrap(),
        );
        let exists = |name: &&String| real.class(real.class_id(name)).missing.is_none();
        for name in listed.iter().filter(exists) {
            let (fact, actual) = (facts.class_id(name), real.class_id(name));
            let kind = |class: &Class| (class.flags.is_final(), class.is_concrete());
            assert_eq!(kind(facts.class(fact)), kind(real.class(actual)), "{name}");
            for other in listed.iter().filter(exists) {
                let expected = real.is_subtype(actual, real.class_id(other));
                assert_eq!(
                    facts.is_subtype(fact, facts.class_id(other)),
                    expected,
                    "{name} {other}"
                );
            }
            for &id in facts.supertypes(fact).iter().flat_map(|&above| &facts.class(above).methods)
            {
                let Method { name: called, descriptor, flags, .. } = facts.method(id);
                let found = |program: &Program, class| {
                    let id = program
                        .resolve_method(class, called, descriptor, flags.is_static())
                        .unwrap();
                    let method = program.method(id);
                    (!method.missing).then(|| program.class_name(method.owner).to_owned())
                };
                // Code that is known must be the code that runs.
                let fact_id =
                    facts.resolve_method(fact, called, descriptor, flags.is_static()).unwrap();
                let owner = found(&facts, fact);
                if owner.as_deref() == Some("java/lang/Object") || facts.method(fact_id).has_body()
                {
                    assert_eq!(owner, found(&real, actual), "{name}.{called}");
                }
            }
        }
    }
}
