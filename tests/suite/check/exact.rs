//! On random models of every type, stiff ones among them, the bounds hold the exact value.

use fastrand::Rng;
use num_traits::{One, Signed, ToPrimitive, Zero};
use simmin::{Model, ModelBuilder, ModelType, Verdict};

use super::{answer, assert_holds, number};
use crate::reference::rational::{Exact, Value, exactly};
use crate::support::built::TYPES;
use crate::support::random::seeds;

struct Case {
    model: Model,
    seed: u64,
    a: Vec<bool>,
    b: Vec<bool>,
    is_stiff: bool,
}

/// In a Markov automaton, a choice always has some way to a later state, and the last one waits.
fn case(seed: u64, kind: ModelType) -> Case {
    let mut random = Rng::with_seed(seed);
    let has_intervals = matches!(kind, ModelType::Idtmc | ModelType::Imdp);
    let count = random.usize(3..if has_intervals { 5 } else { 7 });
    let is_stiff = seed.is_multiple_of(3) && !has_intervals;
    let a: Vec<bool> = (0..count).map(|state| state == count - 1 || state > 0 && random.u8(..8) == 0).collect();
    let b: Vec<bool> = (0..count).map(|state| state == count - 2 || state > 0 && random.u8(..8) == 0).collect();
    let mut builder = ModelBuilder::new(kind, count);
    builder.label("init", [0]).variable("s", 0..count as i32);
    builder.label("a", (0..count).filter(|&state| a[state])).label("b", (0..count).filter(|&state| b[state]));
    for state in 0..count {
        builder.state_reward("r", state, random.choice([0.0, 0.0, 0.0, 1.0, 2.5]).unwrap());
        let waits = kind == ModelType::Ma && (state == count - 1 || random.bool());
        let is_end = state + 2 >= count && (has_intervals || seed % 2 == 1) && (waits || kind != ModelType::Ma);
        let is_single = waits || is_end || matches!(kind, ModelType::Dtmc | ModelType::Ctmc | ModelType::Idtmc);
        for _ in 0..if is_single { 1 } else { random.usize(1..3) } {
            let width = if kind == ModelType::Lts { 1 } else { random.usize(1..4) };
            let mut targets = if is_end { vec![state] } else { random.choose_multiple(0..count, width) };
            if kind == ModelType::Ma && !waits && targets.iter().all(|&target| target <= state) {
                targets[0] = random.usize(state + 1..count);
            }
            let mut weight = |_| {
                f64::from(random.u8(1..6))
                    * if is_stiff { random.choice([1.0, 1.0, 1e-5, 1e-13]).unwrap() } else { 1.0 }
            };
            let weights: Vec<f64> = targets.iter().map(&mut weight).collect();
            let total: f64 = weights.iter().sum();
            let steps = targets.into_iter().zip(weights);
            let choice = if has_intervals {
                let mut ends = |share: f64| {
                    [(share * f64::from(random.u8(..3)) * 8.0).floor() / 16.0, (share * 16.0).ceil() / 16.0]
                };
                builder.intervals(state, steps.map(|(target, weight)| (target, ends(weight / total))))
            } else if waits || matches!(kind, ModelType::Ctmc | ModelType::Ctmdp) {
                builder.rates(state, steps)
            } else {
                builder.choice(state, steps.map(|(target, weight)| (target, weight / total)))
            };
            choice.reward("r", random.choice([0.0, 0.0, 0.0, 0.0, 3.0]).unwrap());
        }
    }
    Case { model: builder.build().unwrap(), seed, a, b, is_stiff }
}

impl Case {
    fn is_max(&self) -> [bool; 2] {
        [
            self.seed & 2 == 0,
            if self.model.model_type() == ModelType::Imdp { self.seed & 4 == 0 } else { self.seed & 2 == 0 },
        ]
    }

    fn exact(&self) -> Exact {
        Exact::new(&self.model, self.is_max()[0], self.is_max()[1])
    }

