//! Brings a model as a file gave it into the form that the rest of simmin expects.

use bitvec::vec::BitVec;

use super::{
    Action, ActionNames, Choice, DEADLOCK, INIT, Label, Model, Selection, Sparse, State, Variable, all_neighbours,
};

impl Model {
    /// The two labels that every model has are set, and not added.
    pub(crate) fn add_label(&mut self, name: String, states: BitVec) {
        match name.as_str() {
            INIT => self.initial = states.iter_ones().map(State::new).collect(),
            DEADLOCK => self.labels[0].states = states,
            _ => self.labels.push(Label { name, states }),
        }
    }

    /// Takes one action a choice. In a chain it goes to each of the choice's transitions.
    pub(crate) fn set_choice_actions(&mut self, names: ActionNames, mut actions: Vec<Action>) {
        if self.kind.is_chain() && !names.is_empty() {
            let copies = |choice| std::iter::repeat_n(actions[choice], self.sparse.span(choice).len());
            actions = self.sparse.all_choices().flat_map(copies).collect();
        }
        self.actions = names.into_table(actions);
    }

    /// Takes every variable that a file names, and keeps those that are wanted and have a value in every state.
    pub(crate) fn set_variables(&mut self, all: Vec<Variable>, wanted: &Selection) {
        let mut seen = std::collections::HashSet::new();
        let mut lost = Vec::new();
        for variable in
            all.into_iter().filter(|variable| !variable.name.is_empty() && seen.insert(variable.name.clone()))
        {
            self.declared_variables.push(variable.name.clone());
            if variable.values.len() == self.sparse.state_count() {
                self.variables.push(variable);
            } else if wanted.includes(|name| name == variable.name) {
                lost.push(variable.name.escape_debug().to_string());
            }
        }
        if !lost.is_empty() {
            self.warnings.push(format!(
                "variables that are not a boolean or a 32-bit integer in every state are left out: {}",
                lost.join(", ")
            ));
        }
    }

    pub(crate) fn drop_zero_transitions(&mut self) {
        let Sparse { transition_starts, transitions, values, .. } = &mut self.sparse;
        let mut is_kept = transitions.iter().map(|step| values[step.value] > 0.0);
        if self.kind.is_chain() {
            let mut is_kept = is_kept.clone();
            self.actions.ids.retain(|_| is_kept.next() == Some(true));
        }
        let (mut old_start, mut kept) = (0, 0);
        for start in transition_starts.iter_mut() {
            kept += is_kept.by_ref().take((*start - old_start) as usize).filter(|&is_kept| is_kept).count() as u32;
            old_start = std::mem::replace(start, kept);
        }
        let old = std::mem::take(values);
        transitions.retain(|step| old[step.value] > 0.0);
        for step in transitions.iter_mut() {
            step.value = values.intern_interval(old.bounds(step.value));
        }
    }

    /// Drops choices with their rewards and actions.
    pub(crate) fn retain_choices(&mut self, keep: impl Fn(&Sparse, State, Choice) -> bool) {
        let old = &self.sparse;
        if old.states().all(|state| old.choices(state).all(|choice| keep(old, state, choice))) {
            return;
        }
        let mut sparse = Sparse::new(old.values.clone());
        let mut kept = Vec::new();
        for state in old.states() {
            for choice in old.choices(state).filter(|&choice| keep(old, state, choice)) {
                sparse.transitions.extend_from_slice(old.row(choice));
                sparse.end_choice();
                kept.push(choice);
            }
            sparse.end_state();
        }
        for rewards in self.rewards.iter_mut().filter(|rewards| !rewards.on_choice.is_empty()) {
            rewards.on_choice = kept.iter().map(|&choice| rewards.of_choice(choice)).collect();
        }
        if !self.actions.ids.is_empty() {
            let places = |choice: Choice| {
                if self.kind.is_chain() { old.span(choice) } else { choice.index()..choice.index() + 1 }
            };
            self.actions.ids = kept.iter().flat_map(|&choice| &self.actions.ids[places(choice)]).copied().collect();
        }
        self.sparse = sparse;
    }

    /// A state whose choices are all empty has no transition, and so no choice.
    pub(crate) fn drop_idle_choices(&mut self) {
        if !all_neighbours(&self.sparse.transition_starts, |a, b| a < b) {
            self.retain_choices(|sparse, state, _| !sparse.outgoing(state).is_empty());
        }
    }

    /// A Markov automaton does not wait where it can act. On entry a state is marked if its first choice has rates;
    /// where it has more choices, that one goes.
    pub(crate) fn apply_maximal_progress(&mut self) {
        let marked = self.markovian.clone();
        for state in marked.iter_ones() {
            self.markovian.set(state, self.sparse.choices(State::new(state)).len() == 1);
        }
        let acting = marked ^ &self.markovian;
        if acting.any() {
            self.retain_choices(|sparse, state, choice| {
                !acting[state.index()] || choice.0 > sparse.choice_starts[state]
            });
        }
    }

    /// A file may have no notion of initial states. A quotient must then answer for all.
    pub(crate) fn make_every_state_initial(&mut self) {
        self.initial = self.sparse.states().collect();
        self.warnings.push("no state is marked \"init\", so every state counts as initial".into());
    }

    /// Puts before the other variables one that tells all states of a quotient apart. PRISM would fuse those whose
    /// variables are all equal.
    pub(crate) fn add_class_variable(&mut self) {
        let mut name = "simmin_class".to_owned();
        while self.variable(&name).is_some() {
            name.push('_');
        }
        self.add_state_number(&name);
        self.variables.rotate_right(1);
        self.declared_variables = self.variable_names().map(str::to_owned).collect();
    }

    /// Adds a variable that holds each state's own number.
    pub(crate) fn add_state_number(&mut self, name: &str) {
        let values = (0..self.sparse.state_count() as i32).collect();
        self.variables.push(Variable { name: name.to_owned(), is_boolean: false, values });
        self.declared_variables.push(name.to_owned());
    }
}
