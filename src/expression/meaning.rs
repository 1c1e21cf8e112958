//! The types and values of operators and functions, as PRISM has them.

use super::ast::{Expr, Node, Op, Type, Value};

impl Value {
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
        Op::Floor | Op::Ceil | Op::Round => number(operands).and(Some(Type::Int)).ok_or("a number"),
        Op::Mod => widest(operands, Type::Int, Type::Int).ok_or("integers"),
    }
}

/// The value of a resolved expression without operators. `leaf` gives those of variables and labels.
/// A fault comes with the part that has it.
pub fn evaluate<'a>(expr: &'a Expr, leaf: &impl Fn(&Node) -> Option<Value>) -> Result<Value, (&'a Expr, &'static str)> {
    let op = match expr.node {
        Node::Literal(value) => return Ok(value),
        Node::Apply(op) => op,
        ref node => return leaf(node).ok_or((expr, "this has no value")),
    };
    let operand = |index: usize| evaluate(&expr.operands[index], leaf);
    let real = |index| operand(index).map(Value::real);
    // Every 32-bit integer is a real too, and so is every result that fits, so one arithmetic serves both.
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
        Op::Not => 1.0 - real(0)?,
        Op::Iff | Op::Equal => f64::from(real(0)? == real(1)?),
        Op::Unequal => f64::from(real(0)? != real(1)?),
        Op::Less => f64::from(real(0)? < real(1)?),
        Op::AtMost => f64::from(real(0)? <= real(1)?),
        Op::Greater => f64::from(real(0)? > real(1)?),
        Op::AtLeast => f64::from(real(0)? >= real(1)?),
        Op::Plus => real(0)? + real(1)?,
        Op::Minus => real(0)? - real(1)?,
        Op::Times => real(0)? * real(1)?,
        Op::Divide => real(0)? / real(1)?,
        Op::Negate => -real(0)?,
        Op::Power => match (real(0)?, real(1)?) {
            (_, ..0.0) if expr.of_type == Type::Int => return Err((expr, "an integer has no negative power")),
            (base, exponent) => base.powf(exponent),
        },
        Op::Min | Op::Max => {
            let pick = if op == Op::Min { f64::min } else { f64::max };
            (1..expr.operands.len()).try_fold(real(0)?, |best, index| real(index).map(|next| pick(best, next)))?
        }
        Op::Floor => real(0)?.floor(),
        Op::Ceil => real(0)?.ceil(),
        Op::Round => real(0).map(|number| number.floor() + f64::from(number - number.floor() >= 0.5))?,
        Op::Mod => match (real(0)?, real(1)?) {
            (_, ..=0.0) => return Err((expr, "mod needs a positive divisor")),
            (number, divisor) => number.rem_euclid(divisor),
        },
        Op::Log => real(0)?.ln() / real(1)?.ln(),
    };
    match expr.of_type {
        Type::Real => Ok(Value::Real(number)),
        Type::Int if f64::from(number as i32) == number => Ok(Value::Int(number as i32)),
        Type::Int => Err((expr, "the result is no 32-bit integer")),
        Type::Bool | Type::Path => Ok(Value::Bool(number != 0.0)),
    }
}
