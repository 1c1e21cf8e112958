//! An answer as the command line shows it, in text and in JSON.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use simmin::{Answer, Estimate, Verdict};

use crate::cli::wording::with_flags;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Record {
    pub name: String,
    pub property: String,
    /// Those that have a range.
    pub constants: IndexMap<String, Value>,
    /// A number, a truth, `"undecided"`, a list of the least and the greatest number, or null.
    pub value: Value,
    pub lower: Value,
    pub upper: Value,
    /// The exact value as text, or a list of the least and the greatest.
    #[serde(default, skip_serializing_if = "Value::is_null")]
    pub fraction: Value,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub no_fraction: Option<String>,
    /// `simmin`, or the checker that the property is left to.
    pub by: String,
    pub precise: bool,
    pub stopped: bool,
    pub states: usize,
    pub missing: Option<String>,
    pub next_command: Option<String>,
    /// With `--keep-going`, why the property was refused.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    pub warnings: Vec<String>,
}

/// JSON has no infinite numbers.
fn number(value: f64) -> Value {
    match value {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ => value.into(),
    }
}

/// With all its digits, and an exponent only where that is shorter.
pub fn spell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(ends) => ends.iter().map(spell).collect::<Vec<_>>().join(" to "),
        _ => {
            let text = value.to_string();
            text.strip_suffix(".0").unwrap_or(&text).to_owned()
        }
    }
}

/// A bound with as few digits as leave it on its side, and near where it was.
pub fn outwards(bound: f64, other: f64) -> f64 {
    let slack = (bound - other).abs() / 50.0;
    let target = if bound < other { bound - slack / 2.0 } else { bound + slack / 2.0 };
    let slack = if slack.is_finite() { slack } else { 0.0 };
    let mut rounded = (0..17).filter_map(|digits| format!("{target:.digits$e}").parse::<f64>().ok());
    let is_fit = |&short: &f64| (short - target).abs() < slack / 2.0 && short.signum() == bound.signum();
    if bound == 0.0 || bound == 1.0 { bound } else { rounded.find(is_fit).unwrap_or(bound) }
}

impl Record {
    pub fn of(answer: &Answer) -> Self {
        let ends = |least: &Estimate, greatest: &Estimate| [number(least.lower), number(greatest.upper)];
        let (value, [lower, upper]) = match &answer.verdict {
            Verdict::Number(only) => (number(only.value), ends(only, only)),
            Verdict::Range(least, greatest) => {
                (vec![number(least.value), number(greatest.value)].into(), ends(least, greatest))
            }
            &Verdict::Truth(truth) => (truth.into(), [truth.into(), truth.into()]),
            Verdict::Undecided => ("undecided".into(), Default::default()),
            _ => Default::default(),
        };
        let missing = if let Verdict::Missing(missing) = &answer.verdict { Some(missing.clone()) } else { None };
        let next_command = answer.quotient.as_ref().map(|written| written.next_command.clone());
        let error = if let Verdict::Refused(cause) = &answer.verdict { Some(with_flags(cause)) } else { None };
        let by = match &next_command {
            _ if missing.is_none() && error.is_none() => "simmin",
            Some(command) if command.starts_with("storm") => "storm",
            Some(command) if command.starts_with("prism") => "prism",
            _ => "nobody",
        };
        let mut warnings = answer.warnings.clone();
        if !answer.is_precise && !answer.is_stopped && lower != Value::Null {
            warnings.push(format!("{}: no closer bounds could be proved", answer.title()));
        }
        warnings.extend(answer.no_fraction.iter().map(|cause| format!("{} has no fraction: {cause}", answer.title())));
        let constant = |(name, value): &(String, String)| (name.clone(), value.parse().unwrap_or_default());
        Self {
            name: answer.name.clone(),
            property: answer.property.clone(),
            constants: answer.constants.iter().map(constant).collect(),
            value,
            lower,
            upper,
            fraction: match &answer.fractions[..] {
                [] => Value::Null,
                [only] => only.as_str().into(),
                ends => ends.into(),
            },
            no_fraction: answer.no_fraction.clone(),
            by: by.into(),
            precise: answer.is_precise,
            stopped: answer.is_stopped,
            states: answer.states,
            missing,
            next_command,
            error,
            warnings,
        }
    }

    /// The value with its bounds, or why there is none.
    pub fn result(&self) -> String {
        if let Some(missing) = &self.missing {
            return format!("not answered: simmin lacks {missing}");
        } else if self.error.is_some() {
            return "refused".into();
        }
        if !self.fraction.is_null() {
            let [fraction, value] = [&self.fraction, &self.value].map(spell);
            return if fraction == value {
                format!("{value} (exactly)")
            } else {
                format!("{fraction} (about {value})")
            };
        }
        let bounds = match (self.lower.as_f64(), self.upper.as_f64()) {
            (Some(lower), Some(upper)) => [outwards(lower, upper).into(), outwards(upper, lower).into()],
            _ => [self.lower.clone(), self.upper.clone()],
        };
        let bounds = match &self.value {
            _ if self.lower.is_null() || self.lower.is_boolean() => String::new(),
            Value::Number(_) | Value::String(_) if self.lower == self.upper => " (exactly)".into(),
            _ => format!(" in [{}, {}]", spell(&bounds[0]), spell(&bounds[1])),
        };
        format!("{}{bounds}{}", spell(&self.value), if self.stopped { ", stopped early" } else { "" })
    }

    pub fn text(&self) -> String {
        let command = self.next_command.as_ref().map(|command| format!("  check its quotient with: {command}\n"));
        format!("{}: {}\n  {}\n{}", self.name, self.property, self.result(), command.unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shortened_bounds_never_move_inwards() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let lower = (random.f64() - 0.2) * 10f64.powi(random.i32(-20..20));
            let upper = lower + lower.abs() * 10f64.powi(random.i32(-17..1));
            let [below, above] = [outwards(lower, upper), outwards(upper, lower)];
            assert!(below <= lower && upper <= above && above - below <= 1.1 * (upper - lower), "{lower} {upper}");
        }
        assert_eq!(outwards(0.123_456_789_1, 0.123_457), 0.123_456_787);
    }
}
