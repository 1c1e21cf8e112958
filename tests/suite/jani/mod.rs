//! JANI: what is built of it, what its properties become, and what is refused.

mod building;
mod errors;
mod properties;
mod random;

use serde_json::{Value, json};

fn binary(left: impl Into<Value>, op: &str, right: impl Into<Value>) -> Value {
    json!({ "op": op, "left": left.into(), "right": right.into() })
}

fn unary(op: &str, operand: impl Into<Value>) -> Value {
    json!({ "op": op, "exp": operand.into() })
}

fn element(array: &str, index: impl Into<Value>) -> Value {
    json!({ "op": "aa", "exp": array, "index": index.into() })
}

fn up_to(high: i32) -> Value {
    json!({ "kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": high })
}

fn variable(name: &str, of_type: impl Into<Value>, initial: impl Into<Value>) -> Value {
    json!({ "name": name, "type": of_type.into(), "initial-value": initial.into() })
}

fn transient(name: &str, of_type: &str, initial: impl Into<Value>) -> Value {
    json!({ "name": name, "type": of_type, "initial-value": initial.into(), "transient": true })
}

fn set(target: impl Into<Value>, value: impl Into<Value>) -> Value {
    json!({ "ref": target.into(), "value": value.into() })
}

/// `x` goes up to `N`, which is 2, and each try succeeds with probability 1/2. A try has a `cost` of 3, and each state
/// a `rent` of 5. `done` holds at the end. In continuous time, tries have the rate 4.
fn counter(kind: &str) -> Value {
    let branch = |next: Value| json!({ "location": "l", "probability": { "exp": 0.5 }, "assignments": [set("x", next), set("cost", 3)] });
    let mut edge = json!({
        "location": "l",
        "guard": { "exp": binary("x", "<", "N") },
        "destinations": [branch(binary("x", "+", 1)), branch("x".into())],
    });
    if matches!(kind, "ctmc" | "ma") {
        edge["rate"] = json!({ "exp": 4 });
    }
    json!({
        "jani-version": 1,
        "type": kind,
        "actions": [{ "name": "go" }],
        "constants": [{ "name": "N", "type": "int", "value": 2 }, { "name": "R", "type": "real" }],
        "variables": [
            variable("x", up_to(2), 0),
            transient("done", "bool", false),
            transient("cost", "real", 0),
            transient("rent", "real", 0),
        ],
        "automata": [{
            "name": "counter",
            "locations": [{ "name": "l", "transient-values": [set("done", binary("x", "=", "N")), set("rent", 5)] }],
            "initial-locations": ["l"],
            "edges": [edge],
        }],
        "system": { "elements": [{ "automaton": "counter" }] },
    })
}

/// A property that asks for this in the initial state.
fn property(name: &str, values: Value) -> Value {
    json!({ "name": name, "expression": { "op": "filter", "fun": "max", "values": values, "states": { "op": "initial" } } })
}
