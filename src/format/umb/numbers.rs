//! The encodings of a value: doubles, integers and rationals, alone or as the two ends of an interval.

use dashu_int::ops::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::index::Type;
use crate::arithmetic::{Arithmetic, shortest};
use crate::error::{Result, bail};
use crate::number;

/// The most bits in one rational, or in one interval of them.
const MAX_BITS: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Double,
    Signed,
    Unsigned,
    Rational,
}

/// How values are encoded.
pub struct Numbers {
    encoding: Encoding,
    is_interval: bool,
    arithmetic: Arithmetic,
    /// In bytes.
    pub width: usize,
}

impl Numbers {
    pub fn of(of_type: &Type, arithmetic: &Arithmetic) -> Result<Self> {
        let is_interval = of_type.is_interval();
        let bits = of_type.bits();
        let parts = 1 + u64::from(is_interval);
        let encoding = match of_type.name.trim_end_matches("-interval") {
            "double" if bits == 64 * parts => Encoding::Double,
            "int" if bits == 64 * parts => Encoding::Signed,
            "uint" if bits == 64 * parts => Encoding::Unsigned,
            "rational" if (1..=MAX_BITS).contains(&bits) && bits.is_multiple_of(128 * parts) => Encoding::Rational,
            _ => {
                bail!(Unsupported: "values of the type {} with {bits} bits are not supported", of_type.name.escape_debug())
            }
        };
        Ok(Self { encoding, is_interval, arithmetic: arithmetic.clone(), width: bits as usize / 8 })
    }

    /// The lower and the upper bound, within the limits.
    #[inline]
    pub fn decode(&self, bytes: &[u8]) -> Result<[f64; 2]> {
        if !self.is_interval {
            return self.one(bytes).map(|value| [value; 2]);
        }
        let (low, high) = bytes.split_at(bytes.len() / 2);
        match [self.one(low)?, self.one(high)?] {
            [low, high] if low > high => bail!("the interval [{low}, {high}] is empty"),
            bounds => Ok(bounds),
        }
    }

    #[inline]
    fn one(&self, bytes: &[u8]) -> Result<f64> {
        let word = bytes.first_chunk().copied().map_or(0, u64::from_le_bytes);
        if self.arithmetic.is_exact() {
            let value = match self.encoding {
                Encoding::Double => shortest(f64::from_bits(word)),
                Encoding::Signed => Some((word as i64).into()),
                Encoding::Unsigned => Some(word.into()),
                Encoding::Rational => rational(bytes),
            };
            let Some(value) = value.filter(|value| *value >= RBig::ZERO) else {
                bail!("a value is negative, or not finite")
            };
            return Ok(self.arithmetic.name(value));
        }
        let value = match self.encoding {
            Encoding::Double => f64::from_bits(word),
            Encoding::Signed => word as i64 as f64,
            Encoding::Unsigned => word as f64,
            Encoding::Rational => fraction(bytes),
        };
        let (least, most) = number::RANGE.into_inner();
        match value {
            0.0 => Ok(0.0),
            _ if number::RANGE.contains(&value) => Ok(value),
            _ if value < 0.0 => bail!("the value {value} is negative"),
            _ if !value.is_finite() => bail!("the value {value} is not finite"),
            _ => bail!("the value {value:e} is outside the limits of {least:e} to {most:e}"),
        }
    }
}

/// A signed numerator, then an unsigned denominator.
fn rational(bytes: &[u8]) -> Option<RBig> {
    let (above, below) = bytes.split_at(bytes.len() / 2);
    let below = Some(UBig::from_le_bytes(below)).filter(|below| !below.is_zero())?;
    Some(RBig::from_parts(IBig::from_le_bytes(above), below))
}

/// Likewise, rounded.
fn fraction(bytes: &[u8]) -> f64 {
    let (above, below) = bytes.split_at(bytes.len() / 2);
    if let (Ok(above), Ok(below)) = (above.try_into(), below.try_into()) {
        return i64::from_le_bytes(above) as f64 / u64::from_le_bytes(below) as f64;
    }
    match rational(bytes).map(|value| (value.to_f64().value(), value.is_zero())) {
        // Too small to be held is not the same as 0.
        Some((0.0, false)) => f64::MIN_POSITIVE,
        value => value.map_or(f64::NAN, |value| value.0),
    }
}

/// How many bytes `encode` needs for a rational that is not negative.
pub fn width_of(value: &RBig) -> usize {
    16 * (value.numerator().bit_len().max(value.denominator().bit_len()) + 1).div_ceil(64)
}

pub fn encode(value: &RBig, width: usize, out: &mut Vec<u8>) {
    for part in [&value.numerator().unsigned_abs(), value.denominator()] {
        let end = out.len() + width / 2;
        out.extend(part.to_le_bytes());
        out.resize(end, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rationals_of_any_width() {
        let wide = |above: i128, below: u128| fraction(&[above.to_le_bytes(), below.to_le_bytes()].concat());
        assert_eq!(fraction(&[3i64.to_le_bytes(), 4u64.to_le_bytes()].concat()), 0.75);
        assert_eq!([wide(3 << 100, 1 << 102), wide(-1, 2), wide(0, 5)], [0.75, -0.5, 0.0]);
        assert!(wide(1, 0).is_nan());
    }
}
