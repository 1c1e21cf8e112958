//! The values of a chain that is left with probability 1: `x = b + P x`.
//!
//! A strongly connected component is solved by Dixon's p-adic lifting. The matrix is factored once modulo a prime,
//! each solve with those factors gives one more digit to that base, and the fractions are recovered from the digits.
//! They count only once they satisfy the equations.

use dashu_int::ops::{BitTest, DivRem, Gcd, RemEuclid, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use rayon::prelude::*;

use super::modular::{BITS, CHEAPER, Entries, Factors, Prime};
use super::{Meter, mean, with_places};
use crate::certify::kernel::Numbers;
use crate::model::{Choice, Sparse, State};
use crate::solve::Components;

pub fn lcm(a: UBig, b: &UBig) -> UBig {
    if (&a % b).is_zero() { a } else { b / (&a).gcd(b) * a }
}

/// `values` are the constants at first.
pub fn solve_chain(
    sparse: &Sparse,
    policy: &[Choice],
    mut values: Vec<RBig>,
    numbers: &Numbers,
    meter: &mut Meter,
) -> Option<Vec<RBig>> {
    let mut is_chosen = vec![false; sparse.choice_count()];
    for &choice in policy {
        is_chosen[choice] = true;
    }
    let mut places = vec![State::NONE; policy.len()];
    for members in Components::new(sparse, |choice, _| is_chosen[choice]).iter() {
        with_places(&mut places, members, |places| {
            for &member in members {
                let outer = sparse.row(policy[member]).iter().filter(|step| places[step.target] == State::NONE);
                values[member] = mean(std::mem::take(&mut values[member]), outer, numbers, &values);
                meter.spend_on(sparse.row(policy[member]).len(), &values[member])?;
            }
            if let &[state] = members {
                if let Some(staying) = sparse.row(policy[state]).iter().find(|step| step.target == state) {
                    values[state] /= RBig::ONE - &numbers[staying.value];
                }
                return Some(());
            }
            let row = |&member: &State| {
                let steps = sparse.row(policy[member]).iter();
                steps.filter_map(|step| Some((places[step.target].get()?.0, &numbers[step.value]))).collect()
            };
            let rows: Vec<Vec<(u32, &RBig)>> = members.iter().map(row).collect();
            let solution = Integral::new(&rows, members.iter().map(|&member| &values[member])).solve(meter)?;
            for (&member, value) in members.iter().zip(solution) {
                values[member] = value;
            }
            Some(())
        })?;
    }
    Some(values)
}

/// The equations in integers: `matrix * (scale * x) = right`.
struct Integral {
    matrix: Vec<Vec<(u32, IBig)>>,
    right: Vec<IBig>,
    scale: UBig,
}

impl Integral {
    fn new<'a>(rows: &[Vec<(u32, &RBig)>], constants: impl Iterator<Item = &'a RBig> + Clone) -> Self {
        let scale = constants.clone().map(RBig::denominator).fold(UBig::ONE, lcm);
        let mut matrix = Vec::new();
        let mut right = Vec::new();
        for ((index, row), constant) in (0..).zip(rows).zip(constants) {
            let multiple = row.iter().map(|(_, value)| value.denominator()).fold(UBig::ONE, lcm);
            let mut entries = vec![(index, IBig::from(multiple.clone()))];
            for &(column, value) in row {
                let entry = value.numerator() * (&multiple / value.denominator());
                if column == index { entries[0].1 -= entry } else { entries.push((column, -entry)) }
            }
            matrix.push(entries);
            right.push(constant.numerator() * (&scale / constant.denominator()) * multiple);
        }
        Self { matrix, right, scale }
    }

    fn factors(&self, meter: &mut Meter) -> Option<(Prime, Factors)> {
        for prime in Prime::all() {
            let reduce =
                |row: &Vec<(u32, IBig)>| row.iter().map(|(column, entry)| (*column, residue(entry, prime))).collect();
            let rows: Vec<Entries> = self.matrix.iter().map(reduce).collect();
            if let Some(factors) = Factors::new(rows, prime, meter)? {
                return Some((prime, factors));
            }
        }
        None
    }

    fn solve(&self, meter: &mut Meter) -> Option<Vec<RBig>> {
        let (prime, factors) = self.factors(meter)?;
        let lift_cost = factors.entries() / CHEAPER + self.matrix.iter().map(Vec::len).sum::<usize>() / 2;
        let mut rest = self.right.clone();
        let mut digits: Vec<Vec<u64>> = Vec::new();
        let mut wanted = 2 + 2 * self.right.iter().map(BitTest::bit_len).max().unwrap_or(0) / BITS;
        loop {
            while digits.len() < wanted {
                meter.spend(lift_cost)?;
                let mut digit: Vec<u64> = rest.iter().map(|value| residue(value, prime)).collect();
                factors.solve(&mut digit);
                rest.par_iter_mut().zip(&self.matrix).with_min_len(1 << 10).for_each(|(rest, row)| {
                    for (column, entry) in row {
                        *rest -= entry * digit[*column as usize];
                    }
                    *rest /= prime.0;
                });
                digits.push(digit);
            }
            meter.spend(wanted * wanted)?;
            if let Some((numerators, denominator)) = self.recover(&digits, prime) {
                meter.spend(rest.len() * (wanted + wanted * wanted / 64))?;
                let denominator = denominator * &self.scale;
                let fraction = |numerator| RBig::from_parts(numerator, denominator.clone());
                return Some(numerators.into_par_iter().with_min_len(64).map(fraction).collect());
            }
            wanted += 1 + wanted / 4;
        }
    }

    /// The numerators and their common denominator, if the digits suffice.
    fn recover(&self, digits: &[Vec<u64>], prime: Prime) -> Option<(Vec<IBig>, UBig)> {
        let modulus = UBig::from(prime.0).pow(digits.len());
        // The margin makes it unlikely that a fraction is found where there is none.
        let bits = (modulus.bit_len() / 2).saturating_sub(16);
        let mut denominator = UBig::ONE;
        let mut found: Vec<(IBig, usize)> = Vec::new();
        let mut denominators = vec![UBig::ONE];
        for index in 0..self.right.len() {
            let value = digits.iter().rev().fold(UBig::ZERO, |value, digit| value * prime.0 + digit[index]);
            let (numerator, factor) = small_fraction(value * &denominator % &modulus, &modulus, bits);
            if !factor.is_one() {
                denominator *= factor;
                denominators.push(denominator.clone());
            }
            if denominator.bit_len() > bits {
                return None;
            }
            found.push((numerator, denominators.len() - 1));
        }
        let missing: Vec<UBig> = denominators.iter().map(|then| &denominator / then).collect();
        let numerators: Vec<IBig> = found.into_iter().map(|(numerator, then)| numerator * &missing[then]).collect();
        let holds = |(row, right): (&Vec<(u32, IBig)>, &IBig)| {
            row.iter().map(|(column, entry)| entry * &numerators[*column as usize]).sum::<IBig>()
                == right * &denominator
        };
        self.matrix.par_iter().zip(&self.right).with_min_len(1 << 10).all(holds).then_some((numerators, denominator))
    }
}

fn residue(value: &IBig, prime: Prime) -> u64 {
    u64::try_from(value.rem_euclid(IBig::from(prime.0))).unwrap_or_default()
}

/// A numerator of at most `bits` and a denominator whose quotient is the value, by Euclid's algorithm.
fn small_fraction(value: UBig, modulus: &UBig, bits: usize) -> (IBig, UBig) {
    let mut remainders = [modulus.clone(), value];
    let mut factors = [IBig::ZERO, IBig::ONE];
    while remainders[1].bit_len() > bits {
        let (quotient, remainder) = (&remainders[0]).div_rem(&remainders[1]);
        remainders = [std::mem::take(&mut remainders[1]), remainder];
        factors[0] -= &factors[1] * quotient;
        factors.swap(0, 1);
    }
    let ([_, numerator], [_, factor]) = (remainders, factors);
    (factor.signum() * numerator, factor.unsigned_abs())
}
