//! What a property file holds.

use crate::expression::ast::{Expr, Type};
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
}

impl Property {
    /// How to call it in a message.
    pub fn title(&self) -> String {
        self.name.as_ref().map_or_else(|| format!("`{}`", self.text), |name| format!("\"{name}\""))
    }

    /// Its line in a property file, with this body.
    pub fn line(&self, body: &str) -> String {
        self.name.as_ref().map_or_else(|| format!("{body};"), |name| format!("\"{name}\": {body};"))
    }
}

pub enum Item {
    Definition(Definition),
    Property(Property),
}
