//! Round trips from one state of a chain back to it.

use super::Closed;
use crate::model::{Choice, Sparse, State};
use crate::property::Direction;
use crate::solve::bounds::{Bounds, Mixture};
use crate::solve::task::{GAIN_ROUNDINGS, Task};
use crate::solve::unbounded::{Part, Prover};

/// The walk that looks for a busy state takes this many steps for each state, up to `LONGEST_WALK`.
const WALK: usize = 50;
const LONGEST_WALK: usize = 100_000;

pub fn solve(closed: &Closed, task: Task) -> Bounds {
    let choices: Vec<Choice> = closed.sparse.all_choices().collect();
    let home = busy_state(&closed.sparse, &choices, State(0));
    let mut part = cut(&closed.sparse, &choices, home);
    let mut prover = Prover::default();
    let mut per_trip = |earned: &[f64]| {
        let bounds =
            |&earned: &f64| if earned == 0.0 { Bounds::ZERO } else { Bounds::exactly(earned).widened(GAIN_ROUNDINGS) };
        part.right = earned.iter().map(bounds).collect();
        prover.solve(&part, Direction::Max, Task { precision: task.precision / 2.5, ..task })[home]
    };
    let gain = per_trip(&closed.gains);
    let time = per_trip(&closed.durations);
    Bounds { lower: gain.lower / time.upper, upper: gain.upper / time.lower }.widened(1.0)
}

/// The chain of these choices, in which a step into `home` leaves. Its right side is still to be set.
pub fn cut(sparse: &Sparse, choices: &[Choice], home: State) -> Part {
    let mut part = Part::new(sparse.values.clone());
    for (state, &choice) in sparse.states().zip(choices) {
        let mut leaving = Mixture::EMPTY;
        for &step in sparse.row(choice) {
            if step.target == home {
                leaving.add(sparse.values[step.value], Bounds::ZERO);
            } else if step.target != state {
                part.sparse.transitions.push(step);
            }
        }
        let is_kept = part.end_choice(&leaving, Bounds::ONE);
        debug_assert!(is_kept, "every state leads home");
        part.sparse.end_state();
    }
    part
}

/// The state that a walk visits most. Trips from there are short, which keeps their equations well conditioned.
pub fn busy_state(sparse: &Sparse, choices: &[Choice], mut state: State) -> State {
    let mut visits = vec![0u32; sparse.state_count()];
    let mut busiest = state;
    let mut random: u64 = 1;
    for _ in 0..LONGEST_WALK.min(WALK * sparse.state_count()) {
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let steps = sparse.entries(choices[state]).filter(|step| step.0 != state);
        let mut left = (random >> 11) as f64 / (1u64 << 53) as f64 * steps.clone().map(|step| step.1).sum::<f64>();
        let is_taken = |step: &(State, f64)| {
            left -= step.1;
            left <= 0.0
        };
        state = { steps }.find(is_taken).map_or(state, |step| step.0);
        visits[state] += 1;
        if visits[state] > visits[busiest] {
            busiest = state;
        }
    }
    busiest
}
