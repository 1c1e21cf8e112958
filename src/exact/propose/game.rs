//! The steps for a game: what its graph decides, and the choices that alternating simulation drops.

use bitvec::vec::BitVec;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::weights::{self, Flow};
use crate::certify::kernel::{Fit, Kernel, LOST, Number, Numbers, OPEN, Step, WON};
use crate::model::{Choice, State};
use crate::progress::Progress;
use crate::simulation::alternating::{Alternation, Status, Weigher, answers};
use crate::simulation::{Automaton, Budget};
use crate::solve::Arena;

/// The states of the first player's side.
fn first_side(kernel: &Kernel) -> BitVec {
    kernel.automaton.sparse.states().map(|state| !kernel.is_opposed(0, state)).collect()
}

/// For the one goal, the ranks of the states that are lost, and of those that are won if it does not matter when.
pub fn decisions(kernel: &Kernel) -> Vec<(Number, Vec<u32>)> {
    let objectives = &kernel.claim.objectives;
    let [goal, open] = [WON, OPEN].map(|zone| kernel.zones(0).iter().map(|&own| own == zone).collect::<BitVec>());
    let seeks = if objectives[0].wants_goal { first_side(kernel) } else { !first_side(kernel) };
    let arena = Arena::new(&kernel.automaton.sparse, &seeks);
    let ranks = |zone: Number, is_sure: bool| {
        let regions = if is_sure {
            arena.almost_surely(&goal, &open, |_, _| true)
        } else {
            arena.possibly(&goal, &open, |_, _| false)
        };
        let ranks = regions.ranks.into_iter().zip(regions.won);
        (zone, ranks.map(|(rank, is_won)| if is_won == (zone == WON) { rank } else { 0 }).collect())
    };
    let is_timeless = objectives.iter().all(|objective| !objective.has_deadline && objective.reward.is_none());
    [ranks(LOST, objectives[0].reward.is_some())].into_iter().chain(is_timeless.then(|| ranks(WON, true))).collect()
}

/// Finds weight functions in rationals, and keeps the last.
struct Fractions<'a> {
    kernel: &'a Kernel,
    numbers: Numbers,
    flows: Vec<Flow>,
}

impl Weigher for Fractions<'_> {
    fn weigh(
        &mut self,
        lower: Choice,
        upper: Choice,
        status: &dyn Fn(State, State) -> Status,
        used: &mut Vec<[State; 2]>,
    ) -> bool {
        let sparse = &self.kernel.automaton.sparse;
        let mut is_related = |from, to| status(from, to) != Status::Fails;
        let mut find = || weights::between(sparse.row(lower), sparse.row(upper), &mut self.numbers, &mut is_related);
        let Some(flows) = self.kernel.admits(lower, upper).then(&mut find).flatten() else { return false };
        used.extend(flows.iter().map(|&(from, to, _)| [from, to]));
        self.flows = flows;
        true
    }
}

/// The step `alternate`, and whether the budget sufficed. The automaton is the kernel's in doubles, without its owners.
pub fn alternate_step(
    kernel: &Kernel,
    automaton: &Automaton,
    budget: &mut Budget,
    progress: &dyn Progress,
) -> (Step, bool) {
    let sparse = &kernel.automaton.sparse;
    let climbs = first_side(kernel);
    let weigher = Fractions { kernel, numbers: kernel.numbers.clone(), flows: Vec::new() };
    let mut search = Alternation::new(automaton, &climbs, weigher, budget, progress);
    let mut found = search.little_brothers(&kernel.roots());
    // A choice may have gone in favour of one that went later. The kernel wants a match with one that stays.
    let mut questions = Vec::new();
    for choice in found.choices.clone().iter_ones().map(Choice::new) {
        match search.big_brother(sparse.owner(choice), choice, &found.choices) {
            Ok(Some(pair)) => questions.push(pair),
            _ => {
                found.choices.set(choice.index(), false);
                found.is_complete = false;
            }
        }
    }
    let mut matches: IndexMap<[Choice; 2], Vec<Flow>, FxBuildHasher> = IndexMap::default();
    let mut record = |lower, upper, used: &mut Vec<[State; 2]>| {
        let holds = search.rematch(lower, upper, used);
        matches.extend(holds.then(|| ([lower, upper], std::mem::take(&mut search.weigher.flows))));
        holds
    };
    let mut used = Vec::new();
    for [lower, upper] in questions {
        record(lower, upper, &mut used);
    }
    let mut seen = FxHashSet::default();
    while let Some(states @ [lower, upper]) = used.pop() {
        if lower != upper && kernel.fit(lower, upper) == Fit::IfMatched && seen.insert(states) {
            answers((sparse, &climbs), states, |lower, upper| record(lower, upper, &mut used));
        }
    }
    let mut fractions: IndexSet<Number, FxBuildHasher> = IndexSet::default();
    let mut lists = vec![found.choices.iter_ones().map(|choice| choice as u32).collect()];
    for ([lower, upper], flows) in matches {
        let flows = flows.into_iter().flat_map(|(from, to, mass)| [from.0, to.0, fractions.insert_full(mass).0 as u32]);
        lists.push([lower.0, upper.0].into_iter().chain(flows).collect());
    }
    let fractions = fractions.into_iter().map(|number| search.weigher.numbers[number].clone()).collect();
    (Step { name: "alternate".into(), fractions, lists }, found.is_complete)
}
