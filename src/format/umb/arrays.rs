//! Decodes one array of the archive. Memory grows only with the bytes that do arrive.

use std::io::Read;

use bitvec::vec::BitVec;
use num_bigint::{BigInt, Sign};
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::index::Type;
use crate::error::{Error, Result, bail};
use crate::number;
use crate::parallel::pipeline;

/// Small enough to be decoded from the cache that it was read into.
const BLOCK: usize = 256 << 10;
/// The most bits in one rational, or in one interval of them.
const MAX_BITS: u64 = 1 << 16;

/// A file of the archive that has not been read yet.
pub struct Entry<'a> {
    pub name: &'a str,
    pub size: u64,
    pub content: &'a mut (dyn Read + Send),
    /// How many bytes the archive is known to have. A size is believed only up to that.
    pub credit: u64,
}

impl Entry<'_> {
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(format!("{}: {cause}", self.name.escape_debug()))
    }

    /// Hands over `count` items of `width` bytes, in blocks. The next block is read while one is decoded.
    pub fn blocks(&mut self, count: u64, width: u64, mut decode: impl FnMut(&[u8]) -> Result<()> + Send) -> Result<()> {
        if Some(self.size) != count.checked_mul(width) {
            let size = self.size;
            return Err(self.error(format!("it has {size} bytes, but the index calls for {count} items of {width}")));
        }
        let (mut left, step) = (self.size, (BLOCK as u64 / width.max(1)).max(1) * width);
        let content = &mut *self.content;
        let fetch = |block: &mut Vec<u8>| {
            let len = left.min(step) as usize;
            block.resize(len, 0);
            left -= len as u64;
            content.read_exact(block).map_err(|error| Error::new(error.to_string()))?;
            Ok(len > 0)
        };
        pipeline(fetch, |_| Ok(()), |block| decode(block)).map_err(|error| self.error(error))
    }

    /// A list with room for the entry's items, as far as the archive vouches for them.
    pub fn list<T>(&self, count: u64) -> Result<Vec<T>> {
        let mut list = Vec::new();
        list.try_reserve_exact(count.min(self.credit) as usize)
            .or_else(|_| list.try_reserve(1))
            .map_err(Error::out_of_memory)?;
        Ok(list)
    }

    pub fn bytes(&mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.blocks(self.size, 1, |block| extend(&mut bytes, block.iter().copied()))?;
        Ok(bytes)
    }

    /// Whole numbers of `WIDTH` bytes, each below `bound`.
    pub fn indices<const WIDTH: usize>(&mut self, count: u64, bound: u64) -> Result<Vec<u32>> {
        let mut list = self.list(count)?;
        self.blocks(count, WIDTH as u64, |block| {
            require_below::<WIDTH>(block, bound)?;
            extend(&mut list, words::<WIDTH>(block).map(|word| word as u32))
        })?;
        Ok(list)
    }

    /// Where each of `count` items starts among `end` others, and then `end`.
    pub fn offsets(&mut self, count: u64, end: u64) -> Result<Vec<u32>> {
        let offsets = self.indices::<8>(count + 1, end + 1)?;
        if offsets[0] != 0 || u64::from(offsets[count as usize]) != end || !offsets.is_sorted() {
            return Err(self.error(format!("the offsets must ascend from 0 to {end}")));
        }
        Ok(offsets)
    }

    pub fn bits(&mut self, count: u64) -> Result<BitVec> {
        let mut units = Vec::new();
        self.blocks(count.div_ceil(64), 8, |block| {
            extend(&mut units, block.as_chunks().0.iter().map(|&bytes| usize::from_le_bytes(bytes)))
        })?;
        let mut bits = BitVec::from_vec(units);
        if bits[count as usize..].any() {
            return Err(self.error(format!("it marks a state beyond the model's {count}")));
        }
        bits.truncate(count as usize);
        Ok(bits)
    }

    /// Rewards or exit rates, which may be written as intervals but must be single numbers.
    pub fn points(&mut self, count: u64, of_type: &Type) -> Result<Vec<f64>> {
        let (numbers, mut list) = (Numbers::of(of_type)?, self.list(count)?);
        self.blocks(count, numbers.width as u64, |block| {
            list.try_reserve(block.len() / numbers.width).map_err(Error::out_of_memory)?;
            for bytes in block.chunks_exact(numbers.width) {
                match numbers.decode(bytes)? {
                    [low, high] if low == high => list.push(low),
                    [low, high] => bail!("[{low}, {high}] is an interval, which is supported only as a probability"),
                }
            }
            Ok(())
        })?;
        Ok(list)
    }
}

#[inline]
pub fn extend<T>(list: &mut Vec<T>, items: impl ExactSizeIterator<Item = T>) -> Result<()> {
    list.try_reserve(items.len()).map_err(Error::out_of_memory)?;
    list.extend(items);
    Ok(())
}

#[inline]
pub fn words<const WIDTH: usize>(block: &[u8]) -> impl ExactSizeIterator<Item = u64> {
    block.as_chunks::<WIDTH>().0.iter().map(|bytes| {
        let mut word = [0; 8];
        word[..WIDTH].copy_from_slice(bytes);
        u64::from_le_bytes(word)
    })
}

/// `bound` is below 2^63.
pub fn require_below<const WIDTH: usize>(block: &[u8], bound: u64) -> Result<()> {
    // The top bit tells, without a branch or a comparison that would keep the loop from vector instructions.
    if words::<WIDTH>(block).fold(0, |bits, word| bits | word | bound.wrapping_sub(1).wrapping_sub(word)) >> 63 == 1 {
        let word = words::<WIDTH>(block).find(|&word| word >= bound).unwrap_or_default();
        bail!("it has the number {word}, but the index allows only numbers below {bound}");
    }
    Ok(())
}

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
            _ => bail!("values of the type {} with {bits} bits are not supported", of_type.name.escape_debug()),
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
        let word = words::<8>(bytes).next().unwrap_or_default();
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
    fn the_test_of_the_top_bit_agrees_with_comparing() {
        let edges =
            [0, 1, 2, 7, 8, 2_000_000_000, 2_000_000_001, 1 << 32, (1 << 63) - 1, 1 << 63, (1 << 63) + 9, u64::MAX];
        for (word, bound) in edges.iter().flat_map(|&word| edges[..7].iter().map(move |&bound| (word, bound))) {
            assert_eq!(require_below::<8>(&u64::to_le_bytes(word), bound).is_ok(), word < bound, "{word} {bound}");
        }
    }

    #[test]
    fn rationals_of_any_width() {
        let wide = |above: i128, below: u128| fraction(&[above.to_le_bytes(), below.to_le_bytes()].concat());
        assert_eq!(fraction(&[3i64.to_le_bytes(), 4u64.to_le_bytes()].concat()), 0.75);
        assert_eq!([wide(3 << 100, 1 << 102), wide(-1, 2), wide(0, 5)], [0.75, -0.5, 0.0]);
        assert!(wide(1, 0).is_nan());
    }
}
