//! Makes a model in memory.

use bitvec::vec::BitVec;
use indexmap::IndexMap;

use super::sums::ACCEPTED;
use super::{ActionNames, INIT, MAX_PLAYERS, Model, ModelType, Players, Rewards, Sparse, State, Values, Variable};
use crate::error::{Error, Result, bail};
use crate::number;

/// The most states in a model.
const MAX_STATES: usize = 2_000_000_000;

/// Puts a [`Model`] together, in any order. Nothing is checked until [`build`](Self::build).
///
/// A sender may try a good link or a poor one, and both lead to the same end through either of two relays:
///
/// ```
/// use simmin::{Actions, MinimiseOptions, ModelBuilder, ModelType};
///
/// let mut builder = ModelBuilder::new(ModelType::Mdp, 4);
/// builder.label("init", [0]).label("delivered", [3]);
/// builder.choice(0, [(1, 0.5), (2, 0.5)]).action("good").reward("cost", 3.0);
/// builder.choice(0, [(0, 0.5), (1, 0.5)]).action("poor").reward("cost", 1.0);
/// for relay in [1, 2] {
///     builder.choice(relay, [(3, 1.0)]).action("forward");
///     builder.state_reward("cost", relay, 0.25);
/// }
/// builder.choice(3, [(3, 1.0)]);
/// let model = builder.build()?;
///
/// let mut options = MinimiseOptions::default();
/// options.actions = Some(Actions::Keep);
/// let quotient = simmin::minimise(&model, &options, &())?;
///
/// let (small, start, relay) = (quotient.model(), quotient.class_of(0).unwrap(), quotient.class_of(1).unwrap());
/// assert_eq!((small.size().states, quotient.class_of(2)), (3, Some(relay)));
/// assert_eq!(small.state_reward("cost", relay), Some(0.25));
/// // A quotient has its own order of choices.
/// let mut costs: Vec<_> = small.actions(start).zip(small.choice_rewards("cost", start).unwrap()).collect();
/// costs.sort_by_key(|&(action, _)| action);
/// assert_eq!(costs, [("good", 3.0), ("poor", 1.0)]);
/// # Ok::<(), simmin::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct ModelBuilder {
    kind: ModelType,
    states: usize,
    choices: Vec<ChoiceBuilder>,
    labels: IndexMap<String, Vec<usize>>,
    state_rewards: IndexMap<String, Vec<(usize, f64)>>,
    variables: IndexMap<String, Vec<i32>>,
    players: IndexMap<String, Vec<usize>>,
}

/// A choice that has been added to a [`ModelBuilder`].
#[derive(Debug, Clone)]
pub struct ChoiceBuilder {
    state: usize,
    steps: Vec<(usize, [f64; 2])>,
    has_rates: bool,
    action: String,
    rewards: Vec<(String, f64)>,
}

impl ChoiceBuilder {
    /// Names its action.
    pub fn action(&mut self, name: &str) -> &mut Self {
        name.clone_into(&mut self.action);
        self
    }

    /// Adds to the reward for taking it, in the structure with this name.
    pub fn reward(&mut self, structure: &str, reward: f64) -> &mut Self {
        self.rewards.push((structure.to_owned(), reward));
        self
    }
}

impl ModelBuilder {
    /// A model with this many states, numbered from 0, and nothing else yet.
    pub fn new(model_type: ModelType, states: usize) -> Self {
        let (labels, state_rewards, variables, players) = Default::default();
        Self { kind: model_type, states, choices: Vec::new(), labels, state_rewards, variables, players }
    }

    /// Adds a choice to a state, as targets with their probabilities, or in a CTMC or CTMDP with their rates. In a
    /// chain a state has at most one choice, and in an LTS a choice is one target with the value 1.
    pub fn choice(&mut self, state: usize, steps: impl IntoIterator<Item = (usize, f64)>) -> &mut ChoiceBuilder {
        self.intervals(state, steps.into_iter().map(|(target, value)| (target, [value; 2])))
    }

    /// Adds a choice of rates, which in a Markov automaton is taken only if the state has no other.
    pub fn rates(&mut self, state: usize, steps: impl IntoIterator<Item = (usize, f64)>) -> &mut ChoiceBuilder {
        let choice = self.choice(state, steps);
        choice.has_rates = true;
        choice
    }

