//! One sparse model for every type.
//!
//! A [`Model`] is a [`Sparse`] structure (states, choices, transitions) with what can be observed of
//! it: labels, actions, rewards and variables. A chain is an automaton with one choice a state, and a
//! rate function is a choice whose values need not sum to 1. A Markov automaton marks the states whose one choice
//! is a rate function. An interval is a value that also has a lower bound. A game is an automaton with an owner for each state.

mod actions;
pub(crate) mod ahead;
mod builder;
mod canonical;
mod classes;
mod derive;
pub(crate) mod graph;
pub(crate) mod index;
mod kind;
mod origin;
mod players;
mod selection;
mod sparse;
pub(crate) mod sums;
mod system;
mod tidy;
mod view;

use std::borrow::Cow;

use bitvec::vec::BitVec;

pub(crate) use self::actions::ActionNames;
pub use self::builder::{ChoiceBuilder, ModelBuilder};
pub(crate) use self::classes::Classes;
pub(crate) use self::index::{Action, Choice, State, ValueId};
pub use self::kind::ModelType;
pub use self::origin::Building;
pub(crate) use self::origin::{Fingerprint, Origin};
pub(crate) use self::players::{MAX_PLAYERS, Players, Split, allies};
pub use self::selection::{Actions, Selection};
pub(crate) use self::sparse::{Sparse, Transition, Values, all_neighbours};
pub(crate) use self::system::{Image, System};
use crate::arithmetic::Arithmetic;
use crate::error::{Error, ErrorKind, Result};

pub(crate) const INIT: &str = "init";
pub(crate) const DEADLOCK: &str = "deadlock";

/// How large a model is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Size {
    /// The number of states.
    pub states: usize,
    /// The number of choices. In a chain, each state with a transition has one.
    pub choices: usize,
    /// The number of transitions.
    pub transitions: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct Label {
    pub name: String,
    pub states: BitVec,
}

/// One reward structure. An empty list stands for all zeros.
#[derive(Debug, Clone, Default)]
pub(crate) struct Rewards {
    pub name: Option<String>,
    /// Its place among the structures of the input, counted from 1.
    pub position: usize,
    pub on_state: Vec<f64>,
    /// In a chain, the mean of the transition rewards over the state's row.
    pub on_choice: Vec<f64>,
    /// Whether some choice's reward is the mean of rewards that differ. That keeps expectations, and no more.
    pub is_averaged: bool,
}

impl Rewards {
    /// The position of the structure that simmin adds to count steps or time.
    pub const TIME: usize = 0;

    /// One for each step or unit of time, with a name that none of the `others` has.
    pub fn time(states: usize, others: &[Self]) -> Self {
        let mut name = "simmin_time".to_owned();
        while others.iter().any(|other| other.answers_to(&name)) {
            name.push('_');
        }
        Self { name: Some(name), position: Self::TIME, on_state: vec![1.0; states], ..Self::default() }
    }

