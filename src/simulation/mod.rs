//! The simulation preorders.
//!
//! An `Automaton` is a model as simulation sees it. A relation is a `Condition` on one step of a pair:
//! `strong`, `probabilistic` or `weak`. The `Engine` finds the greatest relation that meets it, on demand:
//! it assumes the pairs that a step uses, and when one falls, its listeners repair their flows or fall too.
//! What is settled goes to a bitset `Store`, and a `Filter` refutes most false pairs before they are tried.
//! A `Ladder` derives true ones from others, once a weak question has turned out to be hard.
//! A `Crew` runs engines on every core, in shifts that make their work the same for any number of threads.
//!
//! On top of it, `prune` finds little brothers, `whole` makes the rows of a `Preorder`, `simulates` answers for one
//! pair, and `compare` checks one model against another and explains a "no". `basic` has the paper's own algorithms.
//! `alternating` is the relation for games, with a search of its own.

pub(crate) mod alternating;
mod automaton;
mod basic;
mod buckets;
mod budget;
mod compare;
mod condition;
mod crew;
mod dominance;
mod engine;
mod explain;
mod filter;
mod horizon;
mod kin;
mod knowledge;
mod ladder;
mod lockstep;
mod matrix;
mod odds;
mod options;
mod oracle;
mod order;
mod preorder;
mod probabilistic;
mod prune;
mod query;
mod redundant;
mod store;
mod strong;
#[cfg(test)]
mod tests;
mod tiles;
mod upset;
mod weak;
mod whole;

pub(crate) use self::automaton::{Automaton, Poles};
pub(crate) use self::budget::Budget;
pub use self::compare::{Comparison, certify_comparison, compare};
pub use self::options::{Algorithm, SimulationOptions};
pub(crate) use self::oracle::{Oracle, consult_about};
pub use self::preorder::{Preorder, preorder, simulates};
pub(crate) use self::prune::{LittleBrothers, little_brothers};
