//! Finds the initial states that a condition allows, without going through all that it does not.
//!
//! A box gives each variable a range. Interval arithmetic often shows that the condition holds in all of a box,
//! or in none of it. Otherwise the box is halved.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use crate::arithmetic::{Arithmetic, is_integer};
use crate::error::Error;
use crate::expression::ast::{Op, Type};
use crate::expression::deep;
use crate::expression::meaning::{binary, unary};
use crate::expression::terms::{Form, Term, Terms};
use crate::language::program::{Initial, Program};

/// The most operations to spend without finding a state.
const PATIENCE: usize = 200_000_000;

/// The least and the greatest value. Ends that are not finite say nothing at all: the value may be NaN, or undefined.
type Bounds = [f64; 2];
const UNKNOWN: Bounds = [f64::NEG_INFINITY, f64::INFINITY];
const EITHER: Bounds = [0.0, 1.0];

pub struct Estimator<'a> {
    terms: &'a Terms,
    pub ranges: Vec<RangeInclusive<i32>>,
    known: FxHashMap<Term, Bounds>,
    work: usize,
}

impl<'a> Estimator<'a> {
    pub fn new(terms: &'a Terms, ranges: Vec<RangeInclusive<i32>>) -> Self {
        Self { terms, ranges, known: FxHashMap::default(), work: 0 }
    }

    /// A condition's value, if that is sure to be the same in the whole box.
    pub fn truth(&mut self, condition: Term) -> Option<bool> {
        let [least, most] = self.bounds(condition);
        (least == most).then_some(least != 0.0)
    }

    fn bounds(&mut self, term: Term) -> Bounds {
        self.work += 1;
        match (self.terms.form(term), self.known.get(&term)) {
            (Form::Constant(bits), _) => [f64::from_bits(*bits); 2],
            (Form::Variable(index), _) => {
                [self.ranges[*index].start(), self.ranges[*index].end()].map(|&end| end.into())
            }
            (_, Some(&known)) => known,
            (Form::Apply(op, operands), None) => {
                let bounds = deep(|| self.operation(*op, self.terms.type_of(term), operands));
                *self.known.entry(term).or_insert(bounds)
            }
        }
    }

    fn operation(&mut self, op: Op, of_type: Type, operands: &[Term]) -> Bounds {
        let first = self.bounds(operands[0]);
        let arithmetic = &self.terms.arithmetic;
        match (op, operands) {
            (Op::And | Op::Or, _) => {
                let decisive = op == Op::Or;
                let mut is_open = false;
                for &operand in operands {
                    match self.truth(operand) {
                        Some(truth) if truth == decisive => return [decisive.into(); 2],
                        truth => is_open |= truth.is_none(),
                    }
                }
                if is_open { EITHER } else { [(!decisive).into(); 2] }
            }
            (Op::If, &[condition, then, otherwise]) => match self.truth(condition) {
                Some(truth) => self.bounds(if truth { then } else { otherwise }),
                None => hull(self.bounds(then).into_iter().chain(self.bounds(otherwise)).map(Some)),
            },
            // All of these are monotone.
            (_, [_]) if is_point(first) => arithmetic.unary(op, of_type, first[0]).map_or(UNKNOWN, |value| [value; 2]),
            (_, [_])
                if is_finite(first) && !(arithmetic.is_exact() && self.terms.type_of(operands[0]) == Type::Real) =>
            {
                hull(first.into_iter().map(|end| unary(op, of_type, end).ok()))
            }
            (_, [_]) => UNKNOWN,
            _ => operands[1..]
                .iter()
                .fold(first, |so_far, &next| combine(arithmetic, op, of_type, so_far, self.bounds(next))),
        }
    }

    /// The widest variable of a part that keeps the condition from being decided.
    fn widest(&mut self, mut condition: Term) -> Option<usize> {
        let terms = self.terms;
        while let Form::Apply(Op::And | Op::Or | Op::Not, operands) = terms.form(condition) {
            condition = operands.iter().copied().find(|&operand| self.truth(operand).is_none())?;
        }
        let span = |&variable: &usize| self.ranges[variable].end().abs_diff(*self.ranges[variable].start());
        terms.support(condition).iter().copied().filter(|variable| span(variable) > 0).max_by_key(span)
    }
}

fn is_point(bounds: Bounds) -> bool {
    bounds[0].to_bits() == bounds[1].to_bits()
}

fn is_finite(bounds: Bounds) -> bool {
    bounds.iter().all(|end| end.is_finite())
}

fn hull(mut values: impl Iterator<Item = Option<f64>>) -> Bounds {
    let widen = |[least, most]: Bounds, value: Option<f64>| {
        let value = value.filter(|value| value.is_finite())?;
        Some([std::cmp::min_by(least, value, f64::total_cmp), std::cmp::max_by(most, value, f64::total_cmp)])
    };
    values.try_fold([f64::MAX, f64::MIN], widen).unwrap_or(UNKNOWN)
}

