//! The choices of one state: which commands are enabled, and where they lead together.

use std::ops::Range;

use super::branches::Branches;
use super::code::{Code, Compiler, Machine};
use super::command::Command;
use super::fault::Fault;
use super::guards::{Guards, next_member};
use super::index::Cover;
use super::layout::words;
use super::live::Live;
use super::memo::{Commands, Memo, Outcome};
use super::sparse::Sparse;
use crate::arithmetic::Arithmetic;
use crate::language::program::Program;
use crate::model::{Action, ModelType};

/// Synchronising multiplies choices and branches, so a few lines can ask for more than any memory holds.
pub const MAX_FAN_OUT: usize = 1 << 24;

/// Where the program has a move with one part, each of its commands is a move here.
#[derive(Clone, Default)]
struct Move {
    action: Action,
    has_rates: bool,
    /// Commands are numbered by move and part, so each part is a range.
    parts: Box<[Range<usize>]>,
}

/// How the moves are found that have a candidate in every part.
enum Finder {
    Tables(Guards, Live),
    Sparse(Sparse),
}

pub struct Stepper {
    finder: Finder,
    commands: Commands,
    /// Each stands at the number of its last command.
    moves: Vec<Move>,
    kind: ModelType,
    arithmetic: Arithmetic,
    width: usize,
}

#[derive(Default)]
pub struct Scratch {
    /// The first command whose probabilities did not quite sum to 1.
    pub rounded: Option<usize>,
    /// Whether the last state's choices have rates.
    pub has_rates: bool,
    memo: Memo,
    /// As a set, for tables.
    candidates: Vec<u64>,
    /// As lists, for an index: the moves, and the candidates of one.
    listed: [Vec<u32>; 2],
    joint: Joint,
}

/// A move whose parts have several commands or branches to pick from.
#[derive(Default)]
struct Joint {
    /// The enabled commands of those parts, and for each part where its own are among them and which has its turn.
    enabled: Vec<Outcome>,
    turns: Vec<(Range<usize>, usize)>,
    /// The state with the changes of the other parts.
    base: Vec<u64>,
}

impl Stepper {
    pub fn new(program: &Program, compiler: &mut Compiler) -> Self {
        let guards: Vec<_> = program.commands().map(|command| command.guard).collect();
        let mut covers: Vec<Cover> = guards.iter().map(|&guard| Cover::new(compiler.terms, guard)).collect();
        let (tables, rests) = if Guards::suit(&covers, compiler) {
            let (tables, rests) = Guards::new(&guards, compiler);
            (Some(tables), rests)
        } else {
            (None, covers.iter_mut().map(|cover| std::mem::take(&mut cover.rest)).collect())
        };
        let mut commands = Vec::new();
        let mut moves = vec![Move::default(); rests.len()];
        let mut rests = rests.into_iter();
        for step in &program.moves {
            let mut parts = Vec::new();
            for part in &step.parts {
                parts.push(commands.len()..commands.len() + part.len());
                for (command, rest) in part.iter().zip(&mut rests) {
                    let routines = rest.iter().map(|&conjunct| compiler.compile(conjunct)).collect();
                    let compiled = Command::new((commands.len(), command), routines, step.has_rates, program, compiler);
                    commands.push((compiled, command, rest));
                }
            }
            let of =
                |parts: &[Range<usize>]| Move { action: step.action, has_rates: step.has_rates, parts: parts.into() };
            match &parts[..] {
                [only] => {
                    only.clone().for_each(|command| moves[command] = of(std::slice::from_ref(&(command..command + 1))))
                }
                [.., last] if !parts.iter().any(Range::is_empty) => moves[last.end - 1] = of(&parts),
                _ => {}
            }
        }
        let possible = moves.iter().map(|step| &step.parts[..]).filter(|parts| !parts.is_empty());
        let finder = match tables {
            Some(tables) => Finder::Tables(tables, Live::new(moves.len(), possible)),
            None => Finder::Sparse(Sparse::new(&covers, possible, &program.scope, compiler)),
        };
        let commands = Commands::new(commands, compiler.terms, compiler.layout);
        Self {
            finder,
            commands,
            moves,
            kind: program.kind,
            arithmetic: compiler.terms.arithmetic.clone(),
            width: compiler.layout.width,
        }
    }

