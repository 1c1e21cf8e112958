//! Values for constants: single ones, and ranges as in PRISM's experiments.

use std::fmt;

use crate::expression::ast::{Expr, Node, Op, Value};
use crate::number;

/// The most properties that ranges may make.
pub const MAX_INSTANCES: usize = 10_000;

/// The value of a constant. Make one with `into()`, from a `bool`, an `i32` or an `f64`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Constant(Value);

impl From<bool> for Constant {
    fn from(truth: bool) -> Self {
        Self(Value::Bool(truth))
    }
}

impl From<i32> for Constant {
    fn from(number: i32) -> Self {
        Self(Value::Int(number))
    }
}

impl From<f64> for Constant {
    fn from(number: f64) -> Self {
        Self(Value::Real(number))
    }
}

impl fmt::Display for Constant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Value::Bool(truth) => write!(f, "{truth}"),
            // Without its sign, the least integer is none.
            Value::Int(i32::MIN) => write!(f, "({} - 1)", i32::MIN + 1),
            Value::Int(number) => write!(f, "{number}"),
            Value::Real(number) if number.is_nan() => f.write_str("(0 / 0)"),
            Value::Real(number) if number.is_infinite() => write!(f, "({} / 0)", number.signum()),
            Value::Real(number) => write!(f, "{number:?}"),
        }
    }
}

/// A value as it is written in a property.
pub fn spell(value: Value) -> String {
    Constant(value).to_string()
}

fn literal(expr: &Expr) -> Option<Value> {
    match (&expr.node, &expr.operands[..]) {
        (Node::Literal(value), _) if value.of_type().is_number() => Some(*value),
        (Node::Apply(Op::Negate), [inner]) => literal(inner).map(|value| Value::of(value.of_type(), -value.real())),
        _ => None,
    }
}

/// The values of `first:last` or `first:step:last`. They are integers if the first and the step are.
pub fn range(parts: &[Expr]) -> Result<Vec<Expr>, String> {
    let numbers: Option<Vec<Value>> = parts.iter().map(literal).collect();
    let (first, step, last) = match numbers.as_deref() {
        Some(&[first, last]) => (first, Value::Int(1), last),
        Some(&[first, step, last]) => (first, step, last),
        _ => return Err("a range is `first:last` or `first:step:last`, in plain numbers".into()),
    };
    if step.real() <= 0.0 || last.real() < first.real() {
        return Err("a range must go up, by a step above 0".into());
    }
    let steps = number::shortened((last.real() - first.real()) / step.real() * (1.0 + number::SPREAD)).floor();
    if steps >= MAX_INSTANCES as f64 || steps.is_nan() {
        return Err(format!("the range has more than the limit of {MAX_INSTANCES} values"));
    }
    let of_type = if matches!(step, Value::Int(_)) { first.of_type() } else { step.of_type() };
    let value = |index: usize| Value::of(of_type, number::shortened(first.real() + index as f64 * step.real()));
    Ok((0..=steps as usize).map(|index| Expr::leaf(Node::Literal(value(index)), parts[0].at)).collect())
}
