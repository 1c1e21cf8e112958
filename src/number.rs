//! The number policy: when two probabilities, rates or rewards count as equal.
//!
//! Every comparison is relative, because rare-event models hold values like 1e-20 that matter.
//! Values within 5e-12 of each other are always equal, which covers exports with 12 digits or more.
//! Values that are 1e-9 apart never are. In between, either answer may be given.

use rustc_hash::FxHashMap;

/// How far, relative to its mass, a flow may leave a node short.
pub const TOLERANCE: f64 = 1e-11;

/// The widest relative gap that any one comparison bridges.
pub const SPREAD: f64 = 1e-10;

/// The least and the greatest value other than zero. Beyond them, sums overflow or lose relative precision.
pub const RANGE: std::ops::RangeInclusive<f64> = 1e-300..=1e290;

pub fn equal(a: f64, b: f64) -> bool {
    (a - b).abs() <= SPREAD * a.abs().max(b.abs())
}

pub fn at_most(a: f64, b: f64) -> bool {
    a <= b || equal(a, b)
}

/// Three exported thirds make 1, not 0.9999999999999999.
#[inline]
pub fn tidy(sum: f64) -> f64 {
    if (sum - 1.0).abs() <= 4.0 * f64::EPSILON { 1.0 } else { sum }
}

/// The decimal of at most 14 digits that lies within a few roundings, or else the value itself. Dividing by an exit rate
/// and multiplying again should not turn 3 into 3.0000000000000004.
pub fn shortened(value: f64) -> f64 {
    let short: f64 = format!("{value:.13e}").parse().unwrap_or(value);
    if (short - value).abs() <= 4.0 * f64::EPSILON * value.abs() { short } else { value }
}

/// How much wider than computed a tightened bound of this choice is left. The rounding of a bound near 1 would else take
/// away much of what a rare transition may have, or all.
pub fn margin<T>(row: &[(T, [f64; 2])]) -> f64 {
    let is_rare = |&bound: &f64| bound > 0.0 && bound < 1e-4;
    let most = sum(row.iter().map(|entry| entry.1[1]));
    if row.iter().flat_map(|entry| &entry.1).any(is_rare) { 1e-14 * most.max(1.0) } else { 0.0 }
}

/// Cuts each interval of one choice to the probabilities that the others leave it. The distributions stay the same.
pub fn tighten<T>(row: &mut [(T, [f64; 2])]) {
    let [least, most] = [0, 1].map(|end| sum(row.iter().map(|entry| entry.1[end])));
    let margin = margin(row);
    // A difference from 1 has no more than absolute precision.
    let left_by = |others: f64| ((1.0 - others) * 1e15).round() / 1e15;
    for (_, [low, high]) in row {
        let lowest = left_by(most - *high) - margin;
        let highest = left_by(least - *low) + margin;
        if lowest > *low + TOLERANCE {
            *low = lowest.min(*high);
        }
        // A transition stays, even if the others leave it nothing.
        if highest < *high - TOLERANCE && highest > TOLERANCE {
            *high = highest.max(*low);
        }
    }
}

/// A compensated sum: a million terms still add up to within one rounding.
#[derive(Clone, Copy, Default)]
pub struct Sum {
    total: f64,
    lost: f64,
}

impl Sum {
    #[inline]
    pub fn of(term: f64) -> Self {
        Self { total: term, lost: 0.0 }
    }

    #[inline]
    pub fn add(&mut self, term: f64) {
        let total = self.total + term;
        let kept = total - self.total;
        self.lost += (self.total - (total - kept)) + (term - kept);
        self.total = total;
    }

    #[inline]
    pub fn value(self) -> f64 {
        self.total + self.lost
    }
}

#[inline]
pub fn sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = Sum::default();
    for term in terms {
        sum.add(term);
    }
    sum.value()
}

/// Turns closeness, which is not transitive, into an equivalence that can be hashed.
///
/// The number line is cut into cells about 1e-11 wide. The first value in a neighbourhood makes its
/// cell an anchor, and the two cells beside it join the anchor's class. So rounding across a cell's
/// edge splits nothing, and no class is wider than three cells.
#[derive(Default)]
pub struct ValueClasses {
    anchor_of_cell: FxHashMap<u64, u64>,
}

impl ValueClasses {
    fn cell(value: f64) -> u64 {
        value.to_bits() >> 16
    }

    /// The class of a value whose cell has been seen. It never changes.
    #[inline]
    pub fn get(&self, value: f64) -> Option<u64> {
        self.anchor_of_cell.get(&Self::cell(value)).copied()
    }

    pub fn insert(&mut self, value: f64) -> u64 {
        self.get(value).unwrap_or_else(|| {
            let cell = Self::cell(value);
            let is_anchor = |cell: &u64| self.anchor_of_cell.get(cell) == Some(cell);
            let anchor = [cell.wrapping_sub(1), cell + 1].into_iter().find(is_anchor).unwrap_or(cell);
            self.anchor_of_cell.insert(cell, anchor);
            anchor
        })
    }
}

/// The shortest spelling that reads back as the same value, with no `.0` on a whole number.
pub fn spell(value: f64) -> String {
    let mut buffer = ryu::Buffer::new();
    let text = buffer.format(value);
    text.strip_suffix(".0").unwrap_or(text).to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_is_equal_and_a_billionth_is_not() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let value = (0.1 + random.f64()) * 10f64.powi(random.i32(-200..200));
            let mut classes = ValueClasses::default();
            let class = classes.insert(value);
            for (factor, same) in [(1.0 + 5e-12, true), (1.0 - 5e-12, true), (1.0 + 1e-9, false), (0.0, false)] {
                assert_eq!(classes.insert(value * factor) == class, same, "{value} * {factor}");
                assert_eq!(equal(value, value * factor), same);
            }
        }
    }

    #[test]
    fn a_ladder_of_close_values_does_not_become_one_class() {
        let mut classes = ValueClasses::default();
        let ladder: Vec<_> = (0..=1000).map(|step| classes.insert(0.5 + f64::from(step) * 5e-13)).collect();
        assert_ne!(ladder[0], ladder[1000]);
    }

    #[test]
    fn a_million_millionths_make_one() {
        assert!((sum(std::iter::repeat_n(1e-6, 1_000_000)) - 1.0).abs() < 3e-16);
    }
}
