//! A partition of the states whose blocks can be split in time proportional to the states named.

use crate::model::State;

/// Blocks are numbered like states, because they become the quotient's states.
pub type Block = State;

#[derive(Clone, Copy)]
struct Info {
    size: u32,
    /// Its members are among `members[start..end]`. States that have left are not struck out, and a block
    /// that has only ever had one need not list it.
    start: u32,
    end: u32,
    /// During a split: its largest group so far, or `NO_GROUP`.
    largest: u32,
}

const NO_GROUP: u32 = u32::MAX;

/// A split of more states than this is done in `SHARES`, each with the groups of some signatures, to save memory.
pub const HUGE: usize = if cfg!(test) { 16 } else { 1 << 21 };
const SHARES: u64 = 8;
/// The table of groups starts no larger than this, since many states often make few groups.
const FIRST_SLOTS: usize = if cfg!(test) { 4 } else { 1 << 14 };

/// The named states of one block that share a signature.
#[derive(Clone, Copy)]
struct Group {
    signature: u64,
    parent: Block,
    size: u32,
    /// Where its states go, or `Block::NONE` if they stay.
    destination: Block,
    /// Where in `members` its next state goes.
    next_member: u32,
    /// Whether it is larger than every other part of its block, and so will keep the block's number.
    is_largest: bool,
    slot: u32,
}

const FEW: u32 = 4;

/// For 64 states, one bit each: what splits have found out about their blocks. All states of a block agree.
#[derive(Clone, Copy, Default)]
pub struct Smallness {
    pub alone: u64,
    /// At most `FEW` states.
    pub few: u64,
}

#[derive(Default)]
pub struct Partition {
    block_of: Vec<Block>,
    blocks: Vec<Info>,
    members: Vec<State>,
    smallness: Vec<Smallness>,
    groups: Vec<Group>,
    /// Open addressing: positions in `groups`. All `NO_GROUP` between splits.
    slots: Vec<u32>,
    group_of: Vec<u32>,
}

impl Partition {
    pub fn new(classes: &[u32]) -> Self {
        let count = classes.iter().max().map_or(0, |&last| last as usize + 1);
        let mut blocks = vec![Info { size: 0, start: 0, end: 0, largest: NO_GROUP }; count];
        classes.iter().for_each(|&class| blocks[class as usize].size += 1);
        let block_of = classes.iter().map(|&class| State(class)).collect();
        let smallness = vec![Smallness::default(); classes.len().div_ceil(64)];
        let mut partition = Self { block_of, blocks, smallness, ..Self::default() };
        // Room that is never used is never touched, and so costs nothing. Growing would copy.
        partition.blocks.try_reserve_exact(classes.len()).ok();
        partition.members.try_reserve_exact(3 * classes.len()).ok();
        partition.list_members();
        partition
    }

    /// Lists every block's members afresh, without those that have left.
    fn list_members(&mut self) {
        let mut start = 0;
        for info in &mut self.blocks {
            (info.start, info.end) = (start, start);
            start += info.size;
        }
        self.members.clear();
        self.members.resize(self.block_of.len(), State::NONE);
        for (state, &block) in self.block_of.iter().enumerate() {
            self.members[self.blocks[block].end as usize] = State::new(state);
            self.blocks[block].end += 1;
        }
    }

    pub fn block_of(&self) -> &[Block] {
        &self.block_of
    }

    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    /// Before any split: one state of each block, from its middle, where the usual ones tend to be.
    pub fn samples(&self) -> Vec<State> {
        self.blocks
            .iter()
            .map(|info| self.members[info.start.midpoint(info.end).min(self.block_of.len() as u32 - 1) as usize])
            .collect()
    }

    pub fn smallness(&self) -> &[Smallness] {
        &self.smallness
    }

    /// Marks a state as if it were alone in its block, so that it is never signed. All of that block must be marked.
    pub fn close(&mut self, state: State) {
        self.smallness[state.index() / 64].alone |= 1 << (state.0 % 64);
    }

