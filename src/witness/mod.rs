//! Searches for a concrete failing input and writes it as Java.

mod close;
mod input;
mod java;
mod property;
mod run;
mod search;
mod sequences;
mod shapes;

pub use java::{JavaWitness, Violation};
pub use property::{Property, Temporal};
pub use run::{Failure, Observer, Runner, fault_of, watched};
pub use search::{Counterexample, Harvest, Search};
pub use sequences::Step;
