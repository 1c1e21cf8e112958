//! Naive twins, written from the definitions.

pub mod checker;
pub mod exact;
pub mod formula;
pub mod fractions;
pub mod game;
pub mod jani;
mod matrix;
pub mod open;
pub mod policies;
pub mod program;
pub mod rational;
pub mod simulation;
