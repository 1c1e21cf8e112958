//! The branches of some choices, side by side.

use std::ops::Range;

use crate::model::Action;

/// Branches, each with a weight and some words, in groups.
#[derive(Default)]
pub struct Branches {
    pub weights: Vec<f64>,
    pub words: Vec<u64>,
    /// Each group's action, and where it ends.
    pub choices: Vec<(Action, u32)>,
}

impl Branches {
    #[inline]
    pub fn clear(&mut self) {
        self.weights.clear();
        self.words.clear();
        self.choices.clear();
    }

    #[inline]
    pub fn span(&self, choice: usize) -> Range<usize> {
        choice.checked_sub(1).map_or(0, |before| self.choices[before].1 as usize)..self.choices[choice].1 as usize
    }

    #[inline]
    pub fn end_choice(&mut self, action: Action) {
        self.choices.push((action, self.weights.len() as u32));
    }

    /// Adds a choice that is a self-loop.
    #[inline]
    pub fn stay(&mut self, state: &[u64]) {
        self.weights.push(1.0);
        self.words.extend_from_slice(state);
        self.end_choice(Action(0));
    }
}
