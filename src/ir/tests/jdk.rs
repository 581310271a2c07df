//! Lowers all of `java.base`, of the JDK at hand and of the homes listed in `HEAPWRIGHT_TEST_JDKS`.

use std::path::PathBuf;
use std::time::Instant;

use crate::classpath::{ClassPath, Inputs, Program, testing};
use crate::ir::{Code, Instr};

#[test]
fn every_method_of_java_base_lowers() {
    for home in testing::jdk_homes() {
        lower_java_base(home);
    }
}

fn lower_java_base(home: PathBuf) {
    let start = Instant::now();
    let paths = vec![home.join("lib/modules/java.base")];
    let path =
        ClassPath::open(&Inputs { paths, jdk: Some(home.clone()), ..Inputs::default() }).unwrap();
    let program = Program::new(path.clone());
    let code = Code::new(&program);
    let (mut methods, mut instructions, mut faults) = (0, 0, Vec::new());
    for name in path.class_names() {
        let class = program.class(program.class_id(name));
        assert_eq!(class.missing, None, "{name}");
        for &method in class.methods.iter().filter(|&&id| program.method(id).has_body()) {
            let body = code.body(method).unwrap_or_else(|error| panic!("{error}"));
            (methods, instructions) = (methods + 1, instructions + body.instrs.len());
            faults.extend(body.instrs.iter().filter_map(|instr| match *instr {
                Instr::Unsupported { ref what } => Some(format!("{name}: {what}")),
                Instr::Invoke { method, .. } if program.method(method).missing => {
                    Some(format!("{name}: {} is missing", program.method_name(method)))
                }
                // The JDK generates a few of the classes that it names only at run time.
                Instr::Load { field, .. } | Instr::LoadStatic { field, .. }
                    if program.field(field).missing
                        && program.class(program.field(field).owner).missing.is_none() =>
                {
                    Some(format!("{name}: {} is missing", program.field(field).name))
                }
                _ => None,
            }));
        }
    }
    let (home, classes, time) = (home.display(), path.class_names().count(), start.elapsed());
    println!(
        "{home}: {classes} classes, {methods} methods, {instructions} instructions, {time:.2?}"
    );
    assert_eq!(faults, Vec::<String>::new());
    assert!(methods > 40_000);
}
