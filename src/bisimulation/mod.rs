//! Strong and weak bisimulation by partition refinement.
//!
//! [`quotient`] runs `refine`, which splits the blocks of a `Partition` by hashed `signature`s, and then
//! `lump`, which builds one state a block. Last, `verify` checks every state against its block's row, so
//! a hash collision costs a second try and never merges two states. `bounded` stops after a number of steps,
//! and `intervals` has a plainer refinement for interval models.

mod bits;
mod bounded;
mod bundle;
mod groups;
mod hash;
mod intervals;
mod lump;
mod matcher;
mod partition;
mod project;
mod refine;
mod round;
mod signature;
mod silent;
mod verify;
mod weights;
mod worklist;

pub use self::bounded::{Reach, stand_ins};
use self::hash::Hasher;
pub use self::intervals::interval_quotient;
pub use self::lump::lump;
use self::lump::lump_with_roles;
pub use self::matcher::Matcher;
use crate::error::{Error, Result};
use crate::model::{Image, State, System};
use crate::progress::Progress;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Equivalence {
    /// Equal mass into every class, choice by choice.
    Strong,
    /// On a chain: equal rates into every other class.
    WeakRates,
    /// On a chain: equal probabilities of entering each other class, given that the own is left.
    /// States that can never leave their class stay apart from those that can.
    WeakProbabilities,
}

/// What becomes of a state's own choices. Saying so spares a copy of the model with them taken out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Open,
    /// They are replaced by a loop.
    Absorbing,
    /// The state has no class. No open state may lead to it.
    Dropped,
}

/// An empty list stands for all states being open.
#[inline]
fn is_open(roles: &[Role], state: State) -> bool {
    roles.get(state.index()).is_none_or(|&role| role == Role::Open)
}

/// The coarsest strong quotient, with a role for each state. No open state may have the observation of any other.
pub fn quotient_with_roles(system: System, roles: &[Role], progress: &dyn Progress) -> Result<Image> {
    progress.stage("bisimulation", "classes");
    let image = first_sound_quotient(system, roles, Equivalence::Strong, (1..=4).map(Hasher::new), u64::MAX, progress)?;
    Ok(image.expect("the steps are not limited"))
}

/// The coarsest quotient. Its states are numbered in order of their lowest member.
pub fn quotient(system: System, equivalence: Equivalence, progress: &dyn Progress) -> Result<Image> {
    Ok(quotient_within(system, equivalence, u64::MAX, progress)?.expect("the steps are not limited"))
}

/// `None` if it would take more steps than these, which only `WeakProbabilities` counts.
pub fn quotient_within(
    system: System,
    equivalence: Equivalence,
    max_steps: u64,
    progress: &dyn Progress,
) -> Result<Option<Image>> {
    progress.stage(if equivalence == Equivalence::Strong { "bisimulation" } else { "weak bisimulation" }, "classes");
    first_sound_quotient(system, &[], equivalence, (1..=4).map(Hasher::new), max_steps, progress)
}

/// Each state's class, without a quotient to check them by. So states that are apart are not bisimilar, but if hashes
/// collide, others share a class too. `None` as for [`quotient_within`].
pub fn coarse_classes(system: System, equivalence: Equivalence, max_steps: u64) -> Option<Vec<State>> {
    refine::refine(system, &[], equivalence, Hasher::new(1), max_steps, &())
}

fn first_sound_quotient(
    system: System,
    roles: &[Role],
    equivalence: Equivalence,
    hashers: impl Iterator<Item = Hasher>,
    max_steps: u64,
    progress: &dyn Progress,
) -> Result<Option<Image>> {
    for hasher in hashers {
        let Some(classes) = refine::refine(system, roles, equivalence, hasher, max_steps, progress) else {
            return Ok(None);
        };
        let image = lump_with_roles(system, roles, equivalence, classes)?;
        if verify::is_faithful(system, roles, equivalence, &image) {
            return Ok(Some(image));
        }
    }
    Err(Error::internal("the bisimulation quotient failed its own check"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Sparse, Values};

    #[test]
    fn a_hash_collision_is_caught_and_costs_only_a_second_try() {
        // States 0 and 1 differ only in how likely they are to reach the observed state 3.
        let mut sparse = Sparse::new(Values::default());
        for (to_goal, last) in [(0.25, 2), (0.5, 2), (0.0, 2), (0.0, 3)] {
            if to_goal > 0.0 {
                sparse.push(State(3), to_goal);
            }
            sparse.push(State(last), 1.0 - to_goal);
            sparse.end_choice();
            sparse.end_state();
        }
        let system = System { sparse: &sparse, observations: &[0, 0, 0, 1], tags: &[] };
        for equivalence in [Equivalence::Strong, Equivalence::WeakRates, Equivalence::WeakProbabilities] {
            let run = |hashers: &[Hasher]| {
                first_sound_quotient(system, &[], equivalence, hashers.iter().copied(), u64::MAX, &())
            };
            assert!(run(&[Hasher::new(0)]).is_err(), "the seed 0 makes every signature collide");
            assert_eq!(run(&[Hasher::new(0), Hasher::new(1)]).unwrap().unwrap().sparse.state_count(), 4);
        }
    }
}
