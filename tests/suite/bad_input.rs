//! Bad input gets its file, its line, the line itself and the cause; exit code 2; and no output.

use crate::support::{Folder, assert_contains};

const CHAIN: &str = "# Transitions (DTMC)\n3 4\n0 1 0.5\n0 2 0.5\n1 1 1\n2 2 1\n";
const AUTOMATON: &str = "# Transitions (MDP)\n2 3 4\n0 0 0 0.5 a\n0 0 1 0.5 a\n0 1 1 1 b\n1 0 1 1\n";
const INTERVALS: &str = "2 3\n0 0 [0.4,0.8]\n0 1 [0.2,0.6]\n1 1 [1,1]\n";
const MARKOV: &str = "ma\n0 !\n* 1 3\n1 go\n* 0 0.5\n* 1 0.5\n";
const MRMC: &str = "STATES 2\nTRANSITIONS 2\n1 2 1\n2 2 1\n";

/// Puts `text` into the file `name` beside a sound model.
#[track_caller]
fn assert_refused(base: &str, name: &str, text: &str, line: usize, cause: &str) {
    let folder = Folder::with(&[("in.tra", base), ("in.sta", "(x)\n0:(0)\n1:(1)\n2:(2)\n"), (name, text)]);
    let before = folder.snapshot("");
    let shown = format!("{line:>5} | {}", text.lines().nth(line - 1).unwrap_or(""));
    let flags = if name == "in.sta" { "--keep-vars x" } else { "--actions keep" };
    folder.run(&format!("in.tra out.tra {flags}")).fails_with(&[&format!("error: {name}:{line}: "), &shown, cause]);
    assert_eq!(folder.snapshot(""), before);
}

