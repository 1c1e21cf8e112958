//! Compares single choices through a partition, value by value.

use super::Equivalence;
use super::project::{Class, Projector, same_masses};
use crate::model::{Choice, State, System};

pub struct Matcher<'a, C = State> {
    system: System<'a>,
    projectors: [Projector<C>; 2],
}

impl<'a, C: Class + Default> Matcher<'a, C> {
    pub fn new(system: System<'a>) -> Self {
        Self { system, projectors: Default::default() }
    }

    /// A choice of `state` that has the tag of `wanted`, and its mass into each class. The search starts at the
    /// position `hint`.
    pub fn choice_like(&mut self, class_of: &[C], state: State, wanted: Choice, hint: usize) -> Option<Choice> {
        let Self { system, projectors: [one, other] } = self;
        let masses = one.project_sorted(system.sparse, class_of, Equivalence::Strong, state, wanted);
        let choices = system.sparse.choices(state);
        choices.clone().skip(hint).chain(choices.take(hint)).find(|&choice| {
            system.tag(choice) == system.tag(wanted) && {
                let own = other.project_sorted(system.sparse, class_of, Equivalence::Strong, state, choice);
                same_masses(masses, own.iter().map(|mass| (mass.class, mass.value())))
            }
        })
    }

    /// Whether each of two states has all the choices of the other.
    pub fn are_alike(&mut self, class_of: &[C], one: State, other: State) -> bool {
        [(one, other), (other, one)].into_iter().all(|(from, to)| {
            let mut choices = self.system.sparse.choices(from).enumerate();
            choices.all(|(position, choice)| self.choice_like(class_of, to, choice, position).is_some())
        })
    }
}
