//! PRISM's property language.
//!
//! [`Properties`] collects texts, which `parser` turns into `items`; `selection` says which of those are meant.
//! Against a model, `resolve` looks up names and checks types, `atoms` replaces each maximal state formula by its set of states, and `needs`
//! says what a quotient must keep. `print` writes the properties again, over the quotient's labels,
//! and `storm` puts those in Storm's words. `coalition` has what only games need.

mod atoms;
mod coalition;
mod constants;
mod demand;
mod items;
mod needs;
mod operators;
mod parser;
mod paths;
mod positions;
mod print;
mod query;
mod resolve;
mod selection;
mod storm;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

pub(crate) use self::atoms::{Analysis, Rewritten};
pub use self::constants::Constant;
pub(crate) use self::demand::Demand;
use self::items::{Definition, Item, Property};
pub(crate) use self::needs::{Literal, Needs, Objective};
pub(crate) use self::query::Query;
pub(crate) use self::storm::{ForStorm, beyond_exact_mode, beyond_prism};
use crate::error::{Error, Result};
pub(crate) use crate::expression::ast::Direction;
use crate::expression::ast::Expr;
use crate::expression::parser::{Outcome, assignments};
use crate::expression::text::{Position, Text};
use crate::io::read_text;

const MAX_TEXT: u64 = 16 << 20;

/// Properties to preserve, with the constants, labels and formulas that they use.
///
/// Each method that adds text fails if it is malformed or uses what is not supported. Names are looked
/// up only later, when the properties meet a model.
#[derive(Debug, Clone, Default)]
pub struct Properties {
    /// These lists are shared, since there may be a copy for each property.
    sources: Arc<Vec<Text>>,
    definitions: Arc<Vec<Definition>>,
    list: Arc<Vec<Property>>,
    /// Values from outside the files.
    constants: Vec<(String, Expr)>,
    /// Labels from outside the files. They serve as formulas too.
    labels: Vec<(String, Expr)>,
    /// Constants with several values.
    ranges: Vec<(String, Vec<Expr>)>,
    /// The positions of the properties to preserve, ascending, if not all. The others can still be referred to.
    only: Option<Vec<usize>>,
    defers_errors: bool,
}

impl Properties {
    /// Adds the content of a property file.
    pub fn add_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let text = read_text(path.as_ref(), MAX_TEXT)?;
        self.add(Text { origin: path.as_ref().into(), content: text, is_file: true })
    }

    /// Adds one property, or anything else that a property file may hold.
    pub fn add_text(&mut self, text: &str) -> Result<()> {
        self.add(Text { origin: "<property>".into(), content: text.into(), is_file: false })
    }

    /// From now on, a property that is malformed is no error until it is used. So [`each`](Self::each) of the others can be.
    pub fn defer_errors(&mut self) {
        self.defers_errors = true;
    }

    /// Gives constants their values, as in `T=100,K=2`. They may be the properties' or the model's. One of the properties
    /// can have a range, as in `k=1:5` or `T=0:0.5:2`. A property that uses it then stands for one with each value.
    pub fn set_constants(&mut self, assignments: &str) -> Result<()> {
        for (name, mut parts) in self.assignments("<constants>", assignments)? {
            if parts.len() == 1 {
                self.constants.push((name, parts.remove(0)));
            } else {
                let values = constants::range(&parts).map_err(|cause| self.error(parts[0].at, cause))?;
                self.ranges.push((name, values));
            }
        }
        Ok(())
    }

    /// Gives one constant its value.
    pub fn set_constant(&mut self, name: &str, value: impl Into<Constant>) -> Result<()> {
        self.set_constants(&format!("{name}={}", value.into()))
    }

    /// Defines a label, as in `goal=s=5 & d>1`. Properties can use it as `"goal"`, or as the formula `goal`.
    /// Without properties, it is preserved like a label of the model.
    pub fn define_label(&mut self, definition: &str) -> Result<()> {
        for (name, mut parts) in self.assignments("<label>", definition)? {
            if let Some(second) = parts.get(1) {
                return Err(self.error(second.at, "a label has no range"));
            }
            self.labels.push((name, parts.remove(0)));
        }
        Ok(())
    }

    /// Whether there is no property, whatever has been defined.
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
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

    /// Likewise each constant with a range, and the first of its values.
    pub(crate) fn given_ranges(&self) -> impl Iterator<Item = (&str, &Expr, &Text)> {
        self.ranges.iter().map(|(name, values)| (name.as_str(), &values[0], &self.sources[values[0].at.source]))
    }

    /// Equal for the same texts, whichever of their properties is selected.
    pub(crate) fn fingerprint(&self) -> String {
        let mut hasher = blake3::Hasher::new();
        for Text { origin, content, .. } in self.sources.iter() {
            hasher.update(format!("{origin:?} {} ", content.len()).as_bytes()).update(content.as_bytes());
        }
        hasher.finalize().to_string()
    }

    pub(crate) fn add(&mut self, source: Text) -> Result<()> {
        let defers_errors = self.defers_errors;
        let items = self.parse(source, |index, text| parser::file(index, text, defers_errors))?;
        let mut taken: FxHashSet<(bool, String)> = self.definitions.iter().map(Definition::key).collect();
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
                Item::Definition(definition) => Arc::make_mut(&mut self.definitions).push(definition),
                Item::Property(property) => Arc::make_mut(&mut self.list).push(property),
            }
        }
        Ok(())
    }

    fn assignments(&mut self, option: &str, text: &str) -> Result<Vec<(String, Vec<Expr>)>> {
        let assignments = self
            .parse(Text { origin: option.into(), content: text.into(), is_file: false }, |source, text| {
                assignments(&parser::PROPERTIES, source, text)
            })?;
        let known = self.constants.iter().chain(&self.labels).map(|given| &given.0);
        let mut known: FxHashSet<&String> = known.chain(self.ranges.iter().map(|range| &range.0)).collect();
        if let Some((name, parts)) = assignments.iter().find(|(name, _)| !known.insert(name)) {
            return Err(self.error(parts[0].at, format!("the name {name} is given twice")));
        }
        Ok(assignments)
    }

    fn parse<T>(&mut self, source: Text, parse: impl FnOnce(usize, &str) -> Outcome<T>) -> Result<T> {
        let parsed = parse(self.sources.len(), &source.content);
        Arc::make_mut(&mut self.sources).push(source);
        parsed.map_err(|malformed| malformed.error(&self.sources[malformed.at.source]))
    }

    fn error(&self, at: Position, cause: impl Into<String>) -> Error {
        self.sources[at.source].error(at, cause)
    }
}
