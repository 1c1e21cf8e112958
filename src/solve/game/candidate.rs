//! Proposes a strategy for each side, by sweeps over the components, successors first. Nothing here needs to be right.
//!
//! The first strategies are the best for the values that plain sweeps reach. Later sweeps start from what the seeker's
//! strategy is known to give, and the seeker switches only for a clear gain, since a tie could close a loop.

use std::ops::Range;

use super::{Arena, Game};
use crate::model::{Choice, State};
use crate::property::Direction;
use crate::solve::bounds::Bounds;
use crate::solve::components::Search;
use crate::solve::task::Task;
use crate::solve::unbounded::{Staying, Unbounded};

/// A component gets this many sweeps at first, and as many more in each round up to `MOST_SWEEPS`.
const SWEEPS: u32 = 48;
const MOST_SWEEPS: u32 = 512;
/// Values that differ by less than this share are taken to be equal.
const NOISE: f64 = 2e-15;
/// For the first strategy, a choice is among the best if it is within this share of them.
const NEARLY: f64 = 1e-12;
/// The middle of two bounds is taken to be this many times as precise as they are.
const SHARPNESS: f64 = 64.0;

pub struct Candidate<'a> {
    game: Game<'a>,
    task: Task<'a>,
    /// The open states that the wanted ones lead to, component by component.
    order: Vec<State>,
    components: Vec<Range<usize>>,
    /// What each choice earns, times the sum of its weights. Empty without rewards.
    gains: Vec<f64>,
    values: Vec<f64>,
    pub choices: Vec<Choice>,
}

/// What sweeps have found.
pub struct News {
    /// Whether the seeker has changed a choice.
    pub has_switched: bool,
    /// Whether that is worth more to a wanted state than the task's precision.
    pub is_large: bool,
}

fn is_close(one: f64, other: f64, share: f64) -> bool {
    one == other || (one - other).abs() <= share * one.min(other)
}

impl<'a> Candidate<'a> {
    /// With the `safe` choices, the seeker makes progress.
    pub fn new(game: Game<'a>, safe: &[Choice], task: Task<'a>) -> Self {
        let Unbounded { model, open, worth, rewards, is_probability, .. } = game.problem;
        let sparse = &model.sparse;
        let mut order = Vec::new();
        let mut components = Vec::new();
        let mut search = Search::new(open.iter().by_vals().map(|is_open| !is_open));
        let mut list = |members: &[State]| {
            components.push(order.len()..order.len() + members.len());
            order.extend_from_slice(members);
        };
        for &state in task.wanted {
            search.from(sparse, state, |_, _| true, &mut list);
        }
        let mut gains = Vec::new();
        for (state, rewards) in sparse.states().map_while(|state| Some((state, rewards?))) {
            gains.extend(sparse.choices(state).map(|choice| model.gain(rewards, state, choice)));
        }
        let start = f64::from(is_probability && game.seeker() == Direction::Min);
        let values = sparse.states().map(|state| if open[state.index()] { start } else { worth(state).middle() });
        let mut candidate =
            Self { game, task, order, components, gains, values: values.collect(), choices: safe.to_vec() };
        candidate.guess();
        candidate
    }

    pub fn states(&self) -> &[State] {
        &self.order
    }

    fn guess(&mut self) {
        self.sweep(SWEEPS, |own, state| own.best(state).0);
        let Unbounded { model, open, staying, .. } = self.game.problem;
        let mut best = self.values.clone();
        for &state in &self.order {
            best[state] = self.best(state).0;
        }
        let is_good = |state: State, choice| is_close(self.worth(state, choice), best[state], NEARLY);
        let earns = |state: State, choice: Choice| {
            matches!(staying, Staying::Total) && open[state.index()] && self.gains.get(choice.index()) > Some(&0.0)
        };
        let seeks = self.game.seeking_states();
        let good = Arena::new(&model.sparse, &seeks).progress(|state| !open[state.index()], is_good, earns);
        for &state in &self.order {
            self.choices[state] = good[state].get().unwrap_or(self.choices[state]);
        }
    }

    /// From bounds on what the seeker's choices give in each of the `states`. Afterwards the other side has its best.
    pub fn improve(&mut self, assured: &[Bounds], round: u32) -> News {
        let seeker = self.game.seeker();
        let mut margins = vec![0.0; self.values.len()];
        for (&state, bounds) in self.order.iter().zip(assured) {
            let sure = if seeker == Direction::Max { bounds.lower } else { bounds.upper };
            (self.values[state], margins[state]) = match bounds.width() {
                width if width < 1.0 => (bounds.middle(), (width / SHARPNESS).max(NOISE)),
                _ => (sure, NOISE),
            };
        }
        let before = self.values.clone();
        let mut has_switched = false;
        self.sweep(SWEEPS.saturating_mul(round).min(MOST_SWEEPS), |own, state| {
            let (mut worth, best) = own.best(state);
            if own.game.direction(state) == seeker && best != own.choices[state] {
                let present = own.worth(state, own.choices[state]);
                let bar = seeker.pick(present, own.values[state]);
                if seeker.prefers(worth, bar) && !is_close(worth, bar, margins[state]) {
                    (own.choices[state], has_switched) = (best, true);
                } else {
                    worth = present;
                }
            }
            seeker.pick(worth, own.values[state])
        });
        for &state in self.order.iter().filter(|&&state| self.game.direction(state) != seeker) {
            self.choices[state] = self.best(state).1;
        }
        let has_moved = |&state: &State| !is_close(before[state], self.values[state], self.task.precision / 2.0);
        News { has_switched, is_large: has_switched && self.task.wanted.iter().any(has_moved) }
    }

    /// Gives each state the value that `update` finds, until its component is still or has had its sweeps.
    fn sweep(&mut self, sweeps: u32, mut update: impl FnMut(&mut Self, State) -> f64) {
        for index in 0..self.components.len() {
            let places = self.components[index].clone();
            for _ in 0..sweeps {
                let mut is_still = true;
                for place in places.clone() {
                    let state = self.order[place];
                    let value = update(self, state);
                    is_still &= is_close(value, std::mem::replace(&mut self.values[state], value), NOISE);
                }
                if is_still || places.len() == 1 || self.task.is_stopped() {
                    break;
                }
            }
        }
    }

    /// What the best choice for a state's owner is worth, and which that is.
    #[inline]
    fn best(&self, state: State) -> (f64, Choice) {
        let direction = self.game.direction(state);
        let all = self.game.problem.model.sparse.choices(state).map(|choice| (self.worth(state, choice), choice));
        all.reduce(|best, own| if direction.prefers(own.0, best.0) { own } else { best }).unwrap_or((0.0, Choice::NONE))
    }

    /// With its loop divided out.
    #[inline]
    fn worth(&self, state: State, choice: Choice) -> f64 {
        let gain = self.gains.get(choice.index()).copied().unwrap_or(0.0);
        let mut sum = gain;
        let mut leaving = 0.0;
        for (target, weight) in self.game.problem.model.sparse.entries(choice).filter(|step| step.0 != state) {
            sum += weight * self.values[target];
            leaving += weight;
        }
        match self.game.problem.staying {
            _ if leaving > 0.0 => sum / leaving,
            Staying::Worth(worth) => worth.lower,
            _ if gain > 0.0 => f64::INFINITY,
            _ => 0.0,
        }
    }
}
