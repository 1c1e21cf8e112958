//! Composes the modules: says which of their commands move together, and under which action.

use super::parser::MAX_DEPTH;
use super::syntax::{Joined, Name, Source, System};
use crate::error::Result;
use crate::expression::deep;
use crate::expression::text::Text;

/// Composing can multiply the ways to move.
const MAX_WAYS: usize = 100_000;

/// An action, and the modules that take it together, each with its own name for it. The empty name is no action.
#[derive(Clone)]
pub struct Way<'a> {
    pub action: &'a str,
    pub parts: Vec<(usize, &'a str)>,
}

#[derive(Default)]
struct Process<'a> {
    ways: Vec<Way<'a>>,
    /// Its actions, even those that it can never take.
    alphabet: Vec<&'a str>,
}

struct Composer<'a, 'b> {
    source: &'a Source,
    text: &'b Text,
    /// For each module, the actions of its commands.
    actions: &'b [Vec<&'a str>],
    is_used: Vec<bool>,
    /// The actions that a system may mention.
    known: Vec<&'a str>,
    mentioned: Vec<&'a Name>,
}

/// The ways to move, and every action that is named anywhere.
///
/// Without a `system`, all modules run side by side, and those that have an action take it together.
pub fn compose<'a>(source: &'a Source, text: &Text, actions: &[Vec<&'a str>]) -> Result<(Vec<Way<'a>>, Vec<&'a str>)> {
    let known = actions.concat();
    let mut composer =
        Composer { source, text, actions, is_used: vec![false; actions.len()], known, mentioned: Vec::new() };
    for (index, (name, _)) in source.systems.iter().enumerate() {
        let title = |name: &'a Option<Name>| name.as_ref().map(|name| &name.text);
        if source.systems[..index].iter().any(|(other, _)| title(other) == title(name)) {
            return Err(composer.error_in(&source.systems[index].1, "two systems have the same name, or none"));
        }
    }
    let Some((_, main)) = source.systems.iter().find(|system| system.0.is_none()).or(source.systems.first()) else {
        let all = (0..actions.len()).map(|module| composer.module(module));
        return Ok((
            all.fold(Process::default(), |all, next| beside(all, next, &Joined::OnCommon)).ways,
            composer.known,
        ));
    };
    let process = composer.process(main, 0)?;
    if let Some(name) = composer.mentioned.iter().find(|name| !composer.known.contains(&name.text.as_str())) {
        return Err(text.error(name.at, format!("no module has the action {}", name.text)));
    }
    match composer.is_used.iter().position(|is_used| !is_used) {
        Some(module) => {
            Err(composer.error_in(main, &format!("the system leaves out the module {}", source.modules[module].0.text)))
        }
        None => Ok((process.ways, composer.known)),
    }
}

impl<'a> Composer<'a, '_> {
    fn error_in(&self, mut system: &System, cause: &str) -> crate::error::Error {
        loop {
            system = match system {
                System::Module(name) | System::Reference(name) => return self.text.error(name.at, cause),
                System::Parallel(_, systems) => &systems[0],
                System::Relabelled(inner, _) => inner,
            }
        }
    }

    fn module(&self, index: usize) -> Process<'a> {
        let own = &self.actions[index];
        Process {
            ways: own.iter().map(|&action| Way { action, parts: vec![(index, action)] }).collect(),
            alphabet: own.iter().copied().filter(|action| !action.is_empty()).collect(),
        }
    }

    fn process(&mut self, system: &'a System, depth: usize) -> Result<Process<'a>> {
        if depth > 4 * MAX_DEPTH {
            return Err(self.error_in(system, "the system is defined in terms of itself, or nested too deeply"));
        }
        let mut inner = |system| deep(|| self.process(system, depth + 1));
        match system {
            System::Module(name) => {
                let fault = |cause: &str| self.text.error(name.at, format!("the module {} {cause}", name.text));
                let index = self.source.modules.iter().position(|module| module.0.text == name.text);
                let index = index.ok_or_else(|| fault("does not exist"))?;
                if std::mem::replace(&mut self.is_used[index], true) {
                    return Err(fault("is in the system twice"));
                }
                Ok(self.module(index))
            }
            System::Reference(name) => {
                let is_named =
                    |system: &&(Option<Name>, System)| system.0.as_ref().is_some_and(|own| own.text == name.text);
                let missing = || self.text.error(name.at, format!("there is no system \"{}\"", name.text));
                let (_, named) = self.source.systems.iter().find(is_named).ok_or_else(missing)?;
                deep(|| self.process(named, depth + 1))
            }
            System::Parallel(joined, systems) => {
                let mut processes = systems.iter().map(inner).collect::<Result<Vec<_>>>()?.into_iter();
                if let Joined::On(actions) = joined {
                    self.mentioned.extend(actions);
                }
                let first = processes.next().unwrap_or_default();
                processes.try_fold(first, |all, next| {
                    let pairs = |way: &Way| {
                        next.ways
                            .iter()
                            .filter(|other| other.action == way.action && is_joint(way.action, &all, &next, joined))
                            .count()
                    };
                    if all.ways.iter().map(pairs).sum::<usize>() > MAX_WAYS {
                        return Err(self.error_in(
                            system,
                            &format!("the system has more than the limit of {MAX_WAYS} ways to synchronise"),
                        ));
                    }
                    Ok(beside(all, next, joined))
                })
            }
            System::Relabelled(system, pairs) => {
                let mut process = inner(system)?;
                for (index, [old, new]) in pairs.iter().enumerate() {
                    if pairs[..index].iter().any(|[earlier, _]| earlier.text == old.text) {
                        return Err(self.text.error(old.at, format!("the action {} is listed twice", old.text)));
                    }
                    self.mentioned.push(old);
                    self.known.push(&new.text);
                }
                let actions = process.ways.iter_mut().map(|way| &mut way.action).chain(&mut process.alphabet);
                for action in actions {
                    *action = pairs.iter().find(|[old, _]| old.text == *action).map_or(*action, |[_, new]| &new.text);
                }
                process.alphabet.retain(|action| !action.is_empty());
                Ok(process)
            }
        }
    }
}

fn is_joint(action: &str, left: &Process, right: &Process, joined: &Joined) -> bool {
    match joined {
        Joined::OnCommon => right.alphabet.contains(&action) && left.alphabet.contains(&action),
        Joined::On(actions) => actions.iter().any(|listed| listed.text == action),
    }
}

fn beside<'a>(left: Process<'a>, right: Process<'a>, joined: &Joined) -> Process<'a> {
    let is_joint = |way: &Way| is_joint(way.action, &left, &right, joined);
    let mut ways = Vec::new();
    for way in &left.ways {
        if is_joint(way) {
            let partners = right.ways.iter().filter(|other| other.action == way.action);
            ways.extend(
                partners.map(|other| Way { action: way.action, parts: [&way.parts[..], &other.parts].concat() }),
            );
        } else {
            ways.push(way.clone());
        }
    }
    ways.extend(right.ways.iter().filter(|way| !is_joint(way)).cloned());
    let mut alphabet = [left.alphabet, right.alphabet].concat();
    alphabet.sort_unstable();
    alphabet.dedup();
    Process { ways, alphabet }
}
