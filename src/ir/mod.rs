//! A small register IR, lowered from stack bytecode.
//!
//! In a [`Body`], every register and jump target is in range, no path runs off the end or reads a
//! register before it is written, operands have the kinds (int, long, float, double, reference)
//! that their instruction needs, and calls and field accesses fit their declarations. The *classes*
//! of references are not verified: a damaged file may load a field from an object that lacks it.

mod body;
mod code;
mod dynamic;
mod flow;
mod instr;
mod link;
mod lower;
mod operands;
mod print;
mod statements;
#[cfg(test)]
mod tests;

pub use body::*;
pub use code::Code;
pub use instr::*;
pub use print::{instruction_text, print};
