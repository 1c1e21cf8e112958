//! Options for asking about the preorder.

use crate::lp::LpSolver;
use crate::model::{Actions, Selection};
use crate::relation::Relation;

/// How the whole preorder is computed. All give the same result; the others are there to be measured against.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// Incremental networks, behind bisimulation and the refutation filter.
    #[default]
    Filtered,
    /// Incremental networks and listeners alone.
    Incremental,
    /// The paper's basic algorithm, which rebuilds every network in every round.
    Basic,
}

/// Options for [`preorder`](crate::preorder), [`simulates`](crate::simulates) and [`compare`](crate::compare).
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SimulationOptions {
    /// The relation. Strong simulation by default.
    pub relation: Relation,
    /// The labels that related states must agree on. `init` counts only if it is named.
    pub labels: Selection,
    /// By default, as in the paper, an automaton's actions are kept and a chain's are ignored.
    pub actions: Option<Actions>,
    /// Who solves the linear programs of probabilistic simulation.
    pub lp_solver: LpSolver,
    /// Give up with an error after this much work, counted in pairs. No limit by default.
    pub max_pairs: Option<u64>,
    /// How the whole preorder is computed.
    pub algorithm: Algorithm,
}
