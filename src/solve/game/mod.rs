//! The values of turn-based games between a side that maximises and one that minimises.
//!
//! The states of an end component need not have one value here, so nothing is collapsed. The `arena` gives the values
//! that the graph decides. For the rest, a `candidate` proposes a strategy for each side. Fixing one leaves an MDP for the
//! other side, whose value is a bound however poor the strategy is. Strategies are improved until the two bounds meet.
//!
//! One side is the *seeker*: the one that loses by a path which stays in the open states for ever, earning nothing. Only
//! its strategy must make progress. For the other side, any choice will do that keeps the value.
//!
//! `bounded` has values up to some step, and `forfeit` the rewards that count only if the goal is reached.

mod arena;
mod bounded;
mod candidate;
mod forfeit;

use bitvec::vec::BitVec;

pub use self::arena::Arena;
use self::candidate::Candidate;
use super::bounds::{Bounds, Mixture};
use super::task::{Missing, Solution, Task};
use super::unbounded::{Staying, Unbounded};
use crate::model::{Choice, Model, ModelType, Rewards, Sparse, State};
use crate::property::Direction;

/// An answer is given up after this many rounds of improving strategies.
const MAX_ROUNDS: u32 = 10_000;
/// And after this many in a row that have changed no bound.
const IDLE_ROUNDS: u32 = 3;
/// No MDP is solved more precisely than this.
const FINEST: f64 = 1e-13;

/// An unbounded problem in which some states belong to opponents.
#[derive(Clone, Copy)]
pub struct Game<'a> {
    pub problem: Unbounded<'a>,
    /// The states whose owner works against the problem's direction.
    pub opposed: &'a BitVec,
}

pub struct Outcome {
    /// For every state. Those that no wanted state leads to may have loose ones.
    pub bounds: Vec<Bounds>,
    /// A choice for every state. Against any opponent, each side's are sure of that side's bound.
    pub choices: Vec<Choice>,
    /// The states in which the graph alone does not give the value.
    pub undecided: BitVec,
}

/// Whether some opponent has a choice to make. Otherwise the game is an MDP.
fn is_contested(sparse: &Sparse, open: &BitVec, opposed: &BitVec) -> bool {
    opposed.iter_ones().any(|state| open[state] && sparse.choices(State::new(state)).len() > 1)
}

impl Unbounded<'_> {
    /// Like [`solve`](Self::solve), where these players have the opposite direction.
    pub fn solve_against(self, opponents: &[bool], task: Task) -> Solution {
        let opposed = self.model.players.states_of(opponents);
        if !is_contested(&self.model.sparse, self.open, &opposed) {
            return self.solve(task);
        }
        let outcome = Game { problem: self, opposed: &opposed }.solve(task, MAX_ROUNDS)?;
        Ok(task.wanted.iter().map(|&state| outcome.bounds[state]).collect())
    }
}

