//! What can be left out of a state space, proved on the program. It knows no states.
//!
//! A `Blueprint` settles what is `observed`, and which reductions that allows: `slice` drops variables, `dead` finds where
//! the others can be reset, and `symmetry` proves that modules can be swapped. `equivalence` proves terms equal for
//! them, and `initial` finds the states that a condition allows.

pub mod blueprint;
pub mod dead;
mod equivalence;
pub mod initial;
pub mod observed;
mod slice;
pub mod symmetry;
