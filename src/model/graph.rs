//! Searches that look at which transitions exist, not at their values.

use std::collections::VecDeque;

use bitvec::vec::BitVec;
use rayon::prelude::*;

use super::ahead::{AHEAD, Spill, prefetch};
use super::{Choice, Sparse, State};

/// So many items are gathered, and then worked on in one loop.
const BATCH: usize = 512;

/// For each state, the states or choices with a transition into it.
pub struct Predecessors<T> {
    starts: Vec<u32>,
    sources: Vec<T>,
}

impl<T: Copy + Default + Send> Predecessors<T> {
    /// A counting sort of the transitions by target. Each source comes with its number of transitions.
    fn build(sparse: &Sparse, rows: impl Iterator<Item = (T, usize)>) -> Self {
        let mut starts = vec![0u32; sparse.state_count() + 1];
        let cursors = &mut starts[1..];
        let transitions = &sparse.transitions[..];
        let target = |index: usize| transitions[index.min(transitions.len() - 1)].target;
        for (index, transition) in transitions.iter().enumerate() {
            prefetch(&cursors, target(index + 4 * AHEAD).index());
            cursors[transition.target] += 1;
        }
        let mut total = 0;
        for cursor in &mut *cursors {
            total += std::mem::replace(cursor, total);
        }
        // Each cursor now holds the start of its state, and ends up at the start of the next.
        let mut sources = vec![T::default(); transitions.len()];
        let mut waiting = Spill::default();
        let mut done = 0;
        let mut place = |waiting: &mut Spill<T>| {
            for ((index, transition), &source) in (done..).zip(&transitions[done..]).zip(&**waiting) {
                prefetch(&cursors, target(index + 4 * AHEAD).index());
                prefetch(&sources, cursors[target(index + 2 * AHEAD)] as usize);
                let cursor = &mut cursors[transition.target];
                sources[*cursor as usize] = source;
                *cursor += 1;
            }
            done += waiting.len();
            waiting.clear();
        };
        for (source, len) in rows {
            waiting.repeat::<8>(source, len);
            if waiting.len() >= BATCH {
                place(&mut waiting);
            }
        }
        place(&mut waiting);
        Self { starts, sources }
    }

    #[inline]
    pub fn of(&self, state: State) -> &[T] {
        &self.sources[self.starts[state] as usize..self.starts[state.index() + 1] as usize]
    }
}

impl Predecessors<State> {
    pub fn new(sparse: &Sparse) -> Self {
        Self::build(sparse, sparse.states().map(|state| (state, sparse.outgoing(state).len())))
    }

    /// Visits the predecessors of many states. `batch` is scratch space.
    #[inline]
    pub fn each_of(&self, states: &[State], batch: &mut Spill<State>, mut visit: impl FnMut(State)) {
        for state in states.iter().take(2 * AHEAD) {
            prefetch(&self.starts, state.index());
        }
        for (index, &state) in states.iter().enumerate() {
            if let Some(coming) = states[index..].first_chunk::<{ 2 * AHEAD + 1 }>() {
                prefetch(&self.starts, coming[2 * AHEAD].index());
                prefetch(&self.sources, self.starts[coming[AHEAD]] as usize);
            }
            let start = self.starts[state] as usize;
            let end = self.starts[state.index() + 1] as usize;
            batch.copy::<8>(&self.sources[start..], end - start, |source| source);
            if batch.len() >= BATCH || index + 1 == states.len() {
                for &source in batch.iter() {
                    visit(source);
                }
                batch.clear();
            }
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
        let rows = |state| sparse.choices(state).map(move |choice| ((state, choice), sparse.span(choice).len()));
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
        for &state in queue.iter() {
            distance[state] = 0;
        }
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
            let Predecessors { starts, sources } = &self.incoming;
            let coming = |ahead: usize| queue.get(ahead).copied().unwrap_or(state);
            prefetch(starts, coming(2 * AHEAD).index());
            prefetch(sources, starts[coming(AHEAD)] as usize);
            if let Some(&(source, choice)) = sources.get(starts[coming(AHEAD / 2)] as usize) {
                prefetch(&distance, source.index());
                prefetch(&open_successors, choice.index().min(open_successors.len()));
                prefetch(&open_choices, source.index().min(open_choices.len()));
            }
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
    for &root in roots.iter() {
        seen[root] = true;
    }
    // One sweep in memory order does most of it. Only states that it has passed already need a search.
    let visit = |seen: &mut [bool], state: State, front: State, behind: &mut Spill<State>| {
        for choice in sparse.choices(state).filter(|&choice| follow(state, choice)) {
            for step in sparse.row(choice) {
                behind.push_if(step.target, !std::mem::replace(&mut seen[step.target], true) & (step.target < front));
            }
        }
    };
    let mut behind = Spill::default();
    let mut layer = Spill::default();
    for front in sparse.states() {
        if seen[front] {
            visit(&mut seen, front, front, &mut behind);
        }
    }
    while !behind.is_empty() {
        std::mem::swap(&mut behind, &mut layer);
        behind.clear();
        for (index, &state) in layer.iter().enumerate() {
            sparse.look_ahead(&layer[index..]);
            visit(&mut seen, state, State::NONE, &mut behind);
        }
    }
    seen
}

/// Whether the choice only stays put.
pub fn is_idle(sparse: &Sparse, state: State, choice: Choice) -> bool {
    sparse.row(choice).iter().all(|step| step.target == state)
}

/// Whether the state is never left.
pub fn is_end(sparse: &Sparse, state: State) -> bool {
    sparse.outgoing(state).iter().all(|step| step.target == state)
}
