//! Bounds on a chain's probability of ever reaching some states, which weak simulation cannot lower.

use super::automaton::Automaton;
use super::condition::Pair;
use crate::model::graph::UNREACHABLE;
use crate::model::{Sparse, State};

/// One sweep is exact where there is no cycle. Around cycles, these many give useful bounds.
const SWEEPS: usize = 32;
/// The number policy lets each step be off by a little, and a path can be long.
const SLACK: f64 = 1e-6;

/// A lower and an upper bound for each state.
pub struct Odds(Vec<[f64; 2]>);

impl Odds {
    /// `distances` are those to the target states.
    pub fn new(automaton: &Automaton, distances: &[u32]) -> Self {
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

    #[inline]
    pub fn refutes(&self, pair: Pair) -> bool {
        self.0[pair.lower][0] > self.0[pair.upper][1] * (1.0 + SLACK) + 1e-280
    }
}

/// The states in the order in which a depth-first search leaves them.
fn successors_first(sparse: &Sparse) -> Vec<State> {
    let mut order = Vec::new();
    let mut seen = vec![false; sparse.state_count()];
    let mut path = Vec::new();
    for root in sparse.states() {
        path.extend((!std::mem::replace(&mut seen[root], true)).then(|| (root, sparse.outgoing(root).iter())));
        while let Some((state, steps)) = path.last_mut() {
            match steps.find(|step| !std::mem::replace(&mut seen[step.target], true)) {
                Some(step) => path.push((step.target, sparse.outgoing(step.target).iter())),
                None => {
                    order.push(*state);
                    path.pop();
                }
            }
        }
    }
    order
}
