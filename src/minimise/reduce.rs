//! The pipeline: settle, bisimulation, drop little brothers, bisimulation again.

use super::MinimiseOptions;
use super::plan::Plan;
use super::restrict::{restrict, skip_sure_steps};
use super::settle::SharedGoal;
use super::stage::Stage;
use crate::bisimulation::{self, Equivalence};
use crate::model::{Image, Model, State, System};
use crate::property::Direction;
use crate::simulation::{Automaton, Budget, LittleBrothers, Poles, little_brothers};
use crate::{Progress, Relation, Result};

pub struct Reduction<'a> {
    pub stage: Stage<'a>,
    pub is_directed: bool,
    pub is_complete: bool,
    pub pairs: u64,
}

pub fn reduce<'a>(
    model: &'a Model,
    plan: &Plan,
    options: &MinimiseOptions,
    progress: &dyn Progress,
) -> Result<Reduction<'a>> {
    let roots = if plan.keeps_unreachable { model.sparse.states().collect() } else { model.initial.clone() };
    let mut stage = Stage::new(model, plan.observations(model), plan.tags(model), roots);
    let simulates = !model.kind.is_chain() && plan.method.relation != Relation::Bisimulation;
    let goal = plan.shared_goal().filter(|_| simulates);
    let skips = goal.is_some_and(|goal| goal.is_timeless);

    if let Some(settled) = &plan.settled {
        stage.advance(restrict(&model.sparse, &stage.roots, |state, _| !settled.absorbing[state.index()]));
    }
    if skips {
        stage.advance(skip_sure_steps(stage.system().sparse));
    }
    if plan.keeps_actions && model.kind.is_chain() {
        stage.advance(lump_with_actions(model, stage.system(), progress)?);
    } else {
        // Following silent states costs more than strong refinement, so that goes first.
        if plan.equivalence == Equivalence::WeakProbabilities {
            stage.advance(bisimulation::quotient(stage.system(), Equivalence::Strong, progress)?);
        }
        stage.advance(bisimulation::quotient(stage.system(), plan.equivalence, progress)?);
    }

    let mut budget = Budget::new(Some(options.budget(model)));
    let mut is_complete = true;
    if simulates {
        loop {
            let before = stage.system().sparse.state_count();
            let found = find_little_brothers(model, plan, &stage, goal, options, &mut budget, progress);
            is_complete &= found.is_complete;
            stage.advance(restrict(stage.system().sparse, &stage.roots, |_, choice| !found.choices[choice.index()]));
            let skipped = skips && stage.advance(skip_sure_steps(stage.system().sparse));
            if found.choices.any() || skipped {
                stage.advance(bisimulation::quotient(stage.system(), Equivalence::Strong, progress)?);
            }
            // Skipping steps lines up states that were out of step, so another round can find more.
            if !skipped || !is_complete || stage.system().sparse.state_count() > before - before / 8 {
                break;
            }
        }
    } else {
        stage.advance(restrict(stage.system().sparse, &stage.roots, |_, _| true));
    }
    Ok(Reduction { stage, is_directed: goal.is_some(), is_complete, pairs: budget.pairs() })
}

/// Bisimulation on a chain that tells transitions apart by their actions.
fn lump_with_actions(model: &Model, system: System, progress: &dyn Progress) -> Result<Image> {
    let mut observations = system.observations.to_vec();
    let sparse = model.actions_as_states(&mut observations);
    let mut classes = bisimulation::quotient(
        System { sparse: &sparse, observations: &observations, ..system },
        Equivalence::Strong,
        progress,
    )?
    .state_map;
    classes.truncate(model.sparse.state_count());
    bisimulation::lump(system, Equivalence::Strong, classes)
}

fn find_little_brothers(
    model: &Model,
    plan: &Plan,
    stage: &Stage,
    goal: Option<&SharedGoal>,
    options: &MinimiseOptions,
    budget: &mut Budget,
    progress: &dyn Progress,
) -> LittleBrothers {
    let solver = (plan.method.relation == Relation::Probabilistic).then_some(options.lp_solver);
    let (Some(goal), Some(settled)) = (goal, &plan.settled) else {
        return little_brothers(
            &Automaton::exact(stage.system(), model.kind.has_rates()),
            &stage.roots,
            solver,
            budget,
            progress,
        );
    };
    // Directed: a state is above another if it is at least as good for the scheduler.
    const OPEN: u32 = 0;
    const REACHED: u32 = 1;
    const MISSED: u32 = 2;
    let sparse = stage.system().sparse;
    let zone = |state: State| match stage.state_origin(state).index() {
        origin if goal.reached[origin] => REACHED,
        origin if settled.absorbing[origin] => MISSED,
        _ => OPEN,
    };
    let observations: Vec<u32> = sparse.states().map(zone).collect();
    let mut automaton = Automaton::exact(System { sparse, observations: &observations, tags: &[] }, false);
    automaton.poles = Some(if goal.is_wanted {
        Poles { top: REACHED, bottom: MISSED }
    } else {
        Poles { top: MISSED, bottom: REACHED }
    });
    if let Some(rewards) = plan.rewards.first() {
        let sign = if goal.direction == Direction::Max { 1.0 } else { -1.0 };
        let earned = |state, choice| {
            rewards.of_state(stage.state_origin(state)) + rewards.of_choice(stage.choice_origin(choice))
        };
        automaton.ranks = sparse
            .states()
            .flat_map(|state| sparse.choices(state).map(move |choice| sign * earned(state, choice)))
            .collect();
    }
    little_brothers(&automaton, &stage.roots, solver, budget, progress)
}
