//! A model checker in fractions, for small models. It tries every memoryless scheduler, and solves each by Gauss.

use num_rational::BigRational as Fraction;
use num_traits::{One, Zero};

use super::formula::{Formula, TICK, parse_file};
use crate::support::fractional::{Choice, Fractional, State, fraction};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Finite(Fraction),
    Infinite,
}

/// For each property, the least and the greatest value over the initial states. `None` if a property is timed, or
/// of a form that this checker lacks.
pub fn results(model: &Fractional, properties: &str) -> Option<Vec<[Value; 2]>> {
    let result = |property: &Formula| {
        let values = Checker(model).values(property)?.into_iter().zip(&model.states);
        let values: Vec<Value> =
            values.filter(|(_, state)| state.labels.contains("init")).map(|(value, _)| value).collect();
        Some([values.iter().min()?.clone(), values.iter().max()?.clone()])
    };
    parse_file(properties).iter().map(|property| result(property)).collect()
}

fn truth(holds: bool) -> Value {
    Value::Finite(fraction(holds.into(), 1))
}

fn compute(symbol: &str, a: Value, b: Value) -> Option<Value> {
    Some(match (symbol, a, b) {
        ("<", a, b) => truth(a < b),
        ("<=" | "=>", a, b) => truth(a <= b),
        (">", a, b) => truth(a > b),
        (">=", a, b) => truth(a >= b),
        ("=", a, b) => truth(a == b),
        ("&", a, b) => a.min(b),
        ("|", a, b) => a.max(b),
        ("+", Value::Finite(a), Value::Finite(b)) => Value::Finite(a + b),
        ("-", Value::Finite(a), Value::Finite(b)) => Value::Finite(a - b),
        ("/", Value::Finite(a), Value::Finite(b)) => Value::Finite(a / b),
        _ => return None,
    })
}

/// Solves `x = constants + rows * x`, which must have one solution.
fn solve(mut rows: Vec<Vec<Fraction>>, mut constants: Vec<Fraction>) -> Vec<Fraction> {
    for pivot in 0..rows.len() {
        let leaving = Fraction::one() - std::mem::take(&mut rows[pivot][pivot]);
        let lead: Vec<Fraction> = rows[pivot].iter().map(|entry| entry / &leaving).collect();
        constants[pivot] /= leaving;
        rows[pivot] = lead.clone();
        for (index, row) in rows.iter_mut().enumerate().filter(|(_, row)| !row[pivot].is_zero()) {
            let factor = std::mem::take(&mut row[pivot]);
            for (entry, above) in row.iter_mut().zip(&lead).filter(|(_, above)| !above.is_zero()) {
                *entry += &factor * above;
            }
            constants[index] = &constants[index] + factor * &constants[pivot];
        }
    }
    constants
}

struct Checker<'a>(&'a Fractional);

