//! Heap automata over rules (Jansen, Katelaan, Matheja, Noll and Zuleger, ESOP 2017).
//!
//! An automaton reads an unfolding bottom-up and sees a call only through the state of its
//! callee. Automata ignore integers, so "no unfolding has it" is final, while "some unfolding has
//! it" stands only once that unfolding's integer constraints are solved.

pub mod automaton;
pub mod budget;
mod confluence;
pub mod counting;
mod emptiness;
pub mod entailment;
mod facts;
pub mod inclusion;
pub mod integers;
pub mod lint;
mod membership;
pub mod model;
mod nullness;
pub mod property;
pub mod reachability;
mod refinement;
pub mod segments;
pub mod system;
pub mod tracking;
mod unfolding;

#[cfg(test)]
mod tests;
