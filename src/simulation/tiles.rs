//! A hash table of tiles. Unlike a `HashMap`, it finds one with a single cache miss, and can be asked for it ahead.

use bitvec::prelude::*;

use crate::model::ahead::prefetch;

const FEWEST_SLOTS: usize = 8;

/// Where a tile lies among all pairs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Corner(pub [u32; 2]);

impl Corner {
    const NONE: Self = Self([u32::MAX; 2]);

    /// A table uses the high half.
    #[inline]
    pub fn hash(self) -> u64 {
        let mix = |word: u64| (word ^ word >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        mix(mix(u64::from(self.0[0]) << 32 | u64::from(self.0[1]))).rotate_left(3)
    }
}

#[derive(Clone, Copy)]
pub struct Tile {
    pub corner: Corner,
    pub holds: BitArray<u64>,
    pub fails: BitArray<u64>,
}

const FREE: Tile = Tile { corner: Corner::NONE, holds: BitArray::ZERO, fails: BitArray::ZERO };

/// Open addressing, at most two thirds full.
#[derive(Default)]
pub struct Tiles {
    slots: Vec<Tile>,
    len: usize,
}

impl Tiles {
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn iter(&self) -> impl Iterator<Item = &Tile> {
        self.slots.iter().filter(|tile| tile.corner != Corner::NONE).take(self.len)
    }

    #[inline]
    fn home(&self, corner: Corner) -> usize {
        (((corner.hash() >> 32) * self.slots.len() as u64) >> 32) as usize
    }

    /// The slot that has the tile, or else the free one where it would go. There must be slots.
    #[inline]
    fn find(&self, corner: Corner) -> usize {
        let mut slot = self.home(corner);
        while self.slots[slot].corner != corner && self.slots[slot].corner != Corner::NONE {
            slot = if slot + 1 == self.slots.len() { 0 } else { slot + 1 };
        }
        slot
    }

    #[inline]
    pub fn get(&self, corner: Corner) -> Option<&Tile> {
        (self.len > 0).then(|| &self.slots[self.find(corner)]).filter(|tile| tile.corner == corner)
    }

    #[inline]
    pub fn prefetch(&self, corner: Corner) {
        let home = self.home(corner);
        prefetch(&self.slots, home);
        prefetch(&self.slots, home + 2);
    }

    /// The tile, which is made if need be.
    #[inline]
    pub fn entry(&mut self, corner: Corner) -> &mut Tile {
        self.reserve(1);
        let slot = self.find(corner);
        let tile = &mut self.slots[slot];
        self.len += usize::from(tile.corner != corner);
        tile.corner = corner;
        tile
    }

    /// Tiles from another table come in the order of their homes, and would pile up in one that is still growing.
    #[inline]
    pub fn reserve(&mut self, more: usize) {
        if 3 * (self.len + more) > 2 * self.slots.len() {
            self.rebuild(3 * (self.len + more), |_| true);
        }
    }

    #[cold]
    fn rebuild(&mut self, slots: usize, keep: impl Fn(Corner) -> bool) {
        let old = std::mem::replace(self, Self { slots: vec![FREE; slots.max(FEWEST_SLOTS)], len: 0 });
        for tile in old.iter().filter(|tile| keep(tile.corner)) {
            let slot = self.find(tile.corner);
            self.slots[slot] = *tile;
            self.len += 1;
        }
    }

    pub fn retain(&mut self, keep: impl Fn(Corner) -> bool) {
        self.rebuild(3 * self.iter().filter(|tile| keep(tile.corner)).count(), keep);
    }

    /// It keeps room for about as many tiles as it had, since clearing and listing cost as much as there is room.
    pub fn clear(&mut self) {
        if self.len > 0 {
            self.slots.truncate((4 * self.len).max(FEWEST_SLOTS));
            self.slots.fill(FREE);
            self.len = 0;
        }
    }
}
