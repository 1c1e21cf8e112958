//! Everything that a search runs, compiled, and what it makes of one state.

use super::code::{Code, Compiler, Machine, Routine};
use super::dead::Resets;
use super::fault::Fault;
use super::intervals;
use super::layout::{Layout, words};
use super::plan::Plan;
use super::sort::Sorter;
use super::step::{Branches, Scratch, Stepper};
use crate::expression::terms::Term;
use crate::model::ModelType;
use crate::number;

struct RewardCode {
    on_state: Option<Routine>,
    /// One an action. Empty if no action earns anything.
    on_action: Vec<Option<Routine>>,
}

pub struct Rules {
    pub kind: ModelType,
    pub layout: Layout,
    pub code: Code,
    stepper: Stepper,
    rewards: Vec<RewardCode>,
    /// The plan's observations.
    pub observations: Vec<Routine>,
    settled: Option<Routine>,
    pub follows_sure_steps: bool,
    /// Whether the model gets its actions, and whether they keep equal choices apart.
    pub stores_actions: bool,
    pub sees_actions: bool,
    resets: Resets,
    sorter: Sorter,
}

/// What a thread has met, besides states.
#[derive(Default)]
pub struct Tally {
    pub settled: u64,
    pub skipped: u64,
    /// The bits that resetting has cleared.
    pub cleared: Vec<u64>,
    /// The first command whose probabilities were rescaled.
    pub rounded: Option<usize>,
    /// For each reward structure: the first state in which it has no fit value, and why.
    pub unfit: Vec<Option<(Vec<u64>, String)>>,
    pub is_averaged: Vec<bool>,
}

impl Tally {
    /// Takes over what a later part of the search has met.
    pub fn absorb(&mut self, later: &mut Self) {
        self.settled += std::mem::take(&mut later.settled);
        self.skipped += std::mem::take(&mut later.skipped);
        self.rounded = self.rounded.or(later.rounded);
        self.cleared.iter_mut().zip(&later.cleared).for_each(|(own, more)| *own |= more);
        self.is_averaged.iter_mut().zip(&later.is_averaged).for_each(|(own, also)| *own |= also);
        self.unfit
            .iter_mut()
            .zip(&later.unfit)
            .filter(|(own, _)| own.is_none())
            .for_each(|(own, found)| own.clone_from(found));
    }
}

/// The choices of some states, with packed states for targets.
#[derive(Default)]
pub struct Expanded {
    pub branches: Branches,
    /// In an interval model, the lower end for each weight.
    pub lower_ends: Branches,
    /// Where each state's choices end.
    pub ends: Vec<usize>,
    /// For each state, one reward a structure.
    pub state_rewards: Vec<f64>,
    /// Likewise for each choice, or in a chain for each state.
    pub choice_rewards: Vec<f64>,
}

impl Expanded {
    pub fn clear(&mut self) {
        self.branches.clear();
        self.lower_ends.clear();
        self.ends.clear();
        self.state_rewards.clear();
        self.choice_rewards.clear();
    }
}

/// What is special about a state.
#[derive(Clone, Copy)]
pub struct Marks {
    pub is_deadlock: bool,
    /// Whether it is a Markov automaton's, and has rates.
    pub is_markovian: bool,
}

/// What one thread works with.
#[derive(Default)]
pub struct Worker {
    pub scratch: Scratch,
    pub tally: Tally,
    keys: Vec<u128>,
}

impl Rules {
    pub fn new(plan: &Plan) -> Self {
        let program = &plan.program;
        let (layout, terms) = (Layout::new(&program.scope.variables), &program.scope.terms);
        let mut compiler = Compiler::new(terms, &layout);
        let stepper = Stepper::new(program, &mut compiler);
        let mut unless_zero = |term: Term| (terms.number(term) != Some(0.0)).then(|| compiler.compile(term));
        let mut rewards = Vec::new();
        for structure in &program.rewards {
            let mut on_action: Vec<_> = structure.on_action.iter().copied().map(&mut unless_zero).collect();
            on_action.truncate(if on_action.iter().any(Option::is_some) { usize::MAX } else { 0 });
            rewards.push(RewardCode { on_state: unless_zero(structure.on_state), on_action });
        }
        let settled = plan.settled.and_then(unless_zero);
        let observations = plan.observed.iter().map(|observed| compiler.compile(observed.term)).collect();
        Self {
            kind: program.kind,
            code: compiler.code,
            stepper,
            rewards,
            observations,
            settled,
            follows_sure_steps: plan.follows_sure_steps,
            stores_actions: plan.stores_actions && program.actions.len() > 1,
            sees_actions: plan.sees_actions,
            resets: Resets::new(&plan.dead, &layout),
            sorter: Sorter::new(&plan.symmetries, &layout),
            layout,
        }
    }

