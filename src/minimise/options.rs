//! What to preserve, and by which relation.

use crate::error::{ErrorKind, Result};
use crate::format::ReadOptions;
use crate::lp::LpSolver;
use crate::model::{Actions, Model, ModelType, Selection};
use crate::property::Properties;
use crate::purpose::{Extent, Purpose};
use crate::relation::Relation;
use crate::soundness::Reduction;

/// Options for [`minimise`](crate::minimise).
///
/// Without properties, the default preserves every label and reward structure by strong simulation.
/// With properties, it preserves what they need by the weakest relation that is sound for them.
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
    /// Reductions that are not to be made, though they are sound. Those that rest on them are not made either.
    pub without: Vec<Reduction>,
    /// Keep the steps with their witnesses, for [`WriteOptions::certificate`](crate::WriteOptions::certificate). The
    /// model must have been read with [`narrowed`](Self::narrowed) options, which then ask for exact numbers and all states.
    pub certify: bool,
    /// Send the states that are seldom entered to one sink, as far as that provably moves no property's value by more than
    /// this share of it. The quotient then answers only for the properties' bounds as given. The
    /// [report](crate::Report::error_bound) has what was proved.
    pub tolerance: Option<f64>,
}

impl MinimiseOptions {
    /// Options for [`read`](crate::read) that keep just the rewards, variables and actions that these options use, and
    /// are otherwise like those given. A source is then [reduced while it is built](crate::Extent::Reduced).
    #[must_use]
    pub fn narrowed(&self, reading: &ReadOptions) -> ReadOptions {
        let mut reading = reading.clone();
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
            ModelType::Smg,
        ];
        reading.skip_actions_of = kinds.into_iter().filter(|&kind| !self.keeps_actions(kind)).collect();
        reading.building.extent = Extent::Reduced;
        reading.building.purpose = Some(self.purpose());
        if self.certify {
            reading.for_certificate();
        }
        reading
    }

    /// Like [`narrowed`](Self::narrowed), in place.
    pub fn narrow(&self, reading: &mut ReadOptions) {
        *reading = self.narrowed(reading);
    }

    /// The reductions that these options rule out. Those that leave a state without a class need `eliminate`.
    pub(super) fn ruled_out(&self) -> Vec<Reduction> {
        use Reduction::*;
        let mut all = self.without.clone();
        if !self.eliminate || self.relation.is_some() {
            all.extend([IdleSteps, SureSteps, Collapsing, BestChoice, Elimination]);
        }
        if self.relation == Some(Relation::Weak) {
            all.push(ForgettingRates);
        }
        if !self.fixed_bounds {
            all.push(Horizon);
        }
        all
    }

    pub(super) fn purpose(&self) -> Purpose {
        Purpose {
            properties: self.properties.clone(),
            labels: self.chosen(&self.labels),
            rewards: self.chosen(&self.rewards),
            variables: self.variables.clone(),
            keeps_actions: self.actions == Some(Actions::Keep),
            without: self.ruled_out().into_iter().filter(|&reduction| reduction < Reduction::Settling).collect(),
            tolerance: self.tolerance,
        }
    }

    /// A model that was reduced while it was built has lost what other options would need.
    pub(crate) fn require_fit_for(&self, model: &Model) -> Result<()> {
        let error_bound = model.origin.as_ref().and_then(|origin| origin.error_bound);
        let is_too_rough = error_bound.is_some_and(|error| self.tolerance.is_none_or(|tolerance| error > tolerance));
        match model.origin.as_ref().and_then(|origin| origin.made_for.as_ref()) {
            Some(made_for) if is_too_rough || !made_for.serves(&self.purpose().fingerprint()) => {
                let cause = "the model was reduced for other options while it was built; read it again with these";
                Err(model.error(cause).with_kind(ErrorKind::Options))
            }
            _ => Ok(()),
        }
    }

    /// In pairs. Spending all of the default takes a few times as long as the rest of a large run.
    pub(crate) fn budget(&self, model: &Model) -> u64 {
        self.max_pairs.unwrap_or(500_000 + model.sparse.transitions.len() as u64 / 2)
    }

    pub(super) fn keeps_actions(&self, kind: ModelType) -> bool {
        let by_default = matches!(kind, ModelType::Ctmdp | ModelType::Lts) && self.properties.is_empty();
        self.actions.map_or(by_default, |actions| actions == Actions::Keep)
    }

    /// A selection with its default filled in.
    pub(crate) fn chosen(&self, selection: &Option<Selection>) -> Selection {
        selection.clone().unwrap_or(if self.properties.is_empty() { Selection::All } else { Selection::NONE })
    }
}
