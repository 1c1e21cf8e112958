//! The long-run average in one end component.
//!
//! For any vector `h`, the average lies between the least and the greatest rate at which a state earns, if a step from
//! `s` to `t` also earns `h(t) - h(s)`. Those rates are all equal if `h` is the bias. A large chain gets its `bias`
//! from a Krylov method, and an automaton from `policy` iteration. A chain that is small, or whose average is too small
//! for that proof, is cut at one state instead: its average is what a `round` trip earns, over the time that it takes.

mod bias;
mod policy;
mod round;

use std::borrow::Cow;

use bitvec::vec::BitVec;
use rayon::prelude::*;

use super::bounds::{Bounds, TINY};
use super::task::{GAIN_ROUNDINGS, Missing, Task};
use super::unbounded::{Staying, Unbounded};
use super::{Effort, EndComponents};
use crate::model::{Choice, Model, ModelType, Rewards, Sparse, State, Transition};
use crate::property::Direction;

/// Up to this many transitions, elimination is likely to be quickest.
const SMALL: usize = 20_000;
const ZENO: Missing = Missing("long-run averages in a Markov automaton that can act for ever without time passing");

/// What is averaged over time.
#[derive(Clone, Copy)]
pub enum Averaged<'a> {
    /// Being in these states.
    Share(&'a BitVec),
    Rewards(&'a Rewards),
}

pub struct Averages<'a> {
    model: &'a Model,
    direction: Direction,
    task: Task<'a>,
    /// Each state's place in the end component at hand. Empty until it is needed.
    places: Vec<u32>,
}

/// An end component by itself. Gains and durations go by choice, and are multiplied by the sum of its weights.
struct Closed<'a> {
    sparse: Cow<'a, Sparse>,
    gains: Vec<f64>,
    durations: Vec<f64>,
    direction: Direction,
    /// At least the expected number of steps in a row that take no time.
    instants: f64,
    /// The size of the model that it is a part of.
    model_states: usize,
}

impl<'a> Averages<'a> {
    pub fn new(model: &'a Model, direction: Direction, task: Task<'a>) -> Self {
        Self { model, direction, task, places: Vec::new() }
    }

    /// The best average among some states, by the choices that `stay` among them.
    pub fn of(
        &mut self,
        averaged: Averaged,
        members: &[State],
        stays: impl Fn(State, Choice) -> bool,
    ) -> Result<Bounds, Missing> {
        let mut closed = self.copy(averaged, members, stays);
        if self.model.kind == ModelType::Ma {
            closed.instants = closed.count_instants(self.task)?;
        }
        let is_share = matches!(averaged, Averaged::Share(_));
        if closed.is_always(Direction::Min, |choice| closed.gains[choice] == 0.0) {
            return Ok(Bounds::ZERO);
        } else if is_share
            && closed.is_always(Direction::Max, |choice| closed.gains[choice] == closed.durations[choice])
        {
            return Ok(Bounds::ONE);
        }
        let bounds = Bounds::up_to(if is_share { 1.0 } else { f64::INFINITY });
        if self.task.is_qualitative() {
            return Ok(bounds);
        }
        let mut bounds = bounds.meet(closed.bounds_by(&vec![0.0; members.len()]));
        let task = self.task;
        let is_done = |bounds: Bounds| bounds.is_within(task.precision.max(1e-13)) || task.is_stopped();
        if closed.sparse.choice_count() > members.len() {
            return Ok(if is_done(bounds) { bounds } else { policy::solve(&closed, bounds, task) });
        }
        let transitions = closed.sparse.transitions.len();
        if !is_done(bounds) && transitions > SMALL.max(5 * members.len() / 2) {
            bounds = bias::solve(&closed, bounds, task);
        }
        Ok(if is_done(bounds) { bounds } else { bounds.meet(round::solve(&closed, task)) })
    }

    fn copy(&mut self, averaged: Averaged, members: &[State], stays: impl Fn(State, Choice) -> bool) -> Closed<'a> {
        let model = self.model;
        let mut closed = Closed {
            sparse: Cow::Borrowed(&model.sparse),
            gains: Vec::new(),
            durations: Vec::new(),
            direction: self.direction,
            instants: 0.0,
            model_states: model.sparse.state_count(),
        };
        let mut describe = |state: State, choice| {
            let duration = model.duration(state, choice);
            closed.durations.push(duration);
            closed.gains.push(match averaged {
                Averaged::Share(states) => duration * f64::from(states[state.index()]),
                Averaged::Rewards(rewards) => model.gain(rewards, state, choice),
            });
        };
        if members.len() == model.sparse.state_count() {
            for state in model.sparse.states() {
                for choice in model.sparse.choices(state) {
                    describe(state, choice);
                }
            }
            return closed;
        }
        // The model's own order has the better locality.
        let mut members = members.to_vec();
        members.sort_unstable();
        self.places.resize(model.sparse.state_count(), 0);
        for (place, &state) in (0..).zip(&members) {
            self.places[state] = place;
        }
        let mut sparse = Sparse::new(Default::default());
        for &state in &members {
            for choice in model.sparse.choices(state).filter(|&choice| stays(state, choice)) {
                for (target, weight) in model.sparse.entries(choice) {
                    sparse.push(State(self.places[target]), weight);
                }
                sparse.end_choice();
                describe(state, choice);
            }
            sparse.end_state();
        }
        Closed { sparse: Cow::Owned(sparse), ..closed }
    }
}

