//! Gauss-Seidel sweeps that use every lane and thread.
//!
//! A sweep carries values against its order by only one step. So each state comes one level after its likeliest
//! successor, and the states of a level are updated together.

use std::ops::Range;

use rayon::prelude::*;

use super::krylov::{self, Goal};
use super::{Accuracy, Chain, Scale};
use crate::model::State;
use crate::progress::Progress;
use crate::solve::lanes::Lanes;

/// Plain sweeps before each run of the Krylov method. They mend the smallest values, which it leaves rough.
const SMOOTHING: u64 = 3;
/// How far one run of the Krylov method can be trusted to reduce a residual.
const REACH: f64 = 1e-10;
/// No scale is smaller, so that its inverse is finite.
pub const LEAST_SCALE: f64 = 1e-280;

/// Vectors here list the states in the order of the sweep.
pub struct Sweeps {
    pub order: Vec<State>,
    levels: Vec<(Range<usize>, Lanes)>,
    /// One over each state's total.
    pub inverse: Vec<f64>,
    scratch: Vec<f64>,
}

impl Sweeps {
    pub fn new(chain: Chain) -> Self {
        let depths = depths(chain);
        let mut starts = vec![0; depths.iter().fold(0, |most, &depth| most.max(depth as usize)) + 2];
        for &depth in &depths {
            starts[depth as usize + 1] += 1;
        }
        for level in 1..starts.len() {
            starts[level] += starts[level - 1];
        }
        let ranges: Vec<Range<usize>> = starts.windows(2).map(|ends| ends[0]..ends[1]).collect();
        let mut order = vec![State::NONE; chain.len()];
        let mut place = depths;
        for (state, place) in chain.sparse.states().zip(&mut place) {
            let next = &mut starts[*place as usize];
            order[*next] = state;
            *place = *next as u32;
            *next += 1;
        }
        let level = |range: Range<usize>| {
            let lanes = Lanes::new(range.len(), |row, out| {
                for (target, weight) in chain.steps(order[range.start + row]) {
                    out.push(place[target], weight);
                }
            });
            (range, lanes)
        };
        let scratch = vec![0.0; ranges.iter().fold(0, |most, range| range.len().max(most))];
        let levels = ranges.into_par_iter().map(level).collect();
        let inverse = order.iter().map(|&state| chain.total[chain.choices[state]].recip()).collect();
        Self { order, levels, inverse, scratch }
    }

    pub fn gather(&self, by_state: &[f64]) -> Vec<f64> {
        self.order.par_iter().with_min_len(1 << 14).map(|&state| by_state[state]).collect()
    }

    pub fn scatter(&self, vector: &[f64], by_state: &mut [f64]) {
        for (&state, &value) in self.order.iter().zip(vector) {
            by_state[state] = value;
        }
    }

    /// An empty right side stands for zeros.
    pub fn sweep(&mut self, right: &[f64], values: &mut [f64]) {
        for (range, lanes) in &self.levels {
            let new = &mut self.scratch[..range.len()];
            lanes.each(new, |block, rows, out| {
                block.multiply(values, out);
                finish(out, right, &self.inverse, range.start + rows.start);
            });
            values[range.clone()].copy_from_slice(new);
        }
    }

    /// What a sweep would add to the values.
    pub fn change(&mut self, right: &[f64], values: &[f64]) -> Vec<f64> {
        let mut change = values.to_vec();
        self.sweep(right, &mut change);
        krylov::add(&mut change, -1.0, values);
        change
    }

    /// What a sweep with no right side would take from a vector.
    pub fn loss(&mut self, vector: &[f64], out: &mut [f64]) {
        krylov::update(out, vector, |_, value| value);
        self.sweep(&[], out);
        krylov::update(out, vector, |swept, value| value - swept);
    }

    /// What each state's own equation would add to its value.
    fn residual(&self, right: &[f64], values: &[f64]) -> Vec<f64> {
        let mut residual = vec![0.0; values.len()];
        for (range, lanes) in &self.levels {
            lanes.each(&mut residual[range.clone()], |block, rows, out| {
                block.multiply(values, out);
                finish(out, right, &self.inverse, range.start + rows.start);
            });
        }
        krylov::add(&mut residual, -1.0, values);
        residual
    }

