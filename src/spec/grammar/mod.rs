//! Grammar files: from text to linked definitions, to plain rules, to rules over a program's fields.

mod definition;
mod expand;
mod library;
mod parser;
mod printer;
mod simplify;

pub use definition::DefinitionId;
pub use library::Library;

#[cfg(test)]
mod tests;
