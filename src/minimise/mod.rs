//! From a model to its quotient.
//!
//! A `Plan` has what must be preserved, and the reductions that are sound for that. `reduce` then takes a `Draft` through the
//! reductions, and `assemble` turns the last one into the model of a [`Quotient`]. [`lift`] takes a [`Strategy`]
//! the other way. `game` has what differs where two sides choose.

mod assemble;
mod directed;
mod draft;
mod eliminate;
mod exact;
mod game;
mod markov;
mod method;
mod observe;
mod options;
mod plan;
mod polish;
mod reduce;
mod restrict;
mod settle;
mod strategy;
mod timeless;
mod unlikely;
mod wanted;

use std::borrow::Cow;

use self::draft::Draft;
pub use self::options::MinimiseOptions;
use self::plan::Plan;
pub use self::strategy::{Strategy, StrategyStyle, lift};
pub(crate) use self::strategy::{carry, lift_with_distances, secure};
pub(crate) use self::wanted::Extras;
use crate::certify::Certificate;
use crate::error::{Result, bail};
use crate::model::{Actions, Model, ModelType, Selection, State, Variable};
use crate::progress::Progress;
use crate::property::Rewritten;
use crate::relation::Relation;
use crate::simulation::{SimulationOptions, compare};
use crate::soundness::Reduction;

/// Computes the least model that is equivalent from the initial states, for what the options preserve.
///
/// An [exact](Model::is_exact) model gets an exact quotient. A state with no transition counts as a `deadlock` state with a self-loop, as it does for PRISM.
///
/// # Errors
/// If the options name what the model lacks, or ask for a relation that is undefined on it or that
/// could change one of the properties.
pub fn minimise(model: &Model, options: &MinimiseOptions, progress: &dyn Progress) -> Result<Quotient> {
    if model.is_exact() || options.certify {
        crate::truncate::refuse_exact(options.tolerance)?;
        return exact::quotient_of(model, options, progress);
    }
    match options.tolerance {
        Some(tolerance) => unlikely::minimise_within(tolerance, model, options, progress),
        None => minimise_all(model, options, progress),
    }
}

/// It leaves out no state for being unlikely.
fn minimise_all(model: &Model, options: &MinimiseOptions, progress: &dyn Progress) -> Result<Quotient> {
    let input = prepared(model, options)?;
    let mut quotient = quotient_of(&input, options, progress)?;
    if (input.kind, quotient.report.relation) == (ModelType::Ctmdp, Relation::Probabilistic)
        && has_drifted(&input, &quotient, options, progress)
    {
        quotient =
            quotient_of(&input, &MinimiseOptions { relation: Some(Relation::Strong), ..options.clone() }, progress)?;
        quotient.report.reason =
            "probabilistic simulation is not transitive on this CTMDP, and its quotient would not simulate the input"
                .into();
    }
    Ok(quotient)
}

/// The model as it is minimised: with a loop in each deadlock state, and with the rewards that the properties imply.
fn prepared<'a>(model: &'a Model, options: &MinimiseOptions) -> Result<Cow<'a, Model>> {
    if model.is_exact() {
        bail!(Unsupported: "strategies are not lifted with exact numbers; leave `exact` out");
    }
    model.require_initial_states()?;
    options.lp_solver.require()?;
    options.require_fit_for(model)?;
    Ok(markov::embedded(options.properties.with_time(model.with_deadlock_loops())))
}

/// Only equal exit rates combine. So a choice may go in favour of a combination whose parts then go in
/// favour of choices with different rates, and be left without a match.
fn has_drifted(input: &Model, quotient: &Quotient, options: &MinimiseOptions, progress: &dyn Progress) -> bool {
    let check = SimulationOptions {
        relation: Relation::Probabilistic,
        labels: Selection::named(
            input.label_names(&options.chosen(&options.labels)).into_iter().filter(|&name| input.label(name).is_some()),
        ),
        actions: Some(if options.keeps_actions(input.kind) { Actions::Keep } else { Actions::Ignore }),
        lp_solver: options.lp_solver,
        max_pairs: Some(options.budget(input)),
        ..SimulationOptions::default()
    };
    compare(input, &quotient.model, &check, progress).is_ok_and(|comparison| !comparison.holds)
}

