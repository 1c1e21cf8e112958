//! The pipeline of the main job in rationals. It makes a reduction only if the plan grants it and the kernel accepts it.

use std::collections::BTreeSet;

use dashu_int::ops::BitTest;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::assemble::assemble;
use super::propose::ranks::{Zoned, collapse_step, quantifier, towards_the_exits};
use super::propose::{Doubles, Matcher, Shadow, game, horizon_step, order, pace_lists};
use super::replay::{Replay, numbers_of, step};
use super::solve::{Equations, Meter, Solution};
use crate::bisimulation::{self, Equivalence};
use crate::certify::kernel::{Kernel, LOST, OPEN, Pace, Step, WON};
use crate::certify::{Asked, Certificate, refused};
use crate::error::Result;
use crate::minimise::MinimiseOptions;
use crate::model::graph::{Backward, is_end};
use crate::model::{Choice, Model, ModelType, State, System};
use crate::progress::Progress;
use crate::property::Rewritten;
use crate::relation::Relation;
use crate::simulation::{Automaton, Budget, Poles, consult_about, little_brothers};
use crate::solve::Effort;
use crate::soundness::Reduction;

/// The products of small fractions that each pair of the budget pays for.
const WORK_PER_PAIR: u64 = 8;
/// The steps of weak refinement that it pays for.
const SILENT_STEPS_PER_PAIR: u64 = 256;
/// How many transitions the elimination of a state may add, once nothing can go without adding any.
const BOLD_SLACKS: [usize; 2] = [16, 1024];
/// A value with more bits would not fit in a certificate.
const MAX_BITS: usize = 600_000;

pub struct Reduced {
    pub model: Model,
    pub properties: Option<Rewritten>,
    pub class_of: Vec<State>,
    pub certificate: Option<Certificate>,
    pub made: BTreeSet<Reduction>,
    pub eliminated: usize,
    pub pairs: u64,
    pub is_budget_spent: bool,
    /// Whether the result can depend on the numbering, or a step that doubles proposed was left out.
    pub is_arbitrary: bool,
}

struct Pipeline<'a> {
    replay: Replay<'a>,
    options: &'a MinimiseOptions,
    may: &'a dyn Fn(Reduction) -> bool,
    max_pairs: u64,
    budget: Budget,
    meter: Meter<'a>,
    made: BTreeSet<Reduction>,
    eliminated: usize,
    is_budget_spent: bool,
    is_arbitrary: bool,
}

/// The model has no deadlock without its loop.
pub fn reduce(
    model: &Model,
    options: &MinimiseOptions,
    may: &dyn Fn(Reduction) -> bool,
    progress: &dyn Progress,
) -> Result<Reduced> {
    let asked = Asked::new(model, options)?;
    let kernel = Kernel::new(&asked.view(), &asked.request).map_err(|flaw| refused("input", flaw))?;
    let max_pairs = options.budget(model);
    let mut pipeline = Pipeline {
        replay: Replay::new(kernel, options.certify, progress),
        options,
        may,
        max_pairs,
        budget: Budget::new(Some(max_pairs)),
        meter: Meter { left: max_pairs.saturating_mul(WORK_PER_PAIR), progress: &() },
        made: BTreeSet::new(),
        eliminated: 0,
        is_budget_spent: false,
        is_arbitrary: false,
    };
    pipeline.run()?;
    let Pipeline { replay, made, eliminated, budget, is_budget_spent, is_arbitrary, .. } = pipeline;
    let Replay { kernel, certificate, class_of, .. } = replay;
    let (model, properties) = assemble(kernel, asked);
    Ok(Reduced {
        model,
        properties,
        class_of,
        certificate,
        made,
        eliminated,
        pairs: budget.pairs(),
        is_budget_spent,
        is_arbitrary,
    })
}

