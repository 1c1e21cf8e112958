//! Random models: the exact quotient has the input's values, and its certificate holds.

use std::collections::BTreeSet;

use simmin::{MinimiseOptions, ReadOptions, Relation};

use super::{Case, KINDS, input_labels};
use crate::reference::fractions::results;
use crate::soundness::assert_same_results;
use crate::support::Folder;
use crate::support::fractional::Fractional;
use crate::support::random::{self, Shape, seeds};

#[test]
fn a_quotient_has_the_values_of_its_input_and_is_verified() {
    let folder = Folder::new();
    let mut steps = BTreeSet::new();
    for seed in seeds(800) {
        let case = Case::new(seed, KINDS[seed as usize % 4], true);
        case.model.write(&folder.path("in"), &input_labels());
        let Some(_) = case.certify_if_fit(&folder, "in.tra", "out.tra") else { continue };
        steps.extend(case.assert_verified(&folder, "in.tra", "out.tra"));
        let (after, _) = Fractional::read(&folder.path("out"), &case.model.kind);
        let rewritten = folder.read("out.props");
        match results(&case.model, &case.properties) {
            Some(wanted) => assert_eq!(Some(wanted), results(&after, &rewritten), "{case}\n{rewritten}"),
            None => assert_same_results(&case.model.rounded(), &case.properties, &after.rounded(), &rewritten, seed),
        }
    }
    let all = "absorb aim best collapse decide drop eliminate embed horizon keep merge weak";
    assert_eq!(steps.into_iter().collect::<Vec<_>>().join(" "), all);
}

#[test]
fn every_format_is_verified_from_a_source() {
    let folder = Folder::new();
    for seed in seeds(300) {
        let mut case = Case::new(seed, KINDS[seed as usize % 4], true);
        if seed % 4 == 2 {
            case.model = case.model.with_waiting(&mut case.random);
        }
        folder.write("in.prism", case.model.source());
        let output = ["out.drn", "out.umb", "out.tra", "out.pexp", "out.drn.gz"]
            [seed as usize % if seed % 4 == 2 { 2 } else { 5 }];
        if case.certify_if_fit(&folder, "in.prism", output).is_some() {
            case.assert_verified(&folder, "in.prism", output);
        }
    }
}

#[test]
fn without_properties_it_is_as_small_as_in_doubles() {
    for seed in seeds(300) {
        let folder = Folder::new();
        let kind = KINDS[seed as usize % 4];
        let plain = random::model(seed, Shape { has_rewards: seed % 3 == 0, ..Shape::of(kind) });
        let model = Fractional::of(&plain);
        model.write(&folder.path("in"), &input_labels());
        let coarser = if kind == "MDP" { Relation::Probabilistic } else { Relation::Weak };
        let mut options = MinimiseOptions::default();
        options.relation = Some([Relation::Strong, Relation::Bisimulation, coarser][(seed / 12) as usize % 3]);
        let rounded = simmin::read(folder.path("in.tra"), &ReadOptions::default(), &()).unwrap();
        let wanted = simmin::minimise(&rounded, &options, &()).unwrap();
        options.certify = true;
        let case = Case { seed, random: fastrand::Rng::with_seed(seed), model, properties: String::new(), options };
        let quotient = case.certify(&folder, "in.tra", "out.tra").unwrap();
        assert_eq!(quotient.model().size(), wanted.model().size(), "{case}");
        case.assert_verified(&folder, "in.tra", "out.tra");
    }
}

/// One road takes 150 to 300 steps, and the other 350 to 700. Matching them step by step takes thousands of pairs.
#[test]
fn a_road_that_is_sure_to_be_shorter_needs_no_matches() {
    let source = "mdp module m road : [0..2]; left : [-1..700] init 1;
        [] road=0 -> (road'=1) & (left'=300);
        [] road=0 -> (road'=2) & (left'=700);
        [] road>0 & left>0 -> road/5 : (left'=left-1) + 1-road/5 : (left'=left-2);
        endmodule";
    let folder = Folder::with(&[("in.prism", source)]);
    for (direction, states) in [("max", 302), ("min", 702)] {
        let asked = format!("--property 'P{direction}=? [ F<=400 left<1 ]' --certificate out.cert");
        let summary = folder.run(&format!("in.prism out.tra {asked} --json")).succeeds().json();
        assert_eq!(summary["after"]["states"], states);
        let certificate = folder.read("out.cert");
        assert!(certificate.contains("\noutrun\n") && certificate.lines().count() < 200, "{certificate}");
        folder.run(&format!("verify in.prism out.tra {asked}")).succeeds();
    }
}
