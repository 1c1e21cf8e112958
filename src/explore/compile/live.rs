//! Finds the moves that have a candidate in every part, all at once.
//!
//! Commands are numbered by move and part, so in a set of commands each part is a field of bits. Adding a field's
//! lower bits to themselves all set carries into its top bit exactly if one of them is set.

use std::ops::Range;

/// One word's share of some fields: their top bits, and their other bits.
#[derive(Clone, Copy, Default)]
struct Fields {
    tops: u64,
    lower: u64,
}

impl Fields {
    /// The top bits of the fields that have no bit in `set`. Words must come in order, with one `carry`.
    #[inline(always)]
    fn empty(self, set: u64, carry: &mut bool) -> u64 {
        let sum = u128::from(set & self.lower) + u128::from(self.lower) + u128::from(*carry);
        *carry = sum >> 64 != 0;
        !(sum as u64 | set) & self.tops
    }
}

pub struct Live {
    /// For each word, the parts and the moves.
    words: Vec<[Fields; 2]>,
}

impl Live {
    /// Each move is given by its parts, which are adjacent and not empty.
    pub fn new<'a>(commands: usize, moves: impl Iterator<Item = &'a [Range<usize>]>) -> Self {
        let mut words = vec![[Fields::default(); 2]; commands.div_ceil(64).max(1)];
        let mut add = |level: usize, field: Range<usize>| {
            for bit in field.clone() {
                let Fields { tops, lower } = &mut words[bit / 64][level];
                *if bit + 1 == field.end { tops } else { lower } |= 1 << (bit % 64);
            }
        };
        for parts in moves {
            for part in parts.iter() {
                add(0, part.clone());
            }
            add(1, parts[0].start..parts[parts.len() - 1].end);
        }
        Self { words }
    }

    /// Word by word, the set of the last commands of those moves.
    #[inline(always)]
    pub fn moves(&self, candidates: &[u64]) -> impl Iterator<Item = u64> {
        let mut carries = [false; 2];
        self.words.iter().zip(candidates).map(move |([parts, moves], &set)| {
            let lacking = parts.empty(set, &mut carries[0]);
            moves.empty(lacking, &mut carries[1])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_carries_find_what_a_look_at_each_part_finds() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..2000 {
            let mut end = 0;
            let longest = random.usize(1..150);
            let density = random.u8(..);
            let mut moves: Vec<Vec<Range<usize>>> = Vec::new();
            for _ in 0..random.usize(..8) {
                let lengths: Vec<usize> = (0..random.usize(1..4)).map(|_| random.usize(1..=longest)).collect();
                // A move that can never happen leaves a gap.
                end += random.usize(..3);
                let part = |len| {
                    end += len;
                    end - len..end
                };
                moves.push(lengths.into_iter().map(part).collect());
            }
            let is_set: Vec<bool> = (0..end).map(|_| random.usize(..256 * longest) < 3 * density as usize).collect();
            let mut set = vec![0; end.div_ceil(64).max(1)];
            for bit in 0..end {
                set[bit / 64] |= u64::from(is_set[bit]) << (bit % 64);
            }
            let found: Vec<u64> = Live::new(end, moves.iter().map(|parts| &parts[..])).moves(&set).collect();
            let live = moves.iter().filter(|parts| parts.iter().all(|part| is_set[part.clone()].contains(&true)));
            let found = (0..end).filter(|bit| found[bit / 64] >> (bit % 64) & 1 == 1);
            assert!(found.eq(live.map(|parts| parts[parts.len() - 1].end - 1)));
        }
    }
}
