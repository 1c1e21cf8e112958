//! The values of operators and functions in an [`Arithmetic`], which may be exact.

use dashu_int::ops::BitTest;
use dashu_ratio::RBig;

use super::ast::{Op, Type, Value};
use super::meaning::{Undefined, binary, unary};
use super::text::{Position, Text};
use super::tokens::numeral;
use crate::arithmetic::{Arithmetic, is_integer, parse, shortest};
use crate::number;

/// The most bits in the result of a power.
const MAX_POWER_BITS: usize = 1 << 19;

/// An operation on rationals, with 0 and 1 for truth values. One with a single operand passes over `b`.
pub fn on_rationals(op: Op, a: RBig, b: RBig) -> Result<RBig, Undefined> {
    let truth = |holds: bool| RBig::from(u8::from(holds));
    Ok(match op {
        Op::Not => RBig::ONE - a,
        Op::Negate => -a,
        Op::Floor => a.floor().into(),
        Op::Ceil => a.ceil().into(),
        Op::Round => (a + RBig::ONE / RBig::from(2u8)).floor().into(),
        Op::Iff | Op::Equal => truth(a == b),
        Op::Unequal => truth(a != b),
        Op::Less => truth(a < b),
        Op::AtMost | Op::Implies => truth(a <= b),
        Op::Greater => truth(a > b),
        Op::AtLeast => truth(a >= b),
        Op::Plus => a + b,
        Op::Minus => a - b,
        Op::Times => a * b,
        Op::Divide if b.is_zero() => return Err(obstacle(op)),
        Op::Divide => a / b,
        Op::Min | Op::And => a.min(b),
        Op::Max | Op::Or => a.max(b),
        Op::Mod if b <= RBig::ZERO => return Err("mod needs a positive divisor"),
        Op::Mod => &a - RBig::from((&a / &b).floor()) * b,
        Op::Power => {
            let bits = a.numerator().bit_len() + a.denominator().bit_len();
            let is_fit = |&exponent: &isize| {
                b.is_int()
                    && bits.saturating_mul(exponent.unsigned_abs()) <= MAX_POWER_BITS
                    && (exponent >= 0 || !a.is_zero())
            };
            a.pow(isize::try_from(b.numerator()).ok().filter(is_fit).ok_or(obstacle(op))?)
        }
        Op::Log | Op::If | Op::Fail => return Err(obstacle(op)),
    })
}

fn obstacle(op: Op) -> Undefined {
    match op {
        Op::Divide => "a division by zero has no exact value",
        Op::Power => "a power has an exact value only for a whole exponent of moderate size; a root is seldom rational",
        Op::Log => "log has no exact value, since a logarithm is seldom rational",
        _ => "a number in it has no exact value",
    }
}

impl Arithmetic {
    /// As [`unary`].
    #[inline(always)]
    pub fn unary(&self, op: Op, of_type: Type, a: f64) -> Result<f64, Undefined> {
        if self.is_exact() && op != Op::Fail { self.exactly(op, of_type, a, a) } else { unary(op, of_type, a) }
    }

    /// As [`binary`].
    #[inline(always)]
    pub fn binary(&self, op: Op, of_type: Type, a: f64, b: f64) -> Result<f64, Undefined> {
        if self.is_exact() && (of_type == Type::Real || !is_integer(a) || !is_integer(b)) {
            self.exactly(op, of_type, a, b)
        } else {
            binary(op, of_type, a, b)
        }
    }

    #[inline(never)]
    fn exactly(&self, op: Op, of_type: Type, a: f64, b: f64) -> Result<f64, Undefined> {
        match self.compute(128 + op as u8, a, b, |a, b| on_rationals(op, a, b).ok()) {
            name if name.is_nan() => Err(obstacle(op)),
            name if of_type == Type::Int && !is_integer(name) => Err("the result is no 32-bit integer"),
            name => Ok(name),
        }
    }

    /// The value of a literal whose spelling is lost. It means its shortest decimal.
    pub fn decimal(&self, value: Value) -> Value {
        match value {
            Value::Real(number) if self.is_exact() => {
                shortest(number).map_or(value, |exact| Value::Real(self.name(exact)))
            }
            _ => value,
        }
    }

    /// The value of a literal that the parser has read at this place. One that was not read there, as a value of a
    /// range, means its shortest decimal.
    pub fn literal(&self, value: Value, text: &Text, at: Position) -> Result<Value, Undefined> {
        if !self.is_exact() || value.of_type() != Type::Real {
            return Ok(value);
        }
        let found = numeral(&text.content[text.content.len() - at.remaining..]).ok();
        match found.filter(|(_, spelling)| spelling.parse() == Ok(value.real())) {
            Some((_, spelling)) => self.spelled(spelling),
            None => self.spelled(&number::spell(value.real())),
        }
    }

    /// The exact value of a numeral.
    pub fn spelled(&self, numeral: &str) -> Result<Value, Undefined> {
        let rational = parse(numeral).ok_or("the number is too long, or too far from 1, to be held exactly")?;
        Ok(Value::Real(self.name(rational)))
    }
}
