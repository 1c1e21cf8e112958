//! Turns branches into the rows of a model: those into one target are added up, and a choice that repeats
//! another goes, as in PRISM's explicit engine.

use std::ops::Range;

use crate::explore::compile::layout::mix;
use crate::explore::compile::rules::{Expanded, Rules};
use crate::explore::compile::weights;
use crate::model::{Action, State, Transition, ValueId};

/// Up to this many items are compared pair by pair. More are hashed.
const FEW: usize = 12;
const RECENT_VALUES: usize = 1 << 12;
/// A chunk starts its values afresh when it has this many.
const MAX_VALUES: usize = 1 << 14;

/// Finds an earlier item with the same hash, among a number of items that is known beforehand.
#[derive(Default)]
struct Repeats {
    hashes: Vec<u64>,
    /// Open addressing: positions in `hashes`. Empty if there are few.
    slots: Vec<u32>,
}

impl Repeats {
    #[inline]
    fn start(&mut self, count: usize) {
        self.hashes.clear();
        self.slots.clear();
        if count > FEW {
            self.slots.resize((2 * count).next_power_of_two(), u32::MAX);
        }
    }

    /// The position of an item that `is_same` accepts. If there is none, this one is added.
    #[inline]
    fn find(&mut self, hash: u64, mut is_same: impl FnMut(usize) -> bool) -> Option<usize> {
        if self.slots.is_empty() {
            let found = (0..self.hashes.len()).find(|&position| self.hashes[position] == hash && is_same(position));
            self.hashes.extend(found.is_none().then_some(hash));
            return found;
        }
        let mask = self.slots.len() - 1;
        let mut slot = (hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize & mask;
        while let Some(&known) = self.hashes.get(self.slots[slot] as usize) {
            if known == hash && is_same(self.slots[slot] as usize) {
                return Some(self.slots[slot] as usize);
            }
            slot = (slot + 1) & mask;
        }
        self.slots[slot] = self.hashes.len() as u32;
        self.hashes.push(hash);
        None
    }
}

/// What `Mentions` says of each branch's target.
#[derive(Default)]
pub struct Targets {
    pub places: Vec<u32>,
    pub gaps: Vec<u32>,
}

/// The rows of a chunk. Ends count from the chunk's start, targets are places among its mentions, and value ids refer
/// to `values`.
#[derive(Default)]
pub struct Rows {
    pub state_ends: Vec<u32>,
    pub choice_ends: Vec<u32>,
    pub transitions: Vec<Transition>,
    pub actions: Vec<Action>,
    /// For each state, and for each choice, one reward a structure.
    pub state_rewards: Vec<f64>,
    pub choice_rewards: Vec<f64>,
    pub deadlocks: Vec<usize>,
    pub markovian: Vec<usize>,
    pub owners: Vec<u32>,
    pub values: Vec<f64>,
    /// In an interval model, the lower end for each value.
    pub lower_ends: Vec<f64>,
    /// For the search: the model's numbers of the mentions, and its ids for as many `values` as it has seen.
    pub model_states: Vec<State>,
    pub model_values: Vec<ValueId>,
    recent: Vec<(u64, ValueId)>,
    /// At the place of each state's first branch: that place, above the state's. Elsewhere 0.
    first_branches: Vec<u64>,
    row: Vec<(u32, f64)>,
    in_row: Repeats,
    in_state: Repeats,
}

impl Rows {
    pub fn clear(&mut self) {
        self.state_ends.clear();
        self.choice_ends.clear();
        self.transitions.clear();
        self.actions.clear();
        self.state_rewards.clear();
        self.choice_rewards.clear();
        self.deadlocks.clear();
        self.markovian.clear();
        self.owners.clear();
        if self.recent.is_empty() || self.values.len() > MAX_VALUES {
            self.values.clear();
            self.lower_ends.clear();
            self.model_values.clear();
            self.recent = vec![(u64::MAX, ValueId::NONE); RECENT_VALUES];
        }
    }

