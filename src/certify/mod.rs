//! Certificates: the steps from a model to its quotient, or from one model to another that simulates it.
//!
//! `asked` looks up what the options name. `verify` reads the files and hands them to the `kernel`, which decides. A
//! [`Certificate`] is written by `exact`, step by step, as the kernel accepts them.

mod asked;
pub mod kernel;
mod verify;

use std::fmt::Write;

pub use self::asked::{Asked, compared};
use self::kernel::{Flaw, HEADER, Step};
pub use self::verify::{Failure, Verification, verify, verify_comparison};
use crate::error::Error;

/// What starts a comment that holds a line of the quotient's properties.
const PROPERTY_LINE: &str = "# > ";

/// The text of a certificate, but for its last line.
#[derive(Debug, Clone)]
pub struct Certificate(String);

impl Certificate {
    pub fn new() -> Self {
        Self(format!("{HEADER}\n"))
    }

    pub fn push(&mut self, step: &Step) {
        let text = &mut self.0;
        writeln!(text, "{}", step.name).ok();
        for fraction in &step.fractions {
            writeln!(text, "= {fraction}").ok();
        }
        let mut digits = itoa::Buffer::new();
        for list in &step.lists {
            text.push(':');
            for &entry in list {
                text.push(' ');
                text.push_str(digits.format(entry));
            }
            text.push('\n');
        }
    }

    /// The whole text, in pieces. `properties` are the quotient's before they were put in Storm's words, if they were.
    pub fn pieces<'a>(&'a self, properties: Option<&'a str>) -> impl Iterator<Item = &'a str> {
        let comments = properties.into_iter().flat_map(str::lines).flat_map(|line| [PROPERTY_LINE, line, "\n"]);
        std::iter::once(self.0.as_str()).chain(comments).chain(["end\n"])
    }
}

/// For a step that the kernel should have accepted.
pub fn refused(step: &str, Flaw { state, cause }: Flaw) -> Error {
    let place = state.get().map_or(String::new(), |state| format!(" at state {state}"));
    Error::internal(format!("the kernel refused the step {step}{place}: {cause}"))
}
