//! A value between two bounds, and arithmetic that rounds outwards.
//!
//! The methods count their roundings. Each is allowed for by a relative `f64::EPSILON`, which is twice its most, so
//! the products of errors are covered too. That holds for sums and products of numbers that are not negative, as
//! long as the result is at least `TINY`.

use crate::property::Direction;

/// Below this, a result may have lost its relative precision to underflow.
pub const TINY: f64 = 1e-300;

/// The true value is at least `lower` and at most `upper`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Bounds {
    pub lower: f64,
    pub upper: f64,
}

impl Bounds {
    pub const ZERO: Self = Self::exactly(0.0);
    pub const ONE: Self = Self::exactly(1.0);
    pub const INFINITE: Self = Self::exactly(f64::INFINITY);

    /// The hull of no values.
    pub const NONE: Self = Self { lower: f64::INFINITY, upper: f64::NEG_INFINITY };

    pub const fn exactly(value: f64) -> Self {
        Self { lower: value, upper: value }
    }

    /// All that is known of a value before any work.
    pub const fn up_to(upper: f64) -> Self {
        Self { lower: 0.0, upper }
    }

    /// Bounds on a positive and finite value, from results that took this many roundings.
    #[inline]
    pub fn widened(self, roundings: f64) -> Self {
        let error = (roundings + 2.0) * f64::EPSILON;
        if error >= 0.5 || self.upper.is_nan() {
            return Self::up_to(f64::INFINITY);
        }
        let lower = if self.lower >= TINY { self.lower.min(f64::MAX) * (1.0 - error) } else { 0.0 };
        Self { lower, upper: self.upper.max(TINY) * (1.0 + error) }
    }

    /// For a value that is not negative, and a positive divisor that took this many roundings.
    #[inline]
    pub fn divided(self, divisor: f64, roundings: f64) -> Self {
        if self.upper == 0.0 || self.lower == f64::INFINITY {
            return self;
        }
        Self { lower: self.lower / divisor, upper: self.upper / divisor }.widened(roundings + 1.0)
    }

    /// What both say of one value.
    #[inline]
    pub fn meet(self, other: Self) -> Self {
        Self { lower: self.lower.max(other.lower), upper: self.upper.min(other.upper) }
    }

    /// Bounds that hold for both values.
    pub fn hull(self, other: Self) -> Self {
        Self { lower: self.lower.min(other.lower), upper: self.upper.max(other.upper) }
    }

    /// The lesser or the greater of two values.
    #[inline]
    pub fn best(self, other: Self, direction: Direction) -> Self {
        Self { lower: direction.pick(self.lower, other.lower), upper: direction.pick(self.upper, other.upper) }
    }

    /// One minus a probability.
    pub fn complement(self) -> Self {
        let from_one = |value: f64, outwards: fn(f64) -> f64| {
            if value == 0.0 || value >= 0.5 { 1.0 - value } else { outwards(1.0 - value) }
        };
        Self { lower: from_one(self.upper, f64::next_down), upper: from_one(self.lower, f64::next_up).min(1.0) }
    }

    pub fn middle(self) -> f64 {
        if self.lower == self.upper { self.lower } else { self.lower / 2.0 + self.upper / 2.0 }
    }

    /// How far the bounds are apart, as a share of the value.
    pub fn width(self) -> f64 {
        match () {
            () if self.lower == self.upper => 0.0,
            () if self.lower > 0.0 => (self.upper - self.lower) / self.lower,
            () if self.upper < 0.0 => (self.lower - self.upper) / self.upper,
            () => f64::INFINITY,
        }
    }

    /// Whether the bounds are at most this share of the value apart.
    pub fn is_within(self, precision: f64) -> bool {
        self.width() <= precision
    }
}

impl Direction {
    #[inline(always)]
    pub fn prefers(self, one: f64, other: f64) -> bool {
        if self == Self::Max { one > other } else { one < other }
    }

    #[inline(always)]
    pub fn pick(self, one: f64, other: f64) -> f64 {
        if self.prefers(one, other) { one } else { other }
    }

    pub fn opposite(self) -> Self {
        if self == Self::Max { Self::Min } else { Self::Max }
    }
}

/// A sum of values with positive weights. It keeps 0, 1 and infinity exact.
#[derive(Clone, Copy)]
pub struct Mixture {
    sum: Bounds,
    pub weight: f64,
    pub terms: f64,
    /// Of all the values.
    pub hull: Bounds,
    is_infinite: bool,
}

impl Mixture {
    pub const EMPTY: Self = Self {
        sum: Bounds::ZERO,
        weight: 0.0,
        terms: 0.0,
        hull: Bounds { lower: f64::INFINITY, upper: 0.0 },
        is_infinite: false,
    };

    #[inline(always)]
    pub fn add(&mut self, weight: f64, value: Bounds) {
        self.sum.lower += weight * value.lower;
        self.sum.upper += weight * value.upper;
        self.weight += weight;
        self.terms += 1.0;
        self.hull.lower = Direction::Min.pick(value.lower, self.hull.lower);
        self.hull.upper = Direction::Max.pick(value.upper, self.hull.upper);
        self.is_infinite |= value.lower == f64::INFINITY;
    }

    /// The weighted sum, with a gain added.
    #[inline]
    pub fn total(&self, gain: Bounds) -> Bounds {
        if self.is_infinite {
            Bounds::INFINITE
        } else if self.hull.upper == 0.0 {
            gain
        } else {
            Bounds { lower: self.sum.lower + gain.lower, upper: self.sum.upper + gain.upper }.widened(self.terms + 1.0)
        }
    }

    /// That, divided by the sum of the weights. There must be a term.
    #[inline]
    pub fn mean(&self, gain: Bounds) -> Bounds {
        if gain.upper > 0.0 {
            self.total(gain).divided(self.weight, self.terms)
        } else if self.terms == 1.0 || self.hull.lower == self.hull.upper {
            self.hull
        } else {
            self.total(gain).divided(self.weight, self.terms).meet(self.hull)
        }
    }
}

#[cfg(test)]
mod tests {
    use num_rational::BigRational;
    use num_traits::Zero;

    use super::*;

    #[test]
    fn a_mean_holds_the_exact_one_at_every_magnitude() {
        let exact = |value: f64| BigRational::from_float(value).unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let spread = [1, 20, 290][random.usize(..3)];
            let mut number = || (0.1 + random.f64()) * 10f64.powi(random.i32(-spread..spread));
            let mut mixture = Mixture::EMPTY;
            let mut sum = BigRational::zero();
            let mut weights = BigRational::zero();
            for _ in 0..3 {
                let weight = number();
                let value = number();
                mixture.add(weight, Bounds::exactly(value));
                sum += exact(weight) * exact(value);
                weights += exact(weight);
            }
            let bounds = mixture.mean(Bounds::ZERO);
            let mean = sum / weights;
            assert!(exact(bounds.lower) <= mean && mean <= exact(bounds.upper), "{bounds:?}");
            assert!(spread > 20 || bounds.is_within(1e-14));
        }
    }
}
