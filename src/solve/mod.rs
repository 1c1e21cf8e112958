//! The values of a model, with bounds.
//!
//! `best` finds optimal choices by `interval` iteration, one of the `components` at a time.

mod best;
mod components;
mod effort;
mod interval;

pub use self::best::best_choices;
pub use self::components::Components;
pub use self::effort::Effort;
