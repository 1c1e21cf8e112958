//! Seeded random models that use every construct, with the names that the interpreter and the random properties expect.

use fastrand::Rng;
use serde_json::{Value, json};

use super::{binary, element, set, transient, unary, up_to, variable};

struct Maker {
    random: Rng,
    kind: &'static str,
    /// The integers that expressions can use.
    names: Vec<&'static str>,
}

impl Maker {
    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.random.usize(..options.len())].clone()
    }

    fn one_in(&mut self, count: u8) -> bool {
        self.random.u8(..count) == 0
    }

    /// From 0 up to `size - 1`.
    fn below(&mut self, size: i32, depth: u8) -> Value {
        if self.one_in(3) { self.random.i32(0..size).into() } else { binary(self.integer(depth), "%", size) }
    }

    fn integer(&mut self, depth: u8) -> Value {
        let Some(depth) = depth.checked_sub(1) else {
            return if self.one_in(4) { self.random.i32(-1..3).into() } else { self.pick(&self.names.clone()).into() };
        };
        let first = self.integer(depth);
        match self.random.u8(..10) {
            0..=2 => binary(first, self.pick(&["+", "+", "-", "*", "min", "max"]), self.integer(depth)),
            3 => json!({ "op": "ite", "if": self.truth(depth), "then": first, "else": self.integer(depth) }),
            4 => element("list", self.below(2, depth)),
            5 => unary(self.pick(&["floor", "ceil", "trc", "sgn"]), binary(first, "/", -2)),
            6 => unary("trc", binary(unary("abs", first), "pow", 2)),
            7 => json!({ "op": "call", "function": "f", "args": [first, "list"] }),
            _ => first,
        }
    }

    fn truth(&mut self, depth: u8) -> Value {
        let comparison = self.pick(&["=", "=", "≠", "<", "≤", ">", "≥"]);
        match (depth.checked_sub(1), self.random.u8(..8)) {
            (Some(depth), 0..=2) => binary(self.truth(depth), self.pick(&["∧", "∨", "∨", "⇒"]), self.truth(depth)),
            (Some(depth), 3) => unary("¬", self.truth(depth)),
            (Some(depth), 4) => binary(binary(self.integer(depth), "*", -0.5), comparison, 0),
            (_, 5) => "flag".into(),
            _ => binary(self.integer(depth), comparison, self.random.i32(0..2)),
        }
    }

    fn assignment(&mut self, target: u8, may_select: bool) -> Value {
        let selection = json!({ "op": "nondet", "var": "pick", "exp": binary(binary(0, "≤", "pick"), "∧", binary(1, "≥", "pick")) });
        let mut assignment = match target {
            0 => set("x", self.below(3, 2)),
            1 | 2 if may_select => set("v", unary("trc", selection)),
            1 | 2 => set("v", self.below(2, 1)),
            3 => set(element("list", self.below(2, 0)), self.below(2, 1)),
            4 => {
                set("list", json!({ "op": "ac", "var": "i", "length": 2, "exp": element("list", binary(1, "-", "i")) }))
            }
            5 => set("flag", self.truth(0)),
            6 => set("s", self.below(3, 1)),
            _ => set(element("passed", self.below(2, 0)), self.below(3, 0)),
        };
        if self.random.bool() {
            assignment["index"] = self.random.i32(-1..3).into();
        }
        assignment
    }

    fn edge(&mut self, locations: usize, writable: &[u8]) -> Value {
        let action = self.pick(&[None, None, Some("go"), Some("put")]);
        let has_rate = self.kind == "ctmc" || self.kind == "ma" && action.is_none() && !self.one_in(3);
        let share = binary(self.below(3, 0), "/", 4);
        let weights = match self.random.u8(..4) {
            _ if self.kind == "lts" => vec![Value::Null],
            0 => vec![0.25.into(), 0.75.into()],
            1 => vec![share.clone(), binary(1, "-", share)],
            _ => vec![Value::Null],
        };
        let mut may_select = action.is_none() && !has_rate && self.kind != "dtmc" && self.one_in(3);
        let mut destinations = Vec::new();
        for weight in weights {
            let mut assignments = Vec::new();
            for &target in writable {
                if self.one_in(3) {
                    let selects = matches!(target, 1 | 2) && std::mem::take(&mut may_select);
                    assignments.push(self.assignment(target, selects));
                }
            }
            if self.one_in(4) {
                assignments.push(json!({ "ref": "v", "value": binary(element("passed", 0), "%", 2), "index": 3 }));
            }
            let probability = (!weight.is_null()).then(|| json!({ "exp": weight }));
            let location = format!("l{}", self.random.usize(..locations));
            destinations.push(json!({ "location": location, "probability": probability, "assignments": assignments }));
        }
        let guard = if self.one_in(8) { unary("¬", "b") } else { self.truth(1) };
        json!({
            "location": format!("l{}", self.random.usize(..locations)),
            "action": action,
            "guard": self.one_in(2).then(|| json!({ "exp": guard })),
            "rate": has_rate.then(|| json!({ "exp": binary(self.below(2, 0), "+", 0.5) })),
            "destinations": destinations,
        })
    }

    /// The first sets `b`, and may be repeated. The second sets `a` and `r`.
    fn automaton(&mut self, index: usize) -> Value {
        let count = self.random.usize(1..4);
        let mut locations: Vec<Value> = (0..count).map(|own| json!({ "name": format!("l{own}") })).collect();
        for (number, location) in locations.iter_mut().enumerate() {
            location["transient-values"] = match index {
                0 if number == 1 => json!([set("b", true)]),
                1 if number == 0 || self.random.bool() => json!([set("a", self.truth(1)), set("r", self.below(3, 1))]),
                _ => json!([]),
            };
        }
        let writable: Vec<u8> = (0..9).filter(|&target| target == 1 || self.random.bool()).collect();
        let mut edges: Vec<Value> = (0..self.random.usize(3..7)).map(|_| self.edge(count, &writable)).collect();
        // So that `s` is a reward for steps even if no other edge sets it.
        let never = json!({ "location": "l0", "assignments": [set("s", 1)] });
        edges.push(json!({ "location": "l0", "action": "blocked", "destinations": [never] }));
        json!({
            "name": format!("automaton {index}"),
            "variables": [variable("v", up_to(1), 0)],
            "locations": locations,
            "initial-locations": if count > 1 && self.one_in(8) { json!(["l0", "l1"]) } else { json!(["l0"]) },
            "edges": edges,
        })
    }
}

