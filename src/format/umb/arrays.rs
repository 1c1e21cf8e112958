//! Decodes one array of the archive. Memory grows only with the bytes that do arrive.

use std::fs::File;
use std::io::Read;

use bitvec::vec::BitVec;
use rayon::prelude::*;

use super::index::Type;
use super::numbers::Numbers;
use crate::arithmetic::Arithmetic;
use crate::error::{Error, Result, bail};
use crate::io::archive::read_at;
use crate::model::all_neighbours;
use crate::parallel::pipeline;

/// Small enough to be decoded from the cache that it was read into.
const BLOCK: usize = 128 << 10;

pub fn items_in_a_block(width: usize) -> usize {
    (BLOCK / width.max(1)).max(1)
}

/// A file of the archive that has not been read yet.
pub struct Array<'a> {
    pub name: &'a str,
    pub size: u64,
    pub content: &'a mut (dyn Read + Send),
    /// Where all of it lies, if the archive is an ordinary file that is not compressed.
    pub place: Option<(&'a File, u64)>,
    pub arithmetic: &'a Arithmetic,
}

impl Array<'_> {
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(format!("{}: {cause}", self.name.escape_debug()))
    }

    fn require_size(&self, count: u64, width: usize) -> Result<()> {
        if Some(self.size) != count.checked_mul(width as u64) {
            return Err(
                self.error(format!("it has {} bytes, but the index calls for {count} items of {width}", self.size))
            );
        }
        Ok(())
    }

    /// Hands over `count` items of `width` bytes, in blocks. The next block is read while one is decoded.
    pub fn blocks(
        &mut self,
        count: u64,
        width: usize,
        mut decode: impl FnMut(&[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        self.require_size(count, width)?;
        let mut left = self.size;
        let content = &mut *self.content;
        let fetch = |block: &mut Vec<u8>| {
            let len = left.min((items_in_a_block(width) * width) as u64) as usize;
            block.resize(len, 0);
            left -= len as u64;
            content.read_exact(block).map_err(|error| Error::new(error.to_string()))?;
            Ok(len > 0)
        };
        pipeline(fetch, |_| Ok(()), |block| decode(block)).map_err(|error| self.error(&error).with_kind(error.kind()))
    }

    /// Lets `decode` fill in the part of the list that each block stands for, and gives what it returns for each.
    /// The list is empty, or has its `count` items already. With a `place`, every thread reads and decodes.
    pub fn fill<T: Clone + Default + Send, R: Send>(
        &mut self,
        list: &mut Vec<T>,
        count: u64,
        width: usize,
        decode: impl Fn(&[u8], &mut [T]) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        self.require_size(count, width)?;
        let step = items_in_a_block(width);
        let Some((file, start)) = self.place else {
            let mut results = Vec::new();
            self.blocks(count, width, |block| {
                let part = results.len() * step..results.len() * step + block.len() / width;
                extend(list, std::iter::repeat_n(T::default(), part.end.saturating_sub(list.len())))?;
                decode(block, &mut list[part]).map(|result| results.push(result))
            })?;
            return Ok(results);
        };
        let missing = count as usize - list.len();
        list.try_reserve_exact(missing).map_err(Error::out_of_memory)?;
        list.par_extend(rayon::iter::repeat_n(T::default(), missing).with_min_len(BLOCK));
        let read = |block: &mut Vec<u8>, (index, part): (usize, &mut [T])| {
            block.resize(part.len() * width, 0);
            read_at(file, block, start + (index * step * width) as u64)
                .map_err(|error| Error::new(error.to_string()))?;
            decode(block, part)
        };
        let results: Vec<Result<R>> =
            list.par_chunks_mut(step).enumerate().with_min_len(16).map_init(Vec::new, read).collect();
        results.into_iter().collect::<Result<_>>().map_err(|error| self.error(&error).with_kind(error.kind()))
    }

    pub fn bytes(&mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.blocks(self.size, 1, |block| extend(&mut bytes, block.iter().copied()))?;
        Ok(bytes)
    }

    /// Whole numbers of `WIDTH` bytes, each below `bound`.
    pub fn indices<const WIDTH: usize>(&mut self, count: u64, bound: u64) -> Result<Vec<u32>> {
        let mut list = Vec::new();
        self.fill(&mut list, count, WIDTH, |block, part| {
            for (index, word) in part.iter_mut().zip(words::<WIDTH>(block)) {
                *index = word as u32;
            }
            require_below::<WIDTH>(block, bound)
        })?;
        Ok(list)
    }

    /// Where each of `count` items starts among `end` others, and then `end`.
    pub fn offsets(&mut self, count: u64, end: u64) -> Result<Vec<u32>> {
        let offsets = self.indices::<8>(count + 1, end + 1)?;
        if offsets[0] != 0 || u64::from(offsets[count as usize]) != end || !all_neighbours(&offsets, |a, b| a <= b) {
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

    /// NaN stands for one that is unfit. Where a state does not wait, the format allows anything.
    pub fn exit_rates(&mut self, count: u64, of_type: &Type) -> Result<Vec<f64>> {
        let numbers = Numbers::of(of_type, self.arithmetic)?;
        let mut list = Vec::new();
        self.fill(&mut list, count, numbers.width, |block, part| {
            for (rate, bytes) in part.iter_mut().zip(block.chunks_exact(numbers.width)) {
                *rate = numbers.decode(bytes).ok().filter(|[low, high]| low == high).map_or(f64::NAN, |[low, _]| low);
            }
            Ok(())
        })?;
        Ok(list)
    }

    /// Rewards, which may be written as intervals but must be single numbers.
    pub fn points(&mut self, count: u64, of_type: &Type) -> Result<Vec<f64>> {
        let numbers = Numbers::of(of_type, self.arithmetic)?;
        let mut list = Vec::new();
        self.fill(&mut list, count, numbers.width, |block, part| {
            for (point, bytes) in part.iter_mut().zip(block.chunks_exact(numbers.width)) {
                *point = match numbers.decode(bytes)? {
                    [low, high] if low == high => low,
                    [low, high] => bail!("[{low}, {high}] is an interval, which is supported only as a probability"),
                };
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

/// `WIDTH` is 4 or 8.
#[inline]
pub fn words<const WIDTH: usize>(block: &[u8]) -> impl ExactSizeIterator<Item = u64> {
    let word = |bytes: &[u8]| match (bytes.first_chunk(), bytes.first_chunk()) {
        (Some(&long), _) => u64::from_le_bytes(long),
        (_, short) => short.map_or(0, |&short| u32::from_le_bytes(short).into()),
    };
    block.as_chunks::<WIDTH>().0.iter().map(move |bytes| word(bytes))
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
}