    pub fn append(&mut self, rules: &Rules, expanded: &Expanded, Targets { places, gaps }: &Targets) {
        let Expanded { branches, ends, state_rewards, choice_rewards, .. } = expanded;
        self.state_rewards.extend_from_slice(state_rewards);
        if rules.kind.is_chain() {
            self.choice_rewards.extend_from_slice(choice_rewards);
        }
        // Most states have no two branches with one target. Runs of those are copied as they are.
        let mut copied = 0;
        let mut first_branches = std::mem::take(&mut self.first_branches);
        first_branches.clear();
        first_branches.resize(gaps.len() + 1, 0);
        for (state, &end) in (1..).zip(ends) {
            let end = branches.choices[end - 1].1;
            first_branches[end as usize] = u64::from(end) << 32 | state;
        }
        let mut latest = 0;
        for (branch, (&gap, &first)) in (0..).zip(gaps.iter().zip(&first_branches)) {
            latest = latest.max(first);
            let state = latest as u32 as usize;
            let first_branch = (latest >> 32) as u32;
            if (gap <= branch - first_branch || rules.kind.has_intervals()) && state >= copied {
                self.copy(rules, expanded, copied..state, places);
                let choices = expanded.choices(state..state + 1);
                if rules.kind.has_intervals() {
                    self.interval_rows(rules, expanded, choices, places);
                } else if rules.kind.is_chain() {
                    self.chain_row(rules, expanded, choices, places);
                } else {
                    self.choices(rules, expanded, choices, places);
                }
                self.state_ends.push(self.choice_ends.len() as u32);
                copied = state + 1;
            }
        }
        self.copy(rules, expanded, copied..ends.len(), places);
        self.first_branches = first_branches;
    }

    /// For states whose targets all differ.
    fn copy(&mut self, rules: &Rules, expanded: &Expanded, states: Range<usize>, targets: &[u32]) {
        if states.is_empty() {
            return;
        }
        let branches = &expanded.branches;
        let choices = expanded.choices(states.clone());
        let span = branches.span(choices.start).start..branches.span(choices.end - 1).end;
        let shift = (self.transitions.len() as u32).wrapping_sub(span.start as u32);
        let ends = &expanded.ends[states];
        let first = self.choice_ends.len();
        let own = &branches.choices[choices.clone()];
        let row = targets[span.clone()].iter().copied().zip(branches.weights[span].iter().copied());
        push(row, &mut self.recent, &mut self.values, &mut self.transitions);
        if rules.kind.is_chain() {
            self.choice_ends.extend(ends.iter().map(|&end| branches.choices[end - 1].1.wrapping_add(shift)));
            self.state_ends.extend(first as u32 + 1..self.choice_ends.len() as u32 + 1);
            for &(action, end) in if rules.stores_actions { own } else { &[] } {
                self.actions.resize(end.wrapping_add(shift) as usize, action);
            }
        } else {
            let structures = rules.structures();
            self.choice_ends.extend(own.iter().map(|choice| choice.1.wrapping_add(shift)));
            self.state_ends.extend(ends.iter().map(|&end| (first + end - choices.start) as u32));
            self.choice_rewards
                .extend_from_slice(&expanded.choice_rewards[choices.start * structures..choices.end * structures]);
            if rules.stores_actions {
                self.actions.extend(own.iter().map(|choice| choice.0));
            }
        }
    }

    /// Plainer than the rest: each interval gets a value of its own, and choices that repeat stay.
    fn interval_rows(&mut self, rules: &Rules, expanded: &Expanded, choices: Range<usize>, targets: &[u32]) {
        let branches = &expanded.branches;
        let structures = rules.structures();
        let is_chain = rules.kind.is_chain();
        let mut row: Vec<((u32, Action), [f64; 2])> = Vec::new();
        for choice in choices.clone() {
            let action = if rules.stores_actions { branches.choices[choice].0 } else { Action(0) };
            if row.is_empty() {
                self.in_row.start(branches.span(choices.end - 1).end - branches.span(choice).start);
            }
            for branch in branches.span(choice) {
                let key = (targets[branch], action);
                let [low, high] = [expanded.lower_ends.weights[branch], branches.weights[branch]];
                match self.in_row.find(key.0.into(), |position| row[position].0 == key) {
                    Some(position) => row[position].1 = [row[position].1[0] + low, row[position].1[1] + high],
                    None => row.push((key, [low, high])),
                }
            }
            if is_chain && choice + 1 < choices.end {
                continue;
            }
            weights::fit_intervals(&mut row);
            for ((target, action), [low, high]) in row.drain(..) {
                self.transitions.push(Transition { target: State(target), value: ValueId::new(self.values.len()) });
                self.values.push(high);
                self.lower_ends.push(low);
                self.actions.extend((rules.stores_actions && is_chain).then_some(action));
            }
            self.choice_ends.push(self.transitions.len() as u32);
            if !is_chain {
                self.actions.extend(rules.stores_actions.then_some(action));
                self.choice_rewards.extend_from_slice(&expanded.choice_rewards[choice * structures..][..structures]);
            }
        }
    }

