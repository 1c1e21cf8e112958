//! Strongly connected components, by Pearce's variant of Tarjan's algorithm.

use bitvec::vec::BitVec;

use crate::model::{Choice, Sparse, State, Transition};

const UNSEEN: u32 = 0;
const DONE: u32 = u32::MAX;

pub struct Components {
    /// All states, component by component. A component comes after those that it leads to, and within it a state
    /// comes after its successors, except where a transition closes a cycle.
    pub order: Vec<State>,
    /// For each place in `order`, whether a component ends with it.
    is_last: BitVec,
}

/// A state on the search's path.
struct Frame {
    state: State,
    /// The next transition to follow, and the choice that it is or was last in.
    next: u32,
    choice: u32,
    /// Whether no way back to an earlier state has been found.
    is_head: bool,
}

/// A search that hands over each component as soon as it is complete.
pub struct Search {
    /// The lowest number that each state is known to lead back to.
    low: Vec<u32>,
    path: Vec<Frame>,
    /// The states that have been left, and whose components are not yet complete.
    open: Vec<State>,
    numbered: u32,
}

impl Search {
    /// It never enters a state that `is_skipped`.
    pub fn new(is_skipped: impl Iterator<Item = bool>) -> Self {
        let low = is_skipped.map(|is_skipped| if is_skipped { DONE } else { UNSEEN }).collect();
        Self { low, path: Vec::new(), open: Vec::new(), numbered: 0 }
    }

    /// Visits the new components that `start` leads to, each after those that it leads to.
    #[inline]
    pub fn from(
        &mut self,
        sparse: &Sparse,
        start: State,
        follow: impl Fn(Choice, Transition) -> bool,
        mut visit: impl FnMut(&[State]),
    ) {
        if self.low[start] == UNSEEN {
            self.enter(sparse, start);
        }
        while let Some(frame) = self.path.last_mut() {
            if let Some(target) = frame.next_unseen(sparse, &follow, &mut self.low) {
                self.enter(sparse, target);
                continue;
            }
            let Frame { state, is_head, .. } = *frame;
            self.path.pop();
            self.open.push(state);
            if is_head {
                let members = self.open.iter().rev().take_while(|&&member| self.low[member] >= self.low[state]).count();
                let first = self.open.len() - members;
                for &member in &self.open[first..] {
                    self.low[member] = DONE;
                }
                visit(&self.open[first..]);
                self.open.truncate(first);
            }
        }
    }

    #[inline]
    fn enter(&mut self, sparse: &Sparse, state: State) {
        self.numbered += 1;
        self.low[state] = self.numbered;
        let choice = sparse.choice_starts[state];
        self.path.push(Frame { state, next: sparse.transition_starts[choice as usize], choice, is_head: true });
    }
}

impl Components {
    /// Along the transitions that `follow` allows.
    pub fn new(sparse: &Sparse, follow: impl Fn(Choice, Transition) -> bool) -> Self {
        let count = sparse.state_count();
        let mut order = Vec::with_capacity(count);
        let mut is_last = BitVec::repeat(false, count);
        let mut search = Search::new(std::iter::repeat_n(false, count));
        for start in sparse.states() {
            search.from(sparse, start, &follow, |members| {
                order.extend_from_slice(members);
                is_last.set(order.len() - 1, true);
            });
        }
        Self { order, is_last }
    }

    pub fn iter(&self) -> impl Iterator<Item = &[State]> {
        let mut start = 0;
        self.is_last.iter_ones().map(move |last| &self.order[std::mem::replace(&mut start, last + 1)..=last])
    }
}

impl Frame {
    /// Passes over the successors that have been seen, taking note of how far back they lead.
    #[inline]
    fn next_unseen(
        &mut self,
        sparse: &Sparse,
        follow: impl Fn(Choice, Transition) -> bool,
        low: &mut [u32],
    ) -> Option<State> {
        while self.choice < sparse.choice_range(self.state).end {
            let end = sparse.transition_starts[self.choice as usize + 1];
            while self.next < end {
                let step = sparse.transitions[self.next as usize];
                match if follow(Choice(self.choice), step) { low[step.target] } else { DONE } {
                    UNSEEN => return Some(step.target),
                    back if back < low[self.state] => (low[self.state], self.is_head) = (back, false),
                    _ => {}
                }
                self.next += 1;
            }
            (self.next, self.choice) = (end, self.choice + 1);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Values;
    use crate::model::graph::reachable;

    #[test]
    fn states_share_a_component_if_they_reach_each_other_and_successors_come_first() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..500 {
            let (count, mut sparse) = (random.u32(1..12), Sparse::new(Values::default()));
            for _ in 0..count {
                for _ in 0..random.u8(..3) {
                    (0..random.u8(1..3)).for_each(|_| sparse.push(State(random.u32(..count)), 0.5));
                    sparse.end_choice();
                }
                sparse.end_state();
            }
            let follow = |choice: Choice| choice.0 % 5 != 3;
            let mut place = vec![usize::MAX; count as usize];
            for (index, members) in Components::new(&sparse, |choice, _| follow(choice)).iter().enumerate() {
                members.iter().for_each(|&member| place[member] = index);
            }
            let reaches = |from, to: State| reachable(&sparse, &[from], |_, choice| follow(choice))[to];
            for (one, other) in sparse.states().flat_map(|one| sparse.states().map(move |other| (one, other))) {
                assert_eq!(place[one] == place[other], reaches(one, other) && reaches(other, one));
                assert!(!reaches(one, other) || place[one] >= place[other]);
            }
        }
    }
}
