//! Grammar files: from text to linked definitions, to plain rules, to rules over a program's fields.

mod classes;
mod definition;
mod expand;
mod library;
mod parser;
mod printer;
mod shapes;
mod simplify;
mod sorts;

pub use classes::{Misfit, StaticType};
pub use definition::{DefinitionId, Kind};
pub use expand::Binding;
pub use library::Library;
pub(super) use library::unknown_role;
pub use shapes::{Origin, Shapes};

#[cfg(test)]
mod tests;
