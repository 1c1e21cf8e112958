//! The one goal that the properties of a game share: the states in which it is settled, and its value as a problem.

use bitvec::vec::BitVec;

use crate::minimise::settle::{Settled, SharedGoal, Zones, assign};
use crate::model::{Model, Rewards, State};
use crate::property::{Analysis, Direction, Objective};
use crate::solve::{Arena, Bounds, Game, Staying, Unbounded};

impl Objective {
    /// The same objective of a game, as the side sees it that maximises the probability or minimises the reward.
    pub(in crate::minimise) fn for_the_seeker(mut self) -> Self {
        let wanted = if self.rewards.is_none() { Direction::Max } else { Direction::Min };
        if std::mem::replace(&mut self.direction, wanted) != wanted {
            self.opponents = self.opponents.iter().map(|is_opponent| !is_opponent).collect();
        }
        self
    }
}

/// For objectives as their seeker sees them. A total reward is settled where no more of it need be, or can be, earned.
pub fn settle_shared(model: &Model, objectives: &[Objective], zones: Zones, analysis: &mut Analysis) -> Settled {
    let Zones { goal, through } = &zones;
    let Objective { direction, rewards, is_total, ref opponents, .. } = objectives[0];
    let opposed = model.players.states_of(opponents);
    let seeks = if is_total { opposed } else { !opposed };
    let arena = Arena::new(&model.sparse, &seeks);
    let surely = || arena.almost_surely(goal, through, |_, _| true).won;
    let (hopeful, reached) = match rewards.map(|index| &model.rewards[index]) {
        Some(rewards) if is_total => {
            let earns = |state, choice| rewards.of_state(state) + rewards.of_choice(choice) != 0.0;
            let nowhere = BitVec::repeat(false, goal.len());
            (!nowhere.clone(), !arena.possibly(&nowhere, through, earns).won)
        }
        Some(_) => (surely(), goal.clone()),
        None => {
            let is_timeless = objectives.iter().all(|objective| !objective.has_deadline);
            (arena.possibly(goal, through, |_, _| false).won, if is_timeless { surely() } else { goal.clone() })
        }
    };
    for objective in objectives {
        assign(analysis, objective.goal, reached.clone());
        if let Some(constraint) = objective.constraint {
            assign(analysis, constraint, hopeful.clone());
        }
    }
    let absorbing = !hopeful | &reached;
    let shared = Some(SharedGoal { reached, direction, is_wanted: true, is_total, opponents: opponents.clone() });
    Settled { absorbing, shared, zones: vec![zones], is_unanimous: true }
}

/// One goal of a game, in some model.
pub struct Pursuit<'a> {
    pub model: &'a Model,
    pub goal: &'a BitVec,
    pub open: &'a BitVec,
    /// The states of the side that minimises the probability, or maximises the reward.
    pub opposed: &'a BitVec,
    pub rewards: Option<&'a Rewards>,
    pub is_total: bool,
}

impl Pursuit<'_> {
    /// Poses it. With `counts_misses` a probability is that of missing the goal, which keeps its digits if it is small.
    pub fn pose<T>(&self, counts_misses: bool, solve: impl FnOnce(Game) -> T) -> T {
        let Self { model, goal, open, opposed, rewards, is_total } = *self;
        let (direction, reached, missed) = match rewards {
            Some(_) => (Direction::Min, Bounds::ZERO, Bounds::INFINITE),
            None if counts_misses => (Direction::Min, Bounds::ZERO, Bounds::ONE),
            None => (Direction::Max, Bounds::ONE, Bounds::ZERO),
        };
        let worth = &|state: State| if goal[state.index()] { reached } else { missed };
        let staying = if is_total { Staying::Total } else { Staying::Worth(missed) };
        let is_probability = rewards.is_none();
        solve(Game { problem: Unbounded { model, open, worth, rewards, staying, direction, is_probability }, opposed })
    }
}
