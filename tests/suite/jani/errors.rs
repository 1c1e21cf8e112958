//! What is refused, and where the error points.

use serde_json::{Value, json};
use simmin::{ErrorKind, MinimiseOptions};

use super::random::any_model;
use super::{binary, counter, element, property, set, unary, up_to, variable};
use crate::support::random::seeds;
use crate::support::{Folder, assert_contains};

const EDGE: &str = "/automata/0/edges/0";
const GUARD: &str = "/automata/0/edges/0/guard/exp";
const ASSIGNMENTS: &str = "/automata/0/edges/0/destinations/0/assignments";

/// The counter with an array `list`, and with one value replaced.
fn refusal(kind: &str, pointer: &str, value: Value) -> simmin::Error {
    let mut source = counter(kind);
    let list = variable("list", json!({ "kind": "array", "base": up_to(3) }), json!({ "op": "av", "elements": [3] }));
    source["variables"].as_array_mut().unwrap().push(list);
    source["functions"] =
        json!([{ "name": "f", "type": "bool", "parameters": [], "body": { "op": "call", "function": "f" } }]);
    *source.pointer_mut(pointer).unwrap() = value;
    let folder = Folder::with(&[("in.jani", &serde_json::to_string_pretty(&source).unwrap())]);
    simmin::read(folder.path("in.jani"), &Default::default(), &()).map(drop).expect_err(pointer)
}

#[test]
fn a_fault_has_its_kind_its_place_and_its_cause() {
    use ErrorKind::*;
    let any = |condition: Value| unary("trc", json!({ "op": "nondet", "var": "i", "exp": condition }));
    let between = |high: i32| any(binary(binary(0, "≤", "i"), "∧", binary("i", "≤", high)));
    let vast = json!({ "op": "ac", "var": "i", "length": 2_000_000_000, "exp": 0 });
    for (kind, pointer, value, expected, cause) in [
        ("mdp", "/type", json!("pta"), UnsupportedModel, "timed automata (pta) are not supported"),
        ("mdp", "/jani-version", json!(2), Unsupported, "version"),
        ("mdp", "/variables/0/type", json!("clock"), Unsupported, "the type clock"),
        ("mdp", "/variables/0/type", json!("real"), Unsupported, "a real variable"),
        ("mdp", "/variables/0/initial-value", json!(7), Invalid, "is 7, outside its range [0..2]"),
        ("mdp", "/variables/1/name", json!("x"), Invalid, "named x already"),
        ("mdp", "/variables/4/initial-value", vast, TooLarge, "the limit of"),
        ("mdp", "/constants/0/value", json!("N"), Invalid, "N is defined in terms of itself"),
        ("mdp", "/constants/0/value", json!(2.5), Invalid, "is no integer"),
        ("mdp", "/system/elements/0/automaton", json!("other"), Invalid, "no automaton other"),
        (
            "mdp",
            "/automata/0/initial-locations/0",
            json!("m"),
            Invalid,
            "in the automaton counter, there is no location m",
        ),
        ("mdp", GUARD, json!("y"), Invalid, "in edge 1 of the automaton counter, y is no constant or variable"),
        ("mdp", GUARD, json!("x"), Invalid, "a guard must have the type bool"),
        ("mdp", GUARD, binary("x", "<", "R"), MissingConstant, "the constant R has no value"),
        ("mdp", GUARD, binary(unary("sin", "x"), "<", 1), Unsupported, "the operator sin"),
        ("mdp", GUARD, json!({ "distribution": "Uniform" }), Unsupported, "sampling"),
        ("mdp", GUARD, json!({ "op": "call", "function": "f" }), TooLarge, "deeper than the limit"),
        (
            "mdp",
            GUARD,
            binary(element("list", "x"), ">", 0),
            Invalid,
            "edge 1 of the automaton counter, in state (x=1,list_0=3), an array index",
        ),
        (
            "mdp",
            ASSIGNMENTS,
            json!([set("x", 1), set(element("list", "x"), 0)]),
            Invalid,
            "an array index is out of range",
        ),
        ("mdp", ASSIGNMENTS, json!([set("x", 1), set("x", 2)]), Invalid, "two different values at once"),
        ("mdp", ASSIGNMENTS, json!([set("x", 3)]), Invalid, "x would become 3, outside its range"),
        ("mdp", ASSIGNMENTS, json!([set("N", 3)]), Invalid, "N is no variable"),
        (
            "mdp",
            ASSIGNMENTS,
            json!([set("list", json!({ "op": "av", "elements": [1, 1] }))]),
            Unsupported,
            "length changes",
        ),
        ("mdp", ASSIGNMENTS, json!([set("x", any(binary("i", "<", 2)))]), Unsupported, "nondet"),
        ("dtmc", ASSIGNMENTS, json!([set("x", between(1))]), Unsupported, "nondet in a chain"),
        ("dtmc", &format!("{EDGE}/destinations/0/probability/exp"), json!(0.25), Invalid, "sum to 0.75"),
        ("ctmc", &format!("{EDGE}/destinations/0/probability/exp"), json!(0.25), Invalid, "do not sum to 1"),
        ("ctmc", &format!("{EDGE}/rate"), Value::Null, Invalid, "needs a rate"),
        ("ma", &format!("{EDGE}/rate/exp"), json!(-1), Invalid, "is negative"),
    ] {
        let error = refusal(kind, pointer, value);
        assert_contains(&error.to_string(), &["in.jani:", cause]);
        assert_eq!((error.kind(), error.line().is_some()), (expected, true), "{error}");
    }
}

