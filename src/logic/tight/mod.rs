//! The paper's construction: tight embedding, and the best transformers by Focus.
//!
//! A structure stands for exactly the stores of its class whose canonical abstraction it is, and
//! every structure that is made here has such a store.
//!
//! A cell that is not a constant has exactly one edge into it: shared cells are constants, as the
//! paper has it for graphs with no undirected cycle. So the constants cut a store into *regions*,
//! which are trees, and feasibility is decided for one region at a time.

mod automaton;
mod blur;
mod entry;
mod feasibility;
mod focus;
mod region;
mod statements;
mod store;
mod structure;
#[cfg(test)]
mod tests;
mod transformer;
mod updates;
mod vocabulary;

pub use entry::Back;
pub use feasibility::Feasibility;
pub use structure::Tight;