impl Closed<'_> {
    /// Whether in the long run all choices are such, given that a scheduler with this aim would like that.
    fn is_always(&self, liked_by: Direction, is_such: impl Fn(Choice) -> bool) -> bool {
        let sparse = &*self.sparse;
        if sparse.all_choices().all(&is_such) {
            return true;
        }
        let find =
            || EndComponents::find(sparse, sparse.all_choices().map(is_such).collect(), &mut { Effort::UNLIMITED });
        self.direction == liked_by
            && sparse.choice_count() > sparse.state_count()
            && find().is_some_and(|ends| ends.internal.any())
    }

    fn count_instants(&self, task: Task) -> Result<f64, Missing> {
        let is_instant = |state: State| self.durations[self.sparse.choice_starts[state] as usize] == 0.0;
        let open: BitVec = self.sparse.states().map(is_instant).collect();
        let wanted: Vec<State> = open.iter_ones().map(State::new).collect();
        if wanted.is_empty() {
            return Ok(0.0);
        }
        let steps = Unbounded {
            model: &Model::new(ModelType::Mdp, self.sparse.clone().into_owned()),
            open: &open,
            worth: &|_| Bounds::ZERO,
            rewards: Some(&Rewards::time(open.len(), &[])),
            staying: Staying::Worth(Bounds::INFINITE),
            direction: Direction::Max,
            is_probability: false,
        };
        let steps = steps.solve(Task { wanted: &wanted, precision: 1e-3, ..task.in_part() })?;
        let most = steps.into_iter().fold(Bounds::ZERO, |most, steps| most.best(steps, Direction::Max));
        if most == Bounds::INFINITE { Err(ZENO) } else { Ok(most.upper) }
    }

    /// Bounds on what a choice earns, with the change in the bias that it brings.
    #[inline]
    fn earning(&self, state: State, choice: Choice, bias: &[f64]) -> Bounds {
        let row: &[Transition] = self.sparse.row(choice);
        let mut sum = self.gains[choice];
        let mut magnitude = sum;
        for step in row {
            let term = self.sparse.values[step.value] * (bias[step.target] - bias[state]);
            sum += term;
            magnitude += term.abs();
        }
        let error = magnitude * (row.len() as f64 + GAIN_ROUNDINGS + 6.0) * f64::EPSILON + TINY;
        if error.is_finite() {
            Bounds { lower: sum - error, upper: sum + error }
        } else {
            Bounds { lower: f64::NEG_INFINITY, upper: f64::INFINITY }
        }
    }

    /// What any vector proves.
    fn bounds_by(&self, bias: &[f64]) -> Bounds {
        let sparse = &*self.sparse;
        let best_over = |state: State, divisor: &dyn Fn(Choice) -> f64| {
            let rates = sparse.choices(state).map(|choice| {
                let Bounds { lower, upper } = self.earning(state, choice, bias);
                Bounds { lower: lower / divisor(choice), upper: upper / divisor(choice) }
            });
            rates.reduce(|best, rate| best.best(rate, self.direction)).unwrap_or(Bounds::ZERO)
        };
        let first = |state: State| Choice(sparse.choice_starts[state]);
        let states = || (0..sparse.state_count()).into_par_iter().with_min_len(1 << 12).map(State::new);
        // What the steps that take no time earn is put down to the step that waits before them.
        let mut instant = Bounds::ZERO;
        if self.instants > 0.0 {
            let each = states().filter(|&state| self.durations[first(state)] == 0.0);
            let each = each.map(|state| best_over(state, &|choice| sparse.total(choice)));
            instant = each.reduce(|| Bounds::ZERO, Bounds::hull);
        }
        let rate = |state: State| {
            let Bounds { lower, upper } = best_over(state, &|choice| self.durations[choice]);
            if instant == Bounds::ZERO {
                return Bounds { lower, upper };
            }
            let steps = 1.001 * self.instants * sparse.total(first(state));
            let times = |earning: f64| if earning == 0.0 { 0.0 } else { steps * earning };
            Bounds { lower: lower + times(instant.lower), upper: upper + times(instant.upper) }
        };
        let rates = states().filter(|&state| self.durations[first(state)] > 0.0).map(rate);
        rates.reduce(|| Bounds::NONE, Bounds::hull).widened(2.0)
    }
}
