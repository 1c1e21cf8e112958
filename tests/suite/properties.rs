//! The property language, the choice of reduction, and `out.props`.

use crate::reference::checker::Checker;
use crate::reference::formula::parse_file;
use crate::support::plain::Plain;
use crate::support::{Folder, assert_contains};

/// A path on which state i has x = i - 3, and b in every other state.
fn path() -> Folder {
    let rows = |row: &dyn Fn(i32) -> String| (0..8).map(row).collect::<String>();
    Folder::with(&[
        ("in.tra", &format!("8 8\n{}", rows(&|state| format!("{state} {} 1\n", 7.min(state + 1))))),
        ("in.sta", &format!("(x,b)\n{}", rows(&|state| format!("{state}:({},{})\n", state - 3, state % 2 == 1)))),
        ("in.lab", "0=\"init\" 1=\"deadlock\" 2=\"end\"\n0: 0\n7: 2\n"),
    ])
}

#[test]
fn state_expressions_mean_what_they_mean_to_prism() {
    let folder = path();
    for (expression, values) in [
        ("x/2=0.5", &[1][..]),
        ("x+1*2=4", &[2]),
        ("x-1-1=0", &[2]),
        ("12/2/3=x", &[2]),
        ("!x=1 & x>0 & x<3", &[2]),
        ("x=4 | x=0 & b", &[0, 4]),
        ("x>0 => b => x=2", &[-3, -2, -1, 0, 1, 2, 3]),
        ("b <=> x>2 | x<0", &[-2, 1, 4]),
        ("x<0 = b", &[-2, 1, 3]),
        ("(x<0 ? -x : x>2 ? 0 : x)=2", &[-2, 2]),
        ("-x^2=9", &[-3, 3]),
        ("2^x^2=16", &[-2, 2]),
        ("mod(x,3)=2", &[-1, 2]),
        ("floor(x/2)=-1", &[-2, -1]),
        ("ceil(x/2)=-1", &[-3, -2]),
        ("round(x/2)=-1", &[-3, -2]),
        ("pow(2.0,x)=0.25", &[-2]),
        ("x>0 & log(x,2)=2", &[4]),
        ("min(x,1,2-x)=max(0,-1)", &[0, 2]),
        ("func(max,x,3)=x & !\"end\"", &[3]),
        ("x>0 & mod(4,x)=1", &[3]),
        ("x=1 || x=2", &[1, 2]),
        ("min(0/x,1)>=0", &[-3, -2, -1, 1, 2, 3, 4]),
        ("!(max(1,0/x)>=1)", &[0]),
        ("log(2,x)>0 | log(2,x)<=0", &[2, 3, 4]),
        ("x/0>1e999 | x/0=1e999", &[1, 2, 3, 4]),
        ("x/0=0/0", &[0]),
        ("0.0*x=0", &[0, 1, 2, 3, 4]),
        ("1/(0*x)>0", &[-3, -2, -1, 0, 1, 2, 3, 4]),
        ("1/min(0.0*x,0.0)<0", &[-3, -2, -1]),
        ("round(0/x)=0", &[-3, -2, -1, 0, 1, 2, 3, 4]),
        ("pow(x,1/0)>=0", &[-3, -2, 0, 2, 3, 4]),
        ("pow(02,x)=0.5", &[-1]),
        ("x*1e-1<-.25 | \"init\"", &[-3]),
    ] {
        folder.run(&format!("in.tra out.tra --keep-vars x --label 'l={expression}'")).succeeds();
        let holds: Vec<i32> = Plain::read(&folder.path("out"))
            .states
            .iter()
            .filter(|state| state.has("l"))
            .map(|state| state.variables["x"])
            .collect();
        assert_eq!(holds, values, "{expression}");
    }
}

