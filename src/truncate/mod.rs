//! Leaves out the states that are seldom entered.
//!
//! A `Flow` of probability from the initial states picks the states to keep, from a `source` that is built as it goes
//! or from an `explicit` model. All others become one sink. The properties are then evaluated with nothing known of the
//! sink, which gives bounds that hold for the whole model and for the truncated one alike. If they are too far apart,
//! the flow runs again and may leak less. So how the states are picked has no part in the proof.

mod explicit;
mod source;

pub use self::explicit::of_model;
pub use self::source::{build, has_unbounded_variable, of_source};
use crate::error::{Result, bail};
use crate::evaluate::{Cut, Evaluator, Extremes, Failure, Pace};
use crate::expression::ast::{Bound, Expr, Node, Op};
use crate::model::{Model, ModelType, Sparse, State};
use crate::progress::Progress;
use crate::property::{Properties, Query};
use crate::solve::{Aim, Flow, Outlet, Space};
use crate::soundness::{Case, Form, Objection, Reduction};

/// The work for a truncation that was asked for, or without which there is no answer. It comes to about a minute.
pub const PATIENT: u64 = 100_000_000_000;
/// The first flow may leak this share of the tolerance.
const FIRST_LEAK: f64 = 0.1;
const LEAST_LEAK: f64 = 1e-250;
/// Where the number of steps is not bounded, the first flow takes this many, and each later one four times as many.
const FIRST_STEPS: u64 = 256;
/// That is given up after this many rounds in a row that did not halve the gap between the bounds.
const IDLE_ROUNDS: u32 = 3;
const UNLIMITED: &str = "a path could earn any amount among the states that are left out";

/// What truncating is to achieve, and what it may cost.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub properties: &'a Properties,
    /// How far apart the bounds on each property may be, relatively.
    pub tolerance: f64,
    /// For one run of the flow, in looks at a state or a transition.
    pub work: u64,
    pub progress: &'a dyn Progress,
}

pub struct Truncated {
    pub model: Model,
    /// `None` if no state had to be left out.
    pub sink: Option<State>,
    /// For each property, bounds that hold with and without the states that were left out.
    pub bounds: Vec<Extremes>,
}

impl Truncated {
    /// How far any value can be from that of the whole model, relatively.
    pub fn error(&self) -> f64 {
        self.bounds.iter().fold(0.0, |most, bounds| bounds.width().max(most))
    }
}

pub enum Attempt {
    /// The last that was tried, which need not be within the tolerance.
    Made(Box<Truncated>),
    /// Why there is no bound, as a clause.
    Refused(String),
}

/// A model of which a part can be made.
trait Whole: Space {
    fn initial_states(&self) -> Vec<State>;

    /// With these states, all of which have been prepared, and with the sink if there is need of one.
    fn part(&mut self, kept: &[State]) -> Result<(Model, Option<State>)>;

    /// For one of a part's reward structures.
    fn pace(&self, structure: usize) -> Pace;

    /// Whether its rows are to be rates, and not probabilities.
    fn set_timed(&mut self, is_timed: bool);
}

/// For a run with exact numbers.
pub fn refuse_exact(tolerance: Option<f64>) -> Result<()> {
    if tolerance.is_some() {
        bail!(Options: "`tolerance` changes values, so it does not go with exact numbers or a certificate");
    }
    Ok(())
}

pub fn require_tolerance(tolerance: f64) -> Result<()> {
    if !(tolerance > 0.0 && tolerance < 1.0) {
        bail!(Options: "`tolerance` must be above 0 and below 1");
    }
    Ok(())
}

/// Why the table of what is sound rules truncating out, for these properties and what else is preserved.
pub fn objection(case: &Case) -> Option<String> {
    Some(match case.objection(Reduction::UnlikelyStates, |_| true)? {
        Objection::Type => "no bound is proved for this type of model".into(),
        Objection::Form(form) => match form {
            Form::Labels | Form::Rewards | Form::Actions => "more than properties is to be preserved".into(),
            Form::RewardUntil => UNLIMITED.into(),
            _ => format!("no bound is proved for a property that {}", form.clause()),
        },
        _ => "that reduction is switched off".into(),
    })
}

