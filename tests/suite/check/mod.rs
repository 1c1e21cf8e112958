//! `check`: its bounds against the references, and the command.

mod command;
mod exact;
mod formulas;
mod large;
mod tolerance;

use simmin::{Answer, CheckOptions, Estimate, Model, Verdict};

#[track_caller]
fn answer(model: &Model, property: &str) -> Answer {
    let mut options = CheckOptions::default();
    options.properties.add_text(property).unwrap();
    simmin::check(model, &options, &()).unwrap_or_else(|error| panic!("{property}: {error}")).remove(0)
}

/// It must be as precise as the default asks.
#[track_caller]
fn number(model: &Model, property: &str) -> Estimate {
    match answer(model, property) {
        Answer { verdict: Verdict::Number(number), is_precise: true, .. } => number,
        answer => panic!("{answer:?}"),
    }
}

/// For a reference that is right to within a relative `error`.
#[track_caller]
fn assert_holds(number: Estimate, reference: f64, error: f64, what: &str) {
    let holds = number.lower <= reference * (1.0 + error) && reference * (1.0 - error) <= number.upper;
    assert!(holds, "{what}: {reference} is outside {number:?}");
}
