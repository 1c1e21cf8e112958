//! The choices of one state: which commands are enabled, and where they lead together.

use std::ops::Range;

use super::code::{Code, Compiler, Machine, Routine};
use super::fault::Fault;
use super::guards::{Guards, next_member};
use super::intervals;
use super::layout::{Field, words};
use crate::language::program::{self, Program};
use crate::model::{Action, ModelType};
use crate::number;

/// PRISM takes probabilities that sum to within this of 1.
pub const ROUNDED: f64 = 1e-5;
/// Synchronising multiplies choices and branches, so a few lines can ask for more than any memory holds.
pub const MAX_FAN_OUT: usize = 1 << 24;

struct Assignment {
    variable: usize,
    field: Field,
    high: i32,
    value: Routine,
}

struct Branch {
    weight: Routine,
    lower: Routine,
    /// The constants that it assigns: a word, the bits to replace, and their new values.
    fixed: Box<[(usize, u64, u64)]>,
    computed: Box<[Assignment]>,
}

struct Command {
    branches: Box<[Branch]>,
    /// Whether its weights are constants that have been found in order.
    is_checked: bool,
    has_rates: bool,
    /// Its move.
    owner: usize,
}

struct Move {
    action: Action,
    /// Commands are numbered by move and part, so each part is a range.
    parts: Box<[Range<usize>]>,
    end: usize,
}

pub struct Stepper {
    guards: Guards,
    commands: Vec<Command>,
    moves: Vec<Move>,
    kind: ModelType,
    width: usize,
}

/// Branches, each with a weight and some words, in groups.
#[derive(Default)]
pub struct Branches {
    pub weights: Vec<f64>,
    pub words: Vec<u64>,
    /// Each group's action, and where it ends.
    pub choices: Vec<(Action, u32)>,
}

impl Branches {
    #[inline]
    pub fn clear(&mut self) {
        self.weights.clear();
        self.words.clear();
        self.choices.clear();
    }

    #[inline]
    pub fn span(&self, choice: usize) -> Range<usize> {
        choice.checked_sub(1).map_or(0, |before| self.choices[before].1 as usize)..self.choices[choice].1 as usize
    }

    #[inline]
    pub fn end_choice(&mut self, action: Action) {
        self.choices.push((action, self.weights.len() as u32));
    }

    /// Adds a choice that is a self-loop.
    #[inline]
    pub fn stay(&mut self, state: &[u64]) {
        self.weights.push(1.0);
        self.words.extend_from_slice(state);
        self.end_choice(Action(0));
    }
}

#[derive(Default)]
pub struct Scratch {
    pub machine: Machine,
    /// The first command whose probabilities did not quite sum to 1.
    pub rounded: Option<usize>,
    /// Whether to give the lower ends of intervals for weights. The branches are the same either way.
    pub takes_lower_ends: bool,
    /// Whether the last state's choices have rates.
    pub has_rates: bool,
    candidates: Vec<u64>,
    /// The enabled commands of a move, and for each part where its own are among them and which has its turn.
    enabled: Vec<usize>,
    turns: Vec<(Range<usize>, usize)>,
    /// For each of those commands, the bits that its branches flip.
    flips: Branches,
}

impl Stepper {
    pub fn new(program: &Program, compiler: &mut Compiler) -> Self {
        let guards: Vec<_> = program.commands().map(|command| command.guard).collect();
        let (mut commands, mut moves) = (Vec::new(), Vec::new());
        for (owner, step) in program.moves.iter().enumerate() {
            let part = |part: &Vec<program::Command>| {
                commands.extend(part.iter().map(|command| compile(command, owner, program, compiler)));
                commands.len() - part.len()..commands.len()
            };
            let parts = step.parts.iter().map(part).collect();
            moves.push(Move { action: step.action, parts, end: commands.len() });
        }
        let guards = Guards::new(&guards, compiler);
        Self { guards, commands, moves, kind: program.kind, width: compiler.layout.width }
    }

    /// Appends the state's choices, with their target states for words.
    #[inline]
    pub fn expand<const W: usize>(
        &self,
        code: &Code,
        state: &[u64],
        scratch: &mut Scratch,
        out: &mut Branches,
    ) -> Result<(), Fault> {
        let state = &state[..words::<W>(self.width)];
        self.guards.candidates(state, &mut scratch.candidates);
        let (mut next, first) = (next_member(&scratch.candidates, 0), out.choices.len());
        scratch.has_rates = false;
        while let Some(command) = self.commands.get(next) {
            if command.has_rates && !scratch.has_rates && out.choices.len() > first {
                break;
            }
            scratch.has_rates = command.has_rates;
            let step = &self.moves[command.owner];
            let mut resume = next + 1;
            if step.parts.len() > 1 {
                if step.parts.iter().all(|part| next_member(&scratch.candidates, part.start) < part.end) {
                    self.synchronise::<W>(code, step, state, scratch, out)?;
                }
                resume = step.end;
            } else if self.is_enabled(code, next, state, &mut scratch.machine)? {
                let before = out.weights.len();
                let Scratch { machine, rounded, takes_lower_ends, .. } = scratch;
                self.branches::<W>(code, next, state, (machine, rounded, *takes_lower_ends), out)?;
                if out.weights.len() > before {
                    out.end_choice(step.action);
                }
            }
            next = next_member(&scratch.candidates, resume);
        }
        Ok(())
    }

