//! The pace of the step `outrun`: how soon states must be decided, and how soon they can be.
//!
//! It relates two states if one is sure to end well, or badly, before the other can. That spares the matches between
//! all the states of two long ways to the same end.

use super::certificate::one_each;
use super::goal::OPEN;
use super::{Checked, Kernel, require, require_at};
use crate::model::{Choice, State};

/// For the better zone and then the worse: the steps within which each state is sure to enter it, or 0, and those
/// that it needs at least. An upper state goes by one choice that stays, and a lower one by all of its own.
#[derive(Clone, Copy)]
pub struct Pace<'a>(pub &'a [Vec<u32>; 4]);

impl Pace<'_> {
    /// For two open states.
    pub fn relates(self, lower: State, upper: State) -> bool {
        let [sure_of_top, least_to_top, sure_of_bottom, least_to_bottom] = self.0;
        (1..=least_to_top[lower]).contains(&sure_of_top[upper])
            || (1..=least_to_bottom[upper]).contains(&sure_of_bottom[lower])
    }
}

impl Kernel {
    /// Whether nothing counts but the number of steps to one goal.
    pub fn allows_pace(&self) -> bool {
        self.has_one_goal() && !self.has_time() && self.claim.objectives[0].reward.is_none()
    }

    pub(super) fn check_pace(&self, Pace(lists): Pace, is_dropped: &[bool]) -> Checked {
        require(self.allows_pace(), "more counts than the steps to one goal")?;
        let (sparse, zones) = (&self.automaton.sparse, self.zones(0));
        one_each(lists, sparse.state_count())?;
        let [bottom, top] = self.claim.objectives[0].poles();
        // The zone of each list, whether it is sure, and whether it is for the upper state.
        let meanings = [(top, true, true), (top, false, false), (bottom, true, false), (bottom, false, true)];
        for (steps, (zone, is_sure, is_upper)) in lists.iter().zip(meanings) {
            for state in sparse.states().filter(|&state| zones[state] == OPEN && steps[state] > 0) {
                let fits = |target: State| match (zones[target], is_sure) {
                    (OPEN, true) => (1..steps[state]).contains(&steps[target]),
                    (OPEN, false) => steps[target].saturating_add(1) >= steps[state],
                    (end, true) => end == zone,
                    (end, false) => end != zone || steps[state] == 1,
                };
                let keeps_pace = |choice: Choice| sparse.row(choice).iter().all(|step| fits(step.target));
                let holds = match is_upper {
                    true => sparse.choices(state).any(|choice| !is_dropped[choice] && keeps_pace(choice)),
                    false => sparse.choices(state).all(keeps_pace),
                };
                require_at(state, holds, "its successors do not keep its pace")?;
            }
        }
        Ok(())
    }
}
