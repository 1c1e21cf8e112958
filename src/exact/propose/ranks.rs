//! Witnesses that follow from the graph alone: ranks that fall along the way to where a state must lead.

use bitvec::vec::BitVec;

use crate::certify::kernel::{Automaton, LOST, Number, OPEN, Step, WON, ZERO};
use crate::exact::replay::step;
use crate::model::graph::{Backward, Quantifier, UNREACHABLE};
use crate::model::{Choice, Sparse, State};
use crate::solve::{Effort, EndComponents};

/// One objective's zones, in a structure.
pub struct Zoned<'a> {
    pub sparse: &'a Sparse,
    pub backward: &'a Backward<'a>,
    pub zones: &'a [Number],
    /// How many of a state's choices must lead to the goal: some if the scheduler wants it, and else all.
    pub choices: Quantifier,
}

pub fn quantifier(wants_goal: bool) -> Quantifier {
    if wants_goal { Quantifier::Some } else { Quantifier::All }
}

/// 0 for what is a target already, or out of reach.
fn ranks_of(distances: Vec<u32>) -> Vec<u32> {
    distances.into_iter().map(|distance| if distance == UNREACHABLE { 0 } else { distance }).collect()
}

impl Zoned<'_> {
    fn set(&self, zone: Number) -> BitVec {
        self.zones.iter().map(|&own| own == zone).collect()
    }

    /// 1 for the open states from which the goal has the probability 0.
    pub fn hopeless(&self) -> Vec<u32> {
        let hopeful = self.backward.possibly(&self.set(WON), |state, _| self.zones[state] == OPEN, self.choices);
        self.sparse.states().map(|state| u32::from(self.zones[state] == OPEN && !hopeful[state.index()])).collect()
    }

    /// Ranks for the open states from which it has the probability 1.
    pub fn certain(&self) -> Vec<u32> {
        let sure = self.backward.almost_surely(&self.set(WON), &self.set(OPEN), self.choices);
        let is_safe = |state: State, choice: Choice| {
            sure[state.index()] && self.sparse.row(choice).iter().all(|step| sure[step.target.index()])
        };
        ranks_of(self.backward.distances(|state| self.zones[state] == WON, is_safe, self.choices, Quantifier::Some))
    }

    /// Ranks for the open states from which it has a probability below 1, so that a reward is infinite.
    pub fn doubtful(&self) -> Vec<u32> {
        let won = self.set(WON);
        let against = if self.choices == Quantifier::Some { Quantifier::All } else { Quantifier::Some };
        let mut ranks = vec![0; self.zones.len()];
        loop {
            let is_lost = |state: State| self.zones[state] == LOST || ranks[state] > 0;
            let is_open = |state: State| self.zones[state] == OPEN && ranks[state] == 0;
            let is_safe =
                |state, choice| is_open(state) && !self.sparse.row(choice).iter().any(|step| is_lost(step.target));
            let hopeful = self.backward.possibly(&won, is_safe, self.choices);
            if self.sparse.states().all(|state| !is_open(state) || hopeful[state.index()]) {
                return ranks;
            }
            let is_stuck = |state: State| !hopeful[state.index()];
            let distances = self.backward.distances(is_stuck, |state, _| is_open(state), against, Quantifier::Some);
            let base = ranks.iter().max().map_or(1, |highest| highest + 1);
            for state in self.sparse.states().filter(|&state| self.zones[state] == OPEN) {
                if ranks[state] == 0 && distances[state] != UNREACHABLE {
                    ranks[state] = base + distances[state];
                }
            }
        }
    }

    /// Ranks that fall along the `chosen` choices, or along all if the scheduler does not want the goal.
    pub fn towards_the_ends(&self, chosen: &[Choice]) -> Vec<u32> {
        let counts = |state: State, choice| self.choices == Quantifier::All || chosen[state] == choice;
        ranks_of(self.backward.distances(|state| self.zones[state] != OPEN, counts, self.choices, Quantifier::Some))
    }
}

/// Ranks that fall on the way out of each class of a chain.
pub fn towards_the_exits(sparse: &Sparse, classes: &[State]) -> Vec<u32> {
    let leaves = |state: State| sparse.outgoing(state).iter().any(|step| classes[step.target] != classes[state]);
    ranks_of(Backward::new(sparse).distances(leaves, |_, _| true, Quantifier::Some, Quantifier::Some))
}

/// The step that collapses the end components, unless there is none that can be left, or the effort does not suffice.
pub fn collapse_step(automaton: &Automaton, effort: &mut Effort) -> Option<Step> {
    let sparse = &automaton.sparse;
    let is_inert = |state: State, choice: Choice| {
        automaton.tags.iter().all(|gains| gains[choice] == ZERO)
            && automaton.targets(choice).all(|target| automaton.look_alike(state, target))
    };
    let inert = sparse.states().flat_map(|state| sparse.choices(state).map(move |choice| is_inert(state, choice)));
    let EndComponents { head, internal } = EndComponents::find(sparse, inert.collect(), effort)?;
    let can_idle =
        |state| sparse.choices(state).len() > 1 && sparse.choices(state).any(|choice| internal[choice.index()]);
    if !sparse.states().any(|state| head[state] != state || can_idle(state)) {
        return None;
    }
    let mut classes = vec![0; head.len()];
    let mut queue: Vec<State> = sparse.states().filter(|&state| head[state] == state).collect();
    let mut outward = vec![UNREACHABLE; head.len()];
    for (class, &state) in (0..).zip(&queue) {
        (classes[state], outward[state]) = (class, 0);
    }
    let mut next = 0;
    while let Some(&state) = queue.get(next) {
        next += 1;
        for choice in sparse.choices(state).filter(|choice| internal[choice.index()]) {
            for target in automaton.targets(choice) {
                if outward[target] == UNREACHABLE {
                    (classes[target], outward[target]) = (classes[state], outward[state] + 1);
                    queue.push(target);
                }
            }
        }
    }
    let is_internal = |_, choice: Choice| internal[choice.index()];
    let inward =
        Backward::new(sparse).distances(|state| head[state] == state, is_internal, Quantifier::Some, Quantifier::Some);
    Some(step("collapse", [classes, inward, outward]))
}
