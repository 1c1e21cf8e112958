//! Sorts the states that a split names into groups: those of one block that share a signature.

use super::partition::Block;
use crate::model::State;
use crate::model::ahead::{AHEAD, prefetch};

const FREE: u32 = u32::MAX;
/// States are taken in batches of this many. The table has room for a batch's groups, and grows if need be.
const BATCH: usize = if cfg!(test) { 4 } else { 2048 };
/// A table of up to this many slots stays in the cache with its groups.
const CACHED_SLOTS: usize = if cfg!(test) { 16 } else { 1 << 15 };

#[derive(Clone, Copy, Default)]
pub struct Group {
    signature: u64,
    pub parent: Block,
    pub size: u32,
}

#[derive(Default)]
pub struct Groups {
    /// In the order of their first states.
    pub list: Vec<Group>,
    /// One for each state named.
    pub group_of: Vec<u32>,
    /// Open addressing: positions in `list`.
    slots: Vec<u32>,
}

#[inline(always)]
fn home(signature: u64, parent: u32, slots: usize) -> usize {
    ((signature ^ u64::from(parent)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize & (slots - 1)
}

impl Groups {
    pub fn form(&mut self, states: &[State], signatures: &[u64], block_of: &[Block]) {
        let Self { list, group_of, slots } = self;
        // The last split's share of groups is the best guess, and spares growing step by step.
        let expected = states.len() * list.len() / group_of.len().max(1);
        list.clear();
        slots.clear();
        group_of.clear();
        // Each entry holds its state's block first.
        group_of.extend(states.iter().map(|&state| block_of[state].0));
        for first in (0..states.len()).step_by(BATCH) {
            let len = list.len();
            let count = BATCH.min(states.len() - first);
            if 2 * (len + count) > slots.len() {
                let wanted = (4 * (len + count)).max(2 * expected).min(2 * (len + states.len() - first));
                rehash(list, slots, wanted.next_power_of_two());
            }
            list.resize(len + count, Group::default());
            let entries = &mut group_of[first..];
            let signatures = &signatures[first..];
            let len = match slots.len() > CACHED_SLOTS {
                true => enter::<true>((list, len), slots, entries, signatures),
                false => enter::<false>((list, len), slots, entries, signatures),
            };
            list.truncate(len);
        }
    }
}

/// Enters as many states as `list` has room for after its `len` groups, and returns its new length.
#[inline(always)]
fn enter<const LOOKS_AHEAD: bool>(
    (list, mut len): (&mut [Group], usize),
    slots: &mut [u32],
    entries: &mut [u32],
    signatures: &[u64],
) -> usize {
    let signatures = &signatures[..entries.len()];
    let size = slots.len();
    for index in 0..list.len() - len {
        if LOOKS_AHEAD && index + 2 * AHEAD < entries.len() {
            let home = |ahead: usize| home(signatures[index + ahead], entries[index + ahead], size);
            prefetch(&slots, home(2 * AHEAD));
            prefetch(&list, len.min(slots[home(AHEAD)] as usize));
        }
        // A new group goes at the end beforehand, and a free slot leads there. So new or not takes no branch.
        let signature = signatures[index];
        let parent = Block(entries[index]);
        list[len] = Group { signature, parent, size: 0 };
        let mut slot = home(signature, parent.0, size);
        let found = loop {
            let found = len.min(slots[slot] as usize);
            if (list[found].signature == signature) & (list[found].parent == parent) {
                break found;
            }
            slot = (slot + 1) & (size - 1);
        };
        list[found].size += 1;
        slots[slot] = found as u32;
        entries[index] = found as u32;
        len += usize::from(found == len);
    }
    len
}

fn rehash(list: &[Group], slots: &mut Vec<u32>, size: usize) {
    slots.clear();
    slots.resize(size, FREE);
    let home = |group: &Group| home(group.signature, group.parent.0, size);
    for (index, group) in list.iter().enumerate() {
        prefetch(&slots, list.get(index + 2 * AHEAD).map_or(0, home));
        let mut slot = home(group);
        while slots[slot] != FREE {
            slot = (slot + 1) & (size - 1);
        }
        slots[slot] = index as u32;
    }
}
