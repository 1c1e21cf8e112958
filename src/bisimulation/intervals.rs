//! Bisimulation on interval models.
//!
//! A choice is a set of distributions. Seen through a partition it is again given by intervals: the sums of its
//! bounds into each block, tightened until each can be attained. Two choices with the same tightened intervals are
//! the same set, whether the scheduler's opponent or its helper picks from it.

use rustc_hash::FxHashMap;

use super::partition::Partition;
use super::project::Class;
use crate::model::graph::Predecessors;
use crate::model::{Choice, Image, Sparse, State, System, Values};
use crate::number::{self, Sum, ValueClasses};
use crate::progress::Progress;

/// What the other bounds leave of 1 is known only to about this much, so a bound gives way only by more.
const NOISE: f64 = 1e-13;

struct Signer<'a> {
    system: System<'a>,
    values: ValueClasses,
    /// Each distinct choice or state of this round, with its number. Nothing is compared by hash alone.
    numbers: FxHashMap<Vec<u64>, u64>,
    /// By the number of a class.
    row: Vec<(u32, [f64; 2])>,
    key: Vec<u64>,
}

impl Signer<'_> {
    /// Fills `row` with the choice's tightened intervals, by class.
    fn project(&mut self, choice: Choice, class_of: &[impl Class]) {
        let row = &mut self.row;
        row.clear();
        row.extend(self.system.sparse.intervals(choice).map(|(target, bounds)| (class_of[target].number(), bounds)));
        row.sort_by_key(|entry| entry.0);
        let total = |entries: &[(u32, [f64; 2])]| {
            let mut sums = [Sum::default(); 2];
            for &(_, [low, high]) in entries {
                sums[0].add(low);
                sums[1].add(high);
            }
            sums.map(Sum::value)
        };
        let [least, most] = total(row);
        let margin = number::margin(row);
        let tighten = |entries: &[(u32, [f64; 2])]| {
            let [low, high] = total(entries);
            let needed = 1.0 - (most - high) - margin;
            let allowed = 1.0 - (least - low) + margin;
            // No upper bound becomes 0, so that a state keeps every successor that it is listed with.
            let high = if allowed > NOISE && allowed < high - NOISE { allowed } else { high.min(1.0) };
            let low = if needed > low + NOISE { needed } else { low };
            (entries[0].0, if entries.len() == row.len() { [1.0; 2] } else { [low.min(high), high] })
        };
        self.row = row.chunk_by(|a, b| a.0 == b.0).map(tighten).collect();
    }

    fn number_of_key(&mut self) -> u64 {
        let next = self.numbers.len() as u64;
        self.numbers.get(&self.key).copied().unwrap_or_else(|| *self.numbers.entry(self.key.clone()).or_insert(next))
    }

    fn sign_choice(&mut self, choice: Choice, class_of: &[impl Class]) -> u64 {
        self.project(choice, class_of);
        self.key.clear();
        self.key.push(self.system.tag(choice).into());
        for &(class, bounds) in &self.row {
            self.key.extend([class.into()].into_iter().chain(bounds.map(|bound| self.values.insert(bound))));
        }
        self.number_of_key()
    }

    fn sign(&mut self, state: State, class_of: &[impl Class]) -> u64 {
        let mut choices: Vec<u64> =
            self.system.sparse.choices(state).map(|choice| self.sign_choice(choice, class_of)).collect();
        choices.sort_unstable();
        choices.dedup();
        // No choice has this for a tag.
        choices.insert(0, u64::MAX);
        self.key = choices;
        self.number_of_key()
    }
}

/// The quotient, with its states numbered in order of their lowest member.
pub fn interval_quotient(system: System, progress: &dyn Progress) -> Image {
    progress.stage("bisimulation", "classes");
    let old = system.sparse;
    let mut signer = Signer {
        system,
        values: ValueClasses::default(),
        numbers: FxHashMap::default(),
        row: Vec::new(),
        key: Vec::new(),
    };
    let mut partition = Partition::new(system.observations);
    let predecessors = Predecessors::new(old);
    let mut round: Vec<State> = old.states().collect();
    let mut moved = Vec::new();
    while !round.is_empty() {
        signer.numbers = FxHashMap::default();
        let signatures: Vec<u64> = round.iter().map(|&state| signer.sign(state, partition.block_of())).collect();
        partition.split(&round, &signatures, &mut moved);
        progress.advance(partition.block_count() as u64, None);
        round.clear();
        round.extend(moved.drain(..).flat_map(|state| predecessors.of(state)));
        round.sort_unstable();
        round.dedup();
    }

    let state_map = partition.into_classes(|_| false);
    let mut sparse = Sparse::new(Values::default());
    let mut state_origin = Vec::new();
    let mut choice_origin = Vec::new();
    for state in old.states() {
        if state_map[state].index() < state_origin.len() {
            continue;
        }
        signer.numbers = FxHashMap::default();
        for choice in old.choices(state) {
            let known = signer.numbers.len() as u64;
            if signer.sign_choice(choice, &state_map) == known {
                for &(class, bounds) in &signer.row {
                    sparse.push_interval(State(class), bounds);
                }
                sparse.end_choice();
                choice_origin.push(choice);
            }
        }
        sparse.end_state();
        state_origin.push(state);
    }
    Image { sparse, state_map, state_origin, choice_origin }
}
