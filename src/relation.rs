//! The relations by which states are compared, and the model types on which each is defined.

use std::fmt;

use crate::bisimulation::Equivalence;
use crate::error::{ErrorKind, Result};
use crate::model::{Model, ModelType};

/// A simulation preorder, or bisimulation.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Relation {
    /// Strong simulation: each step is matched by one step.
    #[default]
    Strong,
    /// Strong bisimulation: each step is matched both ways by one with equal mass into each class.
    Bisimulation,
    /// Probabilistic simulation: each step is matched by a convex combination of steps.
    Probabilistic,
    /// Weak simulation, on DTMCs and CTMCs: steps that change nothing observable are not counted.
    Weak,
}

impl fmt::Display for Relation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Strong => "strong",
            Self::Bisimulation => "bisimulation",
            Self::Probabilistic => "probabilistic",
            Self::Weak => "weak",
        })
    }
}

impl Relation {
    /// The bisimulation that lies within this relation. On chains, it is the relation's whole equivalence.
    /// `is_timed` is false if only the order of events matters, so that a CTMC may forget its exit rates.
    pub(crate) fn equivalence(self, kind: ModelType, is_timed: bool) -> Equivalence {
        match self {
            Self::Weak if kind.has_rates() && is_timed => Equivalence::WeakRates,
            Self::Weak => Equivalence::WeakProbabilities,
            _ => Equivalence::Strong,
        }
    }

    pub(crate) fn require_defined_on(self, model: &Model, keeps_actions: bool) -> Result<()> {
        let cause = match model.kind {
            _ if self != Self::Weak => return Ok(()),
            kind if !kind.is_chain() => format!(
                "weak simulation is defined on DTMCs and CTMCs only, and this {kind} has choices; use `relation = probabilistic` or strong"
            ),
            ModelType::Dtmc if !model.sparse.is_stochastic() => {
                "weak simulation is not defined on an FPS, a DTMC with a row that sums to less than 1; \
                 use `relation = strong`, or send the missing mass to a state of its own"
                    .into()
            }
            _ if keeps_actions && !model.actions.ids.is_empty() => {
                "weak simulation skips steps, so it cannot keep their actions; use `actions = ignore` or `relation = strong`".into()
            }
            _ => return Ok(()),
        };
        Err(model.error(cause).with_kind(ErrorKind::Options))
    }
}
