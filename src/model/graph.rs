//! Searches that look at which transitions exist, not at their values.

use std::collections::VecDeque;

use bitvec::vec::BitVec;
use rayon::prelude::*;

use super::{Choice, Sparse, State, Transition};

/// So many states are looked up together.
const BUNDLE: usize = 64;

/// For each state, the states or choices with a transition into it.
pub struct Predecessors<T> {
    starts: Vec<u32>,
    sources: Vec<T>,
}

impl<T: Copy + Default + Send> Predecessors<T> {
    /// A counting sort of the transitions by target.
    fn build<'a>(sparse: &Sparse, rows: impl Iterator<Item = (T, &'a [Transition])>) -> Self {
        let states = sparse.state_count();
        let mut starts = vec![0u32; states + 1];
        for transition in &sparse.transitions {
            starts[transition.target.index() + 1] += 1;
        }
        let mut total = 0;
        for start in &mut starts {
            total += std::mem::replace(start, total);
        }
        // Each entry now holds the start of the state before it, and ends up at its own.
        let mut sources = vec![T::default(); total as usize];
        rows.for_each(|(source, row)| {
            for transition in row {
                let cursor = &mut starts[transition.target.index() + 1];
                sources[*cursor as usize] = source;
                *cursor += 1;
            }
        });
        Self { starts, sources }
    }

    #[inline]
    pub fn of(&self, state: State) -> &[T] {
        &self.sources[self.starts[state] as usize..self.starts[state.index() + 1] as usize]
    }
}

impl Predecessors<State> {
    pub fn new(sparse: &Sparse) -> Self {
        Self::build(sparse, sparse.states().map(|state| (state, sparse.outgoing(state))))
    }