    /// Adds a choice to an interval model, as targets with their lower and upper bounds.
    pub fn intervals(
        &mut self,
        state: usize,
        steps: impl IntoIterator<Item = (usize, [f64; 2])>,
    ) -> &mut ChoiceBuilder {
        let (steps, index) = (steps.into_iter().collect(), self.choices.len());
        self.choices.push(ChoiceBuilder { state, steps, has_rates: false, action: String::new(), rewards: Vec::new() });
        &mut self.choices[index]
    }

    /// Gives states a label. `init` marks the initial states; without it, state 0 is initial.
    pub fn label(&mut self, name: &str, states: impl IntoIterator<Item = usize>) -> &mut Self {
        self.labels.entry(name.to_owned()).or_default().extend(states);
        self
    }

    /// Adds to a state's reward, in the structure with this name.
    pub fn state_reward(&mut self, structure: &str, state: usize, reward: f64) -> &mut Self {
        self.state_rewards.entry(structure.to_owned()).or_default().push((state, reward));
        self
    }

    /// Gives an integer variable its value in each state.
    pub fn variable(&mut self, name: &str, values: impl IntoIterator<Item = i32>) -> &mut Self {
        self.variables.insert(name.to_owned(), values.into_iter().collect());
        self
    }

    /// Gives states of a game to a player. Players are numbered as they are first named, and the first has the states
    /// that nobody is given.
    pub fn player(&mut self, name: &str, states: impl IntoIterator<Item = usize>) -> &mut Self {
        self.players.entry(name.to_owned()).or_default().extend(states);
        self
    }

    /// The model. Reward structures are in the order of their names. Probabilities that sum to 1 within 1e-5 are
    /// rescaled, and in a DTMC or MDP those that sum to less leave the rest as missing mass.
    ///
    /// # Errors
    /// If a state does not exist, a value is negative or not finite, or a choice does not fit the model's type.
    pub fn build(mut self) -> Result<Model> {
        if !(1..=MAX_STATES).contains(&self.states) {
            bail!("a model must have from 1 to {MAX_STATES} states");
        }
        self.check_names()?;
        self.choices.sort_by_key(|choice| (choice.state, !choice.has_rates));
        let mut model = self.transitions()?;
        model.rewards = self.rewards()?;
        model.players = self.players()?;
        for (name, members) in &self.labels {
            let mut states = BitVec::repeat(false, self.states);
            members.iter().try_for_each(|&state| self.state(state).map(|state| states.set(state.index(), true)))?;
            model.add_label(name.clone(), states);
        }
        if !self.labels.contains_key(INIT) {
            model.initial.push(State(0));
        }
        for (name, values) in self.variables {
            if values.len() != self.states {
                bail!("the variable {name} has {} values for {} states", values.len(), self.states);
            }
            model.declared_variables.push(name.clone());
            model.variables.push(Variable { name, is_boolean: false, values });
        }
        let may_lack_mass = matches!(self.kind, ModelType::Dtmc | ModelType::Mdp);
        if !self.kind.has_rates() {
            let rescaled =
                model.require_distributions(ACCEPTED, may_lack_mass).map_err(|(_, cause)| Error::new(cause))?;
            model.warnings.extend(rescaled.map(|(_, remark)| remark));
        }
        if self.kind == ModelType::Ma {
            model.apply_maximal_progress();
        }
        Ok(model)
    }

    fn state(&self, state: usize) -> Result<State> {
        if state >= self.states {
            bail!("state {state} does not exist; the model has {} states", self.states);
        }
        Ok(State::new(state))
    }

    fn players(&self) -> Result<Players> {
        if self.players.is_empty() == (self.kind == ModelType::Smg) || self.players.len() > MAX_PLAYERS as usize {
            bail!("a game has from 1 to {MAX_PLAYERS} players, and a model of another type has none");
        }
        let mut owners = vec![None; if self.players.is_empty() { 0 } else { self.states }];
        for (player, states) in (0..).zip(self.players.values()) {
            for &state in states {
                if owners[self.state(state)?].replace(player).is_some_and(|other| other != player) {
                    bail!("state {state} is given to two players");
                }
            }
        }
        let owners = owners.into_iter().map(Option::unwrap_or_default).collect();
        Ok(Players { names: self.players.keys().cloned().collect(), owners })
    }

