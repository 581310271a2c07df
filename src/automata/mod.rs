//! Heap automata over rules (Jansen, Katelaan, Matheja, Noll and Zuleger, ESOP 2017).
//!
//! An automaton reads an unfolding bottom-up and sees a call only through the state of its
//! callee. Automata ignore integers, so "no unfolding has it" is final, while "some unfolding has
//! it" stands only once that unfolding's integer constraints are solved.

mod automaton;
pub mod budget;
mod emptiness;
mod facts;
mod nullness;
pub mod reachability;
mod segments;
mod system;
mod tracking;
mod unfolding;
