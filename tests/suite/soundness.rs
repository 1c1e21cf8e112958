//! Random properties on random models: the value before minimising against the value after.

use std::collections::BTreeMap;

use simmin::{MinimiseOptions, Relation};

use crate::reference::checker::Checker;
use crate::reference::formula::parse_file;
use crate::support::Folder;
use crate::support::plain::Plain;
use crate::support::random::{self, Shape, seeds};
use crate::support::random_property::Generator;

pub fn assert_same_results(before: &Plain, properties: &str, after: &Plain, rewritten: &str, seed: u64) {
    let before = before.with_deadlock_loops();
    let (originals, rewrites) = (parse_file(properties), parse_file(rewritten));
    assert_eq!(originals.len(), rewrites.len());
    for (original, rewrite) in originals.iter().zip(&rewrites) {
        let (want, got) = (Checker(&before).result(original), Checker(after).result(rewrite));
        let is_close = want
            .iter()
            .zip(got)
            .all(|(&want, got)| want == got || (want - got).abs() <= 1e-7 * (1.0 + want.abs().min(got.abs())));
        assert!(is_close, "seed {seed}: {want:?} became {got:?}\n{properties}\n{rewritten}\n{before:?}\n{after:?}");
    }
}

fn model(kind: &'static str, seed: u64, states: usize) -> Plain {
    random::model(seed, Shape { has_rewards: true, has_deadlocks: seed.is_multiple_of(3), states, ..Shape::of(kind) })
}

/// Returns how often each reduction was chosen.
fn check_random_properties(
    kind: &'static str,
    count: u64,
    states: usize,
    make: impl Fn(&mut Generator) -> Vec<String>,
) -> BTreeMap<String, u32> {
    let folder = Folder::new();
    let mut chosen = BTreeMap::new();
    for seed in seeds(count) {
        let plain = model(kind, seed, states);
        let properties = make(&mut Generator { random: fastrand::Rng::with_seed(!seed), model: &plain }).join(";\n");
        let mut options = MinimiseOptions::default();
        options.properties.add_text(&properties).unwrap_or_else(|error| panic!("{error}"));
        let other = if plain.is_chain() { Relation::Weak } else { Relation::Probabilistic };
        options.relation = [None, None, None, Some(other), Some(Relation::Bisimulation)][seed as usize % 5];
        options.eliminate = seed % 2 == 0;
        options.max_pairs = (seed % 7 == 0).then_some(seed % 5);
        let outcome = match folder.minimise(&folder.load(&plain), &options) {
            Ok((quotient, after)) => {
                assert_same_results(&plain, &properties, &after, quotient.properties().unwrap(), seed);
                format!(
                    "{}{}",
                    if quotient.report().is_directed { "directed " } else { "" },
                    quotient.report().relation
                )
            }
            Err(error) => {
                assert!(
                    options.relation == Some(other) && error.to_string().contains("could change a result"),
                    "seed {seed}: {error}"
                );
                "refused".into()
            }
        };
        *chosen.entry(outcome).or_default() += 1;
    }
    chosen
}

fn any_form(generator: &mut Generator) -> Vec<String> {
    generator.any_forms()
}

#[track_caller]
fn assert_all_seen(chosen: &BTreeMap<String, u32>, outcomes: &[&str]) {
    assert!(outcomes.iter().all(|outcome| chosen.get(*outcome).is_some_and(|&count| count >= 10)), "{chosen:?}");
}

#[test]
fn properties_of_dtmcs_keep_their_values() {
    assert_all_seen(
        &check_random_properties("DTMC", 1500, 9, any_form),
        &["weak", "strong", "bisimulation", "refused"],
    );
}

#[test]
fn properties_of_ctmcs_keep_their_values() {
    assert_all_seen(
        &check_random_properties("CTMC", 1500, 9, any_form),
        &["weak", "strong", "bisimulation", "refused"],
    );
}

