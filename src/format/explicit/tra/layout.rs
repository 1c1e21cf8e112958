//! The shape of a row.

use crate::io::token::{self, Parsed, fields};
use crate::model::State;

/// What a row holds.
#[derive(Debug, Clone, Copy)]
pub struct Layout {
    pub has_choices: bool,
    pub has_values: bool,
    /// Whether a value may be an interval.
    pub has_intervals: bool,
    /// Whether the rows are counted, so that one which is cut off after its state is noticed.
    pub is_counted: bool,
    /// How many states there can be.
    pub states: u32,
    /// The number that the file gives its first state.
    pub first: u32,
    /// How many a game has. In any other model, 0.
    pub players: u32,
}

impl Layout {
    pub fn state(self, field: &[u8], role: &str) -> Parsed<State> {
        token::state_from(self.first, field, self.states as usize, role)
    }
}

/// The state that a row starting with `-` names.
pub fn initial_state(line: &[u8], layout: Layout) -> Parsed<State> {
    match (&fields(line).skip(1).take(4).collect::<Vec<_>>()[..], layout.has_choices) {
        ([state, b"-"], false) | ([b"-", state] | [b"-", state, b"-"], true) => layout.state(state, "initial state"),
        (_, false) => Err("expected an initial-state row, `- state -`".into()),
        (_, true) => Err("expected an initial-state row, `- - state -`".into()),
    }
}
