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

impl Components {
    /// Along the transitions that `follow` allows.
    pub fn new(sparse: &Sparse, follow: impl Fn(Choice, Transition) -> bool) -> Self {
        let count = sparse.state_count();
        let mut components = Self { order: Vec::with_capacity(count), is_last: BitVec::repeat(false, count) };
        // The lowest number that each state is known to lead back to.
        let mut low = vec![UNSEEN; count];
        let (mut path, mut open, mut numbered) = (Vec::new(), Vec::<State>::new(), 0);
        let mut enter = |state: State, low: &mut [u32]| {
            numbered += 1;
            low[state] = numbered;
            let choice = sparse.choice_starts[state];
            Frame { state, next: sparse.transition_starts[choice as usize], choice, is_head: true }
        };
        for start in sparse.states() {
            if low[start] == UNSEEN {
                path.push(enter(start, &mut low));
            }
            while let Some(frame) = path.last_mut() {
                if let Some(target) = frame.next_unseen(sparse, &follow, &mut low) {
                    path.push(enter(target, &mut low));
                    continue;
                }
                let (state, is_head) = (frame.state, frame.is_head);
                path.pop();
                open.push(state);
                if is_head {
                    let members = open.iter().rev().take_while(|&&member| low[member] >= low[state]).count();
                    let members = open.drain(open.len() - members..);
                    components.order.extend(members.inspect(|&member| low[member] = DONE));
                    components.is_last.set(components.order.len() - 1, true);
                }
            }
        }
        components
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
