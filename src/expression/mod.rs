//! Expressions, once for both of PRISM's languages.
//!
//! `parser` turns `tokens` into `ast` trees, and a language adds its own forms as a `Dialect`. `meaning` gives
//! each operator its type and value, and `exact` its value in rationals. An error points into the `text` that it came from. A source's
//! expressions become shared `terms`, and its `scope` has their names.

pub mod ast;
pub mod exact;
pub mod meaning;
pub mod parser;
pub mod scope;
pub mod terms;
pub mod text;
pub mod tokens;

/// Makes a recursive call, on a new stack if this one is nearly used up. The limits on depth bound how often.
#[inline]
pub fn deep<T>(call: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, call)
}
