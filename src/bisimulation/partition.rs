//! A partition of the states whose blocks can be split in time proportional to the states named.

use crate::model::State;

/// Blocks are numbered like states, because they become the quotient's states.
pub type Block = State;

#[derive(Clone, Copy)]
struct Info {
    size: u32,
    /// Its members are among `members[start..end]`. States that have left are not struck out.
    start: u32,
    end: u32,
    /// During a split: its largest group so far, or `NO_GROUP`.
    largest: u32,
}

const NO_GROUP: u32 = u32::MAX;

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

    /// Each state's block, renumbered in order of lowest member.
    pub fn into_classes(mut self) -> Vec<State> {
        let mut class_of_block = vec![State::NONE; self.blocks.len()];
        let mut count = 0;
        for block in &mut self.block_of {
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
        if self.members.len() + states.len() > (3 * self.block_of.len()).min(u32::MAX as usize) {
            self.list_members();
        }
        self.form_groups(states, signatures);
        let evictions = self.choose_destinations();
        for (&state, &group) in states.iter().zip(&self.group_of) {
            let group = &mut self.groups[group as usize];
            let smallness = &mut self.smallness[state.index() / 64];
            smallness.alone |= u64::from(group.size == 1) << (state.0 % 64);
            smallness.few |= u64::from(group.size <= FEW) << (state.0 % 64);
            if group.destination != Block::NONE {
                self.block_of[state] = group.destination;
                self.members[group.next_member as usize] = state;
                group.next_member += 1;
                moved.extend((!group.is_largest).then_some(state));
            }
        }
        for (parent, largest) in evictions {
            self.evict_rest(parent, largest, moved);
        }
        self.groups.drain(..).for_each(|group| self.slots[group.slot as usize] = NO_GROUP);
    }

    fn form_groups(&mut self, states: &[State], signatures: &[u64]) {
        let capacity = (2 * states.len()).next_power_of_two();
        self.slots.resize(self.slots.len().max(capacity), NO_GROUP);
        self.group_of.clear();
        // Each entry holds its state's block first. Loading them all in one go overlaps their cache misses.
        self.group_of.extend(states.iter().map(|&state| self.block_of[state].0));
        for (entry, &signature) in self.group_of.iter_mut().zip(signatures) {
            let parent = State(*entry);
            let hash = (signature ^ u64::from(parent.0)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let mut slot = (hash >> 32) as usize & (capacity - 1);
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
            self.blocks.push(Info { size: group.size, start, end: start + group.size, largest: NO_GROUP });
            start += group.size;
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
