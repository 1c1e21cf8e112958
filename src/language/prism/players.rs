//! Gives the moves of a game to its players. A command with an action belongs to the player who lists that action, and
//! one without to the player who lists its module.

use rustc_hash::{FxHashMap, FxHashSet};

use super::syntax::{Name, Player, Source};
use crate::error::{Error, ErrorKind, Result};
use crate::language::program::{Cast, Move, Program};
use crate::model::{Action, MAX_PLAYERS, ModelType};

pub fn cast(source: &Source, program: &mut Program) -> Result<()> {
    let players = &source.players;
    let text = program.text.clone();
    let refuse = |kind, cause: &str| Err(Error::of(kind, cause).in_file(&text.origin));
    match players.first() {
        None if program.kind != ModelType::Smg => return Ok(()),
        None => return refuse(ErrorKind::Invalid, "an smg needs players, as in `player p m, [a] endplayer`"),
        Some(first) if program.kind != ModelType::Smg => {
            return Err(text.error(first.name.at, "only a game has players; give the source the type smg"));
        }
        _ if !source.systems.is_empty() => {
            return refuse(ErrorKind::UnsupportedModel, "games with `system ... endsystem` are not supported");
        }
        _ if players.len() > MAX_PLAYERS as usize => {
            return refuse(ErrorKind::TooLarge, &format!("the game has more than the limit of {MAX_PLAYERS} players"));
        }
        _ => {}
    }
    let mut taken = FxHashSet::default();
    if let Some(Player { name, .. }) = players.iter().find(|player| !taken.insert(&player.name.text)) {
        return Err(text.error(name.at, format!("there is a player {} already", name.text)));
    }
    let owners = |what: &str, known: Vec<&str>, listed: fn(&Player) -> &[Name]| {
        let positions: FxHashMap<&str, usize> = known.iter().copied().zip(0..).collect();
        let mut owners: Vec<Option<u32>> = vec![None; known.len()];
        for (number, player) in (0..).zip(players) {
            for Name { text: name, at } in listed(player) {
                let missing = || text.error(*at, format!("there is no {what} {name}"));
                if let Some(other) = owners[*positions.get(name.as_str()).ok_or_else(missing)?].replace(number) {
                    let other = &players[other as usize].name.text;
                    return Err(text.error(*at, format!("the {what} {name} belongs to the player {other} already")));
                }
            }
        }
        Ok(owners)
    };
    let modules = program.modules.iter().map(|module| module.name.as_str()).collect();
    let of_module = owners("module", modules, |player| &player.modules)?;
    let mut of_action = owners("action", program.actions.iter().map(String::as_str).collect(), |own| &own.actions)?;
    let numbers = 0..players.len() as u32;
    of_action.splice(1..1, numbers.clone().map(Some));
    add_unnamed_actions(program, players.len(), &of_module);
    let names = players.iter().map(|player| player.name.text.clone()).collect();
    program.cast = Cast { names, of_action, allies: numbers.collect() };
    Ok(())
}

/// Puts one for each player after the first action, and moves the commands of that player's modules to it.
fn add_unnamed_actions(program: &mut Program, players: usize, of_module: &[Option<u32>]) {
    program.actions.splice(1..1, std::iter::repeat_n(String::new(), players));
    for rewards in &mut program.rewards {
        let unnamed = rewards.on_action[0];
        rewards.on_action.splice(1..1, std::iter::repeat_n(unnamed, players));
    }
    let shifted = |action: Action| Action::new(action.index() + players);
    for (_, action) in program.modules.iter_mut().flat_map(|module| &mut module.renamed) {
        *action = action.map(shifted);
    }
    for step in std::mem::take(&mut program.moves) {
        if step.action != Action(0) {
            program.moves.push(Move { action: shifted(step.action), ..step });
            continue;
        }
        for commands in step.parts[0].chunk_by(|one, other| of_module[one.module] == of_module[other.module]) {
            let action = of_module[commands[0].module].map_or(Action(0), Cast::unnamed_action);
            program.moves.push(Move { action, parts: vec![commands.to_vec()], has_rates: false });
        }
    }
}
