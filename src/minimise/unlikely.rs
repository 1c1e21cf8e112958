//! Minimising within a tolerance: the unlikely states go first, and the rest is minimised as ever.

use super::{MinimiseOptions, Quotient, minimise_all};
use crate::error::Result;
use crate::model::{Model, State};
use crate::progress::Progress;
use crate::property::Analysis;
use crate::soundness::{Case, Reduction};
use crate::truncate::{self, Attempt, PATIENT, Request};

pub fn minimise_within(
    tolerance: f64,
    model: &Model,
    options: &MinimiseOptions,
    progress: &dyn Progress,
) -> Result<Quotient> {
    truncate::require_tolerance(tolerance)?;
    model.require_initial_states()?;
    options.require_fit_for(model)?;
    if let Some(error) = model.origin.as_ref().and_then(|origin| origin.error_bound) {
        return Ok(minimise_all(model, options, progress)?.within(error));
    }
    let whole = options.properties.with_time(model.with_deadlock_loops());
    let analysis = Analysis::new(&options.properties, &whole)?;
    let case = Case::new(whole.kind, analysis.forms().chain(options.purpose().further_forms()), &options.without);
    let lacks_mass = || {
        (!whole.kind.is_continuous() && !whole.sparse.is_stochastic())
            .then(|| "some probabilities sum to less than 1".into())
    };
    let (attempt, kept) = match truncate::objection(&case).or_else(lacks_mass) {
        Some(reason) => (Attempt::Refused(reason), Vec::new()),
        None => {
            truncate::of_model(&whole, Request { properties: &options.properties, tolerance, work: PATIENT, progress })?
        }
    };
    let reason = match attempt {
        Attempt::Made(truncated) if truncated.sink.is_none() => "every state is too likely".into(),
        Attempt::Made(truncated) if truncated.error() <= tolerance => {
            let mut quotient = minimise_all(&truncated.model, options, progress)?.within(truncated.error());
            let mut class_of = vec![State::NONE; whole.sparse.state_count()];
            for (&state, &class) in kept.iter().zip(&quotient.class_of) {
                class_of[state] = class;
            }
            quotient.class_of = class_of;
            quotient.source = model.origin.as_ref().map(|origin| origin.is_numbered.then(|| model.variables.clone()));
            return Ok(quotient);
        }
        Attempt::Made(_) => "no bound within the tolerance could be proved".into(),
        Attempt::Refused(reason) => reason,
    };
    let mut quotient = minimise_all(model, options, progress)?;
    quotient.report.preserves += &format!(". No state was left out as unlikely, because {reason}");
    Ok(quotient)
}

impl Quotient {
    fn within(mut self, error: f64) -> Self {
        let report = &mut self.report;
        // Two digits, rounded up.
        report.preserves += &format!(": only for the bounds as given, and to within a relative {:.1e}", error * 1.05);
        report.error_bound = Some(error);
        report.is_least = false;
        report.reductions.push(Reduction::UnlikelyStates);
        report.reductions.sort_unstable();
        report.reductions.dedup();
        self
    }
}