    /// Each state's block, renumbered in order of lowest member, or `State::NONE` for one that is dropped.
    pub fn into_classes(mut self, is_dropped: impl Fn(State) -> bool) -> Vec<State> {
        let mut class_of_block = vec![State::NONE; self.blocks.len()];
        let mut count = 0;
        for (state, block) in (0..).map(State).zip(&mut self.block_of) {
            if is_dropped(state) {
                *block = State::NONE;
                continue;
            }
            if class_of_block[*block] == State::NONE {
                class_of_block[*block] = State(count);
                count += 1;
            }
            *block = class_of_block[*block];
        }
        self.block_of
    }

    /// Splits each block into its named states, by signature, and the rest. The largest part keeps the
    /// block's number, so a state moves at most log n times. The states that move are appended to `moved`.
    pub fn split(&mut self, states: &[State], signatures: &[u64], moved: &mut Vec<State>) {
        if states.len() <= HUGE {
            return self.split_named(states.iter().copied().zip(signatures.iter().copied()), states.len(), moved);
        }
        for share in 0..SHARES {
            let is_in_share = move |&(_, signature): &(State, u64)| (signature ^ signature >> 32) % SHARES == share;
            let named = states.iter().copied().zip(signatures.iter().copied()).filter(is_in_share);
            self.split_named(named.clone(), named.count(), moved);
        }
    }

    fn split_named(&mut self, named: impl Iterator<Item = (State, u64)> + Clone, count: usize, moved: &mut Vec<State>) {
        // Listing afresh takes time, and not doing so memory.
        let spare = (2 * self.block_of.len()).min(4 * HUGE).max(self.block_of.len() / 2);
        if self.members.len() + count > (self.block_of.len() + spare).min(u32::MAX as usize) {
            self.list_members();
        }
        self.form_groups(named.clone(), count);
        let evictions = self.choose_destinations();
        for ((state, _), &group) in named.zip(&self.group_of) {
            let group = &mut self.groups[group as usize];
            let smallness = &mut self.smallness[state.index() / 64];
            smallness.alone |= u64::from(group.size == 1) << (state.0 % 64);
            smallness.few |= u64::from(group.size <= FEW) << (state.0 % 64);
            if group.destination != Block::NONE {
                self.block_of[state] = group.destination;
                if group.size > 1 {
                    self.members[group.next_member as usize] = state;
                    group.next_member += 1;
                }
                moved.extend((!group.is_largest).then_some(state));
            }
        }
        for (parent, largest) in evictions {
            self.evict_rest(parent, largest, moved);
        }
        self.groups.drain(..).for_each(|group| self.slots[group.slot as usize] = NO_GROUP);
    }

    fn form_groups(&mut self, named: impl Iterator<Item = (State, u64)> + Clone, count: usize) {
        let mut capacity = (2 * count).next_power_of_two().min(FIRST_SLOTS);
        self.slots.resize(self.slots.len().max(capacity), NO_GROUP);
        self.group_of.clear();
        // Each entry holds its state's block first. Loading them all in one go overlaps their cache misses.
        self.group_of.extend(named.clone().map(|(state, _)| self.block_of[state].0));
        for (entry, (_, signature)) in self.group_of.iter_mut().zip(named) {
            if 2 * self.groups.len() >= capacity {
                capacity = (8 * capacity).min((2 * count).next_power_of_two());
                rehash(&mut self.groups, &mut self.slots, capacity);
            }
            let parent = State(*entry);
            let mut slot = spread(signature, parent) & (capacity - 1);
            loop {
                match self.groups.get_mut(self.slots[slot] as usize) {
                    Some(group) if (group.signature, group.parent) == (signature, parent) => break group.size += 1,
                    Some(_) => slot = (slot + 1) & (capacity - 1),
                    None => {
                        self.slots[slot] = self.groups.len() as u32;
                        break self.groups.push(Group {
                            signature,
                            parent,
                            size: 1,
                            destination: Block::NONE,
                            next_member: 0,
                            is_largest: false,
                            slot: slot as u32,
                        });
                    }
                }
            }
            *entry = self.slots[slot];
        }
    }

