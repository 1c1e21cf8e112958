//! What an archive attaches to its states, choices and branches: labels, rewards, actions and variables.

use bitvec::vec::BitVec;

use super::arrays::Array;
use super::index::{Annotation, INDEX, Index};
use super::valuations::{self, VALUATIONS};
use crate::error::{Error, Result, bail};
use crate::format::complete::select_rewards;
use crate::format::limits::{require_room, too_large};
use crate::format::options::ReadOptions;
use crate::io::token;
use crate::model::{Action, ActionNames, INIT, Model, ModelType, Rewards, Variable};

const ENTITIES: [&str; 3] = ["states", "choices", "branches"];

#[derive(Default)]
struct Actions {
    ids: Option<Vec<u32>>,
    offsets: Option<Vec<u32>>,
    strings: Vec<u8>,
}

pub struct Attached<'a> {
    index: &'a Index,
    options: &'a ReadOptions,
    labels: Vec<Option<BitVec>>,
    /// Every structure, read or not.
    rewards: Vec<Rewards>,
    /// For each structure, its values on each of the `ENTITIES`.
    reward_values: Vec<[Option<Vec<f64>>; 3]>,
    /// Whose actions are read, of the `ENTITIES`, and how many there are.
    action_source: Option<(usize, u64)>,
    actions: Actions,
    variables: Vec<Variable>,
}

fn name_of((id, annotation): (&String, &Annotation), what: &str) -> Result<String> {
    token::name(annotation.alias.as_ref().unwrap_or(id).as_bytes(), what).map_err(Error::new)
}

impl<'a> Attached<'a> {
    pub fn new(index: &'a Index, kind: ModelType, options: &'a ReadOptions) -> Result<Self> {
        let mut rewards = Vec::new();
        for (position, (id, annotation)) in (1..).zip(&index.annotations.rewards) {
            // A structure that has no name goes by a number.
            let is_named = annotation.alias.as_ref().map_or(id.parse::<u64>().is_err(), |alias| !alias.is_empty());
            let name = is_named.then(|| name_of((id, annotation), "the reward structure")).transpose()?;
            rewards.push(Rewards { name, position, ..Rewards::default() });
        }
        let system = &index.transition_system;
        // In an automaton, only a choice as a whole has an action.
        let sources = [(2, if kind.is_chain() { system.branch_actions } else { 0 }), (1, system.choice_actions)];
        let reads_actions = options.reads_actions(Some(kind), !kind.is_chain());
        let variables: Vec<Variable> =
            index.valuations.iter().flat_map(|all| &all.states).flat_map(valuations::declared).collect();
        for variable in &variables {
            token::name(variable.name.as_bytes(), "the variable").map_err(Error::new)?;
        }
        Ok(Self {
            index,
            options,
            labels: vec![None; index.annotations.aps.len()],
            reward_values: vec![Default::default(); rewards.len()],
            rewards,
            action_source: sources.into_iter().find(|&(_, count)| reads_actions && count > 0),
            actions: Actions::default(),
            variables,
        })
    }

    fn count(&self, entity: usize) -> u64 {
        let system = &self.index.transition_system;
        [system.states, system.choices, system.branches][entity]
    }

    fn is_wanted(&self, structure: usize) -> bool {
        self.options.rewards.includes(|name| self.rewards[structure].answers_to(name))
    }