    /// Fills `row`, with one entry a target.
    #[inline]
    fn merge(&mut self, rules: &Rules, targets: &[u32], weights: &[f64]) {
        self.row.clear();
        if let ([target], [weight]) = (targets, weights) {
            return self.row.push((*target, *weight));
        }
        self.in_row.start(targets.len());
        for (&target, &weight) in targets.iter().zip(weights) {
            match self.in_row.find(target.into(), |_| true) {
                Some(position) => self.row[position].1 = rules.code.arithmetic.add(self.row[position].1, weight),
                None => self.row.push((target, weight)),
            }
        }
    }

    #[inline]
    fn push_row(&mut self) {
        push(self.row.iter().copied(), &mut self.recent, &mut self.values, &mut self.transitions);
    }

    /// Transitions with different actions stay apart only if the model gets its actions.
    #[inline]
    fn chain_row(&mut self, rules: &Rules, expanded: &Expanded, choices: Range<usize>, targets: &[u32]) {
        let branches = &expanded.branches;
        let mut start = branches.span(choices.start).start;
        for choice in choices.clone() {
            let action = branches.choices[choice].0;
            let end = branches.choices[choice].1 as usize;
            if choice + 1 == choices.end || rules.stores_actions && branches.choices[choice + 1].0 != action {
                self.merge(rules, &targets[start..end], &branches.weights[start..end]);
                self.push_row();
                self.actions.resize(if rules.stores_actions { self.transitions.len() } else { 0 }, action);
                start = end;
            }
        }
        self.choice_ends.push(self.transitions.len() as u32);
    }

    #[inline]
    fn choices(&mut self, rules: &Rules, expanded: &Expanded, choices: Range<usize>, targets: &[u32]) {
        let branches = &expanded.branches;
        let structures = rules.structures();
        let first = self.choice_ends.len();
        let is_alone = choices.len() == 1;
        self.in_state.start(choices.len());
        for choice in choices {
            let action = branches.choices[choice].0;
            let span = branches.span(choice);
            let rewards = &expanded.choice_rewards[choice * structures..][..structures];
            self.merge(rules, &targets[span.clone()], &branches.weights[span]);
            if is_alone || !self.repeats(first, if rules.sees_actions { action } else { Action(0) }, rewards) {
                self.push_row();
                self.choice_ends.push(self.transitions.len() as u32);
                self.actions.extend(rules.stores_actions.then_some(action));
                self.choice_rewards.extend_from_slice(rewards);
            }
        }
    }

    /// Whether one of the choices from `first` on has `row`, and this action and these rewards.
    #[inline]
    fn repeats(&mut self, first: usize, action: Action, rewards: &[f64]) -> bool {
        let Self { row, in_state, choice_ends, choice_rewards, transitions, values, .. } = self;
        let hash =
            row.iter().fold(0u64, |hash, &(target, value)| hash.wrapping_add(mix(target.into(), value.to_bits())));
        let is_same = |position: usize| {
            let choice = first + position;
            let start = choice.checked_sub(1).map_or(0, |before| choice_ends[before]);
            let theirs = transitions[start as usize..choice_ends[choice] as usize]
                .iter()
                .map(|step| (step.target.0, values[step.value]));
            let sorted = |mut entries: Vec<(u32, f64)>| {
                entries.sort_unstable_by_key(|entry| entry.0);
                entries
            };
            choice_rewards[choice * rewards.len()..][..rewards.len()] == *rewards
                && (theirs.clone().eq(row.iter().copied()) || sorted(theirs.collect()) == sorted(row.clone()))
        };
        // Equal rows have equal sums, so the action is as good as compared.
        in_state.find(hash.wrapping_add(action.0.into()), is_same).is_some()
    }
}

/// Appends transitions. A value that is not among the `recent` ones gets a new id.
#[inline(always)]
fn push(
    row: impl Iterator<Item = (u32, f64)>,
    recent: &mut [(u64, ValueId)],
    values: &mut Vec<f64>,
    out: &mut Vec<Transition>,
) {
    let recent = &mut recent[..RECENT_VALUES];
    out.extend(row.map(|(target, value)| {
        let known = &mut recent[(value.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 52) as usize % RECENT_VALUES];
        if known.0 != value.to_bits() {
            *known = (value.to_bits(), ValueId::new(values.len()));
            values.push(value);
        }
        Transition { target: State(target), value: known.1 }
    }));
}
