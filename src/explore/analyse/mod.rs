//! What can be left out of a state space, proved on the program. It knows no states.
//!
//! A `Blueprint` settles what is `observed`, and which reductions that allows: `slice` drops variables, `dead` finds where
//! the others can be reset, and `symmetry` finds the modules that can be swapped: the renamings suggest a `swap`, and a `judge`
//! proves it. `equivalence` proves terms equal for
//! them, and `initial` finds the states that a condition allows.

pub mod blueprint;
pub mod dead;
mod equivalence;
pub mod initial;
mod judge;
pub mod observed;
mod slice;
mod steps;
mod swap;
pub mod symmetry;
