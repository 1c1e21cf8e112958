//! The pipeline: settle, bisimulation, drop little brothers, bisimulation again.

use super::directed::Directed;
use super::draft::Draft;
use super::options::MinimiseOptions;
use super::plan::Plan;
use super::restrict::{restrict, skip_sure_steps};
use crate::bisimulation::{self, Equivalence};
use crate::error::Result;
use crate::lp::LpSolver;
use crate::model::System;
use crate::number;
use crate::progress::Progress;
use crate::relation::Relation;
use crate::simulation::{Automaton, Budget, little_brothers};

/// Following a silent transition is about this many times as quick as a step of the simulation engine.
const SILENT_STEPS_PER_STEP: u64 = 4;
/// What a further round over the whole draft is charged for each transition, in steps of the engine.
const STEPS_PER_ROUND: u64 = 8;

/// How the reduction ended.
pub struct Outcome {
    /// Whether no step could shrink the draft further, and none of them depended on the numbering.
    pub is_least: bool,
    pub is_budget_spent: bool,
    pub pairs: u64,
}

struct Reduction<'a> {
    plan: &'a Plan<'a>,
    progress: &'a dyn Progress,
    draft: Draft<'a>,
    directed: Option<Directed<'a>>,
    budget: Budget,
    is_budget_spent: bool,
    /// Whether a step was taken whose result can depend on the numbering.
    is_arbitrary: bool,
}

pub fn reduce<'a>(
    plan: &'a Plan,
    options: &MinimiseOptions,
    progress: &'a dyn Progress,
) -> Result<(Draft<'a>, Outcome)> {
    let model = plan.model;
    let roots = if plan.keeps_unreachable { model.sparse.states().collect() } else { model.initial.clone() };
    let mut reduction = Reduction {
        plan,
        progress,
        draft: Draft::new(model, plan.observations(), plan.tags(), roots),
        directed: Directed::of(plan),
        budget: Budget::new(Some(options.budget(model))),
        is_budget_spent: false,
        is_arbitrary: false,
    };
    reduction.absorb_settled();
    reduction.skip_sure_steps();
    reduction.merge_bisimilar()?;
    if plan.simulates() {
        reduction.simulate((plan.method.relation == Relation::Probabilistic).then_some(options.lp_solver))?;
    } else {
        reduction.drop_unreachable();
    }
    let Reduction { draft, budget, is_budget_spent, is_arbitrary, .. } = reduction;
    Ok((draft, Outcome { is_least: !is_budget_spent && !is_arbitrary, is_budget_spent, pairs: budget.pairs() }))
}

impl Reduction<'_> {
    fn absorb_settled(&mut self) {
        let Self { plan, draft, .. } = self;
        if let Some(settled) = &plan.settled {
            draft.advance(restrict(&plan.model.sparse, &draft.roots, |state, _| !settled.absorbing[state.index()]));
        }
    }

    fn drop_unreachable(&mut self) {
        self.draft.advance(restrict(self.draft.system().sparse, &self.draft.roots, |_, _| true));
    }

    fn merge(&mut self, equivalence: Equivalence) -> Result<()> {
        self.draft.advance(bisimulation::quotient(self.draft.system(), equivalence, self.progress)?);
        Ok(())
    }

    fn merge_bisimilar(&mut self) -> Result<()> {
        let plan = self.plan;
        if plan.keeps_actions && plan.model.kind.is_chain() {
            return self.merge_by_actions();
        }
        if plan.equivalence != Equivalence::WeakProbabilities {
            return self.merge(plan.equivalence);
        }
        // Following silent states costs more than strong refinement, which goes first and stands if the budget ends.
        self.merge(Equivalence::Strong)?;
        let max_steps = self.budget.steps_left().saturating_mul(SILENT_STEPS_PER_STEP);
        let image = bisimulation::quotient_within(self.draft.system(), plan.equivalence, max_steps, self.progress)?;
        self.is_budget_spent |= !self.draft.advance(image);
        Ok(())
    }

    /// Bisimulation on the input chain that tells transitions apart by their actions.
    fn merge_by_actions(&mut self) -> Result<()> {
        let system = self.draft.system();
        let mut observations = system.observations.to_vec();
        let sparse = self.plan.model.actions_as_states(&mut observations);
        let with_stops = System { sparse: &sparse, observations: &observations, ..system };
        let mut classes = bisimulation::quotient(with_stops, Equivalence::Strong, self.progress)?.state_map;
        classes.truncate(system.sparse.state_count());
        self.draft.advance(bisimulation::lump(system, Equivalence::Strong, classes)?);
        Ok(())
    }

    /// Says whether any was skipped.
    fn skip_sure_steps(&mut self) -> bool {
        self.directed.as_ref().is_some_and(Directed::is_timeless)
            && self.draft.advance(skip_sure_steps(self.draft.system().sparse))
    }

    /// Drops little brothers until none is left. Then simulation equivalence is bisimulation again.
    fn simulate(&mut self, solver: Option<LpSolver>) -> Result<()> {
        // A choice must not go in favour of a combination whose parts a choice of higher rank will replace.
        if solver.is_some() && (self.plan.model.kind.has_rates() || self.is_ranked_by_gain()) {
            self.drop_little_brothers(None)?;
        }
        // Skipping steps lines up states that were out of step, so that more may then be related.
        loop {
            self.drop_little_brothers(solver)?;
            if !self.skip_sure_steps() {
                return Ok(());
            }
            self.merge(Equivalence::Strong)?;
            self.budget.ration(u64::MAX);
            let steps = STEPS_PER_ROUND * self.draft.system().sparse.transitions.len() as u64;
            self.is_budget_spent = self.is_budget_spent || self.budget.charge(steps).is_err();
            if self.is_budget_spent {
                return Ok(());
            }
        }
    }

    fn is_ranked_by_gain(&self) -> bool {
        self.directed.is_some() && !self.plan.rewards.is_empty()
    }

    fn drop_little_brothers(&mut self, solver: Option<LpSolver>) -> Result<()> {
        let Self { plan, draft, directed, budget, .. } = self;
        let zones = directed.as_ref().map(|directed| (directed, directed.zones(draft)));
        let automaton = match &zones {
            Some((directed, zones)) => directed.automaton(draft, zones),
            None => Automaton::exact(draft.system(), plan.model.kind.has_rates()),
        };
        let found = little_brothers(&automaton, &draft.roots, solver, budget, self.progress);
        self.is_budget_spent |= !found.is_complete;
        // Only equal ranks combine, so where ranks differ the relation is not transitive, and the order matters.
        let ranks_differ = || automaton.ranks.iter().any(|&rank| !number::equal(rank, automaton.ranks[0]));
        self.is_arbitrary |= solver.is_some() && found.choices.any() && ranks_differ();
        draft.advance(restrict(draft.system().sparse, &draft.roots, |_, choice| !found.choices[choice.index()]));
        if found.choices.any() { self.merge(Equivalence::Strong) } else { Ok(()) }
    }
}
