//! Finds the classes that own a linked structure and the static methods that take one.

use super::job::Target;
use crate::classpath::ClassPath;
use std::sync::Arc;

pub fn targets(_classes: &Arc<ClassPath>) -> Vec<Target> {
    Vec::new()
}
