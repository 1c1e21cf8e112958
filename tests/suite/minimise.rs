//! Quotients against the naive reference, their laws, and the options of the main job.

mod eliminate;
mod horizon;
mod least;
pub mod lift;

use simmin::{Actions, LpSolver, MinimiseOptions, Relation};

use crate::preorder::{options, relations};
use crate::reference::simulation::Rules;
use crate::support::plain::{Choice, Plain, State};
use crate::support::random::{self, Shape, seeds};
use crate::support::{Folder, assert_contains};

fn minimising(relation: Relation) -> MinimiseOptions {
    let mut options = MinimiseOptions::default();
    (options.relation, options.actions) = (Some(relation), Some(Actions::Keep));
    options
}

fn is_least_and_equivalent(folder: &Folder, plain: &Plain, relation: Relation, seed: u64) {
    let (quotient, written) = folder.minimise(&folder.load(plain), &minimising(relation)).unwrap();
    let complete = plain.with_deadlock_loops();
    let want = Rules { relation, is_exact: true }.least_size(&complete);
    // Where the relation is not transitive, the size depends on the order in which choices go.
    let has_one_least = (plain.kind.as_str(), relation) != ("CTMDP", Relation::Probabilistic);
    let size = (written.states.len(), written.choice_count());
    assert!(
        size <= Rules { relation: Relation::Strong, is_exact: true }.least_size(&complete)
            || relation == Relation::Bisimulation
    );
    assert!(size == want || !quotient.report().is_least, "seed {seed}, {relation}: {plain:?}");
    assert!(quotient.report().is_least || !has_one_least);

    let mut exactly = minimising(relation);
    exactly.lp_solver = LpSolver::Exact;
    assert_eq!(folder.minimise(&folder.load(plain), &exactly).unwrap().1, written, "seed {seed}: the solver matters");
    assert_eq!(
        folder.minimise(quotient.model(), &minimising(relation)).unwrap().1,
        written,
        "seed {seed}: minimising twice"
    );
    let original = folder.load(&complete);
    for (lower, upper) in [(&original, quotient.model()), (quotient.model(), &original)] {
        let comparison = simmin::compare(lower, upper, &options(relation), &()).unwrap();
        assert!(comparison.holds, "seed {seed}, {relation}: {}", comparison.explanation.join("\n"));
    }
    for (index, state) in complete.states.iter().enumerate() {
        let class = quotient.class_of(index).map(|class| &written.states[class]);
        assert!(class.is_none_or(|class| class.observation() == state.observation()));
        assert!(!state.has("init") || class.is_some_and(|class| class.has("init")));
    }
}

/// For chains, this also ties the short cut through bisimulation to the preorder.
#[test]
fn quotients_are_least_equivalent_and_stable() {
    for kind in ["DTMC", "CTMC", "MDP", "CTMDP", "LTS"] {
        for seed in seeds(200) {
            let shape = Shape::varied(kind, seed);
            for relation in relations(kind, shape.has_missing_mass) {
                let has_rewards = seed % 5 == 0 && kind != "CTMDP" && relation != Relation::Weak;
                is_least_and_equivalent(
                    &Folder::new(),
                    &random::model(seed, Shape { has_rewards, ..shape }),
                    relation,
                    seed,
                );
            }
        }
    }
}

#[test]
fn weak_quotients_of_larger_chains_are_least() {
    let folder = Folder::new();
    for (seed, kind) in seeds(150).zip(["DTMC", "DTMC", "CTMC"].into_iter().cycle()) {
        let mut plain = random::model(seed, Shape { states: 30, ..Shape::of(kind) });
        plain.states.iter_mut().take(20).for_each(|state| state.labels.retain(|label| label == "init"));
        is_least_and_equivalent(&folder, &plain, Relation::Weak, seed);
    }
}

