//! Backward uniformisation, with the two bounds of Unif+ (Butkova, Hatefi, Hermanns and Krčál) where there are choices.
//!
//! A scheduler that counts the jumps so far does no better than the best, which reads the clock. One that is told how
//! many are still to come does no worse. Time is cut into slices, at whose ends both may read the clock too. With more
//! slices and a higher rate, the gap between the two falls with the square of the work.

use super::flow::uniform_step;
use super::poisson::{MAX_MEAN, Poisson};
use super::stepper::Stepper;
use super::{Bounded, NEGLIGIBLE};
use crate::model::State;
use crate::property::Direction;
use crate::solve::bounds::Bounds;
use crate::solve::task::{Missing, Solution, Task};

/// The rate is at least this many times that of the fastest state, so that the probability of staying is precise.
const MARGIN: f64 = 1.05;
/// A slice has at least this many jumps in the mean. Fewer would spend most steps on the Poisson tail.
const JUMPS: f64 = 8.0;
const MAX_SLICES: u32 = 1 << 14;
/// The first run expects values to be at least this share of the greatest that any state could have.
const FIRST_GUESS: f64 = 1e-4;
/// Where many states are wanted, no more is done for the least of them than this.
const LEAST_TAIL: f64 = 1e-100;

#[derive(Clone, Copy, PartialEq)]
enum Scheduler {
    Counting,
    Told,
}

struct Run<'a> {
    stepper: &'a Stepper<'a>,
    leaving: &'a [f64],
    poisson: Poisson,
    /// One over the rate.
    scale: f64,
    slices: u32,
    task: Task<'a>,
}

pub fn solve(problem: &Bounded, time: f64, top: f64, task: Task, is_zero: &mut impl FnMut(State) -> bool) -> Solution {
    let sparse = &problem.model.sparse;
    let has_choices = sparse.choice_count() > sparse.state_count();
    let least_mean = (MARGIN * problem.fastest() * time).max(f64::from(time > 0.0));
    if least_mean > MAX_MEAN {
        return Err(Missing("time bounds that take more than a trillion steps"));
    }
    let mut bounds = vec![Bounds::up_to(top); task.wanted.len()];
    let mut tail = task.precision * FIRST_GUESS;
    let mut slices = 1;
    loop {
        let reach = Poisson::new(least_mean, tail);
        let stepper = Stepper::new(problem, task.wanted, reach.last())?;
        let leaving: Vec<f64> = stepper.timed[..stepper.moving].iter().map(|&state| problem.leaving(state)).collect();
        // From any state on, a path acts once more than it jumps.
        let top = if top.is_finite() { top } else { top_with_instants(problem, &stepper, time, least_mean) };
        let error = loop {
            let mean = (least_mean / f64::from(slices)).max(if slices > 1 { JUMPS } else { 0.0 });
            let poisson = Poisson::new(mean, tail / f64::from(slices));
            let scale = if mean > 0.0 { time / f64::from(slices) / mean } else { 0.0 };
            let run = Run { stepper: &stepper, leaving: &leaving, poisson, scale, slices, task };
            let error = (reach.missing + run.astray()) * top;
            let Some(told) = run.values(Scheduler::Told) else { return Ok(bounds) };
            let Some(counted) = (if has_choices { run.values(Scheduler::Counting) } else { Some(told.clone()) }) else {
                return Ok(bounds);
            };
            let mut gap: f64 = 0.0;
            for (bounds, (&told, &counted)) in bounds.iter_mut().zip(told.iter().zip(&counted)) {
                let [lower, upper] =
                    if problem.direction == Direction::Max { [counted, told] } else { [told, counted] };
                *bounds = bounds.meet(Bounds { lower, upper: upper + error }.widened(run.roundings()));
                if !bounds.is_within(task.precision) && upper - lower > 2.0 * error {
                    gap = gap.max((upper - lower) / upper);
                }
            }
            if let [only] = bounds[..] {
                task.show(only);
            }
            let floor = (task.precision / 2.0).max(4.0 * run.roundings() * f64::EPSILON);
            if gap <= floor || slices == MAX_SLICES {
                break error;
            }
            slices = (slices * if gap > 8.0 * floor { 4 } else { 2 }).min(MAX_SLICES);
        };
        let is_open = |&(bounds, &state): &(&Bounds, &State)| {
            problem.open[state.index()] && !bounds.is_within(task.precision) && (bounds.lower > 0.0 || !is_zero(state))
        };
        let least =
            bounds.iter().zip(task.wanted).filter(is_open).fold(f64::INFINITY, |least, own| own.0.lower.min(least));
        if 4.0 * error <= task.precision * least || tail <= LEAST_TAIL {
            return Ok(bounds);
        }
        tail = (task.precision * least / top / 16.0).min(tail / 16.0).max(tail * tail * tail).max(LEAST_TAIL);
    }
}

