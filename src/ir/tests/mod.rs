//! Tests of lowering, on what real compilers emit.

mod jdk;
