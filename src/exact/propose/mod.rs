//! Finds the steps that the kernel is to take, with their witnesses. Nothing here is trusted.
//!
//! A `Shadow` is the automaton in doubles, for the algorithms of the other modules. A `Refinement` splits classes
//! exactly. `ranks` and `pace` have the witnesses that follow from the graph, and `order` that of elimination. A `Matcher` turns a
//! simulation that doubles have found into exact `weights`, or finds that there are none; `stutter` is its weak form.

pub mod game;
mod matcher;
pub mod order;
mod pace;
pub mod ranks;
mod refine;
mod shadow;
mod stutter;
mod weights;

pub use self::matcher::Matcher;
pub use self::pace::pace_lists;
pub use self::refine::{Refinement, horizon_step};
pub use self::shadow::{Doubles, Shadow};
