//! The pipeline: settle, bisimulation, drop little brothers, bisimulation again. `timeless` adds elimination to it.

use std::collections::BTreeSet;

use super::directed::Directed;
use super::draft::Draft;
use super::options::MinimiseOptions;
use super::plan::Plan;
use super::restrict::{replace, restrict, restrict_always, skip_sure_steps};
use super::strategy::step::Kind;
use crate::bisimulation::{self, Equivalence, Reach, Role};
use crate::error::Result;
use crate::lp::LpSolver;
use crate::model::graph::reachable;
use crate::model::{Image, ModelType, State, System};
use crate::number;
use crate::progress::Progress;
use crate::simulation::{Automaton, Budget, little_brothers};
use crate::soundness::Reduction;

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
    pub eliminated: usize,
    pub made: BTreeSet<Reduction>,
}

pub struct Pipeline<'a> {
    pub plan: &'a Plan<'a>,
    pub progress: &'a dyn Progress,
    pub draft: Draft<'a>,
    directed: Option<Directed<'a>>,
    budget: Budget,
    pub is_budget_spent: bool,
    /// Whether a step was taken whose result can depend on the numbering.
    pub is_arbitrary: bool,
    /// How many states were eliminated, or collapsed with their end components.
    pub eliminated: usize,
    /// The reductions that have changed something.
    made: BTreeSet<Reduction>,
}

pub fn reduce<'a>(
    draft: Draft<'a>,
    options: &MinimiseOptions,
    progress: &'a dyn Progress,
) -> Result<(Draft<'a>, Outcome)> {
    let plan = draft.plan;
    let mut pipeline = Pipeline {
        plan,
        progress,
        draft,
        directed: Directed::of(plan),
        budget: Budget::new(Some(options.budget(plan.model))),
        is_budget_spent: false,
        is_arbitrary: false,
        eliminated: 0,
        made: BTreeSet::new(),
    };
    let solver = plan.may(Reduction::Mixtures).then_some(options.lp_solver);
    pipeline.settle_and_merge()?;
    if let Some(settled) = plan.settled.as_ref().filter(|_| plan.eliminates) {
        pipeline.eliminate_in_rounds(settled)?;
    } else if plan.may(Reduction::LittleBrothers) {
        pipeline.simulate(solver)?;
    } else {
        if plan.equivalence == Equivalence::WeakProbabilities {
            pipeline.merge_weakly()?;
        }
        pipeline.drop_unreachable();
    }
    if !plan.splits.is_empty() {
        pipeline.merge_across_sides()?;
    }
    if let Some(horizon) = plan.horizon {
        pipeline.cut_at_horizon(horizon, solver)?;
    }
    let Pipeline { draft, budget, is_budget_spent, is_arbitrary, eliminated, made, .. } = pipeline;
    let is_least = !is_budget_spent && !is_arbitrary;
    Ok((draft, Outcome { is_least, is_budget_spent, pairs: budget.pairs(), eliminated, made }))
}

