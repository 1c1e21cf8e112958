//! Makes a program of a parsed source, and refuses what PRISM refuses.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::names::{Names, Place};
use super::renaming::{Instance, instances};
use super::storm;
use super::syntax::{self, Declaration, Name, Source};
use super::system::{Way, compose};
use crate::arithmetic::Arithmetic;
use crate::error::{Error, Result};
use crate::expression::ast::{Op, Type, Value};
use crate::expression::scope::{Declared, Scope};
use crate::expression::terms::{Form, Term};
use crate::expression::text::Text;
use crate::language::Given;
use crate::language::program::{Branch, Command, Initial, Module, Move, Program, RewardStructure};
use crate::model::{Action, DEADLOCK, INIT, ModelType};

struct Checker<'a> {
    source: &'a Source,
    instances: &'a [Instance<'a>],
    names: Names<'a>,
    variables: Vec<Declared>,
    /// For each variable its module, or `None` if it is global.
    owners: Vec<Option<usize>>,
    /// Sorted.
    actions: Vec<&'a str>,
}

pub fn check(source: &Source, text: Arc<Text>, given: &[Given], arithmetic: &Arithmetic) -> Result<Program> {
    let instances = &instances(source, &text)?;
    let mut names = Names::new(source, &text, given)?;
    names.terms.arithmetic = arithmetic.clone();
    let mut checker =
        Checker { source, instances, names, variables: Vec::new(), owners: Vec::new(), actions: Vec::new() };
    let initial = checker.declare_variables()?;
    let defined =
        source.constants.iter().map(|constant| &constant.0).chain(source.formulas.iter().map(|formula| &formula.0));
    let meanings = defined.map(|name| Ok((name.text.clone(), checker.names.meaning(name)?))).collect::<Result<_>>()?;
    let moves = checker.moves()?;
    let labels = checker.labels()?;
    let mut rewards = checker.rewards()?;
    let modules = checker.modules();
    let kind = kind(source, &text)?;
    let Names { mut terms, unlike_storm, .. } = checker.names;
    if kind == ModelType::Ma {
        storm::earn_for_each_rate_command(&mut rewards, &moves, &mut terms);
    }
    Ok(Program {
        text: text.clone(),
        kind,
        scope: Scope { terms, variables: checker.variables, names: meanings, labels },
        initial,
        moves,
        actions: checker.actions.iter().map(|&action| action.to_owned()).collect(),
        rewards,
        modules,
        cast: Default::default(),
        dropped: Vec::new(),
        warnings: Vec::new(),
        unlike_storm: unlike_storm.into_iter().collect(),
    })
}

/// A source with no type is an MDP, and one with an interval is an interval model.
fn kind(source: &Source, text: &Text) -> Result<ModelType> {
    let bodies = source
        .modules
        .iter()
        .filter_map(|(_, module)| if let syntax::Module::Written(body) = module { Some(body) } else { None });
    let mut commands = bodies.flat_map(|body| &body.commands);
    let kind = source.kind.unwrap_or(ModelType::Mdp);
    if let Some(command) = commands.clone().find(|command| command.is_markovian && !kind.is_continuous()) {
        return Err(text.error(command.at, "only a ctmc or an ma has commands that start with `<>`"));
    }
    match (commands.find_map(|command| command.updates.iter().find_map(|update| update.lower.as_ref())), kind) {
        (None, _) => Ok(kind),
        (_, ModelType::Dtmc) => Ok(ModelType::Idtmc),
        (_, ModelType::Mdp) => Ok(ModelType::Imdp),
        (Some(lower), _) => Err(text.error(lower.at, "only a dtmc or an mdp can have intervals")),
    }
}

