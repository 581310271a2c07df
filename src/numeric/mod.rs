//! Numeric abstract domains over dense integer dimensions. Knows nothing of heaps.
//!
//! Arithmetic is exact. Where a number would overflow or a size limit is reached, an abstract
//! domain gives a weaker answer that still covers every point.

mod affine;
mod arith;
mod constraint;
mod domain;
mod fourier;
mod intervals;
mod linear;
mod numbers;
mod octagon;
mod partition;
mod path;
mod polyhedron;

#[cfg(test)]
mod tests;

pub use constraint::Constraint;
pub use domain::Bounds;
use domain::{Conjunction, Lattice};
pub use linear::{Dim, LinExpr};
pub use numbers::{Kind, Numbers};
