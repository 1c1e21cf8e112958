//! Settles what a quotient must preserve, and how it is to be made.

use bitvec::vec::BitVec;

use super::MinimiseOptions;
use super::method::{self, Method};
use super::settle::{Settled, settle};
use crate::bisimulation::Equivalence;
use crate::error::{Result, bail};
use crate::model::{Choice, Classes, DEADLOCK, INIT, Label, Model, Rewards, Variable, unknown};
use crate::property::Analysis;
use crate::relation::Relation;

pub struct Plan<'a> {
    pub method: Method,
    pub equivalence: Equivalence,
    /// `init` and `deadlock` are among them only if they must tell states apart.
    pub labels: Vec<Label>,
    pub rewards: Vec<Rewards>,
    pub variables: Vec<&'a Variable>,
    pub keeps_actions: bool,
    /// Whether states that the initial ones do not reach must stay.
    pub keeps_unreachable: bool,
    pub settled: Option<Settled>,
    /// The properties over `labels`.
    pub properties: Option<String>,
    pub preserves: String,
    pub warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    pub fn new(model: &'a Model, options: &'a MinimiseOptions) -> Result<Self> {
        let mut analysis = Analysis::new(&options.properties, model)?;
        let mut warnings = analysis.warnings().to_vec();
        let keeps_actions = options.keeps_actions(model.kind) && !model.actions.ids.is_empty();
        let mut labels = chosen_labels(model, options, &mut analysis)?;
        let mut rewards = chosen_rewards(model, options)?;
        let has_extras = keeps_actions || !labels.is_empty() || !rewards.is_empty() || !options.variables.is_empty();

        options.relation.map_or(Ok(()), |relation| relation.require_defined_on(model, keeps_actions))?;
        let extra_steps = keeps_actions
            || rewards.iter().any(|&index| Relation::Weak.loses(&model.rewards[index], model.kind).is_some());
        let mut method = method::choose(model, options.relation, &analysis.needs, extra_steps)?;
        for index in std::mem::take(&mut rewards) {
            let structure = &model.rewards[index];
            let (Some(reason), title) = (method.relation.loses(structure, model.kind), structure.title()) else {
                rewards.push(index);
                continue;
            };
            if options.chosen(&options.rewards).names().iter().any(|name| structure.answers_to(name)) {
                bail!("the reward structure \"{title}\" cannot be preserved: {reason}; use --relation bisimulation");
            }
            warnings.push(format!("the reward structure \"{title}\" is left out: {reason}"));
        }

        let all_needs = || analysis.needs.iter().map(|(_, needs)| needs);
        rewards.extend(all_needs().flat_map(|needs| &needs.rewards));
        rewards.sort_unstable();
        rewards.dedup();
        let variables =
            chosen_variables(model, options, all_needs().flat_map(|needs| needs.variables.iter().copied()))?;
        let keeps_unreachable = all_needs().any(|needs| needs.all_states);
        let is_timed = has_extras || options.relation.is_some() || all_needs().any(|needs| needs.is_timed);
        let settled = if has_extras { None } else { settle(model, &mut analysis) };
        if let Some(settled) = &settled {
            if settled.shared.is_some() && options.relation.is_none() && !model.kind.is_chain() {
                method.reason = "the properties share a goal and a direction".into();
            }
            method.reason += "; states whose answer is settled are absorbing";
        }
        let count = analysis.needs.len();
        let properties = (count > 0).then(|| analysis.rewrite(&mut labels, &rewards));
        let rewards =
            rewards.into_iter().map(|index| without_absorbing(&model.rewards[index], settled.as_ref())).collect();
        let equivalence = method.relation.equivalence(model.kind, is_timed || count == 0);
        let mut plan = Self {
            method,
            equivalence,
            labels,
            rewards,
            variables,
            keeps_actions,
            keeps_unreachable,
            settled,
            properties,
            preserves: String::new(),
            warnings,
        };
        plan.describe(model, count);
        Ok(plan)
    }

    fn describe(&mut self, model: &Model, properties: usize) {
        if properties > 0 {
            self.preserves = format!(
                "the given {}, and no others",
                if properties == 1 { "property".into() } else { format!("{properties} properties") }
            );
            return;
        }
        let lists: [(&str, Vec<String>); 3] = [
            ("labels", self.labels.iter().map(|label| label.name.clone()).collect()),
            ("variables", self.variables.iter().map(|variable| variable.name.clone()).collect()),
            ("rewards", self.rewards.iter().map(Rewards::title).collect()),
        ];
        let parts: Vec<String> = lists
            .iter()
            .filter(|list| !list.1.is_empty())
            .map(|(kind, names)| format!("{kind} {}", names.join(", ")))
            .collect();
        let over = if parts.is_empty() { "no labels".into() } else { parts.join("; ") };
        self.preserves = format!("{} over {over}", self.method.relation.preserves(model.kind));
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

    /// Each state's class by labels, variables and state rewards.
    pub fn observations(&self, model: &Model) -> Vec<u32> {
        let mut classes = Classes::new(model.sparse.state_count());
        self.labels.iter().for_each(|label| classes.split_by_set(&label.states));
        self.variables.iter().for_each(|variable| classes.split_by(&variable.values));
        self.rewards.iter().for_each(|rewards| classes.split_by_values(rewards.on_state.iter().copied()));
        classes.finish()
    }

    /// Each choice's class by action and rewards. Class 0 is no action and no reward, like a loop that is added.
    pub fn tags(&self, model: &Model) -> Vec<u32> {
        let has_actions = self.keeps_actions && !model.kind.is_chain();
        let rewarded: Vec<&Rewards> = self.rewards.iter().filter(|rewards| !rewards.on_choice.is_empty()).collect();
        if rewarded.is_empty() {
            return model.actions.ids.iter().filter(|_| has_actions).map(|action| action.0).collect();
        }
        let mut classes = Classes::new(1 + model.sparse.choice_count());
        if has_actions {
            classes.split_by([0].into_iter().chain(model.actions.ids.iter().map(|action| action.0)));
        }
        rewarded.iter().for_each(|rewards| classes.split_by_values([0.0].iter().chain(&rewards.on_choice).copied()));
        let tags = classes.finish().split_off(1);

        // Tags decide the order of choices in the output, so they are numbered by content and not by appearance.
        let mut examples = vec![Choice::NONE; tags.iter().max().map_or(1, |&last| last as usize + 1)];
        model.sparse.all_choices().zip(&tags).for_each(|(choice, &tag)| examples[tag as usize] = choice);
        let mut by_content: Vec<usize> = (0..examples.len()).collect();
        by_content.sort_by_cached_key(|&tag| {
            let values: Vec<u64> = rewarded.iter().map(|rewards| rewards.of_choice(examples[tag]).to_bits()).collect();
            (has_actions.then(|| model.actions.id(examples[tag].index())), values)
        });
        let mut renamed = vec![0; examples.len()];
        (0..).zip(by_content).for_each(|(new, old)| renamed[old] = new);
        tags.into_iter().map(|tag| renamed[tag as usize]).collect()
    }
}

