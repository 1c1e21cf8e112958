//! Finds the states at which every property's answer is known, so that they can be made absorbing.

use bitvec::vec::BitVec;
use indexmap::IndexSet;

use crate::model::graph::{Backward, Quantifier};
use crate::model::{Model, ModelType, Split, State};
use crate::property::{Analysis, Direction, Literal, Objective};

pub struct Settled {
    pub absorbing: BitVec,
    /// Present if all objectives have the same goal, constraint, direction and rewards.
    pub shared: Option<SharedGoal>,
    /// The objectives' distinct zones.
    pub zones: Vec<Zones>,
    /// Whether all objectives have the same direction and rewards.
    pub is_unanimous: bool,
}

impl Settled {
    /// Whether objectives that share no goal in the whole model do so among these states.
    pub fn would_be_shared_on(&self, states: &[State]) -> bool {
        let agree = |one: &Zones, other: &Zones, state: usize| {
            one.goal[state] == other.goal[state] && one.through[state] == other.through[state]
        };
        self.shared.is_none()
            && self.is_unanimous
            && self.zones.windows(2).all(|pair| states.iter().all(|state| agree(&pair[0], &pair[1], state.index())))
    }
}

pub struct SharedGoal {
    /// The absorbing states that count as the goal. From the others it is never reached, or for rewards not surely.
    pub reached: BitVec,
    pub direction: Direction,
    /// Whether the scheduler wants to reach it: one that maximises the probability, or minimises the reward,
    /// which is infinite otherwise.
    pub is_wanted: bool,
    /// Whether the reward of a path that misses it is what that earns.
    pub is_total: bool,
    /// In a game, the players who have the opposite direction. The others want to reach it.
    pub opponents: Split,
}

/// An objective's goal, and the other states through which it may be reached.
#[derive(PartialEq, Eq, Hash)]
pub struct Zones {
    pub goal: BitVec,
    pub through: BitVec,
}

pub fn zones(objective: &Objective, analysis: &Analysis) -> Zones {
    let states = |literal: Literal| {
        let states = analysis.atoms[literal.atom].states.clone();
        if literal.is_negated { !states } else { states }
    };
    let mut goal = states(objective.goal);
    let allowed = objective.constraint.map_or_else(|| BitVec::repeat(true, goal.len()), states);
    if objective.goal_is_constrained {
        goal &= &allowed;
    }
    Zones { through: allowed & !goal.clone(), goal }
}

pub fn assign(analysis: &mut Analysis, literal: Literal, states: BitVec) {
    analysis.atoms[literal.atom].states = if literal.is_negated { !states } else { states };
}

/// For properties that are made of objectives. `None` if there is none. It rewrites their atoms to fit the absorbing
/// states.
pub fn settle(model: &Model, analysis: &mut Analysis) -> Option<Settled> {
    let is_game = model.kind == ModelType::Smg;
    let objectives = analysis.needs.iter().flat_map(|(_, needs)| needs.objectives.clone());
    let objectives: Vec<Objective> = objectives.map(|own| if is_game { own.for_the_seeker() } else { own }).collect();
    let first = objectives.first()?;
    let first_zones = zones(first, analysis);
    let is_unanimous = objectives.iter().all(|other| {
        (other.direction, other.rewards, other.is_total) == (first.direction, first.rewards, first.is_total)
            && other.opponents == first.opponents
    });
    if is_unanimous && objectives[1..].iter().all(|other| zones(other, analysis) == first_zones) {
        return Some(match is_game {
            true => super::game::settle_shared(model, &objectives, first_zones, analysis),
            false => settle_shared(model, &Backward::new(&model.sparse), &objectives, first_zones, analysis),
        });
    }

    let backward = Backward::new(&model.sparse);
    let mut undecided = BitVec::repeat(false, model.sparse.state_count());
    for objective in &objectives {
        let Zones { goal, through } = zones(objective, analysis);
        let goal = if objective.is_total { through.clone() } else { goal };
        undecided |= backward.possibly(&goal, |state, _| through[state.index()], Quantifier::Some) & through;
    }
    // In an absorbing state a constraint says nothing, so it need not keep such states apart.
    for objective in objectives.iter().filter(|objective| !objective.goal_is_constrained) {
        if let Some(constraint) = objective.constraint {
            assign(analysis, constraint, zones(objective, analysis).through & &undecided);
        }
    }
    let distinct: IndexSet<Zones> = objectives.iter().map(|objective| zones(objective, analysis)).collect();
    Some(Settled { absorbing: !undecided, shared: None, zones: distinct.into_iter().collect(), is_unanimous })
}

fn settle_shared(
    model: &Model,
    backward: &Backward,
    objectives: &[Objective],
    zones: Zones,
    analysis: &mut Analysis,
) -> Settled {
    let Zones { goal, through } = &zones;
    let Objective { direction, rewards, .. } = objectives[0];
    let is_timeless = rewards.is_none() && objectives.iter().all(|objective| !objective.has_deadline);
    let is_wanted = (direction == Direction::Max) == rewards.is_none();
    let choices = if is_wanted && !model.kind.is_chain() { Quantifier::Some } else { Quantifier::All };
    let surely = || backward.almost_surely(goal, through, choices);
    let hopeful = match rewards {
        Some(_) => surely(),
        None => backward.possibly(goal, |state: State, _| through[state.index()], choices),
    };
    let reached = if is_timeless { surely() } else { goal.clone() };
    for objective in objectives {
        assign(analysis, objective.goal, reached.clone());
        if let Some(constraint) = objective.constraint {
            assign(analysis, constraint, hopeful.clone());
        }
    }
    let absorbing = !hopeful | &reached;
    let shared = Some(SharedGoal { reached, direction, is_wanted, is_total: false, opponents: Split::new() });
    Settled { absorbing, shared, zones: vec![zones], is_unanimous: true }
}
