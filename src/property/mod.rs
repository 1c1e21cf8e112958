//! PRISM's property language.
//!
//! [`Properties`] collects texts, which `parser` turns into `items`. Against a model, `resolve` looks up
//! names and checks types, `atoms` replaces each maximal state formula by its set of states, and `needs`
//! says what a quotient must keep. `print` writes the properties again, over the quotient's labels,
//! and `storm` puts those in Storm's words.

mod atoms;
mod demand;
mod items;
mod needs;
mod operators;
mod parser;
mod paths;
mod print;
mod resolve;
mod storm;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

pub(crate) use self::atoms::Analysis;
pub(crate) use self::demand::Demand;
use self::items::{Definition, Item, Property};
pub(crate) use self::needs::{Literal, Needs, Objective};
pub(crate) use self::storm::{ForStorm, beyond_prism};
use crate::error::{Error, Result};
pub(crate) use crate::expression::ast::Direction;
use crate::expression::ast::{Counter, Expr, Node, Structure};
use crate::expression::parser::{Outcome, assignments};
use crate::expression::text::{Position, Text};
use crate::io::read_text;
use crate::model::{Model, Rewards};

const MAX_TEXT: u64 = 16 << 20;

/// Properties to preserve, with the constants, labels and formulas that they use.
///
/// Each method that adds text fails if it is malformed or uses what is not supported. Names are looked
/// up only later, when the properties meet a model.
#[derive(Debug, Clone, Default)]
pub struct Properties {
    sources: Vec<Text>,
    definitions: Vec<Definition>,
    /// Values from outside the files.
    constants: Vec<(String, Expr)>,
    /// Labels from outside the files. They serve as formulas too.
    labels: Vec<(String, Expr)>,
    list: Vec<Property>,
    /// The one property to preserve, if not all. The others can still be referred to.
    only: Option<usize>,
}

