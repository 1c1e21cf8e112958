//! Values that nearly solve the equations of a part. Nothing here has to be right, since they are proved afterwards.
//!
//! Gauss-Seidel sweeps go on while they converge quickly. Then policy iteration takes turns with them.

use super::Part;
use crate::model::graph::Backward;
use crate::model::{Choice, State};
use crate::progress::Progress;
use crate::property::Direction;
use crate::solve::graph::reroute;
use crate::solve::linear::{Accuracy, LEAST_SCALE, Linear, Scale};

/// Sweeps go on for as long as this many of them divide the change by `GOOD_PACE`.
const BATCH: u32 = 4;
const GOOD_PACE: f64 = 3.0;
/// Policy iteration is given up after this many rounds in a row that did not halve the change.
const IDLE_ROUNDS: u32 = 60;
/// While the choices still change, their equations are solved only to this share of the last change.
const ROUGH: f64 = 1e-3;

pub struct Candidate<'a> {
    part: &'a Part,
    direction: Direction,
    linear: &'a mut Linear,
    progress: &'a dyn Progress,
    pub choices: Vec<Choice>,
    backward: Option<Backward<'a>>,
    has_new_choices: bool,
}

impl<'a> Candidate<'a> {
    pub fn new(part: &'a Part, direction: Direction, linear: &'a mut Linear, progress: &'a dyn Progress) -> Self {
        linear.forget();
        Self { part, direction, linear, progress, choices: part.first_choices(), backward: None, has_new_choices: true }
    }

    pub fn linear(&mut self) -> &mut Linear {
        self.linear
    }

    /// Improves values for a right side that goes by choice. Says whether they are now as accurate as was asked.
    pub fn improve(&mut self, right: &[f64], values: &mut [f64], accuracy: Accuracy) -> bool {
        if self.part.is_chain() {
            return self.linear.solve(self.part.chain(&self.choices), right, values, accuracy, self.progress);
        }
        let mut least = f64::INFINITY;
        let mut idle_rounds = 0;
        while idle_rounds < IDLE_ROUNDS && !self.progress.should_stop() {
            let change = self.sweep_while_quick(right, values, accuracy);
            if change <= accuracy.relative {
                return true;
            }
            idle_rounds = if change < least / 2.0 { 0 } else { idle_rounds + 1 };
            least = least.min(change);
            let rough = if self.has_new_choices { change.min(1e-2) * ROUGH } else { 0.0 };
            if std::mem::take(&mut self.has_new_choices) {
                self.make_proper();
                self.linear.forget_choices();
            }
            let chosen: Vec<f64> = self.choices.iter().map(|&choice| right[choice]).collect();
            let accuracy = Accuracy { relative: rough.max(accuracy.relative / 4.0), ..accuracy };
            if !self.linear.solve(self.part.chain(&self.choices), &chosen, values, accuracy, self.progress) {
                return false;
            }
        }
        false
    }

    /// Sees to it that the choices leave the part with probability 1.
    pub fn make_proper(&mut self) {
        let part = self.part;
        if part.may_loop {
            let backward = self.backward.get_or_insert_with(|| Backward::new(&part.sparse));
            reroute(&part.sparse, backward, &mut self.choices, |_, choice| part.exit[choice] > 0.0);
        }
    }

    /// Returns the last change.
    fn sweep_while_quick(&mut self, right: &[f64], values: &mut [f64], accuracy: Accuracy) -> f64 {
        let mut before = self.sweep(right, values, accuracy);
        let mut change = before;
        let mut sweeps = 0;
        while change > accuracy.relative && !self.progress.should_stop() {
            change = self.sweep(right, values, accuracy);
            sweeps += 1;
            if sweeps % BATCH == 0 && change * GOOD_PACE >= std::mem::replace(&mut before, change) {
                break;
            }
        }
        change
    }

    /// Returns the greatest change, as a share of its state's scale. A choice stays unless another is clearly better.
    fn sweep(&mut self, right: &[f64], values: &mut [f64], accuracy: Accuracy) -> f64 {
        let Part { sparse, total, .. } = self.part;
        let sign = if self.direction == Direction::Max { 1.0 } else { -1.0 };
        let mut change = 0.0;
        for (state, chosen) in (0..).map(State).zip(&mut self.choices) {
            let mut best = f64::NEG_INFINITY;
            let mut best_choice = *chosen;
            let mut of_chosen = f64::NEG_INFINITY;
            for choice in sparse.choices(state) {
                let sum =
                    sparse.entries(choice).fold(right[choice], |sum, (target, weight)| sum + weight * values[target]);
                let worth = sign * sum / total[choice];
                best_choice = if worth > best { choice } else { best_choice };
                best = Direction::Max.pick(worth, best);
                of_chosen = if choice == *chosen { worth } else { of_chosen };
            }
            let scale = match accuracy.scale {
                Scale::Given(scales) => scales[state],
                Scale::Own => Direction::Max.pick(best.abs(), LEAST_SCALE),
            };
            if best - of_chosen > accuracy.relative / 4.0 * scale {
                *chosen = best_choice;
                self.has_new_choices = true;
            }
            change = Direction::Max.pick((sign * best - values[state]).abs() / scale, change);
            values[state] = sign * best;
        }
        change
    }
}
