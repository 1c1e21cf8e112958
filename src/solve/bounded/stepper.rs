//! One backward step of a model, laid out in `Lanes`.
//!
//! A vector has the open states that take a step or wait, by their distance from the wanted ones. Then come the states
//! of a Markov automaton that are left at once, in levels that read only earlier ones. Its last entry stands for the
//! number 1: gains and steps out of the open states are weights on it.

use std::ops::Range;

use super::{Bounded, NEGLIGIBLE, Span};
use crate::model::{Rewards, State};
use crate::number::Sum;
use crate::property::Direction;
use crate::solve::bounds::{Bounds, TINY};
use crate::solve::components::Search;
use crate::solve::lanes::{BLOCK, Lanes, Rows};
use crate::solve::task::{GAIN_ROUNDINGS, Missing, Task};

const ABSENT: u32 = u32::MAX;
/// A cycle of states that are left at once is followed until it is still being followed with at most this probability.
const UNFINISHED: f64 = 1e-40;
const MAX_TURNS: u32 = 20_000;
const ZENO: Missing =
    Missing("time bounds in a Markov automaton that can act for ever, or nearly, without time passing");

/// States that are left at once.
struct Level {
    places: Range<usize>,
    lanes: Lanes,
    /// How often it has to be swept. More than once if it has cycles.
    turns: u32,
}

pub struct Stepper<'a> {
    problem: &'a Bounded<'a>,
    places: Vec<u32>,
    /// The states that take a step or wait.
    pub timed: Vec<State>,
    /// For each distance, how many of those are no farther.
    within: Vec<usize>,
    /// How many of them have rows. The others are too far away to take a step.
    pub moving: usize,
    pub lanes: Lanes,
    levels: Vec<Level>,
    /// The place of the number 1, which has a block to itself.
    pub one: usize,
}

impl<'a> Stepper<'a> {
    /// It holds the states that can matter within this many steps.
    pub fn new(problem: &'a Bounded, wanted: &[State], steps: u64) -> Result<Self, Missing> {
        let mut stepper = Self {
            problem,
            places: vec![ABSENT; problem.open.len()],
            timed: Vec::new(),
            within: Vec::new(),
            moving: 0,
            lanes: Lanes::default(),
            levels: Vec::new(),
            one: 0,
        };
        let instants = stepper.search(wanted, steps);
        let levels = stepper.sort_into_levels(&instants);
        stepper.one = (stepper.timed.len() + instants.len()).next_multiple_of(BLOCK);
        for (place, &state) in (0..).zip(stepper.timed.iter().chain(levels.iter().flat_map(|level| &level.0))) {
            stepper.places[state] = place;
        }
        stepper.lanes = Lanes::new(stepper.moving, |place, out| stepper.write(stepper.timed[place], out));
        let mut first = stepper.timed.len();
        for (states, has_cycles) in levels {
            let lanes = Lanes::new(states.len(), |index, out| stepper.write(states[index], out));
            let mut level = Level { places: first..first + states.len(), lanes, turns: 1 };
            if has_cycles {
                level.turns = stepper.turns(&level)?;
            }
            first += states.len();
            stepper.levels.push(level);
        }
        Ok(stepper)
    }

    fn is_instant(&self, state: State) -> bool {
        matches!(self.problem.span, Span::Time(_)) && self.problem.model.is_instant(state)
    }

    /// Lists the timed states, and returns the others.
    fn search(&mut self, wanted: &[State], steps: u64) -> Vec<State> {
        let Bounded { model, open, .. } = *self.problem;
        let mut instants = Vec::new();
        let mut followed = 0;
        let meet = |own: &mut Self, instants: &mut Vec<State>, state: State| {
            if own.places[state] == ABSENT && open[state.index()] {
                own.places[state] = 0;
                if own.is_instant(state) { instants.push(state) } else { own.timed.push(state) }
            }
        };
        for &state in wanted {
            meet(self, &mut instants, state);
        }
        loop {
            while let Some(&state) = instants.get(followed) {
                followed += 1;
                for step in model.sparse.outgoing(state) {
                    meet(self, &mut instants, step.target);
                }
            }
            let layer = self.moving..self.timed.len();
            self.within.push(layer.end);
            if layer.is_empty() || self.within.len() as u64 > steps {
                return instants;
            }
            self.moving = layer.end;
            for place in layer {
                for step in model.sparse.outgoing(self.timed[place]) {
                    meet(self, &mut instants, step.target);
                }
            }
        }
    }

