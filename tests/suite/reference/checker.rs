//! A small model checker. Path formulas are unrolled step by step, and long-run questions try every
//! memoryless scheduler. Truth values are 0 and 1.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::formula::{Formula, TICK, truth};
use super::matrix::{Matrix, Vector};
use crate::support::plain::{Choice, Plain};

/// Closer to 0 or 1 than this counts as that.
const NEARLY: f64 = 1e-9;
const FOR_EVER: u32 = 18;

/// What a path still owes: any one of these sets of formulas.
type Debt = BTreeSet<BTreeSet<Rc<Formula>>>;

fn not(formula: &Rc<Formula>) -> Rc<Formula> {
    Rc::new(Formula::Not(formula.clone()))
}

fn both(first: &Debt, second: &Debt) -> Debt {
    first.iter().flat_map(|one| second.iter().map(move |other| one | other)).collect()
}

fn is_path(formula: &Formula) -> bool {
    matches!(formula, Formula::Temporal(..))
        || matches!(formula, Formula::Infix(_, left, right) if is_path(left) || is_path(right))
}

fn compute(symbol: &str, a: f64, b: f64) -> f64 {
    match symbol {
        "=>" => f64::from(a <= b),
        "|" => a.max(b),
        "&" => a.min(b),
        "<=" => f64::from(a <= b + NEARLY),
        "<" => f64::from(a < b - NEARLY),
        ">=" => f64::from(a >= b - NEARLY),
        ">" => f64::from(a > b + NEARLY),
        "=" => f64::from(a == b),
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        _ => a / b,
    }
}

/// `G`, `W` and `R` as the until that they negate.
pub fn negated_until(path: &Formula) -> Option<Formula> {
    let Formula::Temporal(letter, window, operands) = path else { return None };
    let operands = match (letter, &operands[..]) {
        ('G', [always]) => vec![truth(), not(always)],
        ('R', [first, second]) => vec![not(first), not(second)],
        ('W', [first, second]) => vec![not(second), Rc::new(Formula::Infix("&".into(), not(first), not(second)))],
        _ => return None,
    };
    Some(Formula::Temporal('U', *window, operands))
}

/// Every way to take one choice in each state.
pub fn schedulers(plain: &Plain) -> Vec<Vec<&Choice>> {
    plain.states.iter().fold(vec![Vec::new()], |partial, state| {
        partial
            .iter()
            .flat_map(|before| state.choices.iter().map(move |choice| [&before[..], &[choice]].concat()))
            .collect()
    })
}

/// The model must have no deadlocks.
pub struct Checker<'a>(pub &'a Plain);

