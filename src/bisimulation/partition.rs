//! A partition of the states whose blocks can be split in time proportional to the states named.

use std::hint::select_unpredictable as select;

use super::groups::Groups;
use crate::model::State;
use crate::model::ahead::{AHEAD, PushIf, prefetch};
use crate::model::index::index_type;

index_type!(
    /// A block of a partition, numbered as it came to be. `Partition::into_classes` makes the quotient's states of them.
    Block
);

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

/// What becomes of the states of a group.
#[derive(Clone, Copy)]
struct Fate {
    block: Block,
    /// Where in `members` its next state goes, if it `is_listed`. If not, a place that means nothing.
    next_member: u32,
    is_listed: bool,
    /// Not so for the largest part of a block, which will keep the block's number.
    moves: bool,
    is_alone: bool,
    is_few: bool,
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
    /// The largest of the first blocks, whose members are seldom asked for, until they are listed.
    unlisted: Option<Block>,
    smallness: Vec<Smallness>,
    groups: Groups,
    fates: Vec<Fate>,
}

impl Partition {
    pub fn new(classes: &[u32]) -> Self {
        let count = classes.iter().max().map_or(0, |&last| last as usize + 1);
        let mut blocks = vec![Info { size: 0, start: 0, end: 0, largest: NO_GROUP }; count];
        for run in classes.chunk_by(u32::eq) {
            blocks[run[0] as usize].size += run.len() as u32;
        }
        let block_of = classes.iter().map(|&class| Block(class)).collect();
        let smallness = vec![Smallness::default(); classes.len().div_ceil(64)];
        let mut partition = Self { block_of, blocks, smallness, ..Self::default() };
        // Room that is never used is never touched, and so costs nothing. Growing would copy.
        partition.blocks.try_reserve_exact(classes.len() + 1).ok();
        partition.members.try_reserve_exact(3 * classes.len()).ok();
        partition.list_members((0..count).map(Block::new).max_by_key(|&block| partition.blocks[block].size));
        partition
    }

