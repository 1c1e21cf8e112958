//! What the options ask to have preserved, looked up in the model.

use rustc_hash::{FxHashMap, FxHashSet};

use super::options::MinimiseOptions;
use crate::error::{ErrorKind, Result, bail};
use crate::model::{INIT, Label, Model, Rewards, Variable, unknown};
use crate::property::Analysis;
use crate::relation::Relation;
use crate::soundness::Form;

/// What is to be preserved besides the properties.
pub struct Extras {
    pub labels: Vec<Label>,
    /// Indices in the model.
    pub rewards: Vec<usize>,
    pub keeps_actions: bool,
    keeps_variables: bool,
}

impl Extras {
    pub fn new(model: &Model, options: &MinimiseOptions, analysis: &mut Analysis) -> Result<Self> {
        Ok(Self {
            labels: chosen_labels(model, options, analysis)?,
            rewards: chosen_rewards(model, options)?,
            keeps_actions: options.keeps_actions(model.kind) && !model.actions.ids.is_empty(),
            keeps_variables: !options.variables.is_empty(),
        })
    }

    pub fn forms(&self, model: &Model) -> impl Iterator<Item = Form> {
        let labels = (self.keeps_variables || !self.labels.is_empty()).then_some(Form::Labels);
        let rewards = self.rewards.iter().flat_map(|&index| Self::forms_of(&model.rewards[index]));
        labels.into_iter().chain(rewards).chain(self.keeps_actions.then_some(Form::Actions))
    }

    pub fn forms_of(rewards: &Rewards) -> impl Iterator<Item = Form> + use<> {
        std::iter::once(Form::Rewards).chain((!rewards.on_choice.is_empty()).then_some(Form::StepRewards))
    }

    /// Leaves out the reward structures that the relation cannot keep, and returns a warning for each.
    /// One that was asked for by name is an error.
    pub fn drop_lost_rewards(
        &mut self,
        model: &Model,
        options: &MinimiseOptions,
        relation: Relation,
    ) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for index in std::mem::take(&mut self.rewards) {
            let structure = &model.rewards[index];
            let (Some(reason), title) = (relation.loses(structure, model.kind), structure.title()) else {
                self.rewards.push(index);
                continue;
            };
            if options.chosen(&options.rewards).names().iter().any(|name| structure.answers_to(name)) {
                bail!(Options: "the reward structure \"{title}\" cannot be preserved: {reason}; use `relation = bisimulation`");
            }
            warnings.push(format!("the reward structure \"{title}\" is left out: {reason}"));
        }
        Ok(warnings)
    }
}

fn chosen_labels(model: &Model, options: &MinimiseOptions, analysis: &mut Analysis) -> Result<Vec<Label>> {
    let selection = options.chosen(&options.labels);
    let mut names = model.label_names(&selection);
    names.extend(options.properties.defined_labels().filter(|_| options.properties.is_empty()));
    // The model's order, whatever the order of asking.
    let positions: FxHashMap<&str, usize> = model.labels.iter().map(|label| label.name.as_str()).zip(0..).collect();
    let mut seen = FxHashSet::default();
    names.retain(|&name| seen.insert(name));
    names.sort_by_key(|&name| (name != INIT, positions.get(name).copied().unwrap_or(usize::MAX)));
    let is_defined = |name: &str| options.properties.defined_labels().any(|defined| defined == name);
    let mut labels = Vec::new();
    for name in names {
        labels.push(match positions.get(name) {
            Some(&position) if !is_defined(name) => model.labels[position].clone(),
            _ => analysis.label(name)?,
        });
    }
    Ok(labels)
}

fn chosen_rewards(model: &Model, options: &MinimiseOptions) -> Result<Vec<usize>> {
    let selection = options.chosen(&options.rewards);
    if let Some(name) =
        selection.names().iter().find(|name| !model.rewards.iter().any(|rewards| rewards.answers_to(name)))
    {
        return Err(unknown("reward structure", name, model.reward_names()));
    }
    Ok((0..model.rewards.len())
        .filter(|&index| selection.includes(|name| model.rewards[index].answers_to(name)))
        .collect())
}

/// Those that the options name, and those that the properties need.
pub fn chosen_variables<'a>(
    model: &'a Model,
    options: &MinimiseOptions,
    analysis: &Analysis,
) -> Result<Vec<&'a Variable>> {
    let mut is_kept = vec![false; model.variables.len()];
    for &index in analysis.needs.iter().flat_map(|(_, needs)| &needs.variables) {
        is_kept[index] = true;
    }
    for name in &options.variables {
        let Some(index) = model.variables.iter().position(|variable| variable.name == *name) else {
            let cause = format!("there is no variable {name} to keep; {}", model.variables_hint());
            return Err(model.error(cause).with_kind(ErrorKind::Options));
        };
        is_kept[index] = true;
    }
    Ok(model.variables.iter().zip(is_kept).filter_map(|(variable, is_kept)| is_kept.then_some(variable)).collect())
}
