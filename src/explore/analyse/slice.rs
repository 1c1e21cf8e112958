//! Drops the variables that nothing observed depends on.
//!
//! A variable matters if it is observed, or if it decides what happens to one that matters. Commands that do the same
//! to those are taken together, so a clock that only picks between two ways of counting itself does not matter.

use std::collections::BTreeMap;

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
        program.scope.terms.support(term).iter().for_each(|&variable| matters[variable] = true);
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
        assignments.for_each(|assignment| is_written[assignment.0] = true);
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
        let (is_alone, all_are_idle) = (parts.len() == 1, parts.iter().flatten().all(|command| self.is_idle(command)));
        move |command| all_are_idle || is_alone && self.is_idle(command)
    }

    /// The guards of the commands of each part, by their effect, and whether choices with them add up.
    fn groups(&self, moves: &[Move]) -> Vec<(Vec<Branch>, Vec<Term>, bool)> {
        let mut groups = Vec::new();
        for step in moves {
            let is_lost = self.is_lost(&step.parts);
            for part in &step.parts {
                let mut by_effect: BTreeMap<Vec<Branch>, Vec<Term>> = BTreeMap::new();
                part.iter().filter(|command| !is_lost(command)).for_each(|command| {
                    by_effect.entry(self.effect(command, step.has_rates)).or_default().push(command.guard)
                });
                groups.extend(
                    by_effect
                        .into_iter()
                        .map(|(effect, guards)| (effect, guards, step.has_rates || self.kind.is_chain())),
                );
            }
        }
        groups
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

    fn spread(&mut self, program: &mut Program) {
        let mut prover = Prover::new(&mut program.scope);
        let mut known = usize::MAX;
        loop {
            let open = self
                .matters
                .iter()
                .zip(&prover.scope.variables)
                .filter(|(matters, own)| !**matters && own.size() > 1)
                .count();
            if open == 0 || open == std::mem::replace(&mut known, open) {
                return;
            }
            for (effect, guards, adds_up) in self.groups(&program.moves) {
                for term in effect.iter().flat_map(Branch::terms) {
                    prover.scope.terms.support(term).iter().for_each(|&variable| self.matters[variable] = true);
                }
                let terms = &mut prover.scope.terms;
                let mut open: Vec<usize> = guards
                    .iter()
                    .flat_map(|&guard| terms.support(guard))
                    .copied()
                    .filter(|&variable| !self.matters[variable])
                    .collect();
                if open.is_empty() {
                    continue;
                }
                open.sort_unstable();
                open.dedup();
                // A guard that can fail might do so for the value that a dropped variable gets.
                let can_fail = guards.iter().any(|&guard| terms.can_fail(guard));
                let count = self.count(terms, guards, adds_up);
                open.into_iter()
                    .for_each(|variable| self.matters[variable] = can_fail || !prover.is_independent(count, variable));
            }
        }
    }

    /// Leaves each command its effect.
    fn project(&self, program: &mut Program) {
        for step in &mut program.moves {
            let is_lost = self.is_lost(&step.parts);
            step.parts.iter_mut().for_each(|part| part.retain(|command| !is_lost(command)));
            step.parts.iter_mut().flatten().for_each(|command| command.branches = self.effect(command, step.has_rates));
        }
        program.moves.retain(|step| step.parts.iter().all(|part| !part.is_empty()));
    }
}
