//! Finds the source file of a class, for snippets. Nothing else depends on it.

use std::path::{Path, PathBuf};

use super::{ClassId, Origin, Program, folder};

/// Where Maven, Gradle and IDEs keep sources, seen from a folder above the classes.
const LAYOUTS: [&str; 4] = ["src/main/java", "src/test/java", "src", ""];
/// From `build/classes/java/main` up to the project.
const LEVELS_UP: usize = 4;

impl Program {
    pub fn source_path(&self, id: ClassId) -> Option<PathBuf> {
        let (class, path) = (self.class(id), self.path());
        let file = class.file.as_ref()?;
        let top_level = class.name.rsplit('/').next()?.split('$').next()?;
        let name = class.source_name().map_or_else(|| format!("{top_level}.java"), str::to_owned);
        // The class file chooses this name, and must not get other files shown in a report.
        if name.contains(['/', '\\', ':']) || !name.ends_with(".java") {
            return None;
        }
        let relative = Path::new(class.package()).join(&name);
        let given =
            |suffix: &Path| path.source_files.iter().find(|given| given.ends_with(suffix)).cloned();
        let under = |root: &Path| Some(root.join(&relative)).filter(|path| path.is_file());
        let declared =
            given(&relative).or_else(|| path.source_roots.iter().find_map(|root| under(root)));
        if declared.is_some() || class.origin == Origin::Jdk {
            return declared;
        }
        let container = match file.location.split_once("!/") {
            Some((jar, _)) => folder::parent(jar.as_ref()),
            None => folder::parent(file.location.as_ref()),
        };
        let beside = || Some(container.join(&name)).filter(|path| path.is_file());
        let in_project = |root: PathBuf| {
            let mut above = root.ancestors().take(LEVELS_UP + 1);
            above.find_map(|folder| LAYOUTS.iter().find_map(|layout| under(&folder.join(layout))))
        };
        let root = folder::package_root(&container, class.package()).unwrap_or(container.clone());
        given(name.as_ref())
            .or_else(beside)
            .or_else(|| in_project(root.clone()))
            .or_else(|| in_project(root.canonicalize().ok()?))
    }
}
