//! Gives the reduced structure the labels, rewards, actions and variables of the states that it stands for.

use bitvec::vec::BitVec;
use rustc_hash::FxHashMap;

use super::draft::Trace;
use super::eliminate::Gains;
use super::plan::Plan;
use crate::model::{Action, ActionTable, DEADLOCK, INIT, Label, Model, ModelType, Rewards, Sparse, State, Variable};

/// The model, and whether it has all the actions that told its states apart.
pub fn assemble(plan: &Plan, sparse: Sparse, trace: &Trace, gains: Option<Gains>) -> (Model, bool) {
    let input = plan.model;
    let Trace { class_of, state_origin, choice_origin } = trace;
    let mut model = Model::new(input.kind, sparse);
    model.initial = input.initial.iter().map(|&state| class_of[state]).collect();
    model.initial.sort_unstable();
    model.initial.dedup();
    model.players = input.players.of_states(state_origin);

    model.labels[0].states = deadlocks(input, plan, trace, &mut model.warnings);
    for Label { name, states } in plan.labels.iter().filter(|label| label.name != INIT && label.name != DEADLOCK) {
        let states = state_origin.iter().map(|origin| states[origin.index()]).collect();
        model.labels.push(Label { name: name.clone(), states });
    }
    let mut gains = gains.into_iter().flatten();
    for (position, rewards) in (1..).zip(&plan.rewards) {
        let (on_state, on_choice) = match gains.next() {
            // A state of a Markov automaton earns only while it waits.
            Some(gains) if input.kind == ModelType::Ma => (Vec::new(), gains),
            Some(gains) => share_out(&model.sparse, gains),
            None => {
                let states = state_origin.iter().filter(|_| !rewards.on_state.is_empty());
                let choices = choice_origin.iter().filter(|_| !rewards.on_choice.is_empty());
                (
                    states.map(|&state| plan.state_reward(rewards, state)).collect(),
                    choices.map(|&choice| rewards.of_choice(choice)).collect(),
                )
            }
        };
        let name = rewards.name.clone();
        let is_averaged = rewards.is_averaged;
        model.rewards.push(Rewards { name, position, on_state, on_choice, is_averaged });
    }

    for &Variable { ref name, is_boolean, ref values } in plan.variables.iter().copied() {
        model.variables.push(Variable {
            name: name.clone(),
            is_boolean,
            values: state_origin.iter().map(|&state| values[state]).collect(),
        });
    }
    model.add_class_variable();

    let mut has_all_actions = true;
    if plan.keeps_actions {
        let ids = match input.kind.is_chain() {
            true => chain_actions(input, &model.sparse, trace),
            false => choice_origin.iter().map(|choice| Some(input.actions.id(choice.index()))).collect(),
        };
        has_all_actions = ids.iter().all(Option::is_some);
        let ids = ids.into_iter().map(Option::unwrap_or_default).collect();
        model.actions = ActionTable { names: input.actions.names.clone(), ids };
    }
    if !has_all_actions {
        model.warnings.push("transitions with different actions into one class are written as one without an action, since PRISM misreads parallel transitions".into());
    }
    (model, has_all_actions)
}

/// Gains as state rewards, which every checker can import, or as choice rewards if a state's choices differ.
fn share_out(sparse: &Sparse, gains: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
    let first = |state: State| gains[sparse.choice_starts[state] as usize];
    if sparse.states().all(|state| sparse.choices(state).all(|choice| gains[choice] == first(state))) {
        (sparse.states().map(first).collect(), Vec::new())
    } else {
        (Vec::new(), gains)
    }
}

/// The classes of deadlock states only.
fn deadlocks(input: &Model, plan: &Plan, trace: &Trace, warnings: &mut Vec<String>) -> BitVec {
    let old = &input.labels[0].states;
    let mut new = BitVec::repeat(false, trace.state_origin.len());
    let classes = |states: &mut dyn Iterator<Item = usize>| {
        states.filter_map(|state| trace.class_of[state].get()).collect::<Vec<State>>()
    };
    for class in classes(&mut old.iter_ones()).into_iter() {
        new.set(class.index(), true);
    }
    if new.any() && plan.labels.iter().all(|label| label.name != DEADLOCK) {
        let before = new.count_ones();
        for class in classes(&mut old.iter_zeros()).into_iter() {
            new.set(class.index(), false);
        }
        if new.count_ones() < before && plan.properties.is_none() {
            warnings.push(
                "deadlock states were merged with others; list deadlock in `labels` to preserve that label".into(),
            );
        }
    }
    new
}

/// A chain is never written with parallel transitions, so one that stands for several actions has none.
fn chain_actions(input: &Model, sparse: &Sparse, trace: &Trace) -> Vec<Option<Action>> {
    let mut ids = Vec::new();
    for (choice, &origin) in sparse.all_choices().zip(&trace.choice_origin) {
        let mut by_class: FxHashMap<State, Option<Action>> = FxHashMap::default();
        for index in input.sparse.span(origin) {
            let action = Some(input.actions.id(index));
            let shared = by_class.entry(trace.class_of[input.sparse.transitions[index].target]).or_insert(action);
            *shared = action.filter(|_| *shared == action);
        }
        ids.extend(sparse.row(choice).iter().map(|step| by_class[&step.target]));
    }
    ids
}
