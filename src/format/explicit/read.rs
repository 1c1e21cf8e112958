//! Reads a whole model: the transitions, then the sections or sibling files that go with them.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::heading::{Heading, Preamble};
use super::siblings::{ForeignRewards, Siblings};
use super::tra::{self, Dialect, Transitions};
use super::{lab, rew, sta};
use crate::error::{Error, ErrorKind, Result};
use crate::format::complete::select_rewards;
use crate::format::input::Input;
use crate::format::limits::require_room;
use crate::format::options::ReadOptions;
use crate::io::name::Name;
use crate::io::text::Text;
use crate::model::{Model, ModelType, Rewards, Selection, State};
use crate::progress::Progress;

pub fn read(input: Input, options: &ReadOptions, progress: &dyn Progress) -> Result<Model> {
    let path = input.path.as_path();
    progress.stage("reading", "transitions");
    let extension = Name::of(path).extension;
    let mut text = Text::new(path, input.content);
    if extension != "tra" {
        text.split_into_sections(|line| Heading::parse(line).is_some());
    }
    let (mut transitions, warning) = text.with_commas(|text| tra::read(text, options, progress))?;
    transitions.model.warnings.extend(warning);
    let mut reader = Reader {
        transitions,
        options,
        declares_init: None,
        rewards: Vec::new(),
        reward_names: FxHashSet::default(),
        is_bare: Vec::new(),
        reward_files: [0, 0],
    };
    let is_whole = extension == "pexp" || text.peek()?.is_some();
    reader.sections(&mut text)?;

    let siblings = Siblings::find(path, is_whole, options);
    let files = (siblings.lab.iter().map(|file| (file, Heading::Labels)))
        .chain(siblings.sta.iter().map(|file| (file, Heading::States)))
        .chain(siblings.srew.iter().map(|file| (file, Heading::StateRewards)))
        .chain(siblings.trew.iter().map(|file| (file, Heading::TransitionRewards)));
    for (file, content) in files {
        if reader.wants(&content) {
            reader.file(file, &content, None).map_err(|error| error.in_file(file))?;
        }
    }
    siblings.foreign.iter().try_for_each(|structure| reader.foreign_rewards(structure))?;
    let mut model = reader.finish()?;
    model.warnings.extend_from_slice(&siblings.warnings);
    model.sources = std::iter::once(path.to_owned()).chain(siblings.into_paths()).collect();
    Ok(model)
}

struct Reader<'a> {
    transitions: Transitions,
    options: &'a ReadOptions,
    /// `None` until labels have been read.
    declares_init: Option<bool>,
    /// Every structure met, read or not.
    rewards: Vec<Rewards>,
    reward_names: FxHashSet<String>,
    /// For each, whether its first file had no heading.
    is_bare: Vec<bool>,
    /// How many state and transition reward files or sections have been met.
    reward_files: [usize; 2],
}

