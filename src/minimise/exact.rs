//! The quotient of an exact model. The plan is made as for any other, and `crate::exact` carries it out.

use std::borrow::Cow;

use super::plan::Plan;
use super::{MinimiseOptions, Quotient, Report, markov};
use crate::error::{Result, bail};
use crate::exact::{Reduced, reduce};
use crate::model::Model;
use crate::progress::Progress;
use crate::soundness::Reduction;

pub fn quotient_of(model: &Model, options: &MinimiseOptions, progress: &dyn Progress) -> Result<Quotient> {
    if options.certify && (!model.is_exact() || model.origin.as_ref().is_some_and(|origin| !origin.is_numbered)) {
        bail!(Options: "a certificate needs the whole model, with exact numbers; read it with narrowed options");
    }
    model.require_initial_states()?;
    options.lp_solver.require()?;
    options.require_fit_for(model)?;
    progress.stage("planning", "");
    let input = options.properties.with_time(model.with_deadlock_loops());
    let embedded = markov::embedded(Cow::Borrowed(&input));
    let plan = Plan::new(&embedded, options)?;
    let Reduced {
        mut model,
        properties,
        class_of,
        certificate,
        mut made,
        eliminated,
        pairs,
        is_budget_spent,
        is_arbitrary,
    } = reduce(&input, options, &|reduction| plan.may(reduction), progress)?;
    model.sources = input.sources.iter().cloned().chain(options.properties.files()).collect();
    model.unlike_storm.clone_from(&input.unlike_storm);
    model.unlike_storm.extend(properties.iter().flat_map(|properties| properties.unlike_storm.clone()));
    made.extend(input.origin.iter().flat_map(|origin| &origin.reductions));
    let report = Report {
        error_bound: None,
        relation: plan.method.relation,
        reductions: made.into_iter().collect(),
        is_directed: plan.may(Reduction::Directed),
        reason: plan.method.reason,
        preserves: plan.preserves,
        // With properties, what held a reduction back may be gone, and no second plan is made to see that.
        is_least: !is_budget_spent && !is_arbitrary && (properties.is_none() || eliminated > 0),
        is_budget_spent,
        eliminated,
        pairs,
        warnings: plan.warnings,
    };
    let source = input.origin.as_ref().map(|origin| origin.is_numbered.then(|| input.variables.clone()));
    Ok(Quotient { model, class_of, source, properties, certificate, report })
}
