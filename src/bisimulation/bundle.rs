//! The rows of a bundle of states, copied side by side.
//!
//! Walking from a state to its successors' blocks takes four loads, each waiting for the last, inside loops
//! whose lengths cannot be predicted. Done one level at a time for the whole bundle, the loops are long and
//! flat, and the cache misses of many states overlap.

use std::ops::Range;

use super::partition::Block;
use crate::model::{Sparse, State, Transition};

/// Copies of up to this many items have a fixed length, and so no branch.
const SHORT: usize = 4;

#[derive(Default)]
pub struct Bundle {
    /// For each state, its choices and its transitions in the model.
    pub choices: Vec<Range<u32>>,
    spans: Vec<Range<u32>>,
    /// For each choice of each state, where it ends in `steps`.
    ends: Vec<u32>,
    choice_count: usize,
    /// The transitions, with blocks for targets.
    steps: Vec<Transition>,
    step_count: usize,
}

/// Copies `source[range]` to `target` at `at`. It may spill a few items further.
#[inline]
fn copy<T: Copy>(source: &[T], range: Range<usize>, target: &mut [T], at: usize, change: impl Fn(T) -> T) {
    match (source[range.start..].first_chunk::<SHORT>(), target[at..].first_chunk_mut::<SHORT>()) {
        (Some(source), Some(target)) if range.len() <= SHORT => *target = source.map(change),
        _ => target[at..].iter_mut().zip(&source[range]).for_each(|(to, &from)| *to = change(from)),
    }
}

impl Bundle {
    pub fn gather(&mut self, sparse: &Sparse, states: &[State], block_of: &[Block]) {
        let starts = &sparse.transition_starts;
        self.choices.clear();
        self.choices.extend(states.iter().map(|&state| sparse.choice_range(state)));
        self.spans.clear();
        self.spans
            .extend(self.choices.iter().map(|choices| starts[choices.start as usize]..starts[choices.end as usize]));
        self.choice_count = self.choices.iter().map(Range::len).sum();
        self.step_count = self.spans.iter().map(Range::len).sum();
        self.ends.resize(self.ends.len().max(self.choice_count + SHORT), 0);
        self.steps.resize(self.steps.len().max(self.step_count + SHORT), Transition::default());
        let touch = |index: u32| sparse.transitions.get(index as usize).map_or(0, |step| step.target.0);
        std::hint::black_box(self.spans.iter().fold(0, |any, span| any | touch(span.start) | touch(span.end)));
        let (mut choice_at, mut step_at) = (0, 0);
        for (choices, span) in self.choices.iter().zip(&self.spans) {
            let shift = (step_at as u32).wrapping_sub(span.start);
            copy(starts, choices.start as usize + 1..choices.end as usize + 1, &mut self.ends, choice_at, |end| {
                end.wrapping_add(shift)
            });
            copy(&sparse.transitions, span.start as usize..span.end as usize, &mut self.steps, step_at, |step| step);
            (choice_at, step_at) = (choice_at + choices.len(), step_at + span.len());
        }
        self.steps[..self.step_count].iter_mut().for_each(|step| step.target = block_of[step.target]);
    }

    /// The transitions of all states in turn, with blocks for targets.
    pub fn steps(&self) -> &[Transition] {
        &self.steps[..self.step_count]
    }

    /// The place in `steps` of each choice of each state.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        let mut start = 0;
        self.ends[..self.choice_count].iter().map(move |&end| std::mem::replace(&mut start, end as usize)..end as usize)
    }

    /// Sends each state's steps into its own block to `Block::NONE`.
    pub fn hide_own_blocks(&mut self, states: &[State], block_of: &[Block]) {
        let mut steps = self.steps.iter_mut();
        for (&state, span) in states.iter().zip(&self.spans) {
            steps
                .by_ref()
                .take(span.len())
                .for_each(|step| step.target = if step.target == block_of[state] { Block::NONE } else { step.target });
        }
    }
}
