//! The paper's basic algorithm, kept as the yardstick for the incremental one.

use super::condition::{Condition, Pair};
use super::store::Matrix;
use crate::error::Result;
use crate::model::State;

/// Starts from all pairs with equal observations. Each round rebuilds the networks of every pair left.
pub fn refine(mut condition: impl Condition, observations: &[u32]) -> Result<Matrix> {
    let states = || (0..observations.len()).map(State::new);
    let mut relation = Matrix::new(observations, 2)?;
    for lower in states() {
        relation.peers(lower).to_vec().into_iter().for_each(|upper| relation.set(Pair::new(lower, upper), true));
    }
    let mut claims = Vec::new();
    loop {
        let before = relation.clone();
        let mut is_stable = true;
        for pair in states().flat_map(|lower| before.row(lower).map(move |upper| Pair::new(lower, upper))) {
            if pair.lower != pair.upper && !condition.is_met(pair, &mut claims, |pair| before.get(pair)) {
                relation.set(pair, false);
                is_stable = false;
            }
        }
        if is_stable {
            return Ok(relation);
        }
    }
}
