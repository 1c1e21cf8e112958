//! One property, ready to be answered on a model.

use std::sync::Arc;

use bitvec::vec::BitVec;

use super::constants::spell;
use super::{Analysis, Properties};
use crate::error::{Error, ErrorKind, Result};
use crate::expression::ast::{Expr, Node};
use crate::model::Model;

pub struct Query<'a> {
    properties: &'a Properties,
    pub body: Expr,
    /// The states of each `Node::Atom`.
    pub atoms: Arc<[BitVec]>,
    pub warnings: Vec<String>,
}

impl<'a> Query<'a> {
    /// For the first of the selected properties.
    pub fn new(properties: &'a Properties, model: &Model) -> Result<Self> {
        Self::each(properties, model)?.into_iter().next().ok_or_else(|| Error::internal("no property is selected"))
    }

    /// For each selected property, and each value of the ranges that it depends on.
    pub fn each(properties: &'a Properties, model: &Model) -> Result<Vec<Self>> {
        let analysis = Analysis::of(properties, model, true)?;
        let warnings = analysis.warnings().to_vec();
        let atoms: Arc<[BitVec]> = analysis.atoms.into_iter().map(|atom| atom.states).collect();
        let query = |body| Self { properties, body, atoms: Arc::clone(&atoms), warnings: warnings.clone() };
        Ok(analysis.bodies.into_iter().map(query).collect())
    }

    /// Refuses a property with a constant that has no value.
    pub fn require_constants(&self) -> Result<()> {
        let mut stack = vec![&self.body];
        while let Some(expr) = stack.pop() {
            if let Node::Undefined(name) = &expr.node {
                let cause = format!("the constant {name} needs a value: give `constants = {name}=VALUE`");
                return Err(self.error(expr, cause).with_kind(ErrorKind::MissingConstant));
            }
            stack.extend(expr.operands.iter().chain(&expr.bounds));
        }
        Ok(())
    }

    pub fn error(&self, expr: &Expr, cause: impl Into<String>) -> Error {
        self.properties.error(expr.at, cause)
    }
}

impl Properties {
    /// Takes out the constants that have a range, each with its values as they are spelled.
    pub(crate) fn take_ranges(&mut self) -> Vec<(String, Vec<String>)> {
        let spelled = |value: &Expr| if let Node::Literal(value) = value.node { Some(spell(value)) } else { None };
        self.ranges.drain(..).map(|(name, values)| (name, values.iter().filter_map(spelled).collect())).collect()
    }

    /// The first of the selected properties, as it was written.
    pub(crate) fn first_text(&self) -> &str {
        self.selected().next().map_or("", |(_, property)| &property.text)
    }
}
