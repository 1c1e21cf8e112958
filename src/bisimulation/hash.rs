//! The hash functions behind signatures. A collision is harmless, so they only have to be fast and fair.

#[derive(Clone, Copy)]
pub struct Hasher(u64);

impl Hasher {
    pub fn new(seed: u64) -> Self {
        Self(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15))
    }

    #[inline]
    fn mix(self, word: u64) -> u64 {
        let product = u128::from(word ^ 0x2d35_8dcc_aa6c_78a5) * u128::from(self.0);
        product as u64 ^ (product >> 64) as u64
    }

    /// Two rounds, so that sums of the results show no pattern.
    #[inline]
    pub fn hash(self, word: u64) -> u64 {
        self.mix(self.mix(word))
    }
}

/// Hashes the first `len` hashes as a set: neither their order nor repeats matter. It may reorder them.
#[inline]
pub fn hash_of_set(hashes: &mut [u64], len: usize) -> u64 {
    // A fixed number of steps costs less than a loop whose length cannot be predicted.
    if let (Some(&[a, b, c]), 1..=3) = (hashes.first_chunk(), len) {
        let when = |counts: bool, hash: u64| hash * u64::from(counts);
        return a.wrapping_add(when((len > 1) & (b != a), b)).wrapping_add(when((len > 2) & (c != a) & (c != b), c));
    }
    let hashes = &mut hashes[..len];
    let look_back = if len <= 16 { len } else { 1 };
    if len > 16 {
        hashes.sort_unstable();
    }
    (0..len).fold(0, |sum, index| {
        let is_repeat = hashes[index.saturating_sub(look_back)..index]
            .iter()
            .fold(false, |found, &other| found | (other == hashes[index]));
        sum.wrapping_add(hashes[index] * u64::from(!is_repeat))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_route_sums_the_distinct_hashes() {
        let mut random = fastrand::Rng::with_seed(6);
        for len in (0..40).cycle().take(2000) {
            let mut hashes: Vec<u64> =
                (0..len + random.usize(..3)).map(|_| Hasher::new(1).hash(random.u64(..6))).collect();
            let distinct: std::collections::BTreeSet<u64> = hashes[..len].iter().copied().collect();
            assert_eq!(hash_of_set(&mut hashes, len), distinct.into_iter().fold(0, u64::wrapping_add));
        }
    }
}
