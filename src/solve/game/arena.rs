//! What the graph of a game decides: where the seeker has a chance of reaching a target, and where it is sure to.

use std::collections::VecDeque;

use bitvec::vec::BitVec;

use crate::model::graph::{Backward, UNREACHABLE};
use crate::model::{Choice, Sparse, State};

pub struct Arena<'a> {
    sparse: &'a Sparse,
    backward: Backward<'a>,
    /// The states of the side that wants to reach a target.
    seeks: &'a BitVec,
}

pub struct Regions {
    /// Where the seeker gets what was asked, the targets included.
    pub won: BitVec,
    /// A choice for every state. With these each side keeps its own region, whatever the other does.
    pub choices: Vec<Choice>,
    /// In the open states, numbers from 1 that fall on the winner's way. In all others, 0.
    pub ranks: Vec<u32>,
}

/// The states from which one side can force a chance of coming to some place.
struct Attractor {
    /// The number of steps, or `UNREACHABLE`.
    distances: Vec<u32>,
    /// For the states of that side, a choice that may lead nearer.
    witnesses: Vec<Choice>,
}

impl Attractor {
    fn has(&self, state: State) -> bool {
        self.distances[state] != UNREACHABLE
    }
}

impl<'a> Arena<'a> {
    pub fn new(sparse: &'a Sparse, seeks: &'a BitVec) -> Self {
        Self { sparse, backward: Backward::new(sparse), seeks }
    }

    /// The place is a target, or a choice that is `marked`. Only `usable` choices count as leading there.
    fn attract(
        &self,
        for_seeker: bool,
        is_target: impl Fn(State) -> bool,
        usable: impl Fn(State, Choice) -> bool,
        marked: impl Fn(State, Choice) -> bool,
    ) -> Attractor {
        let sparse = self.sparse;
        let needed = |state: State| match self.seeks[state.index()] == for_seeker {
            _ if is_target(state) => 0,
            true => 1,
            false => sparse.choices(state).len() as u32,
        };
        let mut left: Vec<u32> = sparse.states().map(needed).collect();
        let mut is_hit = vec![false; sparse.choice_count()];
        let mut queue: VecDeque<(State, u32)> =
            sparse.states().filter(|&own| is_target(own)).map(|own| (own, 0)).collect();
        let mut witnesses = vec![Choice::NONE; sparse.state_count()];
        let mut hit = |state: State, choice: Choice, distance: u32, queue: &mut VecDeque<(State, u32)>| {
            if left[state] > 0 && !std::mem::replace(&mut is_hit[choice], true) && usable(state, choice) {
                left[state] -= 1;
                if left[state] == 0 {
                    witnesses[state] = choice;
                    queue.push_back((state, distance + 1));
                }
            }
        };
        for state in sparse.states() {
            for choice in sparse.choices(state).filter(|&choice| marked(state, choice)) {
                hit(state, choice, 0, &mut queue);
            }
        }
        let mut distances = vec![UNREACHABLE; sparse.state_count()];
        while let Some((target, distance)) = queue.pop_front() {
            distances[target] = distance;
            for (state, choice) in self.backward.incoming(target) {
                hit(state, choice, distance, &mut queue);
            }
        }
        Attractor { distances, witnesses }
    }

    fn enters(&self, choice: Choice, is_inside: impl Fn(State) -> bool) -> bool {
        self.sparse.row(choice).iter().any(|step| is_inside(step.target))
    }

    fn first_choice(&self, state: State, is_wanted: impl Fn(Choice) -> bool) -> Choice {
        self.sparse.choices(state).find(|&choice| is_wanted(choice)).unwrap_or(Choice(self.sparse.choice_starts[state]))
    }

    /// For each state from which the seeker, by `usable` choices, has a chance of a target or a `marked` choice: one that
    /// keeps that chance. For the others, `Choice::NONE`.
    pub(super) fn progress(
        &self,
        is_target: impl Fn(State) -> bool,
        usable: impl Fn(State, Choice) -> bool,
        marked: impl Fn(State, Choice) -> bool,
    ) -> Vec<Choice> {
        self.attract(true, is_target, |state, choice| !self.seeks[state.index()] || usable(state, choice), marked)
            .witnesses
    }

    /// Where the seeker has a chance of reaching a target through the open states, or of a `marked` choice in one.
    pub fn possibly(&self, targets: &BitVec, open: &BitVec, marked: impl Fn(State, Choice) -> bool) -> Regions {
        let hope = self.attract(true, |state| targets[state.index()], |state, _| open[state.index()], &marked);
        let avoids = |state, choice| !marked(state, choice) && !self.enters(choice, |target| hope.has(target));
        let choice = |state: State| {
            hope.witnesses[state].get().unwrap_or_else(|| self.first_choice(state, |own| avoids(state, own)))
        };
        let rank = |state: State| if hope.has(state) { hope.distances[state] } else { open[state.index()].into() };
        Regions {
            won: self.sparse.states().map(|state| hope.has(state)).collect(),
            choices: self.sparse.states().map(choice).collect(),
            ranks: self.sparse.states().map(rank).collect(),
        }
    }

    /// Where it reaches a target with probability 1, through the open states and by `usable` choices alone.
    pub fn almost_surely(&self, targets: &BitVec, open: &BitVec, usable: impl Fn(State, Choice) -> bool) -> Regions {
        let sparse = self.sparse;
        let mut lost = !(targets.clone() | open);
        let mut choices: Vec<Choice> = sparse.states().map(|state| Choice(sparse.choice_starts[state])).collect();
        let mut ranks = vec![0; sparse.state_count()];
        let mut base = 0;
        loop {
            let is_lost = |state: State| lost[state.index()];
            let doom = self.attract(false, is_lost, |state, _| open[state.index()], |state, own| !usable(state, own));
            let mut highest = base;
            for state in sparse.states().filter(|&state| doom.has(state) && !is_lost(state)) {
                (choices[state], ranks[state]) = (doom.witnesses[state], base + doom.distances[state]);
                highest = highest.max(ranks[state]);
            }
            let is_safe = |state: State, choice| {
                !doom.has(state) && usable(state, choice) && !self.enters(choice, |target| doom.has(target))
            };
            let hope = self.attract(true, |state| targets[state.index()], is_safe, |_, _| false);
            base = highest + 1;
            let mut is_any_stuck = false;
            for state in sparse.states().filter(|&state| !hope.has(state) && !doom.has(state)) {
                choices[state] = self.first_choice(state, |choice| !self.enters(choice, |target| hope.has(target)));
                ranks[state] = base;
                is_any_stuck = true;
            }
            lost = sparse.states().map(|state| !hope.has(state)).collect();
            if !is_any_stuck {
                for state in lost.iter_zeros().filter(|&state| open[state]).map(State::new) {
                    (choices[state], ranks[state]) = (hope.witnesses[state], hope.distances[state]);
                }
                return Regions { won: !lost, choices, ranks };
            }
        }
    }
}
