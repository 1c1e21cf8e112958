//! Sparse LU factors modulo a prime just below 2^61.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Meter;

/// How far below 2^61 the primes lie. Folding then takes the place of dividing.
const GAPS: [u64; 6] = [1, 31, 45, 229, 259, 283];
pub const BITS: usize = 61;
/// So many products of residues cost as much as one of small fractions.
pub const CHEAPER: usize = 16;

#[derive(Clone, Copy)]
pub struct Prime(pub u64);

impl Prime {
    pub fn all() -> impl Iterator<Item = Self> {
        GAPS.into_iter().map(|gap| Self((1 << BITS) - gap))
    }

    /// `sum + a * b`.
    #[inline]
    pub fn add_product(self, sum: u64, a: u64, b: u64) -> u64 {
        let gap = u128::from((1 << BITS) - self.0);
        let fold = |wide: u128| (wide >> BITS) * gap + (wide & ((1 << BITS) - 1));
        let folded = fold(fold(u128::from(a) * u128::from(b) + u128::from(sum))) as u64;
        if folded >= self.0 { folded - self.0 } else { folded }
    }

    fn negate(self, a: u64) -> u64 {
        if a == 0 { 0 } else { self.0 - a }
    }

    /// By Fermat's little theorem. 0 for 0.
    fn invert(self, a: u64) -> u64 {
        (0..BITS).rev().fold(1, |power, bit| {
            let square = self.add_product(0, power, power);
            if (self.0 - 2) >> bit & 1 == 1 { self.add_product(0, square, a) } else { square }
        })
    }
}

/// Entries with their columns, each column at most once.
pub type Entries = Vec<(u32, u64)>;

struct Pivot {
    index: usize,
    inverse: u64,
    /// The multiple of its row that was added to each later one.
    below: Entries,
    /// The rest of its row, negated.
    beside: Entries,
}

pub struct Factors {
    prime: Prime,
    pivots: Vec<Pivot>,
}

impl Factors {
    /// Pivots are taken from the diagonal, the one that adds the fewest entries first. The inner `None` says that one
    /// was a multiple of the prime.
    pub fn new(mut rows: Vec<Entries>, prime: Prime, meter: &mut Meter) -> Option<Option<Self>> {
        let mut users: Vec<Vec<u32>> = vec![Vec::new(); rows.len()];
        for (index, row) in (0..).zip(&rows) {
            for &(column, _) in row {
                users[column as usize].push(index);
            }
        }
        let mut counts: Vec<usize> = users.iter().map(Vec::len).collect();
        let fill = |index: usize, rows: &[Entries], counts: &[usize]| (rows[index].len() - 1) * (counts[index] - 1);
        let mut queue: BinaryHeap<_> =
            (0..rows.len()).map(|index| Reverse((fill(index, &rows, &counts), index))).collect();
        let mut places = vec![usize::MAX; rows.len()];
        let mut is_met = Vec::new();
        let mut pivots = Vec::with_capacity(rows.len());
        while let Some(Reverse((noted, index))) = queue.pop() {
            if rows[index].is_empty() {
                continue;
            } else if fill(index, &rows, &counts) > noted {
                queue.push(Reverse((fill(index, &rows, &counts), index)));
                continue;
            }
            let mut beside = std::mem::take(&mut rows[index]);
            let inverse = prime.invert(take(&mut beside, index));
            if inverse == 0 {
                return Some(None);
            }
            for (place, &(column, _)) in beside.iter().enumerate() {
                places[column as usize] = place;
                counts[column as usize] -= 1;
            }
            let mut below = Entries::new();
            for user in std::mem::take(&mut users[index]) {
                let row = &mut rows[user as usize];
                if row.is_empty() {
                    continue;
                }
                meter.spend(1 + (row.len() + beside.len()) / CHEAPER)?;
                let factor = prime.negate(prime.add_product(0, take(row, index), inverse));
                is_met.clear();
                is_met.resize(beside.len(), false);
                for (column, entry) in row.iter_mut() {
                    if let Some(&(_, above)) = beside.get(places[*column as usize]) {
                        *entry = prime.add_product(*entry, factor, above);
                        is_met[places[*column as usize]] = true;
                    }
                }
                for (&(column, above), _) in beside.iter().zip(&is_met).filter(|&(_, &is_met)| !is_met) {
                    row.push((column, prime.add_product(0, factor, above)));
                    users[column as usize].push(user);
                    counts[column as usize] += 1;
                }
                below.push((user, factor));
            }
            for &(other, _) in below.iter().chain(&beside) {
                queue.push(Reverse((fill(other as usize, &rows, &counts), other as usize)));
            }
            for (column, entry) in &mut beside {
                places[*column as usize] = usize::MAX;
                *entry = prime.negate(*entry);
            }
            pivots.push(Pivot { index, inverse, below, beside });
        }
        Some(Some(Self { prime, pivots }))
    }

    pub fn entries(&self) -> usize {
        self.pivots.iter().map(|pivot| 1 + pivot.below.len() + pivot.beside.len()).sum()
    }

    /// Turns a right side into the solution.
    pub fn solve(&self, vector: &mut [u64]) {
        let prime = self.prime;
        for Pivot { index, below, .. } in &self.pivots {
            for &(user, factor) in below {
                vector[user as usize] = prime.add_product(vector[user as usize], factor, vector[*index]);
            }
        }
        for Pivot { index, inverse, beside, .. } in self.pivots.iter().rev() {
            let add = |sum, &(column, entry): &(u32, u64)| prime.add_product(sum, entry, vector[column as usize]);
            vector[*index] = prime.add_product(0, beside.iter().fold(vector[*index], add), *inverse);
        }
    }
}

/// Takes a column's entry out of a row.
fn take(row: &mut Entries, column: usize) -> u64 {
    row.iter().position(|entry| entry.0 as usize == column).map_or(0, |place| row.swap_remove(place).1)
}
