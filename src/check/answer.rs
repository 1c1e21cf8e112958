//! What checking a property yields.

use crate::export::Written;
use crate::solve::Bounds;

/// What is known of one property, for one value of each constant.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Answer {
    /// The property's name, or else its position, counted from 1.
    pub name: String,
    /// The property as it was written.
    pub property: String,
    /// The name and the value of each constant that was given a range.
    pub constants: Vec<(String, String)>,
    /// Its value in the initial states.
    pub verdict: Verdict,
    /// With [`exact`](crate::ReadOptions::exact) numbers, the number of the verdict in lowest terms, as `3/8`, `2` or
    /// `Infinity`, or the two numbers of a range.
    pub fractions: Vec<String>,
    /// Why the verdict was found in doubles although exact numbers were asked for.
    pub no_fraction: Option<String>,
    /// Whether the verdict is true or false, or has bounds as close as was asked.
    pub is_precise: bool,
    /// Whether the work on it was stopped early.
    pub is_stopped: bool,
    /// How many states the model had that was solved.
    pub states: usize,
    /// The quotient that was written for another checker.
    pub quotient: Option<Written>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// The value of a property.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Verdict {
    /// A number.
    Number(Estimate),
    /// The least and the greatest of several numbers: those of the initial states, or of `filter(range, ...)`.
    Range(Estimate, Estimate),
    /// Whether it holds in all initial states.
    Truth(bool),
    /// The bounds do not decide whether it holds, or the work was stopped before there were any.
    Undecided,
    /// simmin cannot answer. This names what it lacks.
    Missing(String),
    /// With [`keep_going`](crate::CheckOptions::keep_going), the message of the error that the property met.
    Refused(String),
}

/// A number between two bounds, which may be infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// A number with few digits near the middle of the bounds.
    pub value: f64,
    /// The true value is at least this.
    pub lower: f64,
    /// The true value is at most this.
    pub upper: f64,
}

impl Answer {
    pub(super) fn new(name: String, property: &str, constants: Vec<(String, String)>) -> Self {
        Self {
            name,
            property: property.to_owned(),
            constants,
            verdict: Verdict::Undecided,
            fractions: Vec::new(),
            no_fraction: None,
            is_precise: false,
            is_stopped: false,
            states: 0,
            quotient: None,
            warnings: Vec::new(),
        }
    }

    /// Its name, with the constants that have a range.
    pub fn title(&self) -> String {
        let values = self.constants.iter().map(|(name, value)| format!(", {name}={value}"));
        std::iter::once(self.name.clone()).chain(values).collect()
    }
}

impl Estimate {
    pub(super) fn of(bounds: Bounds) -> Self {
        let Bounds { lower, upper } = bounds;
        let middle = match (lower.is_finite(), upper.is_finite()) {
            (true, false) => lower,
            (false, true) => upper,
            (false, false) if lower < upper => 0.0,
            _ => bounds.middle().clamp(lower, upper),
        };
        let rounded = (0..17).filter_map(|digits| format!("{middle:.digits$e}").parse::<f64>().ok());
        let is_near = |value: &f64| (lower..=upper).contains(value) && (value - middle).abs() <= (upper - lower) / 8.0;
        let value = if (upper - lower).is_finite() { { rounded }.find(is_near).unwrap_or(middle) } else { middle };
        Self { value, lower, upper }
    }
}