fn chosen_labels(model: &Model, options: &MinimiseOptions, analysis: &mut Analysis) -> Result<Vec<Label>> {
    let selection = options.chosen(&options.labels);
    let mut names = model.label_names(&selection);
    names.extend(analysis.defined_labels().filter(|_| options.properties.is_empty()));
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

fn chosen_variables<'a>(
    model: &'a Model,
    options: &MinimiseOptions,
    needed: impl Iterator<Item = usize>,
) -> Result<Vec<&'a Variable>> {
    let mut is_kept = vec![false; model.variables.len()];
    needed.for_each(|index| is_kept[index] = true);
    for name in &options.variables {
        let Some(index) = model.variables.iter().position(|variable| variable.name == *name) else {
            return Err(model.error(format!("there is no variable {name} to keep; {}", model.variables_hint())));
        };
        is_kept[index] = true;
    }
    Ok(model.variables.iter().zip(is_kept).filter_map(|(variable, is_kept)| is_kept.then_some(variable)).collect())
}

/// Nothing is earned once the answer is settled.
fn without_absorbing(rewards: &Rewards, settled: Option<&Settled>) -> Rewards {
    let mut rewards = rewards.clone();
    let absorbing: Option<&BitVec> = settled.map(|settled| &settled.absorbing).filter(|_| !rewards.on_state.is_empty());
    absorbing.into_iter().flat_map(|states| states.iter_ones()).for_each(|state| rewards.on_state[state] = 0.0);
    rewards
}
