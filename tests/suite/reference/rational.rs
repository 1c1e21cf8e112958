//! Exact values in every state of a tiny model of any type, from the definitions: rational Gaussian elimination under
//! every memoryless scheduler, and every corner of the intervals.

use num_bigint::BigInt;
use num_rational::BigRational as Number;
use num_traits::{One, Signed, Zero};
use simmin::{Model, ModelType};

/// `None` is infinity.
pub type Value = Option<Number>;

pub fn exactly(value: f64) -> Number {
    Number::from_float(value).unwrap()
}

#[derive(Clone)]
pub struct Step {
    /// By target.
    probabilities: Vec<Number>,
    gain: Number,
    duration: Number,
}

/// For each state its choices, and for each of those what nature can make of it.
pub struct Exact {
    states: Vec<Vec<Vec<Step>>>,
    state_rewards: Vec<Number>,
    pub is_max: bool,
    pub is_nature_max: bool,
}

fn best(values: impl Iterator<Item = Value>, is_max: bool) -> Value {
    let ranked = values.map(|value| (value.is_none(), value));
    if is_max { ranked.max() } else { ranked.min() }.unwrap().1
}

fn best_each(vectors: Vec<Vec<Value>>, is_max: bool) -> Vec<Value> {
    (0..vectors[0].len()).map(|state| best(vectors.iter().map(|values| values[state].clone()), is_max)).collect()
}

/// Every way to take one item from each list.
fn selections<'a, T>(lists: impl Iterator<Item = &'a Vec<T>>) -> Vec<Vec<&'a T>> {
    lists.fold(vec![Vec::new()], |partial, list| {
        partial.iter().flat_map(|before| list.iter().map(move |item| [&before[..], &[item]].concat())).collect()
    })
}

/// The distributions that give all they can to the targets in some order.
fn corners(row: &[(usize, [f64; 2])], left: Number, count: usize) -> Vec<Vec<Number>> {
    let mut found = if row.is_empty() { vec![vec![Number::zero(); count]] } else { Vec::new() };
    for (index, &(target, [low, high])) in row.iter().enumerate() {
        let more = left.clone().min(exactly(high) - exactly(low));
        for mut rest in corners(&[&row[..index], &row[index + 1..]].concat(), &left - &more, count) {
            rest[target] += exactly(low) + &more;
            found.push(rest);
        }
    }
    found.sort();
    found.dedup();
    found
}

/// Which states each can reach, by steps from the `open` ones.
fn closure(chain: &[&Step], open: &[bool]) -> Vec<Vec<bool>> {
    let all = 0..chain.len();
    let row = |from: usize| {
        all.clone().map(|to| from == to || open[from] && chain[from].probabilities[to].is_positive()).collect()
    };
    let mut reaches: Vec<Vec<bool>> = all.clone().map(row).collect();
    for middle in all.clone() {
        for from in all.clone() {
            for to in all.clone() {
                reaches[from][to] |= reaches[from][middle] && reaches[middle][to];
            }
        }
    }
    reaches
}

/// Solves `x = constant + P x` in the open states, and `x = constant` in the others.
fn solve(chain: &[&Step], open: &[bool], constant: impl Fn(usize) -> Number) -> Vec<Number> {
    let count = chain.len();
    let mut rows = vec![vec![Number::zero(); count]; count];
    for (state, row) in rows.iter_mut().enumerate() {
        if open[state] {
            *row = chain[state].probabilities.iter().map(|probability| -probability).collect();
        }
        row[state] += Number::one();
        row.push(constant(state));
    }
    for pivot in 0..count {
        let lead = rows[pivot].clone();
        for (_, row) in rows.iter_mut().enumerate().filter(|(index, row)| *index != pivot && !row[pivot].is_zero()) {
            let factor = &row[pivot] / &lead[pivot];
            for (entry, above) in row.iter_mut().zip(&lead).filter(|pair| !pair.1.is_zero()) {
                *entry -= &factor * above;
            }
        }
    }
    (0..count).map(|state| &rows[state][count] / &rows[state][state]).collect()
}

/// What a path earns until it leaves the open states, or comes to a recurrent one, plus the worth of where it ends.
fn absorbed(chain: &[&Step], open: &[bool], earns: bool, worth: impl Fn(usize, &[bool]) -> Value) -> Vec<Value> {
    let all = 0..chain.len();
    let reaches = closure(chain, open);
    let is_end = |state: usize| all.clone().all(|other| !reaches[state][other] || reaches[other][state]);
    let ends: Vec<Option<Value>> =
        all.clone().map(|state| is_end(state).then(|| worth(state, &reaches[state]))).collect();
    let moving: Vec<bool> = ends.iter().map(Option::is_none).collect();
    let values = solve(chain, &moving, |state| match &ends[state] {
        Some(worth) => worth.clone().unwrap_or_default(),
        None if earns => chain[state].gain.clone(),
        None => Number::zero(),
    });
    let is_finite = |state: usize| all.clone().all(|end| !reaches[state][end] || ends[end] != Some(None));
    values.into_iter().enumerate().map(|(state, value)| is_finite(state).then_some(value)).collect()
}

