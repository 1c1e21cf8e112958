//! One step of a reduction, with enough to turn a strategy after it into one before it.

use std::borrow::Cow;

use bitvec::vec::BitVec;

use crate::bisimulation::Matcher;
use crate::error::{Error, Result};
use crate::model::graph::{Backward, Quantifier, reachable};
use crate::model::{Choice, Sparse, State, System};

pub enum Kind {
    /// Each new state is an old one, with some of its choices. Any other that is passed through has only one way on.
    Copy,
    /// States were eliminated. Those that had several choices come with the one that was followed.
    Eliminate(Vec<(State, Choice)>),
    /// Bisimilar states were merged.
    Merge,
    /// End components were collapsed. These choices stay within one.
    Collapse(BitVec),
}

pub struct Step<'a> {
    pub kind: Kind,
    /// The structure before it.
    pub sparse: Cow<'a, Sparse>,
    pub tags: Vec<u32>,
    /// As in its image.
    pub state_map: Vec<State>,
    pub choice_origin: Vec<Choice>,
}

impl Step<'_> {
    /// From a choice for each state after the step, one for each state before it.
    pub fn undo(self, after: &[Choice]) -> Result<Vec<Choice>> {
        let sparse = &*self.sparse;
        let wanted = |state: State| self.choice_origin[after[self.state_map[state].get()?]].get();
        let own = |state: State| wanted(state).filter(|choice| sparse.choice_range(state).contains(&choice.0));
        let mut chosen: Vec<Choice> =
            sparse.states().map(|state| own(state).unwrap_or_else(|| way_on(sparse, state))).collect();
        match &self.kind {
            Kind::Copy => {}
            Kind::Eliminate(ways_on) => {
                let mut is_known: Vec<bool> =
                    sparse.states().map(|state| own(state).is_some() || sparse.choices(state).len() == 1).collect();
                for &(state, choice) in ways_on {
                    chosen[state] = choice;
                    is_known[state] = true;
                }
                let kept: Vec<State> = sparse.states().filter(|&state| own(state).is_some()).collect();
                let is_reached = reachable(sparse, &kept, |state, choice| chosen[state] == choice);
                if let Some(state) = sparse.states().find(|&state| is_reached[state] && !is_known[state]) {
                    return Err(Error::internal(format_args!("state {state} was eliminated with its choices open")));
                }
            }
            Kind::Merge => {
                let mut matcher = Matcher::new(System { sparse, observations: &[], tags: &self.tags });
                for state in sparse.states().filter(|&state| sparse.choices(state).len() > 1) {
                    let Some(wanted) = wanted(state) else { continue };
                    let Some(alike) = matcher.choice_like(&self.state_map, state, wanted, 0) else {
                        return Err(Error::internal(format_args!(
                            "state {state} lacks a choice of the class that it was merged into"
                        )));
                    };
                    chosen[state] = alike;
                }
            }
            Kind::Collapse(internal) => {
                let is_exit = |state| own(state).is_some();
                head_for(&Backward::new(sparse), is_exit, |_, choice| internal[choice.index()], &mut chosen);
            }
        }
        Ok(chosen)
    }
}

/// The first choice that does not only stay put, or else the first of all.
fn way_on(sparse: &Sparse, state: State) -> Choice {
    let moves = |&choice: &Choice| sparse.row(choice).iter().any(|step| step.target != state);
    sparse.choices(state).find(moves).unwrap_or(Choice(sparse.choice_starts[state]))
}

/// Gives each other state that can reach a target by usable choices one that may bring it a step closer.
pub fn head_for(
    backward: &Backward,
    is_target: impl Fn(State) -> bool,
    usable: impl Fn(State, Choice) -> bool,
    chosen: &mut [Choice],
) {
    let distances = backward.distances(is_target, &usable, Quantifier::Some, Quantifier::Some);
    for (target, &distance) in (0..).map(State).zip(&distances) {
        for (source, choice) in backward.incoming(target) {
            if distance.checked_add(1) == Some(distances[source]) && usable(source, choice) {
                chosen[source] = choice;
            }
        }
    }
}
