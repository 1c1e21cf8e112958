//! Fixed bounds: the values stay for the bounds as given, in fewer states.

use fastrand::Rng;
use simmin::{MinimiseOptions, Relation};

use crate::soundness::assert_same_results;
use crate::support::plain::{Choice, Plain, State};
use crate::support::random::{self, Shape, seeds};
use crate::support::random_property::Generator;
use crate::support::{Folder, assert_contains};

fn fixed(properties: &str) -> MinimiseOptions {
    let mut options = MinimiseOptions::default();
    options.properties.add_text(properties).unwrap();
    options.fixed_bounds = true;
    options
}

#[test]
fn bounded_properties_keep_their_values() {
    let (folder, mut smaller) = (Folder::new(), 0);
    for (seed, kind) in seeds(900).zip(["DTMC", "MDP", "MDP"].into_iter().cycle()) {
        let shape = Shape { has_rewards: true, has_deadlocks: seed % 5 == 0, states: 25, ..Shape::of(kind) };
        let plain = if seed % 2 == 0 { random::model(seed, shape) } else { random::with_two_ends(seed, shape) };
        let generator = &mut Generator { random: Rng::with_seed(!seed), model: &plain };
        let properties =
            (0..=u64::from(seed % 4 == 0)).map(|_| generator.step_bounded()).collect::<Vec<_>>().join(";\n");
        let (model, mut options) = (folder.load(&plain), fixed(&properties));
        options.relation = (seed % 7 == 0).then_some(Relation::Bisimulation);
        let (quotient, after) = folder.minimise(&model, &options).unwrap();
        assert_same_results(&plain, &properties, &after, quotient.properties().unwrap(), seed);
        assert!(quotient.report().preserves.contains("for bounds of up to"), "{properties}");
        options.fixed_bounds = false;
        let for_any_bound = simmin::minimise(&model, &options, &()).unwrap().model().size().states;
        assert!(after.states.len() <= for_any_bound, "seed {seed}");
        smaller += u64::from(after.states.len() < for_any_bound);
    }
    assert!(3 * smaller > seeds(900).end, "only {smaller} were smaller");
}

/// Two paths of ten steps from a coin toss. Only the first ends in "a".
fn fork() -> Folder {
    let mut states = vec![State { choices: vec![Choice::to(&[(1, 0.5), (11, 0.5)])], ..State::default() }];
    states.extend((1..=20).map(|state| State {
        choices: vec![Choice::to(&[(if state % 10 == 0 { state } else { state + 1 }, 1.0)])],
        ..State::default()
    }));
    states[0].add_label("init");
    states[10].add_label("a");
    let folder = Folder::new();
    Plain { kind: "DTMC".into(), states, reward_names: Vec::new() }.write(&folder.path("in"));
    folder
}

#[test]
fn what_differs_only_beyond_the_horizon_merges() {
    let folder = fork();
    let states = |steps: u32, flag: &str| folder.states_left(&format!("--property 'P=? [ F<={steps} \"a\" ]' {flag}"));
    assert_eq!([states(9, ""), states(9, "--fixed-bounds"), states(0, "--fixed-bounds")], [12, 1, 1]);
    // The second path has nine steps left, and for that long it is like the start.
    assert_eq!([states(10, "--fixed-bounds"), states(2_000_000_000, "--fixed-bounds")], [11, 12]);
}

#[test]
fn without_a_known_number_of_steps_the_flag_only_warns() {
    let folder = fork();
    for (flags, reason) in [
        ("--property 'P=? [ F<=3 \"a\" ]; P=? [ F>=3 \"a\" ]'", "`P=? [ F>=3 \"a\" ]` has no bound"),
        ("--property 'const int K; P=? [ F<=K \"a\" ]'", "known number of steps"),
        ("--property 'P=? [ F<=3 \"a\" ]' --type ctmc", "this model's type is CTMC"),
        ("--property 'P=? [ F<=3 \"a\" ]' --labels a", "nothing but properties"),
        ("", "nothing but properties"),
    ] {
        let run = folder.run(&format!("in.tra out.tra --force --json --fixed-bounds {flags}")).succeeds();
        assert_contains(&run.stderr, &["--fixed-bounds has no effect", reason]);
        assert_eq!(run.json()["after"]["states"], folder.states_left(flags));
    }
}
