//! The model part-way through minimising, and how it relates to the input.

use std::borrow::Cow;

use super::eliminate::{Elimination, Gains};
use super::game::Sides;
use super::observe;
use super::plan::Plan;
use super::strategy::step::{Kind, Step};
use crate::bisimulation::{Role, quotient_with_roles};
use crate::error::Result;
use crate::model::{Choice, Image, ModelType, Sparse, State, System};
use crate::progress::Progress;

pub struct Draft<'a> {
    pub plan: &'a Plan<'a>,
    sparse: Cow<'a, Sparse>,
    observations: Vec<u32>,
    /// Present in a game, where the observations also show who chooses.
    sides: Option<Sides>,
    tags: Vec<u32>,
    /// The states from which everything that matters is reached.
    pub roots: Vec<State>,
    /// `None` while this is still the input.
    trace: Option<Trace>,
    /// `None` while each choice earns what its origin does.
    gains: Option<Gains>,
    /// The steps so far, if a strategy is to be lifted through them.
    history: Option<Vec<Step<'a>>>,
}

/// Like the maps of an [`Image`], but all the way from the input.
pub struct Trace {
    pub class_of: Vec<State>,
    pub state_origin: Vec<State>,
    pub choice_origin: Vec<Choice>,
}

impl<'a> Draft<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let model = plan.model;
        let (observations, sides) = match plan.observations() {
            plain if model.kind == ModelType::Smg => {
                let sides = Sides::new(plan, plain);
                (sides.observations(plan, &model.sparse, |state| state), Some(sides))
            }
            plain => (plain, None),
        };
        Self {
            plan,
            sparse: Cow::Borrowed(&model.sparse),
            observations,
            sides,
            tags: plan.tags(),
            roots: if plan.keeps_unreachable { model.sparse.states().collect() } else { model.initial.clone() },
            trace: None,
            gains: None,
            history: None,
        }
    }

    pub fn with_history(self) -> Self {
        Self { history: Some(Vec::new()), ..self }
    }

    pub fn into_history(self) -> Vec<Step<'a>> {
        self.history.unwrap_or_default()
    }

    pub fn sparse(&self) -> &Sparse {
        &self.sparse
    }

    pub fn system(&self) -> System<'_> {
        System { sparse: &self.sparse, observations: &self.observations, tags: &self.tags }
    }

    /// In a game, the observations without the owners.
    pub fn plain_observations(&self) -> Option<Vec<u32>> {
        let plain = &self.sides.as_ref()?.plain;
        Some(self.sparse.states().map(|state| plain[self.state_origin(state)]).collect())
    }

    pub fn state_origin(&self, state: State) -> State {
        self.trace.as_ref().map_or(state, |trace| trace.state_origin[state])
    }

    /// What each choice earns in each of the plan's reward structures.
    pub fn gains(&self) -> Cow<'_, [Vec<f64>]> {
        let choice_origin = |choice| self.trace.as_ref().map_or(choice, |trace| trace.choice_origin[choice]);
        let of_origins = |rewards| {
            let mut gains = Vec::with_capacity(self.sparse.choice_count());
            for state in self.sparse.states() {
                let gain = |choice| self.plan.gain(rewards, self.state_origin(state), choice_origin(choice));
                gains.extend(self.sparse.choices(state).map(gain));
            }
            gains
        };
        match &self.gains {
            Some(gains) => Cow::Borrowed(gains),
            None => self.plan.rewards.iter().copied().map(of_origins).collect(),
        }
    }

    /// From now on a choice carries its gains with it, and so may move to another state.
    pub fn detach_gains(&mut self) {
        self.gains = Some(self.gains().into_owned());
    }

    /// Moves on to an image of the current system, if there is one. Says whether there was.
    pub fn advance(&mut self, kind: Kind, image: impl Into<Option<Image>>) -> bool {
        let Some(image) = image.into() else { return false };
        let (observations, tags) = image.carry(self.system());
        for gains in self.gains.iter_mut().flatten() {
            *gains =
                image.choice_origin.iter().map(|origin| origin.get().map_or(0.0, |origin| gains[origin])).collect();
        }
        let Image { sparse, state_map, mut state_origin, mut choice_origin } = image;
        self.observations = observations;
        let before = (std::mem::replace(&mut self.sparse, Cow::Owned(sparse)), std::mem::replace(&mut self.tags, tags));
        if let (Some(history), (sparse, tags)) = (&mut self.history, before) {
            history.push(Step {
                kind,
                sparse,
                tags,
                state_map: state_map.clone(),
                choice_origin: choice_origin.clone(),
            });
        }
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
        if let Some(sides) = &self.sides {
            self.observations = sides.observations(self.plan, &self.sparse, |state| state_origin[state]);
        }
        self.trace = Some(Trace { class_of, state_origin, choice_origin });
        true
    }

    /// Moves on to the strong quotient under these roles.
    pub fn merge_with_roles(&mut self, roles: &[Role], progress: &dyn Progress) -> Result<()> {
        // For the while, the lowest bit sets the open states apart.
        self.observations
            .iter_mut()
            .zip(roles)
            .for_each(|(class, &role)| *class = 2 * *class + u32::from(role == Role::Open));
        let image = quotient_with_roles(self.system(), roles, progress)?;
        self.observations.iter_mut().for_each(|class| *class /= 2);
        self.advance(Kind::Merge, image);
        Ok(())
    }

    /// Moves on to a structure whose choices earn what the eliminated states did too.
    pub fn advance_with_gains(&mut self, Elimination { image, gains, ways_on }: Elimination) {
        (self.gains, self.tags) = (None, Vec::new());
        self.advance(Kind::Eliminate(ways_on), image);
        self.tags = observe::tags(&self.sparse, &[], gains.len(), |structure, _, choice| gains[structure][choice]);
        self.gains = Some(gains);
    }

    pub fn finish(self) -> (Sparse, Trace, Option<Gains>) {
        let sparse = self.sparse.into_owned();
        let identity = || Trace {
            class_of: sparse.states().collect(),
            state_origin: sparse.states().collect(),
            choice_origin: sparse.all_choices().collect(),
        };
        let trace = self.trace.unwrap_or_else(identity);
        (sparse, trace, self.gains)
    }
}
