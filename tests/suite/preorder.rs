//! The preorders against the naive reference, and their laws.

use serde_json::json;
use simmin::{Algorithm, ErrorKind, LpSolver, Model, Relation, SimulationOptions};

use crate::reference::simulation::{Order, Rules};
use crate::support::random::{self, Shape, seeds};
use crate::support::{Folder, assert_contains};

pub fn options(relation: Relation) -> SimulationOptions {
    let mut options = SimulationOptions::default();
    options.relation = relation;
    options
}

pub fn relations(kind: &str, has_missing_mass: bool) -> Vec<Relation> {
    let coarser = if kind.ends_with("MC") {
        (!has_missing_mass).then_some(Relation::Weak)
    } else {
        Some(Relation::Probabilistic)
    };
    [Relation::Bisimulation, Relation::Strong].into_iter().chain(coarser).collect()
}

fn order(model: &Model, options: &SimulationOptions) -> Order {
    let preorder = simmin::preorder(model, options, &()).unwrap();
    let count = model.size().states;
    let order: Order = (0..count).map(|s| (0..count).map(|t| preorder.holds(s, t)).collect()).collect();
    for (s, row) in order.iter().enumerate() {
        assert_eq!(preorder.simulators(s), (0..count).filter(|&t| row[t]).collect::<Vec<_>>());
    }
    assert_eq!(preorder.pair_count(), (pairs(&order).count() - count) as u64);
    order
}

fn pairs(order: &Order) -> impl Iterator<Item = (usize, usize)> {
    (0..order.len()).flat_map(move |s| (0..order.len()).filter(move |&t| order[s][t]).map(move |t| (s, t)))
}

fn agrees_with_the_reference(kind: &'static str) {
    let folder = Folder::new();
    let mut gains = [0; 3];
    for seed in seeds(400) {
        let shape = Shape::varied(kind, seed);
        let plain = random::model(seed, shape);
        let model = folder.load(&plain);
        let mut finer: Option<Order> = None;
        for (level, relation) in relations(kind, shape.has_missing_mass).into_iter().enumerate() {
            let want = Rules { relation, is_exact: false }.preorder(&plain);
            let mut options = options(relation);
            for (algorithm, solver) in [
                (Algorithm::Basic, LpSolver::Exact),
                (Algorithm::Incremental, LpSolver::Exact),
                (Algorithm::Filtered, LpSolver::default()),
            ] {
                (options.algorithm, options.lp_solver) = (algorithm, solver);
                assert_eq!(order(&model, &options), want, "seed {seed}, {relation}, {algorithm:?}: {plain:?}");
            }
            let (s, t) = (seed as usize % want.len(), seed as usize / 7 % want.len());
            assert_eq!(simmin::simulates(&model, s, t, &options, &()).unwrap(), want[s][t], "seed {seed}, {relation}");

            assert!((0..want.len()).all(|s| want[s][s]), "reflexive");
            let is_transitive = pairs(&want).all(|(s, t)| (0..want.len()).all(|u| !want[t][u] || want[s][u]));
            assert!(is_transitive || (kind, relation) == ("CTMDP", Relation::Probabilistic), "transitive");
            assert!(finer.iter().flat_map(pairs).all(|(s, t)| want[s][t]), "{relation} holds the relation before it");
            gains[level] +=
                usize::from(pairs(&want).count() > finer.as_ref().map_or(want.len(), |finer| pairs(finer).count()));
            finer = Some(want);
        }
    }
    assert!(
        gains[0] > 0 && gains[1] > 0 && (gains[2] > 0 || kind == "LTS"),
        "the models tell the relations apart: {gains:?}"
    );
}

#[test]
fn on_dtmcs_and_fpss() {
    agrees_with_the_reference("DTMC");
}

#[test]
fn on_ctmcs() {
    agrees_with_the_reference("CTMC");
}

#[test]
fn on_probabilistic_automata() {
    agrees_with_the_reference("MDP");
}

#[test]
fn on_continuous_time_automata() {
    agrees_with_the_reference("CTMDP");
}

#[test]
fn on_transition_systems() {
    agrees_with_the_reference("LTS");
}

/// These are large enough for several engines. Few states have a label, so most pairs must be looked into.
#[test]
fn large_models_have_the_pairs_of_the_reference_on_any_number_of_threads() {
    let folder = Folder::new();
    for (seed, kind) in seeds(20).zip(["MDP", "CTMDP", "LTS", "DTMC", "CTMC"].into_iter().cycle()) {
        let shape = Shape { states: 200, ..Shape::varied(kind, seed) };
        let mut plain = random::model(seed, shape);
        for state in plain.states.iter_mut().skip(3).rev().skip(3) {
            state.labels.clear();
        }
        plain.write(&folder.path("in"));
        let relation =
            *relations(kind, shape.has_missing_mass).iter().take(2 + seed as usize / 10 % 2).next_back().unwrap();
        let want = Rules { relation, is_exact: false }.preorder(&plain);
        let want: String = pairs(&want).map(|(s, t)| format!("{s} {t}\n")).collect();
        for threads in [1, 4] {
            let run = folder.run(&format!("preorder in.tra --relation {relation} --threads {threads}"));
            assert!(run.succeeds().stdout == want, "seed {seed}, {threads} threads");
        }
    }
}

