//! The players of a turn-based game, and the sides that coalitions make of them.

use bitvec::vec::BitVec;
use rustc_hash::FxHashMap;

use super::{Model, State};

/// The most players in a game. Each has a name, so a header alone must not be able to ask for billions.
pub const MAX_PLAYERS: u32 = 1 << 16;

/// For each player, whether they are on the second of two sides. Empty if nobody is.
pub type Split = Vec<bool>;

/// Both lists are empty unless the model is a game.
#[derive(Debug, Clone, Default)]
pub struct Players {
    /// Explicit files hold no names, so those of their players are empty.
    pub names: Vec<String>,
    /// For each state, who chooses there.
    pub owners: Vec<u32>,
}

impl Players {
    /// The name, or else the number by which a coalition means the player.
    pub fn title(&self, player: usize) -> String {
        if self.names[player].is_empty() { (player + 1).to_string() } else { self.names[player].clone() }
    }

    /// The same players, for a model whose states stand for these.
    pub fn of_states(&self, origins: &[State]) -> Self {
        let owners = origins.iter().map_while(|origin| self.owners.get(origin.index()).copied()).collect();
        Self { names: self.names.clone(), owners }
    }

    /// The states of the players on the second side.
    pub fn states_of(&self, split: &[bool]) -> BitVec {
        self.owners.iter().map(|&owner| split.get(owner as usize) == Some(&true)).collect()
    }
}

/// For each player, the first whom no split parts from them.
pub fn allies(players: usize, splits: &[Split]) -> Vec<u32> {
    let mut first = FxHashMap::default();
    let sides = |player: usize| splits.iter().map(|split| split.get(player) == Some(&true)).collect::<Vec<_>>();
    (0..players).map(|player| *first.entry(sides(player)).or_insert(player as u32)).collect()
}

impl Model {
    /// The players of a game, each by name, or else by their number from 1. Other types have none.
    pub fn players(&self) -> impl ExactSizeIterator<Item = String> {
        (0..self.players.names.len()).map(|player| self.players.title(player))
    }

    /// The position among the [`players`](Self::players) of the one who chooses in a state. `None` unless the model is
    /// a game.
    ///
    /// # Panics
    /// If the state does not exist.
    pub fn owner(&self, state: usize) -> Option<usize> {
        self.players.owners.get(self.existing(state).index()).map(|&owner| owner as usize)
    }
}
