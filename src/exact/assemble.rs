//! Makes a model of the automaton that the steps have left, with the properties over its labels.

use bitvec::vec::BitVec;

use crate::certify::Asked;
use crate::certify::kernel::{Kernel, LOST, Number, ONE, WON, ZERO};
use crate::model::{
    Action, ActionTable, INIT, Label, Model, ModelType, Players, Rewards, State, ValueId, Values, Variable,
};
use crate::property::Rewritten;

pub fn assemble(kernel: Kernel, mut asked: Asked) -> (Model, Option<Rewritten>) {
    let Kernel { automaton, claim, numbers, .. } = &kernel;
    let input = asked.model;
    let mut names = vec![f64::NAN; numbers.iter().len()];
    let mut name = |number: Number| {
        if names[number].is_nan() {
            names[number] = input.arithmetic.name(numbers[number].clone());
        }
        names[number]
    };
    let mut model = Model::new(input.kind, automaton.sparse.clone());
    model.arithmetic = input.arithmetic.clone();
    let mut values = Values::default();
    let mut ids = vec![ValueId::NONE; numbers.iter().len()];
    for step in &mut model.sparse.transitions {
        if ids[step.value] == ValueId::NONE {
            ids[step.value] = values.intern(name(step.value));
        }
        step.value = ids[step.value];
    }
    model.sparse.values = values;
    model.initial.clone_from(&automaton.initial);
    model.initial.sort_unstable();
    model.initial.dedup();
    let sparse = &automaton.sparse;
    if kernel.is_game() {
        let owners = sparse.states().map(|state| kernel.owner(state)).collect();
        model.players = Players { names: input.players.names.clone(), owners };
    }
    if input.kind == ModelType::Ma {
        // Where time does not matter, a state waits if it has no choice, so that no cycle takes no time.
        let waits = |state| if kernel.is_embedded { sparse.choices(state).len() == 1 } else { automaton.waits(state) };
        model.markovian = sparse.states().map(waits).collect();
    }

    let set = |column: usize| automaton.marks[column].iter().map(|&mark| mark == ONE).collect::<BitVec>();
    for (atom, states) in claim.sets.iter().zip(sets(&kernel)).filter_map(|(atom, states)| Some((atom.ok()?, states))) {
        asked.analysis.atoms[atom].states = states;
    }
    let first_label = 1 + claim.sets.len();
    let mut labels: Vec<Label> = (first_label..)
        .zip(&asked.labels)
        .map(|(column, label)| Label { name: label.name.clone(), states: set(column) })
        .collect();
    let structures = distinct(&claim.rewards);
    let indices: Vec<usize> = structures.iter().map(|&(index, _)| index).collect();
    let properties = (!asked.analysis.bodies.is_empty()).then(|| asked.analysis.rewrite(&mut labels, &indices));
    for Label { name, states } in labels.into_iter().filter(|label| label.name != INIT) {
        model.add_label(name, states);
    }

    for (position, &(index, column)) in (1..).zip(&structures) {
        let (on_state, on_choice) = match kernel.is_aimed {
            true => share_out(&model, &automaton.tags[column]),
            false => {
                let first = automaton.marks.len() - claim.rewards.len();
                (automaton.marks[first + column].clone(), automaton.tags[column].clone())
            }
        };
        let mut named = |column: Vec<Number>| match column.iter().all(|&number| number == ZERO) {
            true => Vec::new(),
            false => column.into_iter().map(&mut name).collect(),
        };
        let Rewards { name: title, is_averaged, .. } = &input.rewards[index];
        let (on_state, on_choice) = (named(on_state), named(on_choice));
        model.rewards.push(Rewards { name: title.clone(), position, on_state, on_choice, is_averaged: *is_averaged });
    }

    for (index, column) in distinct(&claim.variables) {
        let values = automaton.marks[first_label + asked.labels.len() + column].iter().map(|&value| name(value) as i32);
        let Variable { name, is_boolean, .. } = &input.variables[index];
        model.variables.push(Variable { name: name.clone(), is_boolean: *is_boolean, values: values.collect() });
    }
    model.add_class_variable();
    if let Some(actions) = automaton.tags.last().filter(|_| asked.keeps_actions) {
        let ids = actions.iter().map(|&action| Action(name(action) as u32)).collect();
        model.actions = ActionTable { names: input.actions.names.clone(), ids };
    }
    (model, properties)
}

/// The indices that occur, ascending, each with a position at which it does.
fn distinct(indices: &[usize]) -> Vec<(usize, usize)> {
    let mut found: Vec<(usize, usize)> = indices.iter().copied().zip(0..).collect();
    found.sort_unstable();
    found.dedup_by_key(|entry| entry.0);
    found
}

/// The states of each of the claim's sets.
fn sets(kernel: &Kernel) -> Vec<BitVec> {
    let Kernel { automaton, claim, .. } = kernel;
    if !kernel.is_aimed {
        return automaton.marks[1..1 + claim.sets.len()]
            .iter()
            .map(|marks| marks.iter().map(|&mark| mark == ONE).collect())
            .collect();
    }
    let mut sets = vec![BitVec::new(); claim.sets.len()];
    for (index, objective) in claim.objectives.iter().enumerate() {
        let zones = kernel.zones(index);
        sets[objective.goal] = zones.iter().map(|&zone| (zone == WON) != objective.is_negated).collect();
        if let Some(constraint) = objective.constraint {
            sets[constraint] = zones.iter().map(|&zone| (zone != LOST) != objective.is_negated).collect();
        }
    }
    sets
}

/// Gains as the rewards of states and of choices. A state earns them if it waits, or in discrete time if all choices agree.
fn share_out(model: &Model, gains: &[Number]) -> (Vec<Number>, Vec<Number>) {
    let sparse = &model.sparse;
    let first = |state: State| gains[sparse.choice_starts[state] as usize];
    let all_agree = sparse.states().all(|state| sparse.choices(state).all(|choice| gains[choice] == first(state)));
    let earns = |state: State| if model.kind.is_continuous() { model.has_rates(state.index()) } else { all_agree };
    let of_choices = |state| sparse.choices(state).map(move |choice| if earns(state) { ZERO } else { gains[choice] });
    (
        sparse.states().map(|state| if earns(state) { first(state) } else { ZERO }).collect(),
        sparse.states().flat_map(of_choices).collect(),
    )
}
