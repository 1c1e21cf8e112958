//! The types and values of operators and functions, as PRISM has them.

use super::ast::{Expr, Node, Op, Type, Value};
use crate::arithmetic::Arithmetic;

impl Value {
    /// The value of this type that a number stands for.
    pub fn of(of_type: Type, number: f64) -> Self {
        match of_type {
            Type::Real => Self::Real(number),
            Type::Int => Self::Int(number as i32),
            Type::Bool | Type::Path => Self::Bool(number != 0.0),
        }
    }

    pub fn of_type(self) -> Type {
        match self {
            Self::Bool(_) => Type::Bool,
            Self::Int(_) => Type::Int,
            Self::Real(_) => Type::Real,
        }
    }

    pub fn real(self) -> f64 {
        match self {
            Self::Bool(truth) => f64::from(truth),
            Self::Int(number) => number.into(),
            Self::Real(number) => number,
        }
    }

    pub fn is_true(self) -> bool {
        self == Self::Bool(true)
    }
}

impl std::fmt::Display for Type {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Int => "int",
            Self::Real => "double",
            Self::Bool | Self::Path => "bool",
        })
    }
}

impl Type {
    pub fn is_number(self) -> bool {
        matches!(self, Self::Int | Self::Real)
    }
}

/// The type of an operation, or what it needs of its operands.
pub fn type_of(op: Op, operands: &[Type]) -> Result<Type, &'static str> {
    let widest = |types: &[Type], narrow, wide| match types.iter().all(|&of_type| of_type == narrow) {
        true => Some(narrow),
        false => types.iter().all(|&of_type| of_type == narrow || of_type == wide).then_some(wide),
    };
    let number = |types| widest(types, Type::Int, Type::Real);
    let alike = |types| number(types).or(widest(types, Type::Bool, Type::Bool));
    match op {
        Op::If => {
            alike(&operands[1..]).filter(|_| operands[0] == Type::Bool).ok_or("a condition and two values of one kind")
        }
        Op::Implies | Op::Iff | Op::Or | Op::And | Op::Not => {
            widest(operands, Type::Bool, Type::Path).ok_or("true or false, not a number")
        }
        Op::Equal | Op::Unequal => alike(operands).and(Some(Type::Bool)).ok_or("two numbers or two truth values"),
        Op::Less | Op::AtMost | Op::Greater | Op::AtLeast => number(operands).and(Some(Type::Bool)).ok_or("numbers"),
        Op::Plus | Op::Minus | Op::Times | Op::Negate | Op::Power | Op::Min | Op::Max => {
            number(operands).ok_or("numbers")
        }
        Op::Divide | Op::Log => number(operands).and(Some(Type::Real)).ok_or("numbers"),
        Op::Floor | Op::Ceil | Op::Round | Op::Fail => number(operands).and(Some(Type::Int)).ok_or("a number"),
        Op::Mod => widest(operands, Type::Int, Type::Int).ok_or("integers"),
    }
}

/// Why an operation has no value.
pub type Undefined = &'static str;

/// What `Op::Fail` can stand for.
#[derive(Clone, Copy)]
pub enum Failure {
    Index,
    Clash,
    Fraction,
    Distribution,
}

/// In the order of `Failure`.
pub const FAILURES: [Undefined; 4] = [
    "an array index is out of range",
    "a variable gets two different values at once",
    "the value is no integer",
    "the probabilities do not sum to 1",
];

/// Every 32-bit integer is a real too, and so is every result that fits, so one arithmetic serves both.
/// Truth values are 0 and 1.
#[inline]
fn integer(number: f64) -> Result<f64, Undefined> {
    // Going through the integer also takes the sign off a zero.
    Some(f64::from(number as i32)).filter(|&whole| whole == number).ok_or("the result is no 32-bit integer")
}

/// An operation on one number. `of_type` is that of the result.
#[inline]
pub fn unary(op: Op, of_type: Type, a: f64) -> Result<f64, Undefined> {
    let number = match op {
        Op::Fail => return Err(FAILURES[a as usize]),
        Op::Not => 1.0 - a,
        Op::Min | Op::Max => a,
        Op::Floor => a.floor(),
        Op::Ceil => a.ceil(),
        Op::Round if a.is_nan() => 0.0,
        Op::Round => a.floor() + f64::from(a - a.floor() >= 0.5),
        _ => -a,
    };
    if of_type == Type::Int { integer(number) } else { Ok(number) }
}

