//! The specification check and its explanations.

use simmin::Relation;

use crate::preorder::{options, relations};
use crate::reference::simulation::Rules;
use crate::support::plain::Plain;
use crate::support::random::{self, Shape, seeds};
use crate::support::{Folder, assert_contains};

#[test]
fn answers_agree_with_the_reference_and_every_no_has_a_reason() {
    let folder = Folder::new();
    let mut answers = [0, 0];
    for (seed, kind) in seeds(500).zip(["DTMC", "CTMC", "MDP", "CTMDP", "LTS"].into_iter().cycle()) {
        let shape = Shape::varied(kind, seed);
        let first = random::model(seed, shape);
        let mut second = first.clone();
        second.states.iter_mut().for_each(|state| state.labels.retain(|label| label != "init"));
        let count = first.states.len();
        [seed as usize % count, seed as usize / 5 % count]
            .into_iter()
            .for_each(|state| second.states[state].add_label("init"));
        for relation in relations(kind, shape.has_missing_mass) {
            let order = Rules { relation, is_exact: false }.preorder(&first);
            let want = first.initial().iter().all(|&s| second.initial().iter().any(|&t| order[s][t]));
            let comparison =
                simmin::compare(&folder.load(&first), &folder.load(&second), &options(relation), &()).unwrap();
            assert_eq!(comparison.holds, want, "seed {seed}, {relation}");
            let ends_with_a_reason = comparison
                .explanation
                .last()
                .is_some_and(|line| line.starts_with("    ") || relation == Relation::Bisimulation);
            assert_eq!(ends_with_a_reason, !want, "seed {seed}, {relation}: {:?}", comparison.explanation);
            answers[usize::from(want)] += 1;
        }
    }
    assert!(answers.iter().all(|&count| count > 100), "{answers:?}");
}

#[test]
fn a_no_is_traced_to_the_cut_that_causes_it() {
    let model = |chance: f64| {
        format!("4 4 5\n0 0 1 1 start\n1 0 2 {chance} try\n1 0 3 {} try\n2 0 2 1\n3 0 3 1\n", 1.0 - chance)
    };
    let folder = Folder::with(&[
        ("impl.tra", &model(0.5)),
        ("impl.lab", "0=\"init\" 1=\"bad\"\n0: 0\n2: 1\n"),
        ("impl.sta", "(x)\n0:(5)\n1:(6)\n2:(7)\n3:(8)\n"),
        ("spec.tra", &model(0.25)),
        ("spec.lab", "0=\"bad\" 1=\"init\"\n0: 1\n2: 0\n"),
    ]);
    let run = folder.run("compare impl.tra spec.tra");
    assert_eq!(run.code, Some(1));
    assert_contains(
        &run.stdout,
        &[
            "no: impl.tra is not simulated by spec.tra",
            "state 0 (x=5) of impl.tra is not simulated by state 0 of spec.tra\n    its choice 0 [start] is not matched",
            "because state 1 (x=6) of impl.tra is not simulated by state 1 of spec.tra\n    its choice 0 [try] is not matched",
            "the successors {2 (x=7) \"bad\"} have probability 0.5, but those that could simulate them, {2 \"bad\"}, have 0.25\n",
        ],
    );
    assert_eq!(folder.run("compare impl.tra spec.tra --json").json()["holds"], false);
    folder.write("impl.sta", "broken");
    assert_eq!(folder.run("compare impl.tra spec.tra --labels ''").succeeds().stderr, "");
    assert_contains(&folder.run("compare impl.tra spec.tra").stderr, &["lacks the variables", "impl.sta:1"]);
}

#[test]
fn actions_match_by_name_and_equivalence_looks_both_ways() {
    let folder = Folder::with(&[
        ("one.tra", "1 1 1\n0 0 0 1 b\n"),
        ("two.tra", "1 2 2\n0 0 0 1 a\n0 1 0 1 b\n"),
        ("chain.tra", "1 1\n0 0 1\n"),
        ("rates.tra", "1 1\n0 0 2\n"),
    ]);
    folder.run("compare one.tra two.tra").succeeds();
    let run = folder.run("compare one.tra two.tra --equivalent");
    assert_eq!(run.code, Some(1));
    assert_contains(&run.stdout, &["no: two.tra is not simulated by one.tra", "[a]", "no choice with this action"]);
    folder.run("compare chain.tra two.tra --equivalent --actions ignore").succeeds();
    folder.run("compare chain.tra rates.tra").fails_with(&["discrete", "continuous"]);
}

#[test]
fn quotients_of_the_fixtures_are_confirmed() {
    let folder = Folder::with_fixtures();
    for (name, relation) in
        [("relay", "strong"), ("relay", "probabilistic"), ("duel", "weak"), ("pumps", "strong"), ("pumps", "weak")]
    {
        folder.run(&format!("{name}.tra out.tra --force --relation {relation}")).succeeds();
        assert!(Plain::read(&folder.path("out")).states.len() < 40);
        folder
            .run(&format!("compare {name}.tra out.tra --equivalent --actions ignore --relation {relation}"))
            .succeeds();
    }
}
