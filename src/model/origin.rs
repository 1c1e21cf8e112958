//! What a model that was built from a source remembers of it.

use std::sync::Arc;

use super::Label;
use crate::expression::scope::Scope;

/// How a model was built from a PRISM source.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Building {
    /// The reductions that were made on the way: `settled_states`, `dropped_variables`, `dead_variables`, `symmetry`
    /// and `sure_steps`. With any, the model is smaller than the source's own, whose size is not known.
    pub reductions: Vec<String>,
    /// Sentences for people: what each reduction did, and what broke each symmetry that was tried in vain.
    pub notes: Vec<String>,
    /// The names of the source's variables.
    pub variables: Vec<String>,
    /// The names of its actions.
    pub actions: Vec<String>,
}

#[derive(Debug)]
pub struct Origin {
    pub scope: Arc<Scope>,
    /// The state formulas that were evaluated while the valuations were at hand, each under its text.
    pub formulas: Vec<Label>,
    pub building: Building,
    /// Whether the states have PRISM's numbers.
    pub is_numbered: bool,
    /// If it was reduced: the fingerprint of the only options that it can be minimised with.
    pub made_for: Option<String>,
}

impl Origin {
    pub fn of(scope: Arc<Scope>) -> Self {
        Self { scope, formulas: Vec::new(), building: Building::default(), is_numbered: false, made_for: None }
    }
}