impl Checker<'_> {
    fn each<T>(&self, value: impl FnMut(usize) -> T) -> Vec<T> {
        (0..self.0.states.len()).map(value).collect()
    }

    fn set(&self, formula: &Formula) -> Option<Vec<bool>> {
        Some(self.values(formula)?.iter().map(|value| *value == truth(true)).collect())
    }

    fn values(&self, formula: &Formula) -> Option<Vec<Value>> {
        let states = &self.0.states;
        Some(match formula {
            Formula::Number(text) => {
                let (whole, decimals) = text.split_once('.').unwrap_or((text, ""));
                let digits: Fraction = format!("{whole}{decimals}").parse().ok()?;
                self.each(|_| Value::Finite(&digits / fraction(10, 1).pow(decimals.len() as i32)))
            }
            Formula::Variable(name) => {
                self.each(|state| Value::Finite(fraction(states[state].variables[name].into(), 1)))
            }
            Formula::Label(name) => self.each(|state| truth(states[state].labels.contains(name))),
            Formula::Not(operand) => self.set(operand)?.into_iter().map(|holds| truth(!holds)).collect(),
            Formula::Infix(symbol, left, right) => self
                .values(left)?
                .into_iter()
                .zip(self.values(right)?)
                .map(|(a, b)| compute(symbol, a, b))
                .collect::<Option<_>>()?,
            Formula::Operator(letter, structure, question, threshold, path) => {
                let is_max = matches!(question.as_str(), "max" | "<" | "<=");
                let values = match letter {
                    'P' => self.probability(path, is_max)?.into_iter().map(Value::Finite).collect(),
                    'R' => self.reward(structure, path, is_max)?,
                    _ => return None,
                };
                let Some(threshold) = threshold else { return Some(values) };
                values
                    .into_iter()
                    .zip(self.values(threshold)?)
                    .map(|(a, b)| compute(question, a, b))
                    .collect::<Option<_>>()?
            }
            Formula::Filter(..) | Formula::Temporal(..) => return None,
        })
    }

    /// The best that any memoryless scheduler gives each state. Only the `open` states have their choices tried.
    fn best<T: Ord>(&self, open: &[bool], is_max: bool, values: impl Fn(&[&Choice]) -> Vec<T>) -> Vec<T> {
        let mut schedulers = vec![Vec::new()];
        for (state, &is_open) in self.0.states.iter().zip(open) {
            let choices = &state.choices[..if is_open { state.choices.len() } else { 1 }];
            schedulers = schedulers
                .iter()
                .flat_map(|before| choices.iter().map(move |choice| [&before[..], &[choice]].concat()))
                .collect();
        }
        let better = |a: Vec<T>, b: Vec<T>| {
            a.into_iter().zip(b).map(|(a, b)| if is_max { a.max(b) } else { a.min(b) }).collect()
        };
        schedulers.iter().map(|choices| values(choices)).reduce(better).unwrap()
    }

    /// The targets, and the open states that lead to one.
    fn leading_to(&self, choices: &[&Choice], open: &[bool], mut targets: Vec<bool>) -> Vec<bool> {
        for _ in 0..targets.len() {
            targets = self
                .each(|state| targets[state] || open[state] && choices[state].steps.keys().any(|&next| targets[next]));
        }
        targets
    }

    /// The rows of the open states, as probabilities.
    fn rows(&self, choices: &[&Choice], open: &[bool]) -> Vec<Vec<Fraction>> {
        let mass = |state: usize, next: usize| {
            choices[state].steps.get(&next).filter(|_| open[state]).map(|mass| mass / choices[state].total())
        };
        self.each(|state| self.each(|next| mass(state, next).unwrap_or_default()))
    }

    fn probability(&self, path: &Formula, is_max: bool) -> Option<Vec<Fraction>> {
        let &Formula::Temporal(letter, (0, last), ref operands) = path else { return None };
        let is_negated = "GWR".contains(letter);
        let literal = |index: usize| {
            Some(self.set(&operands[index])?.into_iter().map(|holds| holds != is_negated).collect::<Vec<_>>())
        };
        let (allowed, goal) = match letter {
            'F' | 'G' => (self.each(|_| true), literal(0)?),
            'U' | 'R' => (literal(0)?, literal(1)?),
            'W' => (literal(1)?, literal(0)?.into_iter().zip(literal(1)?).map(|(a, b)| a && b).collect()),
            _ => return None,
        };
        let is_max = is_max != is_negated;
        let open = self.each(|state| allowed[state] && !goal[state]);
        let mut values = self.each(|state| fraction(goal[state].into(), 1));
        match last {
            Some(_) if self.0.kind != "DTMC" && self.0.kind != "MDP" => return None,
            Some(last) => {
                for _ in 0..last / TICK {
                    values = self.each(|state| {
                        let mean = |choice: &Choice| {
                            choice.steps.iter().map(|(&next, mass)| mass * &values[next]).sum::<Fraction>()
                        };
                        let means = self.0.states[state].choices.iter().map(mean);
                        if is_max { means.max() } else { means.min() }
                            .filter(|_| open[state])
                            .unwrap_or(values[state].clone())
                    });
                }
                values.iter_mut().filter(|_| last < 0).for_each(Fraction::set_zero);
            }
            None => {
                values = self.best(&open, is_max, |choices| {
                    let hopeful = self.leading_to(choices, &open, goal.clone());
                    solve(self.rows(choices, &self.each(|state| open[state] && hopeful[state])), values.clone())
                });
            }
        }
        Some(values.into_iter().map(|value| if is_negated { Fraction::one() - value } else { value }).collect())
    }

    fn reward(&self, structure: &str, path: &Formula, is_max: bool) -> Option<Vec<Value>> {
        let Formula::Temporal('F', (0, None), operands) = path else { return None };
        let by_position = || Some(structure.parse().unwrap_or(1) - 1);
        let index = self.0.reward_names.iter().position(|name| name == structure).or_else(by_position)?;
        let goal = self.set(&operands[0])?;
        let open = self.each(|state| !goal[state]);
        let gain = |state: &State, choice: &Choice| {
            let time = if state.waits { choice.total().recip() } else { fraction((self.0.kind != "MA").into(), 1) };
            &state.rewards[index] * time + &choice.rewards[index]
        };
        Some(self.best(&open, is_max, |choices| {
            let hopeless = self.leading_to(choices, &open, goal.clone()).into_iter().map(|hopeful| !hopeful).collect();
            let is_infinite = self.leading_to(choices, &open, hopeless);
            let earns = self.each(|state| open[state] && !is_infinite[state]);
            let gains =
                self.each(
                    |state| if earns[state] { gain(&self.0.states[state], choices[state]) } else { Fraction::zero() },
                );
            let values = solve(self.rows(choices, &earns), gains);
            self.each(|state| if is_infinite[state] { Value::Infinite } else { Value::Finite(values[state].clone()) })
        }))
    }
}