#[test]
fn the_written_file_has_the_same_properties_names_and_order() {
    let folder = Folder::with_fixtures();
    folder.write(
        "in.props",
        "// A comment\nconst double T; const int N; const M = N+1;\nformula down = (s1=2?1:0)+(s2=2?1:0)+(s3=2?1:0);\nlabel \"low\" = down>=M;\n\
         \"first\": P=? [ F<=(T*60) \"low\" ]\nR{2}=? [ C<=T ]\n\"third\": 1-\"first\";\nP>0.5 [ !\"low\" U[1,M] \"dry\" ]",
    );
    assert_contains(
        &folder.run("pumps.tra out.tra --props in.props --const N=1").succeeds().stdout,
        &["prism -importmodel out.all out.props"],
    );
    let text = folder.read("out.props");
    assert_eq!(
        text.lines().filter(|line| !line.starts_with("//")).collect::<Vec<_>>(),
        [
            "const double T;",
            "\"first\": P=? [ F<=(T * 60) \"formula1\" ];",
            "R{\"repairs\"}=? [ C<=T ];",
            "\"third\": 1 - P=? [ F<=(T * 60) \"formula1\" ];",
            "P>0.5 [ \"formula2\" U[1,2] \"dry\" ];",
        ]
    );
    assert_eq!(Plain::read(&folder.path("out")).reward_names, ["repairs"]);
}

#[test]
fn storms_operators_are_read() {
    let folder = Folder::with_fixtures();
    for (model, property, written, method) in [
        ("duel", "T=? [ F \"over\" ]", "R{\"simmin_time\"}=? [ F \"over\" ]", ""),
        ("duel", "T<7 [ F \"over\" ]", "R{\"simmin_time\"}<7 [ F \"over\" ]", ""),
        ("relay", "Tmin=? [ F \"delivered\" ]", "R{\"simmin_time\"}min=? [ F \"delivered\" ]", ""),
        ("duel", "const T = 3; P=? [ F<=T \"over\" ]", "P=? [ F<=3 \"over\" ]", "strong"),
        ("duel", "LRA=? [ \"over\" ]", "S=? [ \"over\" ]", "strong"),
        ("relay", "Smin=? [ \"delivered\" ]", "Smin=? [ \"delivered\" ]", "bisimulation"),
        ("relay", "LRAmax=? [ \"delivered\" ]", "Smax=? [ \"delivered\" ]", "bisimulation"),
        ("duel", "R[exp]{\"tosses\"}=? [ LRA ]", "R{\"tosses\"}=? [ S ]", "strong"),
        ("duel", "P=? [ F \"over\" || F \"over\" ]", "P=? [ F \"over\" || F \"over\" ]", "weak"),
        ("relay", "Pmax=? [ F p1=3 || F p1=3 ]", "Pmax=? [ F \"formula1\" || F \"formula1\" ]", "bisimulation"),
        ("duel", "P=? [ F{\"tosses\"}<=4 \"over\" ]", "P=? [ F^{rew{\"tosses\"}<=4} \"over\" ]", "strong"),
        (
            "duel",
            "P=? [ true U^{rew{\"tosses\"}[1,4],steps<9} \"over\" ]",
            "P=? [ true U^{rew{\"tosses\"}[1,4],steps<9} \"over\" ]",
            "strong",
        ),
        ("duel", "rate p = 0.5; prob q = 1; P>p*q [ F \"over\" ]", "P>0.5 [ F \"over\" ]", ""),
    ] {
        folder.write("in.props", property);
        let summary = folder.run(&format!("{model}.tra out.tra --force --props in.props --json")).succeeds().json();
        assert_contains(&folder.read("out.props"), &[&format!("{written};")]);
        assert!(method.is_empty() || summary["relation"] == method, "{property}: {summary}");
    }
}

#[test]
fn expected_time_is_a_reward_of_one() {
    let folder = path();
    folder.run("in.tra out.tra --property 'T=? [ F x=2 ]'").succeeds();
    let property = &parse_file(&folder.read("out.props"))[0];
    assert!((Checker(&Plain::read(&folder.path("out"))).result(property)[0] - 5.0).abs() < 1e-9);
}

#[test]
fn an_unnamed_reward_structure_gets_its_new_position() {
    let folder = path();
    folder.write("in1.srew", "8 1\n0 1\n");
    folder.write("in2.srew", "8 1\n1 5\n");
    folder.run("in.tra out.tra --no-eliminate --property 'R{1+1}=? [ F \"end\" ]'").succeeds();
    assert_eq!(folder.read("out.props"), "R{1}=? [ F \"end\" ];\n");
    assert!(folder.read("out.srew").ends_with("\n1 5\n"));
}

