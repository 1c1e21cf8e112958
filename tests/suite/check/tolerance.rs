//! `--tolerance`, and answers on models that are infinite.

use fastrand::Rng;
use simmin::{Estimate, MinimiseOptions, Model, ReadOptions, Reduction, Verdict};

use super::{answer, assert_holds, number};
use crate::support::random::seeds;
use crate::support::{Folder, assert_contains, project};

/// Two queues in a row, which are seldom long.
fn queues(kind: &str, random: &mut Rng) -> String {
    let [arrive, pass, leave] = [1..3, 4..8, 4..8].map(|range| random.u8(range));
    let updates = ["(x'=min(x+1,30))", "(x'=max(x-1,0)) & (y'=min(y+min(x,1),30))", "(y'=max(y-1,0))"];
    let step = |weights: [u8; 3], more: &str| {
        let total = if kind.ends_with("ctmc") || !more.is_empty() { 1 } else { weights.iter().sum() };
        let branches = weights.iter().zip(updates).map(|(weight, update)| format!("{weight}/{total} : {update}{more}"));
        branches.collect::<Vec<_>>().join(" + ")
    };
    let commands = match kind {
        "mdp" => {
            format!("[go] true -> {};\n[] y>1 -> {};", step([arrive, pass, leave], ""), step([arrive, pass, 9], ""))
        }
        "ma" => format!(
            "<> !c -> {};\n[] c -> (c'=false);\n[] c & y>1 -> (c'=false) & (y'=y-1);\n[go] false -> true;",
            step([arrive, pass, leave], " & (c'=true)")
        ),
        _ => format!("[go] true -> {};", step([arrive, pass, leave], "")),
    };
    format!(
        "{kind}\nmodule queues\nx : [0..30]; y : [0..30]; c : bool;\n{commands}\nendmodule\n\
         rewards \"length\" true : x+y; endrewards\nrewards \"steps\" [go] y>0 : 2; endrewards\n"
    )
}

/// A property of each form, by its name in the table of what is sound. `#` is the direction, and `@` a bound.
const FORMS: [(&str, &str); 10] = [
    ("reach", "P#=? [ y<2 U x=3 ]"),
    ("deadline", "P#=? [ F<=@ y=4 ]"),
    ("window", "P#=? [ F[1,@] x=3 ]"),
    ("next", "P#=? [ X x=1 ]"),
    ("ltl", "P#=? [ !(x<3 U<=@ y=2) ]"),
    ("reward over", "R{\"length\"}#=? [ I=@ ]"),
    ("step rewards", "R{\"steps\"}#=? [ C<=@ ]"),
    ("nested", "P#=? [ F<=@ P>0.317 [ F<=2 x=3 ] ]"),
    ("local", "x + P#=? [ G<=@ x<3 ]"),
    ("threshold", "P<0.0317 [ F<=@ y=4 ]"),
];

fn estimate(model: &Model, property: &str) -> (f64, f64) {
    match answer(model, property).verdict {
        Verdict::Number(Estimate { lower, upper, .. }) => (lower, upper),
        Verdict::Truth(truth) => (truth.into(), truth.into()),
        verdict => panic!("{property}: {verdict:?}"),
    }
}

#[test]
fn the_error_is_within_its_bound_for_every_type_and_form_of_the_table() {
    let manual = std::fs::read_to_string(project("docs/soundness.md")).unwrap();
    let row: Vec<&str> =
        manual.lines().rfind(|line| line.starts_with("| `unlikely_states` | DTMC")).unwrap().split(" | ").collect();
    let folder = Folder::new();
    for kind in row[1].split(", ").map(str::to_lowercase) {
        for (seed, form) in seeds(1).flat_map(|seed| row[2].split(", ").map(move |form| (seed, form))) {
            folder.write("in.prism", queues(&kind, &mut Rng::with_seed(seed + form.len() as u64)));
            let is_max = (seed as usize + form.len()).is_multiple_of(2);
            let direction = if kind.ends_with("mc") { "" } else { ["min", "max"][usize::from(is_max)] };
            let property = FORMS.iter().find(|known| known.0 == form).unwrap().1.replace('#', direction);
            let property = property.replace('@', if kind == "ctmc" || kind == "ma" { "1" } else { "60" });
            let whole = simmin::read(folder.path("in.prism"), &ReadOptions::default(), &()).unwrap();
            let (lower, upper) = estimate(&whole, &property);
            let mut options = MinimiseOptions::default();
            options.properties.add_text(&property).unwrap();
            options.eliminate = true;
            options.tolerance = Some([1e-2, 1e-4][form.len() / 2 % 2]);
            let built = simmin::read(folder.path("in.prism"), &options.narrowed(&ReadOptions::default()), &()).unwrap();
            for model in [&whole, &built] {
                let quotient = simmin::minimise(model, &options, &()).unwrap();
                let report = quotient.report();
                let what = format!("{kind} {seed}: {property}: {report:?}");
                let error = report.error_bound.unwrap_or(0.0);
                assert!(error <= options.tolerance.unwrap(), "{what}");
                assert_eq!(
                    report.reductions.contains(&Reduction::UnlikelyStates),
                    report.error_bound.is_some(),
                    "{what}"
                );
                // Settling leaves few states of some, and a Markov automaton may earn at once.
                let is_sure_to_shrink = std::ptr::eq(model, &whole) && !(kind == "ma" && form == "step rewards");
                assert!(report.error_bound.is_some() || !is_sure_to_shrink, "{what}");
                let (below, above) = estimate(quotient.model(), quotient.properties().unwrap());
                assert!(
                    below <= upper * (1.0 + error) && lower * (1.0 - error) <= above,
                    "{below} for {lower}, {what}"
                );
            }
        }
    }
}