    /// Each level with whether it has cycles. A level with cycles is one component.
    fn sort_into_levels(&self, instants: &[State]) -> Vec<(Vec<State>, bool)> {
        let sparse = &self.problem.model.sparse;
        if instants.is_empty() {
            return Vec::new();
        }
        let is_listed = |state: State| self.places[state] != ABSENT && self.is_instant(state);
        let mut search = Search::new(sparse.states().map(|state| !is_listed(state)));
        let mut heights = vec![0u32; sparse.state_count()];
        let mut plain: Vec<Vec<State>> = Vec::new();
        let mut cyclic: Vec<(usize, Vec<State>)> = Vec::new();
        let mut visit = |members: &[State]| {
            let steps = || members.iter().flat_map(|&state| sparse.outgoing(state));
            let height = steps().fold(0, |most, step| heights[step.target].max(most));
            for &state in members {
                heights[state] = height + 1;
            }
            plain.resize_with(plain.len().max(height as usize + 1), Vec::new);
            if members.len() > 1 || steps().any(|step| step.target == members[0]) {
                cyclic.push((height as usize, members.to_vec()));
            } else {
                plain[height as usize].push(members[0]);
            }
        };
        for &state in instants {
            search.from(sparse, state, |_, _| true, &mut visit);
        }
        let mut levels: Vec<_> =
            plain.into_iter().enumerate().map(|(height, states)| (height, states, false)).collect();
        levels.extend(cyclic.into_iter().map(|(height, states)| (height, states, true)));
        levels.sort_by_key(|level| level.0);
        levels.into_iter().map(|(_, states, has_cycles)| (states, has_cycles)).collect()
    }

    /// A state that waits has its rates, without the steps that stay put. Others have probabilities.
    fn write(&self, state: State, out: &mut Rows) {
        let Bounded { model, open, worth, rewards, span, .. } = *self.problem;
        let waits = matches!(span, Span::Time(_)) && !model.is_instant(state);
        for choice in model.sparse.choices(state) {
            let total = if waits { 1.0 } else { model.sparse.total(choice) };
            let mut constant = Sum::of(rewards.map_or(0.0, |rewards| model.gain(rewards, state, choice)));
            let mut is_positive = constant.value() > 0.0;
            for (target, weight) in model.sparse.entries(choice) {
                if !open[target.index()] {
                    constant.add(weight * worth(target));
                    is_positive |= worth(target) > 0.0;
                } else if !waits || target != state {
                    out.push(self.places[target], weight / total);
                }
            }
            if is_positive {
                out.push(self.one as u32, (constant.value() / total).max(TINY));
            }
            out.end_choice();
        }
    }

    /// How many sweeps it takes until any scheduler has next to surely left a level.
    fn turns(&self, level: &Level) -> Result<u32, Missing> {
        let mut vector = vec![0.0; self.one + 1];
        let mut staying = vec![1.0; level.places.len()];
        for turns in 1..MAX_TURNS {
            vector[level.places.clone()].copy_from_slice(&staying);
            level.lanes.each(&mut staying, |block, _, out| block.optimise(Direction::Max, &vector, out));
            if staying.iter().all(|&probability| probability <= UNFINISHED / 2.0) {
                return Ok(turns);
            }
        }
        Err(ZENO)
    }

    /// With each timed state at what it is worth.
    pub fn last_vector(&self) -> Vec<f64> {
        let mut vector: Vec<f64> = self.timed.iter().map(|&state| (self.problem.worth)(state)).collect();
        vector.resize(self.one, 0.0);
        vector.push(1.0);
        vector
    }

    /// Gives the states that are left at once their values.
    pub fn act(&self, vector: &mut [f64], scratch: &mut Vec<f64>) {
        for Level { places, lanes, turns } in &self.levels {
            scratch.resize(scratch.len().max(places.len()), 0.0);
            let new = &mut scratch[..places.len()];
            if *turns > 1 {
                vector[places.clone()].fill(0.0);
            }
            for _ in 0..*turns {
                lanes.each(new, |block, _, out| block.optimise(self.problem.direction, vector, out));
                vector[places.clone()].copy_from_slice(new);
            }
        }
    }

    /// The probability with which `act` leaves a path unfinished.
    pub fn unfinished(&self) -> f64 {
        UNFINISHED * self.levels.iter().filter(|level| level.turns > 1).count() as f64
    }