    pub fn worker(&self) -> Worker {
        let mut worker = Worker::default();
        worker.scratch.machine = self.code.machine();
        worker.tally.cleared = vec![0; self.layout.width];
        worker.tally.unfit = vec![None; self.rewards.len()];
        worker.tally.is_averaged = vec![false; self.rewards.len()];
        worker
    }

    pub fn structures(&self) -> usize {
        self.rewards.len()
    }

    /// Replaces each state by the one that stands for it.
    #[inline]
    pub fn represent<const W: usize>(&self, states: &mut [u64], worker: &mut Worker) {
        if !(self.resets.is_empty() && self.sorter.is_empty()) {
            for state in states.chunks_exact_mut(words::<W>(self.layout.width)) {
                self.resets.apply(state, &mut worker.tally.cleared);
                self.sorter.apply(state, &mut worker.keys);
            }
        }
    }

    #[inline]
    pub fn observe(&self, routine: Routine, state: &[u64], machine: &mut Machine) -> Result<f64, Fault> {
        let value = self.code.value(routine, state, machine);
        machine.fault.take().map_or(Ok(value), |cause| Err(Fault::Observation(cause)))
    }

    /// Appends a state. One that is settled, or a deadlock, gets a self-loop that earns nothing.
    #[inline]
    pub fn expand<const W: usize>(
        &self,
        state: &[u64],
        worker: &mut Worker,
        out: &mut Expanded,
    ) -> Result<Marks, Fault> {
        let (first, first_branch) = (out.branches.choices.len(), out.branches.weights.len());
        let is_settled = match self.settled {
            Some(settled) => self.observe(settled, state, &mut worker.scratch.machine)? != 0.0,
            None => false,
        };
        if !is_settled {
            self.stepper.expand::<W>(&self.code, state, &mut worker.scratch, &mut out.branches)?;
        }
        worker.tally.settled += u64::from(is_settled);
        for (index, rewards) in self.rewards.iter().enumerate() {
            out.state_rewards.push(self.reward(index, rewards.on_state.filter(|_| !is_settled), state, worker));
        }
        let is_stuck = out.branches.choices.len() == first;
        let is_markovian = self.kind == ModelType::Ma && (is_stuck || worker.scratch.has_rates);
        if self.kind.has_intervals() {
            self.lower_ends(state, (!is_stuck).then_some(first_branch), worker, out)?;
        } else if is_markovian && !is_stuck {
            out.branches.choices.drain(first..out.branches.choices.len() - 1);
        }
        if is_stuck {
            out.branches.stay(state);
            out.choice_rewards.extend(self.rewards.iter().map(|_| 0.0));
        } else {
            self.represent::<W>(&mut out.branches.words[first_branch * words::<W>(self.layout.width)..], worker);
            self.rescale(first, worker, &mut out.branches);
            self.action_rewards(first, state, worker, out);
        }
        out.ends.push(out.branches.choices.len());
        Ok(Marks { is_deadlock: is_stuck && !is_settled, is_markovian })
    }