impl Properties {
    /// Adds the content of a property file.
    pub fn add_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let text = read_text(path.as_ref(), MAX_TEXT)?;
        self.add(Text { origin: path.as_ref().into(), content: text, is_file: true })
    }

    /// Adds one property, or anything else that a property file may hold.
    pub fn add_text(&mut self, text: &str) -> Result<()> {
        self.add(Text { origin: "--property".into(), content: text.into(), is_file: false })
    }

    /// Gives constants their values, as in `T=100,K=2`. They may be the properties' or the model's.
    pub fn set_constants(&mut self, assignments: &str) -> Result<()> {
        let assignments = self.assignments("--const", assignments)?;
        self.constants.extend(assignments);
        Ok(())
    }

    /// Defines a label, as in `goal=s=5 & d>1`. Properties can use it as `"goal"`, or as the formula `goal`.
    /// Without properties, it is preserved like a label of the model.
    pub fn define_label(&mut self, definition: &str) -> Result<()> {
        let assignments = self.assignments("--label", definition)?;
        self.labels.extend(assignments);
        Ok(())
    }

    /// Whether there is no property, whatever has been defined.
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Each property by itself, with its name or else its position, counted from 1.
    pub fn each(&self) -> impl Iterator<Item = (String, Self)> {
        self.selected().map(|(index, property)| {
            (
                property.name.clone().unwrap_or_else(|| (index + 1).to_string()),
                Self { only: Some(index), ..self.clone() },
            )
        })
    }

    /// The files that were read.
    pub(crate) fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.sources.iter().filter(|source| source.is_file).map(|source| source.origin.clone())
    }

    /// The names of the labels defined beside the properties.
    pub(crate) fn defined_labels(&self) -> impl Iterator<Item = &str> {
        self.labels.iter().map(|given| given.0.as_str())
    }

    /// Each constant that was given a value, with the text that this stands in.
    pub(crate) fn given_constants(&self) -> impl Iterator<Item = (&str, &Expr, &Text)> {
        self.constants.iter().map(|(name, value)| (name.as_str(), value, &self.sources[value.at.source]))
    }

    /// Whether this name is used or declared.
    pub(crate) fn mentions(&self, name: &str) -> bool {
        let mut is_used = self.definitions.iter().any(|definition| definition.name == name);
        self.each_node(|node| is_used |= matches!(node, Node::Name(used) if used == name));
        is_used
    }

    /// Whether a filter picks a single state.
    pub(crate) fn picks_a_state(&self) -> bool {
        let mut picks = false;
        self.each_node(|node| picks |= matches!(node, Node::Filter(kind) if kind == "first" || kind == "state"));
        picks
    }

    /// Equal for the same texts, whichever of their properties is selected.
    pub(crate) fn fingerprint(&self) -> String {
        blake3::hash(format!("{:?}", self.sources).as_bytes()).to_string()
    }

    /// The names that could be variables. Empty if every name is defined here.
    pub(crate) fn possible_variables(&self) -> Vec<String> {
        let mut names = std::collections::BTreeSet::new();
        self.each_node(|node| {
            if let Node::Name(name) = node {
                names.insert(name.as_str());
            }
        });
        let defined = self
            .definitions
            .iter()
            .map(|definition| &definition.name)
            .chain(self.constants.iter().chain(&self.labels).map(|given| &given.0));
        let defined: std::collections::BTreeSet<&str> = defined.map(String::as_str).collect();
        if names.is_subset(&defined) { Vec::new() } else { names.into_iter().map(str::to_owned).collect() }
    }

    /// The reward structures that are mentioned, each by its name or position. `None` if some position has to be computed.
    pub(crate) fn mentioned_rewards(&self) -> Option<Vec<String>> {
        let name = |structure: &Structure| match structure {
            Structure::Named(name) => Some(name.clone()),
            _ => None,
        };
        self.structures().into_iter().filter(|&structure| *structure != Structure::Time).map(name).collect()
    }

    /// The model with the reward structure that Storm's `T` stands for, if that is used.
    pub(crate) fn with_time<'a>(&self, mut model: Cow<'a, Model>) -> Cow<'a, Model> {
        if self.structures().contains(&&Structure::Time)
            && model.rewards.iter().all(|own| own.position != Rewards::TIME)
        {
            let time = Rewards::time(model.sparse.state_count(), &model.rewards);
            model.to_mut().rewards.push(time);
        }
        model
    }

    fn structures(&self) -> Vec<&Structure> {
        let mut structures = Vec::new();
        self.each_node(|node| match node {
            Node::Reward { structure, .. } => structures.push(structure),
            Node::Limited(_, limits) => structures.extend(limits.iter().filter_map(|(counter, _)| match counter {
                Counter::Rewards(structure) => Some(structure),
                _ => None,
            })),
            _ => {}
        });
        structures
    }

    fn each_node<'a>(&'a self, mut visit: impl FnMut(&'a Node)) {
        let definitions = self.definitions.iter().filter_map(|definition| definition.body.as_ref());
        let mut stack: Vec<&Expr> = self.list.iter().map(|property| &property.body).chain(definitions).collect();
        stack.extend(self.labels.iter().map(|label| &label.1));
        while let Some(expr) = stack.pop() {
            visit(&expr.node);
            stack.extend(expr.operands.iter().chain(&expr.bounds));
        }
    }

    fn selected(&self) -> impl Iterator<Item = (usize, &Property)> {
        self.list.iter().enumerate().filter(|(index, _)| self.only.is_none_or(|only| only == *index))
    }

    fn add(&mut self, source: Text) -> Result<()> {
        let items = self.parse(source, parser::file)?;
        let mut taken: rustc_hash::FxHashSet<(bool, String)> = self.definitions.iter().map(Definition::key).collect();
        taken.extend(self.list.iter().filter_map(|property| Some((true, property.name.clone()?))));
        for item in &items {
            let (key, at) = match item {
                Item::Definition(definition) => (Some(definition.key()), definition.at),
                Item::Property(property) => (property.name.clone().map(|name| (true, name)), property.body.at),
            };
            if let Some((_, name)) = key.filter(|key| !taken.insert(key.clone())) {
                return Err(self.error(at, format!("the name {name} is defined twice")));
            }
        }
        for item in items {
            match item {
                Item::Definition(definition) => self.definitions.push(definition),
                Item::Property(property) => self.list.push(property),
            }
        }
        Ok(())
    }

    fn assignments(&mut self, option: &str, text: &str) -> Result<Vec<(String, Expr)>> {
        let assignments = self
            .parse(Text { origin: option.into(), content: text.into(), is_file: false }, |source, text| {
                assignments(&parser::PROPERTIES, source, text)
            })?;
        for (index, (name, value)) in assignments.iter().enumerate() {
            if self.constants.iter().chain(&self.labels).chain(&assignments[..index]).any(|(known, _)| known == name) {
                return Err(self.error(value.at, format!("the name {name} is given twice")));
            }
        }
        Ok(assignments)
    }

    fn parse<T>(&mut self, source: Text, parse: impl FnOnce(usize, &str) -> Outcome<T>) -> Result<T> {
        let parsed = parse(self.sources.len(), &source.content);
        self.sources.push(source);
        parsed.map_err(|(at, cause)| self.error(at, cause))
    }

    fn error(&self, at: Position, cause: impl Into<String>) -> Error {
        self.sources[at.source].error(at, cause)
    }
}
