//! Exact numbers in the place of doubles.
//!
//! Whatever builds, reads or writes a model holds doubles. In exact arithmetic each of those is only the name of a
//! rational: the nearest double that no other rational has taken. A 32-bit integer is its own name. So equal names
//! mean equal numbers, code that only copies or compares for equality serves both kinds, and a name is near enough to
//! its number to guide a search. Code that computes must ask the [`Arithmetic`].

use std::cell::RefCell;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

use dashu_int::UBig;
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use crate::number;

/// The most digits in a spelling, and the greatest exponent.
const MAX_DIGITS: usize = 200_000;
const MAX_EXPONENT: isize = 10_000;
const RECENT_BITS: u32 = 12;

/// The default is that of doubles. Clones share their names.
#[derive(Debug, Clone, Default)]
pub struct Arithmetic(Option<Arc<Names>>);

#[derive(Debug)]
struct Names {
    /// No other table has it, so the results that threads remember cannot be mixed up.
    serial: u64,
    table: RwLock<Table>,
}

#[derive(Debug, Default)]
struct Table {
    names: FxHashMap<RBig, f64>,
    rationals: FxHashMap<u64, RBig>,
    /// For a double that was wanted more than once, and a direction: the last name that was given in its place.
    last_given: FxHashMap<(u64, bool), f64>,
}

thread_local! {
    /// Results, each under its table with its operation, and its operands.
    static RECENT: RefCell<Vec<([u64; 3], f64)>> = RefCell::new(vec![([0; 3], 0.0); 1 << RECENT_BITS]);
}

/// Whether this is its own name.
#[inline]
pub fn is_integer(name: f64) -> bool {
    f64::from(name as i32) == name
}

/// The nearest double, within the limits of a model's values.
pub fn approximate(value: &RBig) -> f64 {
    let (least, most) = number::RANGE.into_inner();
    let nearest = value.to_f64().value();
    // The margins leave room for the names that must step aside.
    match nearest.abs() {
        _ if value.is_zero() => 0.0,
        size if size < least => (2.0 * least).copysign(nearest),
        size if size > most => (most / 2.0).copysign(nearest),
        _ => nearest,
    }
}

/// The rational that a decimal spells, or a fraction of two. `None` if it spells none, or is too long.
pub fn parse(text: &str) -> Option<RBig> {
    match text.split_once('/') {
        Some((above, below)) => Some(decimal(above)? / decimal(below).filter(|below| !below.is_zero())?),
        None => decimal(text),
    }
}

/// The rational that a double's shortest decimal spells.
pub fn shortest(double: f64) -> Option<RBig> {
    parse(&number::spell(double))
}

fn decimal(text: &str) -> Option<RBig> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, decimals) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, decimals].concat();
    if digits.len() > MAX_DIGITS || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let exponent = exponent.parse().ok().filter(|exponent| (-MAX_EXPONENT..=MAX_EXPONENT).contains(exponent))?;
    let exponent: isize = exponent - decimals.len() as isize;
    let scale = UBig::from(10u8).pow(exponent.unsigned_abs());
    let digits: UBig = digits.parse().ok()?;
    let size = if exponent < 0 { RBig::from_parts(digits.into(), scale) } else { RBig::from(digits * scale) };
    Some(if text.starts_with('-') { -size } else { size })
}

impl Arithmetic {
    pub fn new(is_exact: bool) -> Self {
        static TABLES: AtomicU64 = AtomicU64::new(1);
        let names = || Names { serial: TABLES.fetch_add(1, Ordering::Relaxed), table: RwLock::default() };
        Self(is_exact.then(|| Arc::new(names())))
    }

    #[inline(always)]
    pub fn is_exact(&self) -> bool {
        self.0.is_some()
    }

    /// The double that stands for a rational.
    pub fn name(&self, value: RBig) -> f64 {
        let Some(names) = &self.0 else { return approximate(&value) };
        if let Some(integer) = value.is_int().then(|| i32::try_from(value.numerator()).ok()).flatten() {
            return integer.into();
        }
        if let Some(&known) = names.table.read().unwrap_or_else(PoisonError::into_inner).names.get(&value) {
            return known;
        }
        let wanted = approximate(&value);
        let mut table = names.table.write().unwrap_or_else(PoisonError::into_inner);
        if let Some(&known) = table.names.get(&value) {
            return known;
        }
        let mut name = wanted;
        let is_taken = |name: f64, table: &Table| is_integer(name) || table.rationals.contains_key(&name.to_bits());
        if is_taken(name, &table) {
            let goes_up = RBig::try_from(wanted).is_ok_and(|wanted| wanted <= value);
            name = table.last_given.get(&(wanted.to_bits(), goes_up)).copied().unwrap_or(wanted);
            while is_taken(name, &table) {
                name = if goes_up { name.next_up() } else { name.next_down() };
            }
            table.last_given.insert((wanted.to_bits(), goes_up), name);
        }
        table.rationals.insert(name.to_bits(), value.clone());
        table.names.insert(value, name);
        name
    }

