//! Reaching a goal in an interval model.
//!
//! In each step, nature gives every target its least probability, and the rest to those that it likes best. Without a
//! bound, values rise from 0 one component at a time. Rounded down, they are always lower bounds. Rounded up, and a
//! little more, they come to rest after finitely many sweeps, and a vector that a step cannot raise is an upper bound.
//! That holds for any aims of the two parties, and where intervals start at 0.

use bitvec::vec::BitVec;

use super::bounds::{Bounds, Mixture};
use super::components::Search;
use super::task::Task;
use crate::model::graph::{Backward, Quantifier};
use crate::model::{Choice, Sparse, State};
use crate::number::Sum;
use crate::property::Direction;

/// Less mass than this is left over only because the ends of the intervals were rounded when they were read.
const SPURIOUS: f64 = 1e-15;
/// A component is given up after this many looks at a transition, or this many sweeps if that is more.
const MAX_LOOKS: usize = 1 << 26;
const MAX_SWEEPS: usize = 100_000;

#[derive(Clone, Copy)]
pub struct Robust<'a> {
    pub sparse: &'a Sparse,
    pub open: &'a BitVec,
    /// No goal is open.
    pub goal: &'a BitVec,
    pub scheduler: Direction,
    pub nature: Direction,
}

/// A target's value, with its interval.
type Entry = (f64, [f64; 2]);

impl Robust<'_> {
    fn first_values(&self) -> Vec<Bounds> {
        self.goal.iter().by_vals().map(|is_goal| if is_goal { Bounds::ONE } else { Bounds::ZERO }).collect()
    }

    pub fn within(&self, steps: u64, task: Task) -> Vec<Bounds> {
        task.progress.stage("stepping", "steps");
        let mut values = self.first_values();
        let mut next = values.clone();
        let mut entries = Vec::new();
        for done in 0..steps {
            if task.is_stopped() {
                return task.wanted.iter().map(|&state| Bounds { upper: 1.0, ..values[state] }).collect();
            }
            for state in self.open.iter_ones().map(State::new) {
                next[state] = self.step(state, &values, 0.0, &mut entries);
            }
            if next == values {
                break;
            }
            std::mem::swap(&mut values, &mut next);
            task.progress.advance(done, Some(steps));
        }
        task.wanted.iter().map(|&state| values[state]).collect()
    }

    pub fn ever(&self, task: Task) -> Vec<Bounds> {
        task.progress.stage("solving", "");
        let sure = self.sure();
        let open = self.open.clone() & !sure.clone();
        let problem = Robust { open: &open, goal: &sure, ..*self };
        let mut values = problem.first_values();
        let mut search = Search::new(open.iter().by_vals().map(|is_open| !is_open));
        let lift = (task.precision.min(1e-3) * 1e-4).max(f64::EPSILON);
        let mut entries = Vec::new();
        for &state in task.wanted {
            let decide = |members: &[State]| problem.decide(members, &mut values, lift, &mut entries, task);
            search.from(self.sparse, state, |_, _| true, decide);
        }
        task.wanted.iter().map(|&state| values[state]).collect()
    }

    /// The goal, and if nature cannot change the graph, the states that reach it with probability 1.
    fn sure(&self) -> BitVec {
        if self.sparse.transitions.iter().any(|step| self.sparse.values.bounds(step.value)[0] == 0.0) {
            return self.goal.clone();
        }
        let choices = if self.scheduler == Direction::Max { Quantifier::Some } else { Quantifier::All };
        Backward::new(self.sparse).almost_surely(self.goal, self.open, choices)
    }

    fn decide(&self, members: &[State], values: &mut [Bounds], lift: f64, entries: &mut Vec<Entry>, task: Task) {
        let looks: usize = members.iter().map(|&state| self.sparse.outgoing(state).len()).sum();
        for _ in 0..MAX_SWEEPS.max(MAX_LOOKS / looks.max(1)) {
            let mut has_risen = false;
            for &state in members {
                let new = self.step(state, values, 0.0, entries);
                values[state].lower = values[state].lower.max(new.lower);
                if new.upper > values[state].upper {
                    values[state].upper = self.step(state, values, lift, entries).upper;
                    has_risen = true;
                }
            }
            if !has_risen {
                return;
            } else if task.is_stopped() {
                break;
            }
        }
        for &state in members {
            values[state].upper = 1.0;
        }
    }

    /// The upper bound is raised by the share `lift`.
    fn step(&self, state: State, values: &[Bounds], lift: f64, entries: &mut Vec<Entry>) -> Bounds {
        let worths = self.sparse.choices(state).map(|choice| Bounds {
            lower: self.expectation(choice, |target| values[target].lower, 0.0, entries).lower,
            upper: self.expectation(choice, |target| values[target].upper, lift, entries).upper,
        });
        worths.reduce(|best, worth| best.best(worth, self.scheduler)).unwrap_or(Bounds::ZERO)
    }

    fn expectation(&self, choice: Choice, value: impl Fn(State) -> f64, lift: f64, entries: &mut Vec<Entry>) -> Bounds {
        entries.clear();
        entries.extend(self.sparse.intervals(choice).map(|(target, interval)| (value(target), interval)));
        entries.sort_unstable_by(|one, other| one.0.total_cmp(&other.0));
        if self.nature == Direction::Max {
            entries.reverse();
        }
        let mut left = Sum::of(1.0);
        for (_, [low, _]) in &*entries {
            left.add(-low);
        }
        let mut mixture = Mixture::EMPTY;
        for &(value, [low, high]) in &*entries {
            let mut weight = low;
            if left.value() > SPURIOUS {
                left.add(low);
                weight = left.value().min(high);
                left.add(-high);
            }
            if weight > 0.0 {
                mixture.add(weight, Bounds::exactly(value));
            }
        }
        // One weight may have been rounded.
        mixture.terms += if mixture.terms > 1.0 { 2.0 } else { 0.0 };
        let mean = mixture.mean(Bounds::ZERO);
        // Rising above all its targets would let a loop lift itself for ever.
        Bounds { upper: (mean.upper * (1.0 + lift)).min(mixture.hull.upper), ..mean }
    }
}
