//! A Markov automaton as the reductions see it: an MDP whose states each take a mean time.
//!
//! A state that waits has its rates divided by their sum, and takes the inverse of that sum. A state that chooses
//! takes no time. Where time matters, only states that take equally long are merged. Where only a reward matters,
//! the time is folded into what a step earns.

use std::borrow::Cow;

use super::draft::Trace;
use super::plan::Plan;
use crate::model::{Choice, Model, ModelType, Sparse, State, Values};
use crate::number;

/// The model with distributions for rates, and its exit rates. Any other type stays as it is.
pub fn embedded(mut model: Cow<'_, Model>) -> Cow<'_, Model> {
    if model.kind == ModelType::Ma {
        let Model { sparse, markovian, exit_rates, rewards, .. } = model.to_mut();
        let exit_rate = |state: State| {
            if markovian[state.index()] {
                sparse.choices(state).map(|choice| sparse.total(choice)).sum()
            } else {
                f64::INFINITY
            }
        };
        *exit_rates = sparse.states().map(exit_rate).collect();
        *sparse =
            rescaled(sparse, |state, value| if markovian[state.index()] { value / exit_rates[state] } else { value });
        for rewards in rewards.iter_mut().filter(|rewards| !rewards.on_state.is_empty()) {
            for state in markovian.iter_zeros() {
                rewards.on_state[state] = 0.0;
            }
        }
    }
    model
}

fn rescaled(old: &Sparse, change: impl Fn(State, f64) -> f64) -> Sparse {
    let mut sparse = Sparse::new(Values::default());
    for state in old.states() {
        for choice in old.choices(state) {
            for (target, value) in old.entries(choice) {
                sparse.push(target, change(state, value));
            }
            sparse.end_choice();
        }
        sparse.end_state();
    }
    sparse
}

impl Plan<'_> {
    /// The mean time for which a state of a Markov automaton waits. Once the answer is settled, any will do.
    pub fn sojourn(&self, state: State) -> f64 {
        let is_settled = self.settled.as_ref().is_some_and(|settled| settled.absorbing[state.index()]);
        if is_settled { 1.0 } else { self.model.exit_rates[state].recip() }
    }
}

/// Gives the quotient its rates back. Where time does not matter and a state may stand for several, it waits if it
/// has no choice, so that no cycle takes no time.
pub fn restore(plan: &Plan, quotient: &mut Model, trace: &Trace, has_gains: bool) {
    let exit_rate = |state: State| {
        let origin = trace.state_origin[state];
        let mut choices = quotient.sparse.choices(state);
        match choices.next().map(|only| trace.choice_origin[only]) {
            _ if choices.next().is_some() => f64::INFINITY,
            Some(Choice::NONE) => 1.0,
            _ if !plan.sees_time && (has_gains || plan.rewards.is_empty()) => 1.0,
            _ => plan.model.exit_rates[origin],
        }
    };
    let exit_rates: Vec<f64> = quotient.sparse.states().map(exit_rate).collect();
    quotient.markovian = exit_rates.iter().map(|rate| rate.is_finite()).collect();
    quotient.sparse = rescaled(&quotient.sparse, |state, value| {
        if exit_rates[state].is_finite() { number::shortened(value * exit_rates[state]) } else { value }
    });
}
