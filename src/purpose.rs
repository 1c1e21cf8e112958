//! What to build of a source.

use crate::model::Selection;
use crate::property::Properties;

/// How much of a source's state space is built.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extent {
    /// Every reachable state, numbered as PRISM numbers them.
    #[default]
    Numbered,
    /// Every reachable state, in the order of finding, which is quicker.
    Whole,
    /// Only as much as the options given to [`narrow`](crate::MinimiseOptions::narrow) need, which sets this.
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

/// What is going to be preserved of the model.
#[derive(Debug, Clone)]
pub struct Purpose {
    pub properties: Properties,
    /// These three are preserved besides what the properties use.
    pub labels: Selection,
    pub rewards: Selection,
    pub variables: Vec<String>,
    pub keeps_actions: bool,
    /// False if the result is to be a quotient in the strict sense.
    pub may_skip_steps: bool,
}

impl Purpose {
    /// Equal for two purposes that one reduced model serves. It serves each of its properties alone too.
    pub fn fingerprint(&self) -> String {
        let Self { properties, labels, rewards, variables, keeps_actions, may_skip_steps } = self;
        format!("{:?}", (properties.fingerprint(), labels, rewards, variables, keeps_actions, may_skip_steps))
    }

    /// Whether the properties are all that is preserved.
    pub fn is_just_properties(&self) -> bool {
        let nothing_else =
            self.labels == Selection::NONE && self.rewards == Selection::NONE && self.variables.is_empty();
        !self.properties.is_empty() && nothing_else && !self.keeps_actions
    }
}

/// What a reader is asked to keep.
pub struct Wanted<'a> {
    pub rewards: &'a Selection,
    pub variables: &'a Selection,
    pub actions: bool,
}
