//! Random models of every type, made in memory, and all that can be seen of a model.

use simmin::{Model, ModelBuilder, ModelType};

pub const TYPES: [ModelType; 8] = [
    ModelType::Dtmc,
    ModelType::Ctmc,
    ModelType::Mdp,
    ModelType::Ctmdp,
    ModelType::Lts,
    ModelType::Ma,
    ModelType::Idtmc,
    ModelType::Imdp,
];

/// It has the form in which models are written: no deadlock, and each choice's targets ascending and each once.
pub fn model(seed: u64, kind: ModelType) -> Model {
    let mut random = fastrand::Rng::with_seed(seed);
    let states = if seed.is_multiple_of(4) { random.usize(60..140) } else { random.usize(1..8) };
    let mut builder = ModelBuilder::new(kind, states);
    builder.label("init", [random.usize(..states), random.usize(..states)]).label("a", [0]).label("b", [states - 1]);
    builder.variable("n", (0..states as i32).map(|state| 3 - state)).variable("v", (0..states).map(|_| random.i32(..)));
    builder.state_reward("cost", 0, 0.5).state_reward("time", random.usize(..states), 1e-20);
    for state in 0..states {
        let waits = kind == ModelType::Ma && random.bool();
        let is_single = waits || matches!(kind, ModelType::Dtmc | ModelType::Ctmc | ModelType::Idtmc);
        for _ in 0..if is_single { 1 } else { random.usize(1..4) } {
            let count = if kind == ModelType::Lts { 1 } else { random.usize(1..4) };
            let mut targets = random.choose_multiple(0..states, count);
            targets.sort_unstable();
            let weights: Vec<f64> = targets.iter().map(|_| f64::from(random.u8(1..6))).collect();
            let total: f64 = weights.iter().sum();
            let shares = targets.iter().zip(&weights).map(|(&target, weight)| (target, weight / total));
            let choice = match kind {
                ModelType::Idtmc | ModelType::Imdp => {
                    let mut widen = |share: f64| [share * f64::from(random.u8(..3)) / 2.0, share * 1.25];
                    builder.intervals(state, shares.map(|(target, share)| (target, widen(share))))
                }
                _ if waits || matches!(kind, ModelType::Ctmc | ModelType::Ctmdp) => {
                    builder.rates(state, shares.map(|(target, share)| (target, share * total.powi(seed as i32 % 2))))
                }
                _ => builder.choice(state, shares),
            };
            choice.action(if waits { "" } else { random.choice(["", "go", "stop"]).unwrap() });
            choice.reward("cost", f64::from(random.u8(..3)));
        }
    }
    builder.build().unwrap()
}

/// One line for the model and one for each state. Values have twelve digits, since rates may be stored as shares.
pub fn describe(model: &Model) -> Vec<String> {
    let labels: Vec<(&str, Vec<usize>)> = model.labels().map(|(name, states)| (name, states.collect())).collect();
    let variables: Vec<_> = model.variable_names().map(|name| (name, model.variable(name))).collect();
    let (initial, names): (Vec<_>, Vec<_>) = (model.initial_states().collect(), model.reward_names().collect());
    let state = |state: usize| {
        let choices: Vec<Vec<_>> = model.intervals(state).map(Iterator::collect).collect();
        let rewards =
            |name: &String| (model.state_reward(name, state), model.choice_rewards(name, state).map(Vec::from_iter));
        let (actions, rewards): (Vec<_>, Vec<_>) =
            (model.actions(state).collect(), names.iter().map(rewards).collect());
        format!("{} {choices:.12?} {actions:?} {rewards:?}", model.has_rates(state))
    };
    std::iter::once(format!("{initial:?} {labels:?} {names:?} {variables:?}"))
        .chain((0..model.size().states).map(state))
        .collect()
}
