//! Sources that only Storm takes, and those that it reads otherwise than PRISM. The values are Storm 2.0's.

use simmin::{Model, ReadOptions};

use crate::support::{Folder, assert_contains};

fn build(source: &str) -> Model {
    let folder = Folder::with(&[("in.prism", source)]);
    simmin::read(folder.path("in.prism"), &ReadOptions::default(), &()).unwrap_or_else(|error| panic!("{error}"))
}

/// What `n` is after one step, in which it was `start` and is given this value.
fn value(keyword: &str, definitions: &str, start: &str, expression: &str) -> i32 {
    let model = build(&format!(
        "{keyword} {definitions} module m done:bool; n:[-99..99] init {start}; [] !done -> (done'=true)&(n'={expression}); endmodule"
    ));
    model.variable("n").unwrap()[1]
}

#[test]
fn what_only_storm_accepts_has_its_meaning_in_every_source() {
    for (definitions, start, expression, want) in [
        ("const int R=3; const rate=4; formula system=R+rate;", "0", "system", 7),
        ("", "-7", "n%4", 1),
        ("", "0", "2*7%4", 6),
        ("const int N=8;", "N/2", "n", 4),
        ("", "7", "n/2", 3),
        ("", "-7", "n/2", -3),
        ("const int N=7/2;", "0", "N*2", 7),
        ("", "7", "mod(n/2, 2)*2", 3),
        ("", "0", "pow(2,-1)*8", 4),
        ("", "1", "atLeastOneOf(n=0, n=1) & atMostOneOf(n=2) & !exactlyOneOf(n=1, n>0) ? 5 : 6", 5),
    ] {
        for keyword in ["dtmc", "ma"] {
            assert_eq!(value(keyword, definitions, start, expression), want, "{keyword}: {expression}");
        }
    }
    let model = build(
        "ctmc global g:[0..2]; module m [a] g=0 -> (g'=1) + (g'=2); <> g=1 -> 3:(g'=0); endmodule label odd = g=1;",
    );
    let rows: Vec<Vec<_>> = (0..2).map(|state| model.choices(state).flatten().collect()).collect();
    assert_eq!(rows, [vec![(1, 1.0), (2, 1.0)], vec![(0, 3.0)]]);
    assert!(model.labels().any(|(name, states)| name == "odd" && states.eq([1])));
}

#[test]
fn a_markov_automaton_means_what_it_means_to_storm_and_other_sources_warn() {
    for (definitions, start, expression, [prism, storm]) in [
        ("const double a=0.3; const double b=0.1;", "0", "floor(a/b)", [2, 3]),
        ("const double c=0.1+0.2;", "0", "c=0.3 ? 1 : 0", [0, 1]),
        ("const double c=1-0.9-0.1;", "1", "c*n<0 ? 1 : 0", [1, 0]),
        ("", "3", "-n^2", [9, -9]),
        ("", "0", "(n=1 => n=1 => n=1) ? 1 : 0", [1, 0]),
        ("", "3", "(-n)^2", [9, 9]),
        ("", "0", "-3^2", [9, 9]),
        ("", "0", "(n=1 => (n=1 => n=1)) ? 1 : 0", [1, 1]),
        ("const double p=1-0.1;", "0", "floor(p*10)", [9, 9]),
    ] {
        assert_eq!(
            ["mdp", "ma"].map(|keyword| value(keyword, definitions, start, expression)),
            [prism, storm],
            "{expression}"
        );
        let source =
            format!("mdp {definitions} module m n:[-9..9] init {start}; [] n={start} -> (n'={expression}); endmodule");
        let folder = Folder::with(&[("in.nm", &source)]);
        let is_warned = |line: &str| folder.run(line).succeeds().stderr.contains("Storm would give other values");
        let warned = ["in.nm a.drn", "convert in.nm b.umb", "in.nm c.tra"].map(is_warned);
        assert_eq!(warned, [prism != storm, prism != storm, false], "{expression}");
    }
    assert_eq!(value("ma", "const int N=floor(0.3/0.1);", "N", "10*n+N"), 23);
}

#[test]
fn a_markov_automaton_earns_for_each_rate_command_and_nothing_in_a_deadlock() {
    let model = build(
        "ma module m s:[0..3]; <> s<2 -> 2:(s'=s+1); <> s=0 -> 6:(s'=2); <> s=0 | s=2 -> 0:true; [] s=2 -> (s'=3); endmodule
        rewards \"r\" true : 7; [] true : 1.5; endrewards",
    );
    let on_choices: Vec<f64> = (0..4).flat_map(|state| model.choice_rewards("r", state).unwrap()).collect();
    assert_eq!(on_choices, [4.5, 1.5, 1.5, 0.0]);
    assert_eq!([0, 3].map(|state| model.state_reward("r", state).unwrap()), [7.0, 0.0]);
}

#[test]
fn a_deadlock_that_earns_and_a_bare_r_are_told_to_storms_users() {
    let rest =
        "module m s:bool; [] !s -> (s'=true); endmodule rewards \"r\" true:1; endrewards rewards !s:2; endrewards";
    let folder = Folder::with(&[("in.nm", &format!("mdp {rest}")), ("in.ma", &format!("ma {rest}"))]);
    let warnings = |line: &str| folder.run(line).succeeds().stderr;
    assert_contains(&warnings("in.nm out.drn --property 'R{\"r\"}max=? [ C<=5 ]'"), &["a deadlock state earns"]);
    assert!(!warnings("in.nm out.drn --property 'R{\"r\"}max=? [ F s ]'").contains("Storm"));
    assert_contains(&warnings("in.nm out.drn --property 'Rmax=? [ F s ]'"), &["the one without a name"]);
    warnings("in.ma out.tra --property 'Rmax=? [ C<=1 ]'");
    assert!(!folder.read("out.props").contains("\"r\""));
}

#[test]
fn properties_take_a_direction_before_a_threshold_and_the_names_of_the_model() {
    let source = "mdp const int C; module m R:[0..C]; [] R=0 -> 0.5:(R'=1) + 0.5:true; [] R=0 -> true; endmodule label one = R=1;";
    let folder = Folder::with(&[("in.nm", source)]);
    for (given, written) in [
        ("Pmin>=1 [ F \"one\" ]", "P>=1 [ F \"one\" ];\n"),
        ("Pmax>=0.5 [ F<=C \"one\" ]", "!P<0.5 [ F<=1 \"one\" ];\n"),
        ("Pmin<0.5 [ F R=C ]", "!P>=0.5 [ F \"formula1\" ];\n"),
        (
            "multi(Pmax=? [ F \"one\" ], Pmax>=0.5 [ F \"one\" ])",
            "multi(Pmax=? [ F \"one\" ], P>=0.5 [ F \"one\" ]);\n",
        ),
    ] {
        folder.run(&format!("in.nm out.tra --const C=1 --property '{given}'")).succeeds();
        assert!(folder.read("out.props").ends_with(written), "{}", folder.read("out.props"));
    }
}
