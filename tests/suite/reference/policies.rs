//! Reachability and rewards until a goal in exact arithmetic, by policy iteration. A value is the decimal that it spells,
//! and a choice's values are divided by their sum, so rates do as well as probabilities. Unlike `rational`,
//! which tries every scheduler, it copes with dozens of states.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::checker::{Checker, negated_until};
use super::formula::{Formula, truth};
use crate::support::plain::Plain;

/// The order of the variants is that of the values.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Finite(BigRational),
    Infinite,
}

/// Each state's value, and the position of a choice that attains it.
pub struct Solution {
    pub values: Vec<Value>,
    pub policy: Vec<usize>,
}

struct Choice {
    steps: Vec<(usize, BigRational)>,
    gain: BigRational,
}

pub fn decimal(value: f64) -> BigRational {
    let text = format!("{value:e}");
    let (mantissa, exponent) = text.split_once('e').unwrap();
    let decimals = mantissa.split_once('.').map_or(0, |(_, after)| after.len() as i32);
    let digits: BigInt = mantissa.replace('.', "").parse().unwrap();
    BigRational::from(BigInt::from(10)).pow(exponent.parse::<i32>().unwrap() - decimals) * digits
}

fn choices(plain: &Plain, structure: Option<usize>) -> Vec<Vec<Choice>> {
    let of_state = |state: &crate::support::plain::State| {
        let one = |choice: &crate::support::plain::Choice| {
            let total: BigRational = choice.steps.iter().map(|step| decimal(step.1)).sum();
            let gain = |index: usize| decimal(state.rewards[index]) / &total + decimal(choice.rewards[index]);
            let steps = choice.steps.iter().map(|step| (step.0, decimal(step.1) / &total)).collect();
            Choice { steps, gain: structure.map_or_else(BigRational::zero, gain) }
        };
        state.choices.iter().map(one).collect()
    };
    plain.states.iter().map(of_state).collect()
}

/// What each state gets under the policy: what it earns while it is `open`, and then `at_end`. One that stays open for
/// ever gets nothing.
fn evaluate(all: &[Vec<Choice>], policy: &[usize], open: &[bool], at_end: &[BigRational]) -> Vec<BigRational> {
    let mut rows: Vec<(BTreeMap<usize, BigRational>, BigRational)> = Vec::new();
    for state in 0..all.len() {
        let Choice { steps, gain } = &all[state][policy[state]];
        let mut row = BTreeMap::new();
        for (target, mass) in steps.iter().filter(|_| open[state]) {
            *row.entry(*target).or_insert_with(BigRational::zero) += mass;
        }
        rows.push((row, if open[state] { gain } else { &at_end[state] }.clone()));
    }
    for pivot in (0..rows.len()).rev() {
        let (mut row, mut constant) = std::mem::take(&mut rows[pivot]);
        let leaving = BigRational::one() - row.remove(&pivot).unwrap_or_default();
        constant = if leaving.is_zero() { BigRational::zero() } else { constant / &leaving };
        row.values_mut().for_each(|mass| *mass /= &leaving);
        for (other, own) in &mut rows[..pivot] {
            let Some(share) = other.remove(&pivot) else { continue };
            *own += &share * &constant;
            for (target, mass) in &row {
                *other.entry(*target).or_insert_with(BigRational::zero) += &share * mass;
            }
        }
        rows[pivot] = (row, constant);
    }
    let mut values: Vec<BigRational> = Vec::new();
    for (row, constant) in rows {
        values.push(constant + row.iter().map(|(target, mass)| mass * &values[*target]).sum::<BigRational>());
    }
    values
}

/// Only a choice that is strictly better replaces another, and only one whose targets are all `allowed`.
fn improve(
    all: &[Vec<Choice>],
    policy: &mut [usize],
    (open, allowed): (&[bool], &[bool]),
    at_end: &[BigRational],
    is_max: bool,
) -> Vec<BigRational> {
    loop {
        let values = evaluate(all, policy, open, at_end);
        let mut has_changed = false;
        for state in (0..all.len()).filter(|&state| open[state] && all[state].len() > 1) {
            let mut best = values[state].clone();
            for (position, Choice { steps, gain }) in all[state].iter().enumerate() {
                let worth = gain + steps.iter().map(|(target, mass)| mass * &values[*target]).sum::<BigRational>();
                if steps.iter().all(|step| allowed[step.0]) && if is_max { worth > best } else { worth < best } {
                    (best, policy[state], has_changed) = (worth, position, true);
                }
            }
        }
        if !has_changed {
            return values;
        }
    }
}

