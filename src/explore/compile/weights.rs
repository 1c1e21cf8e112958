//! The rules for probabilities, rates and intervals.

use crate::arithmetic::Arithmetic;
use crate::number;

/// PRISM takes probabilities that sum to within this of 1.
const ROUNDED: f64 = 1e-5;

/// Holds a command's weights other than zero to the rules. Says whether their sum is more than just near enough.
#[inline]
pub fn check(weights: &[f64], are_rates: bool, arithmetic: &Arithmetic) -> Result<bool, String> {
    let noun = if are_rates { "rate" } else { "probability" };
    match weights.iter().find(|weight| !number::RANGE.contains(weight)) {
        Some(weight) if *weight < 0.0 => return Err(format!("the {noun} {weight} is negative")),
        Some(weight) if !weight.is_finite() => return Err(format!("the {noun} {weight} is not finite")),
        Some(weight) => return Err(format!("the {noun} {weight:e} is outside the limits of {:?}", number::RANGE)),
        None if are_rates => return Ok(true),
        None if arithmetic.is_exact() => {
            return match arithmetic.sum(weights.iter().copied()) {
                1.0 => Ok(true),
                total => Err(format!("the probabilities sum to {:.60}, and not exactly to 1", arithmetic.spell(total))),
            };
        }
        None => {}
    }
    match weights.iter().sum::<f64>() {
        total if (total - 1.0).abs() > ROUNDED => {
            Err(format!("the probabilities sum to {}, and not to 1", (total * 1e12).round() / 1e12 + 0.0))
        }
        total => Ok(number::equal(total, 1.0)),
    }
}

/// Holds the intervals of one choice to the rules: each is in order, and together they admit a distribution.
pub fn check_intervals(intervals: impl Iterator<Item = [f64; 2]>) -> Result<(), String> {
    let (mut least, mut most) = (0.0, 0.0);
    for [low, high] in intervals {
        if !([low, high].iter().all(|end| *end == 0.0 || number::RANGE.contains(end)) && low <= high) {
            return Err(format!("[{low},{high}] is no interval of probabilities"));
        }
        (least, most) = (least + low, most + high);
    }
    if least > 1.0 + ROUNDED || most < 1.0 - ROUNDED {
        return Err(format!("the intervals admit no distribution: their ends sum to [{least},{most}]"));
    }
    Ok(())
}

/// Makes intervals that have passed `check_intervals` admit a distribution exactly, and lie within 0 and 1. Like PRISM, it
/// then takes off them what no distribution uses.
pub fn fit_intervals<T>(row: &mut [(T, [f64; 2])]) {
    let [least, most] = [0, 1].map(|end| number::sum(row.iter().map(|entry| entry.1[end])));
    let scale = |total: f64, is_off: bool| if is_off && !number::equal(total, 1.0) { total } else { 1.0 };
    let down = scale(least, least > 1.0);
    let up = scale(most, most < 1.0);
    for (_, [low, high]) in row.iter_mut() {
        *low = (*low / down).min(1.0);
        *high = (*high / up).min(1.0);
    }
    number::tighten(row);
}
