//! A folder of `src/` imports only from those that `lib.rs` lists before it.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => path
            .extension()
            .filter(|extension| *extension == "rs")
            .map(|_| path.to_owned())
            .into_iter()
            .collect(),
    }
}

#[test]
fn no_stage_imports_a_later_one() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let library = fs::read_to_string(root.join("lib.rs")).unwrap();
    let stages: Vec<&str> =
        library.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    assert!(stages.len() > 10);
    for (index, stage) in stages.iter().enumerate() {
        for file in sources(&root.join(stage)) {
            let is_test = file.strip_prefix(&root).unwrap().to_string_lossy().contains("test");
            let text = fs::read_to_string(&file).unwrap();
            for later in stages[index + 1..].iter().filter(|_| !is_test) {
                assert!(
                    !text.contains(&format!("crate::{later}::")),
                    "{} imports {later}",
                    file.display()
                );
            }
        }
    }
}
