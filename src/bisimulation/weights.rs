//! Values as whole multiples of one unit, where a model allows it.
//!
//! Most models use a few short fractions. Their sums are then exact in integers, so a row can be hashed term
//! by term, without first adding up its mass into each block.

use crate::model::Sparse;

/// No sum may have more units than this. Then sums that differ by one unit differ by more than rounding.
const MAX_UNITS: f64 = 1e11;
/// How far a value may be from its multiple of the unit, relatively: a few roundings of a 16-digit export.
const ERROR: f64 = 1e-14;

/// Each value's number of units, or `None` if there is no unit that serves for all.
pub fn whole_weights(sparse: &Sparse) -> Option<Vec<u64>> {
    let mut units_in_one = 1.0;
    for &value in sparse.values.iter() {
        units_in_one *= denominator(value * units_in_one, MAX_UNITS / units_in_one)?;
    }
    let weights: Vec<u64> = sparse.values.iter().map(|value| (value * units_in_one).round() as u64).collect();
    let longest_row = sparse.transition_starts.windows(2).map(|span| span[1] - span[0]).max()?;
    let units = |choice| sparse.row(choice).iter().map(|step| weights[step.value] as f64).sum::<f64>();
    let fits = *weights.iter().max()? as f64 * f64::from(longest_row) <= MAX_UNITS
        || sparse.all_choices().all(|choice| units(choice) <= MAX_UNITS);
    fits.then_some(weights)
}

/// The denominator of the first convergent of a value's continued fraction that is close enough.
fn denominator(value: f64, limit: f64) -> Option<f64> {
    let mut before = 0.0;
    let mut current = 1.0;
    let mut rest = value.fract();
    while current <= limit {
        let multiple = value * current;
        if (multiple - multiple.round()).abs() <= ERROR * multiple {
            return Some(current);
        }
        (before, current, rest) = (current, rest.recip().floor() * current + before, rest.recip().fract());
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{State, Values};

    fn weights(values: &[f64]) -> Option<Vec<u64>> {
        let mut sparse = Sparse::new(Values::default());
        for &value in values {
            sparse.push(State(0), value);
        }
        sparse.end_choice();
        sparse.end_state();
        whole_weights(&sparse)
    }

    #[test]
    fn short_fractions_have_a_unit() {
        assert_eq!(weights(&[0.1, 0.09999999999999998, 0.3333333333333333, 2.5]), Some(vec![3, 3, 10, 75]));
    }

    #[test]
    fn values_that_need_too_many_units_have_none() {
        assert_eq!(weights(&[1.0, 1e-20]), None);
        assert_eq!(weights(&[0.333333333333, 1.0]), None);
        assert_eq!(weights(&[1e9, 1e-3]), None);
    }
}
