//! Small models on which two reductions, or a reduction and a checker, are easily at odds. Each has its right value.

use simmin::ReadOptions;

use crate::reference::open::{Aims, Open};
use crate::support::{Folder, assert_contains};

/// PRISM multiplies the partner's intervals in, which turns 0.5 into [0.2,0.8].
#[test]
fn a_partner_that_is_dropped_leaves_its_intervals() {
    let source = "mdp module a x:[0..2]; [go] x=0 -> 0.5:(x'=1) + 0.5:(x'=2); [] x>0 -> true; endmodule
        module b y:bool; [go] true -> [0.1,0.9]:(y'=false) + [0.1,0.9]:(y'=true); endmodule";
    let folder = Folder::with(&[("in.nm", source)]);
    assert_contains(
        &folder.run("in.nm out.tra --property 'Pmaxmax=? [ F x=1 ]'").succeeds().stdout,
        &["depends on them: y"],
    );
    assert_contains(&folder.read("out.tra"), &["0 0 1 [0.1,0.9]\n"]);
}

/// `x` is dead while `b=1`, and `b` while `a=1`. So whether `x` is reset depends on whether `b` has been.
#[test]
fn a_strategy_is_carried_through_resets_that_hide_each_other() {
    let source = "mdp module m a:[0..3]; b:[0..2] init 1; x:[0..1] init 1;
        [lose] a=0 & b=1 -> (a'=3); [try] a=0 & b=1 -> (a'=1);
        [] a=1 -> 0.25:(a'=2)&(b'=2) + 0.75:(a'=3)&(b'=2);
        [] a=2 & b=0 & x=1 -> (a'=3)&(x'=0); endmodule";
    let folder = Folder::with(&[("in.nm", source), ("small.txt", "0=0\n")]);
    folder.run("lift in.nm small.txt out.txt --show actions --property 'Pmax=? [ F a=2 ]'").succeeds();
    assert_contains(&folder.read("out.txt"), &["(a=0,b=1,x=1)=try\n"]);
}

/// One choice of state 1 only comes back, by way of state 2. That shows once 2 is eliminated, and then 1 can go too.
#[test]
fn an_eliminated_state_takes_the_choice_that_was_left_to_it() {
    for (back, on) in [(0, 1), (1, 0)] {
        let mut choices = [format!("1 {back} 2 1\n"), format!("1 {on} 3 1\n")];
        choices.sort();
        let rows = format!("5 6 8\n0 0 2 0.5\n0 0 4 0.5\n{}2 0 1 1\n3 0 0 0.5\n3 0 2 0.5\n4 0 4 1\n", choices.concat());
        let folder = Folder::with(&[
            ("in.tra", &rows),
            ("in.lab", "0=\"init\" 1=\"goal\"\n0: 0\n4: 1\n"),
            ("in.srew", "5 2\n0 1\n1 1\n"),
            ("in.trew", "5 6 2\n3 0 0 2.5\n3 0 2 2.5\n"),
            ("small.txt", "0=0\n"),
        ]);
        folder.run("lift in.tra small.txt out.txt --without best-choice --property 'Rmin=? [ F \"goal\" ]'").succeeds();
        assert_contains(&folder.read("out.txt"), &[&format!("\n1={on}\n")]);
    }
}

