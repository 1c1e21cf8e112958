//! The players of a game. Its first line starts with `states:players`, and each row with `state:player`.

use super::header::Header;
use crate::error::Result;
use crate::io::text::{Line, Text};
use crate::io::token::{self, Parsed, fields, whole_number};
use crate::model::{MAX_PLAYERS, Players, State};

/// What stands before a colon, and what stands after it if there is one.
pub fn split(field: &[u8]) -> (&[u8], Option<&[u8]>) {
    memchr::memchr(b':', field).map_or((field, None), |colon| (&field[..colon], Some(&field[colon + 1..])))
}

pub fn count(field: &[u8]) -> Parsed<u32> {
    match token::count(field, "the number of players")? {
        players @ 1..=MAX_PLAYERS => Ok(players),
        _ => Err(format!("a game has from 1 to {MAX_PLAYERS} players")),
    }
}

pub fn player(field: Option<&[u8]>, players: u32) -> Parsed<u32> {
    match token::count(field.ok_or("in a game, a row starts with `state:player`")?, "a player")? {
        player if player < players => Ok(player),
        player => Err(format!("player {player} does not exist; the header declares {players} (0 to {})", players - 1)),
    }
}

/// From the owners that the rows name. A state with no row goes to the first player.
pub fn gather(named: &[(State, u32)], header: &Header, text: &Text) -> Result<Players> {
    let mut owners = vec![None; header.layout.states as usize];
    for &(state, owner) in named {
        if let Some(other) = owners[state].replace(owner).filter(|&other| other != owner) {
            let is_wanted = |line: &Line| {
                let (source, player) = split(fields(&line.text).next().unwrap_or_default());
                let numbers = [source, player.unwrap_or_default()].map(|field| whole_number(field, "").ok());
                line.number > header.line.number && numbers == [state.0, owner].map(|own| Some(own.into()))
            };
            let cause = format!("state {state} belongs to player {other} already; only one can move in a state");
            return Err(text.error_where(cause, is_wanted));
        }
    }
    let names = vec![String::new(); header.layout.players as usize];
    Ok(Players { names, owners: owners.into_iter().map(Option::unwrap_or_default).collect() })
}
