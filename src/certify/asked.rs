//! Looks up in a model what the options ask to have preserved.

use bitvec::vec::BitVec;

use super::kernel::{Request, View};
use crate::error::{ErrorKind, Result};
use crate::minimise::{Extras, MinimiseOptions};
use crate::model::{Actions, Label, Model};
use crate::property::Analysis;
use crate::relation::Relation;
use crate::simulation::SimulationOptions;

pub struct Asked<'a> {
    pub model: &'a Model,
    pub analysis: Analysis<'a>,
    pub labels: Vec<Label>,
    /// Indices in the model.
    pub variables: Vec<usize>,
    pub rewards: Vec<usize>,
    pub keeps_actions: bool,
    pub request: Request,
}

fn require_no_actions_on_steps(model: &Model, keeps_actions: bool) -> Result<()> {
    if keeps_actions && model.kind.is_chain() && !model.actions.ids.is_empty() {
        return Err(model
            .error("the actions of a chain cannot be kept with exact numbers; leave `actions` out")
            .with_kind(ErrorKind::Unsupported));
    }
    Ok(())
}

impl<'a> Asked<'a> {
    pub fn new(model: &'a Model, options: &'a MinimiseOptions) -> Result<Self> {
        let mut analysis = Analysis::new(&options.properties, model)?;
        let Extras { labels, mut rewards, keeps_actions, .. } = Extras::new(model, options, &mut analysis)?;
        require_no_actions_on_steps(model, keeps_actions)?;
        // Weak simulation is not asked to keep the rewards that are earned by the step, unless they are named.
        if options.relation == Some(Relation::Weak) && options.chosen(&options.rewards).names().is_empty() {
            rewards.retain(|&index| model.kind.has_rates() && model.rewards[index].on_choice.is_empty());
        }
        let variable = |name: &String| {
            let missing = || model.error(format!("there is no variable {name} to keep")).with_kind(ErrorKind::Options);
            model.variables.iter().position(|variable| variable.name == *name).ok_or_else(missing)
        };
        let variables = options.variables.iter().map(variable).collect::<Result<_>>()?;
        let request = Request { relation: options.relation.unwrap_or_default(), fixed_bounds: options.fixed_bounds };
        Ok(Self { model, analysis, labels, variables, rewards, keeps_actions, request })
    }

    pub fn view(&self) -> View<'_> {
        View {
            labels: self.labels.iter().map(|label| label.states.clone()).collect(),
            variables: self.variables.clone(),
            rewards: self.rewards.clone(),
            actions: self.keeps_actions.then(|| self.model.actions.ids.iter().map(|action| action.0).collect()),
            ..properties_of(self.model, &self.analysis)
        }
    }
}

/// The view of just the properties.
pub fn properties_of<'a>(model: &'a Model, analysis: &'a Analysis) -> View<'a> {
    let atoms = analysis.atoms.iter().map(|atom| &atom.states).collect();
    View { properties: &analysis.bodies, atoms, ..plain(model) }
}

fn plain(model: &Model) -> View<'_> {
    View {
        model,
        properties: &[],
        atoms: Vec::new(),
        labels: Vec::new(),
        variables: Vec::new(),
        rewards: Vec::new(),
        actions: None,
    }
}

/// A label that a model lacks holds nowhere in it.
pub fn states_or_none(model: &Model, label: &str) -> BitVec {
    model.states_labelled(label).unwrap_or_else(|_| BitVec::repeat(false, model.sparse.state_count()))
}

/// The views of models whose states are to be related. Labels and actions match by name.
pub fn compared<'a>(models: &[&'a Model], options: &SimulationOptions) -> Result<(Vec<View<'a>>, Request)> {
    let are_chains = models.iter().all(|model| model.kind.is_chain());
    let keeps_actions = options.actions.map_or(!are_chains, |actions| actions == Actions::Keep);
    let mut labels: Vec<&str> = models.iter().flat_map(|model| model.label_names(&options.labels)).collect();
    labels.sort_unstable();
    labels.dedup();
    if let Some(name) = labels.iter().find(|name| models.iter().all(|model| model.states_labelled(name).is_err())) {
        models[0].states_labelled(name)?;
    }
    let mut actions: Vec<&str> = models.iter().flat_map(|model| model.action_names()).chain([""]).collect();
    actions.sort_unstable();
    let mut views = Vec::new();
    for &model in models {
        model.require_plain_values("simulation")?;
        require_no_actions_on_steps(model, keeps_actions && are_chains)?;
        let action = |choice: usize| {
            let name = if model.kind.is_chain() { "" } else { model.actions.name(choice) };
            actions.partition_point(|&other| other < name) as u32
        };
        views.push(View {
            labels: labels.iter().map(|label| states_or_none(model, label)).collect(),
            actions: keeps_actions.then(|| (0..model.sparse.choice_count()).map(action).collect()),
            ..plain(model)
        });
    }
    Ok((views, Request { relation: options.relation, fixed_bounds: false }))
}
