//! `--exact`, `--certificate` and `simmin verify` on the command line.

use crate::support::{Folder, assert_contains};

/// The states 1 and 2 differ by 1e-20 in how likely they are to reach the goal, unless `close` makes them equal.
const NEAR: &str = "dtmc
const double close = 0.50000000000000000001;
module m
  s : [0..4];
  [] s=0 -> 1/3 : (s'=1) + 2/3 : (s'=2);
  [] s=1 -> 0.5 : (s'=3) + 0.5 : (s'=4);
  [] s=2 -> close : (s'=3) + 1-close : (s'=4);
  [] s>2 -> true;
endmodule
label \"goal\" = s=3;
";

const GOAL: &str = "--property 'P=? [ F \"goal\" ]'";

#[test]
fn values_that_differ_by_next_to_nothing_stay_apart() {
    let folder = Folder::with(&[("m.prism", NEAR), ("same.prism", &NEAR.replace("0.50000000000000000001", "0.1+0.4"))]);
    let states =
        |line: &str| folder.run(&format!("{line} --json --force")).succeeds().json()["after"]["states"].clone();
    assert_eq!(["m.prism out.tra", "same.prism out.tra --exact", "m.prism out.tra --exact"].map(states), [4, 4, 5]);
    assert_contains(&folder.read("out.tra"), &["0 1 1/3\n", "50000000000000000001/100000000000000000000\n"]);
    assert_eq!(
        ["out.tra again.drn --exact", "again.drn again.umb --exact", "again.umb last.tra --exact"].map(states),
        [5, 5, 5]
    );
    assert_eq!(folder.read("last.tra"), folder.read("out.tra"));
    assert_eq!(folder.run("out.tra quiet.tra --exact").succeeds().stderr, "");
}

#[test]
fn the_next_command_is_for_the_exact_mode() {
    let folder = Folder::with(&[("m.prism", NEAR)]);
    let summary = folder.run(&format!("m.prism out.tra --exact {GOAL}")).succeeds().stdout;
    assert_contains(&summary, &["Nothing was rounded", "Next: prism -importmodel out.all out.props -dtmc -exact"]);
    // That mode knows no imported labels.
    assert_eq!(folder.read("out.props"), "P=? [ F goal ];\n");
    assert_contains(&folder.read("out.sta"), &["(simmin_class,goal)"]);
    assert_contains(&folder.read("out.tra"), &["75000000000000000001/150000000000000000000"]);
    let run = folder.run("m.prism s.drn --exact --property 'P>=1/3 [ F<=2 s/10>=0.1+0.2 ]'").succeeds();
    assert_contains(&run.stdout, &["Next: storm --explicit-drn s.drn --exact --prop s.props"]);
    assert_contains(&folder.read("s.props"), &["(s / 10) >= 0.3", "P>=(1.0 / 3.0) [ F<=2 "]);
    let run = folder.run("m.prism b.tra --exact --property 'P=? [ F<=2 s=3 ]'").succeeds();
    assert_contains(&run.stderr, &["PRISM's exact mode has no bounds on steps"]);
}

#[test]
fn what_has_no_exact_value_is_refused_with_the_reason() {
    let folder = Folder::with(&[("in.tra", "2 4\n0 0 0.3333333333333333\n0 1 0.6666666666666666\n1 0 1/2\n1 1 1/2\n")]);
    folder.run("in.tra out.tra --exact").fails_with(&[
        "in.tra:2",
        "not exactly to 1",
        "prism model.prism -exact -exportmodel",
    ]);
    folder.run("convert in.tra out.tra --exact --normalise").succeeds();
    assert_contains(&folder.read("out.tra"), &["0 0 1/3\n0 1 2/3\n"]);
    for (value, cause) in
        [("log(2, 4)", "log has no exact value"), ("pow(0.25, 0.5)", "a root"), ("1/0", "division by zero")]
    {
        folder.write("m.prism", NEAR.replace("0.50000000000000000001", value));
        folder.run("m.prism out.tra --exact").fails_with(&["m.prism:2", cause]);
    }
    folder.write("m.prism", NEAR.replace("1/3", "0.333333333333"));
    folder.run("m.prism out.tra --exact").fails_with(&["m.prism:5", "not exactly to 1"]);
    folder.write("m.prism", NEAR.replace("1/3", "[0.1,0.5]"));
    folder.run("m.prism out.tra --exact").fails_with(&["exact numbers are for", "IDTMC"]);
}

