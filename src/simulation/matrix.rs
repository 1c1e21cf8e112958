//! A relation as one bit for each pair of states with the same observation, for the reference algorithms.

use bitvec::prelude::*;

use super::condition::Pair;
use super::upset::UpSet;
use crate::error::{Result, bail};
use crate::model::State;

/// A square matrix for each observation.
#[derive(Clone)]
pub struct Matrix {
    /// The states of each class, ascending.
    members: Vec<Vec<State>>,
    places: Vec<Place>,
    bits: BitVec<u64>,
}

#[derive(Clone, Copy, Default)]
struct Place {
    class: u32,
    column: u32,
    /// The bit at which the state's row starts.
    row: usize,
}

impl Matrix {
    /// All pairs with equal observations. Fails at once unless `copies` such matrices fit in memory.
    pub fn full(observations: &[u32], copies: usize) -> Result<Self> {
        let mut members = vec![Vec::new(); observations.iter().max().map_or(0, |&last| last as usize + 1)];
        for (state, &class) in observations.iter().enumerate() {
            members[class as usize].push(State::new(state));
        }
        let mut places = vec![Place::default(); observations.len()];
        let mut words = 0;
        for (class, states) in (0..).zip(&members) {
            for (column, &state) in (0..).zip(states) {
                places[state] = Place { class, column, row: 64 * words };
                words += states.len().div_ceil(64);
            }
        }
        let needed = (copies * 8 * words) as u64;
        if !fits_in_memory(needed) || Vec::<u64>::new().try_reserve_exact(copies * words).is_err() {
            bail!(
                OutOfMemory: "this algorithm's matrix for {} states needs {} of memory, which is not available; \
                the default algorithm needs none, and `simulates` asks about single pairs",
                observations.len(),
                bytesize::ByteSize(needed).display().si()
            );
        }
        Ok(Self { members, places, bits: BitVec::from_vec(vec![u64::MAX; words]) })
    }

    #[inline]
    fn position(&self, pair: Pair) -> Option<usize> {
        let [lower, upper] = [pair.lower, pair.upper].map(|state| self.places[state]);
        (lower.class == upper.class).then_some(lower.row + upper.column as usize)
    }

    #[inline]
    pub fn contains(&self, pair: Pair) -> bool {
        self.position(pair).is_some_and(|position| self.bits[position])
    }

    pub fn remove(&mut self, pair: Pair) {
        if let Some(position) = self.position(pair) {
            self.bits.set(position, false);
        }
    }

    /// The other states that are paired with `lower`, ascending. It scans words, not bits.
    pub fn row(&self, lower: State) -> impl DoubleEndedIterator<Item = State> {
        let Place { class, row, .. } = self.places[lower];
        let peers = &self.members[class as usize];
        self.bits[row..row + peers.len()].iter_ones().map(|column| peers[column]).filter(move |&upper| upper != lower)
    }

    pub fn rows(&self) -> Vec<UpSet> {
        (0..self.places.len()).map(|lower| UpSet::new(&mut self.row(State::new(lower)).collect::<Vec<_>>())).collect()
    }
}

/// For a small matrix, asking the system would take longer than making it.
fn fits_in_memory(bytes: u64) -> bool {
    bytes < 64 << 20 || bytes <= crate::memory::available()
}
