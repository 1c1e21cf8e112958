//! Decides how much of a source to build for an answer.
//!
//! Its likely states alone often give one. They are tried first with little work, and with much if the model may be
//! infinite or turns out too large.

use super::answer::Answer;
use super::{Question, tighten};
use crate::error::{ErrorKind, Result};
use crate::explore::Builder;
use crate::format::ReadOptions;
use crate::import::{self, Source};
use crate::model::{Model, ModelType};
use crate::property::Query;
use crate::soundness::Form;
use crate::truncate::{self, Attempt, PATIENT, Request};

/// The work for a first try, which comes to a tenth of a second.
const HASTY: u64 = 150_000_000;
/// Where the likely states have given some bounds, a model that may be infinite is built no further than this.
const MAX_STATES: u64 = 5_000_000;

impl Question<'_> {
    /// The whole model, or `None` if the answer is as good as it will get without it.
    pub(super) fn build(&self, source: &Source, reading: &ReadOptions, answer: &mut Answer) -> Result<Option<Model>> {
        let mut limited = reading.clone();
        let mut builder = import::builder(source.clone(), reading)?;
        let may_be_infinite = truncate::has_unbounded_variable(builder.program());
        let is_timed = |form| [Form::Deadline, Form::Window, Form::RewardOver].contains(form);
        let is_promising = builder.program().kind == ModelType::Ctmc
            && builder.case().is_some_and(|case| case.forms().iter().any(is_timed));
        let mut has_bounds = false;
        if may_be_infinite || is_promising {
            has_bounds = self.try_likely_states(&builder, if may_be_infinite { PATIENT } else { HASTY }, answer)?;
        }
        if answer.is_precise || has_bounds && answer.is_stopped {
            return Ok(None);
        } else if has_bounds && may_be_infinite {
            limited.building.max_states.get_or_insert(MAX_STATES);
            builder = import::builder(source.clone(), &limited)?;
        }
        let error = match builder.build(self.progress) {
            Ok(model) => return Ok(Some(model)),
            Err(error) => error,
        };
        match error.kind() {
            ErrorKind::Stopped if has_bounds => answer.is_stopped = true,
            ErrorKind::StateLimit | ErrorKind::OutOfMemory | ErrorKind::TooLarge => {
                if !may_be_infinite {
                    has_bounds |= self.try_likely_states(&builder, PATIENT, answer)?;
                }
                if !has_bounds {
                    return Err(error);
                } else if !answer.is_precise {
                    answer.warnings.push(format!("the bounds are from the likely states alone: {error}"));
                }
            }
            _ => return Err(error),
        }
        Ok(None)
    }

    /// Says whether they gave any bounds.
    fn try_likely_states(&self, builder: &Builder, work: u64, answer: &mut Answer) -> Result<bool> {
        let Self { properties, options, progress, .. } = *self;
        let request = Request { properties, tolerance: options.precision, work, progress };
        let Attempt::Made(truncated) = truncate::of_source(builder, request)? else { return Ok(false) };
        let query = Query::new(properties, &truncated.model)?;
        answer.states = truncated.model.sparse.state_count();
        answer.warnings = truncated.model.warnings.iter().chain(&query.warnings).cloned().collect();
        tighten::conclude(truncated.bounds[0], &query, options.precision, answer);
        answer.is_stopped = !answer.is_precise && progress.should_stop();
        Ok(true)
    }
}
