//! `F0`: the reward until a goal, which is forfeited on a path that never reaches it.
//!
//! The best choice depends on what has been earned so far. So the game is unfolded by that sum, up to a limit, and the
//! sum is paid at the goal. A state `s` with a sum `x` beyond the limit is worth at least `x` times its probability of
//! reaching the goal, and at most what that is with the minimiser's best choices, plus all that can still be earned
//! against those. The limit is doubled until the two bounds meet.

use bitvec::vec::BitVec;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Game, MAX_ROUNDS};
use crate::model::{Model, ModelType, Rewards, Sparse, State, Transition};
use crate::property::Direction;
use crate::solve::bounds::Bounds;
use crate::solve::task::{Missing, Solution, Task};
use crate::solve::unbounded::{Staying, Unbounded};

/// The limit is not doubled once the unfolded game has this many transitions.
const MAX_TRANSITIONS: usize = 1 << 22;
/// Up to here, sums of whole numbers are exact.
const MAX_SUM: f64 = (1u64 << 50) as f64;

/// Each state of the unfolded game is one of the model's with the sum so far. The wanted ones come first.
struct Unfolded {
    model: Model,
    pairs: IndexSet<(State, u64), FxBuildHasher>,
    open: BitVec,
}

impl Unbounded<'_> {
    /// For a problem with rewards, whose goal is to leave the open states.
    pub fn solve_with_forfeit(self, opponents: &[bool], task: Task) -> Solution {
        let Some(rewards) = self.rewards else { return Ok(vec![Bounds::ZERO; task.wanted.len()]) };
        if !rewards.on_state.iter().chain(&rewards.on_choice).all(|&reward| reward.fract() == 0.0 && reward < MAX_SUM) {
            return Err(Missing("F0 of rewards that are not whole numbers"));
        }
        let all: Vec<State> = self.model.sparse.states().collect();
        let precision = if task.is_qualitative() { 0.1 } else { task.precision / 4.0 };
        let part = Task { wanted: &all, precision, ..task.in_part() };
        let opposed = self.model.players.states_of(opponents);
        let staying = Staying::Worth(Bounds::ZERO);
        let reaching = Unbounded { worth: &|_| Bounds::ONE, rewards: None, staying, is_probability: true, ..self };
        let chances = Game { problem: reaching, opposed: &opposed }.solve(part, MAX_ROUNDS)?;
        let hopeful: BitVec =
            all.iter().map(|&own| self.open[own.index()] && chances.bounds[own].upper > 0.0).collect();
        let earning =
            Game { problem: Unbounded { open: &hopeful, staying: Staying::Total, ..self }, opposed: &opposed };
        let is_minimising = |state| earning.direction(state) == Direction::Min;
        let most = earning.answered(is_minimising, &chances.choices, Direction::Max, part)?;

        let mut bounds = vec![Bounds::up_to(f64::INFINITY); task.wanted.len()];
        for limit in (0..50).map(|exponent| 1 << exponent) {
            let Unfolded { model, pairs, open } = &unfold(self.model, rewards, &hopeful, task.wanted, limit);
            let starts: Vec<State> =
                task.wanted.iter().map(|&own| State::new(pairs.get_index_of(&(own, 0)).unwrap_or(0))).collect();
            for is_upper in [false, true] {
                let worth = &|unfolded: State| {
                    let (state, sum) = pairs[unfolded.index()];
                    let paid = |chance: f64, more: f64| Bounds::exactly(sum as f64 * chance + more).widened(2.0);
                    Bounds::exactly(match chances.bounds[state] {
                        chance if !hopeful[state.index()] => sum as f64 * chance.upper,
                        chance if is_upper => paid(chance.upper, most[state].upper).upper,
                        chance => paid(chance.lower, 0.0).lower,
                    })
                };
                let problem = Unbounded { model, open, worth, rewards: None, staying, ..self };
                let values = problem.solve_against(opponents, Task { wanted: &starts, ..part })?;
                for (bounds, value) in bounds.iter_mut().zip(values) {
                    *bounds = bounds.meet(if is_upper {
                        Bounds::up_to(value.upper)
                    } else {
                        Bounds { upper: f64::INFINITY, ..value }
                    });
                }
            }
            let is_done = |bounds: &Bounds| match task.is_qualitative() {
                true => bounds.lower > 0.0 || bounds.upper == 0.0,
                false => bounds.is_within(task.precision),
            };
            if bounds.iter().all(is_done) || task.is_stopped() || model.sparse.transitions.len() > MAX_TRANSITIONS {
                break;
            }
        }
        Ok(bounds)
    }
}

fn unfold(model: &Model, rewards: &Rewards, open: &BitVec, wanted: &[State], limit: u64) -> Unfolded {
    let old = &model.sparse;
    let mut sparse = Sparse::new(old.values.clone());
    let mut pairs: IndexSet<_, FxBuildHasher> = wanted.iter().map(|&state| (state, 0)).collect();
    let mut is_open = BitVec::new();
    while let Some(&(state, sum)) = pairs.get_index(is_open.len()) {
        if open[state.index()] && sum < limit {
            for choice in old.choices(state) {
                let sum = sum + (rewards.of_state(state) + rewards.of_choice(choice)) as u64;
                let onward = |step: &Transition| Transition {
                    target: State::new(pairs.insert_full((step.target, sum)).0),
                    ..*step
                };
                sparse.transitions.extend(old.row(choice).iter().map(onward));
                sparse.end_choice();
            }
        } else {
            sparse.push_sure_choice(State::new(is_open.len()));
        }
        sparse.end_state();
        is_open.push(open[state.index()] && sum < limit);
    }
    let mut unfolded = Model::new(ModelType::Smg, sparse);
    unfolded.players = model.players.of_states(&pairs.iter().map(|pair| pair.0).collect::<Vec<_>>());
    Unfolded { model: unfolded, pairs, open: is_open }
}
