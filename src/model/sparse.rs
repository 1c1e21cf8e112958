//! The transition structure of every model type: states, their choices, and their transitions.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Choice, State, ValueId};
use crate::number;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Transition {
    pub target: State,
    pub value: ValueId,
}

/// Compressed rows. A chain has at most one choice a state. A choice may name a target more than
/// once, in any order; the values then add up.
#[derive(Debug, Clone)]
pub struct Sparse {
    pub choice_starts: Vec<u32>,
    pub transition_starts: Vec<u32>,
    pub transitions: Vec<Transition>,
    pub values: Values,
}

impl Sparse {
    /// A model with no states yet. Grow it with `push`, `end_choice` and `end_state`.
    pub fn new(values: Values) -> Self {
        Self { choice_starts: vec![0], transition_starts: vec![0], transitions: Vec::new(), values }
    }

    /// Makes room to grow as large as another without copying. Room that is not used is never touched.
    pub fn reserve_like(&mut self, other: &Self) {
        self.choice_starts.try_reserve_exact(other.choice_starts.len()).ok();
        self.transition_starts.try_reserve_exact(other.transition_starts.len()).ok();
        self.transitions.try_reserve_exact(other.transitions.len()).ok();
    }

    pub fn push(&mut self, target: State, value: f64) {
        let value = self.values.intern(value);
        self.transitions.push(Transition { target, value });
    }

    pub fn push_interval(&mut self, target: State, bounds: [f64; 2]) {
        let value = self.values.intern_interval(bounds);
        self.transitions.push(Transition { target, value });
    }

    #[inline]
    pub fn end_choice(&mut self) {
        self.transition_starts.push(self.transitions.len() as u32);
    }

    #[inline]
    pub fn end_state(&mut self) {
        self.choice_starts.push(self.choice_count() as u32);
    }

    /// Adds a whole choice that goes to one target.
    pub fn push_sure_choice(&mut self, target: State) {
        self.push(target, 1.0);
        self.end_choice();
    }

    #[inline]
    pub fn state_count(&self) -> usize {
        self.choice_starts.len() - 1
    }

    #[inline]
    pub fn choice_count(&self) -> usize {
        self.transition_starts.len() - 1
    }

    pub fn states(&self) -> impl DoubleEndedIterator<Item = State> + ExactSizeIterator + use<> {
        (0..self.state_count() as u32).map(State)
    }

    pub fn all_choices(&self) -> impl ExactSizeIterator<Item = Choice> + use<> {
        (0..self.choice_count() as u32).map(Choice)
    }

    #[inline]
    pub fn choice_range(&self, state: State) -> Range<u32> {
        self.choice_starts[state]..self.choice_starts[state.index() + 1]
    }

    #[inline]
    pub fn choices(&self, state: State) -> impl DoubleEndedIterator<Item = Choice> + ExactSizeIterator + Clone + use<> {
        self.choice_range(state).map(Choice)
    }

    /// The state that has this choice, by binary search.
    pub fn owner(&self, choice: Choice) -> State {
        State::new(self.choice_starts.partition_point(|&start| start <= choice.0) - 1)
    }

    /// Where the choice's transitions are in `transitions`.
    #[inline]
    pub fn span(&self, choice: Choice) -> Range<usize> {
        self.transition_starts[choice] as usize..self.transition_starts[choice.index() + 1] as usize
    }

    #[inline]
    pub fn row(&self, choice: Choice) -> &[Transition] {
        &self.transitions[self.span(choice)]
    }

    /// Where in `transitions` those of the state with this index start. After the last state, that is their end.
    #[inline(always)]
    pub fn first_transition(&self, state: usize) -> usize {
        self.transition_starts[self.choice_starts[state] as usize] as usize
    }

    /// The transitions of all of a state's choices.
    #[inline]
    pub fn outgoing(&self, state: State) -> &[Transition] {
        &self.transitions[self.first_transition(state.index())..self.first_transition(state.index() + 1)]
    }

