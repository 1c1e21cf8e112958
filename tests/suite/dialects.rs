//! Files as other tools and scripts write them give the same quotient as PRISM's plain form.

use crate::support::{Folder, assert_contains};

type Files<'a> = &'a [(&'a str, &'a str)];

/// Minimises `in.tra`, and gives the quotient and the warnings. In the files, `~` ends a line.
#[track_caller]
fn minimised(files: Files, flags: &str) -> (String, String) {
    let folder = Folder::new();
    files.iter().for_each(|(name, text)| folder.write(name, text.replace('~', "\n") + "\n"));
    let run = folder.run(&format!("in.tra out.pexp {flags}")).succeeds();
    (folder.read("out.pexp"), run.stderr)
}

/// Gives the warnings for the first.
#[track_caller]
fn assert_same(files: Files, plain: Files) -> String {
    let (quotient, warnings) = minimised(files, "");
    assert_eq!(quotient, minimised(plain, "").0);
    warnings
}

const LAB: (&str, &str) = ("in.lab", r#"0="init" 1="end"~0: 0~1: 1"#);
const STORM_LAB: (&str, &str) = ("in.lab", "#DECLARATION~init end~#END~0 init~1 end");

#[test]
fn rows_that_prism_accepts_are_rescaled_with_a_warning() {
    for (rounded, exact) in [
        ("2 3~0 0 0.499997~0 1 0.499997~1 1 1", "2 3~0 0 0.5~0 1 0.5~1 1 1"),
        ("2 3~0 0 0.500005~0 1 0.500005~1 1 0.99999", "2 3~0 0 0.5~0 1 0.5~1 1 1"),
        ("mdp~0 0 1 1.000001~0 1 0 0.5~1 0 1 1", "mdp~0 0 1 1~0 1 0 0.5~1 0 1 1"),
    ] {
        assert_contains(
            &assert_same(&[("in.tra", rounded), LAB], &[("in.tra", exact), LAB]),
            &["in.tra:2", "rescaled"],
        );
    }
    let slow = [("in.tra", "2 2~0 1 0.999999~1 0 0.5"), LAB];
    for flags in ["", "--normalise"] {
        assert_contains(&minimised(&slow, flags).0, &["(CTMC)", "0 1 0.999999\n"]);
    }
}

#[test]
fn rewards_in_the_row_form() {
    let chain = ("in.tra", "3 3~0 0.5:0 0.5:1~1 1:1~2");
    assert_same(&[chain, LAB, ("in.trew", "3 2~0 3:0 5:1~1~2")], &[chain, LAB, ("in.trew", "3 2~0 0 3~0 1 5")]);
    let automaton = ("in.tra", "2 3 4~0 1:0~0 0.5:0 0.5:1~1 1:1");
    assert_same(
        &[automaton, LAB, ("in.trew", "2 3 2~0~0 4:0 4:1~1")],
        &[automaton, LAB, ("in.trew", "2 3 2~0 1 0 4~0 1 1 4")],
    );
}

#[test]
fn a_reward_file_with_no_heading_takes_its_partners_name() {
    let (tra, named) = (("in.tra", "2 2~0 1 1~1 1 1"), |rows: &str| format!("# Reward structure \"c\"~{rows}"));
    let (srew, trew) = ("2 1~0 2", "2 1~0 1 3");
    let both = minimised(&[tra, LAB, ("in.srew", &named(srew)), ("in.trew", &named(trew))], "");
    assert_eq!(minimised(&[tra, LAB, ("in.srew", &named(srew)), ("in.trew", trew)], "--rewards c"), both);
    assert_eq!(minimised(&[tra, LAB, ("in.srew", srew), ("in.trew", &named(trew))], "--rewards c"), both);
}

#[test]
fn strategy_exports() {
    let plain = [("in.tra", "3 2 3~0 0 1 0.5~0 0 2 0.5~1 0 2 1"), LAB];
    assert_same(&[("in.tra", "3 3~0 0 1 0.5 go~0 0 2 0.5 go~1 0 2 1 "), LAB], &plain);
    assert_same(&[("in.tra", "2 ?~0 1 1 -~1 0 1 a"), LAB], &[("in.tra", "2 2~0 1 1~1 0 1"), LAB]);
}

#[test]
fn without_variables_x_is_the_number_of_the_state() {
    let tra = ("in.tra", "3 3~0 1 1~1 2 1~2 2 1");
    for flags in ["--property 'P=? [ F<=1 x=2 ]'", "--keep-vars x", "--label 'last=x>1'"] {
        assert_eq!(minimised(&[tra], flags), minimised(&[tra, ("in.sta", "(x)~0:(0)~1:(1)~2:(2)")], flags));
    }
    let folder = Folder::with(&[("in.tra", "1 1\n0 0 1\n"), ("in.sta", "(y)\n0:(0)\n")]);
    folder.run("in.tra out.tra --keep-vars x").fails_with(&["x"]);
}

#[test]
fn mrmc_counts_from_one_and_has_no_initial_state() {
    let warnings = assert_same(
        &[
            ("in.tra", "STATES 3~TRANSITIONS 4~1 2 2.0~1 3 0.5~2 2 1.0~3 1 1.0"),
            ("in.lab", "#DECLARATION~end~#END~2 end"),
            ("in.rew", "3 7"),
            ("in.rewi", "TRANSITIONS 1~1 3 5"),
        ],
        &[
            ("in.tra", "3 4~0 1 2~0 2 0.5~1 1 1~2 0 1"),
            ("in.lab", r#"0="init" 1="end"~0: 0~1: 0 1~2: 0"#),
            ("in.srew", "3 1~2 7"),
            ("in.trew", "3 1~0 2 5"),
        ],
    );
    assert_contains(&warnings, &["every state counts as initial"]);
}

#[test]
fn storms_reward_files() {
    let (storm, prism) = (("in.tra", "dtmc~0 1 1~1 1 1"), ("in.tra", "2 2~0 1 1~1 1 1"));
    assert_same(
        &[storm, STORM_LAB, ("in.state.rew", "1 4"), ("in.cost.trans.rew", "dtmc~0 1 2")],
        &[
            prism,
            LAB,
            ("in1.srew", "2 1~1 4"),
            ("in1.trew", "2 0"),
            ("in2.trew", r#"# Reward structure "cost"~2 1~0 1 2"#),
        ],
    );
    assert_contains(&assert_same(&[prism, LAB, ("in.state.rew", "1 4")], &[prism, LAB]), &["in.state.rew is not read"]);
    assert_contains(&minimised(&[prism, LAB, ("in.state.rew", "1 4")], "--srew in.state.rew").0, &["2 1\n1 4\n"]);
    assert_same(&[storm, STORM_LAB, ("in.b.tra", ""), ("in.b.state.rew", "1 4")], &[prism, LAB]);
}

#[test]
fn storms_rewards_may_depend_on_the_target() {
    let rows = "0 0 0 0.25~0 0 1 0.75~1 0 1 1";
    let storm = format!("mdp~{rows}");
    let storm = [("in.tra", storm.as_str()), STORM_LAB, ("in.trans.rew", "0 0 0 8~0 0 1 4")];
    assert_same(&storm, &[("in.tra", &format!("2 2 3~{rows}")), LAB, ("in.trew", "2 2 2~0 0 0 5~0 0 1 5")]);
    let folder = Folder::new();
    storm.iter().for_each(|(name, text)| folder.write(name, text.replace('~', "\n")));
    folder.run("in.tra out.drn --property 'Pmax=? [ F^{rew{1}<=4} \"end\" ]'").fails_with(&["reward"]);
}

#[test]
fn storms_rows_of_zero_name_states() {
    let lab = ("in.lab", "#DECLARATION~init end~#END~0 init~2 init end");
    assert_same(&[("in.tra", "ctmc~0 1 2~1 0 3~2 2 0.0"), lab], &[("in.tra", "3 2~0 1 2~1 0 3"), lab]);
    assert_same(&[("in.tra", "ctmc~0 1 2~0 2 0~1 0 3"), lab], &[("in.tra", "3 2~0 1 2~1 0 3"), lab]);
    assert_same(
        &[("in.tra", "mdp~0 0 1 1~1 0 0 1~2 0 2 0"), lab, ("in.trew", "2 0 2 1")],
        &[("in.tra", "3 2 2~0 0 1 1~1 0 0 1"), lab, ("in.trew", "3 2 0")],
    );
}

#[test]
fn where_the_name_does_not_tell_the_content_does() {
    let folder = Folder::with_fixtures();
    folder.run("duel.tra whole.pexp").succeeds();
    folder.write("whole.txt", folder.read("whole.pexp"));
    folder.write("whole.lab", "not labels");
    folder.write("storm", "dtmc\n0 1 1\n");
    assert_eq!(
        folder.run("info whole.txt --json").succeeds().json()["rewards"],
        serde_json::json!(["tosses", "heads"])
    );
    assert_eq!(folder.run("info storm --json").succeeds().json()["states"], 2);
    folder.write("duel.txt", folder.read("duel.tra"));
    assert_eq!(folder.run("info duel.txt --json").succeeds().json()["rewards"], serde_json::json!(["tosses", "heads"]));
}

#[test]
fn intervals_and_markov_automata() {
    let read = |text: &str| {
        let folder = Folder::with(&[("in.tra", &(text.replace('~', "\n") + "\n"))]);
        let model = simmin::read(folder.path("in.tra"), &simmin::ReadOptions::default(), &()).unwrap();
        let state = |state| (model.has_rates(state), model.intervals(state).map(Vec::from_iter).collect::<Vec<_>>());
        (model.model_type().to_string(), (0..model.size().states).map(state).collect::<Vec<_>>())
    };
    let (to, sure) =
        (|target: usize, low: f64, high: f64| (target, [low, high]), |target: usize| vec![(target, [1.0; 2])]);
    assert_eq!(
        read("2 4~1 1 1~0 0 [0, 0.5] a~0 1 [1/2,7]~1 0 [0,0]"),
        ("IDTMC".into(), vec![(false, vec![vec![to(0, 0.0, 0.5), to(1, 0.5, 1.0)]]), (false, vec![sure(1)])])
    );
    assert_eq!(read("1 1 1~0 0 0 [0.5,0.999999]"), ("IMDP".into(), vec![(false, vec![sure(0)])]));
    // State 1 can act, so its rates never fire.
    assert_eq!(
        read("ma~1 a~* 0 1~1 !~* 2 5~0 !~* 0 0~* 1 3"),
        ("MA".into(), vec![(true, vec![vec![to(1, 3.0, 3.0)]]), (false, vec![sure(0)]), (false, vec![])])
    );
}
