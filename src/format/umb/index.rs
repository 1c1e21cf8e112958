//! `index.json`: the model's sizes and types, and what is attached to it.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, bail};
use crate::format::limits::{require_few_isolated_states, too_large};
use crate::io::token::MAX_COUNT;
use crate::model::ModelType;

pub const INDEX: &str = "index.json";
/// In bytes.
pub const MAX_INDEX: u64 = 64 << 20;
/// The group of annotations for reward structures that `rewards` has in another form.
pub const ORIGINALS: &str = "simmin_rewards";
pub const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Index {
    pub format_version: u32,
    pub format_revision: u32,
    #[serde(default)]
    pub file_data: serde_json::Value,
    pub transition_system: System,
    #[serde(default)]
    pub annotations: Annotations,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub valuations: Option<Valuations>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Time {
    Discrete,
    Stochastic,
    UrgentStochastic,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct System {
    pub time: Time,
    #[serde(rename = "#players")]
    pub players: u64,
    #[serde(rename = "#states")]
    pub states: u64,
    #[serde(rename = "#initial-states")]
    pub initial_states: u64,
    #[serde(rename = "#choices")]
    pub choices: u64,
    #[serde(rename = "#choice-actions", default)]
    pub choice_actions: u64,
    #[serde(rename = "#branches")]
    pub branches: u64,
    #[serde(rename = "#branch-actions", default)]
    pub branch_actions: u64,
    #[serde(rename = "#observations", default)]
    pub observations: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branch_probability_type: Option<Type>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exit_rate_type: Option<Type>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Type {
    #[serde(rename = "type")]
    pub name: String,
    /// In bits.
    pub size: Option<u32>,
}

impl Type {
    pub fn new(name: &str, size: u32) -> Self {
        Self { name: name.into(), size: Some(size) }
    }

    pub fn is_interval(&self) -> bool {
        self.name.ends_with("-interval")
    }

    pub fn bits(&self) -> u64 {
        let one = match self.name.trim_end_matches("-interval") {
            "bool" => 1,
            "rational" => 128,
            _ => 64,
        };
        self.size.map_or(one << u32::from(self.is_interval()), u64::from)
    }
}

/// Each group maps the names of folders to what they hold. The order is that of the reward structures.
#[derive(Default, Serialize, Deserialize)]
pub struct Annotations {
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub aps: IndexMap<String, Annotation>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub rewards: IndexMap<String, Annotation>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub simmin_rewards: IndexMap<String, Annotation>,
}

impl Annotations {
    /// The position of a reward structure, the group to read it from, and its entry there.
    pub fn reward_structure(&self, id: &str) -> Option<(usize, &'static str, &Annotation)> {
        let (position, _, annotation) = self.rewards.get_full(id)?;
        Some(
            self.simmin_rewards
                .get(id)
                .map_or((position, "rewards", annotation), |original| (position, ORIGINALS, original)),
        )
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Annotation {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alias: Option<String>,
    pub applies_to: Vec<String>,
    #[serde(rename = "type")]
    pub of_type: Type,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability_type: Option<Type>,
}

#[derive(Serialize, Deserialize)]
pub struct Valuations {
    pub states: Option<Description>,
}

#[derive(Serialize, Deserialize)]
pub struct Description {
    #[serde(default)]
    pub unique: bool,
    pub classes: Vec<Class>,
}

#[derive(Serialize, Deserialize)]
pub struct Class {
    pub variables: Vec<Field>,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged, rename_all_fields = "kebab-case")]
pub enum Field {
    Padding {
        padding: u32,
    },
    Variable {
        name: String,
        #[serde(rename = "type")]
        of_type: Type,
        #[serde(default, skip_serializing)]
        is_optional: bool,
        #[serde(default, skip_serializing)]
        offset: i64,
    },
}

impl Index {
    pub fn parse(json: &[u8]) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            #[serde(rename = "format-version")]
            major: u64,
        }
        let malformed = |error: serde_json::Error| Error::new(format!("{INDEX} is malformed: {error}"));
        let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
        let Version { major } = serde_json::from_slice(json).map_err(malformed)?;
        if major > u64::from(VERSION) {
            bail!(Unsupported: "the archive has version {major} of the format, and simmin reads those up to {VERSION}");
        }
        let index: Self = serde_json::from_slice(json).map_err(malformed)?;
        let System { states, choices, branches, choice_actions, branch_actions, .. } = index.transition_system;
        let counts = [
            (states, "states"),
            (choices, "choices"),
            (branches, "branches"),
            (choice_actions.max(branch_actions), "actions"),
        ];
        if let Some((count, what)) = counts.into_iter().find(|&(count, _)| count > MAX_COUNT) {
            bail!(TooLarge: "{INDEX} declares {count} {what}, above the limit of {MAX_COUNT}");
        } else if states == 0 {
            bail!("{INDEX} declares no states");
        } else if choices > branches + states {
            bail!("{INDEX} declares {choices} choices for only {branches} branches");
        }
        require_few_isolated_states(states, branches).map_err(too_large)?;
        Ok(index)
    }

    /// The format has no name for the type, only its traits.
    pub fn model_type(&self) -> Result<ModelType> {
        let system = &self.transition_system;
        let kind = match (system.time, system.players, &system.branch_probability_type) {
            _ if system.observations > 0 => {
                bail!(UnsupportedModel: "partially observable models (POMDP) are not supported")
            }
            (_, 2.., _) => {
                bail!(UnsupportedModel: "games with {} players are not supported in the .umb format; export a .tra file", system.players)
            }
            (Time::Discrete, _, None) => ModelType::Lts,
            (_, _, None) => bail!("{INDEX} gives a model in continuous time no type of probabilities"),
            (Time::Discrete, 0, _) => ModelType::Dtmc,
            (Time::Discrete, ..) => ModelType::Mdp,
            (Time::Stochastic, 0, _) => ModelType::Ctmc,
            (Time::Stochastic, ..) => ModelType::Ctmdp,
            (Time::UrgentStochastic, ..) => ModelType::Ma,
        };
        match kind.with_intervals() {
            _ if !system.branch_probability_type.as_ref().is_some_and(Type::is_interval) => Ok(kind),
            Some(kind) => Ok(kind),
            None => bail!(Unsupported: "intervals in a model of type {kind} are not supported"),
        }
    }
}