#[test]
fn faults_in_the_transitions() {
    for (base, good, bad, line, cause) in [
        (CHAIN, "3 4", "3 5", 2, "declares 5 transitions, but there are 4"),
        (CHAIN, "3 4", "3 3", 2, "declares 3 transitions, but the file has more"),
        (CHAIN, "3 4", "0 4", 2, "no states"),
        (CHAIN, "3 4", "3", 2, "expected the counts"),
        (CHAIN, "3 4", "3 3 4", 2, "given as DTMC"),
        (CHAIN, "3 4", "4000000000 4", 2, "above the limit"),
        (CHAIN, "3 4", "1000000000 4", 2, "no transition mentions"),
        (CHAIN, "0 2 0.5", "0 9 0.5", 4, "target state 9 does not exist"),
        (CHAIN, "2 2 1", "3 2 1", 6, "counts states from 1"),
        (CHAIN, "0 2 0.5", "0 -2 0.5", 4, "expected a state number"),
        (CHAIN, "0 2 0.5", "0,2,0.5", 4, "separate fields with spaces"),
        (CHAIN, "0 2 0.5", "0 2 -0.5", 4, "negative"),
        (CHAIN, "0 2 0.5", "0 2 NaN", 4, "not finite"),
        (CHAIN, "0 2 0.5", "0 2 -Infinity", 4, "not finite"),
        (CHAIN, "0 2 0.5", "0 2 1e999", 4, "not finite"),
        (CHAIN, "0 2 0.5", "0 2 1/0", 4, "not finite"),
        (CHAIN, "0 2 0.5", "0 2 0/0", 4, "not finite"),
        (CHAIN, "0 2 0.5", "0 2 1e-999", 4, "outside the limits"),
        (CHAIN, "0 2 0.5", "0 2 1,500", 4, "decimal comma or a thousands separator"),
        (CHAIN, "0 2 0.5", "0 2 0.5x", 4, "expected a number"),
        (CHAIN, "0 2 0.5", "0 2 0.5 1", 4, "a field too many"),
        (CHAIN, "0 2 0.5", "0 2 0.75", 3, "sums to 1.25, above 1; if the values are rates, give --type ctmc"),
        (CHAIN, "0 2 0.5", "0 2 0.501", 3, "--normalise"),
        (CHAIN, "0 2 0.5", "0 2 [0.4,0.6]", 4, "interval"),
        (CHAIN, "2 2 1\n", "2 2", 6, "cut off"),
        (CHAIN, "2 2 1\n", "2 2 0.9", 6, "cut off"),
        (CHAIN, "DTMC", "CSG", 1, "concurrent games (CSG)"),
        (CHAIN, "DTMC", "POMDP", 1, "partially observable models (POMDP)"),
        (AUTOMATON, "MDP", "MA", 2, "first line `ma`"),
        (
            INTERVALS,
            "[0.2,0.6]",
            "[0.7,0.8]",
            2,
            "lower bounds that sum to 1.1, so its intervals admit no distribution",
        ),
        (INTERVALS, "[0.2,0.6]", "[0,0.1]", 2, "upper bounds that sum to 0.9, so its intervals admit no distribution"),
        (INTERVALS, "[1,1]", "[1.5,2]", 4, "admit no distribution"),
        (INTERVALS, "[0.2,0.6]", "[0.6,0.2]", 3, "is empty"),
        (INTERVALS, "[0.2,0.6]", "[0.2;0.6]", 3, "expected an interval"),
        (INTERVALS, "[0.2,0.6]", "[-0.2,0.6]", 3, "negative"),
        (MARKOV, "* 1 0.5", "* 1 0.25", 4, "choice 0 of state 1 sums to 0.75"),
        (MARKOV, "1 go", "0 !", 4, "has rates already"),
        (MARKOV, "0 !\n", "", 2, "must follow a line"),
        (MARKOV, "* 1 3", "* 1", 3, "expected `state action`"),
        (MARKOV, "* 1 3\n", "", 2, "has no transition"),
        (MRMC, "2 2 1", "0 2 1", 4, "(1 to 2)"),
        (MRMC, "TRANSITIONS", "CHOICES", 2, "expected `TRANSITIONS m`"),
        (MRMC, "2 2 1", "2 2 0.999", 4, "the row of state 2"),
        (CHAIN, "# Transitions (DTMC)\n3 4", "3 3 4 2", 1, "POMDP"),
        (CHAIN, "# Transitions (DTMC)", "# Labels", 1, "expected transitions"),
        (CHAIN, CHAIN, "", 1, "the file ends before"),
        (AUTOMATON, "2 3 4", "2 4 4", 2, "declares 4 choices"),
        (AUTOMATON, "0 1 1 1 b", "0 2 1 1 b", 5, "no choice 1"),
        (AUTOMATON, "0 1 1 1 b", "0 1 1 2 b", 5, "choice 1 of state 0 sums to 2"),
        (AUTOMATON, "0 1 1 1 b", "0 1 1 0 b", 5, "a choice needs a transition"),
        (AUTOMATON, "0 0 1 0.5 a", "0 0 1 0.5 c", 3, "different actions"),
    ] {
        assert_refused(base, "in.tra", &base.replace(good, bad), line, cause);
    }
}

