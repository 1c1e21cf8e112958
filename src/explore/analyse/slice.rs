//! Drops the variables that nothing observed depends on.
//!
//! A variable matters if it is observed, or if it decides what happens to one that matters. Commands that do the same
//! to those are taken together, so a clock that only picks between two ways of counting itself does not matter.

use std::collections::{BTreeMap, BTreeSet};

use super::equivalence::Prover;
use super::initial::Estimator;
use crate::expression::ast::{Op, Value};
use crate::expression::terms::{Substitution, Term, Terms};
use crate::language::program::{Branch, Command, Initial, Move, Program};
use crate::model::ModelType;

/// Gives each variable that does not matter a single value, in the program and in `observed`. With `may_lose_idle_steps`,
/// a step that changes nothing that matters need not be taken at all. Says whether such commands were taken out.
pub fn slice(program: &mut Program, observed: &mut [&mut Term], may_lose_idle_steps: bool) -> bool {
    drop_constants(program, observed);
    let mut matters = vec![false; program.scope.variables.len()];
    for term in observed.iter().map(|term| **term).chain(program.rewards.iter().flat_map(|rewards| rewards.terms())) {
        for &variable in program.scope.terms.support(term).iter() {
            matters[variable] = true;
        }
    }
    let mut slicer = Slicer {
        kind: program.kind,
        matters,
        may_lose_idle_steps,
        one: program.scope.terms.constant(Value::Real(1.0)),
    };
    slicer.spread(program);
    let dropped: Vec<usize> = (0..slicer.matters.len())
        .filter(|&variable| !slicer.matters[variable] && program.scope.variables[variable].size() > 1)
        .collect();
    let before = program.commands().count();
    if !dropped.is_empty() {
        slicer.project(program);
        fix(program, observed, &dropped);
    }
    program.dropped = dropped;
    program.commands().count() < before
}

/// Takes out the commands that the ranges rule out, and then fixes the variables that no command writes.
fn drop_constants(program: &mut Program, observed: &mut [&mut Term]) {
    let terms = &program.scope.terms;
    let mut estimator =
        Estimator::new(terms, program.scope.variables.iter().map(|variable| variable.range.clone()).collect());
    for part in program.moves.iter_mut().flat_map(|step| &mut step.parts) {
        part.retain(|command| terms.can_fail(command.guard) || estimator.truth(command.guard) != Some(false));
    }
    program.moves.retain(|step| step.parts.iter().all(|part| !part.is_empty()));
    if let Initial::Values(_) = program.initial {
        let mut is_written = vec![false; program.scope.variables.len()];
        let assignments =
            program.commands().flat_map(|command| &command.branches).flat_map(|branch| &branch.assignments);
        for assignment in assignments {
            is_written[assignment.0] = true;
        }
        fix(program, observed, &(0..is_written.len()).filter(|&variable| !is_written[variable]).collect::<Vec<_>>());
    }
}

/// Replaces variables, which no command may write, by their initial values, or else their lowest.
fn fix(program: &mut Program, observed: &mut [&mut Term], variables: &[usize]) {
    let Program { scope, initial, moves, rewards, .. } = program;
    let mut fixing = Substitution::new(variables.iter().map(|&variable| {
        let value = if let Initial::Values(values) = initial {
            values[variable]
        } else {
            *scope.variables[variable].range.start()
        };
        scope.variables[variable].range = value..=value;
        (variable, scope.value(variable, value))
    }));
    let in_commands =
        moves.iter_mut().flat_map(|step| &mut step.parts).flatten().flat_map(|Command { guard, branches, .. }| {
            std::iter::once(guard).chain(branches.iter_mut().flat_map(Branch::terms_mut))
        });
    let in_rewards = rewards.iter_mut().flat_map(|rewards| rewards.on_action.iter_mut().chain([&mut rewards.on_state]));
    for term in in_commands
        .chain(in_rewards)
        .chain(observed.iter_mut().map(|term| &mut **term))
        .filter(|_| !variables.is_empty())
    {
        *term = fixing.apply(&mut scope.terms, *term);
    }
}

struct Slicer {
    kind: ModelType,
    matters: Vec<bool>,
    may_lose_idle_steps: bool,
    one: Term,
}

impl Slicer {
    /// What a command does to the variables that matter. If all its branches do the same, their probabilities do not
    /// count. Intervals do: multiplied into a partner's probabilities, they widen those.
    fn effect(&self, command: &Command, has_rates: bool) -> Vec<Branch> {
        let seen = |branch: &Branch| Branch {
            assignments: branch.assignments.iter().copied().filter(|assignment| self.matters[assignment.0]).collect(),
            ..*branch
        };
        let mut effect: Vec<Branch> = command.branches.iter().map(seen).collect();
        if !has_rates
            && !self.kind.has_intervals()
            && effect.iter().all(|branch| branch.assignments == effect[0].assignments)
        {
            effect.truncate(1);
            (effect[0].weight, effect[0].lower) = (self.one, self.one);
        }
        effect
    }

    fn is_idle(&self, command: &Command) -> bool {
        self.may_lose_idle_steps
            && command
                .branches
                .iter()
                .flat_map(|branch| &branch.assignments)
                .all(|assignment| !self.matters[assignment.0])
    }

