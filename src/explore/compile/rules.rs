//! Everything that a search runs, compiled, and what it makes of one state.

use std::ops::Range;

use super::branches::Branches;
use super::code::{Code, Compiler, Machine, Routine};
use super::earnings::{Earnings, Mean, Place};
use super::fault::Fault;
use super::layout::{Layout, words};
use super::resets::Resets;
use super::sort::Sorter;
use super::step::{Scratch, Stepper};
use super::tally::Tally;
use super::turns::Turns;
use super::weights;
use crate::explore::analyse::blueprint::Blueprint;
use crate::model::{Action, ModelType};
use crate::number;

pub struct Rules {
    pub kind: ModelType,
    pub layout: Layout,
    pub code: Code,
    stepper: Stepper,
    earnings: Earnings,
    /// The blueprint's observations.
    pub observations: Vec<Routine>,
    settled: Option<Routine>,
    pub follows_sure_steps: bool,
    /// Whether the model gets its actions, and whether they keep equal choices apart.
    pub stores_actions: bool,
    pub sees_actions: bool,
    /// For each of the program's actions, the model's. Empty if they are the same.
    shown: Vec<Action>,
    resets: Resets,
    sorter: Sorter,
    turns: Turns,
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
    /// The choices of some of the states, which must not be none.
    #[inline]
    pub fn choices(&self, states: Range<usize>) -> Range<usize> {
        states.start.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[states.end - 1]
    }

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
    /// In a game, who chooses there.
    pub owner: Option<u32>,
}

/// What one thread works with.
pub struct Worker {
    pub machine: Machine,
    pub tally: Tally,
    scratch: Scratch,
    for_lower_ends: Scratch,
    means: Vec<Mean>,
    keys: Vec<u128>,
}

impl Rules {
    pub fn new(blueprint: &Blueprint) -> Self {
        let program = &blueprint.program;
        let layout = Layout::new(&program.scope.variables);
        let terms = &program.scope.terms;
        let mut compiler = Compiler::new(terms, &layout);
        let stepper = Stepper::new(program, &mut compiler);
        let earnings = Earnings::new(program, &mut compiler);
        let settled = blueprint.settled.filter(|&term| terms.number(term) != Some(0.0));
        let settled = settled.map(|term| compiler.compile_for_every_state(term));
        let observations =
            blueprint.observed.iter().map(|observed| compiler.compile_for_every_state(observed.term)).collect();
        let (names, shown) = program.action_names();
        Self {
            kind: program.kind,
            code: compiler.code,
            stepper,
            earnings,
            observations,
            settled,
            follows_sure_steps: blueprint.follows_sure_steps,
            stores_actions: blueprint.stores_actions && names.len() > 1,
            shown: if names.len() < shown.len() { shown } else { Vec::new() },
            sees_actions: blueprint.sees_actions,
            resets: Resets::new(&blueprint.dead, &layout),
            sorter: Sorter::new(&blueprint.symmetries, &layout),
            turns: Turns::new(blueprint, &layout),
            layout,
        }
    }

    pub fn worker(&self) -> Worker {
        Worker {
            machine: self.code.machine(),
            tally: self.tally(),
            scratch: self.stepper.scratch(false),
            for_lower_ends: if self.kind.has_intervals() { self.stepper.scratch(true) } else { Scratch::default() },
            means: Vec::new(),
            keys: Vec::new(),
        }
    }

    pub fn tally(&self) -> Tally {
        Tally::new(self.layout.width, self.structures())
    }

    pub fn structures(&self) -> usize {
        self.earnings.structures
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

    /// Appends a state. One that is settled, or a deadlock, gets a self-loop, and taking that earns nothing.
    #[inline]
    pub fn expand<const W: usize>(
        &self,
        state: &[u64],
        worker: &mut Worker,
        out: &mut Expanded,
    ) -> Result<Marks, Fault> {
        let first = out.branches.choices.len();
        let first_branch = out.branches.weights.len();
        let is_settled = match self.settled {
            Some(settled) => self.observe(settled, state, &mut worker.machine)? != 0.0,
            None => false,
        };
        if is_settled {
            worker.tally.settled += 1;
            self.earnings.nothing(1, &mut out.state_rewards);
        } else {
            let Worker { machine, tally, scratch, .. } = worker;
            self.stepper.expand::<W>((&self.code, state), machine, scratch, &mut out.branches)?;
            self.earnings.of_state(&mut Place { code: &self.code, state, machine, tally }, &mut out.state_rewards);
        }
        let owner = if self.turns.is_game() { Some(self.turns.owner(&out.branches, first)?) } else { None };
        let is_stuck = out.branches.choices.len() == first;
        let is_markovian = self.kind == ModelType::Ma && (is_stuck || worker.scratch.has_rates);
        if self.kind.has_intervals() {
            self.lower_ends(state, (!is_stuck).then_some(first_branch), worker, out)?;
        } else if is_markovian && !is_stuck {
            out.branches.choices.drain(first..out.branches.choices.len() - 1);
        }
        if is_stuck {
            out.branches.stay(state);
            // As in Storm, for which alone this type is written.
            if self.kind == ModelType::Ma {
                let own = out.state_rewards.len() - self.structures();
                out.state_rewards[own..].fill(0.0);
            }
            self.earnings.nothing(1, &mut out.choice_rewards);
        } else {
            self.represent::<W>(&mut out.branches.words[first_branch * words::<W>(self.layout.width)..], worker);
            self.rescale(first, worker, &mut out.branches);
            let Worker { machine, tally, means, .. } = worker;
            let place = &mut Place { code: &self.code, state, machine, tally };
            self.earnings.of_choices(place, (&out.branches, first), means, &mut out.choice_rewards);
            if !self.shown.is_empty() {
                for (action, _) in &mut out.branches.choices[first..] {
                    *action = self.shown[*action];
                }
            }
        }
        out.ends.push(out.branches.choices.len());
        Ok(Marks { is_deadlock: is_stuck && !is_settled, is_markovian, owner })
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
        let Worker { machine, for_lower_ends, .. } = worker;
        self.stepper.expand::<0>((&self.code, state), machine, for_lower_ends, &mut out.lower_ends)?;
        // PRISM adds up the commands of an interval DTMC, and does not average them.
        let row =
            out.lower_ends.weights[first..].iter().zip(&out.branches.weights[first..]).map(|(&low, &high)| [low, high]);
        if self.kind.is_chain() {
            weights::check_intervals(row).map_err(|cause| Fault::Row(cause.into()))
        } else {
            Ok(())
        }
    }

    /// A DTMC's choices are equally likely. Probabilities that were rounded are made to sum to 1.
    #[inline]
    fn rescale(&self, first: usize, worker: &mut Worker, branches: &mut Branches) {
        let rounded = worker.scratch.rounded.take();
        worker.tally.rounded = worker.tally.rounded.or(rounded);
        let start = branches.span(first).start;
        let count = branches.choices.len() - first;
        let divide = |weights: &mut [f64], total: f64| {
            weights.iter_mut().for_each(|weight| *weight = self.code.arithmetic.divide(*weight, total))
        };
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
}