/// At least the greatest value of any state, where the states that are left at once earn too.
fn top_with_instants(problem: &Bounded, stepper: &Stepper, time: f64, jumps: f64) -> f64 {
    let model = problem.model;
    let waiting = model.sparse.states().filter(|&state| !model.is_instant(state));
    let gains = waiting.flat_map(|state| model.sparse.choices(state).map(move |choice| (state, choice)));
    let pace =
        gains.fold(0.0, |most, (state, choice)| model.gain_bounds(problem.rewards, state, choice).upper.max(most));
    1.001 * (problem.top().1 + pace * time + (jumps + 1.0) * stepper.most_instant_gain())
}

impl Run<'_> {
    fn steps(&self) -> f64 {
        f64::from(self.slices) * (self.poisson.last() + 1) as f64
    }

    /// The probability of the paths that are not followed to their end.
    fn astray(&self) -> f64 {
        f64::from(self.slices) * self.poisson.missing + self.steps() * (self.stepper.unfinished() + NEGLIGIBLE)
    }

    fn roundings(&self) -> f64 {
        let staying = 2.0 * MARGIN / (MARGIN - 1.0);
        self.steps() * (self.stepper.roundings() + staying + 6.0) + f64::from(self.slices) * self.poisson.roundings()
    }

    /// For the wanted states. `None` if it was stopped.
    fn values(&self, scheduler: Scheduler) -> Option<Vec<f64>> {
        let Self { stepper, poisson, task, .. } = self;
        task.progress.stage("uniformising", "steps");
        let timed = stepper.timed.len();
        let mut at_end = stepper.last_vector();
        let mut vector = at_end.clone();
        let mut next = at_end.clone();
        let mut scratch = Vec::new();
        let mut done = 0;
        for _ in 0..self.slices {
            if scheduler == Scheduler::Told {
                vector.copy_from_slice(&at_end);
                at_end[..timed].fill(0.0);
            } else {
                vector.fill(0.0);
            }
            for count in 0..=poisson.last() {
                if task.is_stopped() {
                    return None;
                }
                if scheduler == Scheduler::Told {
                    add(&mut at_end[..timed], poisson.exactly(count), &vector);
                    self.jump(&mut vector, &mut next, 1.0, &mut scratch);
                } else {
                    let count = poisson.last() - count;
                    self.jump(&mut vector, &mut next, poisson.at_least(count + 1), &mut scratch);
                    add(&mut vector[..timed], poisson.exactly(count), &at_end);
                }
                done += 1;
                task.progress.advance(done, Some(self.steps() as u64));
            }
            if scheduler == Scheduler::Counting {
                at_end[..timed].copy_from_slice(&vector[..timed]);
            }
        }
        stepper.act(&mut at_end, &mut scratch);
        Some(task.wanted.iter().map(|&state| stepper.value(&at_end, state)).collect())
    }

    /// One step back, which happens with this probability. A state that is too far away to have a row drops to 0.
    fn jump(&self, vector: &mut Vec<f64>, next: &mut Vec<f64>, probability: f64, scratch: &mut Vec<f64>) {
        let stepper = self.stepper;
        vector[stepper.one] = probability;
        stepper.act(vector, scratch);
        stepper.lanes.each(&mut next[..stepper.moving], |block, rows, out| {
            block.multiply(vector, out);
            uniform_step(out, &vector[rows.clone()], &self.leaving[rows], self.scale);
        });
        next[stepper.moving..stepper.timed.len()].fill(0.0);
        std::mem::swap(vector, next);
    }
}

fn add(sum: &mut [f64], weight: f64, vector: &[f64]) {
    if weight > 0.0 {
        for (sum, value) in sum.iter_mut().zip(vector) {
            *sum += weight * value;
        }
    }
}
