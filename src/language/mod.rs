//! Sources, compiled to a [`Program`](program::Program): one folder a language. It knows no states.

pub mod jani;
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

/// What to say of a constant that is needed. `open` are all that have no value.
fn missing_constant<'a>(name: &str, open: impl Iterator<Item = &'a str>) -> String {
    let mut open: Vec<String> = open.map(|name| format!("{name}=VALUE")).collect();
    open.sort();
    format!("the constant {name} has no value; give `constants = {}`", open.join(","))
}
