//! The states found so far, each kept once, in the order of finding.

use std::collections::TryReserveError;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::explore::compile::layout::{mix, words};
use crate::model::State;
use crate::model::ahead::{AHEAD, prefetch};

const FREE: u64 = u64::MAX;
const LEAST_SLOTS: usize = 16;

#[inline(always)]
pub fn hash(state: &[u64]) -> u32 {
    (state.iter().copied().fold(0, mix).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as u32
}

/// Open addressing: a hash above a state's number. The top of the hash is the position, so that growing is one sweep
/// that looks at no state. Only a `Table` writes them, and only into free slots while they are shared.
struct Slots(Vec<AtomicU64>);

impl Clone for Slots {
    fn clone(&self) -> Self {
        Self(self.0.iter().map(|slot| slot.load(Relaxed).into()).collect())
    }
}

#[inline(always)]
fn home(hash: u32, slots: usize) -> usize {
    ((u64::from(hash) * slots as u64) >> 32) as usize
}

/// The number of a state with this hash that `is_it` accepts, or else the free slot for it.
#[inline(always)]
fn probe(slots: &[AtomicU64], hash: u32, is_it: impl Fn(usize) -> bool) -> Result<u32, usize> {
    let mut position = home(hash, slots.len());
    loop {
        let slot = slots[position].load(Relaxed);
        if slot == FREE {
            return Err(position);
        } else if (slot >> 32) as u32 == hash && is_it(slot as u32 as usize) {
            return Ok(slot as u32);
        }
        position = (position + 1) & (slots.len() - 1);
    }
}

impl Slots {
    /// Doubles them in place, since fresh memory is slow.
    fn grow(&mut self, capacity: usize) -> Result<(), TryReserveError> {
        let slots = &mut self.0;
        let mut deferred = Vec::new();
        let old = slots.len();
        slots.try_reserve_exact(capacity - old)?;
        slots.resize_with(capacity, || FREE.into());
        // From the top down, an entry mostly moves up, among those that have moved already.
        for from in (0..old).rev() {
            let slot = std::mem::replace(slots[from].get_mut(), FREE);
            if slot != FREE {
                let home = home((slot >> 32) as u32, capacity);
                let free = slots[home..].iter_mut().map(AtomicU64::get_mut).find(|slot| **slot == FREE);
                match free.filter(|_| home >= from) {
                    Some(free) => *free = slot,
                    None => deferred.push(slot),
                }
            }
        }
        for slot in deferred {
            let free = probe(slots, (slot >> 32) as u32, |_| false).expect_err("nothing is accepted");
            slots[free] = slot.into();
        }
        Ok(())
    }
}

/// The states that a table had at one moment, for threads to ask about while it fills.
pub struct Known {
    slots: Arc<Slots>,
    pub len: usize,
}

impl Known {
    /// Whether one of them has this hash.
    #[inline(always)]
    pub fn has(&self, hash: u32) -> bool {
        probe(&self.slots.0, hash, |number| number < self.len).is_ok()
    }
}

pub struct Table {
    /// All states, word by word.
    states: Vec<u64>,
    slots: Arc<Slots>,
    len: usize,
    width: usize,
}

impl Clone for Table {
    fn clone(&self) -> Self {
        Self { states: self.states.clone(), slots: Arc::new(Slots::clone(&self.slots)), ..*self }
    }
}

impl Table {
    pub fn new(width: usize) -> Self {
        let slots = Slots((0..LEAST_SLOTS).map(|_| FREE.into()).collect());
        Self { states: Vec::new(), slots: Arc::new(slots), len: 0, width }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn states(&self, numbers: Range<usize>) -> &[u64] {
        &self.states[numbers.start * self.width..numbers.end * self.width]
    }

    pub fn into_states(self) -> Vec<u64> {
        self.states
    }

    pub fn known(&self) -> Known {
        Known { slots: Arc::clone(&self.slots), len: self.len }
    }

    pub fn bytes(&self) -> usize {
        8 * (self.states.len() + self.slots.0.len())
    }

    #[cfg(test)]
    pub fn find(&self, state: &[u64]) -> Option<State> {
        probe(&self.slots.0, hash(state), |number| self.states(number..number + 1) == state).ok().map(State)
    }

    /// Replaces `numbers` with those of these states. There must be room for them.
    #[inline]
    pub fn insert_all<const W: usize>(&mut self, hashes: &[u32], more: &[u64], numbers: &mut Vec<State>) {
        let slots = &self.slots.0[..];
        let states = &mut self.states;
        let width = words::<W>(self.width);
        let mut len = self.len as u32;
        numbers.clear();
        for &hash in hashes.iter().take(2 * AHEAD) {
            prefetch(slots, home(hash, slots.len()));
        }
        numbers.extend(hashes.iter().zip(more.chunks_exact(width)).enumerate().map(|(index, (&hash, state))| {
            prefetch(slots, hashes.get(index + 2 * AHEAD).map_or(0, |&hash| home(hash, slots.len())));
            let is_it = |number: usize| states[number * width..][..width].iter().zip(state).all(|(a, b)| a == b);
            State(probe(slots, hash, is_it).unwrap_or_else(|position| {
                slots[position].store(u64::from(hash) << 32 | u64::from(len), Relaxed);
                states.extend_from_slice(state);
                len += 1;
                len - 1
            }))
        }));
        self.len = len as usize;
    }

    /// Makes room for this many more states.
    #[inline]
    pub fn reserve(&mut self, more: usize) -> Result<(), TryReserveError> {
        self.states.try_reserve(more * self.width)?;
        let needed = (self.len + more) * 3 / 2 + 1;
        if needed > self.slots.0.len() {
            Arc::make_mut(&mut self.slots).grow(needed.next_power_of_two())
        } else {
            Ok(())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_keep_their_numbers_as_the_table_grows_and_what_was_known_stays_so() {
        let mut random = fastrand::Rng::with_seed(9);
        for _ in 0..100 {
            let mut table = Table::new(1);
            let mut plain = indexmap::IndexSet::new();
            let mut numbers = Vec::new();
            for _ in 0..20 {
                let known = random.bool().then(|| table.known());
                let most = 1 << random.u8(..8);
                let more: Vec<u64> = (0..random.usize(..most)).map(|_| random.u64(..1000)).collect();
                table.reserve(more.len()).unwrap();
                table.insert_all::<1>(&more.chunks(1).map(hash).collect::<Vec<_>>(), &more, &mut numbers);
                assert!(more.iter().map(|&state| State::new(plain.insert_full(state).0)).eq(numbers.iter().copied()));
                for (number, &state) in plain.iter().enumerate() {
                    assert_eq!(table.find(&[state]), Some(State::new(number)));
                    assert!(known.iter().all(|known| known.has(hash(&[state])) == (number < known.len)));
                }
            }
        }
    }
}
