//! The moves of a program, cut so that each can be looked at by itself.

use crate::expression::terms::Term;
use crate::language::program::{Branch, Command, Move};

/// The parts of a move that has several, or else one of its commands.
pub type Step<'a> = Vec<&'a [Command]>;

impl Move {
    pub(super) fn steps(&self) -> Vec<Step<'_>> {
        match &self.parts[..] {
            [only] => only.chunks(1).map(|command| vec![command]).collect(),
            parts => vec![parts.iter().map(Vec::as_slice).collect()],
        }
    }
}

impl Command {
    /// The terms that it evaluates.
    pub(super) fn terms(&self) -> impl Iterator<Item = Term> {
        self.branches.iter().flat_map(Branch::terms).chain([self.guard])
    }
}
