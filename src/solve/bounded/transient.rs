//! Uniformisation of a CTMC, forwards from one state.
//!
//! Once a step changes nearly every mass by nearly the same factor, so do all later steps, and the rest is a geometric series.

use super::flow::{Flow, Outlet, STEADY_PERIOD, Space, Sums};
use super::poisson::{MAX_MEAN, Poisson};
use super::{Bounded, NEGLIGIBLE};
use crate::model::{Choice, State};
use crate::number::Sum;
use crate::progress::Progress;
use crate::solve::bounds::{Bounds, TINY};
use crate::solve::lanes::BLOCK;
use crate::solve::task::{GAIN_ROUNDINGS, Task};

/// The first run expects the value to be at least this share of the greatest that any state could have.
const FIRST_GUESS: f64 = 1e-2;
const LEAST_LEAK: f64 = 1e-250;
/// A run of more steps than this is first made to a rough precision, which is steady soon and tells how much may leak.
const LONG_RUN: f64 = 30_000.0;
const ROUGH: f64 = 0.1;

/// What a run over time is to do.
#[derive(Clone, Copy)]
pub struct Aim<'a> {
    pub time: f64,
    /// No state has a greater value.
    pub top: f64,
    /// No state is left faster. It may be infinite.
    pub fastest: f64,
    /// How much of the mass may go astray.
    pub leak: f64,
    /// It ends early once the rest is known to within this share.
    pub precision: f64,
    pub progress: &'a dyn Progress,
    /// Gets the bounds so far.
    pub show: &'a dyn Fn(Bounds),
}

/// A step out of the open states earns what its target is worth.
impl Space for &Bounded<'_> {
    #[inline]
    fn row(&self, state: State, steps: &mut Vec<(State, f64)>) -> Outlet {
        let choice = Choice(self.model.sparse.choice_starts[state]);
        let mut leaving = Sum::default();
        let mut gain = Sum::of(self.rewards.map_or(0.0, |rewards| self.model.gain(rewards, state, choice)));
        for (target, rate) in self.model.sparse.entries(choice).filter(|step| step.0 != state) {
            leaving.add(rate);
            if self.open[target.index()] {
                steps.push((target, rate));
            } else {
                gain.add(rate * (self.worth)(target));
            }
        }
        Outlet { leaving: leaving.value(), gain: gain.value(), worth: (self.worth)(state) }
    }
}

pub fn solve(
    problem: &Bounded,
    state: State,
    time: f64,
    top: f64,
    task: Task,
    is_zero: &mut impl FnMut(State) -> bool,
) -> Bounds {
    let mut bounds = Bounds::up_to(top);
    if !problem.open[state.index()] {
        return bounds;
    }
    let mut flow = Flow::new(problem);
    let mut leak = task.precision * FIRST_GUESS / 4.0;
    let fastest = problem.fastest();
    let mut precision = task.precision;
    if fastest * time > LONG_RUN && precision < ROUGH {
        leak = ROUGH * 1e-4;
        precision = ROUGH;
    }
    loop {
        task.progress.stage("uniformising", "steps");
        let show = move |new: Bounds| task.show(new.meet(bounds));
        let aim = Aim { time, top, fastest, leak, precision, progress: task.progress, show: &show };
        bounds = bounds.meet(flow.run_time(&[state], &aim));
        let needed =
            if bounds.lower > 0.0 { task.precision * bounds.lower / top / 3.0 } else { leak * leak.max(1e-30) };
        let was_rough = std::mem::replace(&mut precision, task.precision) > task.precision;
        let is_futile = !was_rough && (needed >= leak || leak <= LEAST_LEAK) || flow.is_cut_short || task.is_stopped();
        if bounds.is_within(task.precision) || is_futile || bounds.lower == 0.0 && is_zero(state) {
            return bounds;
        }
        leak = (needed * 0.9).min(leak).max(LEAST_LEAK);
    }
}

/// What the steps so far add up to.
struct Tally {
    sum: Bounds,
    /// The mass that leaked, or that the Poisson distribution left out.
    astray: f64,
    /// The mass that may have been counted, or not, in error.
    doubt: f64,
    roundings: f64,
}

impl Tally {
    /// For a step whose mass is within `factor` of that which has these sums.
    fn add(&mut self, poisson: &Poisson, step: u64, sums: Sums, scale: f64, factor: Bounds) {
        let jumps = poisson.at_least(step + 1);
        let value = poisson.exactly(step) * sums.worth + jumps * (sums.gain * scale);
        self.sum.lower += factor.lower * value;
        self.sum.upper += factor.upper * value;
        self.astray += 1.001 * factor.upper * jumps * (sums.leak * scale);
    }

    /// Adds all steps after this one, which is before the first that the distribution has.
    fn extrapolate(&mut self, poisson: &Poisson, step: u64, sums: Sums, scale: f64, ratios: Bounds) {
        // That also allows for the roundings in their powers.
        let ratios = ratios.widened(2.0);
        let flat = poisson.first - 1 - step;
        let [lower, upper] = [ratios.lower, ratios.upper].map(|ratio| geometric(ratio, flat));
        self.add(poisson, step, sums, scale, Bounds { lower: lower.sum, upper: upper.sum });
        let mut factor = Bounds { lower: lower.power, upper: upper.power };
        for step in poisson.first..=poisson.last() {
            factor.lower *= ratios.lower;
            factor.upper = (factor.upper * ratios.upper).max(TINY);
            self.add(poisson, step, sums, scale, factor);
        }
        self.roundings += (poisson.last() - poisson.first) as f64 + 256.0;
    }
}

