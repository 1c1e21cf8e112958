//! Settles what a quotient must preserve, and how it is to be made.

use super::method::{self, Method};
use super::options::MinimiseOptions;
use super::settle::{Settled, SharedGoal, settle};
use super::wanted::{Extras, chosen_variables};
use crate::bisimulation::Equivalence;
use crate::error::Result;
use crate::model::{DEADLOCK, Label, Model, ModelType, Rewards, State, Variable};
use crate::property::Analysis;
use crate::relation::Relation;

pub struct Plan<'a> {
    pub model: &'a Model,
    pub method: Method,
    pub equivalence: Equivalence,
    /// `init` and `deadlock` are among them only if they must tell states apart.
    pub labels: Vec<Label>,
    pub rewards: Vec<&'a Rewards>,
    pub variables: Vec<&'a Variable>,
    pub keeps_actions: bool,
    /// Whether states that the initial ones do not reach must stay.
    pub keeps_unreachable: bool,
    pub settled: Option<Settled>,
    /// False if all that is preserved is whether a goal is reached, and what is earned until then.
    pub sees_time: bool,
    /// Whether states are to be eliminated.
    pub eliminates: bool,
    /// The number of steps after which nothing matters, if the bounds are fixed.
    pub horizon: Option<u32>,
    /// The properties over `labels`.
    pub properties: Option<String>,
    pub preserves: String,
    pub warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    pub fn new(model: &'a Model, options: &'a MinimiseOptions) -> Result<Self> {
        let mut analysis = Analysis::new(&options.properties, model)?;
        let mut warnings = analysis.warnings().to_vec();
        let mut extras = Extras::new(model, options, &mut analysis)?;
        let mut method = method::choose(model, options.relation, &analysis.needs, &extras)?;
        warnings.extend(extras.drop_lost_rewards(model, options, method.relation)?);
        let rewards = needed_rewards(&extras, &analysis);
        let variables = chosen_variables(model, options, &analysis)?;
        let equivalence = method.relation.equivalence(model.kind, is_timed(options, &extras, &analysis));
        let settled = if extras.is_empty { settle(model, &mut analysis) } else { None };
        settled.iter().for_each(|settled| method.note_settled(settled, model.kind, options.relation));
        let properties = (!analysis.needs.is_empty()).then(|| analysis.rewrite(&mut extras.labels, &rewards));
        let horizon =
            options.fixed_bounds.then(|| horizon(model, &extras, &analysis)).transpose().unwrap_or_else(|reason| {
                warnings.push(format!("--fixed-bounds has no effect: {reason}"));
                None
            });
        let mut plan = Self {
            model,
            method,
            equivalence,
            labels: extras.labels,
            rewards: rewards.iter().map(|&index| &model.rewards[index]).collect(),
            variables,
            keeps_actions: extras.keeps_actions,
            keeps_unreachable: analysis.needs.iter().any(|(_, needs)| needs.all_states),
            sees_time: settled.is_none()
                || analysis
                    .needs
                    .iter()
                    .flat_map(|(_, needs)| &needs.objectives)
                    .any(|objective| objective.has_deadline),
            eliminates: settled.is_some() && may_eliminate(model, options, &analysis, &rewards),
            horizon,
            settled,
            properties,
            preserves: String::new(),
            warnings,
        };
        plan.describe(analysis.needs.len());
        Ok(plan)
    }

    /// Whether choices are compared, so that little brothers can go.
    pub fn simulates(&self) -> bool {
        !self.model.kind.is_chain() && self.method.relation != Relation::Bisimulation
    }

    /// The goal towards which simulation is directed.
    pub fn directed_goal(&self) -> Option<&SharedGoal> {
        self.settled.as_ref()?.shared.as_ref().filter(|_| self.simulates())
    }

    fn describe(&mut self, properties: usize) {
        if properties > 0 {
            self.preserves = format!(
                "the given {}{}, and no others",
                if properties == 1 { "property".into() } else { format!("{properties} properties") },
                self.horizon.map_or(String::new(), |steps| format!(", for bounds of up to {steps} steps"))
            );
            return;
        }
        let lists: [(&str, Vec<String>); 3] = [
            ("labels", self.labels.iter().map(|label| label.name.clone()).collect()),
            ("variables", self.variables.iter().map(|variable| variable.name.clone()).collect()),
            ("rewards", self.rewards.iter().map(|rewards| rewards.title()).collect()),
        ];
        let parts: Vec<String> = lists
            .iter()
            .filter(|list| !list.1.is_empty())
            .map(|(kind, names)| format!("{kind} {}", names.join(", ")))
            .collect();
        let over = if parts.is_empty() { "no labels".into() } else { parts.join("; ") };
        self.preserves = format!("{} over {over}", self.method.relation.preserves(self.model.kind));
        let has_rewards =
            self.rewards.iter().any(|rewards| !rewards.on_state.is_empty() || !rewards.on_choice.is_empty());
        if self.labels.iter().all(|label| label.name == DEADLOCK)
            && self.variables.is_empty()
            && !has_rewards
            && !self.keeps_actions
        {
            self.warnings.push(
                "no label but init and deadlock tells states apart, so the model collapses; keep what matters with \
                 --props or --property, --label 'name=EXPR', --keep-vars, or labels in a .lab file"
                    .into(),
            );
        }
    }

    /// Whether the quotient would be planned otherwise than the input, because what held this plan back lay in
    /// states that are gone. Minimising it again could then shrink it further.
    pub fn is_outgrown_by(&self, quotient: &Model, state_origin: &[State]) -> bool {
        let misses_mass =
            |model: &Model| !model.kind.has_rates() && !model.kind.has_intervals() && !model.sparse.is_stochastic();
        let has_step_rewards = |rewards: &Rewards| rewards.on_choice.iter().any(|&reward| reward != 0.0);
        let has_lost_step_rewards = self.model.kind == ModelType::Ctmc
            && self.rewards.iter().any(|rewards| has_step_rewards(rewards))
            && !quotient.rewards.iter().any(has_step_rewards);
        self.properties.is_some()
            && (has_lost_step_rewards
                || match &self.settled {
                    Some(settled) => settled.would_be_shared_on(state_origin),
                    None => misses_mass(self.model) && !misses_mass(quotient),
                })
    }
}

