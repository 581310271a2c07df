//! Turns a request into verdicts.

mod batch;
mod discover;
pub mod job;
pub mod outcome;
pub mod plan;
pub mod request;
mod verify;
pub mod view;
