//! Van der Vorst's BiCGStab, with a weight for each state so that small values count as much as large ones.
//!
//! Sums are taken in parts of a fixed length and added in order, so they do not depend on the number of threads.

use rayon::prelude::*;

use crate::progress::Progress;

const PART: usize = 1 << 13;
/// A residual that has grown this much will not come back with any digits left.
const DIVERGED: f64 = 1e10;
/// The method is started anew after this many steps without a new least residual.
const PATIENCE: u64 = 150;

/// Adds `factor` times `other` to a vector.
pub fn add(vector: &mut [f64], factor: f64, other: &[f64]) {
    update(vector, other, |own, other| own + factor * other);
}

pub fn update(vector: &mut [f64], other: &[f64], new: impl Fn(f64, f64) -> f64 + Sync) {
    vector.par_chunks_mut(PART).zip(other.par_chunks(PART)).for_each(|(part, other)| {
        for (own, &other) in part.iter_mut().zip(other) {
            *own = new(*own, other);
        }
    });
}

fn in_parts(len: usize, work: impl Fn(std::ops::Range<usize>) -> f64 + Sync) -> impl Iterator<Item = f64> {
    let parts = (0..len).into_par_iter().step_by(PART).map(|start| work(start..len.min(start + PART)));
    parts.collect::<Vec<f64>>().into_iter()
}

pub fn sum(vector: &[f64]) -> f64 {
    in_parts(vector.len(), |part| vector[part].iter().sum()).sum()
}

fn dot(one: &[f64], other: &[f64], weights: &[f64]) -> f64 {
    let part = |part: std::ops::Range<usize>| {
        let mut sums = [0.0; 4];
        let terms = one[part.clone()].chunks(4).zip(other[part.clone()].chunks(4)).zip(weights[part].chunks(4));
        for ((one, other), weights) in terms {
            for (((sum, one), other), weight) in sums.iter_mut().zip(one).zip(other).zip(weights) {
                *sum += (one * weight) * (other * weight);
            }
        }
        sums.iter().sum()
    };
    in_parts(one.len(), part).sum()
}

/// The greatest weighted entry, or infinity if one is no number.
pub fn norm(vector: &[f64], weights: &[f64]) -> f64 {
    // The bits of floats that are not negative are ordered as the floats are, with NaN last.
    let part = |part: std::ops::Range<usize>| {
        let entries = vector[part.clone()].iter().zip(&weights[part]);
        let most = f64::from_bits(entries.fold(0, |most, (entry, weight)| (entry * weight).abs().to_bits().max(most)));
        if most.is_nan() { f64::INFINITY } else { most }
    };
    in_parts(vector.len(), part).fold(0.0, f64::max)
}

/// When to stop.
pub struct Goal<'a> {
    pub weights: &'a [f64],
    /// For the [`norm`] of the residual.
    pub norm: f64,
    /// How often the matrix may be applied.
    pub products: u64,
}

/// Moves `values` towards the solution, given their residual. They stay as they are if it finds nothing better.
/// `apply` multiplies a vector with the matrix. Returns how often it was called.
pub fn improve(
    mut apply: impl FnMut(&[f64], &mut [f64]),
    values: &mut [f64],
    mut residual: Vec<f64>,
    goal: &Goal,
    progress: &dyn Progress,
) -> u64 {
    let weights = goal.weights;
    let first = norm(&residual, weights);
    let shadow = residual.clone();
    let mut current = values.to_vec();
    let mut direction = residual.clone();
    let mut image = vec![0.0; values.len()];
    let mut smoothed = vec![0.0; values.len()];
    let mut overlap = dot(&shadow, &residual, weights);
    let mut least = first;
    let mut least_at = 0;
    let mut products = 0;
    while least > goal.norm && products < goal.products.min(least_at + 2 * PATIENCE) && !progress.should_stop() {
        products += 2;
        apply(&direction, &mut image);
        let step = overlap / dot(&shadow, &image, weights);
        add(&mut residual, -step, &image);
        apply(&residual, &mut smoothed);
        let length = dot(&smoothed, &smoothed, weights);
        let smoothing = if length > 0.0 { dot(&smoothed, &residual, weights) / length } else { 0.0 };
        add(&mut current, step, &direction);
        add(&mut current, smoothing, &residual);
        add(&mut residual, -smoothing, &smoothed);
        let now = norm(&residual, weights);
        if now < least {
            least = now;
            least_at = products;
            values.copy_from_slice(&current);
        } else if now > DIVERGED * least {
            break;
        }
        let next_overlap = dot(&shadow, &residual, weights);
        let keep = next_overlap / overlap * (step / smoothing);
        if !keep.is_finite() {
            break;
        }
        overlap = next_overlap;
        add(&mut direction, -smoothing, &image);
        update(&mut direction, &residual, |direction, residual| residual + keep * direction);
    }
    products
}
