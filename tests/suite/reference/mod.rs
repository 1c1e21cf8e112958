//! Naive twins, written from the definitions.

pub mod checker;
pub mod formula;
mod matrix;
pub mod simulation;
