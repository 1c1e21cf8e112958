//! Models large enough for the iterative methods, the vector lanes and the threads.

use fastrand::Rng;
use simmin::{Model, ModelBuilder, ModelType};

use super::{assert_holds, number};

/// Mostly short steps along a ring, so that it converges slowly, and a few long ones, so that elimination fills in.
fn tangle(kind: ModelType, count: usize) -> Model {
    let mut random = Rng::with_seed(7);
    let mut builder = ModelBuilder::new(kind, count);
    builder.label("init", [1]).label("a", (0..count).step_by(20)).label("b", (15..count).step_by(30));
    builder.variable("s", 0..count as i32);
    for state in 0..count {
        builder.state_reward("r", state, f64::from(random.u8(..3)));
        for _ in 0..if kind == ModelType::Mdp { 2 } else { 1 } {
            let near = [1, 2, count - 1, count - 3].map(|step| ((state + step) % count, f64::from(random.u8(1..6))));
            let steps = [&near[..], &[((state + random.usize(5..count - 5)) % count, 1.0)]].concat();
            let total = if kind == ModelType::Ctmc { 1.0 } else { steps.iter().map(|step| step.1).sum() };
            builder.choice(state, steps.into_iter().map(|(target, weight)| (target, weight / total)));
        }
    }
    builder.build().unwrap()
}

/// Plain value iteration. A CTMC is uniformised with the rate `RATE`.
struct Plain {
    rows: Vec<Vec<Vec<(usize, f64)>>>,
    is_max: bool,
}

const RATE: f64 = 25.0;

impl Plain {
    fn new(model: &Model, is_max: bool) -> Self {
        let row = |state: usize, row: Vec<(usize, f64)>| match model.has_rates(state) {
            true => row
                .iter()
                .map(|step| (step.0, step.1 / RATE))
                .chain([(state, 1.0 - row.iter().map(|step| step.1).sum::<f64>() / RATE)])
                .collect(),
            false => row,
        };
        let rows = |state| model.choices(state).map(|steps| row(state, steps.collect())).collect();
        Self { rows: (0..model.size().states).map(rows).collect(), is_max }
    }

    /// `new` gets a state and its best expectation.
    fn step(&self, values: &[f64], new: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let mean = |row: &Vec<(usize, f64)>| row.iter().map(|&(target, share)| share * values[target]).sum();
        let best = |rows: &Vec<_>| rows.iter().map(mean).reduce(if self.is_max { f64::max } else { f64::min }).unwrap();
        self.rows.iter().enumerate().map(|(state, rows)| new(state, best(rows))).collect()
    }

    /// What the initial state has after each step.
    fn history(&self, steps: usize, first: impl Fn(usize) -> f64, new: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let first = (0..self.rows.len()).map(first).collect();
        let all = std::iter::successors(Some(first), |values: &Vec<f64>| Some(self.step(values, &new)));
        all.take(steps + 1).map(|values| values[1]).collect()
    }
}

fn is_a(state: usize) -> bool {
    state.is_multiple_of(20)
}

fn until(state: usize, mean: f64) -> f64 {
    if is_a(state) || state % 30 == 15 { is_a(state).into() } else { mean }
}

