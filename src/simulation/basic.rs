//! The paper's two algorithms as they stand, on one thread: the yardsticks for the default.
//!
//! Both start from all pairs with equal observations.

use super::budget::Budget;
use super::condition::{Condition, Pair, Status};
use super::engine::{Engine, Question};
use super::filter::Filter;
use super::knowledge::{Common, Knowledge, Notes};
use super::matrix::Matrix;
use super::store::Store;
use crate::error::Result;
use crate::model::State;

/// Each round rebuilds the networks of every pair left.
pub fn basic(mut condition: impl Condition, observations: &[u32]) -> Result<Matrix> {
    let states = || (0..observations.len()).map(State::new);
    let mut relation = Matrix::full(observations, 2)?;
    let mut claims = Vec::new();
    loop {
        let before = relation.clone();
        let mut is_stable = true;
        for pair in states().flat_map(|lower| before.row(lower).map(move |upper| Pair::new(lower, upper))) {
            if !condition.is_met(pair, &mut claims, |pair| before.contains(pair)) {
                relation.remove(pair);
                is_stable = false;
            }
        }
        if is_stable {
            return Ok(relation);
        }
    }
}

/// Networks are kept, and repaired when a pair falls.
pub fn incremental(condition: impl Condition, filter: Filter, budget: Budget) -> Result<Matrix> {
    let system = filter.automaton.system;
    // The store of settled pairs takes about as much as three more.
    let mut relation = Matrix::full(system.observations, 4)?;
    let common = Common { filter, rows: Vec::new(), store: Store::default(), taken: None, ladder: None };
    let mut known = Knowledge { common: &common, notes: &mut Notes::default(), row: None };
    let mut engine = Engine::new(condition);
    engine.budget = budget;
    // Later states tend to lie deeper, so going backwards finds most successors settled.
    for lower in system.sparse.states().rev() {
        for upper in relation.row(lower).rev().collect::<Vec<_>>() {
            let pair = Pair::new(lower, upper);
            let holds = match known.status(pair) {
                Status::Open => engine.decide(Question::Pair(pair), &mut known)?,
                settled => settled == Status::Holds,
            };
            if !holds {
                relation.remove(pair);
            }
        }
    }
    Ok(relation)
}
