//! Interval iteration on one component: a lower and an upper bound on each value are improved until they meet.
//!
//! A state keeps the choice that last improved its guaranteed bound: the lower one if the scheduler maximises, else
//! the upper. Those choices attain that bound, and no scheduler passes the other, so they are optimal to within the gap.

use std::hint::select_unpredictable as select;

use wide::f64x2;

use super::Effort;
use crate::property::Direction;

/// How far the bounds may be apart, relatively. It is well within what the number policy calls equal.
const GAP: f64 = 1e-13;
/// A lower bound on rewards that rises by less than this in a sweep is taken to be past half of the value.
const NEARLY_STILL: f64 = 1e-4;
/// More sweeps could add up their roundings to more than the number policy allows.
const MAX_SWEEPS: u32 = 20_000;

/// The probabilities of reaching and of missing the goal, so that either is precise when it is tiny. Or a reward and 0.
pub type Value = [f64; 2];
pub const REACHED: Value = [1.0, 0.0];
pub const MISSED: Value = [0.0, 1.0];

/// The two parts of a value, each as a vector of its `LOWER` and `UPPER` bound.
#[derive(Clone, Copy, Default)]
struct Bounds([f64x2; 2]);
const LOWER: usize = 0;
const UPPER: usize = 1;

impl Bounds {
    #[inline(always)]
    fn new(lower: Value, upper: Value) -> Self {
        Self([f64x2::new([lower[0], upper[0]]), f64x2::new([lower[1], upper[1]])])
    }

    #[inline(always)]
    fn side(self, side: usize) -> Value {
        self.0.map(|part| part.to_array()[side])
    }

    /// Takes the other's bound on the sides that the mask has.
    #[inline(always)]
    fn replace(&mut self, mask: f64x2, other: Self) {
        self.0 = [mask.select(other.0[0], self.0[0]), mask.select(other.0[1], self.0[1])];
    }
}

#[inline(always)]
fn has(mask: f64x2, side: usize) -> bool {
    mask.to_bitmask() >> side & 1 == 1
}

#[derive(Clone, Copy)]
pub struct Aim {
    pub direction: Direction,
    pub is_reward: bool,
}

impl Aim {
    /// A mask of the sides on which it is.
    #[inline(always)]
    fn is_above(self, Bounds(one): Bounds, Bounds(other): Bounds) -> f64x2 {
        let by_first = one[0].simd_gt(other[0]);
        if self.is_reward {
            return by_first;
        }
        (one[0] + other[0]).simd_le(f64x2::ONE).select(by_first, one[1].simd_lt(other[1]))
    }

    #[inline(always)]
    fn prefers(self, one: Bounds, other: Bounds) -> f64x2 {
        if self.direction == Direction::Max { self.is_above(one, other) } else { self.is_above(other, one) }
    }

    fn guaranteed_side(self) -> usize {
        if self.direction == Direction::Max { LOWER } else { UPPER }
    }
}

struct Node {
    /// Where its choices end.
    end: u32,
    /// The position of the one that it keeps.
    chosen: u32,
    /// Whether its upper bound has fallen since it was first set. For one that was guessed, that is the proof.
    has_fallen: bool,
}

pub struct Interval {
    aim: Aim,
    nodes: Vec<Node>,
    bounds: Vec<Bounds>,
    /// For each choice: where its steps end, and what it is worth by its gain and by its steps out of the component.
    choices: Vec<(u32, Value)>,
    /// The steps within the component.
    steps: Vec<(u32, f64)>,
}

