//! The kernel: it replays the steps of a certificate in rationals, and checks the condition of each.
//!
//! It shares no code with the reductions and searches for nothing. `claim` works out from the properties what may
//! change. An `automaton` holds the model with all that is observed of it, over interned `numbers`. Each step of a
//! `certificate` turns the automaton into one that gives the same answers: see `merge`, `simulation`, `pace`, `goal`,
//! `timeless`, `horizon` and `game`. Last, `output` holds the result against the quotient. `docs/certificates.md` says why
//! each condition suffices.

mod automaton;
mod certificate;
mod claim;
mod game;
mod goal;
mod horizon;
mod merge;
mod numbers;
mod output;
mod pace;
mod simulation;
mod timeless;

use rustc_hash::FxHashMap;

pub use self::automaton::{Automaton, Forms, View, normalise};
pub use self::certificate::{HEADER, Step, parse};
pub use self::claim::{Claim, Request};
pub use self::goal::{LOST, OPEN, WON};
pub use self::numbers::{Number, Numbers, ONE, ZERO};
pub use self::pace::Pace;
pub use self::simulation::Fit;
use crate::model::{ModelType, State};

/// A condition that does not hold.
#[derive(Debug, Clone, Copy)]
pub struct Flaw {
    /// Where it fails, among the states that the step starts from. `State::NONE` if at no one state.
    pub state: State,
    pub cause: &'static str,
}

pub type Checked<T = ()> = Result<T, Flaw>;

/// For each state before a step, the one that it has become, or `State::NONE`. Empty if all stay as they are.
pub type Map = Vec<State>;

fn require_at(state: State, holds: bool, cause: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(Flaw { state, cause }) }
}

fn require(holds: bool, cause: &'static str) -> Checked {
    require_at(State::NONE, holds, cause)
}

#[derive(Clone)]
pub struct Kernel {
    pub kind: ModelType,
    pub claim: Claim,
    pub numbers: Numbers,
    pub automaton: Automaton,
    /// Whether the marks are the zones of the claim's objectives, and the tags their gains.
    pub is_aimed: bool,
    /// Whether rates have been turned into probabilities.
    pub is_embedded: bool,
    /// In a game, the player that each mark of an owner stands for.
    players: FxHashMap<Number, u32>,
}

impl Kernel {
    /// Starts from a model that is to be minimised.
    pub fn new(input: &View, request: &Request) -> Checked<Self> {
        let claim = Claim::new(input, request);
        let mut numbers = Numbers::new();
        let mut automaton = Automaton::default();
        automaton.load(input, &claim, &mut numbers)?;
        let sparse = &automaton.sparse;
        for state in sparse.states() {
            require_at(state, !sparse.is_absorbing(state), "it has no choice")?;
        }
        let (kind, players) = (input.model.kind, FxHashMap::default());
        let mut kernel = Self { kind, claim, numbers, automaton, is_aimed: false, is_embedded: false, players };
        kernel.seat(&input.model.players.owners);
        Ok(kernel)
    }

    /// Takes one step. After a flaw the kernel still stands for the same answers.
    pub fn apply(&mut self, step: &Step) -> Checked<Map> {
        let map = match step.name.as_str() {
            "merge" => self.merge(step),
            "weak" => self.merge_weakly(step),
            "keep" => self.keep(step),
            "drop" | "outrun" => self.drop_choices(step),
            "alternate" => self.alternate(step),
            "aim" => self.aim().map(|()| Map::new()),
            "decide" => self.decide_as_listed(step).map(|()| Map::new()),
            "absorb" => self.absorb(),
            "embed" => self.embed().map(|()| Map::new()),
            "collapse" => self.collapse(step),
            "eliminate" => self.eliminate(step, &mut { u64::MAX }).map(|(map, _)| map),
            "best" => self.keep_best(step),
            "horizon" => self.cut_at_horizon(step),
            _ => Err(Flaw { state: State::NONE, cause: "there is no such step" }),
        };
        self.forget_idle_owners();
        map
    }

    /// The states whose answers must stay.
    pub fn roots(&self) -> Vec<State> {
        match self.claim.asks_about_all_states {
            true => self.automaton.sparse.states().collect(),
            false => self.automaton.initial.clone(),
        }
    }

    /// Whether some values are still rates.
    pub fn has_time(&self) -> bool {
        self.kind.is_continuous() && !self.is_embedded
    }
}
