//! Truncates a model that is at hand.

use std::sync::Arc;

use bitvec::vec::BitVec;

use super::{Attempt, Request, Whole, attempt, flow_row};
use crate::error::Result;
use crate::evaluate::Pace;
use crate::model::{Action, Choice, Label, Model, ModelType, Origin, Rewards, Sparse, State, Transition, Variable};
use crate::solve::{Outlet, Space};

struct Explicit<'a> {
    model: &'a Model,
    is_timed: bool,
    /// The states of the last part, but for its sink.
    kept: Vec<State>,
}

/// The model must have no deadlocks. Also returns the state that each of the truncated model's is, but for the sink.
pub fn of_model(model: &Model, request: Request) -> Result<(Attempt, Vec<State>)> {
    let (attempt, flow) = attempt(Explicit { model, is_timed: false, kept: Vec::new() }, request)?;
    Ok((attempt, flow.space.kept))
}

impl Space for Explicit<'_> {
    fn row(&self, state: State, steps: &mut Vec<(State, f64)>) -> Outlet {
        flow_row(&self.model.sparse, state, state, self.is_timed, steps)
    }
}

impl Whole for Explicit<'_> {
    fn initial_states(&self) -> Vec<State> {
        self.model.initial.clone()
    }

    /// The sink looks like one of the states that it stands for.
    fn part(&mut self, kept: &[State]) -> Result<(Model, Option<State>)> {
        self.kept = kept.to_vec();
        let whole = self.model;
        let sink = State::new(kept.len());
        let mut renamed = vec![sink; whole.sparse.state_count()];
        for (new, &state) in kept.iter().enumerate() {
            renamed[state] = State::new(new);
        }
        let mut sparse = Sparse::new(whole.sparse.values.clone());
        let mut choices = Vec::new();
        let mut other = None;
        for &state in kept {
            for choice in whole.sparse.choices(state) {
                for &step in whole.sparse.row(choice) {
                    other = other.or((renamed[step.target] == sink).then_some(step.target));
                    sparse.transitions.push(Transition { target: renamed[step.target], ..step });
                }
                sparse.end_choice();
                choices.push(choice);
            }
            sparse.end_state();
        }
        if other.is_some() {
            sparse.push_sure_choice(sink);
            sparse.end_state();
        }
        let mut part = observed(whole, sparse, &kept.iter().copied().chain(other).collect::<Vec<_>>(), &choices);
        part.initial = whole.initial.iter().map(|&state| renamed[state]).collect();
        if other.is_some() && whole.kind == ModelType::Ma {
            part.markovian.set(sink.index(), true);
        }
        Ok((part, other.map(|_| sink)))
    }

    fn pace(&self, structure: usize) -> Pace {
        let rewards = &self.model.rewards[structure];
        let in_state = rewards.on_state.iter().fold(0.0, |most, reward| reward.max(most));
        Pace { in_state, over_time: self.model.pace(rewards) * (1.0 + 1e-9) }
    }

    fn set_timed(&mut self, is_timed: bool) {
        self.is_timed = is_timed;
    }
}

/// A structure with all that can be seen of these states and choices of the whole. A further choice shows nothing.
fn observed(whole: &Model, sparse: Sparse, states: &[State], choices: &[Choice]) -> Model {
    let bits = |all: &BitVec| states.iter().filter_map(|state| all.get(state.index()).map(|bit| *bit)).collect();
    let labels = |all: &[Label]| {
        all.iter().map(|label| Label { name: label.name.clone(), states: bits(&label.states) }).collect()
    };
    let picked = |all: &[f64], indices: &mut dyn Iterator<Item = usize>, len: usize| -> Vec<f64> {
        if all.is_empty() { Vec::new() } else { indices.map(|index| all[index]).chain([0.0]).take(len).collect() }
    };
    let rewards = |all: &Rewards| Rewards {
        name: all.name.clone(),
        on_state: picked(&all.on_state, &mut states.iter().map(|state| state.index()), states.len()),
        on_choice: picked(&all.on_choice, &mut choices.iter().map(|choice| choice.index()), sparse.choice_count()),
        ..*all
    };
    let variable = |all: &Variable| Variable {
        name: all.name.clone(),
        values: states.iter().map(|&state| all.values[state]).collect(),
        ..*all
    };
    let origin = |origin: &Arc<Origin>| {
        Arc::new(Origin { formulas: labels(&origin.formulas), is_numbered: false, ..Origin::clone(origin) })
    };
    let rewards = whole.rewards.iter().map(rewards).collect();
    let mut part = Model::new(whole.kind, sparse);
    part.rewards = rewards;
    part.markovian = bits(&whole.markovian);
    part.labels = labels(&whole.labels);
    part.variables = whole.variables.iter().map(variable).collect();
    part.origin = whole.origin.as_ref().map(origin);
    part.has_ordered_rewards = whole.has_ordered_rewards;
    part.declared_variables.clone_from(&whole.declared_variables);
    part.sources.clone_from(&whole.sources);
    part.unlike_storm.clone_from(&whole.unlike_storm);
    if !whole.actions.ids.is_empty() {
        let is_chain = whole.kind.is_chain();
        let places =
            |&choice: &Choice| if is_chain { whole.sparse.span(choice) } else { choice.index()..choice.index() + 1 };
        part.actions.names.clone_from(&whole.actions.names);
        part.actions.ids = choices.iter().flat_map(places).map(|place| whole.actions.ids[place]).collect();
        part.actions
            .ids
            .resize(if is_chain { part.sparse.transitions.len() } else { part.sparse.choice_count() }, Action(0));
    }
    part
}