impl Interval {
    pub fn new(aim: Aim) -> Self {
        Self { aim, nodes: Vec::new(), bounds: Vec::new(), choices: Vec::new(), steps: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.bounds.clear();
        self.choices.clear();
        self.steps.clear();
    }

    pub fn push(&mut self, target: u32, probability: f64) {
        self.steps.push((target, probability));
    }

    pub fn end_choice(&mut self, known: Value) {
        self.choices.push((self.steps.len() as u32, known));
    }

    pub fn end_state(&mut self) {
        self.nodes.push(Node { end: self.choices.len() as u32, chosen: 0, has_fallen: false });
        self.bounds.push(if self.aim.is_reward { Bounds::default() } else { Bounds::new(MISSED, REACHED) });
    }

    /// Says whether the bounds have met.
    pub fn solve(&mut self, effort: &mut Effort) -> bool {
        if self.steps.is_empty() {
            return self.sweep(|_, node, bounds, new, choice| {
                (*bounds, node.chosen) = (new, choice);
                true
            });
        }
        let (looks, mut sweeps) = ((self.steps.len() + self.choices.len()) as u64 / 2, 0..MAX_SWEEPS);
        let mut may_sweep = || sweeps.next().is_some() && effort.spend(looks);
        let mut has_guess = !self.aim.is_reward;
        while may_sweep() {
            if !has_guess {
                has_guess = self.sweep(guess);
            } else if self.sweep(tighten) {
                return true;
            }
        }
        false
    }

    /// Each state's value, and the position of its choice.
    pub fn results(&self) -> impl Iterator<Item = (Value, usize)> {
        let side = self.aim.guaranteed_side();
        self.bounds.iter().zip(&self.nodes).map(move |(bounds, node)| (bounds.side(side), node.chosen as usize))
    }

    /// Gives `update` the best bounds that each state's choices yield, and the choice that yields the guaranteed one.
    /// Says whether it was content with all states.
    #[inline]
    fn sweep(&mut self, update: impl Fn(Aim, &mut Node, &mut Bounds, Bounds, u32) -> bool) -> bool {
        let Self { aim, nodes, bounds, choices, steps } = self;
        let (mut first_choice, mut first_step, mut is_done) = (0, 0, true);
        for (state, node) in nodes.iter_mut().enumerate() {
            let (mut best, mut chosen) = (Bounds::default(), 0);
            for (position, &(end, known)) in (0..).zip(&choices[first_choice..node.end as usize]) {
                let add = |Bounds(sum): Bounds, &(target, mass): &(u32, f64)| {
                    let Bounds(further) = bounds[target as usize];
                    Bounds([sum[0] + further[0] * mass, sum[1] + further[1] * mass])
                };
                let own = &steps[std::mem::replace(&mut first_step, end as usize)..end as usize];
                let new = own.iter().fold(Bounds::new(known, known), add);
                if position == 0 {
                    best = new;
                } else {
                    let is_better = aim.prefers(new, best);
                    best.replace(is_better, new);
                    chosen = select(has(is_better, aim.guaranteed_side()), position, chosen);
                }
            }
            first_choice = node.end as usize;
            is_done &= update(*aim, node, &mut bounds[state], best, chosen);
        }
        is_done
    }
}

/// Raises a lower bound on a reward, and takes twice that for the upper, since rewards have none to start from.
/// Says whether it has nearly stopped rising. Once all have, those that are still 0 are exact.
#[inline]
fn guess(aim: Aim, node: &mut Node, bounds: &mut Bounds, new: Bounds, choice: u32) -> bool {
    let (before, lower) = (bounds.side(LOWER)[0], new.side(LOWER)[0]);
    if lower > before || aim.direction == Direction::Min {
        node.chosen = choice;
    }
    (*bounds, node.has_fallen) = (Bounds::new([lower, 0.0], [2.0 * lower, 0.0]), lower == 0.0);
    lower - before <= NEARLY_STILL * lower
}

/// Says whether the bounds have met.
#[inline]
fn tighten(aim: Aim, node: &mut Node, bounds: &mut Bounds, new: Bounds, choice: u32) -> bool {
    let is_lower = f64x2::new([1.0, 0.0]).simd_eq(f64x2::ONE);
    let is_tighter = is_lower.select(aim.is_above(new, *bounds), aim.is_above(*bounds, new));
    bounds.replace(is_tighter, new);
    node.chosen = select(has(is_tighter, aim.guaranteed_side()), choice, node.chosen);
    node.has_fallen |= has(is_tighter, UPPER);
    let (lower, upper) = (f64x2::new(bounds.side(LOWER)), f64x2::new(bounds.side(UPPER)));
    (lower - upper).abs().simd_le(lower * GAP).all() & node.has_fallen
}
