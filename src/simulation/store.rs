//! Settled pairs as bits, two a pair, in tiles that exist only where there is one.

use rayon::prelude::*;

use super::condition::{Pair, Status};
use super::tiles::{Corner, Tiles};
use crate::model::State;

/// A tile has this many lower states by this many upper ones.
const SIDE: u32 = 8;
/// Threads fill one shard each.
const SHARDS: usize = 8;
/// Fewer tiles are not worth a second thread.
const PARALLEL_TILES: usize = if cfg!(test) { 4 } else { 512 };
/// A shard with more tiles than this is not in the cache.
const CACHED_TILES: usize = if cfg!(test) { 1 } else { 1 << 13 };

#[derive(Default)]
pub struct Store {
    shards: [Tiles; SHARDS],
}

/// What a store took over from others, in pairs.
#[derive(Clone, Copy, Default)]
pub struct Gain {
    pub new: u64,
    /// Those that more than one of the others had settled.
    pub repeated: u64,
}

/// The shard, the tile and the bit of a pair.
#[inline]
fn locate(Pair { lower, upper }: Pair) -> (usize, Corner, usize) {
    let corner = Corner([lower.0 / SIDE, upper.0 / SIDE]);
    (corner.hash() as usize % SHARDS, corner, (lower.0 % SIDE * SIDE + upper.0 % SIDE) as usize)
}

impl Store {
    #[inline]
    pub fn status(&self, pair: Pair) -> Status {
        let (shard, corner, bit) = locate(pair);
        match self.shards[shard].get(corner) {
            Some(tile) if tile.holds[bit] => Status::Holds,
            Some(tile) if tile.fails[bit] => Status::Fails,
            _ => Status::Open,
        }
    }

    /// Whether asking ahead for a pair is worth the while.
    #[inline]
    pub fn is_large(&self) -> bool {
        self.shards[0].len() > CACHED_TILES
    }

    #[inline]
    pub fn prefetch(&self, pair: Pair) {
        let (shard, corner, _) = locate(pair);
        self.shards[shard].prefetch(corner);
    }

    #[inline]
    pub fn settle(&mut self, pair: Pair, it_holds: bool) {
        let (shard, corner, bit) = locate(pair);
        let tile = self.shards[shard].entry(corner);
        if it_holds { &mut tile.holds } else { &mut tile.fails }.set(bit, true);
    }

    pub fn tile_count(&self) -> usize {
        self.shards.iter().map(Tiles::len).sum()
    }

    /// Takes over what the others have settled.
    pub fn absorb(&mut self, others: &[&Self]) -> Gain {
        let absorb = |(index, shard): (usize, &mut Tiles)| {
            let mut gain = Gain::default();
            for other in others.iter().map(|other| &other.shards[index]) {
                shard.reserve(other.len());
                for theirs in other.iter() {
                    shard.prefetch(theirs.corner);
                }
                for theirs in other.iter() {
                    let tile = shard.entry(theirs.corner);
                    let before = (tile.holds | tile.fails).data;
                    let offered = (theirs.holds | theirs.fails).data;
                    gain.new += u64::from((offered & !before).count_ones());
                    gain.repeated += u64::from((offered & before).count_ones());
                    tile.holds |= theirs.holds;
                    tile.fails |= theirs.fails;
                    debug_assert!((tile.holds & tile.fails).not_any(), "engines agree on every pair");
                }
            }
            gain
        };
        let add = |a: Gain, b: Gain| Gain { new: a.new + b.new, repeated: a.repeated + b.repeated };
        match others.iter().map(|other| other.tile_count()).sum() {
            0 => Gain::default(),
            1..PARALLEL_TILES => self.shards.iter_mut().enumerate().map(absorb).fold(Gain::default(), add),
            _ => self.shards.par_iter_mut().enumerate().map(absorb).reduce(Gain::default, add),
        }
    }

    pub fn clear(&mut self) {
        for shard in &mut self.shards {
            shard.clear();
        }
    }

    /// Forgets the tiles all of whose lower states are done with.
    pub fn forget(&mut self, is_done: impl Fn(State) -> bool + Sync) {
        let is_needed = |Corner([lower, _]): Corner| !(lower * SIDE..(lower + 1) * SIDE).map(State).all(&is_done);
        self.shards.par_iter_mut().for_each(|shard| shard.retain(is_needed));
    }
}

#[cfg(test)]
mod tests {
    use rustc_hash::FxHashMap;

    use super::*;

    #[test]
    fn a_store_has_the_pairs_of_those_that_it_absorbs_and_counts_the_repeats() {
        let mut random = fastrand::Rng::with_seed(2);
        let holds = |pair: Pair| (pair.lower.0 * 7 + pair.upper.0).is_multiple_of(3);
        for count in [1, 3, 300] {
            let mut stores: [Store; 3] = Default::default();
            let mut times: FxHashMap<Pair, u64> = FxHashMap::default();
            for store in &mut stores {
                for _ in 0..count {
                    let pair = Pair::new(State(random.u32(..40)), State(random.u32(..40)));
                    *times.entry(pair).or_default() += u64::from(store.status(pair) == Status::Open);
                    store.settle(pair, holds(pair));
                }
            }
            let mut all = Store::default();
            let gain = all.absorb(&stores.each_ref());
            assert_eq!((gain.new, gain.new + gain.repeated), (times.len() as u64, times.values().sum()));
            all.forget(|state| state.0 < 12);
            for pair in (0..1600).map(|at| Pair::new(State(at / 40), State(at % 40))) {
                let want = match times.contains_key(&pair) && pair.lower.0 >= SIDE {
                    true => Status::of(holds(pair)),
                    false => Status::Open,
                };
                assert_eq!(all.status(pair), want);
            }
        }
    }
}
