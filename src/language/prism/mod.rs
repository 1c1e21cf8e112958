//! PRISM's modelling language: from text to a checked [`Program`].
//!
//! `parser` turns the text into `syntax`. `check` makes the program of that: `renaming` finds what each
//! module is a copy of, `names` turns expressions into shared terms, and `system` says which commands move
//! together. `players` says who takes them in a game, and `storm` has what that tool reads otherwise. The grammar is `grammar/prism.ebnf`.

mod check;
mod names;
mod parser;
mod players;
mod renaming;
mod storm;
mod syntax;
mod system;

use super::Given;
use super::program::Program;
use crate::arithmetic::Arithmetic;
use crate::error::Result;
use crate::expression::text::Text;

/// `given` are values for the constants that the text leaves open. Those that it does not declare are passed over.
pub fn compile(text: Text, given: &[Given], arithmetic: &Arithmetic) -> Result<Program> {
    let source = parser::source(&text.content).map_err(|malformed| malformed.error(&text))?;
    let mut program = check::check(&source, std::sync::Arc::new(text), given, arithmetic)?;
    players::cast(&source, &mut program)?;
    Ok(program)
}
