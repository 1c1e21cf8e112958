//! Numbers that cannot fall along alternating simulation.
//!
//! Each lane is a game of its own, in which the climber maximises a discounted sum of arbitrary scores for what is
//! observed. With two ends to the order, there are also the distances from which each side has a chance of its own.

use bitvec::vec::BitVec;
use rayon::prelude::*;

use crate::model::{Choice, State};
use crate::simulation::Automaton;
use crate::solve::Arena;

const LANES: usize = 8;
const DISCOUNTS: [f64; LANES] = [1.0, 1.0, 1.0, 1.0, 0.9, 0.9, 0.5, 0.5];
/// How many steps the scores look ahead, unless that takes more than `LOOKS` at transitions. Then as few as `LEAST`.
const MOST: usize = 96;
const LEAST: usize = 12;
const LOOKS: usize = 1 << 25;
/// Far more than rounding, and than the tolerance of all the matches on the way.
const SLACK: f64 = 1e-7;

type Lanes = [f64; LANES];

pub struct Scores {
    of_states: Vec<Lanes>,
    /// With two ends: the climber's distance to the top, and the other side's to the bottom.
    distances: Vec<[u32; 2]>,
}

/// Arbitrary numbers from 0 to 1. Each odd lane is the opposite of the one before.
fn arbitrary(seed: u32) -> Lanes {
    let bits = (u64::from(seed) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ bits >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    std::array::from_fn(|lane| {
        let share = f64::from((bits >> (16 * (lane / 2))) as u16) / f64::from(u16::MAX);
        if lane % 2 == 0 { share } else { 1.0 - share }
    })
}

impl Scores {
    pub fn new(automaton: &Automaton, climbs: &BitVec) -> Self {
        let system = automaton.system;
        let sparse = system.sparse;
        let widest = automaton.ranks.iter().fold(f64::MIN_POSITIVE, |most, rank| rank.abs().max(most));
        let earned = |state: State, choice: Choice| -> Lanes {
            let observation = system.observations[state];
            match automaton.poles {
                Some(poles) if observation == poles.top => [3.0; LANES],
                Some(poles) if observation == poles.bottom => [0.0; LANES],
                Some(_) if automaton.ranks.is_empty() => std::array::from_fn(|lane| 3.0 * (lane % 2) as f64),
                Some(_) => std::array::from_fn(|lane| (1 + lane % 2) as f64 + automaton.rank(choice) / widest),
                None => arbitrary(observation ^ system.tag(choice).rotate_left(16)),
            }
        };
        let mut values = vec![[0.0; LANES]; sparse.state_count()];
        let mut next = Vec::new();
        for _ in 0..(LOOKS / sparse.transitions.len()).clamp(LEAST, MOST).min(sparse.state_count()) {
            let step = |state: State| {
                let worths = sparse.choices(state).map(|choice| {
                    let mut sum = [0.0; LANES];
                    for (target, weight) in sparse.entries(choice) {
                        sum = std::array::from_fn(|lane| sum[lane] + weight * values[target][lane]);
                    }
                    let earned = earned(state, choice);
                    std::array::from_fn(|lane| earned[lane] + DISCOUNTS[lane] * sum[lane])
                });
                let is_climbing = climbs[state.index()];
                let better = |one: f64, other: f64| if (one > other) == is_climbing { one } else { other };
                worths
                    .reduce(|one: Lanes, other| std::array::from_fn(|lane| better(one[lane], other[lane])))
                    .unwrap_or_default()
            };
            (0..values.len())
                .into_par_iter()
                .with_min_len(1 << 10)
                .map(State::new)
                .map(step)
                .collect_into_vec(&mut next);
            std::mem::swap(&mut values, &mut next);
        }
        Self { of_states: values, distances: distances(automaton, climbs) }
    }

    /// False only if the second state is not above the first.
    #[inline]
    pub fn allow(&self, lower: State, upper: State) -> bool {
        let lanes = self.of_states[lower].iter().zip(&self.of_states[upper]);
        let distances = self.distances.get(lower.index()).zip(self.distances.get(upper.index()));
        lanes.fold(true, |all, (low, high)| all & (*low <= high + SLACK))
            && distances.is_none_or(|(low, high)| high[0] <= low[0] && low[1] <= high[1])
    }
}

fn distances(automaton: &Automaton, climbs: &BitVec) -> Vec<[u32; 2]> {
    let Some(poles) = automaton.poles else { return Vec::new() };
    let system = automaton.system;
    let [to_top, to_bottom] = [(poles.top, climbs), (poles.bottom, &!climbs.clone())].map(|(pole, seeks)| {
        let ends: BitVec = system.observations.iter().map(|&own| own == pole).collect();
        let regions = Arena::new(system.sparse, seeks).possibly(&ends, &!ends.clone(), |_, _| false);
        regions.ranks.into_iter().zip(regions.won).map(|(rank, is_won)| if is_won { rank } else { u32::MAX })
    });
    to_top.zip(to_bottom).map(<[u32; 2]>::from).collect()
}
