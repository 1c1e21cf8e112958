//! Distributions with rewards: the one that is being added up, and those of the eliminated states.

use std::ops::Range;

use crate::model::State;
use crate::number::{self, RANGE, Sum};

const NO_PLACE: u32 = u32::MAX;

/// The row that is being added up.
pub struct RowSum {
    /// For each state its place in `sums`.
    places: Vec<u32>,
    sums: Vec<(State, Sum)>,
    /// The result of `finish`.
    pub steps: Vec<(State, f64)>,
    /// One a reward structure.
    pub gains: Vec<f64>,
    /// Whether `finish` divided a loop out.
    pub had_loop: bool,
}

impl RowSum {
    pub fn new(states: usize) -> Self {
        Self { places: vec![NO_PLACE; states], sums: Vec::new(), steps: Vec::new(), gains: Vec::new(), had_loop: false }
    }

    pub fn start(&mut self, gains: impl Iterator<Item = f64>) {
        self.gains.clear();
        self.gains.extend(gains);
    }

    #[inline]
    pub fn add(&mut self, target: State, mass: f64) {
        match self.sums.get_mut(self.places[target] as usize) {
            Some((_, sum)) => sum.add(mass),
            None => {
                self.places[target] = self.sums.len() as u32;
                self.sums.push((target, Sum::of(mass)));
            }
        }
    }

    /// Adds what an eliminated state passes this mass on to, and what it earns on the way.
    #[inline]
    pub fn add_through(&mut self, table: &Table, state: State, mass: f64) {
        for (target, probability) in table.steps(state) {
            self.add(target, mass * probability);
        }
        for (gain, further) in self.gains.iter_mut().zip(table.gains(state)).filter(|(_, further)| *further != 0.0) {
            // What is too small to hold must not pass for nothing.
            *gain += (mass * further).max(f64::MIN_POSITIVE);
        }
    }

    /// Makes it the distribution with which `owner` is left, and the gains those until then. The divisor is the sum
    /// of the other masses and never 1 less the loop's, so an exit of 1e-20 loses nothing. With no owner, a loop stays.
    ///
    /// False if a number has left the range in which it is precise.
    pub fn finish(&mut self, owner: Option<State>) -> bool {
        self.had_loop = owner.is_some_and(|owner| self.places[owner] != NO_PLACE) && self.sums.len() > 1;
        self.steps.clear();
        for (target, sum) in self.sums.drain(..) {
            self.places[target] = NO_PLACE;
            self.steps.extend((Some(target) != owner || !self.had_loop).then(|| (target, sum.value())));
        }
        let is_in_range = |row: &Self| {
            row.steps.iter().all(|step| RANGE.contains(&step.1))
                && row.gains.iter().all(|gain| *gain == 0.0 || RANGE.contains(gain))
        };
        if !is_in_range(self) {
            return false;
        }
        let leaving = number::sum(self.steps.iter().map(|step| step.1));
        // Dividing by a sum that misses 1 only by its own rounding would add a rounding to every product.
        if !self.had_loop && number::tidy(leaving) == 1.0 {
            return true;
        }
        for step in &mut self.steps {
            step.1 /= leaving;
        }
        for gain in self.gains.iter_mut().filter(|gain| **gain != 0.0) {
            *gain = (*gain / leaving).max(f64::MIN_POSITIVE);
        }
        is_in_range(self)
    }
}

/// A row for each eliminated state.
pub struct Table {
    spans: Vec<[u32; 2]>,
    targets: Vec<State>,
    masses: Vec<f64>,
    /// For each reward structure, one a state.
    gains: Vec<Vec<f64>>,
}

impl Table {
    pub fn new(states: usize, structures: usize) -> Self {
        let gains = (0..structures).map(|_| vec![0.0; states]).collect();
        Self { spans: vec![[0; 2]; states], targets: Vec::new(), masses: Vec::new(), gains }
    }

    /// False if there is no room.
    pub fn store(&mut self, state: State, row: &RowSum) -> bool {
        let mut span = self.span(state);
        if span.len() < row.steps.len() {
            span = self.targets.len()..self.targets.len() + row.steps.len();
            if span.end > u32::MAX as usize {
                return false;
            }
            self.targets.resize(span.end, State::NONE);
            self.masses.resize(span.end, 0.0);
        }
        self.spans[state] = [span.start as u32, (span.start + row.steps.len()) as u32];
        for (place, &step) in span.zip(&row.steps) {
            (self.targets[place], self.masses[place]) = step;
        }
        for (gains, &gain) in self.gains.iter_mut().zip(&row.gains) {
            gains[state] = gain;
        }
        true
    }

    #[inline]
    fn span(&self, state: State) -> Range<usize> {
        self.spans[state][0] as usize..self.spans[state][1] as usize
    }

    #[inline]
    pub fn targets(&self, state: State) -> &[State] {
        &self.targets[self.span(state)]
    }

    #[inline]
    pub fn steps(&self, state: State) -> impl Iterator<Item = (State, f64)> {
        self.targets(state).iter().copied().zip(self.masses[self.span(state)].iter().copied())
    }

    #[inline]
    pub fn gains(&self, state: State) -> impl Iterator<Item = f64> {
        self.gains.iter().map(move |gains| gains[state])
    }
}
