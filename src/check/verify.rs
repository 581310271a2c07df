//! Decides the properties of one job.

use super::job::Job;
use super::outcome::{CheckOutcome, PropertyResult};
use crate::classpath::ClassPath;
use crate::spec::Diagnostic;
use std::sync::Arc;

pub fn verify(_classes: &Arc<ClassPath>, job: &Job) -> Result<Vec<CheckOutcome>, Diagnostic> {
    let mut outcome = CheckOutcome::new(job.target.name().as_str());
    outcome.results.push(PropertyResult::unknown("safety", "there is no engine yet"));
    Ok(vec![outcome])
}