    /// With `takes_lower_ends`, weights are the lower ends of intervals. The branches are the same either way.
    pub fn scratch(&self, takes_lower_ends: bool) -> Scratch {
        Scratch {
            memo: self.commands.memo(takes_lower_ends),
            candidates: if let Finder::Tables(guards, _) = &self.finder { guards.all().into() } else { Vec::new() },
            ..Scratch::default()
        }
    }

    /// Appends the state's choices, with their target states for words.
    #[inline(always)]
    pub fn expand<const W: usize>(
        &self,
        (code, state): (&Code, &[u64]),
        machine: &mut Machine,
        scratch: &mut Scratch,
        out: &mut Branches,
    ) -> Result<(), Fault> {
        let (guards, live) = match &self.finder {
            Finder::Tables(guards, live) => (guards, live),
            Finder::Sparse(sparse) => return self.expand_sparse::<W>(sparse, (code, state), machine, scratch, out),
        };
        let Scratch { rounded, has_rates, memo, candidates, joint, .. } = scratch;
        let state = &state[..words::<W>(self.width)];
        let first = out.choices.len();
        guards.candidates((code, state), machine, candidates);
        *has_rates = false;
        for (position, mut live) in live.moves(candidates).enumerate() {
            while live != 0 {
                let last = 64 * position + live.trailing_zeros() as usize;
                live &= live - 1;
                let step = &self.moves[last];
                if step.has_rates && !*has_rates && out.choices.len() > first {
                    return Ok(());
                }
                *has_rates = step.has_rates;
                if step.parts.len() > 1 {
                    let next = |start| next_member(candidates, start);
                    self.synchronise::<W>(step, (code, state), (machine, memo, rounded), (next, joint), out)?;
                } else {
                    self.alone::<W>(last, step.action, (code, state), (machine, memo, rounded), out)?;
                }
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn expand_sparse<const W: usize>(
        &self,
        sparse: &Sparse,
        (code, state): (&Code, &[u64]),
        machine: &mut Machine,
        scratch: &mut Scratch,
        out: &mut Branches,
    ) -> Result<(), Fault> {
        let Scratch { rounded, has_rates, memo, listed: [moves, candidates], joint, .. } = scratch;
        let state = &state[..words::<W>(self.width)];
        let first = out.choices.len();
        sparse.moves((code, state), machine, moves);
        *has_rates = false;
        for last in moves.iter().map(|&last| last as usize) {
            let step = &self.moves[last];
            if step.has_rates && !*has_rates && out.choices.len() > first {
                return Ok(());
            }
            *has_rates = step.has_rates;
            if step.parts.len() == 1 {
                self.alone::<W>(last, step.action, (code, state), (machine, memo, rounded), out)?;
            } else if sparse.candidates(last, (code, state), machine, candidates) {
                let mut left = candidates.iter().map(|&command| command as usize).peekable();
                let next = |start| {
                    while left.next_if(|&command| command < start).is_some() {}
                    left.peek().copied().unwrap_or(usize::MAX)
                };
                self.synchronise::<W>(step, (code, state), (machine, memo, rounded), (next, joint), out)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn alone<const W: usize>(
        &self,
        command: usize,
        action: Action,
        (code, state): (&Code, &[u64]),
        (machine, memo, rounded): (&mut Machine, &mut Memo, &mut Option<usize>),
        out: &mut Branches,
    ) -> Result<(), Fault> {
        let outcome = self.commands.outcome::<W>(command, (code, state), machine, memo);
        if outcome.count() > 0 {
            self.commands.append::<W>(outcome, state, memo, out);
            out.end_choice(action);
            if outcome.is_rounded() {
                rounded.get_or_insert(command);
            }
        } else if outcome.has_fault() {
            return Err(self.commands.fault(command, (code, state), machine));
        }
        Ok(())
    }

    /// `next` gives the least candidate from a command on. It is asked in ascending order.
    #[inline(always)]
    fn synchronise<const W: usize>(
        &self,
        step: &Move,
        (code, state): (&Code, &[u64]),
        (machine, memo, rounded): (&mut Machine, &mut Memo, &mut Option<usize>),
        (mut next, joint): (impl FnMut(usize) -> usize, &mut Joint),
        out: &mut Branches,
    ) -> Result<(), Fault> {
        let Joint { enabled, turns, base } = joint;
        enabled.clear();
        turns.clear();
        let at = out.words.len();
        let mut weight = 1.0;
        out.words.extend_from_slice(state);
        for part in &step.parts {
            let first = enabled.len();
            let mut command = next(part.start);
            while command < part.end {
                let outcome = self.commands.outcome::<W>(command, (code, state), machine, memo);
                command = next(command + 1);
                if outcome.is_single() && command >= part.end && enabled.len() == first {
                    weight = self
                        .arithmetic
                        .multiply(weight, self.commands.apply::<W>(outcome, 0, memo, &mut out.words[at..]));
                    break;
                } else if outcome.is_enabled() {
                    enabled.push(outcome);
                } else if outcome.has_fault() {
                    return Err(self.commands.fault(outcome.command, (code, state), machine));
                }
                if command >= part.end && enabled.len() == first {
                    out.words.truncate(at);
                    return Ok(());
                }
            }
            if enabled.len() > first {
                turns.push((first..enabled.len(), first));
            }
        }
        if turns.is_empty() {
            out.weights.push(weight);
            out.end_choice(step.action);
            return Ok(());
        }
        base.clear();
        base.extend_from_slice(&out.words[at..][..state.len()]);
        out.words.truncate(at);
        // With a rate of zero the step never happens, so what the others would do in it is no fault.
        let is_zero = |own: &[Outcome]| own.iter().all(|outcome| outcome.count() == 0 && !outcome.has_fault());
        if self.kind.has_rates() && turns.iter().any(|(own, _)| is_zero(&enabled[own.clone()])) {
            return Ok(());
        }
        if let Some(outcome) = enabled.iter().find(|outcome| outcome.has_fault()) {
            return Err(self.commands.fault(outcome.command, (code, state), machine));
        }
        *rounded = rounded.or_else(|| Some(enabled.iter().find(|outcome| outcome.is_rounded())?.command));
        self.combine::<W>(step.action, weight, joint, memo, out)
    }

    /// Appends a choice for each way to pick a command from every part.
    fn combine<const W: usize>(
        &self,
        action: Action,
        weight: f64,
        Joint { enabled, turns, base }: &mut Joint,
        memo: &Memo,
        out: &mut Branches,
    ) -> Result<(), Fault> {
        let first = out.weights.len();
        let base = &base[..words::<W>(self.width)];
        loop {
            let picked = turns.iter().map(|turn| enabled[turn.1]);
            let size = picked.clone().fold(1usize, |size, outcome| size.saturating_mul(outcome.count()));
            if size > MAX_FAN_OUT - (out.weights.len() - first) {
                return Err(Fault::in_command(
                    enabled[0].command,
                    format!("the step has more than the limit of {MAX_FAN_OUT} branches"),
                ));
            } else if size > 0 {
                self.product::<W>((base, weight), picked, memo, out);
                out.end_choice(action);
            }
            // The first part changes fastest, as in PRISM.
            let Some(moved) = turns.iter().position(|(own, turn)| turn + 1 < own.end) else { return Ok(()) };
            turns[moved].1 += 1;
            for (own, turn) in turns[..moved].iter_mut() {
                *turn = own.start;
            }
        }
    }

    /// Appends one target for each way to pick a branch from every command.
    #[inline(always)]
    fn product<const W: usize>(
        &self,
        (base, mut weight): (&[u64], f64),
        picked: impl Iterator<Item = Outcome> + Clone,
        memo: &Memo,
        out: &mut Branches,
    ) {
        let first = out.weights.len();
        let width = base.len();
        out.words.extend_from_slice(base);
        // Commands with one branch go first, while there is just one target to change.
        for outcome in picked.clone().filter(|outcome| outcome.count() == 1) {
            weight = self
                .arithmetic
                .multiply(weight, self.commands.apply::<W>(outcome, 0, memo, &mut out.words[first * width..]));
        }
        out.weights.push(weight);
        for outcome in picked.filter(|outcome| outcome.count() > 1) {
            let count = out.weights.len() - first;
            for _ in 1..outcome.count() {
                out.weights.extend_from_within(first..first + count);
                out.words.extend_from_within(first * width..(first + count) * width);
            }
            let copies = out.weights[first..]
                .chunks_exact_mut(count)
                .zip(out.words[first * width..].chunks_exact_mut(count * width));
            for (branch, (weights, targets)) in copies.enumerate() {
                for (weight, target) in weights.iter_mut().zip(targets.chunks_exact_mut(width)) {
                    *weight =
                        self.arithmetic.multiply(*weight, self.commands.apply::<W>(outcome, branch, memo, target));
                }
            }
        }
    }
}
