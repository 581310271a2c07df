//! Turns a request into verdicts.

pub mod job;
pub mod outcome;
pub mod view;
