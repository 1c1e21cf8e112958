//! The step `horizon`: a state need be right only for as many steps as can be left in it.

use rustc_hash::FxHashMap;

use super::automaton::Forms;
use super::certificate::{Step, all_below, one_each};
use super::merge::{partition, survivors};
use super::{Checked, Flaw, Kernel, Map, require, require_at};
use crate::model::{Choice, State};

impl Kernel {
    pub(super) fn cut_at_horizon(&mut self, step: &Step) -> Checked<Map> {
        let unbounded = Flaw { state: State::NONE, cause: "what is asked has no fixed bound on its steps" };
        let horizon = self.claim.horizon.ok_or(unbounded)?;
        let roots = self.roots();
        let Self { automaton, numbers, .. } = self;
        let sparse = &automaton.sparse;
        let (lists @ [left, stand_ins, classes], rounds) = step.split()?;
        one_each(lists, sparse.state_count())?;
        all_below(stand_ins, sparse.state_count())?;
        let stand_in = |state: State| State(stand_ins[state]);
        for root in roots {
            require_at(root, left[root] >= horizon, "it has fewer steps left than the horizon")?;
        }
        for state in sparse.states() {
            let is_followed =
                sparse.outgoing(state).iter().all(|step| left[step.target] >= left[state].saturating_sub(1));
            require_at(state, is_followed && left[state] <= horizon, "a successor has too few steps left")?;
            let other = stand_in(state);
            require_at(state, stand_in(other) == other && left[other] >= left[state], "its stand-in does not last")?;
            require_at(state, automaton.look_alike(state, other), "it does not look like its stand-in")?;
        }
        // A round in which no state moves would be repeated for ever.
        let stable = rounds.iter().position(Vec::is_empty).map_or(usize::MAX, |round| round + 1);
        require(
            rounds.len() == stable.min(horizon as usize),
            "the rounds do not end with the horizon, or when stable",
        )?;

        let (mut classes, _) = partition(automaton, classes)?;
        let mut forms = Forms::default();
        for (round, moves) in (1..).zip(rounds) {
            all_below(moves, 2 * sparse.state_count())?;
            let before = classes.clone();
            for &[state, class] in moves.as_chunks().0 {
                all_below(&[state], sparse.state_count())?;
                classes[State(state)] = State(class);
            }
            let mut known: FxHashMap<State, (State, Vec<u32>)> = FxHashMap::default();
            for state in sparse.states().filter(|&state| left[state] >= round) {
                let form = forms.of(automaton, numbers, &before, state);
                let first = known.entry(classes[state]).or_insert_with(|| (before[state], form.to_vec()));
                require_at(
                    state,
                    first.0 == before[state] && first.1 == form,
                    "its choices are not those of its class",
                )?;
                require_at(state, classes[state] == classes[stand_in(state)], "it parts from its stand-in too soon")?;
            }
        }
        let (numbered, heads) = survivors(automaton, |state| stand_in(state) == state);
        let map: Map = sparse.states().map(|state| numbered[stand_in(state)]).collect();
        *automaton = automaton.regrouped(numbers, &map, &heads, |head, choices| match left[head] {
            0 => choices.push(Choice::NONE),
            _ => choices.extend(sparse.choices(head)),
        })?;
        Ok(map)
    }
}