/// Each customer has a server, so their number has a Poisson distribution.
const ENDLESS: &str = "ctmc
module queue
    n : int init 0;
    [] true -> 20 : (n'=n+1);
    [] n>0 -> n : (n'=n-1);
endmodule
rewards true : n; endrewards
";

#[test]
fn an_infinite_queue_has_its_known_values() {
    let folder = Folder::with(&[("queue.prism", ENDLESS)]);
    let mean = 20.0 * (1.0 - f64::exp(-2.0));
    for (property, value) in
        [("R=? [ I=2 ]", mean), ("R=? [ C<=2 ]", 40.0 - mean), ("P=? [ F[2,2] n=0 ]", f64::exp(-mean))]
    {
        let mut options = simmin::CheckOptions::default();
        options.properties.add_text(property).unwrap();
        let found = simmin::check(&folder.path("queue.prism"), &options, &()).unwrap().remove(0);
        let (Verdict::Number(bounds), true) = (&found.verdict, found.is_precise) else { panic!("{found:?}") };
        assert_holds(*bounds, value, 1e-14, property);
    }
    let summary = folder.run("queue.prism out.tra --property 'R=? [ I=2 ]' --tolerance 1e-6 --json").succeeds().json();
    assert!(summary["error_bound"].as_f64().unwrap() <= 1e-6 && summary["after"]["states"].as_u64() < Some(150));
    let quotient = simmin::read(folder.path("out.tra"), &ReadOptions::default(), &()).unwrap();
    assert_holds(number(&quotient, &folder.read("out.props")), mean, 1e-6, "the quotient");
}

#[test]
fn a_walk_that_may_drift_off_gets_only_the_bounds_that_hold() {
    let walk = |up: f64| {
        format!("dtmc\nmodule walk\nn : int init 1;\n[] true -> {up} : (n'=n+1) + 1-{up} : (n'=n-1);\nendmodule\n")
    };
    let folder = Folder::with(&[("down.prism", &walk(0.25)), ("up.prism", &walk(0.75))]);
    let check = |name: &str| {
        folder.run(&format!("check {name} --property 'P=? [ F n=0 ]' --max-states 3000 --json")).succeeds()
    };
    let down = check("down.prism").json();
    assert!(down[0]["precise"] == true && down[0]["upper"] == 1.0, "{down}");
    let up = check("up.prism");
    assert_contains(&up.stderr, &["from the likely states alone"]);
    let up = up.json();
    assert!((0.333..=1.0 / 3.0).contains(&up[0]["lower"].as_f64().unwrap()) && up[0]["upper"] == 1.0, "{up}");
}

#[test]
fn the_summary_says_what_was_proved_or_why_nothing_was_left_out() {
    let folder = Folder::with(&[("in.prism", &queues("ctmc", &mut Rng::with_seed(1)))]);
    let cases = [
        ("--property 'P=? [ F<=1 y=4 ]'", "only for the bounds as given, and to within a relative"),
        ("--property 'S=? [ y=4 ]'", "because no bound is proved for a property that has S"),
        ("--property 'R=? [ F y=4 ]'", "because a path could earn any amount"),
        ("--property 'P=? [ F<=T y=4 ]'", "because a bound has a constant without a value"),
        ("--property 'P=? [ G F y=4 ]'", "because simmin has no bounds for LTL"),
        ("--keep-vars x", "because more than properties is to be preserved"),
    ];
    for (flags, part) in cases {
        assert_contains(
            &folder.run(&format!("in.prism out.tra --force --tolerance 1e-3 {flags}")).succeeds().stdout,
            &[part],
        );
    }
    folder
        .run("in.prism out.tra --force --tolerance 2 --property 'P=? [ F y=4 ]'")
        .fails_with(&["--tolerance must be"]);
    folder
        .run("in.prism out.tra --tolerance 0.1 --exact --property 'P=? [ F y=4 ]'")
        .fails_with(&["not go with exact"]);
}
