//! The construction of the paper as it stands: tight embedding, and best transformers by Focus.
//!
//! It makes too many structures for real checks, so only tests run it. They show that the update
//! formulas, which the explorer shares, are exact.

mod feasibility;
mod store;
mod structure;
mod tests;
mod transformer;
mod vocabulary;
