//! Settles what a quotient must preserve, and how it is to be made.

use bitvec::vec::BitVec;

use super::method::{self, Method};
use super::options::MinimiseOptions;
use super::settle::{Settled, settle};
use super::wanted::{Extras, chosen_variables};
use crate::bisimulation::Equivalence;
use crate::error::Result;
use crate::model::{Choice, Classes, DEADLOCK, Label, Model, Rewards, Variable};
use crate::property::Analysis;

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
        let mut extras = Extras::new(model, options, &mut analysis)?;
        let mut method = method::choose(model, options.relation, &analysis.needs, &extras)?;
        warnings.extend(extras.drop_lost_rewards(model, options, method.relation)?);
        let rewards = needed_rewards(&extras, &analysis);
        let variables = chosen_variables(model, options, &analysis)?;
        let equivalence = method.relation.equivalence(model.kind, is_timed(options, &extras, &analysis));
        let settled = if extras.is_empty { settle(model, &mut analysis) } else { None };
        settled.iter().for_each(|settled| method.note_settled(settled, model.kind, options.relation));
        let properties = (!analysis.needs.is_empty()).then(|| analysis.rewrite(&mut extras.labels, &rewards));
        let mut plan = Self {
            method,
            equivalence,
            labels: extras.labels,
            rewards: rewards.iter().map(|&index| without_absorbing(&model.rewards[index], settled.as_ref())).collect(),
            variables,
            keeps_actions: extras.keeps_actions,
            keeps_unreachable: analysis.needs.iter().any(|(_, needs)| needs.all_states),
            settled,
            properties,
            preserves: String::new(),
            warnings,
        };
        plan.describe(model, analysis.needs.len());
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

/// The reward structures that were asked for or that the properties use, as ascending indices in the model.
fn needed_rewards(extras: &Extras, analysis: &Analysis) -> Vec<usize> {
    let mut rewards = extras.rewards.clone();
    rewards.extend(analysis.needs.iter().flat_map(|(_, needs)| &needs.rewards));
    rewards.sort_unstable();
    rewards.dedup();
    rewards
}

/// False if only the order of events matters, so that a CTMC may forget its exit rates.
fn is_timed(options: &MinimiseOptions, extras: &Extras, analysis: &Analysis) -> bool {
    !extras.is_empty
        || options.relation.is_some()
        || analysis.needs.is_empty()
        || analysis.needs.iter().any(|(_, needs)| needs.is_timed)
}

/// Nothing is earned once the answer is settled.
fn without_absorbing(rewards: &Rewards, settled: Option<&Settled>) -> Rewards {
    let mut rewards = rewards.clone();
    let absorbing: Option<&BitVec> = settled.map(|settled| &settled.absorbing).filter(|_| !rewards.on_state.is_empty());
    absorbing.into_iter().flat_map(|states| states.iter_ones()).for_each(|state| rewards.on_state[state] = 0.0);
    rewards
}