#[test]
fn states_with_many_choices_lose_the_same_little_brothers() {
    let folder = Folder::new();
    for seed in seeds(100) {
        let mut plain = random::model(seed, Shape { states: 16, ..Shape::of("MDP") });
        let all: Vec<Choice> = plain.states.iter().flat_map(|state| state.choices.clone()).collect();
        plain.states[0].choices = all.clone();
        plain.states[1] = State { choices: all.into_iter().rev().collect(), ..plain.states[0].clone() };
        is_least_and_equivalent(&folder, &plain, Relation::Strong, seed);
    }
}

/// A rate that is no short fraction switches refinement from whole weights to value classes.
#[test]
fn both_ways_of_signing_find_the_same_classes() {
    let folder = Folder::new();
    for (seed, kind) in seeds(90).zip(["CTMDP", "CTMC", "CTMC"].into_iter().cycle()) {
        let mut plain = random::model(seed, Shape { states: 200, ..Shape::of(kind) });
        let relation = if seed % 3 == 2 { Relation::Weak } else { Relation::Bisimulation };
        let classes = |plain: &Plain| {
            simmin::minimise(&folder.load(plain), &minimising(relation), &())
                .map(|quotient| (0..200).map(|state| quotient.class_of(state)).collect::<Vec<_>>())
                .unwrap()
        };
        let by_weights = classes(&plain);
        plain
            .states
            .iter_mut()
            .flat_map(|state| &mut state.choices)
            .flat_map(|choice| &mut choice.steps)
            .for_each(|step| step.1 *= 1e-30);
        assert_eq!(classes(&plain), by_weights, "seed {seed}");
    }
}

/// Copies of a model, with each step going to a random copy of its target, have that model's quotient.
#[test]
fn output_is_the_same_for_any_number_of_threads() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(7));
    for (kind, scale) in [("MDP", 1.0), ("DTMC", 1.0), ("CTMC", 1e-30)] {
        let mut small = random::model(11, Shape { states: 20_000, has_rewards: kind == "MDP", ..Shape::of(kind) });
        small
            .states
            .iter_mut()
            .flat_map(|state| &mut state.choices)
            .flat_map(|choice| &mut choice.steps)
            .for_each(|step| step.1 *= scale);
        let mut large = Plain { states: [&small.states[..]; 4].concat(), ..small.clone() };
        large
            .states
            .iter_mut()
            .flat_map(|state| &mut state.choices)
            .flat_map(|choice| &mut choice.steps)
            .for_each(|step| step.0 += random.usize(..4) * small.states.len());
        small.write(&folder.path(&format!("small{kind}")));
        large.write(&folder.path(&format!("large{kind}")));
        let run = |input: &str, threads: u32| {
            folder.write("out/out.tra", "");
            folder.run(&format!("{input}{kind}.tra out/out.tra --force --threads {threads}")).succeeds();
            folder.snapshot("out")
        };
        let expected = run("small", 1);
        assert!(expected["out.tra"].len() > 50_000);
        assert!([1, 2, 7].into_iter().all(|threads| run("large", threads) == expected), "{kind}");
    }
}

/// Two hubs over two deep paths. Signing the hubs in every round would take 10^10 steps.
#[test]
fn wide_states_over_a_deep_path_are_merged() {
    let depth = 100_000;
    let mut states = vec![State::default(); 2 * depth + 2];
    for copy in 0..2 {
        let path = 2 + copy * depth..2 + (copy + 1) * depth;
        path.clone()
            .for_each(|state| states[state].choices = vec![Choice::to(&[((state + 1).min(path.end - 1), 1.0)])]);
        states[path.end - 1].add_label("a");
        states[copy].choices = vec![Choice::to(&path.map(|state| (state, 1.0 / depth as f64)).collect::<Vec<_>>())];
        states[copy].add_label("init");
    }
    let folder = Folder::new();
    Plain { kind: "DTMC".into(), states, reward_names: Vec::new() }.write(&folder.path("in"));
    assert_eq!([folder.states_left(""), folder.states_left("--relation weak")], [depth as u64 + 1, 2]);
}

