//! Compares single choices through a partition, value by value.

use super::Equivalence;
use super::lift::{Lifter, same_masses};
use crate::model::{Choice, State, System};

pub struct Matcher<'a> {
    system: System<'a>,
    lifters: [Lifter; 2],
}

impl<'a> Matcher<'a> {
    pub fn new(system: System<'a>) -> Self {
        Self { system, lifters: Default::default() }
    }

    /// A choice of `state` that has the tag of `wanted`, and its mass into each class. The search starts at the
    /// position `hint`.
    pub fn choice_like(&mut self, class_of: &[State], state: State, wanted: Choice, hint: usize) -> Option<Choice> {
        let (system, [one, other]) = (self.system, &mut self.lifters);
        let masses = one.lift_sorted(system.sparse, class_of, Equivalence::Strong, state, wanted);
        let choices = system.sparse.choices(state);
        choices.clone().skip(hint).chain(choices.take(hint)).find(|&choice| {
            system.tag(choice) == system.tag(wanted) && {
                let own = other.lift_sorted(system.sparse, class_of, Equivalence::Strong, state, choice);
                same_masses(masses, own.iter().map(|mass| (mass.class, mass.value())))
            }
        })
    }

    /// Whether each of two states has all the choices of the other.
    pub fn are_alike(&mut self, class_of: &[State], one: State, other: State) -> bool {
        [(one, other), (other, one)].into_iter().all(|(from, to)| {
            let mut choices = self.system.sparse.choices(from).enumerate();
            choices.all(|(position, choice)| self.choice_like(class_of, to, choice, position).is_some())
        })
    }
}
