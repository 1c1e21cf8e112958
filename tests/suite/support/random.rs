//! Seeded random models, with enough near-copies that relations hold between their states.

use fastrand::Rng;

use super::plain::{Choice, Plain, State};

/// Every value is a multiple of 1/UNITS.
pub const UNITS: f64 = 12.0;

#[derive(Clone, Copy)]
pub struct Shape {
    pub kind: &'static str,
    pub states: usize,
    pub has_deadlocks: bool,
    pub has_missing_mass: bool,
    pub has_actions: bool,
    pub has_rewards: bool,
}

impl Shape {
    pub fn of(kind: &'static str) -> Self {
        Self { kind, states: 8, has_deadlocks: false, has_missing_mass: false, has_actions: false, has_rewards: false }
    }

    /// Each seed has its own mix of what is optional.
    pub fn varied(kind: &'static str, seed: u64) -> Self {
        let has_missing_mass = seed % 8 >= 6 && matches!(kind, "DTMC" | "MDP");
        Self {
            has_deadlocks: seed % 2 == 1,
            has_actions: seed.is_multiple_of(3) && !kind.ends_with("MC"),
            has_missing_mass,
            ..Self::of(kind)
        }
    }
}

fn rewards(random: &mut Rng, shape: Shape) -> Vec<f64> {
    (0..if shape.has_rewards { 2 } else { 0 }).map(|_| random.choice([0.0, 0.0, 0.0, 1.0, 2.5]).unwrap()).collect()
}

fn choice(random: &mut Rng, shape: Shape, states: usize, source: usize) -> Choice {
    let parts = if shape.kind == "LTS" { 1 } else { random.choice([1, 1, 2, 2, 3]).unwrap() };
    let rate = if shape.kind.starts_with("CT") { random.choice([1.0, 1.0, 2.0, 3.0]).unwrap() } else { 1.0 };
    let kept = parts - usize::from(shape.has_missing_mass && parts > 1 && random.bool());
    let mut steps: Vec<(usize, f64)> = Vec::new();
    for _ in 0..kept {
        // Mostly forward, so that there are deep parts as well as cycles.
        let target = if random.u8(..3) == 0 { random.usize(..states) } else { random.usize(source..states) };
        match steps.iter_mut().find(|step| step.0 == target) {
            Some(step) => step.1 += rate / parts as f64,
            None => steps.push((target, rate / parts as f64)),
        }
    }
    let action = if shape.has_actions { random.choice(["go", "go", "wait"]).unwrap() } else { "" };
    let mut rewards = rewards(random, shape);
    // The first structure of a CTMC has state rewards only, which weak simulation keeps.
    rewards.iter_mut().take(usize::from(shape.kind == "CTMC")).for_each(|reward| *reward = 0.0);
    Choice { action: action.into(), steps, rewards }
}

/// Half of one and half of the other.
fn blend(first: &Choice, second: &Choice) -> Choice {
    let mut steps = std::collections::BTreeMap::new();
    first
        .steps
        .iter()
        .chain(&second.steps)
        .for_each(|&(target, value)| *steps.entry(target).or_insert(0.0) += value / 2.0);
    Choice { steps: steps.into_iter().collect(), ..first.clone() }
}

pub fn model(seed: u64, shape: Shape) -> Plain {
    let random = &mut Rng::with_seed(seed);
    let count = random.usize(shape.states.div_ceil(3)..=shape.states);
    let is_chain = shape.kind.ends_with("MC");
    let mut states: Vec<State> = Vec::new();
    for source in 0..count {
        let mut state = State { rewards: rewards(random, shape), ..State::default() };
        state.variables.insert("x".into(), random.i32(-1..3));
        ["a", "b"].into_iter().filter(|_| random.u8(..5) == 0).for_each(|label| state.add_label(label));
        let choices = if is_chain { 1 } else { random.choice([1, 2, 2, 3]).unwrap() };
        state.choices = (0..choices).map(|_| choice(random, shape, count, source)).collect();
        if let ([first, second], true) = (&state.choices[..], shape.kind != "LTS" && random.bool()) {
            state.choices.push(blend(first, second));
        }
        if source > 0 && random.u8(..3) == 0 {
            let own = std::mem::replace(&mut state, states[random.usize(..source)].clone());
            state.choices.extend(own.choices.into_iter().take(usize::from(!is_chain && random.bool())));
        }
        if shape.has_deadlocks && random.u8(..5) == 0 {
            state.choices.clear();
        }
        states.push(state);
    }
    for (index, state) in states.iter_mut().enumerate() {
        if index == 0 || random.u8(..8) == 0 {
            state.add_label("init");
        }
    }
    let reward_names = ["r", "s"].iter().filter(|_| shape.has_rewards).map(|name| name.to_string()).collect();
    Plain { kind: shape.kind.into(), states, reward_names }
}

/// A model whose values are seldom 0, 1 or infinite: few states have a label, and the last two, "a" and "b", are
/// absorbing.
pub fn with_two_ends(seed: u64, shape: Shape) -> Plain {
    let random = &mut Rng::with_seed(seed);
    let mut plain = model(seed, shape);
    let count = plain.states.len();
    for (source, state) in plain.states.iter_mut().enumerate() {
        state.labels.retain(|label| label == "init" || random.u8(..3) == 0);
        state.variables.insert("x".into(), random.choice([0, 1, 1, 1, 1, 1, 2, -1]).unwrap());
        for choice in &mut state.choices {
            let total = choice.total();
            let mut targets: Vec<usize> = (0..random.usize(1..4)).map(|_| random.usize(..count)).collect();
            if random.u8(..4) == 0 {
                targets.extend([count, count + 1]);
            }
            let share = total / targets.len() as f64;
            targets.sort_unstable();
            let merged = targets.chunk_by(|a, b| a == b).map(|same| (same[0], share * same.len() as f64));
            choice.steps = merged.collect();
        }
        if source == 0 {
            state.labels = vec!["init".into()];
        }
    }
    for (end, label) in (count..).zip(["a", "b"]) {
        let rewards = rewards(random, shape);
        let choices = vec![Choice { rewards: rewards.clone(), ..Choice::to(&[(end, 1.0)]) }];
        let variables = [("x".into(), 2 * i32::from(label == "a"))].into();
        plain.states.push(State { choices, labels: vec![label.into()], variables, rewards });
    }
    plain
}

/// The same model with its states, and each state's choices, in another order.
pub fn shuffled(plain: &Plain, seed: u64) -> Plain {
    let random = &mut Rng::with_seed(seed);
    let mut place: Vec<usize> = (0..plain.states.len()).collect();
    random.shuffle(&mut place);
    let mut other = plain.clone();
    for (mut state, &new) in plain.states.iter().cloned().zip(&place) {
        state.choices.iter_mut().flat_map(|choice| &mut choice.steps).for_each(|step| step.0 = place[step.0]);
        random.shuffle(&mut state.choices);
        other.states[new] = state;
    }
    other
}

/// `SIMMIN_SEEDS=100` makes every random test a hundred times as long.
///
/// The test's thread also becomes a pool of its own. Handing tiny jobs to other threads takes far longer than doing them.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    std::mem::forget(rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build());
    0..count * std::env::var("SIMMIN_SEEDS").map_or(1, |factor| factor.parse().unwrap())
}
