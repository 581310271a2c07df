//! Renders an outcome. Each format is a function from the outcome and the sources to text.

pub mod dot;
pub mod html;
pub mod json;
pub mod junit;
mod picture;
pub mod sarif;
mod sources;
pub mod spec;
mod summary;
pub mod text;

pub use sources::SourceIndex;
use sources::Sources;

#[cfg(test)]
mod tests;
