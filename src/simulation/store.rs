//! The pairs that are settled, as bits: two a pair, for "holds" and "fails".

use bitvec::prelude::*;
use rustc_hash::FxHashMap;

use super::condition::{Pair, Status};
use crate::error::{Error, ErrorKind, Result};
use crate::model::State;

/// One bit for each pair of states with the same observation: a square matrix a class.
#[derive(Clone)]
pub struct Matrix {
    layout: Layout,
    bits: BitVec<u64>,
}

#[derive(Clone)]
struct Layout {
    /// The states of each class, ascending.
    members: Vec<Vec<State>>,
    /// For each state: its class, its position in that class, and the word at which its row starts.
    places: Vec<(u32, u32, usize)>,
    words: usize,
}

impl Matrix {
    /// All zeros. Fails at once unless `copies` such matrices fit in memory.
    pub fn new(observations: &[u32], copies: u64) -> Result<Self> {
        let mut members = vec![Vec::new(); observations.iter().max().map_or(0, |&last| last as usize + 1)];
        observations.iter().enumerate().for_each(|(state, &class)| members[class as usize].push(State::new(state)));
        let mut layout = Layout { members: Vec::new(), places: vec![(0, 0, 0); observations.len()], words: 0 };
        for (class, states) in (0..).zip(&members) {
            for (position, &state) in (0..).zip(states) {
                layout.places[state] = (class, position, layout.words);
                layout.words += states.len().div_ceil(64);
            }
        }
        layout.members = members;
        let needed = copies * 8 * layout.words as u64;
        let mut words: Vec<u64> = Vec::new();
        if !fits_in_memory(needed) || words.try_reserve_exact(copies as usize * layout.words).is_err() {
            return Err(Error::of(
                ErrorKind::OutOfMemory,
                format!(
                    "the preorder's matrix for {} classes needs {} of memory, which is not available; ask about single pairs with `simulates`",
                    observations.len(),
                    bytesize::ByteSize(needed).display().si()
                ),
            ));
        }
        drop(words);
        Ok(Self { bits: BitVec::from_vec(vec![0; layout.words]), layout })
    }

    /// The states with this state's observation.
    pub fn peers(&self, state: State) -> &[State] {
        &self.layout.members[self.layout.places[state].0 as usize]
    }

    #[inline]
    fn position(&self, pair: Pair) -> Option<usize> {
        let ((class, _, row), (other_class, column, _)) =
            (self.layout.places[pair.lower], self.layout.places[pair.upper]);
        (class == other_class).then_some(64 * row + column as usize)
    }

    #[inline]
    pub fn get(&self, pair: Pair) -> bool {
        self.position(pair).is_some_and(|position| self.bits[position])
    }

    /// The pair's states must have the same observation.
    pub fn set(&mut self, pair: Pair, value: bool) {
        if let Some(position) = self.position(pair) {
            self.bits.set(position, value);
        }
    }

    /// The states paired with `lower`, ascending. It scans words, not bits.
    pub fn row(&self, lower: State) -> impl Iterator<Item = State> {
        let (peers, start) = (self.peers(lower), 64 * self.layout.places[lower].2);
        self.bits[start..start + peers.len()].iter_ones().map(|column| peers[column])
    }
}

/// For a small matrix, asking the system would take longer than making it.
fn fits_in_memory(bytes: u64) -> bool {
    bytes < 64 << 20 || bytes <= crate::memory::available()
}

/// The bits of 8 by 8 pairs: first those that hold, then those that fail.
type Tile = [BitArray<u64>; 2];

pub enum Store {
    /// For the whole preorder.
    Dense { holds: Matrix, fails: Matrix },
    /// For the few pairs that demand touches.
    Sparse(FxHashMap<(u32, u32), Tile>),
}

impl Store {
    pub fn dense(observations: &[u32]) -> Result<Self> {
        Ok(Self::Dense { holds: Matrix::new(observations, 2)?, fails: Matrix::new(observations, 1)? })
    }

    pub fn sparse() -> Self {
        Self::Sparse(FxHashMap::default())
    }

    #[inline]
    fn tile_and_bit(Pair { lower, upper }: Pair) -> ((u32, u32), usize) {
        ((lower.0 / 8, upper.0 / 8), lower.index() % 8 * 8 + upper.index() % 8)
    }

    #[inline]
    pub fn status(&self, pair: Pair) -> Status {
        let (holds, fails) = match self {
            Self::Dense { holds, fails } => (holds.get(pair), fails.get(pair)),
            Self::Sparse(tiles) => {
                let (tile, bit) = Self::tile_and_bit(pair);
                tiles.get(&tile).map_or((false, false), |[holds, fails]| (holds[bit], fails[bit]))
            }
        };
        match (holds, fails) {
            (true, _) => Status::Holds,
            (_, true) => Status::Fails,
            _ => Status::Open,
        }
    }

    pub fn settle(&mut self, pair: Pair, it_holds: bool) {
        match self {
            Self::Dense { holds, fails } => if it_holds { holds } else { fails }.set(pair, true),
            Self::Sparse(tiles) => {
                let (tile, bit) = Self::tile_and_bit(pair);
                tiles.entry(tile).or_default()[usize::from(!it_holds)].set(bit, true);
            }
        }
    }
}
