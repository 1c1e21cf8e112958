//! UMB, the binary format that PRISM and Storm share: a tar archive with an `index` in JSON and arrays of numbers.
//!
//! `arrays` decodes each array as it streams by, after holding its size to the index, and `read` makes a model of
//! the `branches` and of what is `attached` to them. The variables are packed into `valuations`.

mod arrays;
mod attached;
mod branches;
mod index;
mod numbers;
mod read;
mod valuations;
mod write;

pub use self::read::read;
pub use self::write::{ChainRewards, write};