    #[inline(always)]
    fn is_enabled(&self, code: &Code, command: usize, state: &[u64], machine: &mut Machine) -> Result<bool, Fault> {
        let holds = self.guards.rest[command].iter().all(|&conjunct| code.holds(conjunct, state, machine));
        machine.fault.take().map_or(Ok(holds), |cause| Err(Fault::in_command(command, cause.into())))
    }

    /// Appends the targets of one command by itself.
    #[inline(always)]
    fn branches<const W: usize>(
        &self,
        code: &Code,
        index: usize,
        state: &[u64],
        (machine, rounded, takes_lower_ends): (&mut Machine, &mut Option<usize>, bool),
        out: &mut Branches,
    ) -> Result<(), Fault> {
        let (command, first) = (&self.commands[index], out.weights.len());
        for branch in &command.branches {
            let weight = code.value(branch.weight, state, machine);
            if weight == 0.0 {
                continue;
            }
            out.weights.push(if takes_lower_ends { code.value(branch.lower, state, machine) } else { weight });
            let at = out.words.len();
            out.words.extend_from_slice(&state[..words::<W>(self.width)]);
            let target = &mut out.words[at..];
            branch.fixed.iter().for_each(|&(word, mask, bits)| target[word] = target[word] & !mask | bits);
            for &Assignment { variable, field, high, value } in &branch.computed {
                let value = code.value(value, state, machine) as i32;
                if (value < field.low || value > high) && machine.fault.is_none() {
                    return Err(Fault::OutOfRange { command: index, variable, value });
                }
                field.set(target, value);
            }
        }
        if let Some(cause) = machine.fault.take() {
            return Err(Fault::in_command(index, cause.into()));
        }
        if self.kind.has_intervals() {
            let ends = |branch: &Branch| [branch.lower, branch.weight].map(|end| code.value(end, state, machine));
            intervals::check(command.branches.iter().map(ends)).map_err(|cause| Fault::in_command(index, cause))?;
        } else if !command.is_checked {
            let is_exact =
                check(&out.weights[first..], command.has_rates).map_err(|cause| Fault::in_command(index, cause))?;
            *rounded = rounded.or((!is_exact).then_some(index));
        }
        Ok(())
    }

    fn synchronise<const W: usize>(
        &self,
        code: &Code,
        step: &Move,
        state: &[u64],
        scratch: &mut Scratch,
        out: &mut Branches,
    ) -> Result<(), Fault> {
        let width = words::<W>(self.width);
        let Scratch { machine, rounded, takes_lower_ends, candidates, enabled, turns, flips, .. } = scratch;
        enabled.clear();
        turns.clear();
        for part in &step.parts {
            let (first, mut command) = (enabled.len(), next_member(candidates, part.start));
            while command < part.end {
                if self.is_enabled(code, command, state, machine)? {
                    enabled.push(command);
                }
                command = next_member(candidates, command + 1);
            }
            if enabled.len() == first {
                return Ok(());
            }
            turns.push((first..enabled.len(), first));
        }
        flips.clear();
        let mut fault = None;
        for (own, _) in turns.iter() {
            let (before, was_sound) = (flips.weights.len(), fault.is_none());
            for &command in &enabled[own.clone()] {
                fault = fault
                    .or(self.branches::<W>(code, command, state, (machine, rounded, *takes_lower_ends), flips).err());
                flips.end_choice(step.action);
            }
            // With a rate of zero the step never happens, so what the others would do in it is no fault.
            if self.kind.has_rates() && flips.weights.len() == before && fault.is_none() == was_sound {
                return Ok(());
            }
        }
        fault.map_or(Ok(()), Err)?;
        flips.words.chunks_exact_mut(width).for_each(|target| flip(target, state));
        let first = out.weights.len();
        loop {
            let size = turns.iter().fold(1usize, |size, turn| size.saturating_mul(flips.span(turn.1).len()));
            if size > MAX_FAN_OUT - (out.weights.len() - first) {
                return Err(Fault::in_command(
                    enabled[0],
                    format!("the step has more than the limit of {MAX_FAN_OUT} branches"),
                ));
            } else if size > 0 {
                product(width, state, turns.iter().map(|turn| flips.span(turn.1)), flips, size, out);
                out.end_choice(step.action);
            }
            // The first part changes fastest, as in PRISM.
            let Some(moved) = turns.iter().position(|(own, turn)| turn + 1 < own.end) else { return Ok(()) };
            turns[moved].1 += 1;
            turns[..moved].iter_mut().for_each(|(own, turn)| *turn = own.start);
        }
    }
}