#[test]
fn iteration_agrees_with_plain_sweeps() {
    const STEPS: usize = 2000;
    for (kind, is_max) in [(ModelType::Dtmc, true), (ModelType::Mdp, true), (ModelType::Mdp, false)] {
        let model = tangle(kind, 4200 / if kind == ModelType::Mdp { 2 } else { 1 });
        let plain = Plain::new(&model, is_max);
        let reward = |state| model.state_reward("r", state).unwrap();
        let assert = |property: &str, value: f64, error: f64| {
            let property = property.replace('#', if is_max { "max=?" } else { "min=?" });
            assert_holds(number(&model, &property), value, error, &format!("{kind}: {property}"));
        };
        let reached = plain.history(STEPS, |state| is_a(state).into(), until);
        assert(r#"P# [ !"b" U<=40 "a" ]"#, reached[40], 1e-13);
        assert(r#"P# [ !"b" U "a" ]"#, reached[STEPS], 1e-9);
        let earned = plain.history(
            STEPS,
            |_| 0.0,
            |state, mean| if until(state, -1.0) < 0.0 { mean + reward(state) } else { 0.0 },
        );
        assert(r#"R# [ F "a" | "b" ]"#, earned[STEPS], 1e-9);
        let earned = plain.history(1000, |_| 0.0, |state, mean| mean + reward(state));
        assert("R# [ C<=1000 ]", earned[1000], 1e-12);
        assert("R# [ S ]", earned[1000] - earned[999], 1e-9);
    }
}

#[test]
fn uniformisation_agrees_with_the_plain_sum() {
    let model = tangle(ModelType::Ctmc, 5000);
    let plain = Plain::new(&model, true);
    let mixed = |history: &[f64], time: f64| {
        let mut log_weight = -RATE * time;
        let mut sum = 0.0;
        for (count, value) in history.iter().enumerate() {
            sum += log_weight.exp() * value;
            log_weight += (RATE * time / (count + 1) as f64).ln();
        }
        sum
    };
    let reached = plain.history(1400, |state| is_a(state).into(), until);
    let rewards = plain.history(1400, |state| model.state_reward("r", state).unwrap(), |_, mean| mean);
    for time in [0.01, 0.5, 40.0] {
        assert_holds(
            number(&model, &format!(r#"P=? [ !"b" U<={time} "a" ]"#)),
            mixed(&reached, time),
            1e-10,
            "forwards",
        );
        let backwards = format!(r#"filter(max, (s=1 ? 1 : 0) * P=? [ !"b" U<={time} "a" ], s<5)"#);
        assert_holds(number(&model, &backwards), mixed(&reached, time), 1e-10, "backwards");
        assert_holds(number(&model, &format!("R=? [ I={time} ]")), mixed(&rewards, time), 1e-10, "at an instant");
    }
    assert_holds(number(&model, "R=? [ S ]"), rewards[1400], 1e-10, "in the long run");
    assert_holds(number(&model, "R=? [ I=1e5 ]"), rewards[1400], 1e-10, "once it is steady");
}

/// From the middle, a step outwards is followed by another only half of the time, and else by a fall back. Value
/// iteration seems to converge at once, and would need some 2^100 sweeps.
#[test]
fn a_walk_that_seems_to_stand_still_is_solved() {
    for (kind, length) in [(ModelType::Dtmc, 100), (ModelType::Dtmc, 900), (ModelType::Mdp, 100)] {
        let mut builder = ModelBuilder::new(kind, 2 * length + 1);
        builder.label("init", [length]).label("left", [0]);
        builder.choice(length, [(length - 1, 0.75), (length + 1, 0.25)]);
        if kind == ModelType::Mdp {
            builder.choice(length, [(length - 1, 0.5), (length + 1, 0.5)]);
        }
        for distance in 1..length {
            builder.choice(length - distance, [(length - distance - 1, 0.5), (length, 0.5)]);
            builder.choice(length + distance, [(length + distance + 1, 0.5), (length, 0.5)]);
        }
        let model = builder.build().unwrap();
        assert_holds(number(&model, r#"Pmax=? [ F "left" ]"#), 0.75, 0.0, "the greatest");
        assert_holds(
            number(&model, r#"Pmin=? [ F "left" ]"#),
            if kind == ModelType::Mdp { 0.5 } else { 0.75 },
            0.0,
            "the least",
        );
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let model = tangle(ModelType::Ctmc, 20_000);
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| [r#"P=? [ !"b" U "a" ]"#, "R=? [ S ]", "R=? [ C<=3 ]"].map(|property| number(&model, property)))
    };
    assert_eq!(on(1), on(3));
}

/// Nearly every state of the tangle would fill in. Along the line, every state goes.
#[test]
fn elimination_stops_only_where_it_does_not_pay() {
    const COUNT: usize = 60_000;
    let mut options = simmin::MinimiseOptions::default();
    options.properties.add_text(r#"R=? [ F "a" ]"#).unwrap();
    options.eliminate = true;
    assert_eq!(simmin::minimise(&tangle(ModelType::Dtmc, COUNT), &options, &()).unwrap().report().eliminated, 0);
    let mut line = ModelBuilder::new(ModelType::Dtmc, COUNT);
    line.label("init", [0]).label("a", [COUNT - 1]);
    for state in 0..COUNT - 1 {
        line.choice(state, [(state, 0.5), (state + 1, 0.5)]).reward("r", 1.0);
    }
    assert_eq!(simmin::minimise(&line.build().unwrap(), &options, &()).unwrap().model().size().states, 2);
}