#[test]
fn properties_of_mdps_keep_their_values() {
    let outcomes = ["directed strong", "directed probabilistic", "strong", "probabilistic", "bisimulation", "refused"];
    assert_all_seen(&check_random_properties("MDP", 1500, 6, any_form), &outcomes);
}

#[test]
fn directed_simulation_keeps_probabilities_in_larger_mdps() {
    let one_goal = |generator: &mut Generator| {
        let (direction, constraint) =
            (generator.random.choice(["min", "max"]).unwrap(), generator.random.choice(["true", "(!\"b\")"]).unwrap());
        let deadlines = generator.random.choice([&[""][..], &["<=3", "<=6", "<=11", ""]]).unwrap();
        deadlines.iter().map(|deadline| format!("P{direction}=? [ {constraint} U{deadline} \"a\" ]")).collect()
    };
    assert_all_seen(
        &check_random_properties("MDP", 1000, 30, one_goal),
        &["directed strong", "directed probabilistic"],
    );
}

#[test]
fn directed_simulation_keeps_expected_rewards() {
    let one_goal =
        |generator: &mut Generator| vec![format!("R{}=? [ F x>=1 ]", generator.random.choice(["min", "max"]).unwrap())];
    assert_all_seen(&check_random_properties("MDP", 1000, 6, one_goal), &["directed strong", "directed probabilistic"]);
}

#[test]
fn the_default_quotient_keeps_what_its_summary_says() {
    let folder = Folder::new();
    for (kind, relation, template) in [
        (
            "MDP",
            Relation::Strong,
            "P@=? [ \"a\" U<=4 \"b\" ];\nP@=? [ G F \"a\" ];\nR{\"s\"}@=? [ F \"b\" | \"deadlock\" ];\nR@=? [ C<=4 ]",
        ),
        ("MDP", Relation::Probabilistic, "P@=? [ (F \"a\") & (F \"b\") ];\nR{\"s\"}@=? [ F \"a\" ];\nR@=? [ I=3 ]"),
        ("DTMC", Relation::Strong, "P=? [ X P>0.371 [ F<=2 \"a\" ] ];\nS=? [ \"b\" ];\nR{\"s\"}=? [ F \"a\" ]"),
        ("DTMC", Relation::Weak, "P=? [ \"a\" U P>0.371 [ F \"b\" ] ];\nP=? [ F G \"a\" ];\nP=? [ F \"deadlock\" ]"),
        ("CTMC", Relation::Weak, "P=? [ \"a\" U[0.2,0.9] \"b\" ];\nS=? [ \"a\" ];\nR{\"r\"}=? [ C<=1.5 ]"),
    ] {
        for seed in seeds(150) {
            let plain = model(kind, seed, if kind == "MDP" { 5 } else { 9 });
            let mut options = MinimiseOptions::default();
            options.relation = Some(relation);
            let (_, after) = folder.minimise(&folder.load(&plain), &options).unwrap();
            let properties = template.replace('@', if seed % 2 == 0 { "min" } else { "max" });
            assert_same_results(&plain, &properties, &after, &properties, seed);
        }
    }
}

/// The values are PRISM's.
#[test]
fn the_reference_checker_agrees_with_prism_on_the_fixtures() {
    for (name, property, want) in [
        ("duel", "R{\"tosses\"}=? [ F \"over\" ]", 9.3407202),
        ("duel", "P=? [ F<=10 \"over\" ]", 0.59355789),
        ("pumps", "P=? [ F<=20 \"dry\" ]", 0.00473980),
        ("pumps", "R{\"repairs\"}=? [ C<=20 ]", 3.097782),
        ("relay", "Pmax=? [ F<=8 \"delivered\" ]", 0.9801),
    ] {
        let folder = Folder::with_fixtures();
        folder.run(&format!("{name}.tra out.tra")).succeeds();
        let got = Checker(&Plain::read(&folder.path("out"))).result(&parse_file(property)[0])[0];
        assert!((got - want).abs() < 1e-5 * want, "{name}, {property}: {got}");
    }
}
