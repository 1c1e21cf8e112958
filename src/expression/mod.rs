//! Expressions, once for both of PRISM's languages.
//!
//! `parser` turns `tokens` into `ast` trees, and a language adds its own forms as a `Dialect`. `meaning` gives
//! each operator its type and value. An error points into the `text` that it came from.

pub mod ast;
pub mod meaning;
pub mod parser;
pub mod text;
pub mod tokens;
