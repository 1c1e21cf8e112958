//! Which edges move together.
//!
//! A synchronisation vector becomes a move with a part for each participant. Parts must be independent, so those that
//! meet in a variable are multiplied out into one. A reward belongs to an action, so a move is split by what its
//! commands earn, and each piece gets an action of its own under the same name.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::edges::{Access, Earning, Edge, Runner, advance};
use super::json::{Checked, Json, View};
use super::outline::{Outline, positions};
use super::variables::State;
use crate::expression::ast::Op;
use crate::expression::terms::Term;
use crate::language::program::{Command, Move};
use crate::model::{Action, ModelType};

pub struct Vector<'a> {
    json: Json<'a>,
    /// Empty if it is silent.
    pub result: &'a str,
    /// Elements, each with its action.
    pub participants: Vec<(usize, &'a str)>,
}

pub fn vectors<'a>(outline: &Outline<'a>) -> Checked<Vec<Vector<'a>>> {
    let declared = positions(outline.root.list("actions")?, "an action")?;
    let action = |json: Json<'a>| match json.text()? {
        name if declared.contains_key(name) && !name.is_empty() => Ok(name),
        name => Err(json.invalid(format!("there is no action \"{name}\""))),
    };
    let mut used = BTreeMap::new();
    for (_, element) in outline.elements.iter().enumerate().filter(|(index, element)| element.original == *index) {
        for json in element.automaton.list("edges")?.filter_map(|edge| edge.get("action")) {
            used.insert(action(json)?, json);
        }
    }
    let system = outline.root.need("system")?;
    if system.get("syncs").is_none() && outline.elements.len() == 1 {
        let alone = |(result, json)| Vector { json, result, participants: vec![(0, result)] };
        return Ok(used.into_iter().map(alone).collect());
    }
    let mut vectors = Vec::new();
    for json in system.list("syncs")? {
        let entries = json.list("synchronise")?;
        let named = entries.clone().enumerate().filter(|(_, entry)| !matches!(entry.view(), View::Null));
        let participants: Vec<_> =
            named.map(|(element, entry)| Ok((element, action(entry)?))).collect::<Checked<_>>()?;
        if entries.count() != outline.elements.len() || participants.is_empty() {
            return Err(json.invalid("a vector needs an entry for each element, and an action in one of them"));
        }
        vectors.push(Vector { json, result: json.get("result").map_or(Ok(""), action)?, participants });
    }
    Ok(vectors)
}

/// The edges of one element with one action, each run by itself.
#[derive(Default)]
struct Part<'a> {
    edges: Vec<Edge<'a>>,
    commands: Vec<Earning>,
    access: Access,
}

/// An action: its name, and what each step reward gives for it.
pub type Earner<'a> = (&'a str, Vec<Term>);

pub struct Composition<'a> {
    pub moves: Vec<Move>,
    /// Sorted, so a silent one comes first.
    pub actions: Vec<Earner<'a>>,
}

struct Composer<'c, 'r, 'a> {
    runner: &'c mut Runner<'r, 'a>,
    state: &'c State<'a>,
    /// By the first element with their automaton, and by their action.
    edges: FxHashMap<(usize, &'a str), Vec<Json<'a>>>,
    parts: FxHashMap<(usize, &'a str), Rc<Part<'a>>>,
    /// What a step earns that writes nothing.
    idle: Vec<Term>,
    /// The cells on which step rewards depend, or `None` if any global one may count.
    rewarded: Option<FxHashSet<usize>>,
    /// The parts of the moves of each action.
    moves: BTreeMap<Earner<'a>, Vec<Vec<Vec<Command>>>>,
}

pub fn compose<'a>(vectors: &[Vector<'a>], state: &State<'a>, runner: &mut Runner<'_, 'a>) -> Checked<Composition<'a>> {
    let outline = runner.evaluator.outline;
    let mut edges = FxHashMap::<_, Vec<Json>>::default();
    for (index, element) in outline.elements.iter().enumerate().filter(|(index, element)| element.original == *index) {
        for edge in element.automaton.list("edges")? {
            edges.entry((index, edge.get("action").map_or(Ok(""), Json::text)?)).or_default().push(edge);
        }
    }
    runner.evaluator.written.clear();
    runner.evaluator.reads.clear();
    let idle = runner.earned()?;
    // Which cells a compound expression reads can depend on what was written.
    let are_plain = runner.rewards.iter().all(|reward| reward.value.op().is_none());
    let rewarded = are_plain.then(|| runner.evaluator.reads.iter().copied().collect());
    let moves = BTreeMap::from([(("", idle.clone()), Vec::new())]);
    let mut composer = Composer { runner, state, edges, parts: FxHashMap::default(), idle, rewarded, moves };

    let (mut silent, mut waiting) = (Vec::new(), Vec::new());
    for element in 0..outline.elements.len() {
        for edge in composer.edges(element, "")? {
            let out = if edge.has_rate && outline.kind == ModelType::Ma { &mut waiting } else { &mut silent };
            composer.runner.run(&[&edge], &mut Access::default(), out)?;
        }
    }
    composer.add("", silent, &[]);
    for vector in vectors {
        composer.synchronise(vector)?;
    }
    Ok(composer.finish(waiting))
}

