//! Sources, compiled to a [`Program`](program::Program): one folder a language. It knows no states.

pub mod prism;
pub mod program;

use crate::expression::ast::Expr;
use crate::expression::text::Text;

/// The most bytes of a source.
pub const MAX_SOURCE: u64 = 256 << 20;

/// A constant's value from outside the source, with the text that it stands in.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub name: &'a str,
    pub value: &'a Expr,
    pub text: &'a Text,
}
