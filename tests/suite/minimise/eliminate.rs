//! Eliminating states: the values stay, down to the rarest event, and the model gets no more transitions.

use fastrand::Rng;
use simmin::{MinimiseOptions, ReadOptions};

use crate::reference::exact;
use crate::soundness::assert_same_results;
use crate::support::plain::{Choice, Plain, State};
use crate::support::random::{self, Shape, seeds};
use crate::support::random_property::Generator;
use crate::support::{Folder, assert_contains};

pub fn eliminating(properties: &str) -> MinimiseOptions {
    let mut options = MinimiseOptions::default();
    options.properties.add_text(properties).unwrap();
    options.eliminate = true;
    options
}

fn check_random_objectives(kind: &'static str, count: u64, states: usize, allow_rewards: bool) {
    let (folder, mut eliminated) = (Folder::new(), 0);
    for seed in seeds(count) {
        let shape = Shape { has_rewards: true, has_deadlocks: seed % 5 == 0, states, ..Shape::of(kind) };
        let mut plain = random::with_two_ends(seed, shape);
        let has_only_state_rewards = seed % 3 == 0;
        let choices = plain.states.iter_mut().flat_map(|state| &mut state.choices);
        choices.filter(|_| has_only_state_rewards).for_each(|choice| choice.rewards.fill(0.0));
        let mut properties = Generator { random: Rng::with_seed(!seed), model: &plain }.unbounded_objectives();
        properties.retain(|property| allow_rewards || property.starts_with('P'));
        if properties.is_empty() {
            continue;
        }
        let (properties, model) = (properties.join(";\n"), folder.load(&plain));
        let (quotient, after) = folder.minimise(&model, &eliminating(&properties)).unwrap();
        assert_same_results(&plain, &properties, &after, quotient.properties().unwrap(), seed);
        assert!(quotient.model().size().transitions <= model.size().transitions + deadlocks(&plain));
        let mut on_choices = after.states.iter().flat_map(|state| &state.choices).flat_map(|choice| &choice.rewards);
        assert!(!has_only_state_rewards || on_choices.all(|&reward| reward == 0.0), "seed {seed}");
        eliminated += u64::from(quotient.report().eliminated > 0);
    }
    assert!(4 * eliminated > seeds(count).end, "states went in only {eliminated} models");
}

fn deadlocks(plain: &Plain) -> usize {
    plain.states.iter().filter(|state| state.choices.is_empty()).count()
}

#[test]
fn objectives_of_chains_keep_their_values() {
    check_random_objectives("DTMC", 300, 20, true);
    check_random_objectives("CTMC", 300, 20, true);
}

#[test]
fn objectives_of_mdps_keep_their_values() {
    check_random_objectives("MDP", 1000, 6, true);
    check_random_objectives("MDP", 300, 30, false);
}

/// States 0 and 1 are the ends, "a" and "b". The others pass each other on, and leave for an end with tiny probabilities.
fn with_rare_exits(seed: u64, kind: &str) -> Plain {
    let (mut random, count) = (Rng::with_seed(seed), 6);
    let mut states = vec![State { rewards: vec![0.0], ..State::default() }; count];
    for (source, state) in states.iter_mut().enumerate() {
        let choices = if kind == "MDP" && source > 1 { random.usize(1..3) } else { 1 };
        for _ in 0..choices {
            let (first, second) = (random.usize(2..count), random.usize(2..count));
            let mut steps = if first == second { vec![(first, 1.0)] } else { vec![(first, 0.25), (second, 0.75)] };
            steps.push((random.usize(..2), random.choice([1e-20, 3e-20, 1e-40]).unwrap()));
            let reward = if source > 1 { random.choice([0.0, 1.0, 1e-20]).unwrap() } else { 0.0 };
            let steps = if source > 1 { steps } else { vec![(source, 1.0)] };
            state.choices.push(Choice { steps, rewards: vec![reward], ..Choice::default() });
        }
    }
    ["a", "b", "init"].into_iter().zip(&mut states).for_each(|(label, state)| state.add_label(label));
    Plain { kind: kind.into(), states, reward_names: vec!["r".into()] }
}

#[test]
fn exits_of_1e_minus_20_from_loops_lose_no_precision() {
    let folder = Folder::new();
    for (seed, kind) in seeds(120).zip(["DTMC", "CTMC", "MDP", "MDP"].into_iter().cycle()) {
        let (plain, is_max) = (with_rare_exits(seed, kind), seed % 8 < 4);
        let (model, direction) = (
            folder.load(&plain),
            if kind != "MDP" {
                ""
            } else if is_max {
                "max"
            } else {
                "min"
            },
        );
        let assert_close =
            |want: f64, got: f64| assert!((want - got).abs() <= 1e-11 * want, "seed {seed}: {want} became {got}");

        let (quotient, after) = folder.minimise(&model, &eliminating(&format!("P{direction}=? [ F \"a\" ]"))).unwrap();
        assert!(kind == "MDP" || quotient.model().size().states <= 3);
        let [want, got] = [&plain, &after].map(|plain| exact::odds(plain, |state| state.has("a"), is_max));
        (0..2).for_each(|part| assert_close(want[part], got[part]));

        let property = format!("R{direction}=? [ F \"a\" | \"b\" ]");
        let (_, after) = folder.minimise(&model, &eliminating(&property)).unwrap();
        let [want, got] = [&plain, &after].map(|plain| exact::reward_until_absorbed(plain, is_max));
        assert_close(want, got);
    }
}

