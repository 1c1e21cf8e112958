//! Bounds on a chain's probability of reaching some states, which weak simulation cannot lower.

use super::automaton::Automaton;
use super::condition::Pair;
use super::order::successors_first;
use crate::model::State;
use crate::model::ahead::prefetch;
use crate::model::graph::UNREACHABLE;

/// One sweep is exact where there is no cycle. Around cycles, these many give useful bounds.
const SWEEPS: usize = 32;
const TICKS: u32 = 64;
/// The number policy lets each step be off by a little, and a path can be long.
const SLACK: f64 = 1e-6;

/// A lower and an upper bound for each state.
pub struct Odds(Vec<[f64; 2]>);

impl Odds {
    /// The probability of ever reaching the states that `distances` lead to.
    pub fn ever(automaton: &Automaton, distances: &[u32]) -> Self {
        let sparse = automaton.system.sparse;
        let mut bounds: Vec<[f64; 2]> =
            distances.iter().map(|&distance| [f64::from(distance == 0), f64::from(distance != UNREACHABLE)]).collect();
        let mut order = successors_first(sparse);
        for _ in 0..SWEEPS {
            order.retain(|&state| bounds[state][0] * (1.0 + SLACK) < bounds[state][1]);
            for &state in &order {
                let steps = sparse
                    .choices(state)
                    .flat_map(|choice| automaton.distribution(choice))
                    .filter(|step| step.0 != state);
                let [low, high, leaving] = steps.fold([0.0; 3], |sum, (target, p)| {
                    [sum[0] + p * bounds[target][0], sum[1] + p * bounds[target][1], sum[2] + p]
                });
                bounds[state] = [low / leaving, high / leaving];
            }
        }
        Self(bounds)
    }

    /// In continuous time, the probability of reaching them within `TICKS` steps of the uniformised chain.
    /// The clock is twice as fast as any state, so in one tick at most one side of a pair needs to stutter.
    pub fn soon(automaton: &Automaton, distances: &[u32]) -> Self {
        let sparse = automaton.system.sparse;
        let rates = |state: State| sparse.outgoing(state).iter().map(|step| (step.target, sparse.values[step.value]));
        let exit_rates: Vec<f64> = sparse.states().map(|state| rates(state).map(|(_, rate)| rate).sum()).collect();
        let clock = 2.0 * exit_rates.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let mut now: Vec<f64> = distances.iter().map(|&distance| f64::from(distance == 0)).collect();
        let mut next = now.clone();
        for tick in 1..=TICKS {
            for state in sparse.states().filter(|&state| (1..=tick).contains(&distances[state])) {
                let moves: f64 = rates(state).map(|(target, rate)| rate / clock * now[target]).sum();
                next[state] = moves + (1.0 - exit_rates[state] / clock) * now[state];
            }
            std::mem::swap(&mut now, &mut next);
        }
        Self(now.into_iter().map(|probability| [probability; 2]).collect())
    }

    /// The least that a simulator of the state needs, and the most that the state can offer as one.
    #[inline]
    pub fn bounds(&self, state: State) -> [f64; 2] {
        [self.0[state][0], self.0[state][1] * (1.0 + SLACK) + 1e-280]
    }

    #[inline]
    pub fn prefetch(&self, state: State) {
        prefetch(&self.0, state.index());
    }

    #[inline]
    pub fn refutes(&self, pair: Pair) -> bool {
        self.bounds(pair.lower)[0] > self.bounds(pair.upper)[1]
    }
}
