//! Games as sources and as explicit files, through the command.

use crate::support::{Folder, assert_contains, project};

const ACROSS: &str = r#"--property '<<driver>> Pmax=? [ F "across" ]'"#;
const EXPORT: &str = "3:2 4 5\n0:1 0 1 0.5 go\n0:1 0 2 0.5 go\n0:1 1 2 1\n1:0 0 1 1\n2:0 0 2 1\n";

#[test]
fn a_source_is_exported_with_its_owners_and_read_again() {
    let folder = Folder::with_fixtures();
    let info = folder.run("info toll.prism --json").succeeds().json();
    assert_eq!((&info["type"], &info["states"], &info["transitions"]), (&"SMG".into(), &8.into(), &20.into()));
    assert_eq!(info["players"], serde_json::json!([{"name": "driver", "states": 6}, {"name": "guard", "states": 2}]));
    folder.run("convert toll.prism all.tra").succeeds();
    assert!(folder.read("all.tra").starts_with("8:2 14 20\n0:1 0 2 0.8\n0:1 0 3 0.2\n0:1 1 3 1\n1:1 0 "));
    folder.run("convert all.tra again.pexp.gz").succeeds();
    folder.run("convert again.pexp.gz again.tra").succeeds();
    assert_eq!(folder.read("again.tra"), folder.read("all.tra"));
    assert_contains(&folder.run("info all.tra").succeeds().stdout, &["1 (6 states), 2 (2 states)"]);
    folder.run("convert toll.prism all.dot").succeeds();
    assert_contains(&folder.read("all.dot"), &["<<guard>>"]);
    folder.run(&format!("all.tra out.tra {ACROSS}")).fails_with(&["no player \"driver\"", "no names of players"]);
}

#[test]
fn the_next_command_numbers_the_players() {
    let folder = Folder::with_fixtures();
    let summary = folder.run(&format!("toll.prism out.tra {ACROSS} --json")).succeeds().json();
    assert_eq!(summary["next_command"], "prism -importmodel out.all out.props -explicit");
    assert_contains(&summary.to_string(), &["PRISM-games 3.2.4"]);
    assert_contains(&folder.read("out.props"), &["// player 1 is driver, 2 is guard\n<<1>> Pmax=? [ F \"across\" ]"]);
    for line in [format!("toll.prism {ACROSS}"), "out.tra --props out.props".into()] {
        let value = folder.run(&format!("check {line} --json")).succeeds().json()[0]["value"].as_f64().unwrap();
        assert!((value - 0.9).abs() < 1e-6, "{value}");
    }
    let rows = folder.run(&format!("batch toll.prism --out-dir small {ACROSS} --json")).succeeds().json();
    assert_eq!((&rows[0]["status"], folder.read("small/toll.tra")), (&"ok".into(), folder.read("out.tra")));
    folder.write("out.txt", "");
    folder.run(&format!("lift toll.prism out.txt both.txt {ACROSS} --show actions")).succeeds();
    assert_contains(
        &folder.read("both.txt"),
        &["(phase=0,watched=1)=#", "(phase=1,watched=1)=#2", "(phase=1,watched=2)=#0"],
    );
}

#[test]
fn a_faulty_source_is_refused_where_it_is_faulty() {
    let toll = std::fs::read_to_string(project("fixtures/toll.prism")).unwrap();
    for (old, new, parts) in [
        (
            "[wait] phase>1",
            "[wait] phase!=1",
            &[
                "in.prism:12",
                "(phase=0,watched=1)",
                "guard by [] of the module post on line 12",
                "driver by [wait] of the module car on line 21",
            ][..],
        ),
        ("guard post", "guard", &["belongs to no player", "on line 12", "on line 13"]),
        ("guard post", "guard post, car", &["in.prism:5", "the module car belongs to the player driver already"]),
        ("guard post", "guard post, [go]", &["in.prism:5", "no action go"]),
        ("guard post", "guard posts", &["no module posts"]),
        ("guard post", "driver post", &["a player driver already"]),
        ("guard post", "guard post,", &["in.prism:5", "a module or an `[action]`"]),
        ("post endplayer", "post", &["`endplayer`"]),
        ("\nsmg", "\nmdp", &["in.prism:4", "only a game has players"]),
        ("\nsmg", "\ncsg", &["concurrent games (csg)"]),
        ("\nsmg", "\ntptg", &["timed games (tptg)"]),
        ("\nsmg", "\nsmg system post || car endsystem", &["games with `system ... endsystem`"]),
        ("0.8:(w", "[0.8,0.8]:(w", &["can have intervals"]),
        ("player driver car, [wait] endplayer\nplayer guard post endplayer", "", &["an smg needs players"]),
    ] {
        Folder::with(&[("in.prism", &toll.replace(old, new))]).run("info in.prism").fails_with(parts);
    }
}

