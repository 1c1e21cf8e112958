//! Values up to some step, by backward sweeps over the states that can still matter.

use bitvec::vec::BitVec;
use rayon::prelude::*;

use super::is_contested;
use crate::model::State;
use crate::solve::bounded::{Bounded, Span};
use crate::solve::bounds::{Bounds, Mixture};
use crate::solve::task::{Solution, Task};

impl Bounded<'_> {
    /// Like [`solve`](Self::solve), where these players have the opposite direction.
    pub fn solve_against(&self, opponents: &[bool], task: Task) -> Solution {
        let opposed = self.model.players.states_of(opponents);
        match self.span {
            Span::Steps(steps) if is_contested(&self.model.sparse, self.open, &opposed) => {
                Ok(self.play(&opposed, steps, task))
            }
            _ => self.solve(task),
        }
    }

    fn play(&self, opposed: &BitVec, steps: u64, task: Task) -> Vec<Bounds> {
        task.progress.stage("stepping", "steps");
        let sparse = &self.model.sparse;
        let (states, within) = self.by_distance(task.wanted, steps);
        let mut values: Vec<Bounds> = sparse.states().map(|state| Bounds::exactly((self.worth)(state))).collect();
        let mut next = Vec::new();
        for done in 0..steps {
            if task.is_stopped() {
                let most = if self.rewards.is_some() {
                    f64::INFINITY
                } else {
                    sparse.states().map(self.worth).fold(0.0, f64::max)
                };
                return vec![Bounds::up_to(most); task.wanted.len()];
            }
            let near = &states[..within.get((steps - done - 1) as usize).copied().unwrap_or(states.len())];
            let step = |&state: &State| {
                let direction = if opposed[state.index()] { self.direction.opposite() } else { self.direction };
                let worths = sparse.choices(state).map(|choice| {
                    let mut mixture = Mixture::EMPTY;
                    for (target, weight) in sparse.entries(choice) {
                        mixture.add(weight, values[target]);
                    }
                    mixture.mean(self.model.gain_bounds(self.rewards, state, choice))
                });
                worths.reduce(|best, worth| best.best(worth, direction)).unwrap_or(values[state])
            };
            near.par_iter().with_min_len(1 << 11).map(step).collect_into_vec(&mut next);
            let mut is_still = true;
            for (&state, &value) in near.iter().zip(&next) {
                is_still &= std::mem::replace(&mut values[state], value) == value;
            }
            task.progress.advance(done, Some(steps));
            if is_still {
                break;
            }
        }
        task.wanted.iter().map(|&state| values[state]).collect()
    }

    /// The open states that can take one of the steps, nearest first, and for each distance how many are no farther.
    fn by_distance(&self, wanted: &[State], steps: u64) -> (Vec<State>, Vec<usize>) {
        let mut is_new = self.open.clone();
        let mut states: Vec<State> =
            wanted.iter().copied().filter(|state| is_new.replace(state.index(), false)).collect();
        let mut within = vec![states.len()];
        let mut followed = 0;
        while followed < states.len() && (within.len() as u64) < steps {
            for place in std::mem::replace(&mut followed, states.len())..states.len() {
                let targets = self.model.sparse.outgoing(states[place]).iter().map(|step| step.target);
                states.extend(targets.filter(|target| is_new.replace(target.index(), false)));
            }
            within.push(states.len());
        }
        (states, within)
    }
}