#[test]
fn an_error_points_at_its_value() {
    let text =
        serde_json::to_string_pretty(&counter("mdp")).unwrap().replacen("\"right\": \"N\"", "\"right\": \"M\"", 1);
    let (number, line) = (1..).zip(text.lines()).find(|(_, line)| line.contains("\"M\"")).unwrap();
    let folder =
        Folder::with(&[("in.jani", &text), ("cut.jani", "{\n \"é\": [1,\n}"), ("deep.jani", &"[".repeat(200_000))]);
    folder.run("info in.jani").fails_with(&[&format!("in.jani:{number}:{}: ", line.find("\"M").unwrap() + 1)]);
    folder.run("info cut.jani").fails_with(&["cut.jani:3:1: this is not JSON"]);
    folder.run("info deep.jani").fails_with(&["nested deeper than the limit of 100000"]);
}

fn places(value: &Value, path: String, out: &mut Vec<String>) {
    match value {
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(key, own)| places(own, format!("{path}/{key}"), out))
        }
        Value::Object(members) => members.iter().for_each(|(key, own)| places(own, format!("{path}/{key}"), out)),
        _ => {}
    }
    out.push(path);
}

/// Most damage leaves the text JSON, since the rest gets no further than the parser.
#[test]
fn damaged_files_never_panic() {
    let folder = Folder::new();
    let odd = json!([null, true, -1, 0, 0.5, 2147483647, 1e300, "", "é", "list", "s", "array", "aa", "av", "filter", "Smin", [], {}, { "op": "av" }]);
    let mut outcomes = [0; 2];
    for seed in seeds(2500) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut source = any_model(seed % 60);
        let bound =
            json!({ "exp": binary("s", "+", 1), "accumulate": ["steps"], "bounds": { "lower": 1, "upper": "K" } });
        source["properties"] = json!([
            property(
                "p",
                binary(
                    unary(
                        "Pmin",
                        json!({ "op": "U", "left": "b", "right": element("list", 0), "reward-bounds": [bound] })
                    ),
                    "≥",
                    1
                )
            ),
            property(
                "q",
                json!({ "op": "Emax", "exp": "r", "accumulate": ["time", "exit"], "reach": unary("¬", "a") })
            ),
            property("t", unary("Smin", "flag")),
        ]);
        let mut all = Vec::new();
        places(&source, String::new(), &mut all);
        // Each of the file's sections is as likely to be hit as the automata, which are far larger.
        let section = random
            .choice(["/automata", "/automata", "/properties", "/variables", "/system", "/functions", "/"])
            .unwrap();
        let within: Vec<&String> = all.iter().filter(|path| path.starts_with(section)).collect();
        for _ in 0..random.usize(1..3) {
            let donor = source.pointer(random.choice(&all).unwrap()).filter(|_| random.bool());
            let new = donor.unwrap_or(random.choice(odd.as_array().unwrap()).unwrap()).clone();
            if let Some(old) = source.pointer_mut(random.choice(&within).unwrap()) {
                *old = new;
            }
        }
        let mut bytes = source.to_string().into_bytes();
        if seed % 10 == 0 {
            let at = random.usize(..bytes.len());
            bytes[at] = random.u8(..);
        }
        folder.write("in.jani", bytes);
        let mut options = MinimiseOptions::default();
        let outcome = options.properties.add_source(folder.path("in.jani")).and_then(|()| {
            options.properties.keep_only(&[["p", "q", "t"][seed as usize % 3].to_owned()]).ok();
            let mut reading = options.narrowed(&Default::default());
            reading.building.max_states = Some(300);
            simmin::read(folder.path("in.jani"), &reading, &())
        });
        if let Err(error) = &outcome {
            assert!(error.kind() != ErrorKind::Internal && error.path().is_some(), "seed {seed}: {error}");
        }
        outcomes[usize::from(outcome.is_ok())] += 1;
    }
    assert!(outcomes[0] > 800 && outcomes[1] > 100, "{outcomes:?}");
}
