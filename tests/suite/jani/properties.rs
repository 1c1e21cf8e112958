//! The properties in a file: what they become, and when they are used.

use serde_json::{Value, json};

use super::{binary, counter, property, unary};
use crate::reference::checker::Checker;
use crate::reference::formula::parse_file;
use crate::support::plain::Plain;
use crate::support::{Folder, assert_contains};

fn with_properties(kind: &str, properties: Vec<Value>) -> Folder {
    let mut source = counter(kind);
    source["properties"] = properties.into();
    Folder::with(&[("in.jani", &serde_json::to_string_pretty(&source).unwrap())])
}

fn reach(op: &str, bounds: Value) -> Value {
    let mut path = binary(true, "U", "done");
    path.as_object_mut().unwrap().extend(bounds.as_object().unwrap().clone());
    unary(op, path)
}

fn expect(value: impl Into<Value>, accumulate: &[&str], until: &str, end: impl Into<Value>) -> Value {
    json!({ "op": "Emax", "exp": value.into(), "accumulate": accumulate, until: end.into() })
}

#[test]
fn each_form_is_written_as_a_checker_takes_it() {
    let ever = |op| reach(op, json!({}));
    let cost = |bounds| json!({ "reward-bounds": [{ "exp": "cost", "accumulate": ["steps"], "bounds": bounds }] });
    for (kind, values, expected) in [
        ("dtmc", ever("Pmin"), "P=? [ F \"done\" ]"),
        (
            "mdp",
            reach("Pmax", json!({ "step-bounds": { "upper": "N", "upper-exclusive": true } })),
            "Pmax=? [ F<2 \"done\" ]",
        ),
        (
            "ctmc",
            reach("Pmax", json!({ "time-bounds": { "lower": 0.5, "upper": binary("N", "*", 2) } })),
            "P=? [ F[0.5,4] \"done\" ]",
        ),
        ("ctmc", reach("Pmax", json!({ "time-bounds": { "upper": "R" } })), "P=? [ F<=1.5 \"done\" ]"),
        ("mdp", reach("Pmax", cost(json!({ "upper": 9 }))), "{\"cost\"}<=9"),
        ("mdp", binary(ever("Pmin"), "=", 1), "P>=1 [ F \"done\" ]"),
        ("mdp", binary(0.5, "<", ever("Pmin")), "P>0.5 [ F \"done\" ]"),
        ("mdp", binary(ever("Pmax"), "≥", 0.5), "!P<0.5 [ F \"done\" ]"),
        ("mdp", unary("Pmin", unary("G", binary("x", "≠", 1))), "Pmin=? [ G "),
        ("ctmc", unary("Smax", binary("x", ">", 0)), "=? [ \"formula1\" ]"),
        ("ctmc", unary("Smax", "rent"), "R{\"rent\"}=? [ "),
        ("ctmc", expect("rent", &[], "time-instant", 2), "R{\"rent\"}=? [ I=2 ]"),
        ("ctmc", expect("cost", &["steps"], "time-instant", 2), "R{\"cost\"}=? [ C<=2 ]"),
    ] {
        let folder = with_properties(kind, vec![property("it is", values)]);
        folder.run("in.jani out.drn --const R=1.5").succeeds();
        assert_contains(&folder.read("out.props"), &["\"it_is\": ", expected]);
    }
}

/// It takes four tries to be done, and in continuous time that takes one unit.
#[test]
fn a_reward_counts_when_its_property_says() {
    for (kind, value, accumulate, expected) in [
        ("dtmc", json!("cost"), &["steps"][..], 12.0),
        ("dtmc", json!("cost"), &["exit"], 0.0),
        ("dtmc", json!("rent"), &["steps"], 0.0),
        ("dtmc", binary("rent", "+", "cost"), &["steps", "exit"], 32.0),
        ("dtmc", json!(1), &["steps"], 4.0),
        ("mdp", json!(1), &["exit"], 4.0),
        ("mdp", json!("x"), &["exit"], 2.0),
        ("mdp", json!("x"), &["steps"], 4.0),
        ("ctmc", json!(1), &["time"], 1.0),
        ("ctmc", json!("rent"), &["time"], 5.0),
        ("ctmc", json!("rent"), &["exit"], 20.0),
        ("ctmc", json!("cost"), &["steps"], 12.0),
    ] {
        let folder = with_properties(kind, vec![property("p", expect(value.clone(), accumulate, "reach", "done"))]);
        folder.run("in.jani out.tra --headings").succeeds();
        let found = Checker(&Plain::read(&folder.path("out"))).result(&parse_file(&folder.read("out.props"))[0]);
        assert!((found[0] - expected).abs() < 1e-6, "{kind} {value} {accumulate:?}: {found:?}");
    }
}

#[test]
fn a_reward_that_differs_between_destinations_cannot_be_a_bound() {
    let bounds = json!({ "reward-bounds": [{ "exp": "x", "accumulate": ["steps"], "bounds": { "upper": 2 } }] });
    with_properties("mdp", vec![property("p", reach("Pmax", bounds))]).run("in.jani out.drn").fails_with(&["p_reward"]);
}

