//! Makes a model of what a search has found, and says how it was built.

use std::sync::Arc;

use bitvec::vec::BitVec;
use rayon::prelude::*;

use super::analyse::blueprint::Blueprint;
use super::analyse::observed::{Observed, Role};
use super::compile::code::Routine;
use super::compile::fault::{at_command, valuation};
use super::compile::rules::Rules;
use super::compile::tally::Tally;
use super::search::Search;
use super::search::order::by_valuation;
use crate::error::{Error, Result};
use crate::expression::ast::Type;
use crate::model::{ActionTable, Building, Fingerprint, INIT, Label, Model, Origin, Players, Rewards, State, Variable};
use crate::purpose::Extent;
use crate::soundness::Reduction;

/// States are observed in slices of this many, which fill whole words of bits.
const SLICE: usize = 1 << 14;

/// Packed states, to be looked at.
struct States<'a> {
    blueprint: &'a Blueprint,
    rules: &'a Rules,
    words: Vec<u64>,
}

impl States<'_> {
    /// One `T` for every `step` states, which `put` fills from their values.
    fn observe<T: Default + Clone + Send>(
        &self,
        routine: Routine,
        step: usize,
        put: impl Fn(&mut T, usize, f64) + Sync,
    ) -> Result<Vec<T>> {
        let rules = self.rules;
        let width = self.rules.layout.width;
        let mut all = vec![T::default(); (self.words.len() / width).div_ceil(step)];
        let slices = all.par_chunks_mut(SLICE / step).zip(self.words.par_chunks(SLICE * width));
        let faults = slices.map_init(
            || rules.code.machine(),
            |machine, (items, states)| {
                for (item, states) in items.iter_mut().zip(states.chunks(step * width)) {
                    for (index, state) in states.chunks_exact(width).enumerate() {
                        put(item, index, rules.observe(routine, state, machine).map_err(|fault| (fault, state))?);
                    }
                }
                Ok(())
            },
        );
        match faults.find_map_first(std::result::Result::err) {
            Some((fault, state)) => Err(fault.error(&self.blueprint.program, &rules.layout, state, 0)),
            None => Ok(all),
        }
    }

    fn label(&self, name: &str, routine: Routine) -> Result<Label> {
        let words = self.observe(routine, usize::BITS as usize, |word: &mut usize, bit, value| {
            *word |= usize::from(value != 0.0) << bit
        })?;
        let mut states = BitVec::from_vec(words);
        states.truncate(self.words.len() / self.rules.layout.width);
        Ok(Label { name: name.into(), states })
    }
}

/// `made_for` is the fingerprint of the purpose.
pub fn finish(blueprint: &Blueprint, rules: &Rules, search: Search, made_for: Option<Fingerprint>) -> Result<Model> {
    let program = &blueprint.program;
    let Search { table, initial, mut found, tally, .. } = search;
    let mut states = States { blueprint, rules, words: table.into_states() };
    let mut initial: Vec<State> = (0..initial).map(State::new).collect();
    if blueprint.extent == Extent::Numbered {
        let renamed = by_valuation(&mut found, &mut states.words, rules.layout.width, program.kind.is_chain());
        for state in initial.iter_mut() {
            *state = renamed[*state];
        }
        initial.sort_unstable();
    }
    let mut model = Model::new(program.kind, found.sparse);
    model.arithmetic = program.scope.terms.arithmetic.clone();
    model.initial = initial;
    model.players = Players { names: program.cast.names.clone(), owners: found.owners };
    for &state in found.markovian.iter() {
        model.markovian.set(state, true);
    }
    model.sources.push(program.text.origin.clone());
    model.declared_variables = blueprint.scope.variables.iter().map(|variable| variable.name.clone()).collect();
    if rules.stores_actions {
        model.actions = ActionTable { names: program.action_names().0, ids: found.actions };
    }
    if blueprint.deadlocks_are_real && !found.deadlocks.is_empty() {
        for &state in found.deadlocks.iter() {
            model.labels[0].states.set(state, true);
        }
        let first = found.deadlocks.iter().min().map_or(0, |&state| state * rules.layout.width);
        let first = valuation(program, &rules.layout, &states.words[first..]);
        model.warnings.push(format!("no command can move in some states, such as {first}; as in PRISM, they get the label \"deadlock\" and a self-loop"));
    }
    if let Some(command) = tally.rounded {
        model.warnings.push(
            at_command(program, command, "the probabilities sum to 1 only within 1e-5, and are rescaled").to_string(),
        );
    }
    add_rewards(&mut model, found.rewards, blueprint, rules, &tally)?;
    model.unlike_storm.clone_from(&program.unlike_storm);
    let is_earned_in_a_deadlock = |rewards: &&Rewards| {
        rewards.position != Rewards::TIME
            && found.deadlocks.iter().any(|&state| rewards.of_state(State::new(state)) != 0.0)
    };
    if let Some(rewards) = model.rewards.iter().find(is_earned_in_a_deadlock) {
        let clause = format!("a deadlock state earns its state reward \"{}\", and in Storm nothing", rewards.title());
        model.unlike_storm.push(clause);
    }

    let mut origin = Origin::of(blueprint.scope.clone());
    for (Observed { term, role }, &routine) in blueprint.observed.iter().zip(&rules.observations) {
        match role {
            Role::Label(name) if name == INIT => {}
            Role::Label(name) => model.labels.push(states.label(name, routine)?),
            Role::Formula(text) => origin.formulas.push(states.label(text, routine)?),
            Role::Variable(name) => {
                let values = states.observe(routine, 1, |item, _, value| *item = value as i32)?;
                model.variables.push(Variable {
                    name: name.clone(),
                    is_boolean: program.scope.terms.type_of(*term) == Type::Bool,
                    values,
                });
            }
        }
    }
    (origin.building, origin.reductions) = building(blueprint, rules, &tally);
    origin.reductions.extend((!blueprint.deadlocks_are_real).then_some(Reduction::IdleSteps));
    origin.is_numbered = blueprint.extent == Extent::Numbered;
    origin.made_for = made_for.filter(|_| !origin.building.reductions.is_empty());
    model.origin = Some(Arc::new(origin));
    Ok(model)
}