impl Game<'_> {
    /// It aims at the task's precision in the wanted states, for at most this many rounds.
    pub fn solve(&self, task: Task, rounds: u32) -> Result<Outcome, Missing> {
        let mut outcome = self.by_graph()?;
        if task.is_qualitative() || task.wanted.iter().all(|state| !outcome.undecided[state.index()]) {
            return Ok(outcome);
        }
        let seeker = self.seeker();
        let known = outcome.bounds.clone();
        let rest = Game {
            problem: Unbounded { open: &outcome.undecided, worth: &|state| known[state], ..self.problem },
            ..*self
        };
        let mut candidate = Candidate::new(rest, &outcome.choices, task);
        let states = candidate.states().to_vec();
        let mut part = Task { wanted: &states, precision: task.precision / 4.0, ..task.in_part() };
        let mut idle = 0;
        for round in 1..=rounds {
            let before: Vec<Bounds> = states.iter().map(|&state| outcome.bounds[state]).collect();
            let mut prove = |side: Direction, choices: &[Choice]| {
                let values = rest.answered(|state| self.direction(state) == side, choices, side.opposite(), part)?;
                // A method that was stopped has proved little, so the earlier strategy stands.
                for (&state, value) in states.iter().zip(&values).filter(|_| !task.is_stopped()) {
                    let bounds = &mut outcome.bounds[state];
                    match side {
                        Direction::Max => bounds.lower = value.lower,
                        Direction::Min => bounds.upper = value.upper,
                    }
                    if self.direction(state) == side {
                        outcome.choices[state] = choices[state];
                    }
                }
                Ok(values)
            };
            let assured = prove(seeker, &candidate.choices)?;
            let news = candidate.improve(&assured, round);
            if !news.is_large || round == rounds || round.is_power_of_two() && round > 2 {
                prove(seeker.opposite(), &candidate.choices)?;
            }
            if let [only] = task.wanted {
                task.show(outcome.bounds[*only]);
            }
            let is_same = states.iter().zip(before).all(|(&state, old)| outcome.bounds[state] == old);
            idle = if is_same { idle + 1 } else { 0 };
            let is_done = task.wanted.iter().all(|&state| outcome.bounds[state].is_within(task.precision));
            if is_done || idle == IDLE_ROUNDS || !news.has_switched && part.precision <= FINEST || task.is_stopped() {
                break;
            } else if !news.has_switched {
                part.precision = (part.precision / 1000.0).max(FINEST);
            }
        }
        Ok(outcome)
    }

    /// The values of the wanted states if the states that are `fixed` keep to these choices, and all others have this
    /// direction.
    pub fn answered(
        &self,
        is_fixed: impl Fn(State) -> bool,
        choices: &[Choice],
        direction: Direction,
        task: Task,
    ) -> Solution {
        let old = &self.problem.model.sparse;
        let mut sparse = Sparse::new(old.values.clone());
        let mut rewards =
            self.problem.rewards.map(|own| Rewards { on_state: own.on_state.clone(), ..Rewards::default() });
        for state in old.states() {
            let is_kept = |&choice: &Choice| !is_fixed(state) || choice == choices[state];
            for choice in old.choices(state).filter(|choice| self.problem.open[state.index()] && is_kept(choice)) {
                sparse.transitions.extend_from_slice(old.row(choice));
                sparse.end_choice();
                if let Some((new, old)) = rewards.as_mut().zip(self.problem.rewards) {
                    new.on_choice.push(old.of_choice(choice));
                }
            }
            if !self.problem.open[state.index()] {
                sparse.push_sure_choice(state);
                rewards.iter_mut().for_each(|rewards| rewards.on_choice.push(0.0));
            }
            sparse.end_state();
        }
        let is_chain = sparse.choice_count() == sparse.state_count();
        let model = Model::new(if is_chain { ModelType::Dtmc } else { ModelType::Mdp }, sparse);
        Unbounded { model: &model, rewards: rewards.as_ref(), direction, ..self.problem }.solve(task)
    }

    /// What the owner of a state wants.
    pub fn direction(&self, state: State) -> Direction {
        if self.opposed[state.index()] { self.problem.direction.opposite() } else { self.problem.direction }
    }

    /// Whether these bounds on the states show that a choice is worse for its owner than the best.
    pub fn is_inferior(&self, state: State, choice: Choice, bounds: &[Bounds]) -> bool {
        let Unbounded { model, rewards, .. } = self.problem;
        let mut mixture = Mixture::EMPTY;
        for (target, weight) in model.sparse.entries(choice) {
            mixture.add(weight, bounds[target]);
        }
        let worth = mixture.mean(model.gain_bounds(rewards, state, choice));
        match self.direction(state) {
            Direction::Max => worth.upper < bounds[state].lower,
            Direction::Min => worth.lower > bounds[state].upper,
        }
    }

    fn seeker(&self) -> Direction {
        match self.problem.staying {
            Staying::Worth(worth) if worth != Bounds::ZERO => Direction::Min,
            _ => Direction::Max,
        }
    }

    fn seeking_states(&self) -> BitVec {
        if self.seeker() == self.problem.direction { !self.opposed.clone() } else { self.opposed.clone() }
    }

    /// Decides the states whose value is 0, 1 or, for the reward until a goal, infinite. In the others, the seeker gets
    /// choices that make progress.
    fn by_graph(&self) -> Result<Outcome, Missing> {
        let Unbounded { model, open, worth, rewards, staying, is_probability, .. } = self.problem;
        let sparse = &model.sparse;
        let staying = match staying {
            Staying::Worth(worth) => worth,
            Staying::Total => Bounds::ZERO,
            Staying::Average(_) => return Err(Missing("the long run in a game")),
        };
        let top = if is_probability { Bounds::ONE } else { Bounds::INFINITE };
        let start = |state: State| if open[state.index()] { Bounds::up_to(top.upper) } else { worth(state) };
        let mut bounds: Vec<Bounds> = sparse.states().map(start).collect();
        let ends = |is_wanted: &dyn Fn(Bounds) -> bool| -> BitVec {
            sparse.states().map(|state| !open[state.index()] && is_wanted(bounds[state])).collect()
        };
        let seeks = self.seeking_states();
        let arena = Arena::new(sparse, &seeks);
        let earns = |state, choice| model.gain_bounds(rewards, state, choice) != Bounds::ZERO;
        let helpful = ends(&|worth| worth != staying);
        let hope = match staying {
            Bounds::INFINITE => arena.almost_surely(&helpful, open, |_, _| true),
            _ => arena.possibly(&helpful, open, earns),
        };
        let best = if staying == Bounds::ZERO { top } else { Bounds::ZERO };
        let certainty = (best != Bounds::INFINITE)
            .then(|| arena.almost_surely(&ends(&|worth| worth == best), open, |state, choice| !earns(state, choice)));
        let mut choices = hope.choices;
        let mut undecided = open.clone();
        for state in open.iter_ones().map(State::new) {
            match certainty.as_ref().filter(|certainty| certainty.won[state.index()]) {
                Some(certainty) => (bounds[state], choices[state]) = (best, certainty.choices[state]),
                None if !hope.won[state.index()] => bounds[state] = staying,
                None => continue,
            }
            undecided.set(state.index(), false);
        }
        Ok(Outcome { bounds, choices, undecided })
    }
}
