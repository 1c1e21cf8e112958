//! What to preserve, and by which relation.

use crate::error::Result;
use crate::format::ReadOptions;
use crate::lp::LpSolver;
use crate::model::{Actions, Model, ModelType, Selection};
use crate::property::Properties;
use crate::purpose::{Extent, Purpose};
use crate::relation::Relation;

/// Options for [`minimise`](crate::minimise).
///
/// Without properties, the default preserves every label and reward structure by strong simulation.
/// With properties, it preserves what they need by the strongest reduction that is sound for them.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct MinimiseOptions {
    /// The relation. One that could change a property is an error.
    pub relation: Option<Relation>,
    /// The properties to preserve, and labels defined over variables.
    pub properties: Properties,
    /// The labels to preserve, besides the properties. `init` tells states apart only if it is named.
    pub labels: Option<Selection>,
    /// The reward structures to preserve, besides those that the properties use.
    pub rewards: Option<Selection>,
    /// The variables to preserve.
    pub variables: Vec<String>,
    /// By default, actions are kept only in a CTMDP or an LTS, and only without properties.
    pub actions: Option<Actions>,
    /// The work budget of simulation, and of weak bisimulation in discrete time, counted in pairs. The default grows with the model.
    pub max_pairs: Option<u64>,
    /// Who solves the linear programs of probabilistic simulation.
    pub lp_solver: LpSolver,
    /// Eliminate states where no property counts steps or time, as the command line does by default. The result is
    /// usually far smaller, but an eliminated state has no [class](crate::Quotient::class_of) in it. This has no effect
    /// with a [`relation`](Self::relation), or if anything besides the properties is to be preserved.
    pub eliminate: bool,
    /// Preserve the properties only for their step bounds as given, or lower ones, and not for any. What lies beyond
    /// can then go. Unless every property has such a bound and nothing else is to be preserved, this yields a warning.
    pub fixed_bounds: bool,
}

impl MinimiseOptions {
    /// Narrows options for [`read`](crate::read) to the rewards, variables and actions that these options use.
    /// A source is then [reduced while it is built](crate::Extent::Reduced).
    pub fn narrow(&self, reading: &mut ReadOptions) {
        let mut variables = self.properties.possible_variables();
        variables.extend_from_slice(&self.variables);
        reading.variables = Selection::Named(variables);
        reading.rewards = match (self.chosen(&self.rewards), self.properties.mentioned_rewards()) {
            (Selection::Named(names), Some(mentioned)) => Selection::Named([names, mentioned].concat()),
            _ => Selection::All,
        };
        let kinds = [
            ModelType::Dtmc,
            ModelType::Ctmc,
            ModelType::Mdp,
            ModelType::Ctmdp,
            ModelType::Lts,
            ModelType::Ma,
            ModelType::Idtmc,
            ModelType::Imdp,
        ];
        reading.skip_actions_of = kinds.into_iter().filter(|&kind| !self.keeps_actions(kind)).collect();
        (reading.building.extent, reading.building.purpose) = (Extent::Reduced, Some(self.purpose()));
    }

    fn purpose(&self) -> Purpose {
        Purpose {
            properties: self.properties.clone(),
            labels: self.chosen(&self.labels),
            rewards: self.chosen(&self.rewards),
            variables: self.variables.clone(),
            keeps_actions: self.actions == Some(Actions::Keep),
            may_skip_steps: self.eliminate && self.relation.is_none(),
        }
    }

    /// A model that was reduced while it was built has lost what other options would need.
    pub(super) fn require_fit_for(&self, model: &Model) -> Result<()> {
        match model.origin.as_ref().and_then(|origin| origin.made_for.as_ref()) {
            Some(made_for) if *made_for != self.purpose().fingerprint() => {
                Err(model.error("the model was reduced for other options while it was built; read it again with these"))
            }
            _ => Ok(()),
        }
    }

    /// In pairs. Spending all of the default takes a few times as long as the rest of a large run.
    pub(super) fn budget(&self, model: &Model) -> u64 {
        self.max_pairs.unwrap_or(500_000 + model.sparse.transitions.len() as u64 / 2)
    }

    pub(super) fn keeps_actions(&self, kind: ModelType) -> bool {
        let by_default = matches!(kind, ModelType::Ctmdp | ModelType::Lts) && self.properties.is_empty();
        self.actions.map_or(by_default, |actions| actions == Actions::Keep)
    }

    /// A selection with its default filled in.
    pub(super) fn chosen(&self, selection: &Option<Selection>) -> Selection {
        selection.clone().unwrap_or(if self.properties.is_empty() { Selection::All } else { Selection::NONE })
    }
}
