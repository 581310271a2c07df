//! Finds the JDK without starting a JVM, and opens its classes on first use.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::jar::Jar;
use super::jimage::Image;
use super::path::Container;
use super::{ClassFile, Error};

pub struct Jdk {
    home: PathBuf,
    /// `lib/modules`, or `rt.jar` up to Java 8.
    archive: PathBuf,
    classes: OnceLock<Result<Container, Error>>,
}

impl Jdk {
    /// A home that the user gives must be a JDK; one from the environment is passed over if not.
    pub fn find(given: Option<&Path>) -> Result<Option<Self>, Error> {
        if let Some(home) = given {
            let message = "not a JDK; give the folder that holds lib/modules or jre/lib/rt.jar";
            return Self::at(home).map(Some).ok_or_else(|| Error::new(home.display(), message));
        }
        let java_home = env::var_os("JAVA_HOME").filter(|home| !home.is_empty());
        Ok(java_home.and_then(|home| Self::at(home.as_ref())).or_else(|| {
            let java = on_path("java")?.canonicalize().ok()?;
            Self::at(java.parent()?.parent()?)
        }))
    }

    fn at(home: &Path) -> Option<Self> {
        [home.to_owned(), home.join("Contents/Home")].into_iter().find_map(|home| {
            let archives = ["lib/modules", "jre/lib/rt.jar", "lib/rt.jar"];
            let archive =
                archives.iter().map(|name| home.join(name)).find(|path| path.is_file())?;
            Some(Self { home, archive, classes: OnceLock::new() })
        })
    }

    pub fn home(&self) -> &Path {
        &self.home
    }

    fn is_modular(&self) -> bool {
        self.archive.ends_with("modules")
    }

    /// Such as 17.
    pub fn release(&self) -> Option<u32> {
        if !self.is_modular() {
            return Some(8);
        }
        let text = std::fs::read_to_string(self.home.join("release")).ok()?;
        let version = text.lines().find_map(|line| line.strip_prefix("JAVA_VERSION=\""))?;
        version.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    }

    pub fn read(&self, name: &str) -> Result<Option<ClassFile>, Error> {
        let classes = self.classes.get_or_init(|| match self.is_modular() {
            true => Image::open(&self.archive).map(Container::Image),
            false => Ok(Container::Jar(Jar::new(&self.archive, Some(8)))),
        });
        classes.as_ref().map_err(Error::clone)?.read(name)
    }
}

pub fn executable(folder: &Path, name: &str) -> Option<PathBuf> {
    Some(folder.join(format!("{name}{}", env::consts::EXE_SUFFIX))).filter(|path| path.is_file())
}

pub fn on_path(name: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?).find_map(|folder| executable(&folder, name))
}
