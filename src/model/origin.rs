//! What a model that was built from a source remembers of it.

use std::sync::Arc;

use super::Label;
use crate::expression::scope::Scope;
use crate::soundness::Reduction;

/// How a model was built from a PRISM source.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Building {
    /// The reductions that were made on the way: `settled_states`, `dropped_variables`, `dead_variables`, `symmetry`,
    /// `sure_steps` and `unlikely_states`. With any, the model is smaller than the source's own, whose size is not known.
    pub reductions: Vec<String>,
    /// Sentences for people: what each reduction did, and what broke each symmetry that was tried in vain.
    pub notes: Vec<String>,
    /// The names of the source's variables.
    pub variables: Vec<String>,
    /// The names of its actions.
    pub actions: Vec<String>,
}

#[derive(Debug, Clone)]
pub struct Origin {
    pub scope: Arc<Scope>,
    /// The state formulas that were evaluated while the valuations were at hand, each under its text.
    pub formulas: Vec<Label>,
    pub building: Building,
    /// Whether the states have PRISM's numbers.
    pub is_numbered: bool,
    /// The reductions that changed something.
    pub reductions: Vec<Reduction>,
    /// If it was reduced: the only options that it can be minimised with.
    pub made_for: Option<Fingerprint>,
    /// If unlikely states were left out: how far that can have moved a value, relatively.
    pub error_bound: Option<f64>,
}

/// What a model is reduced for.
#[derive(Debug, Clone)]
pub struct Fingerprint {
    /// Equal for options that differ at most in which of their properties are selected.
    pub options: String,
    /// The positions of the selected properties, ascending.
    pub properties: Vec<usize>,
}

impl Fingerprint {
    /// A model that serves several properties serves each of them.
    pub fn serves(&self, wanted: &Self) -> bool {
        let is_served = |property| self.properties.binary_search(property).is_ok();
        self.options == wanted.options && wanted.properties.iter().all(is_served)
    }
}

impl Origin {
    pub fn of(scope: Arc<Scope>) -> Self {
        Self {
            scope,
            formulas: Vec::new(),
            building: Building::default(),
            is_numbered: false,
            reductions: Vec::new(),
            made_for: None,
            error_bound: None,
        }
    }
}