    /// `property` has `#` for its question. Says whether the value is neither 0, 1 nor infinite.
    #[track_caller]
    fn assert(&self, property: &str, values: Vec<Value>, must_be_precise: bool) -> bool {
        let kind = self.model.model_type();
        let [scheduler, nature] = self.is_max().map(|is_max| if is_max { "max" } else { "min" });
        let question = format!("{scheduler}{}=?", if kind == ModelType::Imdp { nature } else { "" });
        let asked = property.replace('#', &question);
        let state = self.seed as usize / 8 % 2;
        let what = format!("{kind} {}: {asked} in {state}", self.seed);
        let found = answer(&self.model, &if state == 0 { asked } else { format!("filter(max, {asked}, s=1)") });
        let Verdict::Number(bounds) = found.verdict else { panic!("{what}: {found:?}") };
        let Some(value) = &values[state] else {
            assert_eq!(bounds.lower, f64::INFINITY, "{what}");
            return false;
        };
        assert!(bounds.lower.is_finite(), "{what}: {bounds:?}, not {:?}", value.to_f64());
        // The exponential is not exact.
        let slack = exactly(1e-100);
        let holds = exactly(bounds.lower) <= value + &slack
            && (bounds.upper == f64::INFINITY || value - &slack <= exactly(bounds.upper));
        assert!(holds, "{what}: {:?} is outside {bounds:?}", value.to_f64());
        assert!(found.is_precise || !must_be_precise, "{what}: {bounds:?}");
        if !matches!(kind, ModelType::Idtmc | ModelType::Imdp) {
            let mut thresholds = vec![(["<=0", ">0"], value.abs() <= slack)];
            thresholds
                .extend((!property.starts_with('R')).then(|| (["<1", ">=1"], (value - exactly(1.0)).abs() > slack)));
            for ([below, above], is_below) in thresholds {
                let asked = format!(
                    "filter(forall, {}, s={state})",
                    property.replace('#', if self.is_max()[0] { below } else { above })
                );
                assert_eq!(
                    answer(&self.model, &asked).verdict,
                    Verdict::Truth(is_below == self.is_max()[0]),
                    "{what}: {asked}"
                );
            }
        }
        !value.is_zero() && !value.is_one()
    }

    fn open(&self) -> Vec<bool> {
        self.a.iter().zip(&self.b).map(|(a, b)| !a && !b).collect()
    }
}

fn numbers(truths: &[bool], is_negated: bool) -> Vec<num_rational::BigRational> {
    truths.iter().map(|&holds| exactly((holds != is_negated).into())).collect()
}

