//! What the options ask to have preserved, looked up in the model.

use super::options::MinimiseOptions;
use crate::error::{Result, bail};
use crate::model::{INIT, Label, Model, Variable, unknown};
use crate::property::Analysis;
use crate::relation::Relation;

/// What is to be preserved besides the properties.
pub struct Extras {
    pub labels: Vec<Label>,
    /// Indices in the model.
    pub rewards: Vec<usize>,
    pub keeps_actions: bool,
    /// Whether nothing at all was asked for.
    pub is_empty: bool,
}

impl Extras {
    pub fn new(model: &Model, options: &MinimiseOptions, analysis: &mut Analysis) -> Result<Self> {
        let keeps_actions = options.keeps_actions(model.kind) && !model.actions.ids.is_empty();
        let (labels, rewards) = (chosen_labels(model, options, analysis)?, chosen_rewards(model, options)?);
        let is_empty = !keeps_actions && labels.is_empty() && rewards.is_empty() && options.variables.is_empty();
        Ok(Self { labels, rewards, keeps_actions, is_empty })
    }

    /// Whether any of them depends on single steps.
    pub fn count_steps(&self, model: &Model) -> bool {
        self.keeps_actions
            || self.rewards.iter().any(|&index| Relation::Weak.loses(&model.rewards[index], model.kind).is_some())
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
                bail!("the reward structure \"{title}\" cannot be preserved: {reason}; use --relation bisimulation");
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
    let mut labels: Vec<Label> = Vec::new();
    for name in names {
        let label = analysis.label(name)?;
        if labels.iter().all(|known| known.name != name) {
            labels.push(label);
        }
    }
    // The model's order, whatever the order of asking.
    labels.sort_by_key(|label| {
        (label.name != INIT, model.labels.iter().position(|known| known.name == label.name).unwrap_or(usize::MAX))
    });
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
    analysis.needs.iter().flat_map(|(_, needs)| &needs.variables).for_each(|&index| is_kept[index] = true);
    for name in &options.variables {
        let Some(index) = model.variables.iter().position(|variable| variable.name == *name) else {
            return Err(model.error(format!("there is no variable {name} to keep; {}", model.variables_hint())));
        };
        is_kept[index] = true;
    }
    Ok(model.variables.iter().zip(is_kept).filter_map(|(variable, is_kept)| is_kept.then_some(variable)).collect())
}
