//! Reading a model's actions, rewards and variables.

use super::{Choice, Model, Rewards, State};

impl Rewards {
    pub fn is_on_transitions(&self) -> bool {
        self.on_choice.iter().any(|&reward| reward != 0.0)
    }
}

impl Model {
    /// The action of each of a state's [`choices`](Self::choices), or `""` where there is none. A chain's choice has
    /// an action only if all its transitions have that one.
    ///
    /// # Panics
    /// If the state does not exist.
    pub fn actions(&self, state: usize) -> impl Iterator<Item = &str> {
        self.sparse.choices(self.existing(state)).map(|choice| self.action_of(choice))
    }

    /// A state's reward in the structure with this name, or with this position, counted from 1. `None` if the model
    /// has no such structure.
    ///
    /// # Panics
    /// If the state does not exist.
    pub fn state_reward(&self, structure: &str, state: usize) -> Option<f64> {
        Some(self.structure(structure)?.of_state(self.existing(state)))
    }

    /// Likewise, the reward for taking each of a state's [`choices`](Self::choices). Where the transitions of a
    /// choice had different rewards, it is their mean.
    ///
    /// # Panics
    /// If the state does not exist.
    pub fn choice_rewards(&self, structure: &str, state: usize) -> Option<impl Iterator<Item = f64>> {
        let rewards = self.structure(structure)?;
        Some(self.sparse.choices(self.existing(state)).map(|choice| rewards.of_choice(choice)))
    }

    /// A variable's value in each state, with 0 and 1 for a boolean. `None` if the model has no such variable.
    pub fn variable(&self, name: &str) -> Option<&[i32]> {
        self.variables.iter().find(|variable| variable.name == name).map(|variable| &variable.values[..])
    }

    pub(super) fn existing(&self, state: usize) -> State {
        assert!(state < self.sparse.state_count(), "state {state} does not exist");
        State::new(state)
    }

    fn structure(&self, name: &str) -> Option<&Rewards> {
        self.rewards.iter().find(|rewards| rewards.answers_to(name))
    }

    pub(crate) fn action_of(&self, choice: Choice) -> &str {
        if !self.kind.is_chain() {
            return self.actions.name(choice.index());
        }
        let span = self.sparse.span(choice);
        let is_shared = self.actions.ids.get(span.clone()).is_some_and(|ids| ids.iter().all(|&id| id == ids[0]));
        if is_shared { self.actions.name(span.start) } else { "" }
    }

    /// The sum of a state's rates, or 0 if it has none. It has at most one choice of them.
    pub(crate) fn exit_rate(&self, state: State) -> f64 {
        let choice = self.sparse.choices(state).next().filter(|_| self.has_rates(state.index()));
        choice.map_or(0.0, |choice| self.total(choice))
    }

    /// The sum of a choice's values.
    pub(crate) fn total(&self, choice: Choice) -> f64 {
        self.arithmetic.sum(self.sparse.entries(choice).map(|(_, value)| value))
    }
}