struct Geometric {
    /// Of the powers from the first to the last.
    sum: f64,
    power: f64,
}

fn geometric(ratio: f64, terms: u64) -> Geometric {
    if terms == 0 {
        return Geometric { sum: 0.0, power: 1.0 };
    }
    let Geometric { sum, power } = geometric(ratio, terms / 2);
    let sum = sum + sum * power;
    let power = power * power;
    if terms.is_multiple_of(2) {
        Geometric { sum, power }
    } else {
        Geometric { sum: sum + power * ratio, power: power * ratio }
    }
}

impl<S: Space> Flow<S> {
    /// Bounds on the sum of the roots' values after some time.
    pub fn run_time(&mut self, roots: &[State], aim: &Aim) -> Bounds {
        let mut growth = 1.0;
        loop {
            self.start(roots);
            if let Some(bounds) = self.uniformise(aim, growth) {
                return bounds;
            }
            growth = 1.2;
        }
    }

    /// `None` if it came to a state that is too fast for its rate, which has room for some `growth`.
    fn uniformise(&mut self, aim: &Aim, growth: f64) -> Option<Bounds> {
        let Aim { time, top, leak, progress, .. } = *aim;
        let limit = if 1.5 * self.fastest >= aim.fastest { aim.fastest } else { growth * self.fastest };
        let limit = limit.max(self.fastest).max(1.0 / time);
        // Staying has the probability 1 - leaving / rate, whose relative error grows as that nears 0.
        let margin = if limit * time > 5e5 { 1.5 } else { 1.02 };
        let scale = (margin * limit).recip();
        if time / scale > MAX_MEAN || self.is_cut_short {
            self.is_cut_short = true;
            return Some(Bounds::up_to(top));
        }
        let poisson = Poisson::new(time / scale, leak / 8.0);
        let mut tally =
            Tally { sum: Bounds::ZERO, astray: poisson.missing, doubt: 0.0, roundings: poisson.roundings() };
        let mut left = 0.0;
        for step in 0..=poisson.last() {
            let jumps = poisson.at_least(step + 1);
            let known = self.kept.len();
            let sums = self.step(scale, leak / (time / scale + 1.0) / jumps.max(TINY));
            if self.fastest > limit {
                return None;
            } else if self.is_done() {
                return Some(Bounds::up_to(top));
            }
            let degree = self.lanes.product_roundings() + f64::from(self.most_young);
            let roundings = degree + 2.0 * margin / (margin - 1.0) + 4.0;
            tally.add(&poisson, step, sums, scale, Bounds::ONE);
            tally.roundings += roundings;
            if step % STEADY_PERIOD == STEADY_PERIOD - 1 || self.is_cut_short || self.lanes.is_large() {
                progress.advance(step, Some(poisson.last()));
                left = jumps;
                (aim.show)(self.bounds(&tally, left, aim, step, scale));
                if self.is_cut_short || progress.should_stop() {
                    break;
                }
                left = 0.0;
            }
            if step % STEADY_PERIOD == STEADY_PERIOD - 1 && known == self.kept.len() && step < poisson.first {
                let mass = 1.001 * self.next.iter().sum::<f64>();
                if mass <= leak / 8.0 {
                    left = mass;
                    break;
                }
                let steps_left = (poisson.last() - step) as f64;
                let (ratios, beyond) =
                    self.steadiness((aim.precision / 3.0 / steps_left).max(roundings * f64::EPSILON));
                let ratios = ratios.widened(roundings);
                let doubt = 1.01 * beyond * steps_left * ratios.upper.max(1.0).powf(steps_left);
                if doubt <= leak / 4.0 {
                    tally.extrapolate(&poisson, step, sums, scale, ratios);
                    tally.doubt = doubt;
                    break;
                }
            }
            std::mem::swap(&mut self.mass, &mut self.next);
        }
        Some(self.bounds(&tally, left, aim, poisson.last(), scale))
    }

    /// `left` is the mass whose future is not in the tally.
    fn bounds(&self, tally: &Tally, left: f64, aim: &Aim, steps: u64, scale: f64) -> Bounds {
        let edges = self.edge_count() as f64;
        let dropped = (steps + 1) as f64 * (self.kept.len() as f64 * NEGLIGIBLE + edges * scale.max(1.0) * TINY);
        let upper = tally.sum.upper + (tally.astray + tally.doubt + left + dropped) * aim.top;
        let roundings = tally.roundings + (BLOCK + self.kept.len() / BLOCK) as f64 + GAIN_ROUNDINGS + 8.0;
        let Bounds { lower, upper } = Bounds { upper, ..tally.sum }.widened(roundings);
        let lower = if tally.doubt > 0.0 { (lower - tally.doubt * aim.top).next_down() } else { lower };
        Bounds { lower, upper }.meet(Bounds::up_to(aim.top))
    }
}
