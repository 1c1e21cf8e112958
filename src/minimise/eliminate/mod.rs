//! Reductions for properties that count neither steps nor time.
//!
//! [`eliminate`] replaces states that have one choice by their distributions, in one `pass` after another. Two
//! other reductions leave more states with one choice: [`collapse`] makes one state of each end component, and
//! `solve::best_choices` keeps only a choice that is shown to be optimal.

mod collapse;
mod pass;
mod rows;

use bitvec::vec::BitVec;

pub use self::collapse::{collapse, silent_end_components};
use self::pass::{Pass, Rule};
use crate::model::graph::is_end;
use crate::model::{Choice, Image, Sparse, State};
use crate::solve::Effort;

/// For each reward structure, all that each choice earns. In a CTMC that is a rate.
pub type Gains = Vec<Vec<f64>>;

/// What a pass costs for each state and transition, where one look at a transition costs 1.
const PASS_COST: u64 = 8;
/// Bolder passes are given up once they have this many times the transitions of the best result.
const MAX_GROWTH: usize = 8;

/// A structure from which states are to be eliminated.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub sparse: &'a Sparse,
    pub gains: &'a [Vec<f64>],
    pub roots: &'a [State],
    /// The states that must stay, because some objective is decided by entering them.
    pub pinned: &'a BitVec,
    pub has_rates: bool,
    /// Whether no scheduler is helped by a choice that only stays put.
    pub drops_idle_choices: bool,
    /// Whether all choices of a state earn the same and must go on doing so, to be written as state rewards.
    pub keeps_state_rewards: bool,
}

pub struct Elimination {
    /// Eliminated states map to none.
    pub image: Image,
    pub gains: Gains,
    /// The eliminated states that began with several choices, each with the one that was left. The others only came back.
    pub ways_on: Vec<(State, Choice)>,
}

impl Elimination {
    fn transitions(&self) -> usize {
        self.image.sparse.transitions.len()
    }

    /// Makes the result of one pass an image of `first`, which `earlier` is an image of.
    fn after(mut self, earlier: &Self, first: &Sparse) -> Self {
        debug_assert!(self.ways_on.is_empty(), "one pass eliminates no state that has several choices");
        self.ways_on.clone_from(&earlier.ways_on);
        let image = &mut self.image;
        let earlier = &earlier.image;
        for state in earlier.sparse.states().filter(|&state| image.state_map[state] == State::NONE) {
            let origin = earlier.state_origin[state];
            if first.choices(origin).len() > 1 && earlier.sparse.choices(state).len() == 1 {
                self.ways_on.push((origin, earlier.choice_origin[Choice(earlier.sparse.choice_starts[state])]));
            }
        }
        image.state_map = earlier
            .state_map
            .iter()
            .map(|state| state.get().map_or(State::NONE, |state| image.state_map[state]))
            .collect();
        for state in image.state_origin.iter_mut() {
            *state = earlier.state_origin[*state];
        }
        for choice in image.choice_origin.iter_mut().filter(|choice| **choice != Choice::NONE) {
            *choice = earlier.choice_origin[*choice];
        }
        self
    }
}

/// A structure with fewer states and no more transitions, or `None` if none was found.
///
/// Passes that add no transitions go on while they pay. Then bolder ones are tried as far as the effort goes. They add
/// transitions, which often vanish again with the last few states, and their result counts only if they do.
pub fn eliminate(problem: Problem, effort: &mut Effort) -> Option<Elimination> {
    let (mut best, mut ahead): (Option<Elimination>, Option<Elimination>) = (None, None);
    let mut rule = Rule { slack: 0, free_ends: 2 };
    loop {
        let latest = ahead.as_ref().or(best.as_ref());
        let states = latest.map_or(problem.sparse, |latest| &latest.image.sparse).state_count();
        let limit = best.as_ref().map_or(problem.sparse.transitions.len(), Elimination::transitions);
        let (next, was_held_back) = pass_after(problem, latest, rule, effort);
        let has_paid = next.as_ref().is_some_and(|next| next.image.sparse.state_count() < states - states / 8);
        match next {
            Some(next) if next.transitions() <= limit => (best, ahead) = (Some(next), None),
            Some(next) if next.transitions() > MAX_GROWTH * limit + 4096 => break,
            Some(next) => ahead = Some(next),
            None => {}
        }
        let sparse = ahead.as_ref().or(best.as_ref()).map_or(problem.sparse, |latest| &latest.image.sparse);
        let is_free = has_paid && rule.slack == 0;
        let cost = PASS_COST * (sparse.state_count() + sparse.transitions.len()) as u64;
        if !is_free && (!has_paid && !was_held_back || !effort.spend(cost)) {
            break;
        }
        if !has_paid {
            rule.slack = rule.slack.saturating_mul(4).max(4);
        }
    }
    // The transitions into the ends, which were taken for free, may be what tipped the balance.
    let is_no_larger = |next: &Elimination| next.transitions() <= problem.sparse.transitions.len();
    best.or_else(|| {
        ahead.and_then(|_| Pass::run(problem, Rule { slack: 0, free_ends: 0 }, effort).0.filter(is_no_larger))
    })
}

/// One pass over the latest result, or over the problem itself.
fn pass_after(
    problem: Problem,
    latest: Option<&Elimination>,
    rule: Rule,
    effort: &mut Effort,
) -> (Option<Elimination>, bool) {
    let Some(latest @ Elimination { image, gains, .. }) = latest else { return Pass::run(problem, rule, effort) };
    let roots: Vec<State> = problem.roots.iter().map(|&root| image.state_map[root]).collect();
    let pinned = image.state_origin.iter().map(|origin| problem.pinned[origin.index()]).collect();
    let (next, was_held_back) =
        Pass::run(Problem { sparse: &image.sparse, gains, roots: &roots, pinned: &pinned, ..problem }, rule, effort);
    (next.map(|next| next.after(latest, problem.sparse)), was_held_back)
}

/// Whether nothing is left but ends, and roots that have one choice, which goes straight to ends.
pub fn is_solved(sparse: &Sparse, roots: &[State]) -> bool {
    let mut is_root: BitVec = BitVec::repeat(false, sparse.state_count());
    for root in roots.iter() {
        is_root.set(root.index(), true);
    }
    let goes_to_ends = |state| sparse.outgoing(state).iter().all(|step| is_end(sparse, step.target));
    sparse.choice_count() == sparse.state_count()
        && sparse.states().all(|state| is_end(sparse, state) || is_root[state.index()] && goes_to_ends(state))
}
