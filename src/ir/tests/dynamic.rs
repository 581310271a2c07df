//! What `invokedynamic` becomes.

use std::path::PathBuf;

use super::*;
use crate::classpath::{ClassId, MethodId};

const SOURCE: &str = r#"import java.util.function.*;
class Dynamic {
    record Pair(Object item, int count) {}
    static long scale(long by, double value) { return by; }
    static Function<Integer, Object> capture(long by) { return value -> by; }
    static BiFunction<Integer, Float, Long> refer() { return Dynamic::scale; }
    static String text(Object item, char c, String s) { return "\1<" + item + c + s; }
}"#;

/// `Patterns.java`, if a JDK at hand is new enough.
pub fn compiled_patterns() -> Option<PathBuf> {
    let home = testing::jdk_homes().into_iter().find(|home| testing::release(home) >= 21)?;
    let javac = home.join("bin/javac");
    Some(testing::compile_with(&[javac.to_str()?, "-g"], &[include_str!("Patterns.java")]))
}

/// The first synthetic method that a method calls.
fn helper(code: &Code, name: &str) -> MethodId {
    let body = code.body(testing::method(code.program, name)).unwrap();
    let synthetic = |instr: &Instr| match *instr {
        Instr::Invoke { method, .. } if code.program.method(method).flags.is_synthetic() => {
            Some(method)
        }
        _ => None,
    };
    body.instrs.iter().find_map(synthetic).unwrap()
}

/// The method that a call of `interface.apply` runs on the lambda that a method makes.
fn apply<'a>(code: &'a Code, name: &str, interface: &str) -> &'a Body {
    let program = code.program;
    let class: ClassId = match code.body(testing::method(program, name)).unwrap().instrs[0] {
        Instr::New { class, .. } => class,
        Instr::LoadStatic { field, .. } => program.field(field).owner,
        ref other => panic!("{other:?}"),
    };
    assert_eq!(program.is_subtype(class, testing::class(program, interface)), Some(true));
    code.body(program.select(class, testing::method(program, &format!("{interface}.apply"))))
        .unwrap()
}

#[test]
fn a_lambda_is_an_object_that_forwards() {
    assert_lowers_to(
        testing::compile(SOURCE),
        "Dynamic.capture",
        "static Function Dynamic.capture(long by)
        line 5  0  %2 = new Dynamic$$Lambda
                1  %2.captured0 = by
                2  return %2",
    );
}

#[test]
fn a_lambda_passes_what_it_has_captured() {
    let program = Program::new(testing::compile(SOURCE));
    let code = Code::new(&program);
    assert_text(
        &program,
        apply(&code, "Dynamic.capture", "java.util.function.Function"),
        "Object Dynamic$$Lambda.apply(Object %1)
        0  %2 = %0.captured0
        1  cast %1 to Integer
        2  %3 = call Dynamic.lambda$capture$0(%2, %1)
        3  return %3",
    );
}

#[test]
fn a_method_reference_casts_unboxes_widens_and_boxes() {
    let program = Program::new(testing::compile(SOURCE));
    let code = Code::new(&program);
    assert_text(
        &program,
        apply(&code, "Dynamic.refer", "java.util.function.BiFunction"),
        "Object Dynamic$$Lambda.apply(Object %1, Object %2)
        0  cast %1 to Integer
        1  %3 = virtual Integer.intValue(%1)
        2  %4 = (long) %3
        3  cast %2 to Float
        4  %5 = virtual Float.floatValue(%2)
        5  %6 = (double) %5
        6  %7 = call Dynamic.scale(%4, %6)
        7  %8 = call Long.valueOf(%7)
        8  return %8",
    );
}

#[test]
fn concatenation_calls_to_string_unless_null() {
    let program = Program::new(testing::compile(SOURCE));
    let code = Code::new(&program);
    let body = code.body(testing::method(&program, "Dynamic.text")).unwrap();
    let text = print(&program, body);
    assert!(text.contains(r#"concat("\u{1}<", "#) && text.contains(", c, s)"), "{text}");
    // Newer versions of javac convert the object themselves.
    assert!(text.contains("virtual Object.toString") || text.contains("String.valueOf(item)"));
    assert_text(
        &program,
        code.body(helper(&code, "Pair.toString")).unwrap(),
        r#"static String Dynamic.Pair.record$toString(Dynamic.Pair %0)
        0  %1 = %0.item
        1  if %1 == null goto 3
        2  %1 = virtual Object.toString(%1)
        3  %2 = %0.count
        4  %3 = concat("Pair[", "item=", %1, ", count=", %2, "]")
        5  return %3"#,
    );
}

#[test]
fn a_record_compares_its_components() {
    let program = Program::new(testing::compile(SOURCE));
    let code = Code::new(&program);
    assert_text(
        &program,
        code.body(helper(&code, "Pair.equals")).unwrap(),
        "static boolean Dynamic.Pair.record$equals(Dynamic.Pair %0, Object %1)
        0  if %0 == %1 goto 12
        1  %2 = %1 instanceof Dynamic.Pair
        2  if %2 == 0 goto 13
        3  %3 = %0.count
        4  %4 = %1.count
        5  if %3 != %4 goto 13
        6  %3 = %0.item
        7  %4 = %1.item
        8  if %3 == %4 goto 12
        9  if %3 == null goto 13
        10 %5 = virtual Object.equals(%3, %4)
        11 if %5 == 0 goto 13
        12 return 1
        13 return 0",
    );
}

#[test]
fn a_record_hashes_its_components() {
    let program = Program::new(testing::compile(SOURCE));
    let code = Code::new(&program);
    assert_text(
        &program,
        code.body(helper(&code, "Pair.hashCode")).unwrap(),
        "static int Dynamic.Pair.record$hashCode(Dynamic.Pair %0)
        0  %1 = 0
        1  %1 = %1 * 31
        2  %2 = %0.item
        3  if %2 == null goto 6
        4  %3 = virtual Object.hashCode(%2)
        5  %1 = %1 + %3
        6  %1 = %1 * 31
        7  %2 = %0.count
        8  %1 = %1 + %2
        9  return %1",
    );
}

#[test]
fn a_pattern_switch_tries_its_labels_in_order() {
    let Some(classes) = compiled_patterns() else {
        return eprintln!("no JDK 21 or later in HEAPWRIGHT_TEST_JDKS, so patterns are not tested");
    };
    let program = Program::new(testing::open(&classes));
    let code = Code::new(&program);
    assert!(!lower_all(&code).iter().any(|body| body.instrs.iter().any(is_unsupported)));
    assert_text(
        &program,
        code.body(helper(&code, "Patterns.size")).unwrap(),
        r#"static int Patterns.switch$label(Patterns.Tree %0, int %1)
        0  if %0 != null goto 2
        1  return -1
        2  if %1 > 0 goto 8
        3  %2 = %0 instanceof Patterns.Leaf
        4  if %2 == 0 goto 8
        5  %3 = virtual Enum.name(%0)
        6  if %3 != "EMPTY" goto 8
        7  return 0
        8  if %1 > 1 goto 14
        9  %2 = %0 instanceof Patterns.Leaf
        10 if %2 == 0 goto 14
        11 %3 = virtual Enum.name(%0)
        12 if %3 != "FULL" goto 14
        13 return 1
        14 if %1 > 2 goto 18
        15 %2 = %0 instanceof Patterns.Fork
        16 if %2 == 0 goto 18
        17 return 2
        18 if %1 > 3 goto 22
        19 %2 = %0 instanceof Patterns.Fork
        20 if %2 == 0 goto 22
        21 return 3
        22 return 4"#,
    );
}
