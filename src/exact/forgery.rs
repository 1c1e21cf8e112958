//! Tests the kernel's conditions against random witnesses. Whatever step it takes must leave every value as it was.

use fastrand::Rng;

use super::assemble::assemble;
use super::evaluate::{Finding, Value, evaluate};
use super::propose::pace_lists;
use super::replay::step;
use crate::arithmetic::Arithmetic;
use crate::certify::Asked;
use crate::certify::kernel::{Kernel, Step};
use crate::minimise::MinimiseOptions;
use crate::model::{Model, ModelBuilder, ModelType};
use crate::property::Properties;

const FRACTIONS: [&str; 6] = ["1", "1/2", "0", "1/4", "3/4", "2"];

/// So few states and values that a random witness often holds.
fn model(random: &mut Rng) -> Model {
    let kind =
        random.choice([ModelType::Dtmc, ModelType::Ctmc, ModelType::Mdp, ModelType::Mdp, ModelType::Ma]).unwrap();
    let count = random.usize(3..6);
    let mut builder = ModelBuilder::new(kind, count);
    builder.label("init", [0]).label("a", [count - 1]).label("b", (0..count).filter(|_| random.u8(..4) == 0));
    for state in 0..count {
        builder.state_reward("r", state, f64::from(random.u8(..4) == 0));
        let waits = kind == ModelType::Ctmc || kind == ModelType::Ma && random.bool();
        for _ in 0..if waits || kind.is_chain() { 1 } else { random.u8(1..4) } {
            let first = random.usize(..count);
            let targets = [first, if random.bool() { first } else { random.usize(..count) }];
            let choice = match waits {
                true => builder.rates(state, targets.map(|target| (target, f64::from(random.u8(1..3))))),
                false => builder.choice(state, targets.map(|target| (target, 0.5))),
            };
            choice.reward("r", f64::from(random.u8(..6) == 0));
        }
    }
    let mut model = builder.build().unwrap();
    model.arithmetic = Arithmetic::new(true);
    assert_eq!(model.arithmetic.divide(1.0, 2.0), 0.5);
    model
}

fn property(kind: ModelType, random: &mut Rng) -> String {
    let direction = if kind.is_chain() { "" } else { random.choice(["min", "max"]).unwrap() };
    let bound = if kind.is_continuous() { "" } else { random.choice(["", "", "<=1", "<=2"]).unwrap() };
    match random.u8(..12) {
        0..3 => format!("R{direction}=? [ F \"a\" ]"),
        3..6 => format!("P{direction}=? [ !\"b\" U{bound} \"a\" ]"),
        6 => format!("P{direction}=? [ !\"a\" W{bound} \"b\" ]"),
        7 => format!("P{direction}=? [ X \"a\" ]"),
        8 => format!("P{direction}=? [ F P>=0.5 [ X \"a\" ] ]"),
        9 if kind != ModelType::Ma => format!("S{direction}=? [ \"a\" ]"),
        _ => format!("P{direction}=? [ !\"a\" U{bound} \"b\" ]"),
    }
}

fn forged_step(kernel: &Kernel, random: &mut Rng) -> Step {
    let sparse = &kernel.automaton.sparse;
    let count = sparse.state_count() as u32;
    let mut each = |below: u32| (0..count).map(|_| random.u32(..below)).collect::<Vec<u32>>();
    let [ranks, other_ranks, flags, values, positions] = [4, 4, 2, FRACTIONS.len() as u32, 2].map(&mut each);
    let [first, second] = [random.u32(..count), random.u32(..count)];
    let (low, high) = (first.min(second), first.max(second));
    let joined = |state: u32| if state == high { low } else { state };
    let classes = (0..count).map(|state| joined(state) - u32::from(joined(state) > high && low < high)).collect();
    let mut forged = match random.u8(..14) {
        0 => step(random.choice(["aim", "aim", "embed", "absorb"]).unwrap(), []),
        1 => step("merge", [classes]),
        2 => step("weak", [classes, ranks]),
        3 => step("keep", [(0..count).filter(|&state| state != first).collect()]),
        4 | 5 => {
            let ranks = ranks.iter().zip(flags).map(|(rank, flag)| rank * flag).collect();
            step("decide", [vec![random.u32(..2), random.u32(1..3)], ranks])
        }
        6 => step("collapse", [classes, ranks, other_ranks]),
        7 => step("eliminate", [[first, second][..random.usize(1..3)].to_vec()]),
        8 => step("best", [values, positions, ranks]),
        9 => {
            let horizon = kernel.claim.horizon.unwrap_or(0);
            let left = ranks.iter().map(|&rank| rank.min(horizon)).collect();
            let mut forged = step("horizon", [left, (0..count).map(joined).collect(), classes]);
            forged.lists.extend((0..random.u32(..=horizon)).map(|_| [first, count][..2 * random.usize(..2)].to_vec()));
            forged
        }
        10 | 11 => forged_drop(kernel, random),
        _ => forged_outrun(kernel, random),
    };
    forged.fractions = FRACTIONS.iter().map(|text| text.parse().unwrap()).collect();
    forged
}