    /// In a step and the `act` that goes with it.
    pub fn roundings(&self) -> f64 {
        let of = |lanes: &Lanes| lanes.choice_roundings() + GAIN_ROUNDINGS + 4.0;
        of(&self.lanes) + self.levels.iter().map(|level| f64::from(level.turns) * of(&level.lanes)).sum::<f64>()
    }

    /// The most that a path can earn in one `act`.
    pub fn most_instant_gain(&self) -> f64 {
        let Bounded { model, rewards, .. } = *self.problem;
        let instants = model.sparse.states().filter(|&state| self.is_instant(state));
        let most = |rewards: &Rewards| {
            instants
                .flat_map(|state| model.sparse.choices(state))
                .fold(0.0, |most, choice| rewards.of_choice(choice).max(most))
        };
        rewards.map_or(0.0, most) * self.levels.iter().map(|level| 2.0 * f64::from(level.turns)).sum::<f64>()
    }

    /// The entry of a state, or 0 if it is not open.
    pub fn value(&self, vector: &[f64], state: State) -> f64 {
        vector.get(self.places[state] as usize).copied().unwrap_or(0.0)
    }

    /// In discrete time. A block is swept only if it is near enough to matter, and if what it reads has changed.
    pub fn after_steps(&self, steps: u64, top: f64, task: Task) -> Vec<Bounds> {
        task.progress.stage("stepping", "steps");
        // Positive values are kept above this, so that no product underflows, and only what is 0 comes out as 0.
        let sparse = &self.problem.model.sparse;
        let weights = sparse.values.iter().filter(|&&weight| weight > 0.0);
        let weights = weights.fold(Bounds::ONE, |all, &weight| all.hull(Bounds::exactly(weight)));
        let floor = (1e-310 / (weights.lower / weights.upper)).max(NEGLIGIBLE);
        let reads: Vec<Vec<u32>> = self.lanes.blocks.iter().map(|block| block.reads()).collect();
        let mut vector = self.last_vector();
        for value in vector.iter_mut().filter(|value| **value > 0.0) {
            *value = value.max(floor);
        }
        let mut next = vector.clone();
        let mut has_changed = vec![true; self.one / BLOCK + 1];
        for done in 0..steps {
            if task.is_stopped() {
                return self.so_far(&vector, done, floor, top, task);
            }
            let near = self.within.get((steps - done - 1) as usize).map_or(self.moving, |&near| near.min(self.moving));
            let rows = near.next_multiple_of(BLOCK).min(self.moving);
            let changes = self.lanes.each(&mut next[..rows], |block, rows, out| {
                let index = rows.start / BLOCK;
                if done > 0 && !reads[index].iter().any(|&read| has_changed[read as usize]) {
                    if has_changed[index] {
                        out.copy_from_slice(&vector[rows]);
                    }
                    return false;
                }
                block.optimise(self.problem.direction, &vector, out);
                let mut is_new = false;
                for (new, old) in out.iter_mut().zip(&vector[rows]) {
                    *new = if *new > 0.0 && *new < floor { floor } else { *new };
                    is_new |= *new != *old;
                }
                is_new
            });
            std::mem::swap(&mut vector, &mut next);
            has_changed.fill(false);
            has_changed[..changes.len()].copy_from_slice(&changes);
            task.progress.advance(done, Some(steps));
            if !changes.contains(&true) {
                break;
            }
        }
        task.wanted.iter().map(|&state| self.around(self.value(&vector, state), steps, floor)).collect()
    }

    fn around(&self, value: f64, steps: u64, floor: f64) -> Bounds {
        let raised = 2.0 * (steps + 1) as f64 * floor;
        match value {
            0.0 => Bounds::ZERO,
            _ if steps == 0 && value > floor => Bounds::exactly(value),
            _ => Bounds { lower: value - raised, upper: value }.widened(steps as f64 * self.roundings() + 1.0),
        }
    }

    /// Where open states are worth nothing at the end, values only grow with the steps.
    fn so_far(&self, vector: &[f64], done: u64, floor: f64, top: f64, task: Task) -> Vec<Bounds> {
        let grows = self.timed.iter().all(|&state| (self.problem.worth)(state) == 0.0);
        let lower =
            |&state: &State| if grows { self.around(self.value(vector, state), done, floor).lower } else { 0.0 };
        task.wanted.iter().map(|state| Bounds { lower: lower(state), upper: top }).collect()
    }
}
