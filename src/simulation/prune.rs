//! Finds little brothers: choices that another choice of the same state simulates.

use bitvec::vec::BitVec;

use super::automaton::Automaton;
use super::budget::{Budget, OutOfBudget};
use super::dominance::Dominance;
use super::engine::Engine;
use super::filter::{Filter, Insight};
use super::probabilistic::Probabilistic;
use super::store::Store;
use super::strong::{Match, Strong};
use crate::lp::LpSolver;
use crate::model::{Choice, State};
use crate::progress::Progress;

/// A state with more choices than this gets an index of them.
const WIDE: usize = 12;
/// How many pairs a state may cost at first.
const FIRST_RATION: u64 = 4096;

pub struct LittleBrothers {
    /// One flag a choice. All flagged choices can go together.
    pub choices: BitVec,
    /// False if the budget left some choice undecided, and so in place.
    pub is_complete: bool,
}

/// Walks from the roots along the choices that stay. With a solver, a combination of siblings counts too.
pub fn little_brothers(
    automaton: &Automaton,
    roots: &[State],
    solver: Option<LpSolver>,
    budget: &mut Budget,
    progress: &dyn Progress,
) -> LittleBrothers {
    let sparse = automaton.system.sparse;
    let condition = Probabilistic::new(Strong::new(automaton), solver);
    if sparse.choice_count() == sparse.state_count() {
        return LittleBrothers { choices: condition.strong.redundant, is_complete: true };
    }
    progress.stage("simulation", "pairs");
    let engine = Engine::new(condition, Filter::new(automaton, Insight::Steps), Store::sparse(), budget, progress);
    let mut pruner = Pruner { engine };
    let mut seen = vec![false; sparse.state_count()];
    let mut queue: Vec<State> =
        roots.iter().copied().filter(|&root| !std::mem::replace(&mut seen[root], true)).collect();
    // A hard state is put off until the easy ones have thinned out the choices that it depends on. The
    // ration doubles each time, so the work thrown away is at most twice that of the last.
    let (mut next, mut ration, mut hard) = (0, FIRST_RATION, Vec::new());
    while let Some(&state) = queue.get(next) {
        next += 1;
        sparse.look_ahead(&queue[next..]);
        if let Some(&coming) = queue.get(next + 1).filter(|&&coming| sparse.choices(coming).len() > 1) {
            pruner.engine.filter.look_past(coming);
        }
        if sparse.choices(state).len() > 1 && !pruner.prune(state, ration) {
            hard.push(state);
            ration = ration.saturating_mul(2);
        }
        let successors = pruner.engine.condition.strong.choices(state).flat_map(|choice| sparse.row(choice));
        queue.extend(successors.map(|step| step.target).filter(|&target| !std::mem::replace(&mut seen[target], true)));
    }
    let undecided = hard.into_iter().rev().filter(|&state| !pruner.prune(state, u64::MAX)).count();
    LittleBrothers { choices: pruner.engine.condition.strong.redundant, is_complete: undecided == 0 }
}

struct Pruner<'a> {
    engine: Engine<'a, Probabilistic<'a>>,
}

impl Pruner<'_> {
    /// Says whether every choice was decided within the ration. Choices go one at a time, so of two that
    /// simulate each other, one stays.
    fn prune(&mut self, state: State, ration: u64) -> bool {
        self.engine.budget.ration(ration);
        let mut is_complete = true;
        let sparse = self.engine.condition.strong.automaton.system.sparse;
        let mut index: Option<(u64, Dominance)> = None;
        for choice in sparse.choices(state).rev() {
            if self.engine.condition.strong.redundant[choice.index()] {
                continue;
            }
            let mut siblings = Match::new(choice, sparse.choice_range(state));
            let mut answer = Ok(false);
            if siblings.candidates.len() > WIDE {
                let filter = &self.engine.filter;
                let (_, tree) = match index.take().filter(|(depth, _)| *depth == filter.horizon.depth()) {
                    Some(current) => index.insert(current),
                    None => {
                        let points = sparse.choices(state).map(|choice| (choice, filter.summarise(choice)[1]));
                        index.insert((filter.horizon.depth(), Dominance::new(points.collect())))
                    }
                };
                answer = self.has_big_brother_in(tree, choice);
                siblings = siblings.exhausted();
            }
            if answer == Ok(false) && (index.is_none() || self.engine.condition.combines()) {
                answer = self.engine.supports(siblings);
            }
            is_complete &= answer.is_ok();
            self.engine.condition.strong.redundant.set(choice.index(), answer == Ok(true));
        }
        is_complete
    }

    fn has_big_brother_in(&mut self, tree: &Dominance, choice: Choice) -> Result<bool, OutOfBudget> {
        for found in tree.search(self.engine.filter.summarise(choice)[0]) {
            self.engine.budget.charge(1)?;
            if let Some(sibling) = found.filter(|&sibling| self.engine.condition.strong.is_candidate(choice, sibling))
                && self.engine.supports(Match::new(choice, sibling.0..sibling.0 + 1))?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
