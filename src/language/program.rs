//! A checked source: its names are looked up, its modules copied and composed, and its constants folded.

use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::error::Error;
use crate::expression::scope::Scope;
use crate::expression::terms::Term;
use crate::expression::text::{Position, Text};
use crate::model::{Action, ModelType};

#[derive(Clone)]
pub struct Program {
    pub text: Arc<Text>,
    pub kind: ModelType,
    pub scope: Scope,
    pub initial: Initial,
    /// In the order of PRISM's choices.
    pub moves: Vec<Move>,
    /// Sorted, so the unnamed action comes first. Actions that differ only in their rewards or players have one name.
    pub actions: Vec<String>,
    pub rewards: Vec<RewardStructure>,
    pub modules: Vec<Module>,
    /// Empty unless it is a game.
    pub cast: Cast,
    /// The variables that slicing has given one value, though the source lets them change. Ascending.
    pub dropped: Vec<usize>,
    pub warnings: Vec<String>,
    /// Where Storm would give the source another meaning, each as a clause.
    pub unlike_storm: Vec<String>,
}

/// Who takes each action of a game.
#[derive(Clone, Default)]
pub struct Cast {
    pub names: Vec<String>,
    /// For each action its player, if it has one. Each player has an unnamed action of their own.
    pub of_action: Vec<Option<u32>>,
    /// For each player, the first whom nothing that is preserved tells from them.
    pub allies: Vec<u32>,
}

impl Cast {
    /// The action of a player's commands that have none.
    pub fn unnamed_action(player: u32) -> Action {
        Action(1 + player)
    }

    /// The first ally of the action's player.
    pub fn side(&self, action: Action) -> Option<u32> {
        self.of_action.get(action.index())?.map(|player| self.allies[player as usize])
    }

    /// One action for the unnamed ones of all allies, and any other as it is.
    pub fn shared(&self, action: Action) -> Action {
        self.side(action).filter(|_| action.index() <= self.names.len()).map_or(action, Self::unnamed_action)
    }
}

#[derive(Clone)]
pub enum Initial {
    /// One a variable.
    Values(Vec<i32>),
    /// The ranges are as declared, even once a variable has been dropped.
    Where { condition: Term, ranges: Vec<RangeInclusive<i32>>, at: Position },
}

/// A way to take a step: one enabled command of each part, all at once. Parts write different variables.
#[derive(Clone)]
pub struct Move {
    pub action: Action,
    pub parts: Vec<Vec<Command>>,
    /// Whether its weights are rates. In a Markov automaton such a move comes last, and happens only if no other can.
    pub has_rates: bool,
}

#[derive(Clone)]
pub struct Command {
    pub at: Position,
    pub module: usize,
    pub guard: Term,
    pub branches: Vec<Branch>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Branch {
    /// A probability or a rate, or the upper end of an interval.
    pub weight: Term,
    /// The lower end of the interval, or else `weight` again.
    pub lower: Term,
    /// Each variable at most once, ascending, with its new value.
    pub assignments: Vec<(usize, Term)>,
}

#[derive(Clone)]
pub struct RewardStructure {
    /// `None` for the one that counts time.
    pub at: Option<Position>,
    pub name: Option<String>,
    /// Counted from 1.
    pub position: usize,
    pub on_state: Term,
    /// One for each of the program's actions.
    pub on_action: Vec<Term>,
    /// Whether one of those is the mean of rewards that differ between branches.
    pub is_averaged: bool,
}

/// A module as a copy of another, or of itself. The copies of one original have lists that correspond.
#[derive(Clone)]
pub struct Module {
    pub name: String,
    pub original: usize,
    pub locals: Vec<usize>,
    /// For each name that some copy renames, the variable and the action that it is in this one.
    pub renamed: Vec<(Option<usize>, Option<Action>)>,
    /// If it is an automaton, where each of its edges stands.
    pub edges: Option<Arc<[Position]>>,
}

impl Program {
    pub fn commands(&self) -> impl Iterator<Item = &Command> {
        self.moves.iter().flat_map(|step| &step.parts).flatten()
    }

    /// The names of the actions, each once, and for each action the position of its name.
    pub fn action_names(&self) -> (Vec<String>, Vec<Action>) {
        let mut names = self.actions.clone();
        names.dedup();
        let positions = self.actions.iter().map(|name| Action::new(names.partition_point(|other| other < name)));
        let positions = positions.collect();
        (names, positions)
    }

    /// An error in a command, which says whose it is where its line does not.
    pub fn error(&self, command: &Command, cause: &str) -> Error {
        let Module { name, original, edges, .. } = &self.modules[command.module];
        let owner = match edges {
            Some(edges) => {
                let index = edges.iter().position(|edge| edge.remaining == command.at.remaining);
                in_automaton(name, index)
            }
            None if *original != command.module => format!("in the renamed module {name}, "),
            None => String::new(),
        };
        self.text.error(command.at, owner + cause)
    }
}

/// The start of a message. Edges are counted from 1 in it.
pub fn in_automaton(name: &str, edge: Option<usize>) -> String {
    let edge = edge.map_or(String::new(), |index| format!("edge {} of ", index + 1));
    format!("in {edge}the automaton {name}, ")
}

impl Branch {
    /// The terms that it evaluates.
    pub fn terms(&self) -> impl Iterator<Item = Term> {
        [self.weight, self.lower].into_iter().chain(self.assignments.iter().map(|assignment| assignment.1))
    }

    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        [&mut self.weight, &mut self.lower]
            .into_iter()
            .chain(self.assignments.iter_mut().map(|assignment| &mut assignment.1))
    }
}

impl RewardStructure {
    pub fn terms(&self) -> impl Iterator<Item = Term> {
        self.on_action.iter().copied().chain([self.on_state])
    }

    /// Its name in quotes, or else its position.
    pub fn title(&self) -> String {
        self.name.as_ref().map_or_else(|| self.position.to_string(), |name| format!("\"{name}\""))
    }
}
