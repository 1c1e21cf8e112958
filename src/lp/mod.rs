//! Decides whether some mixture of distributions has a weight function. It knows no models.
//!
//! A [`Mixture`] states the question and a [`Decider`] answers it: by cheap tests, from memory, by CBC
//! with its answer verified, and at last by the exact `simplex`. Every route gives the same answer.

#[cfg(cbc)]
mod cbc;
mod mixture;
mod program;
pub mod simplex;

use rustc_hash::FxHashMap;

pub use self::mixture::Mixture;
use crate::error::{Result, bail};
use crate::flow::Network;

/// Who solves the linear programs of probabilistic simulation. The results are the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum LpSolver {
    /// CBC, in floating point. Its answers are verified, and the exact solver decides those that cannot be.
    Cbc,
    /// The built-in simplex method over the rationals.
    Exact,
}

impl LpSolver {
    /// Whether this build has the solver. CBC is linked only if it was found when simmin was built.
    pub fn is_available(self) -> bool {
        self == Self::Exact || cfg!(cbc)
    }

    pub(crate) fn require(self) -> Result<()> {
        if !self.is_available() {
            bail!(Options: "this build has no CBC; use `lp_solver = exact`, or install the CBC library and build again");
        }
        Ok(())
    }
}

impl Default for LpSolver {
    /// CBC if it is linked.
    fn default() -> Self {
        if Self::Cbc.is_available() { Self::Cbc } else { Self::Exact }
    }
}

/// The most answers to remember.
const MEMORY: usize = 1 << 18;

#[derive(Clone)]
pub struct Decider {
    solver: LpSolver,
    network: Network,
    /// Real models ask the same few questions again and again.
    answers: FxHashMap<Vec<u64>, bool>,
    last_witness: Vec<f64>,
}

impl Decider {
    pub fn new(solver: LpSolver) -> Self {
        Self { solver, network: Network::default(), answers: FxHashMap::default(), last_witness: Vec::new() }
    }

    /// `None` if a linear program has to be solved and `afford` refuses its estimated number of steps. That
    /// estimate does not depend on the solver, so a budget runs out at the same point for both.
    pub fn is_feasible(&mut self, mixture: &Mixture, afford: impl FnOnce(u64) -> bool) -> Option<bool> {
        if mixture.is_plainly_infeasible() {
            return Some(false);
        }
        let key = mixture.key();
        if let Some(&answer) = self.answers.get(&key) {
            return Some(answer);
        }
        let rows = (mixture.left.len() + mixture.right) as u64;
        let columns = (mixture.components.len() + mixture.edges.len()) as u64;
        if !afford((16 * rows).saturating_mul(columns).saturating_mul(rows.min(columns))) {
            return None;
        }
        let answer = mixture.is_witness(&self.last_witness, &mut self.network) || self.solve(mixture);
        if self.answers.len() == MEMORY {
            self.answers.clear();
        }
        self.answers.insert(key, answer);
        Some(answer)
    }

    fn solve(&mut self, mixture: &Mixture) -> bool {
        if self.solver == LpSolver::Cbc {
            #[cfg(cbc)]
            match cbc::decide(mixture, &mut self.network) {
                cbc::Verified::Feasible(weights) => {
                    self.last_witness = weights;
                    return true;
                }
                cbc::Verified::Infeasible => return false,
                cbc::Verified::Neither => {}
            }
        }
        let mut weights = simplex::maximise(&mixture.program());
        weights.truncate(mixture.components.len());
        let is_feasible = weights.iter().any(|&weight| weight > 0.0);
        if is_feasible {
            self.last_witness = weights;
        }
        is_feasible
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flow::Edge;

    fn deciders() -> impl Iterator<Item = Decider> {
        [LpSolver::Cbc, LpSolver::Exact].into_iter().filter(|solver| solver.is_available()).map(Decider::new)
    }

    /// Whether `left` lies in the convex hull of the components.
    fn hull(left: &[f64], components: &[&[f64]]) -> Mixture {
        let edges = (0..left.len()).map(|node| Edge::new(node, node)).collect();
        let sparse = |dense: &&[f64]| dense.iter().copied().enumerate().filter(|entry| entry.1 > 0.0).collect();
        Mixture {
            left: left.to_vec(),
            right: left.len(),
            components: components.iter().map(sparse).collect(),
            edges,
            both: true,
        }
    }

    #[test]
    fn a_billionth_outside_the_hull_is_outside() {
        let components: [&[f64]; 2] = [&[0.5, 0.25, 0.25], &[0.1, 0.25, 0.65]];
        let skew: [&[f64]; 2] = [&[0.6, 0.3, 0.1], &[0.2, 0.1, 0.7]];
        for mut decider in deciders() {
            let mut inside =
                |left: &[f64], components: &[&[f64]]| decider.is_feasible(&hull(left, components), |_| true).unwrap();
            assert!(inside(&[0.1 + 0.2, 0.25, 0.45], &components));
            assert!(!inside(&[0.5 + 1e-9, 0.25, 0.25 - 1e-9], &components));
            assert!(inside(&[0.4, 0.2, 0.4], &skew));
            assert!(!inside(&[0.4 + 1e-9, 0.2 - 1e-9, 0.4], &skew));
            assert!(inside(&[1.0, 2e-20], &[&[1.0, 1e-20], &[1.0, 3e-20]]));
            assert!(!inside(&[1.0, 1e-20], &[&[1.0, 2e-20], &[1.0, 3e-20]]));
        }
    }

    #[test]
    fn every_route_agrees_with_the_exact_solver_alone() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut deciders: Vec<_> = deciders().collect();
        let mut feasible = 0;
        for _ in 0..300 {
            let mut distribution = || {
                let mut masses = vec![0.0; 3];
                for _ in 0..6 {
                    masses[random.usize(..3)] += 1.0 / 6.0;
                }
                masses
            };
            let [left, a, b, c] = std::array::from_fn(|_| distribution());
            let mut mixture = hull(&left, &[&a, &b, &c]);
            mixture.edges.extend(random.bool().then(|| Edge::new(0, 1)));
            let expected = simplex::maximise(&mixture.program()).iter().any(|&value| value > 0.0);
            feasible += usize::from(expected);
            for decider in &mut deciders {
                assert_eq!(decider.is_feasible(&mixture, |_| true), Some(expected));
            }
        }
        assert!((30..270).contains(&feasible), "{feasible}");
    }
}
