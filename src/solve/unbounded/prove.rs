//! Bounds on the values of a part.
//!
//! A vector that one step cannot raise is an upper bound, and one that it cannot lower is a lower bound. To get such
//! vectors, the part is solved twice: as it is, and with a small bonus for each step, or a small fee if the scheduler
//! minimises. The second solution is one of the bounds with room to spare, and its mirror image about the first is the
//! other. They are apart by about the bonus times the length of a path. One sweep that rounds outwards checks both.

use super::candidate::Candidate;
use super::{Part, rational};
use crate::model::Choice;
use crate::property::Direction;
use crate::solve::bounds::Bounds;
use crate::solve::linear::{Accuracy, LEAST_SCALE, Linear, Scale};
use crate::solve::task::Task;

/// The first bonus is meant for paths of this many steps.
const FIRST_LENGTH: f64 = 300.0;
/// A bonus must outweigh this many roundings for each term of a choice.
const LEAST_BONUS: f64 = 12.0;
/// Bounds that are this close, beyond what the part inherits, are never worth a dearer method.
const CLOSE_ENOUGH: f64 = 1e-11;
/// Values below this are held to no relative precision.
const NEGLIGIBLE: f64 = 1e-250;
/// If all else fails, bounds are carried through this many transitions, in plain sweeps.
const LAST_LOOKS: usize = 1 << 22;

#[derive(Default)]
pub struct Prover {
    linear: Linear,
}

struct Proof<'a> {
    part: &'a Part,
    direction: Direction,
    task: Task<'a>,
    bounds: Vec<Bounds>,
    /// How far apart the bounds on the right side are.
    inherited: f64,
}

impl Prover {
    /// It aims to add no more than the task's precision to the width of the right side.
    pub fn solve(&mut self, part: &Part, direction: Direction, task: Task) -> Vec<Bounds> {
        let bounds = vec![part.range; part.len()];
        if task.is_qualitative() || task.is_stopped() || part.range.is_within(task.precision.min(CLOSE_ENOUGH)) {
            return bounds;
        }
        let mut proof = Proof { part, direction, task, bounds, inherited: widest(&part.right) };
        if part.right.iter().all(|right| right.upper.is_finite()) {
            proof.search(&mut Candidate::new(part, direction, &mut self.linear, task.progress));
        }
        if proof.excess() > 1.0 {
            proof.sweep_plainly();
        }
        proof.bounds
    }
}

fn widest(bounds: &[Bounds]) -> f64 {
    bounds.iter().filter(|bounds| bounds.upper > NEGLIGIBLE).fold(0.0, |most, bounds| bounds.width().max(most))
}