#[test]
fn a_spent_budget_leaves_an_equivalent_model_and_says_so() {
    let folder = Folder::new();
    let mut incomplete = 0;
    for seed in seeds(200) {
        let model = folder.load(&random::model(seed, Shape { states: 14, ..Shape::of("MDP") }));
        let mut limited = MinimiseOptions::default();
        limited.max_pairs = Some(seed % 4);
        let (quotient, least) = (
            simmin::minimise(&model, &limited, &()).unwrap(),
            simmin::minimise(&model, &MinimiseOptions::default(), &()).unwrap(),
        );
        assert!(!quotient.report().is_least || quotient.model().size() == least.model().size());
        assert!(quotient.report().pairs <= seed % 4);
        incomplete += usize::from(quotient.model().size() != least.model().size());
        for (lower, upper) in [(&model, quotient.model()), (quotient.model(), &model)] {
            assert!(simmin::compare(lower, upper, &options(Relation::Strong), &()).unwrap().holds);
        }
    }
    assert!(incomplete > 10);
    assert_contains(
        &Folder::with_fixtures().run("relay.tra out.tra --max-pairs 0").succeeds().stdout,
        &["a smaller one may exist", "--max-pairs"],
    );
}

/// Each round of weak refinement would search the whole walk for its other end.
#[test]
fn weak_refinement_of_a_long_walk_stops_at_the_budget() {
    let rows: String =
        (1..1999).map(|state| format!("{state} {} 0.5\n{state} {} 0.5\n", state - 1, state + 1)).collect();
    let folder = Folder::with(&[
        ("in.tra", &format!("2001 3997\n{rows}2000 1000 1\n")),
        ("in.lab", "0=\"init\" 1=\"won\"\n0: 1\n2000: 0\n"),
    ]);
    for (flags, states, is_least) in [("", 2000, true), ("--max-pairs 100", 2001, false)] {
        let summary = folder.run(&format!("in.tra out.tra --relation weak --json {flags}")).json();
        assert_eq!((&summary["after"]["states"], &summary["least"]), (&states.into(), &is_least.into()));
    }
}

/// State 0 branches to five states, of which four differ from the first in one way each.
fn near_twins() -> Folder {
    Folder::with(&[
        (
            "in.tra",
            "7 7 11\n0 0 1 0.2\n0 0 2 0.2\n0 0 3 0.2\n0 0 4 0.2\n0 0 5 0.2\n1 0 1 1\n2 0 2 1\n3 0 3 1\n4 0 4 1\n5 0 5 1 tick\n6 0 0 1\n",
        ),
        ("in.lab", "0=\"init\" 1=\"deadlock\" 2=\"a\" 3=\"b\"\n0: 0 3\n2: 2\n6: 2\n"),
        ("in.sta", "(x,y)\n0:(0,0)\n1:(0,1)\n2:(0,2)\n3:(0,3)\n4:(1,4)\n5:(0,5)\n6:(0,6)\n"),
        ("in.srew", "# Reward structure \"r\"\n7 1\n3 2\n"),
    ])
}

#[test]
fn options_choose_what_tells_states_apart() {
    let folder = near_twins();
    for (flags, states) in [
        ("", 4),
        ("--no-rewards", 3),
        ("--rewards r --labels b", 3),
        ("--no-rewards --labels b", 2),
        ("--no-rewards --labels init", 2),
        ("--no-rewards --labels ''", 1),
        ("--actions keep", 5),
        ("--label 'odd=x=1'", 5),
        ("--keep-vars x", 5),
    ] {
        assert_eq!(folder.states_left(flags), states, "{flags}");
    }
    assert_eq!(folder.read("out.sta"), "(simmin_class,x)\n0:(0,0)\n1:(1,0)\n2:(2,0)\n3:(3,0)\n4:(4,1)\n");
    folder.states_left("--map map.txt");
    assert_eq!(folder.read("map.txt"), "0 0\n1 1\n2 2\n3 3\n4 1\n5 1\n6 -\n");
    folder.run("in.tra out.tra --labels c").fails_with(&["no label \"c\"", "init, deadlock, a, b"]);
    folder.run("in.tra out.tra --rewards q").fails_with(&["no reward structure \"q\"", "it has r"]);
    folder.run("in.tra out.tra --keep-vars z").fails_with(&["no variable z", "x, y"]);
}

