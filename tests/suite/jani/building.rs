//! The reader against the naive interpreter, and the reductions against the whole model.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use simmin::{Extent, MinimiseOptions, Model, Relation};

use super::random::any_model;
use super::{binary, counter, set, up_to, variable};
use crate::reference::checker::Checker;
use crate::reference::formula::parse_file;
use crate::reference::jani::Jani;
use crate::source::building::{outline, read, written};
use crate::support::random::seeds;
use crate::support::{Folder, assert_contains};

/// The choices of each state, to twelve digits and each once.
fn rows(states: impl Iterator<Item = Vec<Vec<(usize, f64)>>>) -> Vec<Vec<String>> {
    let row = |steps: Vec<(usize, f64)>| {
        let mut merged = BTreeMap::<usize, f64>::new();
        for (target, weight) in steps {
            *merged.entry(target).or_default() += weight;
        }
        format!("{merged:.11?}")
    };
    let state = |choices: Vec<_>| choices.into_iter().map(row).collect::<std::collections::BTreeSet<_>>();
    states.map(|choices| state(choices).into_iter().collect()).collect()
}

#[test]
fn random_models_build_to_what_the_interpreter_finds() {
    let folder = Folder::new();
    let (mut compared, mut states) = (0, 0);
    for seed in seeds(420) {
        let source = any_model(seed);
        let Some(expected) = Jani(&source).interpret(60) else { continue };
        folder.write("in.jani", source.to_string());
        compared += 1;
        states += expected.states.len();
        if matches!(&*expected.kind, "MA" | "LTS") {
            let model = read(&folder, "in.jani");
            let found = (0..model.size().states).map(|state| model.choices(state).map(Iterator::collect).collect());
            let expected =
                expected.states.into_iter().map(|own| own.choices.into_iter().map(|own| own.steps).collect());
            assert_eq!(rows(found), rows(expected), "seed {seed}:\n{source}");
        } else {
            let mut found = written(&folder, "in.jani");
            for state in &mut found.states {
                state.variables.clear();
            }
            assert_eq!(found, outline(expected), "seed {seed}:\n{source}");
        }
    }
    assert!(compared > 150 && states > 8 * compared, "{compared} models with {states} states");
}

fn build(folder: &Folder, options: &MinimiseOptions, extent: Extent) -> simmin::Result<Model> {
    let mut reading = options.narrowed(&Default::default());
    reading.building.extent = extent;
    simmin::read(folder.path("in.jani"), &reading, &())
}

/// Bisimulation has one result, so a reduction that merged too much, or too little, would show in its size.
#[test]
fn reducing_while_building_keeps_the_quotient_and_the_values() {
    let folder = Folder::new();
    let mut applied = BTreeMap::<String, u32>::new();
    for seed in seeds(600) {
        let source = any_model(seed);
        folder.write("in.jani", source.to_string());
        let mut options = MinimiseOptions::default();
        options.relation = Some(Relation::Bisimulation);
        let Ok(whole) = build(&folder, &options, Extent::Whole) else { continue };
        let reduced = build(&folder, &options, Extent::Reduced).unwrap();
        let [small, expected] =
            [&reduced, &whole].map(|own| simmin::minimise(own, &options, &()).unwrap().model().size());
        assert_eq!(small, expected, "seed {seed}: {:?}\n{source}", reduced.building());
        let mut reductions = reduced.building().unwrap().reductions.clone();

        // The interpreter tells whether writes clash in a variable that has been dropped so far.
        if source["type"] != "ma" && source["type"] != "lts" && Jani(&source).interpret(40).is_some() {
            let text = match source["type"] == "mdp" {
                true => "Pmax=? [ !\"b\" U \"a\" ]; Pmin=? [ F x=2 ]",
                false => "R{\"s\"}=? [ F \"a\" ]; R{\"r\"}=? [ F \"a\" | x=2 ]",
            };
            let mut options = MinimiseOptions::default();
            options.properties.add_text(text).unwrap();
            options.eliminate = true;
            let reduced = build(&folder, &options, Extent::Reduced).unwrap();
            let (quotient, after) = folder.minimise(&reduced, &options).unwrap();
            let before = written(&Folder::with(&[("in.jani", &source.to_string())]), "in.jani");
            for (original, rewrite) in
                parse_file(&text.replace("; ", ";\n")).iter().zip(&parse_file(quotient.properties().unwrap()))
            {
                let (want, got) = (Checker(&before).result(original), Checker(&after).result(rewrite));
                let is_close = want.iter().zip(got).all(|(&a, b)| a == b || (a - b).abs() <= 1e-6 * (1.0 + a.min(b)));
                assert!(is_close, "seed {seed}: {want:?} became {got:?}\n{source}");
            }
            reductions.extend_from_slice(&reduced.building().unwrap().reductions);
        }
        for reduction in reductions {
            *applied.entry(reduction).or_default() += 1;
        }
    }
    let all = ["settled_states", "dropped_variables", "dead_variables", "symmetry"];
    assert!(all.iter().all(|reduction| applied.get(*reduction) >= Some(&10)), "{applied:?}");
}

