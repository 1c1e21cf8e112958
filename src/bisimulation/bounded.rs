//! Finite-horizon bisimulation: states need agree only for as many steps as can be left when they are reached.
//!
//! A state that is first reached after d steps has `horizon - d` left. Round k of refinement yields the states that
//! agree for k steps, and looks only at those with k or more left. A state is then replaced by the nearest one that
//! agrees with it for the steps that it has left. That one has no fewer left, so it is right for long enough.

use rustc_hash::FxHashMap;

use super::Equivalence;
use super::hash::Hasher;
use super::matcher::Matcher;
use super::partition::{Block, Partition};
use super::signature::Signatures;
use crate::error::{Error, Result};
use crate::model::graph::Predecessors;
use crate::model::{Sparse, State, System};
use crate::progress::Progress;

/// The states within the horizon.
pub struct Reach {
    /// Nearest first.
    order: Vec<State>,
    /// For each state, how many steps can be left in it. 0 for those beyond the horizon too.
    pub steps_left: Vec<u32>,
}

impl Reach {
    pub fn new(sparse: &Sparse, roots: &[State], horizon: u32) -> Self {
        let mut is_seen = vec![false; sparse.state_count()];
        let mut steps_left = vec![0; sparse.state_count()];
        let mut order: Vec<State> =
            roots.iter().copied().filter(|&root| !std::mem::replace(&mut is_seen[root], true)).collect();
        for &root in &order {
            steps_left[root] = horizon;
        }
        let mut next = 0;
        while let Some(&state) = order.get(next).filter(|&&state| steps_left[state] > 0) {
            next += 1;
            for step in sparse.outgoing(state).iter().filter(|step| !std::mem::replace(&mut is_seen[step.target], true))
            {
                steps_left[step.target] = steps_left[state] - 1;
                order.push(step.target);
            }
        }
        Self { order, steps_left }
    }
}

/// How a block came to be: it left its parent in this round. The first blocks are their own parents, in round 0.
#[derive(Clone, Copy)]
struct Birth {
    parent: Block,
    round: u32,
}

/// For each state within reach the one that stands in for it, which is its own stand-in. `State::NONE` for the others.
pub fn stand_ins(system: System, reach: &Reach, progress: &dyn Progress) -> Result<Vec<State>> {
    progress.stage("finite-horizon bisimulation", "classes");
    let Some((block_of, mut births)) = (1..=4).find_map(|seed| refine(system, reach, Hasher::new(seed), progress))
    else {
        return Err(Error::internal("the finite-horizon quotient failed its own check"));
    };
    // For each block, the place in the order of its nearest member.
    let mut nearest = vec![usize::MAX; births.len()];
    for (place, &state) in reach.order.iter().enumerate().rev() {
        nearest[block_of[state]] = place;
    }
    let mut stand_ins = vec![State::NONE; block_of.len()];
    let mut alive = births.len();
    for &state in &reach.order {
        // The rounds that look further than this state needs are undone, the last first.
        while births[alive - 1].round > reach.steps_left[state] {
            alive -= 1;
            nearest[births[alive].parent] = nearest[births[alive].parent].min(nearest[alive]);
        }
        let mut block = block_of[state];
        while block.index() >= alive {
            block = births[block].parent;
        }
        if block != block_of[state] {
            births[block_of[state]].parent = block;
        }
        stand_ins[state] = reach.order[nearest[block]];
    }
    Ok(stand_ins)
}

/// Each state's last block, and how each block came to be. `None` if hashes collided.
fn refine(system: System, reach: &Reach, hasher: Hasher, progress: &dyn Progress) -> Option<(Vec<Block>, Vec<Birth>)> {
    let predecessors = Predecessors::new(system.sparse);
    let mut signer = Signatures::new(system, Equivalence::Strong, hasher);
    let mut matcher = Matcher::new(system);
    let mut partition = Partition::new(system.observations);
    let mut before = partition.block_of().to_vec();
    let mut births: Vec<Birth> =
        (0..partition.block_count()).map(|block| Birth { parent: Block::new(block), round: 0 }).collect();
    let mut states: Vec<State> = system.sparse.states().filter(|&state| reach.steps_left[state] > 0).collect();
    let mut signatures = Vec::new();
    let mut moved = Vec::new();
    let mut round = 0;
    while !states.is_empty() {
        round += 1;
        signer.sign(&states, &before, &mut signatures);
        partition.split(&states, &signatures, &mut moved);
        progress.advance(partition.block_count() as u64, None);
        let block_of = partition.block_of();
        let mut firsts = FxHashMap::default();
        for &state in &states {
            let first = *firsts.entry(block_of[state]).or_insert(state);
            if first != state && !matcher.are_alike(&before, first, state) {
                return None;
            }
        }
        births.resize(partition.block_count(), Birth { parent: Block::NONE, round });
        for &state in &moved {
            births[block_of[state]].parent = before[state];
        }
        for &state in &moved {
            before[state] = block_of[state];
        }
        states.clear();
        predecessors.each_of(&moved, &mut Default::default(), |source| {
            states.extend((reach.steps_left[source] > round).then_some(source))
        });
        moved.clear();
        states.sort_unstable();
        states.dedup();
    }
    Some((before, births))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Values;

    /// The classes of the states that agree for this many steps, where each state has two equally likely successors.
    fn naive_classes(successors: &[[u32; 2]], observations: &[u32], steps: u32) -> Vec<u32> {
        (0..steps).fold(observations.to_vec(), |classes, _| {
            let key = |state: usize| {
                let [one, other] = successors[state].map(|target| classes[target as usize]);
                (classes[state], one.min(other), one.max(other))
            };
            let states = 0..classes.len();
            states
                .clone()
                .map(|state| states.clone().position(|other| key(other) == key(state)).unwrap() as u32)
                .collect()
        })
    }

    #[test]
    fn a_stand_in_is_the_nearest_state_that_agrees_for_the_steps_left() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..300 {
            let count = random.u32(1..40);
            let mut sparse = Sparse::new(Values::default());
            let successors: Vec<[u32; 2]> =
                (0..count).map(|state| [(state + 1) % count, random.u32(..count.min(state + 3))]).collect();
            for targets in &successors {
                for &target in targets {
                    sparse.push(State(target), 0.5);
                }
                sparse.end_choice();
                sparse.end_state();
            }
            let observations: Vec<u32> = (0..count).map(|_| u32::from(random.u8(..8) == 0)).collect();
            let reach = Reach::new(&sparse, &[State(0)], random.u32(..20));
            let found =
                stand_ins(System { sparse: &sparse, observations: &observations, tags: &[] }, &reach, &()).unwrap();
            for &state in &reach.order {
                let classes = naive_classes(&successors, &observations, reach.steps_left[state]);
                assert_eq!(Some(&found[state]), reach.order.iter().find(|&&other| classes[other] == classes[state]));
            }
        }
    }
}
