//! From a blueprint to code over packed states. It knows one state at a time.
//!
//! `Rules` are all that a search runs, compiled to `code` over a packed `layout`. In each `step`, tables of `guards`
//! say which moves are `live`, and a `memo` what each `command` does. `earnings` are the rewards. `resets` clear dead
//! variables, and `sort` applies symmetry. Where commands are very many, `sparse` stands in for the tables. It shares
//! its `index` of conditions with `long` terms.

mod branches;
pub mod code;
mod command;
mod earnings;
pub mod fault;
mod guards;
mod index;
pub mod layout;
mod live;
mod long;
mod memo;
mod resets;
pub mod rules;
mod sort;
mod sparse;
mod step;
pub mod tally;
mod turns;
pub mod weights;
