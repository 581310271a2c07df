//! A small register IR, lowered from stack bytecode.

mod instr;

pub use instr::*;
