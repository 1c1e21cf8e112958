//! PRISM sources: what is built of them, what is left out on the way, and what is refused.

pub mod building;
mod errors;
mod random;
mod reducing;