fn truth(holds: bool) -> Number {
    exactly(holds.into())
}

impl Exact {
    /// With the reward structure `r`.
    pub fn new(model: &Model, is_max: bool, is_nature_max: bool) -> Self {
        let count = model.size().states;
        let state_rewards: Vec<Number> =
            (0..count).map(|state| exactly(model.state_reward("r", state).unwrap())).collect();
        let choices = |state: usize| {
            let choice = |(row, reward): (Vec<(usize, [f64; 2])>, f64)| {
                let least: Number = row.iter().map(|step| exactly(step.1[0])).sum();
                let step = |weights: Vec<Number>| {
                    let total: Number = weights.iter().sum();
                    let duration =
                        if model.has_rates(state) { total.recip() } else { truth(model.model_type() != ModelType::Ma) };
                    let probabilities = weights.iter().map(|weight| weight / &total).collect();
                    Step { probabilities, gain: &state_rewards[state] * &duration + exactly(reward), duration }
                };
                corners(&row, (Number::one() - least).max(Number::zero()), count).into_iter().map(step).collect()
            };
            model
                .intervals(state)
                .map(Vec::from_iter)
                .zip(model.choice_rewards("r", state).unwrap())
                .map(choice)
                .collect()
        };
        Self { states: (0..count).map(choices).collect(), state_rewards, is_max, is_nature_max }
    }

    /// For a game, whose reward structure `r` may be missing. The choices of the side that minimises become nature's.
    pub fn of_game(model: &Model, maximises: impl Fn(usize) -> bool) -> Self {
        let count = model.size().states;
        let state_rewards: Vec<Number> =
            (0..count).map(|state| exactly(model.state_reward("r", state).unwrap_or(0.0))).collect();
        let choices = |state: usize| {
            let mut rewards = model.choice_rewards("r", state).into_iter().flatten();
            let steps = model.choices(state).map(|row| {
                let mut weights = vec![Number::zero(); count];
                row.for_each(|(target, weight)| weights[target] += exactly(weight));
                let total: Number = weights.iter().sum();
                let probabilities = weights.iter().map(|weight| weight / &total).collect();
                let gain = &state_rewards[state] + exactly(rewards.next().unwrap_or(0.0));
                Step { probabilities, gain, duration: Number::one() }
            });
            if maximises(state) { steps.map(|step| vec![step]).collect() } else { vec![steps.collect()] }
        };
        Self { states: (0..count).map(choices).collect(), state_rewards, is_max: true, is_nature_max: false }
    }

    fn optimum(&self, values: impl Fn(&[&Step]) -> Vec<Value>) -> Vec<Value> {
        let against_nature = |choices: Vec<&Vec<Step>>| {
            best_each(selections(choices.into_iter()).iter().map(|chain| values(chain)).collect(), self.is_nature_max)
        };
        best_each(selections(self.states.iter()).into_iter().map(against_nature).collect(), self.is_max)
    }

    /// Of reaching the goal through the open states, or of not doing so.
    pub fn until(&self, open: &[bool], goal: &[bool], is_negated: bool) -> Vec<Value> {
        self.optimum(|chain| absorbed(chain, open, false, |end, _| Some(truth(goal[end] != is_negated))))
    }

    pub fn reward_until(&self, goal: &[bool]) -> Vec<Value> {
        let open: Vec<bool> = goal.iter().map(|is_goal| !is_goal).collect();
        self.optimum(|chain| absorbed(chain, &open, true, |end, _| goal[end].then(Number::zero)))
    }

    pub fn total_reward(&self) -> Vec<Value> {
        self.total_within(&vec![true; self.states.len()])
    }

    /// All that is earned before the open states are left.
    pub fn total_within(&self, open: &[bool]) -> Vec<Value> {
        let earns_nothing = |chain: &[&Step], class: &[bool]| {
            chain.iter().zip(class).all(|(step, &is_in)| !is_in || step.gain.is_zero())
        };
        self.optimum(|chain| {
            absorbed(chain, open, true, |end, class| (!open[end] || earns_nothing(chain, class)).then(Number::zero))
        })
    }

