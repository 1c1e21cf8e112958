//! The rules for intervals of probabilities.

use super::command::ROUNDED;
use crate::number;

/// Holds the intervals of one choice to the rules: each is in order, and together they admit a distribution.
pub fn check(intervals: impl Iterator<Item = [f64; 2]>) -> Result<(), String> {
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

/// Makes intervals that have passed `check` admit a distribution exactly, and lie within 0 and 1.
pub fn settle<T>(row: &mut [(T, [f64; 2])]) {
    let [least, most] = [0, 1].map(|end| number::sum(row.iter().map(|entry| entry.1[end])));
    let scale = |total: f64, is_off: bool| if is_off && !number::equal(total, 1.0) { total } else { 1.0 };
    let (down, up) = (scale(least, least > 1.0), scale(most, most < 1.0));
    row.iter_mut().for_each(|(_, [low, high])| (*low, *high) = ((*low / down).min(1.0), (*high / up).min(1.0)));
}