impl Pipeline<'_> {
    /// Moves on to the image that a reduction has found, if it has. Says whether it has.
    pub fn apply(&mut self, reduction: Reduction, kind: Kind, image: impl Into<Option<Image>>) -> bool {
        let has_changed = self.draft.advance(kind, image);
        self.note(reduction, has_changed)
    }

    /// Passes on whether the reduction has changed something.
    pub fn note(&mut self, reduction: Reduction, has_changed: bool) -> bool {
        debug_assert!(self.plan.may(reduction) || !has_changed, "{reduction} was made, and is not granted");
        if has_changed {
            self.made.insert(reduction);
        }
        has_changed
    }

    fn merge_by(&mut self, equivalence: Equivalence, image: Image) {
        let is_smaller = image.sparse.state_count() < self.draft.sparse().state_count();
        self.draft.advance(Kind::Merge, image);
        self.note(
            if equivalence == Equivalence::Strong { Reduction::Merging } else { Reduction::WeakMerging },
            is_smaller,
        );
        let forgets_rates = equivalence == Equivalence::WeakProbabilities || self.plan.model.kind == ModelType::Ma;
        self.note(Reduction::ForgettingRates, is_smaller && forgets_rates && !self.plan.sees_time);
    }

    /// Makes the settled states absorbing, and merges bisimilar ones.
    fn settle_and_merge(&mut self) -> Result<()> {
        let plan = self.plan;
        // Following silent states costs more than strong refinement, which goes first and stands if the budget ends.
        let keeps_rates = plan.equivalence == Equivalence::WeakRates && !plan.eliminates;
        let equivalence = if keeps_rates { Equivalence::WeakRates } else { Equivalence::Strong };
        let Some(settled) = &plan.settled else { return self.merge_bisimilar(equivalence) };
        let sparse = &plan.model.sparse;
        let is_open = |state: State, _| !settled.absorbing[state.index()];
        let is_reached = reachable(sparse, &self.draft.roots, is_open);
        let role = |(is_reached, is_absorbing)| match (is_reached, is_absorbing) {
            (false, _) => Role::Dropped,
            (true, true) => Role::Absorbing,
            (true, false) => Role::Open,
        };
        let roles = || is_reached.iter().copied().zip(settled.absorbing.iter().by_vals()).map(role);
        self.note(Reduction::Settling, roles().any(|role| role == Role::Absorbing));
        // A copy of what is left pays if that is little. If it is most of the model, it would double the memory.
        let is_mostly_open = 2 * roles().filter(|&role| role == Role::Open).count() > sparse.state_count();
        let skips_first = !plan.eliminates && plan.may(Reduction::Skipping);
        if is_mostly_open && !skips_first && !keeps_rates && !plan.model.kind.has_intervals() {
            let roles: Vec<Role> = roles().collect();
            drop(is_reached);
            self.draft.merge_with_roles(&roles, self.progress)?;
            let kept = roles.iter().filter(|&&role| role != Role::Dropped).count();
            self.note(Reduction::Merging, self.draft.sparse().state_count() < kept);
            return Ok(());
        }
        self.draft.advance(Kind::Copy, restrict_always(sparse, &is_reached, is_open));
        drop(is_reached);
        self.skip_sure_steps();
        self.merge_bisimilar(equivalence)
    }

    fn drop_unreachable(&mut self) {
        self.draft.advance(Kind::Copy, restrict(self.draft.sparse(), &self.draft.roots, |_, _| true));
    }

    pub fn merge(&mut self, equivalence: Equivalence) -> Result<()> {
        self.merge_by(equivalence, bisimulation::quotient(self.draft.system(), equivalence, self.progress)?);
        Ok(())
    }

    /// A state of a game whose choices have become one belongs to no side any longer, and may then be like others. Each
    /// such merge can lead to the next, so they end when they stop paying.
    fn merge_across_sides(&mut self) -> Result<()> {
        loop {
            let before = self.draft.sparse().state_count();
            self.merge(Equivalence::Strong)?;
            let gone = before - self.draft.sparse().state_count();
            if gone <= before / 16 {
                self.is_arbitrary |= gone > 0;
                return Ok(());
            }
        }
    }

    fn merge_bisimilar(&mut self, equivalence: Equivalence) -> Result<()> {
        let plan = self.plan;
        if plan.model.kind.has_intervals() {
            self.merge_by(Equivalence::Strong, bisimulation::interval_quotient(self.draft.system(), self.progress));
            return Ok(());
        } else if plan.keeps_actions && plan.model.kind.is_chain() {
            return self.merge_by_actions();
        }
        self.merge(equivalence)
    }

    pub fn merge_weakly(&mut self) -> Result<()> {
        let max_steps = self.budget.steps_left().saturating_mul(SILENT_STEPS_PER_STEP);
        let image =
            bisimulation::quotient_within(self.draft.system(), self.plan.equivalence, max_steps, self.progress)?;
        match image {
            Some(image) => self.merge_by(self.plan.equivalence, image),
            None => self.is_budget_spent = true,
        }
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
        self.merge_by(Equivalence::Strong, bisimulation::lump(system, Equivalence::Strong, classes)?);
        Ok(())
    }

    /// Says whether any was skipped.
    fn skip_sure_steps(&mut self) -> bool {
        self.plan.may(Reduction::Skipping)
            && self.apply(Reduction::Skipping, Kind::Copy, skip_sure_steps(self.draft.sparse()))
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
            let steps = STEPS_PER_ROUND * self.draft.sparse().transitions.len() as u64;
            self.is_budget_spent = self.is_budget_spent || self.budget.charge(steps).is_err();
            if self.is_budget_spent {
                return Ok(());
            }
        }
    }

    /// Keeps only what matters in this many steps. That comes last, since simulation finds more in the whole model.
    fn cut_at_horizon(&mut self, horizon: u32, solver: Option<LpSolver>) -> Result<()> {
        let before = self.draft.sparse().transitions.len();
        let reach = Reach::new(self.draft.sparse(), &self.draft.roots, horizon);
        let stand_ins = bisimulation::stand_ins(self.draft.system(), &reach, self.progress)?;
        self.draft.advance(Kind::Merge, replace(self.draft.sparse(), &stand_ins, |state| reach.steps_left[state] > 0));
        self.is_arbitrary = true;
        self.drop_unreachable();
        self.note(Reduction::Horizon, self.draft.sparse().transitions.len() < before);
        self.merge(Equivalence::Strong)?;
        if self.plan.may(Reduction::LittleBrothers) && !self.is_budget_spent {
            self.simulate(solver)?;
        }
        Ok(())
    }

    fn is_ranked_by_gain(&self) -> bool {
        self.directed.is_some() && !self.plan.rewards.is_empty()
    }

    /// Says whether there were any.
    pub fn drop_little_brothers(&mut self, solver: Option<LpSolver>) -> Result<bool> {
        let Self { plan, draft, directed, budget, .. } = self;
        let zones = directed.as_ref().map(|directed| (directed, directed.zones(draft)));
        let in_game = draft.plain_observations();
        let automaton = match (&zones, &in_game) {
            (Some((directed, zones)), _) => directed.automaton(draft, zones),
            (None, Some(observations)) => Automaton::exact(System { observations, ..draft.system() }, false),
            (None, None) => Automaton::exact(draft.system(), plan.model.kind.has_rates()),
        };
        let found = match in_game {
            Some(_) => super::game::little_brothers(&automaton, draft, budget, self.progress),
            None => little_brothers(&automaton, &draft.roots, solver, budget, self.progress),
        };
        self.is_budget_spent |= !found.is_complete;
        // Only equal ranks combine, so where ranks differ the relation is not transitive, and the order matters.
        let ranks_differ = || automaton.ranks.iter().any(|&rank| !number::equal(rank, automaton.ranks[0]));
        self.is_arbitrary |= solver.is_some() && found.choices.any() && ranks_differ();
        draft.advance(Kind::Copy, restrict(draft.sparse(), &draft.roots, |_, choice| !found.choices[choice.index()]));
        if self.note(Reduction::LittleBrothers, found.choices.any()) {
            self.note(Reduction::Mixtures, solver.is_some());
            self.note(Reduction::Directed, self.directed.is_some());
            self.merge(Equivalence::Strong)?;
        }
        Ok(found.choices.any())
    }
}
