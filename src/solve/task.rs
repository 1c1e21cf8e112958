//! What a caller wants of a method, and what a model's values mean to every method.

use super::bounds::Bounds;
use crate::model::{Choice, Model, ModelType, Rewards, State};
use crate::progress::Progress;

/// Why simmin cannot answer, as a noun phrase.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Missing(pub &'static str);

/// Bounds for each wanted state, in their order.
pub type Solution = Result<Vec<Bounds>, Missing>;

#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub wanted: &'a [State],
    /// How far apart the bounds should be, relatively. A method aims at this, and returns what it can prove.
    /// Infinity asks only which values are 0. Just those get 0 as their upper bound, unless the method is stopped.
    pub precision: f64,
    pub progress: &'a dyn Progress,
    /// Whether the value of the one wanted state is the answer that the user waits for.
    pub shows_bounds: bool,
}

impl Task<'_> {
    pub fn is_stopped(&self) -> bool {
        self.progress.should_stop()
    }

    pub fn is_qualitative(&self) -> bool {
        self.precision == f64::INFINITY
    }

    pub fn show(&self, bounds: Bounds) {
        if self.shows_bounds {
            self.progress.bounds(bounds.lower, bounds.upper);
        }
    }

    /// The same, for a value that is only a part of the answer.
    pub fn in_part(&self) -> Self {
        Self { shows_bounds: false, ..*self }
    }
}

/// A choice's values are weights: a step goes to a target with its share of their sum. That makes one method serve
/// for rates and probabilities, and it takes a row of rounded probabilities for the distribution that was meant.
/// Times and gains are multiplied by the sum too, so that no method has to divide by it.
impl Model {
    /// Whether the state is left at once.
    #[inline]
    pub(super) fn is_instant(&self, state: State) -> bool {
        self.kind == ModelType::Ma && !self.markovian[state.index()]
    }

    /// How long a step takes, times the sum of its weights.
    pub(super) fn duration(&self, state: State, choice: Choice) -> f64 {
        if self.is_instant(state) {
            0.0
        } else if self.kind.is_continuous() {
            1.0
        } else {
            self.sparse.total(choice)
        }
    }

    /// What a step earns, times the sum of its weights. It takes [`GAIN_ROUNDINGS`], and is 0 only if that is exact.
    #[inline]
    pub(super) fn gain(&self, rewards: &Rewards, state: State, choice: Choice) -> f64 {
        let on_state = if self.is_instant(state) { 0.0 } else { rewards.of_state(state) };
        let on_choice = rewards.of_choice(choice);
        let (by_time, by_step) =
            if self.kind.is_continuous() { (on_state, on_choice) } else { (0.0, on_state + on_choice) };
        if by_step == 0.0 { by_time } else { (by_time + by_step * self.sparse.total(choice)).max(f64::MIN_POSITIVE) }
    }

    /// The most that is earned in a step, or in a unit of time, but for rounding.
    pub(crate) fn pace(&self, rewards: &Rewards) -> f64 {
        let mut pace: f64 = 0.0;
        for state in self.sparse.states() {
            for choice in self.sparse.choices(state) {
                let gain = self.gain(rewards, state, choice);
                if gain > 0.0 {
                    pace = pace.max(gain / self.duration(state, choice));
                }
            }
        }
        pace
    }

    #[inline]
    pub(super) fn gain_bounds(&self, rewards: Option<&Rewards>, state: State, choice: Choice) -> Bounds {
        match rewards.map_or(0.0, |rewards| self.gain(rewards, state, choice)) {
            0.0 => Bounds::ZERO,
            gain => Bounds::exactly(gain).widened(GAIN_ROUNDINGS),
        }
    }
}

pub const GAIN_ROUNDINGS: f64 = 5.0;
