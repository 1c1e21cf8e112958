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

pub enum Item {
    Definition(Definition),
    Property(Property),
}
