//! Values up to some step or time.
//!
//! | model | span | method |
//! | --- | --- | --- |
//! | any | steps | backward sweeps of a `stepper`, over the states that can still matter |
//! | CTMC, from few states | time | uniformisation, as a forward `flow` over the states that hold mass |
//! | CTMC from many states; Markov automaton | time | backward uniformisation, in `slices` of time |
//!
//! All terms are products of numbers that are not negative, so rounding is allowed for by counting.

mod flow;
mod poisson;
mod slices;
mod stepper;
mod transient;

use bitvec::vec::BitVec;
use rayon::prelude::*;

pub use self::flow::{Flow, Outlet, Space};
use self::stepper::Stepper;
pub use self::transient::Aim;
use super::bounds::Bounds;
use super::graph::leading_to;
use super::task::{Missing, Solution, Task};
use crate::model::graph::{Backward, Quantifier};
use crate::model::{Choice, Model, ModelType, Rewards, State};
use crate::number;
use crate::property::Direction;

/// From up to this many states, a CTMC is run forwards from each.
const FEW: usize = 2;
/// Smaller numbers are not carried along, and what they amount to is added to the upper bound.
const NEGLIGIBLE: f64 = 1e-280;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Span {
    Steps(u64),
    Time(f64),
}

/// A path earns its rewards until the span ends or it leaves the open states. It then gets what its state is worth.
#[derive(Clone, Copy)]
pub struct Bounded<'a> {
    pub model: &'a Model,
    pub open: &'a BitVec,
    /// Finite, and not negative.
    pub worth: &'a (dyn Fn(State) -> f64 + Sync),
    pub rewards: Option<&'a Rewards>,
    pub direction: Direction,
    pub span: Span,
}

impl Bounded<'_> {
    pub fn solve(&self, task: Task) -> Solution {
        let (top, most_worth) = self.top();
        let mut values = match self.span {
            _ if top == 0.0 => return Ok(vec![Bounds::ZERO; task.wanted.len()]),
            Span::Steps(steps) => Stepper::new(self, task.wanted, steps)?.after_steps(steps, top, task),
            Span::Time(_) if self.model.kind == ModelType::Ctmdp => return Err(Missing("time bounds on a CTMDP")),
            Span::Time(time) => self.after_time(time, top, task)?,
        };
        for (value, &state) in values.iter_mut().zip(task.wanted) {
            if !self.open[state.index()] {
                *value = Bounds::exactly((self.worth)(state));
            } else if self.rewards.is_none() {
                *value = value.meet(Bounds::up_to(most_worth));
            }
        }
        Ok(values)
    }

    fn after_time(&self, time: f64, top: f64, task: Task) -> Solution {
        let mut is_zero = None;
        let mut is_zero = |state: State| is_zero.get_or_insert_with(|| self.witnesses(time))[state] == Choice::NONE;
        let mut values = if task.is_qualitative() {
            vec![Bounds::up_to(top); task.wanted.len()]
        } else if self.model.kind == ModelType::Ctmc && task.wanted.len() <= FEW && time > 0.0 {
            let from = |&state: &State| transient::solve(self, state, time, top, task, &mut is_zero);
            task.wanted.iter().map(from).collect()
        } else {
            slices::solve(self, time, top, task, &mut is_zero)?
        };
        for (value, &state) in values.iter_mut().zip(task.wanted) {
            if value.lower == 0.0 && is_zero(state) {
                *value = Bounds::ZERO;
            }
        }
        Ok(values)
    }

    /// The greatest rate at which an open state that waits is left.
    fn fastest(&self) -> f64 {
        let waits = |&state: &State| self.open[state.index()] && !self.model.is_instant(state);
        let states = (0..self.open.len()).into_par_iter().with_min_len(1 << 12).map(State::new).filter(waits);
        states.map(|state| self.leaving(state)).reduce(|| 0.0, f64::max)
    }

    /// For a state that waits.
    fn leaving(&self, state: State) -> f64 {
        let sparse = &self.model.sparse;
        number::sum(
            sparse.outgoing(state).iter().filter(|step| step.target != state).map(|step| sparse.values[step.value]),
        )
    }

    /// At least the greatest value that any state has, and the greatest worth.
    fn top(&self) -> (f64, f64) {
        let sparse = &self.model.sparse;
        let most_worth = sparse.states().fold(0.0, |most, state| (self.worth)(state).max(most));
        let Some(rewards) = self.rewards else { return (most_worth, most_worth) };
        let pace = self.model.pace(rewards);
        let earned = match self.span {
            _ if pace == 0.0 => return (most_worth, most_worth),
            _ if pace == f64::INFINITY => pace,
            Span::Steps(steps) => pace * steps as f64,
            Span::Time(time) => pace * time,
        };
        (Bounds::exactly(most_worth + earned).widened(16.0).upper, most_worth)
    }

    /// For each state whose value is not 0, a choice that shows it. Any path that the graph has can happen in any time.
    fn witnesses(&self, time: f64) -> Vec<Choice> {
        let Self { model, open, worth, rewards, .. } = *self;
        let sparse = &model.sparse;
        let moves = |state: State| open[state.index()] && (time > 0.0 || model.is_instant(state));
        let is_worth = |state: State| worth(state) > 0.0 && !(open[state.index()] && model.is_instant(state));
        let earns = |state, choice| model.gain_bounds(rewards, state, choice) != Bounds::ZERO;
        let quantifier = if self.direction == Direction::Max { Quantifier::Some } else { Quantifier::All };
        let usable = |state, _| moves(state) || is_worth(state);
        let marked = |state, choice| is_worth(state) || earns(state, choice);
        leading_to(sparse, &Backward::new(sparse), quantifier, usable, marked)
    }
}
