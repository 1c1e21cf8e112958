//! A search that expands only the states that it is told to.

use super::chunk::{Chunk, Expander, Job};
use super::found::Found;
use super::table::{Table, hash};
use super::{Frontier, MOST_CHUNK, Search};
use crate::error::Result;
use crate::explore::compile::fault::out_of_memory;
use crate::explore::compile::rules::Rules;
use crate::language::program::Program;
use crate::model::{Action, ModelType, Sparse, State};
use crate::progress::Progress;

pub struct Unfolding<'a> {
    frontier: Frontier<'a>,
    initial: usize,
    /// Its rows are in the order of expanding, and their targets have the numbers of the table.
    found: Found,
    expanded: Vec<State>,
    /// For each state in the table, its place in that order.
    rows: Vec<State>,
    expander: Expander,
    chunk: Chunk,
}

impl<'a> Unfolding<'a> {
    /// With the initial states expanded.
    pub fn new(
        program: &'a Program,
        rules: &'a Rules,
        max_states: Option<u64>,
        progress: &'a dyn Progress,
    ) -> Result<Self> {
        let mut frontier = Frontier::new(program, rules, max_states, progress);
        frontier.start()?;
        let mut unfolding = Self {
            initial: frontier.table.len(),
            frontier,
            found: Found::new(rules.structures()),
            expanded: Vec::new(),
            rows: Vec::new(),
            expander: Expander::new(rules),
            chunk: Chunk::new(rules),
        };
        unfolding.expand(&unfolding.initial_states())?;
        Ok(unfolding)
    }

    pub fn initial_states(&self) -> Vec<State> {
        (0..self.initial).map(State::new).collect()
    }

    /// Passes over those that have been expanded.
    pub fn expand(&mut self, states: &[State]) -> Result<()> {
        let Frontier { program, rules, .. } = self.frontier;
        self.rows.resize(self.frontier.table.len(), State::NONE);
        let new: Vec<State> = states.iter().copied().filter(|&state| self.rows[state] == State::NONE).collect();
        for states in new.chunks(MOST_CHUNK / 16) {
            let job = Job { first: self.expanded.len(), states: self.words(states.iter().copied()), walks: None };
            self.expander.expand::<0>(rules, &job, &mut self.chunk);
            self.frontier.number::<0>(&mut self.chunk)?;
            self.found.append(&mut self.chunk.rows).map_err(|_| out_of_memory(program, self.expanded.len()))?;
            self.frontier.found_bytes.store(self.found.bytes(), std::sync::atomic::Ordering::Relaxed);
            for &state in states {
                self.rows[state] = State::new(self.expanded.len());
                self.expanded.push(state);
            }
        }
        self.rows.resize(self.frontier.table.len(), State::NONE);
        Ok(())
    }

    fn words(&self, states: impl Iterator<Item = State>) -> Vec<u64> {
        states.flat_map(|state| self.frontier.table.states(state.index()..state.index() + 1)).copied().collect()
    }

    /// The rows so far, and which of them is that of a state that has been expanded.
    pub fn row(&self, state: State) -> (&Sparse, State) {
        (&self.found.sparse, self.rows[state])
    }

    /// The states that have been expanded. If there are others, the first of them comes last, stands for all and is
    /// never left. That is the state returned.
    pub fn so_far(&self) -> Result<(Search, Option<State>)> {
        let Frontier { program, rules, .. } = self.frontier;
        let other = self.rows.iter().position(|&row| row == State::NONE).map(State::new);
        let words = self.words(self.expanded.iter().copied().chain(other));
        let hashes: Vec<u32> = words.chunks(rules.layout.width).map(hash).collect();
        let mut table = Table::new(rules.layout.width);
        table.reserve(hashes.len()).map_err(|_| out_of_memory(program, hashes.len()))?;
        table.insert_all::<0>(&hashes, &words, &mut Vec::new());
        let sink = State::new(self.expanded.len());
        let mut found = self.found.clone();
        for step in &mut found.sparse.transitions {
            step.target = self.rows[step.target].get().unwrap_or(sink);
        }
        if other.is_some() {
            found.sparse.push_sure_choice(sink);
            found.sparse.end_state();
            found.actions.extend(rules.stores_actions.then_some(Action(0)));
            found.owners.extend((rules.kind == ModelType::Smg).then_some(0));
            found.markovian.extend((rules.kind == ModelType::Ma).then_some(sink.index()));
            for list in found.rewards.iter_mut().flat_map(|rewards| [&mut rewards.on_state, &mut rewards.on_choice]) {
                list.extend((!list.is_empty()).then_some(0.0));
            }
        }
        Ok((Search { table, initial: self.initial, found, tally: self.frontier.tally.clone() }, other.map(|_| sink)))
    }
}
