//! One sparse model for every type.
//!
//! A [`Model`] is a [`Sparse`] structure (states, choices, transitions) with what can be observed of
//! it: labels, actions, rewards and variables. A chain is an automaton with one choice a state, and a
//! rate function is a choice whose values need not sum to 1.

mod classes;
mod derive;
pub(crate) mod graph;
pub(crate) mod index;
mod selection;
mod sparse;
mod system;

use std::fmt;

use bitvec::vec::BitVec;

pub(crate) use self::classes::Classes;
pub(crate) use self::index::{Action, Choice, State, ValueId};
pub use self::selection::{Actions, Selection};
pub(crate) use self::sparse::{Sparse, Transition, Values};
pub(crate) use self::system::{Image, System};
use crate::error::{Error, Result, bail};

pub(crate) const INIT: &str = "init";
pub(crate) const DEADLOCK: &str = "deadlock";

/// What a model's values mean, and whether its states have choices.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelType {
    /// A discrete-time Markov chain, or, where rows sum to less than 1, a fully probabilistic system.
    Dtmc,
    /// A continuous-time Markov chain.
    Ctmc,
    /// A Markov decision process or probabilistic automaton.
    Mdp,
    /// A continuous-time probabilistic automaton: the MDP layout with rates.
    Ctmdp,
    /// A labelled transition system.
    Lts,
}

impl ModelType {
    pub(crate) fn is_chain(self) -> bool {
        matches!(self, Self::Dtmc | Self::Ctmc)
    }

    pub(crate) fn has_rates(self) -> bool {
        matches!(self, Self::Ctmc | Self::Ctmdp)
    }
}

impl fmt::Display for ModelType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Dtmc => "DTMC",
            Self::Ctmc => "CTMC",
            Self::Mdp => "MDP",
            Self::Ctmdp => "CTMDP",
            Self::Lts => "LTS",
        })
    }
}

impl std::str::FromStr for ModelType {
    type Err = Error;

    /// Takes PRISM's names and the paper's, in either case.
    fn from_str(name: &str) -> Result<Self> {
        let name = name.to_ascii_uppercase();
        let refused = match name.as_str() {
            "DTMC" | "FPS" => return Ok(Self::Dtmc),
            "CTMC" => return Ok(Self::Ctmc),
            "MDP" | "PA" => return Ok(Self::Mdp),
            "CTMDP" | "CPA" => return Ok(Self::Ctmdp),
            "LTS" => return Ok(Self::Lts),
            "IDTMC" | "IMDP" | "IPOMDP" => "interval models",
            "POMDP" => "partially observable models",
            "MA" => "Markov automata",
            _ => "models of this type",
        };
        bail!("{refused} ({name}) are not supported; simmin reads DTMC, CTMC, MDP, CTMDP and LTS")
    }
}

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
}

impl Rewards {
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

/// A Markov chain or automaton with its labels, rewards and variables. [`read`](crate::read) makes one.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) kind: ModelType,
    pub(crate) sparse: Sparse,
    /// Ascending.
    pub(crate) initial: Vec<State>,
    /// All but `init`. The first is `deadlock`.
    pub(crate) labels: Vec<Label>,
    pub(crate) actions: ActionTable,
    pub(crate) rewards: Vec<Rewards>,
    pub(crate) variables: Vec<Variable>,
    /// The names in its `.sta`, read or not.
    pub(crate) declared_variables: Vec<String>,
    /// The files that it was read from, which no output may replace.
    pub(crate) sources: Vec<std::path::PathBuf>,
    pub(crate) warnings: Vec<String>,
}

impl Model {
    /// A model with nothing to observe.
    pub(crate) fn new(kind: ModelType, sparse: Sparse) -> Self {
        let deadlock = Label { name: DEADLOCK.into(), states: BitVec::repeat(false, sparse.state_count()) };
        Self {
            kind,
            sparse,
            initial: Vec::new(),
            labels: vec![deadlock],
            actions: ActionTable::default(),
            rewards: Vec::new(),
            variables: Vec::new(),
            declared_variables: Vec::new(),
            sources: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The model's type.
    pub fn model_type(&self) -> ModelType {
        self.kind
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

    /// Each choice of a state, as its targets with their probabilities or rates.
    ///
    /// # Panics
    /// If the state does not exist.
    pub fn choices(&self, state: usize) -> impl Iterator<Item = impl Iterator<Item = (usize, f64)>> {
        assert!(state < self.sparse.state_count(), "state {state} does not exist");
        let entries = |choice| self.sparse.entries(choice).map(|(target, value)| (target.index(), value));
        self.sparse.choices(State::new(state)).map(entries)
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
        self.initial.iter().for_each(|state| states.set(state.index(), true));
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
        let parts: Vec<_> = self.variables.iter().map(|var| format!("{}={}", var.name, var.spell(state))).collect();
        if parts.is_empty() { String::new() } else { format!("({})", parts.join(",")) }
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

    /// An error about the model as a whole.
    pub(crate) fn error(&self, cause: impl Into<String>) -> Error {
        self.sources.first().into_iter().fold(Error::new(cause), |error, path| error.in_file(path))
    }
}

/// The error for a name that the model does not have.
pub(crate) fn unknown(what: &str, name: &str, known: impl Iterator<Item = impl AsRef<str>>) -> Error {
    let known: Vec<String> = known.map(|name| name.as_ref().to_owned()).collect();
    let known = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
    Error::new(format!("the model has no {what} \"{name}\"; it has {known}"))
}
