//! Searches for a concrete failing input and writes it as Java.

mod input;
mod java;
