//! The states found so far, each kept once, in the order of finding.

use std::collections::TryReserveError;

use super::layout::words;

const FREE: u64 = u64::MAX;
const LEAST_SLOTS: usize = 16;

#[inline(always)]
pub fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word ^ 0x2d35_8dcc_aa6c_78a5) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

#[inline(always)]
pub fn hash(state: &[u64]) -> u32 {
    (state.iter().copied().fold(0, mix).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as u32
}

#[derive(Clone)]
pub struct Table {
    /// All states, word by word.
    states: Vec<u64>,
    /// Open addressing: a hash above a state's number. The top of the hash is the position, so that growing
    /// is one sweep that looks at no state.
    slots: Vec<u64>,
    len: usize,
    width: usize,
}

impl Table {
    pub fn new(width: usize) -> Self {
        Self { states: Vec::new(), slots: vec![FREE; LEAST_SLOTS], len: 0, width }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn state<const W: usize>(&self, number: usize) -> &[u64] {
        let width = words::<W>(self.width);
        &self.states[number * width..][..width]
    }

    pub fn into_states(self) -> Vec<u64> {
        self.states
    }

    pub fn bytes(&self) -> usize {
        8 * (self.states.len() + self.slots.len())
    }

    /// Forgets all states, in time that grows with their number.
    pub fn clear(&mut self) {
        if self.len > 0 {
            self.slots.truncate((4 * self.len).next_power_of_two().max(LEAST_SLOTS));
            self.slots.fill(FREE);
            self.states.clear();
            self.len = 0;
        }
    }

    #[inline(always)]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    /// Loads the slots of many hashes at once, so that their cache misses overlap.
    #[inline]
    pub fn touch(&self, hashes: &[u32]) {
        std::hint::black_box(hashes.iter().fold(0, |any, &hash| any ^ self.slots[self.home(hash)]));
    }

    /// The state's number, or else the free slot for it.
    #[inline(always)]
    fn probe<const W: usize>(&self, hash: u32, state: &[u64]) -> Result<u32, usize> {
        let mut position = self.home(hash);
        loop {
            let slot = self.slots[position];
            if slot == FREE {
                return Err(position);
            }
            if (slot >> 32) as u32 == hash
                && self.state::<W>(slot as u32 as usize).iter().zip(state).all(|(a, b)| a == b)
            {
                return Ok(slot as u32);
            }
            position = (position + 1) & (self.slots.len() - 1);
        }
    }

    #[inline(always)]
    pub fn find<const W: usize>(&self, hash: u32, state: &[u64]) -> Option<u32> {
        self.probe::<W>(hash, state).ok()
    }

    /// The state's number. There must be room for it.
    #[inline(always)]
    pub fn insert<const W: usize>(&mut self, hash: u32, state: &[u64]) -> u32 {
        self.probe::<W>(hash, state).unwrap_or_else(|position| {
            self.slots[position] = u64::from(hash) << 32 | self.len as u64;
            self.states.extend_from_slice(&state[..words::<W>(self.width)]);
            self.len += 1;
            self.len as u32 - 1
        })
    }

    /// Makes room for this many more states.
    #[inline]
    pub fn reserve(&mut self, more: usize) -> Result<(), TryReserveError> {
        self.states.try_reserve(more * self.width)?;
        let needed = (self.len + more) * 3 / 2 + 1;
        if needed > self.slots.len() { self.grow(needed.next_power_of_two()) } else { Ok(()) }
    }

    fn grow(&mut self, capacity: usize) -> Result<(), TryReserveError> {
        let mut slots = Vec::new();
        slots.try_reserve_exact(capacity)?;
        slots.resize(capacity, FREE);
        for slot in std::mem::replace(&mut self.slots, slots).into_iter().filter(|&slot| slot != FREE) {
            let mut position = self.home((slot >> 32) as u32);
            while self.slots[position] != FREE {
                position = (position + 1) & (capacity - 1);
            }
            self.slots[position] = slot;
        }
        Ok(())
    }
}
