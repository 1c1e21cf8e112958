//! Finds optimal choices by closing in on the states' values from both sides.
//!
//! Simulation drops a choice only if another is as good step by step, which takes pairs of states and often fails
//! where two choices do much the same in another order. With one goal and no bound, values decide alone.
//!
//! Components are taken successors first, each as an `Interval` problem of its own. Where the bounds do not meet,
//! as around a loop with rare exits, nothing is concluded for that component or for those that lead to it. The
//! bounds only pick choices: none of their numbers enters the output.

use super::Effort;
use super::components::Components;
use super::interval::{Aim, Interval, MISSED, REACHED, Value};
use crate::model::graph::{is_end, is_idle};
use crate::model::{Choice, Sparse, State};
use crate::property::Direction;

/// Below this, underflow could hide the difference between two choices.
const LEAST_PROBABILITY: f64 = 1e-280;
/// A component with more transitions is left alone, because its copy would double the memory in use.
const LARGEST: usize = 1 << 25;
/// A sweep carries news against its order only one transition far. So in a component of more than `SMALL` states the
/// order follows the transitions of at least this probability, and leaves it to the rarer ones to close the cycles.
const COMMON: f64 = 1.0 / 32.0;
const SMALL: usize = 64;

const OUTSIDE: u32 = u32::MAX;

struct Solver<'a> {
    sparse: &'a Sparse,
    gains: Option<&'a [f64]>,
    values: Vec<Value>,
    /// `Choice::NONE` for a state that is not decided.
    chosen: Vec<Choice>,
    /// Each state's place in the component at hand, or `OUTSIDE`.
    places: Vec<u32>,
    interval: Interval,
}

/// For each state an optimal choice, or `Choice::NONE`.
///
/// States whose answer is settled must be absorbing, and the others must have no end component that earns nothing,
/// choices that only stay put aside. With `gains`, no choice may lead to a state whose value is infinite.
pub fn best_choices(
    sparse: &Sparse,
    gains: Option<&[f64]>,
    is_goal: impl Fn(State) -> bool,
    direction: Direction,
    effort: &mut Effort,
) -> Vec<Choice> {
    let components = Components::new(sparse, |_, _| true);
    let count = sparse.state_count();
    let mut solver = Solver {
        sparse,
        gains,
        values: vec![Value::default(); count],
        chosen: vec![Choice::NONE; count],
        places: vec![OUTSIDE; count],
        interval: Interval::new(Aim { direction, is_reward: gains.is_some() }),
    };
    let mut ranks = None;
    // Some is kept for another try, since sweeps get further once states have been eliminated.
    let kept = effort.0 / 4;
    effort.0 -= kept;
    for members in components.iter() {
        match *members {
            [state] if is_end(sparse, state) => {
                if gains.is_none() {
                    solver.values[state] = if is_goal(state) { REACHED } else { MISSED };
                }
                solver.chosen[state] = Choice(sparse.choice_starts[state]);
            }
            _ if members.len() <= SMALL => solver.decide(members, effort),
            _ if effort.0 > 0 => {
                let (ranks, mut members) =
                    (ranks.get_or_insert_with(|| ranks_by_common_steps(sparse)), members.to_vec());
                members.sort_unstable_by_key(|&state| ranks[state]);
                solver.decide(&members, effort);
            }
            _ => {}
        }
    }
    effort.0 += kept;
    solver.chosen
}

fn ranks_by_common_steps(sparse: &Sparse) -> Vec<u32> {
    let order = Components::new(sparse, |_, step| sparse.values[step.value] >= COMMON).order;
    let mut ranks = vec![0; order.len()];
    (0..).zip(order).for_each(|(rank, state)| ranks[state] = rank);
    ranks
}

impl Solver<'_> {
    fn decide(&mut self, members: &[State], effort: &mut Effort) {
        (0..).zip(members).for_each(|(place, &state)| self.places[state] = place);
        let is_solved = self.pose(members) && self.interval.solve(effort);
        members.iter().for_each(|&state| self.places[state] = OUTSIDE);
        let is_precise = |[first, second]: Value| match self.gains {
            Some(_) => first.is_finite(),
            None => first.min(second) >= LEAST_PROBABILITY,
        };
        if is_solved && self.interval.results().all(|(value, _)| is_precise(value)) {
            for (&state, (value, position)) in members.iter().zip(self.interval.results()) {
                let mut moving = self.sparse.choices(state).filter(|&choice| !is_idle(self.sparse, state, choice));
                (self.values[state], self.chosen[state]) = (value, moving.nth(position).unwrap_or(Choice::NONE));
            }
        }
    }

    /// Copies a component, with its loops divided out. False if it leads to a state that is not decided.
    fn pose(&mut self, members: &[State]) -> bool {
        let (sparse, interval) = (self.sparse, &mut self.interval);
        interval.clear();
        if members.iter().map(|&state| sparse.outgoing(state).len()).sum::<usize>() > LARGEST {
            return false;
        }
        for &state in members {
            for choice in sparse.choices(state).filter(|&choice| !is_idle(sparse, state, choice)) {
                let steps = sparse.entries(choice).filter(|step| step.0 != state);
                let leaving: f64 = steps.clone().map(|step| step.1).sum();
                let mut known = [self.gains.map_or(0.0, |gains| gains[choice] / leaving), 0.0];
                for (target, mass) in steps.map(|(target, mass)| (target, mass / leaving)) {
                    match self.places[target] {
                        OUTSIDE if self.chosen[target] == Choice::NONE => return false,
                        OUTSIDE => (0..2).for_each(|part| known[part] += mass * self.values[target][part]),
                        place => interval.push(place, mass),
                    }
                }
                interval.end_choice(known);
            }
            interval.end_state();
        }
        true
    }
}