    /// What a double stands for. `None` if it is no name, as when it was computed without asking.
    pub fn rational(&self, name: f64) -> Option<RBig> {
        if is_integer(name) {
            return Some((name as i32).into());
        }
        self.0.as_ref()?.table.read().unwrap_or_else(PoisonError::into_inner).rationals.get(&name.to_bits()).cloned()
    }

    /// The result of an operation on rationals, which has a number below 256. It is NaN, which is no name, if there is none.
    #[inline(never)]
    pub fn compute(&self, operation: u8, a: f64, b: f64, compute: impl FnOnce(RBig, RBig) -> Option<RBig>) -> f64 {
        let serial = self.0.as_ref().map_or(0, |names| names.serial);
        let key = [serial << 8 | u64::from(operation), a.to_bits(), b.to_bits()];
        let hash =
            key.iter().fold(0u64, |hash, word| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        RECENT.with_borrow_mut(|recent| {
            let known = &mut recent[(hash >> (64 - RECENT_BITS)) as usize];
            if known.0 != key {
                let result = self.rational(a).zip(self.rational(b)).and_then(|(a, b)| compute(a, b));
                *known = (key, result.map_or(f64::NAN, |result| self.name(result)));
            }
            known.1
        })
    }

    #[inline(always)]
    pub fn add(&self, a: f64, b: f64) -> f64 {
        if self.is_exact() && a != 0.0 && b != 0.0 { self.compute(b'+', a, b, |a, b| Some(a + b)) } else { a + b }
    }

    #[inline(always)]
    pub fn multiply(&self, a: f64, b: f64) -> f64 {
        if self.is_exact() && a != 1.0 && b != 1.0 { self.compute(b'*', a, b, |a, b| Some(a * b)) } else { a * b }
    }

    #[inline(always)]
    pub fn divide(&self, a: f64, b: f64) -> f64 {
        if self.is_exact() && b != 1.0 { self.compute(b'/', a, b, |a, b| (!b.is_zero()).then(|| a / b)) } else { a / b }
    }

    /// For doubles, it is compensated.
    #[inline]
    pub fn sum(&self, terms: impl IntoIterator<Item = f64>) -> f64 {
        if self.is_exact() { terms.into_iter().fold(0.0, |sum, term| self.add(sum, term)) } else { number::sum(terms) }
    }

    /// Whether two values count as equal. For doubles, the number policy decides.
    pub fn equal(&self, a: f64, b: f64) -> bool {
        if self.is_exact() { a == b } else { number::equal(a, b) }
    }

    /// A spelling that reads back as the same value: a fraction, or the shortest decimal of a double.
    pub fn spell(&self, value: f64) -> String {
        let rational = self.is_exact().then(|| self.rational(value)).flatten();
        rational.map_or_else(|| number::spell(value), |rational| rational.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_mean_their_rationals() {
        for (text, meant) in [("0.1", "1/10"), ("-.5e1", "-5"), ("2.5E-3", "1/400"), ("1/3", "1/3"), ("0.5/1.5", "1/3")]
        {
            assert_eq!(parse(text).unwrap().to_string(), meant);
        }
        for text in ["", "1/0", "1e99999", "1e-9223372036854775808", "1_0", "nan", "1/2/3", "."] {
            assert_eq!(parse(text), None, "{text}");
        }
    }

    #[test]
    fn rationals_with_one_nearest_double_get_different_names() {
        let arithmetic = Arithmetic::new(true);
        let tiny = parse("1e-30").unwrap();
        for centre in ["1", "0.5", "0", "1e400"].map(|text| parse(text).unwrap()) {
            for offset in -50..50 {
                let value = &centre + &tiny * RBig::from(offset);
                let name = arithmetic.name(value.clone());
                assert_eq!(arithmetic.rational(name), Some(value.clone()));
                assert!(number::equal(name, approximate(&value)));
            }
        }
        let tenth = arithmetic.divide(1.0, 10.0);
        assert_eq!(arithmetic.sum([tenth; 3]), arithmetic.multiply(tenth, 3.0));
        assert_eq!(arithmetic.spell(arithmetic.sum([tenth; 3])), "3/10");
        assert!(arithmetic.add(tenth, 0.7).is_nan(), "0.7 is no name");
    }
}