/// A structure with a value that no model can hold is an error if it was asked for, and else left out.
fn add_rewards(
    model: &mut Model,
    found: Vec<Rewards>,
    blueprint: &Blueprint,
    rules: &Rules,
    tally: &Tally,
) -> Result<()> {
    let program = &blueprint.program;
    for (index, (structure, rewards)) in program.rewards.iter().zip(found).enumerate() {
        let Some((state, cause)) = &tally.unfit[index] else {
            let name = structure.name.clone();
            let position = structure.position;
            let is_averaged = structure.is_averaged || tally.is_averaged[index];
            model.rewards.push(Rewards { name, position, is_averaged, ..rewards });
            continue;
        };
        let cause = format!("in state {}, {cause}", valuation(program, &rules.layout, state));
        let error = |cause: String| {
            structure.at.map_or_else(|| Error::new(cause.clone()), |at| program.text.error(at, cause.clone()))
        };
        if blueprint.needed_rewards.contains(&structure.position) {
            return Err(error(cause));
        }
        model
            .warnings
            .push(error(format!("the reward structure {} is left out: {cause}", structure.title())).to_string());
    }
    Ok(())
}

/// The first few, and how many more.
fn list<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    const SHOWN: usize = 10;
    let names: Vec<String> = names.into_iter().map(|name| name.as_ref().to_owned()).collect();
    let more = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
    names[..names.len().min(SHOWN)].join(", ") + &more
}

/// A reduction counts only if it changed something.
fn building(blueprint: &Blueprint, rules: &Rules, tally: &Tally) -> (Building, Vec<Reduction>) {
    let names = |variables: &[usize]| list(variables.iter().map(|&variable| &blueprint.scope.variables[variable].name));
    let fields = rules.layout.fields.iter().enumerate();
    let reset: Vec<usize> = fields
        .filter(|(_, field)| tally.cleared[field.word as usize] & field.bits() != 0)
        .map(|(index, _)| index)
        .collect();
    let groups: Vec<String> = blueprint.symmetries.iter().map(|group| list(&group.modules)).collect();
    let all = [
        (Reduction::SettledStates, tally.settled > 0, "Settled states were not expanded.".to_owned()),
        (
            Reduction::DroppedVariables,
            !blueprint.program.dropped.is_empty(),
            format!("Dropped, since nothing preserved depends on them: {}.", names(&blueprint.program.dropped)),
        ),
        (
            Reduction::DeadVariables,
            !reset.is_empty(),
            format!("Reset wherever they are overwritten before they are read: {}.", names(&reset)),
        ),
        (Reduction::Symmetry, !groups.is_empty(), format!("Symmetry among {}.", groups.join("; and among "))),
        (Reduction::SureSteps, tally.skipped > 0, "Sure steps were followed at once.".to_owned()),
    ];
    let (made, mut notes): (Vec<_>, Vec<_>) =
        all.into_iter().filter(|one| one.1).map(|(key, _, note)| (key, note)).unzip();
    notes.extend(blueprint.obstacles.iter().map(|obstacle| format!("The modules {obstacle}.")));
    let variables = blueprint.scope.variables.iter().map(|variable| variable.name.clone()).collect();
    let reductions = made.iter().map(Reduction::to_string).collect();
    (Building { reductions, notes, variables, actions: blueprint.program.action_names().0.split_off(1) }, made)
}
