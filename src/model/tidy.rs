//! Brings a model as a file gave it into the form that the rest of simmin expects.

use super::{Choice, Model, Sparse, State, Variable};

impl Model {
    /// Drops choices with their rewards and actions.
    pub(crate) fn retain_choices(&mut self, keep: impl Fn(&Sparse, State, Choice) -> bool) {
        let old = &self.sparse;
        if old.states().all(|state| old.choices(state).all(|choice| keep(old, state, choice))) {
            return;
        }
        let (mut sparse, mut kept) = (Sparse::new(old.values.clone()), Vec::new());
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
        self.retain_choices(|sparse, state, _| !sparse.outgoing(state).is_empty());
    }

    /// A Markov automaton does not wait where it can act. On entry a state is marked if its first choice has rates;
    /// where it has more choices, that one goes.
    pub(crate) fn apply_maximal_progress(&mut self) {
        let marked = self.markovian.clone();
        marked
            .iter_ones()
            .for_each(|state| self.markovian.set(state, self.sparse.choices(State::new(state)).len() == 1));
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

    /// Adds a variable that holds each state's own number.
    pub(crate) fn add_state_number(&mut self, name: &str) {
        let values = (0..self.sparse.state_count() as i32).collect();
        self.variables.push(Variable { name: name.to_owned(), is_boolean: false, values });
        self.declared_variables.push(name.to_owned());
    }
}
