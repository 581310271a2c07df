//! Turns a request into verdicts.

mod acyclic;
mod attempt;
pub mod batch;
mod class_mode;
mod contracts;
mod decide;
mod describe;
mod discover;
mod draw;
mod explain;
mod goal;
mod guess;
mod infer;
pub mod job;
mod ladder;
mod log;
mod markers;
pub mod names;
pub mod outcome;
pub mod plan;
mod problem;
pub mod request;
mod rungs;
mod seeker;
mod story;
mod target;
mod temporal;
#[cfg(test)]
mod tests;
mod three_valued;
mod verify;
pub mod view;
mod watcher;
