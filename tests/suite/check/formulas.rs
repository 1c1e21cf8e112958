//! Properties of every form, against the reference checker.

use fastrand::Rng;
use simmin::{ModelBuilder, ModelType, Verdict};

use super::{answer, assert_holds, number};
use crate::reference::checker::Checker;
use crate::reference::formula::parse_file;
use crate::support::Folder;
use crate::support::random::{self, Shape, seeds};
use crate::support::random_property::Generator;

#[test]
fn random_properties_have_the_values_of_the_reference() {
    let folder = Folder::new();
    let mut answered = 0;
    for (kind, seed) in ["DTMC", "CTMC", "MDP"].into_iter().flat_map(|kind| seeds(120).map(move |seed| (kind, seed))) {
        let shape = Shape { states: 5, has_rewards: true, has_deadlocks: seed % 4 == 1, ..Shape::of(kind) };
        let plain = if seed % 3 == 0 { random::model(seed, shape) } else { random::with_two_ends(seed, shape) };
        let model = folder.load(&plain);
        for property in (Generator { random: Rng::with_seed(seed), model: &plain }).any_forms() {
            let what = format!("{kind} {seed}: {property}");
            let mut options = simmin::CheckOptions::default();
            options.properties.add_text(&property).unwrap();
            let found =
                simmin::check(&model, &options, &()).unwrap_or_else(|error| panic!("{what}: {error}")).remove(0);
            let reference = || Checker(&plain.with_deadlock_loops()).result(&parse_file(&format!("{property};"))[0]);
            let ends = match found.verdict {
                Verdict::Number(only) => [only, only],
                Verdict::Range(least, greatest) => [least, greatest],
                Verdict::Truth(truth) => {
                    assert_eq!(f64::from(truth), reference()[0], "{what}");
                    continue;
                }
                Verdict::Missing(missing) => {
                    assert!(missing.starts_with("LTL") || missing.ends_with("E and A"), "{what}: {missing}");
                    continue;
                }
                _ => panic!("{what}: {found:?}"),
            };
            for (bounds, value) in ends.into_iter().zip(reference()) {
                assert!(bounds.lower <= value + 1e-7 && value - 1e-7 <= bounds.upper, "{what}: {value}, {bounds:?}");
                assert!(found.is_precise || value.abs() < 1e-7, "{what}: {bounds:?}");
            }
            answered += 1;
        }
    }
    assert!(answered > 2 * seeds(120).end, "{answered}");
}

/// A coin is tossed until it shows heads. Each toss costs `cost`.
fn tosses(cost: f64) -> simmin::Model {
    let mut builder = ModelBuilder::new(ModelType::Dtmc, 2);
    builder.label("init", [0]).label("heads", [1]).variable("s", [0, 1]);
    builder.choice(0, [(0, 0.7), (1, 0.3)]).reward("cost", cost);
    builder.choice(1, [(1, 1.0)]);
    builder.build().unwrap()
}

#[test]
fn bounds_on_rewards_count_what_has_been_earned() {
    let within = |tosses: i32| 1.0 - 0.7f64.powi(tosses);
    let cases = [
        (r#"rew{"cost"}<=0.3"#, within(3)),
        (r#"rew{"cost"}<0.3"#, within(2)),
        (r#"rew{"cost"}<=0.35"#, within(3)),
        (r#"rew{"cost"}>=0.3"#, 1.0 - within(2)),
        (r#"rew{"cost"}>0.3"#, 1.0 - within(3)),
        (r#"rew{"cost"}[0.2,0.4]"#, within(4) - within(1)),
        (r#"rew{"cost"}>=0.2,steps<=5"#, within(5) - within(1)),
        (r#"rew{"cost"}<=0.2,steps>=5"#, within(2)),
        (r#"rew{"cost"}<=4"#, within(40)),
        (r#"rew{"cost"}>=0.2,steps<=50"#, within(50) - within(1)),
        (r#"rew{"cost"}<0"#, 0.0),
    ];
    for (limits, value) in cases {
        assert_holds(number(&tosses(0.1), &format!(r#"P=? [ F^{{{limits}}} "heads" ]"#)), value, 1e-14, limits);
    }
}

#[test]
fn a_threshold_is_decided_only_by_the_bounds() {
    let model = tosses(1.0);
    for (threshold, verdict) in
        [("0.5099999999", Verdict::Truth(true)), ("0.5100000001", Verdict::Truth(false)), ("0.51", Verdict::Undecided)]
    {
        assert_eq!(answer(&model, &format!(r#"P>={threshold} [ F<=2 "heads" ]"#)).verdict, verdict);
    }
    // A float cannot tell this probability from 1.
    assert_eq!(answer(&model, r#"P>=1 [ F<=5000 "heads" ]"#).verdict, Verdict::Truth(false));
    let Verdict::Number(nested) = answer(&model, r#"P=? [ X P>=0.51 [ F<=2 "heads" ] ]"#).verdict else { panic!() };
    assert!(nested.lower <= 0.3 && nested.upper == 1.0, "{nested:?}");
}

#[test]
fn mass_that_a_row_lacks_reaches_nothing() {
    let folder =
        Folder::with(&[("in.tra", "2 3\n0 0 0.5\n0 1 0.25\n1 1 1\n"), ("in.lab", "0=\"init\" 1=\"a\"\n0: 0\n1: 1\n")]);
    let mut reading = simmin::ReadOptions::default();
    reading.model_type = Some(ModelType::Dtmc);
    let model = simmin::read(folder.path("in.tra"), &reading, &()).unwrap();
    for (property, value) in [
        (r#"P=? [ F "a" ]"#, 0.5),
        (r#"P=? [ X !"a" ]"#, 0.5),
        (r#"P=? [ G<=1 !"a" ]"#, 0.75),
        (r#"S=? [ true ]"#, 0.5),
    ] {
        assert_holds(number(&model, property), value, 0.0, property);
    }
}
