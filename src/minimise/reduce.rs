//! The pipeline: settle, bisimulation, drop little brothers, bisimulation again.

use super::MinimiseOptions;
use super::directed::Directed;
use super::draft::Draft;
use super::plan::Plan;
use super::restrict::{restrict, skip_sure_steps};
use crate::bisimulation::{self, Equivalence};
use crate::error::Result;
use crate::lp::LpSolver;
use crate::model::{Model, System};
use crate::progress::Progress;
use crate::relation::Relation;
use crate::simulation::{Automaton, Budget, little_brothers};

/// Following a silent transition is about this many times as quick as a step of the simulation engine.
const SILENT_STEPS_PER_STEP: u64 = 4;

pub struct Reduction<'a> {
    model: &'a Model,
    progress: &'a dyn Progress,
    pub draft: Draft<'a>,
    pub directed: Option<Directed<'a>>,
    pub budget: Budget,
    pub is_complete: bool,
}

pub fn reduce<'a>(
    model: &'a Model,
    plan: &'a Plan,
    options: &MinimiseOptions,
    progress: &'a dyn Progress,
) -> Result<Reduction<'a>> {
    let relation = plan.method.relation;
    let simulates = !model.kind.is_chain() && relation != Relation::Bisimulation;
    let roots = if plan.keeps_unreachable { model.sparse.states().collect() } else { model.initial.clone() };
    let mut reduction = Reduction {
        model,
        progress,
        draft: Draft::new(model, plan.observations(model), plan.tags(model), roots),
        directed: Directed::of(plan).filter(|_| simulates),
        budget: Budget::new(Some(options.budget(model))),
        is_complete: true,
    };

    if let Some(settled) = &plan.settled {
        reduction
            .draft
            .advance(restrict(&model.sparse, &reduction.draft.roots, |state, _| !settled.absorbing[state.index()]));
    }
    reduction.skip_sure_steps();
    reduction.merge_bisimilar(plan)?;
    if !simulates {
        reduction.draft.advance(restrict(reduction.draft.system().sparse, &reduction.draft.roots, |_, _| true));
        return Ok(reduction);
    }
    let solver = (relation == Relation::Probabilistic).then_some(options.lp_solver);
    // With rates, a choice must not go in favour of a combination whose parts a faster choice will replace.
    if solver.is_some() && model.kind.has_rates() {
        reduction.drop_little_brothers(None)?;
    }
    while reduction.drop_little_brothers(solver)? {}
    Ok(reduction)
}

impl Reduction<'_> {
    fn merge(&mut self, equivalence: Equivalence) -> Result<()> {
        self.draft.advance(bisimulation::quotient(self.draft.system(), equivalence, self.progress)?);
        Ok(())
    }

    fn merge_bisimilar(&mut self, plan: &Plan) -> Result<()> {
        if plan.keeps_actions && self.model.kind.is_chain() {
            return self.merge_by_actions();
        }
        if plan.equivalence != Equivalence::WeakProbabilities {
            return self.merge(plan.equivalence);
        }
        // Following silent states costs more than strong refinement, which goes first and stands if the budget ends.
        self.merge(Equivalence::Strong)?;
        let max_steps = self.budget.steps_left().saturating_mul(SILENT_STEPS_PER_STEP);
        let image = bisimulation::quotient_within(self.draft.system(), plan.equivalence, max_steps, self.progress)?;
        self.is_complete = self.draft.advance(image);
        Ok(())
    }

    /// Bisimulation on the input chain that tells transitions apart by their actions.
    fn merge_by_actions(&mut self) -> Result<()> {
        let system = self.draft.system();
        let mut observations = system.observations.to_vec();
        let sparse = self.model.actions_as_states(&mut observations);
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

    /// Once none is left, simulation equivalence is bisimulation again. Says whether another round may pay.
    fn drop_little_brothers(&mut self, solver: Option<LpSolver>) -> Result<bool> {
        let Self { draft, directed, budget, .. } = self;
        let before = draft.system().sparse.state_count();
        let zones = directed.as_ref().map(|directed| (directed, directed.zones(draft)));
        let automaton = match &zones {
            Some((directed, zones)) => directed.automaton(draft, zones),
            None => Automaton::exact(draft.system(), self.model.kind.has_rates()),
        };
        let found = little_brothers(&automaton, &draft.roots, solver, budget, self.progress);
        self.is_complete &= found.is_complete;
        draft.advance(restrict(draft.system().sparse, &draft.roots, |_, choice| !found.choices[choice.index()]));
        let has_skipped = self.skip_sure_steps();
        if found.choices.any() || has_skipped {
            self.merge(Equivalence::Strong)?;
        }
        // Skipping steps lines up states that were out of step, so that more may now be related.
        Ok(has_skipped && self.is_complete && self.draft.system().sparse.state_count() < before - before / 8)
    }
}
