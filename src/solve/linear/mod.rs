//! Candidates for the values of a [`Chain`].
//!
//! [`Linear`] lets two methods take turns, each with a doubling share of work. `factors` eliminates states, which is
//! quick where little fills in, and does not mind stiffness. `sweeps` is Gauss-Seidel's iteration, sped up by the
//! `krylov` method. Only elimination knows its own error; other candidates have to be proved.

mod factors;
pub mod krylov;
mod sweeps;

use self::factors::{Factors, Order};
pub use self::sweeps::{LEAST_SCALE, Sweeps};
use super::bounds::Bounds;
use crate::model::{Choice, Sparse, State};
use crate::progress::Progress;

/// Up to this many states are eliminated whatever fills in.
const SMALL: usize = 200;
/// Iteration gets this many sweeps in its first turn.
const FIRST_SWEEPS: u64 = 400;
/// An entry of a sweep is about this many times cheaper than one of elimination.
const SWEEP_ADVANTAGE: u64 = 4;
/// Ordering by minimum degree can cost as much as this many sweeps, so a large chain gets those first.
const ORDERING_SWEEPS: u64 = 3200;
const CHEAP_TO_ORDER: u64 = 200_000;
/// Iteration is given up after this many turns in a row that did not halve the residual.
const IDLE_TURNS: u32 = 4;

/// The equations `total(s) x(s) = right(s) + sum of weight(s, t) x(t)`, with one choice for each state.
#[derive(Clone, Copy)]
pub struct Chain<'a> {
    pub sparse: &'a Sparse,
    pub choices: &'a [Choice],
    /// By choice: the weight that leaves the chain, and that with the weights of its steps to other states.
    pub exit: &'a [f64],
    pub total: &'a [f64],
}

impl Chain<'_> {
    pub fn len(&self) -> usize {
        self.choices.len()
    }

    /// Its states and steps.
    pub fn size(&self) -> u64 {
        self.choices.iter().map(|&choice| self.sparse.span(choice).len() as u64 + 1).sum()
    }

    #[inline]
    pub fn steps(&self, state: State) -> impl Iterator<Item = (State, f64)> {
        self.sparse.entries(self.choices[state]).filter(move |step| step.0 != state)
    }

    /// Whether elimination should have the first turn.
    pub fn is_thin(&self) -> bool {
        let size = self.size();
        self.len() <= SMALL || size <= 20_000 || 2 * size <= 7 * self.len() as u64
    }
}

/// How small each state's residual must be: `relative` times its scale.
#[derive(Clone, Copy)]
pub struct Accuracy<'a> {
    pub relative: f64,
    pub scale: Scale<'a>,
}

#[derive(Clone, Copy)]
pub enum Scale<'a> {
    Given(&'a [f64]),
    /// The state's own value.
    Own,
}

#[derive(Default)]
enum Stage {
    #[default]
    Fresh,
    Factored,
    Iterating(Box<Sweeps>),
}

/// Solves one chain for several right sides, and then other chains on the same states.
#[derive(Default)]
pub struct Linear {
    stage: Stage,
    factors: Factors,
    /// The order and the work with which elimination last succeeded after iteration had not.
    proven: Option<(Order, u64)>,
}

impl Linear {
    /// Call it when the choices have changed.
    pub fn forget_choices(&mut self) {
        self.stage = Stage::Fresh;
    }

    /// Call it before a chain on other states.
    pub fn forget(&mut self) {
        self.forget_choices();
        self.proven = None;
    }

    /// Eliminates whatever work that takes. False if there is no room for it.
    pub fn insist(&mut self, chain: Chain, progress: &dyn Progress) -> bool {
        let is_factored = self.factors.factor(chain, Order::MinimumDegree, u64::MAX, progress);
        self.stage = if is_factored { Stage::Factored } else { Stage::Fresh };
        is_factored
    }

    pub fn is_direct(&self) -> bool {
        matches!(self.stage, Stage::Factored)
    }

    /// After a direct solution: bounds on a value that it gave, unless some number left the range of floats.
    /// The entries of the chain and of the right side may have taken `roundings` in each row.
    pub fn proof(&self, roundings: f64) -> Option<impl Fn(f64) -> Bounds + use<>> {
        let roundings = self.factors.roundings(roundings).filter(|_| self.is_direct())?;
        Some(move |value| if value == 0.0 { Bounds::ZERO } else { Bounds::exactly(value).widened(roundings) })
    }

    /// Improves `values`, and says whether they are now as accurate as was asked.
    pub fn solve(
        &mut self,
        chain: Chain,
        right: &[f64],
        values: &mut [f64],
        accuracy: Accuracy,
        progress: &dyn Progress,
    ) -> bool {
        if let Stage::Fresh = self.stage {
            let first_turn = match chain.len() {
                ..=SMALL => Some((Order::Given, u64::MAX)),
                _ => self.proven.or(chain.is_thin().then(|| (Order::DepthFirst, 16 * chain.size() + 200_000))),
            };
            self.stage = match first_turn {
                Some((order, work)) if self.factors.factor(chain, order, work, progress) => Stage::Factored,
                Some((Order::Given, _)) => return false,
                _ => Stage::Iterating(Box::new(Sweeps::new(chain))),
            };
        }
        let mut turn = FIRST_SWEEPS;
        let mut least = f64::INFINITY;
        let mut idle_turns = 0;
        while let Stage::Iterating(sweeps) = &mut self.stage {
            let residual = sweeps.solve(right, values, accuracy, turn, progress);
            idle_turns = if residual < least / 2.0 { 0 } else { idle_turns + 1 };
            least = least.min(residual);
            if residual <= accuracy.relative || idle_turns == IDLE_TURNS || progress.should_stop() {
                return residual <= accuracy.relative;
            }
            let size = chain.size();
            let work = turn.saturating_mul(size) / SWEEP_ADVANTAGE + 1_000_000;
            if (size <= CHEAP_TO_ORDER || turn >= ORDERING_SWEEPS)
                && self.factors.factor(chain, Order::MinimumDegree, work, progress)
            {
                self.proven = Some((Order::MinimumDegree, work));
                self.stage = Stage::Factored;
            }
            turn *= 2;
        }
        self.factors.solve(right, values)
    }
}
