//! A verifier for Java code that handles linked structures.
//!
//! A [`Request`] asks what the flags of `heapwright check` ask, and its [`Outcome`] has a
//! [`Verdict`] for each property:
//!
//! ```no_run
//! use heapwright::{Request, Verdict};
//!
//! let outcome = Request::new()
//!     .path("target/classes")
//!     .method("Lists.reverse")
//!     .requires("list(head)")
//!     .ensures("list(return)")
//!     .run()?;
//! for result in &outcome.checks[0].results {
//!     println!("{}: {}", result.property, result.verdict);
//! }
//! assert_eq!(outcome.verdict(), Verdict::Proved);
//! # Ok::<(), heapwright::Error>(())
//! ```
//!
//! Each module is one stage and imports only from the stages listed before it. The blank
//! lines keep rustfmt from sorting them.

mod bits;
mod id;
#[cfg(test)]
mod random;
mod truth;

mod classpath;

mod ir;

mod spec;

mod numeric;

mod logic;

mod heap;

mod grammar;

mod automata;

mod solve;

mod domain;

mod dump;

mod explore;

mod ltl;

mod witness;

mod check;

mod attestor;

mod report;

mod cli;

pub use check::outcome::{CheckOutcome, Location, Outcome, PropertyResult, Verdict};
pub use check::request::{Error, Request};
#[doc(hidden)]
pub use cli::command_line;
