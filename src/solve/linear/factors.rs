//! Eliminates the states of a chain without ever subtracting, as Grassmann, Taksar and Heyman do.
//!
//! A value is a ratio of two polynomials with no negative coefficient, and each of their terms takes one factor from
//! each row (the Markov chain tree theorem). So changing the entries of one row by a relative `e` changes every value
//! by at most about `2e`, however stiff the chain. Each step here is exact but for such a change of a few roundings.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Chain;
use crate::model::State;
use crate::number::Sum;
use crate::progress::Progress;
use crate::solve::Components;
use crate::solve::bounds::TINY;

/// The factors may have this many entries, and `FILL` for each of the chain's.
const ROOM: u64 = 40_000_000;
const FILL: u64 = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Given,
    /// Successors first, so that only the states that close cycles fill in.
    DepthFirst,
    MinimumDegree,
}

#[derive(Clone, Copy)]
struct Row {
    /// Where its entries end in `earlier` and in `later`.
    earlier_end: usize,
    later_end: usize,
    /// The weight of all that leaves it, once the states before it are gone.
    total: f64,
    /// The share of that which leaves the chain.
    exit: f64,
}

/// States go by their places in the order.
#[derive(Default)]
pub struct Factors {
    order: Vec<State>,
    place: Vec<u32>,
    rows: Vec<Row>,
    /// The weight with which each row took in each earlier one.
    earlier: Vec<(u32, f64)>,
    /// Each row's distribution over the later states.
    later: Vec<(u32, f64)>,
    /// Whether some number of the factors, or of the last solution, may have lost its relative precision.
    has_lost_factor: bool,
    has_lost_value: bool,
    current: Current,
}

/// The row that is being worked on.
#[derive(Default)]
struct Current {
    place: u32,
    weights: Vec<f64>,
    /// For each place, the last row that had an entry there.
    marks: Vec<u32>,
    earlier: BinaryHeap<Reverse<u32>>,
    later: Vec<u32>,
}

impl Current {
    /// A step back to the row's own state changes no value, and is never read.
    #[inline]
    fn add(&mut self, target: u32, weight: f64) {
        if std::mem::replace(&mut self.marks[target as usize], self.place) == self.place {
            self.weights[target as usize] += weight;
            return;
        }
        self.weights[target as usize] = weight;
        if target < self.place {
            self.earlier.push(Reverse(target));
        } else if target > self.place {
            self.later.push(target);
        }
    }
}

impl Factors {
    /// False if it takes more work or room than it may, or if some states never leave the chain.
    pub fn factor(&mut self, chain: Chain, order: Order, work: u64, progress: &dyn Progress) -> bool {
        self.start(chain, order);
        let room = if order == Order::Given { u64::MAX } else { ROOM + FILL * chain.size() };
        let mut spent = 0;
        for place in 0..chain.len() {
            spent += self.eliminate(chain, place);
            let is_over = spent > work || (self.earlier.len() + self.later.len()) as u64 > room;
            if is_over || self.rows[place].total == 0.0 || place % 256 == 255 && progress.should_stop() {
                *self = Self::default();
                return false;
            }
        }
        true
    }

    fn start(&mut self, chain: Chain, order: Order) {
        self.order.clear();
        match order {
            Order::Given => self.order.extend(chain.sparse.states()),
            Order::DepthFirst => self.order = depth_first(chain),
            Order::MinimumDegree => self.order = minimum_degree(chain).unwrap_or_else(|| depth_first(chain)),
        }
        self.place.resize(chain.len(), 0);
        for (place, &state) in (0..).zip(&self.order) {
            self.place[state] = place;
        }
        self.rows.clear();
        self.earlier.clear();
        self.later.clear();
        self.has_lost_factor = false;
        self.current.weights.resize(chain.len(), 0.0);
        self.current.marks.clear();
        self.current.marks.resize(chain.len(), u32::MAX);
    }

    #[inline]
    fn later_of(&self, place: usize) -> std::ops::Range<usize> {
        place.checked_sub(1).map_or(0, |before| self.rows[before].later_end)..self.rows[place].later_end
    }

