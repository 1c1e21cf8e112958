//! The encodings of a value: doubles, integers and rationals, alone or as the two ends of an interval.

use num_bigint::{BigInt, Sign};
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::index::Type;
use crate::error::{Result, bail};
use crate::number;

/// The most bits in one rational, or in one interval of them.
const MAX_BITS: u64 = 1 << 16;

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
    /// In bytes.
    pub width: usize,
}

impl Numbers {
    pub fn of(of_type: &Type) -> Result<Self> {
        let (is_interval, bits) = (of_type.is_interval(), of_type.bits());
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
        Ok(Self { encoding, is_interval, width: bits as usize / 8 })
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
fn fraction(bytes: &[u8]) -> f64 {
    let (above, below) = bytes.split_at(bytes.len() / 2);
    if let (Ok(above), Ok(below)) = (above.try_into(), below.try_into()) {
        return i64::from_le_bytes(above) as f64 / u64::from_le_bytes(below) as f64;
    }
    let (above, below) = (BigInt::from_signed_bytes_le(above), BigInt::from_bytes_le(Sign::Plus, below));
    let is_zero = above.sign() == Sign::NoSign;
    match (below.sign() == Sign::Plus).then(|| BigRational::new_raw(above, below).to_f64()).flatten() {
        // Too small to be held is not the same as 0.
        Some(0.0) if !is_zero => f64::MIN_POSITIVE,
        value => value.unwrap_or(f64::NAN),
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