    /// Takes the state's step a second time. `first_branch` is where its upper ends start, if it has a step.
    fn lower_ends(
        &self,
        state: &[u64],
        first_branch: Option<usize>,
        worker: &mut Worker,
        out: &mut Expanded,
    ) -> Result<(), Fault> {
        let Some(first) = first_branch else {
            out.lower_ends.stay(state);
            return Ok(());
        };
        worker.scratch.takes_lower_ends = true;
        let expanded = self.stepper.expand::<0>(&self.code, state, &mut worker.scratch, &mut out.lower_ends);
        worker.scratch.takes_lower_ends = false;
        expanded?;
        // PRISM adds up the commands of an interval DTMC, and does not average them.
        let row =
            out.lower_ends.weights[first..].iter().zip(&out.branches.weights[first..]).map(|(&low, &high)| [low, high]);
        if self.kind.is_chain() { intervals::check(row).map_err(|cause| Fault::Row(cause.into())) } else { Ok(()) }
    }

    /// A DTMC's choices are equally likely. Probabilities that were rounded are made to sum to 1.
    #[inline]
    fn rescale(&self, first: usize, worker: &mut Worker, branches: &mut Branches) {
        let rounded = worker.scratch.rounded.take();
        worker.tally.rounded = worker.tally.rounded.or(rounded);
        let (start, count) = (branches.span(first).start, branches.choices.len() - first);
        let divide = |weights: &mut [f64], total: f64| weights.iter_mut().for_each(|weight| *weight /= total);
        let normalise = |weights: &mut [f64]| divide(weights, number::sum(weights.iter().copied()));
        match (self.kind, rounded) {
            (ModelType::Dtmc, Some(_)) => normalise(&mut branches.weights[start..]),
            (ModelType::Dtmc, None) if count > 1 => divide(&mut branches.weights[start..], count as f64),
            (_, Some(_)) => {
                for choice in first..first + count {
                    let span = branches.span(choice);
                    normalise(&mut branches.weights[span]);
                }
            }
            _ => {}
        }
    }

    /// In a chain, each choice's reward counts with its share of the row.
    #[inline]
    fn action_rewards(&self, first: usize, state: &[u64], worker: &mut Worker, out: &mut Expanded) {
        let Expanded { branches, choice_rewards, .. } = out;
        if self.rewards.iter().all(|rewards| rewards.on_action.is_empty()) {
            let count = if self.kind.is_chain() { 1 } else { branches.choices.len() - first };
            return choice_rewards.resize(choice_rewards.len() + count * self.rewards.len(), 0.0);
        }
        let earned = |index: usize, choice: usize, worker: &mut Worker| {
            let routine = self.rewards[index].on_action.get(branches.choices[choice].0.index()).copied().flatten();
            self.reward(index, routine, state, worker)
        };
        let (choices, structures) = (first..branches.choices.len(), 0..self.rewards.len());
        if !self.kind.is_chain() {
            return choices.for_each(|choice| {
                choice_rewards.extend(structures.clone().map(|index| earned(index, choice, worker)))
            });
        }
        for index in structures {
            let mut reward = earned(index, first, worker);
            let is_uniform = self.rewards[index].on_action.is_empty()
                || choices.clone().skip(1).all(|choice| earned(index, choice, worker) == reward);
            if !is_uniform {
                let (mut total, mut sum) = (0.0, 0.0);
                for choice in choices.clone() {
                    let mass: f64 = branches.weights[branches.span(choice)].iter().sum();
                    (total, sum) = (total + mass, sum + mass * earned(index, choice, worker));
                }
                (reward, worker.tally.is_averaged[index]) = (sum / total, true);
            }
            choice_rewards.push(reward);
        }
    }

    #[inline(always)]
    fn reward(&self, index: usize, routine: Option<Routine>, state: &[u64], worker: &mut Worker) -> f64 {
        let Some(routine) = routine else { return 0.0 };
        let value = self.code.value(routine, state, &mut worker.scratch.machine);
        match worker.scratch.machine.fault.take() {
            None if value == 0.0 || number::RANGE.contains(&value) => value + 0.0,
            fault => {
                let cause = || match fault {
                    Some(cause) => cause.to_owned(),
                    None if value < 0.0 => format!("the reward {value} is negative"),
                    None => format!("the reward {value:e} is outside the limits of {:?}", number::RANGE),
                };
                worker.tally.unfit[index].get_or_insert_with(|| (state.to_vec(), cause()));
                0.0
            }
        }
    }
}
