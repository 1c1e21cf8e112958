//! Composes the modules: says which of their commands move together, and under which action.

use rustc_hash::{FxHashMap, FxHashSet};

use super::parser::MAX_DEPTH;
use super::syntax::{Joined, Name, Source, System};
use crate::error::{ErrorKind, Result};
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
    /// In order. Joining turns a way into none or several, which take its place.
    ways: Vec<Vec<Way<'a>>>,
    /// Its actions, even those that it can never take, each with its places in `ways`. The empty name is not among them.
    alphabet: FxHashMap<&'a str, Vec<usize>>,
}

impl<'a> Process<'a> {
    fn push(&mut self, way: Way<'a>) {
        if !way.action.is_empty() {
            self.alphabet.entry(way.action).or_default().push(self.ways.len());
        }
        self.ways.push(vec![way]);
    }

    fn into_ways(self) -> Vec<Way<'a>> {
        self.ways.into_iter().flatten().collect()
    }

    /// Puts another beside it, in time that follows the other's size and the ways that change. False if those are too many.
    fn join(&mut self, other: Self, joined: &Joined) -> bool {
        let joint: FxHashSet<&str> = match joined {
            Joined::OnCommon => {
                other.alphabet.keys().copied().filter(|action| self.alphabet.contains_key(action)).collect()
            }
            Joined::On(actions) => actions.iter().map(|listed| listed.text.as_str()).collect(),
        };
        let mut made = 0;
        for &action in &joint {
            let places = other.alphabet.get(action).into_iter().flatten();
            let partners: Vec<&Way> = places.flat_map(|&place| &other.ways[place]).collect();
            for &place in self.alphabet.get(action).into_iter().flatten() {
                let own = &mut self.ways[place];
                if let ([way], [partner]) = (&mut own[..], &partners[..]) {
                    way.parts.extend(&partner.parts);
                    continue;
                }
                made += own.len() * partners.len();
                if made > MAX_WAYS {
                    return false;
                }
                let with = |way: &Way<'a>, partner: &Way<'a>| Way {
                    action: way.action,
                    parts: [&way.parts[..], &partner.parts].concat(),
                };
                *own = own.iter().flat_map(|way| partners.iter().map(move |partner| with(way, partner))).collect();
            }
        }
        for &action in other.alphabet.keys() {
            self.alphabet.entry(action).or_default();
        }
        for way in other.into_ways().into_iter().filter(|way| !joint.contains(way.action)) {
            self.push(way);
        }
        true
    }
}

struct Composer<'a, 'b> {
    text: &'b Text,
    /// For each module, the actions of its commands.
    actions: &'b [Vec<&'a str>],
    is_used: Vec<bool>,
    modules: FxHashMap<&'a str, usize>,
    systems: FxHashMap<Option<&'a str>, &'a System>,
    /// The actions that a system may mention.
    known: Vec<&'a str>,
    mentioned: Vec<&'a Name>,
}

/// The ways to move, and every action that is named anywhere.
///
/// Without a `system`, all modules run side by side, and those that have an action take it together.
pub fn compose<'a>(source: &'a Source, text: &Text, actions: &[Vec<&'a str>]) -> Result<(Vec<Way<'a>>, Vec<&'a str>)> {
    let mut composer = Composer {
        text,
        actions,
        is_used: vec![false; actions.len()],
        modules: source.modules.iter().map(|module| module.0.text.as_str()).zip(0..).collect(),
        systems: FxHashMap::default(),
        known: actions.concat(),
        mentioned: Vec::new(),
    };
    for (name, system) in &source.systems {
        if composer.systems.insert(name.as_ref().map(|name| name.text.as_str()), system).is_some() {
            return Err(composer.error_in(system, "two systems have the same name, or none"));
        }
    }
    let Some((_, main)) = source.systems.iter().find(|system| system.0.is_none()).or(source.systems.first()) else {
        let mut all = Process::default();
        for module in 0..actions.len() {
            let is_joined = all.join(composer.module(module), &Joined::OnCommon);
            debug_assert!(is_joined, "a module has one way for each action");
        }
        return Ok((all.into_ways(), composer.known));
    };
    let process = composer.process(main, 0)?;
    let known: FxHashSet<&str> = composer.known.iter().copied().collect();
    if let Some(name) = composer.mentioned.iter().find(|name| !known.contains(name.text.as_str())) {
        return Err(text.error(name.at, format!("no module has the action {}", name.text)));
    }
    match composer.is_used.iter().position(|is_used| !is_used) {
        Some(module) => {
            Err(composer.error_in(main, &format!("the system leaves out the module {}", source.modules[module].0.text)))
        }
        None => Ok((process.into_ways(), composer.known)),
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
        let mut process = Process::default();
        for &action in &self.actions[index] {
            process.push(Way { action, parts: vec![(index, action)] });
        }
        process
    }

    fn process(&mut self, system: &'a System, depth: usize) -> Result<Process<'a>> {
        if depth > 4 * MAX_DEPTH {
            return Err(self.error_in(system, "the system is defined in terms of itself, or nested too deeply"));
        }
        let mut inner = |system| deep(|| self.process(system, depth + 1));
        match system {
            System::Module(name) => {
                let fault = |cause: &str| self.text.error(name.at, format!("the module {} {cause}", name.text));
                let index = *self.modules.get(name.text.as_str()).ok_or_else(|| fault("does not exist"))?;
                if std::mem::replace(&mut self.is_used[index], true) {
                    return Err(fault("is in the system twice"));
                }
                Ok(self.module(index))
            }
            System::Reference(name) => {
                let missing = || self.text.error(name.at, format!("there is no system \"{}\"", name.text));
                let named = *self.systems.get(&Some(name.text.as_str())).ok_or_else(missing)?;
                deep(|| self.process(named, depth + 1))
            }
            System::Parallel(joined, systems) => {
                let mut processes = systems.iter().map(inner).collect::<Result<Vec<_>>>()?.into_iter();
                if let Joined::On(actions) = joined {
                    self.mentioned.extend(actions);
                }
                let mut all = processes.next().unwrap_or_default();
                if !processes.all(|next| all.join(next, joined)) {
                    let cause = format!("the system has more than the limit of {MAX_WAYS} ways to synchronise");
                    return Err(self.error_in(system, &cause).with_kind(ErrorKind::TooLarge));
                }
                Ok(all)
            }
            System::Relabelled(system, pairs) => {
                let before = inner(system)?;
                let mut new_names = FxHashMap::default();
                for [old, new] in pairs {
                    if new_names.insert(old.text.as_str(), new.text.as_str()).is_some() {
                        return Err(self.text.error(old.at, format!("the action {} is listed twice", old.text)));
                    }
                    self.mentioned.push(old);
                    self.known.push(&new.text);
                }
                let renamed = |action: &'a str| new_names.get(action).copied().unwrap_or(action);
                let mut after = Process::default();
                for action in before.alphabet.keys().map(|action| renamed(action)).filter(|action| !action.is_empty()) {
                    after.alphabet.entry(action).or_default();
                }
                for way in before.into_ways() {
                    after.push(Way { action: renamed(way.action), ..way });
                }
                Ok(after)
            }
        }
    }
}