#[test]
fn unbounded_values() {
    let mut telling = 0;
    for (kind, seed) in TYPES.into_iter().flat_map(|kind| seeds(48).map(move |seed| (kind, seed))) {
        let case = case(seed, kind);
        let exact = case.exact();
        telling += u64::from(case.assert(r#"P# [ !"b" U "a" ]"#, exact.until(&case.open(), &case.a, false), true));
        let has_intervals = matches!(kind, ModelType::Idtmc | ModelType::Imdp);
        case.assert(r#"P# [ "b" R !"a" ]"#, exact.until(&case.open(), &case.a, true), !has_intervals);
        if has_intervals {
            continue;
        }
        let ends: Vec<bool> = case.open().iter().map(|is_open| !is_open).collect();
        telling += u64::from(case.assert(r#"R{"r"}# [ F "a" | "b" ]"#, exact.reward_until(&ends), true));
        case.assert(r#"R{"r"}# [ F "a" ]"#, exact.reward_until(&case.a), true);
        case.assert(r#"R{"r"}# [ C ]"#, exact.total_reward(), true);
        let is_easy = !case.is_stiff || matches!(kind, ModelType::Dtmc | ModelType::Ctmc);
        telling += u64::from(case.assert(r#"S# [ "a" ]"#, exact.long_run(Some(&case.a)), is_easy));
        case.assert(r#"R{"r"}# [ S ]"#, exact.long_run(None), is_easy);
    }
    assert!(telling > 5 * seeds(48).end, "{telling}");
}

#[test]
fn values_within_some_steps() {
    for kind in [ModelType::Dtmc, ModelType::Mdp, ModelType::Lts, ModelType::Idtmc, ModelType::Imdp] {
        for seed in seeds(40) {
            let case = case(seed, kind);
            let exact = case.exact();
            let steps = seed as usize % 7;
            let reached = exact.after_steps(steps, &case.open(), false, numbers(&case.a, false));
            case.assert(&format!(r#"P# [ !"b" U<={steps} "a" ]"#), reached, true);
            if matches!(kind, ModelType::Idtmc | ModelType::Imdp) {
                continue;
            }
            let avoided = exact.after_steps(steps, &case.open(), false, numbers(&case.a, true));
            case.assert(&format!(r#"P# [ "b" R<={steps} !"a" ]"#), avoided, true);
            let all = vec![true; case.a.len()];
            case.assert(
                &format!(r#"R{{"r"}}# [ C<={steps} ]"#),
                exact.after_steps(steps, &all, true, numbers(&all, true)),
                true,
            );
            case.assert(
                &format!(r#"R{{"r"}}# [ I={steps} ]"#),
                exact.after_steps(steps, &all, false, exact.state_rewards()),
                true,
            );
        }
    }
}

#[test]
fn values_of_a_ctmc_within_some_time() {
    for seed in seeds(40) {
        let case = case(seed, ModelType::Ctmc);
        let exact = case.exact();
        let time = [0.0, 1e-3, 0.75, 40.0, 3000.0][seed as usize % 5];
        let all = vec![true; case.a.len()];
        let reached = exact.after_time(time, &case.open(), false, numbers(&case.a, false));
        case.assert(&format!(r#"P# [ !"b" U<={time} "a" ]"#), reached.clone(), true);
        case.assert(
            &format!(r#"R{{"r"}}# [ C<={time} ]"#),
            exact.after_time(time, &all, true, numbers(&all, true)),
            true,
        );
        if time > 0.0 && time < 1.0 {
            case.assert(
                &format!(r#"R{{"r"}}# [ I={time} ]"#),
                exact.after_time(time, &all, false, exact.state_rewards()),
                true,
            );
            let allowed: Vec<bool> = case.b.iter().map(|b| !b).collect();
            let later =
                reached.into_iter().zip(numbers(&allowed, false)).map(|(value, allowed)| value.unwrap() * allowed);
            let waited = exact.after_time(time, &allowed, false, later.collect());
            case.assert(&format!(r#"P# [ !"b" U[{time},{}] "a" ]"#, 2.0 * time), waited, true);
        }
    }
}

/// The optimal values obey a differential equation, which is followed in small steps by the midpoint rule.
fn integrate(case: &Case, time: f64, open: &[bool], earns: bool, mut values: Vec<f64>) -> f64 {
    const STEPS: usize = 1500;
    let model = &case.model;
    let rows =
        |state| model.choices(state).map(Vec::from_iter).zip(model.choice_rewards("r", state).unwrap()).collect();
    let rows: Vec<Vec<(Vec<_>, f64)>> = (0..open.len()).map(rows).collect();
    let earned = f64::from(earns);
    let act = |values: &mut Vec<f64>| loop {
        let before = values.clone();
        for state in (0..open.len()).rev().filter(|&state| open[state] && !model.has_rates(state)) {
            let worths = rows[state]
                .iter()
                .map(|(row, reward)| row.iter().fold(earned * reward, |sum, step| sum + step.1 * values[step.0]));
            values[state] = worths.reduce(if case.is_max()[0] { f64::max } else { f64::min }).unwrap();
        }
        if values.iter().zip(before).all(|(new, old)| (new - old).abs() < 1e-14) {
            break;
        }
    };
    let moved = |from: &[f64], at: &[f64], length: f64| {
        let mut values = from.to_vec();
        for state in (0..open.len()).filter(|&state| open[state] && model.has_rates(state)) {
            let (row, reward) = &rows[state][0];
            let slope: f64 = row.iter().map(|&(target, rate)| rate * (earned * reward + at[target] - at[state])).sum();
            values[state] += length * (slope + earned * model.state_reward("r", state).unwrap());
        }
        act(&mut values);
        values
    };
    act(&mut values);
    for _ in 0..STEPS {
        let length = time / STEPS as f64;
        values = moved(&values, &moved(&values, &values, length / 2.0), length);
    }
    values[0]
}

#[test]
fn values_of_a_markov_automaton_within_some_time() {
    for seed in seeds(60).filter(|seed| !seed.is_multiple_of(3)) {
        let case = case(seed, ModelType::Ma);
        let direction = if case.is_max()[0] { "max" } else { "min" };
        let reached = integrate(&case, 0.5, &case.open(), false, case.a.iter().map(|&a| a.into()).collect());
        let earned = integrate(&case, 0.5, &vec![true; case.a.len()], true, vec![0.0; case.a.len()]);
        for (property, value) in [(r#"P#=? [ !"b" U<=0.5 "a" ]"#, reached), (r#"R{"r"}#=? [ C<=0.5 ]"#, earned)] {
            let property = property.replace('#', direction);
            assert_holds(number(&case.model, &property), value, 3e-6, &format!("{seed}: {property}"));
        }
    }
}

/// One way is quick but fails half of the time, and the other is slow but sure. Which is better depends on the clock.
#[test]
fn the_best_choice_may_change_with_the_time() {
    let mut builder = ModelBuilder::new(ModelType::Ma, 6);
    builder.label("init", [0]).label("a", [4]).label("b", [5]).state_reward("r", 0, 0.0);
    builder.rates(0, [(1, 2.0)]);
    builder.choice(1, [(2, 1.0)]);
    builder.choice(1, [(3, 1.0)]);
    builder.rates(2, [(4, 3.0), (5, 3.0)]);
    builder.rates(3, [(4, 1.5)]);
    builder.rates(4, [(4, 1.0)]);
    builder.rates(5, [(5, 1.0)]);
    let is = |wanted: usize| (0..6).map(|state| state == wanted).collect();
    let mut case = Case { model: builder.build().unwrap(), seed: 0, a: is(4), b: is(5), is_stiff: false };
    for (seed, property) in [(0, r#"Pmax=? [ F<=1 "a" ]"#), (2, r#"Pmin=? [ F<=1 "a" ]"#)] {
        case.seed = seed;
        let value = integrate(&case, 1.0, &case.open(), false, vec![0.0, 0.0, 0.0, 0.0, 1.0, 0.0]);
        assert_holds(number(&case.model, property), value, 1e-6, property);
    }
}
