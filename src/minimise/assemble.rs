//! Gives the reduced structure the labels, rewards, actions and variables of the states that it stands for.

use bitvec::vec::BitVec;
use rustc_hash::FxHashMap;

use super::draft::Trace;
use super::plan::Plan;
use crate::model::{Action, ActionTable, DEADLOCK, INIT, Label, Model, Rewards, Sparse, State, Variable};

/// The variable that holds each state's own number. PRISM would fuse states whose variables are all equal.
const CLASS: &str = "simmin_class";

pub fn assemble(input: &Model, plan: &Plan, sparse: Sparse, trace: &Trace) -> Model {
    let Trace { class_of, state_origin, choice_origin } = trace;
    let mut model = Model::new(input.kind, sparse);
    model.initial = input.initial.iter().map(|&state| class_of[state]).collect();
    model.initial.sort_unstable();
    model.initial.dedup();

    model.labels[0].states = deadlocks(input, plan, trace, &mut model.warnings);
    for Label { name, states } in plan.labels.iter().filter(|label| label.name != INIT && label.name != DEADLOCK) {
        let states = state_origin.iter().map(|origin| states[origin.index()]).collect();
        model.labels.push(Label { name: name.clone(), states });
    }
    for (position, rewards) in (1..).zip(&plan.rewards) {
        let on_state =
            state_origin.iter().filter(|_| !rewards.on_state.is_empty()).map(|&state| rewards.of_state(state));
        let on_choice =
            choice_origin.iter().filter(|_| !rewards.on_choice.is_empty()).map(|&choice| rewards.of_choice(choice));
        model.rewards.push(Rewards {
            name: rewards.name.clone(),
            position,
            on_state: on_state.collect(),
            on_choice: on_choice.collect(),
        });
    }

    let mut name = CLASS.to_owned();
    while plan.variables.iter().any(|variable| variable.name == name) {
        name.push('_');
    }
    model.variables.push(Variable { name, is_boolean: false, values: (0..state_origin.len() as i32).collect() });
    for &Variable { ref name, is_boolean, ref values } in plan.variables.iter().copied() {
        model.variables.push(Variable {
            name: name.clone(),
            is_boolean,
            values: state_origin.iter().map(|&state| values[state]).collect(),
        });
    }
    model.declared_variables = model.variable_names().map(str::to_owned).collect();

    if plan.keeps_actions {
        let ids = match input.kind.is_chain() {
            true => chain_actions(input, &mut model, trace),
            false => choice_origin.iter().map(|choice| input.actions.id(choice.index())).collect(),
        };
        model.actions = ActionTable { names: input.actions.names.clone(), ids };
    }
    model
}

/// The classes of deadlock states only.
fn deadlocks(input: &Model, plan: &Plan, trace: &Trace, warnings: &mut Vec<String>) -> BitVec {
    let old = &input.labels[0].states;
    let mut new = BitVec::repeat(false, trace.state_origin.len());
    let classes = |states: &mut dyn Iterator<Item = usize>| {
        states.filter_map(|state| trace.class_of[state].get()).collect::<Vec<State>>()
    };
    classes(&mut old.iter_ones()).into_iter().for_each(|class| new.set(class.index(), true));
    if new.any() && plan.labels.iter().all(|label| label.name != DEADLOCK) {
        let before = new.count_ones();
        classes(&mut old.iter_zeros()).into_iter().for_each(|class| new.set(class.index(), false));
        if new.count_ones() < before && plan.properties.is_none() {
            warnings.push(
                "deadlock states were merged with others; list deadlock in --labels to preserve that label".into(),
            );
        }
    }
    new
}

/// A chain is never written with parallel transitions, so one that stands for several actions has none.
fn chain_actions(input: &Model, model: &mut Model, trace: &Trace) -> Vec<Action> {
    let mut ids = Vec::new();
    let mut is_any_mixed = false;
    for (choice, &origin) in model.sparse.all_choices().zip(&trace.choice_origin) {
        let mut by_class: FxHashMap<State, Option<Action>> = FxHashMap::default();
        for index in input.sparse.span(origin) {
            let action = Some(input.actions.id(index));
            let shared = by_class.entry(trace.class_of[input.sparse.transitions[index].target]).or_insert(action);
            if *shared != action {
                (*shared, is_any_mixed) = (None, true);
            }
        }
        ids.extend(model.sparse.row(choice).iter().map(|step| by_class[&step.target].unwrap_or_default()));
    }
    if is_any_mixed {
        model.warnings.push("transitions with different actions into one class are written as one without an action, since PRISM misreads parallel transitions".into());
    }
    ids
}