impl Reader<'_> {
    fn wants(&self, content: &Heading) -> bool {
        match content {
            Heading::States => self.options.variables != Selection::NONE,
            Heading::StateRewards | Heading::TransitionRewards => self.options.rewards != Selection::NONE,
            _ => true,
        }
    }

    fn foreign_rewards(&mut self, structure: &ForeignRewards) -> Result<()> {
        let position = self.rewards.len();
        for (file, content) in structure.files.iter().zip([Heading::StateRewards, Heading::TransitionRewards]) {
            let Some(file) = file else { continue };
            if structure.dialect == self.transitions.dialect {
                self.reward_files = [position; 2];
                self.file(file, &content, structure.name.clone()).map_err(|error| error.in_file(file))?;
            } else {
                self.transitions.model.warnings.push(format!(
                    "{} is not read, since the transitions are in another tool's dialect; `srew` or `trew` reads it",
                    file.display()
                ));
            }
        }
        Ok(())
    }

    /// `reward_name` is what the file's name calls its reward structure.
    fn file(&mut self, path: &Path, content: &Heading, reward_name: Option<String>) -> Result<()> {
        let mut text = Text::open(path)?;
        let mut preamble = Preamble::read(&mut text)?;
        preamble.reward_name = reward_name.or(preamble.reward_name);
        let what = match content {
            Heading::Labels => "labels",
            Heading::States => "variables",
            Heading::StateRewards => "state rewards",
            _ => "transition rewards",
        };
        preamble.expect(content, what)?;
        self.content(&mut text, content, preamble)
    }

    fn sections(&mut self, text: &mut Text) -> Result<()> {
        let options = self.options;
        while let Some(first) = text.peek()? {
            let preamble = Preamble::read(text)?;
            let (content, line) =
                preamble.content.clone().ok_or_else(|| first.error("the section does not say what it holds"))?;
            let is_replaced = match content {
                Heading::Labels if self.declares_init.is_none() => options.lab.is_some(),
                Heading::States => options.sta.is_some(),
                Heading::StateRewards | Heading::TransitionRewards => {
                    !(options.srew.is_empty() && options.trew.is_empty())
                }
                Heading::Observations => {
                    return Err(line
                        .error("observations mark a POMDP, which is not supported")
                        .with_kind(ErrorKind::UnsupportedModel));
                }
                _ => return Err(line.error("the file has this section already")),
            };
            if !is_replaced && self.wants(&content) {
                self.content(text, &content, preamble)?;
            }
            text.skip_section()?;
        }
        Ok(())
    }

    fn content(&mut self, text: &mut Text, content: &Heading, preamble: Preamble) -> Result<()> {
        let model = &mut self.transitions.model;
        match content {
            Heading::Labels => {
                self.declares_init = Some(lab::read(text, model, self.transitions.dialect.first())?);
                Ok(())
            }
            Heading::States => sta::read(text, model, &self.options.variables),
            _ => {
                let on_transitions = *content == Heading::TransitionRewards;
                let ((), warning) = text.with_commas(|text| self.reward_part(text, on_transitions, preamble))?;
                self.transitions.model.warnings.extend(warning);
                Ok(())
            }
        }
    }

    fn reward_part(&mut self, text: &mut Text, on_transitions: bool, preamble: Preamble) -> Result<()> {
        let met = &mut self.reward_files[usize::from(on_transitions)];
        *met += 1;
        let position = *met;
        let is_bare = preamble.content.is_none() && preamble.reward_name.is_none();
        let name = preamble.reward_name;
        let fault = |cause: String| match &preamble.content {
            Some((_, line)) => line.error(cause),
            None => Error::new(cause),
        };
        if position > self.rewards.len() {
            require_room(&self.transitions.model, position, 64, "reward structures")
                .map_err(|cause| fault(cause).with_kind(ErrorKind::TooLarge))?;
            if let Some(name) = name.as_ref().filter(|&name| !self.reward_names.insert(name.clone())) {
                return Err(fault(format!("two reward structures are named \"{name}\"")));
            }
            self.is_bare.push(is_bare);
            self.rewards.push(Rewards { name: name.clone(), position, ..Rewards::default() });
        }
        let rewards = &mut self.rewards[position - 1];
        // A file with no heading, as in the row form, goes by its partner's name.
        if rewards.name.is_none() && self.is_bare[position - 1] {
            rewards.name = name;
        } else if rewards.name != name && !is_bare {
            let [this, other] = [&name, &rewards.name]
                .map(|name| name.as_ref().map_or("no name".into(), |name| format!("the name \"{name}\"")));
            return Err(fault(format!(
                "state and transition rewards are paired by position, but in pair {position} one has {other} and this one {this}"
            )));
        }
        let may_be_named_later = is_bare && !on_transitions;
        let answers_to =
            |wanted: &str| rewards.answers_to(wanted) || may_be_named_later && wanted.parse::<usize>().is_err();
        if self.options.rewards.includes(answers_to) {
            let Transitions { model, dialect, had_zeros } = &self.transitions;
            let context = rew::Context {
                dialect: *dialect,
                has_counts: *dialect == Dialect::Prism && Name::of(text.path()).extension != "rew"
                    || preamble.content.is_some(),
                had_zeros: *had_zeros,
            };
            if on_transitions {
                (rewards.on_choice, rewards.is_averaged) = rew::read_transition_rewards(text, model, context)?;
            } else {
                rewards.on_state = rew::read_state_rewards(text, model, context)?;
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Model> {
        let mut model = self.transitions.model;
        model.rewards = select_rewards(self.rewards, &self.options.rewards)?;
        match self.declares_init {
            _ if !model.initial.is_empty() => {}
            None if self.transitions.dialect != Dialect::Mrmc => model.initial.push(State(0)),
            Some(true) => {}
            _ => model.make_every_state_initial(),
        }
        if model.kind == ModelType::Ma {
            model.drop_idle_choices();
            model.apply_maximal_progress();
        }
        Ok(model)
    }
}
