//! Finds the states at which every property's answer is known, so that they can be made absorbing.

use bitvec::vec::BitVec;

use crate::model::graph::{Backward, Quantifier};
use crate::model::{Model, State};
use crate::property::{Analysis, Direction, Literal, Objective};

pub struct Settled {
    pub absorbing: BitVec,
    /// Present if all objectives have the same goal, constraint, direction and rewards.
    pub shared: Option<SharedGoal>,
    /// The objectives' distinct zones.
    pub zones: Vec<Zones>,
    /// Whether all objectives have the same direction and rewards.
    is_unanimous: bool,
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
    /// Whether only the probability of ever reaching the goal is asked for.
    pub is_timeless: bool,
}

/// An objective's goal, and the other states through which it may be reached.
#[derive(PartialEq)]
pub struct Zones {
    pub goal: BitVec,
    pub through: BitVec,
}

fn zones(objective: &Objective, analysis: &Analysis) -> Zones {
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

fn assign(analysis: &mut Analysis, literal: Literal, states: BitVec) {
    analysis.atoms[literal.atom].states = if literal.is_negated { !states } else { states };
}

/// `None` unless all properties are made of objectives. It rewrites their atoms to fit the absorbing states.
pub fn settle(model: &Model, analysis: &mut Analysis) -> Option<Settled> {
    let objectives: Vec<Objective> = analysis.needs.iter().flat_map(|(_, needs)| needs.objectives.clone()).collect();
    // Where mass is missing, or an interval starts at 0, the graph alone does not say what is sure.
    let sparse = &model.sparse;
    let is_stochastic = || match model.kind.has_intervals() {
        true => sparse.transitions.iter().all(|step| sparse.values.bounds(step.value)[0] > 0.0),
        false => model.kind.has_rates() || sparse.is_stochastic(),
    };
    if objectives.is_empty()
        || analysis.needs.iter().any(|(_, needs)| needs.has_more_than_objectives)
        || !is_stochastic()
    {
        return None;
    }
    let backward = Backward::new(&model.sparse);
    let (first, first_zones) = (&objectives[0], zones(&objectives[0], analysis));
    let is_unanimous =
        objectives.iter().all(|other| (other.direction, other.rewards) == (first.direction, first.rewards));
    if is_unanimous && objectives[1..].iter().all(|other| zones(other, analysis) == first_zones) {
        return Some(settle_shared(model, &backward, &objectives, first_zones, analysis));
    }

    let mut undecided = BitVec::repeat(false, model.sparse.state_count());
    for objective in &objectives {
        let Zones { goal, through } = zones(objective, analysis);
        undecided |= backward.possibly(&goal, |state, _| through[state.index()], Quantifier::Some) & through;
    }
    // In an absorbing state a constraint says nothing, so it need not keep such states apart.
    for objective in objectives.iter().filter(|objective| !objective.goal_is_constrained) {
        if let Some(constraint) = objective.constraint {
            assign(analysis, constraint, zones(objective, analysis).through & &undecided);
        }
    }
    let mut distinct = Vec::new();
    for zones in objectives.iter().map(|objective| zones(objective, analysis)) {
        if !distinct.contains(&zones) {
            distinct.push(zones);
        }
    }
    Some(Settled { absorbing: !undecided, shared: None, zones: distinct, is_unanimous })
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
        objective.constraint.into_iter().for_each(|constraint| assign(analysis, constraint, hopeful.clone()));
    }
    let absorbing = !hopeful | &reached;
    let shared = Some(SharedGoal { reached, direction, is_wanted, is_timeless });
    Settled { absorbing, shared, zones: vec![zones], is_unanimous: true }
}
