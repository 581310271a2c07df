//! The one interpreter of the IR, generic over `Domain`, and the state spaces built with it.
//!
//! Java's semantics are written here and nowhere else. An instruction whose effect is not known
//! ends its path with an obstacle; none is skipped.

mod arithmetic;
mod arrays;
mod budget;
mod calls;
mod contracts;
mod crew;
mod interpreter;
mod keys;
mod library;
mod machine;
mod models;
mod objects;
mod prelude;
mod scout;
mod signatures;
mod space;
mod stale;
mod stepper;
mod subject;
mod summaries;
mod termination;
mod worklist;

pub use budget::Budget;
pub use contracts::Contract;
pub use crew::{Crew, large_thread};
pub use interpreter::{Changes, Event, Interpreter, Options, Pauses};
pub use machine::{Assumption, Machine};
pub use models::is_opaque_class;
pub use prelude::Prelude;
pub use space::{Role, Space, StateId};
pub use subject::{Protocol, Subject, apart, begin, entry_heaps};
pub use termination::Recurrence;
pub use worklist::{Client, Explorer, Halt, Tuning};