    /// Reads the entry if it is wanted.
    pub fn take(&mut self, entry: &mut Array) -> Result<()> {
        let annotations = &self.index.annotations;
        let states = self.count(0);
        let entity = |name: &str| ENTITIES.iter().position(|&entity| entity == name);
        match entry.name.split('/').take(6).collect::<Vec<_>>()[..] {
            ["annotations", "aps", id, "states", "values.bin"] => {
                if let Some(label) = annotations.aps.get_index_of(id) {
                    self.labels[label] = Some(entry.bits(states)?);
                }
            }
            ["annotations", group, id, on, "values.bin"] => {
                if let (Some((structure, own, annotation)), Some(entity)) =
                    (annotations.reward_structure(id), entity(on))
                    && group == own
                    && annotation.applies_to.iter().any(|applies| applies == on)
                    && self.is_wanted(structure)
                {
                    self.reward_values[structure][entity] =
                        Some(entry.points(self.count(entity), &annotation.of_type)?);
                }
            }
            ["actions", on, file] => match (self.action_source.filter(|source| Some(source.0) == entity(on)), file) {
                (Some((entity, count)), "values.bin") => {
                    self.actions.ids = Some(entry.indices::<4>(self.count(entity), count)?)
                }
                (Some((_, count)), "string-mapping.bin") => {
                    self.actions.offsets = Some(entry.indices::<8>(count + 1, 1 << 32)?)
                }
                (Some(_), "strings.bin") => self.actions.strings = entry.bytes()?,
                _ => {}
            },
            _ if entry.name == VALUATIONS => {
                let description = self.index.valuations.as_ref().and_then(|all| all.states.as_ref());
                if let Some([class]) = description.map(|description| &description.classes[..]) {
                    valuations::read(entry, class, states, &self.options.variables, &mut self.variables)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub fn finish(mut self, model: &mut Model) -> Result<()> {
        self.add_labels(model)?;
        require_room(model, self.rewards.len(), 64, "reward structures").map_err(too_large)?;
        for (structure, id) in self.index.annotations.rewards.keys().enumerate() {
            if self.is_wanted(structure) {
                self.fill_rewards(id, model)?;
            }
        }
        self.add_actions(model)?;
        let is_storms = self.index.file_data["tool"].as_str().is_some_and(|tool| tool.to_lowercase().contains("storm"));
        model.has_ordered_rewards = self.rewards.len() < 2 || !is_storms;
        model.rewards = select_rewards(self.rewards, &self.options.rewards)?;
        model.set_variables(self.variables, &self.options.variables);
        Ok(())
    }

    /// The format lets an array of zeros be left out. No tool does so, and it cannot be told from one that was lost.
    fn warn_of_missing(model: &mut Model, folder: &str) {
        let folder = folder.escape_debug();
        model
            .warnings
            .push(format!("the archive has no annotations/{folder}/values.bin, so those values are taken as 0"));
    }

    fn add_labels(&mut self, model: &mut Model) -> Result<()> {
        require_room(model, self.labels.len(), 1, "labels").map_err(too_large)?;
        let mut names = std::collections::HashSet::new();
        for ((id, annotation), states) in self.index.annotations.aps.iter().zip(std::mem::take(&mut self.labels)) {
            let name = name_of((id, annotation), "the label")?;
            if annotation.of_type.name != "bool" || annotation.applies_to != ["states"] || name.is_empty() {
                bail!("the label \"{name}\" must have a name, be a boolean, and apply to states");
            } else if !names.insert(name.clone()) {
                bail!("the label \"{name}\" is declared twice");
            } else if states.is_none() {
                Self::warn_of_missing(model, &format!("aps/{id}/states"));
            }
            let states = states.unwrap_or_else(|| BitVec::repeat(false, model.sparse.state_count()));
            if name == INIT && !model.initial.is_empty() && states != model.states_labelled(INIT)? {
                bail!("the states labelled \"init\" are not those that the archive marks as initial");
            }
            model.add_label(name, states);
        }
        Ok(())
    }

    fn fill_rewards(&mut self, id: &str, model: &mut Model) -> Result<()> {
        let Some((structure, group, annotation)) = self.index.annotations.reward_structure(id) else { return Ok(()) };
        let rewards = &mut self.rewards[structure];
        let values = std::mem::take(&mut self.reward_values[structure]);
        for on in &annotation.applies_to {
            match ENTITIES.iter().position(|entity| entity == on).filter(|_| annotation.probability_type.is_none()) {
                None => {
                    bail!(Unsupported: "the rewards \"{}\" are random or apply to {on:?}, which is not supported", rewards.title())
                }
                Some(entity) if values[entity].is_none() => Self::warn_of_missing(model, &format!("{group}/{id}/{on}")),
                Some(_) => {}
            }
        }
        let [on_state, on_choice, on_branch] =
            values.map(|values| values.filter(|all| all.iter().any(|&value| value > 0.0)));
        (rewards.on_state, rewards.on_choice) = (on_state.unwrap_or_default(), on_choice.unwrap_or_default());
        let (Some(on_branch), sparse) = (on_branch, &model.sparse) else { return Ok(()) };
        let arithmetic = &model.arithmetic;
        rewards.on_choice.resize(sparse.choice_count(), 0.0);
        for choice in sparse.all_choices() {
            let taken =
                sparse.entries(choice).zip(&on_branch[sparse.span(choice)]).filter(|((_, value), _)| *value > 0.0);
            let Some((_, &first)) = taken.clone().next() else { continue };
            if taken.clone().all(|(_, &reward)| arithmetic.equal(reward, first)) {
                rewards.on_choice[choice] = arithmetic.add(rewards.on_choice[choice], first);
            } else if model.kind.has_intervals() {
                let place = model.describe_choice(choice, 0);
                bail!(
                    "the rewards \"{}\" differ within {place}, and with intervals they have no mean",
                    rewards.title()
                );
            } else {
                let earned = arithmetic.sum(taken.map(|((_, value), &reward)| arithmetic.multiply(value, reward)));
                let mean = arithmetic.divide(earned, model.total(choice));
                rewards.on_choice[choice] = arithmetic.add(rewards.on_choice[choice], mean);
                rewards.is_averaged = true;
            }
        }
        Ok(())
    }

    fn add_actions(&mut self, model: &mut Model) -> Result<()> {
        let Some((entity, _)) = self.action_source else { return Ok(()) };
        let Actions { ids, offsets, strings } = std::mem::take(&mut self.actions);
        let ids = ids.unwrap_or_else(|| vec![0; self.count(entity) as usize]);
        let mut names = ActionNames::default();
        let mut known = rustc_hash::FxHashMap::default();
        let mut name = |id: u32| {
            let Some(offsets) = &offsets else { return Ok(names.id(&format!("a{id}"))) };
            let bytes = strings.get(offsets[id as usize] as usize..offsets[id as usize + 1] as usize);
            let lost = || format!("the name of action {id}, which {INDEX} declares, is not among the strings");
            token::name(bytes.ok_or_else(lost)?, "the action").map(|name| names.id(&name))
        };
        // The first few, which are all that most models have, are looked up without hashing.
        let mut first = [Action::NONE; 1024];
        let action = |id: u32| {
            let action = first.get_mut(id as usize).unwrap_or_else(|| known.entry(id).or_insert(Action::NONE));
            if *action == Action::NONE {
                *action = name(id).map_err(Error::new)?;
            }
            Ok(*action)
        };
        let actions = ids.into_iter().map(action).collect::<Result<Vec<Action>>>()?;
        if entity == 1 {
            model.set_choice_actions(names, actions);
        } else {
            model.actions = names.into_table(actions);
        }
        Ok(())
    }
}
