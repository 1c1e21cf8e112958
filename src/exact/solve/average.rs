//! Long-run averages in one end component, by policy iteration.
//!
//! A policy has one closed class, and its average is what it earns between two visits of a state in that class,
//! over the time that it takes.

use dashu_ratio::RBig;

use super::linear::solve_chain;
use super::optimal::attract;
use super::{Meter, mean, part, with_places};
use crate::certify::kernel::{Number, Numbers};
use crate::model::graph::Backward;
use crate::model::{Choice, Sparse, State};
use crate::solve::Components;

/// The best average of the gains over the durations, in the component of these members and choices. The inner `None`
/// says that a scheduler can keep time from passing. `places` are scratch space, and all `State::NONE`.
pub fn best_average(
    sparse: &Sparse,
    (members, places): (&[State], &mut [State]),
    is_internal: impl Fn(Choice) -> bool,
    [gains, durations]: [&[Number]; 2],
    maximises: bool,
    numbers: &Numbers,
    meter: &mut Meter,
) -> Option<Option<RBig>> {
    let choices = |state| sparse.choices(state).filter(|&choice| is_internal(choice));
    let (inner, origins) = with_places(places, members, |places| part(sparse, members, places, choices));
    let backward = Backward::new(&inner);
    let mut policy: Vec<Choice> = inner.states().map(|state| Choice(inner.choice_starts[state])).collect();
    let mut is_changed = vec![true; members.len()];
    loop {
        let anchor = keep_one_class(&inner, &backward, &mut policy, &is_changed);
        let all: Vec<State> = inner.states().collect();
        let mut but_anchor = all.clone();
        but_anchor[anchor] = State::NONE;
        let (cut, _) = part(&inner, &all, &but_anchor, |state| std::iter::once(policy[state]));
        let only: Vec<Choice> = cut.all_choices().collect();
        let mut until_anchor = |amounts: &[Number]| {
            let constants = policy.iter().map(|&choice| numbers[amounts[origins[choice]]].clone()).collect();
            solve_chain(&cut, &only, constants, numbers, meter)
        };
        let earned = until_anchor(gains)?;
        let taken = until_anchor(durations)?;
        if taken[anchor].is_zero() {
            return Some(None);
        }
        let average = &earned[anchor] / &taken[anchor];
        if inner.choice_count() == inner.state_count() {
            return Some(Some(average));
        }
        let bias: Vec<RBig> = earned.into_iter().zip(taken).map(|(earned, taken)| earned - &average * taken).collect();
        for state in inner.states() {
            let mut best = bias[state].clone();
            is_changed[state] = false;
            for choice in inner.choices(state) {
                let surplus = &numbers[gains[origins[choice]]] - &average * &numbers[durations[origins[choice]]];
                let worth = mean(surplus, inner.row(choice).iter(), numbers, &bias);
                meter.spend_on(inner.row(choice).len(), &worth)?;
                if if maximises { worth > best } else { worth < best } {
                    (best, policy[state], is_changed[state]) = (worth, choice, true);
                }
            }
        }
        if !is_changed.contains(&true) {
            return Some(Some(average));
        }
    }
}

/// Makes the policy lead to one of its closed classes, and returns that one's lowest state. A class in which a choice
/// has changed has a better average than the old one, and goes first.
fn keep_one_class(sparse: &Sparse, backward: &Backward, policy: &mut Vec<Choice>, is_changed: &[bool]) -> State {
    let mut is_chosen = vec![false; sparse.choice_count()];
    for &choice in policy.iter() {
        is_chosen[choice] = true;
    }
    let components = Components::new(sparse, |choice, _| is_chosen[choice]);
    let mut places = vec![State::NONE; policy.len()];
    let mut is_closed = |members: &&[State]| {
        let mut steps = members.iter().flat_map(|&member| sparse.row(policy[member]));
        with_places(&mut places, members, |places| steps.all(|step| places[step.target] != State::NONE))
    };
    let closed = components.iter().filter(&mut is_closed);
    let class = closed.max_by_key(|members| members.iter().any(|&member| is_changed[member])).unwrap_or_default();
    let mut next = vec![Choice::NONE; policy.len()];
    for &member in class {
        next[member] = policy[member];
    }
    attract(backward, &mut next, |_, choice| is_chosen[choice]);
    attract(backward, &mut next, |_, _| true);
    *policy = next;
    class.iter().copied().min().unwrap_or_default()
}