impl Proof<'_> {
    /// The width that the part's own solution has added.
    fn excess(&self) -> f64 {
        let width = widest(&self.bounds);
        // Where the right side is vague, any bounds that say something must do.
        if self.inherited.is_infinite() {
            return if self.bounds.iter().all(|&bounds| bounds == self.part.range) { width } else { 0.0 };
        }
        width - self.inherited * (1.0 + self.inherited)
    }

    fn meet(&mut self, new: impl IntoIterator<Item = Bounds>) {
        for (bounds, new) in self.bounds.iter_mut().zip(new) {
            *bounds = bounds.meet(new);
        }
    }

    fn search(&mut self, candidate: &mut Candidate) {
        let part = self.part;
        let least_bonus = LEAST_BONUS * (part.longest + 4.0) * f64::EPSILON;
        let middle: Vec<f64> = part.right.iter().map(|right| right.middle()).collect();
        let mut values = vec![0.0; part.len()];
        let mut margins = vec![0.0; part.len()];
        let mut bonus = (self.task.precision / FIRST_LENGTH).clamp(least_bonus, 1e-7_f64.max(least_bonus));
        while candidate.improve(&middle, &mut values, Accuracy { relative: bonus / 4.0, scale: Scale::Own }) {
            if part.is_chain() && self.take_direct(candidate) && self.excess() <= self.task.precision.max(CLOSE_ENOUGH)
            {
                return;
            }
            self.surround(candidate, &values, &mut margins, bonus);
            let excess = self.excess();
            if excess <= self.task.precision || bonus == least_bonus {
                break;
            }
            let next = (bonus * (self.task.precision / excess / 2.0).max(1e-4)).max(least_bonus);
            for margin in &mut margins {
                *margin = if excess < 1.0 { *margin * next / bonus } else { 0.0 };
            }
            bonus = next;
        }
        if self.excess() <= self.task.precision.max(CLOSE_ENOUGH) || self.task.is_stopped() {
            return;
        }
        // Paths are too long for any bonus to outweigh the rounding.
        if part.is_chain() {
            let choices = part.first_choices();
            if candidate.linear().insist(part.chain(&choices), self.task.progress) && self.take_direct(candidate) {
                return;
            }
        }
        candidate.make_proper();
        if let Some(bounds) = rational::solve(part, self.direction, &candidate.choices, self.task.progress) {
            self.meet(bounds);
        }
    }

    /// Takes the bounds that come with elimination, if that is how a chain was solved.
    fn take_direct(&mut self, candidate: &mut Candidate) -> bool {
        let part = self.part;
        let mut values = vec![0.0; part.len()];
        for is_upper in [false, true] {
            let side = |right: &Bounds| if is_upper { right.upper } else { right.lower };
            let right: Vec<f64> = part.right.iter().map(side).collect();
            let accuracy = Accuracy { relative: 0.0, scale: Scale::Own };
            if !candidate.linear().is_direct() || !candidate.improve(&right, &mut values, accuracy) {
                return false;
            }
            let Some(around) = candidate.linear().proof(part.longest) else { return false };
            self.meet(values.iter().map(|&value| match is_upper {
                true => Bounds::up_to(around(value).upper),
                false => Bounds { upper: f64::INFINITY, ..around(value) },
            }));
        }
        true
    }

    /// Solves with a bonus, from the `margins` that an earlier one left, and takes what that proves.
    fn surround(&mut self, candidate: &mut Candidate, values: &[f64], margins: &mut [f64], bonus: f64) {
        let part = self.part;
        let scales: Vec<f64> = values.iter().map(|value| value.max(LEAST_SCALE)).collect();
        let mut right = Vec::with_capacity(part.right.len());
        for (state, scale) in part.sparse.states().zip(&scales) {
            right.extend(part.sparse.choices(state).map(|choice: Choice| match self.direction {
                Direction::Max => part.right[choice].upper + bonus * scale * part.total[choice],
                Direction::Min => part.right[choice].lower - bonus * scale * part.total[choice],
            }));
        }
        let mut shifted: Vec<f64> = values.iter().zip(&*margins).map(|(value, margin)| value + margin).collect();
        candidate.improve(&right, &mut shifted, Accuracy { relative: bonus / 3.0, scale: Scale::Given(&scales) });
        for ((margin, shifted), value) in margins.iter_mut().zip(shifted).zip(values) {
            *margin = if shifted.is_finite() { shifted - value } else { 0.0 };
        }
        let around = |(value, margin): (&f64, &f64)| Bounds {
            lower: (value - margin.abs()).max(0.0),
            upper: (value + margin.abs()).max(LEAST_SCALE * bonus),
        };
        self.check(values.iter().zip(&*margins).map(around).collect());
    }

    /// Takes each side of a guess that one step does not move outwards.
    fn check(&mut self, guess: Vec<Bounds>) {
        let mut holds_below = true;
        let mut holds_above = true;
        for (state, guessed) in guess.iter().enumerate() {
            let stepped = self.step(state, &guess);
            holds_below &= stepped.lower >= guessed.lower;
            holds_above &= stepped.upper <= guessed.upper;
        }
        self.meet(guess.into_iter().map(|Bounds { lower, upper }| Bounds {
            lower: if holds_below { lower } else { 0.0 },
            upper: if holds_above { upper } else { f64::INFINITY },
        }));
    }

    #[inline]
    fn step(&self, state: usize, values: &[Bounds]) -> Bounds {
        let worths =
            self.part.sparse.choices(crate::model::State::new(state)).map(|choice| self.part.worth(choice, values));
        worths.reduce(|best, worth| best.best(worth, self.direction)).unwrap_or(self.part.range)
    }

    fn sweep_plainly(&mut self) {
        for _ in 0..(LAST_LOOKS / (self.part.sparse.transitions.len() + self.part.len())).clamp(1, 1000) {
            for state in 0..self.part.len() {
                self.bounds[state] = self.bounds[state].meet(self.step(state, &self.bounds));
            }
        }
    }
}
