use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use super::testing::class;
use super::*;

fn open(paths: &[&Path], classpath: &[&Path]) -> Result<Program, Error> {
    let owned = |paths: &[&Path]| paths.iter().map(PathBuf::from).collect();
    let inputs = Inputs { paths: owned(paths), classpath: owned(classpath), ..Inputs::default() };
    ClassPath::open(&inputs).map(Program::new)
}

fn refusal(path: &Path) -> String {
    let error = open(&[path], &[]).err().unwrap().to_string();
    assert!(error.starts_with(path.to_str().unwrap()), "{error}");
    error
}

fn origin(program: &Program, name: &str) -> Origin {
    program.class(program.class_id(name)).origin
}

fn jar(path: &Path, entries: &[(&str, &[u8])]) {
    let mut jar = zip::ZipWriter::new(fs::File::create(path).unwrap());
    for (name, bytes) in entries {
        jar.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        jar.write_all(bytes).unwrap();
    }
    jar.finish().unwrap();
}

#[test]
fn classes_are_found_by_the_names_that_users_write() {
    let project = project();
    let path = testing::open(project.path());
    for written in ["a.Base.Node", "a.Base$Node", "Base.Node", "Base$Node", "a/Base$Node"] {
        assert_eq!(path.find(written), ["a/Base$Node"]);
    }
    assert_eq!(path.find("Node"), ["a/Base$Node", "b/Other$Node"]);
    assert_eq!(path.find("java.util.Map.Entry"), ["java/util/Map$Entry"]);
    assert_eq!(path.find("java.util.logging.Logger"), ["java/util/logging/Logger"]);
    assert_eq!(path.find("String"), ["java/lang/String"]);
    for written in ["ode", "", "../Lone", "java.util.Nothing"] {
        assert!(path.find(written).is_empty(), "{written}");
    }
}

#[test]
fn a_lone_class_file_finds_its_siblings_and_its_package_root() {
    let project = project();
    let classes = project.path().join("target/classes");
    let program = open(&[&classes.join("b/Other.class")], &[]).unwrap();
    assert!(program.path().class_names().eq(["b/Other"]));
    let origins = ["b/Other", "a/Base", "java/lang/Object"].map(|name| origin(&program, name));
    assert_eq!(origins, [Origin::Path, Origin::Classpath, Origin::Jdk]);
    assert_eq!(program.path().runtime_classpath(), [classes.as_path()]);

    let program = open(&[&classes.join("Lone.class")], &[]).unwrap();
    assert_eq!(
        names(&program, program.concrete_subclasses(class(&program, "Lone"))),
        "Lone Lone.Part"
    );

    fs::rename(classes.join("a"), project.path().join("copied")).unwrap();
    let program = open(&[&project.path().join("copied/Base.class")], &[]).unwrap();
    assert_eq!(origin(&program, "a/Base$Node"), Origin::Classpath);
    assert_eq!(program.path().find("Red"), ["a/Base$Red"]);
}

#[test]
fn a_copy_of_the_jdk_is_listed_and_still_the_jdk() {
    let base = testing::jdk_homes()[0].join("lib/modules/java.base");
    let program = open(&[&base, &project().path().join("target/classes")], &[]).unwrap();
    assert!(program.path().class_names().any(|name| name == "java/util/LinkedList"));
    let names = ["java/util/LinkedList", "jdk/internal/misc/Unsafe", "b/Other"];
    assert_eq!(names.map(|name| origin(&program, name)), [Origin::Jdk, Origin::Jdk, Origin::Path]);
}

#[test]
fn a_multi_release_jar_gives_the_newest_class_that_the_jdk_can_run() {
    let project = project();
    let (lone, path) = (
        fs::read(project.path().join("target/classes/Lone.class")).unwrap(),
        project.path().join("x.jar"),
    );
    for (manifest, expected) in
        [("Multi-Release: true\r\n", "x.jar!/META-INF/versions/11/"), ("", "x.jar!/")]
    {
        let entries =
            ["", "META-INF/versions/11/", "META-INF/versions/9/", "META-INF/versions/999/"];
        let entries = entries.map(|folder| format!("{folder}Lone.class"));
        let mut entries = Vec::from_iter(entries.iter().map(|name| (&**name, &lone[..])));
        entries.push(("META-INF/MANIFEST.MF", manifest.as_bytes()));
        jar(&path, &entries);
        for program in [open(&[&path], &[]), open(&[], &[&project.path().join("*")])] {
            let (file, _) = program.unwrap().path().load("Lone").unwrap();
            assert!(file.location.ends_with(&format!("{expected}Lone.class")), "{}", file.location);
        }
    }
}

