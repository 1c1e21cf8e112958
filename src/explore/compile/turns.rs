//! Whose turn it is in a state of a game.

use super::branches::Branches;
use super::fault::Fault;
use super::layout::Layout;
use crate::error::Error;
use crate::explore::analyse::blueprint::Blueprint;
use crate::expression::terms::Substitution;
use crate::language::program::{Command, Program};
use crate::model::Action;

pub struct Turns {
    /// For each action its player, if it has one. Empty unless the program is a game.
    players: Vec<Option<u32>>,
    /// Whether a choice may be there twice, because the variable that kept two commands apart has been dropped.
    allows_repeats: bool,
    width: usize,
}

impl Turns {
    /// A symmetry can give one player's move to an ally, so with one only the sides are told apart.
    pub fn new(blueprint: &Blueprint, layout: &Layout) -> Self {
        let Program { cast, dropped, .. } = &blueprint.program;
        let players = match blueprint.symmetries.is_empty() {
            true => cast.of_action.clone(),
            false => (0..cast.of_action.len()).map(|action| cast.side(Action::new(action))).collect(),
        };
        Self { players, allows_repeats: !dropped.is_empty(), width: layout.width }
    }

    #[inline]
    pub fn is_game(&self) -> bool {
        !self.players.is_empty()
    }

    /// The owner of the state whose choices are those from `first` on. As in PRISM-games, that player also gets the
    /// choices that belong to nobody, and a state with only one of those goes to the first player.
    #[inline(never)]
    pub fn owner(&self, branches: &Branches, first: usize) -> Result<u32, Fault> {
        let choices = &branches.choices[first..];
        let mut owned = choices.iter().filter_map(|&(action, _)| Some((action, self.players[action]?)));
        if let Some((action, owner)) = owned.next() {
            return owned.find(|other| other.1 != owner).map_or(Ok(owner), |other| Err(Fault::Turn([action, other.0])));
        }
        let content = |choice: usize| {
            let span = branches.span(choice);
            let targets = &branches.words[span.start * self.width..span.end * self.width];
            (branches.choices[choice].0, targets, &branches.weights[span])
        };
        match (first + 1..branches.choices.len())
            .find(|&other| !self.allows_repeats || content(other) != content(first))
        {
            Some(other) => Err(Fault::Turn([choices[0].0, branches.choices[other].0])),
            None => Ok(0),
        }
    }
}

/// The error for a state in which these two actions are possible, and belong to different players or to none.
pub fn dispute(program: &Program, actions: [Action; 2], values: impl Iterator<Item = i32>, state: &str) -> Error {
    let mut scope = program.scope.clone();
    let mut fixing =
        Substitution::new(values.enumerate().map(|(variable, value)| (variable, scope.value(variable, value))));
    let mut enabled = |action: Action| -> Vec<&Command> {
        let is_enabled = |command: &&Command| {
            let guard = fixing.apply(&mut scope.terms, command.guard);
            scope.terms.number(guard).is_some_and(|truth| truth != 0.0)
        };
        let moves = program.moves.iter().filter(|step| step.action == action);
        moves.flat_map(|step| &step.parts).flatten().filter(is_enabled).collect()
    };
    let commands = actions.map(&mut enabled);
    let (Some(&one), Some(&other)) = (commands[0].first(), commands[1].last()) else {
        return Error::internal(format_args!("state {state} has a choice, and no command for it"));
    };
    let describe = |action: Action, command: &Command| {
        let (module, line) = (&program.modules[command.module].name, program.text.line(command.at));
        format!("[{}] of the module {module} on line {line}", program.actions[action])
    };
    let [first, second] = [describe(actions[0], one), describe(actions[1], other)];
    let cause = match actions.map(|action| program.cast.of_action[action].map(|own| &program.cast.names[own as usize]))
    {
        [Some(player), Some(rival)] => format!("two players can move: {player} by {first}, and {rival} by {second}"),
        _ => format!("there is a choice that belongs to no player: between {first} and {second}"),
    };
    program.text.error(one.at, format!("in state {state}, {cause}"))
}
