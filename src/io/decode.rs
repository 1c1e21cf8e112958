//! Turns a file as it was saved into plain UTF-8 with `\n` line ends.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use encoding_rs_io::DecodeReaderBytesBuilder;

/// A compressed file may expand to this many bytes whatever its size ...
const FREE_EXPANSION: u64 = 64 << 20;
/// ... and beyond that to this many times what has been read of it. Exports shrink 5 to 30 times.
const MAX_EXPANSION: u64 = 250;
/// The most memory that an xz file may ask for. `xz -9` needs 65 MiB.
const MAX_XZ_MEMORY: u64 = 256 << 20;

const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];
const XZ_MAGIC: &[u8] = b"\xfd7zXZ\0";
const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

pub type Decoded = Box<dyn Read + Send>;

/// Opens a file. Compression and encoding are told from its first bytes, not from its name.
pub fn open(path: &Path) -> io::Result<Decoded> {
    let consumed = Arc::new(AtomicU64::new(0));
    let mut raw = BufReader::new(Counted { inner: File::open(path)?, consumed: consumed.clone() });
    let start = raw.fill_buf()?;
    let expanded: Decoded = if start.starts_with(GZIP_MAGIC) {
        Box::new(Bounded { inner: flate2::bufread::MultiGzDecoder::new(raw), consumed, produced: 0 })
    } else if start.starts_with(XZ_MAGIC) {
        let stream = liblzma::stream::Stream::new_stream_decoder(MAX_XZ_MEMORY, liblzma::stream::CONCATENATED)?;
        Box::new(Bounded { inner: liblzma::bufread::XzDecoder::new_stream(raw, stream), consumed, produced: 0 })
    } else {
        Box::new(raw)
    };
    Ok(Box::new(UnixLines { inner: to_utf8(expanded)?, after_return: false }))
}

fn to_utf8(mut input: Decoded) -> io::Result<Decoded> {
    let mut start = Vec::new();
    input.by_ref().take(4).read_to_end(&mut start)?;
    // Every format starts with ASCII, so a zero byte gives away UTF-16 that lacks its mark.
    let utf16_mark: Option<&[u8]> = match start[..] {
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => {
            return Err(io::Error::other("the text is UTF-32; save it as UTF-8"));
        }
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Some(b""),
        [1..=127, 0, 1..=127, 0] => Some(b"\xff\xfe"),
        [0, 1..=127, 0, 1..=127] => Some(b"\xfe\xff"),
        _ => None,
    };
    let start = start.strip_prefix(UTF8_MARK).unwrap_or(&start).to_vec();
    let whole = io::Cursor::new(start).chain(input);
    Ok(match utf16_mark {
        Some(mark) => Box::new(DecodeReaderBytesBuilder::new().strip_bom(true).build(mark.chain(whole))),
        None => Box::new(whole),
    })
}

struct Counted {
    inner: File,
    consumed: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|&count| _ = self.consumed.fetch_add(count as u64, Relaxed))
    }
}

/// Stops a compressed file that expands without end, long before its end.
struct Bounded<R> {
    inner: R,
    consumed: Arc<AtomicU64>,
    produced: u64,
}

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged = |error| io::Error::other(format!("the compressed data is damaged or cut off ({error})"));
        let count = self.inner.read(buffer).map_err(damaged)?;
        self.produced += count as u64;
        if self.produced > FREE_EXPANSION.max(self.consumed.load(Relaxed) * MAX_EXPANSION) {
            return Err(io::Error::other(format!(
                "it expands to more than the limit of {MAX_EXPANSION} times its size; if that is right, unpack it first"
            )));
        }
        Ok(count)
    }
}

/// Rewrites CRLF and CR as LF.
struct UnixLines {
    inner: Decoded,
    after_return: bool,
}

impl Read for UnixLines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.inner.read(buffer)?;
            if count == 0 || !self.after_return && memchr::memchr(b'\r', &buffer[..count]).is_none() {
                return Ok(count);
            }
            let mut kept = 0;
            for index in 0..count {
                let byte = buffer[index];
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += usize::from(!(self.after_return && byte == b'\n'));
                self.after_return = byte == b'\r';
            }
            if kept > 0 {
                return Ok(kept);
            }
        }
    }
}
