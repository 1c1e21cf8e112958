//! Prepares a model for questions about its preorder, and sets up the engine for the relation asked for.

use std::borrow::Cow;

use super::automaton::Automaton;
use super::budget::{Budget, OutOfBudget};
use super::condition::Condition;
use super::crew::Crew;
use super::filter::{Filter, Insight};
use super::kin::kin;
use super::order::places;
use super::probabilistic::Probabilistic;
use super::strong::Strong;
use super::weak::Weak;
use super::{Algorithm, SimulationOptions};
use crate::bisimulation;
use crate::error::{Error, ErrorKind, Result};
use crate::model::{Actions, Classes, Model, Sparse, State, System};
use crate::progress::Progress;
use crate::relation::Relation;

/// A system that owns what had to be computed for it.
pub struct Observed<'a> {
    sparse: Cow<'a, Sparse>,
    observations: Vec<u32>,
    tags: Vec<u32>,
}

impl Observed<'_> {
    pub fn system(&self) -> System<'_> {
        System { sparse: &self.sparse, observations: &self.observations, tags: &self.tags }
    }
}

/// Something to do with a relation's condition, whichever that is.
pub trait Task {
    type Output;

    fn run<'a>(self, query: &'a Query, automaton: &'a Automaton<'a>, condition: impl Condition)
    -> Result<Self::Output>;
}

pub struct Query<'a> {
    pub options: &'a SimulationOptions,
    has_rates: bool,
    /// The model itself. A chain whose actions are kept has further states after its own.
    pub whole: Observed<'a>,
    /// Its bisimulation quotient, which has the same preorder, with each state's class.
    quotient: Option<(Observed<'a>, Vec<State>)>,
    pub progress: &'a dyn Progress,
}

impl<'a> Query<'a> {
    pub fn new(model: &'a Model, options: &'a SimulationOptions, progress: &'a dyn Progress) -> Result<Self> {
        model.require_plain_values("simulation")?;
        let is_chain = model.kind.is_chain();
        let has_rates = model.kind.has_rates();
        let keeps_actions = options.actions.map_or(!is_chain, |actions| actions == Actions::Keep);
        options.relation.require_defined_on(model, keeps_actions)?;
        options.lp_solver.require()?;
        let mut classes = Classes::new(model.sparse.state_count());
        for name in model.label_names(&options.labels) {
            classes.split_by_set(&model.states_labelled(name)?);
        }
        let mut whole =
            Observed { sparse: Cow::Borrowed(&model.sparse), observations: classes.finish(), tags: Vec::new() };
        if keeps_actions && !model.actions.ids.is_empty() {
            match is_chain {
                true => whole.sparse = Cow::Owned(model.actions_as_states(&mut whole.observations)),
                false => whole.tags = model.actions.ids.iter().map(|action| action.0).collect(),
            }
        }
        let mut quotient = None;
        if options.algorithm == Algorithm::Filtered || options.relation == Relation::Bisimulation {
            let image =
                bisimulation::quotient(whole.system(), options.relation.equivalence(model.kind, true), progress)?;
            let (observations, tags) = image.carry(whole.system());
            quotient = Some((Observed { sparse: Cow::Owned(image.sparse), observations, tags }, image.state_map));
        }
        Ok(Self { options, has_rates, whole, quotient, progress })
    }

    /// The system on which the preorder is computed.
    pub fn system(&self) -> System<'_> {
        self.quotient.as_ref().map_or(&self.whole, |(quotient, _)| quotient).system()
    }

    /// A state of the model as a state of that system.
    pub fn class_of(&self, state: State) -> State {
        self.quotient.as_ref().map_or(state, |(_, class_of)| class_of[state])
    }

    pub fn automaton<'s>(&self, system: System<'s>) -> Automaton<'s> {
        Automaton::new(system, self.has_rates)
    }

    pub fn strong_condition<'s>(&self, automaton: &'s Automaton<'s>) -> Probabilistic<'s> {
        let combines = self.options.relation == Relation::Probabilistic;
        Probabilistic::new(Strong::new(automaton), combines.then_some(self.options.lp_solver))
    }

    pub fn run<T: Task>(&self, task: T) -> Result<T::Output> {
        self.progress.stage("simulation", "pairs");
        let automaton = self.automaton(self.system());
        match self.options.relation {
            Relation::Weak => {
                let has_paths = self.options.algorithm == Algorithm::Filtered && !self.has_rates;
                let places = if has_paths { places(automaton.system.sparse) } else { Vec::new() };
                task.run(self, &automaton, Weak::new(&automaton, &places))
            }
            _ => task.run(self, &automaton, self.strong_condition(&automaton)),
        }
    }

    pub fn kin(&self, automaton: &Automaton) -> Vec<State> {
        match self.options.algorithm {
            Algorithm::Filtered => kin(automaton, self.options.relation == Relation::Weak),
            _ => Vec::new(),
        }
    }

    pub fn filter<'s>(&self, automaton: &'s Automaton<'s>, kin: Vec<State>) -> Filter<'s> {
        let insight = match self.options.relation {
            _ if self.options.algorithm != Algorithm::Filtered => Insight::Observations,
            Relation::Weak => Insight::Reachability,
            _ => Insight::Steps,
        };
        Filter::new(automaton, insight, kin)
    }

    /// For single questions.
    pub fn crew<C: Condition>(
        &'a self,
        automaton: &'a Automaton<'a>,
        condition: C,
        budget: &'a mut Budget,
    ) -> Crew<'a, C> {
        Crew::new(condition, self.filter(automaton, self.kin(automaton)), budget, self.progress)
    }
}

impl From<OutOfBudget> for Error {
    fn from(_: OutOfBudget) -> Self {
        Self::of(ErrorKind::OutOfBudget, "the work budget ran out before the answer was found; raise `max_pairs`")
    }
}