#[test]
fn faults_in_the_other_files() {
    for (base, name, text, line, cause) in [
        (CHAIN, "in.lab", "0=\"init\"\n0: 0\n7: 0\n", 3, "different models"),
        (CHAIN, "in.lab", "0=\"init\"\n0: 0 1\n", 2, "not declared"),
        (CHAIN, "in.lab", "0=\"a\" 1=\"a\"\n", 1, "declared twice"),
        (CHAIN, "in.lab", "0: 0\n", 1, "expected the label names"),
        (CHAIN, "in.lab", "#DECLARATION\ninit\n", 1, "no #END"),
        ("3 1\n- 1 -\n0 0 1\n", "in.lab", "0=\"init\"\n0: 0\n", 1, "not those of the initial-state rows"),
        (CHAIN, "in.sta", "(x)\n0:(0)\n1:(1)\n", 1, "state 2 of the model's 3 has no row"),
        (CHAIN, "in.sta", "(x)\n0:(0)\n1:(1)\n1:(2)\n", 4, "listed twice"),
        (CHAIN, "in.sta", "(x)\n0:(0)\n1:(1,2)\n", 3, "with 1 values"),
        (CHAIN, "in.sta", "(x)\n0:(0)\n1:(true)\n", 3, "both integer and boolean"),
        (CHAIN, "in.srew", "4 1\n0 1\n", 1, "different models"),
        (CHAIN, "in.srew", "3 2\n0 1\n", 1, "declares 2 entries"),
        (CHAIN, "in.srew", "3 1\n0 -1\n", 2, "negative"),
        (CHAIN, "in.srew", "3 2\n0 1\n0 2\n", 3, "two rewards"),
        (CHAIN, "in.srew", "# Transition rewards\n3 0\n", 1, "expected state rewards"),
        (CHAIN, "in.trew", "3 1\n1 2 5\n", 2, "no such transition"),
        (CHAIN, "in.trew", "3 2\n1 1 5\n1 1 5\n", 3, "has a reward already"),
        (AUTOMATON, "in.trew", "2 3 2\n0 0 0 1\n0 0 1 2\n", 3, "same reward"),
        (AUTOMATON, "in.trew", "2 3 1\n0 0 0 1\n", 2, "same reward"),
        (AUTOMATON, "in.trew", "2 3 1\n1 1 1 1\n", 2, "no such transition"),
        ("# Transitions (CTMC)\n2 2\n0 1 1 a\n0 1 3 b\n", "in.trew", "2 1\n0 1 2\n", 2, ":actions=false"),
        (AUTOMATON, "in.trew", "2 3 1\n0 4:1\n", 2, "needs a line for each"),
        (INTERVALS, "in.trew", "2 1\n0 1 2\n", 2, "with intervals they have no mean"),
    ] {
        assert_refused(base, name, text, line, cause);
    }
}

#[test]
fn a_fault_deep_in_a_large_file_has_the_right_line() {
    let row = |state: usize| {
        if state % 100_000 == 99_999 { format!("{state} {state} oops\n") } else { format!("{state} {state} 1\n") }
    };
    let text = format!("300000 300000\n{}", (0..300_000).map(row).collect::<String>());
    assert_refused("", "in.tra", &text, 100_001, "expected a number");
}

#[test]
fn faults_of_the_model_as_a_whole() {
    let rewards = |name: &str, kind: &str| format!("# Reward structure \"{name}\"\n# {kind} rewards\n3 0\n");
    let folder = Folder::with(&[
        ("in.tra", CHAIN),
        ("in.srew", &rewards("r", "State")),
        ("in.trew", &rewards("s", "Transition")),
    ]);
    folder.run("in.tra out.tra").fails_with(&["in.trew:2", "paired by position"]);
    folder.write("in.lab", "0=\"init\"\n");
    folder.run("in.tra out.tra --no-rewards").fails_with(&["in.tra", "no initial state"]);
    folder.run("missing.tra out.tra").fails_with(&["missing.tra", "cannot read"]);
    folder.run("in.tra out.tra --lab missing.lab").fails_with(&["missing.lab", "cannot read"]);
}

#[test]
fn other_kinds_of_file_are_refused_by_name() {
    let folder = Folder::with_fixtures();
    folder.run("relay.lab out.tra").fails_with(&["relay.tra"]);
}

#[test]
fn rounded_rows_are_named_and_can_be_rescaled() {
    let folder =
        Folder::with(&[("in.tra", &CHAIN.replace("0.5", "0.4995")), ("in.lab", "0=\"init\" 1=\"a\"\n0: 0\n1: 1\n")]);
    assert_contains(
        &folder.run("in.tra out.tra").succeeds().stderr,
        &["warning: in.tra:3", "sums to 0.999", "rounded", "--normalise"],
    );
    assert_contains(&folder.read("out.tra"), &["0 1 0.4995\n"]);
    assert_eq!(folder.run("in.tra out.tra --normalise").succeeds().stderr, "");
    assert_contains(&folder.read("out.tra"), &["0 1 0.5\n0 2 0.5\n"]);
}
