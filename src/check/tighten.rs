//! Evaluates a property more and more precisely, until its answer is as precise as was asked.

use std::borrow::Cow;

use super::answer::{Answer, Estimate, Verdict};
use crate::error::Result;
use crate::evaluate::{Evaluated, Evaluator, Extremes, Failure};
use crate::expression::ast::{Node, Type};
use crate::model::{Model, ModelType, Sparse, State};
use crate::number::{self, Sum};
use crate::progress::Progress;
use crate::property::{Properties, Query};
use crate::solve::Bounds;

/// What the methods aim at in each round, as shares of the precision that was asked for. Later rounds are for results
/// that cancel, and for thresholds near the value.
const ROUNDS: [f64; 4] = [0.98, 1e-2, 1e-5, 1e-10];

pub fn answer(
    model: &Model,
    properties: &Properties,
    precision: f64,
    progress: &dyn Progress,
    answer: &mut Answer,
) -> Result<()> {
    model.require_initial_states()?;
    let model = properties.with_time(model.with_deadlock_loops());
    let query = Query::new(properties, &model)?;
    query.require_constants()?;
    answer.states = model.sparse.state_count();
    answer.warnings = model.warnings.iter().chain(&query.warnings).cloned().collect();
    let (model, void) = with_void(model);
    let evaluator = Evaluator { model: &model, query: &query, void, cut: None, precision, progress };
    match tighten(evaluator) {
        Ok(extremes) => conclude(extremes, &query, precision, answer),
        Err(Failure::Missing(missing)) => answer.verdict = Verdict::Missing(missing.0.to_owned()),
        Err(Failure::Error(error)) => return Err(error),
    }
    answer.is_stopped = !answer.is_precise && progress.should_stop();
    Ok(())
}

fn tighten(evaluator: Evaluator) -> Evaluated<Extremes> {
    let precision = evaluator.precision;
    let round = |share: f64| Evaluator { precision: precision * share, ..evaluator }.extremes();
    let mut extremes = round(ROUNDS[0])?;
    for share in &ROUNDS[1..] {
        let width = extremes.width();
        if width <= precision || evaluator.progress.should_stop() {
            break;
        }
        extremes = extremes.meet(round(*share)?);
        if width.is_finite() && extremes.width() > width / 2.0 {
            break;
        }
    }
    Ok(extremes)
}

pub fn conclude(extremes: Extremes, query: &Query, precision: f64, answer: &mut Answer) {
    let Extremes { least, greatest } = extremes;
    let all = least.hull(greatest);
    let is_range = matches!(&query.body.node, Node::Filter(kind) if kind == "range");
    answer.is_precise = extremes.width() <= precision;
    answer.verdict = match query.body.of_type {
        Type::Bool if least.lower < least.upper => Verdict::Undecided,
        Type::Bool => Verdict::Truth(least == Bounds::ONE),
        _ if !is_range && (least == greatest || all.is_within(precision)) => Verdict::Number(Estimate::of(all)),
        _ => Verdict::Range(Estimate::of(least), Estimate::of(greatest)),
    };
}

/// Where probabilities sum to less than 1, the rest goes to a new last state, which earns nothing and is never left.
fn with_void(model: Cow<'_, Model>) -> (Cow<'_, Model>, Option<State>) {
    let old = &model.sparse;
    let is_built = model.origin.is_some();
    if is_built || !matches!(model.kind, ModelType::Dtmc | ModelType::Mdp | ModelType::Lts) || old.is_stochastic() {
        return (model, None);
    }
    let void = State::new(old.state_count());
    let mut sparse = Sparse::new(old.values.clone());
    let mut totals = Vec::new();
    for state in old.states() {
        for choice in old.choices(state) {
            sparse.transitions.extend_from_slice(old.row(choice));
            let mut lacking = Sum::of(1.0);
            for (_, probability) in old.entries(choice) {
                lacking.add(-probability);
            }
            totals.push(old.total(choice));
            if !number::at_most(1.0, old.total(choice)) {
                sparse.push(void, lacking.value());
            }
            sparse.end_choice();
        }
        sparse.end_state();
    }
    sparse.push_sure_choice(void);
    sparse.end_state();
    let mut model = model.into_owned();
    model.sparse = sparse;
    // A step that is not taken earns nothing.
    for rewards in &mut model.rewards {
        for (reward, total) in rewards.on_choice.iter_mut().zip(&totals) {
            *reward *= total;
        }
    }
    (Cow::Owned(model), Some(void))
}
