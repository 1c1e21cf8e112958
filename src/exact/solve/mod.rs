//! Exact values.
//!
//! A question becomes `Equations`: each state's value is the best over its choices of a constant and a mean of other
//! values. `optimal` solves them by components and policy iteration, `linear` solves a policy's by p-adic lifting over
//! `modular` factors, `bounded` takes a fixed number of steps, and `average` finds long-run values.

mod average;
mod bounded;
mod linear;
mod modular;
mod optimal;

use dashu_int::ops::BitTest;
use dashu_ratio::RBig;

pub use self::average::best_average;
use crate::certify::kernel::{LOST, Number, Numbers, ONE, OPEN, WON, ZERO};
use crate::model::{Choice, Sparse, State, Transition, Values};
use crate::progress::Progress;

/// Bounds the work, which is counted in products of small fractions. Whatever returns `None` has run out of it.
pub struct Meter<'a> {
    pub left: u64,
    pub progress: &'a dyn Progress,
}

impl Meter<'_> {
    pub fn spend(&mut self, work: usize) -> Option<()> {
        let before = self.left;
        self.left = before.saturating_sub(work as u64);
        let is_stopped = before >> 16 != self.left >> 16 && self.progress.should_stop();
        (self.left > 0 && !is_stopped).then_some(())
    }

    /// Pays for this many products with a number of that size.
    pub fn spend_on(&mut self, count: usize, value: &RBig) -> Option<()> {
        let words = (value.numerator().bit_len() + value.denominator().bit_len()) / 128;
        self.spend(count * (1 + words + words * words / 32))
    }
}

/// A row is a distribution, or empty. Every state has a choice, and some way to choose comes to an empty row from
/// everywhere. The values are the best over such ways. No other way may earn anything by going round for ever if they
/// are to be greatest.
pub struct Equations {
    /// Its values are `Number`s.
    pub sparse: Sparse,
    pub constants: Vec<Number>,
    /// For each choice, the one that it was made of, or `Choice::NONE`.
    pub origins: Vec<Choice>,
    pub maximises: bool,
}

impl Equations {
    pub fn new(maximises: bool) -> Self {
        Self { sparse: Sparse::new(Values::default()), constants: Vec::new(), origins: Vec::new(), maximises }
    }

    pub fn push(&mut self, origin: Choice, constant: Number, row: &[Transition]) {
        self.sparse.transitions.extend_from_slice(row);
        self.sparse.end_choice();
        self.constants.push(constant);
        self.origins.push(origin);
    }

    /// The probability of winning, or with `gains` the reward until then, which is 0 in the place of infinity. Of the
    /// states that the graph shows to be lost, none may be open.
    pub fn for_goal(sparse: &Sparse, zones: &[Number], gains: Option<&[Number]>, wants_goal: bool) -> Self {
        let mut equations = Self::new(wants_goal == gains.is_none());
        let is_finite =
            |&choice: &Choice| gains.is_none() || sparse.row(choice).iter().all(|step| zones[step.target] != LOST);
        for state in sparse.states() {
            match zones[state] {
                OPEN => {
                    for choice in sparse.choices(state).filter(is_finite) {
                        equations.push(choice, gains.map_or(ZERO, |gains| gains[choice]), sparse.row(choice));
                    }
                }
                WON if gains.is_none() => equations.push(Choice::NONE, ONE, &[]),
                _ => equations.push(Choice::NONE, ZERO, &[]),
            }
            equations.sparse.end_state();
        }
        equations
    }

    /// Whether the first value is strictly better.
    fn prefers<T: PartialOrd>(&self, one: &T, other: &T) -> bool {
        if self.maximises { one > other } else { one < other }
    }
}

/// Adds to a constant the mean of some values.
fn mean<'a>(constant: RBig, row: impl Iterator<Item = &'a Transition>, numbers: &Numbers, values: &[RBig]) -> RBig {
    let mut sum = constant;
    for step in row.filter(|step| !values[step.target].is_zero()) {
        let part =
            if step.value == ONE { values[step.target].clone() } else { &numbers[step.value] * &values[step.target] };
        sum = if sum.is_zero() { part } else { sum + part };
    }
    sum
}

/// Each state's value, and a choice that attains it.
pub struct Solution {
    pub values: Vec<RBig>,
    pub policy: Vec<Choice>,
}

/// The part of a structure that these states and choices make, with the states numbered by their `places`. Steps to
/// states that have no place are left out.
fn part<I: Iterator<Item = Choice>>(
    sparse: &Sparse,
    members: &[State],
    places: &[State],
    choices: impl Fn(State) -> I,
) -> (Sparse, Vec<Choice>) {
    let mut part = Sparse::new(Values::default());
    let mut origins = Vec::new();
    for &member in members {
        for choice in choices(member) {
            let inner = sparse
                .row(choice)
                .iter()
                .filter_map(|step| Some(Transition { target: places[step.target].get()?, ..*step }));
            part.transitions.extend(inner);
            part.end_choice();
            origins.push(choice);
        }
        part.end_state();
    }
    (part, origins)
}

/// Gives the members their places for the time of a call.
fn with_places<T>(places: &mut [State], members: &[State], call: impl FnOnce(&[State]) -> T) -> T {
    for (place, &member) in members.iter().enumerate() {
        places[member] = State::new(place);
    }
    let result = call(places);
    for &member in members {
        places[member] = State::NONE;
    }
    result
}
