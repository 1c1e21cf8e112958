//! Directed simulation: a state is above another if it is at least as good for the scheduler.
//!
//! When all properties push towards or away from one goal, only that direction has to be kept. The goal and
//! the states that miss it become the two ends of the order, and rewards are ordered and not merely equal.

use bitvec::vec::BitVec;

use super::draft::Draft;
use super::plan::Plan;
use super::settle::SharedGoal;
use crate::model::{ModelType, State, System};
use crate::property::Direction;
use crate::simulation::{Automaton, Poles};

const OPEN: u32 = 0;
const REACHED: u32 = 1;
const MISSED: u32 = 2;

pub struct Directed<'a> {
    goal: &'a SharedGoal,
    absorbing: &'a BitVec,
}

impl<'a> Directed<'a> {
    /// `None` unless the plan has a goal to direct simulation towards.
    pub fn of(plan: &'a Plan) -> Option<Self> {
        Some(Self { goal: plan.directed_goal()?, absorbing: &plan.settled.as_ref()?.absorbing })
    }

    /// For each state, whether it is the goal, has missed it, or is open.
    pub fn zones(&self, draft: &Draft) -> Vec<u32> {
        let zone = |state: State| match draft.state_origin(state).index() {
            origin if self.goal.reached[origin] => REACHED,
            origin if self.absorbing[origin] => MISSED,
            _ => OPEN,
        };
        draft.sparse().states().map(zone).collect()
    }

    pub fn automaton<'s>(&self, draft: &'s Draft, zones: &'s [u32]) -> Automaton<'s> {
        let sparse = draft.sparse();
        let mut automaton = Automaton::exact(System { sparse, observations: zones, tags: &[] }, false);
        let (top, bottom) = if self.goal.is_wanted { (REACHED, MISSED) } else { (MISSED, REACHED) };
        automaton.poles = Some(Poles { top, bottom });
        if let Some(gains) = draft.gains().first() {
            let sign = if self.goal.direction == Direction::Max { 1.0 } else { -1.0 };
            automaton.ranks = gains.iter().map(|gain| sign * gain).collect();
        } else if draft.plan.model.kind == ModelType::Ma && draft.plan.sees_time {
            // Before a deadline, a scheduler that wants the goal likes a shorter wait, and one that does not, a longer.
            let sign = if self.goal.is_wanted { -1.0 } else { 1.0 };
            let rank = |state| sign * draft.plan.sojourn(draft.state_origin(state));
            automaton.ranks = sparse
                .states()
                .flat_map(|state| std::iter::repeat_n(rank(state), sparse.choices(state).len()))
                .collect();
        }
        automaton
    }
}