    /// Makes a block for each group that moves. Returns the blocks whose unnamed rest must make way for
    /// a larger group, each with the block that holds that group for now.
    fn choose_destinations(&mut self) -> Vec<(Block, Block)> {
        self.groups.iter().for_each(|group| self.blocks[group.parent].size -= group.size);
        for (index, group) in (0..).zip(&self.groups) {
            let parent = &mut self.blocks[group.parent];
            if self.groups.get(parent.largest as usize).is_none_or(|largest| largest.size < group.size) {
                parent.largest = index;
            }
        }
        let mut evictions = Vec::new();
        let mut start = self.members.len() as u32;
        for (index, group) in (0..).zip(&mut self.groups) {
            let destination = Block::new(self.blocks.len());
            let parent = &mut self.blocks[group.parent];
            group.is_largest = parent.largest == index && parent.size < group.size;
            if parent.largest == index {
                parent.largest = NO_GROUP;
            }
            if group.is_largest && parent.size == 0 {
                parent.size = group.size;
                continue;
            }
            evictions.extend(group.is_largest.then_some((group.parent, destination)));
            (group.destination, group.next_member) = (destination, start);
            let end = start + if group.size > 1 { group.size } else { 0 };
            self.blocks.push(Info { size: group.size, start, end, largest: NO_GROUP });
            start = end;
        }
        self.members.resize(start as usize, State::NONE);
        evictions
    }

    /// Swaps the numbers of a block and of the larger group that has just left it.
    fn evict_rest(&mut self, parent: Block, largest: Block, moved: &mut Vec<State>) {
        let (rest, group) = (self.blocks[parent], self.blocks[largest]);
        let mut end = rest.start;
        for position in rest.start..rest.end {
            let state = self.members[position as usize];
            if self.block_of[state] == parent {
                self.block_of[state] = largest;
                self.members[end as usize] = state;
                end += 1;
                moved.push(state);
            }
        }
        self.members[group.start as usize..group.end as usize].iter().for_each(|&state| self.block_of[state] = parent);
        (self.blocks[parent], self.blocks[largest]) = (group, Info { end, ..rest });
    }
}

#[inline]
fn spread(signature: u64, parent: Block) -> usize {
    ((signature ^ u64::from(parent.0)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize
}

#[cold]
fn rehash(groups: &mut [Group], slots: &mut Vec<u32>, capacity: usize) {
    groups.iter().for_each(|group| slots[group.slot as usize] = NO_GROUP);
    slots.resize(slots.len().max(capacity), NO_GROUP);
    for (index, group) in (0..).zip(groups) {
        let mut slot = spread(group.signature, group.parent) & (capacity - 1);
        while slots[slot] != NO_GROUP {
            slot = (slot + 1) & (capacity - 1);
        }
        (slots[slot], group.slot) = (index, slot as u32);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Classes;

    /// The limits are tiny in these tests, so splits go in shares and the table grows.
    #[test]
    fn splits_give_the_classes_of_all_signatures_and_report_every_move() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..200 {
            let count = random.usize(1..200);
            let (mut partition, mut plain) = (Partition::new(&vec![0; count]), Classes::new(count));
            for _ in 0..6 {
                let (kinds, share) = (random.u64(1..40), random.u8(..));
                let keys: Vec<Option<u64>> =
                    (0..count).map(|_| (random.u8(..) <= share).then(|| random.u64(..kinds))).collect();
                let (states, signatures): (Vec<State>, Vec<u64>) =
                    (0..).map(State).zip(&keys).filter_map(|(state, &key)| Some((state, key?))).unzip();
                let (before, mut moved) = (partition.block_of.clone(), Vec::new());
                partition.split(&states, &signatures, &mut moved);
                plain.split_by(keys);
                assert!(
                    (0..count)
                        .map(State::new)
                        .all(|state| moved.contains(&state) == (before[state] != partition.block_of[state]))
                );
            }
            assert_eq!(partition.into_classes(|_| false), plain.finish().into_iter().map(State).collect::<Vec<_>>());
        }
    }
}