/// The reward structures that were asked for or that the properties use, as ascending indices in the model.
fn needed_rewards(extras: &Extras, analysis: &Analysis) -> Vec<usize> {
    let mut rewards = extras.rewards.clone();
    rewards.extend(analysis.needs.iter().flat_map(|(_, needs)| &needs.rewards));
    rewards.sort_unstable();
    rewards.dedup();
    rewards
}

/// Given that all properties are made of objectives. Adding up rewards of both signs could cancel their precision.
fn may_eliminate(model: &Model, options: &MinimiseOptions, analysis: &Analysis, rewards: &[usize]) -> bool {
    let mut objectives = analysis.needs.iter().flat_map(|(_, needs)| &needs.objectives);
    let is_never_negative =
        |rewards: &Rewards| rewards.on_state.iter().chain(&rewards.on_choice).all(|&reward| reward >= 0.0);
    options.eliminate
        && !model.kind.has_intervals()
        && options.relation.is_none()
        && objectives.all(|objective| !objective.has_deadline)
        && rewards.iter().all(|&index| is_never_negative(&model.rewards[index]))
}

/// The most steps that any property looks ahead, or why there is no such number.
fn horizon(model: &Model, extras: &Extras, analysis: &Analysis) -> std::result::Result<u32, String> {
    if model.kind == ModelType::Ma || model.kind.has_intervals() {
        return Err(format!("it does not apply to an {}", model.kind));
    }
    if !extras.is_empty || analysis.needs.is_empty() {
        return Err("it applies only where nothing but properties is to be preserved".into());
    }
    analysis.needs.iter().try_fold(0, |most, (title, needs)| {
        let steps = needs
            .horizon
            .ok_or_else(|| format!("the property {title} has no bound that is a known number of steps"))?;
        Ok(steps.max(most))
    })
}

/// False if only the order of events matters, so that a CTMC may forget its exit rates.
fn is_timed(options: &MinimiseOptions, extras: &Extras, analysis: &Analysis) -> bool {
    !extras.is_empty
        || options.relation.is_some()
        || analysis.needs.is_empty()
        || analysis.needs.iter().any(|(_, needs)| needs.is_timed)
}
