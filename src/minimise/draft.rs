//! The model part-way through minimising, and how it relates to the input.

use std::borrow::Cow;

use crate::model::{Choice, Image, Model, Sparse, State, System};

pub struct Draft<'a> {
    sparse: Cow<'a, Sparse>,
    observations: Vec<u32>,
    tags: Vec<u32>,
    /// The states from which everything that matters is reached.
    pub roots: Vec<State>,
    /// `None` while this is still the input.
    trace: Option<Trace>,
}

/// Like the maps of an [`Image`], but all the way from the input.
pub struct Trace {
    pub class_of: Vec<State>,
    pub state_origin: Vec<State>,
    pub choice_origin: Vec<Choice>,
}

impl<'a> Draft<'a> {
    pub fn new(model: &'a Model, observations: Vec<u32>, tags: Vec<u32>, roots: Vec<State>) -> Self {
        Self { sparse: Cow::Borrowed(&model.sparse), observations, tags, roots, trace: None }
    }

    pub fn system(&self) -> System<'_> {
        System { sparse: &self.sparse, observations: &self.observations, tags: &self.tags }
    }

    pub fn state_origin(&self, state: State) -> State {
        self.trace.as_ref().map_or(state, |trace| trace.state_origin[state])
    }

    pub fn choice_origin(&self, choice: Choice) -> Choice {
        self.trace.as_ref().map_or(choice, |trace| trace.choice_origin[choice])
    }

    /// Moves on to an image of the current system, if there is one. Says whether there was.
    pub fn advance(&mut self, image: impl Into<Option<Image>>) -> bool {
        let Some(image) = image.into() else { return false };
        (self.observations, self.tags) = image.carry(self.system());
        let Image { sparse, state_map, mut state_origin, mut choice_origin } = image;
        self.sparse = Cow::Owned(sparse);
        self.roots.iter_mut().for_each(|root| *root = state_map[*root]);
        let class_of = match self.trace.take() {
            None => state_map,
            Some(mut trace) => {
                state_origin.iter_mut().for_each(|state| *state = trace.state_origin[*state]);
                choice_origin
                    .iter_mut()
                    .filter(|choice| **choice != Choice::NONE)
                    .for_each(|choice| *choice = trace.choice_origin[*choice]);
                trace
                    .class_of
                    .iter_mut()
                    .filter(|class| **class != State::NONE)
                    .for_each(|class| *class = state_map[*class]);
                trace.class_of
            }
        };
        self.trace = Some(Trace { class_of, state_origin, choice_origin });
        true
    }

    pub fn finish(self) -> (Sparse, Trace) {
        let sparse = self.sparse.into_owned();
        let identity = || Trace {
            class_of: sparse.states().collect(),
            state_origin: sparse.states().collect(),
            choice_origin: sparse.all_choices().collect(),
        };
        let trace = self.trace.unwrap_or_else(identity);
        (sparse, trace)
    }
}
