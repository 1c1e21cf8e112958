//! Van der Vorst's BiCGStab, with a weight for each state so that small values count as much as large ones.
//!
//! Sums are taken in parts of a fixed length and added in order, so they do not depend on the number of threads.

use rayon::prelude::*;

use crate::progress::Progress;

const PART: usize = 1 << 13;
/// A residual that has grown this much will not come back with any digits left.
const DIVERGED: f64 = 1e10;
/// The method is started anew after this many steps that did not halve the residual.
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
    in_parts(vector.len(), |part| {
        let (whole, rest) = vector[part].as_chunks::<8>();
        let sums = whole.iter().fold([0.0; 8], |sums, terms| std::array::from_fn(|lane| sums[lane] + terms[lane]));
        sums.iter().chain(rest).sum()
    })
    .sum()
}

/// For one part.
#[inline]
fn dot(one: &[f64], other: &[f64], weights: &[f64]) -> f64 {
    let term = |at: usize| (one[at] * weights[at]) * (other[at] * weights[at]);
    let whole = one.as_chunks::<8>().0.iter().zip(other.as_chunks::<8>().0).zip(weights.as_chunks::<8>().0);
    let mut sums = [0.0; 8];
    for ((one, other), weights) in whole {
        sums = std::array::from_fn(|lane| sums[lane] + (one[lane] * weights[lane]) * (other[lane] * weights[lane]));
    }
    sums.iter().sum::<f64>() + (one.len() / 8 * 8..one.len()).map(term).sum::<f64>()
}

fn whole_dot(one: &[f64], other: &[f64], weights: &[f64]) -> f64 {
    in_parts(one.len(), |part| dot(&one[part.clone()], &other[part.clone()], &weights[part])).sum()
}

#[inline]
fn part_norm(vector: &[f64], weights: &[f64]) -> f64 {
    // The bits of floats that are not negative are ordered as the floats are, with NaN last.
    let entries = vector.iter().zip(weights);
    let most = f64::from_bits(entries.fold(0, |most, (entry, weight)| (entry * weight).abs().to_bits().max(most)));
    if most.is_nan() { f64::INFINITY } else { most }
}

/// The greatest weighted entry, or infinity if one is no number.
pub fn norm(vector: &[f64], weights: &[f64]) -> f64 {
    in_parts(vector.len(), |part| part_norm(&vector[part.clone()], &weights[part])).fold(0.0, f64::max)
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
    let mut overlap = whole_dot(&shadow, &residual, weights);
    let mut least = first;
    let mut least_at = 0;
    let mut products = 0;
    while least > goal.norm && products < goal.products.min(least_at + 2 * PATIENCE) && !progress.should_stop() {
        products += 2;
        apply(&direction, &mut image);
        let step = overlap / whole_dot(&shadow, &image, weights);
        add(&mut residual, -step, &image);
        apply(&residual, &mut smoothed);
        let dots =
            |((smoothed, residual), weights)| [dot(smoothed, smoothed, weights), dot(smoothed, residual, weights)];
        let parts = smoothed.par_chunks(PART).zip(residual.par_chunks(PART)).zip(weights.par_chunks(PART));
        let dots: Vec<[f64; 2]> = parts.map(dots).collect();
        let [length, along] = [0, 1].map(|which| dots.iter().map(|dots| dots[which]).sum::<f64>());
        let smoothing = if length > 0.0 { along / length } else { 0.0 };
        let advance = |(index, (current, residual)): (usize, (&mut [f64], &mut [f64]))| {
            let from = index * PART;
            let given = direction[from..].iter().zip(&smoothed[from..]);
            for ((current, residual), (direction, smoothed)) in current.iter_mut().zip(&mut *residual).zip(given) {
                *current += step * direction + smoothing * *residual;
                *residual -= smoothing * smoothed;
            }
            [part_norm(residual, &weights[from..]), dot(residual, &shadow[from..], &weights[from..])]
        };
        let parts = current.par_chunks_mut(PART).zip(residual.par_chunks_mut(PART)).enumerate();
        let parts: Vec<[f64; 2]> = parts.map(advance).collect();
        let now = parts.iter().fold(0.0, |most, part| part[0].max(most));
        if now < least / 2.0 || now <= goal.norm {
            least = now;
            least_at = products;
            update(values, &current, |_, value| value);
        } else if now > DIVERGED * least {
            break;
        }
        let next_overlap: f64 = parts.iter().map(|part| part[1]).sum();
        let keep = next_overlap / overlap * (step / smoothing);
        if !keep.is_finite() {
            break;
        }
        overlap = next_overlap;
        let parts = direction.par_chunks_mut(PART).zip(image.par_chunks(PART)).zip(residual.par_chunks(PART));
        parts.for_each(|((direction, image), residual)| {
            for ((direction, image), residual) in direction.iter_mut().zip(image).zip(residual) {
                *direction = residual + keep * (*direction - smoothing * image);
            }
        });
    }
    products
}