    fn structures(&self) -> impl Iterator<Item = &String> {
        self.state_rewards.keys().chain(self.choices.iter().flat_map(|choice| &choice.rewards).map(|(name, _)| name))
    }

    fn check_names(&self) -> Result<()> {
        let actions = self.choices.iter().map(|choice| &choice.action).filter(|name| !name.is_empty());
        let mut names = self
            .labels
            .keys()
            .chain(self.variables.keys())
            .chain(self.players.keys())
            .chain(self.structures())
            .chain(actions);
        match names.find(|name| name.is_empty() || name.contains(|c: char| c.is_control() || c == '"')) {
            Some(name) => bail!("the name {name:?} is empty, or holds a quote or a control character"),
            None => Ok(()),
        }
    }

    fn transitions(&self) -> Result<Model> {
        let kind = self.kind;
        let (mut sparse, mut names, mut actions) = (Sparse::new(Values::default()), ActionNames::default(), Vec::new());
        for choice in &self.choices {
            let state = self.state(choice.state)?;
            (sparse.state_count()..state.index()).for_each(|_| sparse.end_state());
            let is_first = sparse.choice_count() == sparse.choice_starts[state] as usize;
            let start = sparse.transitions.len();
            for &(target, bounds) in &choice.steps {
                let [low, high] = [checked(bounds[0], state)?, checked(bounds[1], state)?];
                if low > high || low < high && !kind.has_intervals() {
                    bail!(
                        "state {state} has the interval [{low}, {high}], which is empty or which a model of type {kind} cannot have"
                    );
                } else if high > 0.0 {
                    sparse.push_interval(self.state(target)?, [low, high.min(low.max(1.0))]);
                }
            }
            if sparse.transitions.len() == start {
                bail!("a choice of state {state} has no transition");
            } else if choice.has_rates && !kind.has_rates() && kind != ModelType::Ma {
                bail!("state {state} has rates, which a model of type {kind} cannot have");
            } else if !is_first && (kind.is_chain() || kind == ModelType::Ma && choice.has_rates) {
                bail!("state {state} has a second choice of a kind of which a model of type {kind} allows one");
            } else if kind == ModelType::Lts && choice.steps.len() > 1 {
                bail!("a choice of state {state} has several targets, which an LTS cannot have");
            }
            sparse.end_choice();
            actions.push(names.id(&choice.action));
        }
        (sparse.state_count()..self.states).for_each(|_| sparse.end_state());
        let mut model = Model::new(kind, sparse);
        model.set_choice_actions(names, actions);
        for choice in self.choices.iter().filter(|choice| choice.has_rates && kind == ModelType::Ma) {
            model.markovian.set(choice.state, true);
        }
        Ok(model)
    }

    fn rewards(&self) -> Result<Vec<Rewards>> {
        let names: std::collections::BTreeSet<&String> = self.structures().collect();
        let mut all: IndexMap<&String, Rewards> = (1..)
            .zip(names)
            .map(|(position, name)| (name, Rewards { name: Some(name.clone()), position, ..Rewards::default() }))
            .collect();
        for (name, &(state, reward)) in
            self.state_rewards.iter().flat_map(|(name, list)| list.iter().map(move |entry| (name, entry)))
        {
            let (state, values) = (self.state(state)?, &mut all[name].on_state);
            values.resize(self.states, 0.0);
            values[state] += checked(reward, state)?;
        }
        for (index, choice) in self.choices.iter().enumerate() {
            for (name, reward) in &choice.rewards {
                let values = &mut all[name].on_choice;
                values.resize(self.choices.len(), 0.0);
                values[index] += checked(*reward, State::new(choice.state))?;
            }
        }
        let mut all: Vec<Rewards> = all.into_values().collect();
        for values in all.iter_mut().flat_map(|rewards| [&mut rewards.on_state, &mut rewards.on_choice]) {
            if values.iter().all(|&value| value == 0.0) {
                values.clear();
            }
        }
        Ok(all)
    }
}

fn checked(value: f64, state: State) -> Result<f64> {
    let (least, most) = number::RANGE.into_inner();
    if value != 0.0 && !number::RANGE.contains(&value) {
        bail!(
            "state {state} has the value {value:e}, which is neither 0 nor within the limits of {least:e} to {most:e}"
        );
    }
    Ok(value.abs())
}
