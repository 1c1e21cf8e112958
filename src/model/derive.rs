//! Models made from other models.

use std::borrow::Cow;

use bitvec::vec::BitVec;
use rustc_hash::FxHashMap;

use super::{Action, ActionTable, Choice, Label, Model, ModelType, Sparse, State, all_neighbours};
use crate::number;

impl Model {
    /// The model as PRISM loads it: a state with no transition is a `deadlock` state with a self-loop.
    /// In a Markov automaton that loop has rate 1, so that time still passes.
    pub(crate) fn with_deadlock_loops(&self) -> Cow<'_, Self> {
        let old = &self.sparse;
        if all_neighbours(&old.choice_starts, |start, end| start < end) {
            return Cow::Borrowed(self);
        }
        let mut model = self.clone();
        model.sparse = Sparse::new(old.values.clone());
        let mut origins = Vec::new();
        for state in old.states() {
            for choice in old.choices(state) {
                model.sparse.transitions.extend_from_slice(old.row(choice));
                model.sparse.end_choice();
                origins.push(choice);
            }
            if old.is_absorbing(state) {
                model.sparse.push_sure_choice(state);
                model.labels[0].states.set(state.index(), true);
                if self.kind == ModelType::Ma {
                    model.markovian.set(state.index(), true);
                }
                origins.push(Choice::NONE);
            }
            model.sparse.end_state();
        }
        for rewards in model.rewards.iter_mut().filter(|rewards| !rewards.on_choice.is_empty()) {
            rewards.on_choice = origins.iter().map(|&choice| rewards.of_choice(choice)).collect();
        }
        if !self.actions.ids.is_empty() {
            let ids_of = |origin: &Choice| match origin.get() {
                None => &[Action(0)],
                Some(choice) if self.kind.is_chain() => &self.actions.ids[old.span(choice)],
                Some(choice) => std::slice::from_ref(&self.actions.ids[choice]),
            };
            model.actions.ids = origins.iter().flat_map(ids_of).copied().collect();
        }
        Cow::Owned(model)
    }

    /// Whether some interval starts at 0.
    pub(crate) fn has_vanishing_transitions(&self) -> bool {
        self.sparse.transitions.iter().any(|step| self.sparse.values.bounds(step.value)[0] == 0.0)
    }

    /// Takes off the intervals what no distribution uses.
    pub(crate) fn tighten_intervals(&mut self) {
        let sparse = &mut self.sparse;
        for choice in sparse.all_choices() {
            let mut row: Vec<(State, [f64; 2])> = sparse.intervals(choice).collect();
            number::tighten(&mut row);
            for (index, (_, bounds)) in sparse.span(choice).zip(row) {
                sparse.transitions[index].value = sparse.values.intern_interval(bounds);
            }
        }
    }

    /// Both models side by side, the second's states after the first's. Labels and actions match by
    /// name. Rewards and variables are left out, and so are a chain's actions beside an automaton.
    pub(crate) fn beside(&self, other: &Self, kind: ModelType) -> Self {
        let mut sparse = Sparse::new(self.sparse.values.clone());
        let mut names: Vec<String> = [self, other].iter().flat_map(|model| model.actions.names.clone()).collect();
        names.sort_unstable();
        names.dedup();
        let mut ids = Vec::new();
        for model in [self, other] {
            let offset = sparse.state_count() as u32;
            for state in model.sparse.states() {
                for choice in model.sparse.choices(state) {
                    for (target, value) in model.sparse.entries(choice) {
                        sparse.push(State(target.0 + offset), value);
                    }
                    sparse.end_choice();
                }
                sparse.end_state();
            }
            if !names.is_empty() {
                if model.kind.is_chain() == kind.is_chain() {
                    let position = |name: &String| Action::new(names.partition_point(|other| other < name));
                    let renamed: Vec<Action> = model.actions.names.iter().map(position).collect();
                    ids.extend(model.actions.ids.iter().map(|&action| renamed[action]));
                }
                ids.resize(if kind.is_chain() { sparse.transitions.len() } else { sparse.choice_count() }, Action(0));
            }
        }
        let mut both = Self::new(kind, sparse);
        both.actions = ActionTable { names, ids };
        both.labels.clear();
        for name in self.labels.iter().chain(&other.labels).map(|label| &label.name) {
            if both.label(name).is_none() {
                let mut states = BitVec::new();
                for model in [self, other] {
                    let end = states.len() + model.sparse.state_count();
                    states.extend(model.label(name).iter().flat_map(|label| label.states.iter().by_vals()));
                    states.resize(end, false);
                }
                both.labels.push(Label { name: name.clone(), states });
            }
        }
        let offset = self.sparse.state_count() as u32;
        both.initial = self.initial.iter().copied().chain(other.initial.iter().map(|s| State(s.0 + offset))).collect();
        both
    }

    /// A chain whose actions have become states, so that relations which know only labels respect them.
    ///
    /// A transition with an action stops at a new state for that action and target. The new states come
    /// last, and `observations` grows by one class for each action.
    pub(crate) fn actions_as_states(&self, observations: &mut Vec<u32>) -> Sparse {
        let old = &self.sparse;
        let first_class = observations.iter().max().map_or(0, |class| class + 1);
        let mut sparse = old.clone();
        let mut stops = FxHashMap::default();
        for (index, transition) in old.transitions.iter().enumerate() {
            let action = self.actions.id(index);
            if action != Action(0) {
                sparse.transitions[index].target = *stops.entry((action, transition.target)).or_insert_with(|| {
                    sparse.push_sure_choice(transition.target);
                    sparse.end_state();
                    observations.push(first_class + action.0 - 1);
                    State::new(observations.len() - 1)
                });
            }
        }
        sparse
    }
}