    /// Improves values that go by state, in about this many sweeps at most. Returns their scaled residual.
    pub fn solve(
        &mut self,
        right: &[f64],
        by_state: &mut [f64],
        accuracy: Accuracy,
        sweeps: u64,
        progress: &dyn Progress,
    ) -> f64 {
        let right = self.gather(right);
        let mut values = self.gather(by_state);
        let mut weights = match accuracy.scale {
            Scale::Given(scale) => self.gather(scale).iter().map(|scale| scale.recip()).collect(),
            Scale::Own => vec![0.0; values.len()],
        };
        // Values below this share of the greatest are noise so far. Each run of the Krylov method lowers it.
        let mut trusted = if values.iter().all(|&value| value == 0.0) { 1e-3 } else { 0.0 };
        let mut spent = 0;
        let residual = loop {
            for _ in 0..SMOOTHING {
                self.sweep(&right, &mut values);
            }
            let mut is_rough = false;
            if let Scale::Own = accuracy.scale {
                is_rough = weigh(&values, 0.0, &mut weights) < trusted;
            }
            let residual = krylov::norm(&self.residual(&right, &values), &weights);
            if residual <= accuracy.relative || spent >= sweeps || progress.should_stop() {
                break residual;
            }
            if is_rough {
                weigh(&values, trusted, &mut weights);
                trusted *= 1e-6;
            }
            let change = self.change(&right, &values);
            let norm = (accuracy.relative / 2.0).max(REACH * krylov::norm(&change, &weights));
            let goal = Goal { weights: &weights, norm, products: sweeps - spent };
            let products = krylov::improve(|vector, out| self.loss(vector, out), &mut values, change, &goal, progress);
            spent += products + SMOOTHING + 2;
            progress.advance(spent, None);
        };
        self.scatter(&values, by_state);
        residual
    }
}

/// Turns the products of some rows into their new values.
#[inline]
fn finish(out: &mut [f64], right: &[f64], inverse: &[f64], first: usize) {
    if let Some(right) = right.get(first..first + out.len()) {
        for (sum, right) in out.iter_mut().zip(right) {
            *sum += right;
        }
    }
    for (sum, inverse) in out.iter_mut().zip(&inverse[first..]) {
        *sum *= inverse;
    }
}

/// Weighs each value by its inverse, down to a share of the greatest. Returns the least share that it used.
fn weigh(values: &[f64], floor: f64, weights: &mut [f64]) -> f64 {
    let greatest = values.iter().fold(0.0, |most, value| value.abs().max(most));
    let least = (floor * greatest).max(LEAST_SCALE);
    krylov::update(weights, values, |_, value| value.abs().max(least).recip());
    values.iter().fold(greatest, |low, value| value.abs().min(low)).max(least) / greatest
}

/// How many likeliest steps each state is from leaving the chain, or from where those close a cycle.
fn depths(chain: Chain) -> Vec<u32> {
    const UNSEEN: u32 = u32::MAX;
    const ON_PATH: u32 = u32::MAX - 1;
    let likeliest = |state: State| {
        let leaving = (State::NONE, chain.exit[chain.choices[state]]);
        chain.steps(state).fold(leaving, |best, step| if step.1 > best.1 { step } else { best }).0
    };
    let next: Vec<State> =
        (0..chain.len()).into_par_iter().with_min_len(1 << 12).map(State::new).map(likeliest).collect();
    let mut depths = vec![UNSEEN; chain.len()];
    let mut path = Vec::new();
    for mut state in chain.sparse.states() {
        while state != State::NONE && depths[state] == UNSEEN {
            depths[state] = ON_PATH;
            path.push(state);
            state = next[state];
        }
        let first = state.get().map(|end| depths[end]).filter(|&depth| depth != ON_PATH).map_or(0, |depth| depth + 1);
        for (depth, state) in (first..).zip(path.drain(..).rev()) {
            depths[state] = depth;
        }
    }
    depths
}
