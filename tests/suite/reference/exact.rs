//! Values in exact arithmetic, by Gaussian elimination under every memoryless scheduler. For small models in which
//! every path is absorbed, with one initial state.

use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};

use super::checker::schedulers;
use crate::support::plain::{Choice, Plain, State};

fn exactly(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

/// What the initial state gets under these choices. `at_end` is what an absorbing state is worth.
fn solve(
    plain: &Plain,
    choices: &[&Choice],
    gain: &impl Fn(&State, &Choice) -> f64,
    at_end: &impl Fn(&State) -> bool,
) -> BigRational {
    let count = plain.states.len();
    let mut rows = vec![vec![BigRational::zero(); count + 1]; count];
    for (index, (row, (state, choice))) in rows.iter_mut().zip(plain.states.iter().zip(choices)).enumerate() {
        for &(target, mass) in choice.steps.iter().filter(|step| step.0 != index) {
            row[index] += exactly(mass);
            row[target] -= exactly(mass);
        }
        row[count] = exactly(gain(state, choice));
        if row[index].is_zero() {
            (row[index], row[count]) = (BigRational::one(), exactly(at_end(state).into()));
        }
    }
    for pivot in 0..count {
        let lead = rows[pivot].clone();
        for (_, row) in rows.iter_mut().enumerate().filter(|(index, row)| *index != pivot && !row[pivot].is_zero()) {
            let factor = &row[pivot] / &lead[pivot];
            row.iter_mut().zip(&lead).for_each(|(entry, above)| *entry -= &factor * above);
        }
    }
    let initial = plain.initial()[0];
    &rows[initial][count] / &rows[initial][initial]
}

fn best(
    plain: &Plain,
    is_max: bool,
    gain: impl Fn(&State, &Choice) -> f64,
    at_end: impl Fn(&State) -> bool,
) -> BigRational {
    let values = schedulers(plain).into_iter().map(|choices| solve(plain, &choices, &gain, &at_end));
    if is_max { values.max() } else { values.min() }.unwrap()
}

/// The probabilities of being absorbed in the goal, and elsewhere.
pub fn odds(plain: &Plain, is_goal: impl Fn(&State) -> bool, is_max: bool) -> [f64; 2] {
    let reached = best(plain, is_max, |_, _| 0.0, is_goal);
    [reached.to_f64().unwrap(), (BigRational::one() - reached).to_f64().unwrap()]
}

/// For a chain whose probability is too small for a float.
pub fn logarithm_of_probability(plain: &Plain, is_goal: impl Fn(&State) -> bool) -> f64 {
    let reached = best(plain, true, |_, _| 0.0, is_goal);
    let doublings = reached.denom().bits() - reached.numer().bits();
    let scaled = BigRational::new(reached.numer() << doublings, reached.denom().clone());
    scaled.to_f64().unwrap().ln() - doublings as f64 * std::f64::consts::LN_2
}

/// In the first reward structure.
pub fn reward_until_absorbed(plain: &Plain, is_max: bool) -> f64 {
    let gain = |state: &State, choice: &Choice| state.rewards[0] + choice.rewards[0] * choice.total();
    best(plain, is_max, gain, |_| false).to_f64().unwrap()
}
