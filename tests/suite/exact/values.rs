//! `check` with exact numbers: its fractions against the reference, and against the bounds of doubles.

use num_rational::BigRational as Fraction;
use simmin::{Answer, CheckOptions, Verdict};

use super::{Case, KINDS};
use crate::reference::fractions::{Value, results};
use crate::support::random::seeds;
use crate::support::{Folder, assert_contains};

fn answer(folder: &Folder, property: &str, is_exact: bool) -> simmin::Result<Answer> {
    let mut options = CheckOptions::default();
    options.properties.add_text(property)?;
    options.reading.exact = is_exact;
    Ok(simmin::check(&folder.path("in.prism"), &options, &())?.remove(0))
}

fn ends(answer: &Answer) -> [Value; 2] {
    let value = |text: &String| text.parse().map_or(Value::Infinite, Value::Finite);
    match answer.verdict {
        Verdict::Truth(truth) => [(); 2].map(|()| Value::Finite(Fraction::from_integer(u8::from(truth).into()))),
        _ => [answer.fractions.first(), answer.fractions.last()].map(|text| value(text.unwrap())),
    }
}

fn assert_within(exact: &Verdict, rounded: &Verdict, what: &str) {
    let ends = |verdict: &Verdict| match *verdict {
        Verdict::Number(only) => Some([only, only]),
        Verdict::Range(least, greatest) => Some([least, greatest]),
        _ => None,
    };
    for (exact, bounds) in ends(exact).into_iter().flatten().zip(ends(rounded).into_iter().flatten()) {
        assert!(
            bounds.lower - 1e-9 <= exact.value && exact.value <= bounds.upper + 1e-9,
            "{exact:?} {bounds:?} {what}"
        );
    }
}

#[test]
fn a_fraction_is_that_of_the_reference() {
    let folder = Folder::new();
    let mut compared = 0;
    for seed in seeds(400) {
        let mut case = Case::new(seed, KINDS[seed as usize % 4], true);
        if seed % 8 == 2 {
            case.model = case.model.with_waiting(&mut case.random);
        }
        folder.write("in.prism", case.model.source());
        for property in case.properties.split(";\n") {
            let what = format!("{property}\n{case}");
            let Ok(rounded) = answer(&folder, property, false) else { continue };
            let exact = answer(&folder, property, true).unwrap_or_else(|error| panic!("{error}\n{what}"));
            if let Some(cause) = &exact.no_fraction {
                let is_timed = ["CTMC", "MA"].contains(&case.model.kind.as_str());
                assert!(
                    is_timed || cause.contains("LTL") || matches!(rounded.verdict, Verdict::Missing(_)),
                    "{cause}\n{what}"
                );
                continue;
            }
            assert_within(&exact.verdict, &rounded.verdict, &what);
            if let Some([wanted]) = results(&case.model, &format!("{property};")).as_deref() {
                let found = ends(&exact);
                let count = if exact.fractions.is_empty() { 1 } else { 2 };
                assert_eq!(found[..count], wanted[..count], "{what}");
                compared += 1;
            }
        }
    }
    assert!(compared > seeds(400).end / 2, "{compared}");
}

#[test]
fn a_walk_with_many_loops_has_its_known_value() {
    // From the middle of a square, each side is as likely as any other to be reached first.
    let source = "dtmc
        module m
          x : [0..24] init 12; y : [0..24] init 12;
          [] x>0 & x<24 & y>0 & y<24 -> 1/4 : (x'=x+1) + 1/4 : (x'=x-1) + 1/4 : (y'=y+1) + 1/4 : (y'=y-1);
        endmodule";
    let folder = Folder::with(&[("in.prism", source)]);
    assert_eq!(answer(&folder, "P=? [ F x=0 ]", true).unwrap().fractions, ["1/4"]);
    let part = |goal: &str| answer(&folder, &format!("P=? [ F x=0 & {goal} ]"), true).unwrap().fractions.remove(0);
    let parts = ["y<5", "y>=5"].map(|goal| part(goal).parse::<Fraction>().unwrap());
    assert!(parts[0].denom().bits() > 64);
    assert_eq!((&parts[0] + &parts[1]).to_string(), "1/4");
}

#[test]
fn the_command_gives_the_fraction_or_says_why_there_is_none() {
    let source = "ctmc module m s : [0..2]; [] s=0 -> 0.1 : (s'=1) + 0.2 : (s'=2); endmodule";
    let folder = Folder::with(&[("m.prism", source), ("log.prism", &source.replace("0.1", "log(3, 2)"))]);
    let run = folder.run("check m.prism --exact --property 'P=? [ F s=1 ]' --property 'P>=1/3 [ F s=1 ]'").succeeds();
    assert_contains(&run.stdout, &["1/3 (about 0.3333333333333333)", "true"]);
    let record = |line: &str| folder.run(&format!("check {line} --exact --json")).succeeds().json()[0].clone();
    assert_eq!(record("m.prism --property 'P=? [ F s=1 ]'")["fraction"], "1/3");
    for (line, cause) in [
        ("m.prism --property 'P=? [ F<=1 s=1 ]'", "time"),
        ("log.prism --property 'P=? [ F s=1 ]'", "log has no exact value"),
    ] {
        let record = record(line);
        assert!(record["fraction"].is_null() && record["value"].is_number(), "{record}");
        assert_contains(record["no_fraction"].as_str().unwrap(), &[cause]);
    }
}
