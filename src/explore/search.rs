//! The breadth-first search.
//!
//! Each round expands the next states in parallel, while the rows of the round before are appended to the model.
//! New states are then numbered in the order of their first mention, so nothing depends on the number of threads.

use std::collections::TryReserveError;

use rayon::prelude::*;

use super::chunk::Chunk;
use super::fault::out_of_memory;
use super::initial::{Estimator, boxes};
use super::rows::{FRESH, Rows};
use super::rules::{Rules, Tally};
use super::table::{Table, hash};
use crate::error::{Error, Result};
use crate::io::token::MAX_COUNT;
use crate::language::program::{Initial, Program};
use crate::model::{Action, Rewards, Sparse, State, Transition, Values};
use crate::progress::Progress;

/// A round is to make about this many transitions, and a chunk is worth a thread from this many on.
const ROUND: usize = 1 << 18;
const CHUNK: usize = 1 << 10;
const CHUNKS_A_THREAD: usize = 4;
/// A model that takes more of the memory than this leaves too little to do anything with it.
const SHARE_OF_MEMORY: f64 = 0.7;
/// Below this many bytes, the system is not asked how much there is.
const SMALL: usize = 16 << 20;

/// The model so far.
pub struct Found {
    pub sparse: Sparse,
    pub actions: Vec<Action>,
    /// They have no names yet.
    pub rewards: Vec<Rewards>,
    pub deadlocks: Vec<usize>,
    pub markovian: Vec<usize>,
}

impl Found {
    fn append(&mut self, rows: &Rows) -> std::result::Result<(), TryReserveError> {
        let Self { sparse, actions, rewards, deadlocks, markovian } = self;
        let (states, choices, transitions) = (sparse.state_count(), sparse.choice_count(), sparse.transitions.len());
        let renumber = |step: &Transition| Transition {
            target: if step.target.0 & FRESH == 0 {
                step.target
            } else {
                rows.model_states[(step.target.0 ^ FRESH) as usize]
            },
            value: rows.model_values[step.value],
        };
        extend(&mut sparse.choice_starts, rows.state_ends.iter().map(|end| choices as u32 + end))?;
        extend(&mut sparse.transition_starts, rows.choice_ends.iter().map(|end| transitions as u32 + end))?;
        extend(&mut sparse.transitions, rows.transitions.iter().map(renumber))?;
        extend(actions, rows.actions.iter().copied())?;
        extend(deadlocks, rows.deadlocks.iter().copied())?;
        extend(markovian, rows.markovian.iter().copied())?;
        let structures = rewards.len();
        for (index, Rewards { on_state, on_choice, .. }) in rewards.iter_mut().enumerate() {
            for (all, before, new) in
                [(on_state, states, &rows.state_rewards), (on_choice, choices, &rows.choice_rewards)]
            {
                let new = new[index..].iter().step_by(structures).copied();
                // A list stays empty for as long as it is all zero.
                if !all.is_empty() || new.clone().any(|reward| reward != 0.0) {
                    extend(all, std::iter::repeat_n(0.0, before - all.len()))?;
                    extend(all, new)?;
                }
            }
        }
        Ok(())
    }

    fn bytes(&self) -> usize {
        let Sparse { choice_starts, transition_starts, transitions, .. } = &self.sparse;
        let rewards: usize = self.rewards.iter().map(|rewards| rewards.on_state.len() + rewards.on_choice.len()).sum();
        4 * (choice_starts.len() + transition_starts.len() + self.actions.len())
            + 8 * (transitions.len() + rewards + self.deadlocks.len())
    }
}

fn extend<T>(list: &mut Vec<T>, items: impl ExactSizeIterator<Item = T>) -> std::result::Result<(), TryReserveError> {
    list.try_reserve(items.len())?;
    list.extend(items);
    Ok(())
}

pub struct Search<'a> {
    program: &'a Program,
    rules: &'a Rules,
    max_states: Option<u64>,
    /// In bytes, once it has been asked for.
    memory: Option<usize>,
    pub table: Table,
    /// The initial states come first.
    pub initial: usize,
    pub found: Found,
    pub tally: Tally,
    values: Values,
    hashes: Vec<u32>,
}

impl<'a> Search<'a> {
    pub fn run(
        program: &'a Program,
        rules: &'a Rules,
        max_states: Option<u64>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let rewards = vec![Rewards::default(); rules.structures()];
        let mut search = Self {
            program,
            rules,
            max_states,
            memory: None,
            table: Table::new(rules.layout.width),
            initial: 0,
            found: Found {
                sparse: Sparse::new(Values::default()),
                actions: Vec::new(),
                rewards,
                deadlocks: Vec::new(),
                markovian: Vec::new(),
            },
            tally: rules.worker().tally,
            values: Values::default(),
            hashes: Vec::new(),
        };
        progress.stage("building", "states");
        search.start(progress)?;
        match rules.layout.width {
            1 => search.rounds::<1>(progress),
            2 => search.rounds::<2>(progress),
            3 => search.rounds::<3>(progress),
            _ => search.rounds::<0>(progress),
        }?;
        search.found.sparse.values = std::mem::take(&mut search.values);
        Ok(search)
    }