/// These are large enough for the filter to look ahead.
#[test]
fn the_filter_refutes_only_false_pairs() {
    let folder = Folder::new();
    for (seed, kind) in seeds(60).zip(["MDP", "CTMDP", "LTS", "DTMC", "CTMC"].into_iter().cycle()) {
        let mut plain = random::model(seed, Shape { states: 150, ..Shape::varied(kind, seed) });
        for state in plain.states.iter_mut().skip(3).rev().skip(3) {
            state.labels.clear();
        }
        let is_weak = kind.ends_with("MC") && seed % 8 < 4;
        let relation = if is_weak { Relation::Weak } else { Relation::Strong };
        let model = folder.load(&plain);
        let mut unfiltered = options(relation);
        unfiltered.algorithm = Algorithm::Incremental;
        assert!(order(&model, &options(relation)) == order(&model, &unfiltered), "seed {seed}");
    }
}

#[test]
fn classes_and_the_hasse_diagram_follow_from_the_pairs() {
    let folder = Folder::new();
    for seed in seeds(200) {
        let model = folder.load(&random::model(seed, Shape { states: 12, ..Shape::varied("MDP", seed) }));
        let preorder = simmin::preorder(&model, &options(Relation::Strong), &()).unwrap();
        let classes = preorder.classes();
        for class in classes {
            let same = |&t: &usize| preorder.holds(class[0], t) && preorder.holds(t, class[0]);
            assert_eq!(*class, (0..model.size().states).filter(same).collect::<Vec<_>>());
        }
        assert_eq!(classes.concat().len(), model.size().states);
        let below = |a: usize, b: usize| a != b && preorder.holds(classes[a][0], classes[b][0]);
        let all = || 0..classes.len();
        let covers: Vec<_> = all()
            .flat_map(|a| all().map(move |b| (a, b)))
            .filter(|&(a, b)| below(a, b) && !all().any(|c| below(a, c) && below(c, b)))
            .collect();
        assert_eq!(preorder.hasse_edges(), covers);
        for (lower, class) in classes.iter().enumerate() {
            let above: Vec<usize> = covers.iter().filter(|edge| edge.0 == lower).map(|edge| edge.1).collect();
            assert!(class.iter().all(|&state| preorder.covers(state) == above));
        }
    }
}

#[test]
fn the_command_prints_pairs_classes_a_diagram_and_single_answers() {
    let folder = Folder::with(&[("in.tra", "# Transitions (LTS)\n4 4 4\n0 0 3 a\n1 0 3 a\n2 0 3 a\n2 1 3 b\n")]);
    let print = |flags: &str| folder.run(&format!("preorder in.tra {flags}")).succeeds().stdout;
    assert_eq!(print(""), "0 0\n0 1\n0 2\n1 0\n1 1\n1 2\n2 2\n3 0\n3 1\n3 2\n3 3\n");
    assert_eq!(print("--classes"), "0 1\n2\n3\n");
    assert_eq!(print("--classes --actions ignore"), "0 1 2\n3\n");
    assert_eq!(print("--classes --actions ignore --labels init"), "0\n1 2\n3\n");
    assert_eq!(
        print("--dot").lines().filter(|line| line.contains("->")).collect::<Vec<_>>(),
        ["  c0 -> c1;", "  c2 -> c0;"]
    );
    assert_eq!([print("--pair 0 2"), print("--pair 2 0")], ["yes\n", "no\n"]);
    assert_eq!(print("-o pairs.txt"), "");
    assert_eq!(folder.read("pairs.txt"), print(""));
    folder.run("preorder in.tra --pair 0 4").fails_with(&["state 4 does not exist"]);
    folder.run("preorder in.tra -o in.tra").fails_with(&["would overwrite the input"]);
}

#[test]
fn a_chains_actions_count_only_when_asked_for() {
    let folder = Folder::with(&[("in.tra", "# Transitions (CTMC)\n3 2\n0 2 1 a\n1 2 1 b\n")]);
    assert_eq!(folder.run("preorder in.tra --classes").stdout, "0 1\n2\n");
    assert_eq!(folder.run("preorder in.tra --classes --actions keep").stdout, "0\n1\n2\n");
}

#[test]
fn weak_simulation_is_refused_where_it_is_not_defined() {
    let folder = Folder::with(&[("fps.tra", "# Transitions (DTMC)\n2 1\n0 1 0.5\n"), ("mdp.tra", "1 1 1\n0 0 0 1\n")]);
    folder.run("preorder fps.tra --relation weak").fails_with(&["FPS", "--relation strong"]);
    folder.run("mdp.tra out.tra --relation weak").fails_with(&["DTMCs and CTMCs only", "--relation probabilistic"]);
}

