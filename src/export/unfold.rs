//! States that a Markov automaton gets only so that Storm can answer its time-bounded properties.
//!
//! Each is a copy of another, with the same labels and future, and they come after the model's own.

use bitvec::vec::BitVec;

use crate::model::graph::{Backward, Quantifier, reachable};
use crate::model::{Action, Choice, Label, Model, Sparse, State};

/// Appends a state that is observed as `origin` is. Its choices are still to be added.
fn add_copy(model: &mut Model, origin: State, waits: bool) {
    let number = model.markovian.len() as i32;
    model.markovian.push(waits);
    for label in &mut model.labels {
        label.states.push(label.states[origin.index()]);
    }
    for rewards in model.rewards.iter_mut().filter(|rewards| !rewards.on_state.is_empty()) {
        rewards.on_state.push(rewards.on_state[origin]);
    }
    for variable in &mut model.variables {
        variable.values.push(if variable.name.starts_with("simmin_") { number } else { variable.values[origin] });
    }
}

/// Gives a choice that is being appended the rewards and action of `origin`, or none.
fn add_choice(model: &mut Model, origin: Choice) {
    for rewards in model.rewards.iter_mut().filter(|rewards| !rewards.on_choice.is_empty()) {
        rewards.on_choice.push(rewards.of_choice(origin));
    }
    if !model.actions.ids.is_empty() {
        model.actions.ids.push(origin.get().map_or(Action(0), |origin| model.actions.ids[origin]));
    }
}

/// Makes each monitor a label that holds in its states, and in copies of all that comes after them.
pub fn add_monitors(model: &mut Model, monitors: Vec<Label>) {
    let first = model.labels.len();
    model.labels.extend(monitors);
    for label in first..model.labels.len() {
        remember(model, label);
    }
}

fn remember(model: &mut Model, label: usize) {
    let marked = model.labels[label].states.clone();
    let old = model.sparse.clone();
    let is_after = reachable(&old, &marked.iter_ones().map(State::new).collect::<Vec<_>>(), |_, _| true);
    let copied: Vec<State> = old.states().filter(|&state| is_after[state] && !marked[state.index()]).collect();
    let mut once_marked: Vec<State> = old.states().collect();
    for (number, &origin) in (old.state_count()..).zip(&copied) {
        once_marked[origin] = State::new(number);
        add_copy(model, origin, model.markovian[origin.index()]);
        model.labels[label].states.set(number, true);
        for choice in old.choices(origin) {
            add_choice(model, choice);
        }
    }
    model.sparse = Sparse::new(old.values.clone());
    for (number, origin) in old.states().chain(copied).enumerate() {
        for choice in old.choices(origin) {
            let mut row = old.row(choice).to_vec();
            for step in row.iter_mut().filter(|_| model.labels[label].states[number]) {
                step.target = once_marked[step.target];
            }
            row.sort_by_key(|step| step.target);
            model.sparse.transitions.extend(row);
            model.sparse.end_choice();
        }
        model.sparse.end_state();
    }
}

/// Storm fails on a deadline if all states whose answer is open have rates. This gives such a state, for a twin that
/// nothing leads to, and that leads there at once.
pub fn needs_twin(model: &Model, [allowed, goal]: &[BitVec; 2]) -> Option<State> {
    let sparse = &model.sparse;
    let open = Backward::new(sparse).possibly(goal, |state, _| allowed[state.index()], Quantifier::All) & !goal.clone();
    open.first_one().filter(|_| open.iter_ones().all(|state| model.markovian[state])).map(State::new)
}

pub fn add_twin(model: &mut Model, origin: State) {
    add_copy(model, origin, false);
    add_choice(model, Choice::NONE);
    model.sparse.push_sure_choice(origin);
    model.sparse.end_state();
}