impl Checker<'_> {
    /// The least and the greatest value over the initial states.
    pub fn result(&self, property: &Formula) -> [f64; 2] {
        let values = self.values(property);
        [f64::min, f64::max].map(|pick| self.0.initial().into_iter().map(|state| values[state]).reduce(pick).unwrap())
    }

    fn size(&self) -> usize {
        self.0.states.len()
    }

    fn each(&self, value: impl FnMut(usize) -> f64) -> Vector {
        (0..self.size()).map(value).collect()
    }

    pub fn values(&self, formula: &Formula) -> Vector {
        match formula {
            Formula::Number(text) => self.each(|_| text.parse().unwrap()),
            Formula::Variable(name) => self.each(|state| self.0.states[state].variables[name].into()),
            Formula::Label(name) => self.each(|state| self.0.states[state].has(name).into()),
            Formula::Not(operand) => self.values(operand).iter().map(|value| 1.0 - value).collect(),
            Formula::Infix(symbol, left, right) => {
                self.values(left).iter().zip(self.values(right)).map(|(&a, b)| compute(symbol, a, b)).collect()
            }
            Formula::Filter(kind, operand, states) => {
                let mut chosen = self
                    .values(operand)
                    .into_iter()
                    .zip(self.values(states))
                    .filter(|pair| pair.1 == 1.0)
                    .map(|pair| pair.0);
                let value = match kind.as_str() {
                    "first" => chosen.next().unwrap(),
                    "forall" => chosen.fold(1.0, f64::min),
                    "min" => chosen.fold(f64::INFINITY, f64::min),
                    _ => chosen.fold(0.0, f64::max),
                };
                self.each(|_| value)
            }
            Formula::Operator(letter, structure, question, threshold, operand) => {
                let is_max = matches!(question.as_str(), "max" | "<" | "<=");
                let values = match letter {
                    'P' => self.probability(operand, is_max),
                    'S' => self.over_schedulers(is_max, |choices| self.long_run(choices, &self.values(operand))),
                    'R' => self.reward(structure, operand, is_max),
                    _ => self.paths(operand, *letter == 'E'),
                };
                let Some(threshold) = threshold else { return values };
                values
                    .iter()
                    .zip(self.values(threshold))
                    .map(|(&value, bound)| compute(question, value, bound))
                    .collect()
            }
            Formula::Temporal(..) => panic!("a path formula by itself"),
        }
    }

    fn paths(&self, path: &Formula, is_some: bool) -> Vector {
        if let Some(until) = negated_until(path) {
            return self.paths(&until, !is_some).iter().map(|value| 1.0 - value).collect();
        }
        let Formula::Temporal(letter, _, operands) = path else { panic!("{path:?}") };
        if *letter == 'X' {
            let holds = self.values(&operands[0]);
            let next = |state: usize| self.0.states[state].choices.iter().flat_map(|choice| &choice.steps);
            let pick = if is_some { f64::max } else { f64::min };
            return self.each(|state| next(state).map(|step| holds[step.0]).reduce(pick).unwrap());
        }
        let first = if operands.len() == 2 { operands[0].clone() } else { truth() };
        let (allowed, mut holds) = (self.values(&first), self.values(operands.last().unwrap()));
        for _ in 0..self.size() {
            holds = self.each(|state| {
                let next =
                    self.0.states[state].choices.iter().flat_map(|choice| &choice.steps).map(|step| holds[step.0]);
                holds[state].max(allowed[state].min(next.reduce(if is_some { f64::max } else { f64::min }).unwrap()))
            });
        }
        holds
    }

    /// The best of one step: `worth` gives what a choice of a state earns, and `later` what its targets are worth.
    fn best_step(
        &self,
        state: usize,
        is_max: bool,
        worth: impl Fn(&Choice) -> f64,
        later: impl Fn(usize) -> f64,
    ) -> f64 {
        let scale = |choice: &Choice| if self.0.has_rates() { choice.total() } else { 1.0 };
        let value = |choice: &Choice| {
            worth(choice) + choice.steps.iter().map(|step| step.1 * later(step.0)).sum::<f64>() / scale(choice)
        };
        self.0.states[state].choices.iter().map(value).reduce(if is_max { f64::max } else { f64::min }).unwrap()
    }

    fn probability(&self, path: &Formula, is_max: bool) -> Vector {
        if let Formula::Temporal(outer @ ('F' | 'G'), _, operands) = path
            && let Formula::Temporal('F' | 'G', _, inner) = &*operands[0]
        {
            let target = if *outer == 'G' { self.values(&inner[0]) } else { self.values(&not(&inner[0])) };
            return self.over_schedulers(is_max, |choices| {
                let recurs: Vector = self
                    .long_run(choices, &target)
                    .iter()
                    .map(|&share| f64::from((share > NEARLY) == (*outer == 'G')))
                    .collect();
                self.long_run(choices, &recurs)
            });
        }
        match (negated_until(path), path) {
            (Some(until), _) => self.probability(&until, !is_max).iter().map(|value| 1.0 - value).collect(),
            (_, Formula::Temporal('F', window, goal)) => {
                self.probability(&Formula::Temporal('U', *window, vec![truth(), goal[0].clone()]), is_max)
            }
            (_, Formula::Temporal('U', (from, to), operands)) if self.0.has_rates() && (*from, *to) != (0, None) => {
                self.timed_until(operands, *from, *to)
            }
            _ => self.unrolled(Rc::new(path.clone()), is_max),
        }
    }

    /// What a path that starts in this state still owes from its next state on.
    fn progress(&self, formula: &Rc<Formula>, state: usize, known: &mut BTreeMap<Rc<Formula>, Vector>) -> Debt {
        let owes = |formula: Rc<Formula>| Debt::from([BTreeSet::from([formula])]);
        match &**formula {
            Formula::Temporal('X', _, operands) => owes(operands[0].clone()),
            Formula::Temporal(letter, (from, to), operands) => {
                let now = if *from <= 0 { self.progress(operands.last().unwrap(), state, known) } else { Debt::new() };
                let later = owes(Rc::new(Formula::Temporal(
                    *letter,
                    ((from - TICK).max(0), to.map(|to| to - TICK)),
                    operands.clone(),
                )));
                let later =
                    if operands.len() == 2 { both(&self.progress(&operands[0], state, known), &later) } else { later };
                if *to == Some(0) { now } else { &now | &later }
            }
            Formula::Infix(_, left, right) if is_path(formula) => {
                both(&self.progress(left, state, known), &self.progress(right, state, known))
            }
            _ if known.entry(formula.clone()).or_insert_with(|| self.values(formula))[state] == 1.0 => {
                Debt::from([BTreeSet::new()])
            }
            _ => Debt::new(),
        }
    }

    /// Value iteration on the product of the model with what is owed.
    fn unrolled(&self, path: Rc<Formula>, is_max: bool) -> Vector {
        let paid = Debt::from([BTreeSet::new()]);
        let mut debts = vec![Debt::from([BTreeSet::from([path])]), paid.clone()];
        let (mut next, mut known): (Vec<Vec<usize>>, _) = (Vec::new(), BTreeMap::new());
        while let Some(debt) = debts.get(next.len()).cloned() {
            let after = (0..self.size()).map(|state| {
                let rest: Debt = debt
                    .iter()
                    .flat_map(|set| {
                        set.iter().fold(paid.clone(), |all, one| both(&all, &self.progress(one, state, &mut known)))
                    })
                    .collect();
                let rest = if rest.contains(&BTreeSet::new()) { paid.clone() } else { rest };
                debts.iter().position(|known| *known == rest).unwrap_or_else(|| {
                    debts.push(rest);
                    debts.len() - 1
                })
            });
            next.push(after.collect());
        }
        let mut values = vec![self.each(|_| 0.0); debts.len()];
        loop {
            let step = |after: &Vec<usize>| {
                self.each(|state| {
                    if after[state] == 1 {
                        1.0
                    } else {
                        self.best_step(state, is_max, |_| 0.0, |to| values[after[state]][to])
                    }
                })
            };
            let improved: Vec<Vector> = next.iter().map(step).collect();
            if improved.concat().iter().zip(values.concat()).all(|(new, old)| new - old < 1e-14) {
                return improved[0].clone();
            }
            values = improved;
        }
    }

    fn only_choices(&self) -> Vec<&Choice> {
        self.0.states.iter().map(|state| &state.choices[0]).collect()
    }

    /// The generator under these choices, with no way out of a state that is not `moving`. In discrete time, a step has the rate 1.
    fn generator(&self, choices: &[&Choice], moving: impl Fn(usize) -> bool) -> Matrix {
        let rate =
            |from: usize, to| choices[from].steps.iter().filter(|step| step.0 == to).map(|step| step.1).sum::<f64>();
        Matrix::new(self.size(), |from, to| {
            f64::from(moving(from)) * (rate(from, to) - f64::from(from == to) * choices[from].total())
        })
    }

    fn timed_until(&self, operands: &[Rc<Formula>], from: i64, to: Option<i64>) -> Vector {
        let (allowed, goal) = (self.values(&operands[0]), self.values(&operands[1]));
        let after = |moving: &dyn Fn(usize) -> bool, time: i64, values: &[f64]| {
            self.generator(&self.only_choices(), moving).evolve(time as f64 / TICK as f64, values).0.apply(values)
        };
        let late = match to {
            Some(to) => after(&|state| allowed[state] > goal[state], to - from, &goal),
            None => self.probability(&Formula::Temporal('U', (0, None), operands.to_vec()), true),
        };
        if from == 0 {
            late
        } else {
            after(&|state| allowed[state] == 1.0, from, &self.each(|state| allowed[state] * late[state]))
        }
    }

    /// Where the chain is in the long run, and the integral of `gain` until then.
    fn for_ever(&self, choices: &[&Choice], moving: impl Fn(usize) -> bool, gain: &[f64]) -> (Matrix, Vector) {
        let generator = self.generator(choices, moving);
        let pace = 2.0 * choices.iter().map(|choice| choice.total()).fold(0.0, f64::max);
        let step = Matrix::new(self.size(), |from, to| f64::from(from == to) + generator.0[from][to] / pace);
        step.run(FOR_EVER, gain.iter().map(|gain| gain / pace).collect())
    }

    fn long_run(&self, choices: &[&Choice], values: &[f64]) -> Vector {
        self.for_ever(choices, |_| true, values).0.apply(values)
    }

    fn over_schedulers(&self, is_max: bool, values: impl Fn(&[&Choice]) -> Vector) -> Vector {
        let better = |best: Vector, other: Vector| {
            self.each(|state| if is_max { best[state].max(other[state]) } else { best[state].min(other[state]) })
        };
        schedulers(self.0).iter().map(|choices| values(choices)).reduce(better).unwrap()
    }

    fn reward(&self, structure: &str, operand: &Formula, is_max: bool) -> Vector {
        let index = self
            .0
            .reward_names
            .iter()
            .position(|name| name == structure)
            .unwrap_or_else(|| structure.parse::<usize>().unwrap() - 1);
        let on_state = self.each(|state| self.0.states[state].rewards[index]);
        let gain = |choices: &[&Choice]| {
            self.each(|state| on_state[state] + choices[state].rewards[index] * choices[state].total())
        };
        let infinite_if = |condition: bool, value: f64| if condition { f64::INFINITY } else { value };
        let Formula::Temporal(letter, (_, time), operands) = operand else { panic!("{operand:?}") };
        match (letter, *time) {
            (_, Some(time)) if self.0.has_rates() => {
                let choices = self.only_choices();
                let (later, earned) =
                    self.generator(&choices, |_| true).evolve(time as f64 / TICK as f64, &gain(&choices));
                if *letter == 'C' { earned } else { later.apply(&on_state) }
            }
            (_, Some(time)) => {
                (0..time / TICK).fold(self.each(|state| f64::from(*letter == 'I') * on_state[state]), |later, _| {
                    self.each(|state| {
                        self.best_step(
                            state,
                            is_max,
                            |choice| f64::from(*letter == 'C') * (on_state[state] + choice.rewards[index]),
                            |to| later[to],
                        )
                    })
                })
            }
            ('S', _) => self.over_schedulers(is_max, |choices| self.long_run(choices, &gain(choices))),
            ('C', _) => self.over_schedulers(is_max, |choices| {
                let (limit, earned) = self.for_ever(choices, |_| true, &gain(choices));
                limit
                    .apply(&gain(choices))
                    .iter()
                    .zip(earned)
                    .map(|(&rate, earned)| infinite_if(rate > NEARLY, earned))
                    .collect()
            }),
            _ => {
                let goal = self.values(&operands[0]);
                self.over_schedulers(is_max, |choices| {
                    let before: Vector =
                        gain(choices).iter().zip(&goal).map(|(gain, goal)| gain * (1.0 - goal)).collect();
                    let (limit, earned) = self.for_ever(choices, |state| goal[state] == 0.0, &before);
                    limit
                        .apply(&goal)
                        .iter()
                        .zip(earned)
                        .map(|(&chance, earned)| infinite_if(chance < 1.0 - NEARLY, earned))
                        .collect()
                })
            }
        }
    }
}