/// The flows add up, if the rows have halves. Whether they join states that may be joined is left to chance.
fn forged_drop(kernel: &Kernel, random: &mut Rng) -> Step {
    let sparse = &kernel.automaton.sparse;
    let dropped = random.choice(sparse.all_choices()).unwrap();
    let mut forged = step("drop", [vec![dropped.0]]);
    let mut tasks = vec![(dropped, sparse.owner(dropped))];
    while let Some(&(choice, upper)) = tasks.get(forged.lists.len() - 1) {
        let other = random.choice(sparse.choices(upper)).unwrap();
        let mut list = vec![choice.0, upper.0, 1, other.0, 0];
        let (from, to) = (sparse.row(choice), sparse.row(other));
        let turn = random.usize(..2);
        for half in 0..2 {
            let [lower, upper] = [from[half % from.len()].target, to[(half + turn) % to.len()].target];
            list.extend([lower.0, upper.0, 1]);
            let more: Vec<_> =
                sparse.choices(lower).map(|choice| (choice, upper)).filter(|task| !tasks.contains(task)).collect();
            tasks.extend(more.into_iter().filter(|_| lower != upper && random.u8(..4) > 0));
        }
        forged.lists.push(list);
    }
    forged
}

/// Its pace is the true one, but perhaps for one number, and few of the pairs have matches.
fn forged_outrun(kernel: &Kernel, random: &mut Rng) -> Step {
    let mut forged = forged_drop(kernel, random);
    let sparse = &kernel.automaton.sparse;
    // A pace that rests on the dropped choice must be refused too.
    let is_aware = random.bool();
    let is_dropped: Vec<bool> = sparse.all_choices().map(|own| is_aware && own.0 == forged.lists[0][0]).collect();
    let mut lists = match kernel.is_aimed {
        true => pace_lists(kernel, &is_dropped),
        false => std::array::from_fn(|_| vec![1; sparse.state_count()]),
    };
    if random.bool() {
        lists[random.usize(..4)][random.usize(..sparse.state_count())] = random.choice([0, 1, 2, 3, u32::MAX]).unwrap();
    }
    forged.name = "outrun".into();
    forged.lists.truncate(random.usize(2..4));
    forged.lists.splice(1..1, lists);
    forged
}

fn values(model: &Model, properties: &Properties) -> Vec<[Value; 2]> {
    let value = |(_, alone): (String, Properties)| match evaluate(model, &alone, &()).unwrap().0 {
        Finding::Number(only) => [only.clone(), only],
        Finding::Range(least, greatest) => [least, greatest],
        _ => panic!("every property has a number"),
    };
    properties.each().map(value).collect()
}

#[test]
fn no_step_that_the_kernel_takes_changes_a_value() {
    let mut taken = std::collections::BTreeMap::new();
    for seed in 0..2500 * std::env::var("SIMMIN_SEEDS").map_or(1, |factor| factor.parse().unwrap()) {
        let random = &mut Rng::with_seed(seed);
        let model = model(random);
        let texts: Vec<String> = (0..random.choice([1, 1, 2]).unwrap()).map(|_| property(model.kind, random)).collect();
        let mut options = MinimiseOptions { fixed_bounds: true, ..MinimiseOptions::default() };
        options.properties.add_text(&texts.join(";\n")).unwrap();
        let asked = Asked::new(&model, &options).unwrap();
        let mut kernel = Kernel::new(&asked.view(), &asked.request).unwrap();
        let mut steps = Vec::new();
        for _ in 0..200 {
            let forged = forged_step(&kernel, random);
            let before = kernel.automaton.clone();
            let has_changed = |kernel: &Kernel| {
                (&kernel.automaton.sparse.transitions, &kernel.automaton.marks)
                    != (&before.sparse.transitions, &before.marks)
            };
            if kernel.apply(&forged).is_ok() && has_changed(&kernel) {
                *taken.entry(forged.name.clone()).or_insert(0) += 1;
                steps.push(forged);
            }
        }
        let (quotient, rewritten) = assemble(kernel, asked);
        let mut properties = Properties::default();
        properties.add_text(&rewritten.unwrap().text).unwrap();
        assert_eq!(
            values(&model, &options.properties),
            values(&quotient, &properties),
            "seed {seed}: {texts:?}\n{steps:?}"
        );
    }
    assert!(taken.len() == 13 && taken.values().all(|&count| count >= 10), "{taken:?}");
}
