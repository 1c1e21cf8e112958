//! Turn-based games. `random` makes them and their properties; the values of small ones come from the reference.

mod certificates;
mod files;
mod random;
mod reducing;
mod strategies;
mod values;

use num_traits::ToPrimitive;
use simmin::{CheckOptions, MinimiseOptions, Model, Quotient, Verdict};

use crate::reference::game;

/// Up to this many states, the reference tries all strategies.
const TINY: usize = 9;

fn checked(model: &Model, property: &str) -> Verdict {
    let mut options = CheckOptions::default();
    options.precision = 1e-10;
    options.properties.add_text(property).unwrap();
    simmin::check(model, &options, &()).unwrap_or_else(|error| panic!("{property}: {error}")).remove(0).verdict
}

/// In the one initial state. A larger game gets it from `check`, which `values` holds to the reference.
fn value(model: &Model, property: &str) -> f64 {
    if model.size().states <= TINY {
        let exact = game::values(model, property).swap_remove(model.initial_states().next().unwrap());
        return exact.map_or(f64::INFINITY, |value| value.to_f64().unwrap());
    }
    match checked(model, &property.replace("X (X ", "F[2,2] (")) {
        Verdict::Truth(truth) => truth.into(),
        Verdict::Number(number) if agree(number.lower, number.upper) => number.value,
        other => panic!("{property} is {other:?}"),
    }
}

fn agree(one: f64, other: f64) -> bool {
    one == other || (one - other).abs() <= 1e-9 * one.min(other)
}

fn options_for(properties: &[String]) -> MinimiseOptions {
    let mut options = MinimiseOptions::default();
    options.properties.add_text(&properties.join(";\n")).unwrap();
    options
}

fn rewritten(quotient: &Quotient) -> Vec<&str> {
    quotient.properties().unwrap_or("").lines().filter(|line| !line.starts_with("//")).collect()
}
