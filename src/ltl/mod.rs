//! Linear temporal logic over numbered atoms. Knows only states and their labels.
//!
//! Words are infinite. An atom labelled [`Truth::Maybe`] may take either value at each visit, so a
//! formula that is found to hold, holds however the doubts are resolved.

mod automaton;
mod formula;
mod normal;
mod product;
mod tableau;
mod word;

#[cfg(test)]
mod tests;

use crate::truth::Truth;
pub use formula::{Atom, Ltl};
pub use normal::TooLarge;
pub use product::{Checker, Graph, Step};
pub use word::Monitor;
