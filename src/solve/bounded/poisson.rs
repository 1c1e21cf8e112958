//! The Poisson distribution, outwards from its mode by the ratios of its terms.

/// A greater mean would need too long a table.
pub const MAX_MEAN: f64 = 1e12;

/// The probabilities of the counts from `first` on, scaled to sum to 1.
pub struct Poisson {
    pub first: u64,
    weights: Vec<f64>,
    /// For each count, the sum of the weights from there on.
    tails: Vec<f64>,
    /// At least the probability of the counts that are left out, and of the last. That bounds their share of the mean too.
    pub missing: f64,
}

impl Poisson {
    /// It leaves out at most about `missing` of the probability.
    pub fn new(mean: f64, missing: f64) -> Self {
        debug_assert!((0.0..=MAX_MEAN).contains(&mean));
        let mode = mean as u64;
        // Beyond a term the ratios only fall, so a geometric series bounds the rest.
        let rest = |weight: f64, ratio: f64| if ratio < 1.0 { weight * ratio / (1.0 - ratio) } else { f64::INFINITY };
        let least = missing.clamp(1e-280, 1e-3) / 2.0;
        let mut weights = vec![1.0];
        let mut first = mode;
        let mut weight = 1.0;
        while first > 0 && rest(weight, first as f64 / mean) > least {
            weight *= first as f64 / mean;
            weights.push(weight);
            first -= 1;
        }
        let below = if first > 0 { rest(weight, first as f64 / mean) } else { 0.0 };
        weights.reverse();
        let mut next = mode as f64 + 1.0;
        weight = 1.0;
        while weight + rest(weight, mean / next) > least {
            weight *= mean / next;
            weights.push(weight);
            next += 1.0;
        }
        let total: f64 = weights.iter().sum();
        let missing = 1.01 * (below + weight + rest(weight, mean / next)) / total;
        let mut tails = vec![0.0; weights.len()];
        let mut tail = 0.0;
        for (weight, own) in weights.iter_mut().zip(&mut tails).rev() {
            *weight /= total;
            tail += *weight;
            *own = tail;
        }
        Self { first, weights, tails, missing }
    }

    pub fn last(&self) -> u64 {
        self.first + self.weights.len() as u64 - 1
    }

    pub fn exactly(&self, count: u64) -> f64 {
        count.checked_sub(self.first).and_then(|index| self.weights.get(index as usize)).copied().unwrap_or(0.0)
    }

    pub fn at_least(&self, count: u64) -> f64 {
        self.tails.get(count.saturating_sub(self.first) as usize).copied().unwrap_or(0.0)
    }

    /// What the error of a weight or a tail amounts to, if the mean took two roundings. The scaling is part of it.
    pub fn roundings(&self) -> f64 {
        10.0 * self.weights.len() as f64 + self.missing / f64::EPSILON
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_are_those_of_the_formula_and_what_is_missing_is_bounded() {
        for mean in [0.0, 1e-9, 0.3, 1.0, 7.5, 400.0] {
            let poisson = Poisson::new(mean, 1e-8);
            let mut exact = f64::exp(-mean);
            let mut missing = 0.0;
            for count in 0..2000 {
                match poisson.exactly(count) {
                    0.0 => missing += exact,
                    weight => assert!((weight / exact - 1.0).abs() <= poisson.roundings() * f64::EPSILON),
                }
                exact *= mean / (count + 1) as f64;
            }
            assert!(missing <= poisson.missing && poisson.missing <= 1.1e-8, "{mean}");
        }
    }
}
