//! Keeps the best choices of both sides.
//!
//! If each side has a strategy that is sure of the value in every root, the chain of the two has that value. Failing
//! that, the choices go that the bounds show to be worse than a sibling, since no optimal strategy takes those.

use bitvec::vec::BitVec;

use super::Pursuit;
use crate::minimise::draft::Draft;
use crate::minimise::settle::{Settled, SharedGoal};
use crate::model::{Choice, Model, ModelType, Rewards, State};
use crate::number::SPREAD;
use crate::property::Direction;
use crate::solve::{Bounds, Game, Missing, Outcome, Task};

/// How often strategies are improved.
const ROUNDS: u32 = 24;

impl Draft<'_> {
    /// For each choice, whether it stays.
    pub(in crate::minimise) fn best_choices(&self, settled: &Settled, goal: &SharedGoal) -> Result<BitVec, Missing> {
        let sparse = self.sparse();
        let in_draft =
            |set: &BitVec| sparse.states().map(|state| set[self.state_origin(state).index()]).collect::<BitVec>();
        let rewards = self.gains().first().map(|gains| Rewards { on_choice: gains.clone(), ..Rewards::default() });
        let pursuit = Pursuit {
            model: &Model::new(ModelType::Mdp, sparse.clone()),
            goal: &in_draft(&goal.reached),
            open: &!in_draft(&settled.absorbing),
            opposed: &self.states_of(&goal.opponents),
            rewards: rewards.as_ref(),
            is_total: goal.is_total,
        };
        let task = Task { wanted: &self.roots, precision: SPREAD, progress: &(), shows_bounds: false };
        let mut outcome = pursuit.pose(false, |game| game.solve(task, ROUNDS))?;
        let is_precise = |bounds: &[Bounds]| self.roots.iter().all(|&root| bounds[root].is_within(SPREAD));
        let mut is_solved = is_precise(&outcome.bounds);
        // A property may ask for the probability of missing the goal, so that must keep its digits too.
        let keeps_digits =
            |bounds: &[Bounds]| self.roots.iter().all(|&root| bounds[root].complement().is_within(SPREAD));
        if is_solved && rewards.is_none() && !keeps_digits(&outcome.bounds) {
            let Outcome { bounds, choices, .. } = pursuit.pose(true, |game| game.solve(task, ROUNDS))?;
            is_solved = is_precise(&bounds)
                && (keeps_digits(&bounds) || pursuit.pose(false, |game| are_optimal(game, &choices, task))?);
            outcome.choices = choices;
        }
        Ok(pursuit.pose(false, |game| {
            let stays = |state: State, choice| match is_solved {
                true => outcome.choices[state] == choice,
                false => !pursuit.open[state.index()] || !game.is_inferior(state, choice, &outcome.bounds),
            };
            sparse.states().flat_map(|state| sparse.choices(state).map(move |choice| stays(state, choice))).collect()
        }))
    }
}

/// Whether what the two sides are sure of meets in the wanted states.
fn are_optimal(game: Game, choices: &[Choice], task: Task) -> Result<bool, Missing> {
    let part = Task { precision: task.precision / 4.0, ..task };
    let assured =
        |side: Direction| game.answered(|state| game.direction(state) == side, choices, side.opposite(), part);
    let mut pairs = assured(Direction::Max)?.into_iter().zip(assured(Direction::Min)?);
    Ok(pairs.all(|(least, most)| least.hull(most).is_within(task.precision)))
}