fn attempt<W: Whole>(mut whole: W, request: Request) -> Result<(Attempt, Flow<W>)> {
    let Request { properties, tolerance, progress, .. } = request;
    let roots = whole.initial_states();
    let (first, _) = whole.part(&roots)?;
    let queries = Query::each(properties, &first)?;
    let horizon = queries
        .iter()
        .try_fold(0.0, |most, query| horizon(&query.body, first.kind.is_continuous()).map(|own| own.max(most)));
    let paces: Vec<Pace> = (0..first.rewards.len()).map(|structure| whole.pace(structure)).collect();
    let is_timed = first.kind == ModelType::Ctmc && horizon.is_ok_and(f64::is_finite);
    whole.set_timed(is_timed);
    let mut flow = Flow::new(whole);
    let horizon = match horizon {
        Ok(horizon) => horizon,
        Err(reason) => return Ok((Attempt::Refused(reason.into()), flow)),
    };
    let counts_steps = !first.kind.is_continuous() && horizon.is_finite();
    let mut steps = if counts_steps { horizon as u64 + 1 } else { FIRST_STEPS };
    let mut leak = tolerance * FIRST_LEAK;
    let mut best = Attempt::Refused("finding the likely states took too much work".into());
    let mut gap = f64::INFINITY;
    let mut idle_rounds = 0;
    loop {
        progress.stage("finding the likely states", "");
        let known = flow.kept.len();
        flow.work_left = request.work;
        if is_timed && horizon > 0.0 {
            let aim =
                Aim { time: horizon, top: 1.0, fastest: f64::INFINITY, leak, precision: 0.1, progress, show: &|_| {} };
            flow.run_time(&roots, &aim);
        }
        flow.run_steps(&roots, if is_timed { 0 } else { steps }, leak, progress);
        if flow.is_cut_short || progress.should_stop() {
            break;
        }
        if flow.kept.len() > known {
            let (model, sink) = flow.space.part(&flow.kept)?;
            let mut bounds = match evaluate(&model, sink.map(|state| Cut { state, paces: &paces }), request) {
                Ok(bounds) => bounds,
                Err(Failure::Missing(missing)) => {
                    return Ok((Attempt::Refused(format!("simmin has no bounds for {}", missing.0)), flow));
                }
                Err(Failure::Error(error)) => return Err(error),
            };
            if let Attempt::Made(earlier) = &best {
                for (bounds, earlier) in bounds.iter_mut().zip(&earlier.bounds).filter(|_| progress.should_stop()) {
                    *bounds = bounds.meet(*earlier);
                }
            }
            if let [only] = bounds[..] {
                progress.bounds(only.least.lower, only.greatest.upper);
            }
            best = Attempt::Made(Box::new(Truncated { model, sink, bounds }));
        }
        let Attempt::Made(truncated) = &best else { break };
        let error = truncated.error();
        let now = truncated.bounds.iter().fold(0.0, |most, own| (own.greatest.upper - own.least.lower).max(most));
        idle_rounds = if now < gap / 2.0 || is_timed || counts_steps { 0 } else { idle_rounds + 1 };
        gap = gap.min(now);
        if error <= tolerance || truncated.sink.is_none() || leak <= LEAST_LEAK || idle_rounds == IDLE_ROUNDS {
            break;
        }
        let factor = if error.is_finite() { (tolerance / error / 2.0).max(1e-12) } else { leak.clamp(1e-12, 1e-5) };
        leak = (leak * factor.min(0.25)).max(LEAST_LEAK);
        steps = if counts_steps { steps } else { steps.saturating_mul(4) };
    }
    Ok((best, flow))
}

fn evaluate(model: &Model, cut: Option<Cut>, request: Request) -> std::result::Result<Vec<Extremes>, Failure> {
    let bounds = |query: &Query| {
        let precision = request.tolerance * if cut.is_some() { 0.3 } else { 0.98 };
        Evaluator { model, query, void: None, cut, precision, progress: request.progress }.extremes()
    };
    Query::each(request.properties, model)?.iter().map(bounds).collect()
}

/// How far a formula looks ahead, in steps or in time, or why states cannot be left out for it.
fn horizon(expr: &Expr, is_continuous: bool) -> std::result::Result<f64, &'static str> {
    let own = match (&expr.node, expr.bounds.last().map(|bound| &bound.node)) {
        _ if expr.bounds.iter().any(|bound| bound.find(&|node| matches!(node, Node::Undefined(_))).is_some()) => {
            return Err("a bound has a constant without a value");
        }
        (Node::Reward { .. }, _) if !matches!(expr.operands[0].node, Node::Accumulate(_, Bound::One(_))) => {
            return Err(UNLIMITED);
        }
        (Node::Temporal('X', _), _) if is_continuous => f64::INFINITY,
        (Node::Temporal('X', _), _) => 1.0,
        (Node::Temporal(_, Bound::One(Op::Greater | Op::AtLeast)), _) => f64::INFINITY,
        (Node::Temporal(..) | Node::Accumulate(..), Some(Node::Literal(end))) => end.real().max(0.0),
        (Node::Temporal(..), _) => f64::INFINITY,
        _ => 0.0,
    };
    Ok(own
        + expr
            .operands
            .iter()
            .try_fold(0.0, |most, operand| horizon(operand, is_continuous).map(|own| own.max(most)))?)
}

/// A row for the flow, of a state that is `row` in this structure. A scheduler is taken to toss a coin. Mass that comes
/// to an end vanishes, so that the flow can tell when it is done.
fn flow_row(sparse: &Sparse, row: State, state: State, is_timed: bool, steps: &mut Vec<(State, f64)>) -> Outlet {
    let choices = sparse.choices(row);
    let count = choices.len() as f64;
    for choice in choices {
        let total = if is_timed { 1.0 } else { sparse.total(choice) * count };
        steps.extend(
            sparse.entries(choice).filter(|step| step.0 != state).map(|(target, weight)| (target, weight / total)),
        );
    }
    let leaving: f64 = steps.iter().map(|step| step.1).sum();
    let leaving = match is_timed {
        true => leaving,
        false if steps.is_empty() => 1.0,
        false => leaving.min(1.0),
    };
    Outlet { leaving, ..Outlet::default() }
}
