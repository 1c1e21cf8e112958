//! The rewards of one state and of its choices.

use super::branches::Branches;
use super::code::{Code, Compiler, Machine, Routine};
use super::tally::Tally;
use crate::language::program::Program;
use crate::number;

/// Reward structures by their positions, each with its code. Those that give zero are left out.
type Earners = Box<[(usize, Routine)]>;

pub struct Earnings {
    pub structures: usize,
    on_state: Earners,
    /// One an action. Empty if no action earns anything.
    on_action: Vec<Earners>,
    is_chain: bool,
}

/// The choices of one state of a chain that earn something in one structure.
#[derive(Clone, Copy, Default)]
pub struct Mean {
    choices: usize,
    /// Each one's reward times its mass.
    sum: f64,
    last: f64,
    differs: bool,
}

/// A state, with what it takes to work out rewards in it.
pub struct Place<'a> {
    pub code: &'a Code,
    pub state: &'a [u64],
    pub machine: &'a mut Machine,
    pub tally: &'a mut Tally,
}

impl Earnings {
    pub fn new(program: &Program, compiler: &mut Compiler) -> Self {
        let mut earners = |action: Option<usize>| -> Earners {
            let terms = program.rewards.iter().map(|all| action.map_or(all.on_state, |action| all.on_action[action]));
            let earning = terms.enumerate().filter(|&(_, term)| program.scope.terms.number(term) != Some(0.0));
            earning.map(|(structure, term)| (structure, compiler.compile_for_every_state(term))).collect()
        };
        let on_state = earners(None);
        let mut on_action: Vec<Earners> = (0..program.actions.len()).map(Some).map(earners).collect();
        if on_action.iter().all(|earners| earners.is_empty()) {
            on_action.clear();
        }
        Self { structures: program.rewards.len(), on_state, on_action, is_chain: program.kind.is_chain() }
    }

    /// Appends zeros, one a structure for each of `count` items, and returns them.
    #[inline(always)]
    pub fn nothing<'a>(&self, count: usize, out: &'a mut Vec<f64>) -> &'a mut [f64] {
        let first = out.len();
        out.resize(first + count * self.structures, 0.0);
        &mut out[first..]
    }

    #[inline(always)]
    pub fn of_state(&self, place: &mut Place, out: &mut Vec<f64>) {
        place.fill(&self.on_state, self.nothing(1, out));
    }

    /// For each of the choices from `first` on. A chain has one mean, in which each counts with its share of the row.
    #[inline(always)]
    pub fn of_choices(
        &self,
        place: &mut Place,
        (branches, first): (&Branches, usize),
        means: &mut Vec<Mean>,
        out: &mut Vec<f64>,
    ) {
        let choices = &branches.choices[first..];
        let rewards = self.nothing(if self.is_chain { 1 } else { choices.len() }, out);
        if self.on_action.is_empty() {
            return;
        } else if !self.is_chain || choices.len() == 1 {
            for (index, &(action, _)) in choices.iter().enumerate() {
                place.fill(&self.on_action[action], &mut rewards[index * self.structures..]);
            }
            return;
        }
        means.resize(self.structures, Mean::default());
        let arithmetic = &place.code.arithmetic;
        let mass = |weights: &[f64]| weights.iter().fold(0.0, |sum, &weight| arithmetic.add(sum, weight));
        let mut is_any_earned = false;
        for (choice, &(action, _)) in (first..).zip(choices) {
            for &(structure, routine) in &self.on_action[action] {
                let reward = place.reward(structure, routine);
                let mean = &mut means[structure];
                if reward != 0.0 {
                    let earned = arithmetic.multiply(reward, mass(&branches.weights[branches.span(choice)]));
                    mean.sum = arithmetic.add(mean.sum, earned);
                    mean.differs |= mean.choices > 0 && reward != mean.last;
                    (mean.choices, mean.last, is_any_earned) = (mean.choices + 1, reward, true);
                }
            }
        }
        if is_any_earned {
            let total = mass(&branches.weights[branches.span(first).start..]);
            for ((reward, mean), is_averaged) in rewards.iter_mut().zip(means).zip(&mut place.tally.is_averaged) {
                let Mean { choices: earning, sum, last, differs } = std::mem::take(mean);
                let is_uniform = (earning == 0) | (earning == choices.len()) & !differs;
                *reward = if is_uniform { last } else { arithmetic.divide(sum, total) };
                *is_averaged |= !is_uniform;
            }
        }
    }
}

impl Place<'_> {
    #[inline(always)]
    fn fill(&mut self, earners: &Earners, rewards: &mut [f64]) {
        for &(structure, routine) in earners {
            rewards[structure] = self.reward(structure, routine);
        }
    }

    /// Zero if it has no fit value. The tally then says so.
    #[inline(always)]
    fn reward(&mut self, structure: usize, routine: Routine) -> f64 {
        let value = self.code.value(routine, self.state, self.machine);
        if self.machine.fault.is_none() && ((value == 0.0) | number::RANGE.contains(&value)) {
            return value + 0.0;
        }
        self.note_unfit(structure, value);
        0.0
    }

    #[cold]
    fn note_unfit(&mut self, structure: usize, value: f64) {
        let fault = self.machine.fault.take();
        let cause = || match fault {
            Some(cause) => cause.to_owned(),
            None if value < 0.0 => format!("the reward {value} is negative"),
            None => format!("the reward {value:e} is outside the limits of {:?}", number::RANGE),
        };
        self.tally.unfit[structure].get_or_insert_with(|| (self.state.to_vec(), cause()));
    }
}
