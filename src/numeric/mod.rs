//! Numeric abstract domains over dense integer dimensions. Knows nothing of heaps.
//!
//! Arithmetic is exact. Where a number would overflow or a size limit is reached, an abstract
//! domain gives a weaker answer that still covers every point.
#![allow(unused_imports)]

mod arith;
mod domain;
mod intervals;
mod linear;
mod numbers;

pub use domain::Bounds;
use domain::{Conjunction, Lattice};
pub use linear::{Constraint, Dim, LinExpr};
pub use numbers::{Kind, Numbers};
