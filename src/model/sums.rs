//! Whether a model's choices are distributions, and making them so where they were only rounded.

use rayon::prelude::*;

use super::{Choice, Model, Sparse};
use crate::number;

/// PRISM takes probabilities that sum to 1 within 1e-5. The rest allows for the noise of adding.
pub const ACCEPTED: f64 = 1.000_001e-5;
/// A row this close to 1 was probably meant to sum to 1.
pub const ROUNDED: f64 = 0.011;

impl Sparse {
    pub fn par_choices(&self) -> impl IndexedParallelIterator<Item = Choice> + use<> {
        (0..self.choice_count() as u32).into_par_iter().with_min_len(1 << 14).map(Choice)
    }

    /// Rescales each choice whose sum is within `tolerance` of 1, but not equal to it.
    pub fn normalise(&mut self, tolerance: f64) {
        for choice in self.all_choices() {
            let total = self.total(choice);
            if !number::equal(total, 1.0) && (total - 1.0).abs() <= tolerance {
                self.rescale(choice, 1);
            }
        }
    }

    /// Makes a distribution of the lower (0) or the upper (1) bounds of a choice.
    fn rescale(&mut self, choice: Choice, bound: usize) {
        // Adding in order of size makes the result independent of the order of rows.
        let mut values: Vec<f64> = self.intervals(choice).map(|(_, bounds)| bounds[bound]).collect();
        values.sort_by(f64::total_cmp);
        let total = number::sum(values);
        for index in self.span(choice) {
            let bounds = self.values.bounds(self.transitions[index].value);
            self.transitions[index].value = self.values.intern_interval([bounds[bound] / total, bounds[1] / total]);
        }
    }
}

impl Model {
    /// Whether some choice falls short of 1 by more than a checker accepts.
    pub(crate) fn lacks_mass(&self) -> bool {
        self.sparse.par_choices().any(|choice| self.sparse.total(choice) < 1.0 - ACCEPTED)
    }

    /// As in `choice 2 of state 7`. The input numbers its states from `first`.
    pub(crate) fn describe_choice(&self, choice: Choice, first: u32) -> String {
        let state = self.sparse.owner(choice);
        let position = choice.0 - self.sparse.choice_range(state).start;
        match state.0 + first {
            state if self.kind.is_chain() => format!("the row of state {state}"),
            state => format!("choice {position} of state {state}"),
        }
    }
}

/// Twelve digits show a sum as it was meant, without the noise of adding.
pub fn spell_sum(sum: f64) -> String {
    number::spell(format!("{sum:.11e}").parse().unwrap_or_default())
}
