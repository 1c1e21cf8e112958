//! One finished row of the preorder: the other states that simulate a state.

use std::ops::Range;

use bitvec::prelude::*;

use crate::model::State;

/// Bits are quicker to look up, so they are used up to this many times the room of runs.
const BITS_PREFERRED: usize = 2;

#[derive(Debug, Clone)]
pub enum UpSet {
    /// The start and the end of each run of consecutive states, ascending.
    Runs(Box<[[u32; 2]]>),
    /// One for each state from `first` on.
    Bits { first: u32, bits: BitBox<u64> },
}

impl Default for UpSet {
    fn default() -> Self {
        Self::Runs(Box::default())
    }
}

impl UpSet {
    /// Of distinct states in any order, which may be reordered.
    pub fn new(states: &mut [State]) -> Self {
        let (Some(&State(first)), Some(&State(last))) = (states.iter().min(), states.iter().max()) else {
            return Self::default();
        };
        let words = (last - first) as usize / 64 + 1;
        if words > BITS_PREFERRED * states.len() {
            states.sort_unstable();
            let runs = states.chunk_by(|a, b| a.0 + 1 == b.0);
            return Self::Runs(runs.map(|run| [run[0].0, run[0].0 + run.len() as u32]).collect());
        }
        let mut bits = vec![0u64; words];
        for offset in states.iter().map(|state| (state.0 - first) as usize) {
            bits[offset / 64] |= 1 << (offset % 64);
        }
        let carries = std::iter::once(0).chain(bits.iter().map(|word| word >> 63));
        let starts = bits.iter().zip(carries).map(|(word, carry)| word & !(word << 1 | carry));
        let runs: usize = starts.map(|starts| starts.count_ones() as usize).sum();
        let dense = Self::Bits { first, bits: BitBox::from_boxed_slice(bits.into()) };
        if words <= BITS_PREFERRED * runs {
            return dense;
        }
        let mut runs: Vec<[u32; 2]> = Vec::with_capacity(runs);
        dense.for_each_run(|run| match runs.last_mut() {
            Some([_, end]) if *end == run.start => *end = run.end,
            _ => runs.push([run.start, run.end]),
        });
        Self::Runs(runs.into())
    }

    #[inline]
    pub fn contains(&self, state: State) -> bool {
        match self {
            Self::Runs(runs) => {
                runs.get(runs.partition_point(|&[_, end]| end <= state.0)).is_some_and(|&[start, _]| start <= state.0)
            }
            Self::Bits { first, bits } => {
                let offset = state.0.wrapping_sub(*first) as usize;
                bits.as_raw_slice().get(offset / 64).is_some_and(|word| word >> (offset % 64) & 1 == 1)
            }
        }
    }

    /// Visits the states ascending, in runs of consecutive ones. One run may start where the last ended.
    #[inline]
    pub fn for_each_run(&self, mut visit: impl FnMut(Range<u32>)) {
        match self {
            Self::Runs(runs) => {
                for &[start, end] in runs {
                    visit(start..end);
                }
            }
            Self::Bits { first, bits } => {
                for (position, mut word) in (0..).zip(bits.as_raw_slice().iter().copied()) {
                    while word != 0 {
                        let start = word.trailing_zeros();
                        let len = (word >> start).trailing_ones();
                        let state = first + 64 * position + start;
                        visit(state..state + len);
                        // Adding its lowest bit carries the run away.
                        word &= word.wrapping_add(1 << start);
                    }
                }
            }
        }
    }

    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(State)) {
        self.for_each_run(|run| run.map(State).for_each(&mut visit));
    }

    /// The sum of an amount over the states, given its sums over the first 0, 1, 2, ... states.
    pub fn total(&self, sums: &[u32]) -> u64 {
        let mut total = 0;
        self.for_each_run(|run| total += u64::from(sums[run.end as usize] - sums[run.start as usize]));
        total
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Runs(runs) => size_of_val(&**runs),
            Self::Bits { bits, .. } => size_of_val(bits.as_raw_slice()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_forms_hold_their_states_and_a_long_run_takes_no_room() {
        let mut random = fastrand::Rng::with_seed(9);
        let mut forms = [0, 0];
        for _ in 0..500 {
            let mut plain: Vec<State> = Vec::new();
            let (gap, len) = (random.choice([3, 70, 900]).unwrap(), random.choice([2, 9, 400]).unwrap());
            for _ in 0..random.usize(..8) {
                let start = plain.last().map_or(0, |last| last.0 + 1) + random.u32(..gap);
                plain.extend((start..start + random.u32(1..len)).map(State));
            }
            let mut shuffled = plain.clone();
            random.shuffle(&mut shuffled);
            let set = UpSet::new(&mut shuffled);
            forms[usize::from(matches!(set, UpSet::Runs(_)))] += 1;
            let mut listed = Vec::new();
            set.for_each(|state| listed.push(state));
            assert_eq!(listed, plain);
            let end = plain.last().map_or(0, |last| last.0) + 130;
            assert!((0..end).map(State).all(|state| set.contains(state) == plain.binary_search(&state).is_ok()));
            assert_eq!(set.total(&(0..end).map(|state| 3 * state).collect::<Vec<_>>()), 3 * plain.len() as u64);
        }
        assert!(forms.iter().all(|&count| count > 50), "{forms:?}");
        assert_eq!(UpSet::new(&mut (5..100_000).map(State).collect::<Vec<_>>()).bytes(), 8);
    }
}
