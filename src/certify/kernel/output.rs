//! Holds the automaton that the steps have left against the quotient, state by state.

use super::automaton::{Forms, View};
use super::claim::Request;
use super::goal::{LOST, OPEN};
use super::numbers::ZERO;
use super::{Checked, Kernel, require, require_at};
use crate::model::State;

impl Kernel {
    /// The quotient takes the same steps of changing how things are written, and must then be the same automaton.
    /// A flaw names one of its states.
    pub fn conclude(mut self, output: &View, request: &Request) -> Checked {
        let mut other = Self::new(output, request)?;
        require(other.kind == self.kind, "the quotient has another type")?;
        require(other.claim.players == self.claim.players, "the quotient has another number of players")?;
        require(other.claim.skeleton == self.claim.skeleton, "the quotient's properties are not those asked")?;
        let columns = |kernel: &Self| (kernel.claim.variables.len(), kernel.claim.rewards.len());
        require(columns(&other) == columns(&self), "the quotient lacks a variable or a reward structure")?;
        let states = self.automaton.sparse.state_count();
        require(other.automaton.sparse.state_count() == states, "the quotient has another number of states")?;
        if self.is_aimed {
            other.aim()?;
            // A label cannot say that `F goal` is lost. There the quotient must be unable to reach the goal.
            for index in 0..self.claim.objectives.len() {
                let pairs = self.zones(index).iter().zip(other.zones(index));
                let ranks = pairs.map(|zones| u32::from(zones == (&LOST, &OPEN))).collect();
                other.decide(index, LOST, &ranks)?;
            }
            self.forget_what_comes_late()?;
            other.forget_what_comes_late()?;
        }
        if self.is_embedded {
            other.embed()?;
        }
        let (ours, theirs) = (&self.automaton, &mut other.automaton);
        require(
            (ours.marks.len(), ours.tags.len()) == (theirs.marks.len(), theirs.tags.len()),
            "the quotient lacks a label or its actions",
        )?;
        let shared: Vec<_> = other.numbers.iter().map(|value| self.numbers.intern(value.clone())).collect();
        let values = theirs.sparse.transitions.iter_mut().map(|step| &mut step.value);
        for number in theirs.marks.iter_mut().chain(&mut theirs.tags).flatten().chain(values) {
            *number = shared[*number];
        }
        let mut is_initial = [vec![false; states], vec![false; states]];
        for (flags, initial) in is_initial.iter_mut().zip([&ours.initial, &theirs.initial]) {
            for &state in initial {
                flags[state] = true;
            }
        }
        let identity: Vec<State> = ours.sparse.states().collect();
        let [mut our_forms, mut their_forms] = [Forms::default(), Forms::default()];
        for &state in &identity {
            require_at(state, is_initial[0][state] == is_initial[1][state], "it is initial in only one of the two")?;
            let look_alike = ours.marks.iter().zip(&theirs.marks).all(|(one, other)| one[state] == other[state]);
            require_at(state, look_alike, "its labels, variables or rewards are not those that the steps give")?;
            let expected = our_forms.of(ours, &mut self.numbers, &identity, state);
            let found = their_forms.of(theirs, &mut self.numbers, &identity, state);
            require_at(state, expected == found, "its choices are not those that the steps give")?;
        }
        Ok(())
    }

    /// Nothing counts for an objective once it is decided.
    fn forget_what_comes_late(&mut self) -> Checked {
        self.absorb()?;
        self.forget_idle_owners();
        let automaton = &mut self.automaton;
        for (objective, zones) in self.claim.objectives.iter().zip(&automaton.marks[1..]) {
            let Some(reward) = objective.reward else { continue };
            for state in automaton.sparse.states().filter(|&state| zones[state] != OPEN) {
                for choice in automaton.sparse.choices(state) {
                    automaton.tags[reward][choice] = ZERO;
                }
            }
        }
        Ok(())
    }
}
