//! Damaged class files give an error that names them, or a well-formed body and a verdict.
//!
//! `HEAPWRIGHT_TEST_MUTATIONS` sets the number of files tried.

use super::*;
use crate::Request;
use crate::classpath::{Inputs, Missing};
use crate::random::Random;
use std::path::Path;
use std::time::{Duration, Instant};

const EXAMPLES: [&str; 5] = ["lists", "trees", "avl", "containers", "language"];

fn mutate(bytes: &mut Vec<u8>, random: &mut Random) {
    for _ in 0..=random.below(2) {
        // Declarations and code follow the constants, in about the second half.
        let from = if random.below(2) == 0 { 0 } else { bytes.len() / 2 };
        let at = from + random.below(bytes.len() - from);
        match random.below(20) {
            0 => bytes.truncate(at + 1),
            1 => bytes.insert(at, random.below(256) as u8),
            2..=4 => bytes[at] = [0, 0x7f, 0x80, 0xff][random.below(4)],
            5..=9 => bytes[at] = bytes[at].wrapping_add([1, 0xff][random.below(2)]),
            10..=13 => bytes[at] ^= 1 << random.below(8),
            _ => bytes[at] = random.below(256) as u8,
        }
    }
}

fn rounds(default: usize) -> usize {
    std::env::var("HEAPWRIGHT_TEST_MUTATIONS").map_or(default, |count| count.parse().unwrap())
}

/// Asks everything about the class. Gives whether all its methods lowered.
fn exercise(program: &Program, file: &str) -> bool {
    let id = program.class_id(program.path().class_names().next().unwrap());
    let (class, code) = (program.class(id), Code::new(program));
    if let Some(missing) = &class.missing {
        assert!(matches!(missing, Missing::Damaged(_)));
        return false;
    }
    for (slot, &field) in program.layout(id).iter().enumerate() {
        assert_eq!(program.field(field).slot, slot);
    }
    program.initialised_before(id);
    let mut is_intact = true;
    for &method in &class.methods {
        program.select(id, method);
        match program.method(method).has_body().then(|| code.body(method)) {
            Some(Ok(body)) => {
                check_flow(body);
                print(program, body);
            }
            Some(Err(error)) => {
                assert_eq!(error.file, file);
                is_intact = false;
            }
            None => {}
        }
    }
    is_intact
}

#[test]
fn changed_bytes_never_panic() {
    let rounds = rounds(2_000);
    let mut folders = vec![testing::compile_with(&["javac", "-g"], &[EVERYTHING])];
    folders.extend(super::dynamic::compiled_patterns());
    folders.extend(EXAMPLES.map(compiled_examples));
    let mut originals = Vec::new();
    for folder in &folders {
        for name in testing::open(folder).class_names() {
            let bytes = std::fs::read(folder.join(format!("{name}.class"))).unwrap();
            // Larger classes are drawn more often.
            originals.extend(vec![bytes.clone(); 1 + bytes.len() / 500]);
        }
    }
    let work = tempfile::tempdir().unwrap();
    let file = work.path().join("Mutant.class");
    let inputs = Inputs { paths: vec![file.clone()], classpath: folders, ..Inputs::default() };
    let (mut random, mut outcomes) = (Random(0x9e37_79b9_7f4a_7c15), [0; 3]);
    for _ in 0..rounds {
        let mut bytes = originals[random.below(originals.len())].clone();
        mutate(&mut bytes, &mut random);
        std::fs::write(&file, bytes).unwrap();
        let name = file.to_str().unwrap();
        match ClassPath::open(&inputs) {
            Ok(path) => outcomes[1 + usize::from(exercise(&Program::new(path), name))] += 1,
            Err(error) => {
                assert_eq!(error.file, name);
                outcomes[0] += 1;
            }
        }
    }
    println!("refused when opened, refused when lowered, accepted: {outcomes:?}");
    assert!(outcomes.iter().all(|&count| count > rounds / 20), "{outcomes:?}");
}

fn compiled_examples(group: &str) -> std::path::PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("java-examples").join(group);
    let mut files = Vec::from_iter(folder.read_dir().unwrap().map(|entry| entry.unwrap().path()));
    files.sort();
    let sources = Vec::from_iter(files.iter().map(|file| std::fs::read_to_string(file).unwrap()));
    testing::compile_with(&["javac", "-g"], &Vec::from_iter(sources.iter().map(String::as_str)))
}

#[test]
fn changed_examples_never_break_a_check() {
    let groups = EXAMPLES.map(|group| {
        let folder = compiled_examples(group);
        let names = Vec::from_iter(testing::open(&folder).class_names().map(str::to_owned));
        (folder, names)
    });
    let work = tempfile::tempdir().unwrap();
    let file = work.path().join("Mutant.class");
    let (rounds, mut random) = (rounds(300), Random(0x2545_f491_4f6c_dd1d));
    let (mut refused, mut checks, mut slowest) = (0, 0, Duration::ZERO);
    for round in 0..rounds {
        let (folder, names) = &groups[random.below(groups.len())];
        let original = |name: &str| folder.join(format!("{name}.class"));
        let name = &names[random.below(names.len())];
        let mut bytes = std::fs::read(original(name)).unwrap();
        mutate(&mut bytes, &mut random);
        std::fs::write(&file, bytes).unwrap();
        // A cell is checked through a class that may use it.
        let host = name.split_once('$').map_or(name.as_str(), |(outer, _)| outer);
        let host = if host.ends_with("Node") { &names[random.below(names.len())] } else { host };
        let request = Request::new().path(&file).path(original(host)).classpath(folder);
        let start = Instant::now();
        match request.max_states(200).timeout(Duration::from_millis(20)).jobs(1).run() {
            Err(error) => {
                assert!(error.to_string().contains("Mutant.class"), "round {round}: {error}");
                refused += 1;
            }
            Ok(outcome) => {
                checks += outcome.checks.len();
                for result in outcome.checks.iter().flat_map(|check| &check.results) {
                    let reason = result.reason.as_deref().unwrap_or_default();
                    assert!(!reason.starts_with("internal error"), "round {round}: {reason}");
                }
            }
        }
        slowest = slowest.max(start.elapsed());
    }
    println!("{refused} of {rounds} refused, {checks} checks run, slowest round {slowest:.2?}");
    assert!(refused > rounds / 20 && checks > rounds / 20);
}
