//! Tests of finding classes and of linking them.

mod inputs;
mod linking;

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use super::*;

const SOURCES: [&str; 3] = [
    "package a;
    public class Base<T> {
        public static class Node<T> { Node<T> next; T item; static int count; long weight; }
        public static class Red<T> extends Node<T> implements Wide { boolean red; }
        public abstract static class Half extends Node<String> {}
        public static class Leaf extends Half {}
        public interface Narrow { default int size() { return 0; } int LIMIT = 7; }
        public interface Plain { void run(); }
        public interface Wide extends Narrow { default int size() { return 1; } }
        public static class Both implements Narrow, Wide, Plain { public void run() {} }
        public static class Listed extends java.util.ArrayList<String> {}
        public static class Failure extends IllegalStateException implements Narrow {}
        public class Inner { Inner(T item, int n) {} }
        public static class Opens extends Base<String> { public void local() {} }
        static final String TEXT = \"\\ud800\\0é\";
        static Object made = new Object();
        void local() {}
        <U> void put(int n, java.util.List<T> all, T item, T[] items, U other) {}
    }",
    "package b;
    public class Other extends a.Base<String> {
        public void local() {}
        public static class Node {}
        public static class Through extends a.Base.Opens { public void local() {} }
    }",
    "class Lone { Lone next; static class Part extends Lone {} }",
];

/// A copy of the compiled [`SOURCES`] in `target/classes` that a test may change.
fn project() -> TempDir {
    let (from, project) =
        (testing::compile_with(&["javac", "-g"], &SOURCES), tempfile::tempdir().unwrap());
    for file in folder::files_below(&from, "class").unwrap() {
        let copy = project.path().join("target/classes").join(file.strip_prefix(&from).unwrap());
        write(&copy, &fs::read(file).unwrap());
    }
    project
}

fn write(path: &Path, bytes: &[u8]) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, bytes).unwrap();
}

fn names(program: &Program, classes: &[ClassId]) -> String {
    classes.iter().map(|&class| &*program.class(class).display).collect::<Vec<_>>().join(" ")
}
