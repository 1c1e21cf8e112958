//! The shape of a row.

use crate::io::token::{self, Parsed, fields};
use crate::model::State;

/// What a row holds.
#[derive(Debug, Clone, Copy)]
pub struct Layout {
    pub has_choices: bool,
    pub has_values: bool,
    /// Above every state number.
    pub states: u32,
}

/// The state that a row starting with `-` names.
pub fn initial_state(line: &[u8], layout: Layout) -> Parsed<State> {
    match (&fields(line).skip(1).take(4).collect::<Vec<_>>()[..], layout.has_choices) {
        ([state, b"-"], false) | ([b"-", state] | [b"-", state, b"-"], true) => {
            token::state(state, layout.states as usize, "initial state")
        }
        (_, false) => Err("expected an initial-state row, `- state -`".into()),
        (_, true) => Err("expected an initial-state row, `- - state -`".into()),
    }
}
