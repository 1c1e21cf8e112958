//! Storm's `.drn` format: a `header`, then each state with its choices and their transitions.
//!
//! `lines` turns blocks of text into events in parallel, and `read` puts a model together from them in order.

mod header;
mod lines;
mod read;
mod write;

pub use self::read::read;
pub use self::write::{write, write_archive};
