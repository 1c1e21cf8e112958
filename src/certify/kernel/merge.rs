//! The steps `merge`, `weak` and `keep`.

use super::automaton::{Automaton, Forms, normalise};
use super::certificate::{Step, all_below, one_each};
use super::numbers::{Numbers, ONE, ZERO};
use super::{Checked, Kernel, Map, require, require_at};
use crate::model::{Choice, State, Transition};

/// Each state's class, and each class's first member. Members look alike, and classes are numbered as they first appear.
pub fn partition(automaton: &Automaton, classes: &Vec<u32>) -> Checked<(Map, Vec<State>)> {
    one_each(std::slice::from_ref(classes), automaton.sparse.state_count())?;
    let mut heads = Vec::new();
    for (state, &class) in automaton.sparse.states().zip(classes) {
        require_at(state, class as usize <= heads.len(), "its class is numbered out of turn")?;
        if class as usize == heads.len() {
            heads.push(state);
        }
        require_at(state, automaton.look_alike(state, heads[class as usize]), "it does not look like its class")?;
    }
    Ok((classes.iter().copied().map(State).collect(), heads))
}

/// The states that stay, and the map that numbers them in their order.
pub fn survivors(automaton: &Automaton, stays: impl Fn(State) -> bool) -> (Map, Vec<State>) {
    let heads: Vec<State> = automaton.sparse.states().filter(|&state| stays(state)).collect();
    let mut map = vec![State::NONE; automaton.sparse.state_count()];
    for (number, &head) in heads.iter().enumerate() {
        map[head] = State::new(number);
    }
    (map, heads)
}

/// The quotient, if all members of a class have the same set of choices.
fn lumped(automaton: &Automaton, numbers: &mut Numbers, map: &[State], heads: &[State]) -> Checked<Automaton> {
    let mut forms = Forms::default();
    let mut is_distinct = vec![false; automaton.sparse.choice_count()];
    let mut words = Vec::new();
    let mut starts = vec![0];
    for state in automaton.sparse.states() {
        let class = map[state].index();
        let form = forms.of(automaton, numbers, map, state);
        if heads[class] != state {
            let is_same = *form == words[starts[class]..starts[class + 1]];
            require_at(state, is_same, "its choices are not those of its class")?;
            continue;
        }
        words.extend_from_slice(form);
        starts.push(words.len());
        for choice in forms.distinct() {
            is_distinct[choice] = true;
        }
    }
    drop(words);
    automaton.regrouped(numbers, map, heads, |head, choices| {
        choices.extend(automaton.sparse.choices(head).filter(|&choice| is_distinct[choice]));
    })
}

impl Kernel {
    pub(super) fn merge(&mut self, step: &Step) -> Checked<Map> {
        let [classes] = step.lists()?;
        let (map, heads) = partition(&self.automaton, classes)?;
        self.automaton = lumped(&self.automaton, &mut self.numbers, &map, &heads)?;
        Ok(map)
    }

    /// Whether a step that stays in its class can go unseen.
    pub fn allows_weak(&self) -> bool {
        // Gains in continuous time are earned by waiting, and other tags by moving.
        let is_free = self.automaton.tags.iter().flatten().all(|&tag| tag == ZERO);
        let keeps_rewards = if self.has_time() { self.is_aimed || is_free } else { self.claim.rewards.is_empty() };
        self.kind.is_chain() && !self.claim.counts_steps && keeps_rewards
    }

    pub(super) fn merge_weakly(&mut self, step: &Step) -> Checked<Map> {
        require(self.allows_weak(), "what is asked counts steps")?;
        let has_time = self.has_time();
        let Self { automaton, numbers, .. } = self;
        let lists @ [classes, ranks] = step.lists()?;
        one_each(lists, automaton.sparse.state_count())?;
        let (map, heads) = partition(automaton, classes)?;
        let leaves = |state: State| automaton.sparse.outgoing(state).iter().any(|step| map[step.target] != map[state]);
        let mut ways_out = vec![Choice::NONE; heads.len()];
        for state in automaton.sparse.states().filter(|&state| !has_time && leaves(state)) {
            ways_out[map[state]] = Choice(automaton.sparse.choice_starts[state]);
        }
        let visible = automaton.rewritten(|state, row, _| {
            if let Some(way_out) = ways_out[map[state]].get().filter(|_| !leaves(state)) {
                let gets_closer = row.iter().any(|step| ranks[step.target] < ranks[state]);
                require_at(state, gets_closer, "it comes no closer to leaving its class")?;
                automaton.sparse.row(way_out).clone_into(row);
            }
            row.retain(|step| map[step.target] != map[state]);
            if row.is_empty() {
                row.push(Transition { target: state, value: ONE });
            } else if !has_time {
                normalise(row, numbers);
            }
            Ok(())
        })?;
        *automaton = lumped(&visible, numbers, &map, &heads)?;
        Ok(map)
    }

    pub(super) fn keep(&mut self, step: &Step) -> Checked<Map> {
        require(!self.claim.asks_about_all_states, "what is asked looks at all states")?;
        let Self { automaton, numbers, .. } = self;
        let [kept] = step.lists()?;
        all_below(kept, automaton.sparse.state_count())?;
        let mut stays = vec![false; automaton.sparse.state_count()];
        for &state in kept {
            stays[State(state)] = true;
        }
        let (map, heads) = survivors(automaton, |state| stays[state]);
        *automaton = automaton
            .regrouped(numbers, &map, &heads, |head, choices| choices.extend(automaton.sparse.choices(head)))?;
        Ok(map)
    }
}