    fn start(&mut self, progress: &dyn Progress) -> Result<()> {
        let (program, rules) = (self.program, self.rules);
        let mut worker = rules.worker();
        let mut add = |values: &[i32]| {
            let mut state = rules.layout.pack(values.iter().copied());
            rules.represent::<0>(&mut state, &mut worker);
            self.table.reserve(1).map_err(|_| out_of_memory(program, self.table.len()))?;
            self.table.insert::<0>(hash(&state), &state);
            if self.table.len().is_multiple_of(CHUNK) {
                progress.advance(self.table.len() as u64, None);
            }
            self.hold_to_limits()
        };
        match &program.initial {
            Initial::Values(values) => add(values)?,
            Initial::Where { condition, ranges, at } => {
                let error = |cause: String| program.text.error(*at, cause);
                boxes(Estimator::new(&program.scope.terms, ranges.clone()), *condition, error, |ranges| {
                    // A variable that was dropped has one value, whatever the box says.
                    let narrowed = ranges.iter().zip(&program.scope.variables);
                    let ranges: Vec<_> =
                        narrowed.map(|(range, own)| if own.size() == 1 { &own.range } else { range }).collect();
                    let mut values: Vec<i32> = ranges.iter().map(|range| *range.start()).collect();
                    loop {
                        add(&values)?;
                        let Some(moved) = (0..values.len()).rfind(|&index| values[index] < *ranges[index].end()) else {
                            return Ok(());
                        };
                        values[moved] += 1;
                        (moved + 1..values.len()).for_each(|index| values[index] = *ranges[index].start());
                    }
                })?;
                if self.table.len() == 0 {
                    return Err(error("no state satisfies `init ... endinit`".into()));
                }
            }
        }
        self.initial = self.table.len();
        self.tally.cleared = worker.tally.cleared;
        Ok(())
    }

    fn rounds<const W: usize>(&mut self, progress: &dyn Progress) -> Result<()> {
        let (program, rules) = (self.program, self.rules);
        let (mut chunks, mut earlier): (Vec<Chunk>, Vec<Rows>) = (Vec::new(), Vec::new());
        let (mut done, mut fan_out, mut unappended) = (0, ROUND / 64, 0);
        loop {
            let states = done..self.table.len().min(done + (ROUND / fan_out).max(1));
            let parts = (states.len() * fan_out / CHUNK).clamp(1, CHUNKS_A_THREAD * rayon::current_num_threads());
            let size = states.len().div_ceil(parts).max(1);
            let used = states.len().div_ceil(size);
            chunks.resize_with(chunks.len().max(used), || Chunk::new(rules));
            earlier.resize_with(chunks.len(), Rows::default);
            let (table, found) = (&self.table, &mut self.found);
            let expand = |(index, chunk): (usize, &mut Chunk)| {
                chunk.expand::<W>(
                    rules,
                    table,
                    states.start + index * size..states.end.min(states.start + (index + 1) * size),
                )
            };
            let mut append = || earlier[..unappended].iter().try_for_each(|rows| found.append(rows));
            let appended = if used > 1 {
                rayon::join(append, || chunks[..used].par_iter_mut().with_max_len(1).enumerate().for_each(expand)).0
            } else {
                chunks[..used].iter_mut().enumerate().for_each(expand);
                append()
            };
            appended.map_err(|_| out_of_memory(program, table.len()))?;
            self.hold_to_limits()?;
            if states.is_empty() {
                return Ok(());
            }
            for (chunk, rows) in chunks[..used].iter_mut().zip(&mut earlier) {
                self.commit::<W>(chunk)?;
                std::mem::swap(&mut chunk.rows, rows);
            }
            let transitions: usize = earlier[..used].iter().map(|rows| rows.transitions.len()).sum();
            (done, fan_out, unappended) = (states.end, transitions.div_ceil(states.len()), used);
            progress.advance(self.table.len() as u64, None);
            progress.frontier((self.table.len() - done) as u64);
        }
    }

    /// Numbers the chunk's fresh states and values.
    fn commit<const W: usize>(&mut self, chunk: &mut Chunk) -> Result<()> {
        let Self { program, rules, table, values, hashes, .. } = self;
        if let Some((fault, state)) = chunk.fault.take() {
            return Err(fault.error(program, &rules.layout, &state, table.len()));
        }
        let Chunk { fresh, rows, .. } = chunk;
        table.reserve(fresh.len()).map_err(|_| out_of_memory(program, table.len()))?;
        rows.model_states.clear();
        for first in (0..fresh.len()).step_by(128) {
            let block = first..fresh.len().min(first + 128);
            hashes.clear();
            hashes.extend(block.clone().map(|number| hash(fresh.state::<W>(number))));
            table.touch(hashes);
            rows.model_states.extend(
                block.zip(&*hashes).map(|(number, &hash)| State(table.insert::<W>(hash, fresh.state::<W>(number)))),
            );
        }
        let unseen = rows.model_values.len()..rows.values.len();
        rows.model_values.extend(unseen.map(|id| match rows.lower_ends.get(id) {
            Some(&low) => values.intern_interval([low, rows.values[id]]),
            None => values.intern(rows.values[id]),
        }));
        self.tally.absorb(&mut chunk.worker.tally);
        Ok(())
    }

    fn hold_to_limits(&mut self) -> Result<()> {
        let (states, origin) = (self.table.len(), &self.program.text.origin);
        let stop = |cause: String| Err(Error::new(format!("{cause}; {states} states were reached")).in_file(origin));
        if let Some(most) = self.max_states.filter(|&most| states as u64 > most) {
            return stop(format!("the model has more states than the {most} that --max-states allows"));
        } else if states.max(self.found.sparse.transitions.len()) as u64 > MAX_COUNT {
            return stop(format!("the model has more than the limit of {MAX_COUNT} states or transitions"));
        }
        let bytes = self.table.bytes() + self.found.bytes() + 8 * self.values.len();
        let share = || ((crate::memory::available() as f64 + bytes as f64) * SHARE_OF_MEMORY) as usize;
        if bytes > SMALL && bytes > *self.memory.get_or_insert_with(share) {
            return Err(out_of_memory(self.program, states));
        }
        Ok(())
    }
}
