//! Models made in memory.

use simmin::{ModelBuilder, ModelType, ReadOptions};

use crate::support::built::describe;
use crate::support::{Folder, assert_contains};

#[test]
fn a_built_model_is_the_one_that_its_files_give() {
    let folder = Folder::with(&[
        ("in.tra", "3 3 4\n0 0 1 0.25 go\n0 0 2 0.75 go\n0 1 0 1\n2 0 2 1 stay\n"),
        ("in.lab", "0=\"init\" 1=\"end\"\n0: 0\n2: 1\n"),
        ("in.sta", "(x)\n0:(5)\n1:(6)\n2:(7)\n"),
        ("in.srew", "# Reward structure \"r\"\n3 1\n1 3\n"),
        ("in.trew", "# Reward structure \"r\"\n3 3 1\n2 0 2 4\n"),
    ]);
    let mut builder = ModelBuilder::new(ModelType::Mdp, 3);
    builder.choice(2, [(2, 1.0), (0, 0.0)]).action("stay").reward("r", 4.0);
    builder.choice(0, [(1, 0.25), (2, 0.75)]).action("go");
    builder.choice(0, [(0, 1.0)]);
    builder.label("end", [2]).variable("x", 5..8).state_reward("r", 1, 1.0).state_reward("r", 1, 2.0);
    let (built, read) =
        (builder.build().unwrap(), simmin::read(folder.path("in.tra"), &ReadOptions::default(), &()).unwrap());
    assert_eq!(describe(&built), describe(&read));
    assert_eq!((built.state_reward("1", 1), built.state_reward("s", 1), built.variable("y")), (Some(3.0), None, None));
    assert!(built.actions(0).eq(["go", ""]) && built.choice_rewards("r", 2).unwrap().eq([4.0]));
}

#[test]
fn a_markov_automaton_does_not_wait_where_it_can_act() {
    let mut builder = ModelBuilder::new(ModelType::Ma, 2);
    builder.choice(0, [(1, 1.0)]).reward("r", 1.0);
    builder.rates(0, [(0, 5.0)]).reward("r", 2.0);
    builder.rates(1, [(0, 3.0)]);
    let model = builder.build().unwrap();
    assert_eq!((model.has_rates(0), model.has_rates(1), model.size().choices), (false, true, 2));
    assert!(model.choice_rewards("r", 0).unwrap().eq([1.0]));
}

#[test]
fn what_does_not_fit_is_an_error() {
    type Fill = fn(&mut ModelBuilder);
    let cases: [(ModelType, Fill, &str); 13] = [
        (ModelType::Dtmc, |builder| _ = builder.choice(2, [(0, 1.0)]), "state 2 does not exist"),
        (ModelType::Dtmc, |builder| _ = builder.choice(0, [(9, 1.0)]), "state 9 does not exist"),
        (ModelType::Dtmc, |builder| _ = builder.label("a", [2]), "state 2 does not exist"),
        (ModelType::Dtmc, |builder| _ = builder.choice(1, [(0, 1.0)]), "second choice"),
        (ModelType::Mdp, |builder| _ = builder.choice(0, [(0, 1.5)]), "sums to 1.5"),
        (ModelType::Mdp, |builder| _ = builder.choice(0, [(0, f64::NAN)]), "NaN"),
        (ModelType::Mdp, |builder| _ = builder.choice(0, []), "no transition"),
        (ModelType::Mdp, |builder| _ = builder.rates(0, [(0, 1.0)]), "has rates"),
        (ModelType::Mdp, |builder| _ = builder.intervals(0, [(0, [0.5, 1.0])]), "interval"),
        (ModelType::Imdp, |builder| _ = builder.intervals(0, [(0, [0.1, 0.5])]), "admit no distribution"),
        (ModelType::Mdp, |builder| _ = builder.state_reward("r", 0, -1.0), "-1e0"),
        (ModelType::Mdp, |builder| _ = builder.variable("x", [1]), "1 values for 2 states"),
        (ModelType::Mdp, |builder| _ = builder.label("a\"", [0]), "quote"),
    ];
    for (kind, fill, cause) in cases {
        let mut builder = ModelBuilder::new(kind, 2);
        builder.choice(1, [(1, 1.0)]);
        fill(&mut builder);
        assert_contains(&builder.build().unwrap_err().to_string(), &[cause]);
    }
}