#[test]
fn names_from_the_model_are_given_by_const_and_label() {
    let folder = path();
    let property = "--property 'P=? [ F<=K twice>N & \"odd\" ]'";
    folder.run(&format!("in.tra out.tra {property}")).fails_with(&[
        "--property:1:12",
        "unknown name twice",
        "--const twice=",
        "--label 'twice=",
        "x, b",
    ]);
    let run =
        folder.run(&format!("in.tra out.tra {property} --label 'twice=2*x' --label odd=b --const N=3")).succeeds();
    assert_contains(&run.stderr, &["K is not declared"]);
    assert_contains(&folder.read("out.props"), &["((2 * x) > 3) & b\nconst int K;\nP=? [ F<=K \"formula1\" ];"]);
}

#[test]
fn what_is_wrong_or_unsupported_is_refused_by_name() {
    let folder = path();
    for (text, cause) in [
        ("P=? [ F x=1", "1:12: expected `]`, found the end"),
        ("P=? [ F \"goal\" ]", "no label \"goal\""),
        ("P=? [ F x ]", "needs true or false"),
        ("P=? [ F<=x b ]", "must be a number that does not depend on the state"),
        ("F b", "expected an expression"),
        ("(F b)", "must stand inside P"),
        ("const int N; P=? [ F x=N ]", "give --const N=VALUE"),
        ("const int N = 0.5; P=? [ F x=N ]", "does not have the type"),
        ("const int x = 1; P=? [ F x=1 & b ]", "is a variable of the model"),
        ("formula f = !f; P=? [ F f ]", "in terms of itself"),
        ("\"p\": b; \"p\": !b", "defined twice"),
        ("label \"end\" = b; P=? [ F \"end\" ]", "exists already"),
        ("P=? [ F mod(4,x)=1 ]", "in state 0, mod needs a positive divisor"),
        ("P=? [ F x*2000000000>0 ]", "no 32-bit integer"),
        ("P=? [ F sqrt(x)>1 ]", "the function sqrt is not supported"),
        ("P=? [ F floor(1/x)=1 ]", "in state 3, the result is no 32-bit integer"),
        ("R=? [ F b ]", "no reward structure"),
        ("R[var]=? [ F b ]", "variances"),
        ("P=? [ G^{steps<=2} b ]", "only F and U"),
        ("P=? [ F^{rew{\"r\"}} b ]", "expected a bound"),
        ("multi(b)", "takes P, R and S"),
        ("<<1>> P=? [ F b ]", "strategy operators"),
        ("Pmaxmin=? [ F b ]", "Pmaxmin"),
        ("R{\"a\"}/{\"b\"}=? [ S ]", "ratios"),
        ("filter(count, b)", "filter(count, ...) is not supported over 8 states: it depends on how many"),
        ("filter(avg, P=? [ F b ], x>0)", "filter(avg"),
        ("filter(+, P=? [ F b ])", "filter(sum"),
        (
            "filter(print, P=? [ F b ])",
            "filter(print, ...) is not supported over 8 states: it reports on single states",
        ),
        ("P=? [ F b {x>0} ]", "needs one state, but 4"),
        ("// nothing", "hold no property"),
        (&format!("{}b{}", "(".repeat(5000), ")".repeat(5000)), "nesting is deeper than the limit"),
        (&format!("{}b", "!".repeat(5000)), "nesting is deeper than the limit"),
        (&format!("x{}>0", "+1".repeat(5000)), "deeper than the limit"),
        (
            &(1..40)
                .fold("formula f0 = x;".into(), |all: String, n| format!("{all} formula f{n} = f{0}+f{0};", n - 1))
                .replace("f0 = x;", "f0 = x; f39>0;"),
            "exceed the limits",
        ),
    ] {
        folder.write("in.props", text);
        folder.run("in.tra out.tra --props in.props").fails_with(&[cause]);
        assert!(!folder.path("out.tra").exists());
    }
    folder.run("in.tra out.tra --property b --const T=10:1").fails_with(&["--const:1:3: a range must go up"]);
    Folder::with_fixtures().run("relay.tra out.tra --property 'P=? [ F p1=3 ]'").fails_with(&["min=? or max=?"]);
}

#[test]
fn deep_and_long_properties_within_the_limits_work() {
    let folder = path();
    let alternatives: Vec<String> = (4..9000).map(|value| format!("x={value}")).collect();
    folder.write(
        "in.props",
        format!(
            "P=? [ F<=9 {}{}{} ]; x{}>0",
            "(".repeat(190),
            alternatives.join("|"),
            ")".repeat(190),
            "+1".repeat(490)
        ),
    );
    assert_eq!(folder.states_left("--props in.props"), 8);
}

