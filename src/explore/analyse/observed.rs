//! The terms whose values the model gets.

use crate::expression::terms::Term;

/// What the model gets of an observed term.
#[derive(Debug, Clone, PartialEq)]
pub enum Role {
    Label(String),
    /// A state formula of the properties, by its text.
    Formula(String),
    Variable(String),
}

impl std::fmt::Display for Role {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Label(name) => write!(f, "the label \"{name}\""),
            Self::Formula(text) if text.len() > 120 => f.write_str("a state formula of the properties"),
            Self::Formula(text) if text.starts_with('"') && text.matches('"').count() == 2 && text.ends_with('"') => {
                write!(f, "the label {text}")
            }
            Self::Formula(text) => write!(f, "the formula `{text}`"),
            Self::Variable(name) => write!(f, "the preserved variable {name}"),
        }
    }
}

pub struct Observed {
    pub term: Term,
    pub role: Role,
}