impl<'a> Composer<'_, '_, 'a> {
    fn edges(&mut self, element: usize, action: &'a str) -> Checked<Vec<Edge<'a>>> {
        let evaluator = &mut *self.runner.evaluator;
        let own = &evaluator.outline.elements[element];
        let locations = &self.state.locations[element];
        let all = self.edges.get(&(own.original, action)).into_iter().flatten();
        let mut edges: Vec<Edge> =
            all.map(|&json| Edge::new(json, element, locations, evaluator)).collect::<Checked<_>>()?;
        if let Some(json) = own.json.list("input-enable")?.find(|json| json.as_text() == Some(action)) {
            if evaluator.outline.kind == ModelType::Ctmc {
                return Err(json.unsupported("input-enable in a ctmc"));
            }
            let terms = &mut evaluator.terms;
            let is_enabled = terms.apply(Op::Or, edges.iter().map(|edge| edge.guard).collect());
            let guard = terms.apply(Op::Not, vec![is_enabled]);
            edges.push(Edge::idle(json, element, guard, terms));
        }
        edges.retain(|edge| evaluator.terms.number(edge.guard) != Some(0.0));
        Ok(edges)
    }

    fn part(&mut self, key: (usize, &'a str)) -> Checked<Rc<Part<'a>>> {
        if let Some(known) = self.parts.get(&key) {
            return Ok(known.clone());
        }
        let mut part = Part { edges: self.edges(key.0, key.1)?, ..Part::default() };
        for edge in &part.edges {
            self.runner.run(&[edge], &mut part.access, &mut part.commands)?;
        }
        Ok(self.parts.entry(key).or_insert(Rc::new(part)).clone())
    }

    fn synchronise(&mut self, vector: &Vector<'a>) -> Checked<()> {
        let parts: Vec<Rc<Part>> = vector.participants.iter().map(|&key| self.part(key)).collect::<Checked<_>>()?;
        if parts.iter().any(|part| part.edges.is_empty()) {
            return Ok(());
        }
        // What a part reads and writes can depend on what it has read from another. So then all that could are joined.
        let is_entangled = is_entangled(&parts);
        let is_joined = |part: &&Part| {
            let Access { reads, writes } = &part.access;
            let earns = writes.keys().any(|cell| self.rewarded.as_ref().is_none_or(|cells| cells.contains(cell)));
            earns || is_entangled && !(reads.is_empty() && writes.is_empty())
        };
        let (mut joined, mut free): (Vec<&Part>, Vec<&Part>) = parts.iter().map(Rc::as_ref).partition(is_joined);
        if joined.is_empty() {
            joined.push(free.remove(0));
        }
        let mut commands = Vec::new();
        if let [only] = joined[..] {
            commands.clone_from(&only.commands);
        } else {
            let mut turns = vec![0; joined.len()];
            loop {
                let edges: Vec<&Edge> = joined.iter().zip(&turns).map(|(part, &turn)| &part.edges[turn]).collect();
                self.runner.run(&edges, &mut Access::default(), &mut commands)?;
                if !advance(&mut turns, |position| joined[position].edges.len()) {
                    break;
                }
            }
        }
        let pieces = commands.iter().map(|own| &own.rewards).collect::<FxHashSet<_>>().len();
        let size = |commands: &[Earning]| commands.iter().map(|own| 2 + own.command.branches.len()).sum::<usize>();
        let copied: usize = free.iter().map(|part| size(&part.commands)).sum();
        self.runner.evaluator.charge(size(&commands) + pieces * copied, vector.json)?;
        self.add(vector.result, commands, &free);
        Ok(())
    }

    /// The `commands` are one part, and decide the rewards.
    fn add(&mut self, name: &'a str, commands: Vec<Earning>, others: &[&Part]) {
        let mut pieces = BTreeMap::<Vec<Term>, Vec<Command>>::new();
        for Earning { command, rewards } in commands {
            pieces.entry(rewards).or_default().push(command);
        }
        for (rewards, first) in pieces {
            let others = others.iter().map(|part| part.commands.iter().map(|own| own.command.clone()).collect());
            self.moves.entry((name, rewards)).or_default().push([first].into_iter().chain(others).collect());
        }
    }

    /// The edges of a Markov automaton that have rates form one choice, which earns their mean.
    fn finish(mut self, waiting: Vec<Earning>) -> Composition<'a> {
        let mut mean = self.idle.clone();
        for index in (0..mean.len()).filter(|_| !waiting.is_empty()) {
            let terms = &mut self.runner.evaluator.terms;
            let share = |Earning { command, rewards }: &Earning| {
                [
                    command.guard,
                    terms.sum(command.branches.iter().map(|branch| branch.weight).collect()),
                    rewards[index],
                ]
            };
            let shares = waiting.iter().map(share).collect();
            mean[index] = self.runner.weighted_mean(index, shares);
        }
        let waiter = ("", mean);
        self.moves.entry(waiter.clone()).or_default();
        let has_rates = self.runner.evaluator.outline.kind == ModelType::Ctmc;
        let (mut moves, mut actions) = (Vec::new(), Vec::new());
        for (earner, all) in self.moves {
            let action = Action::new(actions.len());
            moves.extend(all.into_iter().map(|parts| Move { action, parts, has_rates }));
            actions.push(earner);
        }
        if !waiting.is_empty() {
            let action = Action::new(actions.partition_point(|earner| *earner < waiter));
            let commands = waiting.into_iter().map(|own| own.command).collect();
            moves.push(Move { action, parts: vec![commands], has_rates: true });
        }
        Composition { moves, actions }
    }
}

/// Whether two parts write one cell, or one reads what another has written at a lower index.
fn is_entangled(parts: &[Rc<Part>]) -> bool {
    let mut writers = FxHashMap::default();
    for (position, part) in parts.iter().enumerate() {
        for (cell, &index) in &part.access.writes {
            if writers.insert(cell, (position, index)).is_some() {
                return true;
            }
        }
    }
    parts.iter().enumerate().any(|(position, part)| {
        let mut reads = part.access.reads.iter();
        reads.any(|(cell, &index)| writers.get(cell).is_some_and(|&(writer, at)| writer != position && at < index))
    })
}
