//! Value iteration for Markov automata and interval models, over the library's read-only view of a model.

use simmin::Model;

pub type Values = Vec<f64>;

/// Whether the scheduler maximises, and whether whoever picks from the intervals does.
#[derive(Debug, Clone, Copy)]
pub struct Aims {
    pub scheduler: bool,
    pub nature: bool,
}

struct Choice {
    /// Each target with its bounds. A rate has been divided by the exit rate.
    steps: Vec<(usize, [f64; 2])>,
    reward: f64,
}

pub struct Open {
    /// `None` where a state does not wait.
    exit_rates: Vec<Option<f64>>,
    state_rewards: Values,
    choices: Vec<Vec<Choice>>,
    aims: Aims,
}

fn fixed_point(mut values: Values, step: impl Fn(usize, &Values) -> f64) -> Values {
    loop {
        let before = values.clone();
        (0..values.len()).rev().for_each(|state| values[state] = step(state, &values));
        if values.iter().zip(before).all(|(&new, old)| new == old || (new - old).abs() < 1e-13) {
            return values;
        }
    }
}

impl Open {
    /// The reward structure `time` is one for each unit of time.
    pub fn new(model: &Model, structure: &str, aims: Aims) -> Self {
        let states = 0..model.size().states;
        let exit_rate =
            |state| model.has_rates(state).then(|| model.choices(state).flatten().map(|step| step.1).sum::<f64>());
        let choices = |state| {
            let scale = exit_rate(state).unwrap_or(1.0);
            let rewards = model.choice_rewards(structure, state).into_iter().flatten().chain(std::iter::repeat(0.0));
            let steps = model
                .intervals(state)
                .map(|row| row.map(|(target, ends)| (target, ends.map(|end| end / scale))).collect());
            steps.zip(rewards).map(|(steps, reward)| Choice { steps, reward }).collect()
        };
        let state_reward = |state| model.state_reward(structure, state).unwrap_or(f64::from(structure == "time"));
        let is_automaton = model.model_type() == simmin::ModelType::Ma;
        let duration = |state| exit_rate(state).map_or(f64::from(!is_automaton), f64::recip);
        Self {
            exit_rates: states.clone().map(exit_rate).collect(),
            state_rewards: states.clone().map(|state| state_reward(state) * duration(state)).collect(),
            choices: states.map(choices).collect(),
            aims,
        }
    }

    /// Each successor gets its least, and the rest goes to those that nature likes best.
    fn expectation(&self, choice: &Choice, values: &Values) -> f64 {
        let mut steps = choice.steps.clone();
        steps.sort_by(|a, b| {
            if self.aims.nature { values[b.0].total_cmp(&values[a.0]) } else { values[a.0].total_cmp(&values[b.0]) }
        });
        let mut spare = 1.0 - steps.iter().map(|step| step.1[0]).sum::<f64>();
        let share = |(target, [low, high]): (usize, [f64; 2])| {
            let more = if spare > 1e-12 { spare.min(high - low) } else { 0.0 };
            spare -= more;
            if low + more > 0.0 { (low + more) * values[target] } else { 0.0 }
        };
        steps.into_iter().map(share).sum()
    }

    fn best(&self, state: usize, values: &Values, earns: bool) -> f64 {
        let each = self.choices[state].iter().map(|choice| {
            self.expectation(choice, values) + f64::from(earns) * (choice.reward + self.state_rewards[state])
        });
        each.reduce(if self.aims.scheduler { f64::max } else { f64::min }).unwrap()
    }

    pub fn until(&self, allowed: &[bool], goal: &[bool]) -> Values {
        let step = |state: usize, values: &Values| {
            if goal[state] || !allowed[state] { goal[state].into() } else { self.best(state, values, false) }
        };
        fixed_point(vec![0.0; goal.len()], step)
    }

    /// Within some steps. In a Markov automaton those are slices of time, in each of which a state waits or jumps once.
    pub fn until_soon(&self, allowed: &[bool], goal: &[bool], steps: usize, slice: Option<f64>) -> Values {
        (0..=steps).fold(vec![0.0; goal.len()], |later, left| {
            fixed_point(vec![0.0; goal.len()], |state, now| match (self.exit_rates[state], slice) {
                _ if goal[state] || !allowed[state] => goal[state].into(),
                (None, Some(_)) => self.best(state, now, false),
                _ if left == 0 => 0.0,
                (Some(rate), Some(slice)) => {
                    later[state] + (1.0 - (-rate * slice).exp()) * (self.best(state, &later, false) - later[state])
                }
                _ => self.best(state, &later, false),
            })
        })
    }

    /// It is infinite where the goal may be missed, and it starts high where a scheduler could idle for nothing.
    pub fn reward(&mut self, goal: &[bool]) -> Values {
        let aims = self.aims;
        self.aims = Aims { scheduler: !aims.scheduler, nature: !aims.nature };
        let chances = self.until(&vec![true; goal.len()], goal);
        self.aims = aims;
        let step = |state: usize, values: &Values| match chances[state] {
            _ if goal[state] => 0.0,
            chance if chance < 1.0 - 1e-8 => f64::INFINITY,
            _ => self.best(state, values, true),
        };
        fixed_point(vec![if aims.scheduler { 0.0 } else { 1e5 }; goal.len()], step)
    }

    /// The share of time in these states, with the future discounted at a rate. Its limit at 0 is the long-run average.
    pub fn share_of_time(&self, states: &[bool], discount: f64) -> Values {
        fixed_point(vec![0.0; states.len()], |state, values| match self.exit_rates[state] {
            Some(rate) => {
                (discount * f64::from(states[state]) + rate * self.best(state, values, false)) / (rate + discount)
            }
            None => self.best(state, values, false),
        })
    }
}
