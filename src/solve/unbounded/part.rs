//! Some states of a model whose values depend on each other, with all else folded into constants.

use bitvec::vec::BitVec;

use crate::model::graph::{Backward, Quantifier};
use crate::model::{Choice, Sparse, State, Values};
use crate::number::Sum;
use crate::solve::bounds::{Bounds, Mixture};
use crate::solve::graph::leading_to;
use crate::solve::linear::Chain;

/// A state's value is the best of `(right + sum of weight * value) / total` over its choices. No step stays put.
pub struct Part {
    pub sparse: Sparse,
    /// By choice: the weight that leaves the part, and that with the weights of its steps.
    pub exit: Vec<f64>,
    pub total: Vec<f64>,
    /// What it earns, and what its ways out are worth, times their weights.
    pub right: Vec<Bounds>,
    /// Whether all of those are worth 1 or more.
    pub leaves_for_one: BitVec,
    /// Holds all values.
    pub range: Bounds,
    /// The most terms in a choice, ways out included.
    pub longest: f64,
    /// Whether some schedulers never leave. They must earn without end, and not be wanted.
    pub may_loop: bool,
    pub drops_infinite_choices: bool,
}

impl Part {
    pub fn new(values: Values) -> Self {
        Self {
            sparse: Sparse::new(values),
            exit: Vec::new(),
            total: Vec::new(),
            right: Vec::new(),
            leaves_for_one: BitVec::new(),
            range: Bounds::NONE,
            longest: 0.0,
            may_loop: false,
            drops_infinite_choices: false,
        }
    }

    pub fn clear(&mut self) {
        self.sparse.choice_starts.truncate(1);
        self.sparse.transition_starts.truncate(1);
        self.sparse.transitions.clear();
        self.exit.clear();
        self.total.clear();
        self.right.clear();
        self.leaves_for_one.clear();
        self.range = Bounds::NONE;
        self.longest = 0.0;
    }

    pub fn len(&self) -> usize {
        self.sparse.state_count()
    }

    pub fn is_chain(&self) -> bool {
        self.sparse.choice_count() == self.len()
    }

    /// Ends a choice whose steps have been pushed. False if it goes nowhere, and so is left out.
    #[inline]
    pub fn end_choice(&mut self, leaving: &Mixture, gain: Bounds) -> bool {
        let first = self.sparse.transition_starts[self.sparse.choice_count()] as usize;
        let steps = &self.sparse.transitions[first..];
        let right = leaving.total(gain);
        if steps.is_empty() && leaving.weight == 0.0 {
            return false;
        } else if self.drops_infinite_choices && right.lower == f64::INFINITY {
            self.sparse.transitions.truncate(first);
            return true;
        }
        let mut total = Sum::of(leaving.weight);
        for step in steps {
            total.add(self.sparse.values[step.value]);
        }
        self.longest = self.longest.max(steps.len() as f64 + leaving.terms);
        if gain != Bounds::ZERO {
            self.range = Bounds::up_to(f64::INFINITY);
        } else if leaving.weight > 0.0 {
            self.range = self.range.hull(leaving.hull);
        }
        self.exit.push(leaving.weight);
        self.total.push(total.value());
        self.right.push(right);
        self.leaves_for_one.push(leaving.hull.lower >= 1.0);
        self.sparse.end_choice();
        true
    }

    pub fn first_choices(&self) -> Vec<Choice> {
        self.sparse.choice_starts[..self.len()].iter().copied().map(Choice).collect()
    }

    pub fn chain<'a>(&'a self, choices: &'a [Choice]) -> Chain<'a> {
        Chain { sparse: &self.sparse, choices, exit: &self.exit, total: &self.total }
    }

    /// Bounds on what a choice is worth, given bounds on the states.
    #[inline]
    pub fn worth(&self, choice: Choice, values: &[Bounds]) -> Bounds {
        let mut sum = self.right[choice];
        for (target, weight) in self.sparse.entries(choice) {
            sum.lower += weight * values[target].lower;
            sum.upper += weight * values[target].upper;
        }
        sum.widened(self.longest).divided(self.total[choice], self.longest + 1.0)
    }

    /// For each state, whether every scheduler risks an infinite value, or never leaving.
    pub fn cannot_leave(&self) -> Vec<bool> {
        let sparse = &self.sparse;
        let is_infinite = |choice: Choice| self.right[choice].lower == f64::INFINITY;
        if !sparse.all_choices().any(is_infinite) {
            // The part is strongly connected.
            return vec![self.exit.iter().all(|&exit| exit == 0.0); self.len()];
        }
        let backward = Backward::new(sparse);
        let mut is_lost = vec![false; self.len()];
        loop {
            let is_doomed = |state: State, choice| is_lost[state] || is_infinite(choice);
            let doomed = leading_to(sparse, &backward, Quantifier::All, |_, _| true, is_doomed);
            let is_safe = |state: State, choice| {
                let avoids_doom = sparse.row(choice).iter().all(|step| doomed[step.target] == Choice::NONE);
                !is_doomed(state, choice) && avoids_doom
            };
            let leaving = leading_to(sparse, &backward, Quantifier::Some, is_safe, |_, choice| self.exit[choice] > 0.0);
            let now: Vec<bool> = leaving.iter().map(|&choice| choice == Choice::NONE).collect();
            if now == is_lost {
                return is_lost;
            }
            is_lost = now;
        }
    }
}