    #[inline]
    pub fn entries(&self, choice: Choice) -> impl ExactSizeIterator<Item = (State, f64)> + Clone {
        self.row(choice).iter().map(|transition| (transition.target, self.values[transition.value]))
    }

    /// Each target with its lower and upper bound.
    pub fn intervals(&self, choice: Choice) -> impl ExactSizeIterator<Item = (State, [f64; 2])> + Clone {
        self.row(choice).iter().map(|transition| (transition.target, self.values.bounds(transition.value)))
    }

    /// A choice's probability mass, or its exit rate.
    #[inline]
    pub fn total(&self, choice: Choice) -> f64 {
        number::sum(self.entries(choice).map(|(_, value)| value))
    }

    pub fn is_absorbing(&self, state: State) -> bool {
        self.choice_range(state).is_empty()
    }

    /// Whether every choice sums to 1.
    pub fn is_stochastic(&self) -> bool {
        self.plainly_sums_to_one() || self.all_choices().all(|choice| number::equal(self.total(choice), 1.0))
    }
}

/// Whether each start and the next pass the test. It does not stop early, which lets it use vector instructions.
#[inline]
pub fn all_neighbours(starts: &[u32], test: impl Fn(u32, u32) -> bool) -> bool {
    starts.iter().zip(starts.get(1..).unwrap_or_default()).fold(true, |all, (&a, &b)| all & test(a, b))
}

/// The table behind [`ValueId`]. Real models have few distinct values, so transitions store an index.
///
/// As a slice it gives an interval's upper bound, which is never 0. So a transition is there if it can be taken.
#[derive(Debug, Clone, Default)]
pub struct Values {
    list: Vec<f64>,
    ids: FxHashMap<u64, ValueId>,
    /// The lower bounds, up to the last value that has one of its own. Empty without intervals.
    lower: Vec<f64>,
    interval_ids: FxHashMap<[u64; 2], ValueId>,
}

impl Values {
    /// A model with more distinct values than this gains nothing from sharing the rest.
    const SHARED: usize = 1 << 16;

    /// The id of a value. Equal values mostly, but not always, get the same one.
    pub fn intern(&mut self, value: f64) -> ValueId {
        if let Some(&id) = self.ids.get(&value.to_bits()) {
            return id;
        }
        let id = ValueId::new(self.list.len());
        self.list.push(value);
        if self.ids.len() < Self::SHARED {
            self.ids.insert(value.to_bits(), id);
        }
        id
    }

    /// Likewise for an interval. One that holds a single number is that number.
    pub fn intern_interval(&mut self, [low, high]: [f64; 2]) -> ValueId {
        let key = [low.to_bits(), high.to_bits()];
        if low == high {
            return self.intern(high);
        } else if let Some(&id) = self.interval_ids.get(&key) {
            return id;
        }
        let id = ValueId::new(self.list.len());
        self.lower.extend_from_slice(&self.list[self.lower.len()..]);
        self.lower.push(low);
        self.list.push(high);
        if self.interval_ids.len() < Self::SHARED {
            self.interval_ids.insert(key, id);
        }
        id
    }

    /// The lower and the upper bound.
    #[inline]
    pub fn bounds(&self, id: ValueId) -> [f64; 2] {
        [*self.lower.get(id.index()).unwrap_or(&self.list[id]), self.list[id]]
    }
}

impl std::ops::Deref for Values {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.list
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_intervals_share_one_table() {
        let all = [[0.5, 0.5], [0.0, 0.5], [0.25, 0.25], [0.25, 0.5], [0.0, 0.5], [1.0, 1.0]];
        let mut values = Values::default();
        let ids = all.map(|bounds| values.intern_interval(bounds));
        assert_eq!(ids.map(|id| values.bounds(id)), all);
        assert_eq!((ids[1], ids[0], values.len()), (ids[4], values.intern(0.5), 5));
    }
}