#[test]
fn the_files_properties_are_used_unless_others_are_given() {
    let open = unary("Pmax", unary("F", binary("x", ">", "R")));
    let odd = json!({ "op": "Emin", "exp": "cost", "reach": "done" });
    let folder = with_properties(
        "mdp",
        vec![property("ever", reach("Pmax", json!({}))), property("open", open), property("odd", odd)],
    );
    folder.run("in.jani out.tra").fails_with(&[
        "in.jani:",
        "in the property open, the constant R has no value",
        "--const R=VALUE",
    ]);
    folder.run("in.jani out.tra --only odd").fails_with(&["in the property odd,", "accumulates nothing"]);
    folder.run("in.jani out.tra --only missing").fails_with(&["ever"]);
    folder.run("in.jani out.tra --only ever").succeeds();
    assert_eq!(folder.read("out.props"), "\"ever\": Pmax=? [ F \"done\" ];\n");
    assert_eq!(folder.run("check in.jani --only ever --json").succeeds().json()[0]["value"], 1.0);
    folder.run("in.jani each.tra --each --keep-going --const R=1").fails_with(&["the property odd has no quotient"]);
    assert_contains(&folder.read("each-open.props"), &["x > 1"]);
    folder.run("in.jani out.tra --property 'R{\"cost\"}max=? [ F x=N-1 | done ]'").succeeds();
    assert!(!folder.read("out.props").contains("ever"));
    folder.run("in.jani all.tra --no-properties").succeeds();
    assert_contains(&folder.read("all.lab"), &["\"done\""]);
    assert!(!folder.path("all.props").exists());
}

#[test]
fn a_filter_stays_where_there_are_several_initial_states() {
    let mut source = counter("dtmc");
    source["variables"][0]["initial-value"] = Value::Null;
    source["properties"] = json!([property("p", expect(1, &["steps"], "reach", "done"))]);
    let folder = Folder::with(&[("in.jani", &source.to_string())]);
    folder.run("in.jani out.tra").succeeds();
    assert_contains(&folder.read("out.props"), &["filter(max, R{", "\"init\")"]);
}

#[test]
fn a_strategy_is_lifted_and_a_suite_is_minimised_by_its_index() {
    let folder = with_properties("mdp", vec![property("p", unary("Pmax", unary("F", binary("x", ">", "R"))))]);
    folder.write("small.txt", "0=0\n");
    folder.run("lift in.jani small.txt lifted.txt --const R=1 --show actions").succeeds();
    assert_contains(&folder.read("lifted.txt"), &["(x=0)=", "(x=1)="]);

    let instance = |value: f64| json!({ "values": [{ "name": "R", "value": value }] });
    let files = [
        json!({ "file": "m.jani", "open-parameter-values": [instance(0.5), instance(1.0)] }),
        json!({ "file": "t.jani" }),
    ];
    folder.write("suite/index.json", json!({ "files": files }).to_string());
    folder.write("suite/m.jani", folder.read("in.jani"));
    folder.write("suite/t.jani", counter("pta").to_string());
    let rows = folder.run("batch suite --sources --out-dir small --json").succeeds().json();
    let rows: Vec<String> =
        rows.as_array().unwrap().iter().map(|row| format!("{} {}", row["model"], row["status"])).collect();
    assert_eq!(rows, [r#""m.jani -const R=0.5" "ok""#, r#""m.jani -const R=1.0" "ok""#, r#""t.jani" "skipped""#]);
    assert_contains(&folder.read("small/m-R=0.5.props"), &["x > 0.5"]);
}

/// A string with an escape, a quote and digits comes before the numbers, and must not be taken for one.
#[test]
fn exact_numbers_are_the_rationals_that_they_spell() {
    const LONG: &str = "3.00000000000000000001";
    let cost = || expect("cost", &["steps"], "reach", "done");
    let mut source = counter("dtmc");
    source["properties"] = json!([
        property("cost", cost()),
        property("above", binary(cost(), ">", 777)),
        property("given", expect("R", &["steps"], "reach", "done")),
    ]);
    let text = source.to_string().replace("\"value\":3", &format!("\"value\":{LONG}"));
    let text = text.replace("\"value\":", "\"a \\\"1\\\\\":\"\\\\2\\\"-3\",\"b\":-4e0,\"value\":");
    let folder = Folder::with(&[("in.jani", &text.replace("777", "12.00000000000000000003"))]);
    let answers = folder.run(&format!("check in.jani --exact --json --const R={LONG}")).succeeds().json();
    assert_eq!(answers[0]["fraction"], "300000000000000000001/25000000000000000000");
    assert_eq!(answers[1]["value"], true);
    assert_eq!(answers[2]["fraction"], answers[0]["fraction"]);
    folder.write("in.jani", text.replace("777", "12.00000000000000000004"));
    assert_eq!(folder.run("check in.jani --exact --json --only above").succeeds().json()[0]["value"], false);
    assert_eq!(folder.run("check in.jani --json --only cost").succeeds().json()[0]["value"], 12.0);
    folder.run("in.jani out.tra --only cost --certificate out.cert").succeeds();
    folder.run("verify in.jani out.tra --only cost --certificate out.cert").succeeds();
    folder.write("in.jani", text.replace(LONG, "3"));
    assert_eq!(folder.run("verify in.jani out.tra --only cost --certificate out.cert").code, Some(1));
}
