//! Which files, or which sections of one, a model is written as.

use std::path::{Path, PathBuf};

use super::siblings::{find_sibling, is_a_model};
use super::{lab, rew, sta, tra};
use crate::error::{Error, Result};
use crate::io::name::Name;
use crate::io::sink::Sink;
use crate::model::{Model, ModelType, Rewards};

/// One file, or one section of a `.pexp`.
#[derive(Clone, Copy)]
pub enum Part {
    Transitions,
    States,
    Labels,
    StateRewards(usize),
    TransitionRewards(usize),
}

impl Part {
    pub fn all(model: &Model) -> impl Iterator<Item = Self> {
        // PRISM refuses all rewards of an IDTMC that comes with a file of transition rewards, even an empty one.
        let has_trew = model.kind != ModelType::Idtmc || model.rewards.iter().any(Rewards::is_on_transitions);
        let parts = move |index| {
            [Self::StateRewards(index), Self::TransitionRewards(index)].into_iter().take(1 + usize::from(has_trew))
        };
        let rewards = (0..model.rewards.len()).flat_map(parts);
        [Self::Transitions, Self::States, Self::Labels].into_iter().chain(rewards)
    }

    pub fn write(self, model: &Model, headings: bool, sink: &mut Sink) -> Result<()> {
        match self {
            Self::Transitions => tra::write(model, headings, sink),
            Self::States => sta::write(model, headings, sink),
            Self::Labels => lab::write(model, headings, sink),
            Self::StateRewards(index) => rew::write_state_rewards(model, &model.rewards[index], sink),
            Self::TransitionRewards(index) => rew::write_transition_rewards(model, &model.rewards[index], sink),
        }
    }

    pub fn path(self, model: &Model, main: &Path) -> PathBuf {
        let name = Name::of(main);
        let of_structure =
            |index: usize| if model.rewards.len() == 1 { name.clone() } else { name.numbered(index + 1) };
        match self {
            Self::Transitions => main.to_owned(),
            Self::States => name.sibling("sta"),
            Self::Labels => name.sibling("lab"),
            Self::StateRewards(index) => of_structure(index).sibling("srew"),
            Self::TransitionRewards(index) => of_structure(index).sibling("trew"),
        }
    }
}

/// The reward files that PRISM may read with this `.tra`, other than those of another model.
pub fn reward_files_in_reach(name: &Name, written: &[PathBuf], warnings: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for extension in ["srew", "trew"] {
        files.extend(find_sibling(name, extension));
        let is_shadowed = written.contains(&name.sibling(extension));
        for rival in (1..).map(|number| name.numbered(number)) {
            let own = Some(rival.sibling(extension)).filter(|file| written.contains(file));
            let Some(file) = own.clone().or_else(|| find_sibling(&rival, extension)) else { break };
            if !is_a_model(&rival) {
                files.push(file);
                continue;
            }
            let owner = rival.stem.display();
            if own.is_some() {
                return Err(Error::new(format!(
                    "this reward file would pass for that of the model {owner}; choose another name"
                ))
                .in_file(&file));
            }
            if !is_shadowed {
                warnings.push(format!(
                    "{} belongs to the model {owner}, but PRISM will load it with this one too; rename one of them",
                    file.display()
                ));
            }
            break;
        }
    }
    Ok(files)
}