    /// Its name, or else its position.
    pub fn title(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.position.to_string())
    }

    pub fn answers_to(&self, name: &str) -> bool {
        self.name.as_deref() == Some(name) || name.parse() == Ok(self.position)
    }

    pub fn of_state(&self, state: State) -> f64 {
        self.on_state.get(state.index()).copied().unwrap_or(0.0)
    }

    pub fn of_choice(&self, choice: Choice) -> f64 {
        self.on_choice.get(choice.index()).copied().unwrap_or(0.0)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Variable {
    pub name: String,
    pub is_boolean: bool,
    pub values: Vec<i32>,
}

impl Variable {
    pub fn spell(&self, state: State) -> String {
        let value = self.values[state];
        if self.is_boolean { (value != 0).to_string() } else { value.to_string() }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct ActionTable {
    /// Sorted, so the unnamed action comes first. Empty if the model has no actions.
    pub names: Vec<String>,
    /// One a choice in an automaton, one a transition in a chain. Empty if the model has no actions.
    pub ids: Vec<Action>,
}

impl ActionTable {
    /// The action of the choice, or in a chain of the transition, with this index.
    pub fn id(&self, index: usize) -> Action {
        self.ids.get(index).copied().unwrap_or_default()
    }

    pub fn name(&self, index: usize) -> &str {
        self.ids.get(index).map_or("", |&action| &self.names[action])
    }
}

/// A Markov chain or automaton with its labels, rewards and variables. [`read`](crate::read) and
/// [`ModelBuilder`] make one.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) kind: ModelType,
    pub(crate) sparse: Sparse,
    /// If it is exact, the values and rewards are names of rationals.
    pub(crate) arithmetic: Arithmetic,
    /// In a Markov automaton, the states that wait: each has exactly one choice, whose values are rates. The
    /// choices of all other states are distributions. Empty in every other type.
    pub(crate) markovian: BitVec,
    /// Only while a Markov automaton is minimised, when its rates have been divided by these. One a state.
    pub(crate) exit_rates: Vec<f64>,
    pub(crate) players: Players,
    /// Ascending.
    pub(crate) initial: Vec<State>,
    /// All but `init`. The first is `deadlock`.
    pub(crate) labels: Vec<Label>,
    pub(crate) actions: ActionTable,
    pub(crate) rewards: Vec<Rewards>,
    /// False if the file may list its reward structures in another order than their source did, as Storm's do.
    pub(crate) has_ordered_rewards: bool,
    pub(crate) variables: Vec<Variable>,
    /// The names in its `.sta`, read or not.
    pub(crate) declared_variables: Vec<String>,
    /// The files that it was read from, which no output may replace.
    pub(crate) sources: Vec<std::path::PathBuf>,
    pub(crate) warnings: Vec<String>,
    /// Where Storm would give its source another meaning than PRISM does, each as a clause.
    pub(crate) unlike_storm: Vec<String>,
    /// Present if it was built from a PRISM source.
    pub(crate) origin: Option<std::sync::Arc<Origin>>,
}

impl Model {
    /// A model with nothing to observe.
    pub(crate) fn new(kind: ModelType, sparse: Sparse) -> Self {
        let deadlock = Label { name: DEADLOCK.into(), states: BitVec::repeat(false, sparse.state_count()) };
        Self {
            kind,
            markovian: BitVec::repeat(false, if kind == ModelType::Ma { sparse.state_count() } else { 0 }),
            sparse,
            arithmetic: Arithmetic::default(),
            players: Players::default(),
            initial: Vec::new(),
            labels: vec![deadlock],
            actions: ActionTable::default(),
            rewards: Vec::new(),
            has_ordered_rewards: true,
            variables: Vec::new(),
            declared_variables: Vec::new(),
            sources: Vec::new(),
            warnings: Vec::new(),
            unlike_storm: Vec::new(),
            origin: None,
            exit_rates: Vec::new(),
        }
    }

    /// The model's type.
    pub fn model_type(&self) -> ModelType {
        self.kind
    }

    /// Whether it was read [exactly](crate::ReadOptions::exact). The doubles that it gives are then only near its values.
    pub fn is_exact(&self) -> bool {
        self.arithmetic.is_exact()
    }

    /// An exact model with its values rounded, and any other as it is.
    pub(crate) fn in_doubles(&self) -> Cow<'_, Self> {
        match self.is_exact() {
            true => Cow::Owned(Self { arithmetic: Arithmetic::default(), ..self.clone() }),
            false => Cow::Borrowed(self),
        }
    }

    /// Its numbers of states, choices and transitions.
    pub fn size(&self) -> Size {
        let sparse = &self.sparse;
        Size { states: sparse.state_count(), choices: sparse.choice_count(), transitions: sparse.transitions.len() }
    }

    /// The initial states, ascending.
    pub fn initial_states(&self) -> impl Iterator<Item = usize> {
        self.initial.iter().map(|state| state.index())
    }

    /// Each choice of a state, as its targets with their probabilities or rates. Of an interval, that is the
    /// upper bound.
    ///
    /// # Panics
    /// If the state does not exist.
    pub fn choices(&self, state: usize) -> impl Iterator<Item = impl Iterator<Item = (usize, f64)>> {
        let entries = |choice| self.sparse.entries(choice).map(|(target, value)| (target.index(), value));
        self.sparse.choices(self.existing(state)).map(entries)
    }

    /// Each choice of a state, as its targets with their lower and upper bounds. The two differ only in an
    /// interval model.
    ///
    /// # Panics
    /// If the state does not exist.
    pub fn intervals(&self, state: usize) -> impl Iterator<Item = impl Iterator<Item = (usize, [f64; 2])>> {
        let entries = |choice| self.sparse.intervals(choice).map(|(target, bounds)| (target.index(), bounds));
        self.sparse.choices(self.existing(state)).map(entries)
    }

    /// Whether the values of a state's choices are rates. In a Markov automaton that differs from state to state.
    pub fn has_rates(&self, state: usize) -> bool {
        self.kind.has_rates() || self.markovian.get(state).is_some_and(|waits| *waits)
    }

    /// Each label other than `init`, with the states in which it holds.
    pub fn labels(&self) -> impl Iterator<Item = (&str, impl Iterator<Item = usize>)> {
        self.labels.iter().map(|label| (label.name.as_str(), label.states.iter_ones()))
    }

    /// The names of the actions that were read.
    pub fn action_names(&self) -> impl Iterator<Item = &str> {
        self.actions.names.iter().skip(1).map(String::as_str)
    }

    /// The names of the reward structures that were read. One without a name goes by its position, from 1.
    pub fn reward_names(&self) -> impl Iterator<Item = String> {
        self.rewards.iter().map(Rewards::title)
    }

    /// The names of the variables that were read.
    pub fn variable_names(&self) -> impl Iterator<Item = &str> {
        self.variables.iter().map(|variable| variable.name.as_str())
    }

    /// What the reader accepted but the user should know.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How it was built, if it comes from a PRISM source.
    pub fn building(&self) -> Option<&Building> {
        self.origin.as_ref().map(|origin| &origin.building)
    }

    /// The name of each variable that a property can mention, and whether it is a boolean: those that were read,
    /// and then all of its source's.
    pub(crate) fn known_variables(&self) -> impl Iterator<Item = (&str, bool)> {
        let declared = self.origin.iter().flat_map(|origin| &origin.scope.variables);
        let read = self.variables.iter().map(|variable| (variable.name.as_str(), variable.is_boolean));
        read.chain(
            declared.map(|variable| (variable.name.as_str(), variable.of_type == crate::expression::ast::Type::Bool)),
        )
    }

    pub(crate) fn label(&self, name: &str) -> Option<&Label> {
        self.labels.iter().find(|label| label.name == name)
    }

    /// The labels that a selection means. `init` is among them only if it is named.
    pub(crate) fn label_names<'a>(&'a self, selection: &'a Selection) -> Vec<&'a str> {
        match selection {
            Selection::All => self.labels.iter().map(|label| label.name.as_str()).collect(),
            Selection::Named(names) => names.iter().map(String::as_str).collect(),
        }
    }

    fn initial_set(&self) -> BitVec {
        let mut states = BitVec::repeat(false, self.sparse.state_count());
        for state in self.initial.iter() {
            states.set(state.index(), true);
        }
        states
    }

    /// Each label with its states, `init` first.
    pub(crate) fn all_labels(&self) -> Vec<Label> {
        let init = Label { name: INIT.into(), states: self.initial_set() };
        std::iter::once(init).chain(self.labels.iter().cloned()).collect()
    }

    /// The states of a label, `init` included.
    pub(crate) fn states_labelled(&self, name: &str) -> Result<BitVec> {
        if name == INIT {
            return Ok(self.initial_set());
        }
        let names = || std::iter::once(INIT).chain(self.labels.iter().map(|label| label.name.as_str()));
        self.label(name).map(|label| label.states.clone()).ok_or_else(|| unknown("label", name, names()))
    }

    /// The variables of a state, as `(x=1,b=true)`. Empty if none were read.
    pub(crate) fn valuation(&self, state: State) -> String {
        valuation(&self.variables, state)
    }

    /// For a message about a name that is no variable.
    pub(crate) fn variables_hint(&self) -> String {
        match self.declared_variables.join(", ") {
            names if names.is_empty() => "variables come from a .sta file, and the model has none".into(),
            names => format!("the model's variables are {names}"),
        }
    }

    pub(crate) fn require_initial_states(&self) -> Result<()> {
        if self.initial.is_empty() {
            return Err(self.error("the model has no initial state; mark one with the label \"init\" in its .lab file"));
        }
        Ok(())
    }

    /// Refuses Markov automata, games and interval models. `job` is a noun, such as `simulation`.
    pub(crate) fn require_plain_values(&self, job: &str) -> Result<()> {
        let cause = match self.kind {
            ModelType::Ma => format!("{job} is not supported for Markov automata"),
            ModelType::Smg => format!("{job} is not supported for games (SMG)"),
            kind if kind.has_intervals() => format!("{job} is not supported for interval models ({kind})"),
            _ => return Ok(()),
        };
        Err(self.error(cause).with_kind(ErrorKind::Unsupported))
    }

    /// Refuses the types in which a choice for each state leaves no plain chain.
    pub(crate) fn require_strategies(&self, job: &str) -> Result<()> {
        if self.kind == ModelType::Smg { Ok(()) } else { self.require_plain_values(job) }
    }

    /// An error about the model as a whole.
    pub(crate) fn error(&self, cause: impl Into<String>) -> Error {
        self.sources.first().into_iter().fold(Error::new(cause), |error, path| error.in_file(path))
    }
}

pub(crate) fn valuation(variables: &[Variable], state: State) -> String {
    let parts: Vec<_> = variables.iter().map(|var| format!("{}={}", var.name, var.spell(state))).collect();
    if parts.is_empty() { String::new() } else { format!("({})", parts.join(",")) }
}

/// The error for a name that the model does not have.
pub(crate) fn unknown(what: &str, name: &str, known: impl Iterator<Item = impl AsRef<str>>) -> Error {
    let known: Vec<String> = known.map(|name| name.as_ref().to_owned()).collect();
    let known = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
    Error::of(ErrorKind::Options, format!("the model has no {what} \"{name}\"; it has {known}"))
}