impl<'a> Checker<'a> {
    fn place(&self, module: Option<usize>) -> Place<'a> {
        let copy = module.map(|module| &self.instances[module]).filter(|instance| !instance.renaming.is_empty());
        Place { copy, ..self.names.top() }
    }

    fn action(&self, name: &str) -> Option<Action> {
        self.actions.binary_search(&name).ok().map(Action::new)
    }

    /// Globals come first, as in PRISM.
    fn declare_variables(&mut self) -> Result<Initial> {
        let mut all: Vec<(&Name, &Declaration, Option<usize>)> =
            self.source.globals.iter().map(|global| (&global.name, global, None)).collect();
        for (module, instance) in self.instances.iter().enumerate() {
            all.extend(instance.body.variables.iter().map(|local| (instance.own(&local.name), local, Some(module))));
        }
        if all.is_empty() || self.instances.is_empty() {
            return Err(Error::new("the source needs a module and a variable").in_file(&self.names.top().text.origin));
        }
        for (index, &(name, declaration, owner)) in all.iter().enumerate() {
            self.names.declare(name, index, declaration.of_type)?;
            self.owners.push(owner);
        }
        let values = all
            .into_iter()
            .map(|(name, declaration, owner)| self.variable(name, declaration, self.place(owner)))
            .collect::<Result<_>>()?;
        let Some(states) = &self.source.initial else { return Ok(Initial::Values(values)) };
        let condition = self.names.typed(states, Type::Bool, "`init ... endinit`", self.place(None))?;
        Ok(Initial::Where {
            condition,
            ranges: self.variables.iter().map(|own| own.range.clone()).collect(),
            at: states.at,
        })
    }

    /// Returns its initial value.
    fn variable(&mut self, name: &Name, declaration: &'a Declaration, place: Place<'a>) -> Result<i32> {
        let &Declaration { of_type, ref range, ref initial, .. } = declaration;
        let name = name.text.clone();
        let mut end =
            |end| self.names.constant(end, Type::Int, &format!("the range of {name}"), place).map(|end| end as i32);
        let (range, mut value) = match range {
            Some([low, high]) => (end(low)?..=end(high)?, end(low)?),
            None if of_type == Type::Bool => (0..=1, 0),
            None => (i32::MIN..=i32::MAX, 0),
        };
        let shown = format!("[{}..{}]", range.start(), range.end());
        if range.is_empty() {
            return Err(place.error(declaration.name.at, format!("the range of {name} is empty: {shown}")));
        }
        if let Some(initial) = initial {
            if self.source.initial.is_some() {
                return Err(
                    place.error(initial.at, "a variable cannot have an initial value beside `init ... endinit`")
                );
            }
            value = self.names.initial_value(initial, of_type, &format!("the initial value of {name}"), place)? as i32;
            if !range.contains(&value) {
                return Err(place
                    .error(initial.at, format!("the initial value of {name} is {value}, outside its range {shown}")));
            }
        }
        self.names.terms.declare(&range);
        self.variables.push(Declared { name, of_type, range });
        Ok(value)
    }

    fn moves(&mut self) -> Result<Vec<Move>> {
        let mut commands: BTreeMap<(usize, &str), Vec<Command>> = BTreeMap::new();
        let mut alphabets = vec![Vec::new(); self.instances.len()];
        let mut markovian = Vec::new();
        for (module, instance) in self.instances.iter().enumerate() {
            for command in &instance.body.commands {
                if command.is_markovian && self.source.kind == Some(ModelType::Ma) {
                    markovian.push(self.command(command, module)?);
                    continue;
                }
                let action = command.action.as_ref().map_or("", |action| &instance.own(action).text);
                let same = commands.entry((module, action)).or_default();
                alphabets[module].extend(same.is_empty().then_some(action));
                same.push(self.command(command, module)?);
            }
        }
        let (ways, actions) = compose(self.source, self.names.top().text, &alphabets)?;
        self.actions = actions.into_iter().chain([""]).collect();
        self.actions.sort_unstable();
        self.actions.dedup();
        let (alone, together): (Vec<Way>, Vec<Way>) =
            ways.into_iter().partition(|way| way.action.is_empty() && way.parts.len() == 1);
        let unnamed = alone.iter().flat_map(|way| commands[&way.parts[0]].clone()).collect();
        let has_rates = self.source.kind == Some(ModelType::Ctmc);
        let named = together.iter().map(|way| Move {
            has_rates,
            action: self.action(way.action).unwrap_or_default(),
            parts: way.parts.iter().map(|part| commands[part].clone()).collect(),
        });
        let single = |commands: Vec<Command>, has_rates| {
            (!commands.is_empty()).then(|| Move { action: Action(0), parts: vec![commands], has_rates })
        };
        let moves: Vec<Move> =
            single(unnamed, has_rates).into_iter().chain(named).chain(single(markovian, true)).collect();
        for step in moves.iter().filter(|step| step.parts.len() > 1 && !self.source.globals.is_empty()) {
            self.require_one_writer(step)?;
        }
        Ok(moves)
    }

    /// PRISM lets no command with an action change a global variable. Storm does, if it is the only one.
    fn require_one_writer(&self, step: &Move) -> Result<()> {
        let mut writers = BTreeMap::new();
        for command in step.parts.iter().flatten() {
            for &(variable, _) in command.branches.iter().flat_map(|branch| &branch.assignments) {
                let first = *writers.entry(variable).or_insert(command.module);
                if first != command.module {
                    let cause = format!(
                        "this command and one of the module {} move together, and both change the global variable {}",
                        self.instances[first].name.text, self.variables[variable].name
                    );
                    return Err(self.place(Some(command.module)).error(command.at, cause));
                }
            }
        }
        Ok(())
    }

    fn command(&mut self, command: &'a syntax::Command, module: usize) -> Result<Command> {
        let place = self.place(Some(module));
        let guard = self.names.typed(&command.guard, Type::Bool, "a guard", place)?;
        let mut branches = Vec::new();
        for update in &command.updates {
            let weight = match &update.weight {
                Some(weight) => self.names.typed(weight, Type::Real, "a probability or rate", place)?,
                None => self.names.terms.constant(Value::Real(1.0)),
            };
            let lower = update
                .lower
                .as_ref()
                .map_or(Ok(weight), |lower| self.names.typed(lower, Type::Real, "a probability", place))?;
            // Of two assignments to one variable, PRISM makes the later.
            let mut assignments = BTreeMap::new();
            for (name, value) in &update.assignments {
                let variable = self.assigned(name, module)?;
                let Declared { name, of_type, .. } = &self.variables[variable];
                assignments
                    .insert(variable, self.names.typed(value, *of_type, &format!("the new value of {name}"), place)?);
            }
            assignments.retain(|&variable, value| *self.names.terms.form(*value) != Form::Variable(variable));
            branches.push(Branch { weight, lower, assignments: assignments.into_iter().collect() });
        }
        Ok(Command { at: command.at, module, guard, branches })
    }

    /// The variable that a command assigns to, if it may.
    fn assigned(&self, written: &'a Name, module: usize) -> Result<usize> {
        let name = &self.instances[module].own(written).text;
        let cause = match self.names.variable(name).map(|variable| (variable, self.owners[variable])) {
            None => format!("{name} is no variable"),
            Some((_, Some(owner))) if owner != module => {
                format!("only the module {} can change {name}", self.instances[owner].name.text)
            }
            Some((variable, _)) => return Ok(variable),
        };
        Err(self.place(Some(module)).error(written.at, cause))
    }

    fn labels(&mut self) -> Result<Vec<(String, Term)>> {
        let place = self.place(None);
        let mut labels = Vec::new();
        let mut taken = FxHashSet::from_iter([INIT, DEADLOCK]);
        for (Name { text: name, at }, body) in &self.source.labels {
            if !taken.insert(name) {
                return Err(place.error(*at, format!("there is a label \"{name}\" already")));
            }
            labels.push((name.clone(), self.names.typed(body, Type::Bool, "a label", place)?));
        }
        Ok(labels)
    }

    fn rewards(&mut self) -> Result<Vec<RewardStructure>> {
        let place = self.place(None);
        let zero = self.names.terms.constant(Value::Real(0.0));
        let mut taken = FxHashSet::default();
        let mut structures: Vec<RewardStructure> = Vec::new();
        for (position, written) in (1..).zip(&self.source.rewards) {
            let name = written.name.as_ref().map(|name| name.text.clone());
            if let Some(name) = name.as_ref().filter(|&name| !taken.insert(name.clone())) {
                return Err(place.error(written.at, format!("there is a reward structure \"{name}\" already")));
            }
            // The items of each action, and last those of states.
            let mut items = vec![Vec::new(); self.actions.len() + 1];
            for item in &written.items {
                let missing = |name: &Name| place.error(name.at, format!("no command has the action {}", name.text));
                let action = item
                    .action
                    .as_ref()
                    .map(|name| self.action(&name.text).ok_or_else(|| missing(name)))
                    .transpose()?;
                let guard = self.names.typed(&item.guard, Type::Bool, "the guard of a reward", place)?;
                let value = self.names.typed(&item.value, Type::Real, "a reward", place)?;
                items[action.map_or(self.actions.len(), Action::index)]
                    .push(self.names.terms.apply(Op::If, vec![guard, value, zero]));
            }
            let total = |items: Vec<Term>| match items[..] {
                [] => zero,
                [only] => only,
                _ => self.names.terms.apply(Op::Plus, items),
            };
            let mut on_action: Vec<Term> = items.into_iter().map(total).collect();
            let on_state = on_action.pop().unwrap_or(zero);
            structures.push(RewardStructure {
                at: Some(written.at),
                name,
                position,
                on_state,
                on_action,
                is_averaged: false,
            });
        }
        Ok(structures)
    }

    fn modules(&self) -> Vec<Module> {
        let mut renamed = vec![std::collections::BTreeSet::new(); self.instances.len()];
        for instance in self.instances {
            renamed[instance.original].extend(instance.renaming.keys().copied());
        }
        let mut locals = vec![Vec::new(); self.instances.len()];
        for (variable, owner) in self.owners.iter().enumerate() {
            if let Some(owner) = owner {
                locals[*owner].push(variable);
            }
        }
        let module = |(index, instance): (usize, &Instance)| {
            let meaning = |&old: &&str| {
                let name = instance.renaming.get(old).map_or(old, |new| &new.text);
                (self.names.variable(name), self.action(name))
            };
            Module {
                name: instance.name.text.clone(),
                original: instance.original,
                locals: locals[index].clone(),
                renamed: renamed[instance.original].iter().map(meaning).collect(),
                edges: None,
            }
        };
        self.instances.iter().enumerate().map(module).collect()
    }
}