    /// Replaces each earlier state in a row by its distribution. Returns the work.
    #[inline]
    fn eliminate(&mut self, chain: Chain, place: usize) -> u64 {
        let state = self.order[place];
        self.current.place = place as u32;
        for (target, weight) in chain.steps(state) {
            self.current.add(self.place[target], weight);
        }
        let mut exit = chain.exit[chain.choices[state]];
        let mut has_exit = exit > 0.0;
        let mut least = f64::INFINITY;
        let mut work = 1;
        while let Some(Reverse(earlier)) = self.current.earlier.pop() {
            let weight = self.current.weights[earlier as usize];
            let span = self.later_of(earlier as usize);
            work += 4 + span.len() as u64;
            for &(target, share) in &self.later[span] {
                self.current.add(target, weight * share);
            }
            exit += weight * self.rows[earlier as usize].exit;
            has_exit |= self.rows[earlier as usize].exit > 0.0;
            least = least.min(weight);
            self.earlier.push((earlier, weight));
        }
        let mut total = Sum::of(exit);
        for &target in &self.current.later {
            total.add(self.current.weights[target as usize]);
        }
        let total = total.value();
        for target in self.current.later.drain(..) {
            let weight = self.current.weights[target as usize];
            least = least.min(weight).min(weight / total);
            self.later.push((target, weight / total));
        }
        if has_exit {
            least = least.min(exit).min(exit / total);
        }
        self.has_lost_factor |= least < TINY;
        self.rows.push(Row { earlier_end: self.earlier.len(), later_end: self.later.len(), total, exit: exit / total });
        work
    }

    /// Says whether all values are finite.
    pub fn solve(&mut self, right: &[f64], values: &mut [f64]) -> bool {
        let mut by_place = std::mem::take(&mut self.current.weights);
        let mut is_lost = false;
        let mut sum = |first: f64, entries: &[(u32, f64)], by_place: &[f64], divisor: f64| {
            let mut sum = first;
            let mut is_positive = first > 0.0;
            for &(place, weight) in entries {
                sum += weight * by_place[place as usize];
                is_positive |= by_place[place as usize] > 0.0;
            }
            is_lost |= first < 0.0 || is_positive && sum.min(sum / divisor) < TINY;
            sum / divisor
        };
        let mut start = 0;
        for (place, row) in self.rows.iter().enumerate() {
            by_place[place] =
                sum(right[self.order[place]], &self.earlier[start..row.earlier_end], &by_place, row.total);
            start = row.earlier_end;
        }
        for (place, &state) in self.order.iter().enumerate().rev() {
            by_place[place] = sum(by_place[place], &self.later[self.later_of(place)], &by_place, 1.0);
            values[state] = by_place[place];
        }
        self.current.weights = by_place;
        self.has_lost_value = is_lost;
        values.iter().all(|value| value.is_finite())
    }

    /// What the error of the last solution amounts to, if each row came with `given` roundings. Taking in an earlier
    /// row changes a row by five: two in the total, and one each to divide, multiply and add.
    pub fn roundings(&self, given: f64) -> Option<f64> {
        let rows = self.rows.len() as f64;
        let changes = given * rows + 5.0 * self.earlier.len() as f64;
        let substitution = self.later.len() as f64 + 4.0 * rows;
        (!self.has_lost_factor && !self.has_lost_value).then_some(2.0 * changes + substitution)
    }
}

fn depth_first(chain: Chain) -> Vec<State> {
    let mut is_chosen = vec![false; chain.sparse.choice_count()];
    for &choice in chain.choices {
        is_chosen[choice] = true;
    }
    Components::new(chain.sparse, |choice, _| is_chosen[choice]).order
}

fn minimum_degree(chain: Chain) -> Option<Vec<State>> {
    let mut starts = vec![0];
    let mut targets = Vec::new();
    let mut row = Vec::new();
    for state in chain.sparse.states() {
        row.extend(chain.steps(state).map(|step| step.0.index()));
        row.sort_unstable();
        row.dedup();
        targets.append(&mut row);
        starts.push(targets.len());
    }
    let (order, ..) = amd::order(chain.len(), &starts, &targets, &amd::Control::default()).ok()?;
    Some(order.into_iter().map(State::new).collect())
}
