//! Exact values of the properties of a tiny game, by trying every strategy of one side against every one of the other.
//! Players go by their numbers, and every operand that is not a label or an operator has parentheses.

use num_rational::BigRational as Number;
use num_traits::{One, Zero};
use simmin::Model;

use super::rational::{Exact, Value, exactly};

struct Reader<'a> {
    model: &'a Model,
    rest: &'a str,
}

/// The value in each state, with 0 and 1 for false and true.
pub fn values(model: &Model, property: &str) -> Vec<Value> {
    let mut reader = Reader { model, rest: property };
    let values = reader.formula();
    assert!(reader.rest.trim_matches([' ', ';']).is_empty(), "{} is left of {property}", reader.rest);
    values
}

fn truths(truths: impl Iterator<Item = bool>) -> Vec<Value> {
    truths.map(|truth| Some(exactly(truth.into()))).collect()
}

fn finite(values: Vec<Value>) -> Vec<Number> {
    values.into_iter().map(Option::unwrap).collect()
}

impl<'a> Reader<'a> {
    fn takes(&mut self, start: &str) -> bool {
        self.rest.trim_start().strip_prefix(start).map(|rest| self.rest = rest).is_some()
    }

    fn up_to(&mut self, end: &str) -> &'a str {
        let (before, after) = self.rest.split_once(end).unwrap();
        self.rest = after;
        before.trim()
    }

    fn set(&mut self) -> Vec<bool> {
        self.operand().iter().map(|value| *value != Some(Number::zero())).collect()
    }

    fn formula(&mut self) -> Vec<Value> {
        let left = self.operand();
        if !self.takes("&") {
            return left;
        }
        truths(left.iter().zip(self.set()).map(|(left, right)| *left != Some(Number::zero()) && right))
    }

    fn operand(&mut self) -> Vec<Value> {
        let count = self.model.size().states;
        if self.takes("(") {
            let values = self.formula();
            assert!(self.takes(")"));
            values
        } else if self.takes("!") {
            truths(self.set().into_iter().map(|holds| !holds))
        } else if self.takes("\"") {
            let name = self.up_to("\"");
            let members: Vec<usize> = self.model.labels().find(|label| label.0 == name).unwrap().1.collect();
            truths((0..count).map(|state| members.contains(&state)))
        } else if self.takes("filter(min,") {
            let least = finite(self.formula()).into_iter().min();
            assert!(self.takes(")"));
            vec![least; count]
        } else {
            self.operator()
        }
    }

    fn operator(&mut self) -> Vec<Value> {
        let coalition = self.takes("<<").then(|| self.up_to(">>"));
        let is_reward = self.takes("R{\"r\"}") || !self.takes("P");
        let question = self.up_to("[");
        let (comparison, threshold) = question.split_at(question.find(char::is_numeric).unwrap_or(question.len()));
        let wants_most = matches!(comparison, "max=?" | ">" | ">=");
        // With no coalition, a value is that of all players together, and a bound must hold whatever they do.
        let is_member = |state: usize| match coalition {
            None => threshold.is_empty(),
            Some(listed) => {
                listed.split(',').any(|own| own == "*" || own.parse() == Ok(self.model.owner(state).unwrap() + 1))
            }
        };
        let exact = Exact::of_game(self.model, |state| is_member(state) == wants_most);
        let values = if is_reward { self.reward(&exact) } else { self.path(&exact) };
        assert!(self.takes("]"), "{}", self.rest);
        let Ok(threshold) = threshold.parse().map(exactly) else { return values };
        let order = |value: &Value| value.as_ref().map_or(std::cmp::Ordering::Greater, |value| value.cmp(&threshold));
        truths(
            values
                .iter()
                .map(order)
                .map(|own| if own.is_eq() { comparison.ends_with('=') } else { own.is_gt() == wants_most }),
        )
    }

    fn steps(&mut self, start: &str) -> Option<usize> {
        self.takes(start).then(|| self.up_to(" ").parse().unwrap())
    }

    fn reward(&mut self, exact: &Exact) -> Vec<Value> {
        let all = vec![true; self.model.size().states];
        if let Some(steps) = self.steps("C<=") {
            exact.after_steps(steps, &all, true, vec![Number::zero(); all.len()])
        } else if let Some(steps) = self.steps("I=") {
            exact.after_steps(steps, &all, false, exact.state_rewards())
        } else if self.takes("C") {
            exact.total_reward()
        } else if self.takes("S") {
            exact.long_run(None)
        } else if self.takes("Fc") {
            exact.total_within(&self.set().iter().map(|is_goal| !is_goal).collect::<Vec<_>>())
        } else {
            assert!(self.takes("F"));
            exact.reward_until(&self.set())
        }
    }

    fn path(&mut self, exact: &Exact) -> Vec<Value> {
        let all = vec![true; self.model.size().states];
        if self.takes("X (X") {
            let last = finite(self.operand());
            assert!(self.takes(")"));
            return exact.after_steps(2, &all, false, last);
        } else if self.takes("X") {
            return exact.after_steps(1, &all, false, finite(self.operand()));
        }
        let is_negated = self.takes("G");
        let through = if is_negated || self.takes("F") { all.clone() } else { self.set() };
        self.takes("U");
        let (deadline, wait) = match self.takes("[") {
            true => {
                let [first, last] = [",", "]"].map(|end| self.up_to(end).parse::<usize>().unwrap());
                (Some(last - first), Some(first))
            }
            false => (self.steps("<="), self.steps(">=")),
        };
        let goal: Vec<bool> = self.set().into_iter().map(|holds| holds != is_negated).collect();
        let open: Vec<bool> = through.iter().zip(&goal).map(|(&through, &is_goal)| through && !is_goal).collect();
        let worth = |&is_goal: &bool| if is_goal != is_negated { Number::one() } else { Number::zero() };
        let after_the_wait = match deadline {
            Some(steps) => exact.after_steps(steps, &open, false, goal.iter().map(worth).collect()),
            None => exact.until(&open, &goal, is_negated),
        };
        exact.after_steps(wait.unwrap_or(0), &all, false, finite(after_the_wait))
    }
}
