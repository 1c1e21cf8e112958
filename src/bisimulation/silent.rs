//! Weak bisimulation in discrete time: where the states go that cannot leave their block in one step.
//!
//! Such a silent state has no signature of its own. It follows a group of leaving states if every way
//! out of the block passes through that group. Otherwise it stays behind, until it stops being silent.
//!
//! Finding a second way out can take a search across the block in every round, as on a long random walk
//! between two ends. So the steps are counted, and the caller may give up.

use super::partition::Block;
use super::signature::SILENT;
use crate::model::graph::Predecessors;
use crate::model::{Classes, Sparse, State, System};

/// The observations, with the states that can never change theirs set apart. After this, every
/// state has a way out of its block, unless none in the block has.
pub fn split_off_divergence(system: System, predecessors: &Predecessors<State>) -> Vec<u32> {
    let System { sparse, observations, .. } = system;
    let leaves =
        |&state: &State| sparse.outgoing(state).iter().any(|step| observations[step.target] != observations[state]);
    let mut stack: Vec<State> = sparse.states().filter(leaves).collect();
    let mut can_leave = vec![false; sparse.state_count()];
    for &state in &stack {
        can_leave[state] = true;
    }
    while let Some(state) = stack.pop() {
        stack.extend(predecessors.of(state).iter().filter(|&&source| !std::mem::replace(&mut can_leave[source], true)));
    }
    let mut classes = Classes::new(sparse.state_count());
    classes.split_by(observations.iter().zip(can_leave));
    classes.finish()
}

/// What is known of a state in this round.
#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Unknown,
    /// It leaves with the group, or follows the group, that has this signature.
    With(u64),
    /// It has a way out that avoids the group with this signature.
    Avoids(u64),
    /// The current search has met it.
    Seen,
}

pub struct Followers<'a> {
    sparse: &'a Sparse,
    predecessors: &'a Predecessors<State>,
    marks: Vec<Mark>,
    avoiders: Vec<State>,
    seen: Vec<State>,
    /// The search's path: each state with the position of its next transition.
    path: Vec<(State, usize)>,
    /// How many transitions the searches have looked at.
    pub steps: u64,
}

impl<'a> Followers<'a> {
    pub fn new(sparse: &'a Sparse, predecessors: &'a Predecessors<State>) -> Self {
        let marks = vec![Mark::Unknown; sparse.state_count()];
        Self { sparse, predecessors, marks, avoiders: Vec::new(), seen: Vec::new(), path: Vec::new(), steps: 0 }
    }

    /// Takes the silent states out of a round, and puts in those that follow one of its groups.
    pub fn attach(&mut self, block_of: &[Block], round: &mut Vec<State>, signatures: &mut Vec<u64>) {
        let mut leaving = signatures.iter().map(|&signature| signature != SILENT);
        round.retain(|_| leaving.next() == Some(true));
        signatures.retain(|&signature| signature != SILENT);
        for (&state, &signature) in round.iter().zip(&*signatures) {
            self.marks[state] = Mark::With(signature);
        }
        let mut next = 0;
        while let Some(&state) = round.get(next) {
            let signature = signatures[next];
            next += 1;
            for &source in self.predecessors.of(state) {
                let is_open = !matches!(self.marks[source], Mark::With(_));
                if is_open && block_of[source] == block_of[state] && self.follows(source, signature, block_of) {
                    round.append(&mut self.seen);
                    signatures.resize(round.len(), signature);
                }
            }
        }
        for &state in round.iter().chain(&self.avoiders) {
            self.marks[state] = Mark::Unknown;
        }
        self.avoiders.clear();
    }

    /// Searches forward for a way out that avoids the group. If there is none, `seen` holds its new followers.
    fn follows(&mut self, start: State, signature: u64, block_of: &[Block]) -> bool {
        let block = block_of[start];
        let avoids = |marks: &[Mark], state: State| match marks[state] {
            _ if block_of[state] != block => true,
            Mark::With(other) => other != signature,
            mark => mark == Mark::Avoids(signature),
        };
        let mut entering = Some(start);
        let follows = !avoids(&self.marks, start)
            && loop {
                if let Some(state) = entering.take() {
                    self.marks[state] = Mark::Seen;
                    self.seen.push(state);
                    self.path.push((state, 0));
                    self.steps += self.sparse.outgoing(state).len() as u64;
                    // Looking at all successors first keeps the search from diving past a way out.
                    if self.sparse.outgoing(state).iter().any(|step| avoids(&self.marks, step.target)) {
                        break false;
                    }
                }
                let Some((state, position)) = self.path.last_mut() else { break true };
                match self.sparse.outgoing(*state).get(*position) {
                    Some(step) => {
                        *position += 1;
                        entering = Some(step.target)
                            .filter(|&target| !matches!(self.marks[target], Mark::Seen | Mark::With(_)));
                    }
                    None => drop(self.path.pop()),
                }
            };
        if follows {
            for &state in &self.seen {
                self.marks[state] = Mark::With(signature);
            }
        } else {
            for state in self.seen.drain(..) {
                self.marks[state] = Mark::Unknown;
            }
            for (state, _) in self.path.drain(..) {
                self.marks[state] = Mark::Avoids(signature);
                self.avoiders.push(state);
            }
        }
        follows
    }
}
