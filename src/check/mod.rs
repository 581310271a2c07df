//! Turns a request into verdicts.

pub mod outcome;
pub mod view;