#[test]
fn a_newer_class_version_is_read_with_a_warning() {
    let project = project();
    let file = project.path().join("target/classes/Lone.class");
    let mut bytes = fs::read(&file).unwrap();
    bytes[7] = 75;
    fs::write(&file, bytes).unwrap();
    let warnings = testing::open(&file).warnings();
    assert!(
        matches!(&warnings[..], [only] if only.contains("Lone.class: class version 75 (Java 31)"))
    );
}

#[test]
fn bad_inputs_are_refused_by_name() {
    let project = project();
    let at = |name: &str| project.path().join(name);
    let lone = fs::read(at("target/classes/Lone.class")).unwrap();
    let files: [(&str, &[u8], &str); 5] = [
        ("Cut.class", &lone[..lone.len() - 1], "ends too early"),
        ("Empty.class", b"", "0xCAFEBABE"),
        ("notes.txt", b"notes", "not a class file"),
        ("page.jar", b"<html>", "damaged jar"),
        ("Huge.class", &vec![0; 17 << 20], "limit of 16 MB"),
    ];
    for (name, bytes, expected) in files {
        write(&at(name), bytes);
        assert!(refusal(&at(name)).contains(expected), "{name}");
    }
    jar(&at("bomb.jar"), &[("Huge.class", files[4].1)]);
    assert!(refusal(&at("bomb.jar")).contains("!/Huge.class: larger than the limit"));
    jar(&at("sources.jar"), &[("Lone.java", b"")]);
    assert!(refusal(&at("sources.jar")).contains("holds no classes"));
    fs::create_dir(at("empty")).unwrap();
    assert!(refusal(&at("empty")).contains("holds no class"));
    assert!(refusal(&at("absent")).contains("no such file"));
    let inputs = Inputs { jdk: Some(at("empty")), ..Inputs::default() };
    assert!(ClassPath::open(&inputs).err().unwrap().message.contains("not a JDK"));
}

#[test]
fn a_damaged_class_on_the_class_path_is_missing_with_the_reason() {
    let project = project();
    let classes = project.path().join("target/classes");
    write(&classes.join("a/Base.class"), b"cut");
    let program = open(&[], &[&classes]).unwrap();
    let reason = program.class(program.class_id("a/Base")).missing.as_ref().unwrap();
    assert!(matches!(reason, Missing::Damaged(error) if error.file.ends_with("Base.class")));
}

#[test]
fn java_files_are_compiled_once_for_each_state_of_their_sources() {
    let work = tempfile::tempdir().unwrap();
    let (list, node) = (work.path().join("p/List.java"), work.path().join("p/Node.java"));
    let text = "\u{feff}/* é */ // c\r\npackage p;\r\nclass List { Node head; }";
    write(&list, &Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)));
    let cache = work.path().join("cache");
    fs::create_dir(&cache).unwrap();
    let compile = || javac::compile(std::slice::from_ref(&list), &[], None, &cache);

    write(&node, b"package p; class Node {}");
    let first = compile().unwrap();
    assert_eq!(first.classes, [first.folder.join("p/List.class")]);
    let changed = || fs::metadata(&cache).unwrap().modified().unwrap();
    let before = changed();
    assert_eq!((compile().unwrap().folder, changed()), (first.folder, before));

    write(&node, b"package p; class Node { broken }");
    let error = compile().err().unwrap().to_string();
    assert!(error.contains("Node.java:1: javac cannot compile it: <identifier>"), "{error}");
    write(&node, b"package p; class Node { Absent a; Absent b; }");
    let error = compile().err().unwrap().to_string();
    assert!(error.contains("(class Absent), and 1 more; name libraries with"), "{error}");
}

#[test]
fn a_compressed_module_image_reads_like_a_plain_one() {
    let (work, home) = (tempfile::tempdir().unwrap(), testing::jdk_homes().remove(0));
    let small = work.path().join("runtime");
    let mut jlink = Command::new(home.join("bin/jlink"));
    jlink.args(["--add-modules", "java.base", "--compress=2:filter=**/LinkedList*", "--output"]);
    if !jlink.arg(&small).output().is_ok_and(|output| output.status.success()) {
        return eprintln!("this JDK cannot link an image, so compression is not tested");
    }
    let bytes = |home| {
        let path = ClassPath::open(&Inputs { jdk: Some(home), ..Inputs::default() }).unwrap();
        path.load("java/util/LinkedList").unwrap().0.bytes.clone()
    };
    assert!(bytes(small) == bytes(home));
}
