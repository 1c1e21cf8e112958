//! Where Storm reads a source otherwise than PRISM does.
//!
//! A Markov automaton is written for Storm alone, so its source means what it means there. Every other source means
//! what it means to PRISM, and the differences are noted for whoever writes it for Storm.

use std::rc::Rc;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::expression::ast::{Expr, Node, Op, Value};
use crate::expression::terms::Terms;
use crate::expression::text::Text;
use crate::language::program::{Command, Move, RewardStructure};
use crate::model::Action;

/// A fraction with more bits than this is rounded, so that folding stays quick.
const MAX_BITS: u64 = 4096;

pub type Fraction = Rc<BigRational>;

/// The fraction that a double's shortest decimal spells.
pub fn fraction(number: f64) -> Option<Fraction> {
    let text = format!("{:e}", Some(number).filter(|number| number.is_finite())?);
    let (mantissa, exponent) = text.split_once('e')?;
    let decimals = mantissa.split_once('.').map_or(0, |(_, after)| after.len() as i32);
    let digits: BigInt = mantissa.replace('.', "").parse().ok()?;
    let scale = BigRational::from(BigInt::from(10)).pow(exponent.parse::<i32>().ok()? - decimals);
    Some(Rc::new(scale * digits))
}

/// An operation on constants, without rounding. Truth values are 0 and 1. `None` if the result is no fraction.
pub fn fold(op: Op, operands: &[Fraction]) -> Option<Fraction> {
    let truth = |holds: bool| if holds { BigRational::one() } else { BigRational::zero() };
    let binary = |a: BigRational, b: &Fraction| {
        let b = &**b;
        let result = match op {
            Op::Plus => a + b,
            Op::Minus => a - b,
            Op::Times => a * b,
            Op::Divide if !b.is_zero() => a / b,
            Op::Min => a.min(b.clone()),
            Op::Max => a.max(b.clone()),
            Op::Power if b.is_integer() && !(a.is_zero() && b.is_negative()) => {
                let exponent =
                    b.to_i32().filter(|exponent| u64::from(exponent.unsigned_abs()) * bits(&a) <= MAX_BITS)?;
                a.pow(exponent)
            }
            Op::Equal => truth(a == *b),
            Op::Unequal => truth(a != *b),
            Op::Less => truth(a < *b),
            Op::AtMost => truth(a <= *b),
            Op::Greater => truth(a > *b),
            Op::AtLeast => truth(a >= *b),
            _ => return None,
        };
        (bits(&result) <= MAX_BITS).then_some(result)
    };
    let result = match (op, operands) {
        (Op::Negate, [only]) => -&**only,
        (Op::Floor, [only]) => only.floor(),
        (Op::Ceil, [only]) => only.ceil(),
        (Op::Round, [only]) => (&**only + BigRational::new(1.into(), 2.into())).floor(),
        (Op::If, [condition, then, otherwise]) => {
            return Some(if condition.is_zero() { otherwise } else { then }.clone());
        }
        (_, [first, others @ ..]) if !others.is_empty() => others.iter().try_fold((**first).clone(), binary)?,
        _ => return None,
    };
    Some(Rc::new(result))
}

fn bits(fraction: &BigRational) -> u64 {
    fraction.numer().bits().max(fraction.denom().bits())
}

/// For `-a^b`, the operands `a` and `b`. PRISM negates first. Storm does so only where it folds constants.
pub fn negated_power<'a>(expr: &'a Expr, text: &Text) -> Option<[&'a Expr; 2]> {
    let [base, exponent] = &expr.operands[..] else { return None };
    let is_bare = expr.node == Node::Apply(Op::Power)
        && base.node == Node::Apply(Op::Negate)
        && base.at.remaining > expr.at.remaining
        && are_on_one_level(base, expr, text);
    is_bare.then(|| [&base.operands[0], exponent])
}

/// For `a => b => c`, and longer chains, the operands. PRISM groups them from the right, and Storm from the left.
pub fn chained_implications<'a>(mut expr: &'a Expr, text: &Text) -> Option<Vec<&'a Expr>> {
    let is_implication = |expr: &Expr| expr.node == Node::Apply(Op::Implies);
    let mut operands = Vec::new();
    while is_implication(expr) && is_implication(&expr.operands[1]) && are_on_one_level(expr, &expr.operands[1], text) {
        operands.push(&expr.operands[0]);
        expr = &expr.operands[1];
    }
    (!operands.is_empty()).then(|| operands.into_iter().chain(&expr.operands).collect())
}

/// Whether no parenthesis lies around just one of two operators, the earlier of which comes first.
fn are_on_one_level(earlier: &Expr, later: &Expr, text: &Text) -> bool {
    let end = text.content.len();
    let between = &text.content[end - earlier.at.remaining..end - later.at.remaining];
    let code = between.lines().flat_map(|line| line.split("//").next().unwrap_or(line).bytes());
    code.map(|byte| i64::from(byte == b'(') - i64::from(byte == b')')).sum::<i64>() == 0
}

/// Where a Markov automaton waits, Storm adds up the reward for `[]` over all commands with rates that are enabled.
pub fn earn_for_each_rate_command(rewards: &mut [RewardStructure], moves: &[Move], terms: &mut Terms) {
    let Some((waiting, others)) = moves.split_last().filter(|(last, _)| last.has_rates && last.parts[0].len() > 1)
    else {
        return;
    };
    if rewards.iter().all(|structure| terms.number(structure.on_action[0]) == Some(0.0)) {
        return;
    }
    let [one, zero] = [1.0, 0.0].map(|number| terms.constant(Value::Real(number)));
    let each = waiting.parts[0].iter().map(|command| terms.apply(Op::If, vec![command.guard, one, zero])).collect();
    let count = terms.apply(Op::Plus, each);
    // The count is asked for where the state waits, or where a command without an action is enabled.
    let mut unnamed = Vec::new();
    for step in others.iter().filter(|step| step.action == Action(0)) {
        let any = |part: &Vec<Command>| terms.apply(Op::Or, part.iter().map(|command| command.guard).collect());
        let parts = step.parts.iter().map(any).collect();
        unnamed.push(terms.apply(Op::And, parts));
    }
    let chooses = terms.apply(Op::Or, unnamed);
    let times = terms.apply(Op::If, vec![chooses, one, count]);
    for reward in rewards.iter_mut().map(|structure| &mut structure.on_action[0]) {
        if terms.number(*reward) != Some(0.0) {
            *reward = terms.apply(Op::Times, vec![*reward, times]);
        }
    }
}
