//! Operators and functions on values that are known only between bounds.
//!
//! False is 0 and true is 1, so a truth that is not decided has the bounds 0 and 1. On exact operands an operation
//! gives just what it gives in the language.

use crate::expression::ast::{Op, Type};
use crate::expression::meaning::{self, Undefined};
use crate::property::Direction;
use crate::solve::Bounds;

pub const UNDECIDED: Bounds = Bounds::up_to(1.0);
pub const ANY: Bounds = Bounds { lower: f64::NEG_INFINITY, upper: f64::INFINITY };
/// How far the library's powers and logarithms may be off, relatively.
const FUNCTION_ERROR: f64 = 8.0 * f64::EPSILON;

fn truth(is_sure: bool, is_possible: bool) -> Bounds {
    Bounds { lower: is_sure.into(), upper: is_possible.into() }
}

fn is_exact(value: Bounds) -> bool {
    value.lower == value.upper
}

fn exactly(number: f64) -> Result<Bounds, Undefined> {
    if number.is_nan() { Err("the result is not a number") } else { Ok(Bounds::exactly(number)) }
}

/// `of_type` is that of the result.
pub fn unary(op: Op, of_type: Type, value: Bounds) -> Result<Bounds, Undefined> {
    if is_exact(value) {
        return exactly(meaning::unary(op, of_type, value.lower)?);
    }
    let at = |end: f64| if end.is_finite() || op == Op::Negate { meaning::unary(op, Type::Real, end) } else { Ok(end) };
    Ok(Bounds::exactly(at(value.lower)?).hull(Bounds::exactly(at(value.upper)?)))
}

pub fn binary(op: Op, of_type: Type, one: Bounds, other: Bounds) -> Result<Bounds, Undefined> {
    if is_exact(one) && is_exact(other) {
        return exactly(meaning::binary(op, of_type, one.lower, other.lower)?);
    }
    let is_apart = one.upper < other.lower || other.upper < one.lower;
    let holds_zero = |value: Bounds| value.lower <= 0.0 && value.upper >= 0.0;
    Ok(match op {
        Op::Less => truth(one.upper < other.lower, one.lower < other.upper),
        Op::AtMost | Op::Implies => truth(one.upper <= other.lower, one.lower <= other.upper),
        Op::Greater => binary(Op::Less, of_type, other, one)?,
        Op::AtLeast => binary(Op::AtMost, of_type, other, one)?,
        Op::Equal | Op::Iff => truth(false, !is_apart),
        Op::Unequal => truth(is_apart, true),
        Op::Min | Op::And => one.best(other, Direction::Min),
        Op::Max | Op::Or => one.best(other, Direction::Max),
        Op::Times
            if [one, other].contains(&Bounds::ZERO)
                && (one.upper - one.lower + other.upper - other.lower).is_finite() =>
        {
            Bounds::ZERO
        }
        Op::Divide => divide(one, other),
        Op::Plus | Op::Minus | Op::Times => corners(op, one, other, 0.0),
        Op::Power if one.lower >= 0.0 || is_exact(other) && !holds_zero(one) => corners(op, one, other, FUNCTION_ERROR),
        Op::Log if one.lower >= 0.0 && (other.lower > 1.0 || other.upper < 1.0) => {
            corners(op, one, other, FUNCTION_ERROR)
        }
        _ => ANY,
    })
}

/// For an operation that is monotone in each operand.
fn corners(op: Op, one: Bounds, other: Bounds, error: f64) -> Bounds {
    let mut hull = Bounds::NONE;
    for first in [one.lower, one.upper] {
        for second in [other.lower, other.upper] {
            match meaning::binary(op, Type::Real, first, second) {
                Ok(value) if value.is_infinite() && !(first.is_finite() && second.is_finite()) => {
                    hull = hull.hull(Bounds::exactly(value));
                }
                Ok(value) if !value.is_nan() => {
                    let slack = value.abs().min(f64::MAX) * error;
                    hull = hull.hull(Bounds { lower: (value - slack).next_down(), upper: (value + slack).next_up() });
                }
                _ => return ANY,
            }
        }
    }
    hull
}

/// It is exact where every partial sum is a small whole number.
pub fn sum(terms: impl Iterator<Item = Bounds>) -> Bounds {
    let add = |one: f64, other: f64, outwards: fn(f64) -> f64| {
        let is_exact = other == 0.0 || one.fract() == 0.0 && other.fract() == 0.0 && (one + other).abs() < 1e15;
        if is_exact || other.is_infinite() || one.is_infinite() { one + other } else { outwards(one + other) }
    };
    let sum = terms.fold(Bounds::ZERO, |sum, term| Bounds {
        lower: add(sum.lower, term.lower, f64::next_down),
        upper: add(sum.upper, term.upper, f64::next_up),
    });
    if sum.lower <= sum.upper { sum } else { ANY }
}

pub fn divide(one: Bounds, other: Bounds) -> Bounds {
    match one {
        _ if other.lower <= 0.0 && other.upper >= 0.0 => ANY,
        Bounds::ZERO => Bounds::ZERO,
        _ => corners(Op::Divide, one, other, 0.0),
    }
}

pub fn choose(condition: Bounds, then: Bounds, otherwise: Bounds) -> Bounds {
    match condition {
        Bounds::ONE => then,
        Bounds::ZERO => otherwise,
        _ => then.hull(otherwise),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_result_holds_that_of_any_operands_within_the_bounds() {
        use Op::*;
        let mut random = fastrand::Rng::with_seed(1);
        let ops = [Less, AtMost, Greater, AtLeast, Equal, Unequal, Min, Max, Plus, Minus, Times, Divide, Power, Log];
        for _ in 0..50_000 {
            let mut operand = || {
                let mut three = [0; 3].map(|_| f64::from(random.i8(-6..7)) / 2.0);
                three.sort_by(f64::total_cmp);
                (Bounds { lower: three[0], upper: three[2] }, three[1])
            };
            let (one, first) = operand();
            let (other, second) = operand();
            let op = ops[random.usize(..ops.len())];
            let value = meaning::binary(op, Type::Real, first, second).unwrap();
            if let (Ok(bounds), false) = (binary(op, Type::Real, one, other), value.is_nan()) {
                assert!(bounds.lower <= value && value <= bounds.upper, "{op:?} {one:?} {other:?}");
            }
            let op = [Negate, Floor, Ceil, Round][random.usize(..4)];
            let bounds = unary(op, Type::Real, one).unwrap();
            assert!((bounds.lower..=bounds.upper).contains(&meaning::unary(op, Type::Real, first).unwrap()));
        }
    }
}
