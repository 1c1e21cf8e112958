//! The exact value of a property.
//!
//! The model is merged first. An `Evaluator` then goes down the formula, and `operators` turns each P, R and S into
//! equations; `counters` unfolds the model for a bound on rewards.

mod counters;
mod operators;

use std::fmt;

use bitvec::vec::BitVec;
use dashu_ratio::RBig;

use super::replay::Replay;
use super::solve::Meter;
use crate::certify::kernel::{Automaton, Claim, Kernel, Number, Numbers, ONE, ZERO};
use crate::certify::{Asked, refused};
use crate::error::Result;
use crate::expression::ast::{Direction, Expr, Node, Op, Question, Type};
use crate::expression::deep;
use crate::expression::exact::on_rationals;
use crate::minimise::MinimiseOptions;
use crate::model::{Model, Sparse, State};
use crate::progress::Progress;
use crate::property::Properties;

/// A number that may be infinite. Truth values are 0 and 1.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Finite(RBig),
    Infinite,
}

pub enum Finding {
    /// Whether it holds in all initial states.
    Truth(bool),
    Number(Value),
    /// The least and the greatest value of the initial states, or of `filter(range, ...)`.
    Range(Value, Value),
    /// Why it has no fraction, as a clause.
    None(String),
}

/// A result, or why there is none.
type Found<T> = std::result::Result<T, &'static str>;

const STOPPED: &str = "the work was stopped";

/// The answer to the one property, and the number of states on which it was found.
pub fn evaluate(model: &Model, properties: &Properties, progress: &dyn Progress) -> Result<(Finding, usize)> {
    let options = MinimiseOptions { properties: properties.clone(), ..MinimiseOptions::default() };
    let model = properties.with_time(model.with_deadlock_loops());
    model.require_initial_states()?;
    let asked = Asked::new(&model, &options)?;
    let body = &asked.analysis.bodies[0];
    if let Some(obstacle) = operators::obstacle(body, model.kind) {
        return Ok((Finding::None(obstacle.into()), 0));
    }
    let kernel = Kernel::new(&asked.view(), &asked.request).map_err(|flaw| refused("input", flaw))?;
    let mut replay = Replay::new(kernel, false, progress);
    replay.drop_unreachable()?;
    replay.merge()?;
    progress.stage("solving in fractions", "");
    let Kernel { automaton, claim, mut numbers, .. } = replay.kernel;
    let (sparse, durations) = embedded(&automaton, model.kind.is_continuous(), &mut numbers);
    let meter = Meter { left: u64::MAX, progress };
    let mut evaluator = Evaluator { model: &model, automaton: &automaton, claim, numbers, sparse, durations, meter };
    let answer = evaluator.answer(body).unwrap_or_else(|cause| Finding::None(cause.into()));
    Ok((answer, automaton.sparse.state_count()))
}

/// The structure with probabilities for rates, and the mean time that each choice takes.
fn embedded(automaton: &Automaton, is_continuous: bool, numbers: &mut Numbers) -> (Sparse, Vec<Number>) {
    let mut sparse = automaton.sparse.clone();
    let mut durations = vec![if is_continuous { ZERO } else { ONE }; sparse.choice_count()];
    for state in sparse.states().filter(|&state| automaton.waits(state)) {
        for choice in sparse.choices(state) {
            let span = sparse.span(choice);
            let exit_rate = crate::certify::kernel::normalise(&mut sparse.transitions[span], numbers);
            durations[choice] = numbers.divide(ONE, exit_rate);
        }
    }
    (sparse, durations)
}

struct Evaluator<'a> {
    model: &'a Model,
    automaton: &'a Automaton,
    claim: Claim,
    numbers: Numbers,
    sparse: Sparse,
    durations: Vec<Number>,
    meter: Meter<'a>,
}

impl Value {
    fn of(truth: bool) -> Self {
        Self::Finite(u8::from(truth).into())
    }

    fn is_true(&self) -> bool {
        *self != Self::of(false)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Finite(fraction) => fraction.fmt(out),
            Self::Infinite => out.write_str("Infinity"),
        }
    }
}

fn apply(op: Op, a: Value, b: Value) -> Found<Value> {
    let zero = || Value::of(false);
    match (a, b) {
        (Value::Finite(a), Value::Finite(b)) => on_rationals(op, a, b).map(Value::Finite),
        (a, b) => Ok(match op {
            Op::Equal | Op::Unequal | Op::Less | Op::AtMost | Op::Greater | Op::AtLeast => {
                return apply(op, Value::of(a > b), Value::of(a < b));
            }
            Op::Min => a.min(b),
            Op::Max | Op::Plus => a.max(b),
            Op::Times if a > zero() && b > zero() => Value::Infinite,
            Op::Divide if a != Value::Infinite => zero(),
            Op::Minus | Op::Divide if b != Value::Infinite && (op == Op::Minus || b > zero()) => Value::Infinite,
            _ => return Err("arithmetic on an infinite value gives no fraction here"),
        }),
    }
}

