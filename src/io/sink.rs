//! An output file: formatted in parallel, written in order, and compressed if its name says so.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::compress::Compressor;
use super::name::Compression;
use crate::error::{Error, ErrorKind, Result};
use crate::model::State;
use crate::parallel::in_slices;

enum Stream {
    Plain(File),
    Compressed(Box<Compressor>),
    Nowhere(io::Sink),
}

pub struct Sink {
    /// Where the file will end up, for messages.
    destination: PathBuf,
    stream: Stream,
    written: u64,
}

impl Sink {
    pub fn new(file: File, destination: &Path) -> Result<Self> {
        let stream = match Compression::of(destination) {
            None => Stream::Plain(file),
            Some(compression) => {
                let lack = || {
                    Error::of(ErrorKind::OutOfMemory, "there is not enough memory to compress the file")
                        .in_file(destination)
                };
                Stream::Compressed(Box::new(Compressor::new(file, compression).ok_or_else(lack)?))
            }
        };
        Ok(Self { destination: destination.to_owned(), stream, written: 0 })
    }

    /// How many bytes `write` gives.
    pub fn measure(write: impl FnOnce(&mut Self) -> Result<()>) -> Result<u64> {
        let mut sink = Self { destination: PathBuf::new(), stream: Stream::Nowhere(io::sink()), written: 0 };
        write(&mut sink).map(|()| sink.written)
    }

    pub fn stream(&mut self) -> &mut dyn Write {
        match &mut self.stream {
            Stream::Plain(file) => file,
            Stream::Compressed(compressor) => compressor,
            Stream::Nowhere(nowhere) => nowhere,
        }
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.written += bytes.len() as u64;
        self.stream().write_all(bytes).map_err(|error| Error::unwritable(&self.destination, &error))
    }

    pub fn text(&mut self, text: &str) -> Result<()> {
        self.bytes(text.as_bytes())
    }

    /// Writes what `format` makes of each state, in order.
    pub fn each_state(&mut self, states: usize, format: impl Fn(State, &mut Vec<u8>) + Sync) -> Result<()> {
        self.each_index(states, |state, out| format(State::new(state), out))
    }

    pub fn each_index(&mut self, count: usize, format: impl Fn(usize, &mut Vec<u8>) + Sync) -> Result<()> {
        let work = |slice: std::ops::Range<usize>, out: &mut Vec<u8>| {
            out.clear();
            for index in slice {
                format(index, out);
            }
        };
        in_slices(count, 4096, work, |out| self.bytes(out))
    }

    /// With `sync`, it waits until the content is on the disk.
    pub fn finish(self, sync: bool) -> Result<()> {
        let finished = match self.stream {
            Stream::Plain(file) => Ok(file),
            Stream::Compressed(compressor) => compressor.finish(),
            Stream::Nowhere(_) => return Ok(()),
        };
        finished
            .and_then(|file| if sync { file.sync_all() } else { Ok(()) })
            .map_err(|error| Error::unwritable(&self.destination, &error))
    }
}

/// A number that is spelled, and so can be appended many times.
#[derive(Clone, Copy)]
pub struct Digits {
    /// The first is the lowest.
    bytes: u128,
    len: usize,
}

impl Digits {
    #[inline(always)]
    pub fn of(number: u32) -> Self {
        const ZEROS: u64 = 0x3030_3030_3030_3030;
        // The halves, then their pairs, then their digits are divided side by side in one word.
        let eight = |number: u32| {
            let halves = u64::from(number / 10_000) | u64::from(number % 10_000) << 32;
            let hundreds = ((halves * 10_486) >> 20) & 0x0000_007f_0000_007f;
            let pairs = hundreds | (halves - 100 * hundreds) << 16;
            let tens = ((pairs * 103) >> 10) & 0x000f_000f_000f_000f;
            tens | (pairs - 10 * tens) << 8
        };
        let up_to_eight = |number: u32| {
            let digits = eight(number);
            let zeros = (digits.trailing_zeros() / 8).min(7);
            Self { bytes: ((digits | ZEROS) >> (8 * zeros)).into(), len: 8 - zeros as usize }
        };
        if number < 100_000_000 {
            return up_to_eight(number);
        }
        let Self { bytes, len } = up_to_eight(number / 100_000_000);
        Self { bytes: bytes | u128::from(eight(number % 100_000_000) | ZEROS) << (8 * len), len: len + 8 }
    }

    #[inline(always)]
    pub fn and_space(self) -> Self {
        Self { bytes: self.bytes | u128::from(b' ') << (8 * self.len), len: self.len + 1 }
    }
}

/// Appending to a line without `fmt`, which costs several times as much.
pub trait Fields {
    fn text(&mut self, text: &str) -> &mut Self;
    fn number(&mut self, number: u32) -> &mut Self;
    fn digits(&mut self, digits: Digits) -> &mut Self;
    /// Appends the first `len` bytes. A copy of a fixed size is a few instructions, where any other is a call.
    fn padded<const N: usize>(&mut self, bytes: &[u8; N], len: usize) -> &mut Self;
}

impl Fields for Vec<u8> {
    #[inline]
    fn text(&mut self, text: &str) -> &mut Self {
        self.extend_from_slice(text.as_bytes());
        self
    }

    #[inline(always)]
    fn number(&mut self, number: u32) -> &mut Self {
        self.digits(Digits::of(number))
    }

    #[inline(always)]
    fn digits(&mut self, Digits { bytes, len }: Digits) -> &mut Self {
        self.padded(&bytes.to_le_bytes(), len)
    }

    #[inline]
    fn padded<const N: usize>(&mut self, bytes: &[u8; N], len: usize) -> &mut Self {
        let end = self.len() + len;
        self.extend_from_slice(bytes);
        self.truncate(end);
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_spelled_as_fmt_spells_them() {
        let mut random = fastrand::Rng::with_seed(4);
        let halves = (0..10_000).flat_map(|half| [half, half * 10_000, half * 10_001]);
        for number in halves.chain((0..50_000).map(|_| random.u32(..) >> random.u8(..32))).chain([100_000_000]) {
            assert_eq!(Vec::from("x").number(number), format!("x{number}").as_bytes());
            assert_eq!(Vec::new().digits(Digits::of(number).and_space()), format!("{number} ").as_bytes());
        }
    }
}
