//! Exact models: their quotients, relations and values.
//!
//! The algorithms on doubles only `propose` steps. A `Replay` has the kernel of `certify` take each in rationals, and
//! writes it into the certificate. `reduce` is the pipeline of the main job, `assemble` makes a model of its result,
//! and `relate` confirms simulations. `solve` finds exact values, and `evaluate` answers properties with them.

mod assemble;
mod evaluate;
#[cfg(test)]
mod forgery;
mod propose;
mod reduce;
mod relate;
mod replay;
mod solve;

pub use self::evaluate::{Finding, Value, evaluate};
pub use self::reduce::{Reduced, reduce};
pub use self::relate::{confirm_comparison, confirm_pair, confirm_preorder};