impl Evaluator<'_> {
    fn answer(&mut self, body: &Expr) -> Found<Finding> {
        let is_range = matches!(&body.node, Node::Filter(kind) if kind == "range");
        let mut values = if is_range { self.filtered(body)? } else { self.values(body, &self.automaton.initial)? };
        values.sort_unstable();
        match (values.first(), values.last()) {
            _ if body.of_type == Type::Bool => Ok(Finding::Truth(values.iter().all(Value::is_true))),
            (Some(least), Some(greatest)) if least == greatest && !is_range => Ok(Finding::Number(least.clone())),
            (Some(least), Some(greatest)) => Ok(Finding::Range(least.clone(), greatest.clone())),
            _ => Err(NO_STATE),
        }
    }

    /// The expression's value in each of these states.
    fn values(&mut self, expr: &Expr, states: &[State]) -> Found<Vec<Value>> {
        let column = |column: usize| {
            let marks = &self.automaton.marks[column];
            Ok(states.iter().map(|&state| Value::Finite(self.numbers[marks[state]].clone())).collect())
        };
        match &expr.node {
            _ if states.is_empty() => Ok(Vec::new()),
            Node::Literal(_) => Ok(vec![Value::Finite(self.constant(expr)?); states.len()]),
            &Node::Atom(atom) => column(1 + self.claim.sets.iter().position(|&set| set == Ok(atom)).ok_or(UNKNOWN)?),
            Node::Variable(index) => column(
                1 + self.claim.sets.len() + self.claim.variables.iter().position(|own| own == index).ok_or(UNKNOWN)?,
            ),
            &Node::Apply(op) => deep(|| self.operation(op, &expr.operands, states)),
            Node::Filter(kind) => {
                let values = self.filtered(expr)?.into_iter();
                let value = match kind.as_str() {
                    "forall" => Some(values.min().unwrap_or(Value::of(true))),
                    "exists" => Some(values.max().unwrap_or(Value::of(false))),
                    "range" => return Err("a range is no number"),
                    "max" => values.max(),
                    // All others have just one state.
                    _ => values.min(),
                };
                Ok(vec![value.ok_or(NO_STATE)?; states.len()])
            }
            &Node::Probability(question) | &Node::Steady(question) | &Node::Reward { question, .. } => {
                let maximises = match question {
                    Question::Threshold(op) => matches!(op, Op::Less | Op::AtMost),
                    other => other != Question::Value(Some(Direction::Min)),
                };
                let values = deep(|| self.operator(expr, maximises, states))?;
                let Question::Threshold(op) = question else { return Ok(values) };
                let threshold = Value::Finite(self.constant(&expr.bounds[0])?);
                values.into_iter().map(|value| apply(op, value, threshold.clone())).collect()
            }
            _ => Err(UNKNOWN),
        }
    }

    fn operation(&mut self, op: Op, operands: &[Expr], states: &[State]) -> Found<Vec<Value>> {
        let mut values = self.values(&operands[0], states)?;
        if op == Op::If {
            // A branch is worked out only where it is taken, since it may have no value elsewhere.
            let conditions: Vec<bool> = values.iter().map(Value::is_true).collect();
            for (branch, is_taken) in [(&operands[1], true), (&operands[2], false)] {
                let places: Vec<usize> = (0..states.len()).filter(|&place| conditions[place] == is_taken).collect();
                let own: Vec<State> = places.iter().map(|&place| states[place]).collect();
                for (place, value) in places.into_iter().zip(self.values(branch, &own)?) {
                    values[place] = value;
                }
            }
            return Ok(values);
        } else if operands.len() == 1 {
            return values.into_iter().map(|value| apply(op, value.clone(), value)).collect();
        }
        for operand in &operands[1..] {
            values = values
                .into_iter()
                .zip(self.values(operand, states)?)
                .map(|(a, b)| apply(op, a, b))
                .collect::<Found<_>>()?;
        }
        Ok(values)
    }

    /// The values of a filter's property in its states.
    fn filtered(&mut self, filter: &Expr) -> Found<Vec<Value>> {
        let states: Vec<State> = match filter.operands.get(1) {
            Some(Expr { node: Node::Label(_), .. }) => self.automaton.initial.clone(),
            Some(states) => self.set(states)?.iter_ones().map(State::new).collect(),
            None => self.sparse.states().collect(),
        };
        deep(|| self.values(&filter.operands[0], &states))
    }

    fn set(&mut self, formula: &Expr) -> Found<BitVec> {
        let all: Vec<State> = self.sparse.states().collect();
        Ok(self.values(formula, &all)?.iter().map(Value::is_true).collect())
    }

    fn constant(&self, expr: &Expr) -> Found<RBig> {
        let value =
            if let Node::Literal(value) = expr.node { self.model.arithmetic.rational(value.real()) } else { None };
        value.ok_or("a constant in it has no exact value")
    }
}

const UNKNOWN: &str = "it has an operator that simmin does not solve in fractions";
const NO_STATE: &str = "its filter holds in no state";