fn combine(arithmetic: &Arithmetic, op: Op, of_type: Type, a: Bounds, b: Bounds) -> Bounds {
    // Integers are widened as reals, so that an overflow at one end does not hide the other.
    let unsigned = |value: f64| if of_type == Type::Int { value + 0.0 } else { value };
    let corners = || hull(a.into_iter().flat_map(|a| b.map(|b| binary(op, Type::Real, a, b).ok().map(unsigned))));
    match op {
        _ if is_point(a) && is_point(b) => {
            arithmetic.binary(op, of_type, a[0], b[0]).map_or(UNKNOWN, |value| [value; 2])
        }
        // Doubles would round what is exact.
        _ if arithmetic.is_exact() && (of_type == Type::Real || !a.into_iter().chain(b).all(is_integer)) => UNKNOWN,
        _ if !is_finite(a) || !is_finite(b) => UNKNOWN,
        Op::Equal | Op::Iff | Op::Unequal if a[1] < b[0] || b[1] < a[0] => [(op == Op::Unequal).into(); 2],
        Op::Equal | Op::Iff | Op::Unequal => EITHER,
        Op::Mod if b[0] > 0.0 => [0.0, b[1] - 1.0],
        Op::Divide if b[0] > 0.0 || b[1] < 0.0 => corners(),
        Op::Power if a[0] >= 1.0 && b[0] >= 0.0 => corners(),
        Op::Mod | Op::Divide | Op::Power | Op::Log => UNKNOWN,
        _ => corners(),
    }
}

/// Passes on each box in which the condition holds. An error's cause comes back as the `E` of its text.
fn boxes<E>(
    mut estimator: Estimator,
    condition: Term,
    error: impl Fn(String) -> E,
    mut found: impl FnMut(&[RangeInclusive<i32>]) -> Result<(), E>,
) -> Result<(), E> {
    let mut waiting = vec![estimator.ranges.clone()];
    while let Some(ranges) = waiting.pop() {
        estimator.ranges = ranges;
        estimator.known.clear();
        match estimator.truth(condition) {
            Some(false) => {}
            Some(true) => {
                found(&estimator.ranges)?;
                estimator.work = 0;
            }
            None if estimator.work > PATIENCE => {
                return Err(error(format!(
                    "no further initial state turned up within the limit of {PATIENCE} operations; narrow the ranges"
                )));
            }
            None => {
                let undefined = || error("the condition is undefined for some values of the variables".into());
                let variable = estimator.widest(condition).ok_or_else(undefined)?;
                let (low, high) = estimator.ranges[variable].clone().into_inner();
                let middle = low.wrapping_add((high.abs_diff(low) / 2) as i32);
                for half in [middle + 1..=high, low..=middle] {
                    estimator.ranges[variable] = half;
                    waiting.push(estimator.ranges.clone());
                }
            }
        }
    }
    Ok(())
}

/// Narrows the ranges of the variables that a conjunct gives one value. Halving would take a look at the whole
/// condition for each.
fn pinned(terms: &Terms, condition: Term, mut ranges: Vec<RangeInclusive<i32>>) -> Vec<RangeInclusive<i32>> {
    for conjunct in terms.parts(Op::And, condition).into_iter().take_while(|&conjunct| !terms.can_fail(conjunct)) {
        let (subject, value) = match terms.form(conjunct) {
            Form::Apply(Op::Not, operands) => (operands[0], Some(0.0)),
            Form::Apply(Op::Equal, sides) if sides.len() == 2 => (sides[0], terms.number(sides[1])),
            _ => (conjunct, Some(1.0)),
        };
        if let (&Form::Variable(index), Some(value)) = (terms.form(subject), value.map(|value| value as i32))
            && ranges[index].contains(&value)
        {
            ranges[index] = value..=value;
        }
    }
    ranges
}

/// Visits the values of each initial state, some of them perhaps more than once.
pub fn each_initial_state(program: &Program, mut visit: impl FnMut(&[i32]) -> Result<(), Error>) -> Result<(), Error> {
    let (condition, ranges, at) = match &program.initial {
        Initial::Values(values) => return visit(values),
        Initial::Where { condition, ranges, at } => (*condition, ranges, *at),
    };
    let error = |cause: String| program.text.error(at, cause);
    let mut is_any = false;
    let ranges = pinned(&program.scope.terms, condition, ranges.clone());
    boxes(Estimator::new(&program.scope.terms, ranges), condition, error, |ranges| {
        is_any = true;
        // A variable that was dropped has one value, whatever the box says.
        let narrowed = ranges.iter().zip(&program.scope.variables);
        let ranges: Vec<_> = narrowed.map(|(range, own)| if own.size() == 1 { &own.range } else { range }).collect();
        let mut values: Vec<i32> = ranges.iter().map(|range| *range.start()).collect();
        loop {
            visit(&values)?;
            let Some(moved) = (0..values.len()).rfind(|&index| values[index] < *ranges[index].end()) else {
                return Ok(());
            };
            values[moved] += 1;
            for index in moved + 1..values.len() {
                values[index] = *ranges[index].start();
            }
        }
    })?;
    if is_any { Ok(()) } else { Err(error("no state satisfies the condition on initial states".into())) }
}
