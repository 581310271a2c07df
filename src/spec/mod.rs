//! Syntax trees, parsers and typing of formulas, grammar files and spec files.
//!
//! Whatever the text, the result is a value within stated limits of size and depth, or a
//! [`Diagnostic`] that points at the mistake.

pub mod diagnostic;
mod display;
pub mod file;
pub mod formula;
pub mod grammar;
mod inspect;
mod lexer;
pub mod lookup;
pub mod sid;
mod syntax;
#[cfg(test)]
pub mod tests;
pub mod text;
mod typing;

#[allow(unused_imports, reason = "the stages that use these are not written yet")]
pub use {
    diagnostic::{Diagnostic, Source},
    file::{CheckSpec, ContractSpec, DomainChoice, Expect, SpecFile, Steps},
    grammar::{Library, Shapes},
    lexer::symbol,
    text::{Text, read_source},
    typing::Context,
};