#[inline(always)]
fn flip(target: &mut [u64], bits: &[u64]) {
    target.iter_mut().zip(bits).for_each(|(word, bits)| *word ^= bits);
}

/// Appends one target for each way to pick a branch from every span. There are `size` of them.
#[inline(always)]
fn product(
    width: usize,
    state: &[u64],
    spans: impl Iterator<Item = Range<usize>> + Clone,
    flips: &Branches,
    size: usize,
    out: &mut Branches,
) {
    let bits = |branch: usize| &flips.words[branch * width..][..width];
    let first = out.weights.len();
    out.words.extend_from_slice(state);
    // Parts with one branch go first, while there is just one target to change.
    let mut weight = 1.0;
    for span in spans.clone().filter(|span| span.len() == 1) {
        flip(&mut out.words[first * width..], bits(span.start));
        weight *= flips.weights[span.start];
    }
    out.weights.push(weight);
    for span in spans.filter(|span| size > 1 && span.len() > 1) {
        let count = out.weights.len() - first;
        for _ in 1..span.len() {
            out.weights.extend_from_within(first..first + count);
            out.words.extend_from_within(first * width..(first + count) * width);
        }
        let copies = out.weights[first..]
            .chunks_exact_mut(count)
            .zip(out.words[first * width..].chunks_exact_mut(count * width));
        for (branch, (weights, targets)) in span.zip(copies) {
            weights.iter_mut().for_each(|weight| *weight *= flips.weights[branch]);
            targets.chunks_exact_mut(width).for_each(|target| flip(target, bits(branch)));
        }
    }
}

/// Holds a command's weights other than zero to the rules. Says whether their sum is more than just near enough.
#[inline]
fn check(weights: &[f64], are_rates: bool) -> Result<bool, String> {
    let noun = if are_rates { "rate" } else { "probability" };
    match weights.iter().find(|weight| !number::RANGE.contains(weight)) {
        Some(weight) if *weight < 0.0 => return Err(format!("the {noun} {weight} is negative")),
        Some(weight) if !weight.is_finite() => return Err(format!("the {noun} {weight} is not finite")),
        Some(weight) => return Err(format!("the {noun} {weight:e} is outside the limits of {:?}", number::RANGE)),
        None if are_rates => return Ok(true),
        None => {}
    }
    match weights.iter().sum::<f64>() {
        total if (total - 1.0).abs() > ROUNDED => {
            Err(format!("the probabilities sum to {}, and not to 1", (total * 1e12).round() / 1e12 + 0.0))
        }
        total => Ok(number::equal(total, 1.0)),
    }
}

fn compile(command: &program::Command, owner: usize, program: &Program, compiler: &mut Compiler) -> Command {
    let terms = compiler.terms;
    let branch = |branch: &program::Branch| {
        let (mut fixed, mut computed) = (Vec::<(usize, u64, u64)>::new(), Vec::new());
        for &(variable, value) in &branch.assignments {
            let (field, range) = (compiler.layout.fields[variable], &program.scope.variables[variable].range);
            let Some(number) = terms.number(value).map(|number| number as i32).filter(|number| range.contains(number))
            else {
                computed.push(Assignment { variable, field, high: *range.end(), value: compiler.compile(value) });
                continue;
            };
            match fixed.last_mut().filter(|last| last.0 == field.word as usize) {
                Some((_, mask, bits)) => (*mask, *bits) = (*mask | field.bits(), *bits | field.encode(number)),
                None => fixed.push((field.word as usize, field.bits(), field.encode(number))),
            }
        }
        Branch {
            weight: compiler.compile(branch.weight),
            lower: compiler.compile(branch.lower),
            fixed: fixed.into(),
            computed: computed.into(),
        }
    };
    let constants: Option<Vec<f64>> = command
        .branches
        .iter()
        .map(|branch| terms.number(branch.weight))
        .filter(|weight| *weight != Some(0.0))
        .collect();
    let has_rates = program.moves[owner].has_rates;
    let is_checked = constants.is_some_and(|weights| check(&weights, has_rates) == Ok(true));
    Command { branches: command.branches.iter().map(branch).collect(), is_checked, has_rates, owner }
}
