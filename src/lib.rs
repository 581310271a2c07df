//! A verifier for Java code that handles linked structures.
//!
//! Each module is one stage and imports only from the stages listed before it.
#![allow(dead_code)]

mod id;

mod classpath;

mod ir;

mod spec;

mod numeric;

mod automata;

mod solve;

mod ltl;

mod witness;

mod check;

mod report;
