//! Alternating simulation, for games of two sides.
//!
//! One side is called the *climber*. A state is above another if it is at least as good for the climber: whatever the
//! climber chooses below and the other side above, each can be answered in the other state so that a weight function
//! relates the two distributions. The climber never needs a choice that is below a sibling, nor the other side one that
//! is above.
//!
//! The `search` finds the greatest such relation on demand, `scores` refute most false pairs before they are tried, and
//! a `weigher` finds the weight functions.

mod scores;
mod search;
mod weigher;

use bitvec::vec::BitVec;

pub use self::search::Alternation;
pub use self::weigher::{Floats, Weigher};
pub use super::condition::Status;
use super::prune::LittleBrothers;
use crate::model::{Choice, Sparse, State};

/// Whether the choices of two states answer each other, given which choices are below which. If they do, the
/// pairs of choices that `is_below` has accepted are the witness.
pub fn answers(
    (sparse, climbs): (&Sparse, &BitVec),
    [lower, upper]: [State; 2],
    mut is_below: impl FnMut(Choice, Choice) -> bool,
) -> bool {
    let (mut below, mut above) = (sparse.choices(lower), sparse.choices(upper));
    match (climbs[lower.index()], climbs[upper.index()]) {
        (true, true) => below.all(|low| above.clone().any(|high| is_below(low, high))),
        (false, false) => above.all(|high| below.clone().any(|low| is_below(low, high))),
        (true, false) => below.all(|low| above.clone().all(|high| is_below(low, high))),
        (false, true) => below.any(|low| above.clone().any(|high| is_below(low, high))),
    }
}

impl<W: Weigher> Alternation<'_, W> {
    /// Walks from the roots along the choices that stay. Choices go one at a time, so of two that are as good as each
    /// other, one stays.
    pub fn little_brothers(&mut self, roots: &[State]) -> LittleBrothers {
        let sparse = self.sparse();
        let mut found = LittleBrothers { choices: BitVec::repeat(false, sparse.choice_count()), is_complete: true };
        let mut is_new: BitVec = BitVec::repeat(true, sparse.state_count());
        let mut front: Vec<State> = roots.iter().copied().filter(|root| is_new.replace(root.index(), false)).collect();
        while let Some(state) = front.pop() {
            for choice in sparse.choices(state).rev() {
                let sibling = self.big_brother(state, choice, &found.choices);
                found.is_complete &= sibling.is_ok();
                found.choices.set(choice.index(), matches!(sibling, Ok(Some(_))));
            }
            for choice in sparse.choices(state).filter(|choice| !found.choices[choice.index()]) {
                let targets = sparse.row(choice).iter().map(|step| step.target);
                front.extend(targets.filter(|target| is_new.replace(target.index(), false)));
            }
        }
        found
    }
}