#[test]
fn synchronised_and_averaged_values_are_exact() {
    let source = "dtmc
        module a  x : [0..2];  [go] x=0 -> 0.1 : (x'=1) + 0.2 : (x'=1) + 0.7 : (x'=2);  [] x=0 -> (x'=2);  [] x=0 -> true;  endmodule
        module b  y : [0..1];  [go] y=0 -> 0.3 : (y'=1) + 0.7 : true;  endmodule
        rewards  [go] true : 0.1;  x=0 : 0.1;  x=0 : 0.2;  endrewards";
    let folder = Folder::with(&[("m.prism", source)]);
    folder.run("convert m.prism out.tra --exact").succeeds();
    assert_contains(&folder.read("out.tra"), &["0 0 1/3\n0 1 7/100 go\n0 2 3/100 go\n0 3 149/300\n0 4 7/100 go\n"]);
    assert_contains(&folder.read("out.srew"), &["0 3/10\n"]);
    assert_contains(&folder.read("out.trew"), &["0 1 1/30\n"]);
}

#[test]
fn verify_names_the_step_and_the_state_that_fail() {
    let folder = Folder::with(&[("m.prism", NEAR), ("same.prism", &NEAR.replace("0.50000000000000000001", "0.5"))]);
    let summary = folder.run("same.prism out.tra --certificate out.cert").succeeds().stdout;
    assert_contains(&summary, &["The certificate is out.cert", "left off"]);
    assert_eq!(folder.read("out.cert"), "simmin certificate 1\nmerge\n: 0 1 1 2 3\nend\n");
    let verdict = folder.run("verify same.prism out.tra --certificate out.cert").succeeds().stdout;
    assert_eq!(verdict, "verified: out.tra preserves what was asked of same.prism, by 1 step\n");
    let refused = |input: &str| {
        let run = folder.run(&format!("verify {input} out.tra --certificate out.cert"));
        assert_eq!(run.code, Some(1), "{}", run.stderr);
        run.stdout
    };
    assert_eq!(
        refused("m.prism"),
        "not verified: step 1 (merge) fails at state 2: its choices are not those of its class\n"
    );
    assert_contains(&refused("same.prism --keep-vars s"), &["step 1 (merge) fails at state 2: it does not look like"]);
    let quotient = folder.read("out.tra");
    folder.write("out.tra", quotient.replace("1 2 1/2", "1 2 1/3"));
    assert_contains(&refused("same.prism"), &["step 2 (output) fails at state 1", "do not sum to 1"]);
    folder.write("out.tra", quotient);
    folder.write("out.sta", folder.read("out.sta").replace("true", "false"));
    assert_contains(&refused("same.prism"), &["fails at state 2: the variable goal differs"]);
}

#[test]
fn a_certificate_that_cannot_be_read_is_an_error() {
    let folder = Folder::with(&[("m.prism", NEAR)]);
    folder.run("m.prism out.tra --certificate out.cert.gz").succeeds();
    folder.run("verify m.prism out.tra --certificate out.cert.gz").succeeds();
    folder.run("verify m.prism out.tra --certificate none").fails_with(&["none", "cannot read"]);
    let long = format!("simmin certificate 1\nbest\n= 1/{}\nend\n", "7".repeat(10_000_000));
    for (text, line, cause) in [
        ("simmin certificate 2\nend\n", "1", "version"),
        ("simmin certificate 1\nmerge\n: 0 1\n", "3", "cut off"),
        ("simmin certificate 1\nmerge\n: 99999999999999999999\nend\n", "3", "below 2^32"),
        ("simmin certificate 1\nbest\n= 1e999999999\nend\n", "3", "fractions"),
        (&long, "3", "200,000 digits"),
    ] {
        folder.write("bad", text);
        folder.run("verify m.prism out.tra --certificate bad").fails_with(&[&format!("bad:{line}"), cause]);
    }
    folder.run("m.prism out.tra --certificate m.prism").fails_with(&["m.prism"]);
    assert_eq!(folder.read("m.prism"), NEAR);
}

#[test]
fn a_comparison_is_exact_and_its_yes_is_certified() {
    let choice = "mdp\nmodule m\n  s : [0..2];\n  [] s=0 -> p : (s'=1) + 1-p : (s'=2);\n  MORE\nendmodule\nlabel \"goal\" = s=1;\n";
    let model = |p: &str, more: &str| format!("{}const double p = {p};", choice.replace("MORE", more));
    let folder = Folder::with(&[
        ("half.prism", &model("0.5", "")),
        ("near.prism", &model("0.5 + 1e-20", "")),
        ("ends.prism", &model("0.25", "[] s=0 -> (s'=1);")),
    ]);
    let code = |line: &str| folder.run(line).code.unwrap();
    assert_eq!(["compare half.prism near.prism", "compare half.prism near.prism --exact"].map(code), [0, 1]);
    assert_eq!(code("compare near.prism ends.prism --certificate no.cert"), 1);
    assert!(!folder.path("no.cert").exists());
    assert_eq!(code("compare near.prism ends.prism --relation probabilistic --certificate yes.cert"), 0);
    let verify = |rest: &str| code(&format!("verify {rest} --certificate yes.cert"));
    assert_eq!(verify("near.prism ends.prism --compare --relation probabilistic"), 0);
    for other in [
        "near.prism ends.prism --compare",
        "near.prism ends.prism --relation probabilistic",
        "near.prism ends.prism --compare --relation probabilistic --equivalent",
        "half.prism ends.prism --compare --relation probabilistic",
        "ends.prism near.prism --compare --relation probabilistic",
    ] {
        assert_eq!(verify(other), 1, "{other}");
    }
}

#[test]
fn a_batch_has_the_verdicts_in_its_report() {
    let folder = Folder::with(&[("m.prism", NEAR), ("m.props", "\"one\": P=? [ F \"goal\" ];\nP=? [ X s=1 ];\n")]);
    let line = "batch m.prism --sibling-props --each --out-dir small --certificate --report r.csv --json";
    let rows = folder.run(line).succeeds().json();
    assert_eq!([&rows[0]["verified"], &rows[1]["verified"]], [true, true]);
    assert!(folder.read("r.csv").lines().skip(1).all(|row| row.ends_with(",true")));
    folder.run("verify m.prism small/m-one.tra --props m.props --only one --certificate small/m-one.cert").succeeds();
    assert_eq!(folder.run(&format!("{line} --resume")).succeeds().json()[0]["status"], "skipped");
}
