//! What `least` promises: minimising again changes nothing, and the numbering does not matter.

use fastrand::Rng;
use simmin::{MinimiseOptions, Relation};

use crate::support::Folder;
use crate::support::plain::Plain;
use crate::support::random::{self, Shape, seeds};
use crate::support::random_property::Generator;

/// The relation, and whether to eliminate.
type Mode = (Option<Relation>, bool);

fn options(properties: &str, mode: Mode) -> MinimiseOptions {
    let mut options = MinimiseOptions::default();
    options.properties.add_text(properties).unwrap();
    (options.relation, options.eliminate) = mode;
    options
}

/// Whether the quotient was said to be least.
fn keeps_its_word(folder: &Folder, plain: &Plain, properties: &str, mode: Mode, seed: u64) -> bool {
    let Ok((quotient, once)) = folder.minimise(&folder.load(plain), &options(properties, mode)) else {
        return false;
    };
    assert!(!quotient.report().is_budget_spent, "seed {seed}");
    if !quotient.report().is_least {
        return false;
    }
    let context = format!("seed {seed}, {mode:?}: {properties}\n{plain:?}");
    let (_, twice) = folder.minimise(quotient.model(), &options(quotient.properties().unwrap(), mode)).unwrap();
    let rows = |plain: &Plain| plain.states.iter().map(|state| state.choices.clone()).collect::<Vec<_>>();
    assert_eq!(rows(&twice), rows(&once), "{context}");
    // Such a filter means another state once the numbering has changed.
    if !properties.contains("first") {
        let shuffled = folder.load(&random::shuffled(plain, seed));
        let other = simmin::minimise(&shuffled, &options(properties, mode), &()).unwrap();
        assert_eq!(other.model().size(), quotient.model().size(), "{context}");
    }
    true
}

fn check(kind: &'static str, count: u64, states: usize, make: impl Fn(&mut Generator) -> Vec<String>) {
    let folder = Folder::new();
    let is_least = |&seed: &u64| {
        let model = if seed % 2 == 1 { random::model } else { random::with_two_ends };
        let plain = model(seed, Shape { has_rewards: true, states, ..Shape::varied(kind, seed) });
        let properties = make(&mut Generator { random: Rng::with_seed(!seed), model: &plain }).join(";\n");
        let other = if plain.is_chain() { Relation::Weak } else { Relation::Probabilistic };
        let relation = [None, None, None, Some(Relation::Strong), Some(other)][seed as usize % 5];
        keeps_its_word(&folder, &plain, &properties, (relation, seed % 3 == 0), seed)
    };
    let least = seeds(count).filter(is_least).count();
    assert!(2 * least > seeds(count).count(), "only {least} were least");
}

#[test]
fn least_is_true_for_properties_of_any_form() {
    ["DTMC", "CTMC", "MDP"].into_iter().for_each(|kind| check(kind, 300, 9, |generator| generator.any_forms()));
}

#[test]
fn least_is_true_for_unbounded_objectives() {
    for (kind, count) in [("DTMC", 300), ("CTMC", 300), ("MDP", 1000)] {
        check(kind, count, 20, |generator| generator.unbounded_objectives());
    }
}

/// Merging two states turns the step between them into a choice that only stays put.
#[test]
fn a_choice_that_merging_makes_idle_goes() {
    let folder = Folder::with(&[
        ("in.tra", "4 6 8\n0 0 1 1\n0 1 2 0.25\n0 1 3 0.75\n1 0 0 1\n1 1 2 0.25\n1 1 3 0.75\n2 0 2 1\n3 0 3 1\n"),
        ("in.lab", "0=\"init\" 1=\"won\"\n0: 0\n2: 1\n"),
    ]);
    let summary = folder.run("in.tra out.tra --json --relation strong --property 'Pmax=? [ F \"won\" ]'").json();
    assert_eq!((&summary["after"]["choices"], &summary["least"]), (&3.into(), &true.into()));
}

/// The goals differ only in a state that cannot be reached, so a second run would direct its simulation.
#[test]
fn a_quotient_that_would_be_planned_otherwise_is_not_called_least() {
    let folder = Folder::with(&[
        ("in.tra", "4 5 7\n0 0 1 0.5\n0 0 2 0.5\n0 1 1 0.25\n0 1 2 0.75\n1 0 1 1\n2 0 2 1\n3 0 3 1\n"),
        ("in.lab", "0=\"init\" 1=\"a\" 2=\"b\"\n0: 0\n1: 1 2\n3: 2\n"),
    ]);
    let line = "in.tra out.tra --property 'Pmax=? [ F<=3 \"a\" ]; Pmax=? [ F<=3 \"b\" ]'";
    let summary = folder.run(&format!("{line} --json")).json();
    assert_eq!((&summary["least"], &summary["budget_spent"]), (&false.into(), &false.into()));
    assert!(!folder.run(line).succeeds().stdout.contains("budget"));
}
