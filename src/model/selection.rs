//! Saying which parts of a model matter.

/// Which of a model's labels, reward structures or variables are meant.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Selection {
    /// Every one.
    #[default]
    All,
    /// Those with these names. A reward structure also answers to its position, counted from 1.
    Named(Vec<String>),
}

impl Selection {
    /// None at all.
    pub const NONE: Self = Self::Named(Vec::new());

    /// Those with these names.
    pub fn named<T: Into<String>>(names: impl IntoIterator<Item = T>) -> Self {
        Self::Named(names.into_iter().map(Into::into).collect())
    }

    pub(crate) fn includes(&self, answers_to: impl Fn(&str) -> bool) -> bool {
        *self == Self::All || self.names().iter().any(|name| answers_to(name))
    }

    /// The names that were asked for.
    pub(crate) fn names(&self) -> &[String] {
        match self {
            Self::All => &[],
            Self::Named(names) => names,
        }
    }
}

/// Whether the names of actions tell choices apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Actions {
    /// A step is matched only by a step with the same action.
    Keep,
    /// Actions are dropped.
    Ignore,
}