    /// Lists every block's members afresh, without those that have left.
    fn list_members(&mut self, unlisted: Option<Block>) {
        let mut start = 0;
        for (block, info) in (0..).map(Block).zip(&mut self.blocks) {
            (info.start, info.end) = (start, start);
            start += if Some(block) == unlisted { 0 } else { info.size };
        }
        self.unlisted = unlisted;
        self.members.clear();
        self.members.resize(start as usize, State::NONE);
        let mut next = 0;
        for run in self.block_of.chunk_by(Block::eq) {
            let states = next..next + run.len() as u32;
            next = states.end;
            if Some(run[0]) != unlisted {
                let end = &mut self.blocks[run[0]].end;
                for (member, state) in self.members[*end as usize..].iter_mut().zip(states) {
                    *member = State(state);
                }
                *end += run.len() as u32;
            }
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
        let block_of = &self.block_of;
        let count = block_of.len();
        let sample = |(block, info): (Block, &Info)| match info.size {
            0 => None,
            _ if Some(block) == self.unlisted => {
                (count / 2..count).chain(0..count / 2).map(State::new).find(|&state| block_of[state] == block)
            }
            _ => Some(self.members[info.start.midpoint(info.end) as usize]),
        };
        (0..).map(Block).zip(&self.blocks).map(|block| sample(block).unwrap_or(State(0))).collect()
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
        for state in 0..self.block_of.len() {
            prefetch(&class_of_block, self.block_of.get(state + 2 * AHEAD).map_or(0, |block| block.index()));
            let block = &mut self.block_of[state];
            if is_dropped(State::new(state)) {
                *block = Block::NONE;
                continue;
            }
            let class = &mut class_of_block[*block];
            *class = State(count.min(class.0));
            count += u32::from(class.0 == count);
            *block = Block(class.0);
        }
        // The blocks have the numbers of the classes now, and this reuses their memory.
        self.block_of.into_iter().map(|block| State(block.0)).collect()
    }

    /// Splits each block into its named states, by signature, and the rest. The largest part keeps the
    /// block's number, so a state moves at most log n times. The states that move are appended to `moved`.
    pub fn split(&mut self, states: &[State], signatures: &[u64], moved: &mut Vec<State>) {
        if states.len() <= HUGE {
            return self.split_named(states, signatures, moved);
        }
        for share in 0..SHARES {
            let is_in_share = |&(_, &signature): &(&State, &u64)| (signature ^ signature >> 32) % SHARES == share;
            let (states, signatures): (Vec<State>, Vec<u64>) =
                states.iter().zip(signatures).filter(is_in_share).unzip();
            self.split_named(&states, &signatures, moved);
        }
    }

    fn split_named(&mut self, states: &[State], signatures: &[u64], moved: &mut Vec<State>) {
        // Listing afresh takes time, and not doing so memory.
        let spare = (2 * self.block_of.len()).min(4 * HUGE).max(self.block_of.len() / 2);
        if self.members.len() + states.len() >= (self.block_of.len() + spare).min(u32::MAX as usize) {
            self.list_members(self.unlisted);
        }
        self.groups.form(states, signatures, &self.block_of);
        let evictions = self.decide_fates();
        self.move_states(states, moved);
        for (parent, largest) in evictions {
            self.evict_rest(parent, largest, moved);
        }
    }

    /// Makes a block for each group that moves. Returns the blocks whose unnamed rest must make way for
    /// a larger group, each with the block that holds that group for now.
    ///
    /// Which way a group goes cannot be predicted, so it is worked out without branches.
    fn decide_fates(&mut self) -> Vec<(Block, Block)> {
        let Self { blocks, members, fates, .. } = self;
        let groups = &self.groups.list[..];
        let coming = |index: u32| groups.get(index as usize + 2 * AHEAD).map_or(0, |group| group.parent.index());
        for (index, group) in (0..).zip(groups) {
            prefetch(&blocks, coming(index));
            let parent = &mut blocks[group.parent];
            let rival = parent.largest.min(index);
            parent.size -= group.size;
            parent.largest = select(groups[rival as usize].size < group.size, index, rival);
        }
        let mut evictions = Vec::new();
        let nowhere = members.len() as u32;
        let mut start = nowhere + 1;
        fates.clear();
        fates.extend((0..).zip(groups).map(|(index, group)| {
            prefetch(&blocks, coming(index));
            let count = blocks.len();
            let size = group.size;
            let parent = &mut blocks[group.parent];
            let is_largest = (parent.largest == index) & (parent.size < size);
            let stays = is_largest & (parent.size == 0);
            parent.largest = select(parent.largest == index, NO_GROUP, parent.largest);
            parent.size = select(stays, size, parent.size);
            if is_largest != stays {
                evictions.push((group.parent, Block::new(count)));
            }
            let is_listed = !stays & (size > 1);
            let end = start + select(is_listed, size, 0);
            blocks.push_if(Info { size, start, end, largest: NO_GROUP }, !stays);
            Fate {
                block: select(stays, group.parent, Block::new(count)),
                next_member: select(is_listed, std::mem::replace(&mut start, end), nowhere),
                is_listed,
                moves: !is_largest,
                is_alone: size == 1,
                is_few: size <= FEW,
            }
        }));
        members.resize(start as usize, State::NONE);
        evictions
    }

    fn move_states(&mut self, states: &[State], moved: &mut Vec<State>) {
        let block_of = &mut self.block_of[..];
        let members = &mut self.members[..];
        let smallness = &mut self.smallness[..];
        let fates = &mut self.fates[..];
        let group_of = &self.groups.group_of[..];
        for (index, (&state, &group)) in states.iter().zip(group_of).enumerate() {
            prefetch(&fates, group_of.get(index + AHEAD).map_or(0, |&group| group as usize));
            let fate = &mut fates[group as usize];
            let smallness = &mut smallness[state.index() / 64];
            smallness.alone |= u64::from(fate.is_alone) << (state.0 % 64);
            smallness.few |= u64::from(fate.is_few) << (state.0 % 64);
            block_of[state] = fate.block;
            members[fate.next_member as usize] = state;
            fate.next_member += u32::from(fate.is_listed);
            moved.push_if(state, fate.moves);
        }
    }

    /// Swaps the numbers of a block and of the larger group that has just left it.
    fn evict_rest(&mut self, parent: Block, largest: Block, moved: &mut Vec<State>) {
        if self.unlisted.take_if(|unlisted| *unlisted == parent).is_some() {
            self.blocks[parent].start = self.members.len() as u32;
            self.members
                .extend((0..).map(State).zip(&self.block_of).filter(|entry| *entry.1 == parent).map(|entry| entry.0));
            self.blocks[parent].end = self.members.len() as u32;
        }
        let rest = self.blocks[parent];
        let group = self.blocks[largest];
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
        debug_assert_eq!(end - rest.start, rest.size, "a block lists all its members");
        for &state in &self.members[group.start as usize..group.end as usize] {
            self.block_of[state] = parent;
        }
        self.blocks[parent] = group;
        self.blocks[largest] = Info { end, ..rest };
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
            let first: Vec<u32> = (0..count).map(|state| random.u32(..3) * u32::from(state % 7 < count % 7)).collect();
            let mut partition = Partition::new(&first);
            let mut plain = Classes::new(count);
            plain.split_by(&first);
            assert!(first.iter().all(|&class| first[partition.samples()[class as usize]] == class));
            for _ in 0..6 {
                let kinds = random.u64(1..40);
                let share = random.u8(..);
                let keys: Vec<Option<u64>> =
                    (0..count).map(|_| (random.u8(..) <= share).then(|| random.u64(..kinds))).collect();
                let (states, signatures): (Vec<State>, Vec<u64>) =
                    (0..).map(State).zip(&keys).filter_map(|(state, &key)| Some((state, key?))).unzip();
                let before = partition.block_of.clone();
                let mut moved = Vec::new();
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
