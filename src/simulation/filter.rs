//! Settles most false pairs, and some true ones, with one or two vector comparisons.
//!
//! Each state gets a few numbers that cannot fall along the preorder: distances to the observations, which
//! are exact and cost one search each, and the values of a `Horizon`, which is deepened as work piles up.
//! Weak simulation counts no steps, so it has `Odds` in their place.

use rayon::prelude::*;

use super::automaton::{Automaton, Poles};
use super::condition::{Pair, Status};
use super::horizon::{self, Horizon};
use super::odds::Odds;
use crate::model::ahead::{AHEAD, prefetch};
use crate::model::graph::{Backward, Quantifier, UNREACHABLE};
use crate::model::{Choice, State};

const DISTANCES: usize = 7;

/// Numbers that cannot fall from a choice or a state to one that simulates it.
pub type Summary = [f64; DISTANCES + horizon::LANES + 2];

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Profile {
    observation: u32,
    lanes: [u32; DISTANCES],
}

/// How much a filter may conclude.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Insight {
    /// Only that observations differ.
    Observations,
    /// Also what can be reached and how likely, which is all that weak simulation keeps. In continuous time
    /// it also keeps how soon, and so the fewest steps.
    Reachability,
    /// Also in how many steps.
    Steps,
}

pub struct Filter<'a> {
    pub automaton: &'a Automaton<'a>,
    /// See `kin::kin`.
    pub kin: Vec<State>,
    profiles: Vec<Profile>,
    /// Whether the order is directed and nothing but steps counts.
    compares_timing: bool,
    odds: Vec<Odds>,
    pub horizon: Horizon<'a>,
}

/// The distance to the observations that `is_target` picks.
struct Measure {
    targets: Targets,
    choices: Quantifier,
    successors: Quantifier,
}

#[derive(Clone, Copy)]
enum Targets {
    Class(u32),
    /// The classes with this bit in their number.
    Bit(u32),
}

impl Targets {
    fn contains(self, class: u32) -> bool {
        match self {
            Self::Class(only) => class == only,
            Self::Bit(bit) => class >> bit & 1 == 1,
        }
    }
}

fn measures(automaton: &Automaton, insight: Insight) -> Vec<Measure> {
    use Quantifier::{All, Some};
    let measure = |targets, (choices, successors)| Measure { targets, choices, successors };
    if let Option::Some(Poles { top, bottom }) = automaton.poles {
        // `Filter::is_clearly_better` relies on this order.
        let (top, bottom) = (Targets::Class(top), Targets::Class(bottom));
        return vec![
            measure(top, (Some, Some)),
            measure(top, (Some, All)),
            measure(bottom, (All, Some)),
            measure(bottom, (All, All)),
        ];
    }
    // The commonest observation says least, since most states are at it already.
    let observations = automaton.system.observations;
    let mut sizes = vec![0u32; observations.iter().max().map_or(0, |&last| last as usize + 1)];
    for &class in observations {
        sizes[class as usize] += 1;
    }
    let mut classes: Vec<u32> = (0..sizes.len() as u32).collect();
    classes.sort_by_key(|&class| sizes[class as usize]);
    let targets: Vec<Targets> = match classes.len() {
        0..=DISTANCES => classes.iter().rev().skip(1).rev().map(|&class| Targets::Class(class)).collect(),
        count => classes[..3]
            .iter()
            .map(|&class| Targets::Class(class))
            .chain((0..count.ilog2().min(4)).map(Targets::Bit))
            .collect(),
    };
    let kinds = match insight {
        Insight::Observations => &[][..],
        Insight::Steps if automaton.is_total() => &[(Some, Some), (All, Some), (Some, All), (All, All)],
        _ => &[(Some, Some)],
    };
    kinds.iter().flat_map(|&kind| targets.iter().map(move |&targets| measure(targets, kind))).take(DISTANCES).collect()
}

impl<'a> Filter<'a> {
    pub fn new(automaton: &'a Automaton<'a>, insight: Insight, kin: Vec<State>) -> Self {
        let observations = automaton.system.observations;
        let measures = measures(automaton, insight);
        let backward = (!measures.is_empty()).then(|| Backward::new(automaton.system.sparse));
        let distances = |&Measure { targets, choices, successors }: &Measure| {
            let is_target = |state: State| targets.contains(observations[state]);
            Some(backward.as_ref()?.distances(is_target, |_, _| true, choices, successors))
        };
        let distances: Vec<Vec<u32>> = measures.par_iter().filter_map(distances).collect();
        let odds_of = |distances: &Vec<u32>| {
            std::iter::once(Odds::ever(automaton, distances))
                .chain(automaton.has_rates().then(|| Odds::soon(automaton, distances)))
        };
        let odds = distances.par_iter().filter(|_| insight == Insight::Reachability).flat_map_iter(odds_of).collect();
        // A simulating state has more choices: it comes no later at best, and no sooner at worst.
        let far = observations.len() as u32;
        let rising = |lane: usize, distance: u32| match (insight, measures[lane].choices) {
            (Insight::Reachability, _) if !automaton.has_rates() => u32::from(distance != UNREACHABLE),
            (_, Quantifier::Some) => far - far.min(distance),
            (_, Quantifier::All) => far.min(distance),
        };
        let profile = |(state, &observation): (usize, &u32)| Profile {
            observation,
            lanes: std::array::from_fn(|lane| {
                distances.get(lane).map_or(0, |distances| rising(lane, distances[state]))
            }),
        };
        let profiles = observations.par_iter().enumerate().with_min_len(1 << 12).map(profile).collect();
        let compares_timing = automaton.poles.is_some() && automaton.ranks.is_empty();
        Self {
            automaton,
            kin,
            profiles,
            compares_timing,
            odds,
            horizon: Horizon::new(automaton, insight == Insight::Steps),
        }
    }