/// An operation on two numbers, both of which have been evaluated. `of_type` is that of the result.
///
/// The rules are Java's. PRISM compares boxed numbers, so `=` finds NaN equal to itself and 0.0 unequal to -0.0.
#[inline(always)]
pub fn binary(op: Op, of_type: Type, a: f64, b: f64) -> Result<f64, Undefined> {
    let is_same = || a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan();
    let number = match op {
        Op::Implies => f64::from(a <= b),
        Op::Iff | Op::Equal => f64::from(is_same()),
        Op::Unequal => f64::from(!is_same()),
        Op::Less => f64::from(a < b),
        Op::AtMost => f64::from(a <= b),
        Op::Greater => f64::from(a > b),
        Op::AtLeast => f64::from(a >= b),
        Op::Plus => a + b,
        Op::Minus => a - b,
        Op::Times => a * b,
        Op::Divide => a / b,
        Op::Power if of_type == Type::Int && b < 0.0 => return Err("an integer has no negative power"),
        Op::Power if a.abs() == 1.0 && !b.is_finite() => f64::NAN,
        Op::Power => a.powf(b),
        Op::Min | Op::Max if a.is_nan() || b.is_nan() => f64::NAN,
        Op::Min | Op::And => std::cmp::min_by(a, b, f64::total_cmp),
        Op::Max | Op::Or => std::cmp::max_by(a, b, f64::total_cmp),
        Op::Mod if b <= 0.0 => return Err("mod needs a positive divisor"),
        Op::Mod => (a as i32).rem_euclid(b as i32).into(),
        Op::Log if b <= 0.0 || b == 1.0 || !b.is_finite() => f64::NAN,
        Op::Log => a.ln() / b.ln(),
        Op::If | Op::Not | Op::Negate | Op::Floor | Op::Ceil | Op::Round | Op::Fail => {
            unreachable!("{op:?} is not binary")
        }
    };
    if of_type == Type::Int { integer(number) } else { Ok(number) }
}

/// The value of a resolved expression without operators. `leaf` gives those of variables and labels.
/// A fault comes with the part that has it.
pub fn evaluate<'a>(expr: &'a Expr, leaf: &impl Fn(&Node) -> Option<Value>) -> Result<Value, (&'a Expr, Undefined)> {
    evaluate_in(&Arithmetic::default(), expr, leaf)
}

/// Likewise, in an arithmetic that may be exact.
pub fn evaluate_in<'a>(
    arithmetic: &Arithmetic,
    expr: &'a Expr,
    leaf: &impl Fn(&Node) -> Option<Value>,
) -> Result<Value, (&'a Expr, Undefined)> {
    let op = match expr.node {
        Node::Literal(value) => return Ok(value),
        Node::Apply(op) => op,
        ref node => return leaf(node).ok_or((expr, "this has no value")),
    };
    let operand = |index: usize| evaluate_in(arithmetic, &expr.operands[index], leaf);
    let real = |index| operand(index).map(Value::real);
    let number = match op {
        Op::And | Op::Or => {
            for index in 0..expr.operands.len() {
                if operand(index)?.is_true() == (op == Op::Or) {
                    return Ok(Value::Bool(op == Op::Or));
                }
            }
            f64::from(op == Op::And)
        }
        Op::If => real(if operand(0)?.is_true() { 1 } else { 2 })?,
        Op::Implies => f64::from(!operand(0)?.is_true() || operand(1)?.is_true()),
        _ if expr.operands.len() == 1 => arithmetic.unary(op, expr.of_type, real(0)?).map_err(|cause| (expr, cause))?,
        _ => (1..expr.operands.len()).try_fold(real(0)?, |so_far, index| {
            arithmetic.binary(op, expr.of_type, so_far, real(index)?).map_err(|cause| (expr, cause))
        })?,
    };
    Ok(Value::of(expr.of_type, number))
}