    /// Whether a command of this move can be left out: it is idle, and so is all that it moves with.
    fn is_lost<'a>(&'a self, parts: &[Vec<Command>]) -> impl Fn(&Command) -> bool + use<'a> {
        let is_alone = parts.len() == 1;
        let all_are_idle = parts.iter().flatten().all(|command| self.is_idle(command));
        move |command| all_are_idle || is_alone && self.is_idle(command)
    }

    /// How many of the guards hold. Where choices are not averaged or added up, only whether one does.
    fn count(&self, terms: &mut Terms, guards: Vec<Term>, adds_up: bool) -> Term {
        if guards.len() == 1 || !adds_up {
            return terms.apply(Op::Or, guards);
        }
        let [one, zero] = [1, 0].map(|number| terms.constant(Value::Int(number)));
        let each = guards.into_iter().map(|guard| terms.apply(Op::If, vec![guard, one, zero])).collect();
        terms.apply(Op::Plus, each)
    }

    /// Looks at some commands of one part, which must include all that have the same effect as any of them. Appends
    /// the variables that are found to matter.
    fn examine<'a>(
        &mut self,
        commands: impl Iterator<Item = &'a Command>,
        has_rates: bool,
        prover: &mut Prover,
        found: &mut Vec<usize>,
    ) {
        let mut by_effect: BTreeMap<Vec<Branch>, Vec<Term>> = BTreeMap::new();
        for command in commands {
            by_effect.entry(self.effect(command, has_rates)).or_default().push(command.guard);
        }
        for (effect, guards) in by_effect {
            let terms = &mut prover.scope.terms;
            for &variable in effect.iter().flat_map(Branch::terms).flat_map(|term| terms.support(term)) {
                found.extend((!std::mem::replace(&mut self.matters[variable], true)).then_some(variable));
            }
            let read = guards.iter().flat_map(|&guard| terms.support(guard));
            let open: BTreeSet<usize> = read.copied().filter(|&variable| !self.matters[variable]).collect();
            if open.is_empty() {
                continue;
            }
            // A guard that can fail might do so for the value that a dropped variable gets.
            let can_fail = guards.iter().any(|&guard| terms.can_fail(guard));
            let count = self.count(terms, guards, has_rates || self.kind.is_chain());
            for variable in open.into_iter().filter(|&variable| can_fail || !prover.is_independent(count, variable)) {
                self.matters[variable] = true;
                found.push(variable);
            }
        }
    }

    fn examine_move(&mut self, step: &Move, prover: &mut Prover, found: &mut Vec<usize>) {
        let is_lost = self.is_lost(&step.parts);
        let kept = |part| <[Command]>::iter(part).filter(|command| !is_lost(command)).collect::<Vec<_>>();
        let parts: Vec<_> = step.parts.iter().map(|part| kept(part)).collect();
        drop(is_lost);
        for part in parts {
            self.examine(part.into_iter(), step.has_rates, prover, found);
        }
    }

    /// It ends when a look at all moves finds nothing new. Between those looks it follows what was found through the
    /// commands that write it, so that a long chain of causes takes few of them.
    fn spread(&mut self, program: &mut Program) {
        let moves = &program.moves;
        let mut prover = Prover::new(&mut program.scope);
        // Each as a move, a part and a command.
        let mut writers = vec![Vec::new(); self.matters.len()];
        for (number, step) in moves.iter().enumerate() {
            for (part, commands) in step.parts.iter().enumerate() {
                for (index, command) in commands.iter().enumerate() {
                    for &(variable, _) in command.branches.iter().flat_map(|branch| &branch.assignments) {
                        writers[variable].push([number, part, index]);
                    }
                }
            }
        }
        let mut is_woken = vec![false; moves.len()];
        while self.matters.iter().zip(&prover.scope.variables).any(|(matters, own)| !matters && own.size() > 1) {
            let mut found = Vec::new();
            for step in moves {
                self.examine_move(step, &mut prover, &mut found);
            }
            if found.is_empty() {
                return;
            }
            while !found.is_empty() {
                let mut touched: Vec<[usize; 3]> = found.drain(..).flat_map(|own| writers[own].clone()).collect();
                touched.sort_unstable();
                touched.dedup();
                for same in touched.chunk_by(|a, b| a[..2] == b[..2]) {
                    let number = same[0][0];
                    let step = &moves[same[0][0]];
                    // Its partners may have been idle until now.
                    if step.parts.len() > 1 && !std::mem::replace(&mut is_woken[number], true) {
                        self.examine_move(step, &mut prover, &mut found);
                    } else {
                        let commands = same.iter().map(|&[_, part, index]| &step.parts[part][index]);
                        self.examine(commands, step.has_rates, &mut prover, &mut found);
                    }
                }
            }
        }
    }

    /// Leaves each command its effect.
    fn project(&self, program: &mut Program) {
        for step in &mut program.moves {
            let is_lost = self.is_lost(&step.parts);
            for part in step.parts.iter_mut() {
                part.retain(|command| !is_lost(command));
            }
            for command in step.parts.iter_mut().flatten() {
                command.branches = self.effect(command, step.has_rates);
            }
        }
        program.moves.retain(|step| step.parts.iter().all(|part| !part.is_empty()));
    }
}