fn until(
    plain: &Plain,
    through: &[bool],
    goal: &[bool],
    is_max: bool,
    mut policy: Vec<usize>,
) -> (Vec<BigRational>, Vec<usize>) {
    let all = choices(plain, None);
    let open: Vec<bool> = through.iter().zip(goal).map(|(through, goal)| through & !goal).collect();
    // No single switch shows that the goal can be avoided for ever.
    let mut avoids: Vec<bool> = goal.iter().map(|goal| !goal).collect();
    for _ in 0..if is_max { 0 } else { all.len() + 1 } {
        for state in (0..all.len()).filter(|&state| open[state]) {
            match all[state].iter().position(|choice| choice.steps.iter().all(|step| avoids[step.0])) {
                Some(position) if avoids[state] => policy[state] = position,
                _ => avoids[state] = false,
            }
        }
    }
    let at_end: Vec<BigRational> = goal.iter().map(|&goal| decimal(goal.into())).collect();
    (improve(&all, &mut policy, (&open, &vec![true; all.len()]), &at_end, is_max), policy)
}

/// `None` unless the property is one `P` or `R` about reaching a goal. A verdict is 0 or 1. `seed` breaks ties.
pub fn solve(plain: &Plain, property: &Formula, seed: u64) -> Option<Solution> {
    let Formula::Operator(letter @ ('P' | 'R'), structure, question, threshold, path) = property else { return None };
    let negated = negated_until(path);
    let Formula::Temporal('F' | 'U', (0, None), operands) = negated.as_ref().unwrap_or(path) else { return None };
    if !operands.iter().all(|operand| operand.is_local()) {
        return None;
    }
    let states =
        |formula: &Formula| Checker(plain).values(formula).iter().map(|&value| value == 1.0).collect::<Vec<_>>();
    let through = if operands.len() == 2 { states(&operands[0]) } else { states(&truth()) };
    let goal = states(operands.last()?);
    let is_max = matches!(question.as_str(), "max" | "<" | "<=");
    let mut random = fastrand::Rng::with_seed(seed);
    let start = plain.states.iter().map(|state| random.usize(..state.choices.len())).collect();
    let (chances, mut policy) = until(plain, &through, &goal, is_max != (negated.is_some() || *letter == 'R'), start);
    let mut values: Vec<Value> = match letter {
        'P' if negated.is_some() => chances.iter().map(|chance| Value::Finite(BigRational::one() - chance)).collect(),
        'P' => chances.into_iter().map(Value::Finite).collect(),
        _ => {
            let all = choices(plain, plain.reward_names.iter().position(|name| name == structure));
            let is_finite: Vec<bool> = chances.iter().map(One::is_one).collect();
            let open: Vec<bool> = is_finite.iter().zip(&goal).map(|(is_finite, goal)| is_finite & !goal).collect();
            let values = improve(&all, &mut policy, (&open, &is_finite), &vec![BigRational::zero(); all.len()], is_max);
            let value = |(value, is_finite)| if is_finite { Value::Finite(value) } else { Value::Infinite };
            values.into_iter().zip(is_finite).map(value).collect()
        }
    };
    if let Some(threshold) = threshold {
        let bound = Value::Finite(decimal(Checker(plain).values(threshold)[0]));
        for value in &mut values {
            let holds = if *value == bound { question.ends_with('=') } else { (*value < bound) == is_max };
            *value = Value::Finite(decimal(holds.into()));
        }
    }
    Some(Solution { values, policy })
}

/// A gambler with 2 of 4 coins wins a round with 0.4. Staking all is best, with 0.4; one coin a round gives 4/13.
#[test]
fn a_gamblers_chances_are_the_known_ones() {
    use crate::support::plain::{Choice, State};
    let mut plain = Plain { kind: "MDP".into(), reward_names: vec!["r".into()], ..Plain::default() };
    for coins in 0..5 {
        let stake =
            |stake: usize| Choice { rewards: vec![0.0], ..Choice::to(&[(coins + stake, 0.4), (coins - stake, 0.6)]) };
        let most = coins.min(4 - coins);
        let labels = [(4, "a"), (0, "b")].iter().filter(|own| own.0 == coins).map(|own| own.1.into()).collect();
        let choices = (most.min(1)..=most).map(stake).collect();
        plain.states.push(State { choices, labels, rewards: vec![1.0], ..State::default() });
    }
    for (text, want) in [
        ("Pmax=? [ F \"a\" ]", Some((2, 5))),
        ("Pmin=? [ F \"a\" ]", Some((4, 13))),
        ("Pmax=? [ G !\"a\" ]", Some((9, 13))),
        ("P<=0.4 [ F \"a\" ]", Some((1, 1))),
        ("P<0.4 [ F \"a\" ]", Some((0, 1))),
        ("R{\"r\"}max=? [ F \"a\" | \"b\" ]", Some((50, 13))),
        ("R{\"r\"}min=? [ F \"a\" | \"b\" ]", Some((1, 1))),
        ("R{\"r\"}min=? [ F \"a\" ]", None),
    ] {
        let want =
            want.map_or(Value::Infinite, |(above, below)| Value::Finite(BigRational::new(above.into(), below.into())));
        assert_eq!(solve(&plain, &super::formula::parse_file(text)[0], 1).unwrap().values[2], want, "{text}");
    }
}
