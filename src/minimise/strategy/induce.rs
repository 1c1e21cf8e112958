//! The chain that a strategy makes of a model.

use super::{MODEL, Strategy};
use crate::error::Result;
use crate::minimise::restrict::restrict_always;
use crate::model::{Label, Model, ModelType, Rewards, Variable};

/// The variable that holds a state's number in the model, if that has no variables of its own.
const NUMBER: &str = "x";

impl Strategy {
    /// The chain of the states that it reaches in the model, in their order, with their labels, rewards and
    /// variables. If the model has no variables, `x` holds each state's number in it.
    ///
    /// # Errors
    /// If the strategy does not fit the model.
    pub fn induced_chain(&self, model: &Model) -> Result<Model> {
        model.require_strategies("following a strategy")?;
        let model = model.with_deadlock_loops();
        let chosen = self.fit(&model.sparse, MODEL)?;
        let is_reached = self.follow((&model.sparse, MODEL), &model.initial, &chosen, |_| true)?;
        let image = restrict_always(&model.sparse, &is_reached, |state, choice| chosen[state] == choice);
        let (states, choices) = (&image.state_origin, &image.choice_origin);

        let mut chain =
            Model::new(if model.kind.has_rates() { ModelType::Ctmc } else { ModelType::Dtmc }, image.sparse);
        chain.initial = model.initial.iter().map(|&state| image.state_map[state]).collect();
        let label = |label: &Label| Label {
            name: label.name.clone(),
            states: states.iter().map(|state| label.states[state.index()]).collect(),
        };
        chain.labels = model.labels.iter().map(label).collect();
        let rewards = |rewards: &Rewards| Rewards {
            name: rewards.name.clone(),
            on_state: states.iter().map_while(|state| rewards.on_state.get(state.index()).copied()).collect(),
            on_choice: choices.iter().map_while(|choice| rewards.on_choice.get(choice.index()).copied()).collect(),
            ..*rewards
        };
        chain.rewards = model.rewards.iter().map(rewards).collect();
        let variable = |variable: &Variable| Variable {
            name: variable.name.clone(),
            values: states.iter().map(|&state| variable.values[state]).collect(),
            ..*variable
        };
        chain.variables = model.variables.iter().map(variable).collect();
        if chain.variables.is_empty() {
            let values = states.iter().map(|state| state.0 as i32).collect();
            chain.variables.push(Variable { name: NUMBER.into(), is_boolean: false, values });
        }
        chain.declared_variables = chain.variable_names().map(str::to_owned).collect();
        chain.sources = [&model.sources[..], &self.sources].concat();
        Ok(chain)
    }
}
