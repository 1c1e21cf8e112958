//! Makes the strategies of a game's two sides good against every opponent, and not only against each other.
//!
//! A quotient knows nothing of what follows a choice that was dropped, and an opponent may still take that. So the game
//! is solved for the choices in those states. Even in its own states a choice that is optimal in the quotient can fail
//! here, by closing a loop with one that was dropped; then that side gets the solver's strategy throughout.

use std::collections::BTreeMap;

use bitvec::vec::BitVec;

use crate::error::{Error, ErrorKind, Result};
use crate::minimise::game::Pursuit;
use crate::minimise::options::MinimiseOptions;
use crate::minimise::settle::{Zones, zones};
use crate::model::graph::reachable;
use crate::model::{Choice, Model, State};
use crate::progress::Progress;
use crate::property::{Analysis, Direction};
use crate::solve::{Bounds, Game, Missing, Outcome, Task};

/// What the solver aims at, and what must be reached for its strategies to count as optimal.
const PRECISION: f64 = 1e-10;
const TOLERANCE: f64 = 1e-6;
const ROUNDS: u32 = 1000;

/// From the positions of the choices in the states that the two strategies reach together, those for every state that
/// one of them can be brought to.
pub fn secure(
    model: &Model,
    options: &MinimiseOptions,
    given: impl Iterator<Item = (usize, usize)>,
    progress: &dyn Progress,
) -> Result<BTreeMap<usize, usize>> {
    let input = options.properties.with_time(model.with_deadlock_loops());
    let sparse = &input.sparse;
    let analysis = Analysis::new(&options.properties, &input)?;
    let objective = analysis.needs[0].1.objectives[0].clone().for_the_seeker();
    let Zones { goal, through } = &zones(&objective, &analysis);
    let pursuit = Pursuit {
        model: &input,
        goal,
        open: through,
        opposed: &input.players.states_of(&objective.opponents),
        rewards: objective.rewards.map(|index| &input.rewards[index]),
        is_total: objective.is_total,
    };
    let given =
        given.map(|(state, position)| (State::new(state), Choice(sparse.choice_starts[state] + position as u32)));
    let task = Task { wanted: &input.initial, precision: PRECISION, progress, shows_bounds: false };
    let choices = pursuit.pose(objective.goal.is_negated, |game| complete(game, given, task));
    let Some(choices) = choices.map_err(|missing| Error::internal(missing.0))? else {
        let cause = "the game's values did not converge, so the states that the quotient lacks can get no best choice";
        return Err(model.error(cause).with_kind(ErrorKind::Unsupported));
    };
    let against =
        |free: &BitVec| reachable(sparse, &input.initial, |state, own| free[state.index()] || choices[state] == own);
    let is_reached = [against(pursuit.opposed), against(&!pursuit.opposed.clone())];
    let states =
        sparse.states().filter(|&own| (is_reached[0][own] || is_reached[1][own]) && !model.sparse.is_absorbing(own));
    Ok(states.map(|state| (state.index(), (choices[state].0 - sparse.choice_starts[state]) as usize)).collect())
}

/// `None` if the solver fails.
fn complete(
    game: Game,
    given: impl Iterator<Item = (State, Choice)>,
    task: Task,
) -> std::result::Result<Option<Vec<Choice>>, Missing> {
    let Outcome { bounds, choices: optimal, undecided } = game.solve(task, ROUNDS)?;
    if !task.wanted.iter().all(|&state| bounds[state].is_within(TOLERANCE)) {
        return Ok(None);
    }
    let mut choices = optimal.clone();
    for (state, choice) in given.filter(|(state, _)| undecided[state.index()]) {
        choices[state] = choice;
    }
    let has_the_value = |values: Vec<Bounds>| {
        let is_near = |(&state, value): (&State, Bounds)| {
            value
                .hull(bounds[state])
                .is_within(2.0 * (bounds[state].width() + value.width().min(TOLERANCE) + PRECISION))
        };
        task.wanted.iter().zip(values).all(is_near)
    };
    // Strategies that are not optimal keep the value that they have together.
    if !has_the_value(game.answered(|_| true, &choices, Direction::Max, task)?) {
        return Ok(Some(choices));
    }
    for side in [Direction::Min, Direction::Max] {
        let is_own = |state| game.direction(state) == side;
        if !has_the_value(game.answered(is_own, &choices, side.opposite(), task)?) {
            for state in undecided.iter_ones().map(State::new).filter(|&state| is_own(state)) {
                choices[state] = optimal[state];
            }
        }
    }
    Ok(Some(choices))
}
