//! Three-valued logical structures and their transformers. Knows nothing of Java.
//!
//! By the embedding theorem, a formula that has a definite value in a structure has that value in
//! every store that the structure stands for.

mod coerce;
mod formula;
mod graft;
mod graph;
mod paths;
mod structure;
#[cfg(test)]
mod tests;
mod tight;
mod transformers;

pub use graft::Graft;
pub use graph::{Graph, Set, Target, TooLarge};
pub use structure::{Edge, Structure};
pub use tight::{Back, Feasibility, Tight};
