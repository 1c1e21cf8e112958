//! One thread's share of a round of the search: some states, expanded into rows.
//!
//! The table does not change during a round. A target that is not in it is kept in a small table of the chunk's
//! own, and gets its number when the round is over.

use std::ops::Range;

use super::fault::Fault;
use super::layout::words;
use super::rows::{FRESH, Rows};
use super::rules::{Expanded, Rules, Worker};
use super::sure::Walker;
use super::table::{Table, hash};

/// Targets are looked up when this many are waiting: enough for their cache misses to overlap.
const LOOK_UPS: usize = 256;

pub struct Chunk {
    pub worker: Worker,
    pub fresh: Table,
    pub rows: Rows,
    /// The first fault, with its state.
    pub fault: Option<(Fault, Vec<u64>)>,
    walker: Walker,
    waiting: Expanded,
    hashes: Vec<u32>,
    targets: Vec<u32>,
}

impl Chunk {
    pub fn new(rules: &Rules) -> Self {
        Self {
            worker: rules.worker(),
            fresh: Table::new(rules.layout.width),
            rows: Rows::default(),
            fault: None,
            walker: Walker::default(),
            waiting: Expanded::default(),
            hashes: Vec::new(),
            targets: Vec::new(),
        }
    }

    pub fn expand<const W: usize>(&mut self, rules: &Rules, table: &Table, states: Range<usize>) {
        self.fresh.clear();
        self.rows.clear();
        let last = states.end - 1;
        let expand = |number: usize| {
            let (state, first_branch) = (table.state::<W>(number), self.waiting.branches.weights.len());
            let placed = |fault| (fault, state.to_vec());
            let marks = rules.expand::<W>(state, &mut self.worker, &mut self.waiting).map_err(placed)?;
            if marks.is_deadlock {
                self.rows.deadlocks.push(number);
            }
            if marks.is_markovian {
                self.rows.markovian.push(number);
            }
            if rules.follows_sure_steps {
                self.walker.follow::<W>(rules, table, (state, first_branch), &mut self.worker, &mut self.waiting)?;
            }
            if self.waiting.branches.weights.len() >= LOOK_UPS || number == last {
                self.look_up::<W>(rules, table).map_err(placed)?;
            }
            Ok(())
        };
        self.fault = { states }.try_for_each(expand).err();
    }

    fn look_up<const W: usize>(&mut self, rules: &Rules, table: &Table) -> Result<(), Fault> {
        let Self { fresh, waiting, hashes, targets, .. } = self;
        let states = waiting.branches.words.chunks_exact(words::<W>(rules.layout.width));
        hashes.clear();
        hashes.extend(states.clone().map(hash));
        table.touch(hashes);
        fresh.reserve(hashes.len())?;
        targets.clear();
        targets.extend(states.zip(&*hashes).map(|(state, &hash)| {
            table.find::<W>(hash, state).unwrap_or_else(|| FRESH | fresh.insert::<W>(hash, state))
        }));
        self.rows.append(rules, waiting, targets);
        waiting.clear();
        Ok(())
    }
}
