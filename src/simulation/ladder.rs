//! Spares a hard question the pairs that follow from others by transitivity.
//!
//! Two runs that are coupled drift apart, so one pair of a deep chain can rest on a large share of all pairs. But most of
//! those lie a few covers apart. So each state remembers its nearest known simulators, and a short climb along them comes
//! before a pair is opened. Nearness is by the filter's odds, which only weak simulation has.

use super::condition::Pair;
use super::filter::Filter;
use crate::model::State;

/// How many simulators a state remembers.
const RUNGS: usize = 8;
/// How many states a climb may come to. Longer ones find hardly more.
const REACH: usize = 8;

/// For each state some that simulate it, the nearest first, and then `State::NONE`.
pub struct Ladder(Vec<[State; RUNGS]>);

impl Ladder {
    pub fn new(states: usize) -> Self {
        Self(vec![[State::NONE; RUNGS]; states])
    }

    /// For a pair that holds.
    pub fn add(&mut self, Pair { lower, upper }: Pair, filter: &Filter) {
        let rungs = &mut self.0[lower];
        let is_farther = |&rung: &State| rung == State::NONE || filter.prospect(rung) > filter.prospect(upper);
        if let Some(place) = rungs.iter().position(is_farther).filter(|_| !rungs.contains(&upper)) {
            rungs[place..].rotate_right(1);
            rungs[place] = upper;
        }
    }

    /// Whether it leads from the lower state to one of which the upper is known to be a simulator.
    pub fn leads(&self, Pair { lower, upper }: Pair, filter: &Filter, holds: impl Fn(Pair) -> bool) -> bool {
        let mut met = [lower; REACH];
        let (mut climbed, mut count) = (0, 1);
        let ceiling = filter.prospect(upper);
        while climbed < count {
            let is_below = |rung: &State| *rung != State::NONE && filter.prospect(*rung) <= ceiling;
            for rung in self.0[met[climbed]].into_iter().take_while(is_below) {
                if met[..count].contains(&rung) {
                    continue;
                } else if rung == upper || holds(Pair::new(rung, upper)) {
                    return true;
                } else if count == REACH {
                    return false;
                }
                met[count] = rung;
                count += 1;
            }
            climbed += 1;
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::super::filter::Insight;
    use super::super::{Automaton, SimulationOptions, query::Query};
    use super::*;
    use crate::model::{ModelBuilder, ModelType};

    #[test]
    fn a_climb_follows_the_nearest_simulators_and_finds_only_what_they_imply() {
        // The odds rise with the number of the state.
        let mut builder = ModelBuilder::new(ModelType::Dtmc, 42);
        builder.label("a", [41]);
        for (state, chance) in (0..42).map(|state| (state, state as f64 / 41.0)) {
            builder.choice(state, [(41, chance), (0, 1.0 - chance)]);
        }
        let (model, options) = (builder.build().unwrap(), SimulationOptions::default());
        let query = Query::new(&model, &options, &()).unwrap();
        let automaton = Automaton::new(query.whole.system(), false);
        let filter = Filter::new(&automaton, Insight::Reachability, Vec::new());
        let pair = |lower, upper| Pair::new(State(lower), State(upper));
        let mut ladder = Ladder::new(42);
        for (lower, upper) in (10..40).rev().map(|upper| (1, upper)).chain([(1, 3), (3, 4), (4, 6), (2, 5)]) {
            ladder.add(pair(lower, upper), &filter);
        }
        assert_eq!(ladder.0[1], [3, 10, 11, 12, 13, 14, 15, 16].map(State));
        let leads = |upper| ladder.leads(pair(1, upper), &filter, |rest| rest == pair(6, 8));
        assert_eq!((2..11).filter(|&upper| leads(upper)).collect::<Vec<_>>(), [3, 4, 6, 8, 10]);
    }
}