    /// Visits the predecessors of many states. It finds a bundle of lists first, so that their cache misses overlap.
    #[inline]
    pub fn each_of(&self, states: &[State], mut visit: impl FnMut(State)) {
        for bundle in states.chunks(BUNDLE) {
            std::hint::black_box(
                bundle
                    .iter()
                    .filter_map(|&state| self.sources.get(self.starts[state] as usize))
                    .fold(0, |any, first| any | first.0),
            );
            bundle.iter().flat_map(|&state| self.of(state)).for_each(|&source| visit(source));
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantifier {
    Some,
    All,
}

pub const UNREACHABLE: u32 = u32::MAX;

/// Backward searches through states and their choices.
pub struct Backward<'a> {
    sparse: &'a Sparse,
    incoming: Predecessors<(State, Choice)>,
}

impl<'a> Backward<'a> {
    pub fn new(sparse: &'a Sparse) -> Self {
        let rows = |state| sparse.choices(state).map(move |choice| ((state, choice), sparse.row(choice)));
        Self { sparse, incoming: Predecessors::build(sparse, sparse.states().flat_map(rows)) }
    }

    /// The choices with a transition into a state, each with its own state.
    pub fn incoming(&self, state: State) -> impl Iterator<Item = (State, Choice)> {
        self.incoming.of(state).iter().copied()
    }

    /// The number of steps in which each state comes to a target, when some or all of its choices
    /// must lead there, each by some or all of its successors. Only `usable` choices count as leading there.
    pub fn distances(
        &self,
        is_target: impl Fn(State) -> bool,
        usable: impl Fn(State, Choice) -> bool,
        choices: Quantifier,
        successors: Quantifier,
    ) -> Vec<u32> {
        let sparse = self.sparse;
        let mut distance = vec![UNREACHABLE; sparse.state_count()];
        let mut queue: VecDeque<State> = sparse.states().filter(|&state| is_target(state)).collect();
        queue.iter().for_each(|&state| distance[state] = 0);
        // Where every state has one choice, some and all of them are the same.
        let has_one_each = || sparse.choice_starts.iter().zip(0..).all(|(&start, state)| start == state);
        let choices = if choices == Quantifier::All && has_one_each() { Quantifier::Some } else { choices };
        let mut open_successors: Vec<u32> = match (choices, successors) {
            (Quantifier::Some, Quantifier::Some) => Vec::new(),
            (_, Quantifier::Some) => vec![1; sparse.choice_count()],
            (_, Quantifier::All) => sparse.all_choices().map(|choice| sparse.span(choice).len() as u32).collect(),
        };
        let mut open_choices: Vec<u32> = match choices {
            Quantifier::Some => Vec::new(),
            Quantifier::All => sparse.states().map(|state| sparse.choices(state).len() as u32).collect(),
        };
        // An empty list stands for counters that the first arrival always closes.
        let closes = |counters: &mut [u32], index: usize| {
            counters.get_mut(index).is_none_or(|open| {
                *open = open.wrapping_sub(1);
                *open == 0
            })
        };
        while let Some(state) = queue.pop_front() {
            for &(source, choice) in self.incoming.of(state) {
                if distance[source] == UNREACHABLE
                    && usable(source, choice)
                    && closes(&mut open_successors, choice.index())
                    && closes(&mut open_choices, source.index())
                {
                    distance[source] = distance[state] + 1;
                    queue.push_back(source);
                }
            }
        }
        distance
    }

    /// The states from which some or all ways of choosing reach `targets` with positive probability.
    pub fn possibly(&self, targets: &BitVec, usable: impl Fn(State, Choice) -> bool, choices: Quantifier) -> BitVec {
        let distances = self.distances(|state| targets[state.index()], usable, choices, Quantifier::Some);
        distances.iter().map(|&distance| distance != UNREACHABLE).collect()
    }

    /// The states from which some or all ways of choosing reach `targets` with probability 1, through `within`.
    pub fn almost_surely(&self, targets: &BitVec, within: &BitVec, choices: Quantifier) -> BitVec {
        let mut hopeful = self.possibly(targets, |state, _| within[state.index()], choices);
        if choices == Quantifier::All {
            return !self.possibly(&!hopeful, |state, _| !targets[state.index()], Quantifier::Some);
        }
        loop {
            // Losing states in one sweep, and not one layer a round, keeps deep models linear.
            let lost = self.possibly(&!hopeful, |state, _| !targets[state.index()], Quantifier::All);
            let stays = |choice| self.sparse.row(Choice(choice)).iter().all(|step| !lost[step.target.index()]);
            let safe: Vec<bool> = (0..self.sparse.choice_count() as u32).into_par_iter().map(stays).collect();
            hopeful = self.possibly(targets, |state, choice| !lost[state.index()] && safe[choice], Quantifier::Some);
            if hopeful.count_ones() == lost.count_zeros() {
                return hopeful;
            }
        }
    }
}

/// The states reached from `roots` along the choices that `follow` allows.
pub fn reachable(sparse: &Sparse, roots: &[State], follow: impl Fn(State, Choice) -> bool) -> Vec<bool> {
    let mut seen = vec![false; sparse.state_count()];
    roots.iter().for_each(|&root| seen[root] = true);
    // One sweep in memory order does most of it. Only states that it has passed already need a search, and a queue
    // of them lets the cache misses overlap.
    let visit = |seen: &mut [bool], state: State, front: State, behind: &mut VecDeque<State>| {
        for choice in sparse.choices(state).filter(|&choice| follow(state, choice)) {
            for step in sparse.row(choice) {
                if !std::mem::replace(&mut seen[step.target], true) && step.target < front {
                    behind.push_back(step.target);
                }
            }
        }
    };
    let mut behind = VecDeque::new();
    for front in sparse.states() {
        if seen[front] {
            visit(&mut seen, front, front, &mut behind);
        }
        if behind.len() >= BUNDLE || front.index() + 1 == seen.len() {
            while let Some(state) = behind.pop_front() {
                visit(&mut seen, state, State(front.0 + 1), &mut behind);
            }
        }
    }
    seen
}
