//! The bias of a large chain.
//!
//! Its equations have the average as one more unknown, and fix the bias only up to a constant. Taking the average to be
//! a multiple of the sum of the bias mends both.

use super::Closed;
use crate::model::Choice;
use crate::solve::bounds::Bounds;
use crate::solve::linear::{Chain, Sweeps, krylov};
use crate::solve::task::Task;

/// The Krylov method starts anew after this many sweeps at first, and after twice as many each time.
const FIRST_TURN: u64 = 400;
/// It is given up after this many turns in a row that did not halve the gap between the bounds.
const IDLE_TURNS: u32 = 3;

pub fn solve(closed: &Closed, mut bounds: Bounds, task: Task) -> Bounds {
    let mut sweeps = sweeps_of(closed);
    let gains = sweeps.gather(&closed.gains);
    let durations = sweeps.gather(&closed.durations);
    let count = gains.len();
    let mut times = vec![0.0; count];
    sweeps.sweep(&durations, &mut times);
    let per_sum = krylov::sum(&times).recip();
    // A residual counts as a rate.
    let mut weights: Vec<f64> =
        durations.iter().zip(&sweeps.inverse).map(|(time, inverse)| (time * inverse).recip()).collect();
    let fastest = weights.iter().filter(|weight| weight.is_finite()).fold(0.0, |most, weight| weight.max(most));
    for weight in &mut weights {
        *weight = weight.min(fastest);
    }
    let mut average = krylov::sum(&gains) / krylov::sum(&durations);
    drop(durations);
    let mut bias = vec![0.0; count];
    let mut share = 0.4;
    let mut gap = f64::INFINITY;
    let mut turn = FIRST_TURN;
    let mut spent = 0;
    let mut idle_turns = 0;
    while !bounds.is_within(task.precision) && idle_turns < IDLE_TURNS && !task.is_stopped() {
        let mut residual = sweeps.change(&gains, &bias);
        krylov::add(&mut residual, -per_sum * krylov::sum(&bias), &times);
        let first = krylov::norm(&residual, &weights);
        let norm = (share * task.precision * average).min(first / 4.0).max(first * 1e-11);
        let apply = |vector: &[f64], out: &mut [f64]| {
            sweeps.loss(vector, out);
            krylov::add(out, per_sum * krylov::sum(vector), &times);
            spent += 1;
            task.progress.advance(spent, None);
        };
        let goal = krylov::Goal { weights: &weights, norm, products: turn };
        if krylov::improve(apply, &mut bias, residual, &goal, task.progress) >= turn {
            turn *= 2;
        } else {
            share /= 2.0;
        }
        average = (per_sum * krylov::sum(&bias)).abs();
        let mut by_state = vec![0.0; count];
        sweeps.scatter(&bias, &mut by_state);
        let proved = closed.bounds_by(&by_state);
        idle_turns = if proved.upper - proved.lower < gap / 2.0 { 0 } else { idle_turns + 1 };
        gap = gap.min(proved.upper - proved.lower);
        bounds = bounds.meet(proved);
        if count == closed.model_states {
            task.show(bounds);
        }
    }
    bounds
}

fn sweeps_of(closed: &Closed) -> Sweeps {
    let sparse = &*closed.sparse;
    let choices: Vec<Choice> = sparse.all_choices().collect();
    let moving = |(state, &choice)| sparse.entries(choice).filter(|step| step.0 != state).map(|step| step.1).sum();
    let total: Vec<f64> = sparse.states().zip(&choices).map(moving).collect();
    Sweeps::new(Chain { sparse, choices: &choices, exit: &vec![0.0; total.len()], total: &total })
}