/// The pipeline, for a model with no deadlocks.
fn quotient_of(input: &Model, options: &MinimiseOptions, progress: &dyn Progress) -> Result<Quotient> {
    progress.stage("planning", "");
    let plan = Plan::new(input, options)?;
    let (draft, outcome) = reduce::reduce(Draft::new(&plan), options, progress)?;
    let (sparse, trace, gains) = draft.finish();
    let has_gains = gains.is_some();
    let (mut model, has_all_actions) = assemble::assemble(&plan, sparse, &trace, gains);
    let is_least = outcome.is_least && has_all_actions && !plan.is_outgrown_by(&model, &trace.state_origin);
    if input.kind == ModelType::Ma {
        markov::restore(&plan, &mut model, &trace, has_gains);
    }
    if plan.has_threshold {
        polish::shorten(&mut model);
    }
    if plan.properties.is_some() {
        polish::keep_short_of_one(&mut model);
    }
    let is_directed = plan.directed_goal().is_some();
    model.sources = input.sources.iter().cloned().chain(options.properties.files()).collect();
    let warnings = [plan.warnings, std::mem::take(&mut model.warnings)].concat();
    model.unlike_storm.clone_from(&input.unlike_storm);
    model.unlike_storm.extend(plan.properties.iter().flat_map(|properties| properties.unlike_storm.clone()));
    model.unlike_storm.sort();
    model.unlike_storm.dedup();
    let mut reductions = outcome.made;
    reductions.extend(input.origin.iter().flat_map(|origin| &origin.reductions));
    let report = Report {
        reductions: reductions.into_iter().collect(),
        relation: plan.method.relation,
        is_directed,
        reason: plan.method.reason,
        preserves: plan.preserves,
        is_least,
        is_budget_spent: outcome.is_budget_spent,
        eliminated: outcome.eliminated,
        pairs: outcome.pairs,
        error_bound: None,
        warnings,
    };
    let source = input.origin.as_ref().map(|origin| origin.is_numbered.then(|| input.variables.clone()));
    Ok(Quotient { model, source, class_of: trace.class_of, properties: plan.properties, certificate: None, report })
}

/// How a quotient was made.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Report {
    /// The relation that was used.
    pub relation: Relation,
    /// The reductions that changed something, those made while a source was built among them.
    pub reductions: Vec<Reduction>,
    /// Whether simulation was directed towards the goal that the properties share.
    pub is_directed: bool,
    /// Why that relation, as a clause.
    pub reason: String,
    /// Which properties have the same results on the quotient, as a phrase.
    pub preserves: String,
    /// Whether the quotient is known to be least: minimising it again changes nothing, and its size does not
    /// depend on how the input is numbered. It is equivalent either way.
    pub is_least: bool,
    /// Whether the work budget ran out, so that a larger one might give a smaller quotient.
    pub is_budget_spent: bool,
    /// How many states were [eliminated](MinimiseOptions::eliminate), of those that merging had left. If any were,
    /// the result is not a quotient in the strict sense.
    pub eliminated: usize,
    /// How many pairs of states the simulation stage opened.
    pub pairs: u64,
    /// If unlikely states were left out: no value differs from that of the input by more than this share of it.
    pub error_bound: Option<f64>,
    /// What the user should know about the quotient.
    pub warnings: Vec<String>,
}

/// A minimised model, with the way back to the original.
#[derive(Debug, Clone)]
pub struct Quotient {
    model: Model,
    pub(crate) class_of: Vec<State>,
    /// If the input was built from a source: its variables, provided that its states have PRISM's numbers.
    pub(crate) source: Option<Option<Vec<Variable>>>,
    pub(crate) properties: Option<Rewritten>,
    pub(crate) certificate: Option<Certificate>,
    report: Report,
}

impl Quotient {
    /// The minimised model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The state of the quotient that stands for a state of the original. `None` if that state was
    /// dropped, or does not exist, or was eliminated because [`MinimiseOptions::eliminate`] asked for that.
    pub fn class_of(&self, state: usize) -> Option<usize> {
        self.class_of.get(state)?.get().map(State::index)
    }

    /// The properties that were given, as a property file over the quotient's labels.
    pub fn properties(&self) -> Option<&str> {
        self.properties.as_ref().map(|properties| properties.text.as_str())
    }

    /// How it was made.
    pub fn report(&self) -> &Report {
        &self.report
    }
}
