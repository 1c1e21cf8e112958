//! The rounds of the pipeline for properties that count neither steps nor time.

use bitvec::vec::BitVec;

use super::eliminate::{Problem, collapse, eliminate, is_solved, silent_end_components};
use super::reduce::Pipeline;
use super::restrict::restrict;
use super::settle::{Settled, SharedGoal};
use super::strategy::step::Kind;
use crate::bisimulation::Equivalence;
use crate::error::{Error, Result};
use crate::model::{Choice, ModelType, State};
use crate::solve::{Effort, best_choices};
use crate::soundness::Reduction;

impl Pipeline<'_> {
    /// Eliminates states in turn with dropping choices and merging, while that pays. The cheap steps go first.
    pub fn eliminate_in_rounds(&mut self, settled: &Settled) -> Result<()> {
        let input = &self.plan.model.sparse;
        let mut for_passes = Effort::for_passes(input);
        let mut for_sweeps = Effort::for_sweeps(input);
        self.drop_choices_of_infinite_value(settled)?;
        self.draft.detach_gains();
        let has_no_end_components = match self.plan.model.kind {
            ModelType::Smg => self.keep_best_choices_of_both_sides(settled).map(|()| false)?,
            _ => self.collapse_end_components(settled, &mut for_passes)?,
        };
        let goal = settled.shared.as_ref().filter(|_| has_no_end_components);
        let mut has_simulated = false;
        loop {
            let before = self.size();
            let has_dropped = goal.is_some_and(|goal| self.keep_best_choices(goal, &mut for_sweeps));
            if self.eliminate_states(settled, &mut for_passes) || has_dropped {
                self.merge(Equivalence::Strong)?;
            }
            if self.size() < before - before / 8 {
                has_simulated = false;
            } else if self.has_choices()
                && self.plan.may(Reduction::LittleBrothers)
                && !has_simulated
                && !self.is_budget_spent
            {
                has_simulated = true;
                if !self.drop_little_brothers(None)? {
                    break;
                }
            } else {
                break;
            }
        }
        self.is_arbitrary = !is_solved(self.draft.sparse(), &self.draft.roots);
        if self.is_arbitrary && self.plan.equivalence == Equivalence::WeakProbabilities {
            self.merge_weakly()?;
        }
        self.is_budget_spent &= self.is_arbitrary;
        Ok(())
    }

    fn size(&self) -> usize {
        self.draft.sparse().state_count() + self.draft.sparse().transitions.len()
    }

    fn has_choices(&self) -> bool {
        self.draft.sparse().choice_count() > self.draft.sparse().state_count()
    }

    /// A scheduler that minimises a reward never risks a state whose value is infinite.
    fn drop_choices_of_infinite_value(&mut self, settled: &Settled) -> Result<()> {
        let Some(goal) = settled.shared.as_ref().filter(|goal| goal.is_wanted && !self.plan.rewards.is_empty()) else {
            return Ok(());
        };
        let draft = &self.draft;
        let sparse = self.draft.sparse();
        let is_infinite = |state: State| {
            let origin = draft.state_origin(state).index();
            settled.absorbing[origin] && !goal.reached[origin]
        };
        let keep =
            |state, choice| is_infinite(state) || !sparse.row(choice).iter().any(|step| is_infinite(step.target));
        if self.apply(Reduction::Settling, Kind::Copy, restrict(sparse, &draft.roots, keep)) {
            self.merge(Equivalence::Strong)
        } else {
            Ok(())
        }
    }

    /// Says whether none is left.
    fn collapse_end_components(&mut self, settled: &Settled, effort: &mut Effort) -> Result<bool> {
        // A scheduler that does not want the goal has settled every state from which it can avoid it.
        if !self.has_choices() || settled.shared.as_ref().is_some_and(|goal| !goal.is_wanted) {
            return Ok(true);
        }
        if !self.plan.may(Reduction::Collapsing) {
            return Ok(false);
        }
        self.progress.stage("collapsing end components", "");
        let Some(components) = silent_end_components(self.draft.system(), effort) else { return Ok(false) };
        let before = self.draft.sparse().state_count();
        let image = collapse(self.draft.sparse(), &components, settled.shared.is_none());
        if self.apply(Reduction::Collapsing, Kind::Collapse(components.internal), image) {
            self.eliminated += before - self.draft.sparse().state_count();
            self.merge(Equivalence::Strong)?;
        }
        Ok(true)
    }

    /// Says whether any choice was dropped.
    fn keep_best_choices(&mut self, goal: &SharedGoal, effort: &mut Effort) -> bool {
        if !self.has_choices() || !self.plan.may(Reduction::BestChoice) {
            return false;
        }
        self.progress.stage("comparing choices", "");
        let draft = &self.draft;
        let gains = self.draft.gains();
        let is_goal = |state| goal.reached[draft.state_origin(state).index()];
        let best = best_choices(draft.sparse(), gains.first().map(Vec::as_slice), is_goal, goal.direction, effort);
        let image =
            restrict(draft.sparse(), &draft.roots, |state, choice| [choice, Choice::NONE].contains(&best[state]));
        self.apply(Reduction::BestChoice, Kind::Copy, image)
    }

    /// In a game. Its end components stay, so this takes a solver of its own.
    fn keep_best_choices_of_both_sides(&mut self, settled: &Settled) -> Result<()> {
        let Some(goal) = settled.shared.as_ref().filter(|_| self.has_choices() && self.plan.may(Reduction::BestChoice))
        else {
            return Ok(());
        };
        self.progress.stage("comparing choices", "");
        let stays = self.draft.best_choices(settled, goal).map_err(|missing| Error::internal(missing.0))?;
        let image = restrict(self.draft.sparse(), &self.draft.roots, |_, choice| stays[choice.index()]);
        if self.apply(Reduction::BestChoice, Kind::Copy, image) {
            self.merge(Equivalence::Strong)?;
        }
        Ok(())
    }

    /// Says whether anything changed.
    fn eliminate_states(&mut self, settled: &Settled, effort: &mut Effort) -> bool {
        if !self.plan.may(Reduction::Elimination) {
            return false;
        }
        self.progress.stage("eliminating states", "");
        let problem = Problem {
            sparse: self.draft.sparse(),
            gains: &self.draft.gains(),
            roots: &self.draft.roots,
            pinned: &self.deciding_states(settled),
            has_rates: self.plan.model.kind.has_rates(),
            drops_idle_choices: settled.shared.as_ref().is_some_and(|goal| !goal.is_total),
            // PRISM 4.8 ignores the transition rewards of an imported model, so one that has none gets none.
            // PRISM-games answers `Fc` only if in each state all choices earn something, or none does.
            keeps_state_rewards: matches!(self.plan.model.kind, ModelType::Mdp | ModelType::Lts)
                && self.plan.rewards.iter().all(|rewards| rewards.on_choice.is_empty())
                || self.plan.has_totals,
        };
        let Some(elimination) = eliminate(problem, effort) else { return false };
        self.eliminated += problem.sparse.state_count() - elimination.image.sparse.state_count();
        self.draft.advance_with_gains(elimination);
        self.note(Reduction::Elimination, true)
    }

    /// The states in which an objective is decided that is still open in a predecessor. With one goal, only ends are.
    fn deciding_states(&self, settled: &Settled) -> BitVec {
        let sparse = self.draft.sparse();
        let mut decides = BitVec::repeat(false, sparse.state_count());
        for zones in settled.zones.iter().filter(|_| settled.shared.is_none()) {
            let is_open = |state: State| zones.through[self.draft.state_origin(state).index()];
            for step in sparse.states().filter(|&state| is_open(state)).flat_map(|state| sparse.outgoing(state)) {
                if !is_open(step.target) {
                    decides.set(step.target.index(), true);
                }
            }
        }
        decides
    }
}