pub fn any_model(seed: u64) -> Value {
    let kind = ["mdp", "dtmc", "ctmc", "ma", "mdp", "lts"][seed as usize % 6];
    let mut maker = Maker { random: Rng::with_seed(seed), kind, names: vec!["x", "v", "K"] };
    let automata = [maker.automaton(0), maker.automaton(1)];
    let copies = maker.random.usize(1..3);
    let mut elements: Vec<Value> = (0..copies).map(|_| json!({ "automaton": "automaton 0" })).collect();
    let is_input_enabled = kind != "ctmc" && maker.one_in(4);
    elements.push(json!({ "automaton": "automaton 1", "input-enable": is_input_enabled.then_some(["put"]) }));
    let mut syncs = Vec::new();
    for _ in 0..maker.random.usize(1..4) {
        let (own, last) = (maker.pick(&["go", "put"]), maker.pick(&[None, Some("go"), Some("put")]));
        let (result, is_broadcast) = (maker.pick(&[None, Some("go"), Some("put")]), maker.one_in(3));
        // Most systems treat the copies alike.
        let served = if is_broadcast || maker.one_in(6) { 1 } else { copies };
        for turn in 0..served {
            let entries = (0..copies).map(|copy| (is_broadcast || copy == turn).then_some(own)).chain([last]);
            syncs.push(json!({ "synchronise": entries.collect::<Vec<_>>(), "result": result }));
        }
    }
    let pair = |base: Value| json!({ "kind": "array", "base": base });
    let is_open = maker.one_in(5);
    let passed = json!({ "name": "passed", "type": pair("int".into()), "transient": true, "initial-value": { "op": "av", "elements": [1, 0] } });
    json!({
        "jani-version": 1,
        "type": kind,
        "actions": [{ "name": "go" }, { "name": "put" }, { "name": "blocked" }],
        "constants": [{ "name": "K", "type": "int", "value": maker.random.i32(0..3) }],
        "functions": [{
            "name": "f",
            "type": "int",
            "parameters": [{ "name": "p", "type": "int" }, { "name": "q", "type": pair("int".into()) }],
            "body": { "op": "ite", "if": binary("p", ">", 0), "then": element("q", 1), "else": binary("x", "-", "p") },
        }],
        "variables": [
            variable("x", up_to(2), binary("K", "%", 2)),
            variable("flag", "bool", (!is_open).then_some(true)),
            variable("list", pair(up_to(1)), json!({ "op": "ac", "var": "i", "length": 2, "exp": "i" })),
            transient("a", "bool", false),
            transient("b", "bool", false),
            transient("r", "real", maker.pick(&[0, 0, 2])),
            transient("s", "real", maker.pick(&[0, 0, 1])),
            passed,
        ],
        "restrict-initial": (is_open && maker.random.bool()).then(|| json!({ "exp": binary("flag", "∨", binary("x", "=", 0)) })),
        "automata": automata,
        "system": { "elements": elements, "syncs": syncs },
    })
}
