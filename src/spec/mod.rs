//! Syntax trees, parsers and typing of formulas, grammar files and spec files.

pub mod formula;
pub mod sid;
