//! Where Storm reads a source otherwise than PRISM does.
//!
//! A Markov automaton is written for Storm alone, so its source means what it means there. Every other source means
//! what it means to PRISM, and the differences are noted for whoever writes it for Storm.

use std::rc::Rc;

use dashu_int::ops::BitTest;
use dashu_ratio::RBig;

use crate::arithmetic::shortest;
use crate::expression::ast::{Expr, Node, Op, Value};
use crate::expression::exact::on_rationals;
use crate::expression::terms::Terms;
use crate::expression::text::Text;
use crate::language::program::{Command, Move, RewardStructure};
use crate::model::Action;

/// A fraction with more bits than this is rounded, so that folding stays quick.
const MAX_BITS: usize = 4096;

pub type Fraction = Rc<RBig>;

/// The fraction that a double's shortest decimal spells.
pub fn fraction(number: f64) -> Option<Fraction> {
    shortest(number).map(Rc::new)
}

/// An operation on constants, without rounding. Truth values are 0 and 1. `None` if the result is no fraction.
pub fn fold(op: Op, operands: &[Fraction]) -> Option<Fraction> {
    let apply = |a: RBig, b: &Fraction| {
        let is_short = |result: &RBig| result.numerator().bit_len().max(result.denominator().bit_len()) <= MAX_BITS;
        on_rationals(op, a, RBig::clone(b)).ok().filter(is_short)
    };
    match (op, operands) {
        (Op::If, [condition, then, otherwise]) => Some(if condition.is_zero() { otherwise } else { then }.clone()),
        (_, [only]) => apply(RBig::clone(only), only).map(Rc::new),
        (_, [first, others @ ..]) => others.iter().try_fold(RBig::clone(first), apply).map(Rc::new),
        (_, []) => None,
    }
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
