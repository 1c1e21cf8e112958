//! From a blueprint to code over packed states. It knows one state at a time.
//!
//! `Rules` are all that a search runs, compiled to `code` over a packed `layout`. In each `step`, tables of `guards`
//! say which moves are `live`, and a `memo` what each `command` does. `earnings` are the rewards. `resets` clear dead
//! variables, and `sort` applies symmetry.

mod branches;
pub mod code;
mod command;
mod earnings;
pub mod fault;
mod guards;
pub mod layout;
mod live;
mod memo;
mod resets;
pub mod rules;
mod sort;
mod step;
pub mod tally;
pub mod weights;