#[test]
fn each_form_gets_its_reduction() {
    let folder = Folder::with_fixtures();
    for (model, properties, method) in [
        ("duel", "P=? [ F a=2 ]; P>0 [ G P<1 [ a<2 U b=2 ] ]", "weak"),
        ("duel", "P>0.5 [ F a=2 ]", "strong"),
        ("duel", "P=? [ F a=2 ] > 0.5", "strong"),
        ("relay", "multi(Pmax=? [ F p1=3 ], P>=0.5 [ F t1=1 ])", "bisimulation"),
        ("duel", "P=? [ F<=5 a=2 ]", "strong"),
        ("duel", "R=? [ F over ]", "strong"),
        ("duel", "A [ F over ]", "strong"),
        ("pumps", "P=? [ F<=5 \"dry\" ]; S=? [ s1=0 ]; R{\"downtime\"}=? [ C<=5 ]", "weak"),
        ("pumps", "P=? [ X s1=1 ]", "strong"),
        ("pumps", "R{\"repairs\"}=? [ S ]", "strong"),
        ("relay", "Pmax=? [ F<=5 p1=3 ]; P<0.5 [ F p1=3 ]; Pmin=? [ G p1!=3 ]", "directed strong"),
        ("relay", "filter(max, Rmin=? [ F p1=3 | t1=2 ], \"init\")", "directed strong"),
        ("relay", "Pmax=? [ F p1=3 ]; Pmin=? [ F p1=3 ]", "strong"),
        ("relay", "Pmax=? [ G F p1=1 ]; Rmax=? [ C<=5 ]", "strong"),
        ("relay", "Pmax=? [ F P>0.9 [ X p1=3 ] ]", "bisimulation"),
        ("relay", "filter(min, Pmax=? [ F p1=3 ], t1=1)", "bisimulation"),
    ] {
        folder.write("in.props", properties);
        assert_contains(
            &folder.run(&format!("{model}.tra out.tra --force --props in.props")).succeeds().stdout,
            &[&format!("Reduction: {method}"), "because"],
        );
    }
}

#[test]
fn an_unsound_relation_is_an_error_that_names_the_property() {
    let folder = Folder::with_fixtures();
    folder
        .run("duel.tra out.tra --relation weak --property 'P=? [ F over ]' --property '\"soon\": P=? [ F<=3 over ]'")
        .fails_with(&["\"soon\"", "step bound"]);
    folder
        .run("relay.tra out.tra --relation strong --property 'Pmin=? [ F P>0 [ X p1=3 ] ]'")
        .fails_with(&["`Pmin=? [ F P>0 [ X p1=3 ] ]`", "nested"]);
}

/// Both choices reach the goal, and differ only in their reward.
#[test]
fn directed_simulation_orders_rewards() {
    let folder = Folder::with(&[
        ("in.tra", "4 5 5\n0 0 1 1\n0 1 2 1\n1 0 3 1\n2 0 3 1\n3 0 3 1\n"),
        ("in.lab", "0=\"init\" 1=\"goal\"\n0: 0\n3: 1\n"),
        ("in.srew", "4 2\n1 2\n2 7\n"),
    ]);
    for (direction, kept) in [("min", "\n1 2\n"), ("max", "\n1 7\n")] {
        assert_eq!(folder.states_left(&format!("--no-eliminate --property 'R{direction}=? [ F \"goal\" ]'")), 3);
        assert!(folder.read("out.srew").ends_with(kept));
    }
}

#[test]
fn each_writes_one_smaller_quotient_a_property() {
    let folder = Folder::with_fixtures();
    folder.write("in.props", "\"one\": Pmax=? [ F<=6 p1=3 ]; 1-\"one\"; Pmax=? [ F<=6 p2=1 ]");
    let together = folder.run("relay.tra all.tra --props in.props --json").json()["after"]["states"].as_u64();
    let each = folder.run("relay.tra out.tra --props in.props --each --map map.txt --json").succeeds().json();
    for (summary, title) in each.as_array().unwrap().iter().zip(["one", "2", "3"]) {
        assert_eq!(summary["output"], format!("out-{title}.tra"));
        assert!(summary["after"]["states"].as_u64() < together && folder.path(&format!("map-{title}.txt")).exists());
    }
    assert!(folder.read("out-2.props").ends_with("\n1 - Pmax=? [ F<=6 \"formula1\" ];\n"));
    folder.run("relay.tra out.tra --each").fails_with(&["--each needs properties"]);
}