/// Both commands do the same to what matters, and for the lowest value of the dropped variable both are enabled.
#[test]
fn dropping_a_variable_makes_no_choice_that_belongs_to_nobody() {
    let source =
        "smg player p endplayer module m x:[0..1]; d:[0..2]; [] x=0 & d!=1 -> (x'=1)&(d'=1); [] x=0 & d<2 -> (x'=1);
        [] x=1 -> true; endmodule init x=0 & d>0 endinit";
    let folder = Folder::with(&[("in.prism", source)]);
    folder.run("info in.prism").succeeds();
    let summary = folder.run("in.prism out.tra --property '<<p>> Pmax=? [ F x=1 ]' --json").succeeds().json();
    assert_contains(&summary["reductions"].to_string(), &["dropped_variables"]);
}

#[test]
fn a_faulty_export_is_refused_at_its_line() {
    for (old, new, parts) in [
        ("0:1 1 2", "0:0 1 2", &["in.tra:4", "state 0 belongs to player 1 already"][..]),
        ("0:1 1 2", "0:2 1 2", &["in.tra:4", "player 2 does not exist"]),
        ("0:1 1 2", "0 1 2", &["in.tra:4", "`state:player`"]),
        ("0:1 1 2 1", "0:1 1 2 0.5", &["in.tra:4", "sums to 0.5"]),
        ("1:0 0", "3:0 0", &["in.tra:5", "state 3 does not exist"]),
        ("3:2", "3:0", &["in.tra:1", "from 1 to 65536 players"]),
        ("3:2", "3:4000000", &["in.tra:1", "from 1 to 65536 players"]),
        ("3:2", "# Transitions (MDP)\n3:2", &["in.tra:2", "and no other type"]),
    ] {
        Folder::with(&[("in.tra", &EXPORT.replace(old, new))]).run("info in.tra").fails_with(parts);
    }
    let shuffled = "3:2 4 5\r\n2:0 0 2 1\r\n0:1 1 2 1\r\n0:1  0 1 .5 go\r\n1:0 0 1 1\r\n0:1 0 2 0.5 go";
    for text in [shuffled, "3:2 4 5\n0:1 0.5:1 0.5:2 go\n0:1 1:2\n1:0 1:1\n2:0 1:2\n"] {
        let folder = Folder::with(&[("in.tra", text)]);
        folder.run("convert in.tra out.tra").succeeds();
        assert_eq!(folder.read("out.tra"), EXPORT);
    }
}

#[test]
fn what_is_not_proved_for_games_is_refused_by_name() {
    let folder = Folder::with_fixtures();
    for (line, cause) in [
        ("toll.prism out.drn", "games are not supported in the .drn"),
        ("toll.prism out.umb", "games are not supported in the .drn and .umb"),
        ("compare toll.prism toll.prism", "not supported for games"),
        ("preorder toll.prism", "not supported for games"),
        ("toll.prism out.tra --relation strong", "every coalition"),
        ("toll.prism out.tra --relation probabilistic", "not defined on games"),
        ("relay.tra out.tra --property 'Rmax=? [ Fc \"delivered\" ]'", "Fc and F0 are for games"),
    ] {
        folder.run(line).fails_with(&[cause]);
    }
    for (property, cause) in [
        ("<<1:2>> max=? (P [ F phase=2 ] + P [ F phase=3 ])", "equilibria"),
        ("<<1>> (P>=0.5 [ F phase=2 ] & P<=0.5 [ F phase=3 ])", "multi-objective"),
        ("multi(Pmax=? [ F phase=2 ], P<=0.5 [ F phase=3 ])", "multi-objective"),
        ("[[1]] P>=0.5 [ F phase=2 ]", "[[...]]"),
        ("<<1>> Pmin>=0.5 [ F phase=2 ]", "leave out min or max"),
        ("<<1>> P=? [ F phase=2 ]", "min=? or max=?"),
        ("<<3>> Pmax=? [ F phase=2 ]", "no player \"3\"; it has driver, guard"),
        ("<<1>> S>0 [ phase=2 ]", "a P or R operator"),
    ] {
        folder.run(&format!("toll.prism out.tra --property '{property}'")).fails_with(&[cause]);
    }
    let run = folder.run(&format!("toll.prism out.tra {ACROSS} --tolerance 0.1 --json")).succeeds();
    assert_contains(&run.stdout, &["no bound is proved for this type"]);
    assert!(!run.stdout.contains("unlikely_states"));
}