#[test]
fn no_variable_is_reset_or_dropped_to_a_value_that_overflows() {
    for (declaration, guard, goal) in
        [("int", "s=1", "d-1>0 & s=1"), ("int", "d-1>-9 & s=1", "s=2"), ("[-50000..9] init 0", "s=1", "d*d>1 & s=1")]
    {
        let source = format!(
            "dtmc module m s:[0..2]; d:{declaration};
            [] s=0 -> 0.25:(s'=1)&(d'=3) + 0.75:(s'=1)&(d'=1); [] {guard} -> (s'=2); [] s=2 -> true; endmodule"
        );
        let folder = Folder::with(&[("in.pm", &source)]);
        folder.run(&format!("in.pm out.tra --property 'P=? [ F {goal} ]'")).succeeds();
        assert_contains(&folder.read("out.tra"), &[if goal == "s=2" { "0 0 1\n" } else { " 0.25\n" }]);
    }
}

#[test]
fn elimination_only_multiplies_where_there_is_no_loop() {
    let source = "dtmc module m s:[0..3]; [] s<2 -> 0.7:(s'=3) + 0.3:(s'=s+1); [] s>=2 -> true; endmodule";
    let folder = Folder::with(&[("in.pm", source)]);
    folder.run("in.pm out.tra --property 'P=? [ F s=2 ]'").succeeds();
    assert_contains(&folder.read("out.tra"), &["3 4\n", " 0.09\n"]);
}

#[test]
fn what_is_almost_sure_is_not_written_as_sure() {
    let source = "mdp module m s:[0..3]; [] s<2 -> 1e-10:(s'=s+1) + 1-1e-10:(s'=3); [] s>=2 -> true; endmodule";
    let folder = Folder::with(&[("in.nm", source)]);
    folder.run("in.nm out.tra --property 'P>=1 [ F s=3 ]'").succeeds();
    assert_contains(&folder.read("out.tra"), &[" 0.9999999999999999\n"]);
}

const PASSING: &str = "ma module m s:[0..4]; [] s=0 -> (s'=1); [] s=0 -> (s'=2);
    <> s=1 -> 1:(s'=3); <> s=2 -> 2:(s'=3); <> s=3 -> 5:(s'=4); <> s=4 -> 1:true; endmodule";

/// Storm sees only where a path is at the deadline, and a path through `s=3` has left it by then.
#[test]
fn a_markov_automaton_remembers_for_storm_that_a_formula_was_broken() {
    let folder = Folder::with(&[("in.ma", PASSING)]);
    folder.run("in.ma out.drn --property 'Pmax=? [ G<=1 s!=3 ]' --property 'Pmax=? [ F<=1 s=4 ]'").succeeds();
    assert_contains(&folder.read("out.props"), &["Pmax=? [ F[1,1] (!\"broken1\") ]"]);
    let model = simmin::read(folder.path("out.drn"), &ReadOptions::default(), &()).unwrap();
    let members: Vec<usize> = model.labels().find(|label| label.0 == "broken1").unwrap().1.collect();
    assert!(members.iter().flat_map(|&state| model.choices(state).flatten()).all(|step| members.contains(&step.0)));
    let broken: Vec<bool> = (0..model.size().states).map(|state| members.contains(&state)).collect();
    let least = Open::new(&model, "time", Aims { scheduler: false, nature: false });
    let value = 1.0 - least.until_soon(&vec![true; broken.len()], &broken, 1, Some(1.0))[0];
    assert!((value - (-1f64).exp()).abs() < 1e-12, "{value}");

    for property in ["Pmax=? [ s!=3 U[1,2] s=4 ]", "Pmax=? [ F P>0.3 [ G<=1 s!=3 ] ]"] {
        let warned = folder.run(&format!("in.ma out.drn --property '{property}'")).succeeds().stderr;
        assert_contains(&warned, &["is written as a comment"]);
    }
}

#[test]
fn storm_gets_a_state_that_chooses_wherever_a_deadline_is_open() {
    let source = "ma module m s:[0..2]; <> s<2 -> 1:(s'=s+1); [] s=2 -> (s'=0); endmodule";
    let folder = Folder::with(&[("in.ma", source)]);
    folder.run("in.ma out.drn --property 'Pmax=? [ F<=1 s=1 ]'").succeeds();
    assert!(folder.read("out.drn").ends_with("state 2 !0\n\taction 0\n\t\t0 : 1\n"));
}

#[test]
fn storm_is_told_to_resolve_intervals_as_the_properties_mean() {
    let command = |keyword: &str, operators: &[&str]| {
        let source = format!("{keyword} module m x:[0..2]; [] x=0 -> [0.2,0.4]:(x'=1) + [0.6,0.8]:(x'=2); endmodule");
        let flags: String = operators.iter().map(|operator| format!(" --property '{operator} [ F x=1 ]'")).collect();
        let summary =
            Folder::with(&[("in.nm", &source)]).run(&format!("in.nm out.drn --json{flags}")).succeeds().json();
        summary["next_command"].as_str().unwrap().rsplit(' ').next().unwrap().to_owned()
    };
    for (keyword, operators, mode) in [
        ("mdp", &["Pmaxmin=?", "Pmin=?", "P>=0.3"][..], "min"),
        ("mdp", &["Pminmax=?", "Pmax=?", "P<0.3"], "max"),
        ("mdp", &["Pmaxmax=?", "Pmin=?"], "cooperative"),
        ("mdp", &["Pmaxmin=?", "Pminmax=?"], "robust"),
        ("mdp", &["Pmaxmin=?", "Pmaxmax=?"], ""),
        ("dtmc", &["Pmax=?"], "max"),
        ("dtmc", &["Pmax=?", "Pmin=?"], ""),
    ] {
        assert_eq!(command(keyword, operators), mode, "{operators:?}");
    }
}

#[test]
fn the_position_of_a_reward_structure_in_a_file_of_storms_is_not_trusted() {
    let text =
        "@type: DTMC\n@reward_models\nfuel  \n@nr_states\n1\n@model\nstate 0 [7, 1] init\n\taction 0\n\t\t0 : 1\n";
    let folder = Folder::with(&[("in.drn", text)]);
    assert_contains(
        &folder.run("in.drn out.drn --property 'R=? [ C<=1 ]'").succeeds().stderr,
        &["taken to be \"fuel\""],
    );
    assert_eq!(folder.run("in.drn out.drn --property 'R{\"fuel\"}=? [ C<=1 ]'").succeeds().stderr, "");
}

/// `s=2` and `s=5` behave alike, but a path comes to `s=5` only once it has lost, so its choice there means nothing.
#[test]
fn a_choice_after_the_answer_is_settled_is_not_carried_to_a_state_before() {
    let source = "mdp module m s:[0..7]; [] s=0 -> 0.5:(s'=1) + 0.5:(s'=2); [] s=1 -> (s'=5);
        [rash] s=2 | s=5 -> 0.1:(s'=6) + 0.9:(s'=7); [calm] s=2 | s=5 -> (s'=3);
        [] s=3 -> 0.9:(s'=6) + 0.1:(s'=7); [] s>5 -> true; endmodule";
    let folder = Folder::with(&[("in.nm", source), ("small.txt", "")]);
    folder.run("lift in.nm small.txt out.txt --build-all --show actions --property 'Pmax=? [ s!=1 U s=6 ]'").succeeds();
    assert_contains(&folder.read("out.txt"), &["(s=2)=calm\n"]);
}

#[test]
fn tightening_an_interval_leaves_a_rare_transition_all_that_it_may_have() {
    let source = "mdp module m s:[0..2]; [] s=0 -> [1e-19,3e-18]:(s'=1) + [0.5,1]:(s'=2); [] s>0 -> true; endmodule";
    let folder = Folder::with(&[("in.nm", source)]);
    folder.run("in.nm out.tra --property 'Pmaxmax=? [ F s=1 ]'").succeeds();
    let model = simmin::read(folder.path("out.tra"), &ReadOptions::default(), &()).unwrap();
    let mut bounds: Vec<[f64; 2]> = model.intervals(0).flatten().map(|step| step.1).collect();
    bounds.sort_by(|a, b| a[0].total_cmp(&b[0]));
    assert!(bounds[0] == [1e-19, 3e-18] && 1.0 - bounds[1][0] > 3e-18, "{bounds:?}");
}
