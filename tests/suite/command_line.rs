//! Summaries, `info`, help and pipes.

use serde_json::json;

use crate::support::{Folder, assert_contains};

#[test]
fn the_summary_gives_sizes_time_what_is_preserved_and_the_next_command() {
    let folder = Folder::with_fixtures();
    let run = folder.run("relay.tra 'my out.tra'").succeeds();
    assert_contains(
        &run.stdout,
        &[
            "81 ->  33",
            " s\n",
            "Preserves Pmin, Pmax",
            "delivered",
            "Next: prism -importmodel 'my out.all' -mdp -explicit\n",
        ],
    );
    assert_eq!(run.stderr, "", "a pipe gets no progress");
    let run = folder.run("relay.tra out.tra --quiet").succeeds();
    assert_eq!(run.stdout + &run.stderr, "");
}

/// Programs rely on these fields.
#[test]
fn the_json_summary_keeps_its_fields() {
    let summary = Folder::with_fixtures().run("relay.tra out.tra --json").succeeds().json();
    let expected = json!({
        "input": "relay.tra", "output": "out.tra", "property": null, "type": "MDP", "relation": "strong", "directed": false,
        "before": { "states": 81, "choices": 153, "transitions": 225 }, "after": { "states": 33, "choices": 62, "transitions": 91 },
        "least": true, "warnings": [], "next_command": "prism -importmodel out.all -mdp -explicit",
    });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(summary[key], *value, "{key}"));
    assert!(
        summary["seconds"].is_f64()
            && summary["pairs"].is_u64()
            && summary["reason"].is_string()
            && summary["preserves"].is_string()
    );
}

#[test]
fn info_describes_a_model() {
    let folder = Folder::with_fixtures();
    let info = folder.run("info relay.tra --json").succeeds().json();
    let expected = json!({
        "type": "MDP", "states": 81, "choices": 153, "transitions": 225, "initial_states": 1, "deadlocks": 9,
        "labels": [{ "name": "init", "states": 1 }, { "name": "deadlock", "states": 9 }, { "name": "delivered", "states": 4 }],
        "rewards": ["sends"], "variables": ["p1", "t1", "p2", "t2"],
        "fan_out": { "max_transitions": 4, "mean_transitions": 225.0 / 81.0, "max_choices": 4 },
    });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(info[key], *value, "{key}"));
    assert_contains(&folder.run("info relay.tra").stdout, &["type         MDP", "delivered (4 states)", "fan-out"]);
    folder.write("relay.sta", "(x)\n");
    folder.run("info relay.tra").fails_with(&["relay.sta:1"]);
}

#[test]
fn help_completions_and_the_man_page_know_the_options() {
    let folder = Folder::new();
    for command in ["", "preorder", "compare", "batch", "convert", "info"] {
        assert_contains(&folder.run(&format!("{command} --help")).succeeds().stdout, &["Examples:", "--threads"]);
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert_contains(
            &folder.run(&format!("completions {shell}")).succeeds().stdout,
            &["keep-vars", "sibling-props"],
        );
    }
    assert_contains(&folder.run("man").succeeds().stdout, &[".TH simmin 1", "keep\\-vars"]);
    folder.run("man --out-dir pages").succeeds();
    assert_contains(&folder.read("pages/simmin-batch.1"), &["shard"]);
    folder.run("in.tra").fails_with(&["<OUT>"]);
    folder.run("in.tra out.tra --threads 0").fails_with(&["from 1 to"]);
}

/// `scripts/test` sets `SIMMIN_EXPECT_CBC`, so that a build which failed to find CBC cannot pass for one with it.
#[test]
fn the_version_says_whether_cbc_is_linked() {
    let (folder, is_linked) = (Folder::with_fixtures(), simmin::LpSolver::Cbc.is_available());
    assert!(std::env::var("SIMMIN_EXPECT_CBC").map_or(true, |expected| (expected == "yes") == is_linked));
    assert_eq!(folder.run("--version").succeeds().stdout.contains("cbc"), is_linked);
    assert_eq!(
        folder.run("relay.tra out.tra --relation probabilistic --lp-solver cbc").code,
        Some(if is_linked { 0 } else { 2 })
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_closed_pipe_ends_quietly_and_a_full_one_does_not() {
    let folder = Folder::with(&[("in.tra", "1000 0\n")]);
    let run = folder.shell("set -o pipefail; $SIMMIN preorder in.tra | head -1").succeeds();
    assert_eq!([run.stdout, run.stderr], ["0 0\n", ""]);
    folder.shell("$SIMMIN info in.tra > /dev/full").fails_with(&["standard output"]);
    folder.shell("$SIMMIN in.tra out.tra 2> /dev/full").succeeds();
}