/// Both choices reach the goal with a probability that rounds to 1.
#[test]
fn choices_are_told_apart_by_their_tiny_chances_of_missing() {
    let folder = Folder::with(&[
        (
            "in.tra",
            "4 6 9\n0 0 1 1\n0 0 3 2e-20\n0 1 1 1\n0 1 3 1e-20\n0 2 1 1\n0 2 3 3e-20\n1 0 2 1\n2 0 2 1\n3 0 3 1\n",
        ),
        ("in.lab", "0=\"init\" 1=\"a\"\n0: 0\n2: 1\n"),
    ]);
    for (direction, miss) in [("max", 1e-20), ("min", 3e-20)] {
        let model = simmin::read(folder.path("in.tra"), &ReadOptions::default(), &()).unwrap();
        let (_, after) = folder.minimise(&model, &eliminating(&format!("P{direction}=? [ F \"a\" ]"))).unwrap();
        assert_eq!(after.choice_count(), 3);
        let missed = exact::odds(&after, |state| state.has("a"), true)[1];
        assert!((missed / miss - 1.0).abs() < 1e-15, "{missed} is not {miss}");
    }
}

/// A walk from the middle of `0..=last`, which goes up with this probability. The top is "a".
fn walk(last: usize, up: f64) -> Plain {
    let step = |state: usize| match state % last {
        0 => Choice::to(&[(state, 1.0)]),
        _ => Choice::to(&[(state - 1, 1.0 - up), (state + 1, up)]),
    };
    let mut states: Vec<State> =
        (0..=last).map(|state| State { choices: vec![step(state)], ..State::default() }).collect();
    states[last / 2].add_label("init");
    states[last].add_label("a");
    Plain { kind: "DTMC".into(), states, reward_names: Vec::new() }
}

#[test]
fn a_long_walk_comes_down_to_its_ends() {
    let folder = Folder::new();
    let (_, after) = folder.minimise(&folder.load(&walk(100_000, 0.5)), &eliminating("P=? [ F \"a\" ]")).unwrap();
    assert_eq!(after.states.len(), 3);
    assert!((exact::odds(&after, |state| state.has("a"), true)[0] - 0.5).abs() < 1e-11);
}

/// The value is about 9^-1000. Written as 0, it would make `P>0` false.
#[test]
fn states_stay_where_a_probability_would_underflow() {
    let folder = Folder::new();
    let (_, after) = folder.minimise(&folder.load(&walk(2000, 0.1)), &eliminating("P>0 [ F \"a\" ]")).unwrap();
    assert!((4..40).contains(&after.states.len()), "{} states", after.states.len());
    let logarithm = exact::logarithm_of_probability(&after, |state| state.has("a"));
    assert!((logarithm + 1000.0 * 9f64.ln()).abs() < 1e-9, "{logarithm}");
    folder.run("out.tra again.tra").succeeds();
}

#[test]
fn a_model_that_would_fill_in_gets_no_more_transitions() {
    let (folder, mut random, count) = (Folder::new(), Rng::with_seed(2), 5000);
    let mut plain = walk(count, 0.5);
    for state in &mut plain.states[1..count] {
        let targets: std::collections::BTreeSet<usize> = (0..4).map(|_| random.usize(..=count)).collect();
        state.choices[0].steps = targets.iter().map(|&target| (target, 1.0 / targets.len() as f64)).collect();
    }
    let model = folder.load(&plain);
    let quotient = simmin::minimise(&model, &eliminating("P=? [ F \"a\" ]"), &()).unwrap();
    assert!(quotient.model().size().transitions <= model.size().transitions);
    assert!(quotient.report().eliminated > 100 && !quotient.report().is_least && !quotient.report().is_budget_spent);
}

#[test]
fn the_command_eliminates_unless_it_is_told_not_to_and_the_library_only_when_asked() {
    let (folder, property) = (Folder::new(), "--property 'P=? [ F \"a\" ]'");
    let model = folder.load(&walk(10, 0.25));
    assert_eq!(folder.states_left(property), 3);
    assert_contains(&folder.run(&format!("in.tra out.tra {property}")).stdout, &["States were eliminated (8)"]);
    for flag in ["--no-eliminate", "--relation weak", "--labels a", "--map map.txt"] {
        assert_eq!(folder.states_left(&format!("{property} {flag}")), 11, "{flag}");
    }
    assert_eq!(folder.states_left("--property 'P=? [ F \"a\" ]; P=? [ F<=9 \"a\" ]'"), 11);
    let mut options = MinimiseOptions::default();
    options.properties.add_text("P=? [ F \"a\" ]").unwrap();
    let quotient = simmin::minimise(&model, &options, &()).unwrap();
    assert!((0..=10).all(|state| quotient.class_of(state) == Some(state)));
}
