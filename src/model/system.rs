//! What the reductions work on, and what they return.

use super::{Choice, Sparse, State};

/// A transition structure with everything observable boiled down to class numbers.
#[derive(Clone, Copy)]
pub struct System<'a> {
    pub sparse: &'a Sparse,
    /// One a state. States are related only if these agree.
    pub observations: &'a [u32],
    /// One a choice, for its action and rewards. Choices match only if these agree. Empty if all do.
    pub tags: &'a [u32],
}

impl System<'_> {
    #[inline]
    pub fn tag(&self, choice: Choice) -> u32 {
        self.tags.get(choice.index()).copied().unwrap_or(0)
    }
}

/// A smaller structure, and how it relates to the one it was made from.
pub struct Image {
    pub sparse: Sparse,
    /// For each old state its new one, or `State::NONE`.
    pub state_map: Vec<State>,
    /// For each new state an old one that stands for it.
    pub state_origin: Vec<State>,
    /// For each new choice the old one, or `Choice::NONE` for a self-loop that was added.
    pub choice_origin: Vec<Choice>,
}

impl Image {
    /// The observations and tags of the new structure.
    pub fn carry(&self, old: System) -> (Vec<u32>, Vec<u32>) {
        let observations = self.state_origin.iter().map(|&state| old.observations[state]).collect();
        let tags = self.choice_origin.iter().filter(|_| !old.tags.is_empty()).map(|&choice| old.tag(choice)).collect();
        (observations, tags)
    }
}
