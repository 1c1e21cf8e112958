//! What a property file holds.

use crate::expression::ast::{Expr, Type};
use crate::expression::parser::Malformed;
use crate::expression::text::Position;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Constant(Type),
    Label,
    Formula,
}

#[derive(Debug, Clone)]
pub struct Definition {
    pub role: Role,
    pub name: String,
    /// `None` for an undefined constant.
    pub body: Option<Expr>,
    pub at: Position,
}

impl Definition {
    /// Its name, and whether that is written in quotes. No two definitions or properties may share this.
    pub fn key(&self) -> (bool, String) {
        (self.role == Role::Label, self.name.clone())
    }
}

#[derive(Debug, Clone)]
pub struct Property {
    pub name: Option<String>,
    pub body: Expr,
    /// As it was written, on one line.
    pub text: String,
    /// Why it could not be parsed, if that error was deferred. The body then means nothing.
    pub fault: Option<Malformed>,
}

impl Property {
    /// How to call it in a message.
    pub fn title(&self) -> String {
        self.name.as_ref().map_or_else(|| format!("`{}`", self.text), |name| format!("\"{name}\""))
    }

    /// Its name, or else its position counted from 1.
    pub fn name_or(&self, index: usize) -> String {
        self.name.clone().unwrap_or_else(|| (index + 1).to_string())
    }
}

/// A line of a property file.
pub fn line(name: Option<&str>, body: &str) -> String {
    name.map_or_else(|| format!("{body};"), |name| format!("\"{name}\": {body};"))
}

pub enum Item {
    Definition(Definition),
    Property(Property),
}