    /// Asks for what is needed to screen a state's first successors and to go on from them, so that the cache misses overlap.
    #[inline]
    pub fn look_past(&self, state: State) {
        let sparse = self.automaton.system.sparse;
        for step in sparse.outgoing(state).iter().take(AHEAD) {
            prefetch(&self.profiles, step.target.index());
            prefetch(&sparse.choice_starts, step.target.index());
            self.horizon.prefetch(step.target);
            if let Some(odds) = self.odds.first() {
                odds.prefetch(step.target);
            }
        }
    }

    /// Asks for the way to the rows of a pair that has been screened.
    #[inline]
    pub fn look_at(&self, pair: Pair) {
        let sparse = self.automaton.system.sparse;
        for state in [pair.lower, pair.upper] {
            prefetch(&sparse.transition_starts, sparse.choice_starts[state] as usize);
        }
    }

    /// What can be said of a pair at a glance.
    #[inline]
    pub fn screen(&self, pair: Pair) -> Status {
        if pair.lower == pair.upper {
            return Status::Holds;
        }
        let (lower, upper) = (&self.profiles[pair.lower], &self.profiles[pair.upper]);
        if lower.observation != upper.observation {
            let is_polar = |poles: Poles| lower.observation == poles.bottom || upper.observation == poles.top;
            return if self.automaton.poles.is_some_and(is_polar) { Status::Holds } else { Status::Fails };
        }
        if self.compares_timing && self.is_clearly_better(lower, upper) {
            return Status::Holds;
        }
        let falls = (0..DISTANCES).fold(false, |falls, lane| falls | (lower.lanes[lane] > upper.lanes[lane]));
        if falls
            || self.is_stranger(pair)
            || self.horizon.refutes(pair)
            || self.odds.iter().any(|odds| odds.refutes(pair))
        {
            Status::Fails
        } else {
            Status::Open
        }
    }

    #[inline]
    fn is_stranger(&self, pair: Pair) -> bool {
        self.kin.get(pair.lower.index()).is_some_and(|&kin| kin != State::NONE && kin != self.kin[pair.upper])
    }

    /// In a directed order: whether the upper state can be sure of the top before the lower has a chance
    /// of it, or can keep off the bottom for as long as the lower could at best. Then, by induction on that
    /// number of steps, any weight function will do. This spares the n² pairs of two chains of sure steps.
    #[inline]
    fn is_clearly_better(&self, lower: &Profile, upper: &Profile) -> bool {
        let ([may_top, _, _, may_last, ..], [_, sure_top, sure_last, ..]) = (lower.lanes, upper.lanes);
        sure_top >= may_top.max(1) || may_last <= sure_last && (may_last as usize) < self.profiles.len()
    }

    /// A number that grows with the state's first odds, by the same amount each time that they double. 0 without odds.
    #[inline]
    pub fn prospect(&self, state: State) -> i64 {
        self.odds.first().map_or(0, |odds| (odds.bounds(state)[1].to_bits() >> 8) as i64)
    }

    pub fn has_odds(&self) -> bool {
        !self.odds.is_empty()
    }

    /// How far the upper state is ahead in its distances and odds. Pairs with little lead are the likeliest to fail.
    #[inline]
    pub fn lead(&self, pair: Pair) -> i64 {
        let total = |state: State| self.profiles[state].lanes.iter().map(|&lane| i64::from(lane)).sum::<i64>();
        total(pair.upper) - total(pair.lower) + self.prospect(pair.upper) - self.prospect(pair.lower)
    }

    /// A state's numbers as its simulators must reach them, and as it reaches those of others. Observations must not be ordered.
    pub fn numbers(&self, state: State) -> [Summary; 2] {
        let Profile { observation, lanes } = self.profiles[state];
        let scatter = horizon::scatter(observation.into());
        let scores = self.horizon.values(state);
        let mut values = [scores.map(|score| horizon::lowered(score, self.horizon.depth())), scores];
        // A filter with odds has no horizon.
        for (lane, odds) in self.odds.iter().take(horizon::LANES).enumerate() {
            [values[0][lane], values[1][lane]] = odds.bounds(state);
        }
        values.map(|values| {
            let mut numbers = lanes.map(f64::from).into_iter().chain(values).chain([scatter, 1.0 - scatter]);
            std::array::from_fn(|_| numbers.next().unwrap_or_default())
        })
    }

    /// The expectations of a choice's successors' numbers, lowered and raised by what rounding could hide.
    pub fn summarise(&self, choice: Choice) -> [Summary; 2] {
        let mut summary = Summary::default();
        for (target, probability) in self.automaton.distribution(choice) {
            let Profile { observation, lanes } = self.profiles[target];
            // Unless observations are ordered, any function of them must come out equal: no less, and no more.
            let scatter = if self.automaton.poles.is_some() { 0.0 } else { horizon::scatter(observation.into()) };
            let values = self.horizon.values(target);
            let numbers = lanes.map(f64::from).into_iter().chain(values).chain([scatter, 1.0 - scatter]);
            for (sum, number) in summary.iter_mut().zip(numbers) {
                *sum += probability * number;
            }
        }
        [summary.map(|sum| horizon::lowered(sum, self.horizon.depth() + 1)), summary]
    }
}
