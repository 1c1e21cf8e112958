//! The distinct targets of one chunk, in the order of their first mention.
//!
//! Neighbours in the search share many targets. This table is small enough for a core's own cache, and spares the
//! large one those repeats.

use std::collections::TryReserveError;

use super::table::hash;
use crate::explore::compile::layout::words;

const FREE: u32 = u32::MAX;
const LEAST_SLOTS: usize = 16;

pub struct Mentions {
    states: Vec<u64>,
    hashes: Vec<u32>,
    /// For each, how many mentions there had been with its last.
    latest: Vec<u32>,
    /// Open addressing.
    slots: Vec<u32>,
    len: usize,
    count: u32,
    width: usize,
}

impl Mentions {
    pub fn new(width: usize) -> Self {
        let slots = vec![FREE; LEAST_SLOTS];
        Self { states: Vec::new(), hashes: Vec::new(), latest: Vec::new(), slots, len: 0, count: 0, width }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn states(&self) -> &[u64] {
        &self.states[..self.len * self.width]
    }

    pub fn hashes(&self) -> &[u32] {
        &self.hashes[..self.len]
    }

    /// Takes time that grows with the number of states.
    pub fn clear(&mut self) {
        self.slots.truncate((8 * self.len).next_power_of_two().max(LEAST_SLOTS));
        self.slots.fill(FREE);
        self.latest[..self.len].fill(0);
        (self.len, self.count) = (0, 0);
    }

    /// Replaces `places` with each target's place, and `gaps` with how many mentions back its last was. A first
    /// mention's gap reaches back past them all.
    #[inline]
    pub fn add<const W: usize>(
        &mut self,
        targets: &[u64],
        places: &mut Vec<u32>,
        gaps: &mut Vec<u32>,
    ) -> Result<(), TryReserveError> {
        let width = words::<W>(self.width);
        let targets = targets.chunks_exact(width);
        self.reserve(targets.len())?;
        places.resize(targets.len(), 0);
        gaps.resize(targets.len(), 0);
        let states = &mut self.states[..];
        let hashes = &mut self.hashes[..];
        let latest = &mut self.latest[..];
        let slots = &mut self.slots[..];
        let mut len = self.len;
        let mut count = self.count;
        let mask = slots.len() - 1;
        for ((target, place), gap) in targets.zip(places).zip(gaps) {
            // The target goes at the end beforehand, and a free slot leads there. So new or not takes no branch.
            let hash = hash(target);
            states[len * width..][..width].copy_from_slice(target);
            hashes[len] = hash;
            let mut position = hash as usize & mask;
            let found = loop {
                let found = len.min(slots[position] as usize);
                if states[found * width..][..width].iter().zip(target).fold(0, |any, (a, b)| any | a ^ b) == 0 {
                    break found;
                }
                position = (position + 1) & mask;
            };
            slots[position] = found as u32;
            len += usize::from(found == len);
            count += 1;
            (*place, *gap) = (found as u32, count - std::mem::replace(&mut latest[found], count));
        }
        (self.len, self.count) = (len, count);
        Ok(())
    }

    fn reserve(&mut self, more: usize) -> Result<(), TryReserveError> {
        let needed = self.len + more;
        lengthen(&mut self.states, needed * self.width, 0)?;
        lengthen(&mut self.hashes, needed, 0)?;
        lengthen(&mut self.latest, needed, 0)?;
        if 4 * needed > self.slots.len() {
            self.slots.clear();
            lengthen(&mut self.slots, (4 * needed).next_power_of_two(), FREE)?;
            let mask = self.slots.len() - 1;
            for (place, &hash) in (0..).zip(&self.hashes[..self.len]) {
                let mut position = hash as usize & mask;
                while self.slots[position] != FREE {
                    position = (position + 1) & mask;
                }
                self.slots[position] = place;
            }
        }
        Ok(())
    }
}

fn lengthen<T: Clone>(list: &mut Vec<T>, len: usize, filler: T) -> Result<(), TryReserveError> {
    if len > list.len() {
        list.try_reserve(len - list.len())?;
        list.resize(len, filler);
    }
    Ok(())
}
