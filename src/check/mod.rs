//! Turns a request into verdicts.

mod acyclic;
mod attempt;
mod batch;
mod describe;
mod draw;
mod explain;
mod goal;
mod guess;
mod infer;
mod ladder;
mod log;
mod markers;
mod problem;
mod seeker;
mod story;
mod target;
mod temporal;
mod discover;
pub mod job;
pub mod names;
pub mod outcome;
pub mod plan;
pub mod request;
mod verify;
pub mod view;
