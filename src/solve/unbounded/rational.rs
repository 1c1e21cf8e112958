//! Policy iteration in rational numbers, for a small part so stiff that floats cannot tell its choices apart.

use std::collections::BTreeMap;

use dashu_int::ops::BitTest;
use dashu_ratio::RBig;

use super::Part;
use crate::model::{Choice, State};
use crate::progress::Progress;
use crate::property::Direction;
use crate::solve::Effort;
use crate::solve::bounds::Bounds;

const MAX_STATES: usize = 20_000;
/// In products of two machine words. It comes to a few seconds.
const WORK: u64 = 20_000_000;

/// The equation `x = constant + sum of share * x`.
#[derive(Clone)]
struct Equation {
    shares: BTreeMap<State, RBig>,
    constant: RBig,
}

struct Exact<'a> {
    equations: Vec<Equation>,
    effort: Effort,
    progress: &'a dyn Progress,
}

/// `choices` must leave the part with probability 1. `None` if it takes too much work.
pub fn solve(part: &Part, direction: Direction, choices: &[Choice], progress: &dyn Progress) -> Option<Vec<Bounds>> {
    if part.len() > MAX_STATES {
        return None;
    }
    let mut choices = choices.to_vec();
    let mut side = |side: fn(Bounds) -> f64| {
        let equations = part.sparse.all_choices().map(|choice| equation(part, choice, side(part.right[choice])));
        let mut exact = Exact { equations: equations.collect::<Option<_>>()?, effort: Effort(WORK), progress };
        exact.optimise(part, direction, &mut choices)
    };
    let lower = side(|right| right.lower)?;
    let upper = side(|right| right.upper)?;
    // Only the weights that leave were rounded, and changing a row so changes each value by twice as much at most.
    let roundings = 2.0 * part.longest * part.len() as f64;
    let bounds = |(lower, upper): (&RBig, &RBig)| {
        Bounds { lower: lower.to_f64().value(), upper: upper.to_f64().value() }.widened(roundings)
    };
    Some(lower.iter().zip(&upper).map(bounds).collect())
}

fn equation(part: &Part, choice: Choice, right: f64) -> Option<Equation> {
    let mut shares = BTreeMap::<State, RBig>::new();
    let mut total = RBig::try_from(part.exit[choice]).ok()?;
    for (target, weight) in part.sparse.entries(choice) {
        let weight = RBig::try_from(weight).ok()?;
        total += &weight;
        *shares.entry(target).or_default() += weight;
    }
    for share in shares.values_mut() {
        *share /= &total;
    }
    Some(Equation { shares, constant: RBig::try_from(right).ok()? / total })
}

impl Exact<'_> {
    fn optimise(&mut self, part: &Part, direction: Direction, choices: &mut [Choice]) -> Option<Vec<RBig>> {
        loop {
            let values = self.evaluate(choices)?;
            let mut is_optimal = true;
            for state in part.sparse.states().filter(|&state| part.sparse.choices(state).len() > 1) {
                let mut best = values[state].clone();
                for choice in part.sparse.choices(state) {
                    let worth = self.worth(&self.equations[choice].clone(), &values)?;
                    if if direction == Direction::Max { worth > best } else { worth < best } {
                        best = worth;
                        choices[state] = choice;
                        is_optimal = false;
                    }
                }
            }
            if is_optimal {
                return Some(values);
            }
        }
    }

    /// Gaussian elimination, row by row.
    fn evaluate(&mut self, choices: &[Choice]) -> Option<Vec<RBig>> {
        let mut rows: Vec<Equation> = Vec::new();
        for (state, &choice) in (0..).map(State).zip(choices) {
            let mut row = self.equations[choice].clone();
            while let Some(entry) = row.shares.first_entry().filter(|entry| *entry.key() < state) {
                let (earlier, share) = entry.remove_entry();
                for (&target, further) in &rows[earlier].shares {
                    *row.shares.entry(target).or_default() += self.product(&share, further)?;
                }
                row.constant += self.product(&share, &rows[earlier].constant)?;
            }
            if let Some(staying) = row.shares.remove(&state) {
                let leaving = RBig::ONE - staying;
                let factor = (!leaving.is_zero()).then(|| RBig::ONE / leaving)?;
                for number in row.shares.values_mut().chain([&mut row.constant]) {
                    *number = self.product(number, &factor)?;
                }
            }
            rows.push(row);
        }
        let mut values = vec![RBig::ZERO; rows.len()];
        for (state, row) in rows.iter().enumerate().rev() {
            values[state] = self.worth(row, &values)?;
        }
        Some(values)
    }

    fn worth(&mut self, equation: &Equation, values: &[RBig]) -> Option<RBig> {
        let mut sum = equation.constant.clone();
        for (&target, share) in &equation.shares {
            sum += self.product(share, &values[target])?;
        }
        Some(sum)
    }

    fn product(&mut self, one: &RBig, other: &RBig) -> Option<RBig> {
        let words = (one.denominator().bit_len() + other.denominator().bit_len()) as u64 / 64 + 4;
        (self.effort.spend(words * words) && !self.progress.should_stop()).then(|| one * other)
    }
}
