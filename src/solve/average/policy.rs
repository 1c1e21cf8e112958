//! Policy iteration for the bias of an end component with choices.
//!
//! Every state can reach every other, so the choices are kept such that all paths come home to one state. Where better
//! choices close a cycle elsewhere, that has a better average, and home moves there.

use super::Closed;
use super::round::{busy_state, cut};
use crate::model::graph::Backward;
use crate::model::{Choice, State};
use crate::property::Direction;
use crate::solve::Components;
use crate::solve::bounds::Bounds;
use crate::solve::graph::reroute;
use crate::solve::linear::{Accuracy, Linear, Scale};
use crate::solve::task::Task;

/// It is given up after this many rounds in a row that moved neither bound.
const IDLE_ROUNDS: u32 = 200;
const ACCURACY: Accuracy = Accuracy { relative: 1e-14, scale: Scale::Own };

pub fn solve(closed: &Closed, mut bounds: Bounds, task: Task) -> Bounds {
    let sparse = &*closed.sparse;
    let backward = Backward::new(sparse);
    let mut choices: Vec<Choice> = sparse.states().map(|state| Choice(sparse.choice_starts[state])).collect();
    let mut has_changed = vec![true; choices.len()];
    let mut linear = Linear::default();
    let mut gains = vec![0.0; choices.len()];
    let mut times = vec![0.0; choices.len()];
    let mut idle_rounds = 0;
    while idle_rounds < IDLE_ROUNDS && !task.is_stopped() {
        let home = busy_state(sparse, &choices, recurrent_state(closed, &choices, &has_changed));
        reroute(sparse, &backward, &mut choices, |state, _| state == home);
        let part = cut(sparse, &choices, home);
        let own = part.first_choices();
        linear.forget_choices();
        for (earned, values) in [(&closed.gains, &mut gains), (&closed.durations, &mut times)] {
            let right: Vec<f64> = choices.iter().map(|&choice| earned[choice]).collect();
            linear.solve(part.chain(&own), &right, values, ACCURACY, task.progress);
        }
        let average = gains[home] / times[home];
        let mut bias: Vec<f64> = gains.iter().zip(&times).map(|(gain, time)| gain - average * time).collect();
        bias[home] = 0.0;
        let tighter = bounds.meet(closed.bounds_by(&bias));
        idle_rounds = if tighter == bounds { idle_rounds + 1 } else { 0 };
        bounds = tighter;
        if bounds.is_within(task.precision) || !improve(closed, &mut choices, &mut has_changed, &bias, average) {
            break;
        }
    }
    bounds
}

/// A state of a class that the choices never leave. It is one with a changed choice, if there is such a class.
fn recurrent_state(closed: &Closed, choices: &[Choice], has_changed: &[bool]) -> State {
    let sparse = &*closed.sparse;
    let mut is_chosen = vec![false; sparse.choice_count()];
    for &choice in choices {
        is_chosen[choice] = true;
    }
    let mut class_of = vec![usize::MAX; choices.len()];
    let mut found = State(0);
    for (class, members) in Components::new(sparse, |choice, _| is_chosen[choice]).iter().enumerate() {
        for &member in members {
            class_of[member] = class;
        }
        let stays = |&member: &State| sparse.row(choices[member]).iter().all(|step| class_of[step.target] == class);
        if members.iter().all(stays) {
            found = members[0];
            if members.iter().any(|&member| has_changed[member]) {
                break;
            }
        }
    }
    found
}

/// Takes each choice that is better than the present one beyond doubt. Says whether there was any.
fn improve(closed: &Closed, choices: &mut [Choice], has_changed: &mut [bool], bias: &[f64], average: f64) -> bool {
    let sign = if closed.direction == Direction::Max { 1.0 } else { -1.0 };
    for state in closed.sparse.states() {
        let advantage = |choice: Choice| {
            let earning = closed.earning(state, choice, bias).middle();
            sign * (earning - average * closed.durations[choice]) / closed.sparse.total(choice)
        };
        let present = advantage(choices[state]);
        let mut best = present + present.abs() + 1e-13 * (bias[state].abs() + average);
        has_changed[state] = false;
        for choice in closed.sparse.choices(state) {
            if advantage(choice) > best {
                best = advantage(choice);
                choices[state] = choice;
                has_changed[state] = true;
            }
        }
    }
    has_changed.contains(&true)
}
