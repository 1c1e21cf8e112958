//! Boils what a plan preserves down to numbers: an observation for each state, and a tag for each choice.

use super::plan::Plan;
use crate::model::{Action, Choice, Classes, ModelType, Rewards, Sparse, State};

impl Plan<'_> {
    /// Nothing is earned once the answer is settled.
    pub fn state_reward(&self, rewards: &Rewards, state: State) -> f64 {
        let is_settled = self.settled.as_ref().is_some_and(|settled| settled.absorbing[state.index()]);
        if is_settled { 0.0 } else { rewards.of_state(state) }
    }

    /// All that is earned by taking a choice: its own reward and its state's. In a CTMC it is a rate.
    pub fn gain(&self, rewards: &Rewards, state: State, choice: Choice) -> f64 {
        let own = rewards.of_choice(choice);
        if self.model.kind == ModelType::Ma {
            return self.state_reward(rewards, state) * self.sojourn(state) + own;
        }
        let is_rate = self.model.kind == ModelType::Ctmc && own != 0.0;
        self.state_reward(rewards, state) + if is_rate { own * self.model.sparse.total(choice) } else { own }
    }

    /// Whether only gains matter, and not how they are shared between states and choices.
    fn compares_gains(&self) -> bool {
        self.eliminates || self.directed_goal().is_some()
    }

    /// Each state's class by labels, variables and state rewards.
    pub fn observations(&self) -> Vec<u32> {
        let sparse = &self.model.sparse;
        let mut classes = Classes::new(sparse.state_count());
        self.labels.iter().for_each(|label| classes.split_by_set(&label.states));
        self.variables.iter().for_each(|variable| classes.split_by(&variable.values));
        for rewards in self.rewards.iter().filter(|rewards| !rewards.on_state.is_empty() && !self.compares_gains()) {
            classes.split_by_values(sparse.states().map(|state| self.state_reward(rewards, state)));
        }
        if self.model.kind == ModelType::Ma && (self.sees_time || !self.compares_gains() && !self.rewards.is_empty()) {
            classes.split_by_values(sparse.states().map(|state| self.sojourn(state)));
        }
        classes.finish()
    }

    /// Each choice's class by action and rewards.
    pub fn tags(&self) -> Vec<u32> {
        let (model, compares_gains) = (self.model, self.compares_gains());
        let actions = if self.keeps_actions && !model.kind.is_chain() { &model.actions.ids[..] } else { &[] };
        let counts =
            |rewards: &&Rewards| !rewards.on_choice.is_empty() || compares_gains && !rewards.on_state.is_empty();
        let rewarded: Vec<&Rewards> = self.rewards.iter().copied().filter(counts).collect();
        tags(&model.sparse, actions, rewarded.len(), |structure, state, choice| match compares_gains {
            true => self.gain(rewarded[structure], state, choice),
            false => rewarded[structure].of_choice(choice),
        })
    }
}

/// Each choice's class by its action, if there are any, and by its reward in each of the structures.
/// Class 0 is no action and no reward, like a loop that is added.
pub fn tags(
    sparse: &Sparse,
    actions: &[Action],
    structures: usize,
    reward: impl Fn(usize, State, Choice) -> f64,
) -> Vec<u32> {
    if structures == 0 {
        return actions.iter().map(|action| action.0).collect();
    }
    let choices = || sparse.states().flat_map(|state| sparse.choices(state).map(move |choice| (state, choice)));
    // One more item stands for that loop.
    let mut classes = Classes::new(sparse.choice_count() + 1);
    if !actions.is_empty() {
        classes.split_by(actions.iter().chain([&Action(0)]));
    }
    for structure in 0..structures {
        classes.split_by_values(choices().map(|(state, choice)| reward(structure, state, choice)).chain([0.0]));
    }
    let mut tags = classes.finish();
    let mut examples = vec![None; tags.iter().max().map_or(0, |&last| last as usize + 1)];
    let plain = tags.pop().unwrap_or(0);
    choices().zip(&tags).for_each(|(example, &tag)| examples[tag as usize] = Some(example));
    examples[plain as usize] = None;

    // Tags decide the order of choices in the output, so they are numbered by content and not by appearance.
    let mut by_content: Vec<usize> = (0..examples.len()).collect();
    by_content.sort_by_cached_key(|&tag| {
        let (state, choice) = examples[tag]?;
        let values: Vec<u64> = (0..structures).map(|structure| reward(structure, state, choice).to_bits()).collect();
        Some((actions.get(choice.index()), values))
    });
    let mut renamed = vec![0; examples.len()];
    (0..).zip(by_content).for_each(|(new, old)| renamed[old] = new);
    tags.iter_mut().for_each(|tag| *tag = renamed[*tag as usize]);
    tags
}
