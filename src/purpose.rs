//! What to build of a source.

use crate::model::{Fingerprint, Selection};
use crate::property::{Constant, Properties};
use crate::soundness::{Form, Reduction};

/// How much of a source's state space is built.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extent {
    /// Every reachable state, numbered as PRISM numbers them.
    #[default]
    Numbered,
    /// Every reachable state, in the order of finding, which is quicker.
    Whole,
    /// Only as much as the options given to [`narrowed`](crate::MinimiseOptions::narrowed) need, which sets this.
    /// Such a model can be minimised with those options alone.
    Reduced,
}

/// Options for building a model from a PRISM source. Other formats pass them over.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct BuildOptions {
    /// Values for the constants that the source leaves open, each as in `N=20,K=4`.
    pub constants: Vec<String>,
    /// Stop with an error beyond this many states.
    pub max_states: Option<u64>,
    /// How much to build.
    pub extent: Extent,
    /// Leave out the valuations and the actions. [`Building`](crate::Building) has their names even so.
    pub names_only: bool,
    /// Keep the values of all variables, whichever are selected, so that a map can show them.
    pub all_valuations: bool,
    pub(crate) purpose: Option<Purpose>,
}

impl BuildOptions {
    /// Adds a value to [`constants`](Self::constants).
    pub fn set_constant(&mut self, name: &str, value: impl Into<Constant>) {
        self.constants.push(format!("{name}={}", value.into()));
    }
}

/// What is going to be preserved of the model.
#[derive(Debug, Clone)]
pub struct Purpose {
    pub properties: Properties,
    /// These three are preserved besides what the properties use.
    pub labels: Selection,
    pub rewards: Selection,
    pub variables: Vec<String>,
    pub keeps_actions: bool,
    /// The reductions that are not to be made.
    pub without: Vec<Reduction>,
    /// How far leaving out unlikely states may move a value, relatively.
    pub tolerance: Option<f64>,
}

impl Purpose {
    pub fn fingerprint(&self) -> Fingerprint {
        let Self { properties, labels, rewards, variables, keeps_actions, without, tolerance: _ } = self;
        Fingerprint {
            options: format!("{:?}", (properties.fingerprint(), labels, rewards, variables, keeps_actions, without)),
            properties: properties.selected_positions(),
        }
    }

    /// The forms of what is preserved besides the properties.
    pub fn further_forms(&self) -> impl Iterator<Item = Form> {
        let has_labels = self.labels != Selection::NONE || !self.variables.is_empty() || self.properties.is_empty();
        let has_rewards = self.rewards != Selection::NONE;
        let all = [(Form::Labels, has_labels), (Form::Rewards, has_rewards), (Form::Actions, self.keeps_actions)];
        all.into_iter().filter_map(|(form, is_kept)| is_kept.then_some(form))
    }
}

/// What a reader is asked to keep.
pub struct Wanted<'a> {
    pub rewards: &'a Selection,
    pub variables: &'a Selection,
    pub actions: bool,
}
