//! A fixed number of steps. All values of one step share a denominator, so no fraction is reduced until the last.

use dashu_int::UBig;
use dashu_int::ops::UnsignedAbs;
use dashu_ratio::RBig;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::linear::lcm;
use super::{Equations, Meter};
use crate::certify::kernel::{Number, Numbers, ZERO};
use crate::model::{Choice, State};

fn scaled(value: &RBig, multiple: &UBig) -> UBig {
    value.numerator().unsigned_abs() * (multiple / value.denominator())
}

impl Equations {
    /// Applies the equations this often to values that are not negative.
    pub fn iterate(&self, start: &[RBig], steps: u64, numbers: &Numbers, meter: &mut Meter) -> Option<Vec<RBig>> {
        let sparse = &self.sparse;
        let distinct = |all: &mut dyn Iterator<Item = Number>| all.map(|number| (number, UBig::ZERO)).collect();
        let mut weights: FxHashMap<Number, UBig> = distinct(&mut sparse.transitions.iter().map(|step| step.value));
        let mut constants: FxHashMap<Number, UBig> = distinct(&mut self.constants.iter().copied());
        let growth = weights.keys().map(|&number| numbers[number].denominator()).fold(UBig::ONE, lcm);
        for (&number, weight) in &mut weights {
            *weight = scaled(&numbers[number], &growth);
        }
        let given = constants.keys().map(|&number| &numbers[number]).chain(start);
        let mut denominator = given.map(RBig::denominator).fold(UBig::ONE, lcm);
        let mut values: Vec<UBig> = start.iter().map(|value| scaled(value, &denominator)).collect();
        for _ in 0..steps {
            meter.spend(sparse.transitions.len() + 1)?;
            denominator *= &growth;
            for (&number, constant) in &mut constants {
                *constant = scaled(&numbers[number], &denominator);
            }
            let worth = |choice: Choice| {
                let mut sum = if self.constants[choice] == ZERO {
                    UBig::ZERO
                } else {
                    constants[&self.constants[choice]].clone()
                };
                for step in sparse.row(choice).iter().filter(|step| !values[step.target].is_zero()) {
                    let part = &values[step.target] * &weights[&step.value];
                    sum = if sum.is_zero() { part } else { sum + part };
                }
                sum
            };
            let best = |state: usize| {
                let worths = sparse.choices(State::new(state)).map(worth);
                if self.maximises { worths.max() } else { worths.min() }.unwrap_or_default()
            };
            let next: Vec<UBig> = (0..values.len()).into_par_iter().with_min_len(1 << 10).map(best).collect();
            let is_steady = next.iter().zip(&values).all(|(new, old)| *new == old * &growth);
            values = next;
            if is_steady {
                break;
            }
        }
        let fraction = |value: UBig| RBig::from_parts(value.into(), denominator.clone());
        Some(values.into_par_iter().with_min_len(1 << 8).map(fraction).collect())
    }
}
