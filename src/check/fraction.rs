//! Answers a property in rationals, or says why it has no fraction.

use std::borrow::Cow;

use dashu_ratio::RBig;

use super::{Answer, Estimate, Input, Question, Verdict};
use crate::error::{ErrorKind, Result};
use crate::exact::{Finding, Value, evaluate};
use crate::import;
use crate::model::Model;

impl<'a> Question<'a> {
    pub(super) fn is_exact(&self) -> bool {
        match self.input {
            Input::Model(model) => model.is_exact(),
            Input::Source(_) => self.options.reading.exact,
        }
    }

    /// Gives the answer its verdict, or else its `no_fraction`. Returns the exact model, if there is one.
    pub(super) fn answer_exactly(&self, answer: &mut Answer) -> Result<Option<Cow<'a, Model>>> {
        let outcome = self.exact_model().and_then(|model| {
            let (finding, states) = evaluate(&model, self.properties, self.progress)?;
            answer.states = states;
            answer.warnings.clone_from(&model.warnings);
            conclude(finding, answer);
            Ok(model)
        });
        match outcome {
            // If the fault is not one of rationals, then doubles meet it too.
            Err(error) if matches!(error.kind(), ErrorKind::Invalid | ErrorKind::UnsupportedModel) => {
                answer.no_fraction = Some(error.cause().to_owned());
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    fn exact_model(&self) -> Result<Cow<'a, Model>> {
        let reading = self.options.reading_for(self.properties);
        Ok(match self.input {
            Input::Model(model) => Cow::Borrowed(model),
            Input::Source(source) => Cow::Owned(import::builder(source.clone(), &reading)?.build(self.progress)?),
        })
    }
}

fn conclude(finding: Finding, answer: &mut Answer) {
    match finding {
        Finding::None(cause) => answer.no_fraction = Some(cause),
        Finding::Truth(truth) => answer.verdict = Verdict::Truth(truth),
        Finding::Number(only) => {
            answer.verdict = Verdict::Number(estimate(&only));
            answer.fractions = vec![only.to_string()];
        }
        Finding::Range(least, greatest) => {
            answer.verdict = Verdict::Range(estimate(&least), estimate(&greatest));
            answer.fractions = vec![least.to_string(), greatest.to_string()];
        }
    }
    answer.is_precise = answer.no_fraction.is_none();
}

/// The nearest double, between those on either side.
fn estimate(value: &Value) -> Estimate {
    let Value::Finite(fraction) = value else {
        return Estimate { value: f64::INFINITY, lower: f64::INFINITY, upper: f64::INFINITY };
    };
    let value = fraction.to_f64().value().clamp(f64::MIN, f64::MAX);
    let rounded = RBig::try_from(value).unwrap_or_default();
    let lower = if rounded > *fraction { value.next_down() } else { value };
    let upper = if rounded < *fraction { value.next_up() } else { value };
    Estimate { value, lower, upper }
}