#[test]
fn copies_of_an_automaton_are_swapped_with_their_partners_and_actions() {
    let automaton = |name: &str, count: usize| {
        let edge = |from: usize| {
            let destinations = [json!({ "location": ((from + 1) % count).to_string() })];
            json!({ "location": from.to_string(), "action": (from == 0).then_some("go"), "destinations": destinations })
        };
        let locations: Vec<Value> = (0..count).map(|own| json!({ "name": own.to_string() })).collect();
        let edges: Vec<Value> = (0..count).map(edge).collect();
        json!({ "name": name, "locations": locations, "initial-locations": ["0"], "edges": edges })
    };
    let source = json!({
        "jani-version": 1,
        "type": "dtmc",
        "actions": [{ "name": "go" }, { "name": "one" }, { "name": "two" }],
        "automata": [automaton("pump", 3), automaton("valve", 2)],
        "system": {
            "elements": (["pump", "pump", "valve", "valve"].map(|name| json!({ "automaton": name }))),
            "syncs": [
                { "synchronise": ["go", null, "go", null], "result": "one" },
                { "synchronise": [null, "go", null, "go"], "result": "two" },
            ],
        },
    });
    let folder = Folder::with(&[("in.jani", &source.to_string())]);
    let built = |flags: &str| folder.run(&format!("in.jani out.tra --json {flags}")).succeeds().json()["built"].clone();
    assert_eq!([&built("")["states"], &built("--build-all")["states"]], [21, 36]);
    assert_contains(&built("").to_string(), &["Symmetry among pump_1, pump_2"]);
    assert_contains(&built("--actions keep").to_string(), &["the action one is preserved"]);
}

#[test]
fn a_file_is_read_however_it_is_saved_or_named() {
    let text = serde_json::to_string_pretty(&counter("dtmc")).unwrap();
    let folder = Folder::with(&[("marked.JANI", &format!("\u{feff}{text}")), ("bare", &text.replace('<', "\\u003c"))]);
    folder.shell("gzip -c bare > packed.jani.gz").succeeds();
    for name in ["marked.JANI", "bare", "packed.jani.gz"] {
        let info = folder.run(&format!("info {name} --json")).succeeds().json();
        assert_eq!((&info["states"], &info["rewards"]), (&json!(3), &json!(["cost", "rent"])), "{name}");
    }
    assert_contains(&folder.shell("cat bare | $SIMMIN info /dev/stdin").succeeds().stdout, &["done (1 state)"]);
}

#[test]
fn any_name_becomes_one_that_can_be_written() {
    let mut source = counter("mdp");
    let pair = json!({ "kind": "array", "base": "bool" });
    let more = [
        variable("a b", "bool", true),
        variable("a_b", "bool", false),
        variable("init", pair, json!({ "op": "av", "elements": [true, false] })),
    ];
    source["variables"].as_array_mut().unwrap().extend(more);
    source["automata"][0]["variables"] = json!([variable("own", up_to(1), 1), variable("a_b", up_to(3), 3)]);
    source["automata"][0]["edges"][0]["action"] = "PUT !1".into();
    source["actions"] = json!([{ "name": "PUT !1" }]);
    let folder = Folder::with(&[("in.jani", &source.to_string())]);
    folder.run("convert in.jani out.tra").succeeds();
    assert_contains(
        &folder.read("out.sta"),
        &["(x,a_b_2,a_b,_init_0,_init_1,own,counter_a_b)\n0:(0,true,false,true,false,1,3)"],
    );
    assert_contains(&folder.read("out.tra"), &["PUT__1"]);
}

#[test]
fn one_automaton_moves_freely_only_where_there_are_no_vectors() {
    let mut source = counter("mdp");
    source["automata"][0]["edges"][0]["action"] = "go".into();
    let states = |source: &Value| read(&Folder::with(&[("in.jani", &source.to_string())]), "in.jani").size().states;
    assert_eq!(states(&source), 3);
    source["system"]["syncs"] = json!([]);
    assert_eq!(states(&source), 1);
}

#[test]
fn a_recursion_ends_where_its_condition_is_constant_and_a_long_sum_is_not_deep() {
    let mut source = counter("dtmc");
    let call = |argument: Value| json!({ "op": "call", "function": "twice", "args": [argument] });
    let smaller = call(binary("n", "-", 1));
    let body =
        json!({ "op": "ite", "if": binary("n", "=", 0), "then": "x", "else": binary(smaller.clone(), "max", smaller) });
    source["functions"] =
        json!([{ "name": "twice", "type": "int", "parameters": [{ "name": "n", "type": "int" }], "body": body }]);
    source["automata"][0]["edges"][0]["guard"]["exp"] = binary(call(100.into()), "<", "SUM");
    source["automata"][0]["edges"][0]["destinations"][1]["assignments"] = json!([set("x", 0)]);
    let sum = r#"{"op":"+","right":0,"left":"#.repeat(20_000) + "1" + &"}".repeat(20_000);
    let folder = Folder::with(&[("in.jani", &source.to_string().replace("\"SUM\"", &sum))]);
    assert_eq!(read(&folder, "in.jani").size().states, 2);
}

#[test]
fn the_rates_of_a_markov_automaton_earn_their_mean() {
    let mut source = counter("ma");
    let free = json!({ "location": "l", "rate": { "exp": 12 }, "destinations": [{ "location": "l", "assignments": [set("x", 2)] }] });
    source["automata"][0]["edges"].as_array_mut().unwrap().push(free);
    let folder = Folder::with(&[("in.jani", &source.to_string())]);
    folder.run("convert in.jani out.drn").succeeds();
    assert_contains(&folder.read("out.drn"), &["state 0 !16 [0, 5]", "action 0 [0.75, 0]"]);
}
