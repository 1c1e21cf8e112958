//! Compresses an output, but never so well that reading it would take it for a bomb.

use std::fs::File;
use std::io::{self, Write};

use flate2::{Compression as Level, write::GzEncoder};
use liblzma::stream::{Action, Check, Status, Stream};

use super::decode::{FREE_EXPANSION, MAX_EXPANSION};
use super::name::Compression;

/// How much is compressed at once.
const PIECE: usize = 64 << 10;
/// A flush costs at least five bytes, so one after each piece of this size keeps the file large enough.
const SMALL_PIECE: usize = 2 * MAX_EXPANSION as usize;

struct Counted {
    file: File,
    written: u64,
}

impl Write for Counted {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).inspect(|&count| self.written += count as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The crate's own writer starts a new block at each flush, which takes far longer than the flush.
struct Xz {
    stream: Stream,
    buffer: Vec<u8>,
    out: Counted,
}

impl Xz {
    fn process(&mut self, mut bytes: &[u8], action: Action) -> io::Result<()> {
        loop {
            let before = self.stream.total_in();
            self.buffer.clear();
            let status = self.stream.process_vec(bytes, &mut self.buffer, action)?;
            self.out.write_all(&self.buffer)?;
            bytes = &bytes[(self.stream.total_in() - before) as usize..];
            if status == Status::StreamEnd || matches!(action, Action::Run) && bytes.is_empty() {
                return Ok(());
            }
        }
    }
}

enum Encoder {
    Gzip(GzEncoder<Counted>),
    Xz(Xz),
}

pub struct Compressor {
    encoder: Encoder,
    taken: u64,
}

impl Compressor {
    /// `None` if there is not enough memory.
    pub fn new(file: File, compression: Compression) -> Option<Self> {
        let out = Counted { file, written: 0 };
        let encoder = match compression {
            Compression::Gzip => Encoder::Gzip(GzEncoder::new(out, Level::new(4))),
            Compression::Xz => {
                let stream = Stream::new_easy_encoder(2, Check::Crc64).ok()?;
                Encoder::Xz(Xz { stream, buffer: Vec::with_capacity(PIECE), out })
            }
        };
        Some(Self { encoder, taken: 0 })
    }

    /// Whether the file is so small that it must grow faster, with room to spare.
    fn is_behind(&self) -> bool {
        let written = match &self.encoder {
            Encoder::Gzip(encoder) => encoder.get_ref().written,
            Encoder::Xz(encoder) => encoder.out.written,
        };
        self.taken > FREE_EXPANSION / 2 && self.taken > written * (MAX_EXPANSION * 4 / 5)
    }

    pub fn finish(self) -> io::Result<File> {
        match self.encoder {
            Encoder::Gzip(encoder) => encoder.finish().map(|out| out.file),
            Encoder::Xz(mut encoder) => encoder.process(&[], Action::Finish).map(|()| encoder.out.file),
        }
    }
}

impl Write for Compressor {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_behind = self.is_behind();
        let piece = &bytes[..bytes.len().min(if is_behind { SMALL_PIECE } else { PIECE })];
        match &mut self.encoder {
            Encoder::Gzip(encoder) => encoder.write_all(piece)?,
            Encoder::Xz(encoder) => encoder.process(piece, Action::Run)?,
        }
        self.taken += piece.len() as u64;
        if is_behind {
            self.flush()?;
        }
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.encoder {
            Encoder::Gzip(encoder) => encoder.flush(),
            Encoder::Xz(encoder) => encoder.process(&[], Action::SyncFlush),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_compresses_without_end_is_read_again() {
        let size = FREE_EXPANSION + (4 << 20);
        for compression in [Compression::Gzip, Compression::Xz] {
            let file = tempfile::NamedTempFile::new().unwrap();
            let mut out = Compressor::new(file.reopen().unwrap(), compression).unwrap();
            for _ in 0..size >> 20 {
                out.write_all(&[0; 1 << 20]).unwrap();
            }
            let len = out.finish().unwrap().metadata().unwrap().len();
            assert!(len < size / 100, "{len}");
            let (mut content, _) = crate::io::decode::unpack(file.path()).unwrap();
            assert_eq!(io::copy(&mut content, &mut io::sink()).unwrap(), size);
        }
    }
}