impl Pipeline<'_> {
    fn run(&mut self) -> Result<()> {
        if self.may(Reduction::Settling) && !self.kernel().claim.objectives.is_empty() {
            self.settle()?;
        }
        self.replay.drop_unreachable()?;
        if self.may(Reduction::ForgettingRates) && self.kernel().allows_embedding() {
            self.replay.take(&step("embed", []))?;
            self.made.insert(Reduction::ForgettingRates);
        }
        self.merge()?;
        if self.kernel().is_timeless() && (self.may(Reduction::Elimination) || self.may(Reduction::Collapsing)) {
            self.eliminate_in_rounds()?;
        } else {
            self.simulate()?;
        }
        self.merge_weakly()?;
        if let Some(horizon) = self.kernel().claim.horizon.filter(|_| self.may(Reduction::Horizon)) {
            let step = horizon_step(&mut self.replay.kernel, horizon);
            self.replay.take(&step)?;
            self.made.insert(Reduction::Horizon);
            self.is_arbitrary = true;
            self.tidy()?;
            self.simulate()?;
        }
        Ok(())
    }

    fn kernel(&self) -> &Kernel {
        &self.replay.kernel
    }

    fn may(&self, reduction: Reduction) -> bool {
        (self.may)(reduction)
    }

    fn states(&self) -> usize {
        self.kernel().automaton.sparse.state_count()
    }

    fn size(&self) -> usize {
        self.states() + self.kernel().automaton.sparse.transitions.len()
    }

    fn merge(&mut self) -> Result<()> {
        if self.may(Reduction::Merging) && self.replay.merge()? {
            self.made.insert(Reduction::Merging);
        }
        Ok(())
    }

    fn tidy(&mut self) -> Result<()> {
        self.replay.drop_unreachable()?;
        self.merge()
    }

    /// With several goals, only the states that cannot reach one at all are decided, since no label could say more.
    fn settle(&mut self) -> Result<()> {
        self.replay.take(&step("aim", []))?;
        let kernel = self.kernel();
        let (objectives, has_one_goal) = (&kernel.claim.objectives, kernel.has_one_goal());
        let sparse = &kernel.automaton.sparse;
        let backward = Backward::new(sparse);
        let mut decisions = Vec::new();
        for (index, objective) in objectives.iter().enumerate().take(if has_one_goal { 1 } else { usize::MAX }) {
            if has_one_goal && kernel.is_game() {
                decisions.extend(
                    game::decisions(kernel).into_iter().map(|(zone, ranks)| (0..objectives.len(), zone, ranks)),
                );
                continue;
            }
            let choices = quantifier(objective.wants_goal || !has_one_goal);
            let zoned = Zoned { sparse, backward: &backward, zones: kernel.zones(index), choices };
            let served = if has_one_goal { 0..objectives.len() } else { index..index + 1 };
            let lost = if has_one_goal && objective.reward.is_some() { zoned.doubtful() } else { zoned.hopeless() };
            decisions.push((served.clone(), LOST, lost));
            if has_one_goal && objective.reward.is_none() && objectives.iter().all(|objective| !objective.has_deadline)
            {
                decisions.push((served, WON, zoned.certain()));
            }
        }
        drop(backward);
        for (served, zone, ranks) in decisions.into_iter().filter(|(_, _, ranks)| ranks.iter().any(|&rank| rank > 0)) {
            for index in served {
                self.replay.take(&step("decide", [vec![index as u32, zone.0], ranks.clone()]))?;
            }
        }
        self.made.insert(Reduction::Settling);
        self.replay.take(&step("absorb", []))
    }

    /// If doubles took different values for equal, the strong quotient stands.
    fn merge_weakly(&mut self) -> Result<()> {
        if !self.may(Reduction::WeakMerging) || !self.kernel().allows_weak() {
            return Ok(());
        }
        let shadow = Shadow::new(self.kernel());
        let equivalence =
            if self.kernel().has_time() { Equivalence::WeakRates } else { Equivalence::WeakProbabilities };
        let max_steps = self.max_pairs.saturating_mul(SILENT_STEPS_PER_PAIR);
        let Some(image) = bisimulation::quotient_within(shadow.system(), equivalence, max_steps, self.replay.progress)?
        else {
            self.is_budget_spent = true;
            return Ok(());
        };
        let size = |sparse: &crate::model::Sparse| sparse.state_count() + sparse.transitions.len();
        if size(&image.sparse) < size(&shadow.sparse) {
            let ranks = towards_the_exits(&shadow.sparse, &image.state_map);
            match self.replay.attempt(&step("weak", [numbers_of(&image.state_map), ranks])) {
                Ok(()) => _ = self.made.insert(Reduction::WeakMerging),
                Err(_) => self.is_arbitrary = true,
            }
        }
        Ok(())
    }

    /// Drops little brothers and skips sure steps, in turn, until there are none.
    fn simulate(&mut self) -> Result<()> {
        self.skip_sure_steps()?;
        loop {
            self.drop_little_brothers(Relation::Strong)?;
            if self.may(Reduction::Mixtures) && self.options.relation == Some(Relation::Probabilistic) {
                self.drop_little_brothers(Relation::Probabilistic)?;
            }
            let before = self.size();
            self.skip_sure_steps()?;
            if self.size() == before || self.is_budget_spent {
                return Ok(());
            }
        }
    }

    /// A state that only passes on to one other is eliminated, and that other stands for it.
    fn skip_sure_steps(&mut self) -> Result<()> {
        let kernel = self.kernel();
        if !self.may(Reduction::Skipping) || !kernel.is_timeless() || !kernel.claim.rewards.is_empty() {
            return Ok(());
        }
        let step = step("eliminate", [order::find(&kernel.automaton, 0, true)]);
        let sparse = &kernel.automaton.sparse;
        let mut ends: Vec<State> = sparse.states().collect();
        for &state in &step.lists[0] {
            let others = sparse.outgoing(State(state)).iter().map(|step| end_of(&mut ends, step.target));
            ends[State(state)] = others.filter(|&end| end != State(state)).last().unwrap_or(State(state));
        }
        if step.lists[0].is_empty() {
            return Ok(());
        }
        let before = self.size();
        let map = self.replay.kernel.apply(&step).map_err(|flaw| refused("eliminate", flaw))?;
        let stand_in = |state: usize| map[state].get().unwrap_or_else(|| map[end_of(&mut ends, State::new(state))]);
        self.replay.record(&step, &(0..map.len()).map(stand_in).collect());
        self.tidy()?;
        self.made.extend((self.size() < before).then_some(Reduction::Skipping));
        Ok(())
    }

    /// Says whether there were any.
    fn drop_little_brothers(&mut self, relation: Relation) -> Result<bool> {
        let is_directed = self.may(Reduction::Directed) && self.kernel().has_one_goal() && !self.kernel().has_time();
        let may_drop =
            self.may(Reduction::LittleBrothers) && !self.kernel().claim.sees_branching && !self.is_budget_spent;
        let Replay { kernel, progress, .. } = &mut self.replay;
        if !may_drop || kernel.automaton.sparse.choice_count() == kernel.automaton.sparse.state_count() {
            return Ok(false);
        }
        let mut shadow = Shadow::new(kernel);
        if kernel.kind == ModelType::Ma && kernel.has_time() {
            shadow.embed(kernel);
        }
        if kernel.is_game() {
            shadow.forget_owners(&kernel.automaton);
        }
        let zones: Vec<u32> = kernel.automaton.marks[1..].iter().take(1).flatten().map(|zone| zone.0).collect();
        let automaton = match is_directed {
            true => directed(kernel, System { observations: &zones, tags: &[], ..shadow.system() }),
            false => Automaton::exact(shadow.system(), false),
        };
        if kernel.is_game() {
            let (step, is_complete) = game::alternate_step(kernel, &automaton, &mut self.budget, *progress);
            self.is_budget_spent |= !is_complete;
            return self.take_drops(&step, Reduction::LittleBrothers, is_directed);
        }
        let solver = (relation == Relation::Probabilistic).then_some(self.options.lp_solver);
        let found = little_brothers(&automaton, &kernel.roots(), solver, &mut self.budget, *progress);
        self.is_budget_spent |= !found.is_complete;
        if found.choices.not_any() {
            return Ok(false);
        }
        progress.stage("replaying in fractions", "");
        let mut budget = Budget::new(Some(self.max_pairs.saturating_mul(2)));
        let is_dropped: Vec<bool> = found.choices.iter().by_vals().collect();
        // The filter takes the pairs of a pace for granted, so the budget would not bound their matches.
        let pace = (is_directed && kernel.allows_pace()).then(|| pace_lists(kernel, &is_dropped));
        let (step, is_whole) = consult_about(&automaton, &found.choices, solver, &mut budget, |oracle| {
            let mut matcher = Matcher::new(kernel, oracle, relation);
            matcher.is_dropped = is_dropped;
            matcher.pace = pace.as_ref().map(Pace);
            matcher.justify_drops();
            let dropped: Vec<u32> =
                (0..).zip(&matcher.is_dropped).filter_map(|(choice, &is)| is.then_some(choice)).collect();
            let is_whole = dropped.len() == found.choices.count_ones();
            (matcher.into_step("drop", dropped), is_whole)
        });
        self.is_arbitrary |= !is_whole;
        self.take_drops(
            &step,
            if solver.is_some() { Reduction::Mixtures } else { Reduction::LittleBrothers },
            is_directed,
        )
    }

    /// Says whether the step drops any choice.
    fn take_drops(&mut self, step: &Step, reduction: Reduction, is_directed: bool) -> Result<bool> {
        if step.lists[0].is_empty() {
            return Ok(false);
        }
        self.replay.take(step)?;
        self.made.insert(reduction);
        self.made.extend(is_directed.then_some(Reduction::Directed));
        self.tidy().map(|()| true)
    }

    fn eliminate_in_rounds(&mut self) -> Result<()> {
        let automaton = &self.kernel().automaton;
        let mut effort = Effort::for_passes(&automaton.sparse);
        let has_choices = automaton.sparse.choice_count() > automaton.sparse.state_count();
        if let Some(step) =
            (has_choices && self.may(Reduction::Collapsing)).then(|| collapse_step(automaton, &mut effort)).flatten()
        {
            let before = self.states();
            self.replay.take(&step)?;
            self.eliminated += before - self.states();
            self.made.insert(Reduction::Collapsing);
            self.tidy()?;
        }
        self.eliminate_while_it_pays()?;
        if !self.is_solved() && !self.keep_best()? {
            if self.drop_little_brothers(Relation::Strong)? {
                self.eliminate_while_it_pays()?;
            }
            for slack in BOLD_SLACKS {
                self.eliminate(slack)?;
            }
        }
        self.is_arbitrary = !self.is_solved();
        self.is_budget_spent = self.is_arbitrary && (self.is_budget_spent || self.meter.left == 0);
        Ok(())
    }

    fn eliminate_while_it_pays(&mut self) -> Result<()> {
        loop {
            let before = self.size();
            self.eliminate(0)?;
            if self.size() >= before - before / 8 {
                return Ok(());
            }
        }
    }

    /// One pass. It counts only if it leaves no more transitions.
    fn eliminate(&mut self, slack: usize) -> Result<()> {
        if !self.may(Reduction::Elimination) || self.meter.left == 0 || self.is_solved() {
            return Ok(());
        }
        self.replay.progress.stage("eliminating states", "");
        let kernel = &mut self.replay.kernel;
        let before = kernel.automaton.clone();
        let mut step = step("eliminate", [order::find(&before, slack, false)]);
        let (map, count) = kernel.eliminate(&step, &mut self.meter.left).map_err(|flaw| refused("eliminate", flaw))?;
        step.lists[0].truncate(count);
        let after = &kernel.automaton.sparse;
        if after.transitions.len() > before.sparse.transitions.len() || after.transitions == before.sparse.transitions {
            kernel.automaton = before;
            return Ok(());
        }
        self.eliminated += before.sparse.state_count() - after.state_count();
        drop(before);
        self.replay.record(&step, &map);
        self.made.insert(Reduction::Elimination);
        self.tidy()
    }

    /// Whether every state is an end, or has one choice that goes straight to ends.
    fn is_solved(&self) -> bool {
        let sparse = &self.kernel().automaton.sparse;
        sparse.choice_count() == sparse.state_count()
            && sparse.transitions.iter().all(|step| is_end(sparse, step.target))
    }

    /// Solves the one goal, if the budget allows. Says whether it did.
    fn keep_best(&mut self) -> Result<bool> {
        let kernel = &self.replay.kernel;
        let sparse = &kernel.automaton.sparse;
        let has_choices = sparse.choice_count() > sparse.state_count();
        if !self.may(Reduction::Elimination)
            || has_choices && !self.may(Reduction::BestChoice)
            || !kernel.has_one_goal()
        {
            return Ok(false);
        }
        self.replay.progress.stage("comparing choices", "");
        let (objective, zones) = (kernel.claim.objectives[0], kernel.zones(0));
        let gains = objective.reward.map(|reward| &kernel.automaton.tags[reward][..]);
        let equations = Equations::for_goal(sparse, zones, gains, objective.wants_goal);
        let Some(Solution { values, policy }) = equations.solve(&kernel.numbers, &mut self.meter) else {
            return Ok(false);
        };
        if values.iter().any(|value| value.numerator().bit_len() + value.denominator().bit_len() > MAX_BITS) {
            return Ok(false);
        }
        let chosen: Vec<Choice> = policy.iter().map(|&choice| equations.origins[choice]).collect();
        let zoned =
            Zoned { sparse, backward: &Backward::new(sparse), zones, choices: quantifier(objective.wants_goal) };
        let ranks = zoned.towards_the_ends(&chosen);
        let position =
            |state: State| if zones[state] == OPEN { chosen[state].0 - sparse.choice_starts[state] } else { 0 };
        let mut fractions: IndexSet<_, FxBuildHasher> = IndexSet::default();
        let places = values.into_iter().map(|value| fractions.insert_full(value).0 as u32).collect();
        let mut step = step("best", [places, sparse.states().map(position).collect(), ranks]);
        step.fractions = fractions.into_iter().collect();
        self.replay.take(&step)?;
        let before = self.states();
        self.replay.drop_unreachable()?;
        self.eliminated += before - self.states();
        self.made.extend([Reduction::Elimination].into_iter().chain(has_choices.then_some(Reduction::BestChoice)));
        self.merge().map(|()| true)
    }
}

/// Follows the links to a state that is its own end, and shortens them on the way.
fn end_of(ends: &mut [State], mut state: State) -> State {
    while ends[state] != state {
        ends[state] = ends[ends[state]];
        state = ends[state];
    }
    state
}

/// The system's observations are the zones of the one goal.
fn directed<'a>(kernel: &Kernel, system: System<'a>) -> Automaton<'a> {
    let objective = kernel.claim.objectives[0];
    let mut automaton = Automaton::exact(system, false);
    let [bottom, top] = objective.poles();
    automaton.poles = Some(Poles { top: top.0, bottom: bottom.0 });
    if let Some(reward) = objective.reward {
        let sign = if objective.wants_goal { -1.0 } else { 1.0 };
        let mut doubles = Doubles::new(&kernel.numbers);
        automaton.ranks = kernel.automaton.tags[reward].iter().map(|&gain| sign * doubles.of(gain)).collect();
    }
    automaton
}