    /// What is earned until the goal on the paths that reach it within some steps, by trying every history.
    pub fn forfeiting(&self, state: usize, earned: &Number, steps: usize, goal: &[bool]) -> Number {
        if goal[state] || steps == 0 {
            return earned * truth(goal[state]);
        }
        let worth = |step: &Step| {
            let targets = step.probabilities.iter().enumerate().filter(|(_, share)| !share.is_zero());
            Some(
                targets
                    .map(|(next, share)| share * self.forfeiting(next, &(earned + &step.gain), steps - 1, goal))
                    .sum(),
            )
        };
        let choice = |corners: &Vec<Step>| best(corners.iter().map(worth), self.is_nature_max);
        best(self.states[state].iter().map(choice), self.is_max).unwrap()
    }

    /// The share of time in some states, or else the reward in a unit of time. Time must pass.
    pub fn long_run(&self, states: Option<&[bool]>) -> Vec<Value> {
        self.optimum(|chain| {
            let average = |home: usize, class: &[bool]| {
                let away: Vec<bool> = (0..chain.len()).map(|state| class[state] && state != home).collect();
                let per_trip = |earned: &dyn Fn(usize) -> Number| {
                    let until_home = solve(chain, &away, |state| earned(state) * truth(away[state]));
                    earned(home) + expectation(chain[home], &until_home)
                };
                let gain = |state: usize| {
                    states.map_or(chain[state].gain.clone(), |states| &chain[state].duration * truth(states[state]))
                };
                Some(per_trip(&gain) / per_trip(&|state| chain[state].duration.clone()))
            };
            absorbed(chain, &vec![true; chain.len()], false, average)
        })
    }

    /// Backwards from `values`, in which the states that are not open stay.
    pub fn after_steps(&self, steps: usize, open: &[bool], earns: bool, mut values: Vec<Number>) -> Vec<Value> {
        for _ in 0..steps {
            let worth = |step: &Step| Some(&step.gain * truth(earns) + expectation(step, &values));
            let choice = |corners: &Vec<Step>| best(corners.iter().map(worth), self.is_nature_max);
            let new = |state: usize| best(self.states[state].iter().map(choice), self.is_max).unwrap();
            values =
                (0..open.len()).map(|state| if open[state] { new(state) } else { values[state].clone() }).collect();
        }
        values.into_iter().map(Some).collect()
    }

    pub fn state_rewards(&self) -> Vec<Number> {
        self.state_rewards.clone()
    }

    /// For a CTMC, by the exponential of its generator in numbers with 600 binary places.
    pub fn after_time(&self, time: f64, open: &[bool], earns: bool, mut values: Vec<Number>) -> Vec<Value> {
        const PLACES: usize = 600;
        const SQUARINGS: usize = 70;
        let count = open.len();
        let unit = BigInt::one() << PLACES;
        let entry = |from: usize, to: usize| {
            let Some(step) = self.states.get(from).filter(|_| open[from]).map(|choices| &choices[0][0]) else {
                return BigInt::zero();
            };
            let per_step =
                step.probabilities.get(to).map_or(&step.gain * truth(earns), |share| share - truth(from == to));
            (per_step / &step.duration * exactly(time) * (&unit >> SQUARINGS)).to_integer()
        };
        let matrix = |entry: &dyn Fn(usize, usize) -> BigInt| -> Vec<Vec<BigInt>> {
            (0..=count).map(|from| (0..=count).map(|to| entry(from, to)).collect()).collect()
        };
        let product = |one: &[Vec<BigInt>], other: &[Vec<BigInt>], from: usize, to: usize| {
            (0..=count).map(|middle| &one[from][middle] * &other[middle][to]).sum::<BigInt>() / &unit
        };
        let generator = matrix(&entry);
        let mut power = matrix(&|_, _| BigInt::zero());
        for term in (1..14u32).rev() {
            power = matrix(&|from, to| product(&generator, &power, from, to) / term + &unit * u8::from(from == to));
        }
        for _ in 0..SQUARINGS {
            power = matrix(&|from, to| product(&power, &power, from, to));
        }
        values.push(Number::one());
        let value =
            |row: &Vec<BigInt>| row.iter().zip(&values).map(|(entry, value)| value * entry).sum::<Number>() / &unit;
        power[..count].iter().map(|row| Some(value(row))).collect()
    }
}

fn expectation(step: &Step, values: &[Number]) -> Number {
    step.probabilities
        .iter()
        .zip(values)
        .filter(|pair| !pair.0.is_zero())
        .map(|(probability, value)| probability * value)
        .sum()
}
