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

/// Cuts `hashes` into parts of these lengths, and hashes each as a set: neither order nor repeats matter. Sets of up
/// to `FEW` take a fixed number of steps, which costs less than a loop whose length cannot be predicted.
#[inline]
pub fn hash_sets<const FEW: usize>(mut hashes: &mut [u64], lens: impl Iterator<Item = usize>, sets: &mut [u64]) {
    for (set, len) in sets.iter_mut().zip(lens) {
        *set = match hashes.first_chunk::<FEW>().filter(|_| len <= FEW) {
            Some(few) => (0..FEW).fold(0u64, |sum, index| {
                let is_new = (0..index).fold(index < len, |is_new, other| is_new & (few[other] != few[index]));
                sum.wrapping_add(few[index] * u64::from(is_new))
            }),
            None => hash_of_set(&mut hashes[..len]),
        };
        hashes = &mut hashes[len..];
    }
}

fn hash_of_set(hashes: &mut [u64]) -> u64 {
    let len = hashes.len();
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
                (0..len + random.usize(..7)).map(|_| Hasher::new(1).hash(random.u64(..6))).collect();
            let distinct: std::collections::BTreeSet<u64> = hashes[..len].iter().copied().collect();
            let mut sets = [0; 3];
            hash_sets::<1>(&mut hashes.clone(), [len].into_iter(), &mut sets);
            hash_sets::<3>(&mut hashes.clone(), [len].into_iter(), &mut sets[1..]);
            hash_sets::<6>(&mut hashes, [len].into_iter(), &mut sets[2..]);
            assert_eq!(sets, [distinct.into_iter().fold(0, u64::wrapping_add); 3]);
        }
    }
}
