//! Whether a model's choices are distributions, and making them so where they were only rounded.

use rayon::prelude::*;

use super::{Choice, Model, Sparse, State};
use crate::number;

/// PRISM takes probabilities that sum to 1 within 1e-5. The rest allows for the noise of adding.
pub const ACCEPTED: f64 = 1.000_001e-5;
/// A row this close to 1 was probably meant to sum to 1.
pub const ROUNDED: f64 = 0.011;

pub const RESCALED: &str = "; every row within 1e-5 of 1 is rescaled";

const EXPORT_EXACTLY: &str = "; its values look rounded. Give simmin the source, or export fractions, with \
    `prism model.prism -exact -exportmodel model.all` or `storm --prism model.prism --exact --exportbuild model.drn`. \
    `normalise` would rescale such rows, which makes another model";

/// A choice, and what is to be said about it.
pub type Remark = (Choice, String);

impl Sparse {
    pub fn par_choices(&self) -> impl IndexedParallelIterator<Item = Choice> + use<> {
        (0..self.choice_count() as u32).into_par_iter().with_min_len(1 << 14).map(Choice)
    }

    /// True only if every choice sums to 1. It adds without compensation, and so may fail to see that they do.
    pub fn plainly_sums_to_one(&self) -> bool {
        const CHOICES: usize = 1 << 14;
        // The rounding of this many additions, and the margin, together stay well within the number policy.
        const MAX_TERMS: usize = 10_000;
        let (starts, values): (_, &[f64]) = (&self.transition_starts, &self.values);
        (0..self.choice_count().div_ceil(CHOICES)).into_par_iter().all(|part| {
            starts[part * CHOICES..starts.len().min((part + 1) * CHOICES + 1)].windows(2).all(|span| {
                let row = &self.transitions[span[0] as usize..span[1] as usize];
                let mut sum = -1.0;
                for step in row {
                    sum += values[step.value];
                }
                sum.abs() <= 1e-11 && row.len() <= MAX_TERMS
            })
        })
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

    /// The sums of the lower and of the upper bounds.
    fn sums(&self, choice: Choice) -> [f64; 2] {
        [0, 1].map(|bound| number::sum(self.intervals(choice).map(|(_, bounds)| bounds[bound])))
    }

    /// Divides a choice by the sum of its lower (0) or its upper (1) bounds.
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
    /// Holds each choice to a sum of 1, or its intervals to one that can be 1. Choices of rates are passed over, and
    /// so are the states that have no transition. A choice that misses by at most `tolerance` is rescaled, and the
    /// remark is on the one that missed by most. With `may_lack_mass`, a choice that falls further short stays.
    pub(crate) fn require_distributions(
        &mut self,
        tolerance: f64,
        may_lack_mass: bool,
    ) -> Result<Option<Remark>, Remark> {
        let sparse = &self.sparse;
        let has_intervals = self.kind.has_intervals();
        if !has_intervals && sparse.plainly_sums_to_one() {
            return Ok(None);
        }
        let miss = |choice: Choice| {
            let [low, high] = if has_intervals { sparse.sums(choice) } else { [sparse.total(choice); 2] };
            let (bound, sum) = if low > 1.0 { (0, low) } else { (1, high.min(1.0)) };
            (!number::equal(sum, 1.0)).then_some((choice, bound, sum))
        };
        let misses_of = |state: State| {
            let passed =
                if sparse.outgoing(state).is_empty() { usize::MAX } else { self.has_rates(state.index()).into() };
            sparse.choices(state).skip(passed).filter_map(miss)
        };
        let states = (0..sparse.state_count() as u32).into_par_iter().with_min_len(1 << 14).map(State);
        let mut misses: Vec<_> = states.flat_map_iter(misses_of).collect();
        misses.retain(|&(_, _, sum)| !may_lack_mass || sum == 0.0 || sum >= 1.0 - tolerance);
        let remark = |&(choice, bound, sum): &(Choice, usize, f64), verdict: &str| {
            let what =
                if has_intervals { ["has lower bounds that sum", "has upper bounds that sum"][bound] } else { "sums" };
            (choice, format!("{} {what} to {}{verdict}", self.describe_choice(choice, 0), spell_sum(sum)))
        };
        let distance = |miss: &&(Choice, usize, f64)| (miss.2 - 1.0).abs();
        if let Some(miss) = misses.iter().find(|miss| distance(miss) > tolerance) {
            let verdict = if has_intervals { ", so its intervals admit no distribution" } else { ", and not to 1" };
            let hint = if distance(&miss) <= ROUNDED { "; if its values were rounded, give `normalise`" } else { "" };
            return Err(remark(miss, &format!("{verdict}{hint}")));
        }
        let worst = misses.iter().rev().max_by(|a, b| distance(a).total_cmp(&distance(b)));
        // Storm's exports have ten digits, and --normalise asks for more than the usual.
        let worst =
            worst.filter(|miss| distance(miss) > 1e-8 && tolerance == ACCEPTED).map(|miss| remark(miss, RESCALED));
        for &(choice, bound, _) in misses.iter() {
            self.sparse.rescale(choice, bound);
        }
        Ok(worst)
    }

    /// Likewise for an exact model, in which nothing is rescaled unless `tolerance` is more than the usual.
    pub(crate) fn require_exact_distributions(&mut self, tolerance: f64) -> Result<(), Remark> {
        let sparse = &self.sparse;
        let misses_of = |state: State| {
            let passed =
                if sparse.outgoing(state).is_empty() { usize::MAX } else { self.has_rates(state.index()).into() };
            sparse.choices(state).skip(passed).map(|choice| (choice, self.total(choice))).filter(|&(_, sum)| sum != 1.0)
        };
        let states = (0..sparse.state_count() as u32).into_par_iter().with_min_len(1 << 14).map(State);
        let misses: Vec<(Choice, f64)> = states.flat_map_iter(misses_of).collect();
        for (choice, sum) in misses {
            if tolerance == ACCEPTED || (sum - 1.0).abs() > tolerance {
                let hint = if (sum - 1.0).abs() <= ROUNDED { EXPORT_EXACTLY } else { "" };
                let row = self.describe_choice(choice, 0);
                let sum = self.arithmetic.spell(sum);
                return Err((choice, format!("{row} sums to {sum:.60}, and not exactly to 1{hint}")));
            }
            for index in self.sparse.span(choice) {
                let value = self.arithmetic.divide(self.sparse.values[self.sparse.transitions[index].value], sum);
                self.sparse.transitions[index].value = self.sparse.values.intern(value);
            }
        }
        Ok(())
    }

    /// Whether some choice falls short of 1 by more than a checker accepts.
    pub(crate) fn lacks_mass(&self) -> bool {
        !self.sparse.plainly_sums_to_one()
            && self.sparse.par_choices().any(|choice| self.sparse.total(choice) < 1.0 - ACCEPTED)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Values;

    #[test]
    fn the_plain_sum_vouches_only_for_rows_that_sum_to_one() {
        let mut random = fastrand::Rng::with_seed(3);
        for (flawed, flaw) in [(0, 0.0), (0, 1e-9), (16_383, -1e-9), (16_384, 1e-9), (39_999, -0.5)] {
            let mut sparse = Sparse::new(Values::default());
            for choice in 0..40_000 {
                let terms = random.u32(1..8);
                let value = (1.0 + if choice == flawed { flaw } else { 0.0 }) / f64::from(terms);
                for _ in 0..terms {
                    sparse.push(State(0), value);
                }
                sparse.end_choice();
            }
            assert_eq!([sparse.plainly_sums_to_one(), sparse.is_stochastic()], [flaw == 0.0; 2]);
        }
    }
}