/// Each state of a path is simulated by all before it, so there are n (n - 1) / 2 pairs.
fn path(states: usize) -> Folder {
    let rows: String = (1..states).map(|state| format!("{} {state} 1\n", state - 1)).collect();
    Folder::with(&[("in.tra", &format!("{states} {}\n{rows}", states - 1))])
}

#[test]
#[cfg(target_os = "linux")]
fn a_matrix_that_cannot_fit_is_refused_with_its_size_but_a_pair_is_answered() {
    let folder = path(200_000);
    let limited =
        |flags: &str| folder.shell(&format!("ulimit -v 3000000; $SIMMIN preorder in.tra --threads 2 {flags}"));
    assert_contains(&limited("--classes --algorithm basic").fails_with(&["--pair"]).stderr, &["10.0 GB"]);
    assert_eq!([limited("--pair 7 3").stdout, limited("--pair 3 7").stdout], ["yes\n", "no\n"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_sparse_preorder_needs_no_matrix() {
    // A path to a goal, with a further choice in one state. As a matrix, it would take 5 GB for each bit of a pair.
    let rows: String = (1..200_000).map(|state| format!("{state} 0 {} 1\n", state - 1)).collect();
    let folder = Folder::with(&[
        ("in.tra", &format!("200001 200002 200002\n0 0 0 1\n{rows}200000 0 8 1\n200000 1 3 1\n")),
        ("in.lab", "0=\"init\" 1=\"goal\"\n0: 1\n200000: 0\n"),
    ]);
    let run = folder.shell("ulimit -v 1000000; $SIMMIN preorder in.tra --threads 2 --count").succeeds();
    assert_eq!(run.stdout, "states 200001\nclasses 200001\npairs 2\n");
}

#[test]
#[cfg(unix)]
fn a_listing_of_billions_of_pairs_streams_and_ends_quietly_on_a_closed_pipe() {
    let rows: String = (0..100_000).map(|state| format!("{state} {state} 1\n")).collect();
    let folder = Folder::with(&[("in.tra", &format!("100000 100000\n{rows}"))]);
    assert_eq!(folder.run("preorder in.tra --count --json").json()["pairs"], 9_999_900_000u64);
    for (flags, start) in [("", "0 0\n0 1\n"), ("--json", "{\n  \"states\": 100000,\n")] {
        let run = folder.shell(&format!("($SIMMIN preorder in.tra {flags}; echo $? >code) | head -n 2"));
        assert_eq!([run.stdout, run.stderr, folder.read("code")], [start, "", "0\n"]);
    }
}

#[test]
fn every_form_has_json() {
    let folder = path(3);
    let json = |flags: &str| folder.run(&format!("preorder in.tra --json {flags}")).json();
    let classes = json!([[0], [1], [2]]);
    let warnings = &json("")["warnings"];
    assert!(warnings.is_array());
    for (flags, mut want) in [
        ("", json!({"pairs": [[0, 0], [1, 0], [1, 1], [2, 0], [2, 1], [2, 2]]})),
        ("--count", json!({"classes": 3, "pairs": 3})),
        ("--classes", json!({"classes": classes})),
        ("--dot", json!({"classes": classes, "edges": [[1, 0], [2, 1]]})),
        ("--pair 2 1", json!({"holds": true})),
        ("--pair 1 2", json!({"holds": false})),
    ] {
        want["states"] = json!(3);
        want["warnings"] = warnings.clone();
        assert_eq!(json(flags), want, "{flags}");
    }
}

#[test]
fn a_spent_budget_is_an_error_of_its_own_kind_and_names_no_flag() {
    let model = Folder::new().load(&random::model(3, Shape { states: 60, ..Shape::of("MDP") }));
    let mut options = options(Relation::Strong);
    options.max_pairs = Some(0);
    let error = simmin::preorder(&model, &options, &()).err().unwrap();
    assert_eq!(error.kind(), ErrorKind::OutOfBudget);
    assert!(!error.to_string().contains("--"), "{error}");
}

#[test]
fn weak_simulation_by_a_slower_state_is_refuted_without_opening_pairs() {
    // Two ladders up to state 0. The one of the even states has a slower last rung.
    let rungs: String = (3..=40).map(|state| format!("{state} {0} 1\n{0} {state} 1\n", state - 2)).collect();
    let folder = Folder::with(&[
        ("in.tra", &format!("# Transitions (CTMC)\n41 78\n1 0 2\n2 0 1\n{rungs}")),
        ("in.lab", "0=\"init\" 1=\"goal\"\n0: 1\n40: 0\n"),
    ]);
    let ask = |flags: &str| folder.run(&format!("preorder in.tra --relation weak --pair {flags}"));
    for pair in ["21 22", "22 39"] {
        assert_eq!(ask(&format!("{pair} --max-pairs 0")).stdout, "no\n");
        assert_eq!(ask(&format!("{pair} --algorithm incremental")).stdout, "no\n");
        ask(&format!("{pair} --algorithm incremental --max-pairs 0")).fails_with(&["budget"]);
    }
    assert_eq!(ask("22 21").stdout, "yes\n");
}