#[test]
fn the_sta_file_is_read_only_when_it_is_needed() {
    let folder = near_twins();
    folder.write("in.sta", "broken");
    assert_eq!([folder.states_left(""), folder.states_left("--property 'Pmax=? [ F \"a\" ]'")], [4, 3]);
    folder.run("in.tra out.tra --keep-vars x").fails_with(&["in.sta:1"]);
}

#[test]
fn a_model_without_labels_collapses_with_a_warning() {
    let folder = Folder::with(&[("in.tra", "2 2\n0 1 1\n1 0 1\n")]);
    assert_contains(&folder.run("in.tra out.tra").succeeds().stderr, &["collapses", "--keep-vars", "--props"]);
    assert_eq!(near_twins().run("in.tra out.tra").stderr, "");
}

#[test]
fn deadlocks_and_missing_mass_are_not_simulated_away() {
    let folder = Folder::with(&[("in.tra", "3 4 4\n0 0 1 1\n0 1 2 1\n0 2 2 0.5\n2 0 2 1\n")]);
    folder.run("in.tra out.tra").succeeds();
    assert_eq!(folder.read("out.tra"), "3 5 5\n0 0 1 1\n0 1 2 0.5\n0 2 2 1\n1 0 1 1\n2 0 2 1\n");
    assert_contains(&folder.read("out.lab"), &["0: 0\n1: 1\n"]);
    assert_contains(&folder.run("in.tra out.tra --labels init").stderr, &["deadlock states were merged"]);
}

#[test]
fn a_weak_quotient_keeps_divergence_and_has_no_false_deadlock() {
    let tra = "# Transitions (DTMC)\n5 7\n0 0 0.5\n0 1 0.25\n0 2 0.25\n1 3 1\n2 4 1\n3 1 1\n4 4 1\n";
    let folder = Folder::with(&[("in.tra", tra), ("in.lab", "0=\"init\" 1=\"deadlock\" 2=\"a\"\n0: 0\n4: 2\n")]);
    folder.run("in.tra out.tra --relation weak").succeeds();
    assert_eq!(folder.read("out.tra"), "4 5\n0 1 0.5\n0 2 0.5\n1 1 1\n2 3 1\n3 3 1\n");
    assert!(folder.read("out.lab").ends_with("\n0: 0\n3: 2\n"));
}

#[test]
fn rewards_that_a_relation_cannot_keep_are_left_out_or_refused() {
    let folder = Folder::with_fixtures();
    assert_contains(&folder.run("pumps.tra out.tra --relation weak").succeeds().stderr, &["\"repairs\" is left out"]);
    assert_eq!(Plain::read(&folder.path("out")).reward_names, ["downtime"]);
    folder.run("duel.tra out.tra --relation weak --rewards heads").fails_with(&["\"heads\" cannot be preserved"]);
    folder.write("cpa.tra", "# Transitions (CTMDP)\n1 2 2\n0 0 0 1\n0 1 0 2\n");
    folder.write("cpa.srew", "1 1\n0 1\n");
    assert_contains(&folder.run("cpa.tra small.tra").succeeds().stderr, &["left out", "slower choices"]);
}

#[test]
fn a_chain_can_keep_its_actions_but_is_never_written_with_parallel_transitions() {
    let folder = Folder::with(&[(
        "in.tra",
        "# Transitions (CTMC)\n4 6\n0 1 1 go\n0 2 1 go\n1 3 1 a\n1 3 3 b\n2 3 4 a\n3 3 1\n",
    )]);
    assert_contains(&folder.run("in.tra out.tra --actions keep").succeeds().stderr, &["parallel transitions"]);
    assert_eq!(folder.read("out.tra"), "4 5\n0 1 1 go\n0 2 1 go\n1 3 4\n2 3 4 a\n3 3 1\n");
    assert_eq!(folder.states_left(""), 3);
}
